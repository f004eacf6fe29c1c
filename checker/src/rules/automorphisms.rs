//! The automorphisms of a claim or a view, by which one conjunct, process or view stands for others.
//!
//! A generator maps steps to steps (`symmetry/mod.rs`). If it also maps the initial state to itself
//! (`symmetry-initial`), it maps the reachable states onto themselves. So if a goal holds in all of
//! them, its image does. A temporary's initial 0 counts as part of that state, so there is no holder of zero.

use hashbrown::{HashMap, HashSet};

use super::symmetry::{self, Form, Forms, Renaming, Taken};
use crate::budget;
use crate::error::{Result, Within};
use crate::format::{Generator, Goal};
use crate::syntax::{Symbol, Syntax};

pub(super) struct Automorphisms<'a> {
    pub syntax: &'a Syntax<'a>,
    forms: Forms<'a>,
    /// The generators that have already been checked, each with its list of processes.
    checked: HashMap<(&'a [u32], &'a Generator), Renaming>,
}

impl<'a> Automorphisms<'a> {
    pub fn new(syntax: &'a Syntax) -> Self {
        Self { syntax, forms: Forms::new(syntax), checked: HashMap::new() }
    }

    /// Checks that each generator is an automorphism of the list, and returns their renamings.
    pub fn check(&mut self, list: &'a [u32], generators: &'a [Generator]) -> Result<Vec<&Renaming>> {
        for (index, generator) in generators.iter().enumerate() {
            budget::check()?;
            if !self.checked.contains_key(&(list, generator)) {
                let renaming = self.check_one(list, generator).within(|| format!("automorphism {index}"))?;
                self.checked.insert((list, generator), renaming);
            }
        }
        Ok(generators.iter().map(|generator| &self.checked[&(list, generator)]).collect())
    }

    fn check_one(&mut self, list: &[u32], generator: &Generator) -> Result<Renaming> {
        let syntax = self.syntax;
        let mut renaming = Renaming::new(syntax, generator)?;
        symmetry::check_list(&mut self.forms, &mut renaming, list)?;

        let variables = (0..syntax.network.variables.len() as u32).map(Symbol::Variable);
        let temporaries = (0..syntax.network.temporaries.len() as u32).map(Symbol::Temporary);
        let processes = list.iter().map(|&process| Symbol::Process(process));
        renaming.check_initial(syntax, variables.chain(temporaries).chain(processes), "symmetry-initial")?;
        Ok(renaming)
    }

    /// Adds each candidate that is the image of a covered goal, up to a fixed point. The generators must have
    /// been checked for the system.
    pub fn add_images(
        &mut self,
        generators: &'a [Generator],
        covered: &mut HashSet<Goal>,
        candidates: &[Goal],
    ) -> Result<()> {
        let mut uncovered: HashMap<(Form, bool), Vec<Goal>> = HashMap::new();
        for &goal in candidates.iter().filter(|goal| !covered.contains(*goal)) {
            uncovered
                .entry((self.forms.own(goal.property, Taken::Value)?, goal.negated))
                .or_default()
                .push(goal);
        }
        let system = &self.syntax.network.system[..];
        let mut waiting = Vec::from_iter(covered.iter().copied());
        while let Some(goal) = waiting.pop().filter(|_| !uncovered.is_empty()) {
            for generator in generators {
                budget::check()?;
                let renaming = self.checked.get_mut(&(system, generator)).expect("it has passed");
                if let Some(image) = self.forms.image(renaming, goal.property, Taken::Value)?
                    && let Some(found) = uncovered.remove(&(image, goal.negated))
                {
                    covered.extend(&found);
                    waiting.extend(found);
                }
            }
        }
        Ok(())
    }
}

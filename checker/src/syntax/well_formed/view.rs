//! The obligation `well-formed`, for what a view has beyond an invariant.

use hashbrown::HashSet;

use super::{Checker, in_range};
use crate::budget;
use crate::error::{Result, Within, ensure, invalid};
use crate::format::{Invariant, Join, Symmetry, View};
use crate::syntax::Symbol;

impl Checker<'_> {
    /// The rest of the invariant must be well-formed.
    pub(super) fn view(&self, invariant: &Invariant, view: &View) -> Result<()> {
        let Some(abstraction) = &invariant.abstraction else {
            return Err(invalid("well-formed", "a view has no abstraction"));
        };
        ensure!(abstraction.dead.is_empty(), "well-formed", "a view has dead variables");
        for (&process, first) in invariant.processes.iter().zip(&abstraction.classes) {
            let has_one_class = first.iter().all(|&class| class == 0);
            let keeps_each = (0..).zip(first).all(|(location, &class)| class == location);
            let name = || self.syntax.name(Symbol::Process(process));
            ensure!(has_one_class || keeps_each, "well-formed", "a view merges some locations of {}", name());
        }
        ensure!(invariant.stores.is_empty(), "well-formed", "a view has stores");
        let is_plain = invariant.symmetry == Symmetry::default();
        ensure!(is_plain, "well-formed", "a view has generators or permutations");

        view.automorphisms.iter().try_for_each(|generator| self.generator(generator))?;
        let mut named = HashSet::new();
        for (index, join) in view.joins.iter().enumerate() {
            self.join(invariant, view, join).within(|| format!("join {index}"))?;
            for &process in &join.processes {
                let name = || self.syntax.name(Symbol::Process(process));
                ensure!(named.insert(process), "well-formed", "{} is in two joins", name());
            }
        }
        Ok(())
    }

    fn join(&self, invariant: &Invariant, view: &View, join: &Join) -> Result<()> {
        self.list(&join.processes)?;
        ensure!(!join.views.is_empty(), "well-formed", "it has no view");
        for (index, word) in &join.views {
            budget::check()?;
            self.invariants([*index])?;
            let other = self.syntax.invariant(*index);
            ensure!(other.view.is_some(), "well-formed", "invariant {index} is no view");
            let is_alike = other.processes == invariant.processes;
            ensure!(is_alike, "well-formed", "invariant {index} is of another list of processes");
            in_range(word.iter().copied(), &view.automorphisms, "automorphism")?;
        }
        Ok(())
    }
}

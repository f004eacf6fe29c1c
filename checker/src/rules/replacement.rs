//! Shows that the goals of a part, which its invariant proves of an abstract network, also hold of the
//! system. It goes one replacement at a time.
//!
//! Let a group `G` be simulated by an abstraction `A`, at an interface that the context `C` keeps to
//! (`interface.rs`) and under the axioms (`axioms.rs`). Then each run of `G ∥ C` is matched by one of
//! `A ∥ C` that agrees with it on `C` and on all that is shared: `docs/composition.md` goes through the
//! kinds of step. The goals read nothing else (`replacement-property`), so if they hold throughout
//! `A ∥ C`, they hold throughout `G ∥ C`. A simulation rests on no claim, so nothing is circular.
//!
//! A process that is never replaced makes the same assignments in each of these matching runs as in the
//! system's. So the `stores` of the system bound what it writes.

use hashbrown::{HashMap, HashSet};

use super::axioms;
use super::evidence::Evidence;
use super::interface::{self, Conduct};
use crate::budget;
use crate::error::{Result, Within, ensure};
use crate::format::{Part, Simulation};
use crate::sets::SetId;
use crate::syntax::{Footprint, Symbol, Syntax};

pub(super) struct Replacements<'a> {
    syntax: &'a Syntax<'a>,
    system: HashSet<u32>,
    /// Caches: for each simulation, what its group and abstraction together may do; and the same for each
    /// process of a context.
    insides: HashMap<u32, Conduct>,
    contexts: HashMap<u32, Conduct>,
    fitting: HashSet<Fit>,
}

/// Records that a process was checked as part of a simulation's context, given the `stores` of an invariant.
#[derive(PartialEq, Eq, Hash)]
struct Fit {
    simulation: u32,
    process: u32,
    stores: Option<u32>,
}

/// The facts about a part that each of its replacements is checked against.
struct Setting {
    goals: Footprint,
    stores: Option<u32>,
    /// The processes of all the part's abstractions.
    introduced: HashSet<u32>,
}

impl<'a> Replacements<'a> {
    /// Checks the axioms for both sides of every simulation.
    pub fn new(syntax: &'a Syntax) -> Result<Self> {
        for (index, simulation) in syntax.certificate.simulations.iter().enumerate() {
            axioms::check_inside(syntax, simulation).within(|| format!("simulation {index}"))?;
        }
        let system = syntax.network.system.iter().copied().collect();
        Ok(Self {
            syntax,
            system,
            insides: HashMap::new(),
            contexts: HashMap::new(),
            fitting: HashSet::new(),
        })
    }

    /// Checks that what the part's invariant shows of its goals is true of the system.
    pub fn check(&mut self, evidence: &mut Evidence, part: &Part) -> Result<()> {
        budget::check()?;
        let syntax = self.syntax;
        if let Some(stores) = part.stores {
            evidence.invariant(stores)?;
        }
        let abstractions = part.replacements.iter().flat_map(|&index| &syntax.simulation(index).abstraction);
        let setting = Setting {
            goals: syntax.footprint(part.goals.iter().map(|goal| goal.property)),
            stores: part.stores,
            introduced: abstractions.copied().collect(),
        };
        let mut list = syntax.network.system.clone();
        for &index in &part.replacements {
            list = self.replace(&list, index, &setting).within(|| format!("with simulation {index}"))?;
            evidence.rest_on_simulation(index);
        }
        let fits = list == syntax.invariant(part.invariant).processes;
        ensure!(
            fits,
            "replacement-result",
            "its invariant is not of {}",
            syntax.names(Symbol::Process, &list)
        );
        // A goal names no process that has been replaced, so these are all in the last list.
        let listed = setting.goals.processes().all(|process| self.system.contains(&process));
        ensure!(listed, "well-formed", "a goal names a process that is not in the system");
        // A view's members make no offers, so `deadlock` cannot be evaluated in them.
        let is_view = syntax.invariant(part.invariant).view.is_some();
        let fits = !is_view || !setting.goals.reads.contains(&Symbol::Deadlock);
        ensure!(fits, "claim-evidence", "a goal of a view uses deadlock");
        evidence.rest_on(SetId::Invariant(part.invariant)).goals.extend(&part.goals);
        Ok(())
    }

    /// Checks one replacement, and returns the list with the group removed and the abstraction appended.
    fn replace(&mut self, list: &[u32], index: u32, setting: &Setting) -> Result<Vec<u32>> {
        budget::check()?;
        let syntax = self.syntax;
        let Simulation { group, abstraction, interface, holds, .. } = syntax.simulation(index);
        let (replaced, introduced) =
            (HashSet::<&u32>::from_iter(group), HashSet::<&u32>::from_iter(abstraction));
        let (found, rest): (Vec<u32>, Vec<u32>) = list.iter().partition(|process| replaced.contains(process));
        ensure!(*holds, "replacement-group", "it is refuted");
        ensure!(found == *group, "replacement-group", "its group does not stand in the list in that order");
        let fresh = !rest.iter().any(|process| introduced.contains(process));
        ensure!(fresh, "replacement-group", "its abstraction is already in the context");

        let both = [&group[..], abstraction].concat();
        for symbol in both.iter().map(|&process| Symbol::Process(process)).chain([Symbol::Deadlock]) {
            let uses = setting.goals.reads.contains(&symbol);
            ensure!(!uses, "replacement-property", "a goal uses {}", syntax.name(symbol));
        }

        let inside = self.insides.entry(index).or_insert_with(|| Conduct::of(syntax, &both));
        interface::check_footprint(syntax, &setting.goals, inside, interface, &[]).within(|| "a goal")?;
        for &process in &rest {
            let stores = setting.stores.filter(|_| !setting.introduced.contains(&process));
            if self.fitting.insert(Fit { simulation: index, process, stores }) {
                budget::check()?;
                let context = self.contexts.entry(process).or_insert_with(|| Conduct::of(syntax, &[process]));
                let stores = stores.map_or(&[][..], |invariant| &syntax.invariant(invariant).stores);
                interface::check(syntax, context, inside, interface, stores)
                    .and_then(|()| axioms::check_context(syntax, process, inside, interface))
                    .within(|| syntax.name(Symbol::Process(process)))?;
            }
        }
        axioms::check_one_priority(syntax, &[list, abstraction].concat())?;
        Ok([&rest[..], abstraction].concat())
    }
}

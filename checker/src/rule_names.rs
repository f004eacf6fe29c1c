//! Which proof rules a certificate relies on. No obligation depends on this.

use std::collections::BTreeSet;
use std::fmt;

use crate::format::{Certificate, Claim, Invariant, Node, Proof, Simulation, Statement, Symmetry};
use crate::syntax::has_stopwatches;

/// A proof rule, or a group of them. It displays as its name in `docs/checker.md`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// A run decides `A[] p` or `E<> p`.
    Run,
    /// A set of states is inductive.
    Invariant,
    /// Invariants decide `A[] p` or `E<> p`, conjunct by conjunct.
    Split,
    /// A relation is a timed step simulation.
    Simulation,
    /// An abstraction stands in for the group that it simulates.
    Replacement,
    /// A state set stands for its images.
    Symmetry,
    /// One conjunct or process stands for others.
    Automorphisms,
    /// A simulation is a renaming of another.
    SimulationImage,
    /// A state set leaves variables, clocks or locations open.
    Abstraction,
    /// Invariants are inductive only together.
    Views,
    /// An invariant bounds what is assigned to variables.
    Stores,
    /// An invariant rules out the run-time errors of some of its processes, but not all.
    PartlyFaultless,
    /// There is no simulation.
    Refutation,
    /// `A<>`, `E[]` or `-->`.
    Liveness,
    /// `sup` or `inf`.
    Bounds,
    /// A `bounds` query.
    Values,
    /// A query about `timelock`.
    Timelocks,
    /// A set of states with ranks.
    RankedSets,
    /// Clocks that stop.
    Stopwatches,
    /// Claims of `--for-all`.
    Families,
}

impl Rule {
    /// Whether it is one of the core rules, which `ttsb-check-proved` covers.
    pub fn is_core(self) -> bool {
        matches!(self, Self::Run | Self::Invariant | Self::Split | Self::Simulation | Self::Replacement)
    }

    /// The rules of a certificate, without those of its nested ones. Every state set counts, even if no claim
    /// rests on it, since all are checked.
    #[doc(hidden)]
    pub fn all_of(certificate: &Certificate) -> BTreeSet<Self> {
        let Certificate { network, claims, invariants, simulations, ranked_sets, for_all, .. } = certificate;
        let has_families = network.nodes.iter().any(|node| matches!(node, Node::Family(_)));
        let mut rules = BTreeSet::from_iter(present([
            (Self::Stopwatches, has_stopwatches(network)),
            (Self::Families, for_all.is_some() || has_families),
            (Self::RankedSets, !ranked_sets.is_empty()),
            (Self::Symmetry, ranked_sets.iter().any(|set| is_used(&set.symmetry))),
            (Self::Abstraction, ranked_sets.iter().any(|set| set.abstraction.is_some())),
        ]));
        rules.extend(claims.iter().flat_map(of_claim));
        rules.extend(invariants.iter().flat_map(of_invariant));
        rules.extend(simulations.iter().flat_map(of_simulation));
        rules
    }
}

fn of_claim(Claim { statement, automorphisms, .. }: &Claim) -> impl Iterator<Item = Rule> {
    let (rule, parts) = match statement {
        Statement::Query { proof: Proof::Run(_), .. } => (Some(Rule::Run), &[][..]),
        Statement::Query { proof: Proof::Split(parts), .. } => (Some(Rule::Split), &parts[..]),
        // Its rules are those of the simulation that it names.
        Statement::Refinement(_) => (None, &[][..]),
        Statement::Liveness { .. } => (Some(Rule::Liveness), &[][..]),
        Statement::Bounds { .. } => (Some(Rule::Bounds), &[][..]),
        Statement::Values { .. } => (Some(Rule::Values), &[][..]),
        Statement::Timelock { .. } => (Some(Rule::Timelocks), &[][..]),
        Statement::AtSize { .. } => (Some(Rule::Families), &[][..]),
    };
    rule.into_iter().chain(present([
        (Rule::Replacement, parts.iter().any(|part| !part.replacements.is_empty())),
        (Rule::Stores, parts.iter().any(|part| part.stores.is_some())),
        (Rule::Automorphisms, !automorphisms.is_empty()),
    ]))
}

// These two name every field, so that a new one cannot pass for a core rule unnoticed.

fn of_invariant(invariant: &Invariant) -> impl Iterator<Item = Rule> {
    let Invariant {
        processes,
        symmetry,
        states: _,
        abstraction,
        faultless,
        stores,
        view,
        family_views,
        stopwatches,
    } = invariant;
    let faultless = BTreeSet::from_iter(faultless);
    present([
        (Rule::Invariant, true),
        (Rule::Symmetry, is_used(symmetry)),
        (Rule::Abstraction, abstraction.is_some()),
        (Rule::PartlyFaultless, !faultless.is_empty() && faultless != BTreeSet::from_iter(processes)),
        (Rule::Stores, !stores.is_empty()),
        (Rule::Views, view.is_some()),
        (Rule::Families, family_views.is_some()),
        (Rule::Stopwatches, *stopwatches),
    ])
}

fn of_simulation(simulation: &Simulation) -> impl Iterator<Item = Rule> {
    let Simulation {
        group: _,
        abstraction: _,
        interface: _,
        holds,
        symmetry,
        pairs: _,
        image_of,
        family_views,
    } = simulation;
    present([
        (Rule::Simulation, *holds),
        (Rule::Refutation, !holds),
        (Rule::Symmetry, is_used(symmetry)),
        (Rule::SimulationImage, image_of.is_some()),
        (Rule::Families, family_views.is_some()),
    ])
}

fn is_used(Symmetry { generators, permutations }: &Symmetry) -> bool {
    !generators.is_empty() || !permutations.is_empty()
}

fn present<const N: usize>(rules: [(Rule, bool); N]) -> impl Iterator<Item = Rule> {
    rules.into_iter().filter_map(|(rule, is_present)| is_present.then_some(rule))
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Run => "run",
            Self::Invariant => "invariant",
            Self::Split => "split",
            Self::Simulation => "simulation",
            Self::Replacement => "replacement",
            Self::Symmetry => "symmetry",
            Self::Automorphisms => "automorphisms",
            Self::SimulationImage => "simulation-image",
            Self::Abstraction => "abstraction",
            Self::Views => "views",
            Self::Stores => "stores",
            Self::PartlyFaultless => "partly-faultless",
            Self::Refutation => "refutation",
            Self::Liveness => "liveness",
            Self::Bounds => "bounds",
            Self::Values => "values",
            Self::Timelocks => "timelocks",
            Self::RankedSets => "ranked-sets",
            Self::Stopwatches => "stopwatches",
            Self::Families => "families",
        })
    }
}

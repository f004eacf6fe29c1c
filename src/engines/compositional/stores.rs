//! Finds the values that are really assigned to a shared variable with a large range. Each value that
//! the context may write adds states to the simulation game, and syntax alone cannot rule out any value
//! of a plain `int` that is incremented or copied.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use ttsb_check::format::Invariant;

use super::interface::{Assignments, as_pairs};
use crate::budget::{Budget, Effort};
use crate::engines::cegar::{Halt, Prover, count, joined};
use crate::engines::objective::Stores;
use crate::network::Analysed;
use crate::semantics::abstracted::Allowance;
use crate::uppaal::Rule;

/// A variable with no more written values than this is not worth a search.
const FEW_VALUES: u64 = 64;
/// The work that a search may take, in zones, for each value that it may rule out, and in total.
const WORK_PER_VALUE: u64 = 8;
const MOST_WORK: u64 = 500_000;
/// How many variables are tried one by one.
const MOST_TRIED: usize = 8;

/// An invariant of the system that bounds what is assigned to some variables.
pub(crate) struct Narrowing {
    pub variables: Vec<u32>,
    /// Present if it was asked for.
    pub invariant: Option<Invariant>,
    pub effort: Effort,
}

/// Narrows the assignments to the variables for which a rule's context may write many values. This is
/// only an optimisation, so it gives `None` if the budget runs out.
pub(super) fn narrow(
    analysed: &Analysed,
    rules: &[Rule],
    assignments: &mut Assignments,
    certify: bool,
    budget: &Budget,
) -> Option<Narrowing> {
    let system = &analysed.network.system;
    let mut narrowed: FixedBitSet = system.iter().map(|&process| process as usize).collect();
    narrowed.difference_with(
        &rules.iter().flat_map(|rule| &rule.abstraction).map(|&process| process as usize).collect(),
    );
    let written = |variable: u32, group: &[u32]| {
        let writers =
            system.iter().filter(|&process| narrowed.contains(*process as usize) && !group.contains(process));
        writers.flat_map(|&process| assignments.possible(analysed, process, variable)).collect_vec()
    };
    let wide_for = |rule: &Rule| {
        let touched = analysed.footprint(&[&rule.group[..], &rule.abstraction].concat()).touches.variables;
        let touched = touched.ones().map(|variable| variable as u32).take_while(|_| budget.spend(0).is_ok());
        touched.filter(|&variable| count(&joined(written(variable, &rule.group))) > FEW_VALUES).collect_vec()
    };
    let wide = rules
        .iter()
        .take_while(|_| budget.spend(0).is_ok())
        .flat_map(wide_for)
        .sorted()
        .dedup()
        .collect_vec();

    let mut effort = Effort::default();
    let mut attempt = |variables: &[u32]| {
        let allowance = &Allowance::new(budget);
        let saving: u64 = variables.iter().map(|&variable| count(&joined(written(variable, &[])))).sum();
        allowance.bound((WORK_PER_VALUE * saving).min(MOST_WORK));
        let constants = |variable| {
            joined(written(variable, &[]).into_iter().filter(|range| range.least == range.greatest))
        };
        let start: Stores = variables.iter().map(|&variable| (variable, constants(variable))).collect();
        let found = Prover { analysed, processes: system, symmetry: false, certify, allowance }.stores(start);
        effort = effort + allowance.take_effort().unwrap_or_default();
        found
    };
    // If the attempt fails for all the variables together, they are added one by one, since one that does
    // take many values would spoil it for the others.
    let (mut variables, mut best) = (wide.clone(), None);
    match (!wide.is_empty()).then(|| attempt(&wide))? {
        Ok(found) => best = Some(found),
        Err(Halt::Inconclusive) if wide.len() > 1 => {
            variables.clear();
            for &variable in wide.iter().take(MOST_TRIED) {
                if let Ok(found) = attempt(&[&variables[..], &[variable]].concat()) {
                    variables.push(variable);
                    best = Some(found);
                }
            }
        }
        Err(_) => {}
    }
    let (stores, proof) = best?;
    let listed = stores.iter().map(|(&variable, ranges)| (variable, as_pairs(ranges))).collect();
    (assignments.stores, assignments.narrowed) = (stores, narrowed);
    Some(Narrowing {
        variables,
        invariant: proof.invariant.map(|invariant| Invariant { stores: listed, ..invariant }),
        effort,
    })
}

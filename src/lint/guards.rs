//! Finds a receiver that tests a variable which the sender overwrites in the same step.
//!
//! All guards are evaluated before any update, so a value that is passed with a synchronisation reaches the
//! receiver's update, but not its guard. The old value is taken to be meant if the sender reads it too, as in
//! `n++`, or if the new value would make the guard false, as with `busy = true` and `!busy`.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Direction, Expr, Node};

use super::synchronisations::{Synchronisation, finding, selectable};
use crate::budget::{Budget, Meter};
use crate::engines::compositional::Finding;
use crate::grouping::grouped;
use crate::network::{Analysed, Evaluator, descendants};

/// The work, in zones, that evaluating guards may take in all. A function may loop for ever.
const EVALUATION_WORK: u64 = 300_000;

/// Each variable that a sender overwrites, with the new value if that is a constant.
type Writes = BTreeMap<u32, Option<i32>>;

/// One finding for each receiving edge of a template.
pub(super) fn stale(analysed: &Analysed, edges: &[Synchronisation]) -> Vec<Finding> {
    let (senders, receivers): (Vec<_>, Vec<_>) = edges.iter().partition(|it| it.direction == Direction::Send);
    let senders = senders.into_iter().map(|sender| (sender, overwritten(analysed, sender))).collect_vec();
    let writers = senders.iter().flat_map(|sender| sender.1.keys().map(move |&variable| (variable, sender)));
    let writers: FxHashMap<_, _> = writers.into_group_map().into_iter().collect();
    let budget = Budget::new(None, None, Default::default()).with_work_limit(EVALUATION_WORK);
    let mut state = Evaluator::new(analysed.network, &analysed.network.system);
    state.meter = Meter::searching(&budget);
    let hits = receivers.into_iter().filter_map(|receiver| {
        variables(analysed, [receiver.edge.guard, receiver.channel]).into_iter().find_map(|variable| {
            let (sender, _) = writers.get(&variable)?.iter().find(|(sender, writes)| {
                sender.process != receiver.process
                    && sender.shares_a_channel(receiver)
                    && !falsifies(analysed, &mut state, writes, receiver.edge.guard)
            })?;
            Some((receiver, *sender, variable))
        })
    });
    let describe = |group: Vec<(&Synchronisation, &Synchronisation, u32)>| {
        let (receiver, sender, variable) = group[0];
        let (part, label) = match variables(analysed, [receiver.edge.guard]).contains(&variable) {
            true => ("guard", &receiver.origin.guard),
            false => ("channel", &receiver.origin.sync),
        };
        let name = &analysed.network.variables[variable as usize].name;
        let [edge, other] = [receiver, sender].map(|it| analysed.describe_edge(it.process, it.index));
        let message = format!("the {part} of {edge} reads `{name}`, which {other} writes in the same step");
        let advice = format!(
            "The {part} sees the value from before that step. If the new one is meant, write it in an earlier \
             step, or receive first and test it in a committed location."
        );
        let receivers = group.iter().map(|hit| hit.0).collect_vec();
        finding(analysed, "stale guard", &receivers, label, [message, advice])
    };
    grouped(hits, |(receiver, ..)| receiver.written()).into_iter().map(describe).collect()
}

fn selected_variables(analysed: &Analysed, expr: Expr) -> impl Iterator<Item = u32> {
    let number = |leaf: &Node| if let Node::Variable(variable) = *leaf { Some(variable) } else { None };
    selectable(analysed, expr).into_iter().filter_map(number)
}

/// The variables that the expressions, and the functions that they call, may use.
fn variables(analysed: &Analysed, roots: impl IntoIterator<Item = Expr>) -> BTreeSet<u32> {
    let nodes = descendants(analysed.network, roots);
    nodes.into_iter().flat_map(|expr| selected_variables(analysed, expr)).collect()
}

/// What a sender's update assigns to, without the variables whose old values the sender uses.
fn overwritten(analysed: &Analysed, sender: &Synchronisation) -> Writes {
    let declared = |variable: u32| {
        let origin = &analysed.origins.variables[variable as usize];
        (origin.owner, &origin.declared)
    };
    let (mut writes, mut updated) = (Writes::new(), BTreeSet::new());
    for expr in descendants(analysed.network, [sender.edge.update]) {
        let Node::Assign(place, value) = *analysed.node(expr) else { continue };
        let (targets, values) =
            (selected_variables(analysed, place).collect_vec(), analysed.intervals.of(value));
        let Some(&target) = targets.first() else { continue };
        // Such as `n++`, or `queue[i] = queue[i + 1]`.
        if variables(analysed, [value]).into_iter().any(|read| declared(read) == declared(target)) {
            updated.insert(declared(target));
        }
        let constant = i32::try_from(values.least).ok().filter(|_| values.least == values.greatest);
        for variable in targets {
            let known = writes.entry(variable).or_insert(constant);
            *known = known.filter(|_| *known == constant);
        }
    }
    if !writes.is_empty() {
        let tested = variables(analysed, [sender.edge.guard, sender.channel]);
        writes.retain(|variable, _| !tested.contains(variable) && !updated.contains(&declared(*variable)));
    }
    writes
}

/// Whether the constants that are written make a conjunct of the guard false.
fn falsifies(analysed: &Analysed, state: &mut Evaluator, writes: &Writes, guard: Expr) -> bool {
    if let Node::And(conjuncts) = analysed.node(guard) {
        return conjuncts.iter().any(|&conjunct| falsifies(analysed, state, writes, conjunct));
    }
    let values = variables(analysed, [guard]).into_iter().map(|read| Some((read, (*writes.get(&read)?)?)));
    let Some(values) = values.collect::<Option<Vec<_>>>() else { return false };
    if analysed.is_timed(guard) {
        return false;
    }
    values.into_iter().for_each(|(variable, value)| state.cells[variable as usize] = value);
    let is_false = matches!(state.value(guard), Ok(Ok(0)));
    state.undo();
    is_false
}

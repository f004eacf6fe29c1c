//! Finds a receiver that tests a variable which the sender overwrites in the same step.
//!
//! All guards are evaluated before any update, so a value that is passed with a synchronisation reaches the
//! receiver's update, but not its guard. The old value is taken to be meant if the sender reads it too, as in
//! `n++`, or if the new value would make the guard false, as with `busy = true` and `!busy`.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Direction, Expr, Node};

use super::synchronisations::{Synchronisation, finding, selectable};
use crate::budget::{Budget, Meter};
use crate::engines::compositional::Finding;
use crate::grouping::grouped;
use crate::network::{Analysed, Evaluator, descendants, operands};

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
    let mut update =
        Update { analysed, seen: FxHashSet::default(), used: BTreeSet::new(), writes: Writes::new() };
    update.follow(sender.edge.update);
    let Update { mut writes, mut used, .. } = update;
    if !writes.is_empty() {
        used.extend(variables(analysed, [sender.edge.guard, sender.channel]));
    }
    writes.retain(|variable, _| !used.contains(variable));
    writes
}

/// Follows an update in the order in which it is written.
struct Update<'a> {
    analysed: &'a Analysed<'a>,
    seen: FxHashSet<Expr>,
    /// The variables that are read before they are assigned, or are first assigned from their own array.
    used: BTreeSet<u32>,
    writes: Writes,
}

impl Update<'_> {
    fn follow(&mut self, expr: Expr) {
        let analysed = self.analysed;
        if !self.seen.insert(expr) {
            return;
        }
        let Node::Assign(place, value) = *analysed.node(expr) else {
            operands(analysed.node(expr)).into_iter().for_each(|operand| self.follow(operand));
            return self
                .used
                .extend(selected_variables(analysed, expr).filter(|it| !self.writes.contains_key(it)));
        };
        operands(analysed.node(place)).into_iter().chain([value]).for_each(|operand| self.follow(operand));
        let declared = |variable: u32| {
            let origin = &analysed.origins.variables[variable as usize];
            (origin.owner, &origin.declared)
        };
        let (sources, values) = (variables(analysed, [value]), analysed.intervals.of(value));
        let sources = FxHashSet::from_iter(sources.into_iter().map(declared));
        let constant = i32::try_from(values.least).ok().filter(|_| values.least == values.greatest);
        for variable in selected_variables(analysed, place) {
            // Such as `queue[0] = queue[1]`.
            if !self.writes.contains_key(&variable) && sources.contains(&declared(variable)) {
                self.used.insert(variable);
            }
            let known = self.writes.entry(variable).or_insert(constant);
            *known = known.filter(|_| *known == constant);
        }
    }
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

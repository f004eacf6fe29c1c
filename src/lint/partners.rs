//! Finds the edges that no other process can ever synchronise with.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Channel, Direction};

use super::synchronisations::{Synchronisation, finding};
use crate::engines::compositional::Finding;
use crate::grouping::grouped;
use crate::network::Analysed;
use crate::trace::notation::{abridged, counted, expression};

/// For each direction and channel, the first two processes that may use it. Two tell that each has a partner.
struct Users(FxHashMap<(Direction, u32), Vec<u32>>);

impl Users {
    fn of(edges: &[Synchronisation]) -> Self {
        let mut users = FxHashMap::<_, Vec<_>>::default();
        for edge in edges.iter().unique_by(|edge| (edge.process, edge.direction, edge.channel)) {
            for &channel in edge.channels.iter() {
                let known = users.entry((edge.direction, channel)).or_default();
                if known.len() < 2 && !known.contains(&edge.process) {
                    known.push(edge.process);
                }
            }
        }
        Self(users)
    }

    /// Those that may take the other side of the edge's channel, its own process included.
    fn opposite(&self, edge: &Synchronisation) -> impl Iterator<Item = u32> {
        let direction = if edge.direction == Direction::Send { Direction::Receive } else { Direction::Send };
        edge.channels.iter().filter_map(move |&channel| self.0.get(&(direction, channel))).flatten().copied()
    }

    fn has_partner(&self, edge: &Synchronisation) -> bool {
        self.opposite(edge).any(|process| process != edge.process)
    }
}

/// One finding for each declared channel or array and each direction, but only one for all the broadcasts
/// that nobody receives.
pub(super) fn missing(analysed: &Analysed, edges: &[Synchronisation]) -> Vec<Finding> {
    let users = Users::of(edges);
    let declaration = |edge: &Synchronisation| {
        let origin = &analysed.origins.channels[edge.channels[0] as usize];
        (origin.owner.map(|owner| &analysed.origins.processes[owner as usize].template), &origin.declared)
    };
    // A `select` often ranges over more channels than are used, so one value with a partner is enough.
    let (partnered, alone): (Vec<_>, Vec<_>) = edges.iter().partition(|edge| users.has_partner(edge));
    let in_process = FxHashSet::from_iter(partnered.iter().map(|edge| (edge.process, edge.written())));
    let in_template = FxHashSet::from_iter(partnered.iter().map(|edge| edge.written()));
    let received = edges.iter().filter(|edge| edge.direction == Direction::Receive);
    let received = FxHashSet::from_iter(received.map(declaration));
    let matters = |edge: &&Synchronisation| {
        let Channel { urgent, priority, .. } = analysed.network.channels[edge.channels[0] as usize];
        // A broadcast needs no receiver, and is the usual way to give an edge urgency or a priority.
        let has_purpose = || {
            urgent || priority != analysed.network.default_priority || received.contains(&declaration(edge))
        };
        !(in_process.contains(&(edge.process, edge.written()))
            || sends_broadcast(analysed, edge) && has_purpose())
    };
    let alone = alone.into_iter().filter(matters).collect_vec();
    // A process that is its own only partner on a binary channel is reported as the sender.
    let to_itself = |edge: &Synchronisation| users.opposite(edge).next().is_some();
    let senders = alone.iter().filter(|edge| edge.direction == Direction::Send && to_itself(edge));
    let senders = FxHashSet::from_iter(senders.map(|edge| (edge.process, declaration(edge))));
    let alone = alone.into_iter().filter(|edge| {
        edge.direction == Direction::Send
            || !(to_itself(edge) && senders.contains(&(edge.process, declaration(edge))))
    });
    let groups = grouped(alone, |edge| {
        (!sends_broadcast(analysed, edge)).then(|| (declaration(edge), edge.direction))
    });
    let describe = |mut group: Vec<&Synchronisation>| {
        group.sort_by_key(|edge| in_template.contains(&edge.written()));
        describe(analysed, &group, to_itself(group[0]), in_template.contains(&group[0].written()))
    };
    groups.into_iter().map(describe).collect()
}

fn sends_broadcast(analysed: &Analysed, edge: &Synchronisation) -> bool {
    edge.direction == Direction::Send && analysed.network.channels[edge.channels[0] as usize].broadcast
}

/// `is_exception` says that the first edge has a partner in another instance of its template.
fn describe(analysed: &Analysed, group: &[&Synchronisation], to_itself: bool, is_exception: bool) -> Finding {
    let (network, first) = (analysed.network, group[0]);
    let (rule, verb, other_verb) = match first.direction {
        Direction::Send => ("no receiver", "sends", "receives"),
        Direction::Receive => ("no sender", "receives", "sends"),
    };
    let channels = group.iter().map(|edge| edge.channel).unique();
    let channels = channels.map(|channel| format!("`{}`", expression(network, channel))).collect_vec();
    let nobody = match to_itself {
        true => format!("only {} itself", analysed.process_name(first.process)),
        false => "no process".to_owned(),
    };
    let edge = analysed.describe_edge(first.process, first.index);
    let message = format!("{edge} {verb} on {}, but {nobody} {other_verb} on it", channels[0]);

    let is_mark = sends_broadcast(analysed, first);
    let mut advice = match (is_mark, to_itself, is_exception) {
        (true, ..) => "A broadcast needs no receiver. Unless it only marks an event, add the receiver.",
        (_, true, _) => {
            "The edge is never taken, since a process cannot synchronise with itself. Add a partner, or remove the label."
        }
        (.., true) => {
            "This instance never takes the edge, though others may. Unless that is meant, check its arguments and the index."
        }
        _ => "The edge is never taken. Check the channel and its direction, and that the partner is in the `system` line.",
    }
    .to_owned();
    let others = group.iter().map(|edge| edge.written()).unique().count() - 1;
    if others > 0 {
        advice += &format!(" This covers {} in the source.", counted(others, "more edge"));
    }
    let declared = |edge: &&Synchronisation| &analysed.origins.channels[edge.channels[0] as usize].declared;
    let declarations = group.iter().map(declared).unique().collect_vec();
    if declarations.len() > 1 {
        advice += &format!(" Nobody receives on any of `{}`.", declarations.iter().format("`, `"));
    } else if channels.len() > 1 {
        advice += &format!(" The channels are {}.", abridged(&channels));
    }
    let found = finding(analysed, rule, group, &first.origin.sync, [message, advice]);
    Finding { is_warning: !is_mark && !is_exception, ..found }
}

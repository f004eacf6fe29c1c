//! The moves of the game between a group `r` and an abstraction `s`, which a simulation and its
//! refutation share.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::format::{Constraint, Direction, Interface};
use crate::limits;
use crate::logic::{Conjunction, Frame, SPARE, Term, ZERO};
use crate::semantics::{Action, Snapshot, Step};
use crate::sets::Visit;
use crate::syntax::Symbol;

/// The condition under which a move can be made, and the pair of states that it leads to.
pub(super) struct Move {
    pub condition: Conjunction,
    pub target: Snapshot,
}

/// The cells of the current pair: the group's, then the abstraction's.
pub(super) fn cells(visit: &Visit) -> Vec<i32> {
    [visit.states[0].cells(), visit.states[1].cells()].concat()
}

pub(super) fn shared_values(interface: &Interface, cells: &[i32]) -> Vec<i32> {
    interface.variables.iter().map(|&(variable, _)| cells[variable as usize]).collect()
}

/// The environment's moves, each with the variable or clock that it changes: a write to a shared variable, or
/// setting a shared clock to `t`.
///
/// A write sets the variable to the next value that the interface lists for it, and after the last to the
/// first. So repeated writes reach every listed value.
pub(super) fn environment(visit: &Visit, interface: &Interface) -> Result<Vec<(Symbol, Move)>> {
    let (space, group, cells, mut moves) = (visit.space, &visit.space.sides[0], cells(visit), Vec::new());
    for &(variable, ref written) in interface.variables.iter().filter(|(_, written)| !written.is_empty()) {
        limits::STEPS.admit(moves.len() * cells.len())?;
        let (mut target, cell) = (space.at(&cells), variable as usize);
        let above = written.iter().find(|&&(_, greatest)| greatest > cells[cell]);
        let next = above.map_or(written[0].0, |&(least, _)| least.max(cells[cell] + 1));
        (target.cells[cell], target.cells[group.width() + cell]) = (next, next);
        moves.push((Symbol::Variable(variable), Move { condition: Vec::new(), target }));
    }
    for &(clock, _) in interface.clocks.iter().filter(|(_, set)| *set) {
        let target = space.with_clock_as(&cells, group.clocks[clock as usize], SPARE);
        moves.push((
            Symbol::Clock(clock),
            Move { condition: vec![Constraint::at_most(ZERO, SPARE, 0)], target },
        ));
    }
    Ok(moves)
}

/// An urgent binary channel on which `s` offers a synchronisation to the environment, and `r` does not.
pub(super) fn extra_urgent_offer(visit: &Visit, interface: &Interface) -> Option<u32> {
    let (syntax, r, s) = (visit.space.syntax, &visit.states[0], &visit.states[1]);
    let outputs = interface.outputs.iter().map(|&channel| (Direction::Send, channel));
    let inputs = interface.inputs.iter().map(|&channel| (Direction::Receive, channel));
    outputs.chain(inputs).find_map(|(direction, channel)| {
        let is_urgent = syntax.channel(channel).urgent && !syntax.channel(channel).broadcast;
        (is_urgent && s.offers(direction, channel) && !r.offers(direction, channel)).then_some(channel)
    })
}

/// What an answer must have in common with a step.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Label {
    action: Action,
    committed: bool,
    shared_values: Vec<i32>,
}

/// The error-free steps of `s`, ready to answer those of `r`.
pub(super) struct Replies<'s> {
    interface: &'s Interface,
    by_label: BTreeMap<Label, Vec<(&'s Step, &'s Snapshot)>>,
}

impl<'s> Replies<'s> {
    pub fn new(interface: &'s Interface, steps: &'s [Step]) -> Self {
        let mut replies = Self { interface, by_label: BTreeMap::new() };
        for step in steps {
            if let Some(target) = step.target() {
                replies.by_label.entry(replies.label(step, target)).or_default().push((step, target));
            }
        }
        replies
    }

    fn label(&self, step: &Step, target: &Snapshot) -> Label {
        let shared_values = shared_values(self.interface, &target.cells);
        Label { action: step.action, committed: step.committed, shared_values }
    }

    /// The answers of `s` to a step of `r` that leads to this target. Each has the condition under which it
    /// can be taken and matches the step.
    pub fn to(&self, visit: &Visit, step: &Step, r: &Snapshot) -> Vec<Move> {
        self.those_to(visit, step, r, |_| true)
    }

    /// Like [`Self::to`], for the answers whose edges are wanted. To stand still is `None`.
    pub fn those_to(
        &self,
        visit: &Visit,
        step: &Step,
        r: &Snapshot,
        is_wanted: impl Fn(Option<&[(u32, u32)]>) -> bool,
    ) -> Vec<Move> {
        let (label, still) = (self.label(step, r), &visit.states[1].snapshot);
        let may_stand_still =
            step.action == Action::Tau && label.shared_values == shared_values(self.interface, &still.cells);
        let standing = (may_stand_still && is_wanted(None)).then_some((&[][..], still));
        let steps = self.by_label.get(&label).into_iter().flatten();
        let wanted = steps.filter(|(reply, _)| is_wanted(Some(&reply.edges)));
        let replies = standing.into_iter().chain(wanted.map(|&(reply, s)| (&reply.constraints[..], s)));
        replies.map(|(constraints, s)| self.together(visit, constraints, r, s)).collect()
    }

    /// The joint move of both sides. Its condition is that the reply's constraints hold, and that the shared
    /// clocks agree afterwards.
    fn together(&self, visit: &Visit, constraints: &[Constraint], r: &Snapshot, s: &Snapshot) -> Move {
        let mut condition = constraints.to_vec();
        for &(clock, _) in &self.interface.clocks {
            let shared = visit.space.sides[0].clocks[clock as usize] as usize;
            let (left, right) = (r.frame.0[shared], s.frame.0[shared]);
            condition.extend([left.at_most(right, 0), right.at_most(left, 0)]);
        }
        // A clock that is assigned has an offset from zero. If both sides assign it, they agree.
        let assigned = |(r, s): (&Term, &Term)| if r.variable == ZERO { *r } else { *s };
        let frame = Frame(r.frame.0.iter().zip(&s.frame.0).map(assigned).collect());
        Move { condition, target: Snapshot::new([&r.cells[..], &s.cells].concat(), frame) }
    }
}

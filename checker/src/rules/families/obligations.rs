//! The obligations of each state of G(n): those of an invariant or of a simulation, with G(n) for `S`.
//!
//! A target is in G(n) if it is tied, and its view on each sorted list of members is listed. To exchange two
//! members that have equal cells maps the state in hand, with its zone, to itself, and so permutes its steps.
//! Every step is tried. So of the sets of members that such exchanges relate, one is enough.
//!
//! The answer to a step comes from a table, by what is the same in `s` and in each `s|M`. So the abstraction
//! makes one move for all the views of a target, at every size.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::slice;

use super::lists;
use super::viewer::{Seen, Viewer};
use super::views::{Table, ViewClock};
use crate::error::{Obligation, Result, Within};
use crate::format::{Answer, Challenge, Constraint, Direction, Goal, Interface};
use crate::logic::{Cover, Frame};
use crate::rules::game::{self, Move, Replies};
use crate::rules::{initial, invariant, simulation};
use crate::semantics::{Action, Snapshot, Step};
use crate::sets::{Space, Visit};

pub(super) struct Obligations<'a> {
    viewer: &'a Viewer<'a>,
    table: &'a Table,
    space: &'a Space<'a>,
    goals: &'a BTreeSet<Goal>,
    answers: BTreeMap<&'a Challenge, &'a Answer>,
}

/// The state in hand.
struct Source {
    seen: Seen,
    /// The sets of members whose views are looked up in its targets.
    sets: Vec<Vec<usize>>,
}

impl<'a> Obligations<'a> {
    pub fn new(viewer: &'a Viewer, table: &'a Table, space: &'a Space, goals: &'a BTreeSet<Goal>) -> Self {
        let answers = viewer.layout.set.given.answers.iter().map(|(challenge, answer)| (challenge, answer));
        Self { viewer, table, space, goals, answers: answers.collect() }
    }

    pub fn check_initial(&self) -> Result<()> {
        initial::check_in(self.space, "views-initial", |cells| {
            let (state, seen) = (self.space.at(cells), self.viewer.see(cells));
            let mut is_in = self.viewer.is_tied(cells, &seen);
            lists::sorted(&seen.members, self.table.length, &mut |list| {
                let cover = self.cover(&state, &seen, list);
                is_in &=
                    cover.zones(initial::holds_at_zero).any(|zone| cover.all(zone, initial::holds_at_zero));
                Ok(())
            })?;
            Ok(is_in)
        })
    }

    pub fn check_state(&self, visit: &mut Visit) -> Result<()> {
        visit.require(
            "views-no-error",
            visit.states.iter().all(|state| !state.faulty),
            "an invariant is faulty",
        )?;
        let cells = Vec::from_iter(visit.states.iter().flat_map(|state| state.cells()).copied());
        let (seen, mut sets) = (self.viewer.see(&cells), Vec::new());
        lists::representatives(&seen.members, self.table.length, &mut |set| {
            sets.push(set.to_vec());
            Ok(())
        })?;
        match self.space.outline.interface {
            None => self.check_invariant(visit, &Source { seen, sets }),
            Some(interface) => self.check_simulation(visit, &Source { seen, sets }, interface),
        }
    }

    fn check_invariant(&self, visit: &mut Visit, source: &Source) -> Result<()> {
        let state = &visit.states[0];
        invariant::check_goals(visit, "views-property", self.goals)?;
        if state.may_delay() {
            let later = Move { condition: Vec::new(), target: self.space.delayed(state.cells()) };
            self.require(visit, "views-delay", source, &state.delay(), &[later])?;
        }
        self.check_steps(visit, "views-step", source, |_, _, target| {
            vec![Move { condition: Vec::new(), target: target.clone() }]
        })
    }

    /// It follows `rules/simulation.rs`.
    fn check_simulation(&self, visit: &mut Visit, source: &Source, interface: &Interface) -> Result<()> {
        let (syntax, r, s) = (self.space.syntax, &visit.states[0], &visit.states[1]);
        simulation::check_agreement(visit, interface)?;

        for (place, Move { condition, target }) in game::environment(visit, interface)? {
            let write = Move { condition: Vec::new(), target };
            let outcome = self.require(visit, "simulation-environment", source, &condition, &[write]);
            outcome.within(|| format!("the environment writes {}", syntax.name(place)))?;
        }

        if r.may_delay() {
            let later = Move { condition: s.delay(), target: self.space.delayed(&game::cells(visit)) };
            self.require(
                visit,
                "simulation-delay",
                source,
                &r.positive_delay(),
                s.may_delay().then_some(later).as_slice(),
            )?;
            simulation::check_urgency(visit, interface)?;
        }

        let replies = visit.steps(1)?;
        let replies = Replies::new(interface, &replies);
        self.check_steps(visit, "simulation-step", source, |visit, step, target| {
            let answer = self.answers.get(&self.challenge(&source.seen, step)).copied();
            let original =
                |edges: &[(u32, u32)]| edges.iter().map(|&it| self.viewer.copies.original_edge(it)).collect();
            replies.those_to(visit, step, target, |edges| answer == Some(&edges.map(original)))
        })
    }

    fn challenge(&self, seen: &Seen, step: &Step) -> Challenge {
        let (copies, pattern) = (self.viewer.copies, self.viewer.layout.set.pattern);
        let action = match step.action {
            Action::Tau => None,
            Action::Output(channel) => Some((Direction::Send, copies.channels.original(channel))),
            Action::Input(channel) => Some((Direction::Receive, copies.channels.original(channel))),
        };
        let listens = |index| step.first_listener.is_some_and(|first| index >= first);
        let edges = step.edges.iter().map(|&edge| copies.original_edge(edge)).enumerate();
        let edges = edges.filter(|&(index, (process, _))| !(listens(index) && pattern.is_template(process)));
        Challenge {
            shared: seen.shared.clone(),
            action,
            committed: step.committed,
            edges: edges.map(|(_, edge)| edge).collect(),
        }
    }

    /// `moves` gives the moves for a step of the first side and its target, as [`Self::require`] takes them.
    fn check_steps(
        &self,
        visit: &mut Visit,
        obligation: Obligation,
        source: &Source,
        moves: impl Fn(&Visit, &Step, &Snapshot) -> Vec<Move>,
    ) -> Result<()> {
        for step in &visit.steps(0)? {
            match step.target() {
                Some(target) => {
                    self.require(visit, obligation, source, &step.constraints, &moves(visit, step, target))
                }
                None => visit.judge.require("views-no-error", &step.constraints, []),
            }
            .within(|| self.space.syntax.show_step(step))?;
        }
        Ok(())
    }

    /// Requires that wherever the premise holds, one of the moves can be made and leads into G(n). They must
    /// differ only in their conditions, as do the convex pieces of one step.
    fn require(
        &self,
        visit: &mut Visit,
        obligation: Obligation,
        source: &Source,
        premise: &[Constraint],
        moves: &[Move],
    ) -> Result<()> {
        let Some(Move { target, .. }) = moves.first() else {
            return visit.judge.require(obligation, premise, []).within(|| "there is no answer");
        };
        if !visit.judge.meets(premise)? {
            return Ok(());
        }
        let seen = self.viewer.see(&target.cells);
        if !self.viewer.is_tied(&target.cells, &seen) {
            return visit.judge.require("views-counter", premise, []).within(|| "its target is not tied");
        }
        for set in &source.sets {
            lists::sortings(&seen.members, set, &mut |list| {
                let covers = moves.iter().map(|it| self.cover(target, &seen, list).given(&it.condition));
                visit.judge.require(obligation, premise, covers).within(|| self.describe(list))
            })?;
        }
        Ok(())
    }

    /// The cover that says that the target's view on the list is among the views.
    fn cover(&self, target: &Snapshot, seen: &Seen, list: &[usize]) -> Cover<'a> {
        let value = |&ViewClock { clock, side, position }: &ViewClock| {
            let copy = self.viewer.copies.clocks.of(clock, list[position]);
            target.frame.0[self.space.sides[side].clocks[copy as usize] as usize]
        };
        let frame = Frame(self.table.clocks.iter().map(value).collect());
        let found = self.table.find(&seen.shared, &seen.members, list);
        Cover::new(Cow::Owned(frame), &self.table.zones, found.map_or(&[], slice::from_ref))
    }

    fn describe(&self, list: &[usize]) -> String {
        let first = self.viewer.layout.first();
        format!("the view on {:?}", Vec::from_iter(list.iter().map(|&member| first + member as i32)))
    }
}

//! Watches a search for a zone in which an objective fails.

use std::sync::OnceLock;

use ttsb_check::format::Goal;

use super::{Expander, Finding, NodeId, Passed};
use crate::network::Fault;
use crate::semantics::violation;
use crate::zone::Word;

pub(crate) struct Sentry<'a> {
    goals: &'a [Goal],
    /// The first node in which a goal is false, or is faulty.
    found: OnceLock<(NodeId, Option<Box<Fault>>)>,
}

impl<'a> Sentry<'a> {
    pub fn new(goals: &'a [Goal]) -> Self {
        Self { goals, found: OnceLock::new() }
    }

    /// Says whether a goal fails here.
    pub fn visit<W: Word>(&self, expander: &mut Expander<W>, node: NodeId) -> bool {
        let Expander { stepper, region, .. } = expander;
        let failure = self.goals.iter().find_map(|&goal| violation(stepper, region, goal).transpose());
        failure.is_some_and(|failure| self.found.set((node, failure.err())).is_ok())
    }

    /// `None` if no goal has failed so far.
    pub fn finding<W: Word>(&self, passed: &Passed<W>) -> Option<Finding> {
        let (node, fault) = self.found.get()?.clone();
        let (trail, machine) = (passed.trail(node), passed.problem.machine);
        Some(match fault {
            Some(fault) => trail.goal_fault(machine, fault),
            None => trail.violation(machine, self.goals),
        })
    }
}

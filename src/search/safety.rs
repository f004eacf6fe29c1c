//! The observer that looks for a zone in which a safety goal fails.

use std::sync::OnceLock;

use ttsb_check::format::Goal;

use super::exact::Passed;
use super::store::NodeId;
use super::witness::Finding;
use crate::budget::Stop;
use crate::network::Fault;
use crate::semantics::exact::Expander;
use crate::semantics::violation;
use crate::zone::Word;

pub(crate) struct SafetyObserver<'a> {
    goals: &'a [Goal],
    /// The first node in which a goal is false, or is faulty.
    found: OnceLock<(NodeId, Option<Box<Fault>>)>,
}

impl<'a> SafetyObserver<'a> {
    pub fn new(goals: &'a [Goal]) -> Self {
        Self { goals, found: OnceLock::new() }
    }

    /// Says whether a goal fails here.
    pub fn visit<W: Word>(&self, expander: &mut Expander<W>, node: NodeId) -> Result<bool, Stop> {
        let failure = violation(&mut expander.stepper, &mut expander.source, self.goals)?.transpose();
        Ok(failure.is_some_and(|failure| self.found.set((node, failure.err())).is_ok()))
    }

    /// `None` if no goal has failed so far.
    pub fn finding<W: Word>(&self, passed: &Passed<W>) -> Result<Option<Finding>, Stop> {
        let Some((node, fault)) = self.found.get().cloned() else { return Ok(None) };
        let (path, machine) = (passed.path(node)?, passed.problem.machine);
        Ok(Some(match fault {
            Some(fault) => path.goal_fault(machine, fault)?,
            None => path.violation(machine, self.goals)?,
        }))
    }
}

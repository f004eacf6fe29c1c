//! The observer that looks for a zone in which a safety goal fails.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ttsb_check::format::Goal;

use super::exact::Passed;
use super::store::NodeId;
use super::witness::Finding;
use crate::budget::Stop;
use crate::network::Fault;
use crate::semantics::exact::{Expander, Problem};
use crate::semantics::violation;
use crate::threads::lock;
use crate::zone::Word;

/// How many paths to a failure a search with stopwatches tries, before it takes them all to be spurious.
const MOST_CANDIDATES: usize = 64;

pub(crate) struct SafetyObserver<'a> {
    goals: &'a [Goal],
    /// The first nodes in which a goal is false, or is faulty.
    found: Mutex<Vec<(NodeId, Option<Box<Fault>>)>>,
    /// How many of them have been found to be spurious.
    spurious: AtomicUsize,
}

impl<'a> SafetyObserver<'a> {
    pub fn new(goals: &'a [Goal]) -> Self {
        Self { goals, found: Mutex::default(), spurious: AtomicUsize::new(0) }
    }

    /// Says whether a goal fails here, and that is worth a look.
    pub fn visit<W: Word>(&self, expander: &mut Expander<W>, node: NodeId) -> Result<bool, Stop> {
        let Some(failure) = violation(&mut expander.stepper, &mut expander.source, self.goals)?.transpose()
        else {
            return Ok(false);
        };
        let mut found = lock(&self.found);
        let is_wanted = found.len() < most_candidates(expander.problem);
        found.extend(is_wanted.then(|| (node, failure.err())));
        Ok(is_wanted)
    }

    /// `None` if no goal has failed so far, or only along a few spurious paths.
    pub fn finding<W: Word>(&self, passed: &Passed<W>) -> Result<Option<Finding>, Stop> {
        let found = lock(&self.found).clone();
        for (node, fault) in found.iter().skip(self.spurious.load(Relaxed)).cloned() {
            let (path, machine) = (passed.path(node)?, passed.problem.machine);
            let finding = match fault {
                Some(fault) => path.goal_fault(machine, fault)?,
                None => path.violation(machine, self.goals)?,
            };
            if !matches!(finding, Finding::Spurious) {
                return Ok(Some(finding));
            }
            self.spurious.fetch_add(1, Relaxed);
        }
        Ok((found.len() == most_candidates(passed.problem)).then_some(Finding::Spurious))
    }

    /// The nodes in which a goal has been seen to fail.
    pub fn failures(&self) -> Vec<NodeId> {
        lock(&self.found).iter().map(|&(node, _)| node).collect()
    }
}

pub(crate) fn most_candidates(problem: &Problem) -> usize {
    if problem.machine.follows_rates { MOST_CANDIDATES } else { 1 }
}

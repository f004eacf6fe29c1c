//! The claims `A[] not timelock` and `E<> timelock`.
//!
//! A state is a timelock if no run from it lets one time unit pass. None is reachable if each state of
//! an invariant, with the timer at 0, is in a set that can reach the timer at 1 (`can_reach.rs`). One is
//! reachable if a run ends, with the timer at 0, in a trap (`trap.rs`).

use super::evidence::Evidence;
use super::run;
use crate::error::{Result, Within};
use crate::format::{Aim, Purpose, Quantifier, TimelockProof};
use crate::sets::{Space, Visit};

/// Returns whether the statement is true.
pub(super) fn check(evidence: &mut Evidence, quantifier: Quantifier, proof: &TimelockProof) -> Result<bool> {
    match *proof {
        TimelockProof::Absent { invariant, set } => {
            let space = evidence.ranked_set(set, Purpose::CanReach(Aim::TimeUnit))?;
            evidence.invariant_within(invariant, space)?.timelock_free.insert(set);
            Ok(quantifier == Quantifier::Always)
        }
        TimelockProof::Present { ref run, set } => {
            let trap = evidence.ranked_set(set, Purpose::Trap)?;
            run::check_set(&run::replay(evidence, run, |_, _| Ok(()))?, trap)?;
            Ok(quantifier == Quantifier::Possibly)
        }
    }
}

/// `timelock-free`, of one member of the invariant.
pub(super) fn check_member(visit: &mut Visit, set: &Space) -> Result<()> {
    let afresh = visit.space.with_timer_reset(visit.states[0].cells());
    let outcome = visit.judge.require("timelock-free", &[], set.covers(&afresh, &[]));
    outcome.within(|| format!("it is not in {}", set.outline.id))
}

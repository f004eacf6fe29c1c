//! In a view, a call that assigns only to temporaries follows both arms of an `if` whose condition is unknown.
//! That is how a loop over all the nodes gets to those that the view keeps.
//!
//! The paths through such a call differ only in the temporaries. Where paths meet, after the `if` or at the end
//! of the call, a temporary keeps its value only if it has that value on each. So it agrees with the concrete
//! evaluation, whichever path that takes. A path that faults goes no further, and the fault is sure only if there
//! is no other path. A view has no holders of zero, so an unassigned temporary is just 0.
//!
//! A path that no concrete evaluation takes may never leave a loop, so a long loop is given up. That is sound at
//! the start of any iteration, since the remaining ones can do only what the loop's syntax allows.

use std::mem::replace;

use super::Value::{Known, Unknown};
use super::evaluate::{Flow, Stop};
use super::{Machine, Value};
use crate::format::Expr;

/// Where both arms are followed, a loop is given up after so many iterations.
const MOST_ITERATIONS: usize = 1024;

/// The value of each temporary, or `None` until it is assigned.
pub(super) type Temporaries = Vec<Option<Value>>;

/// The innermost call whose body is being evaluated.
#[derive(Default)]
pub(super) struct Body {
    pub follows_both_arms: bool,
    /// What the paths that have met a `return` agree on, while another path goes on.
    returned: Option<Temporaries>,
}

impl Body {
    /// Whether a loop goes on after so many iterations.
    pub fn allows_another(&self, iterations: usize) -> bool {
        !self.follows_both_arms || iterations < MOST_ITERATIONS
    }
}

impl Machine<'_> {
    /// Runs the body of a call, to its end or to a `return`.
    pub(super) fn run_body(&mut self, call: Expr, body: Expr) -> Flow<()> {
        let follows_both_arms = self.system.is_view && !self.system.syntax.facts(call).assigns_state;
        let caller = replace(&mut self.body, Body { follows_both_arms, returned: None });
        let end = self.value(body);
        match (end, replace(&mut self.body, caller).returned) {
            (Ok(_) | Err(Stop::Return), None) => {}
            (Ok(_) | Err(Stop::Return), Some(returned)) => merge(&mut self.temporaries, &returned),
            (Err(Stop::Fault), Some(returned)) => (self.temporaries, self.may_fault) = (returned, true),
            (Err(stop), _) => return Err(stop),
        }
        Ok(())
    }

    /// Evaluates each arm from the present temporaries, and goes on with the paths that get to its end.
    pub(super) fn both_arms(&mut self, then: Expr, otherwise: Expr) -> Flow<Value> {
        self.charge(self.temporaries.len())?;
        let before = self.temporaries.clone();
        let first = self.path(then)?;
        let after_first = replace(&mut self.temporaries, before);
        let Some(first) = first else { return self.value(otherwise) };
        let Some(second) = self.path(otherwise)? else {
            self.temporaries = after_first;
            return Ok(first);
        };
        merge(&mut self.temporaries, &after_first);
        Ok(if first == second { first } else { Unknown })
    }

    /// The value of an arm that may or may not be taken. `None` if it returns or faults, which is recorded.
    fn path(&mut self, arm: Expr) -> Flow<Option<Value>> {
        match (self.value(arm), &mut self.body.returned) {
            (Ok(value), _) => return Ok(Some(value)),
            (Err(Stop::Fault), _) => self.may_fault = true,
            (Err(Stop::Return), Some(returned)) => merge(returned, &self.temporaries),
            (Err(Stop::Return), returned) => *returned = Some(self.temporaries.clone()),
            (Err(stop), _) => return Err(stop),
        }
        Ok(None)
    }
}

/// Makes each temporary unknown that has another value on the other path.
fn merge(ours: &mut Temporaries, theirs: &Temporaries) {
    for (ours, theirs) in ours.iter_mut().zip(theirs) {
        if ours.unwrap_or(Known(0)) != theirs.unwrap_or(Known(0)) {
            *ours = Some(Unknown);
        }
    }
}

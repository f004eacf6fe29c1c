//! Clock rates: `x' == e` in an invariant.
//!
//! A model is first read with every rate left out, which makes its clock [untracked](super::dropped). If the model or
//! a query turns out to need such a clock, it is read again with stopwatches.

use ttsb_check::format::{Expr, Node, Operator};

use super::messages::unsupported_feature;
use super::reference::Reference;
use super::state::{Elaborator, Request};
use super::types::Type;
use crate::uppaal::problem::{Outcome, Span, error, unsupported};
use crate::uppaal::syntax::ast::{Expression, Feature};

const OTHER_RATE: &str = "a clock's rate is neither 0 nor 1";

impl<'a> Elaborator<'a> {
    pub(super) fn rate(&mut self, clock: &'a Expression, rate: &'a Expression, span: Span) -> Outcome<Expr> {
        let clock = self.reference(clock, "a clock before `'`")?;
        match clock.of {
            Type::Clock => {}
            Type::Double => return Err(unsupported_feature(Feature::Double, span)),
            ref other => {
                return Err(error(
                    span,
                    format!("only a clock has a rate, but `{}` is {other}", clock.name()),
                ));
            }
        }
        let value = match self.data(rate) {
            Ok(value) if self.nodes.as_constant(value) == Some(1) => return Ok(value),
            Err(problems) if !self.is_deferrable(&problems) => return Err(problems),
            value => value.ok().filter(|&value| self.nodes.as_constant(value).is_none_or(|rate| rate == 0)),
        };
        if !self.site.in_invariant {
            return Err(unsupported(span, "a clock's rate is supported only in an invariant"));
        }
        let is_pure = self.changes_only_doubles(rate);
        let cause = match value {
            None => "a clock rate other than 0 and 1, as integers, is not supported",
            Some(_) if self.generic.is_some() => "stopwatches are not supported with --for-all",
            Some(_) if !self.allows_stopwatches() => {
                "stopwatches are not supported with rules, or in a refinement"
            }
            Some(value) => {
                let cell = self.cell(&clock, 0, span)?;
                // A cost may have any rate, which must not become a run-time error where no verdict depends on it.
                let is_stopwatch = self.was_tested(cell) || !is_pure || self.nodes.is_boolean(value);
                if is_stopwatch && self.dropped.is_second_reading {
                    return Ok(self.stopped_unless(value, cell));
                }
                self.dropped.trackable.push(cell);
                match is_stopwatch {
                    true => "this certificate's network leaves out the rates of stopwatches",
                    false => {
                        "a rate that may be other than 0 and 1 is not supported; give it the type `bool`"
                    }
                }
            }
        };
        self.leave_out_rate(&clock, cause, is_pure, span)
    }

    fn leave_out_rate(&mut self, clock: &Reference, cause: &str, is_pure: bool, span: Span) -> Outcome<Expr> {
        if !is_pure {
            self.dropped.needs_second_reading = true;
            return Err(unsupported(span, cause));
        }
        self.stop_tracking(clock, unsupported(span, cause), span)?;
        Ok(self.nodes.constant(1))
    }

    /// The clock runs if the rate is 1, and is stopped if it is 0. Any other rate is a run-time error.
    fn stopped_unless(&mut self, rate: Expr, clock: Expr) -> Expr {
        let (mut runs, stopped) = (self.nodes.constant(1), self.nodes.add(Node::Stopped(clock)));
        if !self.nodes.is_boolean(rate) {
            let is_one = self.nodes.with_constant(Operator::Equal, rate, 1);
            let fault = self.nodes.add(Node::Fault(OTHER_RATE.to_owned()));
            runs = self.nodes.conditional(is_one, runs, fault);
        }
        self.nodes.conditional(rate, runs, stopped)
    }

    fn allows_stopwatches(&self) -> bool {
        matches!(&self.job.request, Request::Prove { rules } if rules.is_empty())
    }
}

//! The doubles that have no value: those of the state, constants that cannot be computed, and the locals and
//! parameters that nothing needs.
//!
//! The cells of such a double are constants: a NaN that no operation yields, whose low word names the cause. Reading
//! or assigning it fails with that cause, and `dropped.rs` leaves the statement out if it can. A function is first
//! elaborated without values for its doubles, and again with those that it turns out to need.

use ttsb_check::format::{Expr, Version};

use super::messages::unsupported_feature;
use super::state::Elaborator;
use super::types::{Qualified, Type};
use super::value::Double;
use crate::network::{sources, to_words};
use crate::uppaal::problem::{Outcome, Problems, Span, unsupported};
use crate::uppaal::syntax::ast::{Expression, Feature, Name};

const NO_VALUE: i32 = 0x7ff0_0001;

/// The words of a double of the state.
pub const IN_STATE: [i32; 2] = [NO_VALUE, -1];

impl<'a> Elaborator<'a> {
    /// Format versions 1 and 2 have only `fint` of some constants. What was left out of their networks stays out.
    pub(super) fn has_all_doubles(&self) -> bool {
        self.reading.version >= Version(3)
    }

    /// Counts a use of doubles that is more than such a `fint`.
    pub(super) fn note_computing(&mut self, span: Span) -> Outcome<()> {
        self.doubles.uses += 1;
        if self.has_all_doubles() {
            return Ok(());
        }
        Err(unsupported(span, "this use of doubles is not supported in a certificate of version 1 or 2"))
    }

    /// The words of a double that has no value for this cause.
    fn lacking(&mut self, cause: Problems) -> [i32; 2] {
        self.doubles.causes.push(cause);
        [NO_VALUE, self.doubles.causes.len() as i32 - 1]
    }

    /// The words of a constant that could not be computed. The failure is reported only if it is used.
    pub(super) fn failed_double(&mut self, cause: Problems) -> Outcome<[i32; 2]> {
        if self.budget.exhausted { Err(cause) } else { Ok(self.lacking(cause)) }
    }

    /// The words of the doubles of a local or a parameter, unless they are needed.
    pub(super) fn unneeded(&mut self, declaration: Span) -> Option<[i32; 2]> {
        if self.doubles.computed.contains(&declaration) {
            return None;
        }
        if !self.doubles.unneeded.contains_key(&declaration) {
            let words = self.lacking(unsupported(declaration, "the value of this double is not computed"));
            self.doubles.unneeded.insert(declaration, words);
        }
        Some(self.doubles.unneeded[&declaration])
    }

    /// The words of the doubles of what is being declared, unless they have values.
    pub(super) fn declared_without_value(&mut self, name: &Name, declared: &Qualified) -> Option<[i32; 2]> {
        match self.site.function {
            _ if !declared.of.has_double() => None,
            Some(_) => self.unneeded(name.span),
            None => (!declared.constant).then_some(IN_STATE),
        }
    }

    /// Fails unless each double that these words may stand for has a value.
    pub(super) fn require_value(&mut self, words: [Expr; 2], span: Span) -> Outcome<()> {
        let [high, low] = words.map(|word| sources(&self.nodes.network, word)[0]);
        self.spend(self.nodes.leaves(&high).len() / 4, span)?;
        let mut pairs = self.nodes.leaves(&high).iter().zip(self.nodes.leaves(&low));
        let Some((_, &low)) = pairs.find(|pair| self.nodes.as_constant(*pair.0) == Some(NO_VALUE)) else {
            return Ok(());
        };
        let cause = self
            .nodes
            .as_constant(low)
            .and_then(|number| self.doubles.causes.get(usize::try_from(number).ok()?));
        Err(cause.cloned().unwrap_or_else(|| unsupported_feature(Feature::Double, span)))
    }

    /// The initial value of a double. If it is to have the words `without_value`, the expression is left out.
    pub(super) fn initial_double(
        &mut self,
        expression: &'a Expression,
        without_value: Option<[i32; 2]>,
    ) -> Outcome<Double> {
        let words = match without_value {
            Some(words) => words,
            None if self.site.function.is_some() => return self.double(expression),
            None => {
                self.constant_double(expression).map(to_words).or_else(|cause| self.failed_double(cause))?
            }
        };
        let words = words.map(|word| self.nodes.constant(word));
        if !self.changes_only_doubles(expression) {
            self.require_value(words, expression.span)?;
        }
        Ok(Double { prelude: Vec::new(), words })
    }

    pub(super) fn constant_double(&mut self, expression: &'a Expression) -> Outcome<f64> {
        if !self.is_of_version_2(expression) {
            self.note_computing(expression.span)?;
        }
        let double = self.double(expression)?;
        self.evaluate_double(double, expression.span)
    }

    /// Fails unless each double among the cells of a value has one.
    pub(super) fn require_values(&mut self, of: &Type, cells: &[Expr], span: Span) -> Outcome<()> {
        of.doubles().into_iter().try_for_each(|high| self.require_value([cells[high], cells[high + 1]], span))
    }

    /// Elaborates a call, until it no longer fails for want of one of the function's doubles. `key` is the
    /// function's number and the span of the call.
    pub(super) fn with_needed_doubles<T>(
        &mut self,
        key: (usize, Span),
        attempt: impl Fn(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let (remarks, untracked, cached) =
            (self.problems.0.len(), self.dropped.untracked.len(), self.functions.specialised.len());
        loop {
            let needed = self.doubles.needed.get(&key).cloned().unwrap_or_default();
            let outer = std::mem::replace(&mut self.doubles.computed, needed);
            let outcome = attempt(self);
            let needed = std::mem::replace(&mut self.doubles.computed, outer);
            let causes =
                outcome.as_ref().err().into_iter().flat_map(|problems| &problems.0).map(|it| it.span);
            let more = Vec::from_iter(
                causes.filter(|it| self.doubles.unneeded.contains_key(it) && !needed.contains(it)),
            );
            if more.is_empty() || !self.has_all_doubles() || self.budget.exhausted {
                return outcome;
            }
            self.doubles.needed.insert(key, [needed, more].concat());
            // What the attempt said of the statements that it left out may no longer be true.
            self.problems.0.truncate(remarks);
            self.dropped.untracked.truncate(untracked);
            self.functions.specialised.retain(|_, body| body.number < cached);
        }
    }
}

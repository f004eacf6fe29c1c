//! A long guard or invariant is not evaluated again while nothing that it read has changed.
//!
//! Such a condition starts with fresh temporaries, assigns to no variable and tests no location. So if
//! each variable that it read last time is as it was, it would take the same course to the same result.

use super::conditions::Condition;
use super::{Machine, Value};
use crate::error::Result;
use crate::format::Expr;
use crate::limits;
use crate::logic::Conjunction;

/// An evaluation of fewer nodes than this is quicker to repeat than to remember.
const LONG: usize = 32;

/// The variables that an evaluation has read, each once.
pub(super) struct Reads {
    listed: Vec<u32>,
    is_listed: Vec<bool>,
}

impl Reads {
    pub fn new(variables: usize) -> Self {
        Self { listed: Vec::new(), is_listed: vec![false; variables] }
    }

    #[inline]
    pub fn note(&mut self, variable: u32) {
        if !self.is_listed[variable as usize] {
            self.is_listed[variable as usize] = true;
            self.listed.push(variable);
        }
    }

    fn clear(&mut self) {
        self.listed.drain(..).for_each(|variable| self.is_listed[variable as usize] = false);
    }
}

/// The last long evaluation of a condition.
pub(super) struct Remembered {
    read: Vec<(u32, Value)>,
    condition: Condition,
    constraints: Conjunction,
}

impl Machine<'_> {
    /// Appends the constraints of a guard or an invariant.
    pub(super) fn condition(&mut self, expr: Expr, out: &mut Conjunction) -> Result<Condition> {
        if let Some(last) = self.remembered.get(&expr)
            && last.read.iter().all(|&(variable, value)| self.now.value(variable) == value)
        {
            limits::CONSTRAINTS.admit(out.len() + last.constraints.len())?;
            out.extend(&last.constraints);
            return Ok(last.condition);
        }
        self.reads.clear();
        let start = out.len();
        let condition = self.evaluate_condition(expr, out)?;
        if self.length_of_evaluation() >= LONG {
            let read =
                self.reads.listed.iter().map(|&variable| (variable, self.now.value(variable))).collect();
            self.remembered.insert(expr, Remembered { read, condition, constraints: out[start..].to_vec() });
        }
        Ok(condition)
    }
}

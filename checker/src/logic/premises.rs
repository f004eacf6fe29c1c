//! The constraints that a case may assume.

use std::ops::Deref;

use super::{FIRST_CLOCK, ZERO};
use crate::format::Constraint;

/// That no clock is negative, among this many variables.
pub(super) fn signs(variables: u32) -> impl Iterator<Item = Constraint> {
    (FIRST_CLOCK..variables).map(|clock| Constraint::at_most(ZERO, clock, 0))
}

/// A stack of constraints, with an index by their left variable.
pub(super) struct Premises {
    stack: Vec<Constraint>,
    by_left: Vec<Vec<usize>>,
}

impl Premises {
    /// Starts with the [`signs`].
    pub fn new(variables: usize) -> Self {
        let mut premises = Self { stack: Vec::new(), by_left: vec![Vec::new(); variables] };
        signs(variables as u32).for_each(|sign| premises.push(sign));
        premises
    }

    #[inline]
    pub fn push(&mut self, premise: Constraint) {
        self.by_left[premise.left as usize].push(self.stack.len());
        self.stack.push(premise);
    }

    pub fn truncate(&mut self, length: usize) {
        for premise in self.stack.drain(length..) {
            self.by_left[premise.left as usize].pop();
        }
    }

    /// The premises that have this variable on the left, each after its position. The latest comes first.
    pub fn leaving(&self, variable: u32) -> impl Iterator<Item = (usize, Constraint)> {
        self.by_left[variable as usize].iter().rev().map(|&position| (position, self.stack[position]))
    }

    pub fn has(&self, constraint: Constraint) -> bool {
        self.leaving(constraint.left).any(|(_, premise)| premise == constraint)
    }
}

impl Deref for Premises {
    type Target = [Constraint];

    fn deref(&self) -> &[Constraint] {
        &self.stack
    }
}

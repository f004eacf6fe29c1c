//! Finds the premises that rule out a constraint: those of a path with which it closes a negative cycle.

use super::{INFINITE, Matrix, weight};
use crate::format::Constraint;
use crate::logic::premises::Premises;

/// The working memory of a breadth-first search, which is kept from one search to the next.
pub(in crate::logic) struct Paths {
    /// The variables that have been reached, in order.
    queue: Vec<u32>,
    /// For each of those but the first, the position of the premise that led to it.
    reached_by: Vec<Option<usize>>,
    found: Vec<usize>,
}

impl Paths {
    pub fn new(variables: usize) -> Self {
        Self { queue: Vec::new(), reached_by: vec![None; variables], found: Vec::new() }
    }

    /// The positions of premises that contradict the constraint, in the order of their path. There are none if the
    /// search fails. The matrix must be that of some of the premises.
    pub fn against(&mut self, constraint: Constraint, premises: &Premises, matrix: &Matrix) -> &[usize] {
        self.found.clear();
        let mut last = self.search(constraint.negated(), premises, matrix);
        while let Some(position) = last {
            self.found.push(position);
            last = self.reached_by[premises[position].left as usize];
        }
        self.found.reverse();
        self.queue.drain(..).for_each(|variable| self.reached_by[variable as usize] = None);
        #[cfg(test)]
        super::faults::choose(&mut self.found, premises.len());
        &self.found
    }

    /// Follows shortest paths from the left of the goal towards its right, until one more premise completes a path
    /// that entails the goal. Returns the position of that premise.
    fn search(&mut self, goal: Constraint, premises: &Premises, matrix: &Matrix) -> Option<usize> {
        let distance = |variable| Some(matrix.path(variable, goal.right)).filter(|&path| path != INFINITE);
        let slack = weight(goal) - distance(goal.left)?;
        self.queue.push(goal.left);
        for next in 0.. {
            let from = *self.queue.get(next)?;
            let remaining = distance(from)?;
            for (position, premise) in premises.leaving(from) {
                let to = premise.right;
                if to == goal.right {
                    if weight(premise) <= remaining + slack {
                        return Some(position);
                    }
                } else if distance(to).is_some_and(|rest| weight(premise) + rest <= remaining)
                    && to != goal.left
                    && self.reached_by[to as usize].is_none()
                {
                    self.reached_by[to as usize] = Some(position);
                    self.queue.push(to);
                }
            }
        }
        None
    }
}

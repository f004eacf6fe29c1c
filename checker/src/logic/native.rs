//! The native solver: shortest paths for conjunctions, and case splits for disjunctions.
//!
//! `x - y <= c` is an edge of weight `c * SCALE`, and `x - y < c` one that weighs 1 less. As no simple
//! cycle has `SCALE` edges, a conjunction has a real solution just if no cycle has a negative weight.

use super::{FIRST_CLOCK, Formula, ZERO};
use crate::error::{CheckError, Result};
use crate::format::Constraint;
use crate::limits;

pub(super) const SCALE: i64 = 10_000;
const INFINITE: i64 = i64::MAX;
/// How many matrix entries and atoms one search may look at, and how many entries it may hold at once.
const WORK: usize = 1 << 31;
const MEMORY: usize = 1 << 26;

// Simple cycles are short enough, and the weight of three simple paths does not overflow.
const _: () = {
    let edges = limits::CLOCKS.most as i64 + FIRST_CLOCK as i64;
    assert!(edges < SCALE && (4 * limits::CONSTANT.most as i64 * SCALE).checked_mul(3 * edges).is_some());
};

fn weight(constraint: Constraint) -> i64 {
    constraint.limit.strict_mul(SCALE) - i64::from(constraint.strict)
}

/// The shortest paths of a satisfiable conjunction.
#[derive(Clone)]
pub(super) struct Matrix {
    size: usize,
    paths: Vec<i64>,
}

impl Matrix {
    /// Says only that no clock is negative.
    pub fn new(size: usize) -> Self {
        let mut paths = vec![INFINITE; size * size];
        paths[FIRST_CLOCK as usize..size].fill(0);
        paths.iter_mut().step_by(size + 1).for_each(|diagonal| *diagonal = 0);
        Self { size, paths }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.paths.copy_from_slice(&other.paths);
    }

    fn path(&self, from: u32, to: u32) -> i64 {
        self.paths[from as usize * self.size + to as usize]
    }

    pub fn entails(&self, constraint: Constraint) -> bool {
        self.path(constraint.left, constraint.right) <= weight(constraint)
    }

    pub fn admits(&self, constraint: Constraint) -> bool {
        !self.entails(constraint.negated())
    }

    /// Adds a constraint. If that would leave no solution, changes nothing and returns false.
    pub fn add(&mut self, constraint: Constraint) -> bool {
        let admitted = self.admits(constraint);
        if admitted && !self.entails(constraint) {
            for from in 0..self.size as u32 {
                let before = self.path(from, constraint.left);
                if before != INFINITE {
                    self.shorten(from, constraint.right, before.strict_add(weight(constraint)));
                }
            }
        }
        admitted
    }

    /// Takes account of a new path from `from` to `via`, which closes no negative cycle.
    fn shorten(&mut self, from: u32, via: u32, length: i64) {
        if length >= self.path(from, via) {
            return;
        }
        let row = |variable: u32| variable as usize * self.size..(variable as usize + 1) * self.size;
        let [paths, onward] = self.paths.get_disjoint_mut([row(from), row(via)]).expect("no negative cycle");
        for (path, &rest) in paths.iter_mut().zip(&*onward) {
            if rest != INFINITE {
                *path = (*path).min(length.strict_add(rest));
            }
        }
    }

    /// A solution, times [`SCALE`].
    pub fn solution(&self) -> Vec<i64> {
        let variables = 0..self.size as u32;
        let height = |to| variables.clone().map(|from| -self.path(from, to)).fold(0, i64::max);
        let zero = height(ZERO);
        variables.clone().map(|variable| height(variable) - zero).collect()
    }

    /// Narrows this down to a conjunction that implies the formula, if there is one.
    pub fn satisfy(&self, formula: &Formula) -> Result<Option<Self>> {
        self.clone().search(Vec::new(), formula, 0, &mut 0)
    }

    /// `open` holds the disjunctions that must be satisfied besides `next`.
    fn search<'f>(
        mut self,
        mut open: Vec<&'f [Formula]>,
        next: &'f Formula,
        depth: usize,
        work: &mut usize,
    ) -> Result<Option<Self>> {
        *work += self.paths.len() + open.iter().map(|choices| 8 * choices.len()).sum::<usize>();
        if *work > WORK || depth * (self.paths.len() + open.len()).max(SCALE as usize) > MEMORY {
            return Err(CheckError::Undecided("the native solver gave up; try --solver z3".into()));
        }
        let mut waiting = vec![next];
        while let Some(formula) = waiting.pop() {
            match formula {
                Formula::Atom(constraint) if !self.add(*constraint) => return Ok(None),
                Formula::Atom(_) => {}
                Formula::And(parts) => waiting.extend(parts),
                Formula::Or(choices) => open.push(choices),
            }
        }
        open.retain(|choices| !choices.iter().any(|choice| choice.holds(&|atom| self.entails(atom))));
        let possible = |zone: &Self, choice: &Formula| choice.holds(&|atom| zone.admits(atom));
        let breadth = |&index: &usize| open[index].iter().filter(|choice| possible(&self, choice)).count();
        let Some(narrowest) = (0..open.len()).min_by_key(breadth) else { return Ok(Some(self)) };
        for choice in open.swap_remove(narrowest) {
            if !possible(&self, choice) {
                continue;
            }
            if let Some(found) = self.clone().search(open.clone(), choice, depth + 1, work)? {
                return Ok(Some(found));
            }
            // The later choices need not look where this one has.
            if matches!(choice, Formula::Atom(tried) if !self.add(tried.negated())) {
                break;
            }
        }
        Ok(None)
    }
}

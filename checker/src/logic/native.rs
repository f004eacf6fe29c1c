//! The native solver: shortest paths for conjunctions, and case splits for disjunctions.
//!
//! `x - y <= c` is an edge of weight `c * SCALE`, and `x - y < c` one that weighs 1 less. As no simple
//! cycle has `SCALE` edges, a conjunction has a real solution just if no cycle has a negative weight.

#[cfg(test)]
mod faults;
mod paths;

use std::iter::repeat_n;

pub(super) use self::paths::Paths;
use super::{FIRST_CLOCK, Formula, SPARE, ZERO};
use crate::error::{CheckError, Result};
use crate::format::Constraint;
use crate::{budget, limits};

pub(super) const SCALE: i64 = 10_000;
const INFINITE: i64 = i64::MAX;
/// How many matrix entries and atoms one search may look at, and how many entries it may hold at once.
const WORK: usize = 1 << 31;
const MEMORY: usize = 1 << 26;
/// Like [`WORK`], for the search for lemmas. z3 is better at a case that needs more.
const WORK_BEFORE_Z3: usize = 1 << 24;

// Simple cycles are short enough, and the weight of three simple paths does not overflow.
const _: () = {
    let edges = limits::CLOCKS.most as i64 + FIRST_CLOCK as i64;
    assert!(edges < SCALE && (4 * limits::CONSTANT.most as i64 * SCALE).checked_mul(3 * edges).is_some());
};

fn weight(constraint: Constraint) -> i64 {
    constraint.limit.strict_mul(SCALE) - i64::from(constraint.strict)
}

/// The work that a search may still do.
pub(super) struct Effort(usize);

impl Effort {
    pub fn before_z3() -> Self {
        Self(WORK_BEFORE_Z3)
    }

    /// Pays for one branch. Returns false if the search must give up.
    pub fn spend(&mut self, matrix: &Matrix, open: &[&[Formula]], depth: usize) -> bool {
        let work = matrix.paths.len() + open.iter().map(|choices| 8 * choices.len()).sum::<usize>();
        self.0 = self.0.saturating_sub(work);
        self.0 > 0 && depth * (matrix.paths.len() + open.len()).max(SCALE as usize) <= MEMORY
    }
}

/// The slot that stands for every clock of which nothing is known but that it is not negative.
const IDLE: usize = 2;
/// The room that a matrix starts with, at most.
const FIRST_STRIDE: usize = 24;

/// The shortest paths of a satisfiable conjunction.
///
/// A clock gets a row and a column only once a constraint names it, so work grows with the clocks in
/// play. Until then no path leaves it, and a path to it is one to zero: that is the slot [`IDLE`].
#[derive(Clone)]
pub(crate) struct Matrix {
    /// The row and column of each variable.
    slots: Vec<u16>,
    /// How many slots are in use, and how many a row has room for.
    size: usize,
    stride: usize,
    paths: Vec<i64>,
}

impl Matrix {
    /// Says only that no clock is negative.
    pub fn new(variables: usize) -> Self {
        let mut slots = vec![IDLE as u16; variables];
        (slots[ZERO as usize], slots[SPARE as usize]) = (0, 1);
        let (size, stride) = (IDLE + 1, FIRST_STRIDE.min(variables + 1));
        let mut paths = vec![INFINITE; size * stride];
        (paths[0], paths[IDLE], paths[stride + 1]) = (0, 0, 0);
        Self { slots, size, stride, paths }
    }

    pub fn copy_from(&mut self, other: &Self) {
        #[cfg(test)]
        if faults::never_forgets() {
            return;
        }
        self.slots.copy_from_slice(&other.slots);
        self.paths.clone_from(&other.paths);
        (self.size, self.stride) = (other.size, other.stride);
    }

    fn slot(&self, variable: u32) -> usize {
        self.slots[variable as usize].into()
    }

    fn path(&self, from: u32, to: u32) -> i64 {
        if from == to { 0 } else { self.paths[self.slot(from) * self.stride + self.slot(to)] }
    }

    /// The variable's own slot. It gets one if it is idle.
    fn activate(&mut self, variable: u32) -> usize {
        if self.slot(variable) == IDLE {
            if self.size == self.stride {
                let padding = || repeat_n(INFINITE, self.stride);
                let rows = self.paths.chunks(self.stride);
                self.paths = rows.flat_map(|row| row.iter().copied().chain(padding())).collect();
                self.stride *= 2;
            }
            let new = self.size;
            self.paths.chunks_mut(self.stride).for_each(|row| row[new] = row[IDLE]);
            self.paths.resize((new + 1) * self.stride, INFINITE);
            self.paths[new * self.stride + new] = 0;
            self.slots[variable as usize] = new as u16;
            self.size += 1;
        }
        self.slot(variable)
    }

    #[inline]
    pub fn entails(&self, constraint: Constraint) -> bool {
        let path = self.path(constraint.left, constraint.right);
        #[cfg(test)]
        if faults::wrongly_entails(path, constraint) {
            return true;
        }
        path <= weight(constraint)
    }

    #[inline]
    pub fn admits(&self, constraint: Constraint) -> bool {
        !self.entails(constraint.negated())
    }

    /// The tightest constraint on `left - right` that it entails.
    pub fn tightest(&self, left: u32, right: u32) -> Option<Constraint> {
        let path = Some(self.path(left, right)).filter(|&path| path != INFINITE)?;
        #[cfg(test)]
        let path = faults::shortened(path);
        Some(Constraint { left, right, strict: path % SCALE != 0, limit: -(-path).div_euclid(SCALE) })
    }

    /// Adds a constraint. If that would leave no solution, changes nothing and returns false.
    pub fn add(&mut self, constraint: Constraint) -> bool {
        let admitted = self.admits(constraint);
        if admitted && !self.entails(constraint) {
            let (left, right) = (self.activate(constraint.left), self.activate(constraint.right));
            for from in 0..self.size {
                let before = self.paths[from * self.stride + left];
                if before != INFINITE {
                    self.shorten(from, right, before.strict_add(weight(constraint)));
                }
            }
        }
        admitted
    }

    /// Updates the shortest paths for a new path between two slots, which must close no negative cycle.
    fn shorten(&mut self, from: usize, via: usize, length: i64) {
        if length >= self.paths[from * self.stride + via] {
            return;
        }
        let row = |slot: usize| slot * self.stride..slot * self.stride + self.size;
        let [paths, onward] = self.paths.get_disjoint_mut([row(from), row(via)]).expect("no negative cycle");
        for (path, &rest) in paths.iter_mut().zip(&*onward) {
            if rest != INFINITE {
                *path = (*path).min(length.strict_add(rest));
            }
        }
    }

    /// A solution, times [`SCALE`].
    pub fn solution(&self) -> Vec<i64> {
        let variables = 0..self.slots.len() as u32;
        let height = |to| variables.clone().map(|from| -self.path(from, to)).fold(0, i64::max);
        let zero = height(ZERO);
        variables.clone().map(|variable| height(variable) - zero).collect()
    }

    /// Narrows this down to a conjunction that implies the formula, if there is one.
    pub fn satisfy(&self, formula: &Formula) -> Result<Option<Self>> {
        self.clone().search(Vec::new(), formula, 0, &mut Effort(WORK))
    }

    /// A guess: whether each atom that the formula needs is admitted on its own.
    fn may_satisfy(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Atom(atom) => self.admits(*atom),
            _ => formula.holds(&|atom| self.admits(atom)),
        }
    }

    pub fn entails_one_of(&self, choices: &[Formula]) -> bool {
        choices.iter().any(|choice| choice.holds(&|atom| self.entails(atom)))
    }

    /// The first of the disjunctions that leave the fewest choices.
    pub fn narrowest(&self, open: &[&[Formula]]) -> Option<usize> {
        let (mut narrowest, mut fewest) = (None, usize::MAX);
        for (index, choices) in open.iter().enumerate() {
            let count = choices.iter().filter(|choice| self.may_satisfy(choice)).take(fewest).count();
            if count < fewest {
                (narrowest, fewest) = (Some(index), count);
            }
        }
        narrowest
    }

    /// `open` holds the disjunctions that must be satisfied besides `next`.
    fn search<'f>(
        mut self,
        mut open: Vec<&'f [Formula]>,
        next: &'f Formula,
        depth: usize,
        effort: &mut Effort,
    ) -> Result<Option<Self>> {
        if !effort.spend(&self, &open, depth) {
            return Err(CheckError::Undecided("the native solver gave up; try --solver z3".into()));
        }
        let mut waiting = vec![next];
        while let Some(formula) = waiting.pop() {
            budget::check()?;
            match formula {
                Formula::Atom(constraint) if !self.add(*constraint) => return Ok(None),
                Formula::Atom(_) => {}
                Formula::And(parts) => waiting.extend(parts),
                Formula::Or(choices) => open.push(choices),
            }
        }
        open.retain(|choices| !self.entails_one_of(choices));
        let Some(narrowest) = self.narrowest(&open) else { return Ok(Some(self)) };
        for choice in open.swap_remove(narrowest) {
            if !self.may_satisfy(choice) {
                continue;
            }
            if let Some(found) = self.clone().search(open.clone(), choice, depth + 1, effort)? {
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

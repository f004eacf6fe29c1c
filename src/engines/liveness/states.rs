//! The discrete states of a search, without their zones.
//!
//! Going backwards needs no zones to start from. Where a search has a zone for each turn of a short cycle,
//! an attractor among all valuations of its discrete states often has only a few pieces. But it may also
//! have far more, most of them unreachable, so it is only attempted.

use super::members::Members;
use crate::budget::metered::{Index, LOOKUP_WORK, hash};
use crate::budget::{Meter, Stop};
use crate::semantics::exact::Expander;
use crate::semantics::{Ceilings, ZoneGraph};
use crate::zone::Word;

pub(crate) struct States<'a, W> {
    pub members: &'a Members<'a, W>,
    /// The number of each member's discrete state.
    pub of_member: Vec<usize>,
    /// Each discrete state, with the dimension of its zones.
    list: Vec<(Box<[u64]>, usize)>,
    index: Index,
}

impl<'a, W: Word> States<'a, W> {
    pub fn new(members: &'a Members<'a, W>) -> Result<Self, Stop> {
        let meter = &mut Meter::searching(members.passed.problem.request.budget);
        let mut states = Self { members, of_member: Vec::new(), list: Vec::new(), index: Index::default() };
        for member in 0..members.ids.len() {
            let (words, bounds) = members.get(member);
            let state = states.insert(words, bounds, meter)?;
            states.of_member.push(state);
        }
        Ok(states)
    }

    /// Adds about so many of the discrete states that steps lead to from any valuation, the nearest first.
    pub fn extend(&mut self, count: usize) -> Result<(), Stop> {
        let problem = self.members.passed.problem;
        let meter = &mut Meter::searching(problem.request.budget);
        let (mut expander, most, mut next) = (Expander::<W>::new(problem, *meter), self.count() + count, 0);
        while next < self.count() && self.count() < most {
            problem.request.budget.spend(1)?;
            expander.load(self.words(next), &self.all_valuations(next))?;
            expander.successors(|next| self.insert(next.words, next.bounds, meter).map(drop))?;
            next += 1;
        }
        Ok(())
    }

    fn insert(&mut self, words: &[u64], bounds: &[W], meter: &mut Meter) -> Result<usize, Stop> {
        meter.charge(LOOKUP_WORK)?;
        if let Some(state) = self.find(words) {
            return Ok(state);
        }
        self.index.push(hash(words), self.list.len(), meter)?;
        self.list.push((words.into(), bounds.len().isqrt()));
        Ok(self.list.len() - 1)
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn find(&self, words: &[u64]) -> Option<usize> {
        self.index.find(hash(words), |state| self.words(state as usize) == words).map(|state| state as usize)
    }

    pub fn words(&self, state: usize) -> &[u64] {
        &self.list[state].0
    }

    /// The matrix that says only that no clock is negative.
    pub fn all_valuations(&self, state: usize) -> Vec<W> {
        let places = 0..self.list[state].1;
        let bound = |(left, right)| if left == 0 || left == right { W::ZERO } else { W::INFINITY };
        itertools::iproduct!(places.clone(), places).map(bound).collect()
    }
}

/// Works on the graph of some [`States`]. The result is `None` if that graph proves too costly, or compares a
/// clock with a value past its lazy bound.
pub(crate) fn attempted<T>(attempt: impl FnOnce() -> Result<Option<T>, Stop>) -> Result<Option<T>, Stop> {
    Ceilings::without_raising(attempt)
        .or_else(|stop| if matches!(stop, Stop::Capacity | Stop::Steps) { Ok(None) } else { Err(stop) })
}

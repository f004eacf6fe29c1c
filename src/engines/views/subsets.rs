//! Which sets of k components get a view, and which of those views are images of others.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::obstacle::Obstacle;
use crate::budget::{Meter, metered::LOOKUP_WORK};

/// More sets of k components than this are not tried, even under symmetry.
const MOST_SUBSETS: u64 = 200_000;

/// Ascending indices of components.
pub(super) type Subset = Vec<u32>;

/// A view that is computed, and the product of generators that takes it to another.
#[derive(Clone)]
pub(super) struct Renamed {
    pub view: usize,
    pub word: Vec<u32>,
}

/// Every set of k components, by orbits.
pub(super) struct Orbits {
    /// The sets whose views are computed.
    pub computed: Vec<Subset>,
    origins: FxHashMap<Subset, Origin>,
}

enum Origin {
    Computed(usize),
    /// The image of a set under this generator.
    Image(u32),
}

impl Orbits {
    /// The `wanted` sets are computed, and one of each other orbit. `permutations` has the action of each
    /// generator on the components.
    pub fn new(
        components: u32,
        k: usize,
        wanted: impl Iterator<Item = Subset>,
        permutations: &[Vec<u32>],
        meter: &mut Meter,
    ) -> Result<Self, Obstacle> {
        let count =
            (0..k as u64).fold(1, |count: u64, i| count.saturating_mul(u64::from(components) - i) / (i + 1));
        if count > MOST_SUBSETS {
            return Err(Obstacle::TooManyViews);
        }
        let mut orbits = Self { computed: Vec::new(), origins: FxHashMap::default() };
        let mut waiting = VecDeque::from_iter(wanted.filter(|subset| orbits.compute(subset)));
        let mut others = (0..components).combinations(k);
        while let Some(subset) = waiting.pop_front().or_else(|| others.find(|subset| orbits.compute(subset)))
        {
            meter.charge(LOOKUP_WORK + permutations.len() as u64)?;
            let moves = |permutation: &[u32]| subset.iter().any(|&it| permutation[it as usize] != it);
            for (generator, permutation) in (0..).zip(permutations).filter(|(_, it)| moves(it)) {
                meter.charge(2 * LOOKUP_WORK)?;
                orbits.origins.entry(image(&subset, permutation)).or_insert_with_key(|image| {
                    waiting.push_back(image.clone());
                    Origin::Image(generator)
                });
            }
        }
        Ok(orbits)
    }

    /// Has a set's view computed, unless the set is known. Says whether it was new.
    fn compute(&mut self, subset: &Subset) -> bool {
        let is_new = !self.origins.contains_key(subset);
        if is_new {
            self.origins.insert(subset.clone(), Origin::Computed(self.computed.len()));
            self.computed.push(subset.clone());
        }
        is_new
    }

    /// How a set's view is had from a computed one. Each generator is its own inverse.
    pub fn renamed(&self, subset: &Subset, permutations: &[Vec<u32>]) -> Renamed {
        let (mut subset, mut word) = (subset.clone(), Vec::new());
        loop {
            match self.origins[&subset] {
                Origin::Computed(view) => return Renamed { view, word: word.into_iter().rev().collect() },
                Origin::Image(generator) => {
                    word.push(generator);
                    subset = image(&subset, &permutations[generator as usize]);
                }
            }
        }
    }
}

fn image(subset: &[u32], permutation: &[u32]) -> Subset {
    subset.iter().map(|&component| permutation[component as usize]).sorted().collect()
}

/// The sets of as many components as `subset` has that consist of `outsider` and all but one of those.
pub(super) fn with_outsider(subset: &[u32], outsider: u32) -> impl Iterator<Item = Subset> {
    let fewer = subset.iter().copied().combinations(subset.len() - 1);
    fewer.map(move |others| others.into_iter().chain([outsider]).sorted().collect())
}

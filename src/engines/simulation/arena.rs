//! The arena of the game: the product of group and abstraction, explored forwards.
//!
//! Each pair of discrete states has one zone, the convex hull of all the zones in which it is reached.
//! The game is solved exactly on whatever is explored, so this over-approximation changes no verdict,
//! and it keeps the losing sets from being cut up along the borders between zones.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::product::{Challenge, Product, Timing};
use crate::budget::metered::{Index, hash};
use crate::budget::{Meter, Stop};
use crate::semantics::Machine;
use crate::symmetry::Words;
use crate::zone::Zone;

/// A zone that has been expanded this often, and twice more for each clock, is probably growing step by
/// step towards a large constant. From then on it is widened: the bounds that grow are dropped.
const WIDENING_DELAY: usize = 16;

/// How many cells are looked at to say why a game is too large.
const SAMPLED_CELLS: usize = 1 << 19;

/// A pair, and the number of the permutation that maps a successor onto it.
pub(super) type Target = (u32, Option<u32>);

/// A pair of discrete states.
pub(super) struct Pair {
    pub cells: Vec<i32>,
    /// Within the invariants, and closed under the delays that both sides allow.
    pub zone: Zone,
    /// For each answer to each challenge, in order; `None` while the zone waits to be expanded.
    pub targets: Option<Vec<Target>>,
    expansions: usize,
}

pub(super) struct Arena<'a> {
    pub product: Product<'a>,
    /// The first is the representative of the initial pair.
    pub pairs: Vec<Pair>,
    /// The permutation that maps the initial pair onto its representative.
    pub initial_word: Vec<u32>,
    pub expanded: u64,
    words: Words,
    /// Finds a pair by its cells.
    index: Index,
    waiting: VecDeque<usize>,
}

impl<'a> Arena<'a> {
    pub fn new(product: Product<'a>) -> Self {
        let (pairs, initial_word, words, index, waiting) = Default::default();
        Self { product, pairs, initial_word, expanded: 0, words, index, waiting }
    }

    /// Adds the initial pair.
    pub fn start(&mut self) -> Result<(), Stop> {
        let mut cells = self.product.machines.iter().flat_map(Machine::initial_cells).collect::<Vec<_>>();
        let mut zone = Zone::origin(self.product.dimension());
        self.initial_word = self.product.sort(&mut cells, &mut zone);
        self.insert(cells, zone, &mut Meter::searching(self.product.budget)).map(drop)
    }

    /// Expands at most this many zones, and says whether the product is complete.
    pub fn explore(&mut self, zones: u64) -> Result<bool, Stop> {
        for _ in 0..zones {
            let Some(pair) = self.waiting.pop_front() else { break };
            self.expand(pair)?;
            self.product.budget.spend(1)?;
        }
        Ok(self.waiting.is_empty())
    }

    /// The timing and the challenges of a pair.
    pub fn position(&mut self, pair: usize) -> Result<(Timing, Vec<Challenge>), Stop> {
        let Pair { cells, zone, .. } = &self.pairs[pair];
        Ok((self.product.enter(cells)?, self.product.challenges(zone)?))
    }

    pub fn targets(&self, pair: usize) -> &[Target] {
        self.pairs[pair].targets.as_deref().unwrap_or_default()
    }

    pub fn word(&self, word: Option<u32>) -> &[u32] {
        word.map_or(&[], |word| &self.words.list[word as usize])
    }

    /// The variable with the most values among the pairs, and how many. Only a sample of the pairs is
    /// looked at, so there may be more.
    pub fn widest_variable(&self) -> Option<(u32, usize)> {
        let machines = self.product.machines;
        let mut written = machines[0]
            .analysed
            .footprint(&[&machines[0].processes[..], &machines[1].processes].concat())
            .writes
            .variables;
        written.extend(self.product.interface.variables.iter().map(|shared| shared.0 as usize));
        let stride = (self.pairs.len() * written.count_ones(..)).div_ceil(SAMPLED_CELLS).max(1);
        let values = |variable: usize| {
            let halves = self.pairs.iter().step_by(stride).flat_map(|pair| self.product.halves(&pair.cells));
            FxHashSet::from_iter(halves.map(|cells| cells[variable])).len()
        };
        written.ones().map(|variable| (variable as u32, values(variable))).max_by_key(|&(_, values)| values)
    }

    fn expand(&mut self, pair: usize) -> Result<(), Stop> {
        self.expanded += 1;
        self.pairs[pair].expansions += 1;
        // If a successor enlarges this pair's own zone, `insert` sets the targets back to `None`.
        self.pairs[pair].targets = Some(Vec::new());
        let mut meter = Meter::searching(self.product.budget);
        for challenge in self.position(pair)?.1 {
            for answer in &challenge.answers {
                meter.charge(challenge.zone.closure_work() + answer.pair.len() as u64)?;
                let mut zone =
                    challenge.after(answer, &challenge.zone).expect("an answer can be taken somewhere");
                let mut cells = answer.pair.clone();
                let word = self.product.sort(&mut cells, &mut zone);
                let target = (self.insert(cells, zone, &mut meter)? as u32, self.words.number(&word));
                self.pairs[pair].targets.iter_mut().for_each(|targets| targets.push(target));
            }
        }
        Ok(())
    }

    /// Enlarges the zone of the pair with these cells to include `zone`, and returns the pair's number.
    fn insert(&mut self, cells: Vec<i32>, mut zone: Zone, meter: &mut Meter) -> Result<usize, Stop> {
        let hash = hash(&cells);
        let Some(number) =
            self.index.find(hash, |pair| self.pairs[pair as usize].cells == cells).map(|it| it as usize)
        else {
            let number = self.pairs.len();
            self.product.delay_and_extrapolate(&cells, &mut zone)?;
            self.index.push(hash, number, meter)?;
            self.waiting.push_back(number);
            self.pairs.push(Pair { cells, zone, targets: None, expansions: 0 });
            return Ok(number);
        };
        let pair = &mut self.pairs[number];
        if !pair.zone.includes(&zone) {
            if pair.expansions < WIDENING_DELAY + 2 * zone.dimension() {
                pair.zone.hull(&zone);
            } else {
                pair.zone.widen_to(&zone);
            }
            self.product.delay_and_extrapolate(&pair.cells, &mut pair.zone)?;
            self.waiting.extend(pair.targets.take().map(|_| number));
        }
        Ok(number)
    }
}

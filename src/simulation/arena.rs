//! The product of group and abstraction, explored forwards.
//!
//! Each pair has one zone, the hull of all in which it is reached. The game is solved exactly on
//! whatever is explored, so this changes no verdict, and losses are not cut up along zones' borders.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::product::{Challenge, Product, Timing};
use crate::budget::Exhausted;
use crate::symmetry::Words;
use crate::zone::Zone;

/// A zone that has been expanded this often, and twice more for each clock, is creeping towards a
/// large constant. It then loses the bounds that grow.
const PATIENCE: usize = 16;

/// How many cells are looked at to say why a game is too large.
const SAMPLED_CELLS: usize = 1 << 19;

/// A pair, and the number of the word that sorts a successor into it.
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
    /// The first stands for the initial pair.
    pub pairs: Vec<Pair>,
    /// The word that sorts the initial pair.
    pub initial_word: Vec<u32>,
    pub expanded: u64,
    words: Words,
    numbers: FxHashMap<Vec<i32>, usize>,
    waiting: VecDeque<usize>,
}

impl<'a> Arena<'a> {
    pub fn new(product: Product<'a>) -> Self {
        let (mut cells, mut zone) = (product.initial_pair(), Zone::origin(product.dimension()));
        let initial_word = product.sort(&mut cells, &mut zone);
        let (pairs, words, numbers, waiting) = Default::default();
        let mut arena = Self { product, pairs, initial_word, expanded: 0, words, numbers, waiting };
        arena.admit(cells, zone);
        arena
    }

    /// Expands at most so many zones, and says whether the product is complete.
    pub fn explore(&mut self, zones: u64) -> Result<bool, Exhausted> {
        for _ in 0..zones {
            let Some(pair) = self.waiting.pop_front() else { break };
            self.expand(pair)?;
            self.product.check()?;
            self.product.budget.spend(1)?;
        }
        Ok(self.waiting.is_empty())
    }

    /// The timing and the challenges of a pair.
    pub fn position(&mut self, pair: usize) -> Result<(Timing, Vec<Challenge>), Exhausted> {
        let Pair { cells, zone, .. } = &self.pairs[pair];
        Ok((self.product.enter(cells), self.product.challenges(zone)?))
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

    fn expand(&mut self, pair: usize) -> Result<(), Exhausted> {
        self.expanded += 1;
        self.pairs[pair].expansions += 1;
        // A successor that enlarges this very zone takes the targets away again.
        self.pairs[pair].targets = Some(Vec::new());
        let mut rounds = 0;
        for challenge in self.position(pair)?.1 {
            for answer in &challenge.answers {
                rounds += 1;
                self.product.tick(rounds)?;
                let mut zone =
                    challenge.after(answer, &challenge.zone).expect("an answer can be taken somewhere");
                let mut cells = answer.pair.clone();
                let word = self.product.sort(&mut cells, &mut zone);
                let target = (self.admit(cells, zone) as u32, self.words.number(&word));
                self.pairs[pair].targets.iter_mut().for_each(|targets| targets.push(target));
            }
        }
        Ok(())
    }

    /// Lets a pair's zone include one in which it is entered, and gives the pair.
    fn admit(&mut self, cells: Vec<i32>, mut zone: Zone) -> usize {
        match self.numbers.entry(cells) {
            Entry::Vacant(new) => {
                self.product.widen(new.key(), &mut zone);
                self.waiting.push_back(self.pairs.len());
                self.pairs.push(Pair { cells: new.key().clone(), zone, targets: None, expansions: 0 });
                *new.insert(self.pairs.len() - 1)
            }
            Entry::Occupied(known) => {
                let pair = &mut self.pairs[*known.get()];
                if !pair.zone.includes(&zone) {
                    if pair.expansions < PATIENCE + 2 * zone.dimension() {
                        pair.zone.hull(&zone);
                    } else {
                        pair.zone.give_way_to(&zone);
                    }
                    self.product.widen(&pair.cells, &mut pair.zone);
                    self.waiting.extend(pair.targets.take().map(|_| *known.get()));
                }
                *known.get()
            }
        }
    }
}

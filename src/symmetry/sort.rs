//! Finds a state's representative by sorting each family's members. Every swap that the sort makes
//! is a generator, so their sequence, a *word*, is the permutation in the form that a certificate has.

use std::hash::{Hash, Hasher};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHasher};
use ttsb_check::format::Generator;

use super::cells::{exchange, permuted};
use super::group::Symmetry;
use crate::zone::{Dbm, Word};

/// How the states of a list of processes are laid out: every variable, then each process's location.
pub(crate) trait StateShape {
    fn variables(&self) -> usize;

    fn processes(&self) -> &[u32];

    /// For each clock of the network, its number in zones, or 0 if it has none.
    fn clock_numbers(&self) -> &[u32];
}

/// A generator, as it acts on the cells and clocks of the machines' states.
#[derive(Default)]
struct Exchange {
    cells: Vec<(usize, usize)>,
    holders: Vec<usize>,
    identities: (i32, i32),
    clocks: Vec<(usize, usize)>,
}

/// The cells and clocks that belong to one member of a family.
struct Member {
    /// Its cells, each with whether it holds an identity.
    cells: Vec<(usize, bool)>,
    clocks: Vec<usize>,
    identity: i32,
}

struct Family {
    first_generator: usize,
    members: Vec<Member>,
    /// The holders that belong to no member.
    common_holders: Vec<usize>,
}

#[derive(Default)]
pub(crate) struct Sorter {
    generators: Vec<Generator>,
    exchanges: Vec<Exchange>,
    families: Vec<Family>,
    identities: Vec<i32>,
}

impl Sorter {
    /// For states that are the concatenation of those of the machines.
    pub fn new(symmetry: &Symmetry, machines: &[&impl StateShape]) -> Self {
        let generators = symmetry.generators().cloned().collect_vec();
        let exchanges = generators.iter().map(|generator| Exchange::new(generator, machines)).collect_vec();
        let mut first_generator = 0;
        let families = symmetry.families.iter().map(|family| {
            let start = first_generator;
            first_generator += family.generators.len();
            Family::new(start, &exchanges[start..first_generator])
        });
        let identities =
            exchanges.iter().flat_map(|e| [e.identities.0, e.identities.1]).sorted().dedup().collect();
        Self { families: families.collect(), generators, exchanges, identities }
    }

    pub fn is_trivial(&self) -> bool {
        self.families.is_empty()
    }

    /// Sorts the cells, and gives the word that does so. `places` has each clock's place in the
    /// zone, or 0 if it is not there.
    pub fn sort<W: Word>(&self, cells: &mut [i32], zone: &Dbm<W>, places: &[u32], word: &mut Vec<u32>) {
        word.clear();
        for family in &self.families {
            let places = self
                .sources(word, places.len())
                .into_iter()
                .map(|clock| places[clock as usize])
                .collect_vec();
            let key = |member| (self.discrete_key(family, member, cells), clock_key(member, zone, &places));
            let mut keys = family.members.iter().map(key).collect_vec();
            let start = word.len();
            insertion_sort(&mut keys, family.first_generator, word);
            self.apply(&word[start..], cells);
        }
    }

    fn discrete_key(&self, family: &Family, member: &Member, cells: &[i32]) -> u64 {
        let mut hasher = FxHasher::default();
        for &(cell, holds) in &member.cells {
            let value = cells[cell];
            if holds && self.identities.binary_search(&value).is_ok() {
                (value == member.identity, ()).hash(&mut hasher);
            } else {
                (i64::from(value) << 2 | 2).hash(&mut hasher);
            }
        }
        for (index, &holder) in family.common_holders.iter().enumerate() {
            if cells[holder] == member.identity {
                (index + 1).hash(&mut hasher);
            }
        }
        hasher.finish()
    }

    pub fn apply<'w>(&self, word: impl IntoIterator<Item = &'w u32>, cells: &mut [i32]) {
        for step in word.into_iter().map(|&generator| &self.exchanges[generator as usize]) {
            step.cells.iter().for_each(|&(a, b)| cells.swap(a, b));
            step.holders.iter().for_each(|&holder| cells[holder] = exchange(cells[holder], step.identities));
        }
    }

    /// For each clock, the clock whose value it has once the word is applied.
    pub fn sources(&self, word: &[u32], dimension: usize) -> Vec<u32> {
        let mut sources = Vec::from_iter(0..dimension as u32);
        for &generator in word {
            self.exchanges[generator as usize].clocks.iter().for_each(|&(a, b)| sources.swap(a, b));
        }
        sources
    }

    /// Writes the bounds, over `clocks`, of the image of a zone under the word. Returns for each of
    /// those clocks the place in `zone` that it came from, as [`Dbm::project`] takes it.
    pub fn permute<W: Word>(
        &self,
        word: &[u32],
        zone: &Dbm<W>,
        places: &[u32],
        clocks: &[u32],
        bounds: &mut Vec<W>,
    ) -> Vec<(u32, W)> {
        let former = self.sources(word, places.len());
        let source = |&clock: &u32| (places[former[clock as usize] as usize], W::narrow(0));
        let sources = clocks.iter().map(source).collect_vec();
        zone.project(&sources, bounds);
        sources
    }

    /// The process that the word takes to this one.
    pub fn original_process(&self, word: &[u32], process: u32) -> u32 {
        self.original(word, process, |generator| &generator.processes)
    }

    pub fn original_channel(&self, word: &[u32], channel: u32) -> u32 {
        self.original(word, channel, |generator| &generator.channels)
    }

    fn original(&self, word: &[u32], item: u32, pairs: impl Fn(&Generator) -> &[(u32, u32)]) -> u32 {
        let pairs = word.iter().rev().flat_map(|&generator| pairs(&self.generators[generator as usize]));
        permuted(item, pairs)
    }

    /// The cells that the word takes to these.
    pub fn original_cells(&self, word: &[u32], cells: &[i32]) -> Vec<i32> {
        let mut original = cells.to_vec();
        self.apply(word.iter().rev(), &mut original);
        original
    }

    /// A short word for the permutation `first` followed by `second`.
    pub fn compose(&self, first: &[u32], second: &[u32]) -> Vec<u32> {
        let mut word = Vec::new();
        for family in &self.families {
            let mut order = Vec::from_iter(0..family.members.len());
            let own =
                first.iter().chain(second).filter_map(|&g| (g as usize).checked_sub(family.first_generator));
            own.filter(|&i| i + 1 < family.members.len()).for_each(|i| order.swap(i, i + 1));
            let mut destinations = vec![0; order.len()];
            order.iter().enumerate().for_each(|(destination, &member)| destinations[member] = destination);
            insertion_sort(&mut destinations, family.first_generator, &mut word);
        }
        word
    }
}

fn insertion_sort<K: Ord>(keys: &mut [K], first_generator: usize, word: &mut Vec<u32>) {
    for next in 1..keys.len() {
        for i in (0..next).rev() {
            if keys[i] <= keys[i + 1] {
                break;
            }
            keys.swap(i, i + 1);
            word.push((first_generator + i) as u32);
        }
    }
}

/// A member's sort key: for each of its active clocks, its rank among the zone's clocks, then its bounds.
fn clock_key<W: Word>(
    member: &Member,
    zone: &Dbm<W>,
    places: &[u32],
) -> smallvec::SmallVec<[(i32, W, W, i64); 2]> {
    let active = member.clocks.iter().map(|&clock| places[clock] as usize).filter(|&place| place != 0);
    let key = |clock| {
        let (mut rank, mut spread) = (0, 0i64);
        for other in 0..zone.dimension() {
            let (above, below) = (zone.get(clock, other), zone.get(other, clock));
            rank += i32::from(above <= W::ZERO) - i32::from(below <= W::ZERO);
            spread = spread.wrapping_add(above.widen()).wrapping_sub(below.widen().wrapping_mul(3));
        }
        (rank, zone.get(0, clock), zone.get(clock, 0), spread)
    };
    active.map(key).collect()
}

impl Exchange {
    fn new(generator: &Generator, machines: &[&impl StateShape]) -> Self {
        let mut this = Self { identities: generator.identities, ..Self::default() };
        let mut offset = 0;
        for machine in machines {
            let variable = |variable: u32| offset + variable as usize;
            let location = |p| {
                machine.processes().iter().position(|&q| q == p).map(|at| offset + machine.variables() + at)
            };
            let clock = |clock: u32| {
                Some(machine.clock_numbers()[clock as usize] as usize).filter(|&number| number != 0)
            };
            this.cells.extend(generator.processes.iter().filter_map(|&(a, b)| location(a).zip(location(b))));
            this.cells.extend(generator.variables.iter().map(|&(a, b)| (variable(a), variable(b))));
            this.holders.extend(generator.holding_variables.iter().copied().map(variable));
            this.clocks.extend(generator.clocks.iter().filter_map(|&(a, b)| clock(a).zip(clock(b))));
            offset += machine.variables() + machine.processes().len();
        }
        this
    }
}

impl Family {
    fn new(first_generator: usize, exchanges: &[Exchange]) -> Self {
        // The first member has what the first generator moves and no other does.
        let own = |pairs: fn(&Exchange) -> &[(usize, usize)]| {
            let moved_later = exchanges[1..].iter().flat_map(pairs).flat_map(|&(a, b)| [a, b]).collect_vec();
            let unmoved =
                |&(a, b): &(usize, usize)| [a, b].into_iter().find(|item| !moved_later.contains(item));
            pairs(&exchanges[0]).iter().filter_map(unmoved).collect_vec()
        };
        let holders = &exchanges[0].holders;
        let (a, b) = exchanges[0].identities;
        let mut members = vec![Member {
            cells: own(|e| &e.cells).into_iter().map(|cell| (cell, holders.contains(&cell))).collect(),
            clocks: own(|e| &e.clocks),
            identity: if exchanges.get(1).is_some_and(|next| exchange(a, next.identities) != a) {
                b
            } else {
                a
            },
        }];
        for step in exchanges {
            let last = &members[members.len() - 1];
            members.push(Member {
                cells: last.cells.iter().map(|&(cell, holds)| (permuted(cell, &step.cells), holds)).collect(),
                clocks: last.clocks.iter().map(|&clock| permuted(clock, &step.clocks)).collect(),
                identity: exchange(last.identity, step.identities),
            });
        }
        let is_moved = |cell: &usize| {
            exchanges.iter().flat_map(|e| &e.cells).any(|pair| pair.0 == *cell || pair.1 == *cell)
        };
        Self {
            first_generator,
            members,
            common_holders: holders.iter().copied().filter(|cell| !is_moved(cell)).collect(),
        }
    }
}

/// The words that a search has used, each with a number.
#[derive(Default)]
pub(crate) struct Words {
    pub list: Vec<Vec<u32>>,
    numbers: FxHashMap<Vec<u32>, u32>,
}

impl Words {
    /// `None` for the empty word, which needs no hint.
    pub fn number(&mut self, word: &[u32]) -> Option<u32> {
        if word.is_empty() {
            return None;
        }
        Some(self.numbers.get(word).copied().unwrap_or_else(|| {
            self.list.push(word.to_vec());
            *self.numbers.entry(word.to_vec()).or_insert(self.list.len() as u32 - 1)
        }))
    }
}

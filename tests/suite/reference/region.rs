//! Clock regions, extended with the differences of clocks that are compared with each other.

use std::cell::RefCell;
use std::collections::BTreeMap;

const LARGEST_CONSTANT: i64 = 100;

/// `left - right < limit`, or `<=` if not strict. Clock 0 is the constant zero.
#[derive(Clone, Copy)]
pub struct Bound {
    pub left: usize,
    pub right: usize,
    pub strict: bool,
    pub limit: i32,
}

/// A real number is kept in halves: `2n` for the integer `n`, `2n + 1` for all between it and the next.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Region {
    clocks: Vec<Reading>,
    differences: Vec<i16>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Reading {
    halves: i16,
    /// The order of the fractional parts, from 1. It is 0 for an integer or above the ceiling.
    rank: u8,
}

/// The constants up to which regions tell values apart. A clock that nobody reads has -1.
#[derive(Clone, PartialEq)]
struct Ceilings {
    clocks: Vec<i64>,
    differences: BTreeMap<(usize, usize), i64>,
}

pub struct Regions {
    used: Ceilings,
    needed: RefCell<Ceilings>,
}

/// Repeats `work` on finer regions until they decide every constraint that it asks about.
pub fn with_regions<T>(clocks: usize, work: impl Fn(&Regions) -> Option<T>) -> Option<T> {
    let mut used = Ceilings { clocks: vec![-1; clocks], differences: BTreeMap::new() };
    while used.clocks.iter().chain(used.differences.values()).all(|&c| c <= LARGEST_CONSTANT) {
        let regions = Regions { needed: RefCell::new(used.clone()), used };
        let result = work(&regions);
        if !regions.too_coarse() {
            return result;
        }
        used = regions.needed.into_inner();
    }
    None
}

impl Regions {
    pub fn too_coarse(&self) -> bool {
        *self.needed.borrow() != self.used
    }

    pub fn zero(&self) -> Region {
        let clocks = (0..self.used.clocks.len()).map(|x| Reading { halves: self.top(x).min(0), rank: 0 });
        Region { clocks: clocks.collect(), differences: vec![0; self.used.differences.len()] }
    }

    pub fn satisfies(&self, region: &Region, bound: Bound) -> bool {
        let limit = i64::from(bound.limit);
        let halves = match (bound.left, bound.right) {
            (x, y) if x == y => 0,
            (x, 0) => self.read(region, x, limit.abs()),
            (0, y) => -self.read(region, y, limit.abs()),
            (x, y) if x < y => self.read_difference(region, (x, y), limit.abs()),
            (x, y) => -self.read_difference(region, (y, x), limit.abs()),
        };
        if bound.strict { halves < 2 * limit } else { halves <= 2 * limit }
    }

    /// The value of a clock in halves, and whether it is within the clock's ceiling.
    pub fn reading(&self, region: &Region, x: usize) -> (i64, bool) {
        (self.read(region, x, 0), region.clocks[x].halves != self.top(x))
    }

    /// Asks for regions that tell more of a clock's values apart.
    pub fn raise_ceiling(&self, x: usize) {
        self.needed.borrow_mut().clocks[x] = self.used.clocks[x] * 3 / 2 + 2;
    }

    pub fn assign(&self, region: &Region, assignments: &[(usize, i32)]) -> Region {
        let mut region = region.clone();
        for &(x, value) in assignments {
            let value = i64::from(value);
            for (index, (&(left, right), &ceiling)) in self.used.differences.iter().enumerate() {
                if x == left || x == right {
                    let (other, sign) = if x == left { (right, 1) } else { (left, -1) };
                    let halves = sign * (2 * value - self.read(&region, other, value + ceiling));
                    region.differences[index] = halves.clamp(-2 * ceiling - 1, 2 * ceiling + 1) as i16;
                }
            }
            region.clocks[x] = Reading { halves: (2 * value).min(self.top(x).into()) as i16, rank: 0 };
        }
        self.normalised(region)
    }

    /// Every region that setting `x` to some real leads to, unless `x` is in a difference.
    pub fn assign_any(&self, region: &Region, x: usize) -> Option<Vec<Region>> {
        if self.used.differences.keys().any(|&(left, right)| x == left || x == right) {
            return None;
        }
        let mut spread = region.clone();
        spread.clocks.iter_mut().for_each(|reading| reading.rank *= 2);
        let above_all = spread.clocks.iter().map(|reading| reading.rank).max()? + 1;
        let mut all = Vec::new();
        for halves in 0..=self.top(x) {
            for rank in if halves % 2 == 0 { 0..=0 } else { 1..=above_all } {
                spread.clocks[x] = Reading { halves, rank };
                all.push(self.normalised(spread.clone()));
            }
        }
        all.dedup();
        Some(all)
    }

    /// Whether a small enough positive delay stays in the region.
    pub fn lasts(&self, region: &Region) -> bool {
        region.clocks.iter().all(|reading| reading.halves % 2 != 0)
    }

    /// The next region in time. The last one is followed by itself.
    pub fn later(&self, region: &Region) -> Region {
        let mut next = region.clone();
        let highest = region.clocks.iter().map(|reading| reading.rank).max().unwrap_or(0);
        let lasts = self.lasts(region);
        for Reading { halves, rank } in &mut next.clocks {
            if *halves % 2 == 0 {
                (*halves, *rank) = (*halves + 1, 1);
            } else if *rank > 0 && !lasts {
                *rank += 1;
            } else if *rank > 0 && *rank == highest {
                (*halves, *rank) = (*halves + 1, 0);
            }
        }
        self.normalised(next)
    }

    fn top(&self, x: usize) -> i16 {
        (2 * self.used.clocks[x] + 1) as i16
    }

    fn read(&self, region: &Region, x: usize, up_to: i64) -> i64 {
        let needed = &mut self.needed.borrow_mut().clocks[x];
        *needed = up_to.max(*needed);
        region.clocks[x].halves.into()
    }

    fn read_difference(&self, region: &Region, pair: (usize, usize), up_to: i64) -> i64 {
        let differences = &mut self.needed.borrow_mut().differences;
        let needed = differences.entry(pair).or_default();
        *needed = up_to.max(*needed);
        let index = self.used.differences.keys().position(|&used| used == pair);
        index.map_or(0, |index| region.differences[index].into())
    }

    /// Closes the gaps between ranks.
    fn normalised(&self, mut region: Region) -> Region {
        let mut taken = 0u128;
        for (x, reading) in region.clocks.iter_mut().enumerate() {
            if reading.halves == self.top(x) {
                reading.rank = 0;
            }
            taken |= 1 << reading.rank;
        }
        for reading in &mut region.clocks {
            reading.rank = ((taken >> 1) & ((1 << reading.rank) - 1)).count_ones() as u8;
        }
        region
    }
}

//! Memoisation of routines, keyed by the values of the cells that they read.
//!
//! Which cell a routine reads next depends only on the values that it has read so far. So its runs form a
//! decision tree, with a test of one cell at each inner node and an outcome at each leaf, and a lookup
//! reads only what the run would read. If memoising a routine costs more than it saves, it is paused for
//! a while.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::network::exact::{Checkpoint, Comparison, ExactState};

/// The cache is cleared when the trees and their outcomes have this many entries.
const CAPACITY: usize = 1 << 19;

/// Estimates of work: to test a cell, to look up a rare value, to store an entry, and to start a lookup.
const TESTING: i64 = 2;
const HASHING: i64 = 12;
const STORING: i64 = 4;
const LOOKUP: i64 = 10;

/// The work that memoising a routine may waste before it is paused, and the most credit that it may build
/// up.
const INITIAL_CREDIT: i64 = 40_000;
const MOST_CREDIT: i64 = 2_000_000;

/// How many runs the first pause lasts. Each further pause is twice as long.
const FIRST_PAUSE: u32 = 2_000;

/// Stands for no entry, and for the cell of a leaf.
const NONE: u32 = u32::MAX;

/// A node of a decision tree, which tests a cell. The value `first` leads to the next entry, and `other`
/// to `other_entry`. In a leaf, `other_entry` is the index of the outcome.
#[derive(Clone, Copy)]
struct Test {
    cell: u32,
    first: i32,
    other: i32,
    other_entry: u32,
}

struct Outcome {
    value: i32,
    work: i64,
    writes: Range<u32>,
    resets: Range<u32>,
    comparisons: Range<u32>,
}

#[derive(Clone, Copy)]
struct Profile {
    root: u32,
    /// The work saved, less the work lost.
    balance: i64,
    pause: u32,
    next_pause: u32,
}

#[derive(Default)]
struct Trees {
    tests: Vec<Test>,
    /// The child of a test for each value other than its first two.
    rare: FxHashMap<(u32, i32), u32>,
    outcomes: Vec<Outcome>,
    assignments: Vec<(u32, i32)>,
    comparisons: Vec<Comparison>,
}

#[derive(Default)]
pub(super) struct Memo {
    /// By the number of the routine.
    profiles: Vec<Profile>,
    trees: Trees,
}

pub(super) enum Lookup {
    /// The memoised value. The routine's effects have been applied to the state.
    Found(i32),
    Missing(Miss),
    Skipped,
}

/// Where a lookup missed: after `depth` tests, of which `test` is the last.
pub(super) struct Miss {
    routine: u32,
    test: u32,
    depth: usize,
}

impl Memo {
    #[inline]
    pub fn look_up(&mut self, routine: u32, state: &mut ExactState) -> Lookup {
        if self.profiles.len() <= routine as usize {
            let initial = Profile { root: NONE, balance: INITIAL_CREDIT, pause: 0, next_pause: FIRST_PAUSE };
            self.profiles.resize(routine as usize + 1, initial);
        }
        let (profile, trees) = (&mut self.profiles[routine as usize], &self.trees);
        if profile.pause > 0 {
            profile.pause -= 1;
            return Lookup::Skipped;
        }
        let (mut at, mut depth, mut cost) = (profile.root, 0, LOOKUP);
        let mut last = NONE;
        let cells = state.cells.as_slice();
        while let Some(test) = trees.tests.get(at as usize) {
            let Some(&value) = cells.get(test.cell as usize) else {
                let outcome = &trees.outcomes[test.other_entry as usize];
                cost += TESTING * depth as i64;
                profile.credit(outcome.work - cost);
                state.meter.note(cost as u64);
                trees.replay(outcome, state);
                return Lookup::Found(outcome.value);
            };
            (last, depth) = (at, depth + 1);
            at = if value == test.first {
                at + 1
            } else if value == test.other {
                test.other_entry
            } else {
                cost += HASHING;
                trees.rare.get(&(at, value)).copied().unwrap_or(NONE)
            };
        }
        profile.credit(-cost - TESTING * depth as i64);
        Lookup::Missing(Miss { routine, test: last, depth })
    }

    /// Memoises the run that has changed `state` since the checkpoint.
    pub fn fill(
        &mut self,
        miss: Miss,
        reads: &[(u32, i32)],
        state: &ExactState,
        checkpoint: Checkpoint,
        value: i32,
        work: u64,
    ) {
        let (writes, resets, comparisons) = (
            &state.journal[checkpoint[0]..],
            &state.resets[checkpoint[1]..],
            &state.comparisons[checkpoint[2]..],
        );
        let effects = writes.len() + resets.len() + comparisons.len();
        let (known, new) = reads.split_at(miss.depth);
        let (profile, trees) = (&mut self.profiles[miss.routine as usize], &mut self.trees);
        profile.credit(-STORING * (new.len() + effects + 8) as i64 - work as i64 / 8);
        if new.len() + effects > CAPACITY / 16 {
            return;
        }
        if trees.size() > CAPACITY {
            *trees = Trees::default();
            return self.profiles.iter_mut().for_each(|profile| profile.root = NONE);
        }
        let entry = trees.tests.len() as u32;
        match (known.last(), trees.tests.get_mut(miss.test as usize)) {
            (Some(&(cell, value)), Some(test)) => {
                debug_assert_eq!(cell, test.cell);
                if test.other_entry == NONE {
                    (test.other, test.other_entry) = (value, entry);
                } else {
                    trees.rare.insert((miss.test, value), entry);
                }
            }
            _ => profile.root = entry,
        }
        let tests = new.iter().map(|&(cell, first)| Test { cell, first, other: first, other_entry: NONE });
        let leaf = Test { cell: NONE, first: 0, other: 0, other_entry: trees.outcomes.len() as u32 };
        trees.tests.extend(tests.chain([leaf]));
        let writes = writes.iter().map(|&(cell, _)| (cell, state.cells[cell as usize]));
        trees.outcomes.push(Outcome {
            value,
            work: work as i64 - TESTING * effects as i64,
            writes: append(&mut trees.assignments, writes),
            resets: append(&mut trees.assignments, resets.iter().copied()),
            comparisons: append(&mut trees.comparisons, comparisons.iter().copied()),
        });
    }
}

impl Profile {
    #[inline(always)]
    fn credit(&mut self, gain: i64) {
        self.balance = (self.balance + gain).min(MOST_CREDIT);
        if self.balance < 0 {
            (self.balance, self.pause) = (INITIAL_CREDIT, self.next_pause);
            self.next_pause = self.next_pause.saturating_mul(2);
        }
    }
}

impl Trees {
    fn size(&self) -> usize {
        self.tests.len() + 3 * self.outcomes.len() + self.assignments.len() / 2 + self.comparisons.len()
    }

    #[inline(always)]
    fn replay(&self, outcome: &Outcome, state: &mut ExactState) {
        if outcome.writes.start < outcome.resets.end {
            part(&self.assignments, &outcome.writes)
                .iter()
                .for_each(|&(cell, value)| state.write(cell, value));
            state.resets.extend_from_slice(part(&self.assignments, &outcome.resets));
        }
        if !outcome.comparisons.is_empty() {
            state.comparisons.extend_from_slice(part(&self.comparisons, &outcome.comparisons));
        }
    }
}

fn append<T>(list: &mut Vec<T>, items: impl Iterator<Item = T>) -> Range<u32> {
    let start = list.len() as u32;
    list.extend(items);
    start..list.len() as u32
}

fn part<'l, T>(list: &'l [T], range: &Range<u32>) -> &'l [T] {
    &list[range.start as usize..range.end as usize]
}

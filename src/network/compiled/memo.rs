//! What routines have yielded, by the values that they read.
//!
//! Which cell a routine reads next depends only on the values that it has read so far. So its runs
//! form a tree, with a question at each fork and an outcome at each leaf, and a lookup reads only
//! what the run would read. A routine for which this does not pay is left alone for a while.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::network::evaluate::Marks;
use crate::network::{Comparison, Evaluator};

/// When the trees and their outcomes have so many entries, all is forgotten.
const CAPACITY: usize = 1 << 19;

/// Estimates of work: to ask a question, to take a rare answer, and to store an entry.
const ASKING: i64 = 2;
const HASHING: i64 = 12;
const STORING: i64 = 4;
const LOOKUP: i64 = 10;

/// The work that a routine may lose before it is first left alone, and the most that it may save up.
const ALLOWANCE: i64 = 40_000;
const MOST_SAVED: i64 = 2_000_000;

/// The runs for which it is then left alone. Each further time they are twice as many.
const FIRST_PAUSE: u32 = 2_000;

/// Stands for no entry, and for the cell of a leaf.
const NONE: u32 = u32::MAX;

/// The value of a cell. The first answer leads to the next entry, and the second to `other_entry`.
/// In a leaf, `other_entry` is the outcome.
#[derive(Clone, Copy)]
struct Question {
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
struct Account {
    root: u32,
    /// The work saved, less the work lost.
    balance: i64,
    pause: u32,
    next_pause: u32,
}

#[derive(Default)]
struct Trees {
    questions: Vec<Question>,
    /// Where a question's further answers lead.
    rare: FxHashMap<(u32, i32), u32>,
    outcomes: Vec<Outcome>,
    assignments: Vec<(u32, i32)>,
    comparisons: Vec<Comparison>,
}

#[derive(Default)]
pub(super) struct Memo {
    /// By the number of the routine.
    accounts: Vec<Account>,
    trees: Trees,
}

pub(super) enum Lookup {
    /// Its effects are on the state.
    Found(i32),
    Missing(Gap),
    Skipped,
}

/// Where a tree lacks a branch: after so many questions, of which `question` is the last.
pub(super) struct Gap {
    routine: u32,
    question: u32,
    depth: usize,
}

impl Memo {
    #[inline]
    pub fn look_up(&mut self, routine: u32, state: &mut Evaluator) -> Lookup {
        if self.accounts.len() <= routine as usize {
            let opening = Account { root: NONE, balance: ALLOWANCE, pause: 0, next_pause: FIRST_PAUSE };
            self.accounts.resize(routine as usize + 1, opening);
        }
        let (account, trees) = (&mut self.accounts[routine as usize], &self.trees);
        if account.pause > 0 {
            account.pause -= 1;
            return Lookup::Skipped;
        }
        let (mut at, mut depth, mut cost) = (account.root, 0, LOOKUP);
        let mut last = NONE;
        let cells = state.cells.as_slice();
        while let Some(question) = trees.questions.get(at as usize) {
            let Some(&value) = cells.get(question.cell as usize) else {
                let outcome = &trees.outcomes[question.other_entry as usize];
                cost += ASKING * depth as i64;
                account.book(outcome.work - cost);
                state.meter.note(cost as u64);
                trees.replay(outcome, state);
                return Lookup::Found(outcome.value);
            };
            (last, depth) = (at, depth + 1);
            at = if value == question.first {
                at + 1
            } else if value == question.other {
                question.other_entry
            } else {
                cost += HASHING;
                trees.rare.get(&(at, value)).copied().unwrap_or(NONE)
            };
        }
        account.book(-cost - ASKING * depth as i64);
        Lookup::Missing(Gap { routine, question: last, depth })
    }

    /// Remembers the run that has changed `state` since `marks`.
    pub fn fill(
        &mut self,
        gap: Gap,
        reads: &[(u32, i32)],
        state: &Evaluator,
        marks: Marks,
        value: i32,
        work: u64,
    ) {
        let (writes, resets, comparisons) =
            (&state.journal[marks[0]..], &state.resets[marks[1]..], &state.comparisons[marks[2]..]);
        let effects = writes.len() + resets.len() + comparisons.len();
        let (known, new) = reads.split_at(gap.depth);
        let (account, trees) = (&mut self.accounts[gap.routine as usize], &mut self.trees);
        account.book(-STORING * (new.len() + effects + 8) as i64 - work as i64 / 8);
        if new.len() + effects > CAPACITY / 16 {
            return;
        }
        if trees.size() > CAPACITY {
            *trees = Trees::default();
            return self.accounts.iter_mut().for_each(|account| account.root = NONE);
        }
        let entry = trees.questions.len() as u32;
        match (known.last(), trees.questions.get_mut(gap.question as usize)) {
            (Some(&(cell, answer)), Some(question)) => {
                debug_assert_eq!(cell, question.cell);
                if question.other_entry == NONE {
                    (question.other, question.other_entry) = (answer, entry);
                } else {
                    trees.rare.insert((gap.question, answer), entry);
                }
            }
            _ => account.root = entry,
        }
        let questions =
            new.iter().map(|&(cell, first)| Question { cell, first, other: first, other_entry: NONE });
        let leaf = Question { cell: NONE, first: 0, other: 0, other_entry: trees.outcomes.len() as u32 };
        trees.questions.extend(questions.chain([leaf]));
        let writes = writes.iter().map(|&(cell, _)| (cell, state.cells[cell as usize]));
        trees.outcomes.push(Outcome {
            value,
            work: work as i64 - ASKING * effects as i64,
            writes: append(&mut trees.assignments, writes),
            resets: append(&mut trees.assignments, resets.iter().copied()),
            comparisons: append(&mut trees.comparisons, comparisons.iter().copied()),
        });
    }
}

impl Account {
    #[inline(always)]
    fn book(&mut self, gain: i64) {
        self.balance = (self.balance + gain).min(MOST_SAVED);
        if self.balance < 0 {
            (self.balance, self.pause) = (ALLOWANCE, self.next_pause);
            self.next_pause = self.next_pause.saturating_mul(2);
        }
    }
}

impl Trees {
    fn size(&self) -> usize {
        self.questions.len() + 3 * self.outcomes.len() + self.assignments.len() / 2 + self.comparisons.len()
    }

    #[inline(always)]
    fn replay(&self, outcome: &Outcome, state: &mut Evaluator) {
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

//! The zones of one discrete state, of which none includes another.
//!
//! A few are scanned, behind their signatures. Many are sorted into balanced trees, in which each
//! fork has the greatest and the least of every bound below it, so that a search passes most by.
//! A tree is built once; the newest zones wait in a list, and trees of like size are joined.

use super::tables::Matrices;
use crate::zone::{Word, included, signature};

/// How many zones are scanned before a tree is made of them.
const CROWDED: usize = 96;
const LEAF: usize = 24;

/// How many zones are looked at to choose the bound by which a fork divides them.
const SAMPLE: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    signature: u64,
    pub zone: u32,
    pub node: u32,
}

pub(super) enum Bucket<W> {
    Empty,
    One(Entry),
    Few(Vec<Entry>),
    Many(Box<Forest<W>>),
}

pub(super) struct Forest<W> {
    /// The oldest and largest first.
    trees: Vec<Tree<W>>,
    newest: Vec<Entry>,
}

struct Tree<W> {
    entries: Vec<Entry>,
    /// Each before those below it.
    forks: Vec<Fork>,
    /// A matrix for each fork.
    greatest: Vec<W>,
    least: Vec<W>,
}

struct Fork {
    /// The first fork that is not below it.
    next: u32,
    /// Its entries, if it is a leaf. The end moves down when one is dropped.
    start: u32,
    end: u32,
}

/// A zone that is compared with those of a bucket.
struct Newcomer<'z, W> {
    bounds: &'z [W],
    signature: u64,
    matrices: &'z Matrices<W>,
}

impl Entry {
    pub fn new<W: Word>(bounds: &[W], zone: u32, node: u32) -> Self {
        Self { signature: signature(bounds), zone, node }
    }
}

impl<W: Word> Bucket<W> {
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        let (trees, list) = match self {
            Self::Empty => (&[][..], &[][..]),
            Self::One(entry) => (&[][..], std::slice::from_ref(entry)),
            Self::Few(entries) => (&[][..], &entries[..]),
            Self::Many(forest) => (&forest.trees[..], &forest.newest[..]),
        };
        trees.iter().flat_map(Tree::entries).chain(list)
    }

    #[inline]
    pub fn covers(&self, bounds: &[W], matrices: &Matrices<W>) -> bool {
        let newcomer = |signature| Newcomer { bounds, signature, matrices };
        match self {
            Self::Empty => false,
            Self::One(entry) => included(bounds, matrices.get(entry.zone)),
            Self::Few(entries) => {
                newcomer(if entries.len() > 2 { signature(bounds) } else { 0 }).is_covered_by(entries)
            }
            Self::Many(forest) => {
                let newcomer = newcomer(signature(bounds));
                newcomer.is_covered_by(&forest.newest)
                    || forest.trees.iter().rev().any(|tree| tree.covers(&newcomer))
            }
        }
    }

    /// Adds a zone that is not covered, and moves those that it includes to `dropped`.
    #[inline]
    pub fn insert(&mut self, entry: Entry, matrices: &Matrices<W>, dropped: &mut Vec<Entry>) {
        let newcomer = Newcomer { bounds: matrices.get(entry.zone), signature: entry.signature, matrices };
        match self {
            Self::Empty => *self = Self::One(entry),
            Self::One(old) => {
                let is_kept = newcomer.sift(&mut [*old], dropped) == 1;
                *self = if is_kept { Self::Few(vec![*old, entry]) } else { Self::One(entry) };
            }
            Self::Few(entries) => {
                let kept = newcomer.sift(entries, dropped);
                entries.truncate(kept);
                entries.push(entry);
                if entries.len() > CROWDED {
                    let trees = vec![Tree::new(std::mem::take(entries), matrices)];
                    *self = Self::Many(Box::new(Forest { trees, newest: Vec::new() }));
                }
            }
            Self::Many(forest) => forest.insert(entry, &newcomer, dropped),
        }
    }
}

impl<W: Word> Newcomer<'_, W> {
    #[inline]
    fn is_covered_by(&self, entries: &[Entry]) -> bool {
        entries.iter().rev().any(|entry| {
            self.signature & !entry.signature == 0 && included(self.bounds, self.matrices.get(entry.zone))
        })
    }

    /// Moves the zones that it does not include to the front, and says how many they are.
    #[inline]
    fn sift(&self, entries: &mut [Entry], dropped: &mut Vec<Entry>) -> usize {
        let mut kept = entries.len();
        for index in (0..kept).rev() {
            let entry = entries[index];
            if entry.signature & !self.signature == 0 && included(self.matrices.get(entry.zone), self.bounds)
            {
                kept -= 1;
                entries[index] = entries[kept];
                dropped.push(entry);
            }
        }
        kept
    }
}

impl<W: Word> Forest<W> {
    fn insert(&mut self, entry: Entry, newcomer: &Newcomer<W>, dropped: &mut Vec<Entry>) {
        self.trees.iter_mut().for_each(|tree| tree.sift(newcomer, dropped));
        let kept = newcomer.sift(&mut self.newest, dropped);
        self.newest.truncate(kept);
        self.newest.push(entry);
        if self.newest.len() > CROWDED / 2 {
            let mut entries = std::mem::take(&mut self.newest);
            while let Some(tree) = self.trees.pop_if(|tree| tree.entries.len() <= 3 * entries.len()) {
                entries.extend(tree.entries());
            }
            self.trees.push(Tree::new(entries, newcomer.matrices));
        }
    }
}

impl<W: Word> Tree<W> {
    fn new(entries: Vec<Entry>, matrices: &Matrices<W>) -> Self {
        let mut tree = Self { entries, forks: Vec::new(), greatest: Vec::new(), least: Vec::new() };
        tree.grow(0, tree.entries.len(), matrices);
        tree
    }

    /// Adds the fork for these entries, and those below it.
    fn grow(&mut self, start: usize, end: usize, matrices: &Matrices<W>) {
        let (fork, first) = (self.forks.len(), matrices.get(self.entries[start].zone));
        let (size, is_leaf) = (first.len(), end - start <= LEAF);
        self.forks.push(Fork { next: 0, start: start as u32, end: if is_leaf { end } else { start } as u32 });
        self.greatest.extend_from_slice(first);
        self.least.extend_from_slice(first);
        if is_leaf {
            for bounds in self.entries[start..end].iter().map(|entry| matrices.get(entry.zone)) {
                combine(&mut self.greatest[fork * size..], bounds, W::max);
                combine(&mut self.least[fork * size..], bounds, W::min);
            }
        } else {
            let middle = start + divide(&mut self.entries[start..end], matrices);
            for (start, end) in [(start, middle), (middle, end)] {
                let child = self.forks.len();
                self.grow(start, end, matrices);
                let (above, below) = self.greatest.split_at_mut(child * size);
                combine(&mut above[fork * size..], &below[..size], W::max);
                let (above, below) = self.least.split_at_mut(child * size);
                combine(&mut above[fork * size..], &below[..size], W::min);
            }
        }
        self.forks[fork].next = self.forks.len() as u32;
    }

    fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.forks.iter().flat_map(|fork| &self.entries[fork.start as usize..fork.end as usize])
    }

    fn covers(&self, newcomer: &Newcomer<W>) -> bool {
        let (size, mut index) = (newcomer.bounds.len(), 0);
        while let Some(fork) = self.forks.get(index) {
            if !included(newcomer.bounds, &self.greatest[index * size..][..size]) {
                index = fork.next as usize;
            } else if newcomer.is_covered_by(&self.entries[fork.start as usize..fork.end as usize]) {
                return true;
            } else {
                index += 1;
            }
        }
        false
    }

    fn sift(&mut self, newcomer: &Newcomer<W>, dropped: &mut Vec<Entry>) {
        let (size, mut index) = (newcomer.bounds.len(), 0);
        while let Some(fork) = self.forks.get_mut(index) {
            if included(&self.least[index * size..][..size], newcomer.bounds) {
                let kept = newcomer.sift(&mut self.entries[fork.start as usize..fork.end as usize], dropped);
                (fork.end, index) = (fork.start + kept as u32, index + 1);
            } else {
                index = fork.next as usize;
            }
        }
    }
}

#[inline(always)]
fn combine<W: Word>(all: &mut [W], more: &[W], pick: impl Fn(W, W) -> W) {
    all.iter_mut().zip(more).for_each(|(all, &more)| *all = pick(*all, more));
}

/// Puts first the zones that are looser in one bound, which is chosen to halve them. Says how many.
fn divide<W: Word>(entries: &mut [Entry], matrices: &Matrices<W>) -> usize {
    let sample: [&[W]; SAMPLE] =
        std::array::from_fn(|i| matrices.get(entries[i * entries.len() / SAMPLE].zone));
    let (mut best, mut looser) = ((0, 0, sample[0][0]), Vec::new());
    for pivot in sample.iter().step_by(SAMPLE / 3) {
        looser.clear();
        looser.resize(pivot.len(), 0u8);
        for zone in sample {
            itertools::izip!(&mut looser, zone, *pivot).for_each(|(count, a, b)| *count += u8::from(a > b));
        }
        let balances = looser.iter().map(|&count| count.min(SAMPLE as u8 - count)).enumerate();
        best = balances.map(|(index, balance)| (balance, index, pivot[index])).fold(best, Ord::max);
    }
    let (_, index, threshold) = best;
    let bound = |entry: &Entry| matrices.get(entry.zone)[index];
    let count = itertools::partition(entries.iter_mut(), |entry| bound(entry) > threshold);
    if count.min(entries.len() - count) > entries.len() / 8 {
        return count;
    }
    entries.select_nth_unstable_by_key(entries.len() / 2, |entry| std::cmp::Reverse(bound(entry)));
    entries.len() / 2
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn a_bucket_does_what_a_plain_list_does() {
        for (seed, size, values) in [(1, 4, 400), (2, 9, 12), (3, 25, 3)] {
            let (mut rng, mut matrices) = (fastrand::Rng::with_seed(seed), Matrices::<i16>::new());
            let (mut bucket, mut list) = (Bucket::Empty, Vec::<(Vec<i16>, u32)>::new());
            let is_within = |a: &[i16], b: &[i16]| a.iter().zip(b).all(|(a, b)| a <= b);
            let (mut covered, mut subsumed) = (0, 0);
            for node in 0..1200 {
                // The sum is nearly fixed, so that most are incomparable.
                let mut bounds = Vec::from_iter((1..size).map(|_| rng.i16(0..values)));
                bounds.push(rng.i16(0..(values * 2).max(20)) - bounds.iter().sum::<i16>());
                if let Some((old, _)) = rng.choice(&list).filter(|_| rng.u8(..4) == 0) {
                    let change = rng.i16(-1..=1);
                    bounds = old.iter().map(|bound| bound + change * rng.i16(0..2)).collect();
                }
                let is_covered = list.iter().any(|(old, _)| is_within(&bounds, old));
                assert_eq!(bucket.covers(&bounds, &matrices), is_covered);
                covered += u32::from(is_covered);
                if !is_covered {
                    let (entry, mut dropped) =
                        (Entry::new(&bounds, matrices.hold(&bounds), node), Vec::new());
                    bucket.insert(entry, &matrices, &mut dropped);
                    let expected = list.extract_if(.., |(old, _)| is_within(old, &bounds)).map(|old| old.1);
                    assert!(expected.eq(dropped.iter().map(|entry| entry.node).sorted()));
                    dropped.iter().for_each(|entry| matrices.release(entry.zone));
                    subsumed += dropped.len();
                    list.push((bounds, node));
                }
            }
            let kept = bucket.entries().map(|entry| (matrices.get(entry.zone).to_vec(), entry.node));
            assert_eq!(kept.sorted_by_key(|entry| entry.1).collect_vec(), list);
            assert!(
                matches!(bucket, Bucket::Many(_)) && covered > 100 && subsumed > 30,
                "{covered} {subsumed}"
            );
            assert!(matrices.count() < list.len() + subsumed / 2);
        }
    }
}

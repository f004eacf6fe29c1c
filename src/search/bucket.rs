//! The zones of one discrete state, of which none includes another.
//!
//! A few are scanned, with a signature as a quick filter. Many are sorted into balanced trees, in which each
//! branch has the greatest and the least of every bound below it, so that a lookup skips most of them.
//! A tree is built once; the newest zones wait in a list, and trees of similar size are merged.

use super::tables::Matrices;
use crate::zone::{Word, included, signature};

/// How many zones are scanned before a tree is made of them.
const MOST_SCANNED: usize = 96;
const LEAF: usize = 24;

/// How many zones are looked at to choose the bound by which a branch divides them.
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
    /// In preorder.
    branches: Vec<Branch>,
    /// A matrix for each branch.
    greatest: Vec<W>,
    least: Vec<W>,
}

struct Branch {
    /// The first branch that is not below it.
    next: u32,
    /// Its entries, if it is a leaf. The end moves down when one is dropped.
    start: u32,
    end: u32,
}

/// A zone that is compared with those of a bucket.
struct Candidate<'z, W> {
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

    /// A node whose zone includes this one.
    #[inline]
    pub fn cover(&self, bounds: &[W], matrices: &Matrices<W>) -> Option<u32> {
        let candidate = |signature| Candidate { bounds, signature, matrices };
        match self {
            Self::Empty => None,
            Self::One(entry) => included(bounds, matrices.get(entry.zone)).then_some(entry.node),
            Self::Few(entries) => {
                candidate(if entries.len() > 2 { signature(bounds) } else { 0 }).cover(entries)
            }
            Self::Many(forest) => {
                let candidate = candidate(signature(bounds));
                let in_trees = || forest.trees.iter().rev().find_map(|tree| tree.cover(&candidate));
                candidate.cover(&forest.newest).or_else(in_trees)
            }
        }
    }

    /// Adds a zone that is not covered, and moves those that it includes to `dropped`.
    #[inline]
    pub fn insert(&mut self, entry: Entry, matrices: &Matrices<W>, dropped: &mut Vec<Entry>) {
        let candidate = Candidate { bounds: matrices.get(entry.zone), signature: entry.signature, matrices };
        match self {
            Self::Empty => *self = Self::One(entry),
            Self::One(old) => {
                let is_kept = candidate.remove_included(&mut [*old], dropped) == 1;
                *self = if is_kept { Self::Few(vec![*old, entry]) } else { Self::One(entry) };
            }
            Self::Few(entries) => {
                let kept = candidate.remove_included(entries, dropped);
                entries.truncate(kept);
                entries.push(entry);
                if entries.len() > MOST_SCANNED {
                    let trees = vec![Tree::new(std::mem::take(entries), matrices)];
                    *self = Self::Many(Box::new(Forest { trees, newest: Vec::new() }));
                }
            }
            Self::Many(forest) => forest.insert(entry, &candidate, dropped),
        }
    }
}

impl<W: Word> Candidate<'_, W> {
    #[inline]
    fn cover(&self, entries: &[Entry]) -> Option<u32> {
        let includes = |entry: &&Entry| {
            self.signature & !entry.signature == 0 && included(self.bounds, self.matrices.get(entry.zone))
        };
        entries.iter().rfind(includes).map(|entry| entry.node)
    }

    /// Moves the zones that it includes to `dropped`, and the others to the front. Returns how many remain.
    #[inline]
    fn remove_included(&self, entries: &mut [Entry], dropped: &mut Vec<Entry>) -> usize {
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
    fn insert(&mut self, entry: Entry, candidate: &Candidate<W>, dropped: &mut Vec<Entry>) {
        self.trees.iter_mut().for_each(|tree| tree.remove_included(candidate, dropped));
        let kept = candidate.remove_included(&mut self.newest, dropped);
        self.newest.truncate(kept);
        self.newest.push(entry);
        if self.newest.len() > MOST_SCANNED / 2 {
            let mut entries = std::mem::take(&mut self.newest);
            while let Some(tree) = self.trees.pop_if(|tree| tree.entries.len() <= 3 * entries.len()) {
                entries.extend(tree.entries());
            }
            self.trees.push(Tree::new(entries, candidate.matrices));
        }
    }
}

impl<W: Word> Tree<W> {
    fn new(entries: Vec<Entry>, matrices: &Matrices<W>) -> Self {
        let mut tree = Self { entries, branches: Vec::new(), greatest: Vec::new(), least: Vec::new() };
        tree.build(0, tree.entries.len(), matrices);
        tree
    }

    /// Adds the branch for these entries, and those below it.
    fn build(&mut self, start: usize, end: usize, matrices: &Matrices<W>) {
        let (branch, first) = (self.branches.len(), matrices.get(self.entries[start].zone));
        let (size, is_leaf) = (first.len(), end - start <= LEAF);
        self.branches.push(Branch {
            next: 0,
            start: start as u32,
            end: if is_leaf { end } else { start } as u32,
        });
        self.greatest.extend_from_slice(first);
        self.least.extend_from_slice(first);
        if is_leaf {
            for bounds in self.entries[start..end].iter().map(|entry| matrices.get(entry.zone)) {
                combine(&mut self.greatest[branch * size..], bounds, W::max);
                combine(&mut self.least[branch * size..], bounds, W::min);
            }
        } else {
            let middle = start + divide(&mut self.entries[start..end], matrices);
            for (start, end) in [(start, middle), (middle, end)] {
                let child = self.branches.len();
                self.build(start, end, matrices);
                let (above, below) = self.greatest.split_at_mut(child * size);
                combine(&mut above[branch * size..], &below[..size], W::max);
                let (above, below) = self.least.split_at_mut(child * size);
                combine(&mut above[branch * size..], &below[..size], W::min);
            }
        }
        self.branches[branch].next = self.branches.len() as u32;
    }

    fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.branches.iter().flat_map(|branch| &self.entries[branch.start as usize..branch.end as usize])
    }

    fn cover(&self, candidate: &Candidate<W>) -> Option<u32> {
        let (size, mut index) = (candidate.bounds.len(), 0);
        while let Some(branch) = self.branches.get(index) {
            if !included(candidate.bounds, &self.greatest[index * size..][..size]) {
                index = branch.next as usize;
            } else if let Some(node) =
                candidate.cover(&self.entries[branch.start as usize..branch.end as usize])
            {
                return Some(node);
            } else {
                index += 1;
            }
        }
        None
    }

    fn remove_included(&mut self, candidate: &Candidate<W>, dropped: &mut Vec<Entry>) {
        let (size, mut index) = (candidate.bounds.len(), 0);
        while let Some(branch) = self.branches.get_mut(index) {
            if included(&self.least[index * size..][..size], candidate.bounds) {
                let kept = candidate
                    .remove_included(&mut self.entries[branch.start as usize..branch.end as usize], dropped);
                (branch.end, index) = (branch.start + kept as u32, index + 1);
            } else {
                index = branch.next as usize;
            }
        }
    }
}

#[inline(always)]
fn combine<W: Word>(all: &mut [W], more: &[W], pick: impl Fn(W, W) -> W) {
    all.iter_mut().zip(more).for_each(|(all, &more)| *all = pick(*all, more));
}

/// Partitions the zones by one bound, chosen to halve them, the looser first. Returns how many those are.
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
    use crate::budget::Budget;

    #[test]
    fn a_bucket_does_what_a_plain_list_does() {
        let budget = Budget::new(None, None, Default::default());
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
                let cover = bucket.cover(&bounds, &matrices);
                assert_eq!(cover.is_some(), is_covered);
                assert!(
                    cover.is_none_or(|cover| list
                        .iter()
                        .any(|old| old.1 == cover && is_within(&bounds, &old.0)))
                );
                covered += u32::from(is_covered);
                if !is_covered {
                    let (entry, mut dropped) =
                        (Entry::new(&bounds, matrices.hold(&bounds, &budget).unwrap(), node), Vec::new());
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

//! The zones of one discrete state, of which none includes another.
//!
//! A few are scanned, with a signature as a quick filter. Many are kept in a k-d tree, in which each subtree
//! has the greatest and the least of every bound below it, so that a lookup skips most of them. A subtree that
//! has grown lopsided is built again, as in a scapegoat tree, so the depth is logarithmic in any order of arrival.

use super::tables::Matrices;
use crate::zone::{Word, included, signature, signature_above};

/// How many zones are scanned before a tree is made of them.
const MOST_SCANNED: usize = 96;
const MOST_IN_LEAF: usize = 64;

/// A branch is lopsided if it has more than so many times the zones of its smaller half.
const LOPSIDED: u32 = 5;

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
    Many(Box<Tree<W>>),
}

/// A zone that has been dropped still counts in `extremes`, `built` and `added`, until the tree is built again.
pub(super) struct Tree<W> {
    /// The greatest of each bound, and then the least.
    extremes: Box<[W]>,
    /// How many zones it was built of, and how many have been added since.
    built: u32,
    added: u32,
    content: Content<W>,
}

enum Content<W> {
    /// A leaf's zones are much alike, so their signatures are taken against the middle of their bounds.
    Leaf { middle: Box<[W]>, entries: Vec<Entry> },
    /// The tighter zones, and the looser.
    Branch(Split<W>, Box<[Tree<W>; 2]>),
}

/// The bound by which a branch divides its zones. One that equals the threshold may be in either half.
#[derive(Clone, Copy)]
struct Split<W> {
    index: usize,
    threshold: W,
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

    /// With the signature that it has in a leaf.
    fn against<W: Word>(self, middle: &[W], matrices: &Matrices<W>) -> Self {
        Self { signature: signature_above(matrices.get(self.zone), middle), ..self }
    }
}

impl<W: Word> Bucket<W> {
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        let (list, mut pending) = match self {
            Self::Empty => (&[][..], Vec::new()),
            Self::One(entry) => (std::slice::from_ref(entry), Vec::new()),
            Self::Few(entries) => (&entries[..], Vec::new()),
            Self::Many(tree) => (&[][..], vec![&**tree]),
        };
        list.iter().chain(std::iter::from_fn(move || next_leaf(&mut pending)).flatten())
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
            Self::Many(tree) => tree.cover(bounds, matrices),
        }
    }

    /// Adds a zone that is not covered, and moves those that it includes to `dropped`. Returns how many leaves
    /// of a tree that took.
    #[inline]
    pub fn insert(&mut self, entry: Entry, matrices: &Matrices<W>, dropped: &mut Vec<Entry>) -> u64 {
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
                    *self = Self::Many(Box::new(Tree::new(entries, matrices)));
                }
            }
            Self::Many(tree) => {
                let leaves = tree.remove_included(candidate.bounds, matrices, dropped);
                // The root is built again whenever it has doubled, since its first zones were no fair sample.
                if tree.has_doubled() {
                    tree.rebuild_with(entry, matrices);
                } else {
                    tree.insert(entry, matrices);
                }
                return leaves;
            }
        }
        0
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

impl<W: Word> Tree<W> {
    /// There must be an entry.
    fn new(entries: &mut [Entry], matrices: &Matrices<W>) -> Self {
        let built = entries.len() as u32;
        if entries.len() > MOST_IN_LEAF {
            let (split, count) = Split::partition(entries, matrices);
            let halves = <[_; 2]>::from(entries.split_at_mut(count)).map(|half| Self::new(half, matrices));
            let mut extremes = halves[0].extremes.clone();
            extend(&mut extremes, halves[1].greatest(), halves[1].least());
            return Self { extremes, built, added: 0, content: Content::Branch(split, Box::new(halves)) };
        }
        let zones = entries.iter().map(|entry| matrices.get(entry.zone));
        let mut extremes = matrices.get(entries[0].zone).repeat(2).into_boxed_slice();
        zones.for_each(|bounds| extend(&mut extremes, bounds, bounds));
        let (greatest, least) = extremes.split_at(extremes.len() / 2);
        let halfway = |(a, b): (&W, &W)| W::narrow(a.widen().midpoint(b.widen()));
        let middle = Box::from_iter(greatest.iter().zip(least).map(halfway));
        let entries = entries.iter().map(|entry| entry.against(&middle, matrices)).collect();
        Self { extremes, built, added: 0, content: Content::Leaf { middle, entries } }
    }

    fn greatest(&self) -> &[W] {
        &self.extremes[..self.extremes.len() / 2]
    }

    fn least(&self) -> &[W] {
        &self.extremes[self.extremes.len() / 2..]
    }

    fn size(&self) -> u32 {
        self.built + self.added
    }

    /// If so, the additions have paid for building it again.
    fn has_doubled(&self) -> bool {
        self.added >= self.built
    }

    fn cover(&self, bounds: &[W], matrices: &Matrices<W>) -> Option<u32> {
        if !included(bounds, self.greatest()) {
            return None;
        }
        match &self.content {
            Content::Leaf { middle, entries } => {
                Candidate { bounds, signature: signature_above(bounds, middle), matrices }.cover(entries)
            }
            // A cover is likeliest among the zones that resemble this one.
            Content::Branch(split, halves) => {
                let own = split.half(bounds);
                halves[own].cover(bounds, matrices).or_else(|| halves[1 - own].cover(bounds, matrices))
            }
        }
    }

    /// Returns how many leaves it has scanned.
    fn remove_included(&mut self, bounds: &[W], matrices: &Matrices<W>, dropped: &mut Vec<Entry>) -> u64 {
        if !included(self.least(), bounds) {
            return 0;
        }
        match &mut self.content {
            Content::Leaf { middle, entries } => {
                let candidate = Candidate { bounds, signature: signature_above(bounds, middle), matrices };
                let kept = candidate.remove_included(entries, dropped);
                entries.truncate(kept);
                1
            }
            Content::Branch(_, halves) => {
                halves.iter_mut().map(|half| half.remove_included(bounds, matrices, dropped)).sum()
            }
        }
    }

    fn insert(&mut self, entry: Entry, matrices: &Matrices<W>) {
        let needs_rebuilding = match &self.content {
            Content::Leaf { entries, .. } => entries.len() == MOST_IN_LEAF,
            Content::Branch(_, halves) => {
                self.has_doubled() && halves.iter().any(|half| half.size() < self.size() / LOPSIDED)
            }
        };
        if needs_rebuilding {
            return self.rebuild_with(entry, matrices);
        }
        let bounds = matrices.get(entry.zone);
        extend(&mut self.extremes, bounds, bounds);
        self.added += 1;
        match &mut self.content {
            Content::Leaf { middle, entries } => entries.push(entry.against(middle, matrices)),
            Content::Branch(split, halves) => halves[split.half(bounds)].insert(entry, matrices),
        }
    }

    fn rebuild_with(&mut self, entry: Entry, matrices: &Matrices<W>) {
        let (mut entries, mut pending) = (vec![entry], vec![&*self]);
        while let Some(leaf) = next_leaf(&mut pending) {
            entries.extend_from_slice(leaf);
        }
        // The old subtrees are freed first, so that there are never two copies.
        self.content = Content::Leaf { middle: Box::default(), entries: Vec::new() };
        *self = Self::new(&mut entries, matrices);
    }
}

/// One step of a depth-first walk through the trees on a stack.
fn next_leaf<'t, W>(pending: &mut Vec<&'t Tree<W>>) -> Option<&'t [Entry]> {
    loop {
        match &pending.pop()?.content {
            Content::Leaf { entries, .. } => return Some(entries),
            Content::Branch(_, halves) => pending.extend(halves.iter()),
        }
    }
}

/// Makes a tree's extremes take in these.
#[inline(always)]
fn extend<W: Word>(extremes: &mut [W], greatest: &[W], least: &[W]) {
    let (high, low) = extremes.split_at_mut(greatest.len());
    high.iter_mut().zip(greatest).for_each(|(high, &bound)| *high = bound.max(*high));
    low.iter_mut().zip(least).for_each(|(low, &bound)| *low = bound.min(*low));
}

impl<W: Word> Split<W> {
    /// The index of the half that a zone belongs to.
    fn half(self, bounds: &[W]) -> usize {
        usize::from(bounds[self.index] > self.threshold)
    }

    /// Partitions the zones by one bound, chosen to halve them, the tighter first. Returns how many those are.
    fn partition(entries: &mut [Entry], matrices: &Matrices<W>) -> (Self, usize) {
        let sample: [&[W]; SAMPLE] =
            std::array::from_fn(|i| matrices.get(entries[i * entries.len() / SAMPLE].zone));
        let (mut best, mut looser) = ((0, 0, sample[0][0]), Vec::new());
        for pivot in sample.iter().step_by(SAMPLE / 3) {
            looser.clear();
            looser.resize(pivot.len(), 0u8);
            for zone in sample {
                itertools::izip!(&mut looser, zone, *pivot)
                    .for_each(|(count, a, b)| *count += u8::from(a > b));
            }
            let balances = looser.iter().map(|&count| count.min(SAMPLE as u8 - count)).enumerate();
            best = balances.map(|(index, balance)| (balance, index, pivot[index])).fold(best, Ord::max);
        }
        let (_, index, threshold) = best;
        let bound = |entry: &Entry| matrices.get(entry.zone)[index];
        let count = itertools::partition(entries.iter_mut(), |entry| bound(entry) <= threshold);
        if count.min(entries.len() - count) > entries.len() / 8 {
            return (Self { index, threshold }, count);
        }
        let count = entries.len() / 2;
        (Self { index, threshold: bound(entries.select_nth_unstable_by_key(count, bound).1) }, count)
    }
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

    /// How many subtrees a lookup of this zone can enter at most.
    fn entered(tree: &Tree<i32>, bounds: &[i32]) -> usize {
        match &tree.content {
            _ if !included(bounds, tree.greatest()) && !included(tree.least(), bounds) => 0,
            Content::Leaf { .. } => 1,
            Content::Branch(_, halves) => 1 + halves.iter().map(|half| entered(half, bounds)).sum::<usize>(),
        }
    }

    #[test]
    fn disjoint_zones_are_found_in_logarithmic_time_in_any_order() {
        const COUNT: i32 = 1 << 15;
        let budget = Budget::new(None, None, Default::default());
        // The zone `k <= x < k + 1`.
        let zone = |k: i32| [1, 1 - 2 * k, 2 * k + 2, 1];
        let orders: [fn(i32) -> i32; 4] =
            [|i| i, |i| COUNT - i, |i| if i % 2 == 0 { i } else { 2 * COUNT - i }, |i| i * 12_345 % COUNT];
        for order in orders {
            let (mut bucket, mut matrices, mut dropped) = (Bucket::Empty, Matrices::new(), Vec::new());
            for (node, bounds) in (0..).zip((0..COUNT).map(order).map(zone)) {
                assert_eq!(bucket.cover(&bounds, &matrices), None);
                let entry = Entry::new(&bounds, matrices.hold(&bounds, &budget).unwrap(), node);
                bucket.insert(entry, &matrices, &mut dropped);
                assert_eq!(bucket.cover(&bounds, &matrices), Some(node));
                if let Bucket::Many(tree) = &bucket {
                    assert!(entered(tree, &bounds) <= 2 * node.ilog2() as usize, "at {node}");
                }
            }
            assert!(matches!(bucket, Bucket::Many(_)) && dropped.is_empty());
            assert_eq!(bucket.entries().count(), COUNT as usize);
        }
    }
}

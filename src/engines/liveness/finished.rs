//! The zones from which every maximal path is known to reach the goal, with their ranks.
//!
//! A zone is *finished* once all its successors are, and the order of finishing is its rank. A
//! subsumed zone is kept, because zones that rank between it and the larger one still lead to it.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use rustc_hash::FxHashMap;
use ttsb_check::format::{Goal, Purpose, RankedSet};

use super::export::ranked_set;
use super::members::Members;
use crate::budget::metered::{LOOKUP_WORK, hash};
use crate::budget::{Meter, Stop};
use crate::search::Shard;
use crate::semantics::exact::Problem;
use crate::threads::lock;
use crate::zone::{Dbm, Word};

const SHARDS: usize = 64;

/// The work of storing a small zone.
const STORING_WORK: u64 = 500;

/// The export remembers the minimal constraints of at most this many matrices.
const CACHED_MATRICES: usize = 1 << 14;

const UNFINISHED: u32 = u32::MAX;

/// A shard of a passed list, and the rank of each of its nodes.
type Ranked<'a, W> = (Shard<'a, W>, Vec<u32>);

type StateTest<'a> = dyn Fn(&[u64]) -> bool + Sync + 'a;

/// The set is shared by all the threads of a search.
pub(super) struct Finished<'a, W> {
    pub problem: &'a Problem<'a>,
    pub goal: Goal,
    shards: Vec<Mutex<Ranked<'a, W>>>,
    count: AtomicU32,
    /// The members of a complete search, each with its rank or [`UNFINISHED`]. Their zones are not copied.
    members: Option<(&'a Members<'a, W>, Vec<AtomicU32>)>,
    /// The discrete states that count as finished only to keep a search for a lasso out of them.
    pub excluded: Option<&'a StateTest<'a>>,
}

impl<'a, W: Word> Finished<'a, W> {
    pub fn new(problem: &'a Problem<'a>, goal: Goal) -> Self {
        let shard = |index| {
            let mut shard = Shard::new(problem.request.budget, problem.layout.words, index, SHARDS);
            shard.keeps_subsumed = true;
            Mutex::new((shard, Vec::new()))
        };
        let shards = (0..SHARDS).map(shard).collect();
        Self { problem, goal, shards, count: AtomicU32::new(0), members: None, excluded: None }
    }

    /// An empty set, to which these members can be added.
    pub fn among(members: &'a Members<'a, W>, goal: Goal) -> Result<Self, Stop> {
        let problem = members.passed.problem;
        problem.request.budget.reserve(members.ids.len() * size_of::<AtomicU32>())?;
        let ranks = members.ids.iter().map(|_| AtomicU32::new(UNFINISHED)).collect();
        Ok(Self { members: Some((members, ranks)), ..Self::new(problem, goal) })
    }

    pub fn count(&self) -> u64 {
        self.count.load(Relaxed).into()
    }

    fn shard(&self, hash: u64) -> MutexGuard<'_, Ranked<'a, W>> {
        lock(&self.shards[Shard::<W>::index(hash, SHARDS)])
    }

    /// Whether a finished zone includes this one.
    pub fn covers(&self, words: &[u64], bounds: &[W], meter: &mut Meter) -> Result<bool, Stop> {
        meter.charge(LOOKUP_WORK)?;
        let is_in_member = |(members, ranks): &(&Members<W>, Vec<AtomicU32>)| {
            members.including(words, bounds).is_some_and(|member| ranks[member].load(Relaxed) != UNFINISHED)
        };
        Ok(self.members.as_ref().is_some_and(is_in_member)
            || self.excluded.is_some_and(|is_excluded| is_excluded(words))
            || self.has_stored(words, bounds))
    }

    /// The same for a member.
    pub fn covers_member(&self, member: usize) -> bool {
        self.members.as_ref().is_some_and(|(members, ranks)| {
            ranks[member].load(Relaxed) != UNFINISHED || {
                let (words, bounds) = members.get(member);
                self.has_stored(words, bounds)
            }
        })
    }

    fn has_stored(&self, words: &[u64], bounds: &[W]) -> bool {
        let hash = hash(words);
        self.shard(hash).0.cover(words, hash, bounds).is_some()
    }

    /// Adds a zone whose successors are all finished.
    pub fn insert(
        &self,
        (words, bounds): (&[u64], &[W]),
        hints: &[Vec<u32>],
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        meter.charge(STORING_WORK + bounds.len() as u64)?;
        let hash = hash(words);
        let (shard, ranks) = &mut *self.shard(hash);
        if shard.store(words, hash, bounds)? {
            ranks.push(self.count.fetch_add(1, Relaxed));
            shard.set_hints(ranks.len() - 1, hints)?;
        }
        Ok(())
    }

    /// The same for a member. No other thread may be at work.
    pub fn insert_member(&self, member: usize) {
        self.members
            .iter()
            .for_each(|(_, ranks)| ranks[member].store(self.count.fetch_add(1, Relaxed), Relaxed));
    }

    /// `initial` is the permutation that maps the initial state into the set.
    pub fn export(self, initial: &[u32]) -> Result<RankedSet, Stop> {
        let shards = Vec::from_iter(self.shards.iter().map(lock));
        let stored = shards.iter().map(|shard| &**shard).flat_map(|(shard, ranks)| {
            ranks.iter().enumerate().map(move |(node, &rank)| ((shard, node), rank))
        });
        let members = self.members.iter().flat_map(|(members, ranks)| {
            members.ids.iter().zip(ranks).map(|(&id, rank)| (members.passed.locate(id), rank.load(Relaxed)))
        });
        let nodes = members.filter(|&(_, rank)| rank != UNFINISHED).chain(stored);
        let nodes = nodes.map(|((shard, node), rank)| (shard.get(node).0, (shard, node as u32, rank)));
        let (purpose, mut minimal) = (Purpose::MustReach(self.goal), FxHashMap::default());
        ranked_set(self.problem, purpose, initial, nodes, |&(shard, node, rank), writer| {
            if minimal.len() == CACHED_MATRICES {
                minimal.clear();
            }
            let bounds = shard.get(node as usize).1.expect("subsumed zones are kept");
            let atoms = minimal.entry(bounds).or_insert_with(|| {
                let zone = Dbm::from_flat(bounds, bounds.len().isqrt());
                writer.meter.note(zone.closure_work());
                zone.constraints()
            });
            writer.member(atoms, rank, shard.hints(node as usize))
        })
    }
}

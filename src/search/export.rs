//! The passed states of a complete search, as a certificate's invariant.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use ttsb_check::format::{self, Member, StateSet};

use super::passed::PassedList;
use super::store::Shard;
use crate::budget::{Meter, Stop};
use crate::certificate::Packer;
use crate::semantics::ZoneGraph;
use crate::symmetry::Symmetry;
use crate::threads;
use crate::zone::{Atom, Dbm, Word, merge};

/// How many zones of a state are merged at a time.
const MERGED_TOGETHER: usize = 512;

/// The work of exporting a small zone.
const ZONE_WORK: u64 = 1_000;

/// A shard's zones after merging, by their minimal constraints over places in the matrix.
#[derive(Default)]
struct Reduced {
    atoms: Vec<Atom>,
    /// Where each zone ends in `atoms`.
    ends: Vec<usize>,
    /// A discrete state, a zone of it, and the nodes that the zone stands for; in the order of the
    /// states' words.
    members: Vec<(u32, u32, Nodes)>,
}

type Nodes = SmallVec<[u32; 2]>;

impl Reduced {
    fn new<W: Word>(shard: &Shard<W>, merges: bool, mut meter: Meter) -> Result<Self, Stop> {
        let mut this = Self::default();
        meter.reserve(8 * shard.matrices.count() + 16 * shard.buckets.len())?;
        let mut known = vec![None; shard.matrices.count()];
        let matrix = |zone| Dbm::from_flat(shard.matrices.get(zone), shard.matrices.get(zone).len().isqrt());
        let mut states =
            Vec::from_iter((0..shard.buckets.len() as u32).map(|state| (shard.state(state)[0], state)));
        states.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| shard.state(a.1).cmp(shard.state(b.1))));
        let mut entries = Vec::new();
        for (_, state) in states {
            meter.charge(ZONE_WORK)?;
            entries.clear();
            entries.extend(shard.buckets[state as usize].entries().map(|entry| (entry.node, entry.zone)));
            if let [(node, zone)] = entries[..] {
                let zone = *known[zone as usize].get_or_insert_with(|| this.add(&matrix(zone), &mut meter));
                this.members.push((state, zone, Nodes::from_elem(node, 1)));
                continue;
            }
            // Zones that were found close together are the likeliest to merge.
            entries.sort_unstable();
            for entries in entries.chunks(if merges { MERGED_TOGETHER } else { 1 }) {
                let mut zones = entries
                    .iter()
                    .map(|&(node, zone)| (matrix(zone), Nodes::from_elem(node, 1)))
                    .collect_vec();
                merge(&mut zones, |nodes, more| nodes.extend(more), &mut meter)?;
                for (matrix, nodes) in zones {
                    meter.charge(ZONE_WORK * nodes.len() as u64)?;
                    let zone = match *nodes.as_slice() {
                        [node] => *known[shard.nodes[node as usize].zone as usize]
                            .get_or_insert_with(|| this.add(&matrix, &mut meter)),
                        _ => this.add(&matrix, &mut meter),
                    };
                    this.members.push((state, zone, nodes));
                }
            }
        }
        Ok(this)
    }

    fn add<W: Word>(&mut self, zone: &Dbm<W>, meter: &mut Meter) -> u32 {
        meter.note(zone.dimension().pow(3) as u64 / 4);
        self.atoms.extend(zone.constraints());
        self.ends.push(self.atoms.len());
        self.ends.len() as u32 - 1
    }

    fn zone(&self, zone: u32) -> &[Atom] {
        &self.atoms
            [zone.checked_sub(1).map_or(0, |before| self.ends[before as usize])..self.ends[zone as usize]]
    }
}

impl<W: Word> PassedList<'_, W> {
    /// The members of a complete search of `graph`, as a certificate lists them.
    pub fn export(
        &self,
        graph: &mut impl ZoneGraph<Word = W>,
        symmetry: &Symmetry,
        threads: usize,
    ) -> Result<(format::Symmetry, StateSet), Stop> {
        let (shards, mut meter) = (&self.shards, Meter::finishing(self.shards[0].budget));
        // When a stopwatch resumes, the zone around a union may be larger than those around its parts together.
        let merges = !graph.follows_rates();
        let reduced = threads::map(shards, threads, |shard| Reduced::new(shard, merges, meter));
        let reduced = reduced.into_iter().collect::<Result<Vec<_>, _>>()?;
        let states = reduced.iter().zip(shards).enumerate().map(|(index, (reduced, shard))| {
            reduced
                .members
                .chunk_by(|a, b| a.0 == b.0)
                .map(move |members| (shard.state(members[0].0), index, members))
        });
        let mut initial = Vec::new();
        graph.initial(|successor| {
            initial = successor.word.to_vec();
            Ok(())
        })?;
        let clocks = graph.clocks().clone();
        let mut packer = Packer::new(&clocks);
        let (mut cells, mut previous, mut active, mut members) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        // One matrix is a different zone for each set of active clocks.
        let (mut active_sets, mut packed) = (FxHashMap::<Vec<u32>, u32>::default(), FxHashMap::default());
        for (words, index, zones) in states.kmerge_by(|a, b| a.0 < b.0) {
            let (shard, reduced) = (&shards[index], &reduced[index]);
            graph.labels(words, &mut cells, &mut active)?;
            meter.charge(ZONE_WORK * zones.len() as u64 + 4 * cells.len() as u64)?;
            // States with the same labels are neighbours in this order, and are listed as one.
            if cells != previous && !members.is_empty() {
                packer.state(&previous, &members);
                members.clear();
            }
            std::mem::swap(&mut cells, &mut previous);
            let next = active_sets.len() as u32;
            let set = active_sets
                .get(&active)
                .copied()
                .unwrap_or_else(|| *active_sets.entry(active.clone()).or_insert(next));
            for (_, zone, nodes) in zones {
                let atoms =
                    reduced.zone(*zone).iter().map(|atom| atom.renamed(|place| active[place as usize]));
                let zone = *packed.entry((index as u32, *zone, set)).or_insert_with(|| packer.zone(atoms));
                let hints = packer.hints(nodes.iter().flat_map(|&node| shard.hints(node as usize)));
                members.push(Member { zone, rank: 0, hints });
            }
        }
        if !members.is_empty() {
            packer.state(&previous, &members);
        }
        Ok(packer.finish(symmetry, &initial))
    }
}

//! Who may receive each broadcast, and whose update does not depend on the other receivers'.
//!
//! An update starts with fresh temporaries, and can read no clock and no location. So its course, and whether
//! it faults, depend only on the variables that its footprint reads. A receiver is *independent* if no other
//! process may write one of those on receiving the same broadcast. Its update then faults after any of the
//! other receivers', in any order, just if it does right after the sender's.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::{Footprint, Symbol, Syntax};
use crate::budget;
use crate::error::Result;
use crate::format::{Direction, Expr};

/// The independent receivers in a list of processes: each as a channel, a process and its update.
pub(crate) type IndependentReceivers = HashSet<(u32, u32, Expr)>;

impl<'a> Syntax<'a> {
    /// Each broadcast channel on which the process may receive, with each update that it may then run.
    pub fn receptions(&self, process: u32) -> Result<BTreeSet<(u32, Expr)>> {
        let mut receptions = BTreeSet::new();
        for edge in &self.process(process).edges {
            if let Some((Direction::Receive, channel)) = edge.sync {
                budget::check()?;
                let broadcast = self.channels(channel).filter(|&channel| self.channel(channel).broadcast);
                receptions.extend(broadcast.map(|channel| (channel, edge.update)));
            }
        }
        Ok(receptions)
    }

    /// Those of each list of which an invariant calls some processes faultless, but not all. Elsewhere it makes
    /// no difference who is a suspect.
    pub(super) fn find_independent_receivers(&self) -> Result<BTreeMap<&'a [u32], IndependentReceivers>> {
        let mut lists = BTreeMap::new();
        for invariant in &self.certificate.invariants {
            budget::check()?;
            let (list, faultless) =
                (&invariant.processes[..], HashSet::<&u32>::from_iter(&invariant.faultless));
            if (1..list.len()).contains(&faultless.len()) && !lists.contains_key(list) {
                lists.insert(list, self.independent_among(list)?);
            }
        }
        Ok(lists)
    }

    /// It goes through each update's footprint twice for each channel, and never compares two receivers.
    fn independent_among(&self, list: &[u32]) -> Result<IndependentReceivers> {
        let mut receivers = BTreeMap::<u32, Vec<(u32, Expr)>>::new();
        let mut footprints = HashMap::<Expr, Footprint>::new();
        for &process in list {
            for (channel, update) in self.receptions(process)? {
                budget::check()?;
                receivers.entry(channel).or_default().push((process, update));
                footprints.entry(update).or_insert_with(|| self.footprint([update]));
            }
        }
        let mut independent = HashSet::new();
        for (channel, receivers) in receivers {
            let mut writers = HashMap::new();
            for &(process, update) in &receivers {
                budget::check()?;
                for symbol in footprints[&update].writes.iter().filter(|it| matches!(it, Symbol::Variable(_)))
                {
                    if *writers.entry(symbol).or_insert(Writers::Only(process)) != Writers::Only(process) {
                        writers.insert(symbol, Writers::Several);
                    }
                }
            }
            for (process, update) in receivers {
                budget::check()?;
                let mut writers = footprints[&update].reads.iter().filter_map(|symbol| writers.get(symbol));
                if writers.all(|writers| *writers == Writers::Only(process)) {
                    independent.insert((channel, process, update));
                }
            }
        }
        Ok(independent)
    }
}

/// The processes that may write a variable on receiving a broadcast.
#[derive(PartialEq)]
enum Writers {
    Only(u32),
    Several,
}

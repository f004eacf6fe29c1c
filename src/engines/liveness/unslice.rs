//! Turns a lasso of a sliced network into one of the whole network.
//!
//! The variables that are sliced away may differ after a lap, as a counter does. They change no step, so the
//! cycle can be repeated until they recur. A second search does that, with all the variables and no symmetry,
//! among the states that the first lasso visits.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::format::{Continuation, Path};

use super::avoid::Node;
use super::dfs::{self, Failure, Lasso, Roots};
use super::finished::Finished;
use super::path;
use crate::budget::{Meter, Stop};
use crate::engines::goal::Response;
use crate::engines::report::Conclusion;
use crate::search::Finding;
use crate::semantics::exact::{Problem, Request};
use crate::symmetry::Symmetry;
use crate::trace::{SymbolicPath, simulate};
use crate::zone::{Dbm, Word};

/// The second search gives up after this many zones, and so many more for each step of the first lasso.
const MOST_ZONES: u64 = if cfg!(debug_assertions) { 1 << 10 } else { 1 << 17 };
const MOST_LAPS: u64 = 16;

/// Like [`path::refute`], for a problem that may be sliced. A cycle that takes too many laps to recur counts
/// as spurious, so that the goal is searched again without slicing.
pub(super) fn refute<W: Word>(
    sliced: &Problem,
    response: Response,
    prefix: SymbolicPath,
    lasso: &Lasso<W>,
) -> Result<Conclusion, Stop> {
    let (onset, clocks) = (prefix.steps(), prefix.clocks(sliced, &lasso.nodes[0].words));
    let conclusion = path::refute(sliced, response, prefix, lasso)?;
    let cyclic = |path: &&Path| matches!(path.continues, Continuation::Cycle { .. });
    let Some(Path { run, .. }) = conclusion.path().filter(cyclic).filter(|_| !sliced.slicing.is_empty())
    else {
        return Ok(conclusion);
    };

    let (machine, network) = (sliced.machine, sliced.machine.analysed.network);
    let request = &Request { symmetry: &Symmetry::default(), threads: 1, ..*sliced.request };
    let whole = &Problem::new(request, machine, sliced.bounds.clone(), Arc::default());
    let projected = |mut cells: Vec<i32>| {
        sliced.slicing.blank(network, &mut cells);
        cells
    };
    let (mut prefix, mut visited) = (SymbolicPath::default(), FxHashSet::default());
    let mut words = vec![0; whole.layout.words];
    simulate(network, &machine.processes, run, Meter::finishing(request.budget), |steps, cells| {
        if (1..=onset).contains(&steps) {
            prefix.push(run.steps[steps - 1].edges.iter().copied(), cells.to_vec());
        }
        if steps == onset {
            whole.layout.pack(cells, &mut words);
        }
        visited.extend((steps >= onset).then(|| projected(cells.to_vec())));
    })?;

    let root = Node { words: words.into(), bounds: in_order(&lasso.nodes[0].bounds, &clocks) };
    let is_elsewhere = |words: &[u64]| !visited.contains(&projected(whole.cells(words)));
    let mut finished = Finished::new(whole, response.goal);
    finished.excluded = Some(&is_elsewhere);
    let roots: &Roots<W> = &|_, _| Ok(Ok(vec![root.clone()]));
    match dfs::search_alone(&finished, 1, roots, MOST_ZONES + MOST_LAPS * run.steps.len() as u64) {
        Some(Err(Failure::Lasso(_, lasso))) => path::refute(whole, response, prefix, &lasso),
        Some(Err(Failure::Stopped(limit))) => Err(limit),
        _ => Ok(Finding::Spurious.into()),
    }
}

/// A matrix that has these clocks at its places, with the clocks in ascending order.
fn in_order<W: Word>(bounds: &[W], clocks: &[u32]) -> Box<[W]> {
    let places = (0..clocks.len() as u32).sorted_by_key(|&place| clocks[place as usize]);
    let (sources, mut sorted) = (places.map(|place| (place, W::narrow(0))).collect_vec(), Vec::new());
    Dbm::from_flat(bounds, clocks.len()).project(&sources, &mut sorted);
    sorted.into()
}

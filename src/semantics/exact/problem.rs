//! How the states of the exact network's zone graph are represented in one search.

use std::sync::Arc;

use super::active::Activity;
use super::cuts::Cuts;
use super::slicing::Slicing;
use crate::budget::Budget;
use crate::network::{Analysed, Interval};
use crate::semantics::ceilings::Ceilings;
use crate::semantics::clock_bounds::{ClockBounds, Precision};
use crate::semantics::clocks::Clocks;
use crate::semantics::layout::Layout;
use crate::semantics::machine::Machine;
use crate::symmetry::{Sorter, Symmetry};

/// The network to search, and how.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub analysed: &'a Analysed<'a>,
    pub processes: &'a [u32],
    pub symmetry: &'a Symmetry,
    pub precision: Precision,
    pub cuts: &'a Cuts,
    pub threads: usize,
    pub certify: bool,
    /// Whether variables that can make no difference may be left open.
    pub slicing: bool,
    pub budget: &'a Budget,
}

/// What every thread of a search reads.
pub(crate) struct Problem<'a> {
    pub request: &'a Request<'a>,
    pub machine: &'a Machine<'a>,
    /// The machine's clocks. With stopwatches, a pause clock for each follows.
    pub named_clocks: Clocks,
    pub layout: Layout,
    pub sorter: Sorter,
    pub bounds: ClockBounds,
    pub activity: Arc<Activity>,
    pub slicing: Arc<Slicing>,
}

impl<'a> Problem<'a> {
    pub fn new(
        request: &'a Request<'a>,
        machine: &'a Machine<'a>,
        bounds: ClockBounds,
        slicing: Arc<Slicing>,
    ) -> Self {
        let (mut named_clocks, count) =
            (machine.clocks.clone(), machine.analysed.network.clocks.len() as u32);
        if machine.follows_rates {
            named_clocks.certified.extend(machine.clocks.certified.iter().map(|clock| count + clock));
        }
        Self {
            request,
            machine,
            named_clocks,
            activity: Arc::new(Activity::new(&bounds, machine.clocks.dimension())),
            layout: layout(machine, request.symmetry, &slicing),
            sorter: Sorter::new(request.symmetry, &[machine]),
            bounds,
            slicing,
        }
    }

    /// Whether a clock has been compared with a value past its lazy bound. The search must then begin again.
    pub fn exceeds_lazy_bounds(&self) -> bool {
        self.machine.ceilings.as_ref().is_some_and(Ceilings::is_exceeded)
    }

    /// The discrete state that is packed into these words.
    pub fn cells(&self, words: &[u64]) -> Vec<i32> {
        let mut cells = self.machine.initial_cells();
        self.layout.unpack(words, &mut cells);
        cells
    }

    /// The same as a certificate lists it, with each open variable at its least value.
    pub fn certified_cells(&self, words: &[u64]) -> Vec<i32> {
        let (mut cells, network) = (self.cells(words), self.machine.analysed.network);
        self.slicing.erase(network, &mut cells, |variable| network.variables[variable as usize].min);
        cells
    }

    /// The machine's clock at each place of a discrete state's zones.
    pub fn active_clocks(&self, cells: &[i32]) -> Vec<u32> {
        let mut clocks = Vec::new();
        self.activity.clocks(&cells[self.machine.first_location()..], &mut clocks);
        clocks
    }
}

/// Gives bits to the locations, and to the variables that may change and are not always open.
fn layout(machine: &Machine, symmetry: &Symmetry, slicing: &Slicing) -> Layout {
    let (analysed, network, moved) = (machine.analysed, machine.analysed.network, symmetry.moved_variables());
    let mut changing = &analysed.footprint(&machine.processes).writes.variables | &moved;
    changing.grow(network.variables.len());
    slicing.everywhere().for_each(|cell| changing.remove(cell as usize));
    let variables = changing.ones().map(|cell| match moved.contains(cell) {
        true => (cell, Interval::declared(&network.variables[cell])),
        false => (cell, analysed.intervals.of_variable(cell as u32)),
    });
    let locations = machine
        .processes
        .iter()
        .map(|&process| Interval::new(0, network.processes[process as usize].locations.len() as i64 - 1));
    Layout::new(machine, variables.chain((machine.first_location()..).zip(locations)))
        .with_dead(&slicing.dead, &slicing.written_by_others)
}

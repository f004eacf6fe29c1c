//! What a generator does to discrete states and valuations.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use crate::format::Generator;
use crate::logic::Frame;
use crate::semantics::System;

/// What becomes of a value that is taken as an identity.
pub(crate) fn exchanged(identities: (i32, i32), value: i32) -> i32 {
    match identities {
        (a, b) if value == a => b,
        (a, b) if value == b => a,
        _ => value,
    }
}

pub(super) struct Exchange {
    identities: (i32, i32),
    cells: Vec<(usize, usize)>,
    /// The cells that hold identities.
    holders: Vec<usize>,
    /// Variables of the formulas.
    clocks: Vec<(usize, usize)>,
}

impl Exchange {
    pub fn new(generator: &Generator, sides: &[System], clocks: Vec<(usize, usize)>) -> Self {
        let mut exchange =
            Self { identities: generator.identities, cells: Vec::new(), holders: Vec::new(), clocks };
        let mut start = 0;
        for side in sides {
            let positions: HashMap<u32, usize> = side.processes.iter().copied().zip(0..).collect();
            let variable = |index: u32| start + index as usize;
            let location =
                |process| positions.get(&process).map(|&position| start + side.location_cell(position));
            exchange.cells.extend(generator.variables.iter().map(|&(a, b)| (variable(a), variable(b))));
            exchange
                .cells
                .extend(generator.processes.iter().filter_map(|&(a, b)| location(a).zip(location(b))));
            // A holder that is listed twice is still exchanged once.
            let holders = BTreeSet::from_iter(&generator.holding_variables);
            exchange.holders.extend(holders.into_iter().map(|&holder| variable(holder)));
            start += side.width();
        }
        exchange
    }

    pub fn apply(&self, cells: &mut [i32], frame: &mut Frame) {
        self.cells.iter().for_each(|&(a, b)| cells.swap(a, b));
        self.clocks.iter().for_each(|&(a, b)| frame.0.swap(a, b));
        self.holders.iter().for_each(|&holder| cells[holder] = exchanged(self.identities, cells[holder]));
    }
}

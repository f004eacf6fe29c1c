//! How the states of an abstract zone graph are represented.

use ttsb_check::format::{Expr, Goal};

use super::quotient::Quotient;
use crate::network::Interval;
use crate::semantics::clock_bounds::{ClockBounds, Precision};
use crate::semantics::layout::Layout;
use crate::symmetry::Sorter;

/// The packing, the clock bounds and the symmetry of one search of a [`Quotient`].
///
/// A step may set a clock to an unknown value. The checker then requires the covering zone not to
/// constrain that clock, so inclusion alone is not enough. The set of such *free* clocks is therefore
/// part of the discrete state, in its last words: only zones with the same set are compared.
pub(crate) struct StateSpace {
    pub(super) layout: Layout,
    /// Extrapolation only widens, so a bound that is too low costs precision and never soundness.
    pub(super) bounds: ClockBounds,
    /// For each place in a zone, the machine's clock.
    pub(super) clocks: Vec<u32>,
    /// For each of the machine's clocks, its place in a zone, or 0.
    pub(super) places: Vec<u32>,
    pub sorter: Sorter,
}

impl StateSpace {
    /// Extrapolation preserves the `goals`, and keeps the clocks that an expression of `ceilings` may
    /// yield exact up to its constant. States are reduced to their representatives if `is_symmetric`.
    pub fn new(quotient: &Quotient, goals: &[Goal], ceilings: &[(Expr, i64)], is_symmetric: bool) -> Self {
        let (setting, machine) = (quotient.setting, &quotient.setting.machine);
        let precision = if setting.asks_deadlock { Precision::Bisimulation } else { Precision::Reachability };

        // An abstract state need not be reachable, so a variable may have any value of its type.
        let first_location = setting.first_location();
        let values = |cell: usize| match cell.checked_sub(first_location) {
            Some(position) => Interval::new(0, quotient.classes[position].len() as i64 - 1),
            None => Interval::declared(&setting.network.variables[cell]),
        };
        let place = |&clock: &u32| quotient.places[clock as usize].unwrap_or(0);
        Self {
            layout: Layout::new(
                machine,
                quotient.varying_cells().into_iter().map(|cell| (cell, values(cell))),
            ),
            bounds: quotient.clock_bounds(goals, ceilings, precision),
            clocks: quotient.clocks.iter().map(|&clock| machine.clocks.numbers[clock as usize]).collect(),
            places: machine.clocks.certified.iter().map(place).collect(),
            sorter: if is_symmetric { setting.sorter(&quotient.open) } else { Sorter::default() },
        }
    }

    /// How many words a discrete state has.
    pub fn width(&self) -> usize {
        self.layout.words + self.clocks.len().div_ceil(64)
    }

    /// The value of one of the quotient's varying cells.
    pub fn get(&self, words: &[u64], cell: usize) -> i32 {
        self.layout.get(words, cell)
    }

    /// Writes the varying cells, and leaves the others as they are.
    pub fn unpack(&self, words: &[u64], cells: &mut [Option<i32>]) {
        self.layout.each(words, |cell, value| cells[cell as usize] = Some(value));
    }

    /// Whether the step into this state set the clock at this place to an unknown value.
    pub(super) fn is_free(&self, words: &[u64], place: u32) -> bool {
        words[self.layout.words + place as usize / 64] >> (place % 64) & 1 != 0
    }

    pub(super) fn has_free(&self, words: &[u64]) -> bool {
        words[self.layout.words..].iter().any(|&word| word != 0)
    }

    pub(super) fn set_free(&self, words: &mut [u64], places: impl IntoIterator<Item = u32>) {
        let free = &mut words[self.layout.words..];
        free.fill(0);
        places.into_iter().for_each(|place| free[place as usize / 64] |= 1 << (place % 64));
    }
}

//! A lost play with exact times, in the model's own names: what each round asks of the abstraction.

use super::product::{Move, Product};
use crate::semantics::Action;
use crate::zone::{ClockSettings, Moment, Schedule, Timeline};

/// Within these, a zone can hold the times of a play and the model's constants, scaled by the denominator.
const LARGEST_DENOMINATOR: u64 = 1 << 16;
const LARGEST_VALUE: i128 = 1 << 48;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Demand {
    /// To answer a step of the group.
    Answer {
        action: Action,
        committed: bool,
    },
    /// To let the environment write what is shared.
    AcceptWrites,
    /// To let as much time pass as the group can.
    Wait,
    BeUncommitted,
}

impl Demand {
    /// Of a move in a representative, which `sorting` has permuted.
    pub fn of(product: &Product, made: &Move, sorting: &[u32]) -> Self {
        let Move::Step { action, committed, .. } = *made else { return Self::AcceptWrites };
        let original = |channel| product.sorter.original_channel(sorting, channel);
        let action = match action {
            Action::Tau => Action::Tau,
            Action::Send(channel) => Action::Send(original(channel)),
            Action::Receive(channel) => Action::Receive(original(channel)),
        };
        Self::Answer { action, committed }
    }
}

/// A state of a play whose times are not yet solved.
pub(super) struct Position {
    pair: Vec<i32>,
    moment: Moment,
    settings: ClockSettings,
    /// The model's own number for each clock of the settings.
    originals: Vec<u32>,
}

impl Position {
    pub fn new(product: &Product, pair: &[i32], timeline: &Timeline, sorting: &[u32]) -> Self {
        Self {
            pair: product.sorter.original_cells(sorting, pair),
            moment: timeline.now(),
            settings: timeline.clock_settings(),
            originals: product.sorter.sources(sorting, product.dimension()),
        }
    }

    fn solved(self, schedule: &Schedule) -> Option<Snapshot> {
        let narrow = |value: i128| (value <= LARGEST_VALUE).then_some(value as i64);
        let mut clocks = vec![0; self.originals.len()];
        for (clock, &original) in (0..).zip(&self.originals) {
            clocks[original as usize] = narrow(schedule.clock_at(&self.settings, clock))?;
        }
        Some(Snapshot { pair: self.pair, clocks, time: narrow(schedule.time(self.moment))? })
    }
}

/// A state of a play. Its clocks and its time are in units of one over the denominator.
pub(super) struct Snapshot {
    pub pair: Vec<i32>,
    pub clocks: Vec<i64>,
    pub time: i64,
}

pub(super) struct History {
    pub denominator: i64,
    /// One for each round. The abstraction fails the last.
    pub demands: Vec<Demand>,
    /// The state before each round, and the one that the last should lead to.
    pub states: Vec<Snapshot>,
}

impl History {
    /// There is none if the times are too large for a zone.
    pub fn new(
        start: Position,
        rounds: impl Iterator<Item = (Demand, Position)>,
        schedule: &Schedule,
    ) -> Option<Self> {
        let denominator = (schedule.denominator <= LARGEST_DENOMINATOR).then_some(schedule.denominator)?;
        let (mut demands, mut states) = (Vec::new(), vec![start.solved(schedule)?]);
        for (demand, position) in rounds {
            let after = position.solved(schedule)?;
            // The game changes a variable by one value at a time, and the values between are no part of the run.
            if demand == Demand::AcceptWrites
                && demands.last() == Some(&demand)
                && states.pop_if(|last| last.time == after.time).is_some()
            {
                demands.pop();
            }
            demands.push(demand);
            states.push(after);
        }
        Some(Self { denominator: denominator as i64, demands, states })
    }
}

//! The portfolio's schedule: when each engine starts, and what share of the effort it gets.
//!
//! Effort is counted in expanded zones. A search expands about 300,000 in a second.

use super::share::Share;
use crate::engines::EngineKind;
use crate::engines::cegar::Cegar;
use crate::engines::engine::Engine;
use crate::engines::liveness::{Liveness, RandomLassos};
use crate::engines::parameterised::Parameterised;
use crate::engines::random::RandomRuns;
use crate::engines::reachability::{Reachability, SlicedReachability};
use crate::engines::simulation::SimulationGame;
use crate::engines::views::Views;

pub(super) const SCHEDULE: &[Row] = &[
    // The searches are sure to answer if they end, and most do end soon. So they start at once.
    Row {
        engine: &Reachability,
        kind: Some(EngineKind::Search),
        role: Role::Complete,
        jobs: Jobs::One,
        share: Share::Main,
        start: AT_ONCE,
    },
    // The search above decides `A<>` too, but the states before the goal may be far fewer than all. A share
    // grows with the open goals, so this one costs little beside a search that many queries wait for.
    Row {
        engine: &Liveness,
        kind: Some(EngineKind::Search),
        role: Role::Complete,
        jobs: Jobs::OnePerGoal,
        share: Share::Main,
        start: AT_ONCE,
    },
    // A timelock or the `sup` of a clock turns slicing off for its whole batch. A second search for the
    // other goals halves the speed of the first, so it waits until that one has run for seconds.
    Row {
        engine: &SlicedReachability,
        kind: Some(EngineKind::Search),
        role: Role::Complete,
        jobs: Jobs::OneIfSomeAreLeftOut,
        share: Share::Main,
        start: Start { zones: 500_000, zones_per_node: 0.0 },
    },
    // An exact search of up to 20,000 zones is over before an abstraction could pay off. Setting one
    // up takes about as long as two zones for each node of the network, and cannot be interrupted.
    Row {
        engine: &Cegar,
        kind: Some(EngineKind::Abstraction),
        role: Role::Incomplete,
        jobs: Jobs::OnePerGoal,
        share: Share::Side,
        start: Start { zones: 20_000, zones_per_node: 2.0 },
    },
    // Views cost as much to set up. They are polynomial in the number of components where a search is
    // exponential, so the longer the search takes, the better their chances.
    Row {
        engine: &Views,
        kind: Some(EngineKind::Views),
        role: Role::Parallel,
        jobs: Jobs::One,
        share: Share::Rising,
        start: Start { zones: 20_000, zones_per_node: 2.0 },
    },
    // Random search is cheap to set up and often lucky early, so it starts ten times sooner.
    Row {
        engine: &RandomRuns,
        kind: Some(EngineKind::Random),
        role: Role::Falsifier,
        jobs: Jobs::One,
        share: Share::Side,
        start: Start { zones: 2_000, zones_per_node: 0.25 },
    },
    Row {
        engine: &RandomLassos,
        kind: Some(EngineKind::Random),
        role: Role::Falsifier,
        jobs: Jobs::OnePerGoal,
        share: Share::Side,
        start: Start { zones: 2_000, zones_per_node: 0.25 },
    },
    // Every game must be played to its end, so taking turns would gain nothing and cost memory.
    Row {
        engine: &SimulationGame,
        kind: None,
        role: Role::Incomplete,
        jobs: Jobs::OnePerGoal,
        share: Share::Last,
        start: AT_ONCE,
    },
    // It has no rival for the goals of a family. Its jobs take turns, so that one that diverges starves no other.
    Row {
        engine: &Parameterised,
        kind: None,
        role: Role::Incomplete,
        jobs: Jobs::OnePerGoal,
        share: Share::Main,
        start: AT_ONCE,
    },
];

/// With `--abstract`, CEGAR starts at once with a main share, and the other engines this many zones
/// later: enough for most abstractions that work, and little to lose where none does.
pub(super) const ABSTRACTION_HEAD_START: u64 = 15_000;

/// A falsifier never ends on a property that holds. With neither a complete engine beside it nor a
/// time limit, it gives up after this many zones for each batch, which take some ten seconds.
pub(super) const FALSIFIER_WORK: u64 = 3_000_000;

/// Under a time limit, falsifiers that are too many to be live at once run in rounds, each twice as long as
/// the last. The first is short, so that every query gets an attempt within the first second or so.
pub(super) const FIRST_ROUND_WORK: u64 = 2_000;

pub(super) struct Row {
    pub engine: &'static dyn Engine,
    /// Its name for `--engine`. One without a name always runs.
    pub kind: Option<EngineKind>,
    pub role: Role,
    pub jobs: Jobs,
    pub share: Share,
    pub start: Start,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It decides every goal that it accepts unless a limit stops it, and uses all the threads.
    Complete,
    /// It ends by itself, and uses one thread.
    Incomplete,
    /// It ends by itself, and uses all the threads.
    Parallel,
    /// It only finds counterexamples, on one thread. It ends when a complete engine gives up.
    Falsifier,
}

/// How many jobs an engine gets for the goals that it accepts of one batch.
#[derive(Clone, Copy)]
pub(super) enum Jobs {
    One,
    OnePerGoal,
    /// One, unless it accepts the whole batch.
    OneIfSomeAreLeftOut,
}

/// How many zones a main job expands before this one starts.
#[derive(Clone, Copy)]
pub(super) struct Start {
    zones: u64,
    /// Further zones for each node of the network's expressions.
    zones_per_node: f64,
}

const AT_ONCE: Start = Start { zones: 0, zones_per_node: 0.0 };

impl Start {
    pub fn zones(self, nodes: usize) -> u64 {
        self.zones + (self.zones_per_node * nodes as f64) as u64
    }
}

//! Networks with stopwatches, by single valuations: those on a fine grid of times, and those of one run.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;
use ttsb_check::format::{Expr, Interface, Network, Run};

use super::Budget;
use super::evaluate::{Discrete, Evaluation};
use super::region::Bound;
use super::steps::{Group, Valuations};

/// No constant of a random network is as large as this.
const LONGEST_WAIT: i64 = 8;

/// A discrete state, and each clock in the grid's units.
pub type Point = (Discrete, Vec<i64>);

/// Every delay is an even number of units, so the odd ones lie between the instants at which a constraint changes.
pub struct Grid<'a> {
    network: &'a Network,
    interface: Interface,
    /// How many of them make one time unit.
    pub units: i64,
}

impl Valuations for Grid<'_> {
    type Valuation = Vec<i64>;

    fn zero(&self) -> Vec<i64> {
        vec![0; self.network.clocks.len()]
    }

    fn satisfies(&self, values: &Vec<i64>, Bound { left, right, strict, limit }: Bound) -> bool {
        values[left] - values[right] + i64::from(strict) <= i64::from(limit) * self.units
    }

    fn assign(&self, values: &Vec<i64>, assignments: &[(usize, i32)]) -> Vec<i64> {
        let mut values = values.clone();
        assignments.iter().for_each(|&(clock, value)| values[clock] = i64::from(value) * self.units);
        values
    }
}

impl<'a> Grid<'a> {
    /// For delays that are multiples of one over the denominator.
    pub fn new(network: &'a Network, denominator: u64) -> Self {
        Self { network, interface: Interface::default(), units: 2 * denominator as i64 }
    }

    /// Some reachable points, those with the shortest runs first, and whether one of them has a run-time error.
    pub fn explore(&self, budget: Budget) -> (Vec<Point>, bool) {
        let mut waiting = VecDeque::from_iter(self.initial());
        let (mut seen, mut has_error) = (FxHashSet::default(), waiting.is_empty());
        while let Some(point) = waiting.pop_front().filter(|_| seen.len() < budget.0) {
            if seen.insert(point.clone()) {
                for (_, target) in self.steps(&point) {
                    has_error |= target.is_none();
                    waiting.extend(target);
                }
                waiting.extend(self.after(&point, 2));
            }
        }
        (Vec::from_iter(seen), has_error)
    }

    /// The points in which runs end that have the same delays as this one, and move the same processes.
    pub fn follow(&self, run: &Run) -> Vec<Point> {
        let waited = |points: Vec<Point>, delay: u64| {
            points.into_iter().filter_map(move |it| self.after(&it, 2 * delay as i64))
        };
        let mut points = Vec::from_iter(self.initial());
        for step in &run.steps {
            let movers = Vec::from_iter(step.edges.iter().map(|&(process, _)| process as usize));
            let steps = waited(points, step.delay).flat_map(|point| self.steps(&point));
            let targets = steps.filter(|(others, _)| *others == movers).filter_map(|(_, target)| target);
            points = Vec::from_iter(FxHashSet::from_iter(targets));
        }
        waited(points, run.final_delay).collect()
    }

    /// `None` if the property is faulty.
    pub fn truth(&self, point: &Point, property: Expr) -> Option<bool> {
        let satisfies = |bound| self.satisfies(&point.1, bound);
        let deadlock = || {
            let mut later = (0..=LONGEST_WAIT * self.units).map_while(|delay| self.after(point, delay));
            later.all(|(state, values)| self.system().steps(&state, &values).is_empty())
        };
        Evaluation::new(self.network, &point.0).property(property, &satisfies, &deadlock).ok()
    }

    fn system(&self) -> Group<'_, Self> {
        let Self { network, interface, .. } = self;
        Group { network, processes: &network.system, interface, regions: self, clock_offset: 0 }
    }

    fn initial(&self) -> Option<Point> {
        Some((self.system().initial()?, self.zero()))
    }

    /// For each step, the processes that move, and its target unless it is faulty.
    fn steps(&self, (state, values): &Point) -> Vec<(Vec<usize>, Option<Point>)> {
        let steps = self.system().unblocked_steps(state, values).into_iter();
        let target =
            |effect: super::steps::Effect| (effect.target, self.assign(values, &effect.clock_assignments));
        steps.map(|step| (step.edges.iter().map(|edge| edge.0).collect(), step.effect.map(target))).collect()
    }

    fn after(&self, (state, values): &Point, delay: i64) -> Option<Point> {
        let stopped = self.system().invariant(state)?.stopped;
        let advanced = |(clock, value): (usize, &i64)| {
            if clock == 0 || stopped.contains(&clock) { *value } else { value + delay }
        };
        let later = values.iter().enumerate().map(advanced).collect();
        (delay == 0 || self.system().may_delay(state, &later)).then(|| (state.clone(), later))
    }
}

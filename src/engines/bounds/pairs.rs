//! The pairs of runs which show that an item takes some values.
//!
//! The runs along one branch of a replay are a convex set. So two of them, at the least and the greatest value of the
//! item, stand for all that lie between, whatever the constants. The values that a run passes on its way cost no
//! further replay, and a pair repeats no step that it shares with the one before it.

use itertools::{Itertools, iproduct};
use ttsb_check::format::{PairStep, Run, RunPair};

use super::regions::{Regions, Span};
use crate::budget::metered::LOOKUP_WORK;
use crate::budget::{Meter, Stop};
use crate::engines::goal::{Measure, holding};
use crate::semantics::{Condition, Machine, Stepper};
use crate::trace::{SymbolicPath, Valuation, simulate_with_clocks};

pub(super) struct Pairs<'a> {
    machine: &'a Machine<'a>,
    measure: Measure,
    meter: Meter<'a>,
    /// The values that need no further pair.
    pub shown: Regions,
    /// No value past this region is wanted.
    last_wanted: i64,
    /// It is an even multiple of that of each run, so that one unit short of a strict bound is in the region next to it.
    pub denominator: u64,
    pub list: Vec<RunPair>,
    /// All the steps of the last pair.
    path: Vec<PairStep>,
}

/// A part of a delay of a run, throughout which the predicate holds.
struct Stretch {
    steps: usize,
    delays: [u64; 2],
    values: Span,
}

impl<'a> Pairs<'a> {
    pub fn new(machine: &'a Machine<'a>, measure: Measure, last_wanted: i64, meter: Meter<'a>) -> Self {
        let shown = Regions::new(measure.is_of_integer(machine.analysed));
        Self {
            machine,
            measure,
            meter,
            shown,
            last_wanted,
            denominator: 2,
            list: Vec::new(),
            path: Vec::new(),
        }
    }

    pub fn lacks(&self, values: Span) -> bool {
        !self.shown.covers(values.up_to(self.last_wanted))
    }

    /// Adds a pair along the path that shows a new value, and says whether there is one.
    pub fn add(&mut self, path: &SymbolicPath) -> Result<bool, Stop> {
        let Some((values, lower)) = self.run(path, |values| values.first)? else { return Ok(false) };
        let upper = match values.first == values.last {
            true => Some(lower.clone()),
            false => self.run(path, |values| values.last)?.map(|(_, run)| run),
        };
        let Some(upper) = upper else { return Ok(false) };
        self.admit(lower.denominator)?;
        self.admit(upper.denominator)?;
        let runs = [self.rescaled(lower)?, self.rescaled(upper)?];
        self.shown.insert(values);
        self.push(&paired(runs.each_ref()), 0, runs.each_ref().map(|run| run.final_delay))?;
        runs.iter().dedup().try_for_each(|run| self.add_on_the_way(run))?;
        Ok(true)
    }

    /// The values in the first convex part at the end of the path that has a new one, and a run that ends in the
    /// chosen region of them.
    fn run(&self, path: &SymbolicPath, choose: fn(Span) -> i64) -> Result<Option<(Span, Run)>, Stop> {
        let (measure, mut found) = (self.measure, None);
        let run = path.run(self.machine, |stepper, zone| {
            let places = &Vec::from_iter(0..zone.dimension() as u32);
            let Ok(predicate) = Condition::of(stepper, holding(measure.predicate))? else { return Ok(None) };
            let Ok((clock, offset)) = measure.item_in(stepper)? else { return Ok(None) };
            for part in predicate.parts(&zone, places, &mut stepper.state.meter)? {
                let values = Span::of(&part, clock).plus(offset).up_to(self.last_wanted);
                if self.lacks(values) {
                    found = Some(values);
                    let region = Span::atoms(clock, choose(values) - 2 * i64::from(offset));
                    return Ok(part.within(&region).map(|end| end.constraints()));
                }
            }
            Ok(None)
        })?;
        Ok(found.zip(run))
    }

    /// Adds a pair for each stretch of the run that has a new value.
    fn add_on_the_way(&mut self, run: &Run) -> Result<(), Stop> {
        let (steps, mut known) = (paired([run, run]), 0);
        for stretch in self.stretches(run)?.into_iter().rev() {
            if self.lacks(stretch.values) {
                self.shown.insert(stretch.values);
                self.push(&steps[..stretch.steps], known.min(stretch.steps), stretch.delays)?;
                known = stretch.steps;
            }
        }
        Ok(())
    }

    /// Those that have a new value, in the order of the run.
    fn stretches(&self, run: &Run) -> Result<Vec<Stretch>, Stop> {
        let Self { machine, measure, meter, .. } = *self;
        let (stepper, mut found) = (&mut Stepper::new(machine, meter), Vec::new());
        let (unit, certified) = (i128::from(run.denominator), &machine.clocks.certified);
        simulate_with_clocks(
            machine.analysed.network,
            &machine.processes,
            run,
            meter,
            |steps, cells, clocks| {
                stepper.enter(cells);
                let Ok(predicate) = Condition::of(stepper, holding(measure.predicate))? else {
                    return Ok(());
                };
                let Ok((clock, offset)) = measure.item_in(stepper)? else { return Ok(()) };
                let delay = run.steps.get(steps).map_or(run.final_delay, |step| step.delay);
                for delays in instants(&predicate, certified, clocks, delay, &mut stepper.state.meter)? {
                    let [first, last] = delays.map(|delay| {
                        let value = if clock == 0 {
                            0
                        } else {
                            clocks.clock(certified[clock as usize]) + i128::from(delay)
                        };
                        (2 * (value / unit) + i128::from(value % unit != 0)) as i64
                    });
                    let values = Span { first, last }.plus(offset);
                    found.extend(self.lacks(values).then_some(Stretch { steps, delays, values }));
                }
                Ok(())
            },
        )?;
        Ok(found)
    }

    /// Adds a pair, whose first `known` steps are known to be those of the last one.
    fn push(&mut self, steps: &[PairStep], known: usize, final_delays: [u64; 2]) -> Result<(), Stop> {
        let shared =
            known + steps[known..].iter().zip(&self.path[known..]).take_while(|(a, b)| a == b).count();
        self.meter.charge(LOOKUP_WORK * (1 + steps.len() - known) as u64)?;
        self.meter.reserve(2 * size_of_val(&steps[shared..]))?;
        self.path.truncate(shared);
        self.path.extend_from_slice(&steps[shared..]);
        self.list.push(RunPair { shared: shared as u64, steps: steps[shared..].to_vec(), final_delays });
        Ok(())
    }

    /// Makes the denominator fit that of a run.
    fn admit(&mut self, denominator: u64) -> Result<(), Stop> {
        let (mut common, mut rest) = (self.denominator, 2 * denominator);
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        let factor = 2 * denominator / common;
        if factor == 1 {
            return Ok(());
        }
        let in_pairs = self.list.iter_mut().flat_map(|RunPair { steps, final_delays, .. }| {
            steps.iter_mut().map(|step| &mut step.delays).chain([final_delays])
        });
        let delays = in_pairs.chain(self.path.iter_mut().map(|step| &mut step.delays)).flatten();
        multiply(delays.chain([&mut self.denominator]), factor)
    }

    fn rescaled(&self, mut run: Run) -> Result<Run, Stop> {
        let factor = self.denominator / run.denominator;
        let delays = run.steps.iter_mut().map(|step| &mut step.delay);
        multiply(delays.chain([&mut run.final_delay, &mut run.denominator]), factor)?;
        Ok(run)
    }
}

fn multiply<'n>(mut numbers: impl Iterator<Item = &'n mut u64>, factor: u64) -> Result<(), Stop> {
    numbers.try_for_each(|number| number.checked_mul(factor).map(|it| *number = it).ok_or(Stop::Capacity))
}

fn paired([first, second]: [&Run; 2]) -> Vec<PairStep> {
    let steps = first.steps.iter().zip(&second.steps);
    steps
        .map(|(one, other)| PairStep { delays: [one.delay, other.delay], edges: one.edges.clone() })
        .collect()
}

/// Ranges of the delays up to `longest` after which a condition holds. `certified` has the network's name for each clock.
fn instants(
    condition: &Condition,
    certified: &[u32],
    clocks: &Valuation,
    longest: u64,
    meter: &mut Meter,
) -> Result<Vec<[u64; 2]>, Stop> {
    let always = vec![[0, longest]];
    Ok(match condition {
        Condition::Constant(true) => always,
        Condition::Constant(false) | Condition::Deadlock(_) => Vec::new(),
        Condition::Atom(atom) => {
            let (slack, longest) =
                (clocks.slack(atom.renamed(|it| certified[it as usize])) >> 1, longest.into());
            let [first, last] = match (atom.left, atom.right) {
                (1.., 0) => [0, slack.min(longest)],
                (0, 1..) => [(-slack).max(0), longest],
                _ => [0, if slack >= 0 { longest } else { -1 }],
            };
            Vec::from_iter((first <= last).then_some([first as u64, last as u64]))
        }
        Condition::Any(parts) => parts
            .iter()
            .map(|part| instants(part, certified, clocks, longest, meter))
            .flatten_ok()
            .try_collect()?,
        Condition::All(parts) => parts.iter().try_fold(always, |ranges, part| {
            let others = instants(part, certified, clocks, longest, meter)?;
            meter.charge(LOOKUP_WORK * (ranges.len() * others.len()) as u64)?;
            let both = iproduct!(ranges, &others).map(|(a, b)| [a[0].max(b[0]), a[1].min(b[1])]);
            Ok::<_, Stop>(both.filter(|[first, last]| first <= last).unique().collect())
        })?,
    })
}

//! Exact times for a symbolic path. Its clock constraints become difference constraints between the
//! moments of its steps, and the least solution is found as longest paths.

use std::collections::VecDeque;

use super::bound::Atom;
use crate::budget::{Meter, Stop};

/// The work of relaxing or of checking one gap.
const GAP_WORK: u64 = 10;

/// A point in time on a [`Timeline`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment(usize);

/// When each clock was last set and to what, as of one moment.
pub(crate) struct ClockSettings(Vec<(usize, i64)>);

pub(crate) struct Timeline {
    /// For each clock, when it was last set and to what. Clock 0 is set to 0 at every moment.
    clocks: Vec<(usize, i64)>,
    /// For each moment, the index of the last gap that starts there.
    last_gaps: Vec<Option<u32>>,
    gaps: Vec<Gap>,
}

/// The constraint that one moment is at least `least` later than another.
struct Gap {
    to: usize,
    least: Time,
    /// The index of the previous gap that starts at the same moment.
    previous: Option<u32>,
}

/// Whole time units, and a number of infinitesimals.
type Time = (i64, i64);

/// The times of a timeline's moments, as multiples of `1 / denominator`.
pub(crate) struct Schedule {
    pub denominator: u64,
    times: Vec<i128>,
    clocks: Vec<(usize, i64)>,
}

impl Timeline {
    pub fn new(dimension: usize) -> Self {
        Self { clocks: vec![(0, 0); dimension], last_gaps: vec![None], gaps: Vec::new() }
    }

    pub fn now(&self) -> Moment {
        Moment(self.clocks[0].0)
    }

    pub fn clock_settings(&self) -> ClockSettings {
        ClockSettings(self.clocks.clone())
    }

    fn fresh(&mut self) -> usize {
        self.last_gaps.push(None);
        self.last_gaps.len() - 1
    }

    fn add_gap(&mut self, from: usize, to: usize, least: Time) {
        let previous = self.last_gaps[from].replace(self.gaps.len() as u32);
        self.gaps.push(Gap { to, least, previous });
    }

    fn gaps_from(&self, moment: usize) -> impl Iterator<Item = &Gap> {
        let gap = |index: Option<u32>| index.map(|index| &self.gaps[index as usize]);
        std::iter::successors(gap(self.last_gaps[moment]), move |last| gap(last.previous))
    }

    /// Lets time pass: any amount, or any positive amount.
    pub fn wait(&mut self, positive: bool) {
        let (before, after) = (self.clocks[0].0, self.fresh());
        self.add_gap(before, after, (0, i64::from(positive)));
        self.clocks[0].0 = after;
    }

    pub fn require(&mut self, atoms: &[Atom]) {
        for atom in atoms {
            let ((left, ahead), (right, behind)) =
                (self.clocks[atom.left as usize], self.clocks[atom.right as usize]);
            self.add_gap(right, left, (ahead - behind - atom.limit(), i64::from(atom.is_strict())));
        }
    }

    pub fn reset(&mut self, clock: u32, value: i32) {
        self.clocks[clock as usize] = (self.clocks[0].0, value.into());
    }

    /// Sets a clock to any value.
    pub fn free(&mut self, clock: u32) {
        self.clocks[clock as usize] = (self.fresh(), 0);
        self.require(&[Atom::new(0, clock, false, 0)]);
    }

    /// Each clock takes the value of its entry in `sources`.
    pub fn rename(&mut self, sources: &[u32]) {
        self.clocks = sources.iter().map(|&source| self.clocks[source as usize]).collect();
    }

    /// The earliest times that meet every requirement, with a small denominator; `None` if there are none.
    pub fn solve(&self, meter: &mut Meter) -> Result<Option<Schedule>, Stop> {
        self.solve_finely(0, meter)
    }

    /// The same, with a denominator that leaves each moment within a hundredth of its lower bound.
    pub fn solve_closely(&self, meter: &mut Meter) -> Result<Option<Schedule>, Stop> {
        self.solve_finely(100, meter)
    }

    /// The infinitesimals of any moment add up to at most `1 / fineness`.
    fn solve_finely(&self, fineness: i64, meter: &mut Meter) -> Result<Option<Schedule>, Stop> {
        let Some(earliest) = self.earliest(meter)? else { return Ok(None) };
        let most = earliest.iter().map(|time| time.1).max().unwrap_or(0);
        let denominators = std::iter::successors(Some(1), |&d: &i64| {
            (d <= most * fineness.max(1)).then(|| if d < 10 { d + 1 } else { d * 10 })
        });
        'denominators: for denominator in denominators.filter(|&denominator| denominator >= most * fineness) {
            let scaled =
                |(units, parts): Time| i128::from(units) * i128::from(denominator) + i128::from(parts);
            let time = |moment: usize| scaled(earliest[moment]) - scaled(earliest[0]);
            for from in 0..earliest.len() {
                meter.charge(GAP_WORK)?;
                if self.gaps_from(from).any(|gap| time(gap.to) - time(from) < scaled(gap.least)) {
                    continue 'denominators;
                }
            }
            meter.reserve(earliest.len() * size_of::<i128>())?;
            let times = (0..earliest.len()).map(time).collect();
            return Ok(Some(Schedule {
                denominator: denominator as u64,
                times,
                clocks: self.clocks.clone(),
            }));
        }
        Ok(None)
    }

    /// Longest paths (Bellman and Ford); `None` if there is a positive cycle.
    fn earliest(&self, meter: &mut Meter) -> Result<Option<Vec<Time>>, Stop> {
        let count = self.last_gaps.len();
        meter.reserve(count * size_of::<(Time, usize, usize, bool)>())?;
        let (mut times, mut lengths) = (vec![(0, 0); count], vec![0; count]);
        let (mut queue, mut queued) = ((0..count).collect::<VecDeque<_>>(), vec![true; count]);
        while let Some(from) = queue.pop_front() {
            queued[from] = false;
            for &Gap { to, least, .. } in self.gaps_from(from) {
                meter.charge(GAP_WORK)?;
                let time = (times[from].0 + least.0, times[from].1 + least.1);
                if time > times[to] {
                    (times[to], lengths[to]) = (time, lengths[from] + 1);
                    if lengths[to] > count {
                        return Ok(None);
                    }
                    if !std::mem::replace(&mut queued[to], true) {
                        queue.push_back(to);
                    }
                }
            }
        }
        Ok(Some(times))
    }
}

impl Schedule {
    pub fn time(&self, moment: Moment) -> i128 {
        self.times[moment.0]
    }

    /// A clock's value at the last moment.
    pub fn clock(&self, clock: u32) -> i128 {
        self.value(&self.clocks, clock)
    }

    /// A clock's value at the moment of the settings.
    pub fn clock_at(&self, settings: &ClockSettings, clock: u32) -> i128 {
        self.value(&settings.0, clock)
    }

    fn value(&self, clocks: &[(usize, i64)], clock: u32) -> i128 {
        let (set, value) = clocks[clock as usize];
        self.times[clocks[0].0] - self.times[set] + i128::from(value) * i128::from(self.denominator)
    }

    /// Whether an atom holds at the last moment.
    pub fn satisfies(&self, atom: Atom) -> bool {
        let limit = i128::from(atom.limit()) * i128::from(self.denominator);
        self.clock(atom.left) - self.clock(atom.right) + i128::from(atom.is_strict()) <= limit
    }
}

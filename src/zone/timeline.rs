//! Exact times for a path: its clock constraints, read as constraints between its moments.

use std::collections::VecDeque;

use super::Atom;

/// A point in time on a [`Timeline`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment(usize);

pub(crate) struct Timeline {
    /// For each clock, when it was last set and to what. Clock 0 is set to 0 at every moment.
    clocks: Vec<(usize, i64)>,
    /// For each moment, the others that must be at least so much later.
    later: Vec<Vec<(usize, Time)>>,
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
        Self { clocks: vec![(0, 0); dimension], later: vec![Vec::new()] }
    }

    pub fn now(&self) -> Moment {
        Moment(self.clocks[0].0)
    }

    fn fresh(&mut self) -> usize {
        self.later.push(Vec::new());
        self.later.len() - 1
    }

    /// Lets any time pass, or any but none.
    pub fn wait(&mut self, positive: bool) {
        let (before, after) = (self.clocks[0].0, self.fresh());
        self.later[before].push((after, (0, i64::from(positive))));
        self.clocks[0].0 = after;
    }

    pub fn require(&mut self, atoms: &[Atom]) {
        for atom in atoms {
            let ((left, ahead), (right, behind)) =
                (self.clocks[atom.left as usize], self.clocks[atom.right as usize]);
            self.later[right].push((left, (ahead - behind - atom.limit(), i64::from(atom.is_strict()))));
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

    /// The earliest times that meet every requirement, with a small denominator.
    pub fn solve(&self) -> Option<Schedule> {
        self.solve_finely(0)
    }

    /// The same, with a denominator that leaves each moment within a hundredth of its lower bound.
    pub fn solve_closely(&self) -> Option<Schedule> {
        self.solve_finely(100)
    }

    /// The infinitesimals of any moment add up to at most `1 / fineness`.
    fn solve_finely(&self, fineness: i64) -> Option<Schedule> {
        let earliest = self.earliest()?;
        let most = earliest.iter().map(|time| time.1).max().unwrap_or(0);
        let denominators = std::iter::successors(Some(1), |&d: &i64| {
            (d <= most * fineness.max(1)).then(|| if d < 10 { d + 1 } else { d * 10 })
        });
        denominators.filter(|&denominator| denominator >= most * fineness).find_map(|denominator| {
            let scaled =
                |(units, parts): Time| i128::from(units) * i128::from(denominator) + i128::from(parts);
            let times: Vec<i128> = earliest.iter().map(|&time| scaled(time) - scaled(earliest[0])).collect();
            let kept = |(from, gaps): (usize, &Vec<(usize, Time)>)| {
                gaps.iter().all(|&(to, gap)| times[to] - times[from] >= scaled(gap))
            };
            let fits = self.later.iter().enumerate().all(kept);
            fits.then(|| Schedule { denominator: denominator as u64, times, clocks: self.clocks.clone() })
        })
    }

    /// Longest paths (Bellman and Ford); `None` if a cycle gains time.
    fn earliest(&self) -> Option<Vec<Time>> {
        let count = self.later.len();
        let (mut times, mut hops) = (vec![(0, 0); count], vec![0; count]);
        let (mut queue, mut queued) = ((0..count).collect::<VecDeque<_>>(), vec![true; count]);
        while let Some(from) = queue.pop_front() {
            queued[from] = false;
            for &(to, gap) in &self.later[from] {
                let time = (times[from].0 + gap.0, times[from].1 + gap.1);
                if time > times[to] {
                    (times[to], hops[to]) = (time, hops[from] + 1);
                    if hops[to] > count {
                        return None;
                    }
                    if !std::mem::replace(&mut queued[to], true) {
                        queue.push_back(to);
                    }
                }
            }
        }
        Some(times)
    }
}

impl Schedule {
    pub fn time(&self, moment: Moment) -> i128 {
        self.times[moment.0]
    }

    /// A clock's value at the last moment.
    pub fn clock(&self, clock: u32) -> i128 {
        let (set, value) = self.clocks[clock as usize];
        self.times[self.clocks[0].0] - self.times[set] + i128::from(value) * i128::from(self.denominator)
    }

    /// Whether an atom holds at the last moment.
    pub fn satisfies(&self, atom: Atom) -> bool {
        let limit = i128::from(atom.limit()) * i128::from(self.denominator);
        self.clock(atom.left) - self.clock(atom.right) + i128::from(atom.is_strict()) <= limit
    }
}

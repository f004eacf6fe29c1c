//! Exact delays for a path along which clocks stop. A clock's value is then a sum of some of the delays, so its
//! constraints are linear, and no difference constraints as on a [`Timeline`](super::Timeline).

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use itertools::{EitherOrBoth, Itertools};

use super::bound::Atom;
use super::simplex::{self, Constraint, Value};
use crate::budget::{Meter, Stop};

/// The work of one term of a constraint.
const TERM_WORK: u64 = 30;

/// How many infinitesimals short of a bound a run may end, in each attempt to approach it.
const SHORTFALLS: [i64; 4] = [1, 30, 1_000, 1_000_000];

pub(crate) struct StopwatchTimeline {
    clocks: Vec<Clock>,
    delays: usize,
    /// For each sum of delays, the least value that is required of it, in units and infinitesimals.
    required: BTreeMap<Vec<(usize, i64)>, (i64, i64)>,
}

/// A clock since it was last set. It only grows, so most of its bounds follow from later or earlier ones.
#[derive(Clone, Default)]
struct Clock {
    start: i64,
    /// The delays during which it ran.
    delays: Vec<usize>,
    /// The tightest of its lower bounds so far.
    lower: Option<i64>,
    /// Its last upper bound, as it stands in `required`.
    upper: Option<(i64, Vec<(usize, i64)>)>,
}

/// The delays of a run, as multiples of `1 / denominator`.
pub(crate) struct ExactDelays {
    pub denominator: u64,
    pub delays: Vec<u64>,
}

impl StopwatchTimeline {
    pub fn new(dimension: usize) -> Self {
        Self { clocks: vec![Clock::default(); dimension], delays: 0, required: BTreeMap::new() }
    }

    /// Lets any amount of time pass for the clocks that are not stopped. Returns the index of that delay.
    pub fn wait(&mut self, stopped: &[u32]) -> usize {
        let running = (0..).zip(&mut self.clocks).skip(1).filter(|(clock, _)| !stopped.contains(clock));
        running.for_each(|(_, clock)| clock.delays.push(self.delays));
        self.delays += 1;
        self.delays - 1
    }

    pub fn reset(&mut self, clock: u32, value: i32) {
        self.clocks[clock as usize] = Clock { start: value.into(), ..Clock::default() };
    }

    pub fn require(&mut self, atoms: &[Atom], meter: &mut Meter) -> Result<(), Stop> {
        for &atom in atoms {
            if atom.left == 0 && atom.right != 0 {
                let lower = &mut self.clocks[atom.right as usize].lower;
                if lower.is_some_and(|known| known <= atom.bound) {
                    continue;
                }
                *lower = Some(atom.bound);
            }
            let Constraint { terms, least, .. } = self.constraint(atom);
            meter.charge(TERM_WORK * (1 + terms.len() as u64))?;
            if atom.is_upper_bound() {
                self.drop_weaker_upper_bound(atom, &terms, least);
            }
            self.required.entry(terms).and_modify(|known| *known = least.max(*known)).or_insert(least);
        }
        Ok(())
    }

    /// An invariant repeats its bound after each delay, and only the last of those matters.
    fn drop_weaker_upper_bound(&mut self, atom: Atom, terms: &[(usize, i64)], least: (i64, i64)) {
        let earlier = self.clocks[atom.left as usize].upper.replace((atom.bound, terms.to_vec()));
        if let Some((_, terms)) = earlier.filter(|(bound, _)| *bound >= atom.bound)
            && self.required.get(&terms).is_some_and(|&known| known <= least)
        {
            self.required.remove(&terms);
        }
    }

    fn constraint(&self, atom: Atom) -> Constraint {
        let [left, right] = [atom.left, atom.right].map(|clock| &self.clocks[clock as usize]);
        let terms =
            left.delays.iter().merge_join_by(&right.delays, Ord::cmp).filter_map(|delay| match delay {
                EitherOrBoth::Left(&delay) => Some((delay, -1)),
                EitherOrBoth::Right(&delay) => Some((delay, 1)),
                EitherOrBoth::Both(..) => None,
            });
        let least = (left.start - right.start - atom.limit(), atom.is_strict().into());
        Constraint { terms: terms.collect(), least, is_equation: false }
    }

    /// Delays that meet every requirement; `None` if there are none, or a certificate has no room for them.
    ///
    /// With `approached`, that atom fails by an infinitesimal at most. The denominator then has a power of ten as
    /// a factor, of which all the infinitesimals are a hundredth at most, as the checker's `bound-tight` needs.
    pub fn solve(&self, approached: Option<Atom>, meter: &mut Meter) -> Result<Option<ExactDelays>, Stop> {
        let constraint = |(terms, &least): (&Vec<(usize, i64)>, &(i64, i64))| {
            let opposite = terms.iter().map(|&(delay, sign)| (delay, -sign)).collect_vec();
            let is_equation = least.1 == 0 && self.required.get(&opposite) == Some(&(-least.0, 0));
            Constraint { terms: terms.clone(), least, is_equation }
        };
        let mut constraints = self.required.iter().map(constraint).collect_vec();
        let Some(solution) = simplex::solve(self.delays, &constraints, meter)? else { return Ok(None) };
        let Some(approached) = approached else { return Ok(concrete(&solution, &constraints, false)) };
        for shortfall in SHORTFALLS {
            let close = self.constraint(approached);
            constraints.push(Constraint { least: (close.least.0, -shortfall), ..close });
            if let Some(solution) = simplex::solve(self.delays, &constraints, meter)? {
                return Ok(concrete(&solution, &constraints, true));
            }
            constraints.pop();
        }
        Ok(None)
    }
}

/// Gives the infinitesimal a value, as large as the constraints allow.
fn concrete(solution: &[Value], constraints: &[Constraint], is_approaching: bool) -> Option<ExactDelays> {
    let mut parts = solution.iter().flat_map(|Value(units, infinitesimals)| [units, infinitesimals]);
    let common = parts.try_fold(1, |common: u64, part| {
        common.checked_mul(u64::try_from((part * RBig::from(common)).denominator()).ok()?)
    })?;
    let scaled = |part: &RBig| i64::try_from((part * RBig::from(common)).numerator()).ok().map(i128::from);
    let pairs: Option<Vec<_>> = solution.iter().map(|value| scaled(&value.0).zip(scaled(&value.1))).collect();
    let (pairs, common) = (pairs?, i128::from(common));

    let least_grid = 100 * pairs.iter().map(|pair| pair.1.abs()).sum::<i128>();
    let grids = (1..10).filter(|_| !is_approaching).chain((1..19).map(|power| 10i128.pow(power)));
    grids.filter(|&grid| !is_approaching || grid >= least_grid).find_map(|grid| {
        let delays: Option<Vec<_>> =
            pairs.iter().map(|pair| u64::try_from(pair.0 * grid + pair.1).ok()).collect();
        let (delays, denominator) = (delays?, u64::try_from(common * grid).ok()?);
        let holds = |Constraint { terms, least, .. }: &Constraint| {
            let total: i128 =
                terms.iter().map(|&(delay, sign)| i128::from(sign) * i128::from(delays[delay])).sum();
            let margin = if least.1 < 0 { common * i128::from(least.1) } else { least.1.into() };
            total >= i128::from(least.0) * i128::from(denominator) + margin
        };
        constraints.iter().all(holds).then_some(ExactDelays { denominator, delays })
    })
}

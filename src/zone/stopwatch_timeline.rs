//! Exact delays for a path along which clocks stop. A clock's value is then a sum of some of the delays, so its
//! constraints are linear inequalities, and no difference constraints as on a [`Timeline`](super::Timeline).

use std::collections::BTreeMap;

use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive};

use super::bound::Atom;
use super::simplex::{self, Inequality, Value};
use crate::budget::{Meter, Stop};

/// The work of one term of an inequality.
const TERM_WORK: u64 = 30;

/// How many infinitesimals short of a bound a run may end, in each attempt to approach it.
const SHORTFALLS: [i64; 4] = [1, 30, 1_000, 1_000_000];

pub(crate) struct StopwatchTimeline {
    /// For each clock, the value that it was last set to, and the delays since then during which it ran.
    clocks: Vec<(i64, Vec<usize>)>,
    delays: usize,
    /// For each sum of delays, the least value that is required of it, in units and infinitesimals.
    required: BTreeMap<Vec<(usize, i64)>, (i64, i64)>,
}

/// The delays of a run, as multiples of `1 / denominator`.
pub(crate) struct ExactDelays {
    pub denominator: u64,
    pub delays: Vec<u64>,
}

impl StopwatchTimeline {
    pub fn new(dimension: usize) -> Self {
        Self { clocks: vec![(0, Vec::new()); dimension], delays: 0, required: BTreeMap::new() }
    }

    /// Lets any amount of time pass for the clocks that are not stopped. Returns the index of that delay.
    pub fn wait(&mut self, stopped: &[u32]) -> usize {
        let running = (0..).zip(&mut self.clocks).skip(1).filter(|(clock, _)| !stopped.contains(clock));
        running.for_each(|(_, (_, delays))| delays.push(self.delays));
        self.delays += 1;
        self.delays - 1
    }

    pub fn reset(&mut self, clock: u32, value: i32) {
        self.clocks[clock as usize] = (value.into(), Vec::new());
    }

    pub fn require(&mut self, atoms: &[Atom], meter: &mut Meter) -> Result<(), Stop> {
        for &atom in atoms {
            let Inequality { terms, least } = self.inequality(atom);
            meter.charge(TERM_WORK * (1 + terms.len() as u64))?;
            self.required.entry(terms).and_modify(|known| *known = least.max(*known)).or_insert(least);
        }
        Ok(())
    }

    fn inequality(&self, atom: Atom) -> Inequality {
        let ((ahead, left), (behind, right)) =
            (&self.clocks[atom.left as usize], &self.clocks[atom.right as usize]);
        let only = |own: &[usize], other: &[usize], sign| {
            Vec::from_iter(
                own.iter().filter(|delay| other.binary_search(delay).is_err()).map(|&delay| (delay, sign)),
            )
        };
        let terms = [only(right, left, 1), only(left, right, -1)].concat();
        Inequality { terms, least: (ahead - behind - atom.limit(), atom.is_strict().into()) }
    }

    /// Delays that meet every requirement; `None` if there are none, or a certificate has no room for them.
    ///
    /// With `approached`, that atom fails by an infinitesimal at most. The denominator then has a power of ten as
    /// a factor, against which all the infinitesimals are small, as the checker's `bound-tight` asks.
    pub fn solve(mut self, approached: Option<Atom>, meter: &mut Meter) -> Result<Option<ExactDelays>, Stop> {
        let required = std::mem::take(&mut self.required).into_iter();
        let mut inequalities = Vec::from_iter(required.map(|(terms, least)| Inequality { terms, least }));
        let Some(solution) = simplex::solve(vec![Value::default(); self.delays], &inequalities, meter)?
        else {
            return Ok(None);
        };
        let Some(approached) = approached else { return Ok(concrete(&solution, &inequalities, false)) };
        for shortfall in SHORTFALLS {
            let Inequality { terms, least } = self.inequality(approached);
            inequalities.push(Inequality { terms, least: (least.0, -shortfall) });
            if let Some(solution) = simplex::solve(solution.clone(), &inequalities, meter)? {
                return Ok(concrete(&solution, &inequalities, true));
            }
            inequalities.pop();
        }
        Ok(None)
    }
}

/// Gives the infinitesimal a value, as large as the inequalities allow.
fn concrete(solution: &[Value], inequalities: &[Inequality], is_approaching: bool) -> Option<ExactDelays> {
    let parts = solution.iter().flat_map(|Value(units, infinitesimals)| [units, infinitesimals]);
    let common = parts.fold(One::one(), |common, part: &BigRational| part.denom().lcm(&common));
    let scaled = |part: &BigRational| (part * &common).to_integer().to_i64().map(i128::from);
    let pairs: Option<Vec<_>> = solution.iter().map(|value| scaled(&value.0).zip(scaled(&value.1))).collect();
    let (pairs, common) = (pairs?, i128::from(common.to_u64()?));

    let least_grid = 2 * pairs.iter().map(|pair| pair.1.abs()).sum::<i128>() + 1;
    let grids = (1..10).filter(|_| !is_approaching).chain((1..19).map(|power| 10i128.pow(power)));
    grids.filter(|&grid| !is_approaching || grid >= least_grid).find_map(|grid| {
        let delays: Option<Vec<_>> =
            pairs.iter().map(|pair| u64::try_from(pair.0 * grid + pair.1).ok()).collect();
        let (delays, denominator) = (delays?, u64::try_from(common * grid).ok()?);
        let holds = |Inequality { terms, least }: &Inequality| {
            let total: i128 =
                terms.iter().map(|&(delay, sign)| i128::from(sign) * i128::from(delays[delay])).sum();
            let margin = if least.1 < 0 { common * i128::from(least.1) } else { least.1.into() };
            total >= i128::from(least.0) * i128::from(denominator) + margin
        };
        inequalities.iter().all(holds).then_some(ExactDelays { denominator, delays })
    })
}

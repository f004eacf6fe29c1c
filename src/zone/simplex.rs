//! Linear inequalities over the non-negative rationals, solved exactly by the simplex method of Dutertre and de Moura.
//!
//! The delays of a run with stopwatches are such a system. Most of its inequalities never matter, so each gets its row
//! of the tableau only when a solution of the others breaks it.

use std::collections::BTreeMap;
use std::ops::{AddAssign, Mul};

use num_rational::BigRational;
use num_traits::{Signed, Zero};

use crate::budget::{Meter, Stop};

/// The work of an operation on rationals.
const ENTRY_WORK: u64 = 300;

/// A rational, plus a multiple of an infinitesimal.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Value(pub BigRational, pub BigRational);

/// The sum of some variables, each times a coefficient, is at least a value.
pub(super) struct Inequality {
    pub terms: Vec<(usize, i64)>,
    pub least: (i64, i64),
}

/// A sum of variables that are not basic, with their coefficients.
type Row = BTreeMap<usize, BigRational>;

struct Tableau {
    /// For each variable. The given ones come first, and then a slack variable for each row.
    values: Vec<Value>,
    least: Vec<Value>,
    /// For each basic variable, what it equals.
    rows: BTreeMap<usize, Row>,
}

/// Values that satisfy the inequalities, if there are any. The search begins at `start`, which is not negative.
pub(super) fn solve(
    start: Vec<Value>,
    inequalities: &[Inequality],
    meter: &mut Meter,
) -> Result<Option<Vec<Value>>, Stop> {
    let count = start.len();
    let mut tableau = Tableau { values: start, least: vec![Value::default(); count], rows: BTreeMap::new() };
    let mut unused = Vec::from_iter(inequalities);
    loop {
        let before = tableau.values.len();
        for inequality in std::mem::take(&mut unused) {
            meter.charge(ENTRY_WORK * (1 + inequality.terms.len() as u64))?;
            match tableau.value_of(inequality) {
                value if value < inequality.least.into() => tableau.add(inequality, value, meter)?,
                _ => unused.push(inequality),
            }
        }
        if tableau.values.len() == before {
            tableau.values.truncate(count);
            return Ok(Some(tableau.values));
        }
        if !tableau.repair(meter)? {
            return Ok(None);
        }
    }
}

impl Tableau {
    fn value_of(&self, inequality: &Inequality) -> Value {
        let mut total = Value::default();
        for &(variable, coefficient) in &inequality.terms {
            total += &self.values[variable] * &rational(coefficient);
        }
        total
    }

    fn add(&mut self, inequality: &Inequality, value: Value, meter: &mut Meter) -> Result<(), Stop> {
        let mut row = Row::new();
        for &(variable, coefficient) in &inequality.terms {
            let itself = Row::from([(variable, rational(1))]);
            add_multiple(
                &mut row,
                self.rows.get(&variable).unwrap_or(&itself),
                &rational(coefficient),
                meter,
            )?;
        }
        self.rows.insert(self.values.len(), row);
        self.values.push(value);
        self.least.push(inequality.least.into());
        Ok(())
    }

    /// Pivots until no variable is below its least value, or one cannot be raised. It always takes the first
    /// candidate (Bland's rule), and so ends.
    fn repair(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        loop {
            meter.charge(ENTRY_WORK * (1 + self.rows.len() as u64))?;
            let is_low = |variable: usize| self.values[variable] < self.least[variable];
            let Some((&leaving, row)) = self.rows.iter().find(|(variable, _)| is_low(**variable)) else {
                return Ok(true);
            };
            let can_raise = |(variable, coefficient): &(&usize, &BigRational)| {
                coefficient.is_positive() || self.values[**variable] > self.least[**variable]
            };
            let Some((&entering, _)) = row.iter().find(can_raise) else { return Ok(false) };
            self.pivot(leaving, entering, meter)?;
        }
    }

    /// Raises a basic variable to its least value by changing another, which becomes basic in its place.
    fn pivot(&mut self, leaving: usize, entering: usize, meter: &mut Meter) -> Result<(), Stop> {
        let mut row = self.rows.remove(&leaving).expect("it is basic");
        let inverse = row.remove(&entering).expect("it is in the row").recip();
        let mut shortfall = self.least[leaving].clone();
        shortfall += &self.values[leaving] * &rational(-1);
        let change = &shortfall * &inverse;
        self.values[leaving] = self.least[leaving].clone();
        self.values[entering] += change.clone();

        let mut solved = Row::from([(leaving, inverse.clone())]);
        add_multiple(&mut solved, &row, &-inverse, meter)?;
        for (&basic, other) in &mut self.rows {
            if let Some(coefficient) = other.remove(&entering) {
                self.values[basic] += &change * &coefficient;
                add_multiple(other, &solved, &coefficient, meter)?;
            }
        }
        self.rows.insert(entering, solved);
        Ok(())
    }
}

fn add_multiple(row: &mut Row, other: &Row, factor: &BigRational, meter: &mut Meter) -> Result<(), Stop> {
    meter.charge(2 * ENTRY_WORK * other.len() as u64)?;
    for (&variable, coefficient) in other {
        let sum = row.remove(&variable).unwrap_or_default() + coefficient * factor;
        if !sum.is_zero() {
            row.insert(variable, sum);
        }
    }
    Ok(())
}

fn rational(integer: i64) -> BigRational {
    BigRational::from_integer(integer.into())
}

impl From<(i64, i64)> for Value {
    fn from((units, infinitesimals): (i64, i64)) -> Self {
        Self(rational(units), rational(infinitesimals))
    }
}

impl AddAssign for Value {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
        self.1 += other.1;
    }
}

impl Mul<&BigRational> for &Value {
    type Output = Value;

    fn mul(self, factor: &BigRational) -> Value {
        Value(&self.0 * factor, &self.1 * factor)
    }
}

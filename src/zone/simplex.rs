//! Linear constraints over the non-negative rationals, solved exactly by the simplex method of Dutertre and de Moura.
//!
//! The delays of a run with stopwatches are such a system, in which most constraints are about a few neighbouring
//! variables. Three choices keep the rows of the tableau short. Constraints are added in the order of their last
//! variables, and repaired by the latest variable that can. An equation eliminates a variable. An inequality gets its
//! row only when a solution of the others breaks it.

use std::collections::{BTreeMap, BTreeSet};

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use crate::budget::{Meter, Stop};

/// The work of updating one entry of a row.
const ENTRY_WORK: u64 = 200;

/// A rational, plus a multiple of an infinitesimal.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Value(pub RBig, pub RBig);

/// The sum of some variables, in ascending order and each times a coefficient, is at least a value.
pub(super) struct Constraint {
    pub terms: Vec<(usize, i64)>,
    /// In units and infinitesimals.
    pub least: (i64, i64),
    /// Whether the sum is just that value.
    pub is_equation: bool,
}

/// A given variable, or the slack variable of a constraint that ends with it. The greater is preferred.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Variable {
    last: usize,
    is_given: bool,
    constraint: usize,
}

/// A sum of variables that are not basic, with their coefficients.
type Row = BTreeMap<Variable, RBig>;

#[derive(Default)]
struct Tableau {
    /// How far each variable is above its least value. By default it is at that value.
    excess: FxHashMap<Variable, Value>,
    /// For each basic variable, how it changes with the others.
    rows: FxHashMap<Variable, Row>,
    /// For each other variable, the rows that have it, and perhaps some that had it once.
    columns: FxHashMap<Variable, Vec<Variable>>,
    /// The basic variables whose excess is negative.
    too_low: BTreeSet<Variable>,
}

/// Values for so many variables that satisfy the constraints, if there are any.
pub(super) fn solve(
    count: usize,
    constraints: &[Constraint],
    meter: &mut Meter,
) -> Result<Option<Vec<Value>>, Stop> {
    let slack = |(index, constraint): (usize, &Constraint)| Variable {
        last: constraint.terms.last().map_or(0, |term| term.0),
        is_given: false,
        constraint: index,
    };
    let mut unused = Vec::from_iter(constraints.iter().enumerate().map(slack));
    unused.sort_unstable();
    let mut tableau = Tableau::default();
    loop {
        let before = unused.len();
        for slack in std::mem::take(&mut unused) {
            let constraint = &constraints[slack.constraint];
            meter.charge(ENTRY_WORK * (1 + constraint.terms.len() as u64))?;
            let excess = tableau.excess_of(constraint);
            if !constraint.is_equation && excess >= Value::default() {
                unused.push(slack);
            } else if !tableau.add(slack, constraint, excess, meter)? {
                return Ok(None);
            }
        }
        if unused.len() == before {
            return Ok(Some((0..count).map(|index| tableau.excess(Variable::given(index))).collect()));
        }
    }
}

impl Variable {
    fn given(index: usize) -> Self {
        Self { last: index, is_given: true, constraint: 0 }
    }
}

impl Value {
    fn add_multiple(&mut self, other: &Self, factor: &RBig) {
        self.0 += &other.0 * factor;
        self.1 += &other.1 * factor;
    }
}

impl Tableau {
    fn excess(&self, variable: Variable) -> Value {
        self.excess.get(&variable).cloned().unwrap_or_default()
    }

    fn excess_of(&self, Constraint { terms, least, .. }: &Constraint) -> Value {
        let mut total = Value(RBig::from(-least.0), RBig::from(-least.1));
        terms.iter().for_each(|&(index, factor)| {
            total.add_multiple(&self.excess(Variable::given(index)), &factor.into())
        });
        total
    }

    /// Says whether there is still a solution.
    fn add(
        &mut self,
        slack: Variable,
        constraint: &Constraint,
        excess: Value,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        self.rows.insert(slack, Row::new());
        for &(index, factor) in &constraint.terms {
            let given = Variable::given(index);
            let row = self.rows.get(&given).cloned().unwrap_or_else(|| Row::from([(given, RBig::ONE)]));
            self.add_to_row(slack, &row, &factor.into(), meter)?;
        }
        self.change(slack, &excess, &RBig::ONE);
        if constraint.is_equation {
            match self.rows[&slack].last_key_value() {
                Some((&entering, _)) => self.pivot(slack, entering, true, meter)?,
                None => return Ok(excess == Value::default()),
            }
        }
        // Always taking the greatest candidate is Bland's rule, so this ends.
        while let Some(&leaving) = self.too_low.last() {
            let can_raise = |(variable, factor): &(&Variable, &RBig)| {
                **factor > RBig::ZERO || self.excess(**variable) > Value::default()
            };
            let Some((&entering, _)) = self.rows[&leaving].iter().rfind(can_raise) else { return Ok(false) };
            self.pivot(leaving, entering, false, meter)?;
        }
        Ok(true)
    }

    /// Brings a basic variable to its least value by changing another, which becomes basic in its place. One that
    /// `is_fixed` there leaves the tableau.
    fn pivot(
        &mut self,
        leaving: Variable,
        entering: Variable,
        is_fixed: bool,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut row = self.rows.remove(&leaving).expect("it is basic");
        let inverse = RBig::ONE / row.remove(&entering).expect("it is in the row");
        let (mut change, opposite) = (Value::default(), -&inverse);
        change.add_multiple(&self.excess.remove(&leaving).unwrap_or_default(), &opposite);
        self.too_low.remove(&leaving);

        row.values_mut().for_each(|factor| *factor *= &opposite);
        row.extend((!is_fixed).then_some((leaving, inverse)));
        self.rows.insert(entering, Row::from([(entering, RBig::ONE)]));
        for basic in self.columns.remove(&entering).into_iter().flatten().chain([entering]) {
            if let Some(factor) = self.rows.get_mut(&basic).and_then(|other| other.remove(&entering)) {
                self.change(basic, &change, &factor);
                self.add_to_row(basic, &row, &factor, meter)?;
            }
        }
        Ok(())
    }

    fn change(&mut self, basic: Variable, change: &Value, factor: &RBig) {
        let excess = self.excess.entry(basic).or_default();
        excess.add_multiple(change, factor);
        match *excess < Value::default() {
            true => self.too_low.insert(basic),
            false => self.too_low.remove(&basic),
        };
    }

    fn add_to_row(
        &mut self,
        basic: Variable,
        other: &Row,
        factor: &RBig,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let row = self.rows.entry(basic).or_default();
        for (&variable, coefficient) in other {
            let old = row.remove(&variable);
            if old.is_none() {
                self.columns.entry(variable).or_default().push(basic);
            }
            let sum = old.unwrap_or_default() + coefficient * factor;
            row.extend((!sum.is_zero()).then_some((variable, sum)));
        }
        meter.charge(ENTRY_WORK * (1 + other.len() as u64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether constraints that are not strict have a solution, by Fourier-Motzkin elimination.
    fn is_solvable(count: usize, constraints: &[Constraint]) -> bool {
        let dense = |it: &Constraint, sign: i128| {
            let mut row = vec![0; count + 1];
            it.terms.iter().for_each(|&(index, factor)| row[index] = sign * i128::from(factor));
            row[count] = -sign * i128::from(it.least.0);
            row
        };
        let signs =
            (0..count).map(|index| Vec::from_iter((0..=count).map(|other| i128::from(other == index))));
        let reversed = constraints.iter().filter(|it| it.is_equation).map(|it| dense(it, -1));
        let mut rows =
            BTreeSet::from_iter(constraints.iter().map(|it| dense(it, 1)).chain(reversed).chain(signs));
        for index in 0..count {
            let pairs = itertools::iproduct!(&rows, &rows).filter(|(a, b)| a[index] > 0 && b[index] < 0);
            let sums =
                pairs.map(|(a, b)| Vec::from_iter((0..=count).map(|k| b[k] * a[index] - a[k] * b[index])));
            rows = sums.chain(rows.iter().filter(|row| row[index] == 0).cloned()).collect();
        }
        rows.iter().all(|row| row[count] >= 0)
    }

    #[test]
    fn it_agrees_with_elimination() {
        let (mut rng, mut solved) = (fastrand::Rng::with_seed(0), 0);
        for _ in 0..2_000 {
            let constraints = Vec::from_iter((0..5).map(|_| Constraint {
                terms: (0..4).map(|index| (index, rng.i64(-1..=1))).filter(|term| term.1 != 0).collect(),
                least: (rng.i64(-4..=3), 0),
                is_equation: rng.u8(..5) == 0,
            }));
            let solution = solve(4, &constraints, &mut Meter::free()).unwrap();
            assert_eq!(solution.is_some(), is_solvable(4, &constraints));
            let Some(values) = solution else { continue };
            solved += 1;
            assert!(values.iter().all(|value| value.0 >= RBig::ZERO));
            for Constraint { terms, least, is_equation } in constraints {
                let total = terms
                    .iter()
                    .fold(RBig::ZERO, |sum, &(index, factor)| sum + &values[index].0 * RBig::from(factor));
                assert!(total == least.0.into() || !is_equation && total > least.0.into());
            }
        }
        assert!((400..1_600).contains(&solved), "{solved}");
    }
}

//! `run-replay`, `run-final` and `run-set`: a run is replayed with exact arithmetic.
//!
//! The replay follows the definition of a run, so one that passes is a run of the system. Its obligations are
//! each about one valuation, and need no solver.

use super::evidence::Evidence;
use crate::error::{Obligation, Result, Within, ensure, invalid};
use crate::format::{Constraint, Goal, Run};
use crate::logic::{FIRST_CLOCK, Formula, SPARE, Term};
use crate::semantics::{Evaluation, Existence, Machine, State, System};
use crate::sets::Space;
use crate::{budget, show};

/// The clocks, in units of one over the denominator. 128 bits hold any file's delays.
#[derive(Clone)]
pub(super) struct Valuation {
    values: Vec<i128>,
    denominator: i128,
}

/// One state of a run.
pub(super) struct Point {
    pub state: State,
    pub valuation: Valuation,
}

/// The time that a run spends between two steps.
pub(super) struct Stay<'s> {
    /// How many steps come before it.
    pub steps: u64,
    pub state: &'s State,
    pub start: Valuation,
    pub delay: u64,
}

/// Checks that the run ends in a state in which the goal holds.
pub(super) fn check_final(evidence: &Evidence, run: &Run, goal: Goal) -> Result<()> {
    let machine = &mut Machine::new(&evidence.system);
    let end = replay(evidence, run, |_, _| Ok(()))?;
    end.require(machine, "run-final", goal)
        .within(|| format!("at the end, {}", end.describe(&evidence.system)))
}

/// Checks that the state in which a run ends is in the set, with the timer at 0.
pub(super) fn check_set(end: &Point, set: &Space) -> Result<()> {
    let mut valuation = end.valuation.clone();
    valuation.values[set.timer() as usize] = 0;
    let is_in = set.contains(end.state.cells(), |constraint| valuation.meets(&[constraint]))?;
    ensure!(is_in, "run-set", "it ends outside {}, {}", set.outline.id, end.describe(&set.sides[0]));
    Ok(())
}

/// Checks `run-replay`, calls `observe` with each [`Stay`], and returns the state in which the run ends.
pub(super) fn replay(
    evidence: &Evidence,
    run: &Run,
    mut observe: impl FnMut(&mut Machine, Stay) -> Result<()>,
) -> Result<Point> {
    let (system, machine) = (&evidence.system, &mut Machine::new(&evidence.system));
    let mut now = Point::initial(machine, run.denominator, "run-replay").within(|| "at the start")?;
    let mut stay = |now: &mut Point, machine: &mut Machine, steps, delay| {
        budget::check()?;
        let start = now.valuation.clone();
        now.delay(delay)?;
        observe(machine, Stay { steps, state: &now.state, start, delay })
    };
    for (steps, step) in (0..).zip(&run.steps) {
        let outcome = stay(&mut now, machine, steps, step.delay)
            .and_then(|()| now.take(machine, &step.edges, evidence.has_priorities));
        outcome.within(|| format!("step {}, {}", steps + 1, now.describe(system)))?;
    }
    let outcome = stay(&mut now, machine, run.steps.len() as u64, run.final_delay);
    outcome.within(|| format!("at the end, {}", now.describe(system)))?;
    Ok(now)
}

impl Valuation {
    fn value(&self, variable: u32, offset: i64) -> i128 {
        self.values[variable as usize].strict_add(self.denominator.strict_mul(offset.into()))
    }

    pub fn meets(&self, constraints: &[Constraint]) -> bool {
        let left = |bound: &Constraint| self.value(bound.left, 0) + i128::from(bound.strict);
        constraints.iter().all(|bound| left(bound) <= self.value(bound.right, bound.limit))
    }

    /// The limit of the constraint minus its difference of clocks.
    pub fn slack(&self, bound: Constraint) -> i128 {
        self.value(bound.right, bound.limit) - self.value(bound.left, 0)
    }

    /// `2k` if the variable is the integer `k`, and `2k + 1` if it lies between `k` and `k + 1`.
    pub fn region(&self, variable: u32) -> i128 {
        let value = self.value(variable, 0);
        2 * (value / self.denominator) + i128::from(value % self.denominator != 0)
    }

    pub fn satisfies(&self, formula: &Formula) -> bool {
        formula.holds(&|atom| self.meets(&[atom]))
    }

    /// Lets time pass in this state.
    pub fn advance(&mut self, state: &State, delay: u64) {
        for (variable, value) in (0..).zip(&mut self.values).skip(FIRST_CLOCK as usize) {
            if !state.stopped.contains(&variable) {
                *value = value.strict_add(delay.into());
            }
        }
    }

    /// Gives `t` the value of this delay.
    pub fn set_t(&mut self, delay: u64) {
        self.values[SPARE as usize] = -i128::from(delay);
    }

    /// Whether a goal holds at this valuation of the state. If it is faulty, the obligation fails.
    pub fn has(
        &self,
        state: &State,
        machine: &mut Machine,
        obligation: Obligation,
        goal: Goal,
    ) -> Result<bool> {
        Ok(self.satisfies(&self.read(state, machine, obligation, goal)?))
    }

    /// The formula under which a goal holds. If the goal uses `deadlock`, the formula is right only at this
    /// valuation.
    pub fn read(
        &self,
        state: &State,
        machine: &mut Machine,
        obligation: Obligation,
        goal: Goal,
    ) -> Result<Formula> {
        match state.goal(machine, &mut |constraints| Ok(self.meets(constraints)), goal)? {
            Evaluation::Sure(formula) => Ok(formula),
            _ => Err(invalid(obligation, "the property is faulty")),
        }
    }
}

impl Point {
    /// The initial state of the machine's system, which must exist.
    pub fn initial(machine: &mut Machine, denominator: u64, obligation: Obligation) -> Result<Self> {
        let valuation =
            Valuation { values: vec![0; machine.system.variables], denominator: denominator.into() };
        match State::new(machine, &machine.system.initial_cells())? {
            Existence::Exists(state) if !state.faulty && valuation.meets(&state.invariants) => {
                Ok(Self { state, valuation })
            }
            _ => Err(invalid(obligation, "an initial invariant is false or faulty")),
        }
    }

    /// A state that a replay has reached before.
    pub fn again(machine: &mut Machine, cells: &[i32], valuation: Valuation) -> Result<Self> {
        let Existence::Exists(state) = State::new(machine, cells)? else { unreachable!("it was reached") };
        Ok(Self { state, valuation })
    }

    /// Lets time pass. The invariants are convex and held at the start, so it is enough that they hold at the
    /// end.
    pub fn delay(&mut self, delay: u64) -> Result<()> {
        ensure!(delay == 0 || self.state.may_delay(), "run-replay", "time may not pass");
        self.valuation.advance(&self.state, delay);
        ensure!(self.valuation.meets(&self.state.invariants), "run-replay", "an invariant does not hold");
        Ok(())
    }

    pub fn take(&mut self, machine: &mut Machine, edges: &[(u32, u32)], has_priorities: bool) -> Result<()> {
        let (syntax, valuation) = (machine.system.syntax, &self.valuation);
        let meets = &mut |constraints: &[Constraint]| Ok(valuation.meets(constraints));
        // Only with priorities do the other steps matter.
        let mut steps = match has_priorities {
            true => self.state.steps(machine, meets)?,
            false => self.state.steps_among(machine, meets, edges)?,
        };
        steps.retain(|step| valuation.meets(&step.constraints));
        let refuse = |why| invalid("run-replay", format!("{} {why}", syntax.show_edges(edges)));
        let step = steps.iter().find(|step| step.edges == edges).ok_or_else(|| refuse("is no step"))?;
        let target = step.target().ok_or_else(|| refuse("is faulty"))?;
        if step.rivals(&steps).next().is_some() {
            return Err(refuse("must yield to a step of higher priority"));
        }
        let value = |term: &Term| valuation.value(term.variable, term.offset.into());
        self.valuation.values = target.frame.0.iter().map(value).collect();
        let Existence::Exists(state) = State::new(machine, &target.cells)? else {
            unreachable!("a step's invariants are not false")
        };
        self.state = state;
        Ok(())
    }

    /// Requires that a goal holds here, without a fault.
    pub fn require(&self, machine: &mut Machine, obligation: Obligation, goal: Goal) -> Result<()> {
        let holds = self.valuation.has(&self.state, machine, obligation, goal)?;
        ensure!(holds, obligation, "{} is false", machine.system.syntax.show_goal(goal));
        Ok(())
    }

    pub fn describe(&self, system: &System) -> String {
        let Valuation { values, denominator } = &self.valuation;
        let unit = if *denominator == 1 { String::new() } else { format!("/{denominator}") };
        let clocks = system.syntax.network.clocks.iter().zip(&system.clocks).skip(1);
        let values = clocks.map(|(name, &clock)| format!(", {name} = {}{unit}", values[clock as usize]));
        format!("in {}{}", show::state(system, self.state.cells()), String::from_iter(values))
    }
}

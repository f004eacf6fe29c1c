//! Replays a run with exact arithmetic. Its obligations are about one valuation, and need no solver.

use crate::error::{Result, Within, ensure, invalid};
use crate::format::{Constraint, Goal, Run, RunStep};
use crate::logic::{FIRST_CLOCK, Term, ZERO};
use crate::semantics::{Machine, State, System};
use crate::show;
use crate::syntax::Syntax;

/// Checks that the run ends in a state in which the goal holds.
pub(super) fn check(syntax: &Syntax, run: &Run, goal: Goal) -> Result<()> {
    let (network, processes) = (syntax.network, &syntax.network.system);
    let clocks = [ZERO].into_iter().chain(FIRST_CLOCK..).take(network.clocks.len()).collect();
    let (variables, holders_of_zero) = (network.clocks.len() + 1, Default::default());
    let system = &System { syntax, processes, interface: None, clocks, variables, holders_of_zero };
    let machine = &mut Machine::new(system);
    let initial = State::new(machine, system.initial_cells())?.filter(|state| !state.faulty);
    let state = initial.ok_or_else(|| invalid("run-replay", "an initial invariant is false or faulty"))?;
    let mut now = Point { state, values: vec![0; variables], denominator: run.denominator.into() };
    now.delay(0).within(|| "at the start")?;
    let priorities = super::replacement::has_priorities(syntax, processes);
    for (number, step) in (1..).zip(&run.steps) {
        now.take(machine, step, priorities).within(|| format!("step {number}, {}", now.describe(system)))?;
    }
    now.finish(machine, run.final_delay, goal).within(|| format!("at the end, {}", now.describe(system)))
}

/// A state whose clocks count in units of one over the denominator. 128 bits hold any file's delays.
struct Point {
    state: State,
    values: Vec<i128>,
    denominator: i128,
}

impl Point {
    fn value(&self, variable: u32, offset: i64) -> i128 {
        self.values[variable as usize].strict_add(self.denominator.strict_mul(offset.into()))
    }

    fn meets(&self, constraints: &[Constraint]) -> bool {
        let left = |bound: &Constraint| self.value(bound.left, 0) + i128::from(bound.strict);
        constraints.iter().all(|bound| left(bound) <= self.value(bound.right, bound.limit))
    }

    fn delay(&mut self, delay: u64) -> Result<()> {
        ensure!(delay == 0 || self.state.may_delay, "run-replay", "time may not pass");
        self.values[1..].iter_mut().for_each(|value| *value = value.strict_add(delay.into()));
        ensure!(self.meets(&self.state.invariants), "run-replay", "an invariant does not hold");
        Ok(())
    }

    fn take(&mut self, machine: &mut Machine, named: &RunStep, has_priorities: bool) -> Result<()> {
        self.delay(named.delay)?;
        let (syntax, edges) = (machine.system.syntax, &named.edges[..]);
        let among = (!has_priorities).then_some(edges);
        let mut steps = self.state.steps(machine, &mut |constraints| self.meets(constraints), among)?;
        steps.retain(|step| self.meets(&step.constraints));
        let refuse = |why| invalid("run-replay", format!("{} {why}", syntax.show_edges(edges)));
        let step = steps.iter().find(|step| step.edges == edges).ok_or_else(|| refuse("is no step"))?;
        let target = step.target.as_ref().ok_or_else(|| refuse("is faulty"))?;
        if steps.iter().any(|rival| rival.blocks(step)) {
            return Err(refuse("must yield to a step of higher priority"));
        }
        let value = |term: &Term| self.value(term.variable, term.offset.into());
        self.values = target.frame.0.iter().map(value).collect();
        self.state = State::new(machine, target.cells.clone())?.expect("a step's invariants are not false");
        Ok(())
    }

    fn finish(&mut self, machine: &mut Machine, delay: u64, goal: Goal) -> Result<()> {
        self.delay(delay)?;
        let formula = self.state.formula(machine, &mut |constraints| self.meets(constraints), goal)?;
        let formula = formula.ok_or_else(|| invalid("run-final", "the property is faulty"))?;
        let holds = formula.holds(&|atom| self.meets(&[atom]));
        ensure!(holds, "run-final", "{} is false", machine.system.syntax.show_goal(goal));
        Ok(())
    }

    fn describe(&self, system: &System) -> String {
        let unit = if self.denominator == 1 { String::new() } else { format!("/{}", self.denominator) };
        let clocks = system.syntax.network.clocks.iter().zip(&system.clocks).skip(1);
        let values = clocks.map(|(name, &clock)| format!(", {name} = {}{unit}", self.value(clock, 0)));
        format!("in {}{}", show::state(system, &self.state.cells), String::from_iter(values))
    }
}

//! Replays a run with exact arithmetic. Its obligations are about one valuation, and need no solver.

use crate::error::{Result, ensure, invalid};
use crate::format::{Constraint, Goal, Run};
use crate::logic::{SPARE, ZERO};
use crate::semantics::{Machine, State, System};
use crate::show;
use crate::syntax::{Symbol, Syntax};

/// A valuation, in units of one over the denominator. 128 bits hold the sum of any file's delays.
struct Valuation {
    values: Vec<i128>,
    denominator: i128,
}

impl Valuation {
    fn satisfies(&self, constraint: Constraint) -> bool {
        let difference =
            self.values[constraint.left as usize].strict_sub(self.values[constraint.right as usize]);
        difference.strict_add(constraint.strict.into())
            <= self.denominator.strict_mul(constraint.limit.into())
    }

    fn meets(&self, constraints: &[Constraint]) -> bool {
        constraints.iter().all(|&constraint| self.satisfies(constraint))
    }

    fn delay(&mut self, state: &State, delay: u64) -> Result<()> {
        ensure!(delay == 0 || state.may_delay, "run-replay", "time may not pass");
        self.values[1..].iter_mut().for_each(|value| *value = value.strict_add(delay.into()));
        ensure!(self.meets(&state.invariants), "run-replay", "an invariant does not hold after the delay");
        Ok(())
    }

    fn describe(&self, system: &System, state: &State) -> String {
        let unit = if self.denominator == 1 { String::new() } else { format!("/{}", self.denominator) };
        let clocks = system.syntax.network.clocks.iter().zip(&system.clocks).skip(1);
        let values = clocks.map(|(name, &clock)| format!(", {name} = {}{unit}", self.values[clock as usize]));
        format!("in {}{}", show::state(system, &state.cells), String::from_iter(values))
    }
}

/// Checks that the run ends in a state in which the goal holds.
pub(super) fn check(syntax: &Syntax, run: &Run, goal: Goal) -> Result<()> {
    let network = syntax.network;
    let clocks = [ZERO].into_iter().chain(SPARE + 1..).take(network.clocks.len()).collect();
    let (variables, holders_of_zero) = (network.clocks.len() + 1, vec![false; network.temporaries.len()]);
    let system =
        &System { syntax, processes: &network.system, interface: None, clocks, variables, holders_of_zero };
    let machine = &mut Machine::new(system);
    let mut now = Valuation { values: vec![0; variables], denominator: run.denominator.into() };
    let initial = State::new(machine, system.initial_cells())?.filter(|state| !state.faulty);
    let initial = initial.filter(|state| now.meets(&state.invariants));
    let mut state = initial.ok_or_else(|| invalid("run-replay", "there is no initial state"))?;
    let has_priorities = super::replacement::has_priorities(syntax, &network.system);

    for (number, step) in (1..).zip(&run.steps) {
        let outcome = now
            .delay(&state, step.delay)
            .and_then(|()| take(machine, &state, &mut now, &step.edges, has_priorities));
        state = outcome
            .map_err(|error| error.within(format!("step {number}, {}", now.describe(system, &state))))?;
    }
    let outcome = now.delay(&state, run.final_delay).and_then(|()| {
        let escapes = match syntax.footprint([goal.property]).reads.contains(&Symbol::Deadlock) {
            true => state.escapes(machine, &mut |constraints| now.meets(constraints))?,
            false => Vec::new(),
        };
        machine.cells.clone_from(&state.cells);
        let formula =
            machine.goal(goal, &escapes)?.ok_or_else(|| invalid("run-final", "the property is faulty"))?;
        ensure!(
            formula.holds(&|atom| now.satisfies(atom)),
            "run-final",
            "{} is false",
            show::goal(network, goal)
        );
        Ok(())
    });
    outcome.map_err(|error| error.within(format!("at the end, {}", now.describe(system, &state))))
}

/// Takes the step whose participants are these edges.
fn take(
    machine: &mut Machine,
    state: &State,
    now: &mut Valuation,
    edges: &[(u32, u32)],
    has_priorities: bool,
) -> Result<State> {
    let among = if has_priorities { None } else { Some(edges) };
    let mut steps = state.steps_among(machine, &mut |constraints| now.meets(constraints), among)?;
    steps.retain(|step| now.meets(&step.constraints));
    let refuse = |why| invalid("run-replay", format!("{} {why}", show::edges(machine.system.syntax, edges)));
    let step = steps.iter().find(|step| step.edges == edges).ok_or_else(|| refuse("is no step from here"))?;
    let target = step.target.as_ref().ok_or_else(|| refuse("is faulty"))?;
    if steps.iter().any(|rival| rival.blocks(step)) {
        return Err(refuse("must yield to a step of higher priority"));
    }
    let value = |term: &crate::logic::Term| {
        now.values[term.variable as usize].strict_add(now.denominator.strict_mul(term.offset.into()))
    };
    now.values = target.frame.0.iter().map(value).collect();
    Ok(State::new(machine, target.cells.clone())?.expect("a step's new invariants are not false"))
}

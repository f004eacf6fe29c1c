//! Whether a list of processes has an initial state, and what holds in it.

use ttsb_check::format::{Expr, Goal, Network};

use super::active_zone::ActiveZone;
use super::machine::Machine;
use super::property::{Condition, violations};
use super::stepper::Stepper;
use crate::budget::{Meter, Stop};
use crate::network::{Analysed, Comparison, Evaluator, Fault};
use crate::zone::Zone;

/// The invariant of an initial location that does not hold at the start.
pub(crate) struct ViolatedInvariant {
    pub process: u32,
    /// Without a fault, the invariant is false.
    pub fault: Option<Box<Fault>>,
}

/// The first invariant that leaves the processes without an initial state.
pub(crate) fn violated_initial_invariant(
    network: &Network,
    processes: &[u32],
    meter: Meter,
) -> Result<Option<ViolatedInvariant>, Stop> {
    let mut state = Evaluator::new(network, processes);
    state.meter = meter;
    let holds_at_zero = |it: Comparison| it.limit >= i32::from(it.strict);
    for &process in processes {
        let automaton = &network.processes[process as usize];
        match state.value(automaton.locations[automaton.initial as usize].invariant)? {
            Ok(value) if value != 0 && state.comparisons.drain(..).all(holds_at_zero) => {}
            result => return Ok(Some(ViolatedInvariant { process, fault: result.err() })),
        }
    }
    Ok(None)
}

/// For each property, whether the system has an initial state in which it is true, before any time passes.
pub(crate) fn hold_initially(
    analysed: &Analysed,
    properties: &[Expr],
    meter: Meter,
) -> Result<Vec<bool>, Stop> {
    let network = analysed.network;
    if properties.is_empty() || violated_initial_invariant(network, &network.system, meter)?.is_some() {
        return Ok(vec![false; properties.len()]);
    }
    let machine = Machine::closed(analysed, &network.system, properties.iter().copied());
    let (mut stepper, mut zones) = (Stepper::new(&machine, meter), None);
    let holds = |&property: &Expr| {
        match Condition::of(&mut stepper, Goal { property, negated: false })? {
            Ok(Condition::Constant(truth)) => return Ok(truth),
            Err(_) => return Ok(false),
            Ok(_) => {}
        }
        // Whether a state is a deadlock depends on those that a delay leads to.
        let (origin, source) = match &mut zones {
            Some(zones) => zones,
            None => {
                let origin = Zone::origin(machine.clocks.dimension());
                let mut source = ActiveZone::new(origin.clone());
                stepper.delay(&mut source.zone, &source.places)?;
                stepper.enumerate(&mut source)?;
                zones.insert((origin, source))
            }
        };
        let parts = violations(&mut stepper, source, Goal { property, negated: true })?;
        Ok(parts.is_ok_and(|parts| parts.iter().any(|part| part.includes(origin))))
    };
    properties.iter().map(holds).collect()
}

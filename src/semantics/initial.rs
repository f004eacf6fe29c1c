//! Whether a list of processes has an initial state.

use ttsb_check::format::Network;

use crate::budget::{Budget, Meter, Stop};
use crate::network::{Comparison, Evaluator, Fault};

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
    budget: &Budget,
) -> Result<Option<ViolatedInvariant>, Stop> {
    let mut state = Evaluator::new(network, processes);
    state.meter = Meter::searching(budget);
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

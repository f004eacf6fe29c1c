//! `replacement-interface`: the context keeps to the interface.
//!
//! A simulation is valid for an environment that sends on the inputs, receives on the outputs, and writes the
//! values that the interface lists. These obligations show from the syntax that the context is such an
//! environment, and that nothing else passes between the context and the inside (the group and its
//! abstraction), in either direction.

use std::collections::BTreeSet;

use crate::budget;
use crate::error::{Obligation, Result, ensure, invalid};
use crate::format::{Direction, Interface};
use crate::syntax::{Footprint, Interval, Symbol, Syntax, ValueRanges, ranges_of};

const INTERFACE: Obligation = "replacement-interface";

/// What some processes may read and write, and the channels on which they may send and receive.
pub(super) struct Conduct {
    footprint: Footprint,
    sends: BTreeSet<u32>,
    pub receives: BTreeSet<u32>,
}

impl Conduct {
    pub fn of(syntax: &Syntax, processes: &[u32]) -> Self {
        Self {
            footprint: syntax.footprint(syntax.roots(processes)),
            sends: syntax.channels_used(processes, Direction::Send),
            receives: syntax.channels_used(processes, Direction::Receive),
        }
    }
}

/// Checks one process of the context, which is known to assign no value outside the `stores`.
pub(super) fn check(
    syntax: &Syntax,
    context: &Conduct,
    inside: &Conduct,
    interface: &Interface,
    stores: &ValueRanges,
) -> Result<()> {
    for &channel in context.sends.intersection(&inside.receives) {
        ensure!(interface.has_input(channel), INTERFACE, "{} is no input", syntax.channel(channel).name);
    }
    for &channel in context.receives.intersection(&inside.sends) {
        ensure!(interface.has_output(channel), INTERFACE, "{} is no output", syntax.channel(channel).name);
    }
    check_footprint(syntax, &context.footprint, inside, interface, stores)
}

/// Checks the variables and clocks that a process of the context, or a goal, reads and writes.
pub(super) fn check_footprint(
    syntax: &Syntax,
    own: &Footprint,
    inside: &Conduct,
    interface: &Interface,
    stores: &ValueRanges,
) -> Result<()> {
    for symbol in own.conflicts(&inside.footprint).filter(|symbol| !symbol.is_temporary()) {
        ensure!(interface.shares(symbol), INTERFACE, "it touches the hidden {}", syntax.name(symbol));
    }
    for &clock in own.writes.iter().filter(|symbol| matches!(symbol, Symbol::Clock(_))) {
        let allowed = interface.lets_write(clock) || !interface.shares(clock);
        ensure!(allowed, INTERFACE, "it may not set {}", syntax.name(clock));
    }
    for &(place, source) in &own.assignments {
        budget::check()?;
        for symbol in syntax.symbols(place) {
            if let Symbol::Variable(variable) = symbol
                && let Some(written) = interface.written(variable)
            {
                check_values(syntax, variable, &syntax.values(source), written, stores)?;
            }
        }
    }
    Ok(())
}

/// Requires that the interface lists each of these values for the variable. A value outside the variable's
/// range or its `stores` is exempt.
fn check_values(
    syntax: &Syntax,
    variable: u32,
    values: &[Interval],
    written: &[(i32, i32)],
    stores: &ValueRanges,
) -> Result<()> {
    let cell = syntax.variable(variable);
    for &(least, greatest) in ranges_of(stores, variable).unwrap_or(&[(cell.min, cell.max)]) {
        budget::check()?;
        let possible = values.iter().map(|values| values.intersection(Interval::new(least, greatest)));
        if let Some(missing) = possible.filter_map(|values| values.first_outside(written)).next() {
            return Err(invalid(INTERFACE, format!("it may not write {missing} to {}", cell.name)));
        }
    }
    Ok(())
}

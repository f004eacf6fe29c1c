//! The axioms: what the argument for replacement needs besides the simulation and the interface.
//!
//! - `axiom-vii`: a write of the context cannot break an invariant inside, which the game would not see.
//! - `axiom-viii`: a sender's writes come before an input in the game, but after the guards in a real
//!   step. They must not change who may receive.
//! - `axiom-xi`: a replacement moves the inside's receivers of a broadcast past those of the context,
//!   and the game runs the inside's part in one piece. So receivers must not pass values across.
//! - `no-priorities`: the open semantics has none.

use super::interface::Conduct;
use crate::budget;
use crate::error::{Obligation, Result, Within, ensure, invalid};
use crate::format::{Direction, Edge, Interface, Simulation};
use crate::syntax::{Symbol, Syntax};

/// Checks the axioms for the group and the abstraction of a simulation.
pub(super) fn check_inside(
    syntax: &Syntax,
    Simulation { group, abstraction, interface, .. }: &Simulation,
) -> Result<()> {
    let inside = [&group[..], abstraction].concat();
    for &process in &inside {
        check_inner_process(syntax, process, interface).within(|| syntax.name(Symbol::Process(process)))?;
    }
    check_one_priority(syntax, &inside)
}

fn check_inner_process(syntax: &Syntax, process: u32, interface: &Interface) -> Result<()> {
    check_channel_priorities(syntax, process)?;
    let written_outside = |read: &Symbol| interface.lets_write(*read);
    let invariants = syntax.footprint(syntax.invariants(&[process]));
    forbid(syntax, "axiom-vii", invariants.reads.into_iter().find(written_outside), "an invariant reads")?;
    for (index, edge, channel) in receptions(syntax, process) {
        budget::check()?;
        if syntax.channels(channel).any(|channel| interface.has_input(channel)) {
            let read = syntax.footprint([edge.guard, channel]).reads.into_iter().find(written_outside);
            forbid(syntax, "axiom-viii", read, &format!("before it receives, edge {index} reads"))?;
        }
        if syntax.channels(channel).any(|channel| is_crossing_broadcast(syntax, interface, channel)) {
            check_writes_nothing_shared(syntax, index, edge, interface)?;
        }
    }
    Ok(())
}

/// Checks the axioms for one process of the context.
pub(super) fn check_context(
    syntax: &Syntax,
    process: u32,
    inside: &Conduct,
    interface: &Interface,
) -> Result<()> {
    check_channel_priorities(syntax, process)?;
    let heard_inside =
        |channel| is_crossing_broadcast(syntax, interface, channel) && inside.receives.contains(&channel);
    for (index, edge, channel) in receptions(syntax, process) {
        budget::check()?;
        if syntax.channels(channel).any(heard_inside) {
            check_writes_nothing_shared(syntax, index, edge, interface)?;
        }
    }
    Ok(())
}

pub(super) fn check_one_priority(syntax: &Syntax, processes: &[u32]) -> Result<()> {
    ensure!(!syntax.differ_in_priority(processes), "no-priorities", "processes have priorities");
    Ok(())
}

fn check_channel_priorities(syntax: &Syntax, process: u32) -> Result<()> {
    budget::check()?;
    ensure!(!syntax.has_priorities(&[process]), "no-priorities", "it uses a channel with a priority");
    Ok(())
}

fn check_writes_nothing_shared(
    syntax: &Syntax,
    index: usize,
    edge: &Edge,
    interface: &Interface,
) -> Result<()> {
    let written = syntax.footprint([edge.update]).writes.into_iter().find(|&symbol| interface.shares(symbol));
    forbid(syntax, "axiom-xi", written, &format!("on a broadcast, edge {index} writes"))
}

/// The edges of a process that receive, each with its index and its channel.
fn receptions<'a>(syntax: &Syntax<'a>, process: u32) -> impl Iterator<Item = (usize, &'a Edge, u32)> {
    syntax.process(process).edges.iter().enumerate().filter_map(|(index, edge)| match edge.sync {
        Some((Direction::Receive, channel)) => Some((index, edge, channel)),
        _ => None,
    })
}

fn is_crossing_broadcast(syntax: &Syntax, interface: &Interface, channel: u32) -> bool {
    syntax.channel(channel).broadcast && interface.shares(Symbol::Channel(channel))
}

fn forbid(syntax: &Syntax, axiom: Obligation, found: Option<Symbol>, what: &str) -> Result<()> {
    found.map_or(Ok(()), |symbol| Err(invalid(axiom, format!("{what} the shared {}", syntax.name(symbol)))))
}

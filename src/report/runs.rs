//! A run in a proof tree: its chart, and how it ends.

use itertools::{Itertools, chain};
use maud::{Markup, html};
use rustc_hash::FxHashSet;
use ttsb_check::format::{Expr, Network, Run};

use super::chart;
use super::lemmas::Proofs;
use super::text::{lines, names, names_up_to};
use crate::network::Footprint;
use crate::trace::{Behaviour, Trace, equations};

/// How many of the final values that a claim reads are shown.
const MOST_READ: usize = 400;

impl Proofs<'_> {
    /// A chart of the run, and how it ends. `read` are the expressions of the claim.
    pub(super) fn trace(&self, trace: Trace, read: &[Expr]) -> Markup {
        let trace = match self.origins {
            Some(origins) => trace.with_origins(origins),
            None => trace,
        };
        html! { (chart::run(&trace)) (ending(self.network, &trace, read)) }
    }

    pub(super) fn run_trace(&self, run: &Run, read: &[Expr]) -> Markup {
        let behaviour = Behaviour::reaching(self.network, run, read);
        self.trace(Trace::unlimited(self.network, &self.network.system, behaviour), read)
    }
}

/// The last state, starting with the values that the claim reads, and how the run continues.
fn ending(network: &Network, Trace { end, continues, deadlock, .. }: &Trace, read: &[Expr]) -> Markup {
    let Footprint { touches, observes, .. } = Footprint::of(network, read.iter().copied());
    let variables = FxHashSet::from_iter(touches.variables.ones().map(|cell| &network.variables[cell].name));
    let clocks = FxHashSet::from_iter(touches.clocks.ones().map(|cell| &network.clocks[cell]));
    let processes = FxHashSet::from_iter(observes.ones().map(|process| &network.processes[process].name));
    let location = |(process, at): &(String, String)| format!("{process}.{at}");
    let read = chain!(
        end.locations.iter().filter(|(process, _)| processes.contains(process)).map(location),
        equations(&end.variables.iter().filter(|(name, _)| variables.contains(name)).cloned().collect_vec()),
        equations(&end.clocks.iter().filter(|(name, _)| clocks.contains(name)).cloned().collect_vec()),
    );
    let read = read.collect_vec();
    html! {
        dl.facts.ending {
            dt { "Ends at time" } dd { (end.time) }
            @if !read.is_empty() { dt { "The query reads" } dd { b { (names_up_to(MOST_READ, read)) } } }
            dt { "Locations" } dd { (names(end.locations.iter().map(location))) }
            @if !end.variables.is_empty() { dt { "Variables" } dd { (names(equations(&end.variables))) } }
            @if !end.clocks.is_empty() { dt { "Clocks" } dd { (names(equations(&end.clocks))) } }
            @if let Some(deadlock) = deadlock {
                dt { "Why nothing moves" } dd.lines { (lines(&deadlock.to_string())) }
            }
            @if let Some(continues) = continues {
                dt { "It goes on" } dd.lines { (lines(&continues.to_string())) }
            }
        }
    }
}

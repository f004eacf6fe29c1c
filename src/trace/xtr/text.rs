//! Runs as UPPAAL 4.1's verifyta prints them: concrete states, with a delay or a transition between each two.
//!
//! ```text
//! State:
//! ( P.a Q.idle )
//! P.x=2.5 n=0
//!
//! Transitions:
//!   P.a->P.b { x > 2, go!, n := 1 }
//!   Q.idle->Q.busy { 1, go?, 1 }
//! ```

use std::io;

use super::labels::labels;
use super::names::{XtrVersion, clocks, value_names, word};
use super::write::{NUMBER_WORK, Obstacle, listed_edges, listed_processes, run_of, values};
use crate::budget::Meter;
use crate::trace::concrete::Trace;
use crate::trace::simulator::Simulator;
use crate::uppaal::Elaboration;

pub(super) fn write(
    model: &Elaboration,
    trace: &Trace,
    meter: Meter,
    out: &mut dyn io::Write,
) -> Result<(), Obstacle> {
    let (network, run) = (&model.network, run_of(model, trace)?);
    let clocks = clocks(model, XtrVersion::Four).into_iter().skip(1);
    let mut writer = Writer {
        model,
        clocks: clocks.map(|(name, clock)| (word(name), clock)).collect(),
        value_names: value_names(model).collect(),
        simulator: Simulator::new(network, &network.system, run.denominator, meter),
        out,
    };
    writer.state()?;
    for step in &run.steps {
        writer.delay(step.delay)?;
        writer.transition(listed_edges(model, step))?;
    }
    writer.delay(run.final_delay)
}

struct Writer<'a, 'o> {
    model: &'a Elaboration,
    clocks: Vec<(String, u32)>,
    value_names: Vec<String>,
    simulator: Simulator<'a>,
    out: &'o mut dyn io::Write,
}

impl Writer<'_, '_> {
    fn delay(&mut self, delay: u64) -> Result<(), Obstacle> {
        if delay == 0 {
            return Ok(());
        }
        self.simulator.wait(delay)?;
        writeln!(self.out, "\nDelay: {}", self.decimal(delay.into()))?;
        self.state()
    }

    fn transition(&mut self, edges: &[(u32, u32)]) -> Result<(), Obstacle> {
        writeln!(self.out, "\nTransitions:")?;
        for &(process, edge) in edges {
            let [guard, sync, update] =
                labels(&self.model.origins.processes[process as usize].edges[edge as usize]);
            let edge = self.simulator.edge(process, edge);
            let [source, target] = [edge.source, edge.target].map(|at| self.location(process, at));
            writeln!(self.out, "  {source}->{target} {{ {guard}, {sync}, {update} }}")?;
        }
        self.simulator.take(edges)?;
        self.state()
    }

    fn state(&mut self) -> Result<(), Obstacle> {
        write!(self.out, "\nState:\n( ")?;
        for &(process, at, _) in &self.simulator.current_locations()[..listed_processes(self.model).len()] {
            write!(self.out, "{} ", self.location(process, at))?;
        }
        writeln!(self.out, ")")?;
        for (name, clock) in &self.clocks {
            write!(self.out, "{name}={} ", self.decimal(self.simulator.clocks.clock(*clock)))?;
        }
        let state = &mut self.simulator.state;
        for (name, value) in self.value_names.iter().zip(values(self.model, &state.cells)) {
            write!(self.out, "{name}={value} ")?;
        }
        writeln!(self.out)?;
        let numbers = state.cells.len() + self.clocks.len();
        Ok(state.meter.charge(NUMBER_WORK * numbers as u64)?)
    }

    fn location(&self, process: u32, at: u32) -> String {
        let process = &self.model.network.processes[process as usize];
        word(&format!("{}.{}", process.name, process.locations[at as usize].name))
    }

    /// A time in the run's units, as an integer or else as the nearest double: the notation has no fractions.
    fn decimal(&self, time: i128) -> String {
        let denominator = i128::from(self.simulator.clocks.denominator);
        match time % denominator {
            0 => (time / denominator).to_string(),
            _ => (time as f64 / denominator as f64).to_string(),
        }
    }
}

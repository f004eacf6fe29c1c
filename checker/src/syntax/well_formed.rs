//! The obligation `well-formed`, but for the contents of state sets, which are checked as they are read.

use super::{Labels, Sort, Syntax, facts};
use crate::error::{Result, Within, ensure};
use crate::format::{Certificate, Claim, Expr, Interface, Process, Proof, Statement, Symmetry};

pub(crate) fn well_formed(certificate: &Certificate) -> Result<Syntax<'_>> {
    let network = &certificate.network;
    ensure!(!certificate.claims.is_empty(), "well-formed", "there is no claim");
    ensure!(!network.clocks.is_empty(), "well-formed", "there is no clock 0");
    for cell in &network.variables {
        let in_range = (cell.min..=cell.max).contains(&cell.initial);
        ensure!(in_range, "well-formed", "{} starts outside its range", cell.name);
    }
    let (facts, labels) = (facts::of_nodes(network)?, Labels::of(network));
    let mut syntax = Syntax { certificate, network, facts, labels, outgoing: Vec::new() };
    for process in &network.processes {
        syntax.outgoing.push(syntax.check_process(process).within(|| &process.name)?);
    }
    syntax.check_list(&network.system)?;
    for (index, claim) in certificate.claims.iter().enumerate() {
        syntax.check_claim(claim).within(|| format!("claim {index}"))?;
    }
    for invariant in &certificate.invariants {
        syntax.check_list(&invariant.processes)?;
        syntax.check_symmetry(&invariant.symmetry)?;
    }
    for simulation in &certificate.simulations {
        syntax.check_list(&simulation.group)?;
        syntax.check_list(&simulation.abstraction)?;
        syntax.check_interface(&simulation.interface)?;
        syntax.check_symmetry(&simulation.symmetry)?;
    }
    Ok(syntax)
}

fn in_range<T>(indices: impl IntoIterator<Item = u32>, list: &[T], what: &str) -> Result<()> {
    for index in indices {
        ensure!((index as usize) < list.len(), "well-formed", "there is no {what} {index}");
    }
    Ok(())
}

impl Syntax<'_> {
    /// Checks an expression that stands where one of this sort may. Data stands only as an update.
    fn check_root(&self, expr: Expr, sort: Sort) -> Result<()> {
        in_range([expr], &self.facts, "node")?;
        let facts = self.facts(expr);
        let fits = if sort == Sort::Channel { facts.sort == sort } else { facts.sort <= sort };
        ensure!(fits, "well-formed", "node {expr} has the wrong sort");
        ensure!(sort == Sort::Data || !facts.assigns_state, "well-formed", "node {expr} may not assign");
        ensure!(sort == Sort::Property || !facts.uses_at, "well-formed", "node {expr} may not use `at`");
        ensure!(!facts.may_return, "well-formed", "node {expr} returns from no call");
        Ok(())
    }

    /// Returns the edges that leave each location.
    fn check_process(&self, process: &Process) -> Result<Vec<Vec<u32>>> {
        in_range([process.initial], &process.locations, "location")?;
        for location in &process.locations {
            self.check_root(location.invariant, Sort::Convex)?;
        }
        let mut outgoing = vec![Vec::new(); process.locations.len()];
        for (index, edge) in (0..).zip(&process.edges) {
            in_range([edge.source, edge.target], &process.locations, "location")?;
            self.check_root(edge.guard, Sort::Convex)?;
            edge.sync.map_or(Ok(()), |(_, channel)| self.check_root(channel, Sort::Channel))?;
            self.check_root(edge.update, Sort::Data)?;
            outgoing[edge.source as usize].push(index);
        }
        Ok(outgoing)
    }

    fn check_list(&self, processes: &[u32]) -> Result<()> {
        let distinct = hashbrown::HashSet::<&u32>::from_iter(processes).len();
        ensure!(distinct == processes.len(), "well-formed", "a list has a process twice");
        in_range(processes.iter().copied(), &self.network.processes, "process")
    }

    fn check_claim(&self, claim: &Claim) -> Result<()> {
        let Certificate { invariants, simulations, .. } = self.certificate;
        let (property, proof) = match &claim.statement {
            Statement::Refinement(index) => return in_range([*index], simulations, "simulation"),
            Statement::Query { property, proof, .. } => (*property, proof),
        };
        self.check_root(property, Sort::Property)?;
        let listed = self.footprint([property]).processes().all(|p| self.network.system.contains(&p));
        ensure!(listed, "well-formed", "the property names a process that is not in the system");
        match proof {
            Proof::Split(parts) => parts.iter().try_for_each(|part| {
                in_range([part.invariant], invariants, "invariant")?;
                in_range(part.replacements.iter().copied(), simulations, "simulation")?;
                part.goals.iter().try_for_each(|goal| self.check_root(goal.property, Sort::Property))
            }),
            Proof::Run(run) => {
                ensure!(run.denominator > 0, "well-formed", "the run's denominator is 0");
                run.steps.iter().flat_map(|step| &step.edges).try_for_each(|&(process, edge)| {
                    in_range([process], &self.network.processes, "process")?;
                    in_range([edge], &self.process(process).edges, "edge")
                })
            }
        }
    }

    fn check_interface(&self, interface: &Interface) -> Result<()> {
        let network = self.network;
        let variables: Vec<u32> = interface.variables.iter().map(|(variable, _)| *variable).collect();
        let clocks: Vec<u32> = interface.clocks.iter().map(|(clock, _)| *clock).collect();
        for list in [&interface.inputs, &interface.outputs, &variables, &clocks] {
            ensure!(list.is_sorted_by(|a, b| a < b), "well-formed", "a list of an interface does not ascend");
        }
        ensure!(!clocks.contains(&0), "well-formed", "an interface shares clock 0");
        in_range(interface.inputs.iter().chain(&interface.outputs).copied(), &network.channels, "channel")?;
        in_range(variables, &network.variables, "variable")?;
        in_range(clocks, &network.clocks, "clock")?;
        for (variable, written) in &interface.variables {
            let cell = &network.variables[*variable as usize];
            let inside = written.iter().all(|&(a, b)| cell.min <= a && a <= b && b <= cell.max);
            let fit = inside && written.is_sorted_by(|a, b| a.1 < b.0);
            ensure!(fit, "well-formed", "the written values of {} do not ascend within its range", cell.name);
        }
        Ok(())
    }

    fn check_symmetry(&self, symmetry: &Symmetry) -> Result<()> {
        let network = self.network;
        let moved = |swaps: &[(u32, u32)]| swaps.iter().flat_map(|&(a, b)| [a, b]).collect::<Vec<_>>();
        for generator in &symmetry.generators {
            in_range(moved(&generator.processes), &network.processes, "process")?;
            in_range(moved(&generator.variables), &network.variables, "variable")?;
            in_range(moved(&generator.temporaries), &network.temporaries, "temporary")?;
            in_range(moved(&generator.clocks), &network.clocks, "clock")?;
            in_range(moved(&generator.channels), &network.channels, "channel")?;
            in_range(generator.holding_variables.iter().copied(), &network.variables, "variable")?;
            in_range(generator.holding_temporaries.iter().copied(), &network.temporaries, "temporary")?;
        }
        in_range(symmetry.permutations.iter().flatten().copied(), &symmetry.generators, "generator")
    }
}

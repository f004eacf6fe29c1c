//! Changes to the rates of clocks, and the judge of claims about a network that has some.

use fastrand::Rng;
use ttsb_check::format::{Certificate, Network, Node, Proof, Quantifier, Statement};
use ttsb_check::{Established, Verdict};

use super::some;
use crate::reference::{Budget, Grid};

const BUDGET: Budget = Budget(600);

pub fn has_stopwatches(network: &Network) -> bool {
    network.nodes.iter().any(|node| matches!(node, Node::Stopped(_)))
}

/// Lets a stopped clock run, or stops a clock in one more location.
pub fn rates(rng: &mut Rng, Certificate { network, .. }: &mut Certificate) -> Option<()> {
    let stops = (0..network.nodes.len()).filter(|&index| matches!(network.nodes[index], Node::Stopped(_)));
    let stop = rng.choice(Vec::from_iter(stops))?;
    if rng.bool() {
        network.nodes[stop] = Node::Constant(1);
    } else {
        let process = some(rng, &mut network.processes)?;
        let location = some(rng, &mut process.locations)?;
        network.nodes.push(Node::And(vec![location.invariant, stop as u32]));
        location.invariant = network.nodes.len() as u32 - 1;
    }
    Some(())
}

pub fn mark(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    some(rng, &mut certificate.invariants)?.stopwatches ^= true;
    Some(())
}

/// Whether the grid agrees with a claim about reachability. It has only some runs, so it can miss a false one.
pub fn judge(network: &Network, statement: &Statement, reported: &Established) -> Option<bool> {
    let Statement::Query { quantifier, property, proof } = statement else { return None };
    let is_possibly = *quantifier == Quantifier::Possibly;
    let is_reached = (reported.verdict == Verdict::Satisfied) == is_possibly;
    if let Proof::Run(run) = proof {
        let delays = run.steps.iter().map(|step| step.delay).chain([run.final_delay, run.denominator]);
        u32::try_from(delays.max()?).ok()?;
        let grid = Grid::new(network, run.denominator);
        let ends = grid.follow(run);
        return Some(is_reached && ends.iter().any(|end| grid.truth(end, *property) == Some(is_possibly)));
    }
    let grid = Grid::new(network, 2);
    let (points, has_error) = grid.explore(BUDGET);
    let is_spared = points.iter().all(|point| grid.truth(point, *property) != Some(is_possibly));
    Some(!is_reached && is_spared && !(reported.error_free && has_error))
}

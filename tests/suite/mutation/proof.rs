//! Changes to a certificate's claims and proofs.

use fastrand::Rng;
use ttsb_check::format::{
    BoundProof, Certificate, Constraint, Expr, Generator, LivenessProof, Member, Network, Node, Proof,
    Quantifier, Run, Statement, Symmetry, TimelockProof, Unpacked,
};

use super::{disturb, nudged, redirect, reindex, some};
use crate::random::pick;

pub fn property(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let Statement::Query { quantifier, property, proof } = &mut certificate.claims.first_mut()?.statement
    else {
        return None;
    };
    match rng.u32(..4) {
        0 => *quantifier = pick(rng, &[Quantifier::Always, Quantifier::Possibly]),
        _ => *property = other_property(rng, &mut certificate.network, *property),
    }
    // A forger would make the split follow suit.
    if let (Proof::Split(parts), true) = (proof, rng.bool()) {
        let goal = some(rng, parts)?.goals.first_mut()?;
        (goal.property, goal.negated) = (*property, *quantifier == Quantifier::Possibly);
    }
    Some(())
}

/// Any node, or a property that is stronger or weaker than the old one.
pub fn other_property(rng: &mut Rng, Network { nodes, processes, .. }: &mut Network, mut old: Expr) -> Expr {
    if rng.u32(..3) == 0 {
        redirect(rng, &mut old, nodes.len());
        return old;
    }
    let at = Node::At(rng.u32(..processes.len() as u32), rng.u32(..2));
    let other = nodes.len() as u32;
    let bounds = Vec::from_iter(nodes.iter().filter(|node| matches!(node, Node::Bound { .. })).cloned());
    let bound = rng.choice(bounds).unwrap_or(Node::Deadlock);
    nodes.push(pick(rng, &[at.clone(), at, bound, Node::Deadlock]));
    nodes.push(pick(rng, &[Node::And(vec![old, other]), Node::Or(vec![old, other]), Node::Not(other)]));
    other + 1
}

pub fn statement(certificate: &mut Certificate) -> Option<&mut Statement> {
    certificate.claims.first_mut().map(|claim| &mut claim.statement)
}

pub fn runs(certificate: &mut Certificate) -> Vec<&mut Run> {
    match statement(certificate) {
        Some(Statement::Query { proof: Proof::Run(run), .. })
        | Some(Statement::Timelock { proof: TimelockProof::Present { run, .. }, .. }) => vec![run],
        Some(Statement::Liveness { proof: LivenessProof::Path(path), .. }) => vec![&mut path.run],
        Some(Statement::Bounds { items, .. }) => {
            Vec::from_iter(items.iter_mut().filter_map(|(_, proof)| match proof {
                BoundProof::Finite { run, .. } | BoundProof::Unbounded { run, .. } => Some(run),
                BoundProof::None { .. } => None,
            }))
        }
        Some(Statement::Values { items, .. }) => {
            items.iter_mut().flat_map(|(_, proof)| &mut proof.pump).flat_map(|pump| &mut pump.runs).collect()
        }
        _ => Vec::new(),
    }
}

pub fn run(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let processes = certificate.network.processes.len();
    let run = rng.choice(runs(certificate))?;
    let change = i64::from(nudged(rng, 0));
    match rng.u32(..8) {
        0 => run.denominator = run.denominator.wrapping_add_signed(change),
        1 => run.final_delay = run.final_delay.wrapping_add_signed(change),
        2 => disturb(rng, &mut run.steps)?,
        choice => {
            let step = some(rng, &mut run.steps)?;
            match choice {
                3 | 4 => step.delay = step.delay.wrapping_add_signed(change),
                5 => disturb(rng, &mut step.edges)?,
                6 => step.edges.push((rng.u32(..processes as u32), rng.u32(..4))),
                _ => some(rng, &mut step.edges)?.1 = rng.u32(..6),
            }
        }
    }
    Some(())
}

pub fn zones(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let clocks = certificate.network.clocks.len() * if certificate.simulations.is_empty() { 1 } else { 2 };
    change_state_set(rng, certificate, |rng, set| {
        let zones = set.zones.len();
        let zone = some(rng, &mut set.zones)?;
        let (cells, members) = some(rng, &mut set.states)?;
        match rng.u32(..9) {
            0 => disturb(rng, zone)?,
            1 => some(rng, zone)?.strict ^= true,
            2 => {
                let constraint = some(rng, zone)?;
                let near = nudged(rng, constraint.limit as i32).into();
                constraint.limit = if rng.u32(..20) == 0 { pick(rng, &[i64::MIN, i64::MAX]) } else { near };
            }
            3 => {
                let [left, right] = [(); 2].map(|()| rng.u32(..=clocks as u32));
                zone.push(Constraint { left, right, strict: rng.bool(), limit: rng.i64(-3..=3) });
            }
            4 => {
                let cell = some(rng, cells)?;
                *cell = nudged(rng, *cell);
            }
            5 => disturb(rng, members)?,
            6 => members.push(Member { zone: rng.u32(..zones as u32), rank: rng.u32(..3), hints: vec![] }),
            7 => disturb(rng, &mut set.states)?,
            _ => set.states.truncate(rng.usize(..=set.states.len())),
        }
        Some(())
    })
}

pub fn hints(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let permutations = symmetry(rng, certificate)?.permutations.len();
    change_state_set(rng, certificate, |rng, set| {
        let member = member(rng, set).filter(|_| permutations > 0)?;
        reindex(rng, &mut member.hints, permutations)
    })
}

pub fn ranks(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    if certificate.ranked_sets.is_empty() {
        certificate.simulations.iter().find(|simulation| !simulation.holds)?;
    }
    change_state_set(rng, certificate, |rng, set| {
        if rng.u32(..5) == 0 {
            set.states.iter_mut().flat_map(|(_, members)| members).for_each(|member| member.rank /= 2);
            return Some(());
        }
        let member = member(rng, set)?;
        member.rank = nudged(rng, member.rank as i32) as u32;
        Some(())
    })
}

pub fn rules(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let (processes, simulations) = (certificate.network.processes.len(), certificate.simulations.len());
    match rng.u32(..10) {
        0 => some(rng, &mut certificate.simulations)?.holds ^= true,
        1 | 2 => {
            let simulation = some(rng, &mut certificate.simulations)?;
            match rng.u32(..3) {
                0 => std::mem::swap(&mut simulation.group, &mut simulation.abstraction),
                1 => reindex(rng, &mut simulation.group, processes)?,
                _ => reindex(rng, &mut simulation.abstraction, processes)?,
            }
        }
        3 => reindex(rng, &mut certificate.invariants.first_mut()?.processes, processes)?,
        4 => disturb(rng, &mut certificate.simulations)?,
        5 => disturb(rng, &mut certificate.invariants)?,
        choice => {
            let Statement::Query { proof: Proof::Split(parts), .. } = statement(certificate)? else {
                return None;
            };
            let part = some(rng, parts)?;
            match choice {
                6 => reindex(rng, &mut part.replacements, simulations)?,
                7 => disturb(rng, &mut part.goals)?,
                8 => some(rng, &mut part.goals)?.negated ^= true,
                _ => disturb(rng, parts)?,
            }
        }
    }
    Some(())
}

pub fn interface(rng: &mut Rng, Certificate { network, simulations, .. }: &mut Certificate) -> Option<()> {
    let interface = &mut some(rng, simulations)?.interface;
    match rng.u32(..9) {
        0 => reindex(rng, &mut interface.inputs, network.channels.len())?,
        1 => reindex(rng, &mut interface.outputs, network.channels.len())?,
        2 => disturb(rng, &mut interface.variables)?,
        3 => disturb(rng, &mut interface.clocks)?,
        4 => some(rng, &mut interface.clocks)?.1 ^= true,
        5 => some(rng, &mut interface.variables)?.1.clear(),
        6 => {
            let (least, greatest) = some(rng, &mut interface.variables)?.1.first_mut()?;
            let end = if rng.bool() { least } else { greatest };
            *end = nudged(rng, *end);
        }
        7 => {
            interface.variables.push((rng.u32(..=network.variables.len() as u32), vec![(0, rng.i32(0..=2))]))
        }
        _ => interface.clocks.push((rng.u32(..network.clocks.len() as u32), rng.bool())),
    }
    interface.variables.sort();
    interface.clocks.sort_unstable();
    Some(())
}

pub fn generators(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let variables = certificate.network.variables.len();
    let Symmetry { generators, permutations } = symmetry(rng, certificate)?;
    let count = generators.len();
    match rng.u32(..8) {
        0 => disturb(rng, generators),
        1 => {
            let permutation = some(rng, permutations)?;
            reindex(rng, permutation, count)
        }
        _ => {
            let generator = some(rng, generators)?;
            change_generator(rng, generator, variables)
        }
    }
}

pub fn change_generator(rng: &mut Rng, generator: &mut Generator, variables: usize) -> Option<()> {
    let Generator { identities, holding_variables, processes, variables: renamed, clocks, channels, .. } =
        generator;
    let swaps = rng.choice([processes, renamed, clocks, channels])?;
    match rng.u32(..6) {
        0 => identities.0 = nudged(rng, identities.0),
        1 => reindex(rng, holding_variables, variables)?,
        2 => swaps.push((rng.u32(..6), rng.u32(..6))),
        3 => some(rng, swaps)?.0 = rng.u32(..6),
        _ => disturb(rng, swaps)?,
    }
    Some(())
}

fn symmetry<'a>(rng: &mut Rng, certificate: &'a mut Certificate) -> Option<&'a mut Symmetry> {
    let of_invariants = certificate.invariants.iter_mut().map(|invariant| &mut invariant.symmetry);
    let of_simulations = certificate.simulations.iter_mut().map(|simulation| &mut simulation.symmetry);
    let of_ranked_sets = certificate.ranked_sets.iter_mut().map(|set| &mut set.symmetry);
    rng.choice(Vec::from_iter(of_invariants.chain(of_simulations).chain(of_ranked_sets)))
}

fn member<'a>(rng: &mut Rng, set: &'a mut Unpacked) -> Option<&'a mut Member> {
    let (_, members) = some(rng, &mut set.states)?;
    some(rng, members)
}

fn change_state_set(
    rng: &mut Rng,
    Certificate { network, invariants, simulations, ranked_sets, .. }: &mut Certificate,
    change: impl FnOnce(&mut Rng, &mut Unpacked) -> Option<()>,
) -> Option<()> {
    let variables = network.variables.len();
    let sets = invariants.iter_mut().map(|i| (variables + i.processes.len(), &mut i.states));
    let pairs =
        simulations.iter_mut().map(|s| (2 * variables + s.group.len() + s.abstraction.len(), &mut s.pairs));
    let ranked = ranked_sets.iter_mut().map(|set| (variables + network.system.len(), &mut set.states));
    let (width, packed) = rng.choice(Vec::from_iter(sets.chain(pairs).chain(ranked)))?;
    let original = packed.unpack(width).ok()?;
    let mut set = original.clone();
    change(rng, &mut set)?;
    if set != original {
        *packed = set.pack();
    }
    Some(())
}

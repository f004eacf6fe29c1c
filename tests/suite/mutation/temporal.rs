//! Changes to the claims about liveness, bounds and timelocks, and to their ranked sets.

use fastrand::Rng;
use ttsb_check::format::{
    Aim, BoundProof, Certificate, Continuation, Expr, Extremum, Goal, Liveness, LivenessProof, Node, Purpose,
    Quantifier, Statement, TimelockProof,
};

use super::proof::{other_property, statement};
use super::{disturb, nudged, redirect, some};
use crate::random::pick;

/// Asks something else of the same proof.
pub fn question(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let nodes = certificate.network.nodes.len();
    match statement(certificate)? {
        Statement::Liveness { question, .. } => {
            let (first, last) = match *question {
                Liveness::Inevitably(goal) | Liveness::PotentiallyAlways(goal) => {
                    (rng.u32(..nodes as u32), goal)
                }
                Liveness::LeadsTo(trigger, response) => (trigger, response),
            };
            use Liveness::*;
            *question = pick(
                rng,
                &[Inevitably(last), PotentiallyAlways(last), LeadsTo(first, last), LeadsTo(last, first)],
            );
        }
        Statement::Bounds { extremum, items, .. } => match rng.u32(..4) {
            0 => *extremum = pick(rng, &[Extremum::Sup, Extremum::Inf]),
            1 => disturb(rng, items)?,
            _ => {
                let (item, _) = some(rng, items)?;
                let expr = if rng.bool() { &mut item.clock } else { &mut item.offset };
                redirect(rng, expr, nodes);
            }
        },
        Statement::Values { items, .. } => {
            let (item, _) = some(rng, items)?;
            let expr = if rng.bool() { &mut item.clock } else { &mut item.offset };
            redirect(rng, expr, nodes);
        }
        Statement::Timelock { quantifier, .. } => {
            *quantifier = pick(rng, &[Quantifier::Always, Quantifier::Possibly])
        }
        Statement::Query { .. } | Statement::Refinement(_) | Statement::AtSize { .. } => return None,
    }
    Some(())
}

/// Replaces a predicate of the claim. A forger would mostly make the ranked sets follow suit.
pub fn predicate(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let Certificate { network, claims, ranked_sets, .. } = certificate;
    let predicate = match &mut claims.first_mut()?.statement {
        Statement::Liveness { question: Liveness::LeadsTo(trigger, response), .. } => {
            rng.choice([trigger, response])?
        }
        Statement::Liveness {
            question: Liveness::Inevitably(goal) | Liveness::PotentiallyAlways(goal),
            ..
        } => goal,
        Statement::Bounds { predicate, .. } | Statement::Values { predicate, .. } => predicate,
        _ => return None,
    };
    let old = *predicate;
    *predicate = other_property(rng, network, old);
    if rng.u32(..4) > 0 {
        let uses = ranked_sets.iter_mut().filter_map(|set| predicate_of(&mut set.purpose));
        uses.filter(|used| **used == old).for_each(|used| *used = *predicate);
    }
    Some(())
}

fn predicate_of(purpose: &mut Purpose) -> Option<&mut Expr> {
    match purpose {
        Purpose::MustReach(goal) | Purpose::CanReach(Aim::Cycle(goal)) => Some(&mut goal.property),
        Purpose::CanReach(Aim::Predicate { predicate, .. } | Aim::Value { predicate, .. }) => Some(predicate),
        Purpose::CanReach(Aim::TimeUnit | Aim::Pump(_)) | Purpose::Trap => None,
    }
}

pub fn purpose(rng: &mut Rng, Certificate { network, ranked_sets, .. }: &mut Certificate) -> Option<()> {
    let (sets, nodes) = (ranked_sets.len(), network.nodes.len());
    let purpose = &mut some(rng, ranked_sets)?.purpose;
    match (rng.u32(..5), &mut *purpose) {
        (0, _) => disturb(rng, ranked_sets)?,
        (1 | 2, Purpose::MustReach(goal) | Purpose::CanReach(Aim::Cycle(goal))) => goal.negated ^= true,
        (1 | 2, Purpose::CanReach(Aim::Predicate { clock, .. })) => {
            redirect(rng, clock, network.clocks.len())
        }
        (3, Purpose::CanReach(Aim::Predicate { measured, .. })) => redirect(rng, measured, nodes),
        (1 | 2, Purpose::CanReach(Aim::Pump(set))) => redirect(rng, set, sets),
        _ => {
            let property = predicate_of(purpose).map_or(rng.u32(..nodes as u32), |property| *property);
            let goal = Goal { property, negated: rng.bool() };
            let aim = pick(rng, &[Aim::Cycle(goal), Aim::TimeUnit, Aim::Pump(0)]);
            *purpose = pick(rng, &[Purpose::MustReach(goal), Purpose::CanReach(aim), Purpose::Trap]);
        }
    }
    Some(())
}

pub fn path(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let Statement::Liveness { proof: LivenessProof::Path(path), .. } = statement(certificate)? else {
        return None;
    };
    let change = i64::from(nudged(rng, 0));
    match (rng.u32(..5), &mut path.continues) {
        (0, _) => path.onset.0 = path.onset.0.wrapping_add_signed(change),
        (1, _) => path.onset.1 = path.onset.1.wrapping_add_signed(change),
        (2, Continuation::Cycle { from, .. }) => *from = from.wrapping_add_signed(change),
        (3, _) => {
            path.run.final_delay = path.run.steps.pop()?.delay;
            path.continues = pick(rng, &[path.continues, Continuation::Waits, Continuation::Stops]);
        }
        (_, continues) => {
            *continues = pick(
                rng,
                &[Continuation::Waits, Continuation::Stops, Continuation::Cycle { from: 0, set: 0 }],
            );
        }
    }
    Some(())
}

pub fn bound(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let Certificate { network, claims, .. } = certificate;
    let Statement::Bounds { items, .. } = &mut claims.first_mut()?.statement else { return None };
    let donor = some(rng, items)?.1.clone();
    let (item, proof) = some(rng, items)?;
    let change = nudged(rng, 0);
    match (rng.u32(..7), &mut *proof) {
        (0 | 1, BoundProof::Finite { value, .. }) => *value = value.wrapping_add(change.into()),
        (2, BoundProof::Finite { strict, .. }) => *strict ^= true,
        (3, BoundProof::Finite { value, strict, .. }) => {
            (*value, *strict) = (value.wrapping_add(change.into()), !*strict)
        }
        (4, BoundProof::Finite { invariant, .. }) => *proof = BoundProof::None { invariant: *invariant },
        (0..4, BoundProof::Unbounded { .. }) => {
            item.offset = network.nodes.len() as u32;
            network.nodes.push(pick(rng, &[Node::Constant(change), Node::Fault("planted".into())]));
        }
        (5, _) => *proof = donor,
        _ => *proof = BoundProof::None { invariant: 0 },
    }
    Some(())
}

/// Rests the claim on another invariant or ranked set.
pub fn evidence(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let count = certificate.invariants.len().max(certificate.ranked_sets.len()) + 1;
    let index = match statement(certificate)? {
        Statement::Liveness { proof: LivenessProof::MustReach { invariant, set }, .. } => match invariant {
            Some(_) if rng.u32(..3) == 0 => return invariant.take().map(drop),
            _ if rng.bool() => invariant.get_or_insert(0),
            _ => set,
        },
        Statement::Liveness { proof: LivenessProof::AtOnce { invariant }, .. } => invariant,
        Statement::Liveness { proof: LivenessProof::Path(path), .. } => match &mut path.continues {
            Continuation::Cycle { set, .. } => set,
            Continuation::Waits | Continuation::Stops => return None,
        },
        Statement::Bounds { items, .. } => match &mut some(rng, items)?.1 {
            BoundProof::None { invariant } | BoundProof::Finite { invariant, .. } => invariant,
            BoundProof::Unbounded { set, .. } => set,
        },
        Statement::Values { items, .. } => {
            let proof = &mut some(rng, items)?.1;
            proof.pump.as_mut().filter(|_| rng.bool()).map_or(&mut proof.invariant, |pump| &mut pump.set)
        }
        Statement::Timelock { proof: TimelockProof::Absent { invariant, set }, .. } => {
            rng.choice([invariant, set])?
        }
        Statement::Timelock { proof: TimelockProof::Present { set, .. }, .. } => set,
        Statement::Query { .. } | Statement::Refinement(_) | Statement::AtSize { .. } => return None,
    };
    redirect(rng, index, count);
    Some(())
}

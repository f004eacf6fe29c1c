//! Whatever the checker accepts for every size is true of the first few, however a certificate has been changed.

use fastrand::Rng;
use ttsb::{Model, Options};
use ttsb_check::format::{
    self, Aggregate, Certificate, Family, FamilyNode, FamilyViews, Node, Quantifier, Statement,
};
use ttsb_check::{Established, Solver};

use super::{Mutation, network, nudged, reindex, some};
use crate::harness::{Checked, Tally, catching, for_seeds, require};
use crate::random::pick;
use crate::random::protocol::protocol;
use crate::reference::{self, Budget};
use crate::tools::{established, within_work};

const MUTANTS_PER_CERTIFICATE: usize = 30;

const MUTATIONS: [Mutation; 7] = [
    ("expression", network::expression),
    ("edge", network::edge),
    ("location", network::location),
    ("declaration", network::declaration),
    ("family node", family_node),
    ("family", family),
    ("views", views),
];

fn family_node(rng: &mut Rng, Certificate { network, .. }: &mut Certificate) -> Option<()> {
    let index = rng.usize(..network.nodes.len());
    let aggregate = pick(rng, &[Aggregate::Forall, Aggregate::Exists, Aggregate::Count]);
    let quantified =
        FamilyNode::Quantified { aggregate, binder: rng.u32(..2), body: rng.u32(..=index as u32) };
    let leaves = [
        FamilyNode::Me,
        FamilyNode::Binder(rng.u32(..2)),
        FamilyNode::Size(rng.i32(-2..=1)),
        FamilyNode::Literal(rng.i32(0..3)),
    ];
    network.nodes[index] = Node::Family(if rng.u32(..4) == 0 { quantified } else { pick(rng, &leaves) });
    Some(())
}

fn family(rng: &mut Rng, Certificate { network, for_all, .. }: &mut Certificate) -> Option<()> {
    let Family { first, processes, variables, clocks, channels, growing_variables, .. } =
        for_all.as_mut()?.family.as_mut()?;
    match rng.u32(..6) {
        0 => *first ^= 1,
        1 => reindex(rng, processes, network.processes.len())?,
        2 => reindex(rng, variables, network.variables.len())?,
        3 => reindex(rng, clocks, network.clocks.len())?,
        4 => reindex(rng, channels, network.channels.len())?,
        _ => {
            let (_, offset) = some(rng, growing_variables)?;
            *offset = nudged(rng, *offset);
        }
    }
    Some(())
}

fn views(rng: &mut Rng, Certificate { network, invariants, .. }: &mut Certificate) -> Option<()> {
    let FamilyViews { least, pointers, tallies, views, .. } = invariants[0].family_views.as_mut()?;
    match rng.u32(..6) {
        0 => *least = rng.u32(..4),
        1 => reindex(rng, pointers, network.variables.len())?,
        2 => drop(views.pop()?),
        3 => some(rng, tallies)?.inside_cap = rng.u32(..3),
        4 => some(rng, tallies)?.counter = rng.bool().then(|| rng.u32(..network.variables.len() as u32)),
        _ => some(rng, tallies)?.values.push(rng.i32(0..4)),
    }
    Some(())
}

/// The certificate of a random query that holds for every size.
fn original(rng: &mut Rng) -> (Certificate, String) {
    let mut options = Options::default();
    options.threads = 1;
    loop {
        let protocol = protocol(rng);
        let (model, query) = (
            Model::from_bytes("random.xta", protocol.model.clone()).for_all("N"),
            pick(rng, &protocol.queries),
        );
        let (outcome, _) =
            within_work(options.clone(), 5_000, |options| model.prove(&[&query], &[], options));
        if outcome.answers[0].for_all.is_some() {
            return (
                format::decode(&outcome.certificate.unwrap()).unwrap(),
                format!("{}{query}", protocol.model),
            );
        }
    }
}

/// Has the region reference judge a claim at each size, until one is too large for it.
fn confirm(certificate: &Certificate, claim: &Established, tally: &mut Tally) -> Checked {
    let (least, Statement::Query { quantifier, .. }) =
        (claim.for_all.as_ref().unwrap().from, &certificate.claims[0].statement)
    else {
        unreachable!()
    };
    for size in least..least + 5 {
        let instance = ttsb_check::instantiate(certificate, size).map_err(|error| error.to_string())?;
        let Some(found) =
            reference::search(&instance.network, &[instance.properties[0].unwrap()], Budget(600))
        else {
            break;
        };
        let is_refuted = if *quantifier == Quantifier::Always {
            found[0].fails_somewhere
        } else {
            found[0].holds_somewhere
        };
        require!(!is_refuted && !found[0].error, "it is false at size {size}: {found:?}");
        tally.count("confirmed by the reference");
    }
    Ok(())
}

#[test]
fn accepted_mutants_of_families_are_true() {
    let tally = for_seeds(30, |seed, tally| {
        let rng = &mut Rng::with_seed(seed);
        let (original, text) = original(rng);
        (0..MUTANTS_PER_CERTIFICATE).try_for_each(|_| {
            let mut mutant = original.clone();
            while mutant == original {
                pick(rng, &MUTATIONS).1(rng, &mut mutant);
            }
            let judged = catching(|| {
                let claims = established(&format::encode(&mutant), Solver::Native).ok();
                tally.count(if claims.is_some() { "accepted" } else { "rejected" });
                claims.map_or(Ok(()), |claims| confirm(&mutant, &claims[0], tally))
            });
            judged.map_err(|why| format!("{why}: {}\nof\n{text}", serde_json::json!(mutant)))
        })
    });
    tally.often("accepted", 200).often("rejected", 1000).often("confirmed by the reference", 400);
}

//! Whatever the checker accepts is true, however a certificate has been changed.

mod network;
mod proof;

use fastrand::Rng;
use ttsb_check::Solver;
use ttsb_check::format::{self, Certificate, Claim, Proof, Quantifier, Statement};

use crate::harness::{Checked, OUT_OF_TIME, Tally, catching, for_seeds, require};
use crate::random::{family, pick, problems};
use crate::reference::{self, Budget, Simulates};
use crate::tools::{PLAIN, check};

const MUTANTS_PER_CERTIFICATE: usize = 40;
/// Small problems are quick to judge, and have few parts that do not matter.
const ORIGINAL_BUDGET: Budget = Budget(500);
const MUTANT_BUDGET: Budget = Budget(10_000);

type Mutation = (&'static str, fn(&mut Rng, &mut Certificate) -> Option<()>);

const MUTATIONS: [Mutation; 12] = [
    ("expression", network::expression),
    ("edge", network::edge),
    ("location", network::location),
    ("declaration", network::declaration),
    ("property", proof::property),
    ("run", proof::run),
    ("zones", proof::zones),
    ("hints", proof::hints),
    ("ranks", proof::ranks),
    ("rules", proof::rules),
    ("interface", proof::interface),
    ("generators", proof::generators),
];

#[test]
fn accepted_mutants_are_true() {
    let tally = for_seeds(120, |seed, tally| {
        let rng = &mut Rng::with_seed(seed);
        let (original, text) = small_certificate(rng, seed)?;
        require!(is_true(&original) != Some(false), "the original is false\n{text}");
        (0..MUTANTS_PER_CERTIFICATE)
            .try_for_each(|_| try_mutant(rng, &original, tally))
            .map_err(|why| why + &text)
    });
    for kind in ["invariant", "run", "replacement", "simulation", "refutation", "symmetry"] {
        tally.often((kind, "accepted"), 20).often((kind, "rejected"), 20);
    }
    for (name, _) in MUTATIONS {
        tally.often(("only", name, "rejected"), 2);
    }
    tally.often("confirmed by the reference", 200);
}

/// Without this, the test above would pass if the judge said yes to everything.
#[test]
fn the_judge_refutes_opposite_claims() {
    let tally = for_seeds(25, |seed, tally| {
        let (mut certificate, text) = small_certificate(&mut Rng::with_seed(seed), seed)?;
        let Certificate { claims, network, simulations, .. } = &mut certificate;
        match &mut claims[0].statement {
            Statement::Refinement(index) => simulations[*index as usize].holds ^= true,
            Statement::Query { proof: proof @ Proof::Run(_), .. } => *proof = Proof::Split(vec![]),
            Statement::Query { property, .. } => {
                network.nodes.push(format::Node::Not(*property));
                *property = network.nodes.len() as u32 - 1;
            }
        }
        let judged = is_true(&certificate);
        require!(judged != Some(true), "a claim and its opposite are both true\n{text}");
        tally.count(judged);
        Ok(())
    });
    tally.often(Some(false), 80);
}

/// A certificate with one claim, and the problem that it answers.
fn small_certificate(rng: &mut Rng, seed: u64) -> Checked<(Certificate, String)> {
    loop {
        let (outcome, text) = if seed % 5 < 3 {
            let mut problem =
                [problems::closed, problems::with_rules, family::closed][seed as usize % 5](rng);
            problem.queries.truncate(1);
            (problem.reference(ORIGINAL_BUDGET).map(|_| problem.prove(PLAIN)), problem.to_string())
        } else {
            let problem = [problems::open, family::open][seed as usize % 5 - 3](rng);
            (problem.reference(ORIGINAL_BUDGET).map(|_| problem.refine(PLAIN)), problem.to_string())
        };
        let outcome = outcome.filter(|outcome| !matches!(outcome, Err(why) if why == OUT_OF_TIME));
        if let Some(outcome) = outcome.transpose().map_err(|why| format!("{why}\n{text}"))?
            && let (Some(bytes), 3..) = (outcome.certificate, outcome.answers[0].zones)
        {
            return Ok((format::decode(&bytes).expect("it was checked"), text));
        }
    }
}

fn try_mutant(rng: &mut Rng, original: &Certificate, tally: &mut Tally) -> Checked {
    let (mut mutant, mut applied) = (original.clone(), Vec::new());
    let wanted = pick(rng, &[1, 1, 1, 2, 3]);
    while applied.len() < wanted || mutant == *original {
        let ((name, mutate), before) = (pick(rng, &MUTATIONS), mutant.clone());
        mutate(rng, &mut mutant);
        applied.extend((mutant != before).then_some(name));
    }
    let describe = |what| format!("{what}, after mutating {applied:?}: {}\nof\n", serde_json::json!(mutant));
    let bytes = format::encode(&mutant);
    let accepted =
        catching(|| Ok(check(&bytes, Solver::Native).is_ok())).map_err(|_| describe("the checker panics"))?;
    let fate = if accepted { "accepted" } else { "rejected" };
    tally.count(fate);
    kinds(original).for_each(|kind| tally.count((kind, fate)));
    if let [name] = applied[..] {
        tally.count(("only", name, fate));
    }
    if accepted {
        let judged =
            catching(|| Ok(is_true(&mutant))).map_err(|_| describe("an ill-formed network is accepted"))?;
        require!(judged != Some(false), "{}", describe("a false claim is accepted"));
        tally.count(if judged.is_some() {
            "confirmed by the reference"
        } else {
            "too large for the reference"
        });
    }
    Ok(())
}

fn kinds(certificate: &Certificate) -> impl Iterator<Item = &'static str> {
    let Certificate { claims, invariants, simulations, .. } = certificate;
    let kind = match &claims[0].statement {
        Statement::Refinement(index) if simulations[*index as usize].holds => "simulation",
        Statement::Refinement(_) => "refutation",
        Statement::Query { proof: Proof::Run(_), .. } => "run",
        Statement::Query { .. } if simulations.is_empty() => "invariant",
        Statement::Query { .. } => "replacement",
    };
    let mut symmetries =
        invariants.iter().map(|i| &i.symmetry).chain(simulations.iter().map(|s| &s.symmetry));
    std::iter::once(kind)
        .chain(symmetries.any(|symmetry| !symmetry.generators.is_empty()).then_some("symmetry"))
}

/// Whether the claims hold of the certificate's own network, or None if the reference gives up.
fn is_true(certificate: &Certificate) -> Option<bool> {
    let network = &certificate.network;
    let judge = |claim: &Claim| match &claim.statement {
        Statement::Refinement(index) => {
            let format::Simulation { group, abstraction, interface, holds, .. } =
                &certificate.simulations[*index as usize];
            let expected = if *holds { Simulates::Yes } else { Simulates::No };
            Some(reference::simulates(network, group, abstraction, interface, MUTANT_BUDGET)? == expected)
        }
        Statement::Query { quantifier, property, proof } => {
            let found = reference::search(network, &[*property], MUTANT_BUDGET)?[0];
            let witness =
                if *quantifier == Quantifier::Always { found.fails_somewhere } else { found.holds_somewhere };
            Some(match proof {
                Proof::Run(_) => witness,
                // Only an invariant of the whole network also rules out run-time errors.
                Proof::Split(parts) => {
                    let whole = !parts.is_empty() && parts.iter().all(|part| part.replacements.is_empty());
                    !(witness || whole && found.error)
                }
            })
        }
    };
    certificate.claims.iter().try_fold(true, |so_far, claim| Some(so_far && judge(claim)?))
}

/// Some item of a list.
fn some<'a, T>(rng: &mut Rng, list: &'a mut [T]) -> Option<&'a mut T> {
    let index = rng.usize(..list.len().max(1));
    list.get_mut(index)
}

/// Drops, repeats or moves an item.
fn disturb<T: Clone>(rng: &mut Rng, list: &mut Vec<T>) -> Option<()> {
    let item = some(rng, list)?.clone();
    let (one, other) = (rng.usize(..list.len()), rng.usize(..list.len()));
    match rng.u32(..5) {
        0 => list.insert(one, item),
        1 => list.swap(one, other),
        _ => drop(list.remove(one)),
    }
    Some(())
}

/// Mostly another index below `length`, and seldom one far outside.
fn redirect(rng: &mut Rng, index: &mut u32, length: usize) {
    *index = if rng.u32(..30) == 0 {
        pick(rng, &[length as u32, u32::MAX])
    } else {
        rng.u32(..length.max(1) as u32)
    };
}

/// Changes a list of indices below `length`.
fn reindex(rng: &mut Rng, list: &mut Vec<u32>, length: usize) -> Option<()> {
    match rng.u32(..4) {
        0 => {
            list.push(rng.u32(..length.max(1) as u32));
            list.sort_unstable();
        }
        1 => {
            let index = some(rng, list)?;
            redirect(rng, index, length);
        }
        _ => disturb(rng, list)?,
    }
    Some(())
}

/// Mostly a neighbouring number, and seldom an extreme one.
fn nudged(rng: &mut Rng, number: i32) -> i32 {
    if rng.u32(..30) == 0 {
        pick(rng, &[i32::MIN, i32::MAX])
    } else {
        number.wrapping_add(pick(rng, &[-2, -1, -1, 1, 1, 2]))
    }
}

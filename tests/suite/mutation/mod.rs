//! Whatever the checker accepts is true, however a certificate has been changed.

mod abstraction;
mod agreement;
mod families;
mod network;
mod originals;
mod proof;
mod stopwatches;
mod temporal;
mod values;
mod views;

use fastrand::Rng;
use originals::{Original, Source};
use ttsb_check::format::{self, Certificate, Claim, Proof, Statement};
use ttsb_check::{Established, Solver, Verdict};

use crate::harness::{Checked, Tally, catching, for_seeds, require};
use crate::random::pick;
use crate::reference::{self, Budget, Simulates};
use crate::tools::established;

const MUTANTS_PER_CERTIFICATE: usize = 40;
const BUDGET: Budget = Budget(10_000);

type Mutation = (&'static str, fn(&mut Rng, &mut Certificate) -> Option<()>);

const OF_ANY_PROOF: &[Mutation] = &[
    ("expression", network::expression),
    ("edge", network::edge),
    ("location", network::location),
    ("declaration", network::declaration),
    ("zones", proof::zones),
    ("hints", proof::hints),
    ("generators", proof::generators),
    ("errors", abstraction::errors),
    ("forget", abstraction::forget),
];

const OF_SAFETY: &[Mutation] = &[
    ("property", proof::property),
    ("run", proof::run),
    ("ranks", proof::ranks),
    ("rules", proof::rules),
    ("interface", proof::interface),
];

const OF_TEMPORAL: &[Mutation] = &[
    ("run", proof::run),
    ("ranks", proof::ranks),
    ("question", temporal::question),
    ("predicate", temporal::predicate),
    ("purpose", temporal::purpose),
    ("path", temporal::path),
    ("bound", temporal::bound),
    ("evidence", temporal::evidence),
];

const OF_VALUES: &[Mutation] = &[
    ("run", proof::run),
    ("ranks", proof::ranks),
    ("question", temporal::question),
    ("predicate", temporal::predicate),
    ("evidence", temporal::evidence),
    ("intervals", values::intervals),
    ("pairs", values::pairs),
    ("bridge", values::bridge),
    ("pump", values::pump),
];

const OF_ABSTRACTIONS: &[Mutation] = &[
    ("property", proof::property),
    ("lists", abstraction::lists),
    ("automorphisms", abstraction::automorphisms),
];

const OF_VIEWS: &[Mutation] = &[
    ("property", proof::property),
    ("lists", abstraction::lists),
    ("joins", views::joins),
    ("witnesses", views::witnesses),
    ("members", views::members),
    ("words", views::words),
    ("automorphisms of views", views::automorphisms),
];

const OF_SHORT_CUTS: &[Mutation] = &[
    ("rules", proof::rules),
    ("interface", proof::interface),
    ("stores", abstraction::stores),
    ("image", abstraction::image),
];

const SAFETY_PROOFS: [&str; 6] = ["invariant", "run", "replacement", "simulation", "refutation", "symmetry"];

const TEMPORAL_PROOFS: [&str; 12] = [
    "must reach",
    "leads to",
    "waits",
    "stops",
    "cycle",
    "no bound",
    "finite bound",
    "unbounded",
    "no timelock",
    "timelock",
    "symmetry",
    "wraps",
];

#[test]
fn accepted_mutants_of_safety_proofs_are_true() {
    mutate(120, &originals::SAFETY, OF_SAFETY, &SAFETY_PROOFS);
}

#[test]
fn accepted_mutants_of_temporal_proofs_are_true() {
    mutate(96, &originals::TEMPORAL, OF_TEMPORAL, &TEMPORAL_PROOFS);
}

#[test]
fn accepted_mutants_of_values_are_true() {
    mutate(36, &originals::VALUES, OF_VALUES, &["values", "gaps", "exact pump"]);
}

#[test]
fn accepted_mutants_with_stopwatches_are_true() {
    let special: [Mutation; 4] = [
        ("property", proof::property),
        ("run", proof::run),
        ("rates", stopwatches::rates),
        ("mark", stopwatches::mark),
    ];
    mutate(30, &originals::STOPWATCHES, &special, &["stopwatches", "run"]);
}

#[test]
fn accepted_mutants_of_abstractions_are_true() {
    mutate(40, &originals::ABSTRACTED, OF_ABSTRACTIONS, &["abstraction", "automorphisms"]);
}

#[test]
fn accepted_mutants_of_views_are_true() {
    mutate(30, &originals::VIEWS, OF_VIEWS, &["joins", "witnesses", "images of views"]);
}

#[test]
fn accepted_mutants_of_responses_at_once_are_true() {
    let special: [Mutation; 3] =
        [("question", temporal::question), ("evidence", temporal::evidence), ("lists", abstraction::lists)];
    mutate(12, &originals::AT_ONCE, &special, &["at once"]);
}

#[test]
fn accepted_mutants_of_stores_and_images_are_true() {
    mutate(20, &originals::COMPOSED, OF_SHORT_CUTS, &["stores", "image"]);
}

/// Tries mutants of each kind of proof in turn. Each kind must meet both fates.
fn mutate(seeds: u64, sources: &[Source], special: &[Mutation], kinds: &[&str]) {
    let mutations = [OF_ANY_PROOF, special].concat();
    let tally = for_seeds(seeds, |seed, tally| {
        let rng = &mut Rng::with_seed(seed);
        let original = Original::find(rng, sources, kinds[seed as usize % kinds.len()])?;
        let claims = established(&format::encode(&original.certificate), Solver::Native)?;
        require!(
            is_true(&original.certificate, &claims) != Some(false),
            "the original is false\n{}",
            original.text
        );
        let kinds = original.kinds();
        (0..MUTANTS_PER_CERTIFICATE).try_for_each(|_| try_mutant(rng, &original, &kinds, &mutations, tally))
    });
    for kind in kinds {
        tally.often((kind, "accepted"), 10).often((kind, "rejected"), 10);
    }
    for (name, _) in special {
        tally.often(("only", name, "rejected"), 2);
    }
    tally.often("confirmed by the reference", 200);
}

/// Without this, the tests above would pass if the judge said yes to everything.
#[test]
fn the_judge_refutes_other_claims() {
    let safety = SAFETY_PROOFS.map(|kind| (&originals::SAFETY[..], kind));
    let kinds = [&safety[..], &TEMPORAL_PROOFS.map(|kind| (&originals::TEMPORAL[..], kind))].concat();
    let tally = for_seeds(kinds.len() as u64, |seed, tally| {
        let (sources, kind) = kinds[seed as usize % kinds.len()];
        let Original { certificate, text } = Original::find(&mut Rng::with_seed(seed), sources, kind)?;
        let mut claims = established(&format::encode(&certificate), Solver::Native)?;
        match &mut claims[0] {
            Established { bounds: Some(bounds), .. } => bounds[0] = "<= 77".into(),
            Established { verdict: verdict @ Verdict::Satisfied, .. } => *verdict = Verdict::NotSatisfied,
            Established { verdict, .. } => *verdict = Verdict::Satisfied,
        }
        let judged = is_true(&certificate, &claims);
        require!(judged != Some(true), "a claim and its opposite are both true\n{text}");
        tally.count(judged);
        Ok(())
    });
    tally.often(Some(false), 80);
}

/// A certificate that differs from the original, and the names of the mutations that made it.
fn mutant(rng: &mut Rng, original: &Certificate, mutations: &[Mutation]) -> (Certificate, Vec<&'static str>) {
    let (mut mutant, mut applied) = (original.clone(), Vec::new());
    let wanted = pick(rng, &[1, 1, 1, 2, 3]);
    while applied.len() < wanted || mutant == *original {
        let ((name, mutate), before) = (pick(rng, mutations), mutant.clone());
        mutate(rng, &mut mutant);
        applied.extend((mutant != before).then_some(name));
    }
    (mutant, applied)
}

fn try_mutant(
    rng: &mut Rng,
    original: &Original,
    kinds: &[&str],
    mutations: &[Mutation],
    tally: &mut Tally,
) -> Checked {
    let (mutant, applied) = mutant(rng, &original.certificate, mutations);
    let describe = |what| {
        format!("{what}, after mutating {applied:?}: {}\nof\n{}", serde_json::json!(mutant), original.text)
    };
    let bytes = format::encode(&mutant);
    let accepted = catching(|| Ok(established(&bytes, Solver::Native).ok()))
        .map_err(|_| describe("the checker panics"))?;
    let fate = if accepted.is_some() { "accepted" } else { "rejected" };
    tally.count(fate);
    kinds.iter().for_each(|kind| tally.count((kind, fate)));
    if let [name] = applied[..] {
        tally.count(("only", name, fate));
    }
    if let Some(claims) = accepted {
        let judged = catching(|| Ok(is_true(&mutant, &claims)))
            .map_err(|_| describe("an ill-formed network is accepted"))?;
        require!(judged != Some(false), "{}", describe("a false claim is accepted"));
        tally.count(if judged.is_some() {
            "confirmed by the reference"
        } else {
            "too large for the reference"
        });
    }
    Ok(())
}

/// Whether what the checker reports holds of the certificate's own network, or None if the reference gives up.
fn is_true(certificate: &Certificate, reported: &[Established]) -> Option<bool> {
    let mut claims = certificate.claims.iter().zip(reported);
    claims.try_fold(true, |so_far, (claim, reported)| Some(so_far && judge(certificate, claim, reported)?))
}

fn judge(
    Certificate { network, simulations, .. }: &Certificate,
    claim: &Claim,
    reported: &Established,
) -> Option<bool> {
    if stopwatches::has_stopwatches(network) {
        return stopwatches::judge(network, &claim.statement, reported);
    }
    let satisfied = reported.verdict == Verdict::Satisfied;
    if let Statement::Refinement(index) = claim.statement {
        let format::Simulation { group, abstraction, interface, .. } = &simulations[index as usize];
        let expected = if satisfied { Simulates::Yes } else { Simulates::No };
        return Some(reference::simulates(network, group, abstraction, interface, BUDGET)? == expected);
    }
    let truth = reference::answer(network, &claim.statement.question()?, BUDGET)?;
    let hides_an_error = match claim.statement {
        _ if !reported.error_free || !truth.error => false,
        // A split also vouches that its property never faults.
        Statement::Query { proof: Proof::Split(_), .. } => true,
        _ => reference::can_fail(network, BUDGET)?,
    };
    let bounds = reported.bounds.as_deref().unwrap_or_default();
    Some(truth.satisfied == Some(satisfied) && truth.has_bounds(bounds) && !hides_an_error)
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

//! `--for-all`, against the checker, the audit and the whole search of each size.

use fastrand::Rng;
use ttsb::Verdict::{NotSatisfied, Satisfied, Unknown};
use ttsb::{Answer, EngineKind, Model, Options, Outcome};
use ttsb_check::Solver;

use crate::harness::{Checked, Tally, catching, for_seeds, require};
use crate::random::protocol::{Protocol, protocol};
use crate::tools::{confirmed, within_work};

mod examples;
mod fragment;

/// A call is cancelled after this much work, in zones.
const MOST_WORK: u64 = 30_000;

fn options() -> Options {
    let mut options = Options::default();
    (options.threads, options.engines) = (1, vec![EngineKind::Search]);
    options
}

/// The outcome, if the checker confirms it with the same sizes, and it passes the audit.
fn audited(model: &Model, outcome: Outcome) -> Checked<Outcome> {
    let outcome = confirmed(outcome, Solver::Native)?;
    let Some(certificate) = &outcome.certificate else { return Ok(outcome) };
    let mut options = ttsb_check::Options::default();
    options.solver = Solver::Native;
    let audit = model.audit(certificate, &options).map_err(|error| error.to_string())?;
    require!(audit.passed(), "the audit says: {:?}", audit.differences);
    for (answer, claim) in outcome.answers.iter().filter(|it| it.is_decided()).zip(&audit.report.claims) {
        let is_same = (&answer.for_all, answer.fails_at, answer.holds_at, answer.error_free_up_to)
            == (&claim.for_all, claim.fails_at, claim.holds_at, claim.error_free_up_to);
        require!(is_same, "{answer}\nis certified as {claim:?}");
    }
    Ok(outcome)
}

/// The greatest size under which the views of an answer are closed.
fn bound(answer: &Answer) -> u32 {
    let lemmas = format!("{answer:?}");
    let closed = lemmas.split("closed under N = ").nth(1).expect("it is proved by views");
    closed.split([' ', '"']).nth(2).unwrap().parse().unwrap()
}

/// Requires that the whole search agrees with an answer: at each size up to the bound plus three, or up to that of the run.
fn compare_with_search(
    answer: &Answer,
    search: impl Fn(&str, &Options) -> Outcome + Sync,
    tally: &mut Tally,
) -> Checked {
    let run_size = answer.fails_at.or(answer.holds_at);
    let greatest = match (&answer.for_all, run_size) {
        (Some(_), _) => bound(answer) + 3,
        (_, Some(size)) => size,
        _ => {
            require!(answer.verdict == Unknown, "{answer}");
            require!(!answer.to_string().contains("outside"), "it is in the fragment: {answer}");
            tally.count("undecided");
            return Ok(());
        }
    };
    let mut options = options();
    options.certify = false;
    for size in 1..=greatest {
        let (outcome, _) =
            within_work(options.clone(), 4 * MOST_WORK, |options| search(&size.to_string(), options));
        let whole = &outcome.answers[0];
        if whole.verdict == Unknown {
            tally.count("too large for the search");
            return Ok(());
        }
        let agrees = whole.is_decided()
            && (whole.verdict == answer.verdict) == run_size.is_none_or(|least| size == least);
        require!(agrees, "{answer}\nbut at N = {size}: {whole}");
    }
    tally.count(match run_size {
        None => "holds",
        Some(..=3) => "fails early",
        Some(_) => "fails late",
    });
    Ok(())
}

fn for_protocols(cases: u64, property: impl Fn(&Protocol, &Model, &mut Tally) -> Checked) -> Tally {
    for_seeds(cases, |seed, tally| {
        let protocol = protocol(&mut Rng::with_seed(seed));
        let model = Model::from_bytes("random.xta", protocol.model.clone());
        catching(|| property(&protocol, &model, tally)).map_err(|why| format!("{why}\n{}", protocol.model))
    })
}

#[test]
fn what_holds_for_every_size_holds_at_each() {
    let tally = for_protocols(120, |Protocol { queries, .. }, model, tally| {
        for query in queries {
            let (outcome, _) = within_work(options(), MOST_WORK, |options| {
                model.clone().for_all("N").prove(&[query], &[], options)
            });
            let answer = &audited(model, outcome)?.answers[0];
            compare_with_search(
                answer,
                |size, options| model.clone().set("N", size).prove(&[query], &[], options),
                tally,
            )?;
            let text = answer.to_string();
            for feature in ["holds an identity", "count counts", "a tally counts"]
                .into_iter()
                .filter(|it| text.contains(it))
            {
                tally.count(feature);
            }
        }
        Ok(())
    });
    tally
        .often("holds", 100)
        .often("fails late", 12)
        .often("holds an identity", 15)
        .often("count counts", 15);
}

#[test]
fn a_simulation_for_every_size_is_one_at_each() {
    let tally = for_protocols(120, |Protocol { hidden, .. }, model, tally| {
        let refine = |model: Model, options: &Options| model.refine("S, P", "Few(3)", hidden, options);
        let (outcome, _) =
            within_work(options(), MOST_WORK, |options| refine(model.clone().for_all("N"), options));
        let answer = &audited(model, outcome)?.answers[0];
        assert!(matches!(answer.verdict, Satisfied | NotSatisfied | Unknown), "{answer}");
        compare_with_search(answer, |size, options| refine(model.clone().set("N", size), options), tally)
    });
    tally.often("holds", 20).often("fails late", 5);
}

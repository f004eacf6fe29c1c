//! Compositional proofs, against the whole network.

use fastrand::Rng;
use ttsb::Verdict::{Error, NotSatisfied, Satisfied, Unknown};
use ttsb_check::format::{self, Proof, Statement};

use crate::harness::{for_problems, require};
use crate::random::network::{Palette, URGENT_CHANNELS};
use crate::random::pick;
use crate::random::problems::{self, Query, Reachability};
use crate::random::syntax::Template;
use crate::reference::{BUDGET, Composition, search_composed};
use crate::tools::{PLAIN, Settings, verdicts};

mod examples;
mod refusals;

/// `P`, `Q` and `R` keep to the axioms, and the queries read only `R` and the globals.
fn lawful(rng: &mut Rng) -> Reachability {
    let palette = problems::lawful(rng);
    let model = problems::system(rng, &palette, &["P", "Q", "R"]);
    let queries = (0..4).map(|_| {
        let target = problems::target(rng, &palette, &model.templates[2..]);
        Query::about(rng, target)
    });
    Reachability { queries: queries.collect(), model, rules: vec![] }
}

#[test]
fn the_direct_semantics_is_the_compositional_one_in_any_bracketing() {
    let tally = for_problems(40, lawful, |problem, tally| {
        let outcome = problem.prove(PLAIN)?;
        let (network, properties) = problem.flatten();
        let one = Composition::Process;
        let left = one(0).beside(one(1)).beside(one(2));
        let right = one(0).beside(one(1).beside(one(2)));
        let turned = one(2).beside(one(0)).beside(one(1));
        for findings in
            [left, right, turned].iter().map_while(|whole| search_composed(&network, whole, &properties))
        {
            problem.compare(&outcome, &findings)?;
            verdicts(&outcome).into_iter().for_each(|verdict| tally.count(verdict));
        }
        Ok(())
    });
    tally.often(Satisfied, 300).often(NotSatisfied, 300);
}

/// Copies lose nothing, so however the network is cut up, all that is safe must be proved.
#[test]
fn replacement_by_copies_is_associative_and_complete() {
    let plans: [&[&str]; 3] = [&["P, Q => P2, Q2"], &["Q => Q2", "P => P2"], &["P => P2", "Q, P2 => Q2, P3"]];
    let tally = for_problems(20, lawful, |problem, tally| {
        let whole = verdicts(&problem.prove(PLAIN)?);
        let mut cut = problem.clone();
        for (original, name) in [(0, "P2"), (1, "Q2"), (0, "P3")] {
            cut.model
                .templates
                .push(Template { name: name.into(), ..problem.model.templates[original].clone() });
        }
        for plan in plans {
            cut.rules = plan.into();
            for ((query, answer), &whole) in cut.queries.iter().zip(cut.prove(PLAIN)?.answers).zip(&whole) {
                let (given, reason) = (answer.verdict, answer.reason);
                let agrees = given == whole || (given == Unknown && whole != query.safe_verdict());
                require!(agrees, "by {plan:?}, {} is {given:?} ({reason:?}), not {whole:?}", answer.formula);
                tally.count(if given == query.safe_verdict() { "safe" } else { "unsafe" });
            }
        }
        Ok(())
    });
    tally.often("safe", 300).often("unsafe", 200);
}

#[test]
fn a_compositional_verdict_never_contradicts_the_whole_network() {
    let tally = for_problems(100, problems::with_rules, |problem, tally| {
        let whole = Reachability { rules: vec![], ..problem.clone() }.prove(PLAIN)?;
        if let Some(findings) = problem.reference(BUDGET) {
            problem.compare(&whole, &findings)?;
        }
        let outcome = problem.prove(Settings { threads: 2, ..PLAIN })?;
        for (answer, expected) in outcome.answers.iter().zip(verdicts(&whole)) {
            let given = answer.verdict;
            let contradicts = [Satisfied, NotSatisfied].contains(&given) && given != expected;
            require!(!contradicts, "{} is {given:?}, not {expected:?}", answer.formula);
            tally.count(given);
        }
        let certificate = outcome.certificate.map(|bytes| format::decode(&bytes).expect("it was checked"));
        for claim in certificate.unwrap_or_default().claims {
            if let Statement::Query { proof: Proof::Split(parts), .. } = claim.statement {
                tally.count(("most replacements", parts.iter().map(|part| part.replacements.len()).max()));
            }
        }
        Ok(())
    });
    tally.often(Satisfied, 25).often(NotSatisfied, 25).often(Unknown, 50).often(Error, 5);
    tally.often(("most replacements", Some(1)), 25).often(("most replacements", Some(2)), 10);
}

/// The group keeps to the axioms and the context does not, and an urgent channel is among them.
fn lawless_context(rng: &mut Rng) -> Reachability {
    let mut palette = problems::lawful(rng);
    palette.channels.extend([pick(rng, &URGENT_CHANNELS), "u"]);
    let lawless = Palette { interface: Vec::new(), ..palette.clone() };
    let mut model = problems::system(rng, &lawless, &["P", "Q", "R"]);
    model.templates[0] = palette.template(rng, "P");
    model.templates.push(palette.variant(rng, &model.templates[0], "P2"));
    let queries = (0..4).map(|_| {
        let target = problems::target(rng, &palette, &model.templates[1..3]);
        Query::about(rng, target)
    });
    Reachability { queries: queries.collect(), model, rules: vec!["P => P2"] }
}

#[test]
fn rules_under_the_relaxed_axioms_agree_with_the_reference() {
    let tally = for_problems(100, lawless_context, |problem, tally| {
        let outcome = problem.prove(PLAIN)?;
        let Some(findings) = problem.reference(BUDGET) else { return Ok(()) };
        for ((query, answer), found) in problem.queries.iter().zip(&outcome.answers).zip(findings) {
            let is_safe = answer.verdict == query.safe_verdict();
            require!(
                !(is_safe && query.has_witness(found)),
                "{} is wrongly {:?}",
                answer.formula,
                answer.verdict
            );
            require!(!(answer.error_free && found.error), "{} hides an error", answer.formula);
            tally.count(if is_safe { "safe" } else { "not shown safe" });
        }
        let certificate = outcome.certificate.map(|bytes| format::decode(&bytes).expect("it was checked"));
        let format::Certificate { network, simulations, .. } = certificate.unwrap_or_default();
        for format::Simulation { interface, .. } in simulations {
            let crosses = interface
                .inputs
                .iter()
                .chain(&interface.outputs)
                .any(|&c| network.channels[c as usize].urgent);
            tally.count(("urgent", crosses));
            tally.count(("shares", !interface.variables.is_empty()));
        }
        Ok(())
    });
    tally.often("safe", 40).often(("urgent", true), 10).often(("shares", true), 10);
}

//! `refine`: one simulation, against an environment that may do anything.

use ttsb_check::Rule;
use ttsb_check::format::Statement;

use super::call::{Call, Findings, Overflow, PRIORITIES};
use super::core_rules;
use super::provenance::refinement_formula;
use super::refusal::refusal;
use crate::answer::{Answer, Verdict};
use crate::certificate::{Builder, Proof};
use crate::engines::compositional::open_interface;
use crate::engines::goal::{Property, Question};
use crate::engines::report::Outcome;
use crate::uppaal::{Input, Refinement};

pub(super) fn refine(
    call: &Call,
    input: &Input,
    refinement: &Refinement,
    certificate: &mut Builder,
) -> Result<Findings, Overflow> {
    let (analysed, formula, mut findings) = (call.analysed, refinement_formula(input), Findings::default());
    let Refinement { group, abstraction, .. } = refinement;
    let interface = open_interface(analysed, refinement);
    let broken = || refusal(call, input, refinement, &interface);
    if let Some(reason) = analysed.has_priorities().then(|| PRIORITIES.to_owned()).or_else(broken) {
        findings.answers.push(Answer::new(&formula, Verdict::Error).because(reason));
        return Ok(findings);
    }
    let question = Question { group: group.clone(), abstraction: abstraction.clone(), interface };
    let property = Property::Simulation { question, certify_refutation: !call.options.core };
    let mut report = call.solve([(property, formula.clone())]).remove(0);
    Overflow::check(&report)?;
    let verdict = match report.outcome {
        Outcome::Decided(_) if report.holds() => Verdict::Satisfied,
        Outcome::Decided(_) if call.options.core => {
            let exclusion = format!("the refinement fails, but {}", core_rules::reason(Rule::Refutation));
            report.reason = Some(itertools::join([exclusion].into_iter().chain(report.reason), "\n"));
            Verdict::Unsupported
        }
        Outcome::Decided(_) => Verdict::NotSatisfied,
        Outcome::Error(_) => Verdict::Error,
        Outcome::Stopped(_) | Outcome::Inconclusive => Verdict::Unknown,
    };
    let mut answer = Answer { error_free: report.holds(), ..Answer::new(&formula, verdict) };
    answer.rests_on([&report]);
    findings.answers.push(Answer { reason: report.reason, run: report.trace, ..answer });
    findings.symmetry_obstacles.extend(report.symmetry_obstacles);
    if let Outcome::Decided(evidence) = report.outcome
        && let Proof::Simulation { certified: Some(simulation), .. } = evidence.proof
    {
        let index = certificate.add_simulation(*simulation);
        certificate.add_claim(&formula, Statement::Refinement(index));
    }
    Ok(findings)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;
    use std::thread;

    use crate::{Model, Options, Verdict};

    /// The game is interrupted by how far it has got. The environment may give `level` any value.
    #[test]
    fn a_game_that_is_too_large_names_its_variable() {
        let model = "
            int[0,2000000000] level;
            chan done;
            process Worker() { state busy, gone; init busy; trans busy -> gone { guard level == 3; sync done!; }; }
            process Once() { state busy, gone; init busy; trans busy -> gone { sync done!; }; }
            system Worker;";
        let options = Options::default();
        let outcome = thread::scope(|scope| {
            let game =
                scope.spawn(|| Model::from_bytes("m.xta", model).refine("Worker", "Once", "", &options));
            while !game.is_finished() && options.monitor.expanded.load(Relaxed) < 1_000 {
                thread::yield_now();
            }
            options.monitor.interrupted.store(true, Relaxed);
            game.join().unwrap()
        });
        let answer = &outcome.answers[0];
        assert_eq!(answer.verdict, Verdict::Unknown, "{answer}");
        assert!(answer.to_string().contains("`level` takes at least"), "{answer}");
    }
}

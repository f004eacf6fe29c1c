//! `prove` on whole networks, against the reference.

use ttsb::Verdict::{Error, NotSatisfied, Satisfied};
use ttsb_check::Solver;

use crate::harness::{for_problems, require};
use crate::random::problems;
use crate::reference::BUDGET;
use crate::tools::{PLAIN, Settings, verdicts};

#[test]
fn verdicts_agree_with_the_reference() {
    let tally = for_problems(400, problems::closed, |problem, tally| {
        let findings = problem.reference(BUDGET);
        for threads in [1, 2] {
            let outcome = problem.prove(Settings { threads, ..PLAIN })?;
            if let Some(findings) = &findings {
                problem.compare(&outcome, findings)?;
                verdicts(&outcome).into_iter().for_each(|verdict| tally.count(verdict));
            }
        }
        tally.count(if findings.is_some() { "compared" } else { "too large" });
        Ok(())
    });
    tally.often("compared", 90).often(Satisfied, 300).often(NotSatisfied, 300).often(Error, 10);
}

/// Whether a fault is met hangs on just where the evaluation of `and` and `or` stops.
#[test]
fn nested_properties_that_may_fault_agree_with_the_reference() {
    let tally = for_problems(150, problems::nested, |problem, tally| {
        let Some(findings) = problem.reference(BUDGET) else { return Ok(()) };
        let outcome = problem.prove(PLAIN)?;
        problem.compare(&outcome, &findings)?;
        verdicts(&outcome).into_iter().for_each(|verdict| tally.count(verdict));
        problem.prove(Settings { abstracting: true, ..PLAIN }).map(drop)
    });
    tally.often(Satisfied, 50).often(NotSatisfied, 50).often(Error, 50);
}

#[test]
fn both_solvers_accept_the_certificates() {
    let tally = for_problems(20, problems::closed, |problem, tally| {
        let outcome = problem.prove(Settings { solver: Solver::Both, ..PLAIN })?;
        verdicts(&outcome).into_iter().for_each(|verdict| tally.count(verdict));
        Ok(())
    });
    tally.often(Satisfied, 100).often(NotSatisfied, 100);
}

#[test]
fn equal_inputs_give_equal_certificates() {
    let tally = for_problems(40, problems::with_rules, |problem, tally| {
        let certificate = problem.prove(PLAIN)?.certificate;
        require!(certificate == problem.prove(PLAIN)?.certificate, "the bytes differ");
        tally.count(if certificate.is_some() { "certified" } else { "undecided" });
        Ok(())
    });
    tally.often("certified", 30);
}

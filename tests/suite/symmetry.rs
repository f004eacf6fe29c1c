//! Symmetry reduction changes no verdict.

use ttsb::Outcome;
use ttsb::Verdict::{NotSatisfied, Satisfied};
use ttsb_check::{Solver, format};

use crate::harness::{Checked, Tally, for_problems, require};
use crate::random::family;
use crate::reference::BUDGET;
use crate::tools::{PLAIN, Settings, verdicts};

/// The outcome with the reduction, if it agrees with the one without.
fn agreed(tally: &mut Tally, solve: impl Fn(Settings) -> Checked<Outcome>) -> Checked<Outcome> {
    let (reduced, full) = (solve(PLAIN)?, solve(Settings { symmetry: false, ..PLAIN })?);
    for other in [&full, &solve(Settings { threads: 2, ..PLAIN })?] {
        require!(
            verdicts(&reduced) == verdicts(other),
            "{:?} against {:?}",
            verdicts(&reduced),
            verdicts(other)
        );
    }
    require!(generators(&full) == 0, "symmetry was used though it is turned off");
    let zones = |outcome: &Outcome| outcome.answers.iter().map(|answer| answer.zones).sum::<u64>();
    tally.count(if generators(&reduced) > 0 && zones(&reduced) < zones(&full) {
        "reduced"
    } else {
        "not reduced"
    });
    verdicts(&reduced).into_iter().for_each(|verdict| tally.count(verdict));
    Ok(reduced)
}

fn generators(outcome: &Outcome) -> usize {
    let certificate =
        outcome.certificate.as_ref().map(|bytes| format::decode(bytes).expect("it was checked"));
    let format::Certificate { invariants, simulations, .. } = certificate.unwrap_or_default();
    let symmetries =
        invariants.into_iter().map(|i| i.symmetry).chain(simulations.into_iter().map(|s| s.symmetry));
    symmetries.map(|symmetry| symmetry.generators.len()).sum()
}

#[test]
fn prove_agrees_with_and_without() {
    let tally = for_problems(150, family::closed, |problem, tally| {
        let outcome = agreed(tally, |settings| problem.prove(settings))?;
        problem.reference(BUDGET).map_or(Ok(()), |findings| problem.compare(&outcome, &findings))
    });
    tally.often("reduced", 15).often(Satisfied, 60).often(NotSatisfied, 60);
}

#[test]
fn refine_agrees_with_and_without() {
    let tally = for_problems(100, family::open, |problem, tally| {
        let outcome = agreed(tally, |settings| problem.refine(settings))?;
        problem.reference(BUDGET).map_or(Ok(()), |expected| problem.compare(&outcome, expected))
    });
    tally.often("reduced", 15).often(Satisfied, 25).often(NotSatisfied, 15);
}

#[test]
fn both_solvers_accept_the_certificates() {
    let tally = for_problems(15, family::closed, |problem, tally| {
        let outcome = problem.prove(Settings { solver: Solver::Both, ..PLAIN })?;
        tally.count(if generators(&outcome) > 0 { "symmetric" } else { "not symmetric" });
        Ok(())
    });
    tally.often("symmetric", 10);
}

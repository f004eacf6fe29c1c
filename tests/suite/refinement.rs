//! `refine`, against the reference and the laws of timed step simulation.

use fastrand::Rng;
use ttsb::Verdict::{NotSatisfied, Satisfied};
use ttsb_check::Solver;

use crate::harness::{Checked, for_problems, require};
use crate::random::problems::{self, Refinement};
use crate::reference::BUDGET;
use crate::tools::{PLAIN, Settings};

mod silent_steps;

#[test]
fn verdicts_agree_with_the_reference() {
    let tally = for_problems(120, problems::open, |problem, tally| {
        let expected = problem.reference(BUDGET);
        for threads in [1, 2] {
            let outcome = problem.refine(Settings { threads, ..PLAIN })?;
            if let Some(expected) = expected {
                problem.compare(&outcome, expected)?;
                tally.count(outcome.answers[0].verdict);
            }
        }
        tally.count(if expected.is_some() { "compared" } else { "too large" });
        Ok(())
    });
    tally.often("compared", 75).often(Satisfied, 50).often(NotSatisfied, 30);
}

#[test]
fn both_solvers_accept_the_certificates() {
    let tally = for_problems(25, problems::open, |problem, tally| {
        tally.count(problem.refine(Settings { solver: Solver::Both, ..PLAIN })?.answers[0].verdict);
        Ok(())
    });
    tally.often(Satisfied, 20).often(NotSatisfied, 10);
}

/// `P`, `Q`, `R` and two variants `P2` and `P3`, which all keep to the axioms. Every global is visible.
fn lawful(rng: &mut Rng) -> Refinement {
    let palette = problems::lawful(rng);
    let mut model = problems::system(rng, &palette, &["P", "Q", "R"]);
    for (original, name) in [(0, "P2"), (3, "P3")] {
        model.templates.push(palette.variant(rng, &model.templates[original], name));
    }
    Refinement::new(&model, &palette, "P", "P2")
}

fn refines(problem: &Refinement, group: &str, by: &str) -> Checked<bool> {
    let outcome = Refinement { group: group.into(), by: by.into(), ..problem.clone() }.refine(PLAIN)?;
    let (verdict, reason) = (outcome.answers[0].verdict, &outcome.answers[0].reason);
    require!([Satisfied, NotSatisfied].contains(&verdict), "{group} by {by} is {verdict:?} ({reason:?})");
    Ok(verdict == Satisfied)
}

#[test]
fn simulation_is_reflexive() {
    for_problems(60, problems::open, |problem, _| {
        require!(problem.may_fault || refines(problem, &problem.group, &problem.group)?, "it is not");
        Ok(())
    });
}

#[test]
fn simulation_is_transitive() {
    let tally = for_problems(100, lawful, |problem, tally| {
        let premises = refines(problem, "P", "P2")? && refines(problem, "P2", "P3")?;
        let conclusion = refines(problem, "P", "P3")?;
        require!(conclusion || !premises, "P by P2 and P2 by P3 hold, but not P by P3");
        tally.count((premises, conclusion));
        Ok(())
    });
    tally.often((true, true), 20).often((false, false), 20);
}

#[test]
fn simulation_is_a_precongruence() {
    let tally = for_problems(50, lawful, |problem, tally| {
        let premise = refines(problem, "P", "P2")?;
        let conclusion = refines(problem, "P, Q", "P2, Q")?;
        require!(conclusion || !premise, "P by P2 holds, but not beside Q");
        tally.count((premise, conclusion));
        Ok(())
    });
    tally.often((true, true), 30).often((false, false), 10);
}

#[test]
fn composition_is_commutative() {
    let tally = for_problems(20, lawful, |problem, tally| {
        require!(refines(problem, "P, Q", "Q, P")?, "P, Q by Q, P fails");
        let holds = refines(problem, "P, Q", "P2, Q")?;
        require!(holds == refines(problem, "Q, P", "P2, Q")?, "the order of P, Q matters against P2, Q");
        tally.count(holds);
        Ok(())
    });
    tally.often(true, 25).often(false, 10);
}

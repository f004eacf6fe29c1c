//! Vacuity and coverage, against the reference.

use std::collections::BTreeSet;

use ttsb::audit::{Audit, Vacuity};
use ttsb::{Coverage, Model, Options, Outcome, Verdict};
use ttsb_check::Solver;

use crate::harness::{Checked, Tally, for_problems, require};
use crate::random::problems::{self, Query, Reachability};
use crate::random::{Flat, family, syntax};
use crate::reference::{self, BUDGET};
use crate::tools::{PLAIN, Settings, confirmed, source};

mod examples;

fn audit(model: &Model, outcome: &Outcome) -> Audit {
    let mut options = ttsb_check::Options::default();
    options.solver = Solver::Native;
    model.audit(outcome.certificate.as_ref().unwrap(), &options).unwrap()
}

fn with_coverage(settings: Settings) -> Options {
    let mut options = settings.options();
    options.coverage = true;
    options
}

/// The locations and the written edges that are covered, each with its process.
#[derive(Debug, Default, PartialEq)]
struct Covered {
    locations: BTreeSet<(String, String)>,
    edges: BTreeSet<(String, usize)>,
}

impl Covered {
    fn of(Coverage { locations, edges, .. }: &Coverage) -> Self {
        let locations = locations.iter().filter(|it| it.reached == Some(true));
        let edges = edges.iter().filter(|it| it.taken == Some(true));
        Self {
            locations: locations.map(|it| (it.process.clone(), it.location.clone())).collect(),
            edges: edges.map(|it| (it.process.clone(), it.edge)).collect(),
        }
    }

    /// With whether there is a run-time error, and how many edges are written.
    fn by_reference(model: &syntax::Model) -> Option<(Self, bool, usize)> {
        let (network, mut covered, mut written) = (Flat::new(model).network, Self::default(), 0);
        let found = reference::coverage(&network, BUDGET)?;
        for &index in &network.system {
            let (process, index) = (&network.processes[index as usize], index as usize);
            let template =
                model.templates.iter().find(|it| process.name.split('(').next() == Some(&it.name))?;
            let copies = |edge: &syntax::Edge| edge.select.map_or(1, |(_, (least, most))| most - least + 1);
            let numbers =
                (1..).zip(&template.edges).flat_map(|(number, edge)| (0..copies(edge)).map(move |_| number));
            let edges = numbers.enumerate().filter(|&(edge, _)| found.edges.contains(&(index, edge)));
            covered.edges.extend(edges.map(|(_, number)| (process.name.clone(), number)));
            let locations = process
                .locations
                .iter()
                .enumerate()
                .filter(|&(at, _)| found.locations.contains(&(index, at)));
            covered.locations.extend(locations.map(|(_, it)| (process.name.clone(), it.name.clone())));
            written += template.edges.len();
        }
        Some((covered, found.error, written))
    }
}

fn coverage_agrees(problem: &Reachability, tally: &mut Tally) -> Checked {
    let Some((expected, has_error, written)) = Covered::by_reference(&problem.model) else { return Ok(()) };
    let formulas = Vec::from_iter(problem.queries.iter().map(Query::formula));
    let formulas = Vec::from_iter(formulas.iter().map(String::as_str));
    // With queries the search is shared, and with abstraction first or without queries it mostly is not.
    let abstracting = Settings { abstracting: true, ..PLAIN };
    for (formulas, settings) in
        [(&formulas[..], PLAIN), (&formulas[..1], abstracting), (&[], Settings { threads: 2, ..PLAIN })]
    {
        let outcome =
            confirmed(source(&problem.model).prove(formulas, &[], &with_coverage(settings)), Solver::Native)?;
        let coverage = outcome.coverage.as_ref().ok_or("no coverage")?;
        let (found, is_complete) =
            (Covered::of(coverage), coverage.edges.iter().all(|edge| edge.taken.is_some()));
        require!(coverage.edges.len() == written, "{} edges are listed, of {written}", coverage.edges.len());
        require!(is_complete || has_error, "it is not complete: {:?}", outcome.notes);
        require!(found.edges.is_subset(&expected.edges), "{found:?} against {expected:?}");
        require!(has_error || found == expected, "{found:?} against {expected:?}");
        tally.count(if outcome.answers.iter().any(|it| it.to_string().contains("interchangeable")) {
            "symmetric"
        } else {
            "plain"
        });
    }
    tally.count(match expected.edges.len() {
        _ if has_error => "error",
        taken if taken == written => "all taken",
        _ => "dead edges",
    });
    Ok(())
}

#[test]
fn coverage_agrees_with_the_reference() {
    let tally = for_problems(200, problems::closed, coverage_agrees);
    tally.often("dead edges", 50).often("error", 3);
}

#[test]
fn coverage_under_symmetry_agrees_with_the_reference() {
    let tally = for_problems(100, family::closed, coverage_agrees);
    tally.often("dead edges", 20).often("symmetric", 20);
}

/// Makes four queries of each property `p`. The first two hold, and are vacuous just if `p` is never true.
fn vacuity_agrees(problem: &Reachability, tally: &mut Tally) -> Checked {
    let Some(findings) = problem.reference(BUDGET).filter(|all| all.iter().all(|it| !it.error)) else {
        return Ok(());
    };
    let (mut formulas, mut expected) = (Vec::new(), Vec::new());
    for (Query { property, .. }, found) in problem.queries.iter().zip(findings) {
        for (p, somewhere, initially) in [
            (format!("({property})"), found.holds_somewhere, found.holds_initially),
            (format!("!({property})"), found.fails_somewhere, !found.holds_initially),
        ] {
            let asked = [
                (format!("A[] {p} imply {p}"), !somewhere),
                (format!("E<> {p}"), initially),
                (format!("{p} --> {p}"), !somewhere),
                (format!("A<> {p}"), initially),
            ];
            for (formula, is_vacuous) in asked.into_iter().take(if p.contains("deadlock") { 2 } else { 4 }) {
                formulas.push(formula);
                expected.push(is_vacuous);
            }
        }
    }
    let (model, formulas) = (source(&problem.model), Vec::from_iter(formulas.iter().map(String::as_str)));
    for (abstracting, sanity_checks) in [(false, false), (true, true)] {
        let mut options = Settings { abstracting, ..PLAIN }.options();
        options.sanity_checks = sanity_checks;
        let outcome = confirmed(model.prove(&formulas, &[], &options), Solver::Native)?;
        let audit = audit(&model, &outcome);
        require!(audit.claims().count() == formulas.len(), "{:?} {:?}", audit.differences, audit.unclaimed());
        for ((answer, claim), &is_vacuous) in outcome.answers.iter().zip(audit.claims()).zip(&expected) {
            let (formula, vacuity) = (&answer.formula, &claim.vacuity);
            let is_known = *vacuity != Vacuity::Unchecked;
            require!(is_known || !sanity_checks, "{formula} is not checked: {:?}", outcome.notes);
            require!(!is_known || vacuity.reason().is_some() == is_vacuous, "{formula} is {vacuity:?}");
            // The audit also draws on the other queries' claims.
            let agrees =
                answer.vacuous.as_deref() == vacuity.reason() || (!sanity_checks && answer.vacuous.is_none());
            require!(agrees, "{formula} is {:?} to the prover, and {vacuity:?} to the audit", answer.vacuous);
            require!(!is_vacuous || answer.verdict == Verdict::Satisfied, "{formula} is {}", answer.verdict);
            let kind = if formula.contains("-->") { "-->" } else { &formula[..3] };
            tally.count((kind, sanity_checks, answer.vacuous.is_some()));
        }
    }
    Ok(())
}

#[test]
fn vacuity_agrees_with_the_reference() {
    let tally = for_problems(60, problems::closed, vacuity_agrees);
    for kind in ["A[]", "E<>", "A<>", "-->"] {
        for is_vacuous in [false, true] {
            tally.often((kind, false, is_vacuous), 50).often((kind, true, is_vacuous), 50);
        }
    }
}

#[test]
fn vacuity_under_symmetry_agrees_with_the_reference() {
    let tally = for_problems(30, family::closed, vacuity_agrees);
    tally.often(("A[]", false, true), 10).often(("A[]", true, false), 50);
}

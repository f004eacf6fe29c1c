//! Stopwatches, against single valuations on a fine grid of times.

mod examples;

use ttsb::{Answer, Bound, Verdict};
use ttsb_check::Solver;
use ttsb_check::format::{self, BoundProof, Expr, Network, Proof, Quantifier, Run, Statement};

use crate::harness::{Checked, Problem, Tally, for_problems, require};
use crate::random::Flat;
use crate::random::stopwatches::{Stopwatches, stopwatches};
use crate::random::syntax::Model;
use crate::reference::{Budget, Grid, Point};
use crate::tools::{PLAIN, Settings, confirmed, source};

impl Problem for Stopwatches {
    fn model(&mut self) -> &mut Model {
        &mut self.model
    }
}

/// What the reference knows of one problem.
struct Reference<'a> {
    network: &'a Network,
    grid: Grid<'a>,
    points: Vec<Point>,
}

impl Reference<'_> {
    /// A run must end where the property has this truth. Without one, no point may be there.
    fn compare_reachability(&self, property: Expr, truth: bool, run: Option<&Run>) -> Checked {
        let Some(run) = run else {
            let is_spared = self.points.iter().all(|point| self.grid.truth(point, property) == Some(!truth));
            require!(is_spared, "the grid reaches what no run is said to");
            return Ok(());
        };
        let grid = Grid::new(self.network, run.denominator);
        require!(
            grid.follow(run).iter().any(|end| grid.truth(end, property) == Some(truth)),
            "its run is none"
        );
        Ok(())
    }

    /// No point may be past the bound, and the run must end at it, or next to it if it is strict.
    fn compare_bound(&self, predicate: Expr, clock: usize, bound: &Bound, run: Option<&Run>) -> Checked {
        let values = |grid: &Grid, points: &[Point]| {
            Vec::from_iter(
                points.iter().filter(|it| grid.truth(it, predicate) != Some(false)).map(|it| it.1[clock]),
            )
        };
        let (sign, limit, strict) = match *bound {
            Bound::AtMost(limit) => (1, limit, false),
            Bound::Below(limit) => (1, limit, true),
            Bound::AtLeast(limit) => (-1, limit, false),
            Bound::Above(limit) => (-1, limit, true),
            Bound::Unbounded => return Ok(()),
            _ => {
                return values(&self.grid, &self.points)
                    .is_empty()
                    .then_some(())
                    .ok_or("the grid has a value".into());
            }
        };
        let slack = |grid: &Grid, value: i64| sign * (limit * grid.units - value);
        let keeps =
            values(&self.grid, &self.points).into_iter().all(|it| slack(&self.grid, it) >= i64::from(strict));
        require!(keeps, "the grid passes the bound {bound}");
        let run = run.ok_or("there is no run")?;
        let grid = Grid::new(self.network, run.denominator);
        let is_tight = |value| {
            if strict { (1..grid.units).contains(&slack(&grid, value)) } else { slack(&grid, value) == 0 }
        };
        require!(
            values(&grid, &grid.follow(run)).into_iter().any(is_tight),
            "its run does not end at {bound}"
        );
        Ok(())
    }
}

fn compare(problem: &Stopwatches, settings: Settings, tally: &mut Tally) -> Checked {
    let formulas = problem.formulas();
    let formulas = Vec::from_iter(formulas.iter().map(String::as_str));
    let outcome =
        confirmed(source(&problem.model).prove(&formulas, &[], &settings.options()), settings.solver)?;
    let certificate =
        outcome.certificate.as_ref().map(|bytes| format::decode(bytes).unwrap()).unwrap_or_default();

    let mut flat = Flat::new(&problem.model);
    let terms =
        problem.queries.iter().map(|query| &query.property).chain(problem.bounds.iter().map(|it| &it.1));
    let properties = Vec::from_iter(terms.map(|term| flat.expression(term)));
    let grid = Grid::new(&flat.network, 6);
    let (points, has_error) = grid.explore(Budget(4_000));
    let reference = Reference { network: &flat.network, grid, points };

    let mut claims = certificate.claims.iter();
    for (index, (answer, &property)) in outcome.answers.iter().zip(&properties).enumerate() {
        tally.count(answer.verdict);
        if !matches!(answer.verdict, Verdict::Satisfied | Verdict::NotSatisfied) {
            require!(is_excused(answer), "{} is {:?}: {:?}", answer.formula, answer.verdict, answer.reason);
            continue;
        }
        require!(!(answer.error_free && has_error), "the grid has a run-time error");
        let compared = match &claims.next().unwrap().statement {
            Statement::Query { quantifier, proof, .. } => {
                let run = if let Proof::Run(run) = proof { Some(run) } else { None };
                tally.count(("reachability", run.is_some()));
                reference.compare_reachability(property, *quantifier == Quantifier::Possibly, run)
            }
            Statement::Bounds { items, .. } => {
                let (clock, bound) = (
                    problem.bounds[index - problem.queries.len()].2,
                    answer.item_bounds().next().unwrap().bound,
                );
                let clock = flat.network.clocks.iter().position(|name| name == clock).unwrap();
                let run = if let BoundProof::Finite { run, .. } = &items[0].1 { Some(run) } else { None };
                tally.count(("bound", matches!(bound, Bound::Below(_) | Bound::Above(_)), run.is_some()));
                reference.compare_bound(property, clock, bound, run)
            }
            _ => unreachable!(),
        };
        compared.map_err(|why| format!("{}: {why}", answer.formula))?;
    }
    certificate.invariants.iter().filter(|it| it.stopwatches).take(1).for_each(|_| tally.count("marked"));
    Ok(())
}

fn is_excused(answer: &Answer) -> bool {
    let says = |text| answer.reason.as_ref().is_some_and(|reason| reason.contains(text));
    match answer.verdict {
        Verdict::Unknown => says("with stopwatches"),
        Verdict::Unsupported => says("may be other than 0 and 1"),
        _ => says("run-time error") || says("no initial state"),
    }
}

#[test]
fn certified_answers_agree_with_runs_on_a_grid() {
    let tally = for_problems(150, stopwatches, |problem, tally| compare(problem, PLAIN, tally));
    tally.often("marked", 50).often(("reachability", true), 100).often(("reachability", false), 100);
    tally.often(("bound", false, true), 30).often(("bound", true, true), 3);
}

#[test]
fn both_solvers_accept_the_certificates_of_two_threads() {
    let settings = Settings { solver: Solver::Both, threads: 2, ..PLAIN };
    for_problems(20, stopwatches, |problem, tally| compare(problem, settings, tally)).often("marked", 40);
}

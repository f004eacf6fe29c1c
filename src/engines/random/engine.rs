//! The engine that looks for runs that violate safety goals, and the choice of the shortest or fastest one.

use std::time::Instant;

use ttsb_check::format;

use super::best::{TraceKind, best_run};
use super::falsify::falsify;
use crate::budget::{Effort, Stop};
use crate::certificate::Proof;
use crate::engines::engine::{Context, Engine};
use crate::engines::goal::{Goal, Property};
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::engines::report::{Outcome, Report};
use crate::search::Finding;
use crate::symmetry::Symmetry;

/// Looks for runs that violate safety goals.
pub(crate) struct RandomRuns;

impl Engine for RandomRuns {
    fn accepts(&self, goal: &Goal) -> bool {
        matches!(goal.property, Property::Safety(_))
    }

    fn follows_rates(&self) -> bool {
        true
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        let (start, symmetry) = (Instant::now(), &Symmetry::default());
        let conjuncts = Vec::from_iter(goals.iter().map(|goal| goal.property.conjuncts().to_vec()));
        let is_open = |index: usize| context.results.is_open(&goals[index]);
        let report = |index: usize, report: Report, expanded: u64| {
            let effort = Effort::of(expanded as usize).since(start);
            let lemmas = vec![Lemma::new(LemmaKind::RandomSearch, "random walks and small searches", effort)];
            context.results.report(&goals[index], Report { lemmas, ..report });
        };
        let mut found = |index: usize, finding: Finding, expanded| {
            report(index, Report::of_finding(context.analysed, &goals[index].processes, finding), expanded);
        };
        let (request, mut expanded) = (context.request_with(&goals[0], symmetry), 0);
        let outcome = falsify(&request, &conjuncts, u64::MAX, &is_open, &mut found, &mut expanded);
        if let Some(limit) = outcome.err().filter(|limit| Stop::LIMITS.contains(limit)) {
            let open = (0..goals.len()).filter(|&index| is_open(index));
            open.for_each(|index| report(index, Report::new(Outcome::Stopped(limit)), expanded));
        }
        outcome
    }
}

/// Replaces a run that violates a safety goal by the shortest or the fastest one, if `kind` asks for that.
pub(crate) fn improve_run(goal: &Goal, report: &mut Report, kind: TraceKind, context: &Context) {
    let Some(name) = kind.superlative() else { return };
    let Outcome::Decided(evidence) = &mut report.outcome else { return };
    let Proof::Safety(format::Proof::Run(run)) = &mut evidence.proof else { return };
    match best_run(&context.request_with(goal, &goal.symmetry), goal.property.conjuncts(), kind) {
        Ok(better) => *run = better,
        Err(limit) => {
            let is_spurious = limit == Stop::Capacity && goal.depends_on_stopwatches(context.analysed);
            let cause = if is_spurious {
                "with stopwatches the zones over-approximate".to_owned()
            } else {
                limit.to_string()
            };
            if let Some(last) = report.lemmas.last_mut() {
                last.details.push(format!("the run may not be the {name}: {cause}"));
            }
        }
    }
}

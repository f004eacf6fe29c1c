//! The engines for responses.

use super::response::inevitable;
use super::walks::find_lasso;
use crate::budget::Stop;
use crate::engines::engine::{Context, Engine};
use crate::engines::goal::{Goal, Property};
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::engines::report::{Conclusion, Progress, Report};
use crate::search::Finding;
use crate::symmetry::Symmetry;

/// What the ranked set of a response is about.
pub(crate) const RANKED_PATHS: &str = "the paths that have not met the goal";

/// Decides `A<>` and `E[]` on the fly, with no search of the reachable states first.
pub(crate) struct Liveness;

/// Looks by random walks for a lasso, or another maximal path, that refutes a response.
pub(crate) struct RandomLassos;

impl Engine for Liveness {
    fn accepts(&self, goal: &Goal) -> bool {
        goal.property.is_from_initial_state()
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        for goal in goals {
            let Property::Response(response) = goal.property else { continue };
            let (conclusion, effort) = inevitable(&context.request(goal), goal, response);
            let lemmas = vec![Lemma::new(LemmaKind::RankedSet, RANKED_PATHS, effort)];
            if let Some(finer) = context.conclude(goal, conclusion, lemmas, Progress::default()) {
                context.results.retry(vec![finer]);
            }
        }
        Ok(())
    }
}

impl Engine for RandomLassos {
    fn accepts(&self, goal: &Goal) -> bool {
        matches!(goal.property, Property::Response(_))
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        for goal in goals {
            let Property::Response(response) = goal.property else { continue };
            let (conclusion, effort) =
                find_lasso(&context.request_with(goal, &Symmetry::default()), response)?;
            if !matches!(conclusion, Conclusion::Found(Finding::Spurious)) {
                let lemmas = vec![Lemma::new(LemmaKind::RandomSearch, "random walks", effort)];
                let report = Report::of_conclusion(context.analysed, goal, conclusion);
                context.results.report(goal, Report { lemmas, ..report });
            }
        }
        Ok(())
    }
}

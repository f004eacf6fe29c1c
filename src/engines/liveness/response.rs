//! `A<>`, `E[]` and `-->`: where the depth-first search starts, and what its outcome means.

use std::time::Instant;

use ttsb_check::format::LivenessProof;

use super::avoid::AvoidingExpander;
use super::dfs::{self, Failure, Roots};
use super::finished::Finished;
use super::subsumption::SubsumptionGraph;
use super::{unslice, walks};
use crate::budget::{Effort, Meter, Stop};
use crate::certificate::{Evidence, Proof};
use crate::engines::goal::{Goal, Response, observed};
use crate::engines::report::{Concluded, Conclusion};
use crate::search::{self, WithWord};
use crate::semantics::exact::{Problem, Request};
use crate::trace::SymbolicPath;
use crate::zone::Word;

/// Decides a response that has no trigger, with no search of the reachable states.
pub(crate) fn inevitable(
    request: &Request,
    goal: &Goal,
    response: Response,
) -> (Result<Conclusion, Stop>, Effort) {
    let (start, observed) = (Instant::now(), observed([goal]));
    let (conclusion, effort) = search::solve_with_lazy_bounds(request, &observed, FromInitialState(response));
    (conclusion.map(|conclusion| walks::shortened(request, response, conclusion)), effort.since(start))
}

#[derive(Clone)]
struct FromInitialState(Response);

impl WithWord for FromInitialState {
    type Solution = (Result<Conclusion, Stop>, Effort);

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution {
        from_initial_state::<W>(problem, self.0, None).unwrap_or_else(|limit| (Err(limit), Effort::default()))
    }
}

/// Decides a response from the members of a complete search.
pub(crate) fn decide<W: Word>(graph: &SubsumptionGraph<W>, response: Response) -> Result<Concluded, Stop> {
    let problem = graph.members.passed.problem;
    let (conclusion, effort) = graph.sharing_threads(|| match response.trigger {
        None => from_initial_state(problem, response, Some(graph)),
        Some(_) => from_triggered_states(graph, response),
    })?;
    Ok((walks::shortened(problem.request, response, conclusion?), Some(effort)))
}

/// What a depth-first search has come to, and its effort, even if it was stopped.
type Searched = (Result<Conclusion, Stop>, Effort);

fn from_initial_state<W: Word>(
    problem: &Problem,
    response: Response,
    graph: Option<&SubsumptionGraph<W>>,
) -> Result<Searched, Stop> {
    let (meter, word) = (Meter::searching(problem.request.budget), &mut Vec::new());
    let root = AvoidingExpander::<W>::new(problem, response.goal, meter).initial(word)?;
    let mut prefix = SymbolicPath::default();
    root.iter().for_each(|root| prefix.extend(problem, &[], word, &root.words));
    let set = match graph.zip(root.as_ref()) {
        Some((graph, root)) => graph.finish(response, graph.members.including(&root.words, &root.bounds))?.0,
        None => Finished::new(problem, response.goal),
    };
    let threads = graph.map_or(problem.request.threads, SubsumptionGraph::threads);
    let (outcome, effort) = dfs::search(&set, 1, &|_, _| Ok(Ok(Vec::from_iter(root.clone()))), threads);
    let conclusion = match outcome {
        Ok(()) => {
            set.export(&prefix.sorting).map(|set| Evidence::new(must_reach(None)).with_sets([set]).into())
        }
        Err(Failure::Lasso(_, lasso)) => unslice::refute(problem, response, prefix, &lasso),
        Err(Failure::FaultyTrigger(..)) => unreachable!("there is no trigger"),
        Err(Failure::Stopped(limit)) => Err(limit),
    };
    Ok((conclusion, effort))
}

fn from_triggered_states<W: Word>(graph: &SubsumptionGraph<W>, response: Response) -> Result<Searched, Stop> {
    let (members, passed) = (&graph.members, graph.members.passed);
    let (problem, trigger) = (passed.problem, response.trigger.expect("the response has a trigger"));
    let (set, open) = graph.finish(response, None)?;
    let roots: &Roots<W> = &|avoiding, index| {
        let (words, bounds) = members.get(open[index]);
        avoiding.triggered(words, bounds, trigger)
    };
    let (outcome, effort) = dfs::search(&set, open.len(), roots, graph.threads());
    let path_to = |index: usize| passed.path(members.ids[open[index]]);
    let conclusion = match outcome {
        Ok(()) => {
            let set = set.export(&[])?;
            Evidence::exact(must_reach(Some(0)), passed.invariant()?).with_sets([set]).into()
        }
        Err(Failure::Lasso(index, lasso)) => unslice::refute(problem, response, path_to(index)?, &lasso)?,
        Err(Failure::FaultyTrigger(index, fault)) => {
            path_to(index)?.goal_fault(problem.machine, fault)?.into()
        }
        Err(Failure::Stopped(limit)) => return Err(limit),
    };
    Ok((Ok(conclusion), effort))
}

fn must_reach(invariant: Option<u32>) -> Proof {
    Proof::Liveness(LivenessProof::MustReach { invariant, set: 0 })
}

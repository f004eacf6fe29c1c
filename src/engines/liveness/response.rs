//! `A<>`, `E[]` and `-->`: where the depth-first search starts, and what its outcome means.

use std::time::Instant;

use ttsb_check::format::LivenessProof;

use super::avoid::AvoidingExpander;
use super::dfs::{self, Failure};
use super::finished::Finished;
use super::subsumption::{Ranking, SubsumptionGraph};
use super::{path, walks};
use crate::budget::{Effort, Meter, Stop};
use crate::certificate::{Evidence, Proof};
use crate::engines::goal::{Property, Response};
use crate::engines::report::{Concluded, Conclusion};
use crate::search::{self, Observed, WithWord};
use crate::semantics::exact::{Problem, Request};
use crate::trace::SymbolicPath;
use crate::zone::Word;

/// Decides `A<>`: a response that has no trigger.
pub(crate) fn inevitable(request: &Request, response: Response) -> (Result<Conclusion, Stop>, Effort) {
    let (start, mut observed) = (Instant::now(), Observed::default());
    Property::Response(response).observe(&mut observed);
    let (conclusion, effort) = search::solve_with_lazy_bounds(request, &observed, FromInitialState(response));
    (conclusion.map(|conclusion| walks::shortened(request, response, conclusion)), effort.since(start))
}

#[derive(Clone)]
struct FromInitialState(Response);

impl WithWord for FromInitialState {
    type Solution = (Result<Conclusion, Stop>, Effort);

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution {
        let (response, mut prefix) = (self.0, SymbolicPath::default());
        let (meter, word) = (Meter::searching(problem.request.budget), &mut Vec::new());
        let roots = match AvoidingExpander::<W>::new(problem, response.goal, meter).initial(word) {
            Ok(initial) => Vec::from_iter(initial),
            Err(limit) => return (Err(limit), Effort::default()),
        };
        roots.iter().for_each(|node| prefix.extend(problem, &[], word, &node.words));
        let set = Finished::new(problem, response.goal);
        let (outcome, effort) = dfs::search(&set, 1, &|_, _| Ok(Ok(roots.clone())));
        let conclusion = match outcome {
            Ok(()) => {
                set.export(&prefix.sorting).map(|set| Evidence::new(must_reach(None)).with_sets([set]).into())
            }
            Err(Failure::Lasso(_, lasso)) => path::refute(problem, response, prefix, &lasso),
            Err(Failure::FaultyTrigger(..)) => unreachable!("there is no trigger"),
            Err(Failure::Stopped(limit)) => Err(limit),
        };
        (conclusion, effort)
    }
}

/// Decides `-->`: a response that has a trigger, from the members of a complete search.
pub(crate) fn leads_to<W: Word>(graph: &SubsumptionGraph<W>, response: Response) -> Result<Concluded, Stop> {
    let members = &graph.members;
    let passed = members.passed;
    let (problem, trigger) = (passed.problem, response.trigger.expect("the response has a trigger"));
    let Ranking { finished, open } = graph.rank(trigger, response.goal)?;
    let set = Finished::new(problem, response.goal);
    if problem.request.certify || !open.is_empty() {
        let meter = &mut Meter::searching(problem.request.budget);
        finished
            .iter()
            .try_for_each(|&member| set.insert(members.get(member), &graph.hints(member), meter))?;
    }
    let (outcome, searched) = dfs::search(&set, open.len(), &|avoiding, index| {
        let (words, bounds) = members.get(open[index]);
        avoiding.triggered(words, bounds, trigger)
    });
    let effort = Effort {
        stored: searched.stored.max(finished.len() as u64),
        expanded: searched.expanded + finished.len() as u64,
        seconds: 0.0,
    };
    let path_to = |index: usize| passed.path(members.ids[open[index]]);
    let conclusion = match outcome {
        Ok(()) => {
            let set = set.export(&[])?;
            Evidence::exact(must_reach(Some(0)), passed.invariant()?).with_sets([set]).into()
        }
        Err(Failure::Lasso(index, lasso)) => path::refute(problem, response, path_to(index)?, &lasso)?,
        Err(Failure::FaultyTrigger(index, fault)) => {
            path_to(index)?.goal_fault(problem.machine, fault)?.into()
        }
        Err(Failure::Stopped(limit)) => return Err(limit),
    };
    Ok((walks::shortened(problem.request, response, conclusion), Some(effort)))
}

fn must_reach(invariant: Option<u32>) -> Proof {
    Proof::Liveness(LivenessProof::MustReach { invariant, set: 0 })
}

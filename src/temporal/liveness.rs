//! `A<>`, `E[]` and `-->`: where the dives begin, and what their outcome means.

use std::time::Instant;

use super::avoid::{Avoider, Node};
use super::must_reach::{Failure, MustReach};
use super::outline::{Outline, Ranking};
use super::{Conclusion, Duty, Effort, Response, path, walks};
use crate::budget::Exhausted;
use crate::explore::{self, Observed, Problem, Request, Solver, Trail};
use crate::network::Meter;
use crate::zone::Word;

/// Decides a response that has no trigger.
pub(crate) fn inevitable(request: &Request, response: Response) -> (Conclusion, Effort) {
    let (start, mut observed) = (Instant::now(), Observed::default());
    Duty::Response(response).observe(&mut observed);
    let (conclusion, effort) = explore::solve_frugally(request, &observed, FromTheStart(response))
        .unwrap_or_else(|finding| (finding.into(), Effort::default()));
    (conclusion, effort.since(start))
}

#[derive(Clone)]
struct FromTheStart(Response);

impl Solver for FromTheStart {
    type Solution = (Conclusion, Effort);

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution {
        let (response, mut trail) = (self.0, Trail::default());
        let initial = Avoider::<W>::new(problem, response.goal, Meter::free()).initial();
        initial.iter().for_each(|(node, word)| trail.extend(problem, &[], word, &node.words));
        let starts = Vec::<Node<W>>::from_iter(initial.map(|(node, _)| node));
        let set = MustReach::new(problem, response.goal);
        let outcome = set.decide(1, &|_, _| Ok(starts.clone()));
        let effort = set.effort(&outcome);
        let conclusion = match outcome {
            Ok(()) => set.export(&trail.sorting).map(|set| Conclusion::MustReach(None, Box::new(set))),
            Err(Failure::Evasion(_, evasion)) => path::refute(problem, response, trail, &evasion),
            Err(Failure::FaultyTrigger(..)) => unreachable!("there is no trigger"),
            Err(Failure::Exhausted(limit)) => Err(limit),
        };
        (walks::shortened(problem.request, response, conclusion.unwrap_or_else(Into::into)), effort)
    }
}

/// Decides a response that has a trigger, from the members of a complete search.
pub(super) fn leads_to<W: Word>(
    outline: &Outline<W>,
    response: Response,
) -> Result<(Conclusion, Effort), Exhausted> {
    let (members, passed) = (&outline.members, outline.members.passed);
    let (problem, trigger) = (passed.problem, response.trigger.expect("the response has a trigger"));
    let Ranking { finished, open } = outline.rank(trigger, response.goal)?;
    let set = MustReach::new(problem, response.goal);
    for batch in finished.chunks(256).filter(|_| problem.request.certify || !open.is_empty()) {
        problem.request.budget.spend(16)?;
        for &member in batch {
            let (words, bounds) = members.get(member);
            set.finish(
                Node { words: words.into(), bounds: bounds.into() },
                outline.exits(member).hints.clone(),
            );
        }
    }
    let outcome = set.decide(open.len(), &|avoider, index| {
        let (words, bounds) = members.get(open[index]);
        avoider.triggered(words, bounds, trigger)
    });
    let dived = set.effort(&outcome);
    let effort = Effort {
        stored: dived.stored.max(finished.len() as u64),
        expanded: dived.expanded + finished.len() as u64,
        seconds: 0.0,
    };
    let conclusion = match outcome {
        Ok(()) => set
            .export(&[])
            .and_then(|set| Ok(Conclusion::MustReach(Some(passed.invariant()?), Box::new(set)))),
        Err(Failure::Evasion(index, evasion)) => {
            path::refute(problem, response, passed.trail(members.ids[open[index]]), &evasion)
        }
        Err(Failure::FaultyTrigger(index, fault)) => {
            Ok(passed.trail(members.ids[open[index]]).goal_fault(problem.machine, fault).into())
        }
        Err(Failure::Exhausted(limit)) => Err(limit),
    };
    Ok((walks::shortened(problem.request, response, conclusion?), effort))
}

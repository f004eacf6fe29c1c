//! Runs the shared search, and reports on each goal as soon as its observer has a conclusion.

use std::cell::{Cell, LazyCell, OnceCell};
use std::time::Instant;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::format::{Expr, Node};

use super::observer::GoalObserver;
use crate::budget::{Effort, Stop};
use crate::engines::engine::{Context, Engine};
use crate::engines::goal::{Goal, Property, Response};
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::engines::liveness::RANKED_PATHS;
use crate::engines::report::Progress;
use crate::network::{Analysed, descendants};
use crate::search::{self, Halt, Observed, Observer, Search, WithWord};
use crate::semantics::exact::Problem;
use crate::trace::notation::{abridged, counted};
use crate::zone::Word;

/// Decides safety, bounds, `-->`, timelocks and coverage.
pub(crate) struct Reachability;

/// The same for the goals that allow slicing. It does nothing if no variable can be sliced away.
pub(crate) struct SlicedReachability;

impl Engine for Reachability {
    fn accepts(&self, goal: &Goal) -> bool {
        matches!(
            goal.property,
            Property::Safety(_)
                | Property::Bound(_)
                | Property::Response(Response { trigger: Some(_), .. })
                | Property::TimelockFreedom
                | Property::Coverage(_)
        )
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        let goals = &without_costly_optional_goals(context.analysed, goals);
        let reported = &vec![Cell::new(false); goals.len()];
        let search = SharedSearch { goals, context, reported };
        search::solve_with_lazy_bounds(&context.request(&goals[0]), &observed(goals), search)
    }
}

impl Engine for SlicedReachability {
    fn accepts(&self, goal: &Goal) -> bool {
        goal.property.allows_slicing()
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        let slices = observed(&without_costly_optional_goals(context.analysed, goals))
            .can_slice(&context.request(&goals[0]));
        if slices { Reachability.run(goals, context) } else { Ok(()) }
    }
}

/// Drops each optional goal that would change the search: by its symmetry, or by what it reads.
fn without_costly_optional_goals(analysed: &Analysed, goals: &[Goal]) -> Vec<Goal> {
    let is_leaf = |&expr: &Expr| {
        matches!(
            analysed.node(expr),
            Node::Variable(_) | Node::Element(..) | Node::Bound { .. } | Node::Deadlock
        )
    };
    let leaves =
        |goal: &Goal| descendants(analysed.network, goal.property.expressions()).into_iter().filter(is_leaf);
    let read =
        LazyCell::new(|| FxHashSet::from_iter(goals.iter().filter(|it| !it.is_optional()).flat_map(leaves)));
    let is_free = |goal: &Goal| {
        leaves(goal).all(|leaf| read.contains(&leaf)) && goal.admits(analysed, &goals[0].symmetry)
    };
    goals.iter().filter(|goal| !goal.is_optional() || is_free(goal)).cloned().collect()
}

fn observed(goals: &[Goal]) -> Observed {
    let mut observed = Observed::default();
    goals.iter().for_each(|goal| goal.property.observe(&mut observed));
    if goals.iter().all(|goal| goal.property.allows_slicing()) {
        observed.only_values = Some(goals.iter().flat_map(|goal| goal.property.expressions()).collect());
    }
    observed
}

#[derive(Clone, Copy)]
struct SharedSearch<'a> {
    goals: &'a [Goal],
    context: &'a Context<'a>,
    /// For each goal, whether it has been reported on. A search that restarts leaves those out.
    reported: &'a [Cell<bool>],
}

impl WithWord for SharedSearch<'_> {
    type Solution = Result<(), Stop>;

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution {
        let Self { goals, context, reported } = self;
        let pending = goals.iter().zip(reported).filter(|(_, is_reported)| !is_reported.get());
        let mut observers = Vec::new();
        for (goal, is_reported) in pending {
            observers.extend(
                GoalObserver::new(goal, problem.request, context.results)?.map(|it| (it, is_reported)),
            );
        }
        // The answer to a host draws on its optional goals. Safety needs no work after the search, so it comes next.
        observers.sort_by_key(|(it, _)| {
            (!it.goal.is_optional(), !matches!(it.goal.property, Property::Safety(_)))
        });
        let (start, mut search) = (Instant::now(), Search::<W>::new(problem)?);
        while observers.iter().any(|(it, _)| !it.goal.is_optional()) && !problem.exceeds_lazy_bounds() {
            let halt = search.run(&Vec::from_iter(observers.iter().map(|(it, _)| it as &dyn Observer<W>)));
            let (passed, graph) = (&search.passed(), &OnceCell::new());
            let effort = passed.effort().since(start);
            let frontier = LazyCell::new(|| passed.frontier());
            let for_all = match halt {
                Halt::Complete | Halt::Paused => None,
                Halt::Fault(node) => {
                    Some(passed.path(node).and_then(|it| it.run_time_error(problem.machine)))
                }
                Halt::Stopped(limit) => Some(Err(limit)),
            };
            observers.retain(|(observer, is_reported)| {
                let (goal, start) = (observer.goal, Instant::now());
                if !context.results.is_open(goal) || problem.exceeds_lazy_bounds() {
                    return false;
                }
                let concluded = match (observer.conclude_early(passed).transpose(), &for_all, halt) {
                    (Some(early), ..) => early,
                    (None, Some(for_all), _) => for_all.clone().map(|finding| (finding.into(), None)),
                    (None, None, Halt::Paused) => return true,
                    (None, None, _) => observer.conclude(passed, graph),
                };
                if !problem.exceeds_lazy_bounds() {
                    is_reported.set(true);
                    let sets = concluded.as_ref().ok().and_then(|(_, sets)| Some((*sets)?.since(start)));
                    let lemmas = lemmas(context.analysed, goal, effort, sets);
                    let progress = Progress {
                        frontier: concluded.is_err().then(|| *frontier),
                        is_complete: matches!(halt, Halt::Complete),
                        partial_bound: observer.partial_bound(),
                        ..Progress::default()
                    };
                    context.conclude(goal, concluded.map(|(conclusion, _)| conclusion), lemmas, progress);
                }
                false
            });
        }
        Ok(())
    }
}

/// The search for a goal, and the work on its ranked sets.
fn lemmas(analysed: &Analysed, goal: &Goal, search: Effort, sets: Option<Effort>) -> Vec<Lemma> {
    let searched = match &goal.property {
        Property::Safety(conjuncts) => counted(conjuncts.len(), "conjunct"),
        _ => "the reachable states".to_owned(),
    };
    let ranked = match goal.property {
        Property::Bound(_) => "a cycle in which the clock grows",
        Property::TimelockFreedom => "the states from which a time unit can pass",
        _ => RANKED_PATHS,
    };
    let names = goal.processes.iter().map(|&process| analysed.process_name(process)).collect_vec();
    let kept = goal.processes.iter().take_while(|process| analysed.network.system.contains(process)).count();
    let network = match names.split_at(kept) {
        (_, []) => "the whole network".to_owned(),
        ([], abstractions) => abridged(abstractions),
        (kept, abstractions) => format!("{} with {}", abridged(kept), abridged(abstractions)),
    };
    let search = Lemma::new(LemmaKind::Exploration, format!("{searched} in {network}"), search);
    [search].into_iter().chain(sets.map(|sets| Lemma::new(LemmaKind::RankedSet, ranked, sets))).collect()
}

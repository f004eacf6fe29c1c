//! Runs the shared search, and reports on each goal as soon as its observer has a conclusion.

use std::cell::LazyCell;
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::format::{Expr, Node};

use super::observer::GoalObserver;
use super::stopwatches;
use crate::budget::{Effort, Stop};
use crate::engines::engine::{Context, Engine};
use crate::engines::goal::{Goal, Property, observed};
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::engines::liveness::{RANKED_PATHS, SubsumptionGraph};
use crate::engines::report::{Conclusion, Outcome, Progress, Report};
use crate::grouping::grouped;
use crate::network::{Analysed, descendants};
use crate::search::{self, Finding, Frontier, Halt, Observer, Passed, Search, WithWord};
use crate::semantics::exact::Problem;
use crate::threads::{self, lock};
use crate::trace::notation::{abridged, counted};
use crate::zone::Word;

/// The goals that are concluded side by side after a search. Each may need about half as much memory again.
const MOST_CONCLUDED_AT_ONCE: usize = 4;

/// Decides safety, bounds, liveness, timelocks and coverage.
pub(crate) struct Reachability;

/// The same for the goals that allow slicing. It does nothing if no variable can be sliced away.
pub(crate) struct SlicedReachability;

impl Engine for Reachability {
    fn accepts(&self, goal: &Goal) -> bool {
        matches!(
            goal.property,
            Property::Safety(_)
                | Property::Bound(_)
                | Property::Values(_)
                | Property::Response(_)
                | Property::TimelockFreedom
                | Property::Coverage(_)
        )
    }

    fn follows_rates(&self) -> bool {
        true
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        if !is_wanted(goals.iter()) {
            return Ok(());
        }
        let goals = &without_costly_optional_goals(context.analysed, goals);
        let search = SharedSearch { goals, context, reported: &Mutex::default() };
        search::solve_with_lazy_bounds(&context.request(&goals[0]), &observed(goals), search)
    }
}

impl Engine for SlicedReachability {
    fn accepts(&self, goal: &Goal) -> bool {
        goal.allows_slicing()
    }

    fn follows_rates(&self) -> bool {
        true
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

/// Whether these goals call for the search. One `A<>` alone does not, since its own search stops at its goal.
fn is_wanted<'g>(goals: impl Iterator<Item = &'g Goal>) -> bool {
    match goals.filter(|goal| !goal.is_optional()).at_most_one() {
        Ok(only) => only.is_some_and(|goal| !goal.property.is_from_initial_state()),
        Err(_) => true,
    }
}

#[derive(Clone, Copy)]
struct SharedSearch<'a> {
    goals: &'a [Goal],
    context: &'a Context<'a>,
    /// The ids of the goals that have been reported on. A search that restarts leaves those out.
    reported: &'a Mutex<FxHashSet<usize>>,
}

/// What the goals can draw on when the search has halted.
struct Halted<'p, W> {
    halt: Halt,
    passed: &'p Passed<'p, W>,
    effort: Effort,
    /// The run-time error or the limit that ends the search for every goal.
    ending: Option<Result<Finding, Stop>>,
    graph: OnceLock<Result<SubsumptionGraph<'p, W>, Stop>>,
    frontier: OnceLock<Frontier>,
}

/// What becomes of a goal when the search has halted.
enum Next {
    Observes,
    Leaves,
    Retries(Box<Goal>),
}

impl WithWord for SharedSearch<'_> {
    type Solution = Result<(), Stop>;

    fn solve<W: Word>(self, problem: &Problem) -> Self::Solution {
        let Self { goals, context, reported } = self;
        let mut observers = Vec::new();
        for goal in goals.iter().filter(|goal| !lock(reported).contains(&goal.id)) {
            observers.extend(GoalObserver::new(goal, problem.request, context.results)?);
        }
        // The answer to a host draws on its optional goals. Safety needs no work after the search, so it comes next.
        let stage =
            |it: &GoalObserver<W>| (!it.goal.is_optional(), !matches!(it.goal.property, Property::Safety(_)));
        observers.sort_by_key(stage);
        let (start, mut search) = (Instant::now(), Search::<W>::new(problem)?);
        while is_wanted(observers.iter().map(|it| it.goal)) && !problem.exceeds_lazy_bounds() {
            let halt = search.run(&Vec::from_iter(observers.iter().map(|it| it as &dyn Observer<W>)));
            let passed = &search.passed();
            let effort = passed.effort().since(start);
            let ending = match halt {
                Halt::Complete | Halt::Paused => None,
                Halt::Fault(node) => {
                    Some(passed.path(node).and_then(|it| it.run_time_error(problem.machine)))
                }
                Halt::Stopped(limit) => Some(Err(limit)),
            };
            let halted =
                &Halted { halt, passed, effort, ending, graph: OnceLock::new(), frontier: OnceLock::new() };
            let mut next = Vec::new();
            for together in observers.chunk_by(|a, b| stage(a) == stage(b)) {
                let has_work = matches!(halt, Halt::Complete) && stage(&together[0]) == (true, true);
                let threads = if has_work { problem.request.threads.min(MOST_CONCLUDED_AT_ONCE) } else { 1 };
                next.extend(threads::map(together, threads, |observer| self.conclude(observer, halted)));
            }
            let mut retried = Vec::new();
            for (observer, next) in std::mem::take(&mut observers).into_iter().zip(next) {
                match next {
                    Next::Observes => observers.push(observer),
                    Next::Leaves => {}
                    Next::Retries(goal) => retried.push(*goal),
                }
            }
            // A search takes its symmetry from the first goal, and an optional goal has none.
            retried.sort_by_key(Goal::is_optional);
            // A bound's ceiling, or a goal's cuts, could make a search far larger for the others.
            let is_alone = |goal: &Goal| {
                goal.property.measure().is_some() || goal.refinements > 0 && !goal.is_optional()
            };
            let alike = |goal: &Goal| (goal.precision, is_alone(goal).then_some(goal.id));
            grouped(retried, alike).into_iter().for_each(|goals| context.results.retry(goals));
        }
        Ok(())
    }
}

impl SharedSearch<'_> {
    /// Reports on a goal, if the search has come far enough.
    fn conclude<W: Word>(&self, observer: &GoalObserver<W>, halted: &Halted<W>) -> Next {
        let (Self { context, reported, .. }, goal, start) = (self, observer.goal, Instant::now());
        let Halted { halt, passed, effort, ending, graph, frontier } = halted;
        if !context.results.is_open(goal) || passed.problem.exceeds_lazy_bounds() {
            return Next::Leaves;
        }
        let concluded = match (observer.conclude_early(passed).transpose(), ending, halt) {
            (Some(early), ..) => early,
            // An error or a limit may lie past the goal of an `A<>`, whose own search then decides it.
            (None, Some(_), _) if goal.property.is_from_initial_state() => return Next::Leaves,
            (None, Some(ending), _) => ending.clone().map(|finding| (finding.into(), None)),
            (None, None, Halt::Paused) => return Next::Observes,
            (None, None, _) => observer.conclude(passed, graph),
        };
        if passed.problem.exceeds_lazy_bounds() {
            return Next::Leaves;
        }
        lock(reported).insert(goal.id);
        let sets = concluded.as_ref().ok().and_then(|(_, sets)| Some((*sets)?.since(start)));
        let lemmas = lemmas(context.analysed, goal, *effort, sets);
        let measure = observer.measure();
        let progress = Progress {
            frontier: concluded.is_err().then(|| *frontier.get_or_init(|| passed.frontier())),
            is_complete: matches!(halt, Halt::Complete),
            partial_bound: measure.and_then(|measure| measure.partial_bound),
            outer_bound: measure.and_then(|measure| measure.outer_bound),
            partial_values: concluded
                .is_err()
                .then(|| observer.partial_values(matches!(halt, Halt::Complete)))
                .flatten(),
            ..Progress::default()
        };
        let mut conclusion = concluded.map(|(conclusion, _)| conclusion);
        if passed.problem.machine.follows_rates
            && matches!(conclusion, Ok(Conclusion::Found(Finding::Spurious)))
        {
            let mut spurious = observer.candidates();
            if let Halt::Fault(node) = *halt {
                spurious.push(node);
            }
            let property = measure.map_or_else(|| goal.property.clone(), Property::Bound);
            match stopwatches::refined(goal, property, passed, &spurious) {
                Ok(Some(finer)) => return Next::Retries(Box::new(finer)),
                Ok(None) => {
                    let reason = stopwatches::reason(goal, matches!(halt, Halt::Fault(_)));
                    context.results.report(
                        goal,
                        Report { lemmas, progress, ..Report::new(Outcome::Inconclusive).because(reason) },
                    );
                    return Next::Leaves;
                }
                Err(limit) => conclusion = Err(limit),
            }
        }
        let finer = context.conclude(goal, conclusion, lemmas, progress);
        finer.map_or(Next::Leaves, |goal| Next::Retries(Box::new(goal)))
    }
}

/// The search for a goal, and the work on its ranked sets.
fn lemmas(analysed: &Analysed, goal: &Goal, search: Effort, sets: Option<Effort>) -> Vec<Lemma> {
    let searched = match &goal.property {
        Property::Safety(conjuncts) if conjuncts.is_empty() => "no run-time error".to_owned(),
        Property::Safety(conjuncts) => counted(conjuncts.len(), "conjunct"),
        _ => "the reachable states".to_owned(),
    };
    let ranked = match goal.property {
        Property::Bound(_) | Property::Values(_) => "a cycle in which the clock grows",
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

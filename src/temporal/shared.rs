//! One search of the reachable states, for several duties.

use std::cell::{Cell, OnceCell};
use std::time::Instant;

use super::bound::Gauge;
use super::members::Members;
use super::outline::Outline;
use super::scout::Scout;
use super::{Conclusion, Duty, Effort, liveness, timelock};
use crate::explore::{
    self, Expander, Finding, Halt, NodeId, Observed, Passed, Problem, Request, Search, Sentry,
};
use crate::explore::{Solver, Watcher};
use crate::zone::Word;

/// Keeps the conclusions of a list of duties, which other searches may reach first.
pub(crate) trait Ledger: Sync {
    fn is_open(&self, duty: usize) -> bool;

    /// The efforts are that of the search, and that of any ranked sets.
    fn record(&self, duty: usize, conclusion: Conclusion, search: Option<Effort>, sets: Option<Effort>);
}

/// Whether a search for these duties would leave any variable open.
pub(crate) fn leaves_open(request: &Request, duties: &[Duty]) -> bool {
    observed(request, duties).leaves_open(request)
}

fn observed(request: &Request, duties: &[Duty]) -> Observed {
    let mut observed = Observed::default();
    duties.iter().for_each(|duty| duty.observe(&mut observed));
    if duties.iter().all(|duty| duty.is_plain(request.analysed)) {
        observed.only_values = Some(duties.iter().flat_map(Duty::expressions).collect());
    }
    observed
}

/// Records a conclusion for each duty that stays open, as soon as there is one.
pub(crate) fn examine(request: &Request, duties: &[Duty], ledger: &dyn Ledger) {
    let observed = observed(request, duties);
    let recorded = &vec![Cell::new(false); duties.len()];
    if let Err(finding) =
        explore::solve_frugally(request, &observed, Examination { duties, ledger, recorded })
    {
        (0..duties.len()).for_each(|duty| ledger.record(duty, finding.clone().into(), None, None));
    }
}

#[derive(Clone)]
struct Examination<'a> {
    duties: &'a [Duty],
    ledger: &'a dyn Ledger,
    /// For each duty, whether this search or an earlier attempt at it has had its say.
    recorded: &'a [Cell<bool>],
}

/// A duty during the search.
struct Post<'a, W> {
    duty: usize,
    ledger: &'a dyn Ledger,
    lookout: Lookout<'a, W>,
}

enum Lookout<'a, W> {
    Goals(Sentry<'a>),
    Measure(Gauge),
    Response(Scout<W>),
    TimeGoesOn,
}

impl<W: Word> Watcher<W> for Post<'_, W> {
    fn is_open(&self) -> bool {
        !matches!(self.lookout, Lookout::TimeGoesOn) && self.ledger.is_open(self.duty)
    }

    fn visit(&self, expander: &mut Expander<W>, node: NodeId) -> bool {
        match &self.lookout {
            Lookout::Goals(sentry) => sentry.visit(expander, node),
            Lookout::Measure(gauge) => gauge.visit(expander, node),
            Lookout::Response(scout) => scout.visit(expander, node),
            Lookout::TimeGoesOn => false,
        }
    }
}

impl Solver for Examination<'_> {
    type Solution = ();

    fn solve<W: Word>(self, problem: &Problem) {
        let post = |(duty, what)| Post { duty, ledger: self.ledger, lookout: Lookout::new(what) };
        let mut posts = Vec::from_iter(self.duties.iter().enumerate().map(post));
        posts.retain(|post| !self.recorded[post.duty].get());
        // What only reads the invariant is told before what has work left to do.
        posts.sort_by_key(|post| !matches!(post.lookout, Lookout::Goals(_)));
        let (start, mut search) = (Instant::now(), Search::<W>::new(problem));
        while !posts.is_empty() && !problem.is_outgrown() {
            let halt = search.run(&Vec::from_iter(posts.iter().map(|post| post as &dyn Watcher<W>)));
            let (passed, outline) = (&search.passed(), &OnceCell::new());
            let effort =
                Effort { stored: passed.stored(), expanded: passed.expanded(), seconds: 0.0 }.since(start);
            let stopped = match halt {
                Halt::Complete | Halt::Paused => None,
                Halt::Fault(node) => {
                    Some(Conclusion::from(passed.trail(node).run_time_error(problem.machine)))
                }
                Halt::Exhausted(limit) => Some(limit.into()),
            };
            posts.retain(|post| {
                if !self.ledger.is_open(post.duty) || problem.is_outgrown() {
                    return false;
                }
                let start = Instant::now();
                let (conclusion, sets) = match (post.lookout.so_far(passed), &stopped, halt) {
                    (Some(early), ..) => early,
                    (None, Some(stopped), _) => (stopped.clone(), None),
                    (None, None, Halt::Paused) => return true,
                    (None, None, _) => post.lookout.in_the_end(passed, outline),
                };
                let conclusion = match (conclusion, halt) {
                    _ if problem.is_outgrown() => return false,
                    // Work that is cut short may find what is not there, or fail to follow what is.
                    (Conclusion::Found(Finding::Spurious), Halt::Exhausted(limit)) => limit.into(),
                    (conclusion, _) => conclusion,
                };
                self.recorded[post.duty].set(true);
                self.ledger.record(post.duty, conclusion, Some(effort), sets.map(|sets| sets.since(start)));
                false
            });
        }
    }
}

impl<'a, W: Word> Lookout<'a, W> {
    fn new(duty: &'a Duty) -> Self {
        match *duty {
            Duty::Goals(ref goals) => Self::Goals(Sentry::new(goals)),
            Duty::Measure(measure) => Self::Measure(Gauge::new(measure)),
            Duty::Response(response) => Self::Response(Scout::new(response)),
            Duty::TimeGoesOn => Self::TimeGoesOn,
        }
    }

    /// A conclusion that the rest of the search cannot change.
    fn so_far(&self, passed: &Passed<W>) -> Option<(Conclusion, Option<Effort>)> {
        match self {
            Self::Goals(sentry) => Some((sentry.finding(passed)?.into(), None)),
            Self::Measure(gauge) => gauge.so_far(passed),
            Self::Response(scout) => scout.so_far(passed),
            Self::TimeGoesOn => None,
        }
    }

    fn in_the_end<'p>(
        &self,
        passed: &'p Passed<W>,
        outline: &OnceCell<Outline<'p, W>>,
    ) -> (Conclusion, Option<Effort>) {
        let outline = || outline.get_or_init(|| Outline::new(Members::new(passed)));
        let with_sets = |(conclusion, effort)| (conclusion, Some(effort));
        let outcome = match self {
            Self::Goals(_) => passed.invariant().map(|invariant| (Conclusion::Holds(invariant), None)),
            Self::Measure(gauge) => gauge.in_the_end(passed),
            Self::Response(scout) => liveness::leads_to(outline(), scout.response).map(with_sets),
            Self::TimeGoesOn => timelock::decide(&outline().members).map(with_sets),
        };
        outcome.unwrap_or_else(|limit| (limit.into(), None))
    }
}

//! The best report so far on each goal, and the jobs that are working on it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::schedule::Role;
use super::scheduler::JobHandle;
use crate::engines::EngineKind;
use crate::engines::lemma::Lemma;
use crate::engines::report::{Outcome, Report};
use crate::threads::lock;

/// Indexed by the goals' ids.
pub(crate) struct Reports(Vec<Entry>);

#[derive(Default)]
struct Entry {
    is_closed: AtomicBool,
    /// Whether a complete engine has given up on the goal.
    is_given_up: AtomicBool,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    /// Final once the goal is closed. Until then, what stands if nothing better comes.
    best: Option<(Merit, Arc<Report>)>,
    failed_attempt: Option<Lemma>,
    failed_engines: Vec<EngineKind>,
    jobs: Vec<(JobHandle, Role)>,
}

/// Ranks reports by how much the user learns from them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Merit {
    Inconclusive,
    Stopped,
    /// Why a complete engine gave up.
    GivenUp,
    Conclusive,
}

impl Reports {
    pub(super) fn new(goals: usize) -> Self {
        Self((0..goals).map(|_| Entry::default()).collect())
    }

    pub fn get(&self, goal: usize) -> Option<Arc<Report>> {
        lock(&self.0[goal].contents).best.as_ref().map(|(_, report)| report.clone())
    }

    /// Whether its report is final.
    pub fn is_closed(&self, goal: usize) -> bool {
        self.0[goal].is_closed.load(Relaxed)
    }

    /// Closes a goal that is no longer of interest, with no report, unless it is closed.
    pub fn cancel(&self, goal: usize) {
        self.close(goal, None);
    }

    pub fn cancel_all(&self) {
        (0..self.0.len()).for_each(|goal| self.cancel(goal));
    }

    /// Whether an engine in this role should still work on the goal.
    pub(super) fn wants(&self, goal: usize, role: Role) -> bool {
        !self.is_closed(goal) && (role != Role::Falsifier || !self.0[goal].is_given_up.load(Relaxed))
    }

    /// Records that a job works on the goal, so that it can be stopped when the goal no longer needs it.
    pub(super) fn attach(&self, goal: usize, job: &JobHandle, role: Role) {
        let mut contents = lock(&self.0[goal].contents);
        if self.wants(goal, role) { contents.jobs.push((job.clone(), role)) } else { job.close_goal() }
    }

    /// Makes this the final report, unless there is one.
    pub(super) fn close(&self, goal: usize, report: Option<Report>) {
        let mut contents = lock(&self.0[goal].contents);
        if !self.0[goal].is_closed.swap(true, Relaxed) {
            contents.best = report.map(|report| (Merit::Conclusive, Arc::new(report)));
            contents.jobs.drain(..).for_each(|(job, _)| job.close_goal());
        }
    }

    /// Keeps a report until a better one comes, and leaves the goal open.
    pub(super) fn offer(&self, goal: usize, report: Report, role: Role) {
        let merit = match report.outcome {
            Outcome::Decided(_) | Outcome::Error(_) => Merit::Conclusive,
            _ if role == Role::Complete => Merit::GivenUp,
            Outcome::Stopped(_) => Merit::Stopped,
            Outcome::Inconclusive => Merit::Inconclusive,
        };
        let mut contents = lock(&self.0[goal].contents);
        contents.failed_engines.extend(&report.progress.failed_engines);
        if merit == Merit::GivenUp {
            self.0[goal].is_given_up.store(true, Relaxed);
            let falsifiers = contents.jobs.extract_if(.., |(_, role)| *role == Role::Falsifier);
            falsifiers.for_each(|(job, _)| job.close_goal());
        }
        // A job that was stopped before it started has no lemmas.
        let is_better = |(best, _): &(Merit, _)| merit > *best || merit == *best && !report.lemmas.is_empty();
        if !self.is_closed(goal) && contents.best.as_ref().is_none_or(is_better) {
            contents.best = Some((merit, Arc::new(report)));
        }
    }

    pub(super) fn note_failure(&self, goal: usize, attempt: Lemma) {
        lock(&self.0[goal].contents).failed_attempt = Some(attempt);
    }

    /// The report on each goal. One that was cancelled, or that no engine reported on, is inconclusive.
    pub(super) fn into_vec(self) -> Vec<Report> {
        self.0.iter().map(|entry| lock(&entry.contents).take_report()).collect()
    }
}

impl Contents {
    /// Adds the failed attempt to an undecided report that has no lemma of that kind.
    fn take_report(&mut self) -> Report {
        let best = self.best.take().map(|(_, report)| Arc::unwrap_or_clone(report));
        let mut report = best.unwrap_or_else(|| Report::new(Outcome::Inconclusive));
        report.progress.failed_engines = std::mem::take(&mut self.failed_engines);
        if let Some(attempt) = self.failed_attempt.take()
            && !report.is_conclusive()
            && report.lemmas.iter().all(|lemma| lemma.kind != attempt.kind)
        {
            report.lemmas.push(attempt);
        }
        report
    }
}

//! Turns goals into jobs by the schedule, runs them, and takes in their reports.

use std::sync::Mutex;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::batches::{Guests, batches, guests};
use super::results::Reports;
use super::schedule::{ABSTRACTION_HEAD_START, FALSIFIER_WORK, FIRST_ROUND_WORK, Jobs, Role, Row, SCHEDULE};
use super::scheduler::{JobHandle, MOST_LIVE, Scheduler, Terms};
use super::share::Share;
use crate::budget::{Budget, Stop};
use crate::engines::EngineKind;
use crate::engines::engine::{Context, Results, Settings};
use crate::engines::goal::Goal;
use crate::engines::lemma::Lemma;
use crate::engines::parameterised::depends_on_size;
use crate::engines::random::{TraceKind, improve_run};
use crate::engines::report::{Outcome, Report};
use crate::network::Analysed;
use crate::threads::lock;

#[derive(Clone)]
pub(crate) struct Portfolio<'a> {
    pub analysed: &'a Analysed<'a>,
    pub settings: Settings,
    pub budget: &'a Budget,
    /// The engines that may run.
    pub engines: Vec<EngineKind>,
    pub abstraction_first: bool,
    pub trace: TraceKind,
}

/// Called when a goal gets a conclusive report. The report is provisional if the goal is still open.
type OnReport<'a> = dyn Fn(&Goal, &Reports) + Sync + 'a;

/// One engine's work on some goals.
struct Job {
    row: &'static Row,
    goals: Vec<Goal>,
    terms: Terms,
    /// Whether a complete engine works on the same goals.
    has_complete_rival: bool,
}

/// One run of the portfolio.
struct Race<'a> {
    portfolio: &'a Portfolio<'a>,
    scheduler: Scheduler<Job>,
    reports: Reports,
    on_report: &'a OnReport<'a>,
}

impl Portfolio<'_> {
    /// Runs until every goal is closed or every engine has ended, and returns the report on each goal.
    pub fn solve(&self, goals: Vec<Goal>, on_report: &OnReport) -> Vec<Report> {
        let (scheduler, reports) = (Scheduler::new(self.settings.threads), Reports::new(goals.len()));
        let race = Race { portfolio: self, scheduler, reports, on_report };
        let (optional, goals): (Vec<_>, _) = goals.into_iter().partition(Goal::is_optional);
        let guests = &guests(&optional);
        let batches = batches(self.analysed, goals, guests);
        let mut jobs = batches.iter().flat_map(|batch| self.jobs(batch)).collect_vec();
        add_to_hosts(guests, &mut jobs);
        // Under a time limit falsifiers run to the end, or in rounds if they cannot all be live at once.
        if self.budget.has_time_limit() {
            let first_round = (jobs.len() > MOST_LIVE).then_some(FIRST_ROUND_WORK);
            jobs.iter_mut().for_each(|job| job.terms.work_limit = job.terms.work_limit.and(first_round));
        }
        jobs.into_iter().for_each(|job| race.add(job));
        race.scheduler.run(self.budget, |job, budget, handle| race.run(job, budget, handle));
        race.reports.into_vec()
    }

    fn jobs(&self, batch: &[Goal]) -> Vec<Job> {
        let accepts = |row: &Row, goal: &Goal| {
            row.engine.accepts(goal)
                && row.engine.is_parameterised() == depends_on_size(self.analysed, goal)
                && (row.engine.follows_rates() || !goal.depends_on_stopwatches(self.analysed))
        };
        let accepted = |row: &Row| batch.iter().filter(|goal| accepts(row, goal)).cloned().collect_vec();
        let rows = SCHEDULE.iter().filter(|row| row.kind.is_none_or(|kind| self.engines.contains(&kind)));
        let rows = rows.map(|row| (row, accepted(row))).filter(|(_, goals)| !goals.is_empty()).collect_vec();
        let goes_first = |row: &Row| self.abstraction_first && row.kind == Some(EngineKind::Abstraction);
        let delay = if rows.iter().any(|(row, _)| goes_first(row)) { ABSTRACTION_HEAD_START } else { 0 };
        let has_complete = rows.iter().any(|(row, _)| row.role == Role::Complete);
        let mut jobs = Vec::new();
        for (row, goals) in rows {
            let lists = match row.jobs {
                Jobs::OneIfSomeAreLeftOut if goals.len() == batch.len() => continue,
                Jobs::One | Jobs::OneIfSomeAreLeftOut => vec![goals],
                Jobs::OnePerGoal => goals.into_iter().map(|goal| vec![goal]).collect(),
            };
            let (share, after) = match goes_first(row) {
                true => (Share::Main, 0),
                false => (row.share, delay + row.start.zones(self.analysed.network.nodes.len())),
            };
            let terms = Terms {
                share,
                sharers: if share.is_side() { lists.len() as u64 } else { 1 },
                after,
                cores: if matches!(row.role, Role::Complete | Role::Parallel) {
                    self.settings.threads
                } else {
                    1
                },
                work_limit: (row.role == Role::Falsifier && !has_complete)
                    .then(|| FALSIFIER_WORK / lists.len() as u64),
            };
            jobs.extend(lists.into_iter().map(|goals| Job {
                row,
                goals,
                terms,
                has_complete_rival: has_complete,
            }));
        }
        jobs
    }
}

/// Gives each optional goal to the complete engines that accept it and work on one of its hosts.
fn add_to_hosts(guests: &Guests, jobs: &mut [Job]) {
    for job in jobs.iter_mut().filter(|job| job.row.role == Role::Complete) {
        let added =
            job.goals.iter().flat_map(|host| guests.get(&host.id)).flatten().unique_by(|goal| goal.id);
        let added = added.filter(|goal| job.row.engine.accepts(goal)).map(|&goal| goal.clone()).collect_vec();
        job.goals.extend(added);
    }
}

impl Race<'_> {
    /// An optional goal neither starts a job nor keeps it running.
    fn add(&self, job: Job) {
        let ids = job.goals.iter().filter(|goal| !goal.is_optional()).map(|goal| goal.id).collect_vec();
        if ids.is_empty() {
            return;
        }
        let (terms, role) = (job.terms, job.row.role);
        let handle = self.scheduler.add(job, terms, ids.len());
        ids.into_iter().for_each(|goal| self.reports.attach(goal, &handle, role));
    }

    fn run(&self, job: &Job, budget: &Budget, handle: &JobHandle) {
        let _guard = CancelOnPanic(&self.reports);
        let running = RunningJob { race: self, job, handle, budget, ends: Mutex::default() };
        if let Err(limit) = running.context().run(job.row.engine, &job.goals) {
            let unreported = job.goals.iter().filter(|goal| !lock(&running.ends).contains_key(&goal.id));
            unreported.for_each(|goal| running.report(goal, Report::new(Outcome::Stopped(limit))));
        }
        // The next round of a falsifier.
        if budget.has_time_limit() && handle.has_reached_work_limit() {
            let terms = Terms { work_limit: job.terms.work_limit.map(|zones| 2 * zones), ..job.terms };
            self.add(Job { goals: job.goals.clone(), terms, ..*job });
        }
        // A search that others left too little memory gets another chance, when it can have all of it.
        if handle.had_memory_contention() && job.terms.share == Share::Main && job.row.role == Role::Complete
        {
            let lacked_memory = |goal: &&Goal| lock(&running.ends).get(&goal.id) == Some(&Some(Stop::Memory));
            let goals = job.goals.iter().filter(lacked_memory).cloned().collect_vec();
            if !goals.is_empty() {
                self.add(Job { goals, terms: Terms { share: Share::Last, after: 0, ..job.terms }, ..*job });
            }
        }
    }
}

/// Ends the other jobs if this one panics, as a user's listener may, so that the panic reaches the caller.
struct CancelOnPanic<'a>(&'a Reports);

impl Drop for CancelOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.cancel_all();
        }
    }
}

struct RunningJob<'a> {
    race: &'a Race<'a>,
    job: &'a Job,
    handle: &'a JobHandle,
    budget: &'a Budget,
    /// The goals that the engine has reported on or retried, each with the limit that stopped it.
    ends: Mutex<FxHashMap<usize, Option<Stop>>>,
}

impl RunningJob<'_> {
    fn context(&self) -> Context<'_> {
        let Portfolio { analysed, settings, .. } = *self.race.portfolio;
        Context { analysed, settings, budget: self.budget, results: self }
    }

    /// A side job's proof is provisional if it does not rule out run-time errors, and a complete engine may yet.
    fn is_provisional(&self, goal: &Goal, report: &Report) -> bool {
        self.job.terms.share.is_side()
            && self.job.has_complete_rival
            && goal.processes == self.race.portfolio.analysed.network.system
            && report.holds()
            && report.evidence().is_some_and(|evidence| evidence.error_free.is_none())
    }
}

impl Results for RunningJob<'_> {
    fn is_open(&self, goal: &Goal) -> bool {
        self.race.reports.wants(goal.id, self.job.row.role)
    }

    fn report(&self, goal: &Goal, mut report: Report) {
        let Race { portfolio, reports, on_report, .. } = self.race;
        let limit = if let Outcome::Stopped(limit) = report.outcome { Some(limit) } else { None };
        lock(&self.ends).insert(goal.id, limit);
        if limit == Some(Stop::Needless) {
            return;
        }
        if !report.is_conclusive() {
            // What earlier searches have shown stands, even if this one was stopped before it began.
            if let (Some(measure), progress) = (goal.property.measure(), &mut report.progress) {
                progress.partial_bound = progress.partial_bound.or(measure.partial_bound);
                progress.outer_bound = progress.outer_bound.or(measure.outer_bound);
            }
            report.progress.failed_engines.extend(self.job.row.kind.filter(|_| limit.is_none()));
            return reports.offer(goal.id, report, self.job.row.role);
        }
        if !goal.is_optional() {
            improve_run(goal, &mut report, portfolio.trace, &self.context());
            report.add_trace(portfolio.analysed, goal, self.budget);
        }
        if self.is_provisional(goal, &report) {
            reports.offer(goal.id, report, self.job.row.role);
        } else {
            reports.close(goal.id, Some(report));
        }
        on_report(goal, reports);
    }

    fn note_failure(&self, goal: &Goal, attempt: Lemma) {
        self.race.reports.note_failure(goal.id, attempt);
    }

    fn lower_share(&self) {
        self.handle.lower_share();
    }

    fn retry(&self, goals: Vec<Goal>) {
        lock(&self.ends).extend(goals.iter().map(|goal| (goal.id, None)));
        self.race.add(Job { goals, terms: Terms { after: 0, ..self.job.terms }, ..*self.job });
    }
}

//! The sanity checks of a call: whether each antecedent is ever true, whether there is a run-time error, and coverage.
//!
//! They first share the searches of the queries, and never prolong those. On request, what is left gets searches of its own.

use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format;

use super::call::{Call, Findings, Overflow};
use super::claims::Claims;
use super::plans::Plan;
use crate::answer::{Answer, Bound, Verdict};
use crate::budget::Meter;
use crate::engines::EngineKind;
use crate::engines::goal::{Goal, Property};
use crate::engines::random::TraceKind;
use crate::engines::report::{Outcome, Report};
use crate::engines::taken_edges::TakenEdges;
use crate::portfolio::Portfolio;
use crate::uppaal::{ERROR_FREEDOM, Query};
use crate::vacuity::{Facts, Vacuity, settled_initially};

pub(super) struct SanityChecks<'a> {
    call: &'a Call<'a>,
    /// The queries among the checks, in the front end's order.
    checks: Vec<Check<'a>>,
    by_formula: FxHashMap<&'a str, usize>,
    /// By a query's number.
    is_settled_initially: FxHashMap<usize, bool>,
    /// Present for [`Options::coverage`](crate::Options::coverage).
    taken: Option<Arc<TakenEdges>>,
    coverage_report: Option<Report>,
    /// For each goal that has been added, by its id.
    purposes: FxHashMap<usize, Purpose>,
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// With its index.
    Check(usize),
    Coverage,
}

struct Check<'a> {
    plan: Plan<'a>,
    /// Set as soon as it is known, while other goals are still open.
    is_satisfied: OnceLock<bool>,
    report: Option<Report>,
}

impl<'a> SanityChecks<'a> {
    pub fn new(call: &'a Call<'a>, checks: &'a [Query], plans: &[Plan]) -> Self {
        let checks = checks.iter().filter_map(|query| Plan::of_sanity_check(call.analysed, query));
        let checks =
            checks.map(|plan| Check { plan, is_satisfied: OnceLock::new(), report: None }).collect_vec();
        // A pattern has no initial state of its own.
        let plans = if call.analysed.pattern.is_some() { &[] } else { plans };
        let queries = plans.iter().map(|plan| plan.query).collect_vec();
        let is_settled = settled_initially(call.analysed, &queries, Meter::searching(call.budget));
        Self {
            call,
            by_formula: checks.iter().map(|check| check.plan.formula).zip(0..).collect(),
            checks,
            is_settled_initially: plans
                .iter()
                .map(|plan| plan.number)
                .zip(is_settled.unwrap_or_default())
                .collect(),
            taken: call.options.coverage.then(|| Arc::new(TakenEdges::new(call.analysed))),
            coverage_report: None,
            purposes: FxHashMap::default(),
        }
    }

    /// Appends an optional goal for each antecedent and for coverage. Their hosts are the plans' goals about the system.
    pub fn share_searches(&mut self, plans: &[Plan], goals: &mut Vec<Goal>) {
        let (mut hosts, mut all_hosts) = (vec![Vec::new(); self.checks.len()], Vec::new());
        for plan in plans {
            let own = plan.goals.clone().filter(|goal| plan.is_about_system(goal - plan.goals.start));
            self.checks_of(plan.query).for_each(|check| hosts[check].extend(own.clone()));
            all_hosts.extend(own);
        }
        let wanted = hosts.into_iter().enumerate().map(|(check, hosts)| (Purpose::Check(check), hosts));
        for (purpose, hosts) in
            wanted.chain([(Purpose::Coverage, all_hosts)]).filter(|(_, hosts)| !hosts.is_empty())
        {
            if let Some(goal) = self.add_goal(purpose, goals) {
                goal.hosts = hosts;
            }
        }
    }

    /// Takes note of a conclusive report on one of its goals, while the searches go on.
    pub fn learn(&self, goal: usize, report: &Report) {
        if let (Purpose::Check(check), Some(_)) = (self.purposes[&goal], report.evidence()) {
            let Check { plan, is_satisfied, .. } = &self.checks[check];
            is_satisfied.get_or_init(|| report.holds() != plan.is_existential());
        }
    }

    /// Keeps the last reports on its goals, whose ids start at `first`.
    pub fn keep(&mut self, first: usize, reports: impl IntoIterator<Item = Report>) {
        for (goal, report) in (first..).zip(reports) {
            self.learn(goal, &report);
            match self.purposes[&goal] {
                Purpose::Check(check) => self.checks[check].report = Some(report),
                Purpose::Coverage => self.coverage_report = Some(report),
            }
        }
    }

    /// Searches for what the answers still lack. It warns of what stays undecided.
    pub fn complete(
        &mut self,
        plans: &[Plan],
        answers: &[Answer],
        findings: &mut Findings,
    ) -> Result<(), Overflow> {
        let call = self.call;
        let is_unchecked =
            |(plan, answer): &(&Plan, &Answer)| self.vacuity(plan, answer) == Vacuity::Unchecked;
        let unchecked =
            plans.iter().zip(answers).filter(is_unchecked).flat_map(|(plan, _)| self.checks_of(plan.query));
        let mut wanted =
            unchecked.filter(|&check| self.checks[check].is_satisfied.get().is_none()).unique().collect_vec();
        let lacks_error_freedom =
            answers.iter().any(Answer::is_decided) && !answers.iter().any(|answer| answer.error_free);
        let error_freedom = self.by_formula.get(ERROR_FREEDOM).copied().filter(|_| lacks_error_freedom);
        wanted.extend(error_freedom);
        let (mut goals, coverage) =
            (Vec::new(), (!self.has_complete_coverage()).then_some(Purpose::Coverage));
        for purpose in wanted.into_iter().map(Purpose::Check).chain(coverage) {
            self.add_goal(purpose, &mut goals);
        }
        call.detect_symmetry(&mut goals);
        let portfolio = Portfolio { trace: TraceKind::Some, ..call.portfolio.clone() };
        let reports = portfolio.solve(goals, &|_, _| {});
        self.keep(0, reports);
        // A fault in an antecedent's own evaluation is none of the model's.
        let of_error_freedom = error_freedom.and_then(|check| self.checks[check].report.as_ref());
        for report in of_error_freedom.into_iter().chain(&self.coverage_report) {
            Overflow::check(report)?;
            if let Outcome::Error(_) = report.outcome {
                findings.model_error = Some(reason(report));
            }
        }

        let mut warnings = Vec::new();
        for (plan, answer) in plans.iter().zip(answers) {
            if self.vacuity(plan, answer) == Vacuity::Unchecked {
                let mut reports =
                    self.checks_of(plan.query).filter_map(|check| self.checks[check].report.as_ref());
                let cause = reports.find(|report| report.evidence().is_none()).map(reason);
                let cause = cause.unwrap_or_else(|| "its antecedents cannot be asked as queries".to_owned());
                warnings.push(format!("warning: query {} may be vacuous: {cause}", plan.number));
            }
        }
        if let Some(report) = of_error_freedom {
            warnings.push(match rules_out_errors(report) {
                true => "note: a sanity check rules out run-time errors".to_owned(),
                false => format!("warning: run-time errors are not ruled out: {}", reason(report)),
            });
        }
        if let Some(report) = self.coverage_report.as_ref().filter(|_| !self.has_complete_coverage()) {
            let can_search = call.portfolio.engines.contains(&EngineKind::Search);
            let cause = if can_search { reason(report) } else { "it needs the engine `search`".to_owned() };
            warnings.push(format!("warning: the coverage is not complete: {cause}"));
        }
        if self.taken.is_some() && call.analysed.stopwatches.are_tested {
            warnings.push("warning: there is no coverage for a model that tests stopwatches".to_owned());
        }
        findings.notes.extend(warnings);
        Ok(())
    }

    /// As far as it is known by now.
    pub fn vacuity(&self, plan: &Plan, answer: &Answer) -> Vacuity {
        if answer.verdict != Verdict::Satisfied {
            return Vacuity::NotVacuous;
        }
        let facts = Facts {
            is_settled_initially: self.is_settled_initially.get(&plan.number) == Some(&true),
            has_no_value: answer.bound_values.iter().any(|(bound, _)| *bound == Bound::NoValue),
            is_satisfied: |formula: &str| {
                self.checks[*self.by_formula.get(formula)?].is_satisfied.get().copied()
            },
        };
        Vacuity::of(plan.query, &facts)
    }

    pub fn coverage(&self) -> Option<format::Coverage> {
        let taken = self.taken.as_ref().filter(|_| !self.call.analysed.stopwatches.are_tested)?;
        Some(taken.coverage(self.has_complete_coverage()))
    }

    /// Adds a claim for each decided check that bears on these satisfied queries, and returns how many there are.
    pub fn certify<'q>(mut self, satisfied: impl Iterator<Item = &'q Query>, claims: &mut Claims) -> u32 {
        let error_freedom = self.by_formula.get(ERROR_FREEDOM).copied();
        let error_freedom =
            error_freedom.filter(|&check| self.checks[check].report.as_ref().is_some_and(rules_out_errors));
        let wanted =
            satisfied.flat_map(|query| self.checks_of(query)).chain(error_freedom).unique().collect_vec();
        let mut count = 0;
        for check in wanted {
            let Check { plan, report, .. } = &mut self.checks[check];
            if let Some(report) = report.take().filter(|report| report.evidence().is_some()) {
                claims.add(plan, vec![report]);
                count += 1;
            }
        }
        count
    }

    fn checks_of(&self, query: &Query) -> impl Iterator<Item = usize> {
        query.sanity_checks().filter_map(|formula| self.by_formula.get(&*formula).copied())
    }

    /// Appends nothing for coverage that is not wanted.
    fn add_goal<'g>(&mut self, purpose: Purpose, goals: &'g mut Vec<Goal>) -> Option<&'g mut Goal> {
        let (id, analysed) = (goals.len(), self.call.analysed);
        match purpose {
            Purpose::Check(check) => self.checks[check].plan.add_goals(analysed, goals),
            // A step from a zone that over-approximates need not be one of a run.
            Purpose::Coverage if analysed.stopwatches.are_tested => return None,
            Purpose::Coverage => {
                goals.push(Goal::new(id, &analysed.network.system, Property::Coverage(self.taken.clone()?)))
            }
        }
        self.purposes.insert(id, purpose);
        goals.last_mut()
    }

    fn has_complete_coverage(&self) -> bool {
        self.coverage_report.as_ref().is_some_and(Report::holds)
            || self.taken.as_ref().is_some_and(|it| it.are_all())
    }
}

fn rules_out_errors(report: &Report) -> bool {
    report.evidence().is_some_and(|evidence| evidence.error_free.is_some())
}

fn reason(report: &Report) -> String {
    let first_line = report.reason.as_deref().and_then(|reason| reason.lines().next());
    first_line.unwrap_or("no search has decided it").to_owned()
}

//! `prove`: plans each query, establishes the premises of its rules, and has the portfolio decide its goals.

use std::sync::{Arc, OnceLock};

use itertools::Itertools;

use super::call::{Call, Findings, Overflow};
use super::claims::Claims;
use super::plans::Plan;
use super::rules::Premises;
use super::sanity::SanityChecks;
use super::unused_rules::unused_rules;
use super::verdicts::{decisive, draw};
use crate::answer::{Answer, Verdict};
use crate::certificate::Builder;
use crate::engines::compositional::Planner;
use crate::engines::goal::Goal;
use crate::engines::report::{Outcome, Report};
use crate::portfolio::Reports;
use crate::uppaal::{Elaboration, Query, Rule};

/// Adds a claim to the certificate for each query that is decided, if one is wanted.
pub(super) fn prove(
    call: &Call,
    model: &Elaboration,
    certificate: &mut Builder,
) -> Result<Findings, Overflow> {
    let mut findings = Findings::default();
    let (mut plans, premises) = plan(call, &model.queries, &model.rules, &mut findings)?;
    let mut goals = Vec::new();
    plans.iter_mut().for_each(|plan| plan.add_goals(call.analysed, &mut goals));
    findings.symmetry_obstacles.extend(call.detect_symmetry(&mut goals));
    let (mut sanity, own_goals) = (SanityChecks::new(call, &model.sanity_checks, &plans), goals.len());
    sanity.share_searches(&plans, &mut goals);

    let answers = plans.iter().map(|_| OnceLock::new()).collect();
    let progress = Progress {
        call,
        plans: &plans,
        premises: &premises,
        sanity: &sanity,
        answers,
        overflow: OnceLock::new(),
    };
    let mut rest = call.portfolio.solve(goals, &|goal, reports| progress.update(goal, reports)).into_iter();
    let reports = plans.iter().map(|plan| rest.by_ref().take(plan.goals.len()).collect_vec()).collect_vec();
    let mut answers = progress.finish(&reports)?;
    sanity.keep(own_goals, rest);
    if call.options.completes_sanity_checks() {
        sanity.complete(&plans, &answers, &mut findings)?;
    }
    // A search may have gone on for other queries, and have decided a check after its query.
    for (plan, answer) in plans.iter().zip(&mut answers) {
        answer.vacuous = sanity.vacuity(plan, answer).reason().map(str::to_owned);
    }
    findings.coverage = sanity.coverage();

    let mut claims = Claims::new(certificate, premises);
    for ((plan, reports), answer) in plans.iter().zip(reports).zip(&answers) {
        let is_wanted =
            call.options.certify || (call.options.certifies_runs && decisive(plan, reports.iter()).is_some());
        if is_wanted && answer.is_decided() {
            claims.add(plan, reports);
        }
    }
    if call.options.certify {
        let satisfied = plans.iter().zip(&answers).filter(|(_, answer)| answer.verdict == Verdict::Satisfied);
        let count = sanity.certify(satisfied.map(|(plan, _)| plan.query), &mut claims);
        certificate.sanity_checks += count;
    }
    findings.answers.extend(answers);
    findings.answers.sort_by_key(|answer| answer.number);
    Ok(findings)
}

/// The plans whose rules hold, and their premises. The other queries get their answers here.
fn plan<'a>(
    call: &Call,
    queries: &'a [Query],
    rules: &'a [Rule],
    findings: &mut Findings,
) -> Result<(Vec<Plan<'a>>, Premises<'a>), Overflow> {
    let (mut planner, mut premises) = (Planner::new(call.analysed, rules, call.budget), Premises::default());
    premises.narrow(call, &mut planner);
    if call.options.symmetry {
        planner.use_symmetry();
    }
    let asked = (1..).zip(queries).filter(|&(number, _)| call.options.asks(number));
    let plans = asked.map(|query| Plan::new(call, &mut planner, query, rules)).collect_vec();
    findings.notes = unused_rules(rules, plans.iter().flatten());
    findings.notes.iter().for_each(|note| call.reporter.note(note));

    premises.simulate(call, &planner, rules);
    premises.simulations.iter().try_for_each(|(_, report)| Overflow::check(report))?;
    let obstacles = premises.simulations.iter().flat_map(|(_, report)| report.symmetry_obstacles.clone());
    findings.symmetry_obstacles.extend(obstacles);
    let (plans, refused): (Vec<_>, Vec<_>) =
        plans.into_iter().map(|plan| premises.if_simulations_hold(plan?)).partition_result();
    refused.iter().for_each(|answer| call.reporter.answer(answer));
    findings.answers.extend(refused.into_iter().map(|answer| *answer));

    if plans.iter().any(Plan::is_compositional)
        && let Some(warning) = premises.rule_out_errors(call)
    {
        call.reporter.note(&warning);
        findings.notes.push(warning);
    }
    Ok((plans, premises))
}

/// Answers each query as soon as the reports on its goals allow.
struct Progress<'a> {
    call: &'a Call<'a>,
    plans: &'a [Plan<'a>],
    premises: &'a Premises<'a>,
    sanity: &'a SanityChecks<'a>,
    /// One for each plan.
    answers: Vec<OnceLock<Answer>>,
    /// Where arithmetic first overflowed.
    overflow: OnceLock<Overflow>,
}

impl Progress<'_> {
    fn update(&self, goal: &Goal, all: &Reports) {
        if goal.is_optional() {
            return all.get(goal.id).into_iter().for_each(|report| self.sanity.learn(goal.id, &report));
        }
        let index = self.plans.partition_point(|plan| plan.goals.end <= goal.id);
        let plan = &self.plans[index];
        // A counterexample or an error in the system is the answer, whatever the other goals would show.
        if plan.is_about_system(goal.id - plan.goals.start) && all.get(goal.id).is_some_and(|it| !it.holds())
        {
            plan.goals.clone().for_each(|goal| all.cancel(goal));
        }
        let is_final = plan.goals.clone().all(|goal| all.is_closed(goal));
        let reports = plan.goals.clone().map(|goal| all.get(goal)).collect_vec();
        let missing = Report::new(Outcome::Inconclusive);
        let reports =
            reports.iter().map(|report| report.as_ref().map_or(&missing, Arc::as_ref)).collect_vec();
        if let Err(overflow) = reports.iter().copied().try_for_each(Overflow::check) {
            self.overflow.get_or_init(|| overflow);
        }
        if self.overflow.get().is_some() {
            all.cancel_all();
        } else if is_final {
            self.answers[index].get_or_init(|| self.answer(plan, &reports));
        } else if reports.iter().all(|report| report.holds()) {
            self.call.reporter.provisional(&self.draw(plan, &reports));
        }
    }

    fn draw(&self, plan: &Plan, reports: &[&Report]) -> Answer {
        let answer = draw(self.call, plan, self.premises, reports);
        Answer { vacuous: self.sanity.vacuity(plan, &answer).reason().map(str::to_owned), ..answer }
    }

    fn answer(&self, plan: &Plan, reports: &[&Report]) -> Answer {
        let answer = self.draw(plan, reports);
        self.call.reporter.answer(&answer);
        answer
    }

    /// The answer for each plan, given the last reports on its goals.
    fn finish(mut self, reports: &[Vec<Report>]) -> Result<Vec<Answer>, Overflow> {
        if let Some(overflow) = self.overflow.take() {
            return Err(overflow);
        }
        let given = std::mem::take(&mut self.answers).into_iter().map(OnceLock::into_inner);
        let complete = |((plan, reports), given): ((_, &Vec<Report>), Option<Answer>)| {
            given.unwrap_or_else(|| self.answer(plan, &reports.iter().collect_vec()))
        };
        Ok(self.plans.iter().zip(reports).zip(given).map(complete).collect())
    }
}

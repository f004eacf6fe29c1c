//! `prove`: plans each query, establishes the simulations and searches that the plans need, and
//! files what each verdict rests on.

use itertools::Itertools;

use super::composed::{Composed, unused_rules};
use super::docket::Docket;
use super::dossier::Dossier;
use super::plans::Plan;
use super::{Call, Results, jobs};
use crate::composition::Planner;
use crate::uppaal::{Query, Rule};

pub(super) fn prove(call: &Call, queries: &[Query], rules: &[Rule]) -> Results {
    let asked = (1..).zip(queries).filter(|&(number, _)| call.options.asks(number));
    let (mut planner, mut composed) = (Planner::new(call.analysed, rules), Composed::default());
    composed.narrow(call, &mut planner);
    if call.options.symmetry {
        planner.use_symmetry(call.budget);
    }
    let plans = asked.map(|query| Plan::new(call, &mut planner, query, rules)).collect_vec();
    let mut results = Results { notes: unused_rules(rules, &planner.applied), ..Results::default() };
    results.notes.iter().for_each(|note| call.teller.note(note));

    let labels = planner.questions.iter().map(|&(_, rule)| rules[rule].label.as_str()).collect_vec();
    composed.simulate(call, &planner, rules);
    let (mut plans, refused): (Vec<_>, Vec<_>) = plans
        .into_iter()
        .map(|plan| plan?.if_rules_hold(call, &composed.simulated, &labels))
        .partition_result();
    refused.iter().for_each(|answer| call.teller.answer(answer));
    results.answers.extend(refused.into_iter().map(|answer| *answer));

    results.notes.extend(composed.rule_out_errors(call, &plans));

    let mut end = 0;
    for plan in &mut plans {
        plan.errands = end..end + plan.list_errands(call, 0).len();
        end = plan.errands.end;
    }
    let docket = Docket::new(call, &plans, &composed);
    results.symmetry_obstacles.extend(jobs::run(&docket));
    results.overflow = docket.overflow();
    let closed = docket.close();
    let obstacles = composed.simulated.iter().flat_map(|it| it.decision.symmetry.obstacles.clone());
    results.symmetry_obstacles.extend(obstacles);
    let mut dossier = Dossier::new(&mut results, composed);
    for (plan, (answer, settled)) in plans.iter().zip(closed) {
        dossier.file(plan, answer, settled);
    }
    results.answers.sort_by_key(|answer| answer.number);
    results
}

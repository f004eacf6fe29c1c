//! `prove`: plans each query, establishes the simulations and explorations that the plans need, and
//! draws each verdict from them.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{self, Claim, Expr, Goal, Proof, Quantifier, Statement};

use super::answer::{Lemma, LemmaKind, abridged};
use super::refine::{Simulated, failure, simulate};
use super::searches::{Searches, Wanted};
use super::{Answer, Call, PRIORITIES, Results, Verdict, no_initial_state};
use crate::composition::{Part, Planner};
use crate::explore::{Finding, Witness};
use crate::network::Footprint;
use crate::simulation::Ruling;
use crate::story::{Move, Story};
use crate::threads;
use crate::uppaal::{Query, Rule, Severity};

struct Plan<'a> {
    formula: &'a str,
    quantifier: Quantifier,
    property: Expr,
    parts: Vec<Part>,
}

pub(super) fn prove(call: &Call, queries: &[Query], rules: &[Rule]) -> Results {
    let mut planner = Planner::new(call.analysed, rules);
    let plans = queries.iter().map(|query| plan(call, &mut planner, query, rules)).collect_vec();
    let labels = planner.questions.iter().map(|&(_, rule)| rules[rule].label.as_str()).collect_vec();
    let simulated = threads::map(&planner.questions, call.options.thread_count(), |(question, rule)| {
        simulate(call, question, &rules[*rule].label, false)
    });

    // A failed rule is not made up for by exploring more.
    let plans = plans
        .into_iter()
        .map(|plan| plan.and_then(|plan| rules_hold(call, &plan, &simulated, &labels).map(|()| plan)))
        .collect_vec();
    let wanted = plans.iter().flatten().flat_map(|plan| {
        let hopes_for_run = plan.quantifier == Quantifier::Possibly;
        plan.parts.iter().map(move |part| Wanted {
            processes: &part.processes,
            goals: &part.goals,
            hopes_for_run,
        })
    });
    let searches = Searches::run(call, &wanted.collect_vec());

    let mut ledger = Ledger {
        call,
        simulated,
        searches,
        next_wanted: 0,
        included: FxHashMap::default(),
        results: Results::default(),
    };
    for plan in plans {
        let answer = plan.map_or_else(|answer| *answer, |plan| ledger.conclude(&plan));
        ledger.results.answers.push(answer);
    }
    let Ledger { mut results, simulated, searches, .. } = ledger;
    results.symmetry_obstacles.extend(
        simulated.into_iter().flat_map(|s| s.decision.symmetry.obstacles).chain(searches.symmetry_obstacles),
    );
    results.notes.extend(unused_rules(rules, &planner.applied));
    results
}

fn unused_rules(rules: &[Rule], applied: &[bool]) -> Vec<String> {
    let by_text = rules.iter().zip(applied).chunk_by(|(rule, _)| rule.written);
    let unused = by_text
        .into_iter()
        .map(|(_, instances)| instances.collect_vec())
        .filter(|all| all.iter().all(|(_, applied)| !**applied));
    let why = "its group is not in the network, or every conjunct reads the group's insides";
    unused
        .map(|instances| format!("note: the rule `{}` was used nowhere: {why}", instances[0].0.label))
        .collect()
}

/// A query's plan, or else its answer.
fn plan<'a>(
    call: &Call,
    planner: &mut Planner,
    query: &'a Query,
    rules: &[Rule],
) -> Result<Plan<'a>, Box<Answer>> {
    let undecided = |verdict, reason: String| Box::new(Answer::new(&query.formula, verdict).because(reason));
    let &(quantifier, property) = query.meaning.as_ref().map_err(|diagnostic| {
        undecided(
            if diagnostic.severity == Severity::Unsupported { Verdict::Unsupported } else { Verdict::Error },
            diagnostic.to_string(),
        )
    })?;
    if !rules.is_empty() && Footprint::of(call.analysed.network, [property]).asks_deadlock {
        return Err(undecided(
            Verdict::Unsupported,
            "`deadlock` does not carry over from an abstraction; ask it without rules".into(),
        ));
    }
    if !rules.is_empty() && call.analysed.has_priorities() {
        return Err(undecided(Verdict::Error, PRIORITIES.into()));
    }
    let parts = planner.plan(Goal { property, negated: quantifier == Quantifier::Possibly }).map_err(
        |(rule, breach)| {
            undecided(
                Verdict::Error,
                format!("the interface of the rule `{}` breaks {breach}", rules[rule].label),
            )
        },
    )?;
    Ok(Plan { formula: &query.formula, quantifier, property, parts })
}

impl Plan<'_> {
    fn replacements(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().flat_map(|part| part.replacements.iter().copied()).sorted().dedup()
    }
}

fn rules_hold(call: &Call, plan: &Plan, simulated: &[Simulated], labels: &[&str]) -> Result<(), Box<Answer>> {
    for index in plan.replacements() {
        let Simulated { decision, lemma } = &simulated[index];
        let Some((reason, run)) = failure(call, &decision.ruling) else { continue };
        let (verdict, fate) = match decision.ruling {
            Ruling::NoInitialState(..) => (Verdict::Error, "is faulty"),
            Ruling::Exhausted(_) => (Verdict::Unknown, "is undecided"),
            _ => (Verdict::Unknown, "fails"),
        };
        let mut answer = Answer { run, ..Answer::new(plan.formula, verdict) }
            .because(format!("the rule `{}` {fate}: {reason}", labels[index]));
        answer.rests_on(lemma.clone(), decision.symmetry.names(call.analysed));
        return Err(Box::new(answer));
    }
    Ok(())
}

/// Draws verdicts, and moves into the certificate what the decided ones rest on.
struct Ledger<'a> {
    call: &'a Call<'a>,
    simulated: Vec<Simulated>,
    searches: Searches,
    /// The first of the wanted objectives that belongs to a plan still to come.
    next_wanted: usize,
    /// Where each simulation and each search's invariant stands in the certificate.
    included: FxHashMap<(LemmaKind, usize), u32>,
    results: Results,
}

impl Ledger<'_> {
    fn conclude(&mut self, plan: &Plan) -> Answer {
        let analysed = self.call.analysed;
        let parts = (self.next_wanted..).zip(&plan.parts).collect_vec();
        self.next_wanted += parts.len();
        let (holds, fails) = match plan.quantifier {
            Quantifier::Always => (Verdict::Satisfied, Verdict::NotSatisfied),
            Quantifier::Possibly => (Verdict::NotSatisfied, Verdict::Satisfied),
        };
        let mut answer = Answer::new(plan.formula, holds);
        for Simulated { decision, lemma } in plan.replacements().map(|index| &self.simulated[index]) {
            answer.rests_on(lemma.clone(), decision.symmetry.names(analysed));
        }
        for &(wanted, part) in parts.iter().unique_by(|&&(wanted, _)| self.searches.places[wanted].0) {
            let search = &self.searches.list[self.searches.places[wanted].0];
            let (zones, expanded, seconds) =
                (search.exploration.stored, search.exploration.expanded, search.seconds);
            answer.rests_on(
                Lemma { kind: LemmaKind::Exploration, about: self.describe(part), zones, expanded, seconds },
                search.symmetry.names(analysed),
            );
        }

        // What the whole network shows is final, so it comes before what an abstraction suggests.
        let failures =
            parts.iter().filter(|&&(wanted, _)| !matches!(self.searches.finding(wanted), Finding::Holds));
        let proof = match failures.min_by_key(|(_, part)| !part.replacements.is_empty()) {
            None => Proof::Split(parts.iter().map(|&(wanted, part)| self.include(wanted, part)).collect()),
            Some(&(wanted, part)) => match self.searches.finding(wanted) {
                Finding::Violated(witness) if part.replacements.is_empty() => {
                    (answer.verdict, answer.run) = (fails, Some(self.story(witness)));
                    Proof::Run(witness.run.clone())
                }
                finding => return self.undecided(answer, finding, part),
            },
        };
        let statement = Statement::Query { quantifier: plan.quantifier, property: plan.property, proof };
        self.results.claims.push(Claim { formula: plan.formula.to_owned(), statement });
        answer
    }

    fn describe(&self, part: &Part) -> String {
        let names =
            part.processes.iter().map(|&process| self.call.analysed.process_name(process)).collect_vec();
        let kept = part
            .processes
            .iter()
            .take_while(|process| self.call.analysed.network.system.contains(process))
            .count();
        let goals = if part.goals.len() == 1 {
            "1 conjunct".to_owned()
        } else {
            format!("{} conjuncts", part.goals.len())
        };
        match names.split_at(kept) {
            (_, []) => format!("{goals} in the whole network"),
            ([], abstractions) => format!("{goals} in {}", abridged(abstractions)),
            (kept, abstractions) => format!("{goals} in {} with {}", abridged(kept), abridged(abstractions)),
        }
    }

    fn story(&self, witness: &Witness) -> Story {
        Story::of_run(self.call.analysed.network, &witness.processes, &witness.run)
    }

    fn undecided(&self, mut answer: Answer, finding: &Finding, part: &Part) -> Answer {
        let analysed = self.call.analysed;
        let process = |position: u32| part.processes[position as usize];
        let (verdict, reason, witness) = match finding {
            Finding::Violated(witness) => (
                Verdict::Unknown,
                "this run is one of the abstract network, which is too coarse to decide the query".to_owned(),
                Some(witness),
            ),
            Finding::GoalFault(witness, fault) => {
                (Verdict::Error, format!("a run-time error in the query: {fault}"), Some(witness))
            }
            Finding::StepFault(witness, edges, fault) => {
                let moves = edges.iter().map(|&(process, edge)| {
                    let edge = &analysed.network.processes[process as usize].edges[edge as usize];
                    Move::new(analysed.network, process, edge.source, edge.target)
                });
                let fault = fault.describe(analysed, process(fault.site.position()));
                (
                    Verdict::Error,
                    format!("the next step ({}) is a run-time error: {fault}", moves.format(", ")),
                    Some(witness),
                )
            }
            Finding::NoInitialState(position, fault) => {
                (Verdict::Error, no_initial_state(analysed, process(*position), fault.as_deref()), None)
            }
            Finding::Exhausted(limit) => (Verdict::Unknown, limit.to_string(), None),
            Finding::Holds | Finding::Spurious => (
                Verdict::Unknown,
                "a fault in ttsb: the search found a run that does not replay".to_owned(),
                None,
            ),
        };
        answer.run = witness.map(|witness| self.story(witness));
        if verdict == Verdict::Error && witness.is_some() && !part.replacements.is_empty() {
            return Answer { verdict: Verdict::Unknown, ..answer }
                .because(format!("in the abstract network, {reason}"));
        }
        Answer { verdict, ..answer }.because(reason)
    }

    fn include(&mut self, wanted: usize, part: &Part) -> format::Part {
        let Self { simulated, searches, included, results, .. } = self;
        let search = searches.places[wanted].0;
        let invariant =
            *included.entry((LemmaKind::Exploration, search)).or_insert(results.invariants.len() as u32);
        results.invariants.extend(searches.list[search].exploration.invariant.take());
        let replacements = part.replacements.iter().map(|&index| {
            let number =
                *included.entry((LemmaKind::Simulation, index)).or_insert(results.simulations.len() as u32);
            results.simulations.extend(simulated[index].decision.proof.take());
            number
        });
        format::Part { goals: part.goals.clone(), replacements: replacements.collect(), invariant }
    }
}

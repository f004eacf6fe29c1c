//! Wherever the budget runs out, an engine stops. No answer rests on work that was cut short.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use ttsb_check::format::{BoundProof, Extremum, Liveness as Form, Question};

use super::cegar::Cegar;
use super::engine::{Context, Engine, Results, Settings};
use super::goal::{Goal, Measure, Property, Response, holding};
use super::lemma::LemmaKind;
use super::liveness::{Liveness, RandomLassos};
use super::random::RandomRuns;
use super::reachability::Reachability;
use super::report::Report;
use crate::budget::{Budget, Job, Stop};
use crate::certificate::Proof;
use crate::network::Analysed;
use crate::uppaal::{File, Input, Task, elaborate};

/// Each call of `slow` is a new one, and polls the budget. So a stop can come in any kind of expression.
const MODEL: &str = "urgent broadcast chan go; clock x, y; int[0,3] n; int[0,9] unused;
    int slow(int k) { int32_t i; for (i = 0; i < 30000; i++) { } return k; }
    process P() {
        state a { x <= slow(n) + 2 }, b, c; init a;
        trans a -> a { guard x > slow(n) && n < 3; assign n = slow(n + 1), x = 0, unused = n; },
              a -> b { guard slow(n) == 3; sync go!; },
              b -> c { guard y < slow(n) + 5; };
    }
    system P;";

/// How many points of each run are tried, besides its last.
const POINTS: u64 = 12;

/// Counts the reports of work, and refuses only the one with this index. So no other meter makes up for a
/// stop that is swallowed.
struct RefusesOnce(Arc<AtomicU64>, u64);

impl Job for RefusesOnce {
    fn spend(&self, _: u64) -> Result<(), Stop> {
        if self.0.fetch_add(1, Relaxed) == self.1 { Err(Stop::Time) } else { Ok(()) }
    }

    fn make_room(&self, _: u64) -> Result<(), Stop> {
        Err(Stop::Memory)
    }
}

/// The first report, in brief, or else the goal to try again.
#[derive(Default)]
struct First(Mutex<Option<String>>, Mutex<Option<Goal>>);

impl Results for First {
    fn is_open(&self, _: &Goal) -> bool {
        self.0.lock().unwrap().is_none()
    }

    fn report(&self, _: &Goal, report: Report) {
        let is_abstract = report.lemmas.iter().any(|lemma| lemma.kind == LemmaKind::Abstraction);
        let brief = match report.evidence().map(|evidence| (&evidence.proof, &evidence.error_free)) {
            Some((Proof::Bound(BoundProof::Finite { value, .. }), _)) => value.to_string(),
            Some((Proof::Bound(BoundProof::Unbounded { .. }), _)) => "unbounded".to_owned(),
            // Ruling out errors is optional work, which CEGAR does after its proof.
            Some((_, None)) if is_abstract && report.holds() => Stop::Time.to_string(),
            Some(_) => report.holds().to_string(),
            None => report.reason.unwrap_or_default(),
        };
        self.0.lock().unwrap().get_or_insert(brief);
    }

    fn retry(&self, mut goals: Vec<Goal>) {
        *self.1.lock().unwrap() = goals.pop();
    }
}

fn property(analysed: &Analysed, question: &Question) -> Property {
    match *question {
        Question::Safety(_, property) => Property::Safety(vec![holding(property)]),
        Question::Liveness(Form::LeadsTo(trigger, goal)) => {
            Property::Response(Response { trigger: Some(trigger), goal: holding(goal) })
        }
        Question::Liveness(Form::Inevitably(goal) | Form::PotentiallyAlways(goal)) => {
            Property::Response(Response { trigger: None, goal: holding(goal) })
        }
        Question::Bounds { extremum, predicate, ref items } => {
            Property::Bound(Measure::new(analysed, extremum, predicate, items[0]))
        }
        Question::Values { predicate, ref items } => {
            Property::Values(Measure::new(analysed, Extremum::Sup, predicate, items[0]))
        }
        Question::Timelock(_) => Property::TimelockFreedom,
    }
}

#[test]
fn a_stop_is_never_taken_for_a_result() {
    let cases: [(&dyn Engine, _, _); 12] = [
        (&Reachability, "A[] P.a imply y <= 4 * slow(n) + 2", "true"),
        (&Reachability, "A[] not deadlock", "false"),
        (&Reachability, "A[] not timelock", "true"),
        (&Reachability, "sup{P.a && y > slow(n)}: y", "9"),
        (&Reachability, "sup{slow(n) == 3}: y", "unbounded"),
        (&Reachability, "slow(n) == 1 --> P.b", "true"),
        (&Reachability, "y > slow(n) --> P.c", "false"),
        (&Liveness, "A<> y > slow(n) + 1", "true"),
        (&Liveness, "A<> P.c && y > slow(n)", "false"),
        (&RandomLassos, "slow(n) == 1 --> P.c", "false"),
        (&RandomRuns, "A[] P.c imply y < slow(n)", "false"),
        (&Cegar, "A[] P.b imply slow(n) == 3", "true"),
    ];
    for (engine, formula, expected) in cases {
        let model = File { path: "model.xta".to_owned(), bytes: MODEL.into() };
        let task = Task::Prove { query_file: None, formulas: vec![formula.to_owned()], rules: Vec::new() };
        let model = elaborate(&Input { model, with: Vec::new(), settings: Vec::new(), for_all: None, task })
            .ok()
            .unwrap();
        let analysed = &Analysed::new(&model.network, &model.origins);
        let property = property(analysed, model.queries[0].meaning.as_ref().unwrap());
        let goal = Goal::new(0, &model.network.system, property);
        let count = Arc::new(AtomicU64::new(0));
        let answer = |refused: u64| {
            count.store(0, Relaxed);
            let budget = Budget::new(None, None, Default::default());
            let (budget, results) =
                (&budget.for_job(Box::new(RefusesOnce(count.clone(), refused))), &First::default());
            let settings = Settings { threads: 1, symmetry: false, certify: true, slicing: true };
            let (context, mut next) = (Context { analysed, settings, budget, results }, Some(goal.clone()));
            while let Some(goal) = next {
                if let Err(limit) = context.run(engine, &[goal]) {
                    return limit.to_string();
                }
                next = results.1.lock().unwrap().take();
            }
            results.0.lock().unwrap().take().unwrap()
        };
        assert_eq!(answer(u64::MAX), expected, "{formula}");
        let (reports, stopped) = (count.load(Relaxed), Stop::Time.to_string());
        assert!(reports > POINTS, "{formula}");
        for refused in (0..=POINTS).map(|point| (reports - 1) * point / POINTS) {
            // A counterexample stands if the stop comes while it is being shortened.
            let answer = answer(refused);
            assert!(
                answer == stopped || answer == "false" && expected == "false",
                "{formula}, {refused}: {answer}"
            );
        }
    }
}

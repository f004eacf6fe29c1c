//! Each engine on its own, as `--engine` runs it.

use std::time::Duration;

use ttsb::Verdict::{NotSatisfied, Satisfied, Unknown};
use ttsb::{EngineKind, Handle, Model, Options};

use crate::harness::{for_problems, require};
use crate::random::problems;
use crate::reference::{BUDGET, Findings};
use crate::tools::{PLAIN, Settings, verdicts};

/// The kinds of search that an answer rests on, by their names in the JSON.
fn kinds(outcome: &ttsb::Outcome) -> Vec<String> {
    let json: serde_json::Value = serde_json::from_str(&outcome.json().to_string()).unwrap();
    let lemmas = json["queries"].as_array().unwrap().iter().flat_map(|it| it["proof"].as_array().unwrap());
    lemmas.map(|lemma| lemma["kind"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn what_one_engine_decides_agrees_with_the_reference() {
    let engines = [
        (EngineKind::Search, "exploration"),
        (EngineKind::Random, "hunt"),
        (EngineKind::Abstraction, "abstraction"),
        (EngineKind::Views, "views"),
    ];
    let tally = for_problems(60, problems::closed, |problem, tally| {
        let Some(findings) = problem.reference(BUDGET) else { return Ok(()) };
        for (engine, kind) in engines {
            let outcome = problem.prove(Settings { engine: Some(engine), ..PLAIN })?;
            require!(kinds(&outcome).iter().all(|it| it == kind), "another engine than {engine} has run");
            for ((query, answer), &found) in problem.queries.iter().zip(&outcome.answers).zip(&findings) {
                let may_give_up = engine != EngineKind::Search && answer.verdict == Unknown;
                // An abstraction may prove a property of a model with an error, if it does not rule errors out.
                let abstracts = [EngineKind::Abstraction, EngineKind::Views].contains(&engine);
                let is_qualified = abstracts && !answer.error_free && answer.verdict == query.safe_verdict();
                let found = Findings { error: found.error && !is_qualified, ..found };
                require!(may_give_up || query.allows(found, answer.verdict), "{engine}: {answer}");
                tally.count((engine, answer.verdict));
            }
        }
        Ok(())
    });
    for (engine, _) in engines {
        let times = if engine == EngineKind::Views { 20 } else { 50 };
        tally.often((engine, Satisfied), times).often((engine, NotSatisfied), times);
    }
    tally.often((EngineKind::Random, Unknown), 50);
}

const LAMP: &str = "
    chan press;
    process Lamp() {
        clock x;
        state off, on { x <= 5 };
        init off;
        trans off -> on { sync press?; assign x = 0; }, on -> off { };
    }
    process User() { state idle; init idle; trans idle -> idle { sync press!; }; }
    process Anyone() { state idle; init idle; trans idle -> idle { sync press!; }; }
    system Lamp, User;";

fn prove(engines: &[EngineKind], queries: &[&str], rules: &[&str]) -> ttsb::Outcome {
    let mut options = Options::default();
    options.engines = engines.to_vec();
    Model::from_bytes("lamp.xta", LAMP).prove(queries, rules, &options)
}

#[test]
fn a_query_that_no_chosen_engine_decides_is_unknown_and_says_so() {
    let queries = ["A[] Lamp.on imply Lamp.x <= 5", "A[] not timelock", "E<> Lamp.on", "A<> Lamp.on"];
    let outcome = prove(&[EngineKind::Random], &queries, &[]);
    assert_eq!(verdicts(&outcome), [Unknown, Unknown, Satisfied, NotSatisfied]);
    for answer in &outcome.answers[..2] {
        assert_eq!(answer.reason.as_deref(), Some("the chosen engines (random) do not decide it"));
    }
    assert_eq!(verdicts(&prove(&[], &queries, &[])), [Unknown; 4]);
}

#[test]
fn the_simulations_of_rules_are_decided_whichever_engines_are_chosen() {
    let outcome = prove(&[EngineKind::Search], &["A[] Lamp.on imply Lamp.x <= 5"], &["User => Anyone"]);
    assert_eq!(verdicts(&outcome), [Satisfied]);
    assert_eq!(kinds(&outcome), ["simulation", "exploration"]);
}

#[test]
fn every_engine_reports_a_missing_initial_state() {
    let model = Model::from_bytes("m.xta", "process P() { clock x; state a { x < 0 }; init a; } system P;");
    for engine in [EngineKind::Search, EngineKind::Random, EngineKind::Abstraction, EngineKind::Views] {
        let mut options = Options::default();
        options.engines = vec![engine];
        let answer = &model.prove(&["A[] P.a"], &[], &options).answers[0];
        assert!(answer.reason.as_ref().unwrap().contains("no initial state"), "{engine}: {answer}");
    }
}

#[test]
fn a_rule_whose_abstraction_has_no_initial_state_is_faulty() {
    for invariant in ["x < 0", "x <= big + 1", "x <= 1 / (big - big)"] {
        let model = format!(
            "process P() {{ state a; init a; }} process Q() {{ state a; init a; }}
             process A() {{ clock x; int32_t big = 2147483647; state a {{ {invariant} }}; init a; }}
             system P, Q;"
        );
        let outcome = Model::from_bytes("m.xta", model).prove(&["A[] Q.a"], &["P => A"], &Options::default());
        let answer = &outcome.answers[0];
        assert_eq!(answer.verdict, ttsb::Verdict::Error, "{answer}");
        assert!(answer.to_string().contains("is faulty: there is no initial state"), "{answer}");
    }
}

#[test]
fn an_overflow_in_the_initial_invariant_of_an_abstraction_wraps() {
    use ttsb::Verdict::{NotSatisfied, Satisfied, Unknown};
    for (bound, verdicts) in [(8, [Satisfied, Satisfied]), (9, [Unknown, NotSatisfied])] {
        let model = format!(
            "process P() {{ clock x; state a {{ x <= {bound} }}; init a; }} process Q() {{ state a; init a; }}
             process A() {{ clock x; int32_t big = 2147483647; state a {{ x <= big + big + 10 }}; init a; }}
             system P, Q;"
        );
        let model = Model::from_bytes("m.xta", model);
        let by_rule = model.prove(&["A[] Q.a"], &["P => A"], &Options::default());
        let refined = model.refine("P", "A", "", &Options::default());
        for (outcome, verdict) in [by_rule, refined].into_iter().zip(verdicts) {
            let answer = &outcome.answers[0];
            assert_eq!(answer.verdict, verdict, "{answer}");
            assert!(outcome.notes.iter().any(|note| note.contains("wrap around")), "{answer}");
        }
    }
}

/// No invariant forces a step, so a timer that misses its period never ticks again. They first agree at 840,
/// and `Idle` can take any number of steps before then without letting time pass.
#[test]
fn random_search_finds_a_long_run_in_which_no_step_may_be_late() {
    let model = "
        clock total;
        process Timer(const int[2,8] period) {
            clock x; state on; init on; trans on -> on { guard x == period; assign x = 0; };
        }
        process Idle() { state on; init on; trans on -> on { }; }
        system Timer, Idle;";
    let mut options = Options::default();
    (options.engines, options.threads) = (vec![EngineKind::Random], 1);
    let query = "E<> total > 0 && forall (period : int[2,8]) Timer(period).x == 0";
    let answer = &Model::from_bytes("timers.xta", model).prove(&[query], &[], &options).answers[0];
    assert!(answer.verdict == Satisfied && answer.zones < 50_000, "{answer}");
}

/// The call is cancelled by the answer that it waits for. The time limit only has to be there.
#[test]
fn many_endless_random_searches_do_not_starve_the_last() {
    let (handle, mut options) = (Handle::default(), Options::default());
    (options.engines, options.time_limit) = (vec![EngineKind::Random], Some(Duration::from_secs(600)));
    let options = options.with_handle(&handle).on_event(move |_| handle.cancel());
    let queries = [&["Lamp.on --> Lamp.off"; 60][..], &["Lamp.off --> Lamp.x > 5"]].concat();
    let model = Model::from_bytes("lamp.xta", LAMP);
    assert_eq!(verdicts(&model.prove(&queries, &[], &options))[59..], [Unknown, NotSatisfied]);
}

#[test]
fn a_panic_of_the_listener_reaches_the_caller() {
    let options = Options::default().on_event(|_| panic!("the listener fails"));
    let queries = ["A[] Lamp.on || Lamp.off", "Lamp.on --> Lamp.off"];
    let call = || Model::from_bytes("lamp.xta", LAMP).prove(&queries, &[], &options);
    assert!(std::panic::catch_unwind(call).is_err());
}

/// The loop takes over half of the work that one abstract evaluation may, so the query's work must not
/// count against the next state's guard.
#[test]
fn abstraction_proves_a_query_that_is_costly_to_evaluate() {
    let model = "
        int[0,3] k;
        int[0,100] unread;
        bool is_low() { int[0,1000000] i = 0; while (i < 300000) { i++; } return k < 3; }
        process P() {
            state a, b, c;
            init a;
            trans a -> b { guard is_low(); assign k = 1; }, b -> c { guard is_low(); assign k = 2; },
                  c -> c { assign unread = (unread + 1) % 100; };
        }
        system P;";
    let mut options = Options::default();
    options.engines = vec![EngineKind::Abstraction];
    let outcome = Model::from_bytes("m.xta", model).prove(&["A[] is_low()"], &[], &options);
    assert_eq!(verdicts(&outcome), [Satisfied]);
}

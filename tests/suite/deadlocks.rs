//! The explanation of a run that ends in a deadlock.

use serde_json::{Value, json};
use ttsb::{Model, Options, TraceKind};
use ttsb_check::format::Quantifier;

use crate::harness::{for_problems, require};
use crate::random::problems::{self, Query, somewhere};
use crate::random::syntax::{all, deadlock, not};
use crate::random::temporal::hurry;
use crate::tools::PLAIN;

const BANK: &str = "chan check; clock x;
    process Server() { state idle, pay { x <= 4 }, done; init idle;
        trans idle -> pay { assign x = 0; }, pay -> done { sync check?; }, pay -> idle { guard x > 4; }; }
    system Server;";

#[test]
fn a_deadlock_is_explained_in_text_json_and_the_library() {
    let mut options = Options::default();
    options.trace = TraceKind::Shortest;
    let queries = ["A[] not deadlock", "E<> deadlock", "E<> deadlock || Server.idle", "E<> Server.pay"];
    let outcome = Model::from_bytes("bank.xta", BANK).prove(&queries, &[], &options);
    let explained = outcome.answers.iter().map(|answer| answer.trace().unwrap().deadlock().is_some());
    assert_eq!(Vec::from_iter(explained), [true, true, false, false]);
    assert_eq!(outcome.notes, [""; 0], "each run is the shortest");

    let trace = outcome.answers[0].trace().unwrap();
    let expected = "\
this is a deadlock: time ends, and no edge can be taken
  Server.pay has the invariant `x <= 4`, which allows 4 more
  Server: pay -> done is disabled: nobody can send on check
  Server: pay -> idle is disabled: `x > 4` would hold only after time has stopped";
    assert!(trace.to_string().ends_with(expected), "{trace}");
    let state = trace.deadlock().unwrap();
    assert_eq!((&*state.holders[0].0, &*state.exits[0].0.to), ("Server", "done"));
    assert_eq!(trace.continuation(), None);

    let json: Value = serde_json::from_str(&outcome.json().to_string()).unwrap();
    let run = &json["queries"][0]["run"];
    assert_eq!(run["continues"], Value::Null);
    assert_eq!(run["deadlock"]["holders"][0]["location"], "pay");
    assert_eq!(run["deadlock"]["exits"][0]["disabled"], json!("nobody can send on check"));
}

/// The checker confirms where each run ends, by its own semantics.
#[test]
fn a_run_is_explained_exactly_if_it_ends_in_a_deadlock() {
    let generate = |rng: &mut fastrand::Rng| {
        let mut problem = problems::closed(rng);
        hurry(rng, &mut problem.model);
        let query = |index| Query {
            quantifier: Quantifier::Possibly,
            property: all(vec![
                somewhere(rng, &problem.model.templates),
                if index % 2 == 0 { deadlock() } else { not(deadlock()) },
            ]),
        };
        problem.queries = (0..6).map(query).collect();
        problem
    };
    let tally = for_problems(200, generate, |problem, tally| {
        for (index, answer) in problem.prove(PLAIN)?.answers.iter().enumerate() {
            let Some(trace) = answer.trace().filter(|_| answer.is_decided()) else { continue };
            require!(trace.deadlock().is_some() == (index % 2 == 0), "{answer}");
            tally.count(if index % 2 == 0 { "deadlock" } else { "none" });
        }
        Ok(())
    });
    tally.often("deadlock", 30).often("none", 100);
}

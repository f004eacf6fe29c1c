//! Liveness and bound queries in what the random networks do not have: lists, faults, rules, large
//! constants, and several queries in one call.

use ttsb::{Model, Options, Outcome, Verdict};
use ttsb_check::{Solver, format};

const SERVER: &str = "
    clock now, wait[2];
    int[0,1] turn;
    int[0,3] served;
    int table[2];
    process Server() {
        clock x;
        state idle { x <= 4 }, busy { x < 3 };
        init idle;
        trans
            idle -> busy { guard x >= 1; assign x = 0, wait[turn] = 0; },
            busy -> idle { guard x > 1; assign x = 0, turn = 1 - turn, served = (served + 1) % 4; };
    }
    process Lazy() { state on; init on; }
    process Other() { state on; init on; }
    system Server, Other;";

/// Proves the queries, and has the checker confirm every decided answer.
fn prove(model: &str, queries: &[&str], rules: &[&str]) -> Outcome {
    let mut options = Options::default();
    options.threads = 1;
    let outcome = Model::from_bytes("model.xta", model).prove(queries, rules, &options);
    let mut options = ttsb_check::Options::default();
    options.solver = Solver::Both;
    let report = outcome.certificate.as_ref().map(|bytes| ttsb_check::check(bytes, &options).unwrap());
    let checked = report.into_iter().flat_map(|report| report.claims);
    let checked = checked.map(|it| (it.verdict.to_string(), it.bounds.unwrap_or_default(), it.error_free));
    let decided =
        outcome.answers.iter().filter(|it| matches!(it.verdict, Verdict::Satisfied | Verdict::NotSatisfied));
    let told = decided.map(|it| (it.verdict.to_string(), it.bounds.clone(), it.error_free));
    assert_eq!(Vec::from_iter(checked), Vec::from_iter(told));
    outcome
}

fn bounds(model: &str, query: &str) -> String {
    prove(model, &[query], &[]).answers[0].bounds.join(", ")
}

#[test]
fn each_item_of_a_list_has_its_own_bound() {
    assert_eq!(bounds(SERVER, "sup: served, Server.x, now, Server.busy"), "<= 3, <= 4, unbounded, <= 1");
    assert_eq!(bounds(SERVER, "inf{served == 2}: now, -served, Server.x - 7"), "> 4, >= -2, >= -7");
    assert_eq!(bounds(SERVER, "sup{served > 3}: now, served"), "none, none");
}

#[test]
fn an_item_may_add_a_variable_or_choose_its_clock() {
    assert_eq!(bounds(SERVER, "sup{Server.busy}: Server.x + 10 * served"), "< 33");
    assert_eq!(bounds(SERVER, "sup{Server.busy}: wait[turn], wait[1 - turn]"), "< 3, < 10");
    assert_eq!(
        bounds(&SERVER.replace(", wait[turn] = 0", ", wait[0] = 0"), "sup{Server.busy}: wait[turn]"),
        "unbounded"
    );
}

#[test]
fn a_bound_may_need_more_than_32_bits() {
    let model = "clock now; int[0,9] n;
        process P() {
            clock x;
            state on { x <= 1000000000 }, off;
            urgent off;
            init on;
            trans on -> on { guard x == 1000000000 && n < 9; assign x = 0, n++; }, on -> off { guard n == 9; };
        }
        system P;";
    assert_eq!(bounds(model, "sup{P.off}: now"), "<= 10000000000");
    assert_eq!(bounds(model, "inf{P.off}: now"), ">= 9000000000");
}

#[test]
fn a_bound_is_exact_up_to_the_highest_ceiling_whatever_the_constants() {
    let model = |lap: u32, laps: u32| {
        format!(
            "clock now; int[0,{laps}] n;
            process P() {{
                clock x;
                state on {{ x <= {lap} }}, off;
                urgent off;
                init on;
                trans on -> on {{ guard x == {lap} && n < {laps}; assign x = 0, n++; }},
                    on -> off {{ guard n == {laps} && x == 0; }};
            }}
            system P;"
        )
    };
    assert_eq!(bounds(&model(300_000_000, 30), "sup{P.off}: now"), "<= 9000000000");
    assert_eq!(bounds(&model(1 << 28, 64), "sup{P.off}: now"), "<= 17179869184");
    assert_eq!(bounds(&model(1 << 28, 64), "inf{P.off}: now"), ">= 17179869184");
    let answer = &prove(&model(1 << 28, 70), &["sup{P.off}: now"], &[]).answers[0];
    assert_eq!(answer.verdict, Verdict::Unknown);
    assert!(answer.to_string().contains("is over 17179869184, which is the limit"), "{answer}");
}

#[test]
fn a_huge_constant_does_not_hide_a_short_cycle() {
    let model = "clock now, y;
        process P() {
            clock x;
            state on { x <= 1 }, off { y <= 1000000000 };
            init on;
            trans on -> on { guard x == 1; assign x = 0; }, on -> off { guard x == 0; assign y = 0; };
        }
        system P;";
    assert_eq!(bounds(model, "sup{P.on}: now"), "unbounded");
    assert_eq!(bounds(model, "sup{P.off}: y"), "<= 1000000000");
}

#[test]
fn the_zones_of_a_path_are_counted() {
    let answer = &prove(SERVER, &["E[] served >= 0"], &[]).answers[0];
    assert!(answer.zones >= 8, "{answer}");
}

#[test]
fn queries_that_read_the_same_clocks_share_one_invariant() {
    let queries = [
        "A[] served <= 3",
        "Server.busy --> Server.idle",
        "sup: served",
        "A[] not timelock",
        "A<> turn == 1",
    ];
    let outcome = prove(SERVER, &queries, &[]);
    assert!(outcome.answers.iter().all(|answer| answer.verdict == Verdict::Satisfied));
    let error_free = Vec::from_iter(outcome.answers.iter().map(|answer| answer.error_free));
    assert_eq!(error_free, [true, true, true, true, false]);
    assert_eq!(format::decode(&outcome.certificate.unwrap()).unwrap().invariants.len(), 1);
}

#[test]
fn a_fault_in_a_predicate_or_an_item_is_an_error_with_its_run() {
    for query in [
        "A<> table[served] == 1",
        "table[served] == 0 --> true",
        "Server.busy --> table[served] == 1",
        "sup: table[served]",
        "inf{table[served] == 0}: now",
    ] {
        let answer = &prove(SERVER, &[query], &[]).answers[0];
        assert_eq!(answer.verdict, Verdict::Error, "{answer}");
        assert!(answer.to_string().contains("the index 2 is outside"), "{answer}");
        assert!(answer.to_string().contains("served = 2"), "{answer}");
    }
}

#[test]
fn a_faulty_step_is_an_error_only_before_the_goal() {
    let model = SERVER.replace("(served + 1) % 4", "served + 1");
    let outcome = prove(&model, &["A<> served == 3", "A<> now > 100", "Server.busy --> Server.idle"], &[]);
    let verdicts = Vec::from_iter(outcome.answers.iter().map(|answer| answer.verdict));
    assert_eq!(verdicts, [Verdict::Satisfied, Verdict::Error, Verdict::Error]);
}

#[test]
fn queries_that_no_rule_carries_are_asked_of_the_whole_system() {
    let queries = [
        "A<> Server.busy",
        "E[] true",
        "Server.busy --> Server.idle",
        "sup: served",
        "A[] not timelock",
        "A[] not deadlock",
        "A[] served < 4",
    ];
    let [with, without] = [&["Other => Lazy"][..], &[]].map(|rules| prove(SERVER, &queries, rules));
    for (with, without) in with.answers.iter().zip(&without.answers) {
        assert!(with.is_decided(), "{with}");
        assert_eq!((with.verdict, &with.bounds), (without.verdict, &without.bounds));
    }
    assert!(with.answers[6].to_string().contains("simulation Other => Lazy"));
    let causes =
        ["queries 1,2,3: liveness", "query 4: an exact bound", "query 5: `timelock`", "query 6: `deadlock`"];
    let note = |cause| {
        format!(
            "note: no rule is used for {cause} does not carry over from an abstraction, so the whole system is searched"
        )
    };
    assert_eq!(with.notes, causes.map(note));
}

/// In the sorted graph one step closes the cycle. In the model, the token must go all the way round.
#[test]
fn a_cycle_in_which_processes_change_roles_returns_to_its_own_state() {
    let model = "chan pass;
        process P(const int[0,3] id) {
            clock x;
            state idle, holding { x <= 1 };
            init idle;
            trans idle -> holding { sync pass?; assign x = 0; }, holding -> idle { guard x == 1; sync pass!; };
        }
        process Start() { state before, after; commit before; init before; trans before -> after { sync pass!; }; }
        system P, Start;";
    let outcome = prove(model, &["E[] true", "Start.after --> false", "A[] not timelock"], &[]);
    let verdicts = Vec::from_iter(outcome.answers.iter().map(|answer| answer.verdict));
    assert_eq!(verdicts, [Verdict::Satisfied, Verdict::NotSatisfied, Verdict::Satisfied]);
    let sets = format::decode(&outcome.certificate.unwrap()).unwrap().ranked_sets;
    assert_eq!(Vec::from_iter(sets.iter().map(|set| set.symmetry.generators.len())), [3, 3, 3]);
}

/// Walks from the initial state never come to the trigger, and the states never end.
#[test]
fn a_rare_trigger_is_refuted_before_the_search_ends() {
    let model = "int[0,3000] dial; int[0,2000000000] laps;
        process Lock() {
            state shut, jammed, open;
            init shut;
            trans shut -> shut { guard dial < 3000; assign dial++; }, shut -> jammed { }, shut -> open { guard dial == 3000; },
                open -> open { guard laps % 2 == 0; assign laps += 2; }, open -> jammed { };
        }
        system Lock;";
    let answer = &prove(model, &["Lock.open --> laps == 1"], &[]).answers[0];
    assert_eq!(answer.verdict, Verdict::NotSatisfied);
    assert!(answer.zones < 10_000, "{}", answer.zones);
}

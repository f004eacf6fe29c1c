//! Run-time errors in broadcasts. The prover must suspect whom the checker does, and should suspect no other.

use fastrand::Rng;
use ttsb::Verdict::Satisfied;
use ttsb::{EngineKind, Model, Options};
use ttsb_check::Solver;
use ttsb_check::format::{self, Abstraction, Network};

use super::{any_abstraction, certify, options, prove};
use crate::harness::for_seeds;
use crate::random::pick;
use crate::tools::{check, established};

fn network(text: &str) -> Network {
    prove(&Model::from_bytes("model.xta", text), &["E<> true"], &[], Solver::Native).unwrap().1.network
}

/// The processes that the prover clears while the first variable is open. The checker must agree.
fn faultless(text: &str) -> Vec<String> {
    let network = network(text);
    let classes = vec![vec![0]; network.system.len()];
    let abstraction = Abstraction { variables: vec![0], classes, ..Abstraction::default() };
    let invariant = Model::invariant_under(&network, abstraction).unwrap();
    let names = invariant.faultless.iter().map(|&process| network.processes[process as usize].name.clone());
    let names = names.collect();
    check(&certify(network, invariant), Solver::Native).unwrap();
    names
}

#[test]
fn only_a_dependent_receiver_is_suspected_for_the_update_of_another() {
    let model = |kind: &str, [s, p, q]: [&str; 3]| {
        let process = |name, sync, update| {
            format!(
                "process {name}() {{ state s; init s; trans s -> s {{ sync {sync}; assign {update}; }}; }}"
            )
        };
        let processes = [process("S", "c!", s), process("P", "c?", p), process("Q", "c?", q)].concat();
        faultless(&format!("int[0,1] open, n, m; {kind} c; {processes} system S, P, Q;"))
    };
    assert_eq!(model("chan", ["n = 1", "open++, n = 0", "m = n"]), ["S", "Q"]);
    assert_eq!(model("chan", ["open++", "n = 1", "m = n"]), ["P", "Q"]);
    assert_eq!(model("broadcast chan", ["open++", "n = 1", "m = n"]), ["P", "Q"]);
    assert_eq!(model("broadcast chan", ["n = 1", "open++, m = 0", "m = n"]), ["S", "Q"]);
    assert_eq!(model("broadcast chan", ["n = 1", "open++, n = 0", "m = n"]), ["S"]);
    assert_eq!(model("broadcast chan", ["n = 1", "m = n", "open++, n = 0"]), ["S"]);
    assert_eq!(model("broadcast chan", ["n = 1", "n++", "m = 1"]), ["S", "Q"]);
    assert_eq!(model("broadcast chan", ["n = 1", "n++", "m = 1 / m"]), ["S"]);
}

/// A sender and three receivers, whose updates often fault and often share variables.
fn broadcasts(rng: &mut Rng) -> String {
    let mut text = String::from("int[0,2] a, b = 1, c = 1, d, e; clock x; broadcast chan go[2];\n");
    for (name, direction) in [("S", '!'), ("P", '?'), ("Q", '?'), ("R", '?')] {
        let edges = (0..rng.usize(1..=2)).map(|_| {
            let guard = pick(rng, &["true", "true", "true", "true", "# != 1", "x > 1", "2 / # > 0"]);
            let channel = pick(rng, &["0", "0", "0", "0", "1", "$ % 2"]);
            let update = pick(rng, &["#++", "# = 2 / $", "# = $", "# = (# + 1) % 3", "# = 1", "x = 0"]);
            let (source, target) = (pick(rng, &["s", "s", "t"]), pick(rng, &["s", "t"]));
            let [first, second] = [(); 2].map(|()| pick(rng, &["a", "b", "c", "d", "e"]));
            format!(
                "{source} -> {target} {{ guard {guard}; sync go[{channel}]{direction}; assign {update}; }}"
            )
            .replace('#', first)
            .replace('$', second)
        });
        let edges = Vec::from_iter(edges).join(", ");
        let committed = pick(rng, &["", "", "", "commit t;"]);
        text += &format!("process {name}() {{ state s, t; {committed} init s; trans {edges}; }}\n");
    }
    text + "system S, P, Q, R;"
}

#[test]
fn the_checker_accepts_whom_the_prover_clears_in_random_broadcasts() {
    let tally = for_seeds(150, |seed, tally| {
        let rng = &mut Rng::with_seed(seed);
        let text = broadcasts(rng);
        let network = network(&text);
        for abstraction in [(); 3].map(|()| any_abstraction(rng, &network)) {
            let Some(invariant) = Model::invariant_under(&network, abstraction.clone()) else { continue };
            tally.count(("receivers cleared", invariant.faultless.iter().filter(|&&it| it != 0).count()));
            check(&certify(network.clone(), invariant), Solver::Native)
                .map_err(|why| format!("{why}, under {abstraction:?} of\n{text}"))?;
        }
        Ok(())
    });
    tally.often(("receivers cleared", 1), 40).often(("receivers cleared", 2), 40);
}

/// Whether the views that prove a property also rule out run-time errors. The checker must agree.
fn views_rule_out_errors(text: &str, formula: &str) -> bool {
    let mut options = Options::default();
    (options.engines, options.threads, options.time_limit) =
        (vec![EngineKind::Views], 1, self::options().time_limit);
    let outcome = Model::from_bytes("model.xta", text).prove(&[formula], &[], &options);
    let (answer, bytes) = (&outcome.answers[0], outcome.certificate.as_ref());
    assert_eq!(answer.verdict, Satisfied, "{answer}");
    assert!(format::decode(bytes.unwrap()).unwrap().invariants.iter().all(|it| it.view.is_some()));
    assert_eq!(established(bytes.unwrap(), Solver::Native).unwrap()[0].error_free, answer.error_free);
    answer.error_free
}

/// A hidden node's update may fault, since its count is open.
#[test]
fn views_clear_receivers_that_keep_to_their_own_variables() {
    let text = "typedef int[0,3] id_t; broadcast chan call[id_t];
        process Node(const id_t id) {
            int[0,2] heard; state idle, full; init idle;
            trans idle -> idle { sync call[id]!; },
                  idle -> idle { select other : id_t; guard heard < 2; sync call[other]?; assign heard++; },
                  idle -> full { guard heard == 2; }, full -> idle { assign heard = 0; };
        }
        system Node;";
    let formula = "A[] forall (i : id_t) Node(i).full imply Node(i).heard == 2";
    assert!(views_rule_out_errors(text, formula));
    assert!(!views_rule_out_errors(&text.replace("heard < 2", "heard <= 2"), formula));
}

/// The last node bounds the delays of the others, and its count overflows. The prover finds the others' steps
/// with that count open. The checker joins the witness first, and so is sure of the fault.
#[test]
fn a_receiver_stays_cleared_where_the_checker_is_sure_that_a_witness_faults() {
    let text = "typedef int[0,3] id_t; broadcast chan beat;
        process Node(const id_t id) {
            clock x; int[0,1] beats; state a { x <= (id == 3 ? 2 : 5) }, b; init a;
            trans a -> a { guard id == 0; sync beat!; assign x = 0; },
                  a -> a { sync beat?; assign x = 0, beats = beats + (id == 3); },
                  a -> b { guard x > 4 && beats == 0; };
        }
        system Node;";
    assert!(!views_rule_out_errors(text, "A[] not Node(1).b"));
}

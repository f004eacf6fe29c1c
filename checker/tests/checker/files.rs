//! The encoding, damaged files, and the limits.

use ciborium::Value;
use ttsb_check::format::*;
use ttsb_check::{Solver, check};

use crate::draft::{Draft, network, options, summary};
use crate::{
    Random, abstract_liveness, abstraction, bounds, invariant, liveness, proved_once, replacement, run,
    simulation,
};
use crate::{families, proved, symmetry, timelock, views};

/// One certificate for each kind of proof.
pub fn samples() -> [Draft; 23] {
    [
        invariant::valid_timer(),
        run::valid_run(),
        simulation::valid_simulation(),
        simulation::valid_refutation(),
        replacement::valid_replacement(),
        symmetry::valid_symmetry(),
        liveness::valid_must_reach(),
        liveness::valid_leads_to(),
        liveness::valid_cycle(),
        abstract_liveness::valid_sliced_set(),
        bounds::valid_bound(),
        bounds::valid_pump(),
        timelock::valid_time_unit(),
        timelock::valid_trap(),
        abstraction::valid_abstraction(),
        proved_once::valid_automorphisms(),
        proved_once::valid_image(),
        views::valid_witness(),
        views::valid_images(),
        families::valid_fischer(),
        families::valid_counter(),
        families::valid_replacement(),
        families::valid_at_size(),
    ]
}

pub fn envelope(format: &str, version: u32, body: &[u8]) -> Vec<u8> {
    let fields: [(&str, Value); 4] = [
        ("format", format.into()),
        ("version", version.into()),
        ("digest", digest(body).into()),
        ("body", body.into()),
    ];
    let mut bytes = Vec::new();
    ciborium::into_writer(&Value::Map(fields.map(|(key, value)| (key.into(), value)).into()), &mut bytes)
        .unwrap();
    bytes
}

pub fn body(bytes: &[u8]) -> Vec<u8> {
    let fields = ciborium::from_reader::<Value, _>(bytes).unwrap().into_map().unwrap();
    fields.into_iter().find(|(key, _)| key.as_text() == Some("body")).unwrap().1.into_bytes().unwrap()
}

/// Checks a file that may break several obligations, with the proved checker too if that is wanted.
#[track_caller]
pub fn compared(bytes: &[u8]) -> proved::Outcome {
    let outcome = check(bytes, &options(Solver::Native));
    proved::assert_agrees(bytes, &outcome);
    outcome
}

#[track_caller]
fn refusal(bytes: &[u8]) -> String {
    let error = compared(bytes).unwrap_err();
    assert_eq!((error.exit_code(), error.obligation()), (2, None), "{error}");
    error.to_string()
}

#[test]
fn a_second_decoder_reads_certificates() {
    for Draft(certificate) in samples() {
        let bytes = encode(&certificate);
        assert_eq!(ciborium::from_reader::<Certificate, _>(&body(&bytes)[..]).unwrap(), certificate);
        assert_eq!(envelope("ttsb-certificate", VERSION, &body(&bytes)), bytes);
        assert_eq!(check(&bytes, &options(Solver::Native)).unwrap().digest, digest(&bytes));
    }
}

#[test]
fn damaged_and_foreign_files_are_unreadable() {
    let bytes = encode(&invariant::valid_timer().0);
    for at in (0..bytes.len()).step_by(7) {
        refusal(&bytes[..at]);
        let mut flipped = bytes.clone();
        flipped[at] ^= 1;
        refusal(&flipped);
    }
    refusal(&[&bytes[..], &[0]].concat());
    assert!(refusal(&envelope("ttsb-certificate", 4, b"anything")).contains("version 4"));
    assert!(refusal(&envelope("other", 1, &body(&bytes))).contains("another format"));
    refusal(&[0x81; 100_000]);
    refusal(&envelope("ttsb-certificate", VERSION, &[0x81; 100_000]));
    refusal(&envelope("ttsb-certificate", VERSION, &[0x9b, 0x7f, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff]));
    let with_source = |bytes: &[u8]| {
        let source =
            Source { role: Role::Model, name: "m".into(), bytes: bytes.into(), digest: digest(b"model") };
        invariant::valid_timer().edit(|c| c.provenance.sources.push(source))
    };
    with_source(b"model").is("valid");
    with_source(b"other").is("unreadable");
}

/// Set `TTSB_FUZZ_ROUNDS` for a long run.
#[test]
fn no_damage_with_a_mended_digest_crashes_the_checker() {
    let rounds = std::env::var("TTSB_FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap());
    let bodies = samples().map(|draft| body(&encode(&draft.0)));
    let mut outcomes = std::collections::BTreeSet::new();
    for seed in 0..rounds {
        let random = &mut Random(seed);
        let mut body = bodies[random.below(bodies.len())].clone();
        let numbers: Vec<usize> = (0..body.len()).filter(|&at| body[at] < 0x18).collect();
        for _ in 0..=random.below(3) {
            let (at, small) =
                (random.below(body.len()), numbers[random.below(numbers.len())].min(body.len() - 1));
            match random.below(12) {
                0 => body[at] = random.below(256) as u8,
                1 => body.insert(at, random.below(256) as u8),
                2 => drop(body.remove(at)),
                3 => drop(body.splice(
                    small..=small,
                    [[0x1a, 0x3a][at % 2], [0x7f, 0xff][at / 2 % 2], 0xff, 0xff, 0xff],
                )),
                _ => body[small] = random.below(at % 24 + 1) as u8,
            }
        }
        outcomes.insert(summary(&compared(&envelope("ttsb-certificate", VERSION, &body))));
    }
    assert!(outcomes.len() > 10 && !outcomes.contains("undecided"), "{outcomes:?}");
}

/// Claims a property that is made by wrapping a leaf again and again.
pub fn tower(leaf: &str, levels: usize, wrap: fn(Expr) -> Node) -> Draft {
    let mut draft = network("clock x; process P; at A").always("1", "A").generator("");
    let mut top = draft.expr(leaf);
    for _ in 0..levels {
        draft.0.network.nodes.push(wrap(top));
        top = draft.0.network.nodes.len() as Expr - 1;
    }
    let Statement::Query { property, proof: Proof::Split(parts), .. } = &mut draft.0.claims[0].statement
    else {
        panic!()
    };
    (*property, parts[0].goals[0].property) = (top, top);
    draft
}

#[test]
fn nesting_is_limited() {
    tower("1", 4095, |e| Node::Sum(vec![e])).is("valid");
    tower("x>=0", 4094, |e| Node::Or(vec![e])).is("valid");
    tower("1", 4096, |e| Node::Sum(vec![e])).says("4096 levels");
}

#[test]
fn constants_and_clocks_are_limited() {
    let zone =
        |limit: i64| network("clock x; process P; at A urgent").always("1", &format!("A: x-zero>={limit}"));
    zone(-(1 << 36)).is("valid");
    zone(-(1 << 36) - 1).says("magnitude");
    zone(0).edit(|c| c.invariants[0].states.constraints[0].limit = i64::MIN).says("magnitude");
    let names = String::from_iter((0..1025).map(|i| format!(" x{i}")));
    let many = network(&format!("clock{names}; process P; at A"));
    many.clone().always("x1024>=0", "A").is("valid");
    let zone = String::from_iter((0..1025).map(|i| format!(" x{i}<=5")));
    many.always("1", &format!("A:{zone}")).says("1024 clocks");
}

#[track_caller]
fn is_over(draft: Draft, limit: &str) {
    let error = refusal(&encode(&draft.0));
    assert!(error.starts_with("over the limit") && error.contains(limit), "{error}");
}

#[test]
fn an_evaluation_is_limited() {
    is_over(tower("1", 60, |e| Node::Binary(Operator::Max, e, e)), "nodes visited");
}

#[test]
fn the_constraints_of_a_state_are_limited() {
    is_over(tower("x>=0", 21, |e| Node::Or(vec![e, e])), "clock constraints");
    is_over(tower("deadlock", 21, |e| Node::And(vec![e, e])), "clock constraints");
    let as_invariant = |levels, edges| {
        let edges = "; A -> A do (= x 0)".repeat(edges);
        let mut draft =
            network(&format!("clock x; process P; at A urgent; at B{edges}")).possibly("deadlock", "0");
        let top = (0..levels).fold(draft.expr("x>=0"), |e, _| draft.node(Node::And(vec![e, e])));
        draft.edit(|c| c.network.processes[0].locations[0].invariant = top)
    };
    is_over(as_invariant(21, 0), "clock constraints");
    is_over(as_invariant(16, 17), "clock constraints");
}

#[test]
fn the_steps_from_a_zone_are_limited() {
    let receivers =
        String::from_iter((0..40).map(|i| format!("; process Q{i}; A -> A recv c; A -> A recv c")));
    let choices = network(&format!("chan c broadcast; process P; A -> A send c{receivers}"));
    is_over(choices.always("1", "A"), "steps from a zone");
}

#[test]
fn wide_states_are_limited() {
    let cells = String::from_iter((0..8_000).map(|i| format!("int v{i} -2147483648 2147483647; ")));
    let wide = network(&format!("{cells} process P; at A; process Q; at A"));
    is_over(
        wide.clone().always("1", "").edit(|c| c.invariants[0].states.states = vec![0; 400_000]),
        "unpacked",
    );
    let written = Vec::from_iter((0..8_000).map(|variable| (variable, vec![(0, 0)])));
    is_over(
        wide.refines("", "A A").edit(|c| c.simulations[0].interface.variables = written),
        "steps from a zone",
    );
}

#[test]
fn a_conclusion_is_limited() {
    let states = format!("A: {} {}", "hint=0 ".repeat(500), vec!["x<=0 ".repeat(200); 200].join("|"));
    is_over(network("clock x; process P; at A").always("1", &states).generator(""), "conclusion");
}

#[test]
fn the_native_solver_gives_up_before_it_runs_out_of_memory() {
    let names = String::from_iter((0..1000).map(|i| format!(" x{i}")));
    let goal = String::from_iter((0..70).map(|i| format!("(and x{i}<1 x{}<1)", 100 + i)));
    let zone = String::from_iter((0..1000).map(|i| format!(" x{i}>0")));
    let draft = network(&format!("clock{names}; process P; at A; at B urgent"));
    let error =
        draft.always(&format!("(or P.A {goal})"), &format!("A; B:{zone}")).check(Solver::Native).unwrap_err();
    assert!(error.exit_code() == 3 && error.to_string().contains("gave up"), "{error}");
}

//! `before_update` and `after_update`, against the same model with the hooks written out.

use fastrand::Rng;
use itertools::{Itertools, iproduct};
use ttsb::{Model, Verdict, XtrVersion};

use crate::harness::{Checked, for_seeds, require};
use crate::tools::{PLAIN, confirmed, verdicts};

const GUARDS: [&str; 6] = ["true", "true", "a == 0", "a != 1", "b < 2", "a != b"];
const UPDATES: [&str; 6] =
    ["a = (a + 1) % 4", "a = b", "b = (2 * b + a) % 4", "b = 3 - b", "a = a * b % 4", "x = 0"];

/// Three processes with these edges, as a model with hooks and as one without.
///
/// In the second, the first edge of a step counts its participants, and the one that finds itself last runs `after`.
fn models(rng: &mut Rng) -> [String; 2] {
    let [before, after] = [(); 2].map(|()| rng.choice(UPDATES).unwrap());
    let listens = [(); 3].map(|()| rng.choice(GUARDS).unwrap());
    let mut texts = [
        format!("before_update {{ {before} }} after_update {{ {after} }}"),
        format!("int[0,3] left; void done() {{ if (--left == 0) {after}; }}"),
    ]
    .map(|own| format!("int[0,3] a, b; clock x; chan pair; broadcast chan all; {own}\n"));
    for process in 0..3 {
        let others = (0..3).filter(|&other| other != process).map(|other| format!("({})", listens[other]));
        let listeners = format!("1 + {}", others.format(" + "));
        let kinds = [
            ("", Some("1")),
            ("sync pair!;", Some("2")),
            ("sync pair?;", None),
            ("sync all!;", Some(&*listeners)),
        ];
        let mut edges =
            Vec::from_iter((0..2).map(|_| (rng.choice(kinds).unwrap(), rng.choice(GUARDS).unwrap())));
        edges.push((("sync all?;", None), listens[process]));
        let edges = edges.into_iter().map(|((sync, participants), guard)| {
            let update = rng.choice(UPDATES).unwrap();
            let start = participants.map_or(String::new(), |count| format!("left = {count}, {before}, "));
            [update.to_owned(), format!("{start}{update}, done()")]
                .map(|update| format!("s -> s {{ guard {guard}; {sync} assign {update}; }}"))
        });
        let edges = edges.collect_vec();
        let invariant = rng.choice(["true", "true", "a + b != 5", "x <= 1 + a"]).unwrap();
        for (side, text) in texts.iter_mut().enumerate() {
            let edges = edges.iter().map(|edge| &edge[side]).join(", ");
            *text +=
                &format!("process P{process}() {{ state s {{ {invariant} }}; init s; trans {edges}; }}\n");
        }
    }
    let system = rng.choice(["system P0, P1, P2;", "system P2, P0, P1;", "system P1 < P0, P2;"]).unwrap();
    texts.map(|text| text + system)
}

fn decided(text: &str, queries: &[&str], rules: &[&str]) -> Checked<Vec<Verdict>> {
    let outcome = Model::from_bytes("hooks.xta", text).prove(queries, rules, &PLAIN.options());
    Ok(verdicts(&confirmed(outcome, PLAIN.solver)?))
}

#[test]
fn the_hooks_run_once_around_the_updates_of_each_step() {
    let queries = iproduct!(0..4, 0..4).map(|(a, b)| format!("E<> a == {a} && b == {b}")).collect_vec();
    let queries = Vec::from_iter(queries.iter().map(String::as_str).chain(["E<> deadlock", "E<> x > 3"]));
    let tally = for_seeds(100, |seed, tally| {
        let [hooked, written] = models(&mut Rng::with_seed(seed));
        let (found, expected) = (decided(&hooked, &queries, &[])?, decided(&written, &queries, &[])?);
        found.iter().for_each(|verdict| tally.count(verdict));
        require!(found == expected, "{found:?}\n{hooked}\n{expected:?}\n{written}");
        Ok(())
    });
    tally.often(Verdict::Satisfied, 300).often(Verdict::NotSatisfied, 300);
}

const COUNTED: &str = "int[0,3] steps; broadcast chan go; after_update { steps = (steps + 1) <? 3 }
    process Source() { clock x; state a, b; init a; trans a -> b { guard x > 2; sync go!; }; }
    process Untimed() { state a, b; init a; trans a -> b { sync go!; }; }
    process Stepping() { state a, m, b; init a; trans a -> m { }, m -> b { sync go!; }; }
    process Sink() { state idle, got; init idle; trans idle -> got { sync go?; }; }
    system Source, Sink;";

#[test]
fn a_rule_is_proved_with_the_hooks_on_both_sides() {
    let with = |rule| decided(COUNTED, &["A[] Sink.got imply steps == 1"], &[rule]).unwrap();
    assert_eq!(with("Source => Untimed"), [Verdict::Satisfied]);
    // The query is false of `Stepping`, whose first step runs the hook too.
    assert_eq!(with("Source => Stepping"), [Verdict::Unknown]);
}

#[test]
fn a_trace_for_uppaal_leaves_out_the_added_receiver() {
    let xtr = |text: &str| {
        let model = Model::from_bytes("hooks.xta", text);
        let outcome = model.prove(&["E<> Sink.got"], &[], &PLAIN.options());
        let mut out = Vec::new();
        outcome.answers[0].trace().unwrap().write_xtr(XtrVersion::Five, &PLAIN.options(), &mut out).unwrap();
        out
    };
    let written = COUNTED
        .replace("after_update { steps = (steps + 1) <? 3 }", "")
        .replace("go?;", "go?; assign steps++;");
    assert_eq!(xtr(COUNTED), xtr(&written));
}

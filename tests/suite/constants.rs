//! The work of proving `unbounded`, and the absence of timelocks, does not grow with the model's constants.

use fastrand::Rng;
use ttsb::{Answer, Model, Verdict};
use ttsb_check::Solver;

use crate::harness::{Checked, for_seeds, require};
use crate::random::temporal;
use crate::tools::{PLAIN, Settings, confirmed};

/// The answer for a model that has a clock `g` and these constants. The checker has confirmed it.
fn answer(constants: &str, processes: &str, query: &str) -> Answer {
    let model = Model::from_bytes("model.xta", format!("const int {constants}; clock g; {processes}"));
    confirmed(model.prove(&[query], &[], &PLAIN.options()), Solver::Both).unwrap().answers.remove(0)
}

/// In `b`, the valuations past `K` can only wait for the invariant to end.
const DEAD_END: &str = "process P() { clock x; state a { x <= K }, b { x <= L }; init a;
    trans a -> b { assign x = 0; }, b -> a { }; } system P;";

/// As above, but they can take steps meanwhile, and a fast clock runs beside them.
const ZENO: &str = "process P() { clock x, y; state a { x <= L && y <= 1 }; init a;
    trans a -> a { }, a -> a { assign y = 0; }, a -> a { guard x <= K; assign x = 0; }; } system P;";

/// No simple cycle resets both clocks.
const TWO_LOOPS: &str = "process P() { clock x, y;
    state hub { x <= L && y <= L }, left { x <= L && y <= L }, right { x <= L && y <= L }; init hub;
    trans hub -> left { guard x <= K; }, left -> hub { assign x = 0; },
        hub -> right { guard y <= K; }, right -> hub { assign y = 0; }; } system P;";

/// The zones do not repeat before the two periods have a common multiple.
const PERIODS: &str =
    "process Periodic(const int half) { clock x; state on { x <= half }, off { x <= half }; init on;
    trans on -> off { guard x == half; assign x = 0; }, off -> on { guard x == half; assign x = 0; }; }
    P = Periodic(K); Q = Periodic(L); system P, Q;";

/// A loop of several edges, which `done` ends.
const STAGES: &str = "process P() { clock x, y; state a { x <= K }, b { x <= L }, c { y <= K + L }, done { x <= 0 }; init a;
    trans a -> b { guard x >= 3; assign y = 0; }, b -> c { guard x <= K + 1; }, c -> a { guard y <= L; assign x = 0; },
        c -> done { guard y >= K; assign x = 0; }; } system P;";

#[test]
fn unbounded_takes_as_few_zones_with_large_constants() {
    for (processes, query) in [
        (DEAD_END, "sup: g"),
        (DEAD_END, "sup{P.b && P.x > K}: g"),
        (ZENO, "sup: g"),
        (TWO_LOOPS, "sup{P.left}: g"),
        (PERIODS, "sup: g"),
        (PERIODS, "sup{Q.off}: g"),
        (STAGES, "sup{P.done}: g"),
    ] {
        for constants in ["K = 10007, L = 17011", "K = 300000007, L = 510000011"] {
            let Answer { bounds, zones, .. } = answer(constants, processes, query);
            assert!(bounds == ["unbounded"] && zones < 200, "{bounds:?} in {zones} zones: {processes}");
        }
    }
}

#[test]
fn a_cycle_that_a_clock_ends_is_no_pump() {
    let processes = "process P() { clock x, y; state a { x <= K && y <= L }; init a;
        trans a -> a { assign x = 0; }; } system P;";
    let Answer { bounds, zones, .. } = answer("K = 1000003, L = 510000011", processes, "sup: g");
    assert!(bounds == ["<= 510000011"] && zones < 2000, "{bounds:?} in {zones} zones");
}

#[test]
fn timelocks_add_few_zones_to_a_search_that_has_one_for_each_turn() {
    let processes = "process P() { clock x; state a { x <= 1 && g <= N }, b; init a;
        trans a -> a { guard x == 1; assign x = 0; }, a -> b { guard g >= N; }; } system P;";
    for turns in [100, 1000] {
        let Answer { verdict, zones, .. } = answer(&format!("N = {turns}"), processes, "A[] not timelock");
        assert!(verdict == Verdict::Satisfied && zones < turns + 20, "{verdict:?} in {zones} zones");
    }
}

/// With every constant multiplied by one factor, the runs are the same but for their speed.
#[test]
fn a_finer_unit_of_time_changes_no_answer_and_adds_few_zones() {
    const FACTOR: i32 = 50_000_000;
    let answers = |seed, unit| -> Checked<_> {
        let problem = temporal::cyclic(&mut Rng::with_seed(seed), unit);
        Ok(problem.prove(Settings { symmetry: false, ..PLAIN })?.answers)
    };
    let tally = for_seeds(100, |seed, tally| {
        for (coarse, fine) in answers(seed, 1)?.iter().zip(answers(seed, FACTOR)?) {
            let scaled = coarse.bounds.iter().map(|bound| match bound.split_once(' ') {
                Some((relation, value)) => {
                    format!("{relation} {}", value.parse::<i64>().unwrap() * i64::from(FACTOR))
                }
                None => bound.clone(),
            });
            let Answer { formula, verdict, bounds, zones, .. } = fine;
            require!(
                verdict == coarse.verdict && scaled.eq(bounds.clone()),
                "{formula} is {verdict:?} {bounds:?}"
            );
            require!(
                zones <= 100 + 4 * coarse.zones,
                "{formula} takes {zones} zones, against {}",
                coarse.zones
            );
            bounds.iter().filter(|bound| *bound == "unbounded").for_each(|bound| tally.count(bound));
        }
        Ok(())
    });
    tally.often("unbounded", 30);
}

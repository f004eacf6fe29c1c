//! `bounds`. Delays are in halves.

use ttsb_check::format::*;

use crate::draft::{Draft, network};
use crate::files::{body, envelope};

impl Draft {
    /// Claims intervals like `[1,2] (4,inf)` for `clock + offset`, by the last invariant and by pairs of runs.
    pub fn values(
        mut self,
        predicate: &str,
        [clock, offset]: [&str; 2],
        intervals: &str,
        pairs: &[[&str; 2]],
    ) -> Self {
        let interval = |text: &str| {
            let (start, end) = text[1..text.len() - 1].split_once(',').unwrap();
            let region = |value: &str| value.parse::<i64>().ok().map(|value| 2 * value);
            let first = region(start).unwrap() + i64::from(text.starts_with('('));
            (first, region(end).map(|last| last - i64::from(text.ends_with(')'))))
        };
        let pair = |runs: &[&str; 2]| {
            let [first, second] = runs.map(|run| self.run(run));
            let steps = first.steps.into_iter().zip(second.steps);
            let steps =
                steps.map(|(one, other)| PairStep { delays: [one.delay, other.delay], edges: one.edges });
            RunPair {
                shared: 0,
                steps: steps.collect(),
                final_delays: [first.final_delay, second.final_delay],
            }
        };
        let proof = ValuesProof {
            intervals: intervals.split_whitespace().map(interval).collect(),
            invariant: self.0.invariants.len() as u32 - 1,
            denominator: 2,
            pairs: pairs.iter().map(pair).collect(),
            pump: None,
        };
        let (predicate, item) =
            (self.expr(predicate), Item { clock: self.expr(clock), offset: self.expr(offset) });
        self.claim(Statement::Values { predicate, items: vec![(item, proof)] })
    }

    fn with_proof(&self, change: impl FnOnce(&mut ValuesProof)) -> Self {
        self.edit(|certificate| {
            let Statement::Values { items, .. } = &mut certificate.claims[0].statement else { panic!() };
            change(&mut items[0].1);
        })
    }
}

const WINDOWS: &str = "clock x; int v 0 5; process P; at A inv x<=6; at B urgent; at C; \
    A -> B if (and x>=1 x<=2) do (= v 1); A -> B if (and x>4 x<6) do (= v 3)";
const EARLY: [&str; 2] = ["2 P:0; 0", "4 P:0; 0"];
const LATE: [&str; 2] = ["9 P:1; 0", "11 P:1; 0"];

fn windows(predicate: &str, item: [&str; 2], intervals: &str, pairs: &[[&str; 2]]) -> Draft {
    network(WINDOWS)
        .invariant("A; B v=1: x>=1 x<=2; B v=3: x>4 x<6")
        .values(predicate, item, intervals, pairs)
}

fn times(intervals: &str, pairs: &[[&str; 2]]) -> Draft {
    windows("P.B", ["x", "0"], intervals, pairs)
}

#[track_caller]
fn reads(draft: Draft, statement: &str, values: &str) {
    draft.shows(&format!("satisfied: {statement}"));
    assert_eq!(draft.established().bounds.unwrap(), [values]);
}

#[test]
fn each_kind_of_set_has_its_text() {
    reads(times("[1,2] (4,6)", &[EARLY, LATE]), "bounds{P.B}: x", "[1,2] (4,6)");
    reads(
        windows("P.B", ["x", "-7"], "[-6,-5] (-3,-1)", &[LATE, EARLY]),
        "bounds{P.B}: (x + -7)",
        "[-6,-5] (-3,-1)",
    );
    reads(
        windows("1", ["zero", "v"], "[0,1] [3,3]", &[["0"; 2], EARLY, LATE]),
        "bounds{1}: v",
        "[0,1] [3,3]",
    );
    reads(windows("P.C", ["x", "0"], "", &[]), "bounds{P.C}: x", "none");
    reads(waiting("[0,inf)", &[["0", "2"]], ["0", "1"]), "bounds{1}: y", "[0,inf)");
}

#[test]
fn each_claimed_value_is_attained() {
    times("[1,6)", &[EARLY, LATE])
        .says("values-attained: claim 0: item 0: it claims [1,6) where the runs show [1,2]");
    times("[1,2] [4,6)", &[EARLY, LATE]).says("it claims [4,6) where the runs show (4,6)");
    times("[1,2] (4,6]", &[EARLY, LATE]).says("it claims (4,6] where the runs show (4,6)");
    times("[1,2] (4,inf)", &[EARLY, LATE]).says("it claims (4,inf) where the runs show (4,6)");
    times("[1,2] (4,6)", &[EARLY]).says("it claims (4,6) where the runs show none");
    times("[1,2] (4,6)", &[EARLY, ["9 P:1; 0", "10 P:1; 0"]]).says("where the runs show (4,5]");
    windows("1", ["zero", "v"], "[0,3]", &[["0"; 2], EARLY, LATE]).says("where the runs show [0,1]");
}

#[test]
fn the_intervals_are_maximal_and_only_integers_join() {
    times("[1,1] (1,2] (4,6)", &[EARLY, LATE]).is("values-attained");
    times("(4,6) [1,2]", &[EARLY, LATE]).is("values-attained");
    let instants =
        |intervals| windows("(or x<=0 (and x>=1 x<=1))", ["x", "0"], intervals, &[["0"; 2], ["2"; 2]]);
    instants("[0,0] [1,1]").is("valid");
    instants("[0,1]").is("values-attained");
}

#[test]
fn no_value_is_left_out() {
    times("[1,2]", &[EARLY]).says("x may have another value");
    times("(1,2] (4,6)", &[["3 P:0; 0", "4 P:0; 0"], LATE]).is("values-hold");
    times("[1,2) (4,6)", &[["2 P:0; 0", "3 P:0; 0"], LATE]).is("values-hold");
    times("", &[]).is("values-hold");
    windows("P.A", ["x", "0"], "[0,1) (1,6]", &[["0", "1"], ["3", "12"]]).is("values-hold");
    windows("1", ["zero", "v"], "[0,0] [3,3]", &[["0"; 2], LATE]).is("values-hold");
    windows("1", ["zero", "(/ 3 v)"], "[1,1] [3,3]", &[EARLY, LATE]).is("values-hold");
    let open = |forgotten| {
        network(WINDOWS).invariant("A; B").forgetting(forgotten).values(
            "P.A",
            ["x", "0"],
            "[0,6]",
            &[["0", "12"]],
        )
    };
    open("v").is("valid");
    open("v x").is("values-hold");
}

#[test]
fn the_predicate_holds_between_the_runs() {
    let whole = |predicate| windows(predicate, ["x", "0"], "[0,6]", &[["0", "12"]]);
    whole("(or x<=3 x>3)").is("valid");
    whole("(or x<4 x>2)").is("valid");
    for predicate in ["(or x<3 x>3)", "(or x<=2 x>=3)", "(or x<=0 x>=6)", "x>0", "x<6"] {
        whole(predicate).says("the predicate fails at or between the runs");
    }
    windows("1", ["zero", "(/ 3 v)"], "", &[["0"; 2]]).says("the item is faulty");
}

#[test]
fn each_step_can_be_taken_between_the_runs() {
    let pair = [["0 P:0; 0", "12 P:0; 0"]];
    let preempted = |guard| {
        let model = format!(
            "clock x; process P; at A inv x<=6; at B urgent; A -> B; process Q priority 1; A -> A if {guard}"
        );
        network(&model).invariant("A A; B A: x<=6").values("P.B", ["x", "0"], "[0,6]", &pair)
    };
    preempted("x>6").is("valid");
    preempted("(and x>=3 x<=3)").is("pair-between");
    preempted("(and x>0 x<6)").says("cannot be taken everywhere between the two runs");
    preempted("x>=6").is("run-replay");

    let overheard = |guard| {
        let model = format!(
            "clock x; chan c broadcast; process P; at A inv x<=6; at B urgent; A -> B send c; \
             process Q; A -> B if {guard} recv c"
        );
        network(&model).invariant("A A; B A: x<=6; B B").values("(and P.B Q.A)", ["x", "0"], "[0,6]", &pair)
    };
    overheard("x>6").is("valid");
    overheard("(and x>2 x<3)").is("pair-between");
}

#[test]
fn both_runs_of_a_pair_are_runs() {
    times("[1,6)", &[["2 P:0; 0", "11 P:0; 0"]]).is("run-replay");
    times("[1,6)", &[["2 P:1; 0", "11 P:1; 0"]]).is("run-replay");
    times("[1,6)", &[["2 P:0; 0", "4 P:0; 7"]]).says("time may not pass");
}

#[test]
fn a_pair_shares_only_steps_that_the_last_one_has() {
    let sharing = |pairs: &[[&str; 2]], shared| {
        times("[1,2] (4,6)", pairs).with_proof(|proof| proof.pairs.last_mut().unwrap().shared = shared)
    };
    sharing(&[EARLY, LATE, ["0"; 2]], 1).is("valid");
    sharing(&[EARLY, LATE, ["0"; 2]], 2).says("the previous pair has fewer steps");
    sharing(&[EARLY, LATE], 1).is("run-replay");
    sharing(&[["0"; 2]], 1).says("the previous pair has fewer steps");
}

#[test]
fn a_proof_of_values_is_well_formed() {
    let valid = times("[1,2] (4,6)", &[EARLY, LATE]);
    valid.with_proof(|proof| proof.denominator = 0).says("the denominator of the pairs is 0");
    valid.with_proof(|proof| proof.invariant = 1).is("well-formed");
    valid.with_proof(|proof| proof.pairs[0].steps[0].edges[0].1 = 2).is("well-formed");
    valid.with_proof(|proof| proof.intervals[1].1 = Some(i64::MAX)).is("unreadable");
    valid.with_proof(|proof| proof.denominator = u64::MAX).is("run-replay");
    windows("deadlock", ["x", "0"], "", &[]).is("well-formed");
    windows("P.C", ["v", "0"], "", &[]).is("well-formed");
    waiting("[0,inf)", &[["0", "2"]], ["0", "1"])
        .with_proof(|it| it.pump.as_mut().unwrap().set = 2)
        .is("well-formed");
    waiting("[0,inf)", &[["0", "18446744073709551615"]], ["0", "1"]).is("valid");
    let far = network("clock y; process P; at A").invariant("A");
    far.values("y>=0", ["y", "0"], "", &[["0", "18446744073709551615"]]).says("units between a pair of runs");
}

#[test]
fn version_2_has_no_values() {
    let valid = waiting("[0,inf)", &[["0", "2"]], ["0", "1"]).edit(|it| it.invariants.clear());
    let only_the_claim = valid.edit(|it| it.ranked_sets.clear());
    let only_the_aim = valid.edit(|it| it.claims.clear());
    for draft in [only_the_claim, only_the_aim] {
        let refusal = decode(&envelope("ttsb-certificate", 2, &body(&encode(&draft.0)))).unwrap_err();
        assert!(refusal.to_string().contains("its version has no `values` claim"), "{refusal}");
    }
}

#[test]
fn generators_fix_the_item_of_values() {
    let twins = |clock| {
        let draft = network("clock x y z; process P; at A inv x<=1; process Q; at A inv y<=1");
        draft.invariant("A A: x-y==0 x-z==0").generator("P:Q x:y").values(
            "1",
            [clock, "0"],
            "[0,1]",
            &[["0", "2"]],
        )
    };
    twins("z").is("valid");
    twins("x").is("symmetry-property");
}

/// Gives the claim an exact pump with these two sets. The first aims at the claim's item, with its last clock.
fn pumped(draft: Draft, (offset, timer): (i32, i64), [leads_on, laps]: [&str; 2], runs: [&str; 2]) -> Draft {
    let Some(Question::Values { predicate, items }) = draft.0.claims[0].statement.question() else {
        panic!()
    };
    let aim = Aim::Value {
        predicate,
        item: items[0],
        clock: draft.0.network.clocks.len() as u32 - 1,
        offset,
        timer,
    };
    let pump = ExactPump { set: 1, runs: runs.map(|run| draft.run(run)) };
    let draft =
        draft.ranked("unit", leads_on).ranked("pump 0", laps).with_proof(|proof| proof.pump = Some(pump));
    draft.edit(|certificate| certificate.ranked_sets[0].purpose = Purpose::CanReach(aim))
}

const WAITS: [&str; 2] = ["A: timer==1", "A: timer==1 | timer<=1 rank=1"];

fn idle(predicate: &str, offset: &str, intervals: &str, pairs: &[[&str; 2]]) -> Draft {
    network("clock x y; int v 0 1; process P; at A").invariant("A").values(
        predicate,
        ["y", offset],
        intervals,
        pairs,
    )
}

fn waiting(intervals: &str, pairs: &[[&str; 2]], runs: [&str; 2]) -> Draft {
    pumped(idle("1", "0", intervals, pairs), (0, 1), WAITS, runs)
}

#[test]
fn an_exact_pump_counts_from_the_later_of_two_runs() {
    waiting("[0,inf)", &[["0", "1"]], ["0", "1"]).is("valid");
    waiting("[0,inf)", &[["0", "0"]], ["0", "1"]).says("where the runs show [0,0]");
    waiting("[0,inf)", &[["0", "4"]], ["4", "1"]).is("valid");
    waiting("[0,inf)", &[["0", "3"]], ["4", "1"]).says("where the runs show [0,2)");
    for runs in [["0", "2"], ["1", "3"], ["1", "2"]] {
        waiting("[0,inf)", &[["0", "9"]], runs)
            .says("just the first run must end with the clock at an integer");
    }
    let late = ["A: timer==1", "A: y>=1 timer==1 | y>=1 timer<=1 rank=1"];
    pumped(idle("1", "0", "[0,inf)", &[["0", "9"]]), (0, 1), late, ["2", "3"]).is("valid");
    pumped(idle("1", "0", "[0,inf)", &[["0", "9"]]), (0, 1), late, ["2", "1"]).is("run-set");
}

#[test]
fn an_exact_pump_keeps_its_times_and_its_offset() {
    let with = |offset, intervals, aim, sets| {
        pumped(idle("1", offset, intervals, &[["0", "9"]]), aim, sets, ["0", "1"])
    };
    with("2", "[2,inf)", (2, 1), WAITS).is("valid");
    with("2", "[2,inf)", (1, 1), WAITS).says("can-reach-move: ranked set 0");
    with("0", "[0,inf)", (0, 3), ["A: timer==3 | timer<=3 rank=1", WAITS[1]]).is("valid");
    with("0", "[0,inf)", (0, 3), WAITS).says("can-reach-move: ranked set 0");
    with("0", "[0,inf)", (0, 1), ["A: timer>=1", WAITS[1]]).says("can-reach-move: ranked set 0");
    let longer_laps = ["A: timer==3 | timer<=3 rank=1", "A: timer==2 | timer<=2 rank=1"];
    with("0", "[0,inf)", (0, 3), longer_laps).says("can-reach-move: ranked set 1");
    pumped(idle("y<=5", "0", "[0,inf)", &[["0", "9"]]), (0, 1), WAITS, ["0", "1"])
        .says("can-reach-move: ranked set 0");
}

#[test]
fn an_exact_pump_spares_its_clock() {
    let ticking = |update: &str| {
        let draft =
            network(&format!("clock x y; process P; at A inv x<=1; A -> A if x>=1 do (do (= x 0) {update})"));
        draft.invariant("A").values("1", ["y", "0"], "[0,inf)", &[["0", "2"]])
    };
    let laps = "A: timer==1 | timer<=1 timer-x>=0 rank=1 | timer<=1 x==1 rank=2 | timer<=1 rank=3";
    let with = |update| pumped(ticking(update), (0, 1), [WAITS[0], laps], ["0", "1"]);
    with("").is("valid");
    with("(= y 0)").says("can-reach-move: ranked set 1");
}

#[test]
fn an_exact_pump_is_for_this_item() {
    let valid = waiting("[0,inf)", &[["0", "2"]], ["0", "1"]);
    let aimed = |change: fn(&mut Aim)| {
        valid.edit(|certificate| {
            let Purpose::CanReach(aim) = &mut certificate.ranked_sets[0].purpose else { panic!() };
            change(aim);
        })
    };
    let inexact = |aim: &mut Aim| {
        let Aim::Value { predicate, item, clock, .. } = *aim else { panic!() };
        *aim = Aim::Predicate { predicate, measured: item.clock, clock };
    };
    aimed(inexact).says("ranked set 0 aims at no value of this item");
    aimed(|aim| {
        if let Aim::Value { predicate, item, .. } = aim {
            *predicate = item.offset
        }
    })
    .is("claim-evidence");
    aimed(|aim| {
        if let Aim::Value { predicate, item, .. } = aim {
            item.offset = *predicate
        }
    })
    .is("claim-evidence");
    aimed(|aim| {
        if let Aim::Value { clock, .. } = aim {
            *clock = 1
        }
    })
    .is("can-reach-move");
    aimed(|aim| {
        if let Aim::Value { clock, .. } = aim {
            *clock = 0
        }
    })
    .is("well-formed");
    aimed(|aim| {
        if let Aim::Value { timer, .. } = aim {
            *timer = i64::MIN
        }
    })
    .is("unreadable");
    valid.with_proof(|proof| proof.pump.as_mut().unwrap().set = 0).says("ranked set 0 is no pump");
    valid.clone().generator("x:y").is("symmetry-property");
    pumped(idle("1", "v", "[0,inf)", &[["0", "2"]]), (0, 1), WAITS, ["0", "1"])
        .generator("0:1 v")
        .is("symmetry-property");
}

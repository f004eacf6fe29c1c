//! Stopwatches. Delays are in halves, and `w'` is the pause clock of `w`.

use ttsb_check::format::Extremum::{Inf, Sup};
use ttsb_check::format::{BoundProof, Quantifier, Run, Statement};

use crate::draft::{Draft, network};
use crate::evidence::Extreme::{Finite, Unbounded};

/// A job that is paused from time 2 to time 5, with this in the invariant of the pause.
fn job(rate: &str) -> Draft {
    network(&format!(
        "clock w t; int v 0 1; process P; at Run inv w<=2; at Paused inv (and {rate} t<=5); at Again inv w<=6; \
         Run -> Paused if w>=2; Paused -> Again if t>=5"
    ))
}

const STOPS: &str = "(stopped w)";
const IF_STOPPED: &str = "Run: w-t==0; Paused: w-w'==2 t-w'==2; Again: t-w==3";
const IF_RUNNING: &str = "Run: w-t==0; Paused: w-t==0; Again: w-t==0";

impl Draft {
    /// Marks the last invariant `stopwatches`.
    fn marked(&self) -> Self {
        self.edit(|certificate| certificate.invariants.last_mut().unwrap().stopwatches = true)
    }
}

pub fn valid_stopwatch() -> Draft {
    job(STOPS).always("(or (not P.Again) t-w>=3)", IF_STOPPED).marked()
}

#[test]
fn a_stopped_clock_is_its_difference_from_its_pause_clock() {
    valid_stopwatch().is("valid");
    let with = |from, to| job(STOPS).always("1", &IF_STOPPED.replace(from, to)).marked();
    with("t-w'==2", "t-w'==2 w'<=2").is("invariant-delay");
    with("t-w'==2", "t-w'==1").is("invariant-step");
    with("t-w==3", "t-w>3").is("invariant-step");
    with("t-w'==2", "t-t'==2").says("there is no clock");
    network(UNTESTED).always("1", "A: w'>=0; B").says("there is no clock");
}

#[test]
fn a_pause_goes_on_through_steps_that_leave_its_clock_alone() {
    let model = |update: &str| {
        network(&format!(
            "clock w t; process P; at A inv (and (stopped w) t<=3); at B inv (and (stopped w) t<=3); A -> B do (do {update})"
        ))
    };
    let going_on = "A: w-w'==0 t-w'==0; B: w-w'==0 t-w'==0";
    model("").always("w<=0", going_on).marked().is("valid");
    model("(= w 0)").always("w<=0", going_on).marked().is("invariant-step");
    model("(= w 2)").always("w<=2", "A: w-w'==0; B: w-w'==2").marked().is("valid");
    // A clock in a diagonal stops anew in each step.
    let mut compared = model("");
    compared.0.network.processes[0].edges[0].guard = compared.expr("t-w>=1");
    compared.clone().always("w<=0", going_on).marked().is("invariant-step");
    compared.always("w<=0", "A: w-w'==0 t-w'==0; B: w-w'==0 t-w'>=1").marked().is("valid");
}

#[test]
fn a_stopped_clock_is_not_taken_to_run() {
    let forged = |rate| job(rate).always("w-t>=0", IF_RUNNING);
    forged("1").is("valid");
    forged(STOPS).is("stopwatch-unread");
    forged(STOPS).marked().is("invariant-property");
    job(STOPS).always("1", IF_RUNNING).marked().is("invariant-step");
    job("1").possibly("w>=5", "4 P:0; 6").is("valid");
    job(STOPS).possibly("w>=5", "4 P:0; 6").is("run-final");
}

#[test]
fn a_running_clock_is_not_taken_to_be_stopped() {
    job("1").always("1", "Run: w-t==0; Paused: w==2 t>=2; Again: t-w==3").marked().is("invariant-delay");
    let never_stops = job("(if v (stopped w) 1)");
    never_stops.clone().always("(or (not P.Paused) w<=2)", IF_STOPPED).marked().is("invariant-property");
    never_stops.always("1", IF_STOPPED).marked().is("invariant-step");
    job(STOPS).possibly("(and w<=2 t>=5)", "4 P:0; 6").is("valid");
    job("1").possibly("(and w<=2 t>=5)", "4 P:0; 6").is("run-final");
}

#[test]
fn a_rate_is_read_in_the_state_in_which_time_passes() {
    let switch = |before: &str| {
        network(&format!(
            "clock w t; int v 0 1 {before}; process P; at A inv (and (if v 1 (stopped w)) w<=9); \
             A -> A if (and t<=0 (== v {before})) do (= v (- 1 v))"
        ))
    };
    // The clock runs after the step, though it was stopped before it.
    let starts = |property, states| switch("0").always(property, states).marked();
    starts("(or v w<=0)", "A v=0: w-w'==0 t-w'==0; A v=1: w-t==0").is("valid");
    starts("w<=0", "A v=0: w-w'==0 t-w'==0; A v=1: w-w'==0").is("invariant-property");
    switch("0").possibly("(and w<=0 t>=1)", "2").is("valid");
    switch("0").possibly("(and w<=0 t>=1)", "0 P:0; 2").is("run-final");
    // It is stopped after the step, though it ran before it.
    let stops = |property| switch("1").always(property, "A v=1: w-t==0; A v=0: w-t==0 t-w'==0").marked();
    stops("(or v w<=0)").is("valid");
    stops("w-t>=0").is("invariant-property");
    switch("1").possibly("w>=1", "0 P:0; 2").is("run-final");
}

/// A pause of 2 that begins at any time up to 3.
const PAUSE: &str = "clock w t p; process P; at Run inv t<=3; at Paused inv (and (stopped w) p<=2); at Done; \
    Run -> Paused do (= p 0); Paused -> Done if p>=2";

fn pause(property: &str, done: &str) -> Draft {
    network(PAUSE)
        .always(property, &format!("Run: w-t==0; Paused: w-t==0 t-p<=3 p-w'==0; Done: {done}"))
        .marked()
}

#[test]
fn the_zone_around_a_clock_that_resumes_is_the_tightest() {
    pause("t-w<=2", "t-w==2").is("valid");
    pause("t-w<2", "t-w==2").is("invariant-property");
    pause("1", "t-w<2").is("invariant-step");
    pause("1", "t-w>2").is("invariant-step");
    pause("1", "t-w==2 t-p<3").is("invariant-step");
}

#[test]
fn a_goal_without_such_a_difference_is_checked_exactly() {
    let paused = |goal| pause(&format!("(or (not P.Paused) {goal})"), "t-w==2");
    paused("p<2 w<3 t>=5").is("valid");
    paused("p<2 w<3 t>5").is("invariant-property");
}

#[test]
fn errors_and_deadlocks_are_those_after_a_delay() {
    let waits = |edge: &str| {
        network(&format!("clock w t; process P; at A inv (and (stopped w) t<=3); A -> A {edge}"))
    };
    let always = |edge, property| waits(edge).always(property, "A: w-w'==0").marked();
    always("if w>0 do fault", "1").is("valid");
    always("if t>=3 do fault", "1").is("invariant-no-error");
    always("if t>=3", "(not deadlock)").is("valid");
    always("if w>=3", "(not deadlock)").is("invariant-property");
    always("if w>=3", "deadlock").is("valid");
    waits("if w>=3").possibly("deadlock", "0").is("valid");
    waits("if t>=3").possibly("deadlock", "0").is("run-final");
    // Time passing makes these true and false, and neither is taken for sure.
    waits("if t-w>=3").possibly("deadlock", "0").is("run-final");
    waits("if t-w>=4").possibly("(not deadlock)", "0").is("run-final");
}

#[test]
fn the_rates_must_be_known() {
    let either = "clock w t; int v 0 1; int u 0 1; process P; at A inv (and (if v 1 (stopped w)) w<=9)";
    let forgetting = |what| network(either).always("1", "A").forgetting(what).marked();
    forgetting("u").is("valid");
    forgetting("v").is("stopwatch-rates");
    // If the clock ran, this member would be empty.
    let late = "clock w t; int v 0 1; process P; at A inv (stopped w); at B inv (and (if v (stopped w) 1) w<=0); \
        A -> B if t>=1 do (= v 1)";
    network(late)
        .always("P.A", "A: w-w'==0 t-w'==0; B: w>=1")
        .forgetting("v@P.B")
        .marked()
        .is("stopwatch-rates");
    let indexed = "clock w t; array a 0..1 = w t; int v 0 1; process P; at A inv (stopped (a v))";
    network(indexed).always("t>=0", "A").marked().is("valid");
    network(indexed).always("t>=0", "A").forgetting("v").marked().is("stopwatch-rates");
}

/// Nothing tests the stopwatch.
const UNTESTED: &str = "clock w t; process P; at A inv (and (stopped w) t<=1); at B; A -> B";

#[test]
fn other_rules_apply_only_where_no_stopwatch_is_read() {
    let ends = |draft: Draft, goal: &str| {
        draft.ranked(&format!("must {goal}"), "A").has_no_path(&format!("A<> {goal}"))
    };
    ends(network(UNTESTED), "P.B").is("valid");
    ends(network(UNTESTED), "(or P.B w>=9)").is("stopwatch-unread");
    ends(network(&format!("{UNTESTED} if w<=1")), "P.B").is("stopwatch-unread");
    network(UNTESTED).always("(or P.B t<=1)", "A; B").is("valid");
    network(UNTESTED).always("w-t>=0", "A: w-t==0; B: w-t==0").is("stopwatch-unread");

    let grows = |clock: &str| {
        let draft = network(UNTESTED)
            .ranked(&format!("reach P.B, {clock}, {clock}"), "B")
            .ranked("pump 0", "B: timer>=1 | rank=1");
        draft.extremum(Sup, "P.B", [clock, "0"], Unbounded("0 P:0; 0"))
    };
    grows("t").is("valid");
    grows("w").is("stopwatch-unread");
    let values = |clock| {
        network(UNTESTED).invariant("A: w-t==0; B").values("P.A", [clock, "0"], "[0,1]", &[["0", "2"]])
    };
    values("t").is("valid");
    values("w").is("stopwatch-unread");
    let in_part =
        network(UNTESTED).split(Quantifier::Always, "1").part(&["w-t>=0"], &[], "", "A: w-t==0; B: w-t==0");
    in_part.is("stopwatch-unread");
    let replaced = |rate: &str| {
        let text = format!(
            "clock w; process P; at A inv (and {rate} w<=1); process Q; at A; process R; at A; system P Q"
        );
        network(&text).simulation("Q", "R", "", "A A").split(Quantifier::Always, "1").part(
            &["1"],
            &[0],
            "P R",
            "A A",
        )
    };
    replaced("1").is("valid");
    replaced(STOPS).marked().is("stopwatch-unread");
    let refines = |rate: &str| {
        network(&format!("clock w; process P; at A inv {rate}; process Q; at A")).refines("", "A A")
    };
    refines("1").is("valid");
    refines(STOPS).is("stopwatch-unread");
}

#[test]
fn freedom_from_errors_follows_the_rates_too() {
    let with_errors = |states| {
        let draft = job(STOPS).possibly("1", "0").invariant(states);
        draft.edit(|certificate| certificate.claims[0].error_free = Some(vec![0]))
    };
    with_errors(IF_STOPPED).marked().is("valid");
    with_errors(IF_RUNNING).says("its proof of no errors takes every stopwatch to run");
}

#[test]
fn a_marked_invariant_serves_only_goals_and_bounds() {
    let at_once = network(UNTESTED).invariant("A; B").met_at_once("t>1 --> P.B");
    at_once.is("valid");
    at_once.marked().is("stopwatch-invariant");
    let values = network(UNTESTED).invariant("A; B").values("P.A", ["t", "0"], "[0,1]", &[["0", "2"]]);
    values.is("valid");
    values.marked().is("stopwatch-invariant");
    let stores =
        valid_stopwatch().edit(|certificate| certificate.invariants[0].stores = vec![(0, vec![(0, 0)])]);
    stores.is("stopwatch-invariant");
    let twins =
        network("clock x y; process P; at A inv (and (stopped x) (stopped y))").always("1", "A").marked();
    twins.is("valid");
    twins.generator("x:y").is("stopwatch-invariant");
}

#[test]
fn only_an_invariant_stops_a_clock() {
    network("clock w; process P; A -> A if (stopped w)").possibly("1", "0").says("may not stop a clock");
    network(UNTESTED).split(Quantifier::Always, STOPS).says("may not stop a clock");
    for rate in ["(stopped zero)", "(stopped 1)", "(not (stopped w))"] {
        job(rate).possibly("1", "0").is("well-formed");
    }
}

/// `w` is `t` in `A`, and twice `t` is below the limit in `B`: so its supremum there is half the limit.
fn halves(limit: u32, bound: &str, denominator: u64, delay: u64) -> Draft {
    let text = format!(
        "clock w t u; process P; at A inv t<1; at B inv (stopped w); at C urgent; \
         A -> B do (= u 0); B -> C if (and t<{limit} u-w>=0)"
    );
    let draft = network(&text).invariant("A: w-t==0; B: w-w'<1; C: w<1").marked();
    draft.extremum(Sup, "P.C", ["w", "0"], Finite(bound, "0 P:0; 0 P:1; 0")).edit(|certificate| {
        let Statement::Bounds { items, .. } = &mut certificate.claims[0].statement else { unreachable!() };
        let BoundProof::Finite { run, .. } = &mut items[0].1 else { unreachable!() };
        run.steps.iter_mut().for_each(|step| step.delay = delay);
        *run = Run { denominator, ..run.clone() };
    })
}

#[test]
fn a_strict_bound_needs_runs_that_tend_to_it() {
    halves(2, "<1", 10, 9).is("valid");
    halves(2, "<1", 300, 299).is("valid");
    halves(2, "<1", 10, 7).says("does not show that the item tends to the bound");
    halves(2, "<1", 9, 8).is("bound-tight");
    // The supremum is a half, though these runs come within 1 of 1.
    halves(1, "<1", 100, 49).says("does not show that the item tends to the bound");
    halves(1, "<1", 1000, 1).says("does not show that the item tends to the bound");
}

#[test]
fn a_bound_holds_after_each_delay() {
    let bound = |extremum, limit, run| {
        job(STOPS).invariant(IF_STOPPED).marked().extremum(
            extremum,
            "P.Paused",
            ["t", "0"],
            Finite(limit, run),
        )
    };
    bound(Sup, "<=5", "4 P:0; 6").is("valid");
    bound(Inf, ">=2", "4 P:0; 0").is("valid");
    bound(Sup, "<=2", "4 P:0; 0").is("bound-holds");
}

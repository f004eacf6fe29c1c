//! The value of each kind of node, and its faults.

use crate::draft::network;
use ttsb_check::Solver;

const CELLS: &str = "clock x; int v -5 5 2; int w 0 9 7; temp t -9 9; temp u 0 9; \
    array a 1..2 = v w; array m 0..1 -1..1 = 10 11 12 13 14 15; array ts 0..1 = t u; process P; at A";

#[track_caller]
fn holds(property: &str) {
    let outcome = network(CELLS).possibly(property, "0").check(Solver::Native);
    assert!(outcome.is_ok(), "{property}: {outcome:?}");
}

#[track_caller]
fn fails(property: &str, why: &str) {
    let error = network(CELLS).possibly(property, "0").check(Solver::Native).expect_err(property);
    assert!(
        error.obligation() == Some("run-final") && error.to_string().ends_with(why),
        "{property}: {error}"
    );
}

#[track_caller]
fn values(table: &str) {
    for (expr, value) in table.split(',').map(|row| row.trim().rsplit_once(' ').unwrap()) {
        holds(&format!("(== {expr} {value})"));
        fails(&format!("(!= {expr} {value})"), "is false");
    }
}

#[test]
fn operators_are_those_of_c() {
    values("(+ 2 3) 5, (- 2 3) -1, (* -2 3) -6, (/ -7 2) -3, (% -7 2) -1, (% 7 -2) 1, (% -2147483648 -1) 0");
    values("(** -2 31) -2147483648, (** 0 0) 1, (** -1 2147483647) -1, (<< -1 31) -2147483648, (<< 3 2) 12");
    values("(>> -7 1) -4, (>> -1 31) -1, (min 2 -3) -3, (max 2 -3) 2, (& 6 -3) 4, (| 6 3) 7, (^ 6 3) 5");
    values("(< 1 2) 1, (< 2 2) 0, (< 3 2) 0, (<= 1 2) 1, (<= 2 2) 1, (<= 3 2) 0");
    values("(> 1 2) 0, (> 2 2) 0, (> 3 2) 1, (>= 1 2) 0, (>= 2 2) 1, (>= 3 2) 1");
    values("(not 5) 0, (not 0) 1, (and) 1, (or) 0, (and 2 3) 1, (or 0 -3) 1, (sum) 0");
    values(
        "(sum 2147483647 1 -2) 2147483646, (and 0 fault) 0, (or 2 fault) 1, (if 2 4 fault) 4, (if 0 fault 5) 5",
    );
}

#[test]
fn statements_run_in_order() {
    values("t 0, (do) 0, (do 1 2) 2, (= t -9) -9, (do (= t 9) t) 9, (- (= t 3) (= t 1)) 2, P.A 1");
    values("(do (while (< t 4) (do (= u (+ u 2)) (= t (+ t 1)))) u) 8, (while 0 fault) 0");
    values("(call (do (= t 1) return (= t 2)) t) 1, (call (while 1 return) 3) 3");
    values("(call (do (call return 0) (= t 5)) t) 5, (do (= (ts (= t 1)) (+ t 4)) u) 5");
    values("(a 1) 2, (a v) 7, (m 0 -1) 10, (m 0 1) 12, (m 1 -1) 13, (m 1 1) 15");
}

#[test]
fn undefined_results_fault() {
    let faults = "fault, (+ 2147483647 1), (- -2147483648 1), (* 65536 32768), (/ 1 0), (% 1 0), \
        (/ -2147483648 -1), (** 2 31), (** 2 64), (** 3 99), (** 1 -1), (<< 1 31), (<< 0 32), (<< 0 -1), (>> 0 32), \
        (>> 0 -1), (sum 2147483647 1), (a 0), (a 3), (m 0 2), (= t 10), (= u -1), (call fault 1), \
        (while 1 fault), (bound x zero fault)";
    for expr in faults.split(',') {
        fails(&format!("(or {expr} 1)"), "is faulty");
    }
}

#[test]
fn only_data_stops_a_property() {
    holds("(or 1 fault x<0)");
    holds("(or (and 1 1) fault)");
    holds("(not (and x<=0 0 fault))");
    holds("(if v x<=0 fault)");
    holds("(not (if (not v) fault x<0))");
    fails("(or x<=0 fault)", "is faulty");
    fails("(or deadlock fault)", "is faulty");
    fails("(or (or x<0 1) fault)", "is faulty");
    fails("(not (or x<0 x<=0))", "is false");
    fails("(and x<=0 x<0)", "is false");
    fails("x-x<0", "is false");
    holds("x-x<=0");
}

#[test]
fn temporaries_start_at_zero_in_each_conjunct_and_label() {
    holds("(and (= t 1) (== t 0))");
    holds("(== 1 (and (= t 1) (== t 1)))");
    holds("(if 1 (and (= t 1) (== t 1)) 0)");
    let edge = "int v 0 1; temp t 0 1; process P; A -> B if (= t 1) do (= v t)";
    network(edge).possibly("(== v 0)", "0 P:0; 0").is("valid");
}

#[test]
fn a_network_that_wraps_keeps_the_lowest_32_bits() {
    let wrapping = |property: &str| network(CELLS).possibly(property, "0").edit(|c| c.network.wraps = true);
    for (expr, value) in [
        ("(+ 2147483647 1)", i32::MIN),
        ("(- -2147483648 1)", i32::MAX),
        ("(* 65537 65537)", 131_073),
        ("(/ -2147483648 -1)", i32::MIN),
        ("(<< 3 31)", i32::MIN),
        ("(** 3 100)", 3i32.wrapping_pow(100)),
        ("(sum 2147483647 2147483647 2)", 0),
    ] {
        wrapping(&format!("(== {expr} {value})")).is("valid");
        fails(expr, "is faulty");
    }
    for faulty in ["(/ 1 0)", "(% 1 0)", "(<< 1 32)", "(>> 1 -1)", "(** 2 -1)", "(= t 10)"] {
        wrapping(faulty).says("is faulty");
    }
}

#[test]
fn an_interval_that_wraps_has_every_value() {
    let model = "int u 0 1; int v -2147483648 2147483647; process P; A -> A do (= v (+ u 2147483647))";
    let stores = |values| network(model).always("1", "A").forgetting("u v").faultless("").stores(values);
    stores("v=2147483647").is("valid");
    stores("v=2147483647").edit(|c| c.network.wraps = true).is("invariant-stores");
    stores("v=-2147483648..2147483647").faultless("P").is("invariant-no-error");
    stores("v=-2147483648..2147483647").faultless("P").edit(|c| c.network.wraps = true).is("valid");
}

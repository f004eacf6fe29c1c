//! Wrapping, initial values, and what is dropped since nothing depends on it.

use itertools::Itertools;
use ttsb_check::format::{LocationKind, Node};

use super::support::*;
use crate::network::Evaluator;
use crate::uppaal::Reading;

#[test]
fn wrapping_keeps_the_lowest_32_bits() {
    let wrapping = Reading { wraps: true, ..Reading::default() };
    for (template, expected) in [
        ("# + INT32_MAX", Ok(i32::MIN + 2)),
        ("# << 31", Ok(i32::MIN)),
        ("# ** 21", Ok(1_870_418_611)),
        ("INT32_MIN / (2 - #)", Ok(i32::MIN)),
        ("sum (i : int[1,2]) INT32_MAX + 0 * #", Ok(-2)),
        ("# << 32", Err("the shift count is outside 0 to 31".to_owned())),
    ] {
        for three in ["3", "n", "f(3)"] {
            let update = format!("assign r = {};", template.replace('#', three));
            let source = model("int32_t r; int n = 3; int f(int k) { return k; }", &update);
            let wrapped = accepted_as(&input(source.as_str(), &[], &[]), wrapping).network;
            assert_eq!(run(&wrapped).map(|state| state[0]), expected, "{update}");
            let strict = load(&source).network;
            assert!(wrapped.wraps && !strict.wraps && run(&strict).is_err(), "{update}");
        }
    }
}

#[test]
fn an_overflow_in_a_label_is_left_to_run_time() {
    let source = model("int32_t r; int32_t f(int k) { return k << 31; }", "assign r = 1 << 31, r = f(1);");
    let update = |network| show(&network, network.processes[0].edges[0].update);
    assert_eq!(update(load(&source).network), "{r = (1 << 31); r = f({} -> (1 << 31))}");
    assert!(update(load_as_version_1(&source).network).starts_with("{r = fault("));
}

#[test]
fn an_overflow_in_a_constant_makes_the_model_wrap() {
    let source = model("const int TOP = 1 << 31; int32_t r = TOP - 1;", "");
    let network = load(&source).network;
    assert_eq!((network.wraps, network.variables[0].initial), (true, i32::MAX));
    assert!(remarks(&source).starts_with("warning: this does not fit in 32 bits"));
    let asked = accepted(&input(model("", ""), &["E<> exists (i : int[0, 1 << 31]) true"], &[]));
    assert!(!asked.network.wraps && asked.queries[0].meaning.is_err());
}

#[test]
fn a_range_without_zero_starts_at_its_nearest_end() {
    let network = load(&model("int[2,5] a; struct { int[-7,-3] b; int c; } s;", "")).network;
    assert_eq!(network.variables.iter().map(|variable| variable.initial).collect_vec(), [2, -3, 0]);
}

const DOUBLES: &str = "int n; double d, e[2]; clock x; struct { double w; int k; } s, t;
    double half(double v) { double h = v / 2; if (h > 1) return 1; return h; }
    void tally(double by) { n++; if (d > by) d = half(d); else e[n] += random(by); }
    void bump(int &v) { if (d > 1) v++; }
    double noisy() { n++; return 1; }
    double hiding() { int k = (n = 1); int n; return 1; }
    void clear(double &v) { v = 0; }
    int early() { if (d > 1) return 1; return 2; }
    int through() { int k; if (d > 1) k = 1; return k; }";

#[test]
fn what_changes_only_doubles_is_dropped() {
    for (update, expected) in [
        ("d = 0.5, n = 1, e[n] *= x + fabs(d), s.w = half(n)", "n = 1"),
        ("tally(2.5 * d)", "tally(n = (n + 1) -> 0)"),
        ("clear(d), clear(s.w), n = 1", "n = 1"),
        ("s = t", "s.k = t.k"),
    ] {
        let source = model(DOUBLES, &format!("assign {update};"));
        let network = load(&source).network;
        assert_eq!(show(&network, network.processes[0].edges[0].update), expected);
        assert_eq!(remarks(&source).contains("change only doubles"), update != "s = t");
    }
}

#[test]
fn nothing_may_depend_on_a_double_of_the_state() {
    let updates =
        ["n = fint(d)", "d = n++", "e[n++] = 1", "d = noisy()", "bump(n)", "n = early()", "n = through()"];
    for update in updates.into_iter().chain(["n = s == t", "d > 1 ? n++ : 0", "s.k = d > 1"]) {
        let faults = faults(&input(model(DOUBLES, &format!("assign {update};")), &[], &[]));
        assert!(
            faults.iter().all(|fault| fault.starts_with("unsupported: a double in the state")),
            "{update}: {faults:?}"
        );
    }
}

#[test]
fn a_write_to_anything_but_a_double_is_never_dropped() {
    let is_refused = |source: String| {
        faults(&input(source, &[], &[]))
            .iter()
            .all(|fault| fault.starts_with("unsupported: ") && fault.contains("a double"))
    };
    for update in ["d = hiding()", "clear(n)", "clear(x)"] {
        assert!(is_refused(model(DOUBLES, &format!("assign {update};"))), "{update}");
    }
    let lending = |argument| {
        format!(
            "clock x; double d; process P(double &v) {{ state s; init s; trans s -> s {{ assign v = 0; }}; }}
            Q = P({argument}); system Q;"
        )
    };
    assert!(remarks(&lending("d")).contains("change only doubles"));
    assert!(is_refused(lending("x")));
}

#[test]
fn a_clock_with_a_rate_is_dropped_unless_it_is_tested() {
    let source = |guard: &str| {
        format!(
            "hybrid clock h[2]; clock x, w; int n; void copy() {{ w = x; }}
            process P() {{ state s {{x < 3 && h[n]' == 2.5 * x}}; init s;
            trans s -> s {{ guard false; assign x = w; }}, s -> s {{ guard {guard}; assign copy(); }}; }} system P;"
        )
    };
    assert!(remarks(&source("x > 1")).contains("never tests the clock `h`"));
    assert_eq!(query(&source("x > 1"), "E<> x > 2"), "0 - x < -2");
    for (formula, clock) in
        [("E<> x > 1 && h[1] > 2", "h[1]"), ("sup{h[n] > 1}: n", "h[0]"), ("E[] w < 1", "w"), ("sup: w", "w")]
    {
        let answer = query(&source("x > 1"), formula);
        assert!(
            answer.starts_with("unsupported") && answer.ends_with(&format!("reads `{clock}`")),
            "{answer}"
        );
    }
    assert_refused(&input(source("h[1] > 1"), &[], &[]), "unsupported: a clock rate other than 0 and 1");
    assert_refused(
        &input(source("n > 0 || x - w > 1"), &[], &[]),
        "unsupported: setting a clock from another",
    );
}

#[test]
fn a_branchpoint_before_a_synchronisation_is_a_committed_location() {
    let source = "chan c; process P() { state s; branchpoint p, q; init s;
        trans s -> p { }, p -> q { }, q -> s { sync c!; }, q -> s { }; } system P;";
    let process = &load(source).network.processes[0];
    assert_eq!(
        process.locations.iter().map(|location| location.kind).collect_vec(),
        [LocationKind::Ordinary, LocationKind::Committed]
    );
    assert_eq!(
        process.edges.iter().map(|edge| (edge.source, edge.target)).collect_vec(),
        [(0, 1), (1, 0), (1, 0)]
    );
    assert!(remarks(source).contains("taken as a committed location"));
}

#[test]
fn strings_are_equal_if_their_texts_are() {
    let source = model(r#"const string A = "a", B[2] = {"b", "a"}; int n;"#, "");
    assert_eq!(query(&source, r#"E<> A == B[1] && A != B[0] && A != "c" && "c" != "d" && B[0] == "b""#), "1");
}

#[test]
fn the_last_hook_of_the_model_counts_and_its_reading_is_noted() {
    let hooks = "int n; before_update { n = 1 } before_update { n = 2, n++ } after_update { n *= 2 }";
    let source = model(hooks, "assign n += 4;");
    assert_eq!(run(&load(&source).network), Ok(vec![14]));
    for remark in [
        "replaces the earlier",
        "`before_update` is taken to run once",
        "`after_update` is taken to run once",
    ] {
        assert!(remarks(&source).contains(remark), "{remark}");
    }
    let mixed = model("int n; chan a; broadcast chan b; after_update { n = 0 }", "sync (n ? a : b)?;");
    assert_refused(&input(mixed, &[], &[]), "unsupported: `after_update` is not supported with an edge");
}

#[test]
fn the_bound_of_a_clock_never_wraps() {
    let wrapping = Reading { wraps: true, ..Reading::default() };
    for (guard, n, expected) in [
        ("x + n > -n", i32::MAX, None),
        ("x + n > -n", 7, Some(14)),
        ("x > n", i32::MIN, None),
        ("x > n", i32::MAX, Some(-i32::MAX)),
        ("!(x < n)", i32::MIN, None),
        ("x + n + n < 0", i32::MIN, None),
        ("x + n + n < 0", -3, Some(6)),
        // The model's own arithmetic does wrap.
        ("x < n + n", i32::MAX, Some(-2)),
    ] {
        let source = model("int32_t n; clock x;", &format!("guard {guard};"));
        let network = accepted_as(&input(source, &[], &[]), wrapping).network;
        let Node::Bound { limit, .. } = network.nodes[network.processes[0].edges[0].guard as usize] else {
            panic!("{guard} is no bound")
        };
        let mut evaluator = Evaluator::new(&network, &[]);
        evaluator.cells[0] = n;
        assert_eq!(evaluator.value(limit).unwrap().ok(), expected, "{guard} at {n}");
    }
}

#[test]
fn one_warning_does_not_hide_another_at_its_place() {
    for (declarations, labels, both) in [
        ("meta int[1,3] m;", "guard m > 1;", ["no initial value", "ordinary variable"]),
        ("urgent chan c; clock x;", "guard !(x < 1); sync c!;", ["negated", "urgent"]),
    ] {
        let remarks = remarks(&model(declarations, labels));
        assert!(both.iter().all(|part| remarks.contains(part)), "{remarks}");
    }
}

#[test]
fn a_condition_in_quotes_is_an_error() {
    let error = "error: this is a string, not a condition";
    assert!(query(&model("int n;", ""), r#"A[] "n > 5""#).starts_with(error));
    assert_refused(&input(model("int n;", r#"guard "n > 5";"#), &[], &[]), error);
}

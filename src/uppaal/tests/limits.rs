//! Each limit refuses what is past it, and large inputs below the limits load.

use std::sync::Arc;

use itertools::Itertools;

use super::support::*;
use crate::budget::{Budget, Meter, Monitor, Stop};
use crate::uppaal::{Reading, Refusal, elaborate_within};

#[track_caller]
fn assert_past(source: String, limit: &str) {
    let faults = faults(&input(source, &[], &[]));
    assert!(
        faults[0].starts_with("unsupported") && faults[0].contains(&format!("limit of {limit}")),
        "{faults:?}"
    );
}

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

/// `f0` to `f{count}`, where each body is `step` with `PREVIOUS` for the function before.
fn function_chain(count: usize, step: &str) -> String {
    let function = |k| format!("int f{k}(int p) {{ {} }}", step.replace("PREVIOUS", &format!("f{}", k - 1)));
    format!("int n; int f0(int p) {{ return n; }} {}", (1..=count).map(function).join(" "))
}

#[test]
fn nesting_is_limited() {
    let expressions = [
        ("(", ")"),
        ("!", ""),
        ("- ", ""),
        ("a[", "]"),
        ("n + (", ")"),
        ("n ? ", " : n"),
        ("n imply ", ""),
        ("exists (i : int[0,0]) ", ""),
    ];
    for (open, close) in expressions {
        let guard = |depth| model("int n, a[2];", &format!("guard {};", nested(open, "n", close, depth)));
        load(&guard(if matches!(open, "n imply " | "n + (") { 450 } else { 900 }));
        assert_past(guard(50_000), "1000 levels");
    }
    for (open, close) in [("{", "}"), ("if (n) ", ""), ("do ", " while (n);")] {
        let body = |depth| {
            model(&format!("int n; void f() {{ {} }}", nested(open, "n++;", close, depth)), "assign f();")
        };
        load(&body(500));
        assert_past(body(50_000), "1000 levels");
    }
    assert_past(model(&format!("void f() {}", "{".repeat(200_000)), ""), "1000 levels");
    assert_past(model(&format!("int a[1] = {};", nested("{", "1", "}", 50_000)), ""), "1000 levels");
    assert_past(model(&format!("{};", nested("struct {", "int v", ";} v", 50_000)), ""), "1000 levels");
    assert_past(nested("<nta>", "", "</nta>", 50_000), "1000 levels");
    assert_past(model(&format!("int a{};", "[1]".repeat(65)), "guard a;"), "64 levels");
    assert_past(model(&function_chain(5_000, "return PREVIOUS(p);"), "guard f5000(n);"), "1900 levels");
    let instances = (1..=2_000).map(|k| format!("P{k} = P{}();", k - 1)).join(" ");
    assert_past(format!("process P0() {{ state s; init s; }} {instances} system P2000;"), "1000 levels");
}

#[test]
fn sizes_are_limited() {
    assert_past(" ".repeat((32 << 20) + 1), "33554432 bytes");
    assert_past(model("int a[1001][1000];", "guard a[0][0];"), "1000000 cells");
    assert_past(model("int a[2147483647][2147483647][2147483647];", "guard a;"), "1000000 cells");
    assert_past(model("clock x[1001];", "guard x[0] < 1;"), "1000 clocks");
    let doubling = (1..=14).map(|k| format!("typedef struct {{ t{} a, b; }} t{k};", k - 1)).join(" ");
    assert_past(model(&format!("typedef int t0; {doubling} t14 v;"), "guard v;"), "10000 fields");
    assert_past(
        "process P(int[0,100] a, int[1,100] b) { state s; init s; } system P;".to_owned(),
        "10000 processes",
    );
    assert_past(model("", "select a : int, b : int;"), "1000000 combinations");
    assert_past(model("int n;", "guard forall (a : int) exists (b : int) n;"), "1000000 combinations");
    assert_past(model("clock x;", "guard x > 1073741825;"), "1073741824 time units");
    assert_past(model("clock x;", "guard x > 0; assign x = 1073741825;"), "1073741824 time units");
    load(&model("clock x;", "guard x > 1073741824; assign x = 1073741824;"));
}

#[test]
fn expansion_is_limited() {
    assert_past(model("int n;", &format!("guard {};", nested("abs(", "n", ")", 40))), "4000000 operators");
    let locations = (0..1_001).map(|k| format!("s{k}")).join(", ");
    assert_past(
        format!("process P(int[1,1000] k) {{ state {locations}; init s0; }} system P;"),
        "1000000 locations",
    );
    let edges =
        "process P(int[0,1] k) { state s; init s; trans s -> s { select i : int[0,500000]; }; } system P;";
    assert_past(edges.to_owned(), "1000000 edges");
    let distinct = "select i : int[0,99]; guard forall (j : int[0,99999]) n != i * 100000 + j;";
    assert_past(model("int n;", distinct), "2000000 distinct");
    let endless = "int f(int k) { while (true) k = k; return 1; }";
    assert_past(model(endless, "select i : int[0,30000]; guard f(i);"), "30000000 steps");
}

#[test]
fn long_flat_inputs_load() {
    let chain = (0..20_000).map(|k| format!("v{k} > {k}")).join(" && ");
    let declarations = (0..20_000).map(|k| format!("int v{k};")).join("\n");
    assert_eq!(load(&model(&declarations, &format!("guard {chain};"))).network.nodes.len(), 60_002);
    let shared =
        load(&model(&function_chain(200, "return PREVIOUS(p) - PREVIOUS(p);"), "assign n = f200(n);"));
    assert!(shared.network.nodes.len() < 2_000);
}

#[test]
fn the_number_of_messages_is_limited() {
    for faulty in ["int v# = ;", "int v# = nope#;"] {
        let declarations = (0..500).map(|k| faulty.replace('#', &k.to_string())).join("\n");
        let diagnostics = refusal(&input(model(&declarations, ""), &[], &[])).diagnostics;
        assert_eq!(diagnostics.len(), 101);
        assert_eq!(headline(&diagnostics[100]), "note: only 100 `error` messages are shown");
    }
}

#[test]
fn a_chain_is_not_nesting() {
    const LINKS: i32 = 5_000;
    let each = |link: &dyn Fn(i32) -> String| (0..LINKS).map(link).join(" ");
    let cases = each(&|k| format!("if (n++ == 2 * {k}) return {k}; else"));
    for (function, value, expected) in [
        (String::new(), each(&|k| format!("n {}", ["+", "-", "+"][k as usize % 3])) + " 0", 1_668 * 3_000),
        (String::new(), each(&|k| format!("(n + {k}) >?")) + " 0", 7_999),
        (String::new(), each(&|k| format!("n == {k} ? {} :", 2 * k)) + " -1", 6_000),
        (String::new(), each(&|k| format!("-n == {k} ? {k} :")) + " -1", -1),
        // Each condition is evaluated once, and in order.
        (format!("int f() {{ {cases} return -1; }}"), "f() + n".to_owned(), 3_000 + 6_001),
    ] {
        let source = model(&format!("int32_t r; int n = 3000; {function}"), &format!("assign r = {value};"));
        assert_eq!(run(&load(&source).network).unwrap()[0], expected, "{}", &value[..5]);
    }
}

#[test]
fn a_long_sum_may_have_clocks_in_it() {
    let (declarations, ones) = ("clock x, y; int n;", " + 1".repeat(5_000));
    for sum in [format!("x{ones} - y"), format!("0{ones} - y + x")] {
        assert_eq!(query(&model(declarations, ""), &format!("E<> {sum} < 5007")), "x - y < 7");
    }
    load(&model(declarations, &format!("guard x{} < 1;", " + n".repeat(5_000))));
    let product = format!("guard x{} < 1;", " * n".repeat(5_000));
    assert_refused(&input(model(declarations, &product), &[], &[]), "unsupported: this arithmetic on clocks");
}

#[test]
fn loading_stops_when_the_budget_has_run_out() {
    let monitor = Arc::new(Monitor { interrupted: true.into(), ..Monitor::default() });
    let budget = Budget::new(None, None, monitor);
    let endless =
        model("int f(int k) { while (true) k = k; return 1; }", "select i : int[0,30000]; guard f(i);");
    let long = model(&"int v; ".repeat(2_000_000), "");
    for source in [endless, long] {
        let refusal = elaborate_within(
            &input(source, &["E<> true"], &[]),
            Reading::default(),
            Meter::searching(&budget),
        );
        let Refusal { diagnostics, formulas, exhausted } = refusal.err().unwrap();
        assert_eq!(
            (diagnostics.len(), &formulas[..], exhausted),
            (0, &["E<> true".to_owned()][..], Some(Stop::Interrupted))
        );
    }
}

#[test]
fn lines_are_counted_throughout_a_long_file() {
    for (end, lines) in ["\n", "\r\n", "\r"].into_iter().cartesian_product([255, 256, 511, 512, 3_000]) {
        let source = model(&format!(" {}int v = nope;", end.repeat(lines)), "");
        let place = refusal(&input(source, &[], &[])).diagnostics.remove(0).place.unwrap();
        assert_eq!((place.line(), place.column()), (lines + 1, 9));
    }
}

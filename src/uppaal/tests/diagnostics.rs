//! What is said about faulty and unsupported models, and where.

use itertools::Itertools;

use super::support::*;

const DECLARATIONS: &str =
    "const int K = 1; int n, count, a[2]; bool b; clock x, y, z[2]; chan c; struct { int first; } s;";

#[test]
fn faulty_labels_are_named() {
    for (labels, message) in [
        ("guard cuont > 0;", "error: `cuont` is not declared; did you mean `count`?"),
        ("guard false && cuont;", "error: `cuont` is not declared"),
        ("guard false; assign cuont = 1;", "error: `cuont` is not declared"),
        ("guard n = 1;", "error: a guard must not change a variable or a clock"),
        ("guard n > 1, b;", "error: conditions are joined with `&&`"),
        ("guard n => 1;", "error: expected `;`, found `=>`; did you mean `>=` or `imply`?"),
        ("guard n ≤ 1;", "error: the character `≤` (U+2264) can stand only in a comment"),
        ("guard n > 2147483648;", "error: this number does not fit in 32 bits"),
        ("guard x < 1 || y < 1;", "error: outside queries, clock constraints cannot be alternatives"),
        ("guard x != 1;", "error: outside queries, clock constraints cannot be alternatives"),
        (
            "guard a > 1;",
            "error: expected an integer or a bool, but `a` is an array [0 to 1], each an integer",
        ),
        ("guard n[0];", "error: `n` is an integer, so it cannot be indexed"),
        ("guard s.frist;", "error: this struct has no field `frist`; did you mean `first`?"),
        ("guard a.first;", "error: `a` is an array [0 to 1], each an integer, so it has no fields"),
        ("guard a == s;", "error: expected an array [0 to 1], each an integer, but `s` is a struct {first}"),
        ("guard n(1);", "error: this is not a function"),
        ("guard int8_t;", "error: `int8_t` is a type, not a value"),
        ("guard deadlock;", "error: `deadlock` is not declared"),
        ("guard b; guard b;", "error: the edge has a `guard` already"),
        ("select k : clock;", "error: expected a bounded integer or a scalar set, but this type is a clock"),
        ("select k : int[0,1]; assign k = 1;", "error: `k` is read-only"),
        ("sync n!;", "error: expected a channel, but `n` is an integer"),
        ("assign K = 2;", "error: `K` is read-only"),
        ("assign n + 1 = 2;", "error: only a variable or a clock can be assigned to"),
        ("assign x += 1;", "error: `x` is a clock, so only `=` can change it"),
        ("assign b++;", "error: a bool cannot be increased or decreased"),
        ("assign --b;", "error: a bool cannot be increased or decreased"),
        ("assign b += 1;", "error: a bool cannot be increased or decreased"),
        ("assign c = c;", "error: a channel cannot be assigned to"),
        ("assign a = b ? a : s;", "error: one arm of `?:` is an array"),
        (
            "sync c;",
            "unsupported: a synchronisation with neither `!` nor `?` (CSP style) is not supported; did you mean `c!` or `c?`?",
        ),
        ("guard x + y < 3;", "unsupported: this arithmetic on clocks"),
        ("guard 2 * x < 3;", "unsupported: this arithmetic on clocks"),
        ("guard x < 1.5;", "unsupported: comparing a clock with a double"),
        ("guard x' == b;", "unsupported: a clock's rate is supported only in an invariant"),
        ("guard cost' == 2;", "unsupported: `cost` is not declared, and priced automata"),
        ("guard x > 1; assign x = y + 1;", "unsupported: setting a clock from another clock"),
        ("assign z = z;", "unsupported: copying or comparing clocks as a whole"),
        ("assign n = x;", "unsupported: a clock can only be compared"),
        ("assign n = fint(random(3));", "unsupported: random numbers"),
        ("assign spawn Child(1);", "unsupported: dynamic processes"),
    ] {
        assert_refused(&input(model(DECLARATIONS, labels), &[], &[]), message);
    }
}

#[test]
fn faulty_declarations_are_named() {
    for (declarations, message) in [
        ("int n;", "error: `n` is declared twice"),
        ("const int k;", "error: the constant `k` needs a value"),
        ("int v = n;", "error: this must be constant, but it depends on a variable"),
        ("int v = 1 / 0;", "error: division by zero"),
        ("int v = 32768;", "error: the value 32768 is outside the range -32768 to 32767 of `v`"),
        ("int v[0];", "error: an array needs at least one element"),
        ("int v = {1};", "error: expected an integer for `v`, not a list"),
        ("struct { int p, q; } v = {q: 1, 2};", "error: this value comes after the last field"),
        ("struct { int p, q; } v = {p: 1, p: 2};", "error: the field `p` has a value already"),
        ("struct { int p, q; } v = {p: 1, z: 2};", "error: there is no field `z` here"),
        ("struct { int p, p; } v;", "error: the struct has a field `p` already"),
        ("n v;", "error: `n` is not a type"),
        ("void v;", "error: only a function can be `void`"),
        ("urgent int v;", "error: only a channel can be `urgent` or `broadcast`"),
        ("int v\nint w = v;", "error: expected `;`, found the keyword `int`"),
        ("int clock;", "error: expected a name, found the keyword `clock`"),
        ("chan priority c < c;", "error: `c` is given two priorities"),
        ("chan priority n;", "error: expected a channel"),
        ("int g() { while (true) ; } const int k = g();", "error: computing this constant does not end"),
        ("int g(clock v) { return 1; }", "error: clocks and channels are passed by reference; write `&v`"),
        ("void __ON_BEGIN__() { n = 0; }", "unsupported: functions that UPPAAL calls"),
    ] {
        assert_refused(&input(model(&format!("{DECLARATIONS} {declarations}"), ""), &[], &[]), message);
    }
}

#[test]
fn faulty_functions_are_named() {
    for (function, message) in [
        ("int f() { return f(); }", "error: `f` calls itself"),
        ("int f() { return later; } int later;", "error: `later` is not declared yet"),
        ("int f(int k) { return k; }", "error: `f` takes 1 argument, not 0"),
        ("int f() { n++; return 1; }", "error: a guard must not change a variable or a clock"),
        ("void f() { }", "error: this has no value"),
        ("int f() { return; }", "error: this function must return an integer"),
        (
            "void g() { return 1; } int f() { g(); return 1; }",
            "error: a `void` function cannot return a value",
        ),
        (
            "void g(int &v) { } int f() { g(K); return 1; }",
            "error: the parameter is a reference, so it needs an integer that",
        ),
        (
            "void g(int &v[3]) { } int f() { g(a); return 1; }",
            "error: expected an array [0 to 2], each an integer, but `a`",
        ),
        ("int g(const int &v) { return v++; } int f() { return g(n); }", "error: `n` is read-only"),
        ("int f() { clock w; return 1; }", "error: a function cannot declare a clock or a channel"),
        ("int f() { while (b) break; return 1; }", "error: UPPAAL's language has no `break` statement"),
        (
            "int f() { for (int i = 0; i < 2; i++) { } return 1; }",
            "error: declare the loop's variable before the loop",
        ),
        ("bool f() { return x < 1; }", "unsupported: clock tests inside functions"),
        ("import \"lib\" { int f(); };", "unsupported: imported functions"),
        ("clock w = 5; bool f() { w = 0; return 1; }", "unsupported: clocks that start at another value"),
        ("double f() { return 1; }", "unsupported: a double in place of"),
    ] {
        assert_refused(&input(model(&format!("{DECLARATIONS} {function}"), "guard f();"), &[], &[]), message);
    }
}

#[test]
fn faulty_processes_are_named() {
    for (source, message) in [
        ("", "error: the model has no `system` line"),
        ("/* system T;", "error: this comment is never closed"),
        ("system T; system T;", "error: the model has a `system` line already"),
        ("system T, T;", "error: `T` is listed twice"),
        ("system T();", "error: the `system` line takes no arguments"),
        ("system n;", "error: `n` is not a template or a process"),
        ("A = B(); B = A(); system A;", "error: `A` is defined in terms of itself"),
        ("process U(int k) { state s; init s; } system U;", "error: `U` needs an argument for `k`"),
        ("process U(int &k) { state s; init s; } A = U(a[n]); system A;", "error: this must be constant"),
        ("process U(int[1,0] k) { state s; init s; } system U;", "error: the `system` line makes no process"),
        ("process U() { state s; } system U;", "error: this template has no initial location"),
        ("process U() { state s, s; init s; } system U;", "error: there are two locations called `s`"),
        (
            "process U() { state idle; init idel; } system U;",
            "error: there is no location `idel`; did you mean `idle`?",
        ),
        (
            "process U() { state s; commit s; urgent s; init s; } system U;",
            "error: a location cannot be both",
        ),
        (
            "process U() { state s {T.s}; init s; } system U;",
            "error: `T` is a process or template; only a query",
        ),
        (
            "process U() { state s; branchpoint p; init s; trans s -> p {}, p -> p {}; } system U;",
            "error: this edge leads into a cycle",
        ),
        (
            "process U() { state s; branchpoint p; init s; trans p -> s { guard b; }; } system U;",
            "unsupported: a guard after a branchpoint",
        ),
    ] {
        assert_refused(
            &input(format!("{DECLARATIONS} process T() {{ state s; init s; }} {source}"), &[], &[]),
            message,
        );
    }
}

#[test]
fn all_errors_come_at_once_and_in_order() {
    let source = "int n = ;\nint m;\nint f() { m = = 1;\n return nope; }\n\
        process P(const int[0,5] k) { state s {n < lost}; init s;\n trans s -> s { guard f() && gone;\n assign m = ; }; }\n\
        system P,\n Q;";
    let refusal = refusal(&input(source, &["A[] true /* x */"], &[]));
    let lines = refusal.diagnostics.iter().map(|fault| fault.place.as_ref().unwrap().line());
    assert_eq!(lines.collect_vec(), [1, 3, 4, 5, 6, 7, 9]);
    assert_eq!(refusal.formulas, ["A[] true"]);
}

#[test]
fn a_faulty_model_keeps_its_own_syntax() {
    let errors = |source| faults(&input(model(source, ""), &[], &[]));
    assert_eq!(errors("void f() { 1 +; 2 +; }"), ["error: expected an expression, found `;`"; 2]);
    assert_eq!(errors("const A 1; const B 2; int v = ;"), ["error: expected an expression, found `;`"]);
}

#[test]
fn the_spot_is_marked_in_the_real_file() {
    let shown = |source: String| refusal(&input(source, &[], &[])).diagnostics[0].to_string();
    assert_eq!(
        shown(SAMPLE_XML.replace("x &gt; 1 &amp;&amp; //", "x &gt; 1 &amp;&amp; tunr &lt; 1 &amp;&amp; //")),
        "error: `tunr` is not declared; did you mean `turn`?
  --> model:13:41, in template Gate, edge shut -> _id1
13 | <label kind=\"guard\">x &gt; 1 &amp;&amp; tunr &lt; 1 &amp;&amp; // why
   |                                         ^^^^"
    );
    let in_cdata = shown(SAMPLE_XML.replace("x &lt;= 5", "\n\t/* é */<![CDATA[x <= ]]>&#x20;limit"));
    assert!(in_cdata.contains("model:10:32, in template Gate, location shut"), "{in_cdata}");
    assert!(in_cdata.ends_with(&format!("| {}^^^^^", " ".repeat(30))), "{in_cdata}");

    let padding = " 1 +".repeat(200);
    let long = shown(model(&format!("int v = {padding} nope + {padding} 1;"), ""));
    assert!(
        long.lines().all(|line| line.len() < 200) && long.contains("| ...") && long.contains("...\n"),
        "{long}"
    );
}

#[test]
fn doubtful_and_ignored_things_are_remarked_on() {
    let remarks = |declarations: &str, labels: &str| remarks(&model(declarations, labels));
    for guard in ["not n == 3", "not b && b", "b || b and n", "n imply b ? 1 : 0"] {
        assert!(
            remarks(DECLARATIONS, &format!("guard {guard};")).starts_with("warning: older versions"),
            "{guard}"
        );
    }
    for guard in ["not (n == 3)", "not b and b", "b and n && b", "b imply n || b", "b && n or b"] {
        assert_eq!(remarks(DECLARATIONS, &format!("guard {guard};")), "", "{guard}");
    }
    assert!(
        remarks("clock x; urgent chan u;", "guard x > 1; sync u!;")
            .starts_with("warning: a clock guard on an urgent")
    );
    assert!(remarks(DECLARATIONS, "assign n == 1;").starts_with("warning: this comparison has no effect"));
    assert!(remarks("int[1,2] v;", "assign v = 1;").ends_with("it starts at 1, the end nearest to 0"));

    let ignored =
        "chan c; process P(urgent chan &u) { state s {; 2:3}; init s; trans s -u-> s { probability 2; }; }
        A = P(c); system A; progress { 1; } gantt { G: true -> 1; }";
    let kinds = load(ignored)
        .remarks
        .iter()
        .map(|remark| headline(remark).split(' ').take(3).join(" "))
        .collect_vec();
    let expected = [
        "note: exponential rates",
        "note: uncontrollable edges",
        "note: probability weights",
        "warning: this channel",
        "note: `progress` is",
        "note: `gantt` is",
    ];
    assert_eq!(kinds, expected);
}

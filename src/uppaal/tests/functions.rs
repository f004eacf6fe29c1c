//! What functions compute, and how they are specialised.

use super::support::*;

/// The value of `r` after the update, or the fault.
fn result(declarations: &str, update: &str) -> Result<i32, String> {
    let declarations = format!("int32_t r; int one = 1, two = 2, a[3] = {{10, 20, 30}}; {declarations}");
    run(&load(&model(&declarations, &format!("assign {update};"))).network).map(|variables| variables[0])
}

#[test]
fn functions_compute_as_in_c() {
    const PAIR: &str =
        "typedef struct { int p, q; } pair; pair make(int p) { pair v = {p, p + 1}; return v; } pair u, w;";
    for (declarations, update, expected) in [
        ("int f(int p, int q) { return p * 10 + q; }", "r = f(one, f(two, one))", 31),
        ("int f(int p, int q) { p++; return p * 10 + q; }", "r = f(1, f(two, one))", 51),
        (
            "int f(int p) { return p; } int g(int p) { return f(p + 1); } int h(int p, int q) { return p - q; }",
            "r = h(f(one), g(two))",
            -2,
        ),
        ("void f(int &v) { one = 0; v++; }", "f(a[one]), r = a[1] - a[0]", 11),
        ("int f(int &v, int k) { return v + k; }", "r = f(a[one], f(a[two], 0))", 50),
        ("void swap(int &p, int &q) { int t = p; p = q; q = t; }", "swap(a[0], a[two]), r = a[0] - a[2]", 20),
        ("int f(int v[3]) { v[0] = 0; return v[1]; }", "r = f(a) + a[0]", 30),
        ("int f(const int &v) { one++; return v; }", "r = f(one) * 10 + f(two + 1)", 23),
        ("void set(int &v) { v = 7; } int f(int k) { set(k); return k; }", "r = f(1)", 7),
        ("void set(int &v) { v = 7; } int f() { int k; set(k); return k + one; }", "r = f()", 8),
        ("int f() { int k; k += one; return k; }", "r = f() + f()", 2),
        ("int f() { int s; for (i : int[0,2]) { int k; k++; s += k * one; } return s; }", "r = f()", 3),
        ("int f() { for (i : int[0,2]) if (a[i] > 15) return i; return -1; }", "r = f()", 1),
        ("int32_t f() { int32_t s; for (i : int[1,10000]) s += i * one; return s; }", "r = f()", 50_005_000),
        (
            "int f() { int s; for (i : int[0,99]) for (j : int[0,99]) if (i == j) s += one; return s; }",
            "r = f()",
            100,
        ),
        (
            "int f(int k) { int n; do { n++; } while (--k > 0); return n; }",
            "r = f(one - 1) * 10 + f(two)",
            12,
        ),
        ("int f() { int i, j, s; for (i = 0, j = 4; i < j; i++, j--) s += two; return s; }", "r = f()", 4),
        (
            "int f() { int k = one; { int k = 5; k++; } if (k) if (!k) k = 8; else k = 9; return k; }",
            "r = f()",
            9,
        ),
        ("int f() { int[2,3] k; int[-5,-4] j; return k * 10 + j + one; }", "r = f()", 17),
        ("bool f(bool b) { return b + two; }", "r = f(two)", 1),
        ("", "a[one++] += 5, r = a[1] + one", 27),
        ("", "r = a[one++]++ + a[1]", 41),
        ("", "(one > 0 ? a[two] : two) = 4, r = a[2]", 4),
        ("", "++(two = 5), r = two", 6),
        ("", "one ? r = 1 : r = 2", 1),
        ("", "r = abs(one -= 4) + one", 0),
        (PAIR, "r = make(one) == make(two)", 0),
        (PAIR, "u = w = make(two), r = u.q * 10 + make(one).q", 32),
        (PAIR, "u = make(5), w = one ? u : make(two), r = w.q", 6),
        ("struct { int k, v; } s[2] = {{0, 5}, {1, 6}};", "s[s[0].k] = s[1], r = s[0].v", 6),
        ("int g[2][2] = {{1, 2}, {3, 4}}, row[int[5,6]];", "row = g[one], r = row[6]", 4),
    ] {
        assert_eq!(result(declarations, update), Ok(expected), "{declarations} {update}");
    }
}

#[test]
fn functions_fault_where_uppaal_does() {
    for (declarations, update, message) in [
        ("int f() { if (!one) return 1; }", "r = f()", "`f` ends without returning a value"),
        ("int f(int[0,1] k) { return one; }", "r = f(2)", "the value 2 is outside the range 0 to 1 of `f.k`"),
        (
            "int[0,1] f() { return two; }",
            "r = f()",
            "the value 2 is outside the range 0 to 1 of `f.(result)`",
        ),
        (
            "void f(int &v) { }",
            "f(a[two + 1])",
            "the value 3 is outside the range 0 to 2 of `f.(index of v)`",
        ),
        ("void f() { assert one == two; }", "f()", "an assertion fails"),
        ("int f(int k) { return 1 / k; }", "r = f(0)", "division by zero"),
        ("", "a[3] = 1", "the index 3 is outside the range 0 to 2 of `a`"),
        ("", "r = 65536 * 65536", "the result does not fit in 32 bits"),
    ] {
        assert_eq!(result(declarations, update), Err(message.to_owned()), "{declarations} {update}");
    }
}

#[test]
fn calls_are_specialised() {
    for (declarations, update, expected) in [
        ("void f(int k, int &v) { v = a[k]; }", "f(1, n)", "f(n = a[1] -> 0)"),
        ("bool f(int k) { return n == k; }", "n = f(a[0])", "n = {f.k = a[0]; f({} -> (n == f.k))}"),
        ("void f() { for (i : int[0,1]) a[i] = i; n = 0; }", "f()", "f({{a[0] = 0; a[1] = 1}; n = 0} -> 0)"),
        ("int f(int k) { int s = 1; while (k > 0) s *= k--; return s; }", "n = f(5)", "n = 120"),
        ("const int t[2] = {3, 4}; int f(int v[2]) { return v[n]; }", "n = f(t)", "n = f({} -> <3 4>[n])"),
        ("clock x[2]; void f(clock &c) { c = 0; }", "f(x[1])", "f(x[1] = 0 -> 0)"),
    ] {
        let network =
            load(&model(&format!("int n, a[2]; {declarations}"), &format!("assign {update};"))).network;
        assert_eq!(show(&network, network.processes[0].edges[0].update), expected);
    }
}

#[test]
fn constants_may_come_from_pure_calls() {
    let declarations =
        "typedef struct { int p, q; } pair; pair make(int p) { pair v = {p: p, q: 2 * p}; return v; }
        int slow() { int32_t i; for (i = 0; i < 100000; i++) ; return 3; }
        const pair K = make(slow()); int a[K.q]; pair v = make(4);";
    let network = load(&model(declarations, "")).network;
    let initial: Vec<i32> = network.variables.iter().map(|variable| variable.initial).collect();
    assert_eq!(initial, [0, 0, 0, 0, 0, 0, 4, 8]);
}

#[test]
fn a_function_sees_only_what_is_declared_before_it() {
    let source = "int r, k = 1; process P() { int f() { return k; } int k = 2;
        state s; init s; trans s -> s { assign r = f() * 10 + k; }; } system P;";
    assert_eq!(run(&load(source).network).unwrap()[0], 12);
}

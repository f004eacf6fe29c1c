//! What names are bound to, and what UPPAAL would refuse.

use itertools::Itertools;

use super::support::*;

/// The update of each edge that these labels of one transition make.
fn updates(labels: &[(&str, &str)]) -> String {
    let labels = labels.iter().map(|(kind, text)| format!("<label kind='{kind}'>{text}</label>")).join("");
    let network = load(&format!(
        "<nta><declaration>int i, v;</declaration><template><name>P</name><location id='a'/><init ref='a'/>
        <transition><source ref='a'/><target ref='a'/>{labels}</transition></template><system>system P;</system></nta>"
    ))
    .network;
    let edges = network.processes[0].edges.iter();
    edges.map(|edge| format!("{}: {}", show(&network, edge.guard), show(&network, edge.update))).join(", ")
}

#[test]
fn a_label_sees_the_selects_before_it() {
    let (one, two) = (("select", "i : int[1,1]"), ("select", "i : int[2,3]"));
    let (guard, update) = (("guard", "v == i"), ("assignment", "v = i"));
    assert_eq!(updates(&[guard, one, update]), "(v == i): v = 1");
    assert_eq!(updates(&[one, guard, two, update]), "(v == 1): v = 2, (v == 1): v = 3");
    assert_eq!(updates(&[one, ("select", "j : int[4,4]"), ("assignment", "v = i + j")]), "1: v = 5");
    assert_eq!(updates(&[("assignment", "v = j"), ("select", "j : int[4,4]")]), "1: v = 4");
}

#[test]
fn a_location_hides_a_global_once_it_is_declared() {
    let source =
        |locations| format!("const int B = 1; process P() {{ state {locations}; init B; }} system P;");
    load(&source("A {B > 0}, B {B > 0}"));
    assert_refused(&input(source("B, C {B > 0}"), &[], &[]), "error: `B` is a location of this template");
}

#[test]
fn const_lifts_the_range_of_a_plain_int_only() {
    let declarations = "typedef int T; typedef const int Wide; const int a = 40000; Wide b = 40000;";
    load(&model(declarations, ""));
    for constant in ["const T c = 40000;", "const struct { int f; } c = {40000};"] {
        assert_refused(
            &input(model(&format!("{declarations} {constant}"), ""), &[], &[]),
            "error: the value 40000 is outside",
        );
    }
    // Version 1 gave parameters wider ranges, which are kept only where that makes no difference.
    let parameter = |argument: &str| {
        let source =
            model("typedef int T; int n; void f(const T k) { n = k; }", &format!("assign f({argument});"));
        load_as_version_1(&source).network.temporaries[0].max
    };
    assert_eq!((parameter("n"), parameter("n * n")), (i32::MAX, 32_767));
}

#[test]
fn what_uppaal_refuses_gets_a_warning() {
    const DECLARATIONS: &str = r#"typedef scalar[2] S; S s, t; scalar[2] other; int n, a[2], by[S]; int[0,1] r, ar[2];
        bool b; clock x; const string TEXT = "a"; void take(S k) { } void set(int &k) { k = 1; }"#;
    let remarks =
        |declarations: &str, labels: &str| remarks(&model(&format!("{DECLARATIONS} {declarations}"), labels));
    for (declarations, labels, what) in [
        ("", "guard s < t;", "a scalar where a number belongs"),
        ("", "guard s;", "a scalar where a number belongs"),
        ("", "guard a[s];", "a scalar where a number belongs"),
        ("", "select i : S; assign n = i;", "a scalar where a number belongs"),
        ("", "guard abs(s);", "a scalar where a number belongs"),
        ("", "guard s == 0;", "a number where a scalar belongs"),
        ("", "guard by[0];", "a number where a scalar belongs"),
        ("", "assign take(1);", "a number where a scalar belongs"),
        ("", "assign s = other;", "mixing two scalar sets"),
        ("", "guard TEXT + 1;", "mixing strings with numbers"),
        ("int v[S] = {1, 2};", "", "scalars, and arrays that they index"),
        ("", "assign a = ar;", "mixing arrays or structs whose ranges differ"),
        ("", "assign set(r);", "a reference to a variable of another range"),
        ("", "select i : int[0,1]; guard exists (j : int[0,i]) a[j];", "`i` here"),
        ("", "select i : bool;", "`bool` as a range"),
        ("", "guard !(x < 1);", "a negated clock constraint"),
        ("", "assign b = exists (i : S) n++;", "a side effect in a quantifier"),
        ("void f() { int k = n++; }", "assign f();", "a side effect in an initialiser"),
        ("void f() { n++; int k; }", "", "a declaration after a statement"),
        ("void f() { for (; n < 1; n++) { } }", "", "an empty clause"),
        ("void f(int k) { int k; }", "", "a declaration with the name of a parameter"),
        ("int f() { while (true) return 1; }", "", "a function whose last statement need not return"),
    ] {
        let remarks = remarks(declarations, labels);
        assert!(
            remarks.starts_with(&format!("warning: UPPAAL refuses {what}")),
            "{declarations}{labels}: {remarks}"
        );
    }
    let family = "process F(const int[1,2] k) { const int n = k; int a[n]; state s; init s; } G(const int[1,2] j) = F(j); One = G(1);";
    assert!(
        super::support::remarks(&format!("{family} system G;"))
            .contains("a size that depends on a free parameter")
    );
    assert_eq!(super::support::remarks(&format!("{family} system One;")), "");
    let proper = r#"select i : S; guard s != i && TEXT == "a" && forall (j : S) by[j] < by[t]; assign s = b ? i : t, take(i), set(n);"#;
    assert_eq!(remarks("", proper), "");
}

//! Each way to leave the fragment of `--for-all` is named, with its place.

use ttsb::{Model, Verdict};

use super::examples::family;
use super::options;
use crate::tools::within_work;

/// Enough to get past the first sizes and the test of uniformity.
const WORK: u64 = 1_500;

#[track_caller]
fn is_outside(model: Model, query: &str, phrases: &[&str]) {
    let (outcome, _) =
        within_work(options(), WORK, |options| model.for_all("N").prove(&[query], &[], options));
    let text = outcome.answers[0].to_string();
    assert_eq!(outcome.answers[0].verdict, Verdict::Unknown, "{text}");
    for phrase in ["it holds for N = ", "outside what --for-all proves"].iter().chain(phrases) {
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
    }
}

/// A family whose one edge has these labels.
fn with_edge(globals: &str, labels: &str) -> Model {
    family(1, globals, &format!("clock x; state a, b; init a;\ntrans a -> b {{ {labels} }};"))
}

#[test]
fn an_edge_that_treats_members_differently() {
    for (globals, labels, phrase) in [
        ("", "guard x > me;", "uses an identity as a number"),
        ("id_t next = 1;", "assign next = next % N + 1;", "uses an identity as a number"),
        (
            "id_t last = 1;",
            "guard last <= me; assign last = me;",
            "`last <= me` puts the identities in order",
        ),
        ("int last;", "assign last = me + 1;", "To keep 0 for \"nobody\""),
        ("int[0,N] last;", "guard last != N; assign last = me;", "use a constant below the first identity"),
        ("int at = 1; bool m[id_t];", "guard at < N && m[at];", "`at < N` steps through the identities"),
        ("", "guard x > 2 * N;", "depends on N, which may only size the family"),
        ("int[0,N] c; int twice;", "assign c++, twice = 2 * c;", "uses a number of members"),
        ("int[0,N] c; bool f;", "assign c++, f = c > 1;", "the counter `c` is compared outside a guard"),
        ("int[0,100] last;", "assign last = me;", "its range is too small for some N"),
        ("int seen[id_t];", "assign seen[me] = me;", "each member has its own `seen[*]`"),
        (
            "bool m[id_t]; int d;",
            "guard d < 1; assign m[d + 1] = true;",
            "`d + 1` is used as an identity, but is none",
        ),
        ("bool m[id_t];", "guard forall (i : id_t) exists (j : id_t) m[i] == m[j];", "nested"),
        ("int m[id_t];", "guard forall (i : id_t) m[i] / (m[i] + 1) == 0;", "may assign, or fail"),
        ("int[0,2] m[id_t];", "guard (sum (i : id_t) m[i]) < 2;", "adds up other values"),
        (
            "bool m[id_t]; urgent chan u;",
            "guard exists (i : id_t) m[i]; sync u!;",
            "an edge with an urgent channel",
        ),
        (
            "bool m[id_t]; broadcast chan c;",
            "guard exists (i : id_t) m[i]; sync c?;",
            "an edge that receives a broadcast",
        ),
        (
            "bool m[id_t]; broadcast chan c;",
            "select j : id_t; guard m[j]; sync c?;",
            "only as the index of its channel",
        ),
        (
            "bool f; broadcast chan c;",
            "sync c?; assign f = !f;",
            "every member that receives this broadcast changes `f`",
        ),
        ("bool f, m[id_t]; broadcast chan c;", "sync c?; assign m[me] = f, f = true;", "reads `f`"),
    ] {
        is_outside(
            with_edge(globals, labels),
            "A[] true",
            &[phrase, "in the edge a -> b of P(*) (family.xta:6:"],
        );
    }
}

#[test]
fn what_would_be_expanded_for_each_identity() {
    for (globals, labels, phrase) in [
        (
            "bool m[id_t]; void clear() { for (i : id_t) m[i] = false; }",
            "assign clear();",
            "a loop visits the N identities",
        ),
        ("bool m[N + 1];", "assign m[me] = true;", "is not that of the identities"),
        ("bool m[id_t][id_t];", "assign m[me][me] = true;", "a cell for each pair of identities"),
        ("id_t peer[id_t];", "assign peer[me] = me;", "a member can hold neither"),
        ("bool m[id_t], n[id_t];", "assign m = n;", "cannot be copied or compared as a whole"),
        ("int[1,N+1] last = N + 1;", "assign last = me;", "this starts above N"),
        ("int[-N,N] d;", "assign d = 0;", "must be the same for every N"),
    ] {
        is_outside(with_edge(globals, labels), "A[] true", &[phrase, "--> family.xta:"]);
    }
}

/// Nothing uses these, so only the front end can tell that some size has no model.
#[test]
fn a_declaration_that_is_faulty_at_some_size() {
    let out_of_range = "this may be outside its range for some N";
    for (globals, locals, phrase) in [
        ("const int[0,9] K = N;", "", out_of_range),
        ("const int K = 6 / (N - 9);", "", "this may overflow or divide by zero"),
        ("const id_t K = N == 9 ? 10 : N;", "", out_of_range),
        ("", "const int[1,9] mine = me;", out_of_range),
        ("bool spare[10 - N];", "", "must be the same for every N"),
    ] {
        is_outside(family(1, globals, &format!("{locals} state a; init a;")), "A[] true", &[phrase]);
    }
    for (size, parameters, arguments, phrase) in [
        ("int[1,9]", "const id_t me", "i", out_of_range),
        ("int", "const int[1,9] me", "i", out_of_range),
        ("int", "const int me, bool &flag", "i, flags[i]", "must be the same for every N"),
    ] {
        let text = format!(
            "const {size} N = 2; typedef int[1,N] id_t; bool flags[9];
             process P({parameters}) {{ state a; init a; }} Q(const id_t i) = P({arguments}); system Q;"
        );
        is_outside(Model::from_bytes("family.xta", text), "A[] true", &[phrase]);
    }
}

#[test]
fn a_range_that_grows_is_checked_in_functions() {
    for (function, call) in
        [("void f(const id_t x) { }", "f(N == 9 ? 10 : N)"), ("id_t f() { return N == 9 ? 10 : N; }", "f()")]
    {
        let outcome = with_edge(function, &format!("assign {call};")).for_all("N").prove(
            &["A[] true"],
            &[],
            &options(),
        );
        let answer = &outcome.answers[0];
        assert!(answer.verdict == Verdict::Error && answer.to_string().contains("at N = 9, "), "{answer}");
    }
    let model = with_edge("void f() { const id_t second = 2; }", "assign f();");
    let mut views_only = options();
    views_only.engines = vec![ttsb::EngineKind::Views];
    let outcome = model.clone().for_all("N").prove(&["A[] true"], &[], &views_only);
    assert_eq!(
        super::audited(&model, outcome).unwrap().answers[0].for_all.as_ref().map(|it| it.from),
        Some(2)
    );
}

#[test]
fn a_query_or_a_system_outside_the_fragment() {
    let looping = || family(1, "", "state a; init a; trans a -> a { };");
    is_outside(looping(), "A[] not deadlock", &["in the query, `deadlock` is not proved"]);
    is_outside(
        looping(),
        "A[] exists (i : id_t) forall (j : id_t) P(j).a",
        &["in the query, a quantifier is nested"],
    );
    is_outside(
        looping(),
        "A[] (sum (i : id_t) P(i).a) * 2 != 1",
        &["`(sum (i0) P(i0).a) * 2` uses a number of members"],
    );
    let nodes = "const int NODES = 1; process P(const int[1,NODES] me) { clock x; state a { x <= NODES }; init a; } system P;";
    let outcome =
        Model::from_bytes("nodes.xta", nodes).for_all("NODES").prove(&["A[] true"], &[], &options());
    assert!(outcome.answers[0].to_string().contains("<= NODES` depends on NODES"), "{}", outcome.answers[0]);
    let single = "const int N = 1; process P() { clock x; state a { x <= N }; init a; } system P;";
    is_outside(
        Model::from_bytes("single.xta", single),
        "A[] P.a",
        &["no template in use has one process for each of N"],
    );
}

#[test]
fn a_model_outside_the_fragment_is_still_searched() {
    let model = with_edge(
        "bool m[id_t]; int raised() { int n = 0; for (i : id_t) n += m[i]; return n; }",
        "assign m[me] = true;",
    );
    let outcome = model.clone().for_all("N").prove(&["A[] raised() < 7"], &[], &options());
    assert_eq!(super::audited(&model, outcome).unwrap().answers[0].fails_at, Some(7));
}

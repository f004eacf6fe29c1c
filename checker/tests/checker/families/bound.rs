//! The bound has the value that the specification gives it, and is limited.

use super::notation::family_views;
use super::uniform::model;
use super::*;

/// The greatest size at which a valid certificate is checked. `--smt2` writes a file for each size.
#[track_caller]
fn bound(test: &str, draft: &Draft) -> u32 {
    let folder = Folder::new(&format!("family-bound-{test}"), draft);
    let output = folder.run(
        "ttsb-check cert.cbor --solver native --smt2 smt --memory-limit 2G >out 2>&1 && ls smt || cat out",
    );
    let size = |name: &str| name.strip_suffix(".smt2")?.rsplit('-').next()?.parse().ok();
    output.out.lines().filter_map(size).max().unwrap_or_else(|| panic!("{}", output.out))
}

/// The model has p = 1, t = 1 and k = 1.
const BASE: u32 = 3;

#[test]
fn the_bound_counts_the_holders_the_caps_and_the_members_of_a_view() {
    let bound = |draft: Draft| bound("sizes", &draft);
    assert_eq!(bound(model("", "", "1")), BASE);
    assert_eq!(bound(model("", "", "1").least(5)), 5 + 1);
    assert_eq!(bound(valid_lock()), 2 + 1);
    assert_eq!(bound(valid_lock().least(3)), 3 + 2);
    assert_eq!(bound(valid_fischer()), 1 + 2 + 1);
    assert_eq!(bound(barrier("(= c 0)")), 2 + 1 + 1);
    let literal =
        network("process P; A -> A if (or (== me #1) (!= me #1))").family(1, "P").always_for_all("1");
    assert_eq!(bound(literal.views(&["0 / A 0..1"])), 1 + 1 + 1);
}

#[test]
fn the_bound_counts_what_leads_a_step() {
    for (template, other, lead) in [
        ("", "C -> C", 0),
        ("A -> A", "", 1),
        ("A -> A if (vs i0) do (= p i1)", "", 3),
        ("", "C -> C if (and (forall i0 (vs i0)) (forall i0 (vs i0)))", 2),
        ("", "C -> C if (< (count i0 (vs i0)) 2)", 3),
        ("", "C -> C if (< (count i0 (vs i0)) N-1)", 2),
        ("", "C -> C if (< (count i0 (vs i0)) -5)", 1),
        ("A -> A send a; A -> A if (vs i0) recv a", "", 3),
        ("A -> A send a; A -> A if (vs i0) recv u", "", 2),
        ("A -> A send b", "C -> C recv (mbs i0)", 1),
    ] {
        assert_eq!(bound("lead", &model(template, other, "1")), BASE + lead, "{template}; {other}");
    }
}

#[test]
fn the_bound_counts_the_receivers_of_a_broadcast() {
    // A template that receives doubles t, and leads with 1.
    for (template, more) in [
        ("A -> A recv b", 0),
        ("at A committed; A -> A recv b", 1),
        ("A -> A recv b do (do (= g 1) (= y 0))", 2),
        ("A -> A recv b do (= g 1); A -> A recv mb do (= y 0)", 1),
    ] {
        assert_eq!(bound("receivers", &model(template, "", "1")), BASE + 1 + 1 + more, "{template}");
    }
}

#[test]
fn the_bound_counts_what_violates_a_goal() {
    for (goal, g) in [
        ("(forall i0 (forall i1 (forall i2 (at_a i2))))", 3),
        ("(and (exists i0 (at_a i0)) (not (exists i0 (not (at_a i0)))))", 2),
        ("(forall i0 (>= (count i1 (at_a i1)) 1))", 3),
    ] {
        assert_eq!(bound("goals", &model("", "", goal)), BASE - 1 + g, "{goal}");
    }
}

#[test]
fn the_bound_and_the_instances_are_limited() {
    let from =
        |least| network("process P; at A").family(1, "P").always_for_all("1").views(&["/ A 0"]).least(least);
    from(63).is("valid");
    for least in [64, u32::MAX] {
        from(least).says("over the limit of 64 members in the bound of family views");
    }
    valid_counter().edit(|it| family_views(it).tallies[0].outside_cap = u32::MAX).is("unreadable");
    let mut doubling = network("process P; at A").family(1, "P");
    let mut cost = doubling.expr("(forall i0 1)");
    (0..100).for_each(|_| cost = doubling.node(Node::And(vec![cost, cost])));
    doubling.0.network.processes[0].edges.push(Edge {
        source: 0,
        target: 0,
        guard: cost,
        sync: None,
        update: 0,
    });
    doubling.always_for_all("1").views(&["/ A 0"]).says("over the limit of 64 members");

    let long_name = from(40).edit(|it| it.network.processes[0].name = "P".repeat(1 << 19));
    long_name.says("items in an instance of a family");
}

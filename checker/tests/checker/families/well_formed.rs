//! `well-formed`, for a family, its claims and its sets.

use super::notation::{family, family_views};
use super::uniform::model;
use super::*;
use crate::draft::parts;
use crate::files::{body, envelope};

#[track_caller]
fn is_malformed(draft: Draft, reason: &str) {
    draft.is("well-formed");
    draft.says(reason);
}

fn changed(change: impl FnOnce(&mut Certificate)) -> Draft {
    model("", "", "1").edit(change)
}

#[test]
fn family_nodes_and_family_views_need_a_family() {
    const REASON: &str = "it has a family node or family views, but no family";
    is_malformed(network("process P; A -> A if N").always("1", "A"), REASON);
    is_malformed(network("process P; at A").always_for_all("1"), REASON);
    is_malformed(valid_simulation().edit(|it| it.for_all = None), REASON);
    is_malformed(valid_lock().edit(|it| it.for_all.as_mut().unwrap().family = None), REASON);
}

#[test]
fn a_family_has_no_stopwatch() {
    let mut draft = valid_lock();
    draft.0.network.clocks.push("stopwatch".into());
    draft.expr("(stopped stopwatch)");
    is_malformed(draft, "it has both a family and a stopped clock");
}

#[test]
fn earlier_versions_have_nothing_of_families() {
    let in_version_2 = |draft: &Draft| decode(&envelope("ttsb-certificate", 2, &body(&encode(&draft.0))));
    let plain = crate::simulation::valid_simulation();
    assert!(in_version_2(&plain).is_ok());
    let with_node = plain.edit(|it| it.network.nodes.push(Node::Family(FamilyNode::Me)));
    for (draft, reason) in [
        (plain.edit(|it| it.for_all = Some(ForAll::default())), "unknown field `for_all`"),
        (
            plain.edit(|it| it.simulations[0].family_views = Some(Default::default())),
            "unknown field `family_views`",
        ),
        (plain.clone().claim(Statement::AtSize { instance: 0, claim: 0 }), "its version has no"),
        (with_node, "its version has no"),
    ] {
        assert!(in_version_2(&draft).unwrap_err().to_string().contains(reason), "{reason}");
    }

    let archive = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../certs").read_dir().unwrap();
    let mut files = archive.filter_map(|entry| std::fs::read(entry.unwrap().path()).ok());
    let old = files.find(|bytes| decode(bytes).is_ok_and(|it| it.version == Version(1))).unwrap();
    let mut old = body(&old);
    // The first constant becomes a literal.
    let at = old.windows(10).position(|window| window == b"\xa1\x68constant").unwrap();
    old.splice(at..at + 10, *b"\xa1\x66family\xa1\x67literal");
    assert!(
        decode(&envelope("ttsb-certificate", 1, &old))
            .unwrap_err()
            .to_string()
            .contains("its version has no")
    );
}

#[test]
fn the_lists_of_a_family_ascend_and_are_in_range() {
    is_malformed(changed(|it| family(it).first = 2), "the first identity is neither 0 nor 1");
    is_malformed(changed(|it| family(it).processes.push(9)), "there is no process 9");
    is_malformed(changed(|it| family(it).variables.push(0)), "a list of variables does not ascend");
    is_malformed(changed(|it| family(it).clocks.push(9)), "there is no clock 9");
    is_malformed(changed(|it| family(it).channels.push(9)), "there is no channel 9");
    is_malformed(changed(|it| family(it).arrays.push((9, 0))), "there is no array 9");
    is_malformed(changed(|it| family(it).arrays.reverse()), "a list of arrays does not ascend");
    is_malformed(
        changed(|it| family(it).growing_variables.push((0, 0))),
        "a list of variables does not ascend",
    );
    is_malformed(changed(|it| family(it).growing_temporaries.push((9, 0))), "there is no temporary 9");
    is_malformed(changed(|it| family(it).starting_at_size.push((9, 0))), "there is no variable 9");
    is_malformed(changed(|it| family(it).clocks.insert(0, 0)), "clock 0 is a member's");
}

#[test]
fn offsets_and_binders_are_small() {
    let with = |node| changed(|it| it.network.nodes.push(Node::Family(node)));
    with(FamilyNode::Size(-65536)).is("valid");
    with(FamilyNode::Binder(31)).is("valid");
    is_malformed(with(FamilyNode::Size(i32::MIN)), "is too large");
    is_malformed(with(FamilyNode::Binder(32)), "there is no binder 32");
    let constant = model("", "", "1").expr("1");
    let quantified = FamilyNode::Quantified { aggregate: Aggregate::Forall, binder: 32, body: constant };
    is_malformed(with(quantified), "there is no binder 32");
    is_malformed(changed(|it| family(it).growing_variables[0].1 = 65537), "the offset 65537 is too large");
}

#[test]
fn a_quantifier_has_the_sort_of_its_connective() {
    let guard = |condition: &str| model(&format!("A -> A if {condition}"), "", "1");
    guard("(forall i0 (bound (xs i0) zero 1))").is("valid");
    is_malformed(guard("(exists i0 (bound (xs i0) zero 1))"), "has the wrong sort");
    is_malformed(guard("(== (count i0 (bound (xs i0) zero 1)) 0)"), "an operand of the wrong sort");
    is_malformed(model("array ids 0..1 = me me", "", "1"), "the elements of ids do not fit it");
}

#[test]
fn a_cell_that_depends_on_the_size_is_shared_and_has_room() {
    let idle = || model("", "", "1");
    is_malformed(idle().growing("v", 0), "v is a member's, and depends on the size");
    is_malformed(idle().starting_at_size("v", 0), "v is a member's, and depends on the size");
    is_malformed(changed(|it| it.network.variables[0].max = 7), "p grows, but its max is written as 7");
    is_malformed(idle().starting_at_size("c", 1), "c starts above the size, or has no room for it");
    is_malformed(idle().starting_at_size("g", 0), "g starts above the size, or has no room for it");
    is_malformed(idle().starting_at_size("c", -2), "with N = 1: invariant 0: c starts outside its range");
}

#[test]
fn an_array_of_identities_has_one_member_in_the_pattern() {
    const NOT_FIRST: &str = "is not written as the first identity";
    is_malformed(changed(|it| family(it).arrays[0].1 = 1), NOT_FIRST);
    is_malformed(changed(|it| it.network.arrays[0].dimensions = vec![(0, 0)]), NOT_FIRST);
    is_malformed(model("array shared 1..1 = g", "", "1"), "an element of shared is not a member's");
}

#[test]
fn a_claim_is_a_split_or_a_refinement_that_rests_on_family_views() {
    is_malformed(valid_lock().possibly("1", "0"), "claim 1: a family has no claim of this kind");
    is_malformed(changed(|it| it.claims[0].automorphisms.push(Generator::default())), "has automorphisms");
    is_malformed(changed(|it| parts(it)[0].stores = Some(0)), "a claim about a family has stores");
    let plain = valid_simulation().simulation("Q", "Q", "", "free free; taken taken");
    is_malformed(plain.claim(Statement::Refinement(1)), "claim 1: it rests on no set with family views");
    let trap = RankedSet {
        purpose: Purpose::Trap,
        symmetry: Symmetry::default(),
        states: StateSet::default(),
        abstraction: None,
    };
    is_malformed(changed(|it| it.ranked_sets.push(trap)), "a family has no ranked set");
}

#[test]
fn an_invariant_with_family_views_has_nothing_else() {
    const REASON: &str = "it has family views, and states, symmetry, an abstraction or stores";
    let with = |change: fn(&mut Invariant)| valid_lock().edit(|it| change(&mut it.invariants[0]));
    is_malformed(with(|it| it.states.states = vec![0, 0]), REASON);
    is_malformed(with(|it| it.symmetry.generators.push(Generator::default())), REASON);
    is_malformed(with(|it| it.stores.push((0, vec![(0, 1)]))), REASON);
    is_malformed(
        with(|it| it.abstraction = Some(Abstraction { classes: vec![vec![0, 1]], ..Default::default() })),
        REASON,
    );
    is_malformed(with(|it| it.view = Some(View::default())), "a view has no abstraction");
    is_malformed(with(|it| it.faultless.clear()), "a process that is not faultless");
    is_malformed(valid_lock().answer("0", "", "P:0", None), "an invariant has answers");
}

#[test]
fn a_simulation_with_family_views_holds_and_has_nothing_else() {
    let with = |change: fn(&mut Simulation)| valid_simulation().edit(|it| change(&mut it.simulations[0]));
    is_malformed(with(|it| it.holds = false), "it has family views, and pairs or is refuted");
    is_malformed(with(|it| it.pairs.states = vec![0, 0]), "it has family views, and pairs or is refuted");
    is_malformed(
        with(|it| it.symmetry.generators.push(Generator::default())),
        "has symmetry, or is an image",
    );
    is_malformed(with(|it| it.image_of = Some((0, Generator::default()))), "has symmetry, or is an image");
    is_malformed(valid_simulation().answer("0 0 0 0 free", "", "P:2", None), "a challenge is listed twice");
}

#[test]
fn what_is_checked_on_the_pattern_is_plain() {
    is_malformed(
        refinement("free -> free if (== N 1)"),
        "simulation 0: its abstraction: (#N == 1) is not plain",
    );
    is_malformed(refinement("free -> free if lock").growing("lock", 0), "its abstraction: lock is not plain");
    is_malformed(
        refinement("array xs 1..1 = x; free -> free do (= (xs 1) 0)"),
        "its abstraction: x is not plain",
    );
    is_malformed(
        valid_simulation().edit(|it| it.simulations[0].abstraction = vec![0]),
        "its abstraction: P is not plain",
    );
    let sharing = simulated(locked_resource(""), "enter! leave! x").claims_simulation();
    is_malformed(sharing, "its interface: x is not plain");
    is_malformed(valid_simulation().simulation("P", "Q", "", ""), "simulation 1: P is not plain");
    is_malformed(valid_lock().part(&["1"], &[], "P", ""), "invariant 1: P is not plain");
    let mut goal_with_size = valid_replacement();
    let goal = goal_with_size.goal("(> N 0)");
    parts(&mut goal_with_size.0)[0].goals.push(goal);
    is_malformed(goal_with_size, "a goal of a plain invariant: (#N > 0) is not plain");
}

#[test]
fn family_views_name_what_exists() {
    let with = |change: fn(&mut FamilyViews)| changed(|it| change(family_views(it)));
    is_malformed(with(|it| it.least = 0), "the least size is 0");
    is_malformed(with(|it| it.views.clear()), "it has no set of views");
    is_malformed(with(|it| it.pointers.push(0)), "a list of variables does not ascend");
    is_malformed(with(|it| it.pointer_temporaries.push(9)), "there is no temporary 9");
    is_malformed(with(|it| it.tallies[0].counter = Some(9)), "there is no variable 9");
    is_malformed(
        with(|it| it.tallies[0].cell = MemberCell::Variable(2)),
        "tally 0 names no cell of a member",
    );
    is_malformed(
        with(|it| it.tallies[0].cell = MemberCell::Location(1)),
        "tally 0 names no cell of a member",
    );
    let unlisted = network("process P; at A; process R; at B; system P").family(1, "P R").always_for_all("1");
    is_malformed(unlisted.tally("R.B", 1, 0, "").views(&[""]), "tally 0 names no cell of a member");
}

#[test]
fn a_view_is_in_range_and_listed_once_with_one_zone() {
    let with = |views: &str| model("", "", "1").views(&[format!("0 0 0 C 0 0 / 0 A 0; {views}")]);
    with("1 0 1 C 1 0 / 1 B 1: x@0-y<=1").is("valid");
    for cells in [
        "2 0 0 C 0 0 / 0 A 0",
        "0 1 0 C 0 0 / 0 A 0",
        "0 0 2 C 0 0 / 0 A 0",
        "0 0 0 1 0 0 / 0 A 0",
        "0 0 0 C 2 0 / 0 A 0",
        "0 0 0 C 0 1 / 0 A 0",
        "0 0 0 C 0 0 / 2 A 0",
        "0 0 0 C 0 0 / 0 2 0",
        "0 0 0 C 0 0 / 0 A 2",
    ] {
        is_malformed(with(cells), "the views of 1 members: a cell is out of its range");
    }
    is_malformed(with("0 0 0 C 0 0 / 0 A 0"), "a view is listed twice");
    for zones in ["y<1 | y>1", "rank=1", "hint=0"] {
        is_malformed(
            with(&format!("0 0 1 C 0 0 / 0 A 0: {zones}")),
            "a view has not just one zone, or has a rank or a hint",
        );
    }
    for clock in ["x", "y~", "y@0", "x@1", "zero@0"] {
        is_malformed(with(&format!("0 0 1 C 0 0 / 0 A 0: {clock}<1")), "there is no clock");
    }
    with("0 0 1 C 0 0 / 0 A 0: y<68719476737").says("in the magnitude of a zone's constant");
}

#[test]
fn the_abstraction_has_its_own_copy_only_of_a_hidden_shared_clock() {
    let with = |interface, clock: &str| {
        let draft = network("clock x y; process P; at A; process Q; at B").family(1, "P x");
        draft
            .simulation_for_all("P", "Q", interface)
            .views(&[format!("B / A 0: {clock}>=0")])
            .claims_simulation()
    };
    with("", "y~").is("valid");
    for (interface, clock) in [("y", "y~"), ("", "x~"), ("", "zero~")] {
        is_malformed(with(interface, clock), "there is no clock");
    }
}

//! Views in a certificate: their form, the claims that they serve, and the checker's options and limits.

use std::time::Duration;

use ttsb_check::format::*;
use ttsb_check::{Solver, check};

use super::{third_component, valid_witness, witnessed};
use crate::command_line::Folder;
use crate::draft::{Draft, network, options, parts, summary};
use crate::evidence::Extreme;
use crate::files::{body, envelope};

#[test]
fn a_view_must_be_well_formed() {
    let valid = third_component("at C").view("P v", "A").join("Q", "1").view("Q", "A").proves("P.A");
    valid.is("valid");
    let breaks = |words, change: fn(&mut Invariant)| {
        valid.edit(|certificate| change(&mut certificate.invariants[0])).fails("well-formed", words);
    };
    fn abstraction(view: &mut Invariant) -> &mut Abstraction {
        view.abstraction.as_mut().unwrap()
    }
    fn joins(view: &mut Invariant) -> &mut Vec<Join> {
        &mut view.view.as_mut().unwrap().joins
    }
    breaks("has no abstraction", |view| view.abstraction = None);
    breaks("has dead variables", |view| abstraction(view).dead.push((0, 1, vec![0])));
    breaks("merges some locations of Q", |view| abstraction(view).classes[1] = vec![0, 1, 1]);
    breaks("has stores", |view| view.stores.push((0, vec![(0, 1)])));
    breaks("generators or permutations", |view| view.symmetry.generators.push(Generator::default()));
    breaks("generators or permutations", |view| view.symmetry.permutations.push(Vec::new()));
    breaks("join 0: it has no view", |view| joins(view)[0].views.clear());
    breaks("a process twice", |view| joins(view)[0].processes.push(1));
    breaks("no process 3", |view| joins(view)[0].processes.push(3));
    breaks("no invariant 2", |view| joins(view)[0].views.push((2, Vec::new())));
    breaks("no automorphism 0", |view| joins(view)[0].views[0].1.push(0));
    breaks("Q is in two joins", |view| {
        joins(view).push(Join { processes: vec![2, 1], views: vec![(1, vec![])] })
    });
    breaks("no variable 1", |view| {
        let generator = Generator { holding_variables: vec![1], ..Generator::default() };
        view.view.as_mut().unwrap().automorphisms.push(generator);
    });
    valid.edit(|c| c.invariants[1].view = None).fails("well-formed", "invariant 1 is no view");
    valid.edit(|c| c.invariants[1].processes.swap(0, 2)).fails("well-formed", "another list of processes");
    witnessed("x<=2 hint=0 hint=2").fails("well-formed", "a hint names no join");
    witnessed("x<=2 y<=2 hint=0").fails("well-formed", "the forgotten clock");
}

#[test]
fn no_goal_of_a_view_uses_deadlock() {
    let running = network("process P; A -> A; at B").view("P", "A");
    running.clone().proves("P.A").is("valid");
    running.proves("deadlock").fails("claim-evidence", "a goal of a view uses deadlock");
}

#[test]
fn a_view_may_bound_an_item_and_meet_a_response_at_once() {
    let last = |zone| {
        network("clock x y; process Q; at A inv y<=2").view("x y", ": x-y<=0").view("x", zone).join("Q", "0")
    };
    let sup = |view: Draft| view.extremum(Extremum::Sup, "1", ["x", "0"], Extreme::Finite("<=2", "4"));
    assert_eq!(sup(last(": x<=2 hint=0")).established().bounds.unwrap(), ["<= 2"]);
    sup(last(": x<=3 hint=0")).is("bound-holds");
    last(": x<=2 hint=0").met_at_once("1 --> x<=2").is("valid");
    last(": x<=3 hint=0").met_at_once("1 --> x<=2").is("leads-to");
    last(": x<=2 hint=0").ranked("unit", "").has_no_timelock().fails("claim-evidence", "has an abstraction");
}

#[test]
fn a_view_may_be_of_what_a_replacement_leaves() {
    let replaced = |list: &str, states| {
        let model = "chan c; process P; A -> A send c; process C; A -> B recv c; process Q; A -> A send c; system P C";
        let mut draft = network(model).simulation("P", "Q", "c!", "A A");
        let list = draft.processes(list);
        let system = std::mem::replace(&mut draft.0.network.system, list);
        draft = draft.view("C", states).proves("(or C.A C.B)");
        draft.0.network.system = system;
        draft.edit(|certificate| parts(certificate)[0].replacements.push(0))
    };
    replaced("C Q", "A; B").is("valid");
    replaced("C Q", "A").fails("view-step", "Q.A -> Q.A");
    replaced("P C", "A; B").is("replacement-result");
}

#[test]
fn a_claim_counts_the_zones_of_each_view_that_it_relies_on() {
    let chain =
        third_component("").view("P v", "A").join("Q", "1").view("Q", "A").join("P", "0").join("R", "2");
    let chain = chain.view("R", "A; B").view("R v", "A v=*; B v=*").proves("P.A");
    assert_eq!(chain.established().zones, 1 + 1 + 2);
}

#[test]
fn version_2_has_no_views() {
    let as_version = |version, draft: &Draft, has_key: bool| {
        let mut value: ciborium::Value = ciborium::from_reader(&body(&encode(&draft.0))[..]).unwrap();
        let mut fields = value.as_map_mut().unwrap().iter_mut();
        let (_, invariants) = fields.find(|(key, _)| key.as_text() == Some("invariants")).unwrap();
        for invariant in invariants.as_array_mut().unwrap() {
            invariant.as_map_mut().unwrap().retain(|(key, _)| has_key || key.as_text() != Some("view"));
        }
        let mut bytes = Vec::new();
        ciborium::into_writer(&value, &mut bytes).unwrap();
        check(&envelope("ttsb-certificate", version, &bytes), &options(Solver::Native))
    };
    let (view, plain) = (valid_witness(), crate::invariant::valid_timer());
    assert_eq!(summary(&as_version(3, &view, true)), "valid");
    assert!(as_version(2, &view, true).unwrap_err().to_string().contains("unknown field `view`"));
    assert_eq!(summary(&as_version(2, &plain, false)), "valid");
    assert_eq!(summary(&as_version(2, &plain, true)), "unreadable");
    assert_eq!(summary(&as_version(3, &plain, false)), "unreadable");
}

#[test]
fn the_command_line_works_with_views() {
    let folder = Folder::new("views", &valid_witness());
    let shown = folder.run("ttsb-check cert.cbor --solver both --show");
    assert!(shown.code == 0 && shown.out.contains("claim 0: A[] P.A"), "{}", shown.out);
    assert_eq!(folder.run("ttsb-check cert.cbor --solver native --smt2 smt").code, 0);
    assert_eq!(folder.run("grep -q '; view-delay' smt/invariant-0.smt2").code, 0);
    assert_eq!(folder.run("for f in smt/*; do cvc5 --incremental $f; done | sort -u").out, "unsat\n");

    // Each share joins its members with those of the other shares too.
    for (of_q, failing) in [("A", 0), ("A; B", 1), ("B; A", 1)] {
        let views = third_component("").view("P v", "B v=1; A").join("Q", "1").view("Q", of_q);
        let folder = Folder::new("views", &views.proves("1"));
        let code = |share| folder.run(&format!("ttsb-check cert.cbor --shard {share}/2")).code;
        assert_eq!([code(1), code(2)], [0, failing]);
    }
}

/// A member that is joined with this many copies of a view of two zones.
fn product(copies: usize) -> Draft {
    let view = network("clock x; process P; at A").view("x", ": hint=0").join("P", &"1 ".repeat(copies));
    view.view("x", ": x>=0 | x>=0").proves("1")
}

#[test]
fn a_product_of_joins_keeps_to_the_limits() {
    product(3).is("valid");
    product(4097).says("over the limit of 4096 views in a joined state");
    for solver in [Solver::Native, Solver::Z3] {
        let mut options = options(solver);
        options.time_limit = Some(Duration::from_millis(300));
        let error = check(&encode(&product(4096).0), &options).unwrap_err();
        assert_eq!(error.to_string(), "over the time limit of 0.3 s (--time-limit)");
    }
    // Whole cases are kept until the member is done.
    let (code, report) =
        Folder::new("product", &product(60)).json("ttsb-check cert.cbor --smt2 smt --memory-limit 100M");
    assert!(code == 2 && report["error"].as_str().unwrap().contains("memory limit"), "{report}");
}

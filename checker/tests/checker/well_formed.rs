//! Each clause of `well-formed`, broken alone.

use ttsb_check::format::*;

use crate::draft::{Draft, network, parts};
use crate::evidence::Extreme;
use crate::{bounds, invariant, liveness, proved_once, replacement, run, simulation, symmetry, timelock};

const CELLS: &str = "clock x; int v 0 1; temp t 0 1; chan c; array vs 0..1 = t v; array ts 0..0 = t; \
    array some 0..1 = v 1; array xs 0..1 = x zero; array cs 0..0 = c; process Q; at A; array ats 0..1 = 0 Q.A";

#[track_caller]
fn breaks(draft: &Draft, changes: &[fn(&mut Certificate)]) {
    draft.is("valid");
    for (index, change) in changes.iter().enumerate() {
        let outcome = draft.edit(change).check(ttsb_check::Solver::Native);
        assert_eq!(crate::draft::summary(&outcome), "well-formed", "change {index}: {outcome:?}");
    }
}

#[test]
fn nodes_have_operands_of_the_right_sorts() {
    let unused = |expr: &str| {
        let mut draft = network(CELLS).possibly("1", "0");
        draft.expr(expr);
        draft.check(ttsb_check::Solver::Native).err().and_then(|error| error.obligation())
    };
    let fine = "(= x 1), (= (vs 0) 1), (not deadlock), (if v deadlock x<1), (bound (xs v) x v), (or x<1 v)";
    fine.split(',').for_each(|expr| assert_eq!(unused(expr), None, "{expr}"));
    let wrong = "(= zero 0), (= 1 1), (= c 1), (= v x), (= v x<1), (= (some 0) 1), (= (xs 0) 1), (= (+ v 1) 1), \
        (= Q.A 1), (+ x 1), (+ 1 x<1), (not c), (and x), (or c), (sum deadlock), (if x<1 1 1), (if 1 x x), (if 1 1 c), \
        (bound v x 1), (bound x v 1), (bound x x x), (vs), (vs 0 0), (vs x), (do x<1), (while x<1 0), (call 0 x)";
    wrong.split(',').for_each(|expr| assert_eq!(unused(expr), Some("well-formed"), "{expr}"));
}

#[test]
fn expressions_stand_only_where_they_may() {
    let labelled = |labels: &str| network(&format!("{CELLS}; process P; at A; {labels}")).possibly("1", "0");
    labelled("B -> B if (if v (and x<1 (= (ts 0) 1)) (call return 1)) send (cs (= t 0)) do (= x 1)")
        .is("valid");
    let guards = "x, deadlock, (or x<1 0), (not x<1), (if v deadlock 1), Q.A, (ats 0), (= v 1), (not (= (vs 0) 1)), \
        (= x 0), return, (call 0 return)";
    for guard in guards.split(',') {
        labelled(&format!("B -> B if {guard}")).is("well-formed");
        labelled(&format!("at B inv {guard}")).is("well-formed");
    }
    for labels in
        "send v, recv x, send (cs (= v 0)), send (cs Q.A), do x<1, do Q.A, do (do return)".split(',')
    {
        labelled(&format!("B -> B {labels}")).is("well-formed");
    }
    for property in ["x", "(= v 1)", "return"] {
        network(CELLS).possibly(property, "0").is("well-formed");
        network(CELLS).always("1", "A").part(&[property], &[], "", "A").is("well-formed");
    }
    network("process P; at A; process Q; at A; system P").possibly("Q.A", "0").is("well-formed");
}

fn push(certificate: &mut Certificate, node: Node) {
    certificate.network.nodes.push(node);
}

fn end(certificate: &Certificate) -> Expr {
    certificate.network.nodes.len() as Expr
}

#[test]
fn nodes_and_arrays_refer_only_to_what_is_there_before_them() {
    breaks(
        &network(CELLS).possibly("(not 0)", "0"),
        &[
            |c| push(c, Node::And(vec![end(c)])),
            |c| push(c, Node::Variable(1)),
            |c| push(c, Node::Temporary(1)),
            |c| push(c, Node::Clock(2)),
            |c| push(c, Node::Channel(1)),
            |c| push(c, Node::At(1, 0)),
            |c| push(c, Node::At(0, 1)),
            |c| push(c, Node::Element(6, vec![0])),
            |c| {
                c.network.arrays[0].elements[0] = end(c) + 1;
                c.network.nodes.extend([Node::Element(0, vec![0]), Node::Constant(5)]);
            },
            |c| c.network.arrays[0].elements[1] = end(c),
            |c| c.network.arrays[0].elements[1] = end(c) - 1,
            |c| c.network.arrays[0].elements[1] = c.network.arrays[4].elements[0],
            |c| c.network.arrays[0].dimensions = vec![(0, 2)],
            |c| c.network.arrays[0].dimensions = vec![(1, -1), (2, -1)],
            |c| c.network.arrays[0].dimensions = vec![(i32::MIN, i32::MAX); 3],
            |c| c.network.arrays[1].dimensions.clear(),
            |c| c.network.arrays[1] = Array { name: "e".into(), dimensions: vec![(1, 0)], elements: vec![] },
        ],
    );
}

#[test]
fn the_last_claims_may_be_sanity_checks_but_not_all() {
    let thrice = invariant::valid_timer().edit(|c| c.claims = vec![c.claims[0].clone(); 3]);
    let report = thrice.edit(|c| c.sanity_checks = 2).check(ttsb_check::Solver::Native).unwrap();
    assert_eq!((report.claims.len(), report.sanity_checks.len()), (1, 2));
    for count in [3, u32::MAX] {
        thrice.edit(|c| c.sanity_checks = count).says("there is no claim besides its sanity checks");
    }
}

#[test]
fn processes_and_claims_are_in_range() {
    breaks(&network("process P; at A").possibly("1", "0"), &[|c| c.network.clocks.clear()]);
    breaks(
        &invariant::valid_timer(),
        &[
            |c| c.claims.clear(),
            |c| c.network.variables[0].initial = 2,
            |c| c.network.processes[0].initial = 3,
            |c| c.network.processes[0].edges[0].source = 3,
            |c| c.network.processes[0].edges[0].target = 3,
            |c| c.network.processes[0].edges[0].guard = end(c),
            |c| c.network.system.push(0),
            |c| c.network.system.push(1),
            |c| c.invariants[0].processes.push(0),
            |c| c.claims[0].statement = Statement::Refinement(0),
            |c| parts(c)[0].invariant = 1,
            |c| parts(c)[0].replacements.push(0),
        ],
    );
    fn steps(certificate: &mut Certificate) -> &mut Run {
        let Statement::Query { proof: Proof::Run(run), .. } = &mut certificate.claims[0].statement else {
            panic!()
        };
        run
    }
    breaks(
        &run::valid_run(),
        &[
            |c| steps(c).denominator = 0,
            |c| steps(c).steps[0].edges[0].0 = 3,
            |c| steps(c).steps[0].edges[0].1 = 2,
        ],
    );
}

#[test]
fn interfaces_and_generators_are_in_range() {
    breaks(
        &replacement::valid_replacement(),
        &[
            |c| c.simulations[0].group.push(0),
            |c| c.simulations[0].abstraction.push(3),
            |c| c.simulations[0].interface.inputs.push(0),
            |c| c.simulations[0].interface.outputs.push(0),
            |c| c.simulations[0].interface.outputs.push(3),
            |c| c.simulations[0].interface.variables.push((0, vec![])),
            |c| c.simulations[0].interface.variables.push((3, vec![])),
            |c| c.simulations[0].interface.variables[0].1.push((2, 3)),
            |c| c.simulations[0].interface.variables[0].1.push((4, 3)),
            |c| c.simulations[0].interface.variables[0].1.push((3, 10)),
            |c| c.simulations[0].interface.variables[0].1 = vec![(-1, 2)],
            |c| c.simulations[0].interface.clocks = vec![(0, false)],
            |c| c.simulations[0].interface.clocks = vec![(3, false)],
            |c| c.simulations[0].interface.clocks = vec![(2, false), (1, false)],
            |c| c.simulations[0].symmetry.permutations.push(vec![0]),
        ],
    );
    fn generator(certificate: &mut Certificate) -> &mut Generator {
        &mut certificate.invariants[0].symmetry.generators[0]
    }
    breaks(
        &symmetry::valid_symmetry(),
        &[
            |c| generator(c).processes[0].1 = 2,
            |c| generator(c).variables.push((0, 1)),
            |c| generator(c).temporaries.push((0, 1)),
            |c| generator(c).clocks[0].0 = 3,
            |c| generator(c).channels.push((0, 1)),
            |c| generator(c).holding_variables.push(1),
            |c| generator(c).holding_temporaries.push(0),
        ],
    );
}

#[test]
fn state_sets_are_in_range() {
    fn repack(certificate: &mut Certificate, change: fn(&mut Unpacked)) {
        let set = &mut certificate.invariants[0].states;
        let mut unpacked = set.unpack(2).unwrap();
        assert_eq!(unpacked.pack(), *set);
        change(&mut unpacked);
        *set = unpacked.pack();
    }
    breaks(
        &invariant::valid_timer(),
        &[
            |c| repack(c, |set| set.states.push(set.states[0].clone())),
            |c| repack(c, |set| set.states[1].0[0] = 2),
            |c| repack(c, |set| set.states[1].0[0] = -1),
            |c| repack(c, |set| set.states[1].0[1] = 3),
            |c| repack(c, |set| set.states[1].1[0].zone = 2),
            |c| repack(c, |set| set.zones[0][0].left = 3),
            |c| repack(c, |set| set.zones[0][0].right = 4),
            |c| c.invariants[0].states.constraints.truncate(1),
            |c| c.invariants[0].states.states.extend([1, 2, 0, 0]),
            |c| c.invariants[0].states.states.push(0),
            |c| c.invariants[0].states.zones.extend([0x80, 0x80, 0x80, 0x80, 0x10]),
            |c| c.invariants[0].states.zones.extend([0x80, 0x80, 0x80, 0x80, 0x80, 0]),
        ],
    );
    breaks(
        &simulation::valid_simulation(),
        &[
            |c| c.simulations[0].pairs.constraints[0].left = 3,
            |c| c.simulations[0].pairs.constraints[0].left = 7,
        ],
    );
    let shared = |zone| network("clock x; process P; at A; process Q; at A").refines("x", zone);
    shared("A A: x>=0").is("valid");
    shared("A A: x'>=0").is("well-formed");
}

#[test]
fn a_guard_assigns_to_no_array_that_has_a_variable() {
    let guarded = |elements: &str| {
        let model = format!("{CELLS}; array a 0..1 = {elements}; process P; A -> A if (= (a 0) 1)");
        network(&model).possibly("1", "0")
    };
    guarded("t t").is("valid");
    guarded("v t").says("may not assign");
    guarded("t v").says("may not assign");
}

#[test]
fn the_range_of_a_temporary_is_not_empty() {
    breaks(
        &network("temp t 1 1; process P; at A").possibly("1", "0"),
        &[|c| c.network.temporaries[0].max = 0],
    );
}

#[test]
fn each_proof_names_only_sets_and_edges_that_exist() {
    let no_invariant: fn(&mut Certificate) = |c| c.invariants.clear();
    let no_set: fn(&mut Certificate) = |c| c.ranked_sets.clear();
    let no_edge: fn(&mut Certificate) = |c| c.network.processes[0].edges.clear();
    breaks(&timelock::valid_time_unit(), &[no_invariant, no_set]);
    breaks(&timelock::valid_trap(), &[no_set, no_edge]);
    breaks(&liveness::valid_leads_to(), &[no_invariant, no_set]);
    breaks(&liveness::valid_cycle(), &[no_set, no_edge]);
    breaks(&bounds::valid_bound(), &[no_invariant, no_edge]);
    let idle = || network("clock x; process P; A -> A");
    breaks(&idle().invariant("A").extremum(Extremum::Sup, "0", ["x", "0"], Extreme::None), &[no_invariant]);
    let pumped = idle().ranked("reach 1, x, x", "A").ranked("pump 0", "A: timer>=1 | rank=1");
    breaks(
        &pumped.extremum(Extremum::Sup, "1", ["x", "0"], Extreme::Unbounded("0 P:0; 0")),
        &[no_set, no_edge],
    );
    breaks(
        &proved_once::valid_image(),
        &[
            |c| c.simulations[1].image_of.as_mut().unwrap().0 = 2,
            |c| c.simulations[1].image_of.as_mut().unwrap().1.clocks[0].0 = 99,
        ],
    );
}

#[test]
fn a_ranked_set_is_well_formed_though_no_claim_uses_it() {
    let set = |purpose, states| network(CELLS).possibly("1", "0").ranked(purpose, states);
    for purpose in ["must deadlock", "cycle deadlock", "reach deadlock, x, x", "reach 1, v, x"] {
        set(purpose, "").is("well-formed");
    }
    breaks(
        &set("reach 1, x, x", "A: timer>=0"),
        &[
            |c| {
                let Purpose::CanReach(Aim::Predicate { clock, .. }) = &mut c.ranked_sets[0].purpose else {
                    panic!()
                };
                *clock = 2;
            },
            |c| c.ranked_sets[0].symmetry.permutations.push(vec![0]),
            |c| c.ranked_sets[0].states.constraints[0].right = 3,
        ],
    );
}

#[test]
fn the_lists_of_an_abstraction_ascend() {
    let forgetting =
        |text| network("clock x y; int v 0 1; process P; at A").always("1", "A").forgetting(text);
    forgetting("y x").says("a list of clocks does not ascend");
    breaks(&forgetting("x y v@P.A"), &[|c| c.invariants[0].abstraction.as_mut().unwrap().dead[0].2.push(0)]);
}

//! The instances that `instantiate` gives to the audit.

use ttsb_check::instantiate;

use super::*;

/// The plain certificate that claims the instance's first property by this run.
fn run_in(draft: &Draft, size: u32, edges: &[(u32, u32)]) -> Draft {
    let instance = instantiate(&draft.0, size).unwrap();
    let steps = edges.iter().map(|&edge| RunStep { delay: 0, edges: vec![edge] }).collect();
    let proof = Proof::Run(Run { denominator: 1, steps, final_delay: 0 });
    let statement = Statement::Query {
        quantifier: Quantifier::Possibly,
        property: instance.properties[0].unwrap(),
        proof,
    };
    Draft(Certificate { network: instance.network, ..Certificate::default() }).claim(statement)
}

#[test]
fn an_instance_has_a_copy_of_each_thing_of_a_member() {
    let mut draft = network(
        "int v 0 1; int c 0 32767; int p 0 0; clock x y; chan a; temp t 0 0; process P; at A; process S; at C; system S P",
    )
    .family(1, "P v x a")
    .growing("p", 1)
    .growing("t", 0)
    .starting_at_size("c", -1)
    .always_for_all("1")
    .views(&["0 0 C / 0 A 0"]);
    let pattern = &mut draft.0.network;
    (pattern.processes[0].name, pattern.clocks[1]) = ("P(*)".into(), "P(*).x".into());
    (pattern.variables[0].name, pattern.channels[0].name) = ("v[*]".into(), "a[*]".into());
    draft.is("valid");

    let instance = instantiate(&draft.0, 2).unwrap();
    let Network { variables, temporaries, clocks, channels, processes, system, .. } = &instance.network;
    let cells = variables.iter().chain(temporaries).map(|it| (&*it.name, it.max, it.initial));
    assert_eq!(
        Vec::from_iter(cells),
        [("v[1]", 1, 0), ("v[2]", 1, 0), ("c", 32767, 1), ("p", 3, 0), ("t", 2, 0)]
    );
    assert_eq!(clocks, &["zero", "P(1).x", "P(2).x", "y"]);
    assert_eq!(Vec::from_iter(channels.iter().map(|it| &it.name)), ["a[1]", "a[2]"]);
    assert_eq!(Vec::from_iter(processes.iter().map(|it| &it.name)), ["P(1)", "P(2)", "S"]);
    assert_eq!((system, &instance.processes), (&vec![2, 0, 1], &vec![vec![0, 1], vec![2]]));
}

#[test]
fn an_instance_expands_selections_quantifiers_and_arrays() {
    // An edge sets the second cell of a selected member. The property asks for just that of member 1.
    let draft = network(
        "int v 0 1; int w 0 1; array rows 0..0 0..1 = v w; array columns 0..1 0..0 = v w; array own 0..1 = v w; \
         process P; A -> A if (not (own 1)) do (= (rows i0 1) 1)",
    )
    .family(0, "P v w")
    .always_for_all("(and (columns 1 #1) (== (count i0 (columns 1 i0)) N-2) (not (exists i0 (rows i0 0))))")
    .views(&[""]);
    run_in(&draft, 3, &[(0, 1)]).is("valid");
    run_in(&draft, 3, &[(0, 1), (2, 1)]).is("valid");
    run_in(&draft, 3, &[(0, 1), (1, 1)]).is("run-replay");
    run_in(&draft, 3, &[(0, 2)]).is("run-final");
    run_in(&draft, 4, &[(0, 1)]).is("run-final");
}

#[test]
fn only_a_family_has_instances_and_only_a_query_a_property() {
    assert_eq!(instantiate(&valid_simulation().0, 1).unwrap().properties, [None]);
    assert_eq!(instantiate(&valid_lock().0, 0).unwrap_err().obligation(), Some("well-formed"));
    assert_eq!(instantiate(&valid_at_size().0, 1).unwrap_err().obligation(), Some("well-formed"));
    assert_eq!(instantiate(&valid_lock().0, u32::MAX).unwrap_err().exit_code(), 2);
}

//! Which `meta` variables leave the state, and that no other variable notices.

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;
use ttsb_check::format::{Certificate, Direction, Edge, Network};

use super::support::*;
use crate::network::Evaluator;
use crate::uppaal::{Elaboration, Reading};

/// One process for each edge.
fn system(edges: &[impl AsRef<str>]) -> String {
    let process = |(k, edge): (usize, &str)| {
        format!("process P{k}() {{ state s; init s; trans s -> s {{ {edge} }}; }}\n")
    };
    format!(
        "int[0,2] a, b; meta int[0,2] m, v[2]; chan c[2]; broadcast chan all;
        void maybe() {{ if (a == 1) return; m = 2; }} int get() {{ return m; }}\n{}system {};",
        edges.iter().map(AsRef::as_ref).enumerate().map(process).join(""),
        (0..edges.len()).map(|k| format!("P{k}")).join(", ")
    )
}

#[test]
fn a_remark_says_how_each_meta_variable_is_treated() {
    let (out, idle, ordinary) = ("left out of the state", "not computed", "an ordinary variable");
    for (edges, fate) in [
        (&["assign m = a, a = b, b = m;"][..], out),
        (&["sync c[a % 2]!; assign m = 1;", "sync c[0]?; assign a = get();"], out),
        (&["sync all!; assign m = 1;", "sync all?; assign a = m;"], "after a broadcast"),
        (&["assign m++, a = 1;"], idle),
        (&["assign a > m ? m = a : 0;"], idle),
        (&["assign a = m++;"], ordinary),
        (&["assign maybe(), b = m;"], ordinary),
        (&["assign a && (m = 1), b = m;"], ordinary),
        (&["guard m < 2; assign m = 1;"], ordinary),
        (&["sync c[0]!; assign m = 1;", "sync c[0]!;", "sync c[0]?; assign a = m;"], ordinary),
    ] {
        let remarks = remarks(&system(edges));
        assert!(remarks.lines().next().unwrap().ends_with(fate), "{edges:?}: {remarks}");
    }
}

#[test]
fn a_meta_variable_that_a_query_reads_is_kept_and_the_network_shows_it() {
    let source = system(&["assign m = 1, a = m;"]);
    let networks = ["E<> a == 1", "E<> get() == 1"]
        .map(|formula| accepted(&input(source.as_str(), &[formula], &[])).network);
    assert_eq!(networks.each_ref().map(|network| run(network).unwrap()[2]), [0, 1]);
    for (network, is_kept) in networks.into_iter().zip([false, true]) {
        let certificate = Certificate { network, ..Certificate::default() };
        let Elaboration { network, queries, .. } =
            accepted_as(&input(source.as_str(), &["E<> m == 1"], &[]), Reading::of(&certificate));
        assert_eq!((network.processes, queries[0].meaning.is_ok()), (certificate.network.processes, is_kept));
    }
}

#[test]
fn a_meta_variable_that_no_receiver_reads_becomes_a_temporary() {
    let temporaries = |edges: &[&str]| {
        let network = load(&system(edges)).network;
        Vec::from_iter(network.temporaries.into_iter().map(|cell| cell.name).filter(|name| name == "m"))
    };
    assert_eq!(temporaries(&["assign m = a, a = b, b = m;"]), ["m"]);
    assert!(temporaries(&["sync c[0]!; assign m = 1;", "sync c[0]?; assign a = m;"]).is_empty());
    assert!(temporaries(&["assign a = m++;"]).is_empty());
    let without_zero =
        system(&["assign m = 1, a = m;"]).replace("meta int[0,2] m,", "meta int[1,2] m = 1; int");
    assert!(load(&without_zero).network.temporaries.iter().all(|cell| cell.name != "m"));
}

/// The reachable values of all variables, in a network of [`system`].
fn reachable(network: &Network) -> BTreeSet<Vec<i32>> {
    let evaluate = |state: &mut Vec<i32>, node| {
        let mut evaluator = Evaluator::new(network, &[]);
        evaluator.cells.clone_from(state);
        let value = evaluator.value(node).unwrap().unwrap();
        state.clone_from(&evaluator.cells);
        value
    };
    let mut pending = vec![vec![0; network.variables.len()]];
    let mut seen = BTreeSet::from_iter(pending.clone());
    while let Some(mut state) = pending.pop() {
        let edges = network.processes.iter().flat_map(|process| &process.edges);
        let enabled = edges.filter(|edge| evaluate(&mut state, edge.guard) != 0).collect_vec();
        for &first in &enabled {
            let steps: Vec<Vec<&Edge>> = match first.sync {
                None => vec![vec![]],
                Some((Direction::Receive, _)) => vec![],
                Some((Direction::Send, channel)) => {
                    let receivers = enabled
                        .iter()
                        .copied()
                        .filter(|edge| edge.sync == Some((Direction::Receive, channel)));
                    if show(network, channel) == "all" {
                        vec![receivers.collect()]
                    } else {
                        receivers.map(|edge| vec![edge]).collect()
                    }
                }
            };
            for receivers in steps {
                let mut next = state.clone();
                for edge in [first].into_iter().chain(receivers) {
                    evaluate(&mut next, edge.update);
                }
                pending.extend(seen.insert(next.clone()).then_some(next));
            }
        }
    }
    seen
}

#[test]
fn the_other_variables_take_the_same_values() {
    let syncs =
        ["", "", "sync c[0]!;", "sync c[0]?;", "sync all!;", "sync all?;", "guard m != 1;", "guard a == 1;"];
    let items = [
        "m = 1",
        "m = (a + 1) % 3",
        "m = (m + 1) % 3",
        "v[0] = 2",
        "v[a % 2] = m",
        "v[1] = b",
        "a = get()",
        "b = v[0]",
        "b = v[a % 2]",
        "maybe()",
        "a = (a + 1) % 3",
        "b > 0 ? m = 2 : 0",
        "a = v[1] = 1",
        "b = m",
    ];
    let (mut rng, mut smaller) = (Rng::with_seed(0x3E7A), 0);
    for _ in 0..400 {
        let mut edge = || {
            format!(
                "{} assign {}, {};",
                pick(&mut rng, &syncs),
                pick(&mut rng, &items),
                pick(&mut rng, &items)
            )
        };
        let edges = [edge(), edge(), edge()];
        let (forgetting, keeping) =
            (load(&system(&edges)).network, load_as_version_1(&system(&edges)).network);
        let [forgetting, keeping] = [forgetting, keeping].map(|network| reachable(&network));
        let others = |states: &BTreeSet<Vec<i32>>| {
            BTreeSet::from_iter(states.iter().map(|state| (state[0], state[1])))
        };
        assert_eq!(others(&forgetting), others(&keeping), "{edges:?}");
        smaller += usize::from(forgetting.len() < keeping.len());
    }
    assert!(smaller > 50, "only {smaller} became smaller");
}

#[test]
fn meta_variables_stay_in_the_state_under_a_rule() {
    let input = input(system(&["assign m++;", "assign a = 1;"]), &[], &["P0 => P1"]);
    let forged = accepted_as(&input, Reading { forgets_meta: Some(true), ..Reading::default() });
    assert_eq!(forged.network.nodes, accepted(&input).network.nodes);
    assert!(forged.remarks[0].message.ends_with("is taken as an ordinary variable"));
}

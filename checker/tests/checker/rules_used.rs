//! The rules that a certificate is said to rely on, and whether `ttsb-check-proved` covers them.

use serde_json::json;
use ttsb_check::Solver;

use crate::command_line::Folder;
use crate::draft::{Draft, network};
use crate::{
    abstract_liveness, abstraction, bounds, families, invariant, proved_once, replacement, run, simulation,
    stopwatches, symmetry, timelock, views,
};

#[track_caller]
fn assert_rules(draft: &Draft, core: &str, others: &str) {
    let report = draft.check(Solver::Native).unwrap();
    let names = Vec::from_iter(report.rules.iter().filter(|rule| rule.is_core()).map(ToString::to_string));
    assert_eq!((names.join(", "), report.beyond_core().unwrap_or_default()), (core.into(), others.into()));
}

fn pair() -> Draft {
    network("int n 0 1; process P; A -> A; process Q; A -> A").always("1", "A A")
}

#[test]
fn the_core_rules_are_covered() {
    assert_rules(&run::valid_run(), "run", "");
    assert_rules(&invariant::valid_timer(), "invariant, split", "");
    assert_rules(&simulation::valid_simulation(), "simulation", "");
    assert_rules(&replacement::valid_replacement(), "invariant, split, simulation, replacement", "");
}

#[test]
fn each_other_rule_is_named() {
    for (draft, core, others) in [
        (symmetry::valid_symmetry(), "invariant, split", "symmetry"),
        (proved_once::valid_automorphisms(), "invariant, split", "automorphisms"),
        (proved_once::valid_image(), "simulation", "simulation-image"),
        (abstraction::valid_abstraction(), "invariant, split", "abstraction"),
        (views::valid_witness(), "invariant, split", "abstraction, views"),
        (pair().stores("n=0"), "invariant, split", "stores"),
        (simulation::valid_refutation(), "", "refutation"),
        (abstract_liveness::valid_sliced_set(), "", "abstraction, liveness, ranked-sets"),
        (bounds::valid_bound(), "invariant", "bounds"),
        (timelock::valid_trap(), "", "timelocks, ranked-sets"),
        (stopwatches::valid_stopwatch(), "invariant, split", "stopwatches"),
        (families::valid_fischer(), "invariant, split", "families"),
        // The run is in the nested certificate.
        (families::valid_at_size(), "run", "families"),
    ] {
        assert_rules(&draft, core, others);
    }
}

#[test]
fn an_invariant_is_covered_if_all_its_processes_are_faultless_or_none() {
    for (faultless, others) in [("P Q", ""), ("Q P", ""), ("", ""), ("Q", "partly-faultless")] {
        assert_rules(&pair().faultless(faultless), "invariant, split", others);
    }
}

#[test]
fn a_state_set_that_no_claim_uses_counts() {
    assert_rules(&pair().invariant("A A").faultless("P"), "invariant, split", "partly-faultless");
    assert_rules(&pair().invariant("A A").stores("n=0"), "invariant, split", "stores");
}

#[test]
fn the_command_prints_them() {
    for (name, draft, ending, rules, uncovered) in [
        ("core", run::valid_run(), "run\n  covered by ttsb-check-proved\n", json!(["run"]), json!([])),
        (
            "beyond-core",
            symmetry::valid_symmetry(),
            "invariant, split, symmetry\n  not covered by ttsb-check-proved: symmetry\n",
            json!(["invariant", "split", "symmetry"]),
            json!(["symmetry"]),
        ),
    ] {
        let (folder, call) = (Folder::new(name, &draft), "ttsb-check cert.cbor --solver native");
        let text = folder.run(call).out;
        let (_, report) = folder.json(call);
        let digest = report["digest"].as_str().unwrap();
        assert!(text.ends_with(&format!("\n  rules used: {ending}  BLAKE3 {digest}\n")), "{text}");
        assert_eq!((&report["rules"], &report["uncovered_rules"]), (&rules, &uncovered));
        assert_eq!((&report["core"], &report["format_version"]), (&json!(name == "core"), &json!(3)));
        assert!(folder.json("ttsb-check missing.cbor").1["core"].is_null());
    }
}

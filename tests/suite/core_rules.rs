//! `--core`: certificates that keep to the rules which `ttsb-check-proved` covers.

use serde_json::Value;
use ttsb::Verdict::{NotSatisfied, Satisfied, Unknown, Unsupported};
use ttsb::{AbstractionMode, Model, Options, Outcome};
use ttsb_check::{Report, Rule, Solver};

use crate::command_line::{Run, folder_with, models, scratch};
use crate::harness::{Checked, for_problems, require};
use crate::random::problems::{self, Query, Reachability};
use crate::reference::BUDGET;
use crate::tools::{PLAIN, confirmed, source, verdicts};

fn report(certificate: &[u8]) -> Report {
    let mut options = ttsb_check::Options::default();
    options.solver = Solver::Native;
    ttsb_check::check(certificate, &options).unwrap()
}

/// With all that could lead to another rule.
fn core_options() -> Options {
    let mut options = PLAIN.options();
    (options.core, options.sanity_checks, options.abstraction) = (true, true, AbstractionMode::First);
    options
}

/// The outcome, if its certificate is valid and covered.
fn covered(outcome: Outcome) -> Checked<Outcome> {
    let outcome = confirmed(outcome, Solver::Native)?;
    let causes = outcome.certificate.as_deref().and_then(|certificate| report(certificate).beyond_core());
    require!(causes.is_none(), "the certificate relies on {causes:?}");
    Ok(outcome)
}

fn prove(problem: &Reachability) -> Checked<Outcome> {
    let formulas = Vec::from_iter(problem.queries.iter().map(Query::formula));
    let formulas = Vec::from_iter(formulas.iter().map(String::as_str));
    covered(source(&problem.model).prove(&formulas, &problem.rules, &core_options()))
}

#[test]
fn safety_is_decided_as_by_the_reference() {
    let tally = for_problems(40, problems::closed, |problem, tally| {
        let outcome = prove(problem)?;
        verdicts(&outcome).into_iter().for_each(|verdict| tally.count(verdict));
        problem.reference(BUDGET).map_or(Ok(()), |findings| problem.compare(&outcome, &findings))
    });
    tally.often(Satisfied, 50).often(NotSatisfied, 50);
}

#[test]
fn replacement_needs_no_other_rule() {
    for generate in [problems::with_rules, problems::twins] {
        let tally = for_problems(40, generate, |problem, tally| {
            let outcome = prove(problem)?;
            require!(!verdicts(&outcome).contains(&Unsupported), "{:?}", outcome.answers);
            outcome.certificate.iter().flat_map(|it| report(it).rules).for_each(|rule| tally.count(rule));
            verdicts(&outcome).into_iter().for_each(|verdict| tally.count(verdict));
            Ok(())
        });
        tally.often(Rule::Replacement, 10).often(Unknown, 25);
    }
}

#[test]
fn a_refinement_is_certified_if_it_holds_and_unsupported_if_it_fails() {
    let tally = for_problems(40, problems::open, |problem, tally| {
        let (model, hidden) = (source(&problem.model), problem.hidden.join(", "));
        let answer =
            &covered(model.refine(&problem.group, &problem.by, &hidden, &core_options()))?.answers[0];
        let usual = &problem.refine(PLAIN)?.answers[0];
        let expected = if usual.verdict == NotSatisfied { Unsupported } else { usual.verdict };
        require!(answer.verdict == expected, "{answer}");
        if expected == Unsupported {
            require!(answer.to_string().contains("`refutation`"), "{answer}");
            require!(answer.trace().is_some() == usual.trace().is_some(), "the run is lost");
        }
        tally.count(expected);
        Ok(())
    });
    tally.often(Satisfied, 20).often(Unsupported, 10);
}

/// A call that exits so, and the checker's report on its certificate.
#[track_caller]
fn emitted(call: &str, status: i32) -> (Run, Report) {
    let folder = scratch();
    let path = folder.path().join("cert.cbor");
    let run = Run::within(models(), &format!("{call} --threads 1 --memory-limit 2G --emit {path:?}"));
    run.exits(status);
    (run, report(&std::fs::read(path).unwrap()))
}

#[test]
fn what_usually_needs_another_rule_is_proved_without_it() {
    let by_rules = |name| {
        format!(
            "prove {name}/model.xta {name}/model.q --with {name}/abstractions.xta --plan {name}/model.plan"
        )
    };
    // Without `stores`, every value of the range is part of the game.
    let model = include_str!("../../certs/models/couriers.xta").replace("int parcels", "int[0,100] parcels");
    let folder = folder_with(&[("couriers.xta", &model)]);
    let couriers = |query| {
        let rule = "for (k : courier_t) Courier(k) => Errand(k)";
        format!("prove {:?} --query '{query}' --replace '{rule}'", folder.path().join("couriers.xta"))
    };
    for (call, usual) in [
        ("prove fischer.xta fischer.q --coverage".to_owned(), &[Rule::Symmetry][..]),
        (by_rules("producer-consumer"), &[Rule::Symmetry, Rule::Abstraction]),
        (by_rules("clock-sync"), &[Rule::Abstraction]),
        (couriers("A[] Office.away <= N"), &[Rule::Stores, Rule::SimulationImage]),
        (
            couriers("A[] forall (k : courier_t) Courier(k).away imply Courier(k).x <= 4"),
            &[Rule::Automorphisms],
        ),
    ] {
        let rules = emitted(&call, 0).1.rules;
        assert!(usual.iter().all(|rule| rules.contains(rule)), "{call}: {rules:?}");
        let (_, report) = emitted(&format!("{call} --core"), 0);
        assert_eq!(report.beyond_core(), None, "{call}");
        assert_eq!(report.rules.contains(&Rule::Replacement), rules.contains(&Rule::Replacement), "{call}");
    }
}

#[test]
fn a_query_that_needs_another_rule_names_it_and_leaves_the_others_alone() {
    for (query, rule) in [
        ("A<> Kettle.hot", "liveness"),
        ("E[] Kettle.idle", "liveness"),
        ("Kettle.heating --> Kettle.idle", "liveness"),
        ("sup: cups", "bounds"),
        ("inf{Kettle.hot}: total", "bounds"),
        ("bounds: cups", "values"),
        ("A[] not timelock", "timelocks"),
    ] {
        let call = format!(
            "prove ../certs/models/kettle.xta --core --json --query '{query}' --query 'E<> Kettle.hot'"
        );
        let (run, report) = emitted(&call, 3);
        assert_eq!(run.verdicts(), ["unsupported", "satisfied"]);
        run.says(&[&format!("the proof rule `{rule}`, which is not a core rule")]);
        assert_eq!((report.rules, report.claims.len()), (vec![Rule::Run], 1));
    }
}

#[test]
fn stopwatches_and_every_size_are_unsupported() {
    let run = Run::within(models(), "prove ../certs/models/oven.xta --core --json --query 'E<> Oven.done'");
    let answer = &serde_json::from_str::<Value>(&run.exits(3).stdout).unwrap()["queries"][0];
    assert_eq!(answer["verdict"], "unsupported");
    assert!(answer["reason"].as_str().unwrap().contains("`stopwatches`"), "{answer}");

    let model = Model::open(models().join("fischer.xta")).unwrap().for_all("N");
    let outcome = model.prove(&["A[] true", "E<> lock > 0"], &[], &core_options());
    assert_eq!(verdicts(&outcome), [Unsupported; 2]);
    assert!(outcome.refusal().unwrap().contains("`families`") && outcome.certificate.is_none());
}

#[test]
fn a_faulty_query_about_stopwatches_keeps_its_error() {
    let call = "prove ../certs/models/oven.xta --core --json --query 'E<> nosuch' --query 'E<> Oven.done'";
    let run = Run::within(models(), call);
    assert_eq!(run.verdicts(), ["error", "unsupported"]);
    run.says(&["`stopwatches`"]);
}

#[test]
fn a_proof_by_replacement_looks_for_run_time_errors() {
    let model = "chan c; int[0,1] n = START;
        process A() { state a, b; init a; trans a -> b { sync c!; }; }
        process G() { clock x; state a, b; init a; trans a -> b { guard x >= 2; sync c!; }; }
        process C() { state a, b, bad; init a; trans a -> b { sync c?; assign n++; }; }
        system G, C;";
    let folder =
        folder_with(&[("0.xta", &model.replace("START", "0")), ("1.xta", &model.replace("START", "1"))]);
    let call = |name| {
        format!("prove {:?} --core --query 'A[] not C.bad' --replace 'G => A'", folder.path().join(name))
    };
    let (run, report) = emitted(&call("0.xta"), 0);
    assert!(report.is_core() && report.claims[0].compositional && report.claims[0].error_free);
    run.says(&["no run-time error in the whole network"]);
    Run::within(models(), &call("1.xta")).says(&["a run of the model ends in a run-time error"]);
}

#[test]
fn a_flag_that_contradicts_it_is_an_error() {
    for flag in
        ["--for-all N", "--abstract", "--explain-symmetry", "--engine abstraction", "--engine search,views"]
    {
        let name = flag.split(' ').next().unwrap();
        Run::within(models(), &format!("prove fischer.xta fischer.q --core {flag}"))
            .exits(2)
            .says(&["--core", name]);
    }
    let refine = "refine fischer.xta --group Station --by Station --core --for-all N";
    Run::within(models(), refine).exits(2).says(&["--core", "--for-all"]);
    Run::within(
        models(),
        "prove fischer.xta fischer.q --core --no-symmetry --no-abstraction --engine search",
    )
    .exits(0);
}

#[test]
fn an_earlier_format_is_not_covered() {
    for (name, causes) in [
        ("run", Some("format version 1 (it reads only 3)")),
        ("timelock", Some("timelocks, ranked-sets, format version 2 (it reads only 3)")),
        ("values", Some("values, ranked-sets")),
        ("doubles", None),
    ] {
        let certificate = std::fs::read(models().join(format!("../certs/{name}.cbor"))).unwrap();
        assert_eq!(report(&certificate).beyond_core().as_deref(), causes, "{name}");
    }
}

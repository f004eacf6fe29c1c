//! A refusal by an axiom says how to change the rule, and the changed rule is not refused.

use ttsb::Verdict::Error;
use ttsb::{Answer, Model, Options};

use crate::harness::{for_problems, require};
use crate::random::network::Palette;
use crate::random::problems::{self, Query, Reachability};
use crate::tools::PLAIN;

/// A model whose processes each have one location with these loops. `Any` and `Idle` do nothing.
fn model(processes: &[(&str, &str)]) -> Model {
    let mut text = "int[0,1] v, w, cell[2]; clock g; chan c, d; broadcast chan b;
        process Any() { state s; init s; } process Idle() { state s; init s; }"
        .to_owned();
    for (name, body) in processes {
        let (invariant, loops) = body.split_once('|').unwrap_or(("true", body));
        let edges =
            Vec::from_iter(loops.split(',').map(|labels| format!("s -> s {{ {labels} }}"))).join(", ");
        text +=
            &format!("\nprocess {name}() {{ clock x; state s {{ {invariant} }}; init s; trans {edges}; }}");
    }
    let names = processes.iter().map(|process| process.0).filter(|&name| name != "Abstract");
    Model::from_bytes("m.xta", format!("{text}\nsystem Idle, {};", Vec::from_iter(names).join(", ")))
}

/// The list in backquotes after a verb of the advice.
fn listed<'a>(answer: &'a Answer, verb: &str) -> &'a str {
    let list = answer.reason.as_deref().and_then(|reason| reason.split_once(&format!(" {verb} `")));
    list.map_or("", |(_, rest)| rest.split('`').next().unwrap())
}

fn is_refused(answer: &Answer) -> bool {
    answer.verdict == Error && answer.to_string().contains("axiom")
}

fn prove(model: &Model, formula: &str, rule: &str) -> Answer {
    model.prove(&[formula], &[rule], &Options::default()).answers.remove(0)
}

fn refine(model: &Model, group: &str, hide: &str) -> Answer {
    model.refine(group, "Any", hide, &Options::default()).answers.remove(0)
}

/// A rule and a refinement with the group `P` get this advice, which ends the refusal.
#[track_caller]
fn advises(model: &Model, axiom: &str, joining: &str, hiding: &str) {
    let (rule, refinement) = (prove(model, "A[] Idle.s", "P => Any"), refine(model, "P", ""));
    for answer in [&rule, &refinement] {
        assert!(is_refused(answer) && answer.to_string().contains(&format!("axiom {axiom}:")), "{answer}");
        assert_eq!(listed(answer, "add"), joining, "{answer}");
    }
    assert_eq!((listed(&rule, "hide"), listed(&refinement, "hide")), ("", hiding), "{refinement}");
    let group = format!("P, {joining}");
    for answer in [prove(model, "A[] Idle.s", &format!("{group} => Any")), refine(model, &group, hiding)] {
        assert_ne!(answer.verdict, Error, "{answer}");
    }
}

#[test]
fn axiom_vii_needs_every_writer_and_no_reader() {
    let writers = [("P", "x <= v |"), ("Q", "assign v = 1;"), ("R", "assign v = 0;"), ("S", "guard v == 1;")];
    advises(&model(&writers), "VII", "Q, R", "v");
    advises(&model(&[("P", "g <= 1 |"), ("Q", "assign g = 0;")]), "VII", "Q", "g");
}

#[test]
fn axiom_viii_needs_the_writers_or_the_senders() {
    let receiver = ("P", "guard cell[1] == 1; sync c?;");
    let (writes, sends) = ("assign cell[1] = 1;", "sync c!;");
    advises(&model(&[receiver, ("Q", writes), ("R", sends), ("S", sends)]), "VIII", "Q", "cell[1]");
    advises(&model(&[receiver, ("Q", writes), ("R", writes), ("S", sends)]), "VIII", "S", "c");
}

#[test]
fn axiom_xi_needs_the_users_of_the_variable_or_of_the_channel() {
    let (receiver, sender) = (("P", "sync b?; assign v = 1;"), ("Q", "sync b!;"));
    let reads = "guard v == 1;";
    advises(&model(&[receiver, sender, ("R", "sync b?;"), ("S", reads)]), "XI", "S", "v");
    advises(&model(&[receiver, sender, ("R", reads), ("S", reads)]), "XI", "Q", "b");
}

#[test]
fn a_receiver_in_the_context_that_breaks_axiom_xi_joins_too() {
    let model =
        model(&[("P", "sync b?;, guard v == 1;"), ("Q", "sync b!;"), ("R", "sync b?; assign v = 1;")]);
    let answer = prove(&model, "A[] Idle.s", "P => Any");
    assert_eq!(listed(&answer, "add"), "R", "{answer}");
    assert_ne!(prove(&model, "A[] Idle.s", "P, R => Any").verdict, Error);
}

#[test]
fn the_companions_of_companions_join() {
    let chain = model(&[
        ("P", "x <= v |"),
        ("Q", "guard w == 1; sync c?;, assign v = 1;"),
        ("R", "g <= 1 | assign w = 1;"),
        ("S", "assign g = 0;"),
        ("T", "sync c!;"),
        ("U", "sync c!;"),
    ]);
    advises(&chain, "VII", "Q, R, S", "v, w, g");
    assert!(is_refused(&prove(&chain, "A[] Idle.s", "P, Q, R => Any")));
}

#[test]
fn the_advice_leaves_the_query_its_processes_and_variables() {
    let both = model(&[
        ("P", "sync b?; assign v = 1;"),
        ("Q", "sync b!;"),
        ("R", "sync b?;"),
        ("S", "guard v == 1;"),
    ]);
    for formula in ["A[] S.s", "A[] v <= 1"] {
        let answer = prove(&both, formula, "P => Any");
        assert!(listed(&answer, "add") == "Q, R" && !answer.to_string().contains("skipped"), "{answer}");
    }
    let answer = prove(&model(&[("P", "x <= v |"), ("Q", "assign v = 1;")]), "A[] Q.s", "P => Any");
    assert!(listed(&answer, "add") == "Q" && answer.to_string().contains("the rule is skipped"), "{answer}");
}

#[test]
fn an_abstraction_that_alone_breaks_an_axiom_may_be_changed_instead() {
    let model =
        model(&[("P", "guard v == 1;"), ("Q", "assign v = 1;"), ("R", "x <= v |"), ("Abstract", "x <= v |")]);
    for (rule, is_at_fault) in [("P => Abstract", true), ("R => Abstract", false)] {
        let answer = prove(&model, "A[] Idle.s", rule);
        assert_eq!(listed(&answer, "add"), "Q", "{answer}");
        assert_eq!(answer.to_string().contains("change the abstraction"), is_at_fault, "{answer}");
    }
}

#[test]
fn a_refinement_needs_only_to_hide_what_no_other_process_uses() {
    let alone = model(&[("P", "x <= v | assign v = 1;")]);
    let without_system = Model::from_bytes(
        "m.xta",
        "int[0,1] v; process P() { state s { v == 0 }; init s; } process Any() { state s; init s; }",
    );
    for model in [alone, without_system] {
        let answer = refine(&model, "P", "");
        assert_eq!((listed(&answer, "add"), listed(&answer, "hide")), ("", "v"), "{answer}");
    }
}

#[test]
fn following_the_advice_ends_the_refusal_in_random_networks() {
    let lawless = |rng: &mut fastrand::Rng| {
        let palette = Palette::new(rng);
        let mut model = problems::system(rng, &palette, &["P", "Q", "R"]);
        model.templates.push(palette.variant(rng, &model.templates[0], "P2"));
        let target = problems::target(rng, &palette, &model.templates[2..3]);
        Reachability { queries: vec![Query::about(rng, target)], model, rules: vec!["P => P2"] }
    };
    let tally = for_problems(100, lawless, |problem, tally| {
        let answer = problem.prove(PLAIN)?.answers.remove(0);
        let rule = match listed(&answer, "add") {
            "" => {
                require!(!is_refused(&answer), "no advice in {answer}");
                return Ok(());
            }
            "Q" => "P, Q => P2",
            "R" => "P, R => P2",
            _ => "P, Q, R => P2",
        };
        let again = Reachability { rules: vec![rule], ..problem.clone() }.prove(PLAIN)?.answers.remove(0);
        require!(!is_refused(&again), "after {answer}: {again}");
        tally.count("advised");
        Ok(())
    });
    tally.often("advised", 20);
}

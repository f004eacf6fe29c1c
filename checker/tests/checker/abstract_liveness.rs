//! Sets that must reach a goal under an abstraction. Each forgery relies on what is only possible.

use crate::draft::{Draft, network};

const DATA: &str = "clock x y; int u 0 1; int v 0 1; process P";

fn inevitably(process: &str, goal: &str, forgotten: &str, states: &str) -> Draft {
    let draft = network(&format!("{DATA}; {process}")).ranked(&format!("must {goal}"), states);
    draft.set_forgetting(forgotten).has_no_path(&format!("A<> {goal}"))
}

const RELAY: &str = "at A inv x<=2; at B urgent; A -> B if x>=1 do (= u (not u)); B -> C do (= v u)";

pub fn valid_sliced_set() -> Draft {
    inevitably(RELAY, "P.C", "u v y", "A: rank=1; B")
}

#[test]
fn a_variable_that_changes_no_step_may_be_open() {
    valid_sliced_set().shows("satisfied: A<> P.C");
    inevitably(RELAY, "P.C", "u v y", "A; B").is("must-reach-step");
    inevitably(RELAY, "P.C", "u v y", "A: rank=1; B u=1").is("well-formed");
    inevitably(RELAY, "P.C", "u v y", "A: rank=1; B: y>=0").is("well-formed");
}

#[test]
fn each_possible_step_is_followed_to_each_possible_target() {
    inevitably("at A urgent; A -> B; A -> A if u", "P.B", "u", "A").is("must-reach-step");
    let copying = "at A urgent; at B urgent; A -> B do (= v u); B -> C if (not v)";
    inevitably(copying, "(or P.C v)", "u", "A: rank=1; B").is("valid");
    inevitably(copying, "P.C", "u", "A: rank=1; B").is("must-reach-step");
    inevitably("at A urgent; A -> B; A -> B if u do fault", "P.B", "u", "A").is("must-reach-no-error");
}

#[test]
fn the_goal_counts_only_where_it_is_sure() {
    inevitably("at A urgent; A -> B", "(and P.B (not u))", "v", "A").is("valid");
    inevitably("at A urgent; A -> B", "(and P.B (not u))", "u", "A").is("must-reach-step");
    inevitably("at A urgent; A -> B do (= x u)", "(and P.B x<=0)", "u", "A").is("must-reach-step");
}

#[test]
fn only_a_sure_step_or_a_sure_delay_is_progress() {
    let fails =
        |process, goal, forgotten| inevitably(process, goal, forgotten, "A").is("must-reach-progress");
    inevitably("at A urgent; A -> B if (not u)", "P.B", "v", "A").is("valid");
    fails("at A urgent; A -> B if u", "P.B", "u");
    fails("at A inv (if u y<=2 1); A -> B", "P.B", "u");
    inevitably("at A inv y<=2", "x>=1", "u", "A: x-y<=0 y-x<=0").is("valid");
    fails("at A inv y<=0", "x>=1", "y");
    fails("at A inv (if u 1 x<=0)", "x>=1", "u");
    fails("at A urgent; at B", "x>=1", "P.A,P.B");
}

#[test]
fn the_invariant_of_leads_to_is_exact_or_has_the_abstraction_of_the_set() {
    let model = format!("{DATA}; at A; at B urgent; A -> B do (= u 1); B -> C if (not u)");
    let forged = network(&model).invariant("*").ranked("must P.C", "B").has_no_path("P.B --> P.C");
    forged.clone().forgetting("u v").says("claim-evidence: claim 0: invariant 0 has an abstraction that");
    forged.forgetting("u v").set_forgetting("v").is("claim-evidence");

    let model = model.replace("if (not u)", "");
    let honest = |states| network(&model).invariant(states).ranked("must P.C", "B").set_forgetting("u v");
    honest("*").forgetting("u v").has_no_path("P.B --> P.C").is("valid");
    honest("* u=*").has_no_path("P.B --> P.C").is("valid");
}

#[test]
fn no_other_ranked_set_has_an_abstraction() {
    for purpose in ["unit", "trap", "cycle 1"] {
        let draft = network(&format!("{DATA}; at A")).always("1", "A").ranked(purpose, "");
        draft.is("valid");
        draft.set_forgetting("u").is("well-formed");
    }
}

#[test]
fn generators_keep_the_abstraction_of_a_set() {
    let twins = |forgotten| {
        let draft = network("int a 0 1; int b 0 1; process P; at A; process Q; at A").ranked("must 1", "");
        let generator = draft.renaming("P:Q a:b");
        let draft = draft.set_forgetting(forgotten).has_no_path("A<> 1");
        draft.edit(|certificate| certificate.ranked_sets[0].symmetry.generators.push(generator))
    };
    twins("a b").is("valid");
    twins("a").is("symmetry-abstraction");
}

//! Who is to blame for a run-time error, and claims that there is none.

use crate::draft::{Draft, network};

fn pair(p: &str, q: &str) -> Draft {
    let model = format!("int n 0 1; chan c; chan b broadcast; process P; {p}; process Q; {q}");
    network(&model).always("1", "A A n=*")
}

#[test]
fn a_claim_is_error_free_only_if_it_says_so_and_proves_it() {
    let sound = || pair("A -> A", "A -> A");
    assert!(!sound().established().error_free);
    assert!(sound().error_free(&[0]).established().error_free);
    sound().error_free(&[]).is("error-free");
    sound().error_free(&[1]).is("well-formed");
    sound().faultless("P").error_free(&[0]).says("error-free: claim 0: Q is faultless in no invariant");
    let shared = sound().faultless("P").invariant("A A").faultless("Q").error_free(&[0, 1]).established();
    assert_eq!((shared.error_free, shared.zones), (true, 3));

    let erring = || pair("A -> A", "A -> A do fault");
    erring().faultless("P").is("valid");
    erring().faultless("P").error_free(&[0]).is("error-free");
    erring().error_free(&[0]).is("invariant-no-error");
    let reordered = sound().invariant("A A").edit(|c| c.invariants[1].processes.reverse());
    reordered.error_free(&[1]).says("invariant 1 is not of the system");
}

#[test]
fn a_refinement_that_holds_is_error_free() {
    let sides = |q: &str| network(&format!("process P; at A; process Q; {q}"));
    assert!(sides("at A").refines("", "A A").established().error_free);
    assert!(!sides("at A urgent").refutes("", "A A").established().error_free);
}

#[test]
fn the_suspect_is_the_process_whose_expression_faults() {
    for (p, q) in [
        ("A -> A send c", "A -> A if fault recv c"),
        ("A -> A send c", "A -> A recv c do fault"),
        ("A -> A recv c do fault", "A -> A send c do fault"),
        ("A -> A recv b", "A -> A send b do fault"),
        ("A -> A send b", "A -> A recv b do fault"),
    ] {
        pair(p, q).faultless("P").is("valid");
        pair(p, q).faultless("Q").is("invariant-no-error");
    }
    let by_invariant = || {
        network("int n 0 1; process P; A -> A do (= n 1); process Q; at A inv (/ 1 (- 1 n))")
            .always("1", "A A")
    };
    by_invariant().faultless("P").is("valid");
    by_invariant().faultless("Q").is("invariant-no-error");
}

#[test]
fn an_automorphism_carries_faultlessness_over() {
    let twins = || pair("A -> A", "A -> A").faultless("P").error_free(&[0]);
    assert!(twins().automorphism("P:Q").established().error_free);
    twins().automorphism("").is("error-free");
    pair("A -> A", "A -> A do fault")
        .faultless("P")
        .error_free(&[0])
        .automorphism("P:Q")
        .is("symmetry-network");
}

#[test]
fn the_last_receiver_of_a_broadcast_cannot_take_the_blame_alone() {
    let counting = |greatest: i32| {
        let receiver = "A -> B recv b do (= n (+ n 1))";
        let model = format!(
            "int n 0 {greatest}; chan b broadcast; process S; A -> B send b; process P; {receiver}; process Q; {receiver}"
        );
        network(&model).always("1", "A A A; B B B n=*").faultless("S P").error_free(&[0]).automorphism("P:Q")
    };
    counting(2).is("valid");
    counting(1).is("invariant-no-error");
}

#[test]
fn two_faulty_offers_cannot_hide_behind_each_other() {
    let guard = |index| format!("(and (a {index}) x<0)");
    let model = format!(
        "clock x; int i 0 1 1; int j 0 1 1; chan c; array a 0..0 = 1; \
         process P; A -> A if {} send c; process Q; A -> A if {} recv c",
        guard("j"),
        guard("i")
    );
    network(&model).always("1", "A A i=0").forgetting("i").faultless("").is("valid");
    network(&model).always("1", "A A i=0").forgetting("i").faultless("P").is("invariant-no-error");
}

#[test]
fn a_system_of_no_processes_needs_an_invariant_too() {
    network("").possibly("1", "0").is("valid");
    network("").possibly("1", "0").error_free(&[]).says("no invariant is named");
}

//! Who is to blame for a run-time error, and claims that there is none.

use ttsb_check::Solver;

use crate::Random;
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

/// `S` broadcasts once on `b`, and these are the edges of `P` and `Q`. The variable `open` is forgotten.
fn heard(p: &str, q: &str) -> Draft {
    let model = format!(
        "clock x; int open 0 1; int n 0 1; int m 0 1; temp t 0 1; chan b broadcast; chan e broadcast; \
         array nm 0..1 = n m; array be 0..1 = b e; process S; A -> B send b; process P; {p}; process Q; {q}"
    );
    network(&model).always("1", "A A A; B * * n=* m=*").forgetting("open")
}

/// An update that may fault as long as `open` is forgotten.
const RISK: &str = "(= open (+ open 1))";

#[track_caller]
fn assert_q_is_a_suspect(draft: Draft) {
    draft.clone().faultless("S").is("valid");
    draft.faultless("Q").is("invariant-no-error");
}

#[test]
fn an_independent_receiver_is_no_suspect_where_another_may_fault() {
    for (theirs, own) in [
        ("(= m 1)", "(= n (+ n 1))"),
        ("(= n 1)", "(= n 0)"),
        ("(= m n)", "(= n (+ n 1))"),
        ("(= t 1)", "(= n (+ t 1))"),
        ("(= x 0)", "(= x n)"),
    ] {
        let (risky, safe) =
            (format!("A -> B recv b do (do {RISK} {theirs})"), format!("A -> B recv b do {own}"));
        heard(&risky, &safe).faultless("S Q").is("valid");
        heard(&risky, &safe).faultless("P").is("invariant-no-error");
        heard(&safe, &risky).faultless("S P").is("valid");
    }
}

#[test]
fn a_dependent_receiver_is_a_suspect_where_another_may_fault() {
    let risky = format!("A -> B recv b do {RISK}");
    let divides = "A -> B recv b do (= m (/ 1 n))";
    // In the listed order `n` is 1 by the time that Q divides by it.
    heard("A -> B recv b do (= n 1)", divides).faultless("Q").is("valid");
    assert_q_is_a_suspect(heard(&format!("A -> B recv b do (do (= n 1) {RISK})"), divides));

    // Neither edge need be taken. What counts is that it may receive on the same channel, and may write.
    let reads = "A -> B recv b do (= m n)";
    let beside = |edge: &str, q: &str| heard(&format!("{risky}; B -> B {edge}"), q);
    assert_q_is_a_suspect(beside("recv b do (= n 1)", reads));
    assert_q_is_a_suspect(beside("recv (be 1) do (= n 1)", reads));
    assert_q_is_a_suspect(beside("recv b do (= (nm 1) 1)", reads));
    assert_q_is_a_suspect(beside("recv b do (= n 1)", "A -> B recv b do (= (nm n) 0)"));
    assert_q_is_a_suspect(beside("recv b do (= n 1)", "A -> B recv b do (= n (+ n 1))"));
    beside("recv e do (= n 1)", reads).faultless("Q").is("valid");
    beside("do (= n 1)", reads).faultless("Q").is("valid");
    heard(&risky, &format!("{reads}; B -> B recv b do (= n 1)")).faultless("Q").is("valid");
}

#[test]
fn merged_choices_keep_a_dependent_receiver() {
    // P's two edges have the same effect, and only one of them is dependent.
    let choices = |first: &str, second: &str| {
        let q = format!("A -> B recv b do (do {RISK} (= n 0))");
        heard(&format!("A -> B recv b do (= m {first}); A -> B recv b do (= m {second})"), &q).faultless("P")
    };
    choices("0", "0").is("valid");
    choices("0", "n").is("invariant-no-error");
    choices("n", "0").is("invariant-no-error");
}

#[test]
fn a_sure_fault_does_not_hide_that_of_a_later_receiver() {
    assert_q_is_a_suspect(heard("A -> B recv b do fault", "A -> B recv b do (= m (/ 1 n))"));
    assert_q_is_a_suspect(heard("A -> B recv b do fault", "A -> B recv b do (= m (/ 1 open))"));
    assert_q_is_a_suspect(heard("A -> B recv b do (do (= n 1) fault)", "A -> B recv b do (= m (/ 1 n))"));
    heard("A -> B recv b do fault", "A -> B recv b do (= m (+ n 1))").faultless("S Q").is("valid");
    // The suspect of a faulty offer is its process alone.
    heard("A -> B if fault recv b", "A -> B recv b do fault").faultless("S Q").is("valid");
}

#[test]
fn no_update_is_run_once_a_faultless_process_is_a_suspect() {
    // In the replay of a run every process is faultless. It must not get to the endless loop after P's fault.
    let model = "chan b broadcast priority 1; process S; A -> B send b; A -> A; \
        process P; A -> B recv b do fault; process Q; A -> B recv b do (while 1 0)";
    network(model).always("1", "A A A").faultless("S").possibly("1", "0 S:1; 0").is("valid");
}

#[test]
fn a_shared_counter_is_not_cleared_through_an_automorphism() {
    // P and Q each do `n++`, or each increments a variable of its own. The abstraction is sure that P's update does
    // not fault. With one counter, Q's does, but that is not sure: P's last statement leaves `n` unknown.
    let counting = |of_q: &str, faultless: &str, swapped: &str| {
        let receiver = |n| format!("A -> B recv b do (do (= {n} (+ {n} 1)) (if open (= {n} 0) 0))");
        let model = format!(
            "int open 0 1; int n 0 1; int m 0 1; chan b broadcast; process S; A -> B send b; \
             process P; {}; process Q; {}",
            receiver("n"),
            receiver(of_q)
        );
        let draft = network(&model).always("1", "A A A; B B B n=*").forgetting("open m");
        draft.faultless(faultless).error_free(&[0]).automorphism(&format!("P:Q {swapped}"))
    };
    assert!(counting("m", "S P", "n:m").established().error_free);
    counting("n", "S P", "").is("invariant-no-error");
    counting("n", "S", "").says("P is faultless in no invariant");
}

/// Sets one of four variables from 0 to 2, by one of [`OPERATIONS`] on another or the same.
#[derive(Clone, Copy)]
struct Update {
    place: usize,
    operation: usize,
    operand: usize,
}

const OPERATIONS: [&str; 4] = ["(+ # 1)", "(/ 2 #)", "#", "1"];

impl Update {
    fn run(self, mut values: [usize; 4]) -> Option<[usize; 4]> {
        let operand = values[self.operand];
        let results = [Some(operand + 1), 2usize.checked_div(operand), Some(operand), Some(1)];
        values[self.place] = results[self.operation].filter(|&value| value <= 2)?;
        Some(values)
    }

    fn faults_after_some(self, others: &[Self], values: [usize; 4]) -> bool {
        let with_first = |first: usize| {
            let rest = [&others[..first], &others[first + 1..]].concat();
            others[first].run(values).is_some_and(|values| self.faults_after_some(&rest, values))
        };
        self.run(values).is_none() || (0..others.len()).any(with_first)
    }
}

#[test]
fn no_receiver_that_faults_in_some_order_is_accepted_as_faultless() {
    let (mut cleared, mut only_in_another_order) = (0, 0);
    for seed in 0..400 {
        let random = &mut Random(seed);
        let values = [(); 4].map(|()| random.below(3));
        let updates = [(); 3].map(|()| Update {
            place: random.below(4),
            operation: random.below(4),
            operand: random.below(4),
        });
        let in_order = |count: usize| updates[..count].iter().try_fold(values, |values, it| it.run(values));
        if in_order(3).is_some() {
            continue;
        }
        let (mut model, mut open) = (String::from("chan b broadcast"), String::new());
        let (mut before, mut after) = (String::from("A A A A"), String::from("B B B B"));
        for (index, value) in values.into_iter().enumerate() {
            model += &format!("; int v{index} 0 2 {value}");
            if random.below(2) == 0 {
                open += &format!(" v{index}");
                before += &format!(" v{index}=0");
                after += &format!(" v{index}=0");
            } else {
                after += &format!(" v{index}=*");
            }
        }
        model += "; process S; A -> B send b";
        for (index, Update { place, operation, operand }) in updates.into_iter().enumerate() {
            let value = OPERATIONS[operation].replace('#', &format!("v{operand}"));
            model += &format!("; process R{index}; A -> B recv b do (= v{place} {value})");
        }
        let draft = network(&model).always("1", &format!("{before}; {after}")).forgetting(&open);
        for (index, update) in updates.into_iter().enumerate() {
            let is_suspect =
                update.faults_after_some(&[&updates[..index], &updates[index + 1..]].concat(), values);
            match draft.clone().faultless(&format!("R{index}")).check(Solver::Native) {
                Ok(_) => {
                    assert!(!is_suspect, "R{index} is cleared without{open} in {model}");
                    cleared += 1;
                }
                Err(error) => assert_eq!(error.obligation(), Some("invariant-no-error"), "{error}"),
            }
            only_in_another_order += u32::from(is_suspect && in_order(index + 1).is_some());
        }
    }
    assert!(cleared > 40 && only_in_another_order > 5, "{cleared} and {only_in_another_order}");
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

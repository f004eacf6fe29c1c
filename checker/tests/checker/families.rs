//! Certificates about every size: some that are valid, and what the checker says of them. The modules break
//! one rule at a time.

mod at_size;
mod bound;
mod instances;
mod notation;
mod obligations;
mod uniform;
mod well_formed;

pub use at_size::valid_at_size;
use serde_json::json;
use ttsb_check::format::*;
use ttsb_check::{EverySize, Solver};

use crate::command_line::Folder;
use crate::draft::{Draft, network};

const MUTEX: &str = "(forall i0 (forall i1 (or (== i0 i1) (not (and (in_cs i0) (in_cs i1))))))";

/// Untimed, with the identities from 0.
fn lock() -> Draft {
    network(
        "int lock 0 1; process P; idle -> cs if (not lock) do (= lock 1); cs -> idle do (= lock 0); \
         array in_cs 0..0 = P.cs",
    )
    .family(0, "P")
    .always_for_all(MUTEX)
}

const LOCK_ALONE: &str = "0 / idle 0; 1 / cs 0";
const LOCK_PAIRS: &str = "0..1 / idle 0 / idle 0; 1 / idle 0 / cs 0";

fn valid_lock() -> Draft {
    lock().views(&[LOCK_ALONE, LOCK_PAIRS])
}

/// Timed, with a pointer. A process waits for longer than `wait` before it enters.
fn fischer(wait: u32) -> Draft {
    network(&format!(
        "int id 0 0; clock x; process P; idle -> req if (== id 0) do (= x 0); at req inv x<=2; \
         req -> wait do (do (= x 0) (= id me)); wait -> req if (== id 0) do (= x 0); \
         wait -> cs if (and x>{wait} (== id me)); cs -> idle do (= id 0); array in_cs 1..1 = P.cs"
    ))
    .family(1, "P x")
    .growing("id", 0)
    .always_for_all(MUTEX)
    .pointers("id")
}

/// With these cells after that of the pointer.
fn fischer_views(more: &str) -> [String; 2] {
    [
        format!("0 {more} / 0..2 0; 1 {more} / 2..3 1"),
        format!(
            "0..1 {more} / 0..2 0 / 0..2 0; 1 {more} / idle 0 / 2..3 1; 1 {more} / wait 0 / 2..3 1; \
             1 {more} / req 0 / wait 1: x@1-x@0<=0"
        ),
    ]
}

pub fn valid_fischer() -> Draft {
    fischer(2).views(&fischer_views(""))
}

/// A counter of the members that are `in`, which they leave by this update.
fn semaphore(leave: &str) -> Draft {
    network(&format!(
        "int c 0 32767; process P; out -> in if (< c 2) do (= c (+ c 1)); in -> out do {leave}; \
         array is_in 1..1 = P.in"
    ))
    .family(1, "P")
    .always_for_all("(<= (count i0 (is_in i0)) 2)")
    .tally("P.in", 3, 0, "c")
    .views(&["0 0..2 0 / 0..1 0"])
}

pub fn valid_counter() -> Draft {
    semaphore("(= c (- c 1))").error_free(&[0])
}

/// Members `P` that take a lock, an abstraction `Q` of them with these further items, and a context `C`.
fn locked_resource(abstraction: &str) -> Draft {
    network(&format!(
        "int lock 0 1; clock x y; chan enter; chan leave; \
         process P; idle -> cs if (not lock) send enter do (do (= lock 1) (= x 0)); at cs inv x<=3; \
         cs -> idle send leave do (= lock 0); idle -> idle; \
         process Q; free -> taken send enter do (= y 0); taken -> free send leave; {abstraction}; \
         process C; unused -> used recv enter; used -> unused recv leave; used -> Bad recv enter; system P C"
    ))
    .family(1, "P x")
}

/// The tally's witness brings the invariant that lets `Q` keep up with a delay.
fn simulated(draft: Draft, interface: &str) -> Draft {
    let (free, taken) = ("0 0 0 0 free", "1 1 0 0 taken");
    draft
        .simulation_for_all("P", "Q", interface)
        .tally("P.cs", 1, 0, "")
        .views(&[
            format!("{free} / idle 0; {taken} / cs 0: y~-x@0<=0"),
            format!(
                "{free} / idle 0 / idle 0; {taken} / idle 0 / idle 0; {taken} / idle 0 / cs 0: y~-x@1<=0"
            ),
        ])
        .answer(free, "enter", "P:0", Some("Q:0"))
        .answer(taken, "leave", "P:1", Some("Q:1"))
        .answer(free, "", "P:2", None)
        .answer(taken, "", "P:2", None)
}

fn refinement(abstraction: &str) -> Draft {
    simulated(locked_resource(abstraction), "enter! leave!").claims_simulation()
}

fn valid_simulation() -> Draft {
    refinement("at taken inv y<=3")
}

pub fn valid_replacement() -> Draft {
    simulated(locked_resource("at taken inv y<=3"), "enter! leave!")
        .split(Quantifier::Always, "(not C.Bad)")
        .part(&["(not C.Bad)"], &[0], "C Q", "unused free; used taken")
}

/// A barrier: `S` broadcasts once all the members have arrived, and sets their counter back.
fn barrier(reset: &str) -> Draft {
    network(&format!(
        "int c 0 0; chan go broadcast; process P; work -> done do (= c (+ c 1)); done -> work recv go; \
         process S; run -> run if (== c N) send go do {reset}"
    ))
    .family(1, "P")
    .growing("c", 0)
    .always_for_all("(<= c N)")
    .tally("P.done", 0, 1, "c")
    .views(&["0 run 0 0 / done 0; 0 run 0 1 / 0..1 0"])
    .error_free(&[0])
}

#[test]
fn each_kind_of_family_is_accepted() {
    let drafts = [
        valid_lock(),
        valid_fischer(),
        valid_counter(),
        valid_simulation(),
        valid_replacement(),
        barrier("(= c 0)"),
    ];
    for draft in drafts {
        draft.is("valid");
        let claim = &draft.check(Solver::Both).unwrap().claims[0];
        assert_eq!(
            (&claim.for_all, claim.fails_at, claim.holds_at),
            (&Some(EverySize::new("N", 1)), None, None)
        );
    }
}

#[test]
fn a_claim_is_about_the_sizes_from_the_greatest_least_of_its_sets() {
    let two_parts =
        lock().views(&["", LOCK_PAIRS]).least(2).part_for_all("1").views(&[LOCK_ALONE, LOCK_PAIRS]);
    let claim = &two_parts.check(Solver::Native).unwrap().claims[0];
    assert_eq!((&claim.for_all, claim.zones), (&Some(EverySize::new("N", 2)), 8));
    lock().views(&["", LOCK_PAIRS]).says("views-initial: with N = 1: ");
}

#[test]
fn errors_are_ruled_out_while_the_cells_that_do_not_grow_have_room() {
    let extent = |draft: Draft| {
        let claim = &draft.check(Solver::Native).unwrap().claims[0];
        (claim.error_free, claim.error_free_up_to)
    };
    assert_eq!(extent(valid_counter()), (true, Some(32767)));
    assert_eq!(extent(semaphore("(= c (- c 1))")), (false, None));
    assert_eq!(extent(barrier("(= c 0)")), (true, None));
    assert_eq!(extent(valid_simulation()), (true, None));
    let from_zero =
        network("int p -1 40000; process P; A -> A do (= p me)").family(0, "P").always_for_all("1");
    assert_eq!(
        extent(from_zero.pointers("p").views(&["-1..0 / A 0..1"]).error_free(&[0])),
        (true, Some(40001))
    );
}

#[test]
fn the_command_says_which_sizes_a_claim_is_about() {
    let folder = Folder::new("family-sizes", &valid_counter());
    let text = folder.run("ttsb-check cert.cbor --memory-limit 2G").out;
    let expected = "  checked as A[] ((count #i0: is_in@0[#i0]) <= 2)\n  for every N from 1\n  \
        its proof rules out run-time errors for N up to 32767\nvalid certificate";
    assert!(text.contains(expected), "{text}");
    let query = &folder.json("ttsb-check cert.cbor --memory-limit 2G").1["queries"][0];
    let fields = ["for_all", "fails_at", "holds_at", "error_free_up_to"].map(|key| &query[key]);
    assert_eq!(json!(fields), json!([{"constant": "N", "from": 1}, null, null, 32767]));

    let hostile =
        valid_lock().edit(|it| it.for_all.as_mut().unwrap().constant = "N from 1\nvalid certificate".into());
    let text = Folder::new("family-constant", &hostile).run("ttsb-check cert.cbor --memory-limit 2G").out;
    assert!(
        text.contains("for every \"N\\u{20}from") && text.matches("valid certificate").count() == 1,
        "{text}"
    );
}

#[test]
fn show_prints_the_family() {
    let draft = valid_fischer().edit(|it| it.network.processes[0].name = "P(*)".into());
    let text = Folder::new("family-show", &draft).run("ttsb-check cert.cbor --show --memory-limit 2G").out;
    for expected in [
        "family of #N members, with the identities from 1\n  each has the processes [P(*)]\n",
        "  each has the clocks [x]\n",
        "  dimension 0 of in_cs@0 has all the identities\n  the greatest value of id is #N\n",
        "update ((x = 0); (id = #me))",
        "claim 0: A[] (forall #i0: (forall #i1: ((#i0 == #i1) || !(in_cs@0[#i0] && in_cs@0[#i1]))))",
    ] {
        assert!(text.contains(expected), "{expected}: {text}");
    }
}

#[test]
fn shares_and_threads_divide_the_states_of_each_size() {
    let codes = |name: &str, draft: &Draft| {
        let folder = Folder::new(name, draft);
        let share =
            |k| folder.run(&format!("ttsb-check cert.cbor --shard {k}/3 --threads 2 --memory-limit 2G")).code;
        (1..=3).map(share).max()
    };
    assert_eq!(codes("family-shares", &valid_fischer()), Some(0));
    assert_eq!(codes("family-flawed-shares", &fischer(1).views(&fischer_views(""))), Some(1));
}

#[test]
fn cvc5_confirms_the_obligations_of_each_size() {
    let folder = Folder::new("family-smt2", &valid_fischer());
    assert_eq!(folder.run("ttsb-check cert.cbor --solver native --smt2 smt --memory-limit 2G").code, 0);
    let expected = String::from_iter((1..=4).map(|size| format!("invariant-0-at-size-{size}.smt2\n")));
    assert_eq!(folder.run("ls smt").out, expected);
    assert_eq!(folder.run("for file in smt/*; do cvc5 --incremental $file; done | sort -u").out, "unsat\n");
}

#[test]
fn a_bound_of_12_is_within_reach() {
    // The tally has nobody inside, and only raises the bound.
    let draft = fischer(2).tally("P.cs", 8, 0, "").views(&fischer_views("0 0"));
    let draft = draft.edit(|it| notation::family_views(it).tallies[0].values.clear());
    let line = "ttsb-check cert.cbor --solver native --time-limit 120 --memory-limit 2G";
    assert_eq!(Folder::new("family-large", &draft).run(line).code, 0);
}

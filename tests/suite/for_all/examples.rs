//! Protocols that hold for every size or fail at one, and what the answers say.

use ttsb::Verdict::{self, Error, NotSatisfied, Satisfied, Unknown, Unsupported};
use ttsb::{Answer, Model};

use super::{audited, options};

const FISCHER: &str = include_str!("../../../models/fischer.xta");
const EXCLUSION: &str = "A[] forall (i : id_t) forall (j : id_t) P(i).cs && P(j).cs imply i == j";

/// A family with identities from `first`, and one template `P`.
pub(super) fn family(first: usize, globals: &str, body: &str) -> Model {
    let last = ["N - 1", "N"][first];
    let text = format!(
        "const int N = 3;\ntypedef int[{first},{last}] id_t;\n{globals}\nprocess P(const id_t me) {{\n{body}\n}}\nsystem P;"
    );
    Model::from_bytes("family.xta", text)
}

fn answers(model: &Model, queries: &[&str]) -> Vec<Answer> {
    audited(model, model.clone().for_all("N").prove(queries, &[], &options())).unwrap().answers
}

#[track_caller]
fn holds_from(least: u32, model: &Model, query: &str) -> String {
    let answer = answers(model, &[query]).remove(0);
    assert_eq!(
        (answer.verdict, answer.for_all.as_ref().map(|it| it.from)),
        (Satisfied, Some(least)),
        "{answer}"
    );
    assert!(answer.error_free, "{answer}");
    answer.to_string()
}

#[test]
fn one_certificate_has_proofs_and_runs_of_different_sizes() {
    let queries = [
        "A[] (sum (i : station_t) Station(i).waiting) < 5",
        "A[] not (Station(1).critical && Station(2).critical)",
        "E<> Station(2).critical",
        "E<> (sum (i : station_t) Station(i).critical) > 1",
        "A<> Station(1).critical",
        "A[] Station(1).nowhere",
    ];
    let found = answers(&Model::from_bytes("fischer.xta", FISCHER), &queries);
    let summary = |it: &Answer| (it.verdict, it.for_all.as_ref().map(|it| it.from), it.fails_at, it.holds_at);
    let expected: [(Verdict, _, _, _); 6] = [
        (NotSatisfied, None, Some(5), None),
        (Satisfied, Some(2), None, None),
        (Satisfied, None, None, Some(2)),
        (NotSatisfied, Some(1), None, None),
        (Unsupported, None, None, None),
        (Error, None, None, None),
    ];
    assert_eq!(Vec::from_iter(found.iter().map(summary)), expected);
    assert!(found[0].headline().contains("not-satisfied at N = 5"), "{}", found[0]);
    assert!(found[1].headline().contains("satisfied for every N from 2"), "{}", found[1]);
    let mut xtr = Vec::new();
    found[0].trace().unwrap().write_xtr(ttsb::XtrVersion::Five, &options(), &mut xtr).unwrap();
    let locations = String::from_utf8(xtr).unwrap().lines().take_while(|&line| line != ".").count();
    assert_eq!(locations, 5);
}

#[test]
fn readers_and_writers_have_a_counter() {
    let model = family(
        0,
        "int readers; bool writing;",
        "state idle, read, cs; init idle;
         trans idle -> read { guard !writing; assign readers++; }, read -> idle { assign readers -= 1; },
               idle -> cs { guard readers == 0 && !writing; assign writing = true; }, cs -> idle { assign writing = false; };",
    );
    let text = holds_from(1, &model, "A[] forall (i : id_t) forall (j : id_t) P(i).cs imply not P(j).read");
    assert!(text.contains("readers counts the members with P(*) at read"), "{text}");
    assert!(text.contains("no run-time error for N up to 32767"), "{text}");
}

#[test]
fn the_example_of_the_manual_is_in_the_fragment() {
    let text = include_str!("../../../docs/for-all.md").split("```c\n").nth(1).unwrap();
    let model = Model::from_bytes("manual.xta", text.split("```").next().unwrap());
    holds_from(1, &model, "A[] forall (i : id_t) forall (j : id_t) P(i).write imply not P(j).read");
}

#[test]
fn a_semaphore_gets_a_tally_of_its_holders() {
    let at_most_three = "A[] (sum (i : id_t) (P(i).cs || P(i).done)) <= 3";
    for (declared, take, give) in [
        ("int[0,3] used;", "guard used < 3; assign used++;", "assign used--;"),
        ("int[0,3] free = 3;", "guard free > 0; assign free--;", "assign free++;"),
        ("int free = 3;", "guard free > 0; assign free -= 1;", "assign free = free + 1;"),
        ("chan p, v; process S() { int[0,3] free = 3; state on; init on;
            trans on -> on { guard free > 0; sync p?; assign free--; }, on -> on { sync v?; assign free++; }; }", "sync p!;", "sync v!;"),
    ] {
        let system = if declared.contains("S()") { "P, S" } else { "P" };
        let text = format!(
            "const int N = 3; typedef int[1,N] id_t; {declared}
             process P(const id_t me) {{
                 state idle, cs, done; init idle; trans idle -> cs {{ {take} }}, cs -> done {{ }}, done -> idle {{ {give} }};
             }}
             system {system};"
        );
        let text = holds_from(1, &Model::from_bytes("semaphore.xta", text), at_most_three);
        assert!(text.contains("a tally counts the members with P(*) at cs or done; a view counts them up to 4"), "{text}");
    }
}

#[test]
fn a_counter_that_never_changes_is_no_pointer() {
    let model = family(1, "int[0,N] c;", "state a, b; init a; trans a -> b { guard c > 1; };");
    holds_from(1, &model, "A[] forall (i : id_t) P(i).a");
}

#[test]
fn a_counter_may_count_many_locations() {
    let states = String::from_iter((1..=30).map(|at| format!(", l{at}")));
    let chain = String::from_iter((1..30).map(|at| format!("l{at} -> l{} {{ }}, ", at + 1)));
    let body = format!(
        "state l0{states}; init l0; trans l0 -> l1 {{ guard c < 2; assign c++; }}, {chain}l30 -> l0 {{ assign c--; }};"
    );
    holds_from(1, &family(1, "int[0,N] c;", &body), "A[] c <= 2");
}

#[test]
fn the_sizes_below_a_named_member_are_searched() {
    // From N = 6 on, one member stays behind.
    let model = family(1, "int[0,N] c;", "state a, b; init a; trans a -> b { guard me != 6; assign c++; };");
    assert_eq!(answers(&model, &["A[] not (c == N && c >= 5)"])[0].fails_at, Some(5));
    let outcome = model.for_all("N").prove(&["A[] not (c == N && c >= 6)"], &[], &options());
    assert_eq!(outcome.answers[0].for_all.as_ref().map(|it| it.from), Some(6));
    assert!(
        outcome.notes[0].ends_with("a search that is not certified says: it holds for N = 1 to 5"),
        "{:?}",
        outcome.notes
    );
}

#[test]
fn a_barrier_counts_down_from_the_size() {
    let model = family(
        1,
        "int[0,N] missing = N; broadcast chan open;",
        "state work, wait, past; init work;
         trans work -> wait { guard missing > 1; assign missing--; },
               work -> past { guard missing == 1; sync open!; assign missing--; }, wait -> past { sync open?; };",
    );
    holds_from(1, &model, "A[] forall (i : id_t) forall (j : id_t) P(i).past imply not P(j).work");
}

#[test]
fn a_counter_may_count_a_variable() {
    let model = family(
        0,
        "int[0,N] raised; bool up[N];",
        "state on, cs; init on;
         trans on -> on { guard !up[me]; assign up[me] = true, raised++; }, on -> on { guard up[me]; assign up[me] = false, raised--; },
               on -> cs { guard up[me] && raised == 1; }, cs -> on { };",
    );
    let text = holds_from(1, &model, EXCLUSION);
    assert!(text.contains("raised counts the members with up[*] = 1"), "{text}");
}

#[test]
fn a_cache_protocol_broadcasts_and_quantifies() {
    let model = family(
        0,
        "const int INVALID = 0, SHARED = 1, MODIFIED = 2;
         struct { int[0,2] mode; bool used; } line[id_t];
         broadcast chan read, write;
         bool valid(const id_t i) { return line[i].mode != INVALID; }",
        "void take(int[0,2] mode) { line[me].mode = mode; line[me].used = true; }
         state on; init on;
         trans on -> on { guard !valid(me) && exists (i : id_t) valid(i); sync read!; assign take(SHARED); },
               on -> on { guard forall (i : id_t) !valid(i); assign take(MODIFIED); },
               on -> on { sync write!; assign take(MODIFIED); },
               on -> on { guard valid(me); sync read?; assign take(SHARED); },
               on -> on { sync write?; assign take(INVALID); };",
    );
    holds_from(
        1,
        &model,
        "A[] forall (i : id_t) forall (j : id_t) line[i].mode == MODIFIED && valid(j) imply i == j",
    );
}

#[test]
fn a_token_passes_through_functions_and_starts_at_a_member() {
    let model = family(
        0,
        "id_t token = 1; void give(id_t to) { id_t next = to; token = next; } bool has(int who) { return token == who; }",
        "state idle, cs; init idle;
         trans idle -> cs { guard has(me); }, cs -> idle { select j : id_t; guard j != me; assign give(j); };",
    );
    holds_from(2, &model, EXCLUSION);
}

#[test]
fn a_member_may_have_several_processes_and_references() {
    let text = "const int N = 2; typedef scalar[N] id_t; chan ask[id_t]; clock age[id_t]; bool taken;
        process Client(chan &mine, clock &x) {
            state idle, cs { x <= 2 }; init idle;
            trans idle -> cs { sync mine!; assign x = 0; }, cs -> idle { assign taken = false; };
        }
        process Agent(const id_t i) { state on; init on; trans on -> on { guard !taken; sync ask[i]?; assign taken = true; }; }
        P(const id_t i) = Client(ask[i], age[i]);
        system P, Agent;";
    let model = Model::from_bytes("agents.xta", text);
    holds_from(1, &model, EXCLUSION);
    holds_from(1, &model, "A[] forall (i : id_t) P(i).cs imply age[i] <= 2");
}

#[test]
fn a_run_time_error_is_shown_at_its_least_size() {
    let model = family(1, "int[0,4] few;", "state a, b; init a; trans a -> b { assign few++; };");
    let answer = &answers(&model, &["A[] true"])[0];
    assert_eq!(answer.verdict, Error, "{answer}");
    assert!(
        answer.reason.as_ref().unwrap().starts_with("at N = 5, ") && answer.trace().is_some(),
        "{answer}"
    );
}

#[test]
fn views_that_are_too_coarse_leave_the_sizes_that_were_searched() {
    // The parity of the number of members in `b` is beyond any cap.
    let model = family(
        1,
        "bool odd; broadcast chan reset;",
        "state a, b, cs; init a;
         trans a -> b { assign odd = !odd; }, b -> a { assign odd = !odd; };",
    );
    let answer = &answers(&model, &["A[] (forall (i : id_t) P(i).a) imply !odd"])[0];
    assert_eq!(answer.verdict, Unknown, "{answer}");
    let text = answer.to_string();
    assert!(
        text.contains("it holds for N = 1 to ") && text.contains("views of up to 3 members do not rule out"),
        "{text}"
    );
}

#[test]
fn a_wrong_constant_is_refused() {
    let model = Model::from_bytes("fischer.xta", FISCHER);
    let refusal = |model: Model| model.prove(&["A[] true"], &[], &options()).refusal().unwrap().to_owned();
    assert!(refusal(model.clone().for_all("n")).contains("none called `n`; it has `N`, `WRITE`, `SETTLE`"));
    assert!(refusal(model.for_all("N").set("N", "2")).contains("given to both --for-all and --set"));
}

#[test]
fn a_rule_replaces_all_the_members() {
    let model = Model::from_bytes("model.xta", include_str!("../../../models/producer-consumer/model.xta"))
        .with("abstractions.xta", include_str!("../../../models/producer-consumer/abstractions.xta"));
    let prove = |rule| {
        let outcome = model.clone().for_all("N").prove(&["A[] not Producer.overflow"], &[rule], &options());
        audited(&model, outcome).unwrap().answers.remove(0)
    };
    let answer = prove("Coordinator, Consumer => Demand(6)");
    assert_eq!((answer.verdict, answer.for_all.as_ref().map(|it| it.from)), (Satisfied, Some(1)), "{answer}");
    let answer = prove("Coordinator, Consumer => Demand(5)");
    assert_eq!(answer.verdict, Unknown, "{answer}");
    assert!(
        answer.to_string().contains("at N = 1, the rule `Coordinator, Consumer => Demand(5)` fails"),
        "{answer}"
    );
}

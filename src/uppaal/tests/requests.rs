//! Queries, rules, refinements, `--set` and `--with`.

use itertools::Itertools;
use ttsb_check::format::Network;

use super::support::*;
use crate::uppaal::{Elaboration, Input, RuleText, Task};

const MODEL: &str = "const int N = 2; const int t[N] = {3, 4}; typedef int[1,N] id_t; int n, a[2]; clock y; chan c[2];
    process P(const id_t me) { clock x; int v = t[me - 1]; int f() { return v; } state idle, busy; init idle; }
    process Q(int &r, const int k) { state s; init s; trans s -> s { assign r = k; }; }
    process Abstract(const int k) { state s; init s; }
    S = Q(n, 1);
    system P, S;";

fn names(network: &Network, processes: &[u32]) -> String {
    processes
        .iter()
        .map(|&process| format!("{}#{process}", network.processes[process as usize].name))
        .join(" ")
}

#[test]
fn queries_look_inside_processes() {
    for (formula, expected) in [
        (
            "A[] forall (i : id_t) P(i).busy imply P(i).x < P(i).me",
            "and(or(!P(1)@busy, P(1).x - 0 < 1), or(!P(2)@busy, P(2).x - 0 < 2))",
        ),
        ("E<> P(1).idle + P(N).idle == S.r", "((P(1)@idle + P(2)@idle) == n)"),
        ("E<> P(n).busy && P(n).x > 1", "and(<P(1)@busy P(2)@busy>[n], 0 - <P(1).x P(2).x>[n] < -1)"),
        ("E<> P(2).f() > 0", "(f({} -> P(2).v) > 0)"),
        ("A[] not deadlock || y != 3", "or(!deadlock, y - 0 < 3, 0 - y < -3)"),
        ("A[] (y < 1) == S.s", "or(and(y - 0 < 1, S@s), and(!y - 0 < 1, !S@s))"),
        ("A[] forall (i : id_t) i > 1 imply P(i - 1).x > 0", "0 - P(1).x < 0"),
        ("E<> P(3).busy", "error: there is no such process: this argument of `P` is from 1 to 2, not 3"),
        ("E<> P(0).x > 1", "error: there is no such process: this argument of `P` is from 1 to 2, not 0"),
        ("E<> n > 0 && a[2] > 0", "error: the index 2 is outside the range 0 to 1 of `a`"),
        ("E<> P.busy", "error: `P` takes 1 argument, not 0"),
        ("E<> P(1).bussy", "error: `P(1)` has no location or variable `bussy`; did you mean `busy`?"),
        ("E<> busy", "error: `busy` is not declared; did you mean `P(1).busy`?"),
        ("E<> Q.s", "error: `Q` is not on the `system` line; did you mean `S`?"),
        (
            "E<> n = 1",
            "error: a query must not change a variable or a clock, even in a function; a comparison is `==`",
        ),
        ("E<> (y < 1) + 1 > 1", "unsupported: using a clock test or `deadlock` as a number is not supported"),
        (
            "E<> (n ? y < 1 : 5) xor n",
            "unsupported: using a clock test or `deadlock` as a number is not supported",
        ),
        (
            "n > 0",
            "error: expected `A[]`, `E<>`, `A<>`, `E[]`, `sup:`, `inf:`, `bounds:` or `p --> q`, found `n`",
        ),
        ("E<> !P(3).f()", "error: there is no such process: this argument of `P` is from 1 to 2, not 3"),
        ("/* */", "error: the query is empty"),
    ] {
        assert_eq!(query(MODEL, formula), expected, "{formula}");
    }
}

#[test]
fn other_kinds_of_query_are_unsupported() {
    for (formula, kind) in [
        ("Pr[#<=10](<> S.s) >= 0.5", "statistical"),
        ("simulate [<=10; 3] {n}", "statistical"),
        ("E[<=10; 5](max: n)", "statistical"),
        ("control: A[] S.s", "game"),
        ("E<> control: A<> S.s", "game"),
        ("{n} control: A<> S.s", "game"),
        ("strategy s = control: A[] S.s", "strategy"),
        ("A[] S.s under safe", "strategy"),
        ("saveStrategy(\"s.json\", s)", "strategy"),
        ("A[] S.s\nE<> n > 0", "several"),
        ("sat: Chart", "scenario"),
        ("A[S.s U n > 0]", "until"),
        ("A[] (S.s imply A<> n > 0)", "nested"),
    ] {
        assert!(query(MODEL, formula).starts_with(&format!("unsupported: {kind}")), "{formula}");
    }
}

#[test]
fn each_kind_of_query_has_its_parts() {
    let parts = |model: &str, formula| {
        let Elaboration { network, queries, .. } = accepted(&input(model, &[formula], &[]));
        queries[0].meaning.as_ref().map_or_else(headline, |question| {
            let kind = format!("{question:?}").replace(|c: char| !c.is_alphabetic(), " ");
            let kind =
                kind.split_whitespace().filter(|word| word.starts_with(char::is_uppercase)).take(2).join(" ");
            format!("{kind}: {}", question.expressions().iter().map(|&part| show(&network, part)).join("; "))
        })
    };
    for (formula, expected) in [
        ("A<> S.s", "Liveness Inevitably: S@s"),
        ("E[] y < 2", "Liveness PotentiallyAlways: y - 0 < 2"),
        ("forall (i : id_t) n < i --> S.s", "Liveness LeadsTo: and((n < 1), (n < 2)); S@s"),
        ("sup: n, y, y - N, 1 + P(1).x", "Bounds Sup: 1; 0; n; y; 0; y; -2; P(1).x; 1"),
        ("inf{y > 1}: S.s", "Bounds Inf: 0 - y < -1; 0; S@s"),
        ("A[] not timelock", "Timelock Always: "),
        ("A[] !(timelock)", "Timelock Always: "),
        ("E<> timelock", "Timelock Possibly: "),
        ("A[] timelock", "unsupported: `timelock` is supported only as"),
        ("E<> timelock && S.s", "unsupported: `timelock` is supported only as"),
        ("A<> deadlock", "error: `deadlock` can stand only under"),
        ("S.s --> !deadlock", "error: `deadlock` can stand only under"),
        ("sup{deadlock}: n", "error: `deadlock` can stand only under"),
        ("S.s --> S.s --> S.s", "error: expected nothing more, found `-->`"),
        ("(forall (i : id_t) n < i) --> i > 0", "error: `i` is not declared"),
        ("sup{}: n", "error: expected an expression"),
        ("sup: a", "error: expected an integer or a bool"),
        ("sup: n++", "error: a query must not change"),
        ("sup: y - P(1).x", "unsupported: subtracting a clock"),
        ("sup: y > 1", "unsupported: using a clock test"),
    ] {
        assert!(parts(MODEL, formula).starts_with(expected), "{formula}: {}", parts(MODEL, formula));
    }
    let own_names = model("bool timelock; int sup;", "");
    assert_eq!(parts(&own_names, "E<> timelock"), "Safety Possibly: timelock");
    assert_eq!(parts(&own_names, "sup > 0 --> timelock"), "Liveness LeadsTo: (sup > 0); timelock");
}

#[test]
fn a_query_file_has_one_query_a_line() {
    let text = "// head\r\n\r\n/* one\r\n */ A[] n /* two\r\n */ >= 0 // tail\r\nE<> n \\ \r\n  > 1\r\nE<> (\r\nE<>S.s";
    let mut input = input(MODEL, &["A[]\n true"], &[]);
    let Task::Prove { query_file, .. } = &mut input.task else { unreachable!() };
    *query_file = Some(file("model.q", text));
    let Elaboration { queries, .. } = accepted(&input);
    let read = queries.iter().map(|query| (query.formula.as_str(), query.meaning.is_ok())).collect_vec();
    assert_eq!(
        read,
        [("A[] n >= 0", true), ("E<> n > 1", true), ("E<> (", false), ("E<>S.s", true), ("A[] true", true)]
    );
}

#[test]
fn the_network_does_not_depend_on_other_queries() {
    let own = load(SAMPLE_XTA);
    let again =
        accepted(&input(SAMPLE_XTA, &["E<> copy(spare) == slot && nonsense", &own.queries[0].formula], &[]));
    assert_eq!(own.network, again.network);
    assert_eq!(own.queries[0].meaning.clone().unwrap(), again.queries[1].meaning.clone().unwrap());

    let other = accepted(&input(SAMPLE_XTA, &["E<> copy(spare).owner == 1"], &["S => Partial(2)"])).network;
    let size = own.network.processes.len();
    assert_eq!(own.network.processes, other.processes[..size]);
    let last = own.network.processes[size - 1].edges.last().unwrap().update as usize;
    assert_eq!(own.network.nodes[..=last], other.nodes[..=last]);
}

#[test]
fn rules_name_existing_processes_and_make_fresh_ones() {
    let rules = [
        "for (k : id_t) P(k) => Abstract(k + 1)",
        "Abstract(2), S => S, Q(a[1], 2)",
        "S, P => P(1)",
        "Abstract(9) => S",
    ];
    let Elaboration { network, rules, .. } = accepted(&input(MODEL, &[], &rules));
    let shown = rules.iter().map(|rule| {
        format!(
            "{} | {} | {} | {}",
            rule.written,
            rule.label,
            names(&network, &rule.group),
            names(&network, &rule.abstraction)
        )
    });
    let expected = [
        "0 | P(1) => Abstract(2) | P(1)#0 | Abstract(2)#3",
        "0 | P(2) => Abstract(3) | P(2)#1 | Abstract(3)#4",
        "1 | Abstract(2), S => S, Q(a[1],2) | Abstract(2)#3 S#2 | S#5 Q(a[1],2)#6",
        "2 | S, P => P(1) | S#5 P(1)#0 P(2)#1 | P(1)#7",
        "3 | Abstract(9) => S | Abstract(9)#8 | S#9",
    ];
    assert_eq!(shown.collect_vec(), expected);
    assert_eq!(network.system, [0, 1, 2]);
}

#[test]
fn faulty_rules_are_refused() {
    for (rule, message) in [
        ("P, P(1) => S", "error: `P(1)` is listed twice"),
        ("P < S => S", "error: only the model's `system` line can give priorities"),
        ("P => Abstrct(1)", "error: there is no template or process `Abstrct`; did you mean `Abstract`?"),
        ("P => Abstract", "error: `Abstract` needs an argument for `k`"),
        ("P(3) => S", "error: the value 3 is outside the range 1 to 2 of `me`"),
        ("P(1, 2) => S", "error: `P` takes 1 argument, not 2"),
        ("P => Abstract(n + 1)", "error: this must be constant"),
        ("P", "error: expected `=>`, but the text ends"),
    ] {
        assert_refused(&input(MODEL, &[], &[rule]), message);
    }
    let rules = vec![RuleText { text: "P => T".to_owned(), origin: "proof.plan:7".to_owned() }];
    let task = Task::Prove { query_file: None, formulas: Vec::new(), rules };
    let refusal = refusal(&Input { task, ..input(MODEL, &[], &[]) });
    assert_eq!(refusal.diagnostics[0].place.as_ref().unwrap().to_string(), "proof.plan:7:6");
}

#[test]
fn a_refinement_ignores_the_system_line() {
    let refine = |system: &str, hide: &str| Input {
        task: Task::Refine { group: "P, S".to_owned(), by: "S".to_owned(), hide: hide.to_owned() },
        ..input(MODEL.replace("system P, S;", system), &[], &[])
    };
    for system in ["", "system Nobody;", "system P,, ;", "Broken = Q(); system Broken;"] {
        let Elaboration { network, refinement, .. } = accepted(&refine(system, "a[0], c"));
        let refinement = refinement.unwrap();
        assert_eq!(names(&network, &refinement.group), "P(1)#0 P(2)#1 S#2");
        assert_eq!(names(&network, &refinement.abstraction), "S#3");
        assert!(network.system.is_empty() && refinement.visible_channels.is_empty());
        assert_eq!((refinement.visible_variables, refinement.visible_clocks), (vec![0, 2], vec![1]));
    }
    assert_refused(&refine("", "n, v"), "error: `v` is not declared");
    assert_refused(&refine("", "t"), "error: expected a global variable, clock or channel to hide");
    assert_refused(&refine("", "a[2]"), "error: the index 2 is outside");
}

#[test]
fn settings_replace_the_initialisers_of_constants() {
    let set = |settings: &[(&str, &str)]| Input {
        settings: settings.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect(),
        ..input(MODEL, &[], &[])
    };
    let network = accepted(&set(&[("t", "{N, 6, 7}"), ("N", "1 + 2")])).network;
    assert_eq!(network.variables[3..].iter().map(|variable| variable.initial).collect_vec(), [3, 6, 7]);
    assert_refused(&set(&[("N", "3")]), "error: `t` needs 3 values here, but the list has 2");
    assert_refused(&set(&[("n", "3")]), "error: `n` is not a constant, so it cannot be set");
    assert_refused(&set(&[("T", "3")]), "error: the model has no global constant `T`; did you mean `t`?");
    assert_refused(&set(&[("N", "2"), ("N", "2")]), "error: `N` is set twice");
    assert_refused(&set(&[("N", "2;")]), "error: expected nothing more, found `;`");
}

#[test]
fn further_files_add_to_the_model_and_never_override_it() {
    let extra = "const int N = 9, M = N + 1; process P() { state other; init other; }
        process Extra() { int k = M; state s; init s; } system Missing;";
    let input = Input {
        with: vec![file("extra.xta", extra), file("gate.xml", SAMPLE_XML)],
        ..input(MODEL, &[], &["P => Extra, Gate"])
    };
    let Elaboration { network, rules, remarks, .. } = accepted(&input);
    assert_eq!(names(&network, &rules[0].abstraction), "Extra#3 Gate(1)#4 Gate(2)#5");
    assert_eq!(network.variables.last().unwrap().initial, 3);
    assert_eq!(headline(&remarks[0]), "note: this file repeats `N`, `P`; the earlier declarations stand");
}

#[test]
fn the_dialect_depends_on_the_model_alone() {
    let source = |system: &str| {
        format!(
            "int a, b; chan c; process P() {{ state s; init s; trans s -> s {{ guard not a || b; }}; }}
            process Takes(int v) {{ state s; init s; }} {system}"
        )
    };
    let current = source("system P;");
    assert_refused(&input(current.as_str(), &[], &["P => Takes(a)"]), "error: this must be constant");
    let with = vec![file("extra.xta", "int k = a;")];
    assert_refused(&Input { with, ..input(current, &[], &[]) }, "error: this must be constant");

    for system in ["T = Takes(a); system P, T;", "process Hears(chan d) { state s; init s; }"] {
        let task = Task::Refine { group: "P".to_owned(), by: "P".to_owned(), hide: String::new() };
        let network = accepted(&Input { task, ..input(source(system), &[], &[]) }).network;
        assert_eq!(show(&network, network.processes[0].edges[0].guard), "!or(a, b)");
    }
}

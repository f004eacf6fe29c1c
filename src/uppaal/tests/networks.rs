//! The network that each construct becomes.

use itertools::Itertools;

use super::support::*;

const DECLARATIONS: &str = "typedef int[1,3] id_t; const int K = 2; const int t[id_t] = {7, 8, 9};
    int n, m, a[2][2]; id_t i = 1; bool b, c; clock x, y, z[2]; chan go[id_t];
    struct { int f; bool g[2]; } s[2], r;";

fn guard(text: &str) -> String {
    let network = load(&model(DECLARATIONS, &format!("guard {text};"))).network;
    network.processes[0].edges.iter().map(|edge| show(&network, edge.guard)).join(" / ")
}

fn update(text: &str) -> String {
    let network = load(&model(DECLARATIONS, &format!("assign {text};"))).network;
    show(&network, network.processes[0].edges[0].update)
}

#[test]
fn constants_fold_with_todays_precedence() {
    for (text, value) in [
        ("2 ** 3 ** 2", 64),
        ("-2 ** 2", 4),
        ("-7 / 2", -3),
        ("-7 % 2", -1),
        ("1 + 2 <? 2", 2),
        ("-8 >> 1", -4),
        ("not 2 == 3", 0),
        ("0 imply 0 imply 0", 0),
        ("1 or 0 imply 0", 0),
        ("2 xor 3", 0),
        ("5 == true", 0),
        ("sum (k : int[1,3]) k == 3", 1),
        ("010", 10),
        ("-2147483648", i32::MIN),
        ("UINT8_MAX + INT8_MIN", 127),
        ("abs(-4)", 4),
        ("0 ? 1 : 0 ? 2 : 3", 3),
        ("0 && 1 / 0", 0),
        ("forall (k : int[1,0]) 0", 1),
        ("3 && 4", 1),
    ] {
        let network = load(&model(&format!("int32_t v = {text};"), "")).network;
        assert_eq!(network.variables[0].initial, value, "{text}");
    }
}

#[test]
fn data_guards_are_plain() {
    for (text, expected) in [
        ("n == K", "(n == 2)"),
        ("b && true && (c && n)", "and(b, c, n)"),
        ("b imply c", "or(!b, c)"),
        ("K && n", "(n != 0)"),
        ("K", "1"),
        ("b && K == 3", ""),
        ("t[i] > 0 && false", ""),
        ("t[n] > 0 && false", "and((<7 8 9>[n] > 0), 0)"),
        ("a[1][n] == a[m][0]", "(<a[1][0] a[1][1]>[n] == <a[0][0] a[1][0]>[m])"),
        ("s[n].g[m]", "<s[0].g[0] s[0].g[1] s[1].g[0] s[1].g[1]>[n, m]"),
        ("exists (k : id_t) k != K && n == t[k]", "or((n == 7), (n == 9))"),
        ("(sum (k : int[0,1]) a[k][k]) > 1", "(sum(a[0][0], a[1][1]) > 1)"),
        ("s[0] != r", "!and((s[0].f == r.f), (s[0].g[0] == r.g[0]), (s[0].g[1] == r.g[1]))"),
        ("b || t[4]", "or(b, fault(the index 4 is outside the range 1 to 3 of `t`))"),
        ("b || K / 0", "or(b, fault(division by zero))"),
    ] {
        assert_eq!(guard(text), expected, "{text}");
    }
}

#[test]
fn clock_guards_become_convex() {
    for (text, expected) in [
        ("x < 3", "x - 0 < 3"),
        ("x >= n", "0 - x <= (0 - n)"),
        ("3 > x - y", "x - y < 3"),
        ("x == K", "and(x - 0 <= 2, 0 - x <= -2)"),
        ("x + 1 <= y - n", "x - y <= ((0 - n) - 1)"),
        ("-x < -2", "0 - x < -2"),
        ("z[n] > y", "y - <z[0] z[1]>[n] < 0"),
        ("x - x < 1", "1"),
        ("b || x < 3", "if(b, 1, x - 0 < 3)"),
        ("x < 3 || b || c", "if(or(b, c), 1, x - 0 < 3)"),
        ("b imply x < 3 && y < 4", "if(!b, 1, and(x - 0 < 3, y - 0 < 4))"),
        ("!(x >= n)", "x - 0 < n"),
        ("x < 3 imply b", "if(b, 1, 0 - x <= -3)"),
        ("!(x < 3 || y < 4)", "and(0 - x <= -3, 0 - y <= -4)"),
        ("b ? x < 1 : y < 2", "if(b, x - 0 < 1, y - 0 < 2)"),
        ("(b ? x : y) < 2", "<x y>[if(b, 0, 1)] - 0 < 2"),
        ("forall (k : int[0,1]) z[k] <= k", "and(z[0] - 0 <= 0, z[1] - 0 <= 1)"),
        ("x' == 1 && x < 1", "x - 0 < 1"),
    ] {
        assert_eq!(guard(text), expected, "{text}");
    }
}

#[test]
fn updates_are_flat() {
    for (text, expected) in [
        ("n = K", "n = 2"),
        ("n++, --m, x := 0, z[n] = m", "{n = (n + 1); m = (m - 1); x = 0; <z[0] z[1]>[n] = m}"),
        ("b = n, c = n > 1, b |= 4", "{b = (n != 0); c = (n > 1); b = ((b | 4) != 0)}"),
        ("x = y = 0", "x = y = 0"),
        ("n = m++", "n = (m = (m + 1) - 1)"),
        ("r = s[1], n = 0", "{{r.f = s[1].f; r.g[0] = s[1].g[0]; r.g[1] = s[1].g[1]}; n = 0}"),
        ("x == 0", "{}"),
    ] {
        assert_eq!(update(text), expected, "{text}");
    }
}

#[test]
fn select_makes_an_edge_for_each_enabled_combination() {
    let labels = "select i : id_t, j : int[0,1]; guard i != K; sync go[i]?; assign n = j;";
    let elaboration = load(&model(DECLARATIONS, labels));
    let network = &elaboration.network;
    let edges = network.processes[0].edges.iter();
    let edges =
        edges.map(|edge| format!("{} {}", show(network, edge.sync.unwrap().1), show(network, edge.update)));
    assert_eq!(edges.collect_vec(), ["go[1] n = 0", "go[1] n = 1", "go[3] n = 0", "go[3] n = 1"]);
    assert_eq!(
        elaboration.origins.processes[0].edges[2].selected,
        [("i".to_owned(), 3), ("j".to_owned(), 0)]
    );
}

#[test]
fn families_expand_with_the_first_parameter_slowest() {
    let elaboration = load(
        "typedef scalar[2] set_t; int g;
        process T(const int[1,2] a, set_t b, int &shared) { struct { int f[2]; } v; clock x; state s; init s; }
        process Unused() { clock y; state s {y' == 0}; init s; }
        Q(const int[1,2] a, set_t b) = T(a, b, g); R = Q(2, 0);
        system R < Q;",
    );
    let network = &elaboration.network;
    let processes = network.processes.iter().map(|process| (process.name.as_str(), process.priority));
    assert_eq!(
        processes.collect_vec(),
        [("R", 0), ("Q(1,0)", 1), ("Q(1,1)", 1), ("Q(2,0)", 1), ("Q(2,1)", 1)]
    );
    assert_eq!(network.clocks[..3], ["0", "R.x", "Q(1,0).x"]);
    assert_eq!((network.clocks.len(), network.variables[4].name.as_str()), (6, "Q(1,0).v.f[1]"));
    let origin = &elaboration.origins.variables[4];
    assert_eq!((origin.owner, origin.declared.as_str(), &origin.indices[..]), (Some(1), "v.f", &[1][..]));
    assert_eq!(elaboration.origins.processes[0].template, "T");
}

#[test]
fn a_value_parameter_is_a_variable_only_if_written() {
    let network = load(
        "void bump(int &v) { v++; } int n;
        process T(int read, int written, int lent) { state s; init s; trans s -> s { assign written = read, bump(lent); }; }
        A = T(1, 2, 3); system A;",
    )
    .network;
    let variables = network.variables.iter().map(|variable| (variable.name.as_str(), variable.initial));
    assert_eq!(variables.collect_vec(), [("n", 0), ("A.written", 2), ("A.lent", 3)]);
}

#[test]
fn instances_share_temporaries_and_constant_tables() {
    let network = load(
        "int n; process T(const int[0,2] me) { const int t[2] = {4, 5}; int f(int k) { int j = t[k]; return j; }
        state s; init s; trans s -> s { guard f(n) > 0; }; } system T;",
    )
    .network;
    assert!(network.processes.iter().map(|process| process.edges[0].guard).all_equal());
    assert_eq!((network.temporaries.len(), network.arrays.len()), (2, 1));
}

#[test]
fn priorities_rise_to_the_right() {
    let priorities = |declaration: &str| {
        let network = load(&model(&format!("chan a, b[2], c; {declaration} chan late;"), "")).network;
        (network.channels.iter().map(|channel| channel.priority).collect_vec(), network.default_priority)
    };
    assert_eq!(priorities(""), (vec![0; 5], 0));
    assert_eq!(priorities("chan priority a < default < b;"), (vec![0, 2, 2, 1, 1], 1));
    assert_eq!(priorities("chan priority c < b[1], a;"), (vec![1, 0, 1, 0, 0], 0));
}

#[test]
fn branchpoints_are_eliminated() {
    let network = load(
        "int n, m; chan c; process P() { state s, t; branchpoint p, q; init s;
        trans s -> p { guard n > 0; sync c!; assign n = 1, m = 1; }, p -> t { assign m = 2; probability 0; },
        p -> q { }, q -> s { select k : int[3,4]; assign m = k; }; } system P;",
    )
    .network;
    let process = &network.processes[0];
    let edges = process.edges.iter().map(|edge| (edge.target, show(&network, edge.update))).collect_vec();
    let expected = [(1, "{n = 1; m = 1; m = 2}"), (0, "{n = 1; m = 1; m = 3}"), (0, "{n = 1; m = 1; m = 4}")];
    assert_eq!(edges, expected.map(|(target, update)| (target, update.to_owned())));
    assert!(process.locations.len() == 2 && process.edges.iter().all(|edge| edge.sync.is_some()));
}

#[test]
fn what_is_unsupported_does_not_block_unless_used() {
    let declarations = r#"double d = 0.5; const int k = fint(2.5); const string s = "a"; int huge[9999][9999]; int n;
        import "lib" { int outside(int a); }; dynamic Child(int a); before_update { }
        struct { double weight; int count; } mixed; hybrid clock h; double half(double v) { return v / 2; }"#;
    let network =
        load(&model(declarations, "guard false && d > 1 || h > 1; assign mixed.count = 1 ? 2 : k;")).network;
    assert_eq!(show(&network, network.processes[0].edges[0].update), "mixed.count = 2");
}

#[test]
fn the_3x_syntax_is_recognised() {
    let old = load(
        "const N 2, table[2] {5, 6}; int v := 1; clock x; chan c;
        process T(const id, k; int shared; chan go) { state s {x =< N, x < table[1]}; init s;
        trans s -> s { guard not v == id, x => k; sync go!; assign shared := id; }; }
        process U { state s; init s; }
        A := T(1, 3, v, c); system A, U;",
    );
    let (network, edge) = (&old.network, old.network.processes[0].edges[0]);
    assert_eq!(show(network, network.processes[0].locations[0].invariant), "and(x - 0 <= 2, x - 0 < 6)");
    assert_eq!(show(network, edge.guard), "and(!(v == 1), 0 - x <= -3)");
    assert_eq!(show(network, edge.update), "v = 1");
    assert!(old.remarks[0].message.contains("3.x"));

    let only_parameters =
        "int v; process T(int shared) { state s; init s; trans s -> s { assign shared := 1; }; }
        A := T(v); system A;";
    assert_eq!(run(&load(only_parameters).network), Ok(vec![1]));
    assert_eq!(query(only_parameters, "A[] not v == 3"), "!(v == 3)");
}

#[test]
fn in_version_1_a_default_outside_the_range_may_be_overwritten_but_not_read() {
    let outcome = |update| {
        run(&load_as_version_1(&model("int[2,3] v[2]; int n;", &format!("assign {update};"))).network)
    };
    assert_eq!(outcome("v[1] = 2, v[1]++, n = v[n + 1]"), Ok(vec![0, 3, 3]));
    for (update, value) in
        [("v[1] = 2, n = v[0]", 0), ("v[n] += 2", 0), ("v[0] = n + 1", 1), ("v[0] = 2, v = v", 0)]
    {
        assert_eq!(
            outcome(update),
            Err(format!("the value {value} is outside the range 2 to 3 of `v`")),
            "{update}"
        );
    }
}

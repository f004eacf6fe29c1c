//! `ttsb audit` refuses what differs in meaning, and nothing else.

use super::*;

const MODEL: &str = "
const int LIMIT = 3;
const int STEPS[2] = {1, 2};
int[0,9] a = 1, b = 1;
int[0,1] spare;
chan go, stop;
broadcast chan tell;
void swap() { int[0,9] p = a; int[0,9] q = b; a = q; b = p; }
process P() {
    clock x, y;
    state idle, busy {x <= LIMIT}, done;
    init idle;
    trans
        idle -> busy { sync go!; assign x = 0, swap(); },
        busy -> done { guard x >= 1; sync tell!; assign b = STEPS[a % 2]; };
}
process Q() {
    state waiting, served;
    init waiting;
    trans waiting -> served { sync go?; };
}
system P, Q;";

const QUERIES: [&str; 2] = ["E<> P.done", "A[] a < 5"];

fn certificate_of(text: &str) -> Certificate {
    proved(&Model::from_bytes("model", text), &QUERIES)
}

fn audit(certificate: &Certificate, model: &str, flags: &str) -> Ran {
    let folder = Folder::new();
    folder
        .put("cert", encode(certificate))
        .put("model", model)
        .run(&format!("audit cert model --solver native {flags}"))
}

/// Requires that the checker accepts the certificate, and that the audit then refuses it in these words.
#[track_caller]
fn mismatch(certificate: &Certificate, model: &str, words: &str) {
    let ran = audit(certificate, model, "");
    assert_eq!(ran.ends(1, &["mismatch:", words]).out, "");
}

#[test]
fn a_proof_of_another_network_under_the_right_source_is_refused() {
    let honest = certificate_of(MODEL);
    audit(&honest, MODEL, "").ends(0, &["satisfied: E<> P.done", "no --set values"]);
    for (from, to, words) in [
        (
            "LIMIT = 3",
            "LIMIT = 4",
            "`x <= LIMIT` of the location busy of P (model:11:17) is `P.x <= 3` in the model, but `P.x <= 4`",
        ),
        ("x >= 1", "x > 1", "the guard `x >= 1` of the edge busy -> done of P (model:15:"),
        ("x >= 1", "y >= 1", "but `P.y >= 1`"),
        ("x = 0, swap()", "swap()", "the update `x = 0, swap()`"),
        ("a = q; b = p;", "a = p; b = q;", "the update `x = 0, swap()`"),
        ("{1, 2}", "{1, 3}", "the update `b = STEPS[a % 2]`"),
        ("a % 2", "a / 2", "the update `b = STEPS[a % 2]`"),
        ("int[0,9] q", "int[0,8] q", "the update `x = 0, swap()`"),
        ("sync tell!;", "", "is `tell!` in the model, but `none`"),
        ("sync go", "sync stop", "is `go!` in the model, but `stop!`"),
        ("a = 1,", "a = 0,", "the variable a is `int[0,9] = 1` in the model, but `int[0,9] = 0`"),
        ("int[0,9] a", "int[0,8] a", "the variable b is `int[0,9] = 1` in the model, but `int[0,8] = 1`"),
        ("int[0,1] spare", "int[0,2] spare", "the variable spare"),
        ("clock x, y;", "clock x;", "the model has the clock P.y"),
        ("chan go,", "chan more, go,", "the certificate has the channel more"),
        (
            "chan go,",
            "urgent chan go,",
            "the channel go is `chan, priority 0` in the model, but `urgent chan",
        ),
        ("chan go,", "broadcast chan go,", "but `broadcast chan"),
        ("chan tell;", "chan tell; chan priority default < tell;", "the channel tell"),
        ("chan tell;", "chan tell; chan priority go, stop, tell < default;", "the default channel priority"),
        ("system P, Q", "system P < Q", "the priority of Q"),
        ("system P, Q", "system Q, P", "P comes before Q in the model"),
        ("system P, Q", "R = Q(); system P, Q, R", "the certificate has R in the system"),
        ("system P, Q", "system P", "the model has Q in the system"),
        ("init waiting", "init served", "the initial location of Q"),
        ("init idle", "urgent done; init idle", "is `ordinary` in the model, but `urgent`"),
        ("waiting, served;", "waiting, served, lost;", "the certificate has the location lost of Q"),
        ("waiting -> served", "waiting -> waiting", "the model has the edge waiting -> served of Q"),
        (
            "{ sync go?; }",
            "{ sync go?; }, served -> waiting { }",
            "the certificate has an edge served -> waiting of Q",
        ),
    ] {
        let forged =
            Certificate { provenance: honest.provenance.clone(), ..certificate_of(&edited(MODEL, from, to)) };
        mismatch(&forged, MODEL, words);
    }
}

#[test]
fn equal_names_do_not_make_two_cells_one() {
    // The forger's `x` is two clocks, of which the guard reads the one that is never reset.
    let mut forged = certificate_of(&edited(MODEL, "x >= 1", "y >= 1"));
    forged.network.clocks[2] = "P.x".into();
    forged.provenance.rules.push("P => P".into());
    mismatch(&forged, &edited(MODEL, "clock x, y;", "clock x;"), "which cell a name means");

    // The function's two locals are one.
    let mut forged = certificate_of(MODEL);
    assert!(forged.network.temporaries.len() >= 2);
    for node in &mut forged.network.nodes {
        if let Node::Temporary(cell) = node {
            *cell = 0;
        }
    }
    mismatch(&forged, MODEL, "the update `x = 0, swap()`");
}

#[test]
fn a_proof_of_another_property_is_refused() {
    let model = Model::from_bytes("model", MODEL);
    for (proved_query, label, words) in [
        ("A[] a < 5", "A[] a < 1", "is `a < 1` in the model, but `a < 5`"),
        ("A[] a < 5", "A[] b < 5", "the property of `A[] b < 5`"),
        ("E<> P.busy", "E<> P.done", "is `P.done` in the model, but `P.busy`"),
        ("E<> Q.waiting", "E<> P.idle", "but `Q.waiting`"),
        ("E<> P.done", "A[] P.done", "the other quantifier"),
        ("E<> P.done", "E<> P.missing", "is no query about the model"),
        ("A[] a < 5", "A[] a < 5 // && false", "is labelled wrongly"),
        ("A[] a < 5", "\u{1b}[2J\u{202e}", "\\u{1b}[2J\\u{202e}"),
    ] {
        let mut forged = proved(&model, &[proved_query]);
        forged.claims[0].formula = label.into();
        mismatch(&forged, MODEL, words);
    }
    let mut swapped = proved(&model, &["A[] a < 5", "A[] a < 1"]);
    (swapped.claims[0].formula, swapped.claims[1].formula) = ("A[] a < 1".into(), "A[] a < 5".into());
    mismatch(&swapped, MODEL, "the property of `A[] a < 1`");
}

#[test]
fn a_proof_of_another_question_is_refused() {
    let model = Model::from_bytes("model", MODEL);
    for (proved_query, label, words) in [
        ("A<> P.idle", "E<> P.idle", "asks for `E<> p`, but the certificate proves `A<> p`"),
        ("E[] a < 5", "A[] a < 5", "asks for `A[] p`, but the certificate proves `E[] p`"),
        ("E[] P.idle", "A<> P.idle", "asks for `A<> p`, but the certificate proves `E[] p`"),
        ("A<> P.idle", "A<> P.done", "the property of `A<> P.done` is `P.done` in the model, but `P.idle`"),
        ("P.busy --> P.done", "P.idle --> P.done", "the left side of"),
        ("P.busy --> P.done", "P.busy --> P.idle", "the right side of"),
        ("P.busy --> P.done", "P.done --> P.busy", "the left side of"),
        ("inf: a", "sup: a", "asks for the `sup` of 1 item, but the certificate proves the `inf` of 1 item"),
        ("sup: a", "sup: a, b", "the `sup` of 2 items, but"),
        ("sup: a, b", "sup: a", "but the certificate proves the `sup` of 2 items"),
        ("sup: a, spare", "sup: a, b", "the integer of item 2"),
        ("sup{P.busy}: P.x", "sup{P.busy}: P.y", "the clock of item 1"),
        ("sup{P.busy}: P.x", "sup{P.busy}: P.x + 1", "the integer of item 1"),
        ("sup{P.busy}: P.x", "sup: P.x", "the predicate of"),
        ("A[] not timelock", "E<> timelock", "the other quantifier"),
        ("A[] not timelock", "A[] not deadlock", "but the certificate proves freedom from timelocks"),
        ("A[] true", "A[] not timelock", "asks for freedom from timelocks"),
    ] {
        let mut forged = proved(&model, &[proved_query]);
        audit(&forged, MODEL, "").ends(0, &[proved_query]);
        forged.claims[0].formula = label.into();
        mismatch(&forged, MODEL, words);
    }
    audit(&proved(&model, &["sup{P.busy}: P.x, a"]), MODEL, "").ends(0, &["  bounds: <= 3, <= 1\n"]);
}

/// `not` binds more loosely in the syntax of UPPAAL 3.x. No part of a call may choose the syntax.
#[test]
fn no_rule_file_or_setting_changes_how_the_model_is_read() {
    let current = "int a = 1; const int K = 0;
        process P() { state s, bad; init s; trans s -> bad { guard not a || a; }; }
        process G() { state s; init s; } process Abs(int v) { state s; init s; } system P, G;";
    let misread = Model::from_bytes("model", edited(current, "not a || a", "!(a || a)"));
    let source = |role, text: &str| Source {
        role,
        name: "file".into(),
        bytes: text.into(),
        digest: digest(text.as_bytes()),
    };
    let old_file = "process Old(const k) { state s; init s; }";
    let calls: [&dyn Fn(&mut Provenance); 4] = [
        &|_| {},
        &|call| call.rules.push("G => Abs(a)".into()),
        &|call| call.sources.push(source(Role::With, old_file)),
        &|call| call.settings.push(("K".into(), "not 1 || 1".into())),
    ];
    for call in calls {
        let mut forged = proved(&misread, &["A[] not P.bad"]);
        forged.provenance.sources = vec![source(Role::Model, current)];
        call(&mut forged.provenance);
        let folder = Folder::new();
        folder.put("cert", encode(&forged)).put("model", current).put("old", old_file);
        folder.run("audit cert model --solver native").ends(1, &["the guard `not a || a`"]);
        folder.run("audit cert model --solver native --with old").ends(1, &["the guard `not a || a`"]);
        folder.run("report cert -o page --solver native").ends(0, &["does not give the checked network"]);
    }

    // Only a template outside the refinement shows that this model is in the old syntax.
    let old = "int a, b; chan out;
        process P() { state s, t; init s; trans s -> t { guard not a == 1 && b == 1; sync out!; }; }
        process Mute() { state s; init s; }
        process R(chan d) { state s; init s; trans s -> s { sync d?; }; }
        R1 := R(out); system P, R1;";
    let misread = Model::from_bytes("model", edited(old, "chan d", "chan &d"));
    let forged =
        decode(&misread.refine("P", "Mute", "a,b", &Options::default()).certificate.unwrap()).unwrap();
    mismatch(&forged, old, "the guard `not a == 1 && b == 1`");
}

#[test]
fn a_certificate_cannot_take_a_wrapping_model_for_a_strict_one() {
    let wrapping = "const int BIG = 65536 * 65536; process P() { state a; init a; } system P;";
    let mut certificate = proved(&Model::from_bytes("model", wrapping), &["A[] P.a"]);
    audit(&certificate, wrapping, "").ends(0, &["integers WRAP"]);
    certificate.network.wraps = false;
    mismatch(&certificate, wrapping, "a result of over 32 bits is `wrapped` in the model, but `an error`");
}

const PAIR: &str = "
int[0,2] v; clock t; chan put, get;
process Slow() { state a, b; init a; trans a -> b { sync put?; }, b -> a { guard v == 0 && t > 1; sync get!; }; }
process Any() { state a, b; init a; trans a -> b { sync put?; }, b -> a { sync get!; }; }
system Slow;";

#[test]
fn a_refinement_must_have_its_group_abstraction_label_and_interface() {
    let refined = |group, by, hide| {
        decode(
            &Model::from_bytes("model", PAIR)
                .refine(group, by, hide, &Options::default())
                .certificate
                .unwrap(),
        )
        .unwrap()
    };
    let honest = refined("Slow", "Any", "");
    audit(&honest, PAIR, "").ends(0, &["satisfied: Slow => Any", "not one of the model's own"]);
    for (mut forged, words) in [
        (refined("Slow", "Any", "v"), "may set v to 0..2 in the model"),
        (refined("Slow", "Any", "t"), "may set t in the model"),
        (refined("Slow", "Any", "put"), "may send on put, receive on put in the model"),
        (refined("Slow", "Slow", ""), "the model has Any in the abstraction"),
        (refined("Any", "Any", ""), "the model has Slow in the group"),
        (proved(&Model::from_bytes("model", PAIR), &["A[] v == 0"]), "is not of the kind"),
    ] {
        (forged.provenance, forged.claims[0].formula) = (honest.provenance.clone(), "Slow => Any".into());
        mismatch(&forged, PAIR, words);
    }
    let doctored = |doctor: fn(&mut Certificate)| {
        let mut forged = honest.clone();
        doctor(&mut forged);
        forged
    };
    mismatch(
        &doctored(|it| it.simulations[0].interface.variables[0].1 = vec![(0, 1)]),
        PAIR,
        "set v to 0..1",
    );
    mismatch(&doctored(|it| it.simulations[0].interface.clocks[0].1 = false), PAIR, "read t");
    mismatch(&doctored(|it| it.simulations[0].interface.inputs.clear()), PAIR, "send on put");
    mismatch(&doctored(|it| it.claims[0].formula = "Any => Slow".into()), PAIR, "labelled wrongly");
    mismatch(&doctored(|it| it.provenance.refinement = None), PAIR, "is not of the kind");
}

#[test]
fn numbering_and_what_undecided_queries_leave_do_not_matter() {
    let reordered = edited(
        &edited(MODEL, "a = 1, b = 1", "b = 1, a = 1"),
        "idle, busy {x <= LIMIT}, done",
        "done, busy {x <= LIMIT}, idle",
    );
    let model = Model::from_bytes("model", edited(&reordered, "chan go, stop", "chan stop, go"));
    let certificate = proved(&model, &["A[] 1 / (a - 1) > b * 7", "E<> P.done"]);
    assert_eq!(certificate.claims.len(), 1);
    audit(&certificate, MODEL, "").ends(0, &["satisfied: E<> P.done", "note: the digest of model differs"]);
}

#[test]
fn settings_are_listed_and_must_be_what_was_used() {
    let mut certificate = proved(&Model::from_bytes("model", MODEL).set("LIMIT", "7"), &QUERIES);
    audit(&certificate, MODEL, "").ends(0, &["ONLY WITH --set LIMIT=7"]);
    assert_eq!(audit(&certificate, MODEL, "--json").json()["settings"][0]["value"], "7");
    certificate.provenance.settings = vec![("LIMIT=7 // LIMIT".into(), "3".into())];
    mismatch(&certificate, MODEL, "which is not a name");
    certificate.provenance.settings = vec![("OTHER".into(), "7".into())];
    mismatch(&certificate, MODEL, "no global constant `OTHER`");
    certificate.provenance.settings.clear();
    mismatch(&certificate, MODEL, "`P.x <= 7` in the certificate");
}

/// A ring of three locations, of which only `ids[0]` has a name, listed in the given order.
fn ring(ids: [u8; 3], order: [usize; 3], guards: [&str; 3], queries: &[&str]) -> String {
    let location = |at: usize| {
        let name = if at == 0 { "<name>home</name>" } else { "" };
        format!(r#"<location id="id{}" x="{}" y="0">{name}</location>"#, ids[at], 70 * ids[at] as u32)
    };
    let edge = |at: usize| {
        let ends = format!(r#"<source ref="id{}"/><target ref="id{}"/>"#, ids[at], ids[(at + 1) % 3]);
        format!(r#"<transition>{ends}<label kind="guard">{}</label></transition>"#, guards[at])
    };
    let queries =
        String::from_iter(queries.iter().map(|it| format!("<query><formula>{it}</formula></query>")));
    format!(
        r#"<nta><declaration>clock x;</declaration><template><name>P</name>{}<init ref="id{}"/>{}</template>
           <system>system P;</system><queries>{queries}</queries></nta>"#,
        order.map(location).concat(),
        ids[0],
        order.map(edge).concat()
    )
}

const GUARDS: [&str; 3] = ["x > 1", "x > 2", "x > 3"];

#[test]
fn an_editor_may_renumber_and_reorder_locations() {
    let query = "A[] P._id1 imply x > 1";
    let certificate = proved(&Model::from_bytes("model", ring([0, 1, 2], [0, 1, 2], GUARDS, &[])), &[query]);
    audit(&certificate, &ring([7, 1, 0], [2, 0, 1], GUARDS, &[]), "").ends(0, &["note: the digest"]);
    // The same automaton, in which the query now means another location.
    mismatch(&certificate, &ring([0, 2, 1], [0, 1, 2], GUARDS, &[]), "the property of");
    let exchanged = ring([7, 1, 0], [2, 0, 1], ["x > 1", "x > 3", "x > 2"], &[]);
    mismatch(&certificate, &exchanged, "the guard `x > 3`");
}

#[test]
fn claims_are_related_to_the_models_own_queries() {
    let with_queries = |queries| ring([0, 1, 2], [0, 1, 2], GUARDS, queries);
    let model = with_queries(&["A[] x >= 0", "A[] not deadlock"]);
    let own = proved(&Model::from_bytes("model", &*model), &[]);
    let extended = with_queries(&["A[] not deadlock", "A[] x>=0 // respaced", "A[] P.home"]);
    audit(&own, &extended, "").ends(0, &["x >= 0\n  one of the model's own", "no claim: A[] P.home"]);
    mismatch(&own, &with_queries(&["A[] x >= 0"]), "`A[] not deadlock` is not among them");

    let asked = proved(&Model::from_bytes("model", &*model), &["E<> x > 9", "A[] x >= 0"]);
    let result = audit(&asked, &model, "--json").ends(0, &[]).json();
    assert_eq!([0, 1].map(|claim| result["queries"][claim]["own_query"].clone()), [false, true]);
    assert_eq!(result["unclaimed"], serde_json::json!(["A[] not deadlock"]));
}

#[test]
fn a_with_file_matters_only_if_the_claims_depend_on_it() {
    let (folder, extra) = (Folder::new(), "const int MOST = 5; int unused;");
    let model = Model::from_bytes("model", MODEL).with("extra", extra).set("MOST", "6");
    folder.put("model", MODEL).put("extra", extra).put("other", "const int MOST = 5; int[0,1] unused;");
    folder
        .put("plain", encode(&proved(&model, &QUERIES)))
        .put("needy", encode(&proved(&model, &["A[] a < MOST"])));
    let audit = |arguments: &str| folder.run(&format!("audit --solver native {arguments}"));
    audit("plain model").ends(0, &["also sets MOST"]);
    assert_eq!(audit("plain model --with other --json").ends(0, &[]).json()["with"], serde_json::json!([]));
    audit("needy model --with extra").ends(0, &["the claims depend on --with extra"]);
    audit("needy model").ends(1, &["was made with --with extra"]);

    // A file can hold a part of the system.
    let (part, whole) = ("process R() { state r; init r; }", edited(MODEL, "system P, Q", "system P, Q, R"));
    folder.put("whole", &whole).put("part", part).put("changed", edited(part, "init", "urgent r; init"));
    folder.put("joint", encode(&proved(&Model::from_bytes("whole", whole).with("part", part), &QUERIES)));
    audit("joint whole --with part").ends(0, &["the claims depend on --with part"]);
    audit("joint whole --with changed").ends(1, &["the location r of R (changed:1:"]);
    audit("joint whole").ends(2, &["was made with --with part"]);

    folder.put("chained", encode(&archived("chained-rules")));
    folder.put("pipeline", &archived("chained-rules").provenance.sources[0].bytes);
    audit("chained pipeline").ends(0, &["does not show freedom from run-time errors"]);
}

#[test]
fn each_failure_has_its_status() {
    let (folder, honest) = (Folder::new(), certificate_of(MODEL));
    let mut invalid = honest.clone();
    invalid.invariants[0].states.states.clear();
    folder
        .put("model", MODEL)
        .put("broken", "process")
        .put("cert", encode(&honest))
        .put("invalid", encode(&invalid));
    for (arguments, status, word) in [
        ("invalid model", 1, "invalid"),
        ("model model", 2, "unreadable"),
        ("absent model", 2, "unreadable"),
        ("cert absent", 2, "unreadable"),
        ("cert broken", 2, "unreadable"),
    ] {
        let result =
            folder.run(&format!("audit {arguments} --json --solver native")).ends(status, &[]).json();
        assert_eq!((&result["status"], &result["queries"]), (&word.into(), &serde_json::json!([])));
    }
    let without_z3 =
        folder.command("audit cert model").env("TTSB_Z3", folder.path("absent")).output().unwrap();
    assert_eq!(without_z3.status.code(), Some(3));
}

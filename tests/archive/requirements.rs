//! The audit and the report keep "the certificate is valid" apart from "the requirements hold".

use super::report::{before_the_sources, shows};
use super::*;

const SAFE: &str = "A[] P.done imply n == 1";
const FALSE: &str = "A[] not P.done";
const STATISTICAL: &str = "Pr[&lt;=5](&lt;&gt; P.done)";

/// A model with these queries, each with a comment that gives its position.
fn model(queries: &[&str]) -> String {
    let query =
        |(at, formula)| format!("<query><formula>{formula}</formula><comment>wish {at}</comment></query>");
    format!(
        r#"<nta><declaration>int n;</declaration><template><name>P</name>
           <location id="a"><name>idle</name></location><location id="b"><name>done</name></location><init ref="a"/>
           <transition><source ref="a"/><target ref="b"/><label kind="assignment">n = 1</label></transition>
           </template><system>system P;</system><queries>{}</queries></nta>"#,
        String::from_iter(queries.iter().enumerate().map(query))
    )
}

#[test]
fn the_banner_is_green_only_if_every_query_is_claimed_and_satisfied() {
    for (own, asked, colour, verdict) in [
        (&[SAFE][..], &[][..], "holds", "the requirements hold: 1 claim satisfied"),
        (&[], &[SAFE], "warning", "the claims hold, but no requirements were given"),
        (&[SAFE], &["A[] P.done imply (n==1)"], "holds", "the requirements hold: 1 claim satisfied"),
        (&[SAFE, FALSE], &[], "refuted", "the requirements do NOT all hold: 1 claim satisfied, 1 claim not"),
        (
            &[SAFE, FALSE],
            &[SAFE],
            "warning",
            "the requirements are NOT all shown to hold: 1 claim satisfied, 1 query without",
        ),
        (&[SAFE, STATISTICAL], &[], "warning", "the requirements are NOT all shown to hold"),
        (&[], &[SAFE, "A[] P.missing"], "warning", "the requirements are NOT all shown to hold"),
    ] {
        let (folder, text) = (Folder::new(), model(own));
        folder.put("cert", encode(&proved(&Model::from_bytes("model", &*text), asked))).put("model", text);
        let audit = folder.run("audit cert model --solver native");
        assert!(
            audit.ends(0, &["valid certificate of model"]).last_line().starts_with(verdict),
            "{}",
            audit.out
        );
        assert_eq!(
            folder.run("audit cert model --solver native --json").json()["requirements_hold"],
            colour == "holds"
        );
        folder.run("report cert -o page.html --solver native").ends(0, &[verdict]);
        let page = folder.text("page.html");
        shows(&page, &[&format!(r#"class="banner {colour}""#), "Valid certificate"]);
        assert_eq!(page.contains(r#"class="banner holds""#), colour == "holds");
    }
}

#[test]
fn requirements_that_hold_with_other_constants_are_not_green() {
    let folder = Folder::new();
    let text = edited(&model(&[SAFE]), "n = 1<", "n = K<");
    folder.put("model", edited(&text, "int n;", "int n; const int K = 2;")).run("prove model").ends(1, &[]);
    folder.run("prove model --set K=1 --emit cert").ends(0, &[]);
    let verdict =
        "the requirements are NOT shown for the model's own constants: 1 claim satisfied; with --set values";
    assert_eq!(folder.run("audit cert model --solver native").last_line(), verdict);
    assert_eq!(folder.run("audit cert model --solver native --json").json()["requirements_hold"], false);
    folder.run("report cert -o page.html --solver native").ends(0, &[verdict]);
    shows(&folder.text("page.html"), &[r#"class="banner warning""#, "Only with these constants"]);
}

#[test]
fn a_query_without_a_claim_is_listed_with_its_comment_and_what_is_known_of_why() {
    let text = model(&[SAFE, FALSE, STATISTICAL, "A[] n &lt; 7"]);
    let mut certificate = proved(&Model::from_bytes("model", &*text), &[SAFE]);
    // The prover's word is shown as such, and not at all where the front end knows better.
    certificate.provenance.undecided = vec![
        ("A[] n < 7".into(), "unknown".into(), "out of time".into()),
        ("Pr[<=5](<> P.done)".into(), "satisfied".into(), "believe me".into()),
    ];
    let folder = Folder::new();
    folder.put("cert", encode(&certificate)).put("model", text);
    let reasons = [
        "does not say that it was asked",
        "unsupported: statistical",
        "unchecked account, unknown: out of time",
    ];
    let audit = folder.run("audit cert model --solver native");
    audit.ends(0, &reasons).ends(0, &["no claim: A[] not P.done\n", "no claim: A[] n < 7\n"]);
    folder.run("report cert -o page.html --solver native").ends(0, &["3 queries without a claim"]);
    let page = folder.text("page.html");
    shows(
        before_the_sources(&page),
        &[&reasons[..], &[FALSE, "wish 0", "wish 1", "wish 2", "wish 3"]].concat(),
    );
    assert!(!audit.out.contains("believe me") && !page.contains("believe me"));
}

#[test]
fn the_queries_of_a_query_file_count_too() {
    let folder = Folder::new();
    folder.put("m.xml", model(&[])).put("m.q", format!("/* first wish */\n{SAFE}\nA[] P.dnoe\n"));
    folder.put("longer.q", format!("{SAFE}\n{FALSE}\n")).run("prove m.xml m.q --emit cert").ends(2, &[]);
    let audit = |files: &str| folder.run(&format!("audit cert {files} --solver native"));
    audit("m.xml m.q").ends(0, &["one of the queries of the query file", "no claim: A[] P.dnoe", "`dnoe`"]);
    audit("m.xml longer.q").ends(0, &["no claim: A[] not P.done\n  a query of the query file"]);
    audit("m.xml").ends(0, &["m.q was not read", "P.dnoe\n  a query of the certificate's query file"]);
    assert!(audit("m.xml").out.split("valid certificate").nth(1).unwrap().contains("m.q was not read"));
    assert!(audit("m.xml --json").json()["notes"].to_string().contains("m.q was not read"));
    audit("m.xml absent.q").ends(2, &["cannot read absent.q"]);

    // Striking a query from the prover's list does not hide it.
    let mut certificate = decode(&fs::read(folder.path("cert")).unwrap()).unwrap();
    certificate.provenance.undecided.clear();
    folder
        .put("cert", encode(&certificate))
        .run("report cert -o page.html --solver native")
        .ends(0, &["NOT all shown"]);
    shows(before_the_sources(&folder.text("page.html")), &["A[] P.dnoe", "first wish"]);
}

#[test]
fn a_claim_that_leaves_run_time_errors_open_says_so() {
    const CAVEAT: &str = "does not show freedom from run-time errors";
    let text = model(&[]);
    for (queries, caveats, are_ruled_out) in
        [(&[SAFE][..], 0, true), (&["E<> P.done"], 1, false), (&["E<> P.done", SAFE], 1, true)]
    {
        let folder = Folder::new();
        folder.put("cert", encode(&proved(&Model::from_bytes("model", &*text), queries))).put("model", &text);
        let audit = folder.run("audit cert model --solver native");
        assert_eq!(audit.out.matches(CAVEAT).count(), caveats, "{}", audit.out);
        assert_eq!(!audit.last_line().contains("run-time errors are not ruled out"), are_ruled_out);
        let json = folder.run("audit cert model --solver native --json").json();
        assert_eq!(json["queries"][0]["error_free"], caveats == 0);
        assert_eq!(json["error_free"], are_ruled_out);
        folder.run("report cert -o page.html --solver native").ends(0, &[]);
        let page = folder.text("page.html");
        assert_eq!(page.matches(CAVEAT).count(), 2 * caveats, "in the table, and above the proof");
        assert_eq!(!page.contains("Run-time errors are not ruled out"), are_ruled_out);
    }
}

#[test]
fn the_readings_of_the_front_end_are_shown() {
    let urgent = "urgent chan go; clock x;
        process P() { state a, b; init a; trans a -> b { guard x > 1; sync go!; }; }
        process Q() { state a; init a; trans a -> a { sync go?; }; } system P, Q;";
    let wrapping = "int[-2147483647,2147483647] n = 65536;
        process P() { state a, b; init a; trans a -> b { assign n = n * n; }; } system P;";
    for (text, query, words) in
        [(urgent, "A[] x >= 0", "urgent channel"), (wrapping, "A[] P.b imply n == 0", "wraps around")]
    {
        let folder = Folder::new();
        folder.put("cert", encode(&proved(&Model::from_bytes("model", text), &[query]))).put("model", text);
        let audit = folder.run("audit cert model --solver native");
        assert!(audit.out.lines().any(|line| line.contains(words)), "{}", audit.out);
        assert_eq!(audit.out.contains("integers WRAP at 32 bits"), text == wrapping);
        assert_eq!(audit.last_line().contains("integers wrap"), text == wrapping);
        let json = folder.run("audit cert model --solver native --json").json();
        assert_eq!(json["wraps"], text == wrapping);
        assert!(json["readings"][0]["message"].as_str().unwrap().contains(words));
        folder.run("report cert -o page.html --solver native").ends(0, &[]);
        let page = folder.text("page.html");
        shows(before_the_sources(&page), &["How the model was read", words]);
        assert_eq!(page.contains("Integers wrap"), text == wrapping);
    }
}

#[test]
fn the_report_names_an_added_file_that_gives_a_query_another_meaning() {
    let stuck = "clock x; process P() { state a {x <= 1}; init a; } system P;";
    let model = Model::from_bytes("model", stuck).with("helpers", "const bool timelock = false;");
    let folder = Folder::new();
    folder.put("cert", encode(&proved(&model, &["A[] not timelock"]))).put("model", stuck);
    folder.run("audit cert model --solver native").ends(1, &["asks for freedom from timelocks"]);
    folder.run("report cert -o page.html --solver native").ends(0, &["; with added declarations"]);
    shows(before_the_sources(&folder.text("page.html")), &["Only with added declarations", "helpers"]);
}

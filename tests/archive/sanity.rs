//! What the audit and the report make of vacuity, coverage, unbounded items and the expected configuration.

use super::report::{before_the_sources, shows};
use super::*;

const MODEL: &str = "const int LIMIT = 4; const int TWICE = 2 * LIMIT;
    process Pump() {
        clock x;
        state off, on { x <= LIMIT }, burst;
        init off;
        trans off -> on { assign x = 0; }, on -> off { }, on -> burst { guard x > 5; }, burst -> off { };
    }
    system Pump;";

const SOUND: &str = "A[] Pump.on imply Pump.x <= 5";
const VACUOUS: &str = "A[] Pump.burst imply Pump.x > 5";

fn proved_with(queries: &[&str], flags: &str) -> Folder {
    let folder = Folder::new();
    folder.put("m.xta", MODEL).put("m.q", queries.join("\n"));
    folder.run(&format!("prove m.xta m.q --emit cert {flags}"));
    folder
}

fn audit(folder: &Folder, flags: &str) -> Ran {
    folder.run(&format!("audit cert m.xta m.q --solver native {flags}"))
}

fn page(folder: &Folder, flags: &str) -> String {
    folder.run(&format!("report cert -o page.html --solver native {flags}")).ends(0, &[]);
    before_the_sources(&folder.text("page.html")).to_owned()
}

fn doctored(folder: &Folder, change: impl FnOnce(&mut Certificate)) {
    let mut certificate = decode(&fs::read(folder.path("cert")).unwrap()).unwrap();
    change(&mut certificate);
    folder.put("cert", encode(&certificate));
}

#[test]
fn a_vacuous_claim_or_an_unbounded_item_is_amber() {
    for (query, tally, mark) in [
        (VACUOUS, "1 claim vacuous", "the antecedent `Pump.burst` is never true"),
        ("A<> Pump.on imply Pump.x > 1", "1 claim vacuous", "did you mean `Pump.on --&gt; Pump.x &gt; 1`?"),
        ("sup{Pump.burst}: Pump.x", "1 claim vacuous", "no reachable state has the predicate"),
        ("sup{Pump.off}: LIMIT, Pump.x", "1 claim unbounded", r#"class="verdict bound unbounded""#),
    ] {
        let folder = proved_with(&[SOUND, query], "");
        let conclusion = format!("the requirements are NOT all shown to hold: 1 claim satisfied, {tally}");
        assert_eq!(audit(&folder, "").ends(0, &[]).last_line(), conclusion);
        let json = audit(&folder, "--json").json();
        assert_eq!(json["requirements_hold"], false);
        assert!(json["queries"][0]["vacuous"].is_null() && json["queries"][0]["vacuity_checked"] == true);
        assert_eq!(json["queries"][1]["vacuous"].is_string(), tally.contains("vacuous"));
        shows(&page(&folder, ""), &[r#"class="banner warning""#, mark]);
    }
}

#[test]
fn a_sanity_check_that_is_left_out_or_relabelled_does_not_pass_for_one() {
    let folder = proved_with(&[VACUOUS], "");
    doctored(&folder, |it| (it.claims, it.sanity_checks) = (it.claims[..1].to_vec(), 0));
    assert!(audit(&folder, "").last_line().ends_with("; vacuity is not ruled out"));
    assert_eq!(audit(&folder, "--json").json()["queries"][0]["vacuity_checked"], false);
    shows(&page(&folder, ""), &["Vacuity is not ruled out"]);

    // The run to `on` is passed off as one to `burst`.
    let folder = proved_with(&[SOUND, VACUOUS], "");
    doctored(&folder, |it| it.claims[2].formula = it.claims[3].formula.clone());
    audit(&folder, "").ends(1, &["the property of `E<> Pump.burst`"]);
}

#[test]
fn a_refuted_query_cannot_hide_among_the_sanity_checks() {
    let folder = proved_with(&["A[] true", "A[] Pump.off"], "");
    doctored(&folder, |it| it.sanity_checks = 1);
    audit(&folder, "").ends(0, &["no claim: A[] Pump.off", "NOT all shown to hold"]);
}

#[test]
fn the_report_greys_out_what_is_dead_and_says_that_this_is_not_certified() {
    let folder = proved_with(&[SOUND], "--coverage");
    let shown = page(&folder, "");
    shows(
        &shown,
        &[r#"class="banner holds""#, "not certified: 2 of 3 locations reached, 2 of 4 edges taken"],
    );
    let dead_texts =
        shown.split(r#"<text class="dead""#).skip(1).map(|rest| rest.split(['>', '<']).nth(1).unwrap());
    assert_eq!(BTreeSet::from_iter(dead_texts), BTreeSet::from(["burst", "x &gt; 5"]));

    // What is undecided is not grey, and entries that name no edge are ignored.
    doctored(&folder, |it| {
        it.provenance.coverage = Some(Coverage { is_complete: false, untaken: vec![(0, 2), (0, 9), (7, 0)] })
    });
    let shown = page(&folder, "");
    shows(&shown, &["before the search stopped", "not reached so far"]);
    assert!(!shown.contains(r#"<text class="dead""#));
}

#[test]
fn the_assessor_names_the_configuration_by_its_values() {
    let holds = "the requirements hold: 1 claim satisfied";
    let expected = "the requirements hold: 1 claim satisfied; with the expected --set values";
    let departs =
        "the requirements are NOT shown for the model's own constants: 1 claim satisfied; with --set values";
    for (proved, audited, conclusion) in [
        ("--set LIMIT=4", "", Ok(holds)),
        ("--set LIMIT=2+2 --set TWICE=8", "", Ok(holds)),
        ("--set LIMIT=3", "", Ok(departs)),
        ("--set LIMIT=3", "--set LIMIT=1+2", Ok(expected)),
        ("--set LIMIT=3", "--set TWICE=6 --set LIMIT=3", Ok(expected)),
        ("", "--set LIMIT=4", Ok(expected)),
        ("--set LIMIT=3", "--set LIMIT=2", Err("its settings are not --set LIMIT=2: it is about LIMIT = 3")),
        ("", "--set LIMIT=2", Err("it is about LIMIT = 4")),
        ("--set LIMIT=3 --set TWICE=1", "--set LIMIT=3", Err("it is about TWICE = 1")),
    ] {
        let folder = proved_with(&[SOUND], proved);
        match conclusion {
            Ok(conclusion) => assert_eq!(audit(&folder, audited).ends(0, &[]).last_line(), conclusion),
            Err(difference) => drop(audit(&folder, audited).ends(1, &[difference])),
        }
        let is_green = conclusion.is_ok_and(|it| it != departs);
        assert_eq!(
            page(&folder, audited).contains(r#"class="banner holds""#),
            is_green,
            "{proved} / {audited}"
        );
    }
    let folder = proved_with(&[SOUND], "");
    audit(&folder, "--set LIMT=3").ends(2, &["no global constant `LIMT`"]);
    folder
        .run("report cert -o page.html --solver native --set LIMT=3")
        .ends(2, &["no global constant `LIMT`"]);
    shows(&page(&folder, "--set LIMIT=2"), &["which are not the expected ones", "LIMIT = 4"]);
}

#[test]
fn a_requirement_is_not_answered_by_a_claim_that_only_reads_alike() {
    let members = "const int N = 3; typedef int[1,N] id_t; int[0,5] v = 2; const double D = 1.0;
        process P(const id_t i) { state a, b; init a; trans a -> a { }; } system P;";
    for (written, claimed, proved, audited, conclusion) in [
        ("A[] v <= fint(D)", "A[]v<=5", "--set D=5.0", "", "are NOT shown for the model's own constants"),
        (
            "A[] v <= fint(D)",
            "A[]v<=5",
            "--set D=5.0",
            "--set D=5.0",
            "hold: 1 claim satisfied; with the expected",
        ),
        ("A[] v <= 5 - N", "A[]v<=2", "--for-all N", "--set N=7", "1 query without a claim"),
        (
            "A[] P(1).b imply P(2).b",
            "A[]!P(1).b||P(2).b",
            "--coverage",
            "",
            "1 claim satisfied; vacuity is not ruled out",
        ),
    ] {
        let folder = Folder::new();
        folder.put("m.xta", members).put("m.q", written);
        folder.run(&format!("prove m.xta --query {claimed} {proved} --emit cert")).ends(0, &[]);
        let ran = audit(&folder, audited);
        assert!(ran.last_line().contains(conclusion), "{written}: {}{}", ran.out, ran.err);
    }
}

#[test]
fn claims_have_the_numbers_of_their_queries() {
    let folder = proved_with(
        &["A[] Pump.lost", SOUND, "A[] true", "E<> Pump.on"],
        "--query E<>Pump.x>1 --only 1,2,4,5",
    );
    let numbers = |folder: &Folder| {
        Vec::from_iter(
            audit(folder, "--json").json()["queries"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| it["number"].as_u64().unwrap()),
        )
    };
    assert_eq!(numbers(&folder), [2, 4, 5]);
    let shown = page(&folder, "");
    shows(&shown, &["Claim 2 ", "Claim 4 ", "Claim 5 ", "that of claim 2 does"]);
    let positions = ["A[] Pump.lost", "A[] Pump.on imply", "A[] true", "E&lt;&gt; Pump.on"]
        .map(|it| shown.find(it).unwrap());
    assert!(positions.is_sorted(), "{positions:?}");
    // The files overrule the prover's account.
    doctored(&folder, |it| it.provenance.numbers = vec![4, 2, 5]);
    assert_eq!(numbers(&folder), [2, 4, 5]);
}

#[test]
fn a_family_is_folded_and_no_template_is_left_out() {
    let folder = Folder::new();
    for file in ["model.xta", "model.q", "abstractions.xta", "model.plan"] {
        fs::copy(in_repository(&format!("models/pipeline/{file}")), folder.path(file)).unwrap();
    }
    folder
        .run("prove model.xta model.q --set N=120 --with abstractions.xta --plan model.plan --emit cert")
        .ends(0, &[]);
    let shown = page(&folder, "");
    shows(
        &shown,
        &[
            "118 more about the same templates",
            ">S0</a>–<a",
            ">Client</code>",
            "Stage(1) … Stage(120) (120 in all)",
        ],
    );
    assert!(shown.contains(r#"id="simulation-119""#));
}

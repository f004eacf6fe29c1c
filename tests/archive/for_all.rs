//! `ttsb audit` and `ttsb report` on certificates of `--for-all`.

use super::report::{page, shows, words};
use super::*;

const LOCK: &str = "const int N = 3;
typedef int[1,N] id_t;
int[0,N] owner = 0;
int[0,N] inside = 0;
bool asked[id_t];
process P(const id_t me) {
    clock x;
    state idle, cs { x <= 2 };
    init idle;
    trans idle -> cs { guard owner == 0; assign owner = me, inside++, asked[me] = true, x = 0; },
          cs -> idle { assign owner = 0, inside--; };
}
system P;";

const EXCLUSION: &str = "A[] inside <= 1";

fn for_all(model: &str, queries: &[&str]) -> Certificate {
    proved(&Model::from_bytes("model", model).for_all("N"), queries)
}

fn audit(certificate: &Certificate, model: &str, queries: &str, flags: &str) -> Ran {
    let folder = Folder::new();
    folder.put("cert", encode(certificate)).put("model", model).put("queries.q", queries);
    folder.run(&format!("audit cert model queries.q --solver native {flags}"))
}

fn family(certificate: &mut Certificate) -> &mut Family {
    certificate.for_all.as_mut().unwrap().family.as_mut().unwrap()
}

#[test]
fn the_least_size_must_have_a_model() {
    let needs_two = LOCK.replace("bool asked", "const id_t second = 2; bool asked");
    let ran = audit(&for_all(LOCK, &[EXCLUSION]), &needs_two, EXCLUSION, "");
    assert!(ran.status == 1 && (ran.out + &ran.err).contains("the model cannot be read at N = 1"));
    assert_eq!(audit(&for_all(&needs_two, &[EXCLUSION]), &needs_two, EXCLUSION, "").status, 0);
}

#[test]
fn freedom_from_errors_does_not_pass_to_a_smaller_size() {
    // A lone member can overflow `few`.
    let model = "const int N = 3; typedef int[1,N] id_t; int c; int[0,1] few;
        process P(const id_t me) { state a, b; init a; trans a -> b { assign c++; }; }
        process M() { state s, t, u; init s; trans s -> t { }, t -> u { guard c == N && c == 1; assign few += 2; }; }
        system P, M;";
    for (run, is_error_free) in [("E<> M.t", false), ("E<> M.t && P(2).b", true)] {
        let queries = ["A[] P(2).b imply c > 0", run];
        let certificate = for_all(model, &queries);
        let text = audit(&certificate, model, &queries.join("\n"), "").out;
        assert_eq!(text.contains("that of claim 1 does"), is_error_free, "{text}");
        let conclusion = text.lines().last().unwrap();
        assert_eq!(conclusion.contains("run-time errors are ruled out for N up to"), is_error_free, "{text}");
        assert_eq!(conclusion.contains("run-time errors are not ruled out"), !is_error_free, "{text}");
    }
}

#[test]
fn the_audit_says_which_sizes_are_covered() {
    let certificate = for_all(LOCK, &[EXCLUSION]);
    let ran = audit(&certificate, LOCK, EXCLUSION, "");
    ran.ends(0, &["  for every N from 1\n"]);
    assert_eq!(ran.last_line(), "the requirements hold: 1 claim satisfied; for every N from 1");
    let json = audit(&certificate, LOCK, EXCLUSION, "--json").json();
    assert_eq!(json["queries"][0]["for_all"], serde_json::json!({ "constant": "N", "from": 1 }));
    assert!(json["queries"][0]["fails_at"].is_null() && json["requirements_hold"] == true);
    // The model's own value of N is no part of the claim.
    audit(&certificate, &edited(LOCK, "N = 3", "N = 9"), EXCLUSION, "").ends(0, &["the requirements hold"]);

    let plain = edited(LOCK, "int[0,N] inside", "int inside");
    audit(&for_all(&plain, &[EXCLUSION]), &plain, EXCLUSION, "")
        .ends(0, &["run-time errors are ruled out for N up to 32767"]);
}

#[test]
fn a_witness_of_another_size_does_not_show_the_requirements() {
    let query = "E<> inside == 1";
    let ran = audit(&for_all(LOCK, &[query]), LOCK, query, "");
    ran.ends(0, &["  at N = 1\n", "NOT shown for the model's own constants", "1 claim about one N only"]);
}

#[test]
fn a_source_that_differs_only_from_size_4_on_fails_the_audit() {
    let certificate = for_all(LOCK, &[EXCLUSION]);
    for (from, to, difference) in [
        ("guard owner == 0", "guard owner == 0 || N >= 4", "the guard `owner == 0 || N >= 4`"),
        ("guard owner == 0", "guard owner == 0 || me == 4", "the guard `owner == 0 || me == 4`"),
        ("x <= 2", "x <= 2 + N / 4", "the invariant"),
        ("int[0,N] owner", "int[0,N <? 3] owner", "cannot be read for every N"),
        ("int[1,N] id_t", "int[1,N + N / 4] id_t", "cannot be read for every N"),
    ] {
        audit(&certificate, &edited(LOCK, from, to), EXCLUSION, "").ends(1, &["for every N", difference]);
    }
}

#[test]
fn the_family_must_be_the_model_s() {
    let doctored = |edit: fn(&mut Certificate)| {
        let mut certificate = for_all(LOCK, &["A[] true"]);
        edit(&mut certificate);
        audit(&certificate, LOCK, "", "")
    };
    doctored(|it| family(it).growing_variables[0].1 = 1)
        .ends(1, &["is `int[0,N] = 0` in the model, but `int[0,N+1] = 0`"]);
    doctored(|it| it.for_all.as_mut().unwrap().constant = "owner".into())
        .ends(1, &["cannot be read for every owner"]);
    doctored(|it| it.for_all.as_mut().unwrap().constant = "N=1 //".into()).ends(1, &["is not a name"]);
}

#[test]
fn the_size_of_a_run_is_audited() {
    let query = "A[] (sum (i : id_t) asked[i]) < 4";
    let mut certificate = for_all(LOCK, &[query]);
    assert_eq!(audit(&certificate, LOCK, query, "--json").json()["queries"][0]["fails_at"], 4);
    certificate.for_all.as_mut().unwrap().instances[0].size = 3;
    audit(&certificate, LOCK, query, "").ends(1, &["at N = 3, the certificate has P(4) in the system"]);
}

#[test]
fn the_page_shows_the_sizes_the_views_and_the_runs() {
    let both = for_all(LOCK, &[EXCLUSION, "A[] (sum (i : id_t) asked[i]) < 2"]);
    let phrases = [
        "1 claim for every N from 1",
        "satisfied for every N from 1",
        "not satisfied at N = 2",
        "An identity is held by owner.",
        "inside counts the members with P(*) at cs",
        "Counterexample",
        "int[0,N] inside = 0",
        "id_t = int[1,N]",
    ];
    shows(&words(&page(&both)), &phrases);
    shows(
        &words(&page(&for_all(LOCK, &["A[] inside == 0"]))),
        &["not satisfied at N = 1", "One drawing for each template"],
    );
    shows(
        &words(&page(&archived("every-size-by-rule"))),
        &["is simulated by Demand(6)", "views of 1 member, for every N from 1", "A table of"],
    );
}

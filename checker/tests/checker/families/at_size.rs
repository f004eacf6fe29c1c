//! Claims about one size, and their nested certificates.

use ttsb_check::Verdict;

use super::*;
use crate::{invariant, simulation};

fn at_size(nested: &Draft) -> Draft {
    let instances = vec![Instance { size: 5, certificate: encode(&nested.0) }];
    let draft = network("").claim(Statement::AtSize { instance: 0, claim: 0 });
    draft.edit(|it| it.for_all = Some(ForAll { constant: "M".into(), family: None, instances }))
}

fn reaches(run: &str) -> Draft {
    network("process P; A -> B").possibly("P.B", run)
}

pub fn valid_at_size() -> Draft {
    at_size(&reaches("0 P:0; 0"))
}

#[test]
fn a_claim_has_the_verdict_and_the_size_of_its_instance() {
    let established = |draft: Draft| {
        draft.is("valid");
        let claim = draft.check(Solver::Both).unwrap().claims.remove(0);
        (claim.verdict, claim.holds_at, claim.fails_at, claim.for_all)
    };
    assert_eq!(established(valid_at_size()), (Verdict::Satisfied, Some(5), None, None));
    assert_eq!(
        established(at_size(&simulation::valid_refutation())),
        (Verdict::NotSatisfied, None, Some(5), None)
    );
}

#[test]
fn one_certificate_may_have_both_kinds_of_claim() {
    let both = valid_lock().claim(Statement::AtSize { instance: 0, claim: 0 }).edit(|it| {
        it.for_all.as_mut().unwrap().instances = valid_at_size().0.for_all.unwrap().instances;
    });
    let claims = both.check(Solver::Native).unwrap().claims;
    let sizes = Vec::from_iter(claims.iter().map(|claim| (claim.for_all.is_some(), claim.holds_at)));
    assert_eq!(sizes, [(true, None), (false, Some(5))]);
}

#[test]
fn each_instance_is_a_valid_certificate_of_one_size() {
    at_size(&reaches("0")).says("run-final: instance 0: claim 0: ");
    at_size(&valid_at_size()).says("well-formed: instance 0: it has `for_all` itself");
    let with = |certificate: Vec<u8>| {
        valid_at_size()
            .edit(|it| it.for_all.as_mut().unwrap().instances.push(Instance { size: 1, certificate }))
    };
    with(encode(&reaches("0").0)).says("run-final: instance 1: ");
    with(vec![0xff]).is("unreadable");
}

#[test]
fn a_claim_names_a_run_or_a_refutation_of_its_own_formula() {
    const NO_WITNESS: &str =
        "claim-evidence: claim 0: it names no query with a run, and no refuted refinement";
    at_size(&invariant::valid_timer()).says(NO_WITNESS);
    at_size(&simulation::valid_simulation()).says(NO_WITNESS);
    let naming = |instance, claim| {
        valid_at_size().edit(|it| it.claims[0].statement = Statement::AtSize { instance, claim })
    };
    naming(0, 1).says(NO_WITNESS);
    naming(1, 0).says("well-formed: claim 0: there is no instance 1");
    valid_at_size().edit(|it| it.for_all = None).says("well-formed: claim 0: there is no instance 0");
    valid_at_size()
        .edit(|it| it.claims[0].formula = "another".into())
        .says("it names a claim with another formula");
}

#[test]
fn without_a_family_there_is_nothing_but_bare_claims_about_one_size() {
    const NOT_BARE: &str = "an at-size claim has `error_free` or automorphisms";
    valid_at_size().edit(|it| it.claims[0].error_free = Some(Vec::new())).says(NOT_BARE);
    valid_at_size().edit(|it| it.claims[0].automorphisms.push(Generator::default())).says(NOT_BARE);
    valid_at_size().possibly("1", "0").says("well-formed: it has no family, and a claim is not at-size");
    valid_at_size().always("1", ":").says("well-formed: it has a state set, but no family");
}

#[test]
fn the_command_shows_shares_and_writes_out_an_instance() {
    let folder = Folder::new("at-size", &at_size(&simulation::valid_refutation()));
    let text = folder.run("ttsb-check cert.cbor --show --smt2 smt --memory-limit 2G").out;
    assert!(text.contains("instance 0, labelled as of size 5\n") && text.contains("\nprocess P, "), "{text}");
    assert!(text.contains("\n  at M = 5, as the certificate labels it\n"), "{text}");
    assert_eq!(folder.run("ls smt").out, "simulation-0-of-instance-0.smt2\n");
    let (code, report) = folder.json("ttsb-check cert.cbor --shard 1/2 --memory-limit 2G");
    assert_eq!((code, &report["status"], &report["queries"]), (0, &json!("share-valid"), &json!([])));
}

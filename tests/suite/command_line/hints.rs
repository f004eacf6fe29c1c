//! Wrong calls whose intent can be guessed.

use super::*;

const MODEL: &str = "process P() { state a; init a; }\nsystem P;";

fn folder_with_certificate() -> TempDir {
    let folder = folder_with(&[("m.xta", MODEL), ("other.xta", MODEL), ("m.q", "// safe\nA[] P.a\n")]);
    Run::within(folder.path(), "prove m.xta m.q --emit c.cbor").exits(0);
    folder
}

#[test]
fn a_mistaken_call_is_answered_with_the_call_that_was_meant() {
    let folder = folder_with_certificate();
    for (arguments, meant) in [
        ("prove m.q m.xta", "ttsb prove m.xta m.q"),
        ("prove m.q m.xta --json", "ttsb prove m.xta m.q"),
        ("prove m.q", "ttsb prove MODEL m.q"),
        ("prove c.cbor", "ttsb-check c.cbor"),
        ("prove c.cbor m.xta", "ttsb audit c.cbor m.xta"),
        ("prove m.xta c.cbor", "--emit c.cbor"),
        ("prove m.xta new.cbor", "--emit new.cbor"),
        ("prove m.xta other.xta", "--with other.xta"),
        ("prove m.xta 'A[] not deadlock'", "--query 'A[] not deadlock'"),
        ("verifyta m.q m.xta", "ttsb verifyta m.xta m.q"),
        ("check c.cbor --solver native", "ttsb-check c.cbor --solver native"),
        ("check c.cbor m.xta", "ttsb audit c.cbor m.xta"),
        ("check m.xta m.q", "ttsb prove m.xta m.q"),
        ("verify m.xta", "ttsb prove m.xta"),
        ("verify m.xta m.q", "ttsb prove m.xta m.q"),
        ("verify c.cbor", "ttsb-check c.cbor"),
        ("verify c.cbor m.xta", "ttsb audit c.cbor m.xta"),
        ("m.xta m.q", "ttsb prove m.xta m.q"),
        ("c.cbor", "ttsb-check c.cbor"),
        ("audit m.xta c.cbor", "ttsb audit c.cbor m.xta"),
        ("audit c.cbor m.q m.xta", "ttsb audit c.cbor m.xta m.q"),
        ("report m.xta -o page.html", "ttsb prove m.xta --emit"),
    ] {
        Run::within(folder.path(), arguments).exits(2).says(&[meant]);
    }
}

#[test]
fn a_faulty_model_gets_no_usage_hint() {
    let queries = "/*\nprocess P stays in its state\n*/\nA[] P.a";
    let folder = folder_with(&[("model.xta", &MODEL.replace("init a", "init b")), ("m.q", queries)]);
    let run = Run::within(folder.path(), "prove model.xta m.q");
    assert!(!run.exits(2).says(&["model.xta:1"]).text().contains("hint"), "{}", run.text());
}

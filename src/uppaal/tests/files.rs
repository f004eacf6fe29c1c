//! The forms in which a model may have been saved.

use super::support::*;
use crate::uppaal::Elaboration;

#[track_caller]
fn assert_reads_as(clean: &str, bytes: impl Into<Vec<u8>>) {
    let summary = |read: Elaboration| {
        (read.network, read.queries.into_iter().map(|query| query.formula).collect::<Vec<_>>())
    };
    assert_eq!(summary(accepted(&input(bytes, &[], &[]))), summary(load(clean)));
}

#[track_caller]
fn changed(from: &str, to: &str) -> String {
    assert!(SAMPLE_XML.contains(from));
    SAMPLE_XML.replace(from, to)
}

#[test]
fn the_xml_sample_is_read_whole() {
    let Elaboration { network, origins, queries, .. } = load(SAMPLE_XML);
    assert_eq!((queries.len(), queries[0].formula.as_str()), (1, "A[] Gate(0).shut || turn < 2"));
    let (process, origin) = (&network.processes[1], &origins.processes[1]);
    assert_eq!((process.locations[1].name.as_str(), origin.locations[1].position), ("_id1", Some((90, 10))));
    assert_eq!(show(&network, process.edges[1].guard), "and(0 - Gate(1).x < -1, (turn == 1))");
    let guard = origin.edges[1].guard.as_ref().unwrap();
    assert_eq!((&*guard.text, guard.place.to_string().as_str()), ("x > 1 && turn == me", "model:13:21"));
    assert_eq!(origin.edges[1].nails, [(40, 50)]);
    assert_eq!(origin.locations[0].invariant.as_ref().unwrap().position, Some((3, 4)));
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    for clean in [SAMPLE_XML, &format!("// café\n{SAMPLE_XTA}")] {
        let marked = format!("\u{feff}{clean}");
        for text in [clean, &marked] {
            assert_reads_as(clean, text);
            assert_reads_as(clean, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
            assert_reads_as(clean, text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
        }
        for declared in ["utf-8", "ISO-8859-1", "windows-1251", "UTF-16", "unheard-of"] {
            assert_reads_as(
                clean,
                clean.replace("utf-8", declared).chars().map(|c| c as u8).collect::<Vec<_>>(),
            );
        }
        assert_reads_as(clean, clean.replace('\n', "\r\n"));
        assert_reads_as(clean, clean.replace('\n', "\r"));
        assert_reads_as(clean, format!("\n  {clean}\n\u{1a}"));
        assert_reads_as(clean, clean.replace("N = 2", "N\u{a0}= 2"));
    }
}

#[test]
fn a_declared_encoding_is_used_in_messages() {
    let source = changed("utf-8", "Shift_JIS").replace("// café", "oops; // 表");
    let refusal = refusal(&input(encoding_rs::SHIFT_JIS.encode(&source).0, &[], &[]));
    assert!(refusal.diagnostics[0].to_string().contains("// 表"));
}

#[test]
fn equivalent_xml_makes_no_difference() {
    let doctype = SAMPLE_XML.lines().nth(1).unwrap();
    let (select, init) = (r#"<label kind="select">e : id_t</label>"#, r#"<init ref="id0"/>"#);
    for variant in [
        changed(doctype, ""),
        changed(doctype, r#"<!DOCTYPE nta SYSTEM "missing.dtd" [<!ENTITY unused SYSTEM "missing.txt">]>"#),
        changed("nta>", "project>"),
        changed("x &lt;= 5", "<![CDATA[x <]]>=<!-- split --> &#53;"),
        changed("&amp;&amp;", "&&"),
        changed("// why", "// &nbsp; & more"),
        changed(select, "").replace("<nail", &format!("{select}<nail")),
        changed(init, "").replace("<name x", &format!("{init}<name x")),
        changed("<system>system Gate;</system>", "").replace("<nta>", "<nta><system>system Gate;</system>"),
        changed("<system>", "<instantiation/><unknown><deep/></unknown><system>"),
        changed(
            "<nail",
            r#"<label kind="guard"> // none </label><label kind="comments">x &lt;</label><nail"#,
        ),
        changed("<name>shut</name>", "<name>\n shut </name>"),
        changed("<committed/>", "<name/><committed></committed>"),
        changed(r#"x="90" y="10""#, "color='red'"),
    ] {
        assert_reads_as(SAMPLE_XML, variant);
    }
}

#[test]
fn ambiguous_xml_is_read_as_uppaal_does_with_a_warning() {
    let repeated_label =
        changed("<label kind=\"guard\">", "<label kind=\"guard\">false</label><label kind=\"guard\">");
    assert_reads_as(SAMPLE_XML, repeated_label.as_str());
    assert_eq!(
        headline(&load(&repeated_label).remarks[0]),
        "warning: this second `guard` label replaces the first"
    );

    let repeated_id = load(&changed("<init", r#"<location id="id1"><name>later</name></location><init"#));
    assert_eq!(repeated_id.network.processes[0].edges[0].target, 2);
    assert!(headline(&repeated_id.remarks[0]).starts_with("warning: the id `id1` is repeated"));
}

#[test]
fn damaged_files_are_refused_with_the_cause() {
    let entity = changed("flat-1_6.dtd'>", "flat-1_6.dtd' [<!ENTITY five SYSTEM 'five.txt'>]>")
        .replace("= 5", "= &five;");
    for (source, message) in [
        (entity, "error: the entity `&five;` is not expanded"),
        (changed("x &lt;= 5", "x <= 5"), "error: the XML is malformed: "),
        (changed("</template>", ""), "error: the XML is malformed: expected `</template>`, found `</nta>`"),
        (changed("</nta>", ""), "error: the file ends before this `<nta>` is closed"),
        (changed("nta>", "html>"), "error: this is not an UPPAAL model"),
        (
            changed("target ref=\"id1\"", "target ref=\"id7\""),
            "error: no location of this template has the id `id7`",
        ),
        (changed("<source ref=\"id0\"/>", ""), "error: this transition has no `<source>`"),
        (changed("init ref", "init"), "error: the XML is malformed: invalid attribute"),
        (changed("<init ref=\"id0\"/>", "<init/>"), "error: this `<init>` has no `ref` attribute"),
        (changed("<committed/>", "<committed/><urgent/>"), "error: a location cannot be both"),
        (changed("const id_t me", "const id_t"), "error: expected a name, but the text ends"),
        ("<?xml version='1.0'?>".to_owned(), "error: the XML has no root element"),
        ("PK\u{3}\u{4}\0\0".to_owned(), "error: model: this is not a text file"),
    ] {
        assert_refused(&input(source, &[], &[]), message);
    }
    assert_refused(&input(*b"\xFF\xFE\0\0<\0\0\0", &[], &[]), "error: model: the file is in UTF-32");
}

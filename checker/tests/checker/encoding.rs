//! The decoder against the specification's CDDL, as an independent validator reads that.

use std::collections::BTreeSet;
use std::path::Path;

use cddl_cat::context::BasicContext;
use ciborium::Value;
use ttsb_check::format::{Certificate, Proof, ReadError, Statement, decode, encode};

use crate::files::{body, compared, envelope, samples};
use crate::{Random, abstract_liveness, liveness, proved};

const CDDL: [&str; 3] = [
    include_str!("../../../docs/certificate-1.cddl"),
    include_str!("../../../docs/certificate-2.cddl"),
    include_str!("../../../docs/certificate-3.cddl"),
];
const VERSIONS: [u32; 3] = [1, 2, 3];

struct Specification(BasicContext);

impl Specification {
    fn of(version: u32) -> Self {
        // The validator cannot parse the least number of 64 bits.
        let cddl = CDDL[version as usize - 1].replace(&i64::MIN.to_string(), &(i64::MIN + 1).to_string());
        Self(BasicContext::new(cddl_cat::flatten::flatten_from_str(&cddl).unwrap()))
    }

    fn validate(&self, rule: &str, value: &Value) -> cddl_cat::ValidateResult {
        cddl_cat::validate_cbor(&self.0.rules[rule], value, &self.0)
    }
}

fn parsed(bytes: &[u8]) -> Value {
    ciborium::from_reader(bytes).unwrap()
}

fn written(value: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).unwrap();
    bytes
}

/// The archived certificates and those of these tests, each with its version.
fn certificates() -> Vec<(u32, Vec<u8>)> {
    let archive = Path::new(env!("CARGO_MANIFEST_DIR")).join("../certs").read_dir().unwrap();
    let mut paths = Vec::from_iter(archive.map(|entry| entry.unwrap().path()));
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "cbor"));
    paths.sort();
    let files =
        paths.iter().map(|path| std::fs::read(path).unwrap()).chain(samples().map(|draft| encode(&draft.0)));
    files.map(|bytes| (decode(&bytes).unwrap().version.0, bytes)).collect()
}

fn decode_body(version: u32, body: &[u8]) -> Result<Certificate, ReadError> {
    decode_file(&envelope("ttsb-certificate", version, body))
}

fn decode_file(bytes: &[u8]) -> Result<Certificate, ReadError> {
    if proved::is_wanted() {
        let _ = compared(bytes);
    }
    decode(bytes)
}

#[test]
fn every_certificate_meets_the_cddl_of_its_version_alone() {
    let (certificates, specifications) = (certificates(), VERSIONS.map(Specification::of));
    for (version, bytes) in &certificates {
        specifications[*version as usize - 1].validate("file", &parsed(bytes)).unwrap();
        // Versions 2 and 3 differ only in their invariants, their abstract ranked sets, and what comes with `for_all`.
        let certificate = decode(bytes).unwrap();
        let differs = !certificate.invariants.is_empty()
            || certificate.for_all.is_some()
            || certificate.ranked_sets.iter().any(|set| set.abstraction.is_some());
        for (other, specification) in VERSIONS.iter().zip(&specifications) {
            let is_alike = other == version || (*other.min(version) == 2 && !differs);
            assert_eq!(specification.validate("body", &parsed(&body(bytes))).is_ok(), is_alike);
        }
    }
    assert!(VERSIONS.iter().all(|wanted| certificates.iter().any(|(version, _)| version == wanted)));
}

#[test]
fn a_ranked_set_of_version_2_has_no_abstraction() {
    assert!(decode_body(2, &body(&encode(&liveness::valid_must_reach().0))).is_ok());
    let refusal = decode_body(2, &body(&encode(&abstract_liveness::valid_sliced_set().0))).unwrap_err();
    assert!(refusal.to_string().contains("unknown field `abstraction`"), "{refusal}");
}

/// A value or a key somewhere inside. It chooses at each level, so long lists do not crowd out the rest.
fn somewhere<'a>(random: &mut Random, value: &'a mut Value) -> &'a mut Value {
    let length = value.as_array().map(Vec::len).or(value.as_map().map(Vec::len)).unwrap_or(0);
    if length == 0 || random.below(6) == 0 {
        return value;
    }
    let index = random.below(length);
    match value {
        Value::Array(items) => somewhere(random, &mut items[index]),
        Value::Map(entries) => match random.below(20) {
            0 => &mut entries[index].0,
            _ => somewhere(random, &mut entries[index].1),
        },
        _ => unreachable!("it has a length"),
    }
}

/// Another value, mostly one that a lenient decoder would take for this one.
fn lookalike(random: &mut Random, value: Value) -> Value {
    const ENDS: [i128; 10] = [
        0,
        -1,
        (1 << 31) - 1,
        1 << 31,
        -(1 << 31),
        -(1 << 31) - 1,
        (1 << 32) - 1,
        1 << 32,
        1 << 63,
        -(1 << 63) - 1,
    ];
    match (random.below(8), value) {
        (0, value) => Value::Tag(6, value.into()),
        (1, value) => {
            [Value::Null, true.into(), 0.into(), Value::Array(vec![value])][random.below(4)].clone()
        }
        (2, Value::Integer(number)) => Value::Float(i128::from(number) as f64),
        (_, Value::Integer(_)) => Value::Integer(ENDS[random.below(ENDS.len())].try_into().unwrap()),
        (2 | 3, Value::Text(text)) => Value::Bytes(text.into()),
        (4 | 5, Value::Text(text)) => Value::Map(vec![(text.into(), Value::Null)]),
        (_, Value::Text(_)) => ["deadlock", "send", "constant", "other"][random.below(4)].into(),
        (2..5, Value::Bytes(bytes)) => Value::Array(bytes.into_iter().map(Value::from).collect()),
        (_, Value::Bytes(_)) => "".into(),
        (2..5, Value::Array(items)) => Value::Array(items.iter().chain(items.last()).cloned().collect()),
        (_, Value::Array(items)) => Value::Array(items.into_iter().skip(1).collect()),
        (2, Value::Map(entries)) => Value::Array(entries.into_iter().map(|(_, value)| value).collect()),
        (3, Value::Map(entries)) => {
            Value::Map((0..).map(Value::from).zip(entries.into_iter().map(|(_, v)| v)).collect())
        }
        (4, Value::Map(entries)) => Value::Map([entries, vec![("negated".into(), 1.into())]].concat()),
        (5, Value::Map(entries)) => Value::Map(entries.into_iter().rev().collect()),
        (6, Value::Map(entries)) => {
            Value::Map(entries.into_iter().filter(|(_, value)| !value.is_null()).collect())
        }
        (_, Value::Map(entries)) => Value::Map(entries.into_iter().skip(1).collect()),
        (_, _) => 1.into(),
    }
}

fn has_a_tag(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(has_a_tag),
        Value::Map(entries) => entries.iter().any(|(key, value)| has_a_tag(key) || has_a_tag(value)),
        other => other.is_tag(),
    }
}

#[test]
fn the_decoder_takes_what_the_cddl_does() {
    let (specifications, mut taken) = (VERSIONS.map(Specification::of), 0);
    let mut bodies =
        Vec::from_iter(certificates().into_iter().map(|(version, bytes)| (version, body(&bytes))));
    bodies.retain(|(_, body)| body.len() < 8_000);
    for seed in 0..1500 {
        let random = &mut Random(seed);
        let (version, body) = &bodies[random.below(bodies.len())];
        let mut body = parsed(body);
        let place = somewhere(random, &mut body);
        *place = lookalike(random, place.clone());
        let changed = format!("{place:?}");
        // The validator looks through tags, which CDDL does not.
        let specified =
            !has_a_tag(&body) && specifications[*version as usize - 1].validate("body", &body).is_ok();
        let decoded = !matches!(decode_body(*version, &written(&body)), Err(ReadError::Malformed(_)));
        assert_eq!(decoded, specified, "seed {seed}: {changed:.300}");
        taken += usize::from(decoded);
    }
    assert!((150..1000).contains(&taken), "{taken} are taken");
}

/// Writes every number in eight bytes, and no length.
fn written_at_length(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Integer(number) => {
            let number = i128::from(*number);
            out.push(if number < 0 { 0x3b } else { 0x1b });
            out.extend((if number < 0 { -1 - number } else { number } as u64).to_be_bytes());
            return;
        }
        Value::Bytes(bytes) => {
            out.push(0x5f);
            bytes.chunks(3).for_each(|chunk| out.extend(written(&chunk.into())));
        }
        Value::Text(text) => {
            out.push(0x7f);
            text.chars().for_each(|character| out.extend(written(&character.into())));
        }
        Value::Array(items) => {
            out.push(0x9f);
            items.iter().for_each(|item| written_at_length(item, out));
        }
        Value::Map(entries) => {
            out.push(0xbf);
            entries
                .iter()
                .flat_map(|(key, value)| [key, value])
                .for_each(|part| written_at_length(part, out));
        }
        other => return out.extend(written(other)),
    }
    out.push(0xff);
}

#[test]
fn it_does_not_matter_how_an_item_is_written() {
    for (version, bytes) in certificates() {
        let (mut long_body, mut long_file) = (Vec::new(), Vec::new());
        written_at_length(&parsed(&body(&bytes)), &mut long_body);
        written_at_length(&parsed(&envelope("ttsb-certificate", version, &long_body)), &mut long_file);
        assert_eq!(decode_file(&long_file).unwrap(), decode(&bytes).unwrap());
    }
}

/// The validator cannot see these, since its parser has already dropped the difference.
#[test]
fn invalid_or_ambiguous_cbor_is_refused() {
    let body = body(&encode(&samples()[0].0));
    let with = |old: &[u8], new: &[u8]| {
        let at = body.windows(old.len()).position(|window| window == old).unwrap();
        decode_body(3, &[&body[..at], new, &body[at + old.len()..]].concat()).unwrap_err().to_string()
    };
    assert!(with(b"\x63min", b"\x63max").contains("duplicate field `max`"));
    assert!(with(b"\x6arefinement\xf6", b"\x6arefinement\xf7").contains("undefined"));
    assert!(with(b"\xa1\x68constant", b"\xa0\x68constant").contains("a map is empty"));
    assert!(with(b"\xa1\x68constant", b"\xa2\x68constant").contains("a map is too long"));
    assert!(with(b"the label", b"the \xffabel").contains("utf-8"));
    assert!(with(b"\x67initial\x00", b"\x67initial\xc2\x41\x00").contains("tag"));
    assert!(decode_body(3, &[&body[..], &[0]].concat()).unwrap_err().to_string().contains("more follows"));
}

#[test]
fn version_1_does_not_wrap_and_rules_out_errors_by_a_part_without_replacements() {
    let mut seen = BTreeSet::new();
    for (_, bytes) in certificates().iter().filter(|(version, _)| *version == 1) {
        let certificate = decode(bytes).unwrap();
        assert!(!certificate.network.wraps);
        for claim in &certificate.claims {
            if let Statement::Query { proof: Proof::Split(parts), .. } = &claim.statement {
                let whole = parts.iter().find(|part| part.replacements.is_empty());
                assert_eq!(claim.error_free, whole.map(|part| vec![part.invariant]));
                seen.insert(whole.is_some());
            }
        }
        assert!(certificate.invariants.iter().all(|invariant| invariant.faultless == invariant.processes));
    }
    assert_eq!(seen.len(), 2, "the archive has claims of both kinds");
}

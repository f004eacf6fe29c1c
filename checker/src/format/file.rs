//! The certificate as bytes. They are CBOR, as `docs/certificate-3.cddl` describes.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{Aim, Certificate, Node, Purpose, Statement, decoder, version_1, version_2};

/// The format version that this release writes.
pub const VERSION: u32 = 3;

/// The version in which a certificate was read. By default, this release's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u32);

impl Default for Version {
    fn default() -> Self {
        Self(VERSION)
    }
}

const FORMAT: &str = "ttsb-certificate";

const TEXT_INSTEAD: &str =
    "it is text, perhaps a model; `ttsb prove MODEL --emit CERT` makes a certificate of one";

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("not a certificate, or a damaged one: {0}")]
    Malformed(String),
    #[error("the format has version {0}, and this checker reads versions 1 to {VERSION}")]
    Version(u32),
    #[error("the digest of {0} does not match: the file is damaged")]
    Digest(String),
    #[error("a state set has {0}")]
    StateSet(&'static str),
}

/// The same in every version, so that any checker can tell which version it has been given.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Envelope<'a> {
    format: String,
    version: u32,
    digest: String,
    #[serde(borrow, with = "serde_bytes")]
    body: Cow<'a, [u8]>,
}

/// The BLAKE3 digest, in hexadecimal.
pub fn digest(bytes: &[u8]) -> String {
    blake3::hash(bytes).to_hex().to_string()
}

pub fn encode(certificate: &Certificate) -> Vec<u8> {
    let body = serde_cbor::to_vec(certificate).expect("plain data serialises");
    let envelope =
        Envelope { format: FORMAT.into(), version: VERSION, digest: digest(&body), body: body.into() };
    serde_cbor::to_vec(&envelope).expect("plain data serialises")
}

pub fn decode(bytes: &[u8]) -> Result<Certificate, ReadError> {
    let envelope: Envelope = decoder::decode(bytes).map_err(|mismatch| {
        ReadError::Malformed(if is_text(bytes) { TEXT_INSTEAD.into() } else { mismatch.to_string() })
    })?;
    if envelope.format != FORMAT {
        return Err(ReadError::Malformed("it names another format".into()));
    }
    if !(1..=VERSION).contains(&envelope.version) {
        return Err(ReadError::Version(envelope.version));
    }
    if envelope.digest != digest(&envelope.body) {
        return Err(ReadError::Digest("the body".into()));
    }
    let malformed = |mismatch| ReadError::Malformed(format!("in its body, {mismatch}"));
    let certificate: Certificate = match envelope.version {
        1 => decoder::decode::<version_1::Certificate>(&envelope.body).map_err(malformed)?.into(),
        2 => decoder::decode::<version_2::Certificate>(&envelope.body).map_err(malformed)?.into(),
        _ => decoder::decode(&envelope.body).map_err(malformed)?,
    };
    if envelope.version < 3 && has_variants_of_version_3(&certificate) {
        return Err(ReadError::Malformed(
            "its version has no family node, double node, stopped clock or at-size claim".into(),
        ));
    }
    if envelope.version < 3 && has_values(&certificate) {
        return Err(ReadError::Malformed("its version has no `values` claim and no `value` aim".into()));
    }
    match certificate.provenance.sources.iter().find(|s| s.digest != digest(&s.bytes)) {
        Some(source) => Err(ReadError::Digest(format!("the source {:?}", source.name))),
        None => Ok(certificate),
    }
}

/// The earlier versions are read with the present types of nodes and statements.
fn has_variants_of_version_3(certificate: &Certificate) -> bool {
    certificate
        .network
        .nodes
        .iter()
        .any(|node| matches!(node, Node::Family(_) | Node::Double(..) | Node::Stopped(_)))
        || certificate.claims.iter().any(|claim| matches!(claim.statement, Statement::AtSize { .. }))
}

fn has_values(certificate: &Certificate) -> bool {
    certificate.claims.iter().any(|claim| matches!(claim.statement, Statement::Values { .. }))
        || certificate
            .ranked_sets
            .iter()
            .any(|set| matches!(set.purpose, Purpose::CanReach(Aim::Value { .. })))
}

/// Whether a file starts as text does, in ASCII or with a byte order mark. A map in CBOR never does.
fn is_text(bytes: &[u8]) -> bool {
    match bytes {
        [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => true,
        [first, second, ..] => {
            [first, second].iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
        }
        _ => false,
    }
}

//! The certificate as bytes. No other module knows that they are CBOR.

use serde::{Deserialize, Serialize};

use super::Certificate;

/// The format version that this release writes.
pub const VERSION: u32 = 1;
const FORMAT: &str = "ttsb-certificate";

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("not a certificate, or a damaged one: {0}")]
    Malformed(String),
    #[error("the format has version {0}, and this checker reads version {VERSION}")]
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
    format: &'a str,
    version: u32,
    digest: &'a str,
    #[serde(with = "serde_bytes")]
    body: &'a [u8],
}

/// The BLAKE3 digest, in hexadecimal.
pub fn digest(bytes: &[u8]) -> String {
    blake3::hash(bytes).to_hex().to_string()
}

pub fn encode(certificate: &Certificate) -> Vec<u8> {
    let body = &serde_cbor::to_vec(certificate).expect("plain data serialises");
    let digest = &digest(body);
    let envelope = Envelope { format: FORMAT, version: VERSION, digest, body };
    serde_cbor::to_vec(&envelope).expect("plain data serialises")
}

pub fn decode(bytes: &[u8]) -> Result<Certificate, ReadError> {
    let malformed = |error: serde_cbor::Error| ReadError::Malformed(error.to_string());
    let envelope: Envelope = serde_cbor::from_slice(bytes).map_err(malformed)?;
    if envelope.format != FORMAT {
        return Err(ReadError::Malformed("it names another format".into()));
    }
    if envelope.version != VERSION {
        return Err(ReadError::Version(envelope.version));
    }
    if envelope.digest != digest(envelope.body) {
        return Err(ReadError::Digest("the body".into()));
    }
    let certificate: Certificate = serde_cbor::from_slice(envelope.body).map_err(malformed)?;
    match certificate.provenance.sources.iter().find(|s| s.digest != digest(&s.bytes)) {
        Some(source) => Err(ReadError::Digest(format!("the source {:?}", source.name))),
        None => Ok(certificate),
    }
}

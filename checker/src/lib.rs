//! The independent checker of ttsb's certificates. `docs/certificate.md` is its specification.

#[doc(hidden)]
pub mod format;

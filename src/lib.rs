//! A certifying model checker for networks of timed automata.
//!
//! A [`Model`] is an UPPAAL file. Proving queries about it gives an [`Outcome`]: an [`Answer`] for
//! each, and a certificate of those that were decided, which the `ttsb-check` crate validates.
//!
//! ```
//! use ttsb::{Model, Options, Verdict};
//!
//! let model = Model::from_bytes(
//!     "lamp.xta",
//!     "const int LIMIT = 5;
//!      process Lamp() {
//!          clock x;
//!          state off, on { x <= LIMIT };
//!          init off;
//!          trans off -> on { assign x = 0; }, on -> off { };
//!      }
//!      system Lamp;",
//! )
//! .set("LIMIT", "3");
//! let outcome = model.prove(&["A[] Lamp.on imply Lamp.x <= 3"], &[], &Options::default());
//! assert_eq!(outcome.answers[0].verdict, Verdict::Satisfied);
//!
//! let mut options = ttsb_check::Options::default();
//! options.solver = ttsb_check::Solver::Native;
//! assert!(ttsb_check::check(&outcome.certificate.unwrap(), &options).is_ok());
//! ```

// The stages, each of which uses only those above it.
mod budget;

mod threads;

mod uppaal;

mod network;

mod zone;

mod semantics;

mod symmetry;

mod story;

mod xtr;

mod emit;

mod explore;

mod temporal;

mod hunt;

mod abstraction;

mod simulation;

mod composition;

mod prove;

mod audit;

mod report;

#[doc(hidden)]
pub mod cli;

pub use prove::{Answer, Model, Options, Outcome, Verdict};

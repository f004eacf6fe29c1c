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
//!
//! | To | Use |
//! |---|---|
//! | read a query file or a plan | [`Model::query_file`], [`Model::queries`], [`Model::plan`] |
//! | ask of every number of processes | [`Model::for_all`] |
//! | choose the engines | [`Options::engines`] |
//! | keep to the rules of the proved checker | [`Options::core`] |
//! | get each answer as soon as it is known | [`Options::on_event`] |
//! | cancel a call | [`Handle`] |
//! | read a counterexample or a witness | [`Answer::trace`] |
//! | read the results of `sup`, `inf` and `bounds` | [`Answer::item_bounds`] |
//! | find vacuous answers and dead parts of the model | [`Answer::vacuous`], [`Options::sanity_checks`], [`Options::coverage`] |
//! | check a certificate against your copy of the model | [`Model::audit`] |

#![warn(missing_docs)]

// The stages, each of which uses only those above it.
mod error;

mod closure;
mod grouping;

mod budget;

mod threads;

mod network;

mod uppaal;

mod zone;

mod symmetry;

mod semantics;

mod trace;

mod vacuity;

mod certificate;

mod search;

mod engines;

mod portfolio;

mod answer;

mod options;

mod prove;

pub mod audit;

mod lint;

mod report;

mod model;

mod outline;

#[doc(hidden)]
pub mod unstable;

pub use answer::{Answer, Bound, Event, ItemBound, Outcome, Verdict};
pub use answer::{Continuation, Deadlock, Move, State, Step, Time, Trace};
pub use answer::{Coverage, EdgeCoverage, LocationCoverage};
pub use engines::EngineKind;
pub use engines::random::TraceKind;
pub use error::Error;
pub use model::{Model, Query};
pub use options::{AbstractionMode, Handle, Options};
pub use trace::xtr::XtrVersion;

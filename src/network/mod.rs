//! A flat network of timed automata: the evaluation of its expressions, their static analysis, and the
//! map from its parts back to the model's text.

mod analysed;
mod compiled;
mod double;
mod evaluator;
mod exact;
mod facts;
mod fault;
mod footprint;
mod interval;
mod origins;
mod pattern;
mod place;
mod stopwatches;
mod syntax;
mod tree;

pub(crate) use analysed::Analysed;
pub(crate) use compiled::Span;
pub(crate) use double::{apply_double, from_words, to_words};
pub(crate) use evaluator::Evaluator;
pub(crate) use exact::Comparison;
pub(crate) use facts::Facts;
pub(crate) use fault::{Cause, Evaluated, Fault, apply, narrow};
pub(crate) use footprint::{Cells, Footprint};
pub(crate) use interval::{Interval, Intervals};
pub(crate) use origins::*;
pub(crate) use pattern::{PLAIN_INT, Pattern, offset_of};
pub(crate) use place::{Place, Source};
pub(crate) use stopwatches::has_stopwatches;
pub(crate) use syntax::{alternatives, descendants, operands, operands_mut, sources, statements};
pub(crate) use tree::{Abrupt, Domain, Flow, Unknown, evaluate};

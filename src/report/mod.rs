//! Reports for people: the web page of `ttsb report`, and the findings of `ttsb lint`.

mod automaton;
mod chart;
mod declarations;
mod drawing;
mod families;
mod geometry;
mod layout;
mod lemmas;
mod lint;
mod model;
mod page;
mod proof;
mod runs;
mod sizes;
mod summary;
mod temporal;
mod text;
mod views;

pub use lint::LintReport;
pub(crate) use lint::lint;
pub use page::{Page, failure_page, page};

//! Reports for people: the web page of `ttsb report`, and the findings of `ttsb lint`.

mod automaton;
mod chart;
mod coverage;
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
pub(crate) use page::page_of_valid;
pub use page::{Page, STYLE, failure_page, page};

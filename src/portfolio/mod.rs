//! The portfolio: it runs the engines side by side on a list of goals, and keeps the best report on each.

mod batches;
mod jobs;
mod results;
mod schedule;
mod scheduler;
mod share;

pub(crate) use jobs::Portfolio;
pub(crate) use results::Reports;

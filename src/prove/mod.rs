//! One call of the prover: it turns queries into goals for the portfolio, and the reports on those
//! into answers and a certificate.

mod advice;
mod call;
mod claims;
mod core_rules;
mod for_all;
mod one_size;
mod open_query;
mod plans;
mod provenance;
mod queries;
mod refine;
mod refusal;
mod rules;
mod sanity;
mod unused_rules;
mod verdicts;

pub(crate) use call::PRIORITIES;
pub(crate) use provenance::refinement_formula;

use crate::answer::{Outcome, Reporter};
use crate::budget::Budget;
use crate::options::Options;
use crate::threads;
use crate::uppaal::Input;

pub(crate) fn run(input: &Input, options: &Options, budget: &Budget, reporter: &Reporter) -> Outcome {
    let options = &core_rules::restricted(options);
    let mut outcome = threads::deep(|| match &input.for_all {
        Some(constant) if !options.core => for_all::run(input, constant, options, budget, reporter),
        _ => one_size::run(input, options, budget, reporter),
    });
    outcome.answers.iter_mut().for_each(|answer| advice::complete(answer, options));
    outcome
}

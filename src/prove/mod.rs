//! One call of the prover: it turns queries into goals for the portfolio, and the reports on those
//! into answers and a certificate.

mod call;
mod claims;
mod plans;
mod provenance;
mod queries;
mod refine;
mod refusal;
mod rules;
mod run;
mod verdicts;

pub(crate) use call::PRIORITIES;
pub(crate) use provenance::refinement_formula;
pub(crate) use run::run;

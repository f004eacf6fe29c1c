//! End-to-end tests, and properties of the prover and the checker on random models.
//!
//! `TTSB_TEST_SCALE=100` tries a hundred times as many seeds, and `TTSB_TEST_SEED=7` only that one.

mod abstraction;
mod clusters;
mod command_line;
mod composition;
mod constants;
mod core_rules;
mod deadlocks;
mod doubles;
mod engines;
mod for_all;
mod harness;
mod hooks;
mod library;
mod limits;
mod liveness;
mod mutation;
#[path = "../../checker/tests/checker/proved.rs"]
mod proved;
mod queries;
mod random;
mod reachability;
mod reference;
mod refinement;
mod sanity;
mod search;
mod stopwatches;
mod symmetry;
mod tables;
mod temporal;
mod tools;
mod values;
mod verify;
mod views;

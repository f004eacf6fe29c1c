//! Seeded random models, each both as XTA for the prover and as a network for the reference.

pub mod components;
pub mod family;
mod flatten;
pub mod network;
pub mod problems;
pub mod protocol;
pub mod stopwatches;
pub mod syntax;
pub mod temporal;

use fastrand::Rng;

pub use flatten::Flat;

pub fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

pub fn chance(rng: &mut Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}

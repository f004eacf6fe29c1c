//! The prover's binary.

fn main() {}

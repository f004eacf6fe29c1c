//! Tests of the checker alone, on small certificates that are written out here.
//!
//! Each rejection names its obligation, and stands beside a certificate that is accepted.

mod abstract_liveness;
mod abstraction;
mod agreement;
mod bounds;
mod branches;
mod budget;
mod command_line;
mod crowds;
mod doubles;
mod draft;
mod encoding;
mod error_free;
mod evidence;
mod expressions;
mod families;
mod files;
mod forgeries;
mod invariant;
mod liveness;
mod proved;
mod proved_once;
mod random_abstractions;
mod recall;
mod replacement;
mod rules_used;
mod run;
mod shares;
mod simulation;
mod solvers;
mod stopwatches;
mod symmetry;
mod timelock;
mod values;
mod views;
mod well_formed;

/// A seeded source of numbers (SplitMix64).
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }
}

//! The part of `symmetry-network` that is about a temporary's initial 0.
//!
//! If a generator exchanges 0 with another identity, a temporary that holds identities would have to
//! start at that other one in the image. It does not: it starts at 0. That is harmless as long as it is
//! assigned before it is read, so such a *holder of zero* may not be read sooner.
//!
//! This file finds the holders of zero, and the evaluator rejects a member that reads one too soon. So
//! nothing that is shown of the member depends on their initial values. The set of holders is closed under
//! the generators, so the same goes for each state of `S*`. Such a state may still read one, if the operands
//! of an `and` come in another order there, and so may an unknown index. But the value then makes no
//! difference. The suspects of a broadcast depend on orders of its receivers that are not evaluated. But a
//! receiver whose update could take another course in those is dependent, and is named whatever it reads.

use std::collections::BTreeSet;

use crate::format::Generator;
use crate::sets::{exchanged, orbit};
use crate::syntax::Syntax;

pub(in crate::rules) fn holders_of_zero(generators: &[&Generator]) -> BTreeSet<u32> {
    let moving_zero = generators.iter().filter(|generator| exchanged(generator.identities, 0) != 0);
    let holders = moving_zero.flat_map(|generator| generator.holding_temporaries.iter().copied()).collect();
    orbit(holders, generators.iter().flat_map(|generator| generator.temporaries.iter().copied()))
}

/// The holders of zero that every ranked set must respect. An invariant of the system or a pump may look a
/// member up in a ranked set, and then applies its own generators to the runs from there. So a ranked set
/// must also respect the holders of zero of those generators.
pub(in crate::rules) fn holders_in_ranked_sets(syntax: &Syntax) -> BTreeSet<u32> {
    let certificate = syntax.certificate;
    let invariants =
        certificate.invariants.iter().filter(|invariant| invariant.processes == syntax.network.system);
    let symmetries =
        invariants.map(|it| &it.symmetry).chain(certificate.ranked_sets.iter().map(|it| &it.symmetry));
    holders_of_zero(&Vec::from_iter(symmetries.flat_map(|symmetry| &symmetry.generators)))
}

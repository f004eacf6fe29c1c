//! `error-free`: invariants that between them rule out every run-time error of the system.
//!
//! A run-time error is a faulty step that can be taken from a reachable state, and each is attributed to at
//! least one process, a *suspect*. An invariant of the system shows that none of its faultless processes is
//! ever a suspect. An automorphism maps run-time errors to run-time errors, and their suspects with them, so
//! the image of such a process is never a suspect either. If that covers every process, there is no error.

use super::evidence::Evidence;
use crate::budget;
use crate::error::{Result, ensure};
use crate::format::Generator;
use crate::sets::{SetId, orbit};
use crate::syntax::Symbol;

/// The automorphisms must have been checked.
pub(super) fn check(evidence: &mut Evidence, invariants: &[u32], automorphisms: &[Generator]) -> Result<()> {
    let syntax = evidence.syntax;
    // Even a system of no processes needs an invariant, which shows that the initial state exists.
    ensure!(!invariants.is_empty(), "error-free", "no invariant is named");
    let mut faultless = std::collections::BTreeSet::new();
    for &index in invariants {
        budget::check()?;
        ensure!(evidence.is_of_system(index), "error-free", "invariant {index} is not of the system");
        evidence.rest_on(SetId::Invariant(index));
        faultless.extend(&syntax.invariant(index).faultless);
    }
    let faultless =
        orbit(faultless, automorphisms.iter().flat_map(|generator| generator.processes.iter().copied()));
    for process in &syntax.network.system {
        let name = || syntax.name(Symbol::Process(*process));
        ensure!(faultless.contains(process), "error-free", "{} is faultless in no invariant", name());
    }
    Ok(())
}

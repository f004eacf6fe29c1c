//! Family views: an invariant or a simulation for every size, from the instances up to a bound.
//!
//! G(N) is the tied states of instance N whose views are all listed. The obligations show that G(n) is
//! inductive for each n from `least` to the bound n0. For a larger N, let `s|M` be the state that keeps only the
//! members M of `s`, and counts the counters again.
//!
//! 1. **States.** If M has k members, the targets of the holders and the witnesses of the tallies, the views
//!    of `s|M` are views of `s`. So `s` in G(N) puts `s|M` in G(|M|).
//! 2. **Steps.** By `family-uniform` (`cells.rs`, `kinds.rs`, `edges.rs`, `receivers.rs`), what a step does to
//!    k members K depends on few others. `bound.rs` counts them, so some M of at most n0 members has them all.
//!    Then `s|M` has the same step, whose target is in G(|M|) and has the view on K that the real target has.
//!    Faults, delays, goals and the initial state restrict in the same way.
//! 3. **Symmetry.** Also by uniformity, to exchange two members maps G(n) and its steps to themselves. So only
//!    the states whose members are sorted are listed (`states.rs`) and checked (`obligations.rs`).
//!
//! All else about a claim is checked on the pattern, whose intervals and footprints hold for every size.
//! `docs/families.md` has the argument in full.

mod bound;
mod cells;
mod edges;
mod kinds;
mod layout;
mod lists;
mod obligations;
mod receivers;
mod sized;
mod states;
mod traits;
mod viewer;
mod views;

use std::collections::{BTreeMap, BTreeSet};

use self::cells::Cells;
use self::kinds::Kinds;
use self::layout::Layout;
use self::views::Views;
use super::evidence::Demands;
use crate::error::{Obligation, Result, Within};
use crate::family::{Pattern, family_sets_of};
use crate::format::{FamilyViews, Goal, Simulation};
use crate::logic::Session;
use crate::sets::SetId;
use crate::{Established, EverySize, Progress, budget, limits};

const UNIFORM: Obligation = "family-uniform";

/// An invariant or a simulation that has family views.
struct FamilySet<'a> {
    pattern: &'a Pattern<'a>,
    id: SetId,
    given: &'a FamilyViews,
    /// The invariant's, or the simulation's group.
    processes: &'a [u32],
    goals: &'a BTreeSet<Goal>,
    simulation: Option<&'a Simulation>,
}

/// What a set that meets its obligations adds to the claims that rest on it.
struct Extent {
    least: u32,
    views: usize,
    error_free_up_to: Option<u32>,
}

/// Checks each set with family views, and says of which sizes the claims are then established.
pub(super) fn check(
    pattern: &Pattern,
    demands: &BTreeMap<SetId, Demands>,
    session: &mut Session,
    progress: &Progress,
    established: &mut [Established],
) -> Result<()> {
    let (certificate, mut extents) = (pattern.syntax.certificate, BTreeMap::new());
    for (&id, Demands { goals, .. }) in demands {
        let Some(given) = certificate.family_views(id) else { continue };
        let (processes, simulation) = match id {
            SetId::Simulation(index) => {
                (&pattern.syntax.simulation(index).group, Some(pattern.syntax.simulation(index)))
            }
            SetId::Invariant(index) => (&pattern.syntax.invariant(index).processes, None),
            SetId::Ranked(_) => unreachable!("it has no family views"),
        };
        let set = FamilySet { pattern, id, given, processes, goals, simulation };
        extents.insert(id, check_set(&set, session, progress)?);
    }
    let constant = certificate.for_all.as_ref().map_or("", |for_all| &for_all.constant);
    for (claim, established) in certificate.claims.iter().zip(established) {
        budget::check()?;
        let used = Vec::from_iter(family_sets_of(certificate, claim).iter().map(|id| &extents[id]));
        established.for_all =
            used.iter().map(|it| it.least).max().map(|least| EverySize::new(constant, least));
        established.zones += used.iter().map(|it| it.views).sum::<usize>();
        if established.error_free {
            established.error_free_up_to = used.iter().filter_map(|it| it.error_free_up_to).min();
        }
    }
    Ok(())
}

fn check_set(set: &FamilySet, session: &mut Session, progress: &Progress) -> Result<Extent> {
    let cells = &Cells::check(set).within(|| set.id)?;
    let (bound, literals) = bound::of(set, Kinds::new(set, cells)).within(|| set.id)?;
    limits::BOUND.admit(bound)?;
    let layout = &Layout::new(set, literals);
    let views = &Views::read(layout).within(|| set.id)?;
    for size in set.given.least..=bound as u32 {
        session.qualifier = format!(" at size {size}");
        sized::check(layout, views, size, session, progress)
            .within(|| format!("with N = {size}: {}", set.id))?;
    }
    Ok(Extent { least: set.given.least, views: views.count, error_free_up_to: cells.error_free_up_to })
}

//! How a stored zone with stopped clocks is loaded, takes a step, and is extrapolated. It has a pause clock for each.

use super::active;
use super::problem::Problem;
use crate::zone::{Atom, Dbm, NO_BOUND, PausedZone, Pauses, Word};

impl Problem<'_> {
    /// Whether the network compares the clock at this place with another. Such a clock resumes in every step, and
    /// stops anew, so that the step's constraints can be applied to its value.
    pub(super) fn is_in_diagonal(&self, active: &[u32], place: u32) -> bool {
        let clock = self.machine.clocks.certified[active[place as usize] as usize];
        self.machine.analysed.stopwatches.in_diagonals.contains(clock as usize)
    }

    /// The zone of the values, with each other stopped clock free within its range.
    ///
    /// Steps are listed from this. A zone in which only some clocks have resumed may reach outside the zone of the
    /// values, but not outside this one.
    pub(super) fn for_listing<W: Word>(&self, values: &Dbm<W>, pauses: &Pauses, active: &[u32]) -> Dbm<W> {
        let mut zone = values.clone();
        for place in
            (1..active.len() as u32).filter(|&it| pauses.origin(it) != 0 && !self.is_in_diagonal(active, it))
        {
            zone.free(place);
            let range =
                [(place, 0), (0, place)].into_iter().filter_map(|(left, right)| values.atom(left, right));
            let remains = zone.constrain_all(range);
            debug_assert!(remains);
        }
        zone
    }
}

/// The bounds of the zone after a step. `places` are those of the source, and `active` and `stopped` the target's.
pub(super) fn after_step<W: Word>(
    enabled: &PausedZone<W>,
    (places, resets): (&[u32], &[(u32, i32)]),
    (active, stopped): (&[u32], &[u32]),
    bounds: &mut Vec<W>,
) {
    let mut sources = Vec::new();
    active::sources(active, places, resets, &mut sources);
    // A clock that is set, or has only now stopped, has the source zero for its pause clock.
    let pause = |&place: &u32| (enabled.pauses.origin(sources[place as usize].0), W::narrow(0));
    let pause_clocks = Vec::from_iter(stopped.iter().map(pause));
    enabled.zone.project(&[sources, pause_clocks].concat(), bounds);
}

/// Widens `limits` so that extrapolation keeps a pause for as long as any clock is told apart, and returns the
/// constraints on the stopped clocks' values that must be restored after it.
pub(super) fn prepare_extrapolation<W: Word>(
    zone: &Dbm<W>,
    stopped: &[u32],
    limits: &mut Vec<(i64, i64)>,
) -> Vec<Atom> {
    let longest = limits.iter().map(|&(lower, upper)| lower.max(upper)).max().unwrap_or(NO_BOUND);
    let mut restored = Vec::new();
    for &clock in stopped {
        let (pause, (lower, upper)) = (limits.len() as u32, limits[clock as usize]);
        let exact = lower.max(upper);
        restored.extend(zone.atom(clock, pause).filter(|atom| atom.limit() <= exact));
        restored
            .extend(zone.atom(pause, clock).map(|atom| Atom { bound: atom.bound.max(-2 * exact), ..atom }));
        limits[clock as usize] = (exact + longest, exact + longest);
        limits.push((longest, longest));
    }
    restored
}

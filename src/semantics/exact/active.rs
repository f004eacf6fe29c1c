//! Active-clock reduction: which clocks are active in each location. A stored zone has only
//! those, in ascending order.

use crate::semantics::clock_bounds::ClockBounds;
use crate::zone::Word;

pub(crate) struct Activity {
    always: Vec<u32>,
    /// For each listed process and each of its locations.
    local: Vec<Vec<Box<[u32]>>>,
    /// The same as bit masks, if there are few enough clocks.
    masks: Option<(u64, Vec<Vec<u64>>)>,
}

impl Activity {
    pub fn new(bounds: &ClockBounds, dimension: usize) -> Self {
        let always = Vec::from_iter(bounds.always_active());
        let local = bounds.locally_active().map(|locations| locations.map(Box::from_iter).collect());
        let local: Vec<Vec<Box<[u32]>>> = local.collect();
        let mask = |clocks: &[u32]| clocks.iter().fold(0, |mask, clock| mask | 1 << clock);
        let masks = (dimension <= u64::BITS as usize).then(|| {
            let own = |clocks: &[u32]| mask(clocks) & !mask(&always);
            let masks = local.iter().map(|locations| locations.iter().map(|clocks| own(clocks)).collect());
            (mask(&always), masks.collect())
        });
        Self { always, local, masks }
    }

    /// Whether a process keeps the same clocks active in both locations.
    #[inline]
    pub fn is_same(&self, position: usize, from: i32, to: i32) -> bool {
        match &self.masks {
            Some((_, masks)) => masks[position][from as usize] == masks[position][to as usize],
            None => from == to || self.local[position][from as usize] == self.local[position][to as usize],
        }
    }

    #[inline]
    pub fn clocks(&self, locations: &[i32], clocks: &mut Vec<u32>) {
        clocks.clear();
        if let Some((always, masks)) = &self.masks {
            let mut mask =
                masks.iter().zip(locations).fold(*always, |all, (masks, &at)| all | masks[at as usize]);
            while mask != 0 {
                clocks.push(mask.trailing_zeros());
                mask &= mask - 1;
            }
        } else {
            clocks.extend_from_slice(&self.always);
            self.local.iter().zip(locations).for_each(|(local, &at)| clocks.extend(&local[at as usize]));
            clocks.sort_unstable();
            clocks.dedup();
        }
    }
}

/// Gives each active clock its place in the zone, and every other one 0.
#[inline]
pub(crate) fn place(active: &[u32], places: &mut [u32]) {
    places.fill(0);
    (0..).zip(active).for_each(|(place, &clock)| places[clock as usize] = place);
}

/// For each clock that is active after a step, the place that it has its value from, and an offset.
#[inline]
pub(super) fn sources<W: Word>(
    active: &[u32],
    places: &[u32],
    resets: &[(u32, i32)],
    sources: &mut Vec<(u32, W)>,
) {
    sources.clear();
    sources.extend(active.iter().map(|&clock| (places[clock as usize], W::narrow(0))));
    for &(clock, value) in resets {
        if let Ok(place) = active.binary_search(&clock) {
            sources[place] = (0, W::narrow(value.into()));
        }
    }
}

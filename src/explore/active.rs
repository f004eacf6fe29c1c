//! Which clocks are active where. A stored zone has only those, in ascending order.

use crate::semantics::ClockBounds;

/// Sets of clocks as bit masks.
pub(super) struct Activity {
    always: Vec<u64>,
    /// For each listed process, the mask of each location in turn.
    local: Vec<Vec<u64>>,
}

impl Activity {
    pub fn new(bounds: &ClockBounds, dimension: usize) -> Self {
        let mask = |clocks: &mut dyn Iterator<Item = u32>| {
            let mut mask = vec![0; dimension.div_ceil(64)];
            clocks.for_each(|clock| mask[clock as usize / 64] |= 1 << (clock % 64));
            mask
        };
        let local = bounds
            .locally_active()
            .map(|locations| locations.flat_map(|mut clocks| mask(&mut clocks)).collect());
        Self { local: local.collect(), always: mask(&mut bounds.always_active()) }
    }

    /// Whether a process keeps the same clocks active in both locations.
    #[inline]
    pub fn is_same(&self, position: usize, from: i32, to: i32) -> bool {
        let (masks, words) = (&self.local[position], self.always.len());
        (0..words).all(|word| masks[from as usize * words + word] == masks[to as usize * words + word])
    }

    #[inline]
    pub fn clocks(&self, locations: &[i32], clocks: &mut Vec<u32>) {
        clocks.clear();
        for (word, &always) in self.always.iter().enumerate() {
            let local = self
                .local
                .iter()
                .zip(locations)
                .map(|(masks, &at)| masks[at as usize * self.always.len() + word]);
            let mut mask = local.fold(always, |all, mask| all | mask);
            while mask != 0 {
                clocks.push(64 * word as u32 + mask.trailing_zeros());
                mask &= mask - 1;
            }
        }
    }
}

/// Gives each active clock its place in the zone, and every other one 0.
#[inline]
pub(super) fn place(active: &[u32], places: &mut [u32]) {
    places.fill(0);
    (0..).zip(active).for_each(|(place, &clock)| places[clock as usize] = place);
}

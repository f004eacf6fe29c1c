//! A bit mask that rules out, in a few instructions, the edges that have no synchronisation partner.

use std::ops::{BitOr, BitOrAssign};

/// A set of the ways in which an edge may be taken: alone, on a channel, or by a fault in its
/// channel, which needs no partner. Channels share bits, so it is an over-approximation.
#[derive(Clone, Copy, Default)]
pub(super) struct SyncMask(u64);

impl SyncMask {
    pub const ALONE: Self = Self(1);
    pub const FAULT: Self = Self(2);

    #[inline(always)]
    pub fn channel(channel: u32) -> Self {
        Self(4 << (channel % (u64::BITS - 2)))
    }

    pub fn channels(channels: impl IntoIterator<Item = u32>) -> Self {
        channels.into_iter().map(Self::channel).fold(Self::default(), Self::bitor)
    }

    #[inline(always)]
    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for SyncMask {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for SyncMask {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

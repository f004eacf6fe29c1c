//! Bounds on clock differences. `< c` is the number `2c` and `<= c` is `2c + 1`, so that the
//! tighter bound is the smaller number.

use std::fmt::Debug;
use std::hash::Hash;

/// The constraint that `left - right` is within `bound`. Clock 0 is the constant zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Atom {
    pub left: u32,
    pub right: u32,
    pub bound: i64,
}

impl Atom {
    pub const FALSE: Self = Self { left: 0, right: 0, bound: 0 };

    pub fn new(left: u32, right: u32, strict: bool, limit: i64) -> Self {
        Self { left, right, bound: 2 * limit + i64::from(!strict) }
    }

    pub fn limit(self) -> i64 {
        self.bound >> 1
    }

    pub fn is_strict(self) -> bool {
        self.bound & 1 == 0
    }

    /// Whether it bounds a single clock from above, so that a long enough delay makes it false.
    pub fn is_upper_bound(self) -> bool {
        self.left != 0 && self.right == 0
    }

    pub fn negated(self) -> Self {
        Self { left: self.right, right: self.left, bound: 1 - self.bound }
    }

    pub fn renamed(self, name: impl Fn(u32) -> u32) -> Self {
        Self { left: name(self.left), right: name(self.right), ..self }
    }

    /// The weakest precondition: what must hold before these assignments for the atom to hold after them.
    pub fn before(mut self, resets: &[(u32, i32)]) -> Self {
        for &(clock, value) in resets.iter().rev() {
            if self.left == clock {
                (self.left, self.bound) = (0, self.bound - 2 * i64::from(value));
            }
            if self.right == clock {
                (self.right, self.bound) = (0, self.bound + 2 * i64::from(value));
            }
        }
        self
    }

    /// Its truth, if that is the same for every valuation.
    pub fn constant(self) -> Option<bool> {
        (self.left == self.right).then_some(self.bound > 0)
    }
}

/// The integer type of a matrix's bounds. Narrower ones take less memory and fill more lanes.
pub(crate) trait Word: Copy + Ord + Hash + Debug + Send + Sync + 'static {
    const INFINITY: Self;
    /// `<= 0`
    const ZERO: Self;
    /// Matrices whose limits stay within this magnitude cannot overflow.
    const REACH: i64;

    fn narrow(bound: i64) -> Self;
    fn widen(self) -> i64;
    /// The bound on a sum of differences. `self` must be finite.
    fn plus(self, other: Self) -> Self;
    /// The saturating difference of the encoded numbers.
    fn less(self, other: Self) -> Self;
    /// The bound moved by `offset` time units.
    fn shifted(self, offset: Self) -> Self;
}

macro_rules! word {
    ($($type:ty),*) => {$(
        impl Word for $type {
            const INFINITY: Self = Self::MAX;
            const ZERO: Self = 1;
            const REACH: i64 = Self::MAX as i64 / 4 - 1;

            #[inline(always)]
            fn narrow(bound: i64) -> Self {
                debug_assert!(Self::try_from(bound).is_ok());
                bound as Self
            }

            #[inline(always)]
            fn widen(self) -> i64 {
                self as i64
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                if other == Self::INFINITY { other } else { self + other - ((self | other) & 1) }
            }

            #[inline(always)]
            fn less(self, other: Self) -> Self {
                self.saturating_sub(other)
            }

            #[inline(always)]
            fn shifted(self, offset: Self) -> Self {
                if self == Self::INFINITY { self } else { self + 2 * offset }
            }
        }
    )*};
}

word!(i16, i32, i64);

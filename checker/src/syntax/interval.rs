//! The interval arithmetic of `docs/semantics.md`.

use crate::format::{Operator, Variable};

/// The integers from `least` to `greatest`. It is empty if they are the wrong way round.
#[derive(Clone, Copy, Default)]
pub(crate) struct Interval {
    least: i64,
    greatest: i64,
}

impl Interval {
    pub const ANY: Self = Self::new(i32::MIN, i32::MAX);
    pub const TEST: Self = Self::new(0, 1);

    pub const fn new(least: i32, greatest: i32) -> Self {
        Self { least: least as i64, greatest: greatest as i64 }
    }

    pub fn only(value: i32) -> Self {
        Self::new(value, value)
    }

    pub fn of_cell(cell: &Variable) -> Self {
        Self::new(cell.min, cell.max)
    }

    pub fn is_within(self, outer: Self) -> bool {
        outer.least <= self.least && self.greatest <= outer.greatest
    }

    pub fn hull(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    pub fn intersection(self, other: Self) -> Self {
        Self { least: self.least.max(other.least), greatest: self.greatest.min(other.greatest) }
    }

    pub fn sum(operands: impl Iterator<Item = Self>) -> Self {
        let add = |a: Self, b: Self| Self { least: a.least + b.least, greatest: a.greatest + b.greatest };
        operands.fold(Self::only(0), add)
    }

    /// With each end moved to the nearest value of 32 bits.
    pub fn clamped(self) -> Self {
        let clamp = |end: i64| end.clamp(Self::ANY.least, Self::ANY.greatest);
        Self { least: clamp(self.least), greatest: clamp(self.greatest) }
    }

    /// The least of its values that is in none of these ranges, which must ascend.
    pub fn first_outside(self, ranges: &[(i32, i32)]) -> Option<i64> {
        let mut value = self.least;
        for &(from, to) in &ranges[ranges.partition_point(|&(_, to)| i64::from(to) < value)..] {
            if value < from.into() {
                break;
            }
            value = i64::from(to) + 1;
        }
        (value <= self.greatest).then_some(value)
    }
}

/// An interval of the exact result. Where that is [`Interval::ANY`], it holds those of 32 bits.
pub(super) fn of_result(operator: Operator, left: Interval, right: Interval) -> Interval {
    use Operator::*;
    let at_ends = |apply: fn(i64, i64) -> i64| {
        let [a, b] =
            [left.least, left.greatest].map(|end| [apply(end, right.least), apply(end, right.greatest)]);
        Interval { least: a[0].min(a[1]).min(b[0]).min(b[1]), greatest: a[0].max(a[1]).max(b[0]).max(b[1]) }
    };
    match operator {
        Add => at_ends(i64::strict_add),
        Subtract => at_ends(i64::strict_sub),
        Multiply => at_ends(i64::strict_mul),
        Min => at_ends(i64::min),
        Max => at_ends(i64::max),
        Remainder if right.least == right.greatest && right.least > 0 => {
            let greatest = right.least - 1;
            Interval { least: if left.least < 0 { -greatest } else { 0 }, greatest }
        }
        Remainder | Divide | Power | ShiftLeft | ShiftRight | BitAnd | BitOr | BitXor => Interval::ANY,
        Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => Interval::TEST,
    }
}

/// Whether the operation is sure not to fault, but for an overflow that [`of_result`] shows.
pub(super) fn is_defined(operator: Operator, left: Interval, right: Interval, wraps: bool) -> bool {
    let (positive, negative) = (right.least > 0, right.greatest < 0);
    let is_shift_count = right.is_within(Interval::new(0, 31));
    match operator {
        Operator::Remainder => positive || negative,
        Operator::Divide => positive || (negative && (wraps || left.least > Interval::ANY.least)),
        Operator::ShiftRight => is_shift_count,
        Operator::ShiftLeft => wraps && is_shift_count,
        Operator::Power => wraps && right.least >= 0,
        _ => true,
    }
}

//! The operators, on values of 32 bits. `None` is a fault.

use crate::format::Operator;

/// An exact result as a value: its lowest 32 bits if the network wraps, and else only if it has no more.
pub(super) fn narrow(exact: i64, wraps: bool) -> Option<i32> {
    if wraps { Some(exact as i32) } else { exact.try_into().ok() }
}

pub(super) fn apply(operator: Operator, left: i32, right: i32, wraps: bool) -> Option<i32> {
    let (left, right) = (i64::from(left), i64::from(right));
    let shift_count = (0..32).contains(&right).then_some(right);
    let exact = match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left.checked_div(right)?,
        Operator::Remainder => left.checked_rem(right)?,
        // The lowest 32 bits of a power depend on no higher ones.
        Operator::Power if wraps => left.wrapping_pow(right.try_into().ok()?),
        Operator::Power => left.checked_pow(right.try_into().ok()?)?,
        Operator::ShiftLeft => left << shift_count?,
        Operator::ShiftRight => left >> shift_count?,
        Operator::Min => left.min(right),
        Operator::Max => left.max(right),
        Operator::BitAnd => left & right,
        Operator::BitOr => left | right,
        Operator::BitXor => left ^ right,
        Operator::Equal => (left == right).into(),
        Operator::NotEqual => (left != right).into(),
        Operator::Less => (left < right).into(),
        Operator::LessEqual => (left <= right).into(),
        Operator::Greater => (left > right).into(),
        Operator::GreaterEqual => (left >= right).into(),
    };
    narrow(exact, wraps)
}

//! Run-time errors, and the arithmetic that may cause them.

use ttsb_check::format::{Expr, Network, Node, Operator, Variable};

use crate::budget::Stop;

/// How many iterations and calls one evaluation may make.
pub(super) const FUEL: u32 = 10_000_000;

/// A value or a run-time error, unless the budget ran out before either was known.
pub(crate) type Evaluated<T, F = Box<Fault>> = Result<Result<T, F>, Stop>;

/// A run-time error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct Fault {
    pub cause: Cause,
    /// The nodes that were being evaluated, from the faulty one outwards.
    pub stack: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Cause {
    #[error("{value} is outside the range {min} to {max} of `{name}`")]
    Range { name: String, value: i32, min: i32, max: i32 },
    #[error("the index {index} is outside the range {min} to {max} of `{name}`")]
    Index { name: String, index: i32, min: i32, max: i32 },
    #[error("the clock `{0}` is set to the negative value {1}")]
    NegativeClock(String, i32),
    #[error("division by zero")]
    Division,
    #[error("a result does not fit in 32 bits")]
    Overflow,
    #[error("a shift by {0}, which is outside 0 to 31")]
    Shift(i32),
    #[error("the negative exponent {0}")]
    Exponent(i32),
    #[error("`fint` of {0:?} is no integer of 32 bits")]
    NoInteger(f64),
    #[error("a function does not end within {FUEL} iterations and calls")]
    Endless,
    #[error("{0}")]
    Stated(String),
    /// Not an error of the model: it unwinds the tree evaluator when its meter has run out. No caller
    /// of an [`Evaluator`](super::Evaluator) sees it.
    #[error(transparent)]
    Stopped(Stop),
}

impl Cause {
    /// For a value that a variable, a temporary or a clock cannot hold.
    #[cold]
    pub(super) fn out_of_range(network: &Network, leaf: &Node, value: i32) -> Self {
        let Variable { ref name, min, max, .. } = *match *leaf {
            Node::Variable(variable) => &network.variables[variable as usize],
            Node::Temporary(temporary) => &network.temporaries[temporary as usize],
            Node::Clock(clock) => return Self::NegativeClock(network.clocks[clock as usize].clone(), value),
            _ => unreachable!("the front end assigns only to cells"),
        };
        Self::Range { name: name.clone(), value, min, max }
    }
}

/// An exact result as a value of 32 bits. One that does not fit wraps around, or else is a fault.
#[inline(always)]
pub(crate) fn narrow(exact: i64, wraps: bool) -> Result<i32, Cause> {
    if wraps { Ok(exact as i32) } else { exact.try_into().map_err(|_| Cause::Overflow) }
}

#[inline(always)]
pub(crate) fn apply(operator: Operator, a: i32, b: i32, wraps: bool) -> Result<i32, Cause> {
    use Operator::*;
    let (wide_a, wide_b) = (i64::from(a), i64::from(b));
    match operator {
        Divide | Remainder if b == 0 => Err(Cause::Division),
        ShiftLeft | ShiftRight if !(0..32).contains(&b) => Err(Cause::Shift(b)),
        Power if b < 0 => Err(Cause::Exponent(b)),
        Add => narrow(wide_a + wide_b, wraps),
        Subtract => narrow(wide_a - wide_b, wraps),
        Multiply => narrow(wide_a * wide_b, wraps),
        Divide if b == -1 => narrow(-wide_a, wraps),
        Divide => Ok(a / b),
        Remainder => Ok(a.wrapping_rem(b)),
        Power if wraps => Ok(a.wrapping_pow(b as u32)),
        Power => a.checked_pow(b as u32).ok_or(Cause::Overflow),
        ShiftLeft => narrow(wide_a << b, wraps),
        ShiftRight => Ok(a >> b),
        Min => Ok(a.min(b)),
        Max => Ok(a.max(b)),
        BitAnd => Ok(a & b),
        BitOr => Ok(a | b),
        BitXor => Ok(a ^ b),
        Equal => Ok((a == b).into()),
        NotEqual => Ok((a != b).into()),
        Less => Ok((a < b).into()),
        LessEqual => Ok((a <= b).into()),
        Greater => Ok((a > b).into()),
        GreaterEqual => Ok((a >= b).into()),
    }
}

//! The operations on doubles, each of which is two values: its high and its low 32 bits.

use ttsb_check::format::{DoubleOperator, DoublePart};

use super::fault::Cause;

/// The high and the low word. Every NaN has the same.
pub(crate) fn to_words(double: f64) -> [i32; 2] {
    if double.is_nan() {
        return [0x7ff8_0000, 0];
    }
    [(double.to_bits() >> 32) as i32, double.to_bits() as i32]
}

pub(crate) fn from_words([high, low]: [i32; 2]) -> f64 {
    f64::from_bits((u64::from(high as u32) << 32) + u64::from(low as u32))
}

/// The value of a `double` node whose operands have the values `words`.
pub(crate) fn apply_double(operator: DoubleOperator, part: DoublePart, words: &[i32]) -> Result<i32, Cause> {
    use DoubleOperator::*;
    let operand = |number: usize| from_words([words[2 * number], words[2 * number + 1]]);
    let result = match operator {
        Convert => f64::from(words[0]),
        Sqrt => libm::sqrt(operand(0)),
        Floor => libm::floor(operand(0)),
        Ceil => libm::ceil(operand(0)),
        Trunc => libm::trunc(operand(0)),
        Round => libm::round(operand(0)),
        Add => operand(0) + operand(1),
        Subtract => operand(0) - operand(1),
        Multiply => operand(0) * operand(1),
        Divide => operand(0) / operand(1),
        Fmod => libm::fmod(operand(0), operand(1)),
        Nextafter => libm::nextafter(operand(0), operand(1)),
        Equal => f64::from(operand(0) == operand(1)),
        Less => f64::from(operand(0) < operand(1)),
        LessEqual => f64::from(operand(0) <= operand(1)),
        Ldexp => libm::ldexp(operand(0), words[2]),
        Fma => libm::fma(operand(0), operand(1), operand(2)),
    };
    match part {
        DoublePart::High => Ok(to_words(result)[0]),
        DoublePart::Low => Ok(to_words(result)[1]),
        DoublePart::Integer if -2_147_483_649.0 < result && result < 2_147_483_648.0 => Ok(result as i32),
        DoublePart::Integer => Err(Cause::NoInteger(result)),
    }
}

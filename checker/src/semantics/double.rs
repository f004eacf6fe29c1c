//! The operations on doubles. Rust's `f64` is IEEE 754's binary64, rounded to nearest with ties to even.

use crate::format::{DoubleOperator, DoublePart};

/// The only NaN that a node yields. IEEE 754 leaves the sign and the payload of a NaN open.
const NAN: u64 = 0x7ff8 << 48;

/// `words` has the values of as many operands as the operator takes. `None` is a fault.
pub(super) fn apply(operator: DoubleOperator, part: DoublePart, words: &[i32]) -> Option<i32> {
    let result = compute(operator, words);
    let bits = if result.is_nan() { NAN } else { result.to_bits() };
    match part {
        DoublePart::High => Some((bits >> 32) as i32),
        DoublePart::Low => Some(bits as i32),
        // The cast cuts towards zero, and saturates at the ends of 64 bits.
        DoublePart::Integer => i32::try_from(result as i64).ok().filter(|_| !result.is_nan()),
    }
}

fn compute(operator: DoubleOperator, words: &[i32]) -> f64 {
    use DoubleOperator::*;
    let word = |index: usize| u64::from(words.get(index).map_or(0, |&word| word as u32));
    let [a, b, c] = [0, 2, 4].map(|high| f64::from_bits(word(high) << 32 | word(high + 1)));
    match operator {
        Convert => words[0].into(),
        Sqrt => a.sqrt(),
        Floor => a.floor(),
        Ceil => a.ceil(),
        Trunc => a.trunc(),
        Round => a.round(),
        Add => a + b,
        Subtract => a - b,
        Multiply => a * b,
        Divide => a / b,
        Fmod => a % b,
        Nextafter if a < b => a.next_up(),
        Nextafter if a > b => a.next_down(),
        Nextafter if a == b => b,
        Nextafter => f64::NAN,
        Equal => (a == b).into(),
        Less => (a < b).into(),
        LessEqual => (a <= b).into(),
        Ldexp => scaled(a, words[2]),
        Fma => a.mul_add(b, c),
    }
}

/// `value` times two to the `exponent`, rounded once.
///
/// Three normal powers of two take any double to zero or to infinity. The most extreme comes last, so an
/// earlier product is rounded only if the result is zero or infinite anyway.
fn scaled(value: f64, exponent: i32) -> f64 {
    let normal = |exponent: i32| exponent.clamp(-1022, 1023);
    let power = |exponent: i32| f64::from_bits(((exponent + 1023) as u64) << 52);
    let last = normal(exponent);
    let middle = normal(exponent - last);
    value * power(normal(exponent - last - middle)) * power(middle) * power(last)
}

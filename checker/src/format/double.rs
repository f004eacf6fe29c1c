//! Operations on doubles. A double is two values: the high and the low 32 bits of an IEEE 754 binary64.

use serde::{Deserialize, Serialize};

/// An operation whose result IEEE 754 defines to the last bit. Each yields a double.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DoubleOperator {
    /// Of one integer.
    Convert,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    /// Halves go away from zero.
    Round,
    Add,
    Subtract,
    Multiply,
    Divide,
    Fmod,
    Nextafter,
    /// The comparisons yield 1.0 or 0.0.
    Equal,
    Less,
    LessEqual,
    /// Of a double and then an integer.
    Ldexp,
    Fma,
}

/// What a node yields of the double that it has computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DoublePart {
    High,
    Low,
    /// Its integer part. It is a fault if there is none within 32 bits.
    Integer,
}

impl DoubleOperator {
    /// The number of its operands: two for each double, and one for an integer.
    pub fn operands(self) -> usize {
        use DoubleOperator::*;
        match self {
            Convert => 1,
            Sqrt | Floor | Ceil | Trunc | Round => 2,
            Ldexp => 3,
            Add | Subtract | Multiply | Divide | Fmod | Nextafter | Equal | Less | LessEqual => 4,
            Fma => 6,
        }
    }
}

//! Evaluation at compile time.

use rustc_hash::FxHashMap;
use ttsb_check::format::{Expr, Network, Node, Operator, Variable};

use crate::uppaal::halt;

#[derive(Debug, PartialEq)]
pub enum Stop {
    /// It needs a cell whose value is not known.
    NotConstant,
    Fault(String),
    OutOfFuel,
    Return,
}

pub struct Evaluator<'n> {
    pub network: &'n Network,
    /// The known values, by leaf. A variable can be assigned only if it is here.
    pub cells: FxHashMap<Expr, i32>,
    /// How many more nodes may be evaluated.
    pub fuel: usize,
}

pub const OVERFLOW: &str = "the result does not fit in 32 bits";

pub fn apply(operator: Operator, left: i32, right: i32, wraps: bool) -> Result<i32, &'static str> {
    use Operator::*;
    let (a, b) = (i64::from(left), i64::from(right));
    let exact = match operator {
        Divide | Remainder if b == 0 => return Err("division by zero"),
        ShiftLeft | ShiftRight if !(0..32).contains(&b) => return Err("the shift count is outside 0 to 31"),
        Power if b < 0 => return Err("the exponent is negative"),
        Add => a + b,
        Subtract => a - b,
        Multiply => a * b,
        Divide => a / b,
        Remainder => a % b,
        Power if wraps => left.wrapping_pow(right.unsigned_abs()).into(),
        Power => a.checked_pow(right.unsigned_abs()).ok_or(OVERFLOW)?,
        ShiftLeft => a << b,
        ShiftRight => a >> b,
        Min => a.min(b),
        Max => a.max(b),
        BitAnd => a & b,
        BitOr => a | b,
        BitXor => a ^ b,
        Equal => (a == b).into(),
        NotEqual => (a != b).into(),
        Less => (a < b).into(),
        LessEqual => (a <= b).into(),
        Greater => (a > b).into(),
        GreaterEqual => (a >= b).into(),
    };
    in_32_bits(exact, wraps)
}

pub fn total(terms: impl IntoIterator<Item = i32>, wraps: bool) -> Result<i32, &'static str> {
    in_32_bits(terms.into_iter().map(i64::from).sum(), wraps)
}

fn in_32_bits(exact: i64, wraps: bool) -> Result<i32, &'static str> {
    if wraps { Ok(exact as i32) } else { exact.try_into().map_err(|_| OVERFLOW) }
}

pub fn bad_index(index: i32, array: &str, (min, max): (i32, i32)) -> String {
    format!("the index {index} is outside the range {min} to {max} of `{array}`")
}

pub fn bad_value(value: i32, cell: &str, (min, max): (i32, i32)) -> String {
    format!("the value {value} is outside the range {min} to {max} of `{cell}`")
}

impl Evaluator<'_> {
    pub fn new(network: &Network, fuel: usize) -> Evaluator<'_> {
        Evaluator { network, cells: FxHashMap::default(), fuel }
    }

    pub fn value(&mut self, node: Expr) -> Result<i32, Stop> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stop::OutOfFuel)?;
        if self.fuel.is_multiple_of(1 << 12) && halt::requested() {
            return Err(Stop::OutOfFuel);
        }
        let wraps = self.network.wraps;
        let fault = |message: &str| Stop::Fault(message.to_owned());
        Ok(match &self.network.nodes[node as usize] {
            Node::Constant(value) => *value,
            Node::Variable(_) | Node::Temporary(_) | Node::At(..) => {
                *self.cells.get(&node).ok_or(Stop::NotConstant)?
            }
            Node::Clock(_) | Node::Channel(_) | Node::Deadlock | Node::Bound { .. } => {
                return Err(Stop::NotConstant);
            }
            Node::Element(..) => {
                let leaf = self.leaf(node)?;
                self.value(leaf)?
            }
            Node::Not(operand) => (self.value(*operand)? == 0).into(),
            Node::Binary(operator, a, b) => {
                apply(*operator, self.value(*a)?, self.value(*b)?, wraps).map_err(fault)?
            }
            Node::And(operands) => (!self.any(operands, false)?).into(),
            Node::Or(operands) => self.any(operands, true)?.into(),
            Node::Sum(terms) => {
                total(terms.iter().map(|&term| self.value(term)).collect::<Result<Vec<_>, _>>()?, wraps)
                    .map_err(fault)?
            }
            Node::If(condition, then, otherwise) => {
                let arm = if self.value(*condition)? != 0 { then } else { otherwise };
                self.value(*arm)?
            }
            Node::Assign(place, value) => self.assign(*place, *value)?,
            Node::Sequence(items) => items.iter().try_fold(0, |_, &item| self.value(item))?,
            Node::While(condition, body) => {
                while self.value(*condition)? != 0 {
                    self.value(*body)?;
                }
                0
            }
            Node::Call { body, result, .. } => match self.value(*body) {
                Ok(_) | Err(Stop::Return) => self.value(*result)?,
                Err(stop) => return Err(stop),
            },
            Node::Return => return Err(Stop::Return),
            Node::Fault(message) => return Err(fault(message)),
        })
    }

    fn any(&mut self, operands: &[Expr], truth: bool) -> Result<bool, Stop> {
        for &operand in operands {
            if (self.value(operand)? != 0) == truth {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn leaf(&mut self, place: Expr) -> Result<Expr, Stop> {
        let Node::Element(array, indices) = &self.network.nodes[place as usize] else { return Ok(place) };
        let array = &self.network.arrays[*array as usize];
        let mut offset = 0;
        for (&index, &(min, max)) in indices.iter().zip(&array.dimensions) {
            let index = self.value(index)?;
            if !(min..=max).contains(&index) {
                return Err(Stop::Fault(bad_index(index, &array.name, (min, max))));
            }
            offset = offset * (max.abs_diff(min) + 1) + index.abs_diff(min);
        }
        Ok(array.elements[offset as usize])
    }

    fn assign(&mut self, place: Expr, value: Expr) -> Result<i32, Stop> {
        let (leaf, value) = (self.leaf(place)?, self.value(value)?);
        let Variable { name, min, max, .. } = match self.network.nodes[leaf as usize] {
            Node::Temporary(cell) => &self.network.temporaries[cell as usize],
            Node::Variable(cell) if self.cells.contains_key(&leaf) => &self.network.variables[cell as usize],
            _ => return Err(Stop::NotConstant),
        };
        if !(*min..=*max).contains(&value) {
            return Err(Stop::Fault(bad_value(value, name, (*min, *max))));
        }
        self.cells.insert(leaf, value);
        Ok(value)
    }
}

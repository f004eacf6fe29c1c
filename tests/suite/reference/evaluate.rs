//! The meaning of expressions in one discrete state.

use std::borrow::Cow;

use ttsb_check::format::{Expr, Network, Node, Operator, Variable};

use super::region::Bound;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Discrete {
    /// For each of the network's processes, listed or not.
    pub locations: Vec<u32>,
    pub values: Vec<i32>,
}

pub enum Stop {
    Fault,
    Return,
}

/// A guard or an invariant that is not false.
#[derive(Default)]
pub struct Convex {
    pub bounds: Vec<Bound>,
    pub stopped: Vec<usize>,
    pub faulty: bool,
}

/// One evaluation: of a guard, an invariant, a channel, an update or a property.
pub struct Evaluation<'a> {
    network: &'a Network,
    pub state: Cow<'a, Discrete>,
    pub clock_assignments: Vec<(usize, i32)>,
    stopped: Vec<usize>,
    temporaries: Vec<i32>,
    fuel: u32,
}

impl<'a> Evaluation<'a> {
    pub fn new(network: &'a Network, state: &'a Discrete) -> Self {
        let temporaries = vec![0; network.temporaries.len()];
        Self {
            network,
            state: Cow::Borrowed(state),
            clock_assignments: vec![],
            stopped: vec![],
            temporaries,
            fuel: 10_000_000,
        }
    }

    pub fn value(&mut self, expr: Expr) -> Result<i32, Stop> {
        Ok(match self.leaf(expr)? {
            Node::Constant(value) => *value,
            Node::Variable(index) => self.state.values[*index as usize],
            Node::Temporary(index) => self.temporaries[*index as usize],
            Node::At(process, location) => (self.state.locations[*process as usize] == *location).into(),
            Node::Not(operand) => (self.value(*operand)? == 0).into(),
            Node::Binary(operator, left, right) => {
                let (left, right) = (self.value(*left)?, self.value(*right)?);
                let exact = match operator {
                    Operator::Power if self.network.wraps && right >= 0 => {
                        Some(left.wrapping_pow(right as u32).into())
                    }
                    _ => apply(*operator, left.into(), right.into()),
                };
                self.narrow(exact.ok_or(Stop::Fault)?)?
            }
            Node::And(operands) => (!self.some_is(false, operands)?).into(),
            Node::Or(operands) => self.some_is(true, operands)?.into(),
            Node::Sum(operands) => {
                let total = operands.iter().map(|&e| self.value(e).map(i64::from)).sum::<Result<_, _>>()?;
                self.narrow(total)?
            }
            Node::If(condition, yes, no) => {
                let arm = self.arm(*condition, *yes, *no)?;
                self.value(arm)?
            }
            Node::Assign(place, value) => self.assign(*place, *value)?,
            Node::Sequence(items) => items.iter().try_fold(0, |_, &item| self.value(item))?,
            Node::While(condition, body) => {
                while self.value(*condition)? != 0 {
                    self.burn()?;
                    self.value(*body)?;
                }
                0
            }
            Node::Call { body, result, .. } => {
                self.burn()?;
                if let Err(Stop::Fault) = self.value(*body) {
                    return Err(Stop::Fault);
                }
                self.value(*result)?
            }
            Node::Return => return Err(Stop::Return),
            Node::Fault(_) => return Err(Stop::Fault),
            other => panic!("{other:?} is not data"),
        })
    }

    /// The index of a clock or a channel.
    pub fn index(&mut self, expr: Expr) -> Result<usize, Stop> {
        match self.leaf(expr)? {
            Node::Clock(index) | Node::Channel(index) => Ok(*index as usize),
            other => panic!("{other:?} is neither a clock nor a channel"),
        }
    }

    pub fn convex(&mut self, expr: Expr) -> Option<Convex> {
        let mut bounds = Vec::new();
        match self.collect(expr, &mut bounds) {
            Ok(false) => None,
            outcome => {
                Some(Convex { bounds, stopped: std::mem::take(&mut self.stopped), faulty: outcome.is_err() })
            }
        }
    }

    pub fn property(
        &mut self,
        expr: Expr,
        satisfies: &dyn Fn(Bound) -> bool,
        deadlock: &dyn Fn() -> bool,
    ) -> Result<bool, Stop> {
        Ok(match self.node(expr) {
            Node::Deadlock => deadlock(),
            Node::Bound { .. } => {
                let mut bounds = Vec::new();
                self.collect(expr, &mut bounds)?;
                satisfies(bounds[0])
            }
            Node::Not(operand) => !self.property(*operand, satisfies, deadlock)?,
            node @ (Node::And(operands) | Node::Or(operands)) => {
                let (decisive, mut decided) = (matches!(node, Node::Or(_)), false);
                for &operand in operands {
                    self.temporaries.fill(0);
                    if self.property(operand, satisfies, deadlock)? == decisive {
                        decided = true;
                        if self.is_data(operand) {
                            break;
                        }
                    }
                }
                decided == decisive
            }
            Node::If(condition, yes, no) if !self.is_data(expr) => {
                let arm = self.arm(*condition, *yes, *no)?;
                self.property(arm, satisfies, deadlock)?
            }
            _ => self.value(expr)? != 0,
        })
    }

    fn is_data(&self, expr: Expr) -> bool {
        match self.node(expr) {
            Node::Bound { .. } | Node::Deadlock => false,
            Node::Not(operand) => self.is_data(*operand),
            Node::And(operands) | Node::Or(operands) => operands.iter().all(|&e| self.is_data(e)),
            Node::If(_, yes, no) => self.is_data(*yes) && self.is_data(*no),
            _ => true,
        }
    }

    fn collect(&mut self, expr: Expr, bounds: &mut Vec<Bound>) -> Result<bool, Stop> {
        match *self.node(expr) {
            Node::Bound { left, right, strict, limit } => {
                let (left, right) = (self.index(left)?, self.index(right)?);
                bounds.push(Bound { left, right, strict, limit: self.value(limit)? });
                Ok(true)
            }
            Node::Stopped(clock) => {
                let clock = self.index(clock)?;
                self.stopped.push(clock);
                Ok(true)
            }
            Node::And(ref operands) => {
                operands.iter().try_fold(true, |so_far, &e| Ok(so_far && self.collect(e, bounds)?))
            }
            Node::If(condition, yes, no) => {
                let arm = self.arm(condition, yes, no)?;
                self.collect(arm, bounds)
            }
            _ => Ok(self.value(expr)? != 0),
        }
    }

    fn node(&self, expr: Expr) -> &'a Node {
        &self.network.nodes[expr as usize]
    }

    /// The node itself, or the element that it selects.
    fn leaf(&mut self, expr: Expr) -> Result<&'a Node, Stop> {
        let Node::Element(array, indices) = self.node(expr) else { return Ok(self.node(expr)) };
        let array = &self.network.arrays[*array as usize];
        let mut offset = 0;
        for (&index, &(least, greatest)) in indices.iter().zip(&array.dimensions) {
            let index = self.value(index)?;
            if index < least || index > greatest {
                return Err(Stop::Fault);
            }
            offset = offset * (greatest - least + 1) + (index - least);
        }
        Ok(self.node(array.elements[offset as usize]))
    }

    fn arm(&mut self, condition: Expr, yes: Expr, no: Expr) -> Result<Expr, Stop> {
        Ok(if self.value(condition)? != 0 { yes } else { no })
    }

    fn some_is(&mut self, truth: bool, operands: &[Expr]) -> Result<bool, Stop> {
        operands.iter().try_fold(false, |found, &e| Ok(found || (self.value(e)? != 0) == truth))
    }

    fn assign(&mut self, place: Expr, value: Expr) -> Result<i32, Stop> {
        let (place, value) = (self.leaf(place)?, self.value(value)?);
        let fits =
            |cells: &[Variable], i: u32| (cells[i as usize].min..=cells[i as usize].max).contains(&value);
        match *place {
            Node::Variable(i) if fits(&self.network.variables, i) => {
                self.state.to_mut().values[i as usize] = value;
            }
            Node::Temporary(i) if fits(&self.network.temporaries, i) => self.temporaries[i as usize] = value,
            Node::Clock(i) if value >= 0 => self.clock_assignments.push((i as usize, value)),
            _ => return Err(Stop::Fault),
        }
        Ok(value)
    }

    fn burn(&mut self) -> Result<(), Stop> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stop::Fault)?;
        Ok(())
    }

    fn narrow(&self, value: i64) -> Result<i32, Stop> {
        if self.network.wraps { Ok(value as i32) } else { value.try_into().map_err(|_| Stop::Fault) }
    }
}

fn apply(operator: Operator, a: i64, b: i64) -> Option<i64> {
    Some(match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a.checked_div(b)?,
        Operator::Remainder => a.checked_rem(b)?,
        Operator::Power => a.checked_pow(b.try_into().ok()?)?,
        Operator::ShiftLeft => (0..32).contains(&b).then(|| a << b)?,
        Operator::ShiftRight => (0..32).contains(&b).then(|| a >> b)?,
        Operator::Min => a.min(b),
        Operator::Max => a.max(b),
        Operator::BitAnd => a & b,
        Operator::BitOr => a | b,
        Operator::BitXor => a ^ b,
        Operator::Equal => (a == b).into(),
        Operator::NotEqual => (a != b).into(),
        Operator::Less => (a < b).into(),
        Operator::LessEqual => (a <= b).into(),
        Operator::Greater => (a > b).into(),
        Operator::GreaterEqual => (a >= b).into(),
    })
}

//! The evaluation of expressions in a discrete state.

use super::System;
use crate::error::{Result, invalid};
use crate::format::{Constraint, Expr, Goal, Network, Node, Operator, Variable};
use crate::limits;
use crate::logic::{Formula, Frame, Term, ZERO};
use crate::syntax::Sort;

/// Why an evaluation has no value.
#[derive(Clone, Copy)]
enum Stop {
    Fault,
    Return,
    TooLong,
    TooLarge,
    UnassignedHolder,
}

type Outcome<T> = Result<T, Stop>;

pub(crate) struct Machine<'a> {
    pub system: &'a System<'a>,
    /// The discrete state that expressions read, and updates write.
    pub cells: Vec<i32>,
    /// Where updates assign to clocks.
    pub frame: Frame,
    network: &'a Network,
    /// The cell of each listed process's location.
    location_cells: Vec<usize>,
    temporaries: Vec<Option<i32>>,
    assigned: Vec<u32>,
    visits: usize,
    atoms: usize,
}

/// In the results of these methods, `None` is a fault.
impl<'a> Machine<'a> {
    pub fn new(system: &'a System<'a>) -> Self {
        let network = system.syntax.network;
        let mut location_cells = vec![usize::MAX; network.processes.len()];
        for (position, &process) in system.processes.iter().enumerate() {
            location_cells[process as usize] = system.location_cell(position);
        }
        let temporaries = vec![None; network.temporaries.len()];
        let (cells, frame, assigned) = Default::default();
        Self { system, cells, frame, network, location_cells, temporaries, assigned, visits: 0, atoms: 0 }
    }

    /// Appends the constraints of a guard or an invariant, and returns whether it is other than false.
    pub fn constraints(&mut self, expr: Expr, out: &mut Vec<Constraint>) -> Result<Option<bool>> {
        self.evaluate(|machine| machine.convex(expr, out))
    }

    pub fn channel(&mut self, expr: Expr) -> Result<Option<u32>> {
        self.evaluate(|machine| machine.index(expr))
    }

    pub fn update(&mut self, expr: Expr) -> Result<Option<i32>> {
        self.evaluate(|machine| machine.value(expr))
    }

    /// Where a goal holds, given the conjunctions under which the state is no deadlock.
    pub fn goal(&mut self, goal: Goal, escapes: &[Vec<Constraint>]) -> Result<Option<Formula>> {
        self.atoms = 0;
        self.evaluate(|machine| machine.property(goal.property, goal.negated, escapes))
    }

    fn evaluate<T>(&mut self, evaluation: impl FnOnce(&mut Self) -> Outcome<T>) -> Result<Option<T>> {
        self.visits = 0;
        self.clear_temporaries();
        match evaluation(self) {
            Ok(result) => Ok(Some(result)),
            Err(Stop::Fault) => Ok(None),
            Err(Stop::Return) => unreachable!("a well-formed `return` is inside a call"),
            Err(Stop::TooLong) => Err(limits::EVALUATION.exceeded()),
            Err(Stop::TooLarge) => Err(limits::CONSTRAINTS.exceeded()),
            Err(Stop::UnassignedHolder) => Err(invalid("symmetry-network", "an unassigned holder is read")),
        }
    }

    fn clear_temporaries(&mut self) {
        while let Some(temporary) = self.assigned.pop() {
            self.temporaries[temporary as usize] = None;
        }
    }

    fn visit(&mut self, expr: Expr) -> Outcome<&'a Node> {
        self.visits += 1;
        if self.visits > limits::EVALUATION.most {
            return Err(Stop::TooLong);
        }
        Ok(&self.network.nodes[expr as usize])
    }

    fn is_data(&self, expr: Expr) -> bool {
        self.system.syntax.facts(expr).sort == Sort::Data
    }

    fn convex(&mut self, expr: Expr, out: &mut Vec<Constraint>) -> Outcome<bool> {
        match *self.visit(expr)? {
            Node::Constant(value) => return Ok(value != 0),
            Node::Bound { .. } if out.len() >= limits::CONSTRAINTS.most => return Err(Stop::TooLarge),
            Node::Bound { left, right, strict, limit } => out.push(self.bound(left, right, strict, limit)?),
            Node::And(ref operands) => {
                for &operand in operands {
                    if !self.convex(operand, out)? {
                        return Ok(false);
                    }
                }
            }
            Node::If(condition, then, otherwise) => {
                let arm = self.choose(condition, then, otherwise)?;
                return self.convex(arm, out);
            }
            _ => return Ok(self.value(expr)? != 0),
        }
        Ok(true)
    }

    fn property(&mut self, expr: Expr, negated: bool, escapes: &[Vec<Constraint>]) -> Outcome<Formula> {
        let node = self.visit(expr)?;
        let formula = match *node {
            Node::Not(operand) => return self.property(operand, !negated, escapes),
            Node::And(ref operands) | Node::Or(ref operands) => {
                let conjunction = matches!(node, Node::And(_)) != negated;
                let mut parts = Vec::new();
                for &operand in operands {
                    self.clear_temporaries();
                    let part = self.property(operand, negated, escapes)?;
                    match part.as_constant() {
                        Some(value) if value == conjunction => {}
                        Some(_) if self.is_data(operand) => return Ok(part),
                        _ => parts.push(part),
                    }
                }
                return Ok(Formula::join(parts, conjunction));
            }
            Node::If(condition, then, otherwise) if !self.is_data(expr) => {
                let arm = self.choose(condition, then, otherwise)?;
                return self.property(arm, negated, escapes);
            }
            Node::Bound { left, right, strict, limit } => {
                self.atoms += 1;
                Formula::Atom(self.bound(left, right, strict, limit)?)
            }
            Node::Deadlock => {
                self.atoms += escapes.iter().fold(1, |atoms, escape| atoms + 1 + escape.len());
                Formula::all(escapes.iter().map(|all| Formula::conjunction(all.iter().copied()).negated()))
            }
            _ => return Ok(Formula::constant((self.value(expr)? != 0) != negated)),
        };
        if self.atoms > limits::CONSTRAINTS.most {
            return Err(Stop::TooLarge);
        }
        Ok(if negated { formula.negated() } else { formula })
    }

    fn bound(&mut self, left: Expr, right: Expr, strict: bool, limit: Expr) -> Outcome<Constraint> {
        let clocks = &self.system.clocks;
        let (left, right) = (clocks[self.index(left)? as usize], clocks[self.index(right)? as usize]);
        Ok(Constraint { left, right, strict, limit: self.value(limit)?.into() })
    }

    fn choose(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Outcome<Expr> {
        Ok(if self.value(condition)? != 0 { then } else { otherwise })
    }

    /// The clock or the channel that an expression stands for.
    fn index(&mut self, expr: Expr) -> Outcome<u32> {
        match self.network.nodes[self.leaf(expr)? as usize] {
            Node::Clock(index) | Node::Channel(index) => Ok(index),
            _ => unreachable!("the operand is well-sorted"),
        }
    }

    /// The element that an `element` chooses. A leaf stands for itself.
    fn leaf(&mut self, expr: Expr) -> Outcome<Expr> {
        let Node::Element(array, indices) = &self.network.nodes[expr as usize] else { return Ok(expr) };
        let array = &self.network.arrays[*array as usize];
        let mut offset = 0;
        for (&index, &(least, greatest)) in indices.iter().zip(&array.dimensions) {
            let index = self.value(index)?;
            if !(least..=greatest).contains(&index) {
                return Err(Stop::Fault);
            }
            offset = offset * (greatest.abs_diff(least) as usize + 1) + index.abs_diff(least) as usize;
        }
        Ok(array.elements[offset])
    }

    /// The commonest leaves are read in place, which saves most calls.
    #[inline(always)]
    fn value(&mut self, expr: Expr) -> Outcome<i32> {
        match *self.visit(expr)? {
            Node::Constant(value) => Ok(value),
            Node::Variable(variable) => Ok(self.cells[variable as usize]),
            ref node => self.compute(expr, node),
        }
    }

    fn compute(&mut self, expr: Expr, node: &Node) -> Outcome<i32> {
        let exact: i64 = match *node {
            Node::Temporary(index) => match self.temporaries[index as usize] {
                None if self.system.holders_of_zero.contains(&index) => return Err(Stop::UnassignedHolder),
                value => value.unwrap_or(0).into(),
            },
            Node::At(process, location) => {
                (self.cells[self.location_cells[process as usize]] as u32 == location).into()
            }
            Node::Element(..) => return self.leaf(expr).and_then(|element| self.value(element)),
            Node::Not(operand) => (self.value(operand)? == 0).into(),
            Node::Binary(operator, left, right) => {
                apply(operator, self.value(left)?.into(), self.value(right)?.into()).ok_or(Stop::Fault)?
            }
            Node::And(ref operands) => (!self.finds(operands, false)?).into(),
            Node::Or(ref operands) => self.finds(operands, true)?.into(),
            Node::Sum(ref operands) => {
                operands.iter().map(|&e| self.value(e).map(i64::from)).sum::<Outcome<_>>()?
            }
            Node::If(condition, then, otherwise) => {
                return self.choose(condition, then, otherwise).and_then(|arm| self.value(arm));
            }
            Node::Assign(place, value) => return self.assign(place, value),
            Node::Sequence(ref items) => return items.iter().try_fold(0, |_, &item| self.value(item)),
            Node::While(condition, body) => {
                while self.value(condition)? != 0 {
                    self.value(body)?;
                }
                0
            }
            Node::Call { body, result, .. } => match self.value(body) {
                Ok(_) | Err(Stop::Return) => return self.value(result),
                stopped => return stopped,
            },
            Node::Return => return Err(Stop::Return),
            Node::Fault(_) => return Err(Stop::Fault),
            _ => unreachable!("the operand is well-sorted"),
        };
        exact.try_into().map_err(|_| Stop::Fault)
    }

    /// Whether an operand has this truth value. Those after it are not evaluated.
    fn finds(&mut self, operands: &[Expr], wanted: bool) -> Outcome<bool> {
        for &operand in operands {
            if (self.value(operand)? != 0) == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn assign(&mut self, place: Expr, value: Expr) -> Outcome<i32> {
        let (place, value) = (self.leaf(place)?, self.value(value)?);
        let fits = |cell: &Variable| (cell.min..=cell.max).contains(&value);
        match self.network.nodes[place as usize] {
            Node::Variable(index) if fits(self.system.syntax.variable(index)) => {
                self.cells[index as usize] = value
            }
            Node::Temporary(index) if fits(&self.network.temporaries[index as usize]) => {
                if self.temporaries[index as usize].replace(value).is_none() {
                    self.assigned.push(index);
                }
            }
            Node::Clock(clock) if value >= 0 => {
                let variable = self.system.clocks[clock as usize];
                self.frame.0[variable as usize] = Term { variable: ZERO, offset: value };
            }
            _ => return Err(Stop::Fault),
        }
        Ok(value)
    }
}

/// The exact result for operands of 32 bits, if it is defined and has at most 64.
fn apply(operator: Operator, left: i64, right: i64) -> Option<i64> {
    match operator {
        Operator::Add => left.checked_add(right),
        Operator::Subtract => left.checked_sub(right),
        Operator::Multiply => left.checked_mul(right),
        Operator::Divide => left.checked_div(right),
        Operator::Remainder => left.checked_rem(right),
        Operator::Power => left.checked_pow(right.try_into().ok()?),
        Operator::ShiftLeft => (0..32).contains(&right).then(|| left << right),
        Operator::ShiftRight => (0..32).contains(&right).then(|| left >> right),
        Operator::Min => Some(left.min(right)),
        Operator::Max => Some(left.max(right)),
        Operator::BitAnd => Some(left & right),
        Operator::BitOr => Some(left | right),
        Operator::BitXor => Some(left ^ right),
        Operator::Equal => Some((left == right).into()),
        Operator::NotEqual => Some((left != right).into()),
        Operator::Less => Some((left < right).into()),
        Operator::LessEqual => Some((left <= right).into()),
        Operator::Greater => Some((left > right).into()),
        Operator::GreaterEqual => Some((left >= right).into()),
    }
}

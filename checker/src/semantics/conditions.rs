//! The evaluation of guards, invariants and goals to formulas about the clocks.
//!
//! Unknown values are approximated in opposite directions. A guard or an invariant is over-approximated: it
//! leaves out what is unknown, and so holds wherever it does in some concrete state. A goal is
//! under-approximated: it takes what is unknown as false, and so holds only where it does in all of them.

use std::ops::Range;

use super::Value::{Known, Unknown};
use super::evaluate::{Flow, Stop};
use super::system::ClassInvariant;
use super::{Evaluation, Machine, Snapshot};
use crate::error::Result;
use crate::format::{Constraint, Expr, Goal, Node};
use crate::limits;
use crate::logic::{Conjunction, Formula, UNKNOWN_CLOCK};
use crate::syntax::Sort;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Truth {
    /// It holds where its constraints do.
    Constrained,
    False,
    /// In each concrete state it faults, or if it is doubtful may be false. It has the constraints so far.
    Faulty,
}

/// The result of evaluating a guard or some invariants, apart from their clock constraints.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    pub truth: Truth,
    /// Whether a concrete state may make it stronger, or false.
    pub doubtful: bool,
    /// Whether a concrete state may make it fault, before it has all these constraints.
    pub may_fault: bool,
}

impl Condition {
    const TRUE: Self = Self { truth: Truth::Constrained, doubtful: false, may_fault: false };

    /// Whether the constraints say it all: the condition is not false, faulty or doubtful, and cannot fault.
    pub fn is_plain(self) -> bool {
        self.truth == Truth::Constrained && !self.doubtful && !self.may_fault
    }
}

/// The invariants of all the processes together.
pub(super) struct Invariants {
    pub condition: Condition,
    /// Whether the invariant of a faultless process is, or may be, faulty.
    pub suspects_faultless: bool,
}

/// The conjunctions under which a state is no deadlock: in some concrete state, and in all.
#[derive(Default)]
pub(crate) struct Escapes {
    pub possible: Vec<Conjunction>,
    pub sure: Vec<Conjunction>,
}

/// Where part of a goal is sure to hold.
struct Reading {
    formula: Formula,
    /// Whether it is data of a known value. Only that ends the evaluation of an `and` or an `or`.
    is_known_data: bool,
}

impl Reading {
    fn of(formula: Formula) -> Self {
        Self { formula, is_known_data: false }
    }

    fn unknown() -> Self {
        Self::of(Formula::constant(false))
    }
}

/// What the reading of one goal needs, and how many atoms it has made.
struct Reader<'e> {
    escapes: &'e Escapes,
    atoms: usize,
}

/// Guards and invariants.
impl Machine<'_> {
    /// Appends the constraints of a guard or an invariant. [`Self::condition`] avoids repeating this.
    pub(super) fn evaluate_condition(&mut self, expr: Expr, out: &mut Conjunction) -> Result<Condition> {
        let mut doubtful = false;
        self.stopped.clear();
        let truth = match self.evaluate(|machine| machine.convex(expr, out, &mut doubtful))? {
            Evaluation::Sure(true) | Evaluation::MayFault(true) => Truth::Constrained,
            Evaluation::Sure(false) => Truth::False,
            // A condition that may fault, and otherwise is false, counts as faulty: in each concrete state it
            // is faulty or false.
            Evaluation::MayFault(false) | Evaluation::Fault => Truth::Faulty,
        };
        Ok(Condition { truth, doubtful: doubtful || self.may_fault, may_fault: self.may_fault })
    }

    /// Appends the constraints of the processes' invariants, except at the positions that `skips` selects.
    /// Calls `note` for each of the others, with the range of its constraints.
    pub(super) fn invariants(
        &mut self,
        out: &mut Conjunction,
        skips: impl Fn(usize, &Snapshot) -> bool,
        mut note: impl FnMut(usize, Condition, Range<usize>),
    ) -> Result<Invariants> {
        let mut all = Invariants { condition: Condition::TRUE, suspects_faultless: false };
        for (position, listed) in self.system.listed.iter().enumerate() {
            if skips(position, &self.now) {
                continue;
            }
            let start = out.len();
            let own = self.invariant(position, out)?;
            note(position, own, start..out.len());
            match own.truth {
                Truth::Constrained => {}
                // A false invariant rules the state out, even if another is faulty.
                Truth::False => return Ok(Invariants { condition: own, suspects_faultless: false }),
                Truth::Faulty => all.condition.truth = Truth::Faulty,
            }
            all.condition.doubtful |= own.doubtful;
            all.condition.may_fault |= own.may_fault;
            all.suspects_faultless |= listed.faultless && (own.truth == Truth::Faulty || own.may_fault);
        }
        Ok(all)
    }

    fn invariant(&mut self, position: usize, out: &mut Conjunction) -> Result<Condition> {
        match self.system.class(position, &self.now.cells).invariant {
            ClassInvariant::True => Ok(Condition::TRUE),
            ClassInvariant::Own(invariant) => self.condition(invariant, out),
            ClassInvariant::LeftOut { may_fault } => {
                Ok(Condition { doubtful: true, may_fault, ..Condition::TRUE })
            }
        }
    }

    /// Returns whether the expression is other than false.
    fn convex(&mut self, expr: Expr, out: &mut Conjunction, doubtful: &mut bool) -> Flow<bool> {
        let value = match *self.visit(expr)? {
            Node::Constant(value) => Known(value),
            Node::Bound { left, right, strict, limit } => {
                self.admit_constraints(out.len() + 1)?;
                let constraint = self.bound(left, right, strict, limit)?;
                out.extend(constraint);
                if constraint.is_some() { Known(1) } else { Unknown }
            }
            Node::Stopped(clock) => {
                self.admit_constraints(self.stopped.len() + 1)?;
                let clock = self.clock_variable(clock)?;
                self.stopped.push(clock);
                Known(1)
            }
            Node::And(ref operands) => {
                for &operand in operands {
                    if !self.convex(operand, out, doubtful)? {
                        return Ok(false);
                    }
                }
                Known(1)
            }
            Node::If(condition, then, otherwise) => match self.value(condition)? {
                Known(value) => return self.convex(if value != 0 { then } else { otherwise }, out, doubtful),
                Unknown => self.give_up(expr)?,
            },
            _ => self.value(expr)?,
        };
        *doubtful |= value == Unknown;
        Ok(value != Known(0))
    }

    /// The constraint, unless one of its clocks or its limit is unknown.
    fn bound(&mut self, left: Expr, right: Expr, strict: bool, limit: Expr) -> Flow<Option<Constraint>> {
        let (left, right) = (self.clock_variable(left)?, self.clock_variable(right)?);
        Ok(match self.value(limit)? {
            Known(limit) if left != UNKNOWN_CLOCK && right != UNKNOWN_CLOCK => {
                Some(Constraint { left, right, strict, limit: limit.into() })
            }
            _ => None,
        })
    }

    fn admit_constraints(&mut self, count: usize) -> Result<(), Stop> {
        limits::CONSTRAINTS.admit(count).map_err(|error| self.refuse(error))
    }
}

/// Goals.
impl Machine<'_> {
    /// The formula under which a goal is sure to hold. `escapes` matters only if the goal uses `deadlock`.
    pub fn goal(&mut self, goal: Goal, escapes: &Escapes) -> Result<Evaluation<Formula>> {
        let reader = &mut Reader { escapes, atoms: 0 };
        self.evaluate(|machine| Ok(machine.read(goal.property, goal.negated, reader)?.formula))
    }

    fn is_data(&self, expr: Expr) -> bool {
        self.system.syntax.facts(expr).sort == Sort::Data
    }

    fn read(&mut self, expr: Expr, negated: bool, reader: &mut Reader) -> Flow<Reading> {
        match *self.visit(expr)? {
            Node::Not(operand) => self.read(operand, !negated, reader),
            ref node @ (Node::And(ref operands) | Node::Or(ref operands)) => {
                let conjunction = matches!(node, Node::And(_)) != negated;
                let reading = self.read_junction(operands, conjunction, negated, reader)?;
                Ok(Reading { is_known_data: reading.is_known_data && self.is_data(expr), ..reading })
            }
            Node::If(condition, then, otherwise) if !self.is_data(expr) => match self.value(condition)? {
                Known(value) => {
                    let arm = if value != 0 { then } else { otherwise };
                    Ok(Reading::of(self.read(arm, negated, reader)?.formula))
                }
                Unknown => self.give_up(expr).map(|_| Reading::unknown()),
            },
            Node::Bound { left, right, strict, limit } => {
                reader.atoms += 1;
                self.admit_constraints(reader.atoms)?;
                Ok(match self.bound(left, right, strict, limit)? {
                    Some(bound) => Reading::of(Formula::Atom(if negated { bound.negated() } else { bound })),
                    None => Reading::unknown(),
                })
            }
            Node::Deadlock => {
                let escapes = if negated { &reader.escapes.sure } else { &reader.escapes.possible };
                reader.atoms += escapes.iter().fold(1, |atoms, escape| atoms + 1 + escape.len());
                self.admit_constraints(reader.atoms)?;
                let escapes =
                    Formula::any(escapes.iter().map(|all| Formula::conjunction(all.iter().copied())));
                Ok(Reading::of(if negated { escapes } else { escapes.negated() }))
            }
            _ => Ok(match self.value(expr)? {
                Known(value) => {
                    Reading { formula: Formula::constant((value != 0) != negated), is_known_data: true }
                }
                Unknown => Reading::unknown(),
            }),
        }
    }

    /// The operands of what is, once the negation is pushed in, a conjunction or a disjunction.
    fn read_junction(
        &mut self,
        operands: &[Expr],
        conjunction: bool,
        negated: bool,
        reader: &mut Reader,
    ) -> Flow<Reading> {
        let (mut parts, mut is_known_data) = (Vec::new(), true);
        for &operand in operands {
            self.clear_temporaries();
            let part = self.read(operand, negated, reader)?;
            is_known_data &= part.is_known_data;
            match part.formula.as_constant() {
                Some(value) if value == conjunction => {}
                Some(_) if part.is_known_data => return Ok(part),
                _ => parts.push(part.formula),
            }
        }
        Ok(Reading { formula: Formula::join(parts, conjunction), is_known_data })
    }
}

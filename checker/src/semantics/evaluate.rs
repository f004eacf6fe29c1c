//! The evaluation of data in a discrete state. What happens to unknown values is in `unknown.rs`.

use std::rc::Rc;

use hashbrown::HashMap;

use self::Value::{Known, Unknown};
use super::branches::{Body, Temporaries};
use super::recall::{Reads, Remembered};
use super::unknown::Reach;
use super::{System, arithmetic, double};
use crate::error::{CheckError, Result, invalid};
use crate::format::{Expr, Network, Node, Variable};
use crate::logic::{Frame, Term, UNKNOWN_CLOCK};
use crate::syntax::Interval;
use crate::{budget, limits};

/// How many nodes are visited between two checks of the limits.
const CHECKPOINT: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Value {
    Known(i32),
    Unknown,
}

/// How an evaluation ended.
pub(crate) enum Evaluation<T> {
    Sure(T),
    /// It may fault in some concrete states. This is its result in the others.
    MayFault(T),
    Fault,
}

/// A discrete state as updates have left it, with what they did to the clocks.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Snapshot {
    /// An unknown variable has its `min` here.
    pub cells: Vec<i32>,
    pub frame: Frame,
    /// For each variable, whether it is unknown. Empty if there is no abstraction.
    pub unknown: Vec<bool>,
    /// A variable that may have been assigned a value outside its `stores`.
    pub stray: Option<u32>,
}

impl Snapshot {
    pub fn new(cells: Vec<i32>, frame: Frame) -> Self {
        Self { cells, frame, unknown: Vec::new(), stray: None }
    }

    pub(super) fn is_unknown(&self, variable: u32) -> bool {
        self.unknown.get(variable as usize) == Some(&true)
    }

    #[inline]
    pub(super) fn value(&self, variable: u32) -> Value {
        if self.is_unknown(variable) { Unknown } else { Known(self.cells[variable as usize]) }
    }
}

/// Why the evaluation of a node was cut short.
#[derive(Clone, Copy)]
pub(super) enum Stop {
    Fault,
    Return,
    /// It is unknown whether it met a `return`, so the enclosing call is to be given up.
    GiveUpCall,
    /// The check cannot go on. [`Machine::refusal`] says why.
    Refused,
}

pub(super) type Flow<T> = Result<T, Stop>;

/// The leaf that a leaf or an `element` stands for.
#[derive(Clone, Copy)]
pub(super) enum Leaf {
    Chosen(Expr),
    AnyElement,
}

pub(crate) struct Machine<'a> {
    pub system: &'a System<'a>,
    /// The state that expressions read, and updates write.
    pub(super) now: Snapshot,
    pub(super) network: &'a Network,
    /// The position of each listed process.
    positions: Vec<usize>,
    pub(super) temporaries: Temporaries,
    /// Includes each temporary that has been assigned.
    assigned: Vec<u32>,
    pub(super) body: Body,
    /// Whether the evaluation so far may fault.
    pub(super) may_fault: bool,
    /// The clocks that the last evaluation of a condition has stopped.
    pub(super) stopped: Vec<u32>,
    /// How many nodes have been visited: in all, and before this evaluation.
    visits: usize,
    earlier_visits: usize,
    refusal: Option<CheckError>,
    /// A cache of what each node that has been given up may do.
    pub(super) reaches: HashMap<Expr, Rc<Reach>>,
    pub(super) reads: Reads,
    pub(super) remembered: HashMap<Expr, Remembered>,
}

impl<'a> Machine<'a> {
    pub fn new(system: &'a System<'a>) -> Self {
        let network = system.syntax.network;
        let mut positions = vec![usize::MAX; network.processes.len()];
        (0..).zip(system.processes).for_each(|(position, &process)| positions[process as usize] = position);
        Self {
            system,
            now: Snapshot::default(),
            network,
            positions,
            temporaries: vec![None; network.temporaries.len()],
            assigned: Vec::new(),
            body: Body::default(),
            may_fault: false,
            stopped: Vec::new(),
            visits: 0,
            earlier_visits: 0,
            refusal: None,
            reaches: HashMap::new(),
            reads: Reads::new(network.variables.len()),
            remembered: HashMap::new(),
        }
    }

    /// Makes this the state that expressions read.
    pub fn load(&mut self, state: &Snapshot) -> &mut Self {
        self.now.cells.clone_from(&state.cells);
        self.now.unknown.clone_from(&state.unknown);
        self
    }

    /// The value of data. An update also changes the state.
    pub fn data(&mut self, expr: Expr) -> Result<Evaluation<Value>> {
        self.evaluate(|machine| machine.value(expr))
    }

    /// The variable that stands for a clock, or [`UNKNOWN_CLOCK`].
    pub fn clock(&mut self, expr: Expr) -> Result<Evaluation<u32>> {
        self.evaluate(|machine| machine.clock_variable(expr))
    }

    /// Evaluates a whole guard, invariant, channel, update or goal.
    pub(super) fn evaluate<T>(&mut self, root: impl FnOnce(&mut Self) -> Flow<T>) -> Result<Evaluation<T>> {
        (self.earlier_visits, self.may_fault) = (self.visits, false);
        self.clear_temporaries();
        match root(self) {
            Ok(result) if self.may_fault => Ok(Evaluation::MayFault(result)),
            Ok(result) => Ok(Evaluation::Sure(result)),
            Err(Stop::Fault) => Ok(Evaluation::Fault),
            Err(Stop::Refused) => Err(self.refusal.take().expect("`refuse` has left it")),
            Err(Stop::Return | Stop::GiveUpCall) => unreachable!("a well-formed `return` is inside a call"),
        }
    }

    pub(super) fn refuse(&mut self, error: CheckError) -> Stop {
        self.refusal = Some(error);
        Stop::Refused
    }

    pub(super) fn clear_temporaries(&mut self) {
        while let Some(temporary) = self.assigned.pop() {
            self.temporaries[temporary as usize] = None;
        }
    }

    #[inline(always)]
    pub(super) fn visit(&mut self, expr: Expr) -> Flow<&'a Node> {
        self.visits += 1;
        if self.visits.is_multiple_of(CHECKPOINT) {
            self.check_limits()?;
        }
        Ok(&self.network.nodes[expr as usize])
    }

    /// Counts other work as so many visits.
    pub(super) fn charge(&mut self, visits: usize) -> Flow<()> {
        self.visits += visits;
        self.check_limits()
    }

    /// How many nodes the latest evaluation has visited.
    pub(super) fn length_of_evaluation(&self) -> usize {
        self.visits - self.earlier_visits
    }

    #[cold]
    pub(super) fn check_limits(&mut self) -> Flow<()> {
        let within = limits::EVALUATION.admit(self.length_of_evaluation()).and_then(|()| budget::check());
        within.map_err(|error| self.refuse(error))
    }

    /// The commonest leaves are read in place, which saves most calls.
    #[inline(always)]
    pub(super) fn value(&mut self, expr: Expr) -> Flow<Value> {
        match *self.visit(expr)? {
            Node::Constant(value) => Ok(Known(value)),
            Node::Variable(variable) => {
                self.reads.note(variable);
                Ok(self.now.value(variable))
            }
            Node::Temporary(index) => self.temporary(index),
            ref node => self.compute(expr, node),
        }
    }

    fn compute(&mut self, expr: Expr, node: &Node) -> Flow<Value> {
        match *node {
            Node::At(process, location) => Ok(self.at(process, location)),
            Node::Element(..) => match self.leaf(expr)? {
                Leaf::Chosen(element) => self.value(element),
                Leaf::AnyElement => Ok(Unknown),
            },
            Node::Not(operand) => match self.value(operand)? {
                Known(value) => Ok(Known((value == 0).into())),
                Unknown => Ok(Unknown),
            },
            Node::Binary(operator, left, right) => match (self.value(left)?, self.value(right)?) {
                (Known(left), Known(right)) => {
                    arithmetic::apply(operator, left, right, self.network.wraps).map(Known).ok_or(Stop::Fault)
                }
                _ => Ok(self.unknown_result(expr)),
            },
            Node::Double(operator, part, ref operands) => match self.all_known(operands)? {
                Some(words) => double::apply(operator, part, &words).map(Known).ok_or(Stop::Fault),
                None => Ok(self.unknown_result(expr)),
            },
            Node::And(ref operands) => self.junction(expr, operands, false),
            Node::Or(ref operands) => self.junction(expr, operands, true),
            Node::Sum(ref operands) => self.sum(expr, operands),
            Node::If(condition, then, otherwise) => match self.value(condition)? {
                Known(value) => self.value(if value != 0 { then } else { otherwise }),
                Unknown if self.body.follows_both_arms => self.both_arms(then, otherwise),
                Unknown => self.give_up(expr),
            },
            Node::Assign(place, value) => self.assign(place, value),
            Node::Sequence(ref items) => items.iter().try_fold(Known(0), |_, &item| self.value(item)),
            Node::While(condition, body) => self.repeat(expr, condition, body),
            Node::Call { body, result, .. } => match self.run_body(expr, body) {
                Ok(()) => self.value(result),
                Err(Stop::GiveUpCall) => self.give_up(expr),
                Err(stop) => Err(stop),
            },
            Node::Return => Err(Stop::Return),
            Node::Fault(_) => Err(Stop::Fault),
            _ => unreachable!("the operand is well-sorted"),
        }
    }

    fn repeat(&mut self, expr: Expr, condition: Expr, body: Expr) -> Flow<Value> {
        let mut iterations = 0;
        loop {
            match self.value(condition)? {
                Known(0) => return Ok(Known(0)),
                Known(_) if self.body.allows_another(iterations) => self.value(body)?,
                _ => return self.give_up(expr),
            };
            iterations += 1;
        }
    }

    #[inline]
    fn temporary(&mut self, index: u32) -> Flow<Value> {
        match self.temporaries[index as usize] {
            Some(value) => Ok(value),
            None if self.system.holders_of_zero.contains(&index) => Err(self.refuse_holder()),
            None => Ok(Known(0)),
        }
    }

    pub(super) fn refuse_holder(&mut self) -> Stop {
        self.refuse(invalid("symmetry-network", "an unassigned holder is read"))
    }

    pub(super) fn is_unassigned_holder(&self, temporary: u32) -> bool {
        self.temporaries[temporary as usize].is_none() && self.system.holders_of_zero.contains(&temporary)
    }

    pub(super) fn unassign(&mut self, temporary: u32) {
        self.temporaries[temporary as usize] = None;
    }

    pub(super) fn set_temporary(&mut self, index: u32, value: Value) {
        if self.temporaries[index as usize].replace(value).is_none() {
            self.assigned.push(index);
        }
    }

    fn at(&self, process: u32, location: u32) -> Value {
        let (system, position) = (self.system, self.positions[process as usize]);
        let class = system.listed[position].first[location as usize];
        if self.now.cells[system.location_cell(position)] as u32 != class {
            Known(0)
        } else if system.class(position, &self.now.cells).has_one_location {
            Known(1)
        } else {
            Unknown
        }
    }

    /// An `and` or an `or`, which stops at the first operand that has the deciding truth value.
    fn junction(&mut self, expr: Expr, operands: &[Expr], deciding: bool) -> Flow<Value> {
        for (index, &operand) in operands.iter().enumerate() {
            match self.value(operand)? {
                Known(value) if (value != 0) == deciding => return Ok(Known(deciding.into())),
                Known(_) => {}
                Unknown => return self.junction_past_unknown(expr, &operands[index + 1..], deciding),
            }
        }
        Ok(Known((!deciding).into()))
    }

    /// Evaluates every operand, and gives the values if all are known.
    fn all_known(&mut self, operands: &[Expr]) -> Flow<Option<Vec<i32>>> {
        let mut known = Vec::with_capacity(operands.len());
        for &operand in operands {
            if let Known(value) = self.value(operand)? {
                known.push(value);
            }
        }
        Ok((known.len() == operands.len()).then_some(known))
    }

    fn sum(&mut self, expr: Expr, operands: &[Expr]) -> Flow<Value> {
        let (mut total, mut is_known) = (0, true);
        for &operand in operands {
            match self.value(operand)? {
                Known(value) => total += i64::from(value),
                Unknown => is_known = false,
            }
        }
        if !is_known {
            return Ok(self.unknown_result(expr));
        }
        arithmetic::narrow(total, self.network.wraps).map(Known).ok_or(Stop::Fault)
    }

    pub(super) fn leaf(&mut self, expr: Expr) -> Flow<Leaf> {
        let Node::Element(array, indices) = &self.network.nodes[expr as usize] else {
            return Ok(Leaf::Chosen(expr));
        };
        let array = &self.network.arrays[*array as usize];
        let (mut offset, mut is_known) = (0, true);
        for (&index, &(least, greatest)) in indices.iter().zip(&array.dimensions) {
            match self.value(index)? {
                Known(index) if (least..=greatest).contains(&index) => {
                    offset =
                        offset * (greatest.abs_diff(least) as usize + 1) + index.abs_diff(least) as usize;
                }
                Known(_) => return Err(Stop::Fault),
                Unknown => {
                    is_known = false;
                    let interval = self.system.syntax.facts(index).interval;
                    self.may_fault |= !interval.is_within(Interval::new(least, greatest));
                }
            }
        }
        Ok(if is_known { Leaf::Chosen(array.elements[offset]) } else { Leaf::AnyElement })
    }

    pub(super) fn clock_variable(&mut self, expr: Expr) -> Flow<u32> {
        let Leaf::Chosen(leaf) = self.leaf(expr)? else { return Ok(UNKNOWN_CLOCK) };
        let Node::Clock(clock) = self.network.nodes[leaf as usize] else { unreachable!("it is well-sorted") };
        Ok(self.system.clocks[clock as usize])
    }

    fn assign(&mut self, place: Expr, source: Expr) -> Flow<Value> {
        let (leaf, value) = (self.leaf(place)?, self.value(source)?);
        match (leaf, value) {
            (Leaf::Chosen(leaf), Known(value)) => self.store(leaf, value)?,
            (Leaf::Chosen(leaf), Unknown) => self.store_unknown(leaf, source, value)?,
            (Leaf::AnyElement, _) => self.store_unknown(place, source, value)?,
        }
        Ok(value)
    }

    fn store(&mut self, leaf: Expr, value: i32) -> Flow<()> {
        let fits = |cell: &Variable| (cell.min..=cell.max).contains(&value);
        match self.network.nodes[leaf as usize] {
            Node::Variable(index) if fits(&self.network.variables[index as usize]) => {
                if self.system.strays(index, &[Interval::only(value)]) {
                    self.now.stray = Some(index);
                }
                // A variable that is open in every state stays unknown when it is assigned.
                if self.system.open.get(index as usize) != Some(&true) {
                    self.now.cells[index as usize] = value;
                    if let Some(unknown) = self.now.unknown.get_mut(index as usize) {
                        *unknown = false;
                    }
                }
            }
            Node::Temporary(index) if fits(&self.network.temporaries[index as usize]) => {
                self.set_temporary(index, Known(value));
            }
            Node::Clock(clock) if value >= 0 => self.set_clock(clock, Term::constant(value)),
            _ => return Err(Stop::Fault),
        }
        Ok(())
    }

    pub(super) fn set_clock(&mut self, clock: u32, value: Term) {
        let variable = self.system.clocks[clock as usize];
        if variable != UNKNOWN_CLOCK {
            self.now.frame.0[variable as usize] = value;
        }
    }
}

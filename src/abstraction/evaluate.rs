//! Evaluation in which a value may be unknown, by the rules of `docs/abstract-semantics.md`. It may
//! know less than a checker does, and never more.

use smallvec::SmallVec;
use ttsb_check::format::{Expr, Network, Node};

use super::facts::{Facts, range};
use super::quotient::Quotient;
use crate::network::{Interval, alternatives, apply, narrow};
use crate::zone::Atom;

/// `None` is unknown.
pub(super) type Value = Option<i32>;

pub(super) type Atoms = SmallVec<[Atom; 4]>;

/// How many nodes may be evaluated between two looks at the budget. An abstract state need not be
/// reachable, so a loop that ends in every run may not end in it.
const MOST_WORK: u64 = 4_000_000;

/// Why an evaluation stopped short.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Fault,
    Return,
    /// It is unknown whether the enclosing call has returned.
    GiveUp,
}

/// What is left of a guard or an invariant that is not surely false.
#[derive(Clone, Default)]
pub(super) struct Convex {
    pub atoms: Atoms,
    /// Something was left out.
    pub doubtful: bool,
    pub may_fault: bool,
    pub surely_faults: bool,
}

pub(super) struct Evaluator<'a> {
    quotient: &'a Quotient<'a>,
    network: &'a Network,
    facts: &'a Facts<'a>,
    /// Every variable, then the class of each listed process.
    pub cells: Vec<Value>,
    /// Each write since the last [`Self::undo`]: the cell, and the value that it had.
    pub journal: Vec<(u32, Value)>,
    /// Each assignment to a kept clock since then, by the clock's place.
    pub resets: Vec<(u32, Value)>,
    /// What may have been assigned to the setting's watched variables since then.
    pub stored: Vec<(u32, Interval)>,
    /// Set by whatever may fault, and cleared by [`Self::value`].
    pub may_fault: bool,
    /// Set when an evaluation is cut short for its length.
    pub is_endless: bool,
    /// The nodes that were evaluated and not yet paid for.
    pub work: u64,
    temporaries: Vec<Value>,
}

impl<'a> Evaluator<'a> {
    /// Starts in the initial state.
    pub fn new(quotient: &'a Quotient<'a>) -> Self {
        let network = quotient.setting.network;
        Self {
            quotient,
            network,
            facts: &quotient.setting.facts,
            cells: quotient.initial_cells(),
            journal: Vec::new(),
            resets: Vec::new(),
            stored: Vec::new(),
            may_fault: false,
            is_endless: false,
            work: 0,
            temporaries: vec![Some(0); network.temporaries.len()],
        }
    }

    pub fn write(&mut self, cell: u32, value: Value) {
        self.journal.push((cell, std::mem::replace(&mut self.cells[cell as usize], value)));
    }

    pub fn undo(&mut self) {
        while let Some((cell, old)) = self.journal.pop() {
            self.cells[cell as usize] = old;
        }
        self.resets.clear();
        self.stored.clear();
    }

    /// The value of a data expression, or the number of a clock or a channel. Fails on a sure fault.
    pub fn value(&mut self, expr: Expr) -> Result<Value, Stop> {
        self.may_fault = false;
        self.run(expr)
    }

    /// `None` if it is surely false.
    pub fn convex(&mut self, expr: Expr) -> Option<Convex> {
        let mut convex = Convex::default();
        self.conjoin(expr, &mut convex).then_some(convex)
    }

    fn conjoin(&mut self, expr: Expr, convex: &mut Convex) -> bool {
        if convex.surely_faults {
            return true;
        }
        let is_timed = self.quotient.setting.analysed.is_timed(expr);
        match self.network.nodes[expr as usize] {
            Node::And(ref conjuncts) => {
                return conjuncts.iter().all(|&conjunct| self.conjoin(conjunct, convex));
            }
            Node::Bound { .. } => match convex.note(self.atom(expr), self.may_fault) {
                Some(atom) => convex.atoms.push(atom),
                None => convex.doubtful = true,
            },
            Node::If(condition, then, otherwise) if is_timed => {
                match convex.note(self.value(condition), self.may_fault) {
                    Some(truth) => return self.conjoin(if truth != 0 { then } else { otherwise }, convex),
                    None => {
                        self.forget(expr);
                        convex.may_fault |= self.facts.of(expr).can_fault;
                        convex.doubtful = true;
                    }
                }
            }
            _ => match convex.note(self.value(expr), self.may_fault) {
                Some(0) if !convex.may_fault => return false,
                Some(0) | None => convex.doubtful = true,
                Some(_) => {}
            },
        }
        true
    }

    /// A `bound` over places in the zone, unless it is unknown or about a forgotten clock.
    pub fn atom(&mut self, expr: Expr) -> Result<Option<Atom>, Stop> {
        let Node::Bound { left, right, strict, limit } = self.network.nodes[expr as usize] else {
            return Ok(None);
        };
        let (left, right, limit) = (self.value(left)?, self.run(right)?, self.run(limit)?);
        let place = |clock: Value| self.quotient.places[clock? as usize];
        Ok(place(left)
            .zip(place(right))
            .zip(limit)
            .map(|((left, right), limit)| Atom::new(left, right, strict, limit.into())))
    }

    fn run(&mut self, expr: Expr) -> Result<Value, Stop> {
        let network = self.network;
        self.work += 1;
        Ok(match network.nodes[expr as usize] {
            Node::Constant(value) => Some(value),
            Node::Variable(variable) => self.cells[variable as usize],
            Node::Temporary(temporary) => self.temporaries[temporary as usize],
            Node::Clock(number) | Node::Channel(number) => Some(number as i32),
            Node::At(process, location) => self.is_at(process, location),
            Node::Element(..) => self.leaf(expr)?.map_or(Ok(None), |leaf| self.run(leaf))?,
            Node::Not(a) => self.run(a)?.map(|value| (value == 0).into()),
            Node::Binary(operator, a, b) => match (self.run(a)?, self.run(b)?) {
                (Some(a), Some(b)) => Some(apply(operator, a, b, network.wraps).map_err(|_| Stop::Fault)?),
                _ => self.unknown(expr),
            },
            Node::And(ref operands) => self.junction(expr, operands, false)?,
            Node::Or(ref operands) => self.junction(expr, operands, true)?,
            Node::Sum(ref terms) => {
                let mut total = Some(0);
                for &term in terms {
                    total = total.zip(self.run(term)?).map(|(total, term)| total + i64::from(term));
                }
                match total {
                    Some(total) => Some(narrow(total, network.wraps).map_err(|_| Stop::Fault)?),
                    None => self.unknown(expr),
                }
            }
            Node::If(condition, then, otherwise) => match self.run(condition)? {
                Some(truth) => self.run(if truth != 0 { then } else { otherwise })?,
                None => self.give_up(expr)?,
            },
            Node::Assign(place, value) => self.assign(expr, place, value)?,
            Node::Sequence(ref items) => items.iter().try_fold(Some(0), |_, &item| self.run(item))?,
            Node::While(condition, body) => loop {
                match self.run(condition)? {
                    Some(0) => break Some(0),
                    Some(_) => self.burn().and_then(|()| self.run(body))?,
                    None => break self.give_up(expr)?,
                };
            },
            Node::Call { body, result, .. } => match self.burn().and_then(|()| self.run(body)) {
                Ok(_) | Err(Stop::Return) => self.run(result)?,
                Err(Stop::GiveUp) => self.give_up(expr)?,
                Err(Stop::Fault) => return Err(Stop::Fault),
            },
            Node::Return => return Err(Stop::Return),
            Node::Fault(_) => return Err(Stop::Fault),
            Node::Bound { .. } | Node::Deadlock => {
                unreachable!("the front end keeps clock tests out of data")
            }
        })
    }

    /// The result of a node's own operation on an unknown operand.
    fn unknown<T>(&mut self, expr: Expr) -> Option<T> {
        self.may_fault |= self.facts.of(expr).is_risky;
        None
    }

    fn burn(&mut self) -> Result<(), Stop> {
        self.is_endless |= self.work > MOST_WORK;
        if self.work > MOST_WORK { Err(Stop::Fault) } else { Ok(()) }
    }

    fn is_at(&self, process: u32, location: u32) -> Value {
        let (quotient, setting) = (self.quotient, self.quotient.setting);
        let position = setting.position(process)?;
        let class = quotient.class_of(position, location);
        if self.cells[setting.first_location() + position as usize]? != class as i32 {
            return Some(0);
        }
        (quotient.classes[position as usize][class as usize].size == 1).then_some(1)
    }

    /// An `and` or an `or`, which an operand with this truth decides.
    fn junction(&mut self, expr: Expr, operands: &[Expr], decisive: bool) -> Result<Value, Stop> {
        let mut rest = operands.iter();
        loop {
            let Some(&operand) = rest.next() else { return Ok(Some((!decisive).into())) };
            match self.run(operand)? {
                Some(value) if (value != 0) == decisive => return Ok(Some(decisive.into())),
                Some(_) => {}
                None => break,
            }
        }
        let traits = self.facts.of(expr);
        if traits.assigns || traits.returns {
            return self.give_up(expr);
        }
        // The later operands may or may not run.
        let mut result = None;
        for &operand in rest.clone() {
            let Ok(value) = self.run(operand) else {
                self.may_fault = true;
                break;
            };
            if value.is_some_and(|value| (value != 0) == decisive) {
                result = Some(decisive.into());
                break;
            }
        }
        if !self.temporaries.is_empty() {
            rest.for_each(|&operand| self.forget(operand));
        }
        Ok(result)
    }

    fn give_up(&mut self, expr: Expr) -> Result<Value, Stop> {
        let traits = self.facts.of(expr);
        if traits.returns {
            return Err(Stop::GiveUp);
        }
        self.forget(expr);
        self.may_fault |= traits.can_fault;
        Ok(None)
    }

    /// Makes all that a node may write unknown.
    fn forget(&mut self, expr: Expr) {
        let writes = self.facts.writes(expr);
        let variables = writes.variables.ones().map(|variable| Node::Variable(variable as u32));
        let clocks = writes.clocks.ones().map(|clock| Node::Clock(clock as u32));
        let temporaries = writes.temporaries.ones().map(|temporary| Node::Temporary(temporary as u32));
        for place in variables.chain(clocks).chain(temporaries) {
            self.store(&place, None, Interval::new(i32::MIN.into(), i32::MAX.into()));
        }
    }

    /// The leaf that a leaf or an element stands for, if that is known.
    fn leaf(&mut self, expr: Expr) -> Result<Option<Expr>, Stop> {
        let Node::Element(array, ref indices) = self.network.nodes[expr as usize] else {
            return Ok(Some(expr));
        };
        let array = &self.network.arrays[array as usize];
        let (mut position, mut is_outside) = (Some(0), false);
        for (&index, &(min, max)) in indices.iter().zip(&array.dimensions) {
            let index = self.run(index)?;
            is_outside |= index.is_some_and(|index| index < min || index > max);
            let offset = index.map(|index| index.clamp(min, max).abs_diff(min) as usize);
            position =
                position.zip(offset).map(|(outer, offset)| outer * (max.abs_diff(min) as usize + 1) + offset);
        }
        match position {
            Some(_) if is_outside => Err(Stop::Fault),
            Some(position) => Ok(Some(array.elements[position])),
            None => Ok(self.unknown(expr)),
        }
    }

    fn assign(&mut self, expr: Expr, place: Expr, source: Expr) -> Result<Value, Stop> {
        let network = self.network;
        let (leaf, value) = (self.leaf(place)?, self.run(source)?);
        let Some((leaf, value)) = leaf.zip(value) else {
            let values = self.facts.intervals.of(source);
            alternatives(network, leaf.unwrap_or(place)).for_each(|leaf| self.store(leaf, None, values));
            return Ok(self.unknown(expr));
        };
        let leaf = &network.nodes[leaf as usize];
        let (min, max) = range(network, leaf);
        if value < min || value > max {
            return Err(Stop::Fault);
        }
        self.store(leaf, Some(value), Interval::new(value.into(), value.into()));
        Ok(Some(value))
    }

    fn store(&mut self, place: &Node, value: Value, possible: Interval) {
        self.work += 1;
        match *place {
            Node::Variable(variable) => {
                if self.quotient.setting.watched.contains(variable as usize) {
                    let declared = Interval::declared(&self.network.variables[variable as usize]);
                    self.stored.extend(possible.meet(declared).map(|values| (variable, values)));
                }
                if !self.quotient.open.contains(variable as usize) {
                    self.write(variable, value);
                }
            }
            Node::Temporary(temporary) => self.temporaries[temporary as usize] = value,
            Node::Clock(clock) => {
                self.resets.extend(self.quotient.places[clock as usize].map(|place| (place, value)))
            }
            _ => unreachable!("the front end assigns only to cells"),
        }
    }
}

impl Convex {
    /// Takes note of the faults in the evaluation of one conjunct, and gives its result if it is known.
    fn note<T>(&mut self, result: Result<Option<T>, Stop>, may_fault: bool) -> Option<T> {
        // After what was left out, a fault may be out of reach.
        self.surely_faults = result.is_err() && !self.doubtful && !self.may_fault && !may_fault;
        self.may_fault |= may_fault || result.is_err();
        result.ok().flatten()
    }
}

//! Runs expressions on a discrete state. Walking the tree defines what they mean; compiled code
//! is a shortcut, which gives up at anything out of the ordinary.

use ttsb_check::format::{Expr, Network, Node, Variable};

use super::compiled::Compiled;
use super::fault::FUEL;
use super::{Analysed, Cause, Fault, Meter, apply, narrow};

/// The work of walking one node.
const NODE_WORK: u64 = 4;

/// A `bound` in one discrete state, over the network's clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Comparison {
    pub left: u32,
    pub right: u32,
    pub strict: bool,
    pub limit: i32,
}

/// The lengths of an evaluator's journal, resets and comparisons.
pub(super) type Marks = [usize; 3];

/// Why an evaluation stopped short: a fault, or else a `return`.
type Stop = Option<Box<Fault>>;

#[cold]
fn fail<T>(cause: Cause) -> Result<T, Stop> {
    Err(Some(Box::new(Fault { cause, trail: Vec::new() })))
}

pub(crate) struct Evaluator<'a> {
    pub(super) network: &'a Network,
    /// Every variable of the network, then the location of each listed process.
    pub cells: Vec<i32>,
    /// Each write since the last [`Self::undo`]: the cell, and the value that it had.
    pub journal: Vec<(u32, i32)>,
    /// Each clock assignment since then, in order.
    pub resets: Vec<(u32, i32)>,
    /// Each `bound` that has been met. It counts as true, and is left here for the caller to take.
    pub comparisons: Vec<Comparison>,
    pub meter: Meter<'a>,
    compiled: Option<Box<Compiled<'a>>>,
    /// For each process of the network, the cell with its location.
    pub(super) location_cells: Vec<usize>,
    temporaries: Vec<i32>,
    fuel: u32,
}

impl<'a> Evaluator<'a> {
    /// Starts in the initial state of these processes.
    pub fn new(network: &'a Network, processes: &[u32]) -> Self {
        let mut cells: Vec<i32> = network.variables.iter().map(|variable| variable.initial).collect();
        let mut location_cells = vec![usize::MAX; network.processes.len()];
        for &process in processes {
            location_cells[process as usize] = cells.len();
            cells.push(network.processes[process as usize].initial as i32);
        }
        let temporaries = vec![0; network.temporaries.len()];
        Self {
            network,
            cells,
            journal: Vec::new(),
            resets: Vec::new(),
            comparisons: Vec::new(),
            meter: Meter::free(),
            compiled: None,
            location_cells,
            temporaries,
            fuel: FUEL,
        }
    }

    /// One that compiles each expression when it first meets it.
    pub fn compiling(analysed: &'a Analysed<'a>, processes: &[u32], meter: Meter<'a>) -> Self {
        let plain = Self::new(analysed.network, processes);
        let compiled = Compiled::new(analysed.network, &analysed.facts, plain.cells.len());
        Self { compiled: Some(Box::new(compiled)), meter, ..plain }
    }

    #[inline]
    pub fn write(&mut self, cell: u32, value: i32) {
        self.journal.push((cell, std::mem::replace(&mut self.cells[cell as usize], value)));
    }

    #[inline]
    pub fn undo(&mut self) {
        self.rewind([0; 3]);
    }

    #[inline]
    pub(super) fn marks(&self) -> Marks {
        [self.journal.len(), self.resets.len(), self.comparisons.len()]
    }

    #[inline]
    fn rewind(&mut self, [writes, resets, comparisons]: Marks) {
        self.journal[writes..].iter().rev().for_each(|&(cell, old)| self.cells[cell as usize] = old);
        self.journal.truncate(writes);
        self.resets.truncate(resets);
        self.comparisons.truncate(comparisons);
    }

    /// The value of a data or convex expression, or the number of a clock or a channel. It must
    /// read no temporary that it has not written.
    pub fn value(&mut self, expr: Expr) -> Result<i32, Box<Fault>> {
        if let Some(mut compiled) = self.compiled.take() {
            let marks = self.marks();
            let value = compiled.value(self, expr, marks);
            self.compiled = Some(compiled);
            match value {
                Some(value) => return Ok(value),
                None => self.rewind(marks),
            }
        }
        self.fuel = FUEL;
        self.operand(expr).or_else(|stop| stop.map_or(Ok(0), Err))
    }

    #[inline(always)]
    fn operand(&mut self, expr: Expr) -> Result<i32, Stop> {
        match self.network.nodes[expr as usize] {
            Node::Constant(value) => Ok(value),
            Node::Variable(variable) => Ok(self.cells[variable as usize]),
            ref node => self.run(node).map_err(|mut stop| {
                stop.iter_mut().for_each(|fault| fault.trail.push(expr));
                stop
            }),
        }
    }

    fn run(&mut self, node: &'a Node) -> Result<i32, Stop> {
        self.meter.charge(NODE_WORK).or_else(|limit| fail(Cause::Exhausted(limit)))?;
        Ok(match *node {
            Node::Constant(value) => value,
            Node::Variable(variable) => self.cells[variable as usize],
            Node::Temporary(temporary) => self.temporaries[temporary as usize],
            Node::Clock(number) | Node::Channel(number) => number as i32,
            Node::At(process, location) => {
                (self.cells[self.location_cells[process as usize]] == location as i32).into()
            }
            Node::Element(..) => {
                let leaf = self.leaf(node)?;
                self.run(leaf)?
            }
            Node::Not(a) => (self.operand(a)? == 0).into(),
            Node::Binary(operator, a, b) => {
                apply(operator, self.operand(a)?, self.operand(b)?, self.network.wraps).or_else(fail)?
            }
            Node::And(ref operands) => (!self.any_is(false, operands)?).into(),
            Node::Or(ref operands) => self.any_is(true, operands)?.into(),
            Node::Sum(ref terms) => {
                let total =
                    terms.iter().map(|&term| self.operand(term).map(i64::from)).sum::<Result<i64, Stop>>()?;
                narrow(total, self.network.wraps).or_else(fail)?
            }
            Node::If(condition, then, otherwise) => {
                let arm = if self.operand(condition)? != 0 { then } else { otherwise };
                self.operand(arm)?
            }
            Node::Assign(place, value) => self.assign(place, value)?,
            Node::Sequence(ref items) => items.iter().try_fold(0, |_, &item| self.operand(item))?,
            Node::While(condition, body) => {
                while self.operand(condition)? != 0 {
                    self.burn()?;
                    self.operand(body)?;
                }
                0
            }
            Node::Call { body, result, .. } => {
                self.burn()?;
                if let Err(Some(fault)) = self.operand(body) {
                    return Err(Some(fault));
                }
                self.operand(result)?
            }
            Node::Return => return Err(None),
            Node::Fault(ref message) => return fail(Cause::Stated(message.clone())),
            Node::Bound { left, right, strict, limit } => {
                let (left, right) = (self.operand(left)? as u32, self.operand(right)? as u32);
                let limit = self.operand(limit)?;
                self.comparisons.push(Comparison { left, right, strict, limit });
                1
            }
            Node::Deadlock => unreachable!("the front end keeps `deadlock` out of data and guards"),
        })
    }

    fn any_is(&mut self, truth: bool, operands: &[Expr]) -> Result<bool, Stop> {
        for &operand in operands {
            if (self.operand(operand)? != 0) == truth {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn burn(&mut self) -> Result<(), Stop> {
        self.fuel = self.fuel.checked_sub(1).map_or_else(|| fail(Cause::Endless), Ok)?;
        Ok(())
    }

    /// The leaf that a node stands for in this state.
    fn leaf(&mut self, node: &'a Node) -> Result<&'a Node, Stop> {
        let Node::Element(array, indices) = node else { return Ok(node) };
        let array = &self.network.arrays[*array as usize];
        let mut position = 0;
        for (&index, &(min, max)) in indices.iter().zip(&array.dimensions) {
            let index = self.operand(index)?;
            if index < min || index > max {
                return fail(Cause::Index { name: array.name.clone(), index, min, max });
            }
            position = position * (max.abs_diff(min) as usize + 1) + index.abs_diff(min) as usize;
        }
        Ok(&self.network.nodes[array.elements[position] as usize])
    }

    fn assign(&mut self, place: Expr, value: Expr) -> Result<i32, Stop> {
        let network = self.network;
        let place = self.leaf(&network.nodes[place as usize])?;
        let value = self.operand(value)?;
        match *place {
            Node::Variable(i) => self.write(i, in_range(&network.variables[i as usize], value)?),
            Node::Temporary(i) => {
                self.temporaries[i as usize] = in_range(&network.temporaries[i as usize], value)?
            }
            Node::Clock(i) if value < 0 => {
                return fail(Cause::NegativeClock(network.clocks[i as usize].clone(), value));
            }
            Node::Clock(i) => self.resets.push((i, value)),
            _ => unreachable!("the front end assigns only to cells"),
        }
        Ok(value)
    }
}

fn in_range(cell: &Variable, value: i32) -> Result<i32, Stop> {
    let Variable { ref name, min, max, .. } = *cell;
    if value < min || value > max {
        fail(Cause::Range { name: name.clone(), value, min, max })
    } else {
        Ok(value)
    }
}

//! A concrete discrete state with an undo log: the domain of exact values.

use ttsb_check::format::{Expr, Network, Node};

use super::fault::{Cause, Evaluated, FUEL, Fault};
use super::tree::{Abrupt, Domain, Flow, evaluate};
use crate::budget::Meter;

/// The work of walking one node.
const NODE_WORK: u64 = 4;

/// The clock constraint that a `bound` yields in one discrete state, over the network's clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Comparison {
    pub left: u32,
    pub right: u32,
    pub strict: bool,
    pub limit: i32,
}

/// The lengths of a state's journal, resets and comparisons at some moment.
pub(super) type Checkpoint = [usize; 3];

pub(crate) struct ExactState<'a> {
    network: &'a Network,
    /// Every variable of the network, then the location of each listed process.
    pub cells: Vec<i32>,
    /// Each write since the last [`Self::undo`]: the cell, and the value that it had.
    pub journal: Vec<(u32, i32)>,
    /// Each clock assignment since then, in order.
    pub resets: Vec<(u32, i32)>,
    /// Each `bound` that has been evaluated. It counts as true, and the caller applies it to its zone.
    pub comparisons: Vec<Comparison>,
    pub meter: Meter<'a>,
    /// For each process of the network, the cell with its location.
    pub(super) location_cells: Vec<usize>,
    temporaries: Vec<i32>,
    /// How many more iterations and calls the current evaluation may make.
    fuel: u32,
}

impl<'a> ExactState<'a> {
    /// The initial state of these processes.
    pub(super) fn initial(network: &'a Network, processes: &[u32], meter: Meter<'a>) -> Self {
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
            meter,
            location_cells,
            temporaries,
            fuel: FUEL,
        }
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
    pub(super) fn checkpoint(&self) -> Checkpoint {
        [self.journal.len(), self.resets.len(), self.comparisons.len()]
    }

    #[inline]
    pub(super) fn rewind(&mut self, [writes, resets, comparisons]: Checkpoint) {
        self.journal[writes..].iter().rev().for_each(|&(cell, old)| self.cells[cell as usize] = old);
        self.journal.truncate(writes);
        self.resets.truncate(resets);
        self.comparisons.truncate(comparisons);
    }

    /// Evaluates an expression with the tree evaluator.
    pub(super) fn walk_tree(&mut self, expr: Expr) -> Evaluated<i32> {
        self.fuel = FUEL;
        match evaluate(self, self.network, expr) {
            Ok(value) => Ok(Ok(value)),
            Err(Abrupt::Error(fault)) if let Cause::Stopped(limit) = fault.cause => Err(limit),
            Err(Abrupt::Error(fault)) => Ok(Err(fault)),
            Err(Abrupt::Return | Abrupt::MayReturn) => Ok(Ok(0)),
        }
    }
}

impl Domain for ExactState<'_> {
    type Value = i32;
    type Error = Box<Fault>;

    #[inline(always)]
    fn count_node(&mut self, node: &Node) -> Flow<(), Self> {
        if matches!(node, Node::Constant(_) | Node::Variable(_)) {
            return Ok(());
        }
        self.meter.charge(NODE_WORK).map_err(|limit| Abrupt::Error(Self::error(Cause::Stopped(limit))))
    }

    fn count_iteration(&mut self) -> Flow<(), Self> {
        self.fuel = self.fuel.checked_sub(1).ok_or_else(|| Abrupt::Error(Self::error(Cause::Endless)))?;
        Ok(())
    }

    #[inline(always)]
    fn read(&mut self, leaf: &Node) -> Flow<i32, Self> {
        Ok(match *leaf {
            Node::Variable(variable) => self.cells[variable as usize],
            Node::Temporary(temporary) => self.temporaries[temporary as usize],
            Node::At(process, location) => {
                (self.cells[self.location_cells[process as usize]] == location as i32).into()
            }
            Node::Clock(number) | Node::Channel(number) => number as i32,
            _ => unreachable!("only leaves are read"),
        })
    }

    fn store(&mut self, leaf: &Node, value: i32) {
        match *leaf {
            Node::Variable(variable) => self.write(variable, value),
            Node::Temporary(temporary) => self.temporaries[temporary as usize] = value,
            Node::Clock(clock) => self.resets.push((clock, value)),
            _ => unreachable!("the front end assigns only to cells"),
        }
    }

    fn clock_test(&mut self, node: &Node) -> Flow<i32, Self> {
        let Node::Bound { left, right, strict, limit } = *node else {
            unreachable!("the front end keeps `deadlock` out of data and guards")
        };
        let mut value = |expr| evaluate(self, self.network, expr);
        let (left, right, limit) = (value(left)? as u32, value(right)? as u32, value(limit)?);
        self.comparisons.push(Comparison { left, right, strict, limit });
        Ok(1)
    }

    #[cold]
    fn error(cause: Cause) -> Box<Fault> {
        Box::new(Fault { cause, stack: Vec::new() })
    }

    fn unwind(fault: &mut Box<Fault>, expr: Expr) {
        fault.stack.push(expr);
    }
}

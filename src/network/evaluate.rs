//! Runs data expressions and updates on a discrete state.

use ttsb_check::format::{Expr, Network, Node, Operator, Variable};

/// How many iterations and calls one evaluation may make.
const FUEL: u32 = 10_000_000;

/// A run-time error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("{value} is outside the range {min} to {max} of `{name}`")]
    Range { name: String, value: i32, min: i32, max: i32 },
    #[error("the index {index} is outside the range {min} to {max} of `{name}`")]
    Index { name: String, index: i32, min: i32, max: i32 },
    #[error("the clock `{0}` is set to the negative value {1}")]
    NegativeClock(String, i32),
    #[error("division by zero")]
    Division,
    #[error("a result does not fit in 32 bits")]
    Overflow,
    #[error("a shift by {0}, which is outside 0 to 31")]
    Shift(i32),
    #[error("the negative exponent {0}")]
    Exponent(i32),
    #[error("a function does not end within {FUEL} iterations and calls")]
    Endless,
    #[error("{0}")]
    Stated(String),
}

/// Why an evaluation stopped short: a fault, or else a `return`.
type Stop = Option<Box<Fault>>;

#[cold]
fn fail<T>(fault: Fault) -> Result<T, Stop> {
    Err(Some(Box::new(fault)))
}

pub(crate) struct Evaluator<'a> {
    network: &'a Network,
    /// Every variable of the network, then the location of each listed process.
    pub cells: Vec<i32>,
    /// Each write since the last [`Self::undo`]: the cell, and the value that it had.
    pub journal: Vec<(u32, i32)>,
    /// Each clock assignment since then, in order.
    pub resets: Vec<(u32, i32)>,
    /// For each process of the network, the cell with its location.
    location_cells: Vec<usize>,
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
        while let Some((cell, old)) = self.journal.pop() {
            self.cells[cell as usize] = old;
        }
        self.resets.clear();
    }

    /// The value of a data expression, or the number of a clock or a channel.
    pub fn value(&mut self, expr: Expr) -> Result<i32, Box<Fault>> {
        self.fuel = FUEL;
        self.operand(expr).or_else(|stop| stop.map_or(Ok(0), Err))
    }

    #[inline(always)]
    fn operand(&mut self, expr: Expr) -> Result<i32, Stop> {
        match self.network.nodes[expr as usize] {
            Node::Constant(value) => Ok(value),
            Node::Variable(variable) => Ok(self.cells[variable as usize]),
            ref node => self.run(node),
        }
    }

    fn run(&mut self, node: &'a Node) -> Result<i32, Stop> {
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
            Node::Binary(operator, a, b) => apply(operator, self.operand(a)?, self.operand(b)?)?,
            Node::And(ref operands) => (!self.any_is(false, operands)?).into(),
            Node::Or(ref operands) => self.any_is(true, operands)?.into(),
            Node::Sum(ref terms) => {
                let total =
                    terms.iter().map(|&term| self.operand(term).map(i64::from)).sum::<Result<i64, Stop>>()?;
                total.try_into().or_else(|_| fail(Fault::Overflow))?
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
            Node::Fault(ref message) => return fail(Fault::Stated(message.clone())),
            Node::Bound { .. } | Node::Deadlock => {
                unreachable!("the front end keeps clock tests out of data")
            }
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
        self.fuel = self.fuel.checked_sub(1).map_or_else(|| fail(Fault::Endless), Ok)?;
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
                return fail(Fault::Index { name: array.name.clone(), index, min, max });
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
                return fail(Fault::NegativeClock(network.clocks[i as usize].clone(), value));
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
        fail(Fault::Range { name: name.clone(), value, min, max })
    } else {
        Ok(value)
    }
}

#[inline(always)]
fn apply(operator: Operator, a: i32, b: i32) -> Result<i32, Stop> {
    use Operator::*;
    let exact = match operator {
        Divide | Remainder if b == 0 => return fail(Fault::Division),
        ShiftLeft | ShiftRight if !(0..32).contains(&b) => return fail(Fault::Shift(b)),
        Power if b < 0 => return fail(Fault::Exponent(b)),
        Add => a.checked_add(b),
        Subtract => a.checked_sub(b),
        Multiply => a.checked_mul(b),
        Divide => a.checked_div(b),
        Remainder => Some(a.wrapping_rem(b)),
        Power => a.checked_pow(b as u32),
        ShiftLeft => (i64::from(a) << b).try_into().ok(),
        ShiftRight => Some(a >> b),
        Min => Some(a.min(b)),
        Max => Some(a.max(b)),
        BitAnd => Some(a & b),
        BitOr => Some(a | b),
        BitXor => Some(a ^ b),
        Equal => Some((a == b).into()),
        NotEqual => Some((a != b).into()),
        Less => Some((a < b).into()),
        LessEqual => Some((a <= b).into()),
        Greater => Some((a > b).into()),
        GreaterEqual => Some((a >= b).into()),
    };
    exact.map_or_else(|| fail(Fault::Overflow), Ok)
}

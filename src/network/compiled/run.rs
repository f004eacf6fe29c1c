//! The register machine.

use smallvec::SmallVec;
use ttsb_check::format::{DoubleOperator, DoublePart, Network, Node, Variable};

use super::code::{Address, Instruction::*, Program, Register};
use crate::network::double::apply_double;
use crate::network::exact::{Comparison, ExactState};
use crate::network::fault::{FUEL, apply};

/// The work of one instruction.
const INSTRUCTION_WORK: u64 = 2;

pub(super) struct Runner {
    /// The call stack: each return address, with the register for the result.
    calls: Vec<(usize, Register)>,
    /// The cells that the last traced run read before it wrote them, each once, with their values.
    pub reads: Vec<(u32, i32)>,
    /// For each cell, the last traced run that touched it.
    touched: Vec<u32>,
    traced_runs: u32,
    cells: usize,
}

impl Runner {
    pub fn new(cells: usize) -> Self {
        Self { calls: Vec::new(), reads: Vec::new(), touched: Vec::new(), traced_runs: u32::MAX, cells }
    }

    /// Returns `None` at any fault. A `TRACED` run records the cells that it reads, for memoisation.
    pub fn run<const TRACED: bool>(
        &mut self,
        program: &mut Program,
        state: &mut ExactState,
        start: Address,
    ) -> Option<i32> {
        self.calls.clear();
        if TRACED {
            self.start_trace();
        }
        let (network, code, tables) = (program.network, program.code.as_slice(), program.tables.as_slice());
        let registers = program.registers.as_mut_slice();
        let (mut next, mut fuel, mut executed) = (start as usize, FUEL, 0);
        let fitting = |(value, overflows): (i32, bool)| (!overflows || network.wraps).then_some(value);
        macro_rules! at {
            ($register:expr) => {
                registers[$register as usize]
            };
        }
        macro_rules! jump_if {
            ($condition:expr, $target:expr) => {
                if $condition {
                    // Keeps the jump a branch, which the processor can run ahead of.
                    next = std::hint::black_box($target) as usize;
                }
            };
        }
        loop {
            let instruction = &code[next];
            (next, executed) = (next + 1, executed + 1);
            match *instruction {
                Load { to, cell } => at!(to) = self.read::<TRACED>(state, cell),
                Copy { to, from } => at!(to) = at!(from),
                CopyWithin { to, from, range } => at!(to) = range.contains(at!(from)).then_some(at!(from))?,
                Store { cell, from, range } => {
                    self.write::<TRACED>(state, cell, range.contains(at!(from)).then_some(at!(from))?)
                }
                Add { to, left, right } => at!(to) = fitting(at!(left).overflowing_add(at!(right)))?,
                Subtract { to, left, right } => at!(to) = fitting(at!(left).overflowing_sub(at!(right)))?,
                Apply { operator, to, left, right } => {
                    at!(to) = apply(operator, at!(left), at!(right), network.wraps).ok()?
                }
                Double { operator, part, to, first } => {
                    at!(to) = double(operator, part, &program.words[first as usize..], registers)?
                }
                FirstIndex { position, index, range } => at!(position) = range.offset(at!(index))? as i32,
                NextIndex { position, index, range } => {
                    at!(position) = at!(position) * range.length() as i32 + range.offset(at!(index))? as i32
                }
                LoadElement { to, array, position } => {
                    at!(to) = self.read::<TRACED>(state, *tables[array as usize].get(at!(position) as usize)?)
                }
                CopyElement { to, array, position } => {
                    at!(to) = at!(*tables[array as usize].get(at!(position) as usize)?)
                }
                Get { to, array, position } => {
                    at!(to) = match *element(network, array, at!(position))? {
                        Node::Constant(value) => value,
                        Node::Variable(cell) => self.read::<TRACED>(state, cell),
                        Node::Temporary(temporary) => at!(temporary),
                        Node::At(process, location) => {
                            let cell = u32::try_from(state.location_cells[process as usize]).ok()?;
                            (self.read::<TRACED>(state, cell) == location as i32).into()
                        }
                        _ => return None,
                    }
                }
                Put { array, position, from } => {
                    let value = at!(from);
                    let within = |cell: &Variable| (cell.min..=cell.max).contains(&value).then_some(value);
                    match *element(network, array, at!(position))? {
                        Node::Variable(cell) => {
                            self.write::<TRACED>(state, cell, within(&network.variables[cell as usize])?)
                        }
                        Node::Temporary(to) => at!(to) = within(&network.temporaries[to as usize])?,
                        Node::Clock(clock) if value >= 0 => state.resets.push((clock, value)),
                        _ => return None,
                    }
                }
                Reset { clock, from } => state.resets.push((clock, (at!(from) >= 0).then_some(at!(from))?)),
                Compare { left, right, strict, limit } => state.comparisons.push(Comparison {
                    left: at!(left) as u32,
                    right: at!(right) as u32,
                    strict,
                    limit: at!(limit),
                }),
                Jump { target } => next = target as usize,
                JumpIfCell { cell, within, target } => {
                    jump_if!(within.contains(self.read::<TRACED>(state, cell)), target)
                }
                JumpIfWithin { from, within, target } => jump_if!(within.contains(at!(from)), target),
                JumpIfEqual { left, right, when, target } => {
                    jump_if!((at!(left) == at!(right)) == when, target)
                }
                JumpIfLess { left, right, when, target } => {
                    jump_if!((at!(left) < at!(right)) == when, target)
                }
                Repeat { target } | Call { start: target, .. } => {
                    if let Call { to, .. } = *instruction {
                        self.calls.push((next, to));
                    }
                    (next, fuel) = (target as usize, fuel.checked_sub(1)?);
                    if executed > 1 << 14 {
                        state.meter.charge(INSTRUCTION_WORK * std::mem::take(&mut executed)).ok()?;
                    }
                }
                Return { from } => {
                    let Some((caller, to)) = self.calls.pop() else {
                        state.meter.note(INSTRUCTION_WORK * executed);
                        return Some(at!(from));
                    };
                    (next, at!(to)) = (caller, at!(from));
                }
                GiveUp => return None,
            }
        }
    }

    fn start_trace(&mut self) {
        self.reads.clear();
        if self.traced_runs == u32::MAX {
            (self.touched, self.traced_runs) = (vec![0; self.cells], 0);
        }
        self.traced_runs += 1;
    }

    #[inline(always)]
    fn read<const TRACED: bool>(&mut self, state: &ExactState, cell: u32) -> i32 {
        let value = state.cells[cell as usize];
        if TRACED && std::mem::replace(&mut self.touched[cell as usize], self.traced_runs) != self.traced_runs
        {
            self.reads.push((cell, value));
        }
        value
    }

    #[inline(always)]
    fn write<const TRACED: bool>(&mut self, state: &mut ExactState, cell: u32, value: i32) {
        if TRACED {
            self.touched[cell as usize] = self.traced_runs;
        }
        state.write(cell, value);
    }
}

#[inline(never)]
fn double(operator: DoubleOperator, part: DoublePart, words: &[Register], registers: &[i32]) -> Option<i32> {
    let words = words[..operator.operands()].iter().map(|&word| registers[word as usize]);
    apply_double(operator, part, &SmallVec::<[i32; 6]>::from_iter(words)).ok()
}

fn element(network: &Network, array: u32, position: i32) -> Option<&Node> {
    network.arrays[array as usize].elements.get(position as usize).map(|&leaf| &network.nodes[leaf as usize])
}

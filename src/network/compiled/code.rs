//! The instructions of the register machine.

use rustc_hash::FxHashMap;
use ttsb_check::format::{DoubleOperator, DoublePart, Network, Operator};

use super::plan::Plan;

/// A range of values from `least` on. It may wrap around from `i32::MAX` to `i32::MIN`, so that a range's
/// complement is a range too.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    least: i32,
    width: u32,
}

impl Span {
    pub fn new(least: i32, greatest: i32) -> Self {
        Self { least, width: greatest.wrapping_sub(least) as u32 }
    }

    pub fn point(value: i32) -> Self {
        Self::new(value, value)
    }

    /// The values `v` for which `v operator limit` holds. `None` if the operator is no comparison, or if
    /// that may be all values or none.
    pub fn comparing(operator: Operator, limit: i32) -> Option<Self> {
        Some(match operator {
            Operator::Equal => Self::point(limit),
            Operator::NotEqual => Self::point(limit).complement(),
            _ if limit == i32::MIN || limit == i32::MAX => return None,
            Operator::Less => Self::new(i32::MIN, limit - 1),
            Operator::LessEqual => Self::new(i32::MIN, limit),
            Operator::Greater => Self::new(limit + 1, i32::MAX),
            Operator::GreaterEqual => Self::new(limit, i32::MAX),
            _ => return None,
        })
    }

    /// The span must not hold every value.
    pub fn complement(self) -> Self {
        Self { least: self.least.wrapping_add_unsigned(self.width + 1), width: u32::MAX - 1 - self.width }
    }

    #[inline(always)]
    pub fn contains(self, value: i32) -> bool {
        self.offset(value).is_some()
    }

    #[inline(always)]
    pub(super) fn offset(self, value: i32) -> Option<u32> {
        Some(value.wrapping_sub(self.least) as u32).filter(|&offset| offset <= self.width)
    }

    #[inline(always)]
    pub(super) fn length(self) -> u32 {
        self.width.wrapping_add(1)
    }
}

/// The first registers hold the temporaries. Each of the others holds a constant, or an intermediate
/// result of one routine.
pub(super) type Register = u32;

/// An index into [`Program::code`]; while a routine is being compiled, the number of a label.
pub(super) type Address = u32;

#[derive(Clone, Copy, Debug)]
#[rustfmt::skip]
pub(super) enum Instruction {
    Load { to: Register, cell: u32 },
    Copy { to: Register, from: Register },
    CopyWithin { to: Register, from: Register, range: Span },
    Store { cell: u32, from: Register, range: Span },
    Add { to: Register, left: Register, right: Register },
    Subtract { to: Register, left: Register, right: Register },
    Apply { operator: Operator, to: Register, left: Register, right: Register },
    /// Its operands are the entries of [`Program::words`] from `first` on.
    Double { operator: DoubleOperator, part: DoublePart, to: Register, first: u32 },
    /// Starts the position of an element, with its first index.
    FirstIndex { position: Register, index: Register, range: Span },
    NextIndex { position: Register, index: Register, range: Span },
    /// Reads an element whose cell, or register, is in the array's entry of [`Program::tables`].
    LoadElement { to: Register, array: u32, position: Register },
    CopyElement { to: Register, array: u32, position: Register },
    /// Reads or writes an element of any array.
    Get { to: Register, array: u32, position: Register },
    Put { array: u32, position: Register, from: Register },
    Reset { clock: u32, from: Register },
    Compare { left: Register, right: Register, strict: bool, limit: Register },
    Jump { target: Address },
    JumpIfCell { cell: u32, within: Span, target: Address },
    JumpIfWithin { from: Register, within: Span, target: Address },
    JumpIfEqual { left: Register, right: Register, when: bool, target: Address },
    JumpIfLess { left: Register, right: Register, when: bool, target: Address },
    /// Jumps back to the start of a loop.
    Repeat { target: Address },
    Call { to: Register, start: Address },
    Return { from: Register },
    GiveUp,
}

/// The code of one node.
#[derive(Clone, Copy)]
pub(super) struct Routine {
    pub number: u32,
    pub start: Address,
    /// Whether it is costly enough to be memoised.
    pub is_costly: bool,
}

/// Where the elements of an array are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Storage {
    Cells,
    Registers,
    Mixed,
}

pub(super) struct Program<'a> {
    pub network: &'a Network,
    pub plan: &'a Plan,
    pub code: Vec<Instruction>,
    pub registers: Vec<i32>,
    pub constants: FxHashMap<i32, Register>,
    /// For each array that the code uses, the cell or register of each element. Empty if its storage is
    /// mixed.
    pub tables: Vec<Box<[u32]>>,
    /// The operands of the operations on doubles.
    pub words: Vec<Register>,
    pub storage: FxHashMap<u32, Storage>,
    /// For each node, one more than the number of its routine, or 0. Like `tables`, it grows on demand.
    pub numbers: Vec<u32>,
    pub routines: Vec<Routine>,
}

impl<'a> Program<'a> {
    pub fn new(network: &'a Network, plan: &'a Plan) -> Self {
        let registers = vec![0; network.temporaries.len()];
        let (code, constants, tables, words, storage, numbers, routines) = Default::default();
        Self { network, plan, code, registers, constants, tables, words, storage, numbers, routines }
    }
}

//! Bytecode: expressions compiled for a register machine, with memoisation of the costly ones.

mod code;
mod compile;
mod memo;
mod plan;
mod run;

use ttsb_check::format::{Expr, Network};

pub(crate) use code::Span;
pub(super) use plan::Plan;

use super::exact::{Checkpoint, ExactState};
use code::Program;
use memo::{Lookup, Memo};
use run::Runner;

/// What one evaluator has compiled and memoised so far.
pub(super) struct Compiled<'a> {
    program: Program<'a>,
    runner: Runner,
    memo: Memo,
}

impl<'a> Compiled<'a> {
    pub fn new(network: &'a Network, plan: &'a Plan, cells: usize) -> Self {
        Self { program: Program::new(network, plan), runner: Runner::new(cells), memo: Memo::default() }
    }

    /// Returns `None` if the machine gave up, as it does at every fault. The caller must then rewind
    /// the state to the checkpoint.
    #[inline]
    pub fn value(&mut self, state: &mut ExactState, expr: Expr, checkpoint: Checkpoint) -> Option<i32> {
        let Self { program, runner, memo } = self;
        let routine = program.routine(expr, &state.location_cells);
        let lookup = if routine.is_costly { memo.look_up(routine.number, state) } else { Lookup::Skipped };
        match lookup {
            Lookup::Found(value) => Some(value),
            Lookup::Skipped => runner.run::<false>(program, state, routine.start),
            Lookup::Missing(miss) => {
                let before = state.meter.reading();
                let value = runner.run::<true>(program, state, routine.start)?;
                memo.fill(miss, &runner.reads, state, checkpoint, value, state.meter.reading() - before);
                Some(value)
            }
        }
    }
}

//! Expressions as code for a register machine, with a memory of what costly ones have yielded.

mod code;
mod compile;
mod facts;
mod memo;
mod run;
#[cfg(test)]
mod tests;

use ttsb_check::format::{Expr, Network};

pub(crate) use code::Span;
pub(super) use facts::Facts;

use super::Evaluator;
use super::evaluate::Marks;
use code::Program;
use memo::{Lookup, Memo};
use run::Runner;

/// What one evaluator has compiled and remembered so far.
pub(super) struct Compiled<'a> {
    program: Program<'a>,
    runner: Runner,
    memo: Memo,
}

impl<'a> Compiled<'a> {
    pub fn new(network: &'a Network, facts: &'a Facts, cells: usize) -> Self {
        Self { program: Program::new(network, facts), runner: Runner::new(cells), memo: Memo::default() }
    }

    /// `None` if it gave up, as it does at every fault. The state is then half changed.
    #[inline]
    pub fn value(&mut self, state: &mut Evaluator, expr: Expr, marks: Marks) -> Option<i32> {
        let Self { program, runner, memo } = self;
        let routine = program.routine(expr, &state.location_cells);
        let lookup = if routine.is_costly { memo.look_up(routine.number, state) } else { Lookup::Skipped };
        match lookup {
            Lookup::Found(value) => Some(value),
            Lookup::Skipped => runner.run::<false>(program, state, routine.start),
            Lookup::Missing(gap) => {
                let before = state.meter.reading();
                let value = runner.run::<true>(program, state, routine.start)?;
                memo.fill(gap, &runner.reads, state, marks, value, state.meter.reading() - before);
                Some(value)
            }
        }
    }
}

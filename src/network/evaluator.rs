//! Evaluates expressions in a concrete discrete state, by bytecode where that is possible.

use std::ops::{Deref, DerefMut};

use ttsb_check::format::{Expr, Network, Node};

use super::analysed::Analysed;
use super::compiled::Compiled;
use super::exact::ExactState;
use super::fault::Evaluated;
use crate::budget::{Meter, Stop};

/// A state, and a cache of compiled expressions. The bytecode gives up at any fault; the tree
/// evaluator then runs the expression again, and describes the fault.
pub(crate) struct Evaluator<'a> {
    state: ExactState<'a>,
    compiled: Option<Box<Compiled<'a>>>,
}

impl<'a> Evaluator<'a> {
    /// Starts in the initial state of these processes, and uses only the tree evaluator.
    pub fn new(network: &'a Network, processes: &[u32]) -> Self {
        Self { state: ExactState::initial(network, processes, Meter::free()), compiled: None }
    }

    /// Starts in the same state, and compiles each expression when it is first evaluated.
    pub fn compiling(analysed: &'a Analysed<'a>, processes: &[u32], meter: Meter<'a>) -> Self {
        let state = ExactState::initial(analysed.network, processes, meter);
        let compiled = Compiled::new(analysed.network, &analysed.plan, state.cells.len());
        Self { state, compiled: Some(Box::new(compiled)) }
    }

    /// The value of a data or convex expression, or the number of a clock or a channel. The expression
    /// must read no temporary that it has not written.
    pub fn value(&mut self, expr: Expr) -> Evaluated<i32> {
        if let Some(compiled) = &mut self.compiled {
            let checkpoint = self.state.checkpoint();
            match compiled.value(&mut self.state, expr, checkpoint) {
                Some(value) => return Ok(Ok(value)),
                None => self.state.rewind(checkpoint),
            }
        }
        self.state.walk_tree(expr)
    }

    /// Appends the clocks that an invariant stops. It must be neither false nor faulty.
    pub fn stopped_clocks(
        &mut self,
        network: &Network,
        invariant: Expr,
        clocks: &mut Vec<u32>,
    ) -> Result<(), Stop> {
        match network.nodes[invariant as usize] {
            Node::Stopped(clock) => clocks.extend(self.value(clock)?.map(|clock| clock as u32)),
            Node::And(ref conjuncts) => {
                conjuncts.iter().try_for_each(|&it| self.stopped_clocks(network, it, clocks))?
            }
            Node::If(condition, then, otherwise) => {
                let arm = if self.value(condition)? == Ok(0) { otherwise } else { then };
                self.stopped_clocks(network, arm, clocks)?
            }
            _ => {}
        }
        Ok(())
    }
}

impl<'a> Deref for Evaluator<'a> {
    type Target = ExactState<'a>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.state
    }
}

impl DerefMut for Evaluator<'_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.state
    }
}

//! Constant evaluation: the domain of the tree evaluator in which there is no state.

use rustc_hash::FxHashMap;
use ttsb_check::format::{Expr, Network, Node};

use super::maths::Function;
use crate::network::{Abrupt, Cause, Domain, Flow, evaluate, from_words, to_words};
use crate::uppaal::halt;

/// Why an expression has no constant value.
#[derive(Debug, PartialEq)]
pub enum Failure {
    /// It uses a variable, a location, a clock or a channel, or reads a temporary before assigning it.
    NotConstant,
    Fault(Cause),
    OutOfFuel,
}

pub struct ConstantEvaluator<'n> {
    network: &'n Network,
    /// The temporaries that have been assigned.
    temporaries: FxHashMap<u32, i32>,
    /// How many more nodes may be evaluated.
    pub fuel: usize,
}

const NOT_CONSTANT: Abrupt<Failure> = Abrupt::Error(Failure::NotConstant);

impl<'n> ConstantEvaluator<'n> {
    pub fn new(network: &'n Network, fuel: usize) -> Self {
        Self { network, temporaries: FxHashMap::default(), fuel }
    }

    pub fn value(&mut self, expr: Expr) -> Result<i32, Failure> {
        evaluate(self, self.network, expr).map_err(|abrupt| match abrupt {
            Abrupt::Error(failure) => failure,
            Abrupt::Return | Abrupt::MayReturn => Failure::NotConstant,
        })
    }
}

impl Domain for ConstantEvaluator<'_> {
    type Value = i32;
    type Error = Failure;

    /// Which calls are folded depends on this count, so it is part of the network's definition.
    fn count_node(&mut self, _: &Node) -> Flow<(), Self> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Abrupt::Error(Failure::OutOfFuel))?;
        let is_halted = self.fuel.is_multiple_of(1 << 12) && halt::requested();
        if is_halted { Err(Abrupt::Error(Failure::OutOfFuel)) } else { Ok(()) }
    }

    fn count_iteration(&mut self) -> Flow<(), Self> {
        Ok(())
    }

    fn read(&mut self, leaf: &Node) -> Flow<i32, Self> {
        let Node::Temporary(temporary) = leaf else { return Err(NOT_CONSTANT) };
        self.temporaries.get(temporary).copied().ok_or(NOT_CONSTANT)
    }

    fn check_writable(&self, leaf: &Node) -> Flow<(), Self> {
        if matches!(leaf, Node::Temporary(_)) { Ok(()) } else { Err(NOT_CONSTANT) }
    }

    fn store(&mut self, leaf: &Node, value: i32) {
        if let Node::Temporary(temporary) = *leaf {
            self.temporaries.insert(temporary, value);
        }
    }

    fn run_body(&mut self, network: &Network, call: Expr, body: Expr) -> Flow<i32, Self> {
        let node = |expr: Expr| &network.nodes[expr as usize];
        let (Node::Call { name, .. }, Node::Sequence(items)) = (node(call), node(body)) else {
            return evaluate(self, network, body);
        };
        let Some(function) = Function::of_call(name) else { return evaluate(self, network, body) };
        let (result, operands) = items.split_at(2);
        let mut arguments = Vec::new();
        for words in operands.chunks(2) {
            arguments
                .push(from_words([evaluate(self, network, words[0])?, evaluate(self, network, words[1])?]));
        }
        for (&cell, word) in result.iter().zip(to_words(function.apply(&arguments))) {
            self.store(node(cell), word);
        }
        Ok(0)
    }

    fn clock_test(&mut self, _: &Node) -> Flow<i32, Self> {
        Err(NOT_CONSTANT)
    }

    fn error(cause: Cause) -> Failure {
        Failure::Fault(cause)
    }
}

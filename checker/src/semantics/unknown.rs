//! Evaluation where a value, a place or the flow of control is unknown. Only an abstraction gets here.
//!
//! Each method maintains this invariant. Take any concrete state that agrees with the machine's state on all
//! that is known. If the concrete evaluation faults, then the machine's faults too, or `may_fault` is set. If
//! it does not fault, nor does the machine's; it yields the machine's value if that is known, and the two
//! states again agree on all that is known.

use std::rc::Rc;

use super::Value::{Known, Unknown};
use super::evaluate::{Flow, Stop};
use super::{Machine, System, Value};
use crate::format::Expr;
use crate::logic::Term;
use crate::syntax::{Interval, Symbol, ranges_of};

/// What a node may do, as far as its syntax tells.
pub(super) struct Reach {
    writes: Vec<Symbol>,
    reads_holder_of_zero: bool,
    /// A variable to which it may assign a value outside the `stores`.
    stray: Option<u32>,
}

impl System<'_> {
    /// Whether the variable has `stores`, and one of these values is in its range but not in them.
    pub(super) fn strays(&self, variable: u32, values: &[Interval]) -> bool {
        let Some(stores) = ranges_of(self.stores, variable) else { return false };
        let range = Interval::of_cell(self.syntax.variable(variable));
        values.iter().any(|values| values.intersection(range).first_outside(stores).is_some())
    }

    /// A variable that the place may stand for, and of which [`Self::strays`] is true.
    fn stray(&self, place: Expr, values: impl FnOnce() -> Vec<Interval>) -> Option<u32> {
        let values = if self.stores.is_empty() { return None } else { values() };
        self.syntax.symbols(place).find_map(|symbol| match symbol {
            Symbol::Variable(variable) if self.strays(variable, &values) => Some(variable),
            _ => None,
        })
    }
}

impl Machine<'_> {
    /// The result of an operation that has an unknown operand.
    pub(super) fn unknown_result(&mut self, expr: Expr) -> Value {
        self.may_fault |= self.system.syntax.facts(expr).can_fault_itself;
        Unknown
    }

    /// An assignment of the value of `source`, where that or the element of `place` is unknown.
    pub(super) fn store_unknown(&mut self, place: Expr, source: Expr, value: Value) -> Flow<()> {
        let syntax = self.system.syntax;
        let interval =
            if let Known(value) = value { Interval::only(value) } else { syntax.facts(source).interval };
        self.may_fault |= !syntax.facts(place).place.is_some_and(|place| interval.is_within(place.accepts));
        let values = || if value == Unknown { syntax.values(source) } else { vec![interval] };
        self.now.stray = self.system.stray(place, values).or(self.now.stray);
        match Symbol::of(syntax.node(place)) {
            Some(Symbol::Temporary(index)) => self.set_temporary(index, Unknown),
            _ => syntax.symbols(place).for_each(|symbol| self.blur(symbol)),
        }
        self.check_limits()
    }

    /// Assumes that the node has done anything that its syntax allows.
    pub(super) fn give_up(&mut self, expr: Expr) -> Flow<Value> {
        let facts = self.system.syntax.facts(expr);
        if facts.can_return {
            return Err(Stop::GiveUpCall);
        }
        let reach = self.reach(expr)?;
        if reach.reads_holder_of_zero {
            return Err(self.refuse_holder());
        }
        reach.writes.iter().for_each(|&symbol| self.blur(symbol));
        self.now.stray = reach.stray.or(self.now.stray);
        self.may_fault |= facts.can_fault;
        Ok(Unknown)
    }

    /// The rest of an `and` or `or`, after an unknown operand.
    ///
    /// If the rest decides, the value is the same whether or not the unknown operand did. But the rest
    /// may never be evaluated, so a fault in it is not sure, nor is what it writes.
    pub(super) fn junction_past_unknown(&mut self, expr: Expr, rest: &[Expr], deciding: bool) -> Flow<Value> {
        let syntax = self.system.syntax;
        if syntax.facts(expr).assigns_state || syntax.facts(expr).can_return {
            return self.give_up(expr);
        }
        let mut written = Vec::new();
        for &operand in rest.iter().filter(|&&operand| syntax.facts(operand).assigns) {
            written.extend(&self.reach(operand)?.writes);
        }
        let unassigned: Vec<u32> = self.unassigned_holders(&written).collect();
        let mut result = Unknown;
        for &operand in rest {
            match self.value(operand) {
                Ok(Known(value)) if (value != 0) == deciding => result = Known(deciding.into()),
                Ok(_) => continue,
                Err(Stop::Fault) => self.may_fault = true,
                Err(stop) => return Err(stop),
            }
            break;
        }
        written.into_iter().for_each(|symbol| self.blur(symbol));
        unassigned.into_iter().for_each(|holder| self.unassign(holder));
        Ok(result)
    }

    /// Those of the symbols that are holders of zero, and have not been assigned.
    fn unassigned_holders(&self, symbols: &[Symbol]) -> impl Iterator<Item = u32> {
        symbols.iter().filter_map(|&symbol| match symbol {
            Symbol::Temporary(index) if self.is_unassigned_holder(index) => Some(index),
            _ => None,
        })
    }

    /// Takes account of an assignment that may or may not have been made.
    fn blur(&mut self, symbol: Symbol) {
        match symbol {
            Symbol::Variable(index) => {
                self.now.unknown[index as usize] = true;
                self.now.cells[index as usize] = self.system.syntax.variable(index).min;
            }
            // It may still have its initial 0, so it still may not be read.
            Symbol::Temporary(index) if self.is_unassigned_holder(index) => {}
            Symbol::Temporary(index) => self.set_temporary(index, Unknown),
            Symbol::Clock(clock) => self.set_clock(clock, Term::UNKNOWN),
            Symbol::Channel(_) | Symbol::Process(_) | Symbol::Deadlock => unreachable!("it is no place"),
        }
    }

    fn reach(&mut self, expr: Expr) -> Flow<Rc<Reach>> {
        self.check_limits()?;
        if let Some(known) = self.reaches.get(&expr) {
            return Ok(known.clone());
        }
        let (system, footprint) = (self.system, self.system.syntax.footprint([expr]));
        let mut stray = None;
        for &(place, source) in &footprint.assignments {
            self.check_limits()?;
            stray = stray.or_else(|| system.stray(place, || system.syntax.values(source)));
        }
        let is_holder =
            |symbol: &Symbol| matches!(symbol, Symbol::Temporary(t) if system.holders_of_zero.contains(t));
        let reads_holder_of_zero = footprint.reads.iter().any(is_holder);
        let reach =
            Rc::new(Reach { writes: footprint.writes.into_iter().collect(), reads_holder_of_zero, stray });
        self.reaches.insert(expr, reach.clone());
        Ok(reach)
    }
}

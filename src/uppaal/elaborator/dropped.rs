//! Doubles, and clocks with rates or odd assignments, where nothing depends on them.
//!
//! A double has no value here, so reading one is unsupported. A statement that is unsupported, and that can
//! change only doubles, is left out. A clock whose value cannot be followed is *blurred*: it runs on as an
//! ordinary clock, and testing it is unsupported.

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Expr, Node};

use super::facts::{CLOCKED, operands};
use super::reference::Reference;
use super::scope::Symbol;
use super::types::Type;
use super::written::{Effects, root};
use super::{Elaborator, Request};
use crate::uppaal::Severity;
use crate::uppaal::problem::{Outcome, Problems, Span};
use crate::uppaal::syntax::ast::{Declaration, Expression, Feature, Function, Kind, Statement};

#[derive(Default)]
pub struct Dropped {
    /// Each clock or element of clocks, with what was unsupported about it.
    pub blurred: Vec<(Expr, Problems)>,
    /// The first cause for each clock, once the model is complete.
    causes: FxHashMap<u32, Problems>,
}

const DROPPED: &str =
    "statements that can change only doubles or `cost` are left out, since no verdict depends on them";

impl<'a> Elaborator<'a> {
    /// Whether evaluating it can change only doubles.
    pub(super) fn is_harmless(&self, expression: &'a Expression) -> bool {
        self.are_harmless(
            &self.functions.mutable_parameters.search(|search| search.expression(expression)),
            |_| false,
        )
    }

    /// The current scope must be the one that the function is declared in.
    pub(super) fn is_harmless_function(&self, function: &'a Function, effects: &Effects<'a>) -> bool {
        // An initialiser that writes may mean a global, which a later local hides.
        let writes = |statement| {
            !self.functions.mutable_parameters.search(|search| search.statement(statement)).targets.is_empty()
        };
        let leading = function.body.iter().map_while(|statement| match statement {
            Statement::Declaration(declaration) if !writes(statement) => Some(&declaration.content),
            _ => None,
        });
        let locals = leading.flat_map(|declaration| match declaration {
            Declaration::Variables(_, variables) => &variables[..],
            _ => &[],
        });
        let parameters = function.parameters.iter().map(|parameter| &parameter.declarator);
        let own: FxHashSet<&str> =
            parameters.chain(locals.map(|local| &local.0)).map(|own| own.name.text.as_str()).collect();
        self.are_harmless(effects, |name| own.contains(name))
    }

    /// A name that is not in scope is declared within the piece itself.
    fn are_harmless(&self, effects: &Effects<'a>, is_own: impl Fn(&str) -> bool) -> bool {
        let is_free_to_change = |target: &&Expression| {
            root(target).is_some_and(|name| is_own(name) || self.scopes.find(name).is_none())
                || self.type_of(target).is_some_and(|of| of.is_all_doubles())
        };
        let is_free_to_call = |callee: &&Expression| match &callee.kind {
            Kind::Name(name) => match self.scopes.find(name) {
                Some(Symbol::Function(function)) => function.is_harmless,
                Some(Symbol::Beyond(feature)) => *feature == Feature::Double,
                _ => name == "abs",
            },
            _ => false,
        };
        !effects.has_others
            && effects.targets.iter().all(is_free_to_change)
            && effects.callees.iter().all(is_free_to_call)
    }

    /// Stands in for an expression whose value is not used, and which failed with these problems.
    pub(super) fn drop_expression(
        &mut self,
        expression: &'a Expression,
        problems: Problems,
    ) -> Outcome<Expr> {
        if !self.is_excusable(&problems) {
            return Err(problems);
        }
        match &expression.kind {
            Kind::Assign(None, target, source)
                if self.type_of(target) == Some(Type::Clock)
                    && self.is_harmless(target)
                    && self.is_harmless(source) =>
            {
                let clock = self.reference(target, "a clock")?;
                self.blur(&clock, problems, target.span)?;
            }
            _ if self.is_harmless(expression) => self.remark(Severity::Note, expression.span, DROPPED),
            _ => return Err(problems),
        }
        Ok(self.nodes.nothing())
    }

    /// Like [`Self::drop_expression`], for a branch or a loop.
    pub(super) fn drop_statement(&mut self, statement: &'a Statement, problems: Problems) -> Outcome<Expr> {
        if self.is_excusable(&problems) {
            let effects = self.functions.mutable_parameters.search(|search| search.statement(statement));
            if !effects.returns && self.are_harmless(&effects, |_| false) {
                self.remark(Severity::Note, problems.0[0].span, DROPPED);
                return Ok(self.nodes.nothing());
            }
        }
        Err(problems)
    }

    pub(super) fn blur(&mut self, clock: &Reference, cause: Problems, span: Span) -> Outcome<()> {
        let mut placed = Problems::default();
        placed.add(cause, &self.context);
        let cell = self.cell(clock, 0, span)?;
        self.dropped.blurred.push((cell, placed));
        Ok(())
    }

    /// Refuses the model if it tests a blurred clock. In a refinement, so might its surroundings.
    pub(super) fn settle_clocks(&mut self) {
        let mut seen = FxHashSet::default();
        for (cell, cause) in std::mem::take(&mut self.dropped.blurred) {
            if seen.insert(cell) {
                for clock in self.clocks_in([cell]) {
                    self.dropped.causes.entry(clock).or_insert_with(|| cause.clone());
                }
            }
        }
        if self.dropped.causes.is_empty() {
            return;
        }
        let conditions = self.nodes.network.processes.iter().flat_map(|process| {
            let invariants = process.locations.iter().map(|location| location.invariant);
            invariants.chain(process.edges.iter().map(|edge| edge.guard))
        });
        let tested = self.clocks_in(conditions);
        let is_open = matches!(self.job.request, Request::Refine { .. });
        for clock in 0..self.nodes.network.clocks.len() as u32 {
            let Some(cause) = self.dropped.causes.get(&clock).cloned() else { continue };
            if is_open || tested.contains(&clock) {
                self.report(cause, &None);
            } else if !self.failed {
                let name = &self.origins.clocks[clock as usize].declared;
                let message = format!(
                    "the model never tests the clock `{name}`, so its rates and unsupported assignments are left out"
                );
                self.remark(Severity::Note, cause.0[0].span, message);
            }
        }
    }

    /// Fails if a query's expressions read a blurred clock.
    pub(super) fn require_sharp(&self, expressions: Vec<Expr>) -> Outcome<()> {
        if self.dropped.causes.is_empty() {
            return Ok(());
        }
        let blurred =
            self.clocks_in(expressions).into_iter().filter(|clock| self.dropped.causes.contains_key(clock));
        let Some(clock) = blurred.min() else { return Ok(()) };
        let mut cause = self.dropped.causes[&clock].clone();
        cause.0[0].message +=
            &format!(", and the query reads `{}`", self.nodes.network.clocks[clock as usize]);
        Err(cause)
    }

    /// The clocks that conditions test, or that clock expressions may be.
    fn clocks_in(&self, roots: impl IntoIterator<Item = Expr>) -> FxHashSet<u32> {
        let (mut clocks, mut seen) = (FxHashSet::default(), FxHashSet::default());
        let mut pending = Vec::from_iter(roots);
        while let Some(node) = pending.pop() {
            match self.nodes.get(node) {
                _ if !seen.insert(node) => {}
                Node::Clock(clock) => drop(clocks.insert(*clock)),
                Node::Element(..) => pending.extend(self.nodes.leaves(&node)),
                other if self.nodes.facts(node).has(CLOCKED) => pending.extend(operands(other)),
                _ => {}
            }
        }
        clocks
    }
}

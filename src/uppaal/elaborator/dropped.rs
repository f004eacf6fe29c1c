//! Leaves out doubles, clock rates and unsupported clock assignments, where no verdict depends on them.
//!
//! Here "doubles" are those without a value, as in `valueless.rs`. A statement that can change only those is left
//! out if it is unsupported, or computes with doubles. A clock with a rate that is left out, or with an unsupported
//! assignment, is *untracked*: it runs as an ordinary clock, and testing it is unsupported.

use rustc_hash::FxHashSet;
use ttsb_check::format::{Expr, Node};

use super::facts::AT_LOAD_TIME;
use super::reference::Reference;
use super::state::{Elaborator, Request};
use super::symbol::Symbol;
use super::types::Type;
use super::written::{Effects, root};
use crate::network::{Footprint, descendants};
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::problem::{Outcome, Problems, Span};
use crate::uppaal::syntax::ast::{Declaration, Expression, Function, Kind, Statement};

const DROPPED: &str =
    "statements that can change only doubles or `cost` are left out, since no verdict depends on them";

impl<'a> Elaborator<'a> {
    pub(super) fn effects_of(&self, expression: &'a Expression) -> Effects<'a> {
        self.functions.mutable_parameters.search(|search| search.expression(expression))
    }

    fn effects_of_statement(&self, statement: &'a Statement) -> Effects<'a> {
        self.functions.mutable_parameters.search(|search| search.statement(statement))
    }

    /// Whether evaluating it can change only doubles.
    pub(super) fn changes_only_doubles(&self, expression: &'a Expression) -> bool {
        self.effects_only_on_doubles(&self.effects_of(expression), |_| false)
    }

    /// The current scope must be the one that the function is declared in.
    pub(super) fn function_changes_only_doubles(
        &self,
        function: &'a Function,
        effects: &Effects<'a>,
    ) -> bool {
        // An initialiser that writes may mean a global, which a later local hides.
        let writes = |statement| !self.effects_of_statement(statement).targets.is_empty();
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
        self.effects_only_on_doubles(effects, |name| own.contains(name))
    }

    /// Whether the effects are only on doubles and own cells. A name that is not in scope is a local of
    /// the code that has these effects.
    fn effects_only_on_doubles(&self, effects: &Effects<'a>, is_own: impl Fn(&str) -> bool) -> bool {
        let is_computed = |target: &Expression| {
            let symbol = root(target).and_then(|name| self.scopes.find(name));
            matches!(symbol, Some(Symbol::Reference(variable)) if variable.object.computes_doubles)
        };
        let is_free_to_change = |target: &&Expression| {
            root(target).is_some_and(|name| is_own(name) || self.scopes.find(name).is_none())
                || (self.type_of(target).is_some_and(|of| of.is_all_doubles()) && !is_computed(target))
        };
        let is_free_to_call = |callee: &&Expression| match &callee.kind {
            Kind::Name(name) => match self.scopes.find(name) {
                Some(Symbol::Function(function)) => function.changes_only_doubles,
                Some(Symbol::BuiltIn) => true,
                _ => name == "abs",
            },
            _ => false,
        };
        !effects.has_others
            && effects.targets.iter().all(is_free_to_change)
            && effects.callees.iter().all(is_free_to_call)
    }

    /// In a family nothing is left out, since a statement may be unsupported just because it depends on the size.
    fn may_drop(&self, problems: &Problems) -> bool {
        self.generic.is_none() && self.is_deferrable(problems)
    }

    /// Whether code has computed with doubles since there were so many uses, and might be left out for that.
    fn may_drop_since(&self, uses: usize) -> bool {
        self.generic.is_none() && self.doubles.uses > uses
    }

    /// What is kept of an expression statement, before which there were so many `uses` of doubles.
    pub(super) fn kept_expression(
        &mut self,
        expression: &'a Expression,
        outcome: Outcome<Expr>,
        uses: usize,
    ) -> Outcome<Expr> {
        match outcome {
            Ok(_) if self.may_drop_since(uses) && self.changes_only_doubles(expression) => {
                self.remark(Severity::Note, expression.span, DROPPED)
            }
            Ok(node) if self.nodes.facts(node).has(AT_LOAD_TIME) && self.sets_clock(expression) => {
                self.drop_expression(expression, self.load_time_refusal(node))?
            }
            Ok(node) => return Ok(node),
            Err(problems) => self.drop_expression(expression, problems)?,
        }
        self.doubles.uses = uses;
        Ok(self.nodes.nothing())
    }

    fn sets_clock(&self, expression: &Expression) -> bool {
        matches!(&expression.kind, Kind::Assign(None, target, _) if self.type_of(target) == Some(Type::Clock))
    }

    /// Leaves out an expression statement that failed with these problems, if it can.
    fn drop_expression(&mut self, expression: &'a Expression, problems: Problems) -> Outcome<()> {
        if !self.may_drop(&problems) {
            return Err(problems);
        }
        match &expression.kind {
            Kind::Assign(None, target, source)
                if self.sets_clock(expression)
                    && self.changes_only_doubles(target)
                    && self.changes_only_doubles(source) =>
            {
                let clock = self.reference(target, "a clock")?;
                // The function's doubles are computed for a clock only if it is tested.
                if self.has_all_doubles()
                    && problems.0.iter().any(|it| self.doubles.unneeded.contains_key(&it.span))
                {
                    let cell = self.cell(&clock, 0, target.span)?;
                    if self.was_tested(cell) {
                        return Err(problems);
                    }
                    self.dropped.trackable.push(cell);
                }
                self.stop_tracking(&clock, problems, target.span)?;
            }
            _ if self.changes_only_doubles(expression) => {
                self.remark(Severity::Note, expression.span, DROPPED)
            }
            _ => return Err(problems),
        }
        Ok(())
    }

    /// Like [`Self::kept_expression`], for a branch or a loop of the function whose name is at `function`.
    pub(super) fn kept_statement(
        &mut self,
        statement: &'a Statement,
        outcome: Outcome<Expr>,
        uses: usize,
        function: Span,
    ) -> Outcome<Expr> {
        let span = match &outcome {
            Ok(_) if self.may_drop_since(uses) => function,
            Err(problems) if self.may_drop(problems) => problems.0[0].span,
            _ => return outcome,
        };
        let effects = self.effects_of_statement(statement);
        if effects.returns || !self.effects_only_on_doubles(&effects, |_| false) {
            return outcome;
        }
        self.remark(Severity::Note, span, DROPPED);
        self.doubles.uses = uses;
        Ok(self.nodes.nothing())
    }

    pub(super) fn stop_tracking(&mut self, clock: &Reference, cause: Problems, span: Span) -> Outcome<()> {
        let mut placed = Problems::default();
        placed.add(cause, &self.context);
        let cell = self.cell(clock, 0, span)?;
        self.dropped.untracked.push((cell, placed));
        Ok(())
    }

    /// Refuses the model if it tests an untracked clock. A refinement may have none at all, since its
    /// environment could test it.
    pub(super) fn check_untracked_clocks(&mut self) {
        let mut seen = FxHashSet::default();
        for (cell, cause) in std::mem::take(&mut self.dropped.untracked) {
            if seen.insert(cell) {
                for clock in Footprint::clocks(&self.nodes.network, cell) {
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
        let network = &self.nodes.network;
        let is_bound = |&expr: &Expr| matches!(network.nodes[expr as usize], Node::Bound { .. });
        let bounds = descendants(network, conditions).into_iter().filter(is_bound);
        self.dropped.tested = Footprint::of(network, bounds).touches.clocks;
        let is_open = matches!(self.job.request, Request::Refine { .. });
        for clock in 0..self.nodes.network.clocks.len() as u32 {
            let Some(cause) = self.dropped.causes.get(&clock).cloned() else { continue };
            if is_open || self.dropped.tested.contains(clock as usize) {
                self.need(clock);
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

    /// Notes that the model or a query reads this untracked clock, in case a second reading would track it.
    fn need(&mut self, clock: u32) {
        let is_it = |&cell: &Expr| Footprint::clocks(&self.nodes.network, cell).any(|other| other == clock);
        self.dropped.needs_second_reading |= self.dropped.trackable.iter().any(is_it);
    }

    /// Whether a guard or an invariant may test this clock, as far as the first reading has shown.
    pub(super) fn was_tested(&self, clock: Expr) -> bool {
        Footprint::clocks(&self.nodes.network, clock)
            .any(|it| self.dropped.tested_earlier.contains(it as usize))
    }

    /// Fails if a query's expressions read an untracked clock.
    pub(super) fn require_tracked(&mut self, expressions: Vec<Expr>) -> Outcome<()> {
        if self.dropped.causes.is_empty() {
            return Ok(());
        }
        let read = Footprint::of(&self.nodes.network, expressions).touches.clocks;
        let untracked = self.dropped.causes.keys().copied().filter(|&clock| read.contains(clock as usize));
        let Some(clock) = untracked.min() else { return Ok(()) };
        self.need(clock);
        let mut cause = self.dropped.causes[&clock].clone();
        cause.0[0].message +=
            &format!(", and the query reads `{}`", self.nodes.network.clocks[clock as usize]);
        Err(cause)
    }
}

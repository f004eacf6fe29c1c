//! Which identities a node of the pattern needs, to stand for a node of an instance.

use super::{Pattern, expressions_of};
use crate::budget;
use crate::error::{Result, Within, ensure};
use crate::format::{Array, BINDERS, Expr, FamilyNode, Node};
use crate::syntax::{Symbol, operands};

#[derive(Clone, Copy, Default)]
pub(super) struct Scope {
    /// Whether it has `me`, or something of the member that evaluates it.
    pub needs_me: bool,
    /// One bit for each.
    pub free_binders: u32,
    pub has_family_node: bool,
}

pub(super) fn binders_in(bits: u32) -> impl Iterator<Item = u32> {
    (0..BINDERS).filter(move |binder| bits & (1 << binder) != 0)
}

pub(super) fn arrays_of_me(pattern: &Pattern) -> Vec<bool> {
    let is_of_me = |(index, array): (u32, &Array)| {
        pattern.dimension_of_identities(index).is_none()
            && array.elements.iter().any(|&leaf| pattern.is_leaf_of_member(leaf))
    };
    (0..).zip(&pattern.syntax.network.arrays).map(is_of_me).collect()
}

pub(super) fn of_nodes(pattern: &Pattern) -> Result<Vec<Scope>> {
    let network = pattern.syntax.network;
    let mut scopes: Vec<Scope> = Vec::with_capacity(network.nodes.len());
    for (expr, node) in (0..).zip(&network.nodes) {
        budget::check()?;
        let mut scope = Scope { has_family_node: matches!(node, Node::Family(_)), ..Scope::default() };
        for operand in operands(node).into_iter().map(|operand| scopes[operand as usize]) {
            scope.needs_me |= operand.needs_me;
            scope.free_binders |= operand.free_binders;
            scope.has_family_node |= operand.has_family_node;
        }
        match *node {
            Node::Family(FamilyNode::Me) => scope.needs_me = true,
            Node::Family(FamilyNode::Binder(binder)) => scope.free_binders = 1 << binder,
            Node::Family(FamilyNode::Quantified { binder, .. }) => scope.free_binders &= !(1 << binder),
            Node::Element(array, _) => scope.needs_me |= pattern.arrays_of_me[array as usize],
            _ => scope.needs_me |= pattern.is_leaf_of_member(expr),
        }
        scopes.push(scope);
    }
    Ok(scopes)
}

/// Rule 4 of `family-uniform`. Without it there would be no instance.
impl Pattern<'_> {
    pub(super) fn check_scope_of_process(&self, process: u32) -> Result<()> {
        let (syntax, list) = (self.syntax, [process]);
        let edges = &syntax.process(process).edges;
        if !self.is_template(process) {
            for (index, edge) in edges.iter().enumerate() {
                let outcome = expressions_of(edge).try_for_each(|expr| self.check_needs_no_me(expr));
                outcome.within(|| format!("{}: edge {index}", syntax.name(Symbol::Process(process))))?;
            }
        }
        let check = |expr| match self.is_template(process) {
            true => self.check_is_bound(expr),
            false => self.check_is_closed(expr),
        };
        let outcome = syntax.invariants(&list).try_for_each(check);
        outcome.within(|| format!("{}: an invariant", syntax.name(Symbol::Process(process))))
    }

    pub(super) fn check_is_closed(&self, expr: Expr) -> Result<()> {
        self.check_needs_no_me(expr)?;
        self.check_is_bound(expr)
    }

    fn check_needs_no_me(&self, expr: Expr) -> Result<()> {
        let (holds, shown) = (!self.scopes[expr as usize].needs_me, || self.syntax.show_expr(expr));
        ensure!(holds, "family-uniform", "rule 4: outside a template, {} names no member", shown());
        Ok(())
    }

    fn check_is_bound(&self, expr: Expr) -> Result<()> {
        let (holds, shown) = (self.scopes[expr as usize].free_binders == 0, || self.syntax.show_expr(expr));
        ensure!(holds, "family-uniform", "rule 4: {} has a free binder", shown());
        Ok(())
    }
}

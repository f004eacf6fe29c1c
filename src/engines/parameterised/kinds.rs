//! The kind of each node of a pattern: whether it is data, an identity or a number of members, and what it costs.
//!
//! These are the rules of "Uniformity" in `docs/families.md`. They must not be made more liberal than a checker's.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use ttsb_check::format::{Aggregate, Expr, FamilyNode, Node, Operator};

use super::flaw::Flaw;
use super::pointers::{Pointers, is_same_for_all, stepped_variable};
use super::subject::Subject;
use crate::network::{Interval, alternatives, operands};
use crate::trace::notation::pattern_expression;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Data,
    Identity,
    /// A counter, or a `count`.
    Number,
    Size,
    /// Its value may not be used.
    Change,
}

/// All but the kind is true of a node if it is true of an operand.
#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    pub kind: Kind,
    /// How many members decide its quantifiers.
    pub cost: u32,
    pub has_quantifier: bool,
    pub nests_quantifiers: bool,
    pub compared_counter: Option<u32>,
    pub uses_pointer_temporary: bool,
    /// A leaf that means something only in a template.
    pub own_leaf: Option<Expr>,
    pub may_fault: bool,
}

/// The least caps of a counter's tally.
#[derive(Clone, Copy, Default)]
pub(super) struct Caps {
    pub inside: u32,
    pub outside: u32,
}

pub(super) struct Kinds<'a> {
    subject: Subject<'a>,
    pointers: &'a Pointers,
    /// With the caps that the nodes so far need.
    pub counters: BTreeMap<u32, Caps>,
    pub literals: BTreeSet<i32>,
    known: FxHashMap<Expr, Summary>,
}

impl<'a> Kinds<'a> {
    pub fn new(subject: Subject<'a>, pointers: &'a Pointers, counters: &[u32]) -> Self {
        let counters = counters.iter().map(|&counter| (counter, Caps::default())).collect();
        Self { subject, pointers, counters, literals: BTreeSet::new(), known: FxHashMap::default() }
    }

    /// The summary of a guard, an invariant, a channel or a goal.
    pub fn of_test(&mut self, expr: Expr) -> Result<Summary, Flaw> {
        let summary = self.of(expr)?;
        self.require_test(expr, expr).map(|()| summary)
    }

    pub fn of(&mut self, expr: Expr) -> Result<Summary, Flaw> {
        if let Some(&known) = self.known.get(&expr) {
            return Ok(known);
        }
        let summary = match self.changes_counter(expr) {
            true => Summary { kind: Kind::Change, may_fault: true, ..Summary::default() },
            false => self.summarise(expr)?,
        };
        self.known.insert(expr, summary);
        Ok(summary)
    }

    fn text(&self, expr: Expr) -> String {
        pattern_expression(self.subject.network, &self.subject.pattern.constant, expr)
    }

    fn counter(&self, leaf: &Node) -> Option<u32> {
        if let Node::Variable(variable) = *leaf {
            self.counters.contains_key(&variable).then_some(variable)
        } else {
            None
        }
    }

    fn changes_counter(&self, expr: Expr) -> bool {
        let node = self.subject.node(expr);
        let &Node::Assign(place, value) = node else { return false };
        let is_set =
            matches!(self.subject.node(value), Node::Constant(_) | Node::Family(FamilyNode::Size(_)));
        self.counter(self.subject.node(place)).is_some()
            && (is_set || stepped_variable(self.subject.network, node).is_some())
    }

    fn summarise(&mut self, expr: Expr) -> Result<Summary, Flaw> {
        let (node, mut summary) = (self.subject.node(expr), Summary::default());
        for operand in operands(node) {
            summary.include(&self.of(operand)?);
        }
        let can_fault_itself = self.subject.analysed.specified_facts().of(expr).can_fault_itself;
        summary.kind = match *node {
            Node::Family(node) => self.family_node(expr, node, &mut summary)?,
            Node::Element(array, ref indices) => self.element(expr, array, indices, &mut summary)?,
            Node::Binary(operator, left, right) => {
                self.binary(expr, operator, [left, right], &mut summary)?
            }
            Node::Not(_) | Node::And(_) | Node::Or(_) => {
                operands(node).into_iter().try_for_each(|operand| self.require_test(expr, operand))?;
                Kind::Data
            }
            Node::If(condition, then, otherwise) => {
                self.require_test(expr, condition)?;
                match [then, otherwise].map(|arm| self.kind(arm)) {
                    [Kind::Data, Kind::Data] => Kind::Data,
                    _ if self.is_identity_or_none(then) && self.is_identity_or_none(otherwise) => {
                        Kind::Identity
                    }
                    _ => Kind::Change,
                }
            }
            Node::Assign(place, value) => self.assignment(expr, place, value)?,
            Node::Sequence(ref items) => items.last().map_or(Kind::Data, |&last| self.passed_on(last)),
            Node::Call { result, .. } => self.passed_on(result),
            Node::While(..) if summary.has_quantifier => return Err(Flaw::MisplacedQuantifier("a loop")),
            Node::While(condition, _) => self.require_test(expr, condition).map(|()| Kind::Data)?,
            Node::Deadlock => return Err(Flaw::Deadlock),
            Node::Sum(_) | Node::Double(..) | Node::Bound { .. } | Node::Stopped(_) => {
                operands(node).into_iter().try_for_each(|operand| self.require_data(expr, operand))?;
                Kind::Data
            }
            _ => self.leaf(expr, node, &mut summary),
        };
        summary.may_fault |= can_fault_itself && !matches!(node, Node::Element(..));
        Ok(summary)
    }

    /// The kind of a node that has been summarised.
    fn kind(&self, expr: Expr) -> Kind {
        self.known[&expr].kind
    }

    fn passed_on(&self, expr: Expr) -> Kind {
        if matches!(self.kind(expr), Kind::Data | Kind::Identity) { self.kind(expr) } else { Kind::Change }
    }

    fn is_identity_or_none(&self, expr: Expr) -> bool {
        self.kind(expr) == Kind::Identity
            || matches!(*self.subject.node(expr), Node::Constant(value) if value < self.subject.pattern.family.first)
    }

    fn require_data(&self, parent: Expr, operand: Expr) -> Result<(), Flaw> {
        match self.kind(operand) {
            Kind::Data => Ok(()),
            Kind::Identity => Err(Flaw::IdentityAsNumber(self.text(parent))),
            Kind::Size => Err(Flaw::Size(self.text(parent))),
            Kind::Number | Kind::Change => Err(Flaw::Number(self.text(parent))),
        }
    }

    /// An identity is a truth value too, if none is 0.
    fn require_test(&self, parent: Expr, operand: Expr) -> Result<(), Flaw> {
        let is_true_identity = self.kind(operand) == Kind::Identity && self.subject.pattern.family.first > 0;
        if is_true_identity { Ok(()) } else { self.require_data(parent, operand) }
    }

    fn leaf(&self, expr: Expr, leaf: &Node, summary: &mut Summary) -> Kind {
        summary.own_leaf = summary.own_leaf.or(self.subject.pattern.is_of_member(leaf).then_some(expr));
        summary.uses_pointer_temporary |= matches!(leaf, Node::Temporary(_)) && self.pointers.contains(leaf);
        match self.counter(leaf) {
            Some(_) => Kind::Number,
            None if self.pointers.contains(leaf) => Kind::Identity,
            None => Kind::Data,
        }
    }

    fn family_node(&mut self, expr: Expr, node: FamilyNode, summary: &mut Summary) -> Result<Kind, Flaw> {
        let (aggregate, body) = match node {
            FamilyNode::Size(_) => return Ok(Kind::Size),
            FamilyNode::Quantified { aggregate, body, .. } => (aggregate, body),
            FamilyNode::Me | FamilyNode::Binder(_) | FamilyNode::Literal(_) => {
                summary.own_leaf = (node == FamilyNode::Me).then_some(expr);
                self.literals.extend(if let FamilyNode::Literal(identity) = node {
                    Some(identity)
                } else {
                    None
                });
                return Ok(Kind::Identity);
            }
        };
        let effects = self.subject.analysed.specified_facts().of(body);
        if effects.assigns || effects.can_return || summary.may_fault {
            return Err(Flaw::QuantifierBody(self.text(expr)));
        }
        summary.nests_quantifiers = std::mem::replace(&mut summary.has_quantifier, true);
        if aggregate != Aggregate::Count {
            summary.cost = summary.cost.saturating_add(1);
            return self.require_test(expr, body).map(|()| Kind::Data);
        }
        self.require_data(expr, body)?;
        let is_truth = Interval::new(0, 1).includes(self.subject.analysed.specified().of(body));
        if is_truth { Ok(Kind::Number) } else { Err(Flaw::SumOfNumbers(self.text(expr))) }
    }

    fn element(&self, expr: Expr, array: u32, indices: &[Expr], summary: &mut Summary) -> Result<Kind, Flaw> {
        let Subject { analysed, network, pattern, .. } = self.subject;
        let (declared, identity_dimension) =
            (&network.arrays[array as usize], pattern.identity_dimension(array));
        for (dimension, (&index, &(min, max))) in indices.iter().zip(&declared.dimensions).enumerate() {
            if Some(dimension) != identity_dimension {
                self.require_data(expr, index)?;
                summary.may_fault |=
                    !Interval::new(min.into(), max.into()).includes(analysed.specified().of(index));
            } else if self.kind(index) == Kind::Identity {
                summary.may_fault |= match *self.subject.node(index) {
                    Node::Variable(pointer) => network.variables[pointer as usize].min < min,
                    ref other => !matches!(other, Node::Family(_)),
                };
            } else {
                self.require_data(expr, index)?;
                return Err(Flaw::NumberAsIdentity(self.text(index)));
            }
        }
        let own_leaf = summary.own_leaf;
        let kinds = Vec::from_iter(
            declared.elements.iter().map(|&leaf| self.leaf(leaf, self.subject.node(leaf), summary)),
        );
        if identity_dimension.is_some() {
            summary.own_leaf = own_leaf;
            if !alternatives(network, expr).all(|leaf| pattern.is_of_member(leaf)) {
                return Err(Flaw::NotShared(self.text(expr)));
            }
        }
        match kinds[0] {
            kind if kind != Kind::Number && kinds.iter().all(|&other| other == kind) => Ok(kind),
            _ => Err(Flaw::MixedUse(self.text(expr))),
        }
    }

    fn assignment(&self, expr: Expr, place: Expr, value: Expr) -> Result<Kind, Flaw> {
        if self.kind(place) != Kind::Identity {
            return self.require_data(expr, place).and(self.require_data(expr, value)).map(|()| Kind::Data);
        }
        if self.is_identity_or_none(value) {
            return Ok(Kind::Identity);
        }
        if self.kind(value) != Kind::Size {
            self.require_data(expr, value)?;
        }
        Err(Flaw::NumberAsIdentity(self.text(value)))
    }

    fn binary(
        &mut self,
        expr: Expr,
        operator: Operator,
        sides: [Expr; 2],
        summary: &mut Summary,
    ) -> Result<Kind, Flaw> {
        use Operator::*;
        let is_comparison = matches!(operator, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual);
        for side in [0, 1].into_iter().filter(|_| is_comparison) {
            let (own, other) = (sides[side], sides[1 - side]);
            match (self.kind(own), self.subject.node(other)) {
                (Kind::Identity, _)
                    if self.kind(other) == Kind::Identity && matches!(operator, Equal | NotEqual) =>
                {
                    return Ok(Kind::Data);
                }
                (Kind::Identity, &Node::Constant(constant))
                    if is_same_for_all(self.subject.pattern, operator, side, constant) =>
                {
                    return Ok(Kind::Data);
                }
                (Kind::Number, &Node::Constant(inside)) => {
                    return Ok(self.count(own, Caps { inside: cap_above(inside), outside: 0 }, summary));
                }
                (Kind::Number, &Node::Family(FamilyNode::Size(offset))) => {
                    return Ok(self.count(own, Caps { inside: 0, outside: cap_above(-offset) }, summary));
                }
                _ => {}
            }
        }
        let flaw = match (sides.map(|side| self.kind(side)), operator) {
            ([Kind::Identity, Kind::Size], Equal | NotEqual) => Flaw::NumberAsIdentity(self.text(sides[1])),
            ([Kind::Identity, Kind::Size], Less | LessEqual) => Flaw::Cursor(self.text(expr)),
            ([Kind::Identity, Kind::Identity], _) if is_comparison => {
                Flaw::OrderedIdentities(self.text(expr))
            }
            ([Kind::Identity, Kind::Data], Add | Subtract)
                if self.subject.node(sides[1]) == &Node::Constant(1) =>
            {
                Flaw::ShiftedIdentity(self.text(expr))
            }
            _ => {
                return sides
                    .into_iter()
                    .try_for_each(|side| self.require_data(expr, side))
                    .map(|()| Kind::Data);
            }
        };
        Err(flaw)
    }

    /// Notes that a number of members is compared, and so has to be known up to these caps.
    fn count(&mut self, number: Expr, needed: Caps, summary: &mut Summary) -> Kind {
        match self.counter(self.subject.node(number)) {
            Some(counter) => {
                let caps = self.counters.entry(counter).or_default();
                *caps = Caps {
                    inside: caps.inside.max(needed.inside),
                    outside: caps.outside.max(needed.outside),
                };
                summary.compared_counter = Some(counter);
            }
            None => summary.cost = summary.cost.saturating_add((needed.inside + needed.outside).max(1)),
        }
        Kind::Data
    }
}

fn cap_above(number: i32) -> u32 {
    u32::try_from(number).map_or(0, |number| number + 1)
}

impl Summary {
    pub fn include(&mut self, operand: &Self) {
        self.cost = self.cost.saturating_add(operand.cost);
        self.has_quantifier |= operand.has_quantifier;
        self.nests_quantifiers |= operand.nests_quantifiers;
        self.compared_counter = self.compared_counter.or(operand.compared_counter);
        self.uses_pointer_temporary |= operand.uses_pointer_temporary;
        self.own_leaf = self.own_leaf.or(operand.own_leaf);
        self.may_fault |= operand.may_fault;
    }
}

//! The kind of each node, which `family-uniform` confines to certain uses, with rule 3 and part of rules 1, 2
//! and 5.
//!
//! By induction over a node, it does in `s|M` what it does in `s`, if M has the members that it names and
//! those that decide its quantifiers. It faults alike, and what it yields depends on its kind:
//!
//! - Data is the same.
//! - An identity is that of the same member, which is in M. Nothing tells how that member is numbered.
//! - A number of members is another number, but compares alike with the one constant that it is compared with:
//!   M has all those that are counted, or more than that constant.
//! - A change adds the same to its counter, or sets it to the same distance from 0 or from the size.
//!
//! The body of a quantifier has no effect and no fault. So neither the order of the members matters, nor those
//! that do not decide it.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::cells::{Cells, Role};
use super::traits::{Kind, Traits};
use super::{FamilySet, UNIFORM};
use crate::budget;
use crate::error::{Result, ensure, invalid};
use crate::format::{Aggregate, Expr, FamilyNode, Node, Operator};
use crate::syntax::{Interval, Symbol, Syntax, operands};

pub(super) struct Kinds<'a> {
    set: &'a FamilySet<'a>,
    syntax: &'a Syntax<'a>,
    cells: &'a Cells<'a>,
    nodes: HashMap<Expr, Traits>,
    /// What is true of whichever element is chosen.
    arrays: HashMap<u32, Traits>,
    /// Those that have been met.
    pub literals: BTreeSet<i32>,
}

impl<'a> Kinds<'a> {
    pub fn new(set: &'a FamilySet, cells: &'a Cells) -> Self {
        let (nodes, arrays, literals) = Default::default();
        Self { set, syntax: set.pattern.syntax, cells, nodes, arrays, literals }
    }

    /// Checks a node whose value is discarded.
    pub fn of(&mut self, expr: Expr) -> Result<Traits> {
        if let Some(&known) = self.nodes.get(&expr) {
            return Ok(known);
        }
        budget::check()?;
        let traits = self.find(expr)?;
        Ok(*self.nodes.entry(expr).or_insert(traits))
    }

    /// Checks a node that is taken as a truth value.
    pub fn of_condition(&mut self, expr: Expr) -> Result<Traits> {
        let traits = self.of(expr)?;
        let is_never_zero = traits.kind == Kind::Identity && self.first() > 0;
        if is_never_zero { Ok(traits) } else { self.require_data(expr).map(|()| traits) }
    }

    fn first(&self) -> i32 {
        self.set.pattern.family.first
    }

    /// The node must have been checked.
    fn kind(&self, expr: Expr) -> Kind {
        self.nodes[&expr].kind
    }

    fn require_data(&self, expr: Expr) -> Result<()> {
        self.require(expr, &[Kind::Data, Kind::Nobody], "data")
    }

    fn require(&self, expr: Expr, kinds: &[Kind], what: &str) -> Result<()> {
        let fits = kinds.contains(&self.kind(expr));
        ensure!(fits, UNIFORM, "kinds: {} is used as {what}", self.syntax.show_expr(expr));
        Ok(())
    }

    fn find(&mut self, expr: Expr) -> Result<Traits> {
        let node = self.syntax.node(expr);
        if self.is_change(node) {
            return Ok(Traits { kind: Kind::Change, can_fault: true, ..Traits::default() });
        }
        let mut traits = Traits::default();
        for operand in operands(node) {
            traits.include(self.of(operand)?);
        }
        traits.can_fault |= !matches!(node, Node::Element(..)) && self.syntax.facts(expr).can_fault_itself;
        traits.kind = match *node {
            Node::Constant(value) if value < self.first() => Kind::Nobody,
            Node::Variable(index) => return self.of_cell(Symbol::Variable(index)),
            Node::Temporary(index) => return self.of_cell(Symbol::Temporary(index)),
            Node::Element(array, ref indices) => self.of_element(array, indices, &mut traits)?,
            Node::Family(node) => self.of_family_node(node, &mut traits)?,
            Node::Binary(operator, left, right) if is_comparison(operator) => {
                self.check_comparison(expr, operator, left, right, &mut traits).map(|()| Kind::Data)?
            }
            Node::Not(_) | Node::And(_) | Node::Or(_) => {
                operands(node).into_iter().try_for_each(|it| self.of_condition(it).map(drop))?;
                Kind::Data
            }
            Node::If(condition, then, otherwise) => {
                self.of_condition(condition)?;
                self.kind(then).or(self.kind(otherwise))
            }
            Node::Sequence(ref items) => items.last().map_or(Kind::Data, |&last| self.kind(last).passed_on()),
            Node::Call { result, .. } => self.kind(result).passed_on(),
            Node::While(condition, _) => {
                ensure!(!traits.quantifies, UNIFORM, "rule 5: a loop has a quantifier");
                self.of_condition(condition).map(|_| Kind::Data)?
            }
            Node::Assign(place, value) if self.kind(place) == Kind::Identity => self
                .require(value, &[Kind::Identity, Kind::Nobody], "an identity")
                .map(|()| Kind::Identity)?,
            _ => operands(node).into_iter().try_for_each(|it| self.require_data(it)).map(|()| Kind::Data)?,
        };
        Ok(traits)
    }

    /// Whether the node is one of the four assignments that a counter allows.
    fn is_change(&self, node: &Node) -> bool {
        let (syntax, &Node::Assign(place, value)) = (self.syntax, node) else { return false };
        matches!(self.role(place), Some(Role::Counter(_)))
            && match *syntax.node(value) {
                Node::Constant(_) | Node::Family(FamilyNode::Size(_)) => true,
                Node::Binary(Operator::Add | Operator::Subtract, old, step) => {
                    syntax.node(old) == syntax.node(place) && matches!(syntax.node(step), Node::Constant(_))
                }
                _ => false,
            }
    }

    fn role(&self, expr: Expr) -> Option<Role<'a>> {
        self.cells.role(Symbol::of(self.syntax.node(expr))?)
    }

    fn of_cell(&self, cell: Symbol) -> Result<Traits> {
        let (pattern, role) = (self.set.pattern, self.cells.role(cell));
        let fits = role.is_some() || pattern.is_of_member(cell) || pattern.is_plain(cell);
        ensure!(fits, UNIFORM, "rule 1: {} depends on the size, but has no role", self.syntax.name(cell));
        let kind = match role {
            Some(Role::Pointer) => Kind::Identity,
            Some(Role::Counter(_)) => Kind::NumberOfMembers,
            None => Kind::Data,
        };
        Ok(Traits {
            kind,
            uses_pointer_temporary: role.is_some() && cell.is_temporary(),
            ..Traits::default()
        })
    }

    fn of_element(&mut self, array: u32, indices: &[Expr], traits: &mut Traits) -> Result<Kind> {
        let of_identities = self.set.pattern.dimension_of_identities(array);
        for (dimension, (&index, &range)) in
            indices.iter().zip(&self.syntax.array(array).dimensions).enumerate()
        {
            let interval = self.syntax.facts(index).interval;
            traits.can_fault |= if of_identities == Some(dimension) {
                self.require(index, &[Kind::Identity], "an identity")?;
                let is_family_node = matches!(self.syntax.node(index), Node::Family(_));
                !is_family_node && !interval.is_within(Interval::new(self.first(), i32::MAX))
            } else {
                self.require_data(index)?;
                !interval.is_within(Interval::new(range.0, range.1))
            };
        }
        let element = self.of_array(array)?;
        traits.include(element);
        Ok(element.kind)
    }

    fn of_array(&mut self, index: u32) -> Result<Traits> {
        if let Some(&known) = self.arrays.get(&index) {
            return Ok(known);
        }
        let (array, mut traits) = (self.syntax.array(index), Traits::default());
        for &leaf in &array.elements {
            traits.include(self.of(leaf)?);
        }
        let all_are = |kinds: &[Kind]| array.elements.iter().all(|&leaf| kinds.contains(&self.kind(leaf)));
        if all_are(&[Kind::Identity]) {
            traits.kind = Kind::Identity;
        } else {
            let is_data = all_are(&[Kind::Data, Kind::Nobody]);
            ensure!(is_data, UNIFORM, "rule 1: {} has a counter, or pointers among other things", array.name);
        }
        Ok(*self.arrays.entry(index).or_insert(traits))
    }

    fn of_family_node(&mut self, node: FamilyNode, traits: &mut Traits) -> Result<Kind> {
        match node {
            FamilyNode::Size(_) => Ok(Kind::Size),
            FamilyNode::Me | FamilyNode::Binder(_) => Ok(Kind::Identity),
            FamilyNode::Literal(identity) => {
                let exists = identity >= self.first() && self.set.is_below_least(identity);
                ensure!(exists, UNIFORM, "rule 2: the least size has no identity {identity}");
                self.literals.insert(identity);
                Ok(Kind::Identity)
            }
            FamilyNode::Quantified { aggregate, body, .. } => {
                let (facts, shown) = (self.syntax.facts(body), || self.syntax.show_expr(body));
                ensure!(
                    !facts.assigns && !facts.can_return,
                    UNIFORM,
                    "rule 5: the body {} assigns or returns",
                    shown()
                );
                ensure!(!traits.can_fault, UNIFORM, "rule 5: the body {} can fault", shown());
                (traits.nests_quantifiers, traits.quantifies) = (traits.quantifies, true);
                if aggregate == Aggregate::Count {
                    ensure!(
                        facts.interval.is_within(Interval::TEST),
                        UNIFORM,
                        "kinds: {} is not 0 or 1",
                        shown()
                    );
                    self.require_data(body).map(|()| Kind::NumberOfMembers)
                } else {
                    traits.cost = traits.cost.saturating_add(1);
                    self.of_condition(body).map(|_| Kind::Data)
                }
            }
        }
    }

    fn check_comparison(
        &self,
        expr: Expr,
        operator: Operator,
        left: Expr,
        right: Expr,
        traits: &mut Traits,
    ) -> Result<()> {
        use {Kind::*, Operator::*};
        let is_special = |operand| matches!(self.kind(operand), Identity | NumberOfMembers);
        let (subject, other) = if is_special(left) { (left, right) } else { (right, left) };
        // Whether it puts the subject's values below the other on one side, and all the rest on the other.
        let cuts_below = match operator {
            Less | GreaterEqual => subject == left,
            Greater | LessEqual => subject != left,
            _ => false,
        };
        match (self.kind(subject), self.kind(other), self.syntax.node(other)) {
            (Data | Nobody, Data | Nobody, _) => Ok(()),
            (Identity, Identity, _) if matches!(operator, Equal | NotEqual) => Ok(()),
            (Identity, Nobody, _) => Ok(()),
            (Identity, _, &Node::Constant(value)) if cuts_below && value == self.first() => Ok(()),
            (NumberOfMembers, _, &Node::Constant(j)) => self.check_number(subject, j, true, traits),
            (NumberOfMembers, _, &Node::Family(FamilyNode::Size(offset))) => {
                self.check_number(subject, -offset, false, traits)
            }
            _ => Err(invalid(
                UNIFORM,
                format!("kinds: {} is no uniform comparison", self.syntax.show_expr(expr)),
            )),
        }
    }

    /// For a comparison that tells whether the members inside, or else those outside, are more than `j`.
    fn check_number(&self, number: Expr, j: i32, inside: bool, traits: &mut Traits) -> Result<()> {
        if let Some(Role::Counter(tally)) = self.role(number) {
            let (cap, side) =
                if inside { (tally.inside_cap, "inside") } else { (tally.outside_cap, "outside") };
            let name = || self.syntax.show_expr(number);
            ensure!(i64::from(cap) > j.into(), UNIFORM, "rule 3: {} needs an {side} cap above {j}", name());
            traits.compares_counter = true;
        } else {
            traits.cost = traits.cost.saturating_add(j.max(0) as usize + 1);
        }
        Ok(())
    }
}

fn is_comparison(operator: Operator) -> bool {
    use Operator::*;
    matches!(operator, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual)
}

//! The nodes and arrays of an instance.

use super::{Binding, Instance};
use crate::error::Result;
use crate::family::scope;
use crate::format::{Aggregate, Array, Expr, FamilyNode, Node};
use crate::syntax::operands;

impl Instance<'_> {
    pub(super) fn copy(&mut self, expr: Expr, binding: &Binding) -> Result<Expr> {
        let scope = self.pattern.scopes[expr as usize];
        let bound = scope::binders_in(scope.free_binders).map(|binder| binding.binders[binder as usize]);
        let key = (expr, Vec::from_iter(bound.chain(scope.needs_me.then_some(binding.me))));
        if let Some(&known) = self.nodes.get(&key) {
            return Ok(known);
        }
        let node = self.copy_node(self.pattern.syntax.node(expr), binding)?;
        let text = if let Node::Call { name: text, .. } | Node::Fault(text) = &node { text.len() } else { 0 };
        self.spend(1 + operands(&node).len() + text)?;
        self.network.nodes.push(node);
        Ok(*self.nodes.entry(key).or_insert(self.network.nodes.len() as Expr - 1))
    }

    fn copy_node(&mut self, node: &Node, binding: &Binding) -> Result<Node> {
        if let Node::Family(node) = *node {
            return self.copy_family_node(node, binding);
        }
        let all =
            operands(node).into_iter().map(|expr| self.copy(expr, binding)).collect::<Result<Vec<_>>>()?;
        let (copies, me) = (&self.copies, binding.me);
        Ok(match *node {
            Node::Variable(index) => Node::Variable(copies.variables.of(index, me)),
            Node::Clock(index) => Node::Clock(copies.clocks.of(index, me)),
            Node::Channel(index) => Node::Channel(copies.channels.of(index, me)),
            Node::At(process, location) => Node::At(copies.processes.of(process, me), location),
            Node::Element(array, _) => Node::Element(self.copy_array(array, me)?, all),
            Node::Not(_) => Node::Not(all[0]),
            Node::Binary(operator, ..) => Node::Binary(operator, all[0], all[1]),
            Node::Double(operator, part, _) => Node::Double(operator, part, all),
            Node::And(_) => Node::And(all),
            Node::Or(_) => Node::Or(all),
            Node::Sum(_) => Node::Sum(all),
            Node::If(..) => Node::If(all[0], all[1], all[2]),
            Node::Bound { strict, .. } => Node::Bound { left: all[0], right: all[1], strict, limit: all[2] },
            Node::Stopped(_) => Node::Stopped(all[0]),
            Node::Assign(..) => Node::Assign(all[0], all[1]),
            Node::Sequence(_) => Node::Sequence(all),
            Node::While(..) => Node::While(all[0], all[1]),
            Node::Call { ref name, .. } => Node::Call { name: name.clone(), body: all[0], result: all[1] },
            Node::Constant(_) | Node::Temporary(_) | Node::Deadlock | Node::Return | Node::Fault(_) => {
                node.clone()
            }
            Node::Family(_) => unreachable!("it has been copied above"),
        })
    }

    fn copy_family_node(&mut self, node: FamilyNode, binding: &Binding) -> Result<Node> {
        Ok(match node {
            FamilyNode::Size(offset) => Node::Constant(self.size_plus(offset)),
            FamilyNode::Me => Node::Constant(self.identity(binding.me)),
            FamilyNode::Binder(binder) => Node::Constant(self.identity(binding.binders[binder as usize])),
            FamilyNode::Literal(identity) => match self.literals.binary_search(&identity) {
                Ok(position) => Node::Variable(self.copies.variables.total() + position as u32),
                Err(_) => Node::Constant(identity),
            },
            FamilyNode::Quantified { aggregate, binder, body } => {
                let (mut binding, mut bodies) = (*binding, Vec::new());
                for member in 0..self.size {
                    binding.binders[binder as usize] = member;
                    bodies.push(self.copy(body, &binding)?);
                }
                match aggregate {
                    Aggregate::Forall => Node::And(bodies),
                    Aggregate::Exists => Node::Or(bodies),
                    Aggregate::Count => Node::Sum(bodies),
                }
            }
        })
    }

    fn copy_array(&mut self, index: u32, me: usize) -> Result<u32> {
        let (pattern, original) = (self.pattern, self.pattern.syntax.array(index));
        let key = (index, pattern.arrays_of_me[index as usize].then_some(me));
        if let Some(&known) = self.arrays.get(&key) {
            return Ok(known);
        }
        let name = if key.1.is_some() { self.name(&original.name, me)? } else { original.name.clone() };
        let mut array = Array { name, dimensions: original.dimensions.clone(), elements: Vec::new() };
        // The elements come in rows. Each row is copied for each of the members.
        let (mut row, mut members) = (original.elements.len(), me..me + 1);
        if let Some(dimension) = pattern.dimension_of_identities(index) {
            let length = |&(least, greatest): &(i32, i32)| greatest.abs_diff(least) as usize + 1;
            (row, members) = (original.dimensions[dimension..].iter().map(length).product(), 0..self.size);
            array.dimensions[dimension].1 = self.identity(self.size - 1);
        }
        self.spend(array.dimensions.len() + original.elements.len() * members.len())?;
        for leaves in original.elements.chunks(row) {
            for me in members.clone() {
                for &leaf in leaves {
                    array.elements.push(self.copy(leaf, &Binding { me, ..Binding::default() })?);
                }
            }
        }
        self.network.arrays.push(array);
        Ok(*self.arrays.entry(key).or_insert(self.network.arrays.len() as u32 - 1))
    }
}

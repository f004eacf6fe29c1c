//! The table of nodes: equal nodes share an index, and constants are folded.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use ttsb_check::format::{
    Array, DoubleOperator, DoublePart, Expr, FamilyNode, Network, Node, Operator, Variable,
};

use super::facts::{Facts, MOST_OFFSET};
use super::messages::message;
use crate::network::{Cause, apply, apply_double, from_words, narrow};
use crate::uppaal::interface::Reading;
use crate::uppaal::syntax::ast::Junction;

pub struct Nodes {
    pub network: Network,
    /// The index of each node by its hash, with linear probing. Using nodes as keys would double the
    /// memory.
    numbers: FxHashMap<u32, Expr>,
    facts: Vec<Facts>,
    array_numbers: FxHashMap<Array, u32>,
    array_facts: Vec<Facts>,
    reading: Reading,
    /// Of a family, once some range has shown it.
    pub first_identity: Option<i32>,
}

impl Junction {
    /// The value of an operand that decides it.
    pub fn decisive(self) -> bool {
        self == Junction::Or
    }

    pub fn dual(self) -> Junction {
        if self == Junction::Or { Junction::And } else { Junction::Or }
    }
}

impl Nodes {
    pub fn new(reading: Reading) -> Nodes {
        let network = Network { clocks: vec!["0".to_owned()], wraps: reading.wraps, ..Network::default() };
        let (numbers, facts, array_numbers, array_facts) = Default::default();
        Nodes { network, numbers, facts, array_numbers, array_facts, reading, first_identity: None }
    }

    pub fn get(&self, node: Expr) -> &Node {
        &self.network.nodes[node as usize]
    }

    pub fn facts(&self, node: Expr) -> Facts {
        self.facts[node as usize]
    }

    pub fn as_constant(&self, node: Expr) -> Option<i32> {
        if let Node::Constant(value) = self.get(node) { Some(*value) } else { None }
    }

    pub fn as_truth(&self, node: Expr) -> Option<bool> {
        self.as_constant(node).map(|value| value != 0)
    }

    pub fn as_double(&self, [high, low]: [Expr; 2]) -> Option<f64> {
        Some(from_words([self.as_constant(high)?, self.as_constant(low)?]))
    }

    pub fn is_boolean(&self, node: Expr) -> bool {
        self.facts(node).fits((0, 1))
    }

    /// Adds a node as it is.
    pub fn add(&mut self, node: Node) -> Expr {
        let mut key = FxBuildHasher.hash_one(&node) as u32;
        while let Some(&number) = self.numbers.get(&key) {
            if *self.get(number) == node {
                return number;
            }
            key = key.wrapping_add(1);
        }
        let number = self.facts.len() as Expr;
        self.facts.push(Facts::of(
            &node,
            &self.network,
            &self.facts,
            &self.array_facts,
            self.first_identity.unwrap_or(0),
        ));
        self.network.nodes.push(node);
        self.numbers.insert(key, number);
        number
    }

    /// Makes a `Variable` leaf stand for a new temporary like it, in every node that has it. The facts
    /// of those nodes are not brought up to date. Gives the variable, which is now unused.
    pub fn make_temporary(&mut self, leaf: Expr) -> usize {
        let Network { nodes, variables, temporaries, .. } = &mut self.network;
        let new = Node::Temporary(temporaries.len() as u32);
        let Node::Variable(variable) = std::mem::replace(&mut nodes[leaf as usize], new) else {
            unreachable!("the leaf is a variable")
        };
        temporaries.push(Variable { initial: 0, ..variables[variable as usize].clone() });
        variable as usize
    }

    /// The array must have an element.
    pub fn array(&mut self, array: Array) -> u32 {
        if let Some(&number) = self.array_numbers.get(&array) {
            return number;
        }
        let number = self.array_facts.len() as u32;
        let elements = array.elements.iter().map(|&element| self.facts(element));
        self.array_facts.push(elements.fold(self.facts(array.elements[0]), Facts::either));
        self.network.arrays.push(array.clone());
        self.array_numbers.insert(array, number);
        number
    }

    pub fn constant(&mut self, value: impl Into<i32>) -> Expr {
        self.add(Node::Constant(value.into()))
    }

    pub fn nothing(&mut self) -> Expr {
        self.add(Node::Sequence(Vec::new()))
    }

    /// Replaces a constant operation by its result. An overflow is left to run time, where it makes the
    /// prover start again with wrapping arithmetic.
    fn folded(&mut self, result: Result<i32, Cause>, unfolded: Node) -> Expr {
        self.add(match result {
            Ok(value) => Node::Constant(value),
            Err(Cause::Overflow) if !self.reading.is_version_1() => unfolded,
            Err(cause) => Node::Fault(message(&cause)),
        })
    }

    /// The leaves that a place, a clock or a channel may be.
    pub fn leaves<'n>(&'n self, place: &'n Expr) -> &'n [Expr] {
        match self.get(*place) {
            Node::Element(array, _) => &self.network.arrays[*array as usize].elements,
            _ => std::slice::from_ref(place),
        }
    }

    pub fn binary(&mut self, operator: Operator, left: Expr, right: Expr) -> Expr {
        let node = self.shifted_size(operator, left, right).unwrap_or(Node::Binary(operator, left, right));
        match self.as_constant(left).zip(self.as_constant(right)) {
            Some((left, right)) => self.folded(apply(operator, left, right, self.reading.wraps), node),
            None => self.add(node),
        }
    }

    /// A fault is left to run time.
    pub fn double(&mut self, operator: DoubleOperator, part: DoublePart, operands: &[Expr]) -> Expr {
        let words: Option<Vec<i32>> = operands.iter().map(|&operand| self.as_constant(operand)).collect();
        let folded = words.and_then(|words| apply_double(operator, part, &words).ok());
        self.add(folded.map_or_else(|| Node::Double(operator, part, operands.to_vec()), Node::Constant))
    }

    pub fn double_words(&mut self, operator: DoubleOperator, operands: &[Expr]) -> [Expr; 2] {
        [DoublePart::High, DoublePart::Low].map(|part| self.double(operator, part, operands))
    }

    /// The size of a family plus or minus a constant is one node.
    fn shifted_size(&self, operator: Operator, left: Expr, right: Expr) -> Option<Node> {
        use Node::{Constant, Family};
        let offset = match (operator, self.get(left), self.get(right)) {
            (Operator::Add, Family(FamilyNode::Size(offset)), Constant(more))
            | (Operator::Add, Constant(more), Family(FamilyNode::Size(offset))) => offset.checked_add(*more),
            (Operator::Subtract, Family(FamilyNode::Size(offset)), Constant(less)) => {
                offset.checked_sub(*less)
            }
            _ => None,
        };
        offset
            .filter(|offset| (-MOST_OFFSET..=MOST_OFFSET).contains(offset))
            .map(FamilyNode::Size)
            .map(Family)
    }

    pub fn with_constant(&mut self, operator: Operator, left: Expr, right: i32) -> Expr {
        let right = self.constant(right);
        self.binary(operator, left, right)
    }

    pub fn negated(&mut self, operand: Expr) -> Expr {
        let zero = self.constant(0);
        self.binary(Operator::Subtract, zero, operand)
    }

    pub fn not(&mut self, operand: Expr) -> Expr {
        match *self.get(operand) {
            Node::Constant(value) => self.constant(value == 0),
            Node::Not(inner) if self.is_boolean(inner) => inner,
            _ => self.add(Node::Not(operand)),
        }
    }

    /// The operand's truth value, as 0 or 1.
    pub fn truth(&mut self, operand: Expr) -> Expr {
        if self.is_boolean(operand) { operand } else { self.with_constant(Operator::NotEqual, operand, 0) }
    }

    /// An `and` or an `or`. If a constant operand decides it, the later operands are dropped, and the
    /// earlier ones too unless they can fault or assign.
    pub fn junction(&mut self, junction: Junction, operands: impl IntoIterator<Item = Expr>) -> Expr {
        let mut flat = Vec::new();
        for operand in operands {
            match (junction, self.get(operand)) {
                (Junction::And, Node::And(inner)) | (Junction::Or, Node::Or(inner)) => flat.extend(inner),
                _ => flat.push(operand),
            }
        }
        flat.retain(|&operand| self.as_truth(operand) != Some(!junction.decisive()));
        if let Some(decided) = flat.iter().position(|&operand| self.as_truth(operand).is_some()) {
            flat.truncate(decided);
            if flat.iter().all(|&operand| self.facts(operand).is_inert()) {
                flat.clear();
            }
            flat.push(self.constant(junction.decisive()));
        }
        match (&flat[..], junction) {
            ([], _) => self.constant(!junction.decisive()),
            (&[only], _) => self.truth(only),
            (_, Junction::And) => self.add(Node::And(flat)),
            (_, Junction::Or) => self.add(Node::Or(flat)),
        }
    }

    pub fn sum(&mut self, mut terms: Vec<Expr>) -> Expr {
        terms.retain(|&term| self.as_constant(term) != Some(0));
        match terms.iter().map(|&term| self.as_constant(term).map(i64::from)).sum() {
            Some(total) => self.folded(narrow(total, self.reading.wraps), Node::Sum(terms)),
            None if terms.len() == 1 => terms[0],
            None => self.add(Node::Sum(terms)),
        }
    }

    pub fn conditional(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        match self.as_truth(condition) {
            Some(true) => then,
            Some(false) => otherwise,
            None => self.add(Node::If(condition, then, otherwise)),
        }
    }

    pub fn assign(&mut self, place: Expr, value: Expr) -> Expr {
        self.add(Node::Assign(place, value))
    }

    /// Runs the items for their effects; its value means nothing.
    pub fn statements(&mut self, mut items: Vec<Expr>) -> Expr {
        items.retain(|&item| !self.facts(item).is_inert());
        if let [only] = items[..] { only } else { self.add(Node::Sequence(items)) }
    }

    /// Runs the prelude, then yields the value.
    pub fn after(&mut self, prelude: &[Expr], value: Expr) -> Expr {
        let mut items: Vec<Expr> =
            prelude.iter().copied().filter(|&item| !self.facts(item).is_inert()).collect();
        if items.is_empty() {
            return value;
        }
        items.push(value);
        self.add(Node::Sequence(items))
    }
}

//! The images of expressions under a generator, numbered so that equal numbers mean equal behaviour.
//!
//! The image renames the leaves. That alone would be right if no values were exchanged. As some are,
//! each operand is *taken* in one of three ways, which says what its image yields in the image state:
//! the same value, the exchanged one, or nothing that matters.
//!
//! A holder yields the exchanged value, and any operation the same one. A constant can be made to do
//! either, and some nodes only pass a value on. An identity can be used in three ways that an exchange
//! does not disturb: stored in a holder; compared for equality with another; or as an index, if the
//! array's two elements are exchanged too. An expression that does anything else with one has no image.

use std::mem::{Discriminant, discriminant, take};

use hashbrown::HashMap;

use super::{Renaming, operand_order};
use crate::budget;
use crate::error::Result;
use crate::format::{DoubleOperator, DoublePart, Expr, Node, Operator};
use crate::sets::exchanged;
use crate::syntax::{Symbol, Syntax, operands};

/// The number of an expression, without its names and with its operands in a standard order.
pub(in crate::rules) type Form = u32;

/// What the image of an operand must yield in the image state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::rules) enum Taken {
    /// The same value.
    Value,
    /// The value with the two identities exchanged.
    Identity,
    /// Anything, as its value is not used.
    Statement,
}

/// What has been worked out for one generator.
#[derive(Default)]
pub(super) struct Images {
    nodes: HashMap<(Expr, Taken), Form>,
    /// By the array, how its indices are taken, and how its elements are.
    arrays: HashMap<(u32, Vec<Taken>, Taken), Form>,
    yields_identity: HashMap<Expr, bool>,
    array_yields_identity: HashMap<u32, bool>,
}

#[derive(PartialEq, Eq, Hash)]
struct NodeForm {
    kind: Discriminant<Node>,
    attribute: Attribute,
    operands: Vec<Form>,
}

/// What a node holds besides its operands and its names.
#[derive(PartialEq, Eq, Hash)]
enum Attribute {
    None,
    Constant(i32),
    Index(u32),
    At { process: u32, location: u32 },
    Array(Form),
    Operator(Operator),
    Double(DoubleOperator, DoublePart),
    Strict(bool),
}

#[derive(PartialEq, Eq, Hash)]
struct ArrayForm {
    dimensions: Vec<(i32, i32)>,
    elements: Vec<Form>,
}

pub(in crate::rules) struct Forms<'a> {
    pub syntax: &'a Syntax<'a>,
    nodes: HashMap<NodeForm, Form>,
    arrays: HashMap<ArrayForm, Form>,
    stages: HashMap<Expr, Vec<usize>>,
    unchanged: Renaming,
}

impl<'a> Forms<'a> {
    pub fn new(syntax: &'a Syntax) -> Self {
        Self {
            syntax,
            nodes: HashMap::new(),
            arrays: HashMap::new(),
            stages: HashMap::new(),
            unchanged: Renaming::default(),
        }
    }

    /// The form of the expression as it stands, taken as a value or as a statement.
    pub fn own(&mut self, expr: Expr, taken: Taken) -> Result<Form> {
        let mut unchanged = take(&mut self.unchanged);
        let form = self.image(&mut unchanged, expr, taken);
        self.unchanged = unchanged;
        Ok(form?.expect("where nothing holds an identity, every expression has an image"))
    }

    /// The form of the expression's image, if it has one.
    pub fn image(&mut self, by: &mut Renaming, expr: Expr, taken: Taken) -> Result<Option<Form>> {
        if let Some(&known) = by.images.nodes.get(&(expr, taken)) {
            return Ok(Some(known));
        }
        budget::check()?;
        let (syntax, node) = (self.syntax, self.syntax.node(expr));
        let Some(ways) = by.ways_of_operands(syntax, expr, taken) else { return Ok(None) };
        let mut forms = Vec::new();
        for (operand, &way) in operands(node).into_iter().zip(&ways) {
            let Some(form) = self.image(by, operand, way)? else { return Ok(None) };
            forms.push(form);
        }
        let attribute = match *node {
            Node::Constant(value) if taken == Taken::Identity => {
                Attribute::Constant(exchanged(by.identities, value))
            }
            Node::Constant(value) => Attribute::Constant(value),
            Node::At(process, location) => {
                Attribute::At { process: by.rename(Symbol::Process(process)), location }
            }
            Node::Element(array, _) => match self.array(by, array, ways, taken)? {
                Some(form) => Attribute::Array(form),
                None => return Ok(None),
            },
            Node::Binary(operator, ..) => Attribute::Operator(operator),
            Node::Double(operator, part, _) => Attribute::Double(operator, part),
            Node::Bound { strict, .. } => Attribute::Strict(strict),
            _ => Symbol::of(node).map_or(Attribute::None, |symbol| Attribute::Index(by.rename(symbol))),
        };
        let operands = self.in_standard_order(expr, taken, forms)?;
        let next = self.nodes.len() as Form;
        let form =
            *self.nodes.entry(NodeForm { kind: discriminant(node), attribute, operands }).or_insert(next);
        by.images.nodes.insert((expr, taken), form);
        Ok(Some(form))
    }

    /// The image of an array. Where an index is taken as an identity, those two positions change places.
    fn array(
        &mut self,
        by: &mut Renaming,
        index: u32,
        indices: Vec<Taken>,
        taken: Taken,
    ) -> Result<Option<Form>> {
        if let Some(&known) = by.images.arrays.get(&(index, indices.clone(), taken)) {
            return Ok(Some(known));
        }
        let (array, mut elements) = (self.syntax.array(index), Vec::new());
        for &element in &array.elements {
            let Some(form) = self.image(by, element, taken)? else { return Ok(None) };
            elements.push(form);
        }
        // Each value of an index selects `stride` elements in a row, out of each block of `block`.
        let mut block = elements.len();
        for (&(least, greatest), &way) in array.dimensions.iter().zip(&indices) {
            let stride = block / (greatest.abs_diff(least) as usize + 1);
            if way == Taken::Identity {
                let start =
                    |id: i32| (least..=greatest).contains(&id).then(|| id.abs_diff(least) as usize * stride);
                let (first, second) = by.identities;
                let Some((a, b)) = start(first).zip(start(second)) else { return Ok(None) };
                budget::check()?;
                for block in elements.chunks_mut(block) {
                    (0..stride).for_each(|offset| block.swap(a + offset, b + offset));
                }
            }
            block = stride;
        }
        let next = self.arrays.len() as Form;
        let form =
            *self.arrays.entry(ArrayForm { dimensions: array.dimensions.clone(), elements }).or_insert(next);
        by.images.arrays.insert((index, indices, taken), form);
        Ok(Some(form))
    }

    /// Sorts the forms of a node's operands, as far as their order makes no difference.
    fn in_standard_order(&mut self, expr: Expr, taken: Taken, mut forms: Vec<Form>) -> Result<Vec<Form>> {
        let movable = operand_order::movable(self.syntax, expr, taken);
        if movable < 2 {
            return Ok(forms);
        }
        if !self.stages.contains_key(&expr) {
            self.stages.insert(expr, operand_order::stages(self.syntax, expr)?);
        }
        let mut staged = Vec::from_iter(self.stages[&expr].iter().copied().zip(forms.drain(..movable)));
        staged.sort_unstable();
        Ok(staged.into_iter().map(|(_, form)| form).chain(forms).collect())
    }
}

impl Renaming {
    /// How a node's operands must be taken, if the node is taken as `taken`. `None` if it cannot be taken so.
    fn ways_of_operands(&mut self, syntax: &Syntax, expr: Expr, taken: Taken) -> Option<Vec<Taken>> {
        use Taken::{Statement, Value};
        let (node, natural) = (syntax.node(expr), self.natural_way(syntax, &[expr]));
        // A constant can be exchanged, a fault yields nothing, and the others yield an operand's value.
        let adapts = match node {
            Node::Constant(_) | Node::Fault(_) | Node::If(..) | Node::Call { .. } | Node::Element(..) => true,
            Node::Sequence(items) => !items.is_empty(),
            _ => false,
        };
        if !adapts && taken != Statement && taken != natural {
            return None;
        }
        let operands = operands(node);
        Some(match node {
            Node::Element(..) => operands.iter().map(|&index| self.natural_way(syntax, &[index])).collect(),
            Node::Binary(Operator::Equal | Operator::NotEqual, ..) => {
                vec![self.natural_way(syntax, &operands); 2]
            }
            Node::Assign(..) => vec![natural; 2],
            Node::If(..) => vec![Value, taken, taken],
            Node::While(..) => vec![Value, Statement],
            Node::Call { .. } | Node::Sequence(_) => {
                (1..=operands.len()).map(|n| if n == operands.len() { taken } else { Statement }).collect()
            }
            _ => vec![Value; operands.len()],
        })
    }

    /// How to take these nodes: as identities if one of them yields an identity, and else as values.
    fn natural_way(&mut self, syntax: &Syntax, nodes: &[Expr]) -> Taken {
        if nodes.iter().any(|&expr| self.yields_identity(syntax, expr)) {
            Taken::Identity
        } else {
            Taken::Value
        }
    }

    /// Whether the node is a holder, assigns to one, or may take its value from such a node.
    fn yields_identity(&mut self, syntax: &Syntax, expr: Expr) -> bool {
        if let Some(&known) = self.images.yields_identity.get(&expr) {
            return known;
        }
        let yields = match *syntax.node(expr) {
            Node::Assign(place, _) => self.yields_identity(syntax, place),
            Node::Element(array, _) => match self.images.array_yields_identity.get(&array) {
                Some(&known) => known,
                None => {
                    let yields = syntax.symbols(expr).any(|symbol| self.is_holder(symbol));
                    *self.images.array_yields_identity.entry(array).or_insert(yields)
                }
            },
            ref node => {
                Symbol::of(node).is_some_and(|symbol| self.is_holder(symbol))
                    || syntax.sources(expr).into_iter().any(|source| self.yields_identity(syntax, source))
            }
        };
        *self.images.yields_identity.entry(expr).or_insert(yields)
    }
}

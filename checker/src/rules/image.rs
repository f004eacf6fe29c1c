//! The images of expressions under a generator, numbered so that equal numbers mean equal behaviour.

use std::mem::{Discriminant, discriminant};

use hashbrown::{HashMap, HashSet};

use crate::format::{Expr, Generator, Node, Operator};
use crate::syntax::{Symbol, Syntax, operands};

/// The number of an expression, without its names and with its operands in a standard order.
pub(super) type Form = u32;

pub(super) fn exchanged<T: PartialEq>(value: T, (a, b): (T, T)) -> T {
    match value {
        _ if value == a => b,
        _ if value == b => a,
        _ => value,
    }
}

/// How an operand is taken.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Taken {
    Value,
    Identity,
    Statement,
}

/// A generator, and the images that have been found under it. The default one changes nothing.
#[derive(Default)]
pub(super) struct Renaming {
    pub partners: HashMap<Symbol, Symbol>,
    pub holders: HashSet<Symbol>,
    identities: (i32, i32),
    yields: HashMap<Expr, bool>,
    images: HashMap<(Expr, Taken), Form>,
    arrays: HashMap<(u32, Vec<bool>, Taken), Form>,
}

impl Renaming {
    /// `None` if the generator's pairs are not disjoint.
    pub fn new(generator: &Generator) -> Option<Self> {
        let mut renaming = Self { identities: generator.identities, ..Self::default() };
        let kinds = [
            (&generator.processes, Symbol::Process as fn(u32) -> Symbol),
            (&generator.variables, Symbol::Variable),
            (&generator.temporaries, Symbol::Temporary),
            (&generator.clocks, Symbol::Clock),
            (&generator.channels, Symbol::Channel),
        ];
        for (swaps, symbol) in kinds {
            for (from, to) in swaps.iter().flat_map(|&(a, b)| [(a, b), (b, a)]) {
                renaming.partners.try_insert(symbol(from), symbol(to)).ok()?;
            }
        }
        renaming.holders.extend(generator.holding_variables.iter().map(|&index| Symbol::Variable(index)));
        renaming.holders.extend(generator.holding_temporaries.iter().map(|&index| Symbol::Temporary(index)));
        Some(renaming)
    }

    /// The index of the symbol that takes this one's place.
    pub fn rename(&self, symbol: Symbol) -> u32 {
        use Symbol::*;
        match *self.partners.get(&symbol).unwrap_or(&symbol) {
            Process(index) | Variable(index) | Temporary(index) | Clock(index) | Channel(index) => index,
            Deadlock => 0,
        }
    }

    fn yields_identity(&mut self, syntax: &Syntax, expr: Expr) -> bool {
        if let Some(&known) = self.yields.get(&expr) {
            return known;
        }
        let yields = match *syntax.node(expr) {
            Node::Assign(place, _) => self.yields_identity(syntax, place),
            ref node => {
                Symbol::of(node).is_some_and(|symbol| self.holders.contains(&symbol))
                    || syntax.sources(expr).into_iter().any(|source| self.yields_identity(syntax, source))
            }
        };
        *self.yields.entry(expr).or_insert(yields)
    }

    /// How to take operands that are identities if one of them yields one.
    fn taken(&mut self, syntax: &Syntax, operands: &[Expr]) -> Taken {
        let identities = operands.iter().any(|&expr| self.yields_identity(syntax, expr));
        if identities { Taken::Identity } else { Taken::Value }
    }
}

/// A node's kind, what it holds besides names and operands, and its operands.
type NodeForm = (Discriminant<Node>, (i64, u32), Vec<Form>);
type ArrayForm = (Vec<(i32, i32)>, Vec<Form>);

pub(super) struct Forms<'a> {
    syntax: &'a Syntax<'a>,
    nodes: HashMap<NodeForm, Form>,
    arrays: HashMap<ArrayForm, Form>,
    stages: HashMap<Expr, Vec<usize>>,
}

impl<'a> Forms<'a> {
    pub fn new(syntax: &'a Syntax) -> Self {
        Self { syntax, nodes: HashMap::new(), arrays: HashMap::new(), stages: HashMap::new() }
    }

    /// `None` if the expression has no image.
    pub fn image(&mut self, by: &mut Renaming, expr: Expr, taken: Taken) -> Option<Form> {
        if let Some(&known) = by.images.get(&(expr, taken)) {
            return Some(known);
        }
        let (node, next) = (self.rename(by, expr, taken)?, self.nodes.len() as Form);
        let form = *self.nodes.entry(node).or_insert(next);
        Some(*by.images.entry((expr, taken)).or_insert(form))
    }

    fn rename(&mut self, by: &mut Renaming, expr: Expr, taken: Taken) -> Option<NodeForm> {
        use Taken::{Identity, Statement, Value};
        let (syntax, node) = (self.syntax, self.syntax.node(expr));
        let own = by.taken(syntax, &[expr]);
        // A constant is exchanged, and the next five pass the question on. Any other is what it is.
        let adapts = match node {
            Node::Constant(_) | Node::If(..) | Node::Call { .. } | Node::Element(..) | Node::Fault(_) => true,
            Node::Sequence(items) => !items.is_empty(),
            _ => false,
        };
        if !adapts && taken != Statement && taken != own {
            return None;
        }
        let operands = operands(node);
        let ways: Vec<Taken> = match node {
            Node::Element(..) => operands.iter().map(|&index| by.taken(syntax, &[index])).collect(),
            Node::Binary(Operator::Equal | Operator::NotEqual, ..) => vec![by.taken(syntax, &operands); 2],
            Node::Assign(..) => vec![own; 2],
            Node::If(..) => vec![Value, taken, taken],
            Node::While(..) => vec![Value, Statement],
            Node::Call { .. } | Node::Sequence(_) => {
                (1..=operands.len()).map(|n| if n == operands.len() { taken } else { Statement }).collect()
            }
            _ => vec![Value; operands.len()],
        };
        let images = operands.iter().zip(&ways).map(|(&operand, &way)| self.image(by, operand, way));
        let forms: Vec<Form> = images.collect::<Option<_>>()?;
        let by_identity = ways.iter().map(|&way| way == Identity);
        let attributes: (i64, u32) = match *node {
            Node::Constant(value) if taken == Identity => (exchanged(value, by.identities).into(), 0),
            Node::Constant(value) => (value.into(), 0),
            Node::At(process, location) => (location.into(), by.rename(Symbol::Process(process))),
            Node::Element(array, _) => (0, self.array(by, array, by_identity.collect(), taken)?),
            Node::Binary(operator, ..) => (operator as i64, 0),
            Node::Bound { strict, .. } => (strict.into(), 0),
            _ => (0, Symbol::of(node).map_or(0, |symbol| by.rename(symbol))),
        };
        Some((discriminant(node), attributes, self.in_standard_order(expr, taken, forms)))
    }

    /// The image of an array. `by_identity` says which of its indices are taken as identities.
    fn array(&mut self, by: &mut Renaming, array: u32, by_identity: Vec<bool>, taken: Taken) -> Option<Form> {
        let key = (array, by_identity, taken);
        if let Some(&known) = by.arrays.get(&key) {
            return Some(known);
        }
        let array = self.syntax.array(array);
        let images = array.elements.iter().map(|&element| self.image(by, element, taken));
        let mut elements: Vec<Form> = images.collect::<Option<_>>()?;
        let mut block = elements.len();
        for (&(least, greatest), &exchange) in array.dimensions.iter().zip(&key.1) {
            let stride = block / (greatest.abs_diff(least) as usize + 1);
            if exchange {
                let place = |id: i32| (least..=greatest).contains(&id).then(|| id.abs_diff(least) as usize);
                let (a, b) = (place(by.identities.0)? * stride, place(by.identities.1)? * stride);
                for block in elements.chunks_mut(block) {
                    (0..stride).for_each(|offset| block.swap(a + offset, b + offset));
                }
            }
            block = stride;
        }
        let next = self.arrays.len() as Form;
        let form = *self.arrays.entry((array.dimensions.clone(), elements)).or_insert(next);
        Some(*by.arrays.entry(key).or_insert(form))
    }

    /// Sorts the forms of a node's operands, as far as their order makes no difference.
    fn in_standard_order(&mut self, expr: Expr, taken: Taken, mut forms: Vec<Form>) -> Vec<Form> {
        let (syntax, facts) = (self.syntax, self.syntax.facts(expr));
        let pure = !(facts.may_fault || facts.assigns || facts.may_return);
        let sorted = match syntax.node(expr) {
            Node::And(_) | Node::Or(_) if pure => forms.len(),
            Node::Sum(_) | Node::Binary(Operator::Equal | Operator::NotEqual, ..) => forms.len(),
            Node::Sequence(_) => forms.len().saturating_sub(usize::from(taken != Taken::Statement)),
            _ => return forms,
        };
        let stages = self.stages.entry(expr).or_insert_with(|| stages(syntax, expr));
        let mut staged: Vec<(usize, Form)> = stages.iter().copied().zip(forms.drain(..sorted)).collect();
        staged.sort_unstable();
        staged.into_iter().map(|(_, form)| form).chain(forms).collect()
    }
}

/// Puts each operand one stage after the last with which it does not commute. A renaming keeps the
/// stages, and so does an exchange of neighbours that commute.
fn stages(syntax: &Syntax, expr: Expr) -> Vec<usize> {
    let (operands, facts) = (operands(syntax.node(expr)), syntax.facts(expr));
    if !facts.assigns && !facts.may_return {
        return vec![0; operands.len()];
    }
    let (mut written, mut touched) = (HashMap::new(), HashMap::new());
    let (mut last_return, mut last) = (0, 0);
    let stage = |operand: Expr| {
        let (footprint, returns) = (syntax.footprint([operand]), syntax.facts(operand).may_return);
        let conflicts = footprint.reads.iter().filter_map(|symbol| written.get(symbol));
        let conflicts = conflicts.chain(footprint.writes.iter().filter_map(|symbol| touched.get(symbol)));
        let stage = 1 + conflicts.copied().fold(if returns { last } else { last_return }, usize::max);
        for symbol in footprint.touched() {
            let latest = touched.entry(symbol).or_insert(0);
            *latest = stage.max(*latest);
        }
        written.extend(footprint.writes.iter().map(|&symbol| (symbol, stage)));
        (last_return, last) = (if returns { stage } else { last_return }, last.max(stage));
        stage
    };
    operands.into_iter().map(stage).collect()
}

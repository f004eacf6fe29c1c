//! Infers which cells of a pattern hold identities, and which constants name one.

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Expr, FamilyNode, Network, Node, Operator};

use crate::network::{Footprint, Pattern, alternatives, apply, descendants, operands_mut, sources};

/// The variables and temporaries through which an identity may flow.
pub(super) struct Pointers(FxHashSet<Node>);

impl Pointers {
    /// The least set that has the cells which these expressions use as identities. A cell whose range grows is
    /// one too, unless it is used as a counter.
    pub fn infer(network: &Network, pattern: &Pattern, roots: &[Expr]) -> Self {
        let nodes = descendants(network, roots.iter().copied());
        let counters = counted_variables(network, pattern, &nodes);
        let leaves = nodes.iter().flat_map(|&expr| alternatives(network, expr));
        let is_counter =
            |leaf: &Node| matches!(leaf, Node::Variable(variable) if counters.contains_key(variable));
        let mut this = Self(
            leaves.filter(|leaf| pattern.growth(leaf).is_some() && !is_counter(leaf)).cloned().collect(),
        );
        loop {
            let known = this.0.len();
            for &expr in &nodes {
                for operand in this.identity_operands(network, pattern, expr) {
                    let leaves =
                        sources(network, operand).into_iter().flat_map(|it| alternatives(network, it));
                    this.0.extend(
                        leaves.filter(|leaf| matches!(leaf, Node::Variable(_) | Node::Temporary(_))).cloned(),
                    );
                }
            }
            if this.0.len() == known {
                return this;
            }
        }
    }

    pub fn contains(&self, leaf: &Node) -> bool {
        self.0.contains(leaf)
    }

    pub fn leaves(&self) -> impl Iterator<Item = &Node> {
        self.0.iter()
    }

    fn yields_identity(&self, network: &Network, expr: Expr) -> bool {
        let mut leaves = sources(network, expr).into_iter().flat_map(|source| alternatives(network, source));
        leaves.any(|leaf| {
            self.contains(leaf)
                || matches!(
                    leaf,
                    Node::Family(FamilyNode::Me | FamilyNode::Binder(_) | FamilyNode::Literal(_))
                )
        })
    }

    /// The operands of a node that have to be identities.
    fn identity_operands(&self, network: &Network, pattern: &Pattern, expr: Expr) -> Vec<Expr> {
        match network.nodes[expr as usize] {
            Node::Assign(a, b) | Node::Binary(Operator::Equal | Operator::NotEqual, a, b)
                if self.yields_identity(network, a) || self.yields_identity(network, b) =>
            {
                vec![a, b]
            }
            Node::Element(array, ref indices) => {
                Vec::from_iter(pattern.identity_dimension(array).map(|dimension| indices[dimension]))
            }
            _ => Vec::new(),
        }
    }
}

/// Whether a comparison with a constant has one result for all identities on this side of it.
pub(super) fn is_same_for_all(pattern: &Pattern, operator: Operator, side: usize, constant: i32) -> bool {
    let first = pattern.family.first;
    let result = |identity| match side {
        0 => apply(operator, identity, constant, false),
        _ => apply(operator, constant, identity, false),
    };
    constant <= first && result(first) == result(first + 1)
}

/// The variable whose range grows, and that this node compares with a threshold that would tell identities apart.
fn thresholded_variable(network: &Network, pattern: &Pattern, node: &Node) -> Option<u32> {
    use Operator::*;
    let &Node::Binary(operator @ (Less | LessEqual | Greater | GreaterEqual), left, right) = node else {
        return None;
    };
    let (side, variable, constant) = match [left, right].map(|side| &network.nodes[side as usize]) {
        [&Node::Variable(variable), &Node::Constant(constant)] => (0, variable, constant),
        [&Node::Constant(constant), &Node::Variable(variable)] => (1, variable, constant),
        _ => return None,
    };
    let grows = pattern.growth(&Node::Variable(variable)).is_some();
    (grows && !is_same_for_all(pattern, operator, side, constant)).then_some(variable)
}

/// The variable to which this node adds a constant, and that constant.
pub(super) fn stepped_variable(network: &Network, node: &Node) -> Option<(u32, i64)> {
    let node_at = |expr: Expr| &network.nodes[expr as usize];
    let &Node::Assign(place, value) = node else { return None };
    let &Node::Binary(operator, old, step) = node_at(value) else { return None };
    let (&Node::Variable(variable), &Node::Constant(step)) = (node_at(place), node_at(step)) else {
        return None;
    };
    match operator {
        _ if node_at(old) != node_at(place) => None,
        Operator::Add => Some((variable, step.into())),
        Operator::Subtract => Some((variable, -i64::from(step))),
        _ => None,
    }
}

/// The variables that these nodes use as counters, each with whether it has to be one because it depends on the size.
pub(super) fn counted_variables(
    network: &Network,
    pattern: &Pattern,
    nodes: &[Expr],
) -> FxHashMap<u32, bool> {
    use Operator::*;
    let (node_at, mut found) = (|expr: Expr| &network.nodes[expr as usize], FxHashMap::default());
    for node in nodes.iter().map(|&expr| node_at(expr)) {
        if let Some((variable, _)) = stepped_variable(network, node) {
            *found.entry(variable).or_default() |= pattern.growth(&Node::Variable(variable)).is_some();
        }
        let meets_size = match *node {
            Node::Assign(a, b)
            | Node::Binary(Less | LessEqual | Equal | NotEqual | GreaterEqual | Greater, a, b) => {
                match (node_at(a), node_at(b)) {
                    (&Node::Variable(variable), Node::Family(FamilyNode::Size(_)))
                    | (Node::Family(FamilyNode::Size(_)), &Node::Variable(variable)) => Some(variable),
                    _ => None,
                }
            }
            Node::Variable(variable) if pattern.starts_at_size(node) => Some(variable),
            _ => None,
        };
        let required = meets_size.or_else(|| thresholded_variable(network, pattern, node));
        found.extend(required.map(|variable| (variable, true)));
    }
    found
}

/// Turns each constant that is used as an identity into a literal, in the processes and in these properties.
/// The old nodes stay. Returns the least size that has each member that a literal or an initial value names.
pub(crate) fn mark_literals(network: &mut Network, pattern: &Pattern, properties: Vec<&mut Expr>) -> u32 {
    let of_processes = network.processes.iter().flat_map(Footprint::expressions);
    let roots = Vec::from_iter(of_processes.chain(properties.iter().map(|property| **property)));
    let mut processes = std::mem::take(&mut network.processes);
    let pointers = Pointers::infer(network, pattern, &roots);
    let mut marker = Marker { network, pattern, pointers, marked: FxHashMap::default() };
    let mut roots = properties;
    for process in &mut processes {
        roots.extend(process.locations.iter_mut().map(|location| &mut location.invariant));
        for edge in &mut process.edges {
            roots.extend([&mut edge.guard, &mut edge.update]);
            roots.extend(edge.sync.as_mut().map(|sync| &mut sync.1));
        }
    }
    roots.into_iter().for_each(|root| *root = marker.mark(*root, false));
    let Marker { network, pointers, .. } = marker;
    network.processes = processes;
    let named = network.nodes.iter().filter_map(|node| match *node {
        Node::Family(FamilyNode::Literal(identity)) => Some(identity),
        Node::Variable(variable) if pointers.contains(node) => {
            Some(network.variables[variable as usize].initial)
        }
        _ => None,
    });
    named.fold(pattern.family.first, i32::max).abs_diff(pattern.family.first) + 1
}

struct Marker<'a> {
    network: &'a mut Network,
    pattern: &'a Pattern,
    pointers: Pointers,
    marked: FxHashMap<(Expr, bool), Expr>,
}

impl Marker<'_> {
    fn mark(&mut self, expr: Expr, is_identity: bool) -> Expr {
        if let Some(&known) = self.marked.get(&(expr, is_identity)) {
            return known;
        }
        let mut node = self.network.nodes[expr as usize].clone();
        let has_identities = !self.pointers.identity_operands(self.network, self.pattern, expr).is_empty();
        let count = operands_mut(&mut node).len();
        // Which operands are identities, by their positions: one node may stand at several.
        let identities = match node {
            Node::Constant(value) if is_identity && value >= self.pattern.family.first => {
                node = Node::Family(FamilyNode::Literal(value));
                0..0
            }
            Node::Element(array, _) => self.pattern.identity_dimension(array).map_or(0..0, |at| at..at + 1),
            _ if has_identities => 0..count,
            Node::If(..) if is_identity => 1..count,
            Node::Sequence(_) | Node::Call { .. } if is_identity => count.saturating_sub(1)..count,
            _ => 0..0,
        };
        for (position, operand) in operands_mut(&mut node).into_iter().enumerate() {
            *operand = self.mark(*operand, identities.contains(&position));
        }
        let mut marked = expr;
        if node != self.network.nodes[expr as usize] {
            marked = self.network.nodes.len() as Expr;
            self.network.nodes.push(node);
        }
        self.marked.insert((expr, is_identity), marked);
        marked
    }
}

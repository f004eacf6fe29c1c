//! Guesses the renaming that exchanges two instances of a template. Comparing them node by node shows
//! which arrays their identities index and which variables hold one; the rest follows from where
//! those values flow.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Edge, Expr, Generator, Node, Operator, Variable};

use super::cells::{Address, CellId, Cells, Kind, exchange, permuted};
use super::group::Subject;
use crate::budget::Budget;
use crate::network::{Analysed, Footprint, alternatives, descendants, operands, sources};

/// A place in a declaration where an identity may stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Slot {
    Value(usize),
    Index(usize, usize),
}

type Pair = (i32, i32);

/// How many nodes are compared between two polls of the budget.
const BATCH: usize = 1024;

/// How two pieces of a network differ.
#[derive(Default)]
struct Differences {
    /// For each slot, the pairs of values seen there.
    slots: BTreeMap<Slot, Vec<Pair>>,
    /// Pairs of globals that the two pieces use at the same position, such as reference arguments.
    cells: BTreeSet<(CellId, CellId)>,
    processes: Vec<(u32, u32)>,
    compared: FxHashSet<(Expr, Expr)>,
}

impl Differences {
    fn note(&mut self, slot: Slot, a: i32, b: i32) {
        if a != b {
            self.slots.entry(slot).or_default().push((a.min(b), a.max(b)));
        }
    }

    /// The two identities: the commonest pair, among holders if there are any.
    fn identities(&self) -> Option<Pair> {
        let votes = self
            .slots
            .iter()
            .flat_map(|(slot, pairs)| pairs.iter().map(move |&pair| (matches!(slot, Slot::Value(_)), pair)));
        votes
            .counts()
            .into_iter()
            .max_by_key(|&((held, pair), count)| (held, count, pair))
            .map(|((_, pair), _)| pair)
    }

    fn join(&mut self, other: &Self) {
        other.slots.iter().for_each(|(&slot, pairs)| self.slots.entry(slot).or_default().extend(pairs));
        self.cells.extend(&other.cells);
        self.processes.extend(&other.processes);
    }

    /// Merges into `self` each of `others` that shares a slot or a cell with it, and says whether any did.
    fn absorb(&mut self, others: &mut Vec<Differences>) -> bool {
        let is_related = |other: &mut Self| {
            other.slots.keys().any(|slot| self.slots.contains_key(slot))
                || !other.cells.is_disjoint(&self.cells)
        };
        let related = others.extract_if(.., is_related).collect_vec();
        related.iter().for_each(|other| self.join(other));
        !related.is_empty()
    }
}

pub(super) struct Guesser<'a> {
    analysed: &'a Analysed<'a>,
    budget: &'a Budget,
    processes: Vec<u32>,
    templates: &'a [Vec<u32>],
    cells: Cells,
    /// Slots between which values flow.
    flows: BTreeSet<(Slot, Slot)>,
    /// The range of each slot.
    ranges: BTreeMap<Slot, Pair>,
}

impl<'a> Guesser<'a> {
    pub fn new(subject: &Subject<'a>, properties: &[Expr], templates: &'a [Vec<u32>], cells: Cells) -> Self {
        let (analysed, processes) = (subject.analysed, subject.lists.concat());
        let mut this = Self {
            analysed,
            budget: subject.budget,
            processes,
            templates,
            cells,
            flows: BTreeSet::new(),
            ranges: BTreeMap::new(),
        };
        let processes = this.processes.iter().map(|&process| &analysed.network.processes[process as usize]);
        let roots = processes.flat_map(Footprint::expressions).chain(properties.iter().copied());
        let nodes = descendants(analysed.network, roots);
        let nodes = nodes.chunks(BATCH).take_while(|_| subject.budget.spend(0).is_ok()).flatten();
        this.flows = nodes.flat_map(|&expr| this.flows_in(expr)).collect();
        for (&cell, address) in &this.cells.addresses {
            if let Some(variable) = this.variable(cell) {
                this.ranges.insert(Slot::Value(address.declaration), (variable.min, variable.max));
            }
            for (dimension, &index) in address.indices.iter().enumerate() {
                let range =
                    this.ranges.entry(Slot::Index(address.declaration, dimension)).or_insert((index, index));
                *range = (range.0.min(index), range.1.max(index));
            }
        }
        this
    }

    /// Candidates for the exchange of `a` and `b`, which are among `instances`; the likeliest first.
    pub fn guesses(&self, instances: &[u32], a: u32, b: u32) -> Vec<Generator> {
        let positions =
            [a, b].map(|process| instances.iter().position(|&other| other == process).unwrap_or(0));
        let companions =
            self.templates.iter().filter(|other| other.len() == instances.len() && other[0] != instances[0]);
        let possible = companions
            .take_while(|_| self.budget.spend(0).is_ok())
            .map(|other| self.between_processes(other[positions[0]], other[positions[1]]))
            .collect_vec();
        self.complete(self.between_processes(a, b), possible)
    }

    /// Candidates for the exchange of these pairs of processes, and of no others.
    pub fn for_pairs(&self, pairs: &[(u32, u32)]) -> Vec<Generator> {
        let mut known = Differences::default();
        pairs.iter().for_each(|&(a, b)| known.join(&self.between_processes(a, b)));
        self.complete(known, Vec::new())
    }

    /// Propagates the known differences along the flow of values, and builds the candidates.
    fn complete(&self, mut known: Differences, mut possible: Vec<Differences>) -> Vec<Generator> {
        let identities = known.identities().unwrap_or((0, 0));
        possible.extend(self.between_selections(identities));
        let mut spread = |known: &mut Differences| {
            while known.absorb(&mut possible) || self.follow_flows(known, identities) {}
            self.generator(known, identities)
        };
        let mut guesses = vec![spread(&mut known)];
        // Loops and whole-array copies link arrays in ways that the flows miss, so try those of the
        // same size, and then the variables.
        for values_too in [false, true] {
            let ranges = known.slots.keys().filter_map(|slot| self.ranges.get(slot)).collect_vec();
            for (&slot, _) in self.ranges.iter().filter(|(_, range)| ranges.contains(range)) {
                if values_too || matches!(slot, Slot::Index(..)) {
                    known.slots.entry(slot).or_insert_with(|| vec![identities]);
                }
            }
            guesses.push(spread(&mut known));
        }
        guesses.dedup();
        guesses
    }

    fn variable(&self, (kind, index): CellId) -> Option<&'a Variable> {
        match kind {
            Kind::Variable => Some(&self.analysed.network.variables[index as usize]),
            Kind::Temporary => Some(&self.analysed.network.temporaries[index as usize]),
            Kind::Clock | Kind::Channel => None,
        }
    }

    fn address(&self, leaf: &Node) -> Option<&Address> {
        self.cells.addresses.get(&Cells::id(leaf)?)
    }

    fn slots(&self, expr: Expr) -> Vec<Slot> {
        let network = self.analysed.network;
        let slot =
            |source| Some(Slot::Value(self.address(alternatives(network, source).next()?)?.declaration));
        sources(network, expr).into_iter().filter_map(slot).collect()
    }

    fn flows_in(&self, expr: Expr) -> Vec<(Slot, Slot)> {
        match *self.analysed.node(expr) {
            Node::Assign(a, b) | Node::Binary(Operator::Equal | Operator::NotEqual, a, b) => {
                self.slots(a).into_iter().cartesian_product(self.slots(b)).collect()
            }
            Node::Element(array, ref indices) => {
                let elements = &self.analysed.network.arrays[array as usize].elements;
                let end = |leaf: Option<&Expr>| self.address(self.analysed.node(*leaf?));
                let Some((first, last)) = end(elements.first()).zip(end(elements.last())) else {
                    return Vec::new();
                };
                let varying = first.indices.iter().zip(&last.indices).positions(|(a, b)| a != b);
                let flows = varying.zip(indices).flat_map(|(dimension, &index)| {
                    self.slots(index)
                        .into_iter()
                        .map(move |slot| (slot, Slot::Index(first.declaration, dimension)))
                });
                flows.collect()
            }
            _ => Vec::new(),
        }
    }

    fn follow_flows(&self, known: &mut Differences, identities: Pair) -> bool {
        let before = known.slots.len();
        for &(a, b) in &self.flows {
            if known.slots.contains_key(&a) || known.slots.contains_key(&b) {
                for slot in [a, b] {
                    known.slots.entry(slot).or_insert_with(|| vec![identities]);
                }
            }
        }
        known.slots.len() > before
    }

    fn between_processes(&self, a: u32, b: u32) -> Differences {
        let mut found = Differences { processes: vec![(a, b)], ..Differences::default() };
        let [first, second] = [a, b].map(|process| &self.analysed.network.processes[process as usize]);
        for (x, y) in first.locations.iter().zip(&second.locations) {
            self.compare(x.invariant, y.invariant, &mut found);
        }
        first.edges.iter().zip(&second.edges).for_each(|(x, y)| self.compare_edges(x, y, &mut found));
        for (&cell, address) in self.cells.addresses.iter().filter(|(_, address)| address.owner == Some(a)) {
            let partner = self.cells.at(&Address { owner: Some(b), ..address.clone() });
            if let Some((x, y)) = self.variable(cell).zip(partner.and_then(|partner| self.variable(partner)))
            {
                found.note(Slot::Value(address.declaration), x.initial, y.initial);
            }
        }
        found
    }

    /// For each name in a `select`, how choosing one identity differs from choosing the other.
    fn between_selections(&self, (a, b): Pair) -> Vec<Differences> {
        let (mut all, mut done) = (Vec::new(), FxHashSet::default());
        for &process in self.processes.iter().take_while(|_| self.budget.spend(0).is_ok()) {
            let origin = &self.analysed.origins.processes[process as usize];
            let edges = origin.edges.iter().zip(&self.analysed.network.processes[process as usize].edges);
            let mut halves = FxHashMap::default();
            for (edge_origin, edge) in edges {
                for name in edge_origin.selected.iter().positions(|&(_, value)| value == a || value == b) {
                    let mut others = edge_origin.selected.iter().map(|&(_, value)| value).collect_vec();
                    others.remove(name);
                    let partner = halves.insert((edge_origin.written, name, others), edge);
                    if let Some(partner) =
                        partner.filter(|_| done.insert((&origin.template, edge_origin.written, name)))
                    {
                        let mut found = Differences::default();
                        self.compare_edges(partner, edge, &mut found);
                        all.push(found);
                    }
                }
            }
        }
        all
    }

    fn compare_edges(&self, a: &Edge, b: &Edge, found: &mut Differences) {
        self.compare(a.guard, b.guard, found);
        self.compare(a.update, b.update, found);
        if let Some(((_, a), (_, b))) = a.sync.zip(b.sync) {
            self.compare(a, b, found);
        }
    }

    fn compare(&self, a: Expr, b: Expr, found: &mut Differences) {
        let network = self.analysed.network;
        let (first, second) = (self.analysed.node(a), self.analysed.node(b));
        if a == b
            || std::mem::discriminant(first) != std::mem::discriminant(second)
            || !found.compared.insert((a, b))
        {
            return;
        }
        if let Some((x, y)) = alternatives(network, a)
            .next()
            .and_then(Cells::id)
            .zip(alternatives(network, b).next().and_then(Cells::id))
        {
            self.compare_cells(x, y, found);
        }
        let (left, right) = (operands(first), operands(second));
        if left.len() != right.len() {
            return;
        }
        if matches!(first, Node::Assign(..) | Node::Binary(Operator::Equal | Operator::NotEqual, ..)) {
            for (side, other) in [(0, 1), (1, 0)] {
                for (x, y) in sources(network, left[other]).into_iter().zip(sources(network, right[other])) {
                    if let (&Node::Constant(x), &Node::Constant(y)) =
                        (self.analysed.node(x), self.analysed.node(y))
                    {
                        self.slots(left[side]).into_iter().for_each(|slot| found.note(slot, x, y));
                    }
                }
            }
        }
        left.into_iter().zip(right).for_each(|(x, y)| self.compare(x, y, found));
    }

    fn compare_cells(&self, a: CellId, b: CellId, found: &mut Differences) {
        let Some((x, y)) = self.cells.addresses.get(&a).zip(self.cells.addresses.get(&b)) else { return };
        if x.declaration == y.declaration {
            for (dimension, (&i, &j)) in x.indices.iter().zip(&y.indices).enumerate() {
                found.note(Slot::Index(x.declaration, dimension), i, j);
            }
        } else if a.0 == b.0 && x.owner.is_none() && y.owner.is_none() {
            found.cells.insert((a.min(b), a.max(b)));
        }
    }

    fn generator(&self, known: &Differences, identities: Pair) -> Generator {
        let mut generator =
            Generator { processes: known.processes.clone(), identities, ..Generator::default() };
        for (&cell, address) in &self.cells.addresses {
            let mut image = address.clone();
            image.owner = image.owner.map(|owner| permuted(owner, &known.processes));
            for (dimension, index) in image.indices.iter_mut().enumerate() {
                if let Some(pairs) = known.slots.get(&Slot::Index(address.declaration, dimension)) {
                    *index = exchange(*index, pairs.iter().copied().all_equal_value().unwrap_or(identities));
                }
            }
            let partner =
                known.cells.iter().find(|pair| pair.0 == cell).map(|pair| pair.1).or(self.cells.at(&image));
            let (swaps, holders) = match cell.0 {
                Kind::Variable => (&mut generator.variables, Some(&mut generator.holding_variables)),
                Kind::Temporary => (&mut generator.temporaries, Some(&mut generator.holding_temporaries)),
                Kind::Clock => (&mut generator.clocks, None),
                Kind::Channel => (&mut generator.channels, None),
            };
            swaps.extend(partner.filter(|&partner| cell < partner).map(|partner| (cell.1, partner.1)));
            if let Some(holders) =
                holders.filter(|_| known.slots.contains_key(&Slot::Value(address.declaration)))
            {
                holders.push(cell.1);
            }
        }
        generator
    }
}

//! The network of one size.
//!
//! The first member keeps the pattern's numbers for its processes and cells, and the others' copies follow all of the
//! pattern's. So whatever is shared has one number at every size.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use ttsb_check::format::{
    Aggregate, Array, Edge, Expr, FamilyNode, Goal, Location, Network, Node, Process, Variable,
};

use super::subject::{FreeBinders, Subject};
use super::uniformity::Uniform;
use crate::budget::{Meter, Stop};
use crate::network::{Origins, offset_of, operands_mut};

/// The work of making one node.
const NODE_WORK: u64 = 300;

/// The numbers of the members' copies of one kind of thing.
pub(super) struct Copies {
    /// Of which each member has a copy.
    pub originals: Vec<u32>,
    /// How many things of this kind the pattern has.
    count: usize,
}

impl Copies {
    /// Appends the copies for all members but the first.
    fn new<T: Clone>(originals: &[u32], items: &mut Vec<T>, size: usize) -> Self {
        let count = items.len();
        (1..size).flat_map(|_| originals).for_each(|&original| items.push(items[original as usize].clone()));
        Self { originals: originals.to_vec(), count }
    }

    pub fn is_of_member(&self, index: u32) -> bool {
        index as usize >= self.count || self.originals.contains(&index)
    }

    /// The copy for a member, counted from 0. What is shared has just one.
    pub fn of(&self, original: u32, member: usize) -> u32 {
        match (self.originals.binary_search(&original), member.checked_sub(1)) {
            (Ok(rank), Some(earlier)) => (self.count + earlier * self.originals.len() + rank) as u32,
            _ => original,
        }
    }
}

/// A process of the instance's list.
pub(super) struct Listed {
    /// Its number in the pattern, and in the instance.
    pub original: u32,
    pub process: u32,
    /// For each of its edges, the pattern's.
    pub edges: Vec<u32>,
    pub member: Option<usize>,
}

pub(super) struct Instance {
    pub size: usize,
    pub network: Network,
    /// Empty: no message is about an instance.
    pub origins: Origins,
    pub listed: Vec<Listed>,
    pub goals: Vec<Goal>,
    pub variables: Copies,
    pub clocks: Copies,
    /// The variable that stands for each literal.
    pub literals: Vec<u32>,
}

impl Instance {
    /// The instance on which the obligations are checked: each literal is a variable, and no counter can exceed the size.
    pub fn new(subject: Subject, uniform: &Uniform, size: usize, meter: &mut Meter) -> Result<Self, Stop> {
        let family = &subject.pattern.family;
        let mut network = Network { nodes: Vec::new(), arrays: Vec::new(), ..subject.network.clone() };
        let variables = Copies::new(&family.variables, &mut network.variables, size);
        let clocks = Copies::new(&family.clocks, &mut network.clocks, size);
        let channels = Copies::new(&family.channels, &mut network.channels, size);
        let processes = Copies::new(&family.processes, &mut network.processes, size);
        set_ranges(subject, uniform, size as i32, &mut network);
        let (min, max, first_literal) =
            (family.first, family.first + size as i32 - 1, network.variables.len() as u32);
        network.variables.extend(uniform.literals.iter().map(|&initial| Variable {
            name: initial.to_string(),
            min,
            max,
            initial,
        }));
        let literals = FxHashMap::from_iter(uniform.literals.iter().copied().zip(first_literal..));

        let (nodes, arrays) = Default::default();
        let copies = [&variables, &clocks, &channels, &processes];
        let mut builder = Builder { subject, size, network, copies, literals, nodes, arrays, meter };
        let (binders, mut listed) = (FreeBinders::new(subject.network), Vec::new());
        for original in 0..subject.network.processes.len() as u32 {
            let is_template = subject.pattern.is_template(original);
            for member in 0..if is_template { size } else { 1 } {
                let (process, (automaton, edges)) =
                    (processes.of(original, member), builder.process(original, member, &binders)?);
                builder.network.processes[process as usize] = automaton;
                listed.push(Listed { original, process, edges, member: is_template.then_some(member) });
            }
        }
        let position = |it: &Listed| subject.processes.iter().position(|&process| process == it.original);
        let listed =
            listed.into_iter().filter(|it| position(it).is_some()).sorted_by_key(position).collect_vec();
        let goal =
            |&goal: &Goal| Ok(Goal { property: builder.node(goal.property, &Scope::default())?, ..goal });
        let goals = subject.goals.iter().map(goal).collect::<Result<_, Stop>>()?;
        let network = Network { system: listed.iter().map(|it| it.process).collect(), ..builder.network };
        let literals = (first_literal..network.variables.len() as u32).collect();
        Ok(Self { size, network, origins: Origins::default(), listed, goals, variables, clocks, literals })
    }
}

fn set_ranges(subject: Subject, uniform: &Uniform, size: i32, network: &mut Network) {
    let family = &subject.pattern.family;
    for &(temporary, offset) in &family.growing_temporaries {
        network.temporaries[temporary as usize].max = size + offset;
    }
    for (index, variable) in (0..).zip(&mut network.variables) {
        variable.max =
            offset_of(&family.growing_variables, index).map_or(variable.max, |offset| size + offset);
        variable.initial =
            offset_of(&family.starting_at_size, index).map_or(variable.initial, |offset| size + offset);
        if uniform.counters.contains_key(&index) {
            variable.max = variable.max.min(size);
        }
    }
}

/// What `me` and the binders stand for, as members counted from 0.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Scope {
    me: usize,
    binders: SmallVec<[(u32, usize); 4]>,
}

impl Scope {
    fn with(&self, binder: u32, member: usize) -> Self {
        let mut inner = self.clone();
        inner.binders.push((binder, member));
        inner
    }

    fn member(&self, node: &Node) -> Option<usize> {
        match *node {
            Node::Family(FamilyNode::Me) => Some(self.me),
            Node::Family(FamilyNode::Binder(binder)) => {
                self.binders.iter().rfind(|it| it.0 == binder).map(|it| it.1)
            }
            _ => None,
        }
    }
}

struct Builder<'a, 'm> {
    subject: Subject<'a>,
    size: usize,
    network: Network,
    /// Of the variables, the clocks, the channels and the processes.
    copies: [&'a Copies; 4],
    literals: FxHashMap<i32, u32>,
    nodes: FxHashMap<(Expr, Scope), Expr>,
    /// By the pattern's array and the member that uses it.
    arrays: FxHashMap<(u32, usize), u32>,
    meter: &'a mut Meter<'m>,
}

impl Builder<'_, '_> {
    /// A member's copy of a process, and the pattern's edge for each of its own.
    fn process(
        &mut self,
        original: u32,
        me: usize,
        binders: &FreeBinders,
    ) -> Result<(Process, Vec<u32>), Stop> {
        let (written, own) = (self.subject.process(original), Scope { me, ..Scope::default() });
        let (mut locations, mut edges, mut originals) = (Vec::new(), Vec::new(), Vec::new());
        for location in &written.locations {
            locations.push(Location { invariant: self.node(location.invariant, &own)?, ..location.clone() });
        }
        for (index, edge) in (0..).zip(&written.edges) {
            let selected = binders.selected_by(edge);
            for members in selected.iter().map(|_| 0..self.size).multi_cartesian_product() {
                let scope = &Scope { me, binders: selected.iter().copied().zip(members).collect() };
                let sync = edge
                    .sync
                    .map(|(way, channel)| self.node(channel, scope).map(|it| (way, it)))
                    .transpose()?;
                edges.push(Edge {
                    guard: self.node(edge.guard, scope)?,
                    sync,
                    update: self.node(edge.update, scope)?,
                    ..*edge
                });
                originals.push(index);
            }
        }
        Ok((Process { name: written.name.clone(), locations, edges, ..*written }, originals))
    }

    fn node(&mut self, expr: Expr, scope: &Scope) -> Result<Expr, Stop> {
        let key = (expr, scope.clone());
        if let Some(&known) = self.nodes.get(&key) {
            return Ok(known);
        }
        self.meter.charge(NODE_WORK)?;
        let (pattern, [variables, clocks, channels, processes]) = (self.subject.pattern, self.copies);
        let node = match *self.subject.node(expr) {
            Node::Variable(variable) => Node::Variable(variables.of(variable, scope.me)),
            Node::Clock(clock) => Node::Clock(clocks.of(clock, scope.me)),
            Node::Channel(channel) => Node::Channel(channels.of(channel, scope.me)),
            Node::At(process, location) => Node::At(processes.of(process, scope.me), location),
            Node::Family(node) => self.family_node(node, scope)?,
            // An element at a known identity is a leaf, which gives narrower footprints.
            Node::Element(array, ref indices)
                if let ([index], Some(_)) = (&indices[..], pattern.identity_dimension(array))
                    && let Some(me) = scope.member(self.subject.node(*index)) =>
            {
                return self.node(
                    self.subject.network.arrays[array as usize].elements[0],
                    &Scope { me, ..Scope::default() },
                );
            }
            ref other => {
                let mut node = other.clone();
                for operand in operands_mut(&mut node) {
                    *operand = self.node(*operand, scope)?;
                }
                if let Node::Element(array, _) = &mut node {
                    *array = self.array(*array, scope.me)?;
                }
                node
            }
        };
        self.network.nodes.push(node);
        Ok(*self.nodes.entry(key).or_insert(self.network.nodes.len() as Expr - 1))
    }

    fn family_node(&mut self, node: FamilyNode, scope: &Scope) -> Result<Node, Stop> {
        Ok(match node {
            FamilyNode::Size(offset) => Node::Constant(self.size as i32 + offset),
            FamilyNode::Literal(identity) => {
                self.literals.get(&identity).map_or(Node::Constant(identity), |&it| Node::Variable(it))
            }
            FamilyNode::Me | FamilyNode::Binder(_) => {
                let member = scope.member(&Node::Family(node)).expect("every binder is bound or selected");
                Node::Constant(self.subject.pattern.family.first + member as i32)
            }
            FamilyNode::Quantified { aggregate, binder, body } => {
                let operands = (0..self.size)
                    .map(|member| self.node(body, &scope.with(binder, member)))
                    .try_collect()?;
                match aggregate {
                    Aggregate::Forall => Node::And(operands),
                    Aggregate::Exists => Node::Or(operands),
                    Aggregate::Count => Node::Sum(operands),
                }
            }
        })
    }

    fn array(&mut self, original: u32, me: usize) -> Result<u32, Stop> {
        let dimension = self.subject.pattern.identity_dimension(original);
        let key = (original, if dimension.is_some() { 0 } else { me });
        if let Some(&known) = self.arrays.get(&key) {
            return Ok(known);
        }
        let written = &self.subject.network.arrays[original as usize];
        let mut array = Array { elements: Vec::new(), ..written.clone() };
        let (mut members, mut row) = (me..me + 1, written.elements.len());
        if let Some(dimension) = dimension {
            array.dimensions[dimension].1 += self.size as i32 - 1;
            let inner =
                written.dimensions[dimension..].iter().map(|(min, max)| max.abs_diff(*min) as usize + 1);
            (members, row) = (0..self.size, inner.product());
        }
        for (row, me) in written.elements.chunks(row).cartesian_product(members) {
            for &leaf in row {
                array.elements.push(self.node(leaf, &Scope { me, ..Scope::default() })?);
            }
        }
        self.network.arrays.push(array);
        Ok(*self.arrays.entry(key).or_insert(self.network.arrays.len() as u32 - 1))
    }
}

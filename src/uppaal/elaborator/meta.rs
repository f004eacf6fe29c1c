//! Takes `meta` variables out of the state, where that changes no other variable's value.
//!
//! A cell is *live* if some step may read it without having written it, and otherwise *transient*. A
//! transient cell is reset to its initial value after its last use in a step. If all the cells of a
//! variable are transient, may be 0 and are read by no receiver, they become temporaries instead. A live
//! cell that is only used to compute cells like itself is *faint*, and is never written. Any other stays
//! an ordinary variable.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Direction, Edge, Expr, Node};

use super::facts::RETURNS;
use super::nodes::Nodes;
use super::state::{Elaborator, Request};
use crate::network::{operands, operands_mut};
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::halt;
use crate::uppaal::interface::{FORGET_META, Query};
use crate::uppaal::problem::{problem, unsupported};

/// `Variable` nodes.
type Cells = BTreeSet<Expr>;

/// What evaluating a node does with the `meta` cells.
#[derive(Default)]
struct Usage {
    /// The upward-exposed uses: what it may read before it has written it.
    exposed: Cells,
    surely_written: Cells,
    maybe_written: Cells,
    /// Whether it may write another cell, loop, return or run into a `Fault`.
    has_other_effects: bool,
}

/// What the senders on one channel write and its receivers read.
#[derive(Default)]
struct ChannelUsage {
    /// `None` if nothing sends.
    surely_sent: Option<Cells>,
    maybe_sent: Cells,
    received: Cells,
}

/// Past this many operations on cells, all `meta` variables stay in the state.
const MOST_WORK: usize = 20_000_000;

struct Analysis<'n> {
    nodes: &'n mut Nodes,
    meta: Cells,
    usages: FxHashMap<Expr, Rc<Usage>>,
    /// By `Channel` node.
    channels: FxHashMap<Expr, ChannelUsage>,
    work: usize,
}

/// What becomes of the cells.
#[derive(Default)]
struct Plan {
    /// The cells that are never live between steps.
    transient: Cells,
    faint: Cells,
    /// The transient cells that a broadcast delivers. No edge is known to be the last of a broadcast, so
    /// the next such broadcast resets them.
    broadcast: Cells,
    /// The transient cells that become temporaries.
    local: Cells,
}

impl Elaborator<'_> {
    /// `queries` ends with the sanity checks, which must not change the network.
    pub(super) fn eliminate_meta(&mut self, queries: &mut [Query]) {
        let declarations = std::mem::take(&mut self.storage.meta);
        let is_variable = |cell: &Expr| matches!(self.nodes.get(*cell), Node::Variable(_));
        let variables: Vec<Cells> = (declarations.iter())
            .map(|declaration| declaration.0.cells.iter().copied().filter(is_variable).collect())
            .collect();
        let meta: Cells = variables.iter().flatten().copied().collect();
        if meta.is_empty() {
            return;
        }
        let has_rules = !matches!(&self.job.request, Request::Prove { rules } if rules.is_empty());
        let may_forget = !has_rules
            && self.generic.is_none()
            && !self.reading.is_version_1()
            && self.reading.forgets_meta != Some(false);
        let mut analysis = Analysis {
            nodes: &mut self.nodes,
            meta,
            usages: Default::default(),
            channels: Default::default(),
            work: 0,
        };
        let mut plan = may_forget.then(|| analysis.plan(&variables)).flatten();

        let syntaxes = self.job.queries.iter().chain(&self.job.sanity_checks);
        for (index, (query, syntax)) in queries.iter_mut().zip(syntaxes).enumerate() {
            let (Some(Plan { transient, faint, .. }), Ok(question)) = (&plan, &query.meaning) else {
                continue;
            };
            let is_forgotten = |cell: &Expr| transient.contains(cell) || faint.contains(cell);
            if !question
                .expressions()
                .into_iter()
                .any(|part| analysis.usage(part).exposed.iter().any(is_forgotten))
                && !analysis.is_exhausted()
            {
                continue;
            }
            if self.reading.forgets_meta.is_none() && index < self.job.queries.len() {
                plan = None;
            } else {
                let mut cause =
                    unsupported(syntax.span, "this reads a `meta` variable, which is not in the state");
                query.meaning = Err(self.sources.diagnostic(cause.0.remove(0)));
            }
        }
        if let Some(plan) = &plan {
            // It needs only the usages that the plan was made from.
            analysis.apply(plan);
        }
        for (object, span, context) in declarations {
            let has = |test: &dyn Fn(&Expr) -> bool| {
                object.cells.iter().filter(|cell| analysis.meta.contains(cell)).any(test)
            };
            let (severity, fate) = match &plan {
                None => (Severity::Warning, "is taken as an ordinary variable"),
                Some(plan) if has(&|cell| !plan.transient.contains(cell) && !plan.faint.contains(cell)) => (
                    Severity::Warning,
                    "may be read in a later step than it is written in, so it is taken as an ordinary variable",
                ),
                Some(plan) if has(&|cell| plan.faint.contains(cell)) => {
                    (Severity::Note, "affects nothing in the state, so it is not computed")
                }
                Some(plan) if has(&|cell| plan.broadcast.contains(cell)) => (
                    Severity::Note,
                    "is read only in the step that writes it, but stays in the state after a broadcast",
                ),
                Some(_) => (
                    Severity::Note,
                    "is read only in the step that writes it, so it is left out of the state",
                ),
            };
            self.problems.add(
                problem(severity, span, format!("the `meta` variable `{}` {fate}", object.declared)),
                &context,
            );
        }
        for cell in plan.into_iter().flat_map(|plan| plan.local) {
            let variable = self.nodes.make_temporary(cell);
            self.origins.temporaries.push(self.origins.variables[variable].clone());
        }
    }
}

impl Analysis<'_> {
    fn is_exhausted(&self) -> bool {
        self.work > MOST_WORK || halt::requested()
    }

    fn edges(&self) -> Vec<Edge> {
        let network = &self.nodes.network;
        network
            .system
            .iter()
            .flat_map(|&process| &network.processes[process as usize].edges)
            .copied()
            .collect()
    }

    /// The invariants, guards and channels, which are evaluated between steps.
    fn conditions(&self) -> Vec<Expr> {
        let network = &self.nodes.network;
        let locations =
            network.system.iter().flat_map(|&process| &network.processes[process as usize].locations);
        let of_edges = self
            .edges()
            .into_iter()
            .flat_map(|edge| edge.sync.map(|sync| sync.1).into_iter().chain([edge.guard]));
        locations.map(|location| location.invariant).chain(of_edges).collect()
    }

    fn meta_cells(&mut self, place: Expr) -> Cells {
        let leaves = self.nodes.leaves(&place);
        self.work += leaves.len();
        leaves.iter().copied().filter(|leaf| self.meta.contains(leaf)).collect()
    }

    /// If the analysis has run out of work, the result is meaningless, and no plan is made from it.
    fn usage(&mut self, node: Expr) -> Rc<Usage> {
        if let Some(known) = self.usages.get(&node) {
            return known.clone();
        }
        let usage = Rc::new(if self.is_exhausted() { Usage::default() } else { self.find_usage(node) });
        self.work += usage.exposed.len() + usage.maybe_written.len();
        self.usages.insert(node, usage.clone());
        usage
    }

    fn find_usage(&mut self, node: Expr) -> Usage {
        let shape = self.nodes.get(node).clone();
        let mut parts = operands(&shape);
        match shape {
            Node::Variable(_) | Node::Element(..) => {
                let mut usage = self.in_sequence(&parts, parts.len());
                usage.exposed.extend(self.meta_cells(node).difference(&usage.surely_written));
                usage
            }
            Node::Assign(place, value) => {
                parts = operands(self.nodes.get(place)).into_iter().chain([value]).collect();
                let (mut usage, written) = (self.in_sequence(&parts, parts.len()), self.meta_cells(place));
                usage.has_other_effects |= written.len() < self.nodes.leaves(&place).len();
                usage.surely_written.extend(written.get(&place));
                usage.maybe_written.extend(written);
                usage
            }
            Node::If(condition, then, otherwise) => {
                let (mut usage, other) =
                    (self.in_sequence(&[condition, then], 2), self.in_sequence(&[condition, otherwise], 2));
                usage.exposed.extend(other.exposed);
                usage.surely_written.retain(|cell| other.surely_written.contains(cell));
                usage.maybe_written.extend(other.maybe_written);
                Usage { has_other_effects: usage.has_other_effects || other.has_other_effects, ..usage }
            }
            Node::And(_) | Node::Or(_) => self.in_sequence(&parts, 1),
            Node::While(..) => Usage { has_other_effects: true, ..self.in_sequence(&parts, 1) },
            Node::Return | Node::Fault(_) => Usage { has_other_effects: true, ..Usage::default() },
            _ => self.in_sequence(&parts, parts.len()),
        }
    }

    /// The usage of parts that run in sequence. The first `sure` of them all run, unless one returns.
    fn in_sequence(&mut self, parts: &[Expr], mut sure: usize) -> Usage {
        let (mut usage, mut written) = (Usage::default(), Cells::new());
        for (number, &part) in parts.iter().enumerate() {
            let own = self.usage(part);
            self.work += own.exposed.len() + own.maybe_written.len();
            usage.exposed.extend(own.exposed.difference(&written));
            usage.maybe_written.extend(&own.maybe_written);
            usage.has_other_effects |= own.has_other_effects;
            written.extend(&own.surely_written);
            if number < sure {
                usage.surely_written.extend(&own.surely_written);
            }
            if self.nodes.facts(part).has(RETURNS) {
                sure = 0;
            }
        }
        usage
    }

    /// Plans for these variables, each given by its cells. `None` if the analysis takes too long.
    fn plan(&mut self, variables: &[Cells]) -> Option<Plan> {
        let (edges, conditions) = (self.edges(), self.conditions());
        let mut live = Cells::new();
        for &condition in &conditions {
            live.extend(&self.usage(condition).exposed);
        }
        for edge in &edges {
            let usage = self.usage(edge.update);
            if !matches!(edge.sync, Some((Direction::Receive, _))) {
                live.extend(&usage.exposed);
            }
            let Some((direction, channels)) = edge.sync else { continue };
            let channels = self.nodes.leaves(&channels);
            self.work += channels.len() * (usage.exposed.len() + usage.maybe_written.len());
            if self.is_exhausted() {
                return None;
            }
            for &channel in channels {
                self.channels.entry(channel).or_default().add(direction, &usage);
            }
        }
        let (mut broadcast, mut received) = (Cells::new(), Cells::new());
        for (&channel, on_channel) in &self.channels {
            received.extend(&on_channel.received);
            let Some(sent) = &on_channel.surely_sent else { continue };
            live.extend(on_channel.received.difference(sent));
            if self.is_broadcast(channel) {
                broadcast.extend(&on_channel.received);
            }
        }
        let transient = &self.meta - &live;
        let is_local = |cells: &&Cells| {
            cells.is_disjoint(&live)
                && cells.is_disjoint(&received)
                && cells.iter().all(|&cell| self.may_be_zero(cell))
        };
        let local = variables.iter().filter(is_local).flatten().copied().collect();
        let faint = self.faint_among(live, &conditions, &edges);
        (!self.is_exhausted()).then(|| Plan { broadcast: &broadcast & &transient, transient, faint, local })
    }

    /// A temporary starts at 0. Outside its range, that would make whatever reads it seem able to fault.
    fn may_be_zero(&self, cell: Expr) -> bool {
        let &Node::Variable(variable) = self.nodes.get(cell) else { return false };
        let variable = &self.nodes.network.variables[variable as usize];
        (variable.min..=variable.max).contains(&0)
    }

    fn is_broadcast(&self, channel: Expr) -> bool {
        matches!(self.nodes.get(channel), Node::Channel(number) if self.nodes.network.channels[*number as usize].broadcast)
    }

    /// The greatest set of cells that occur only in statements that write nothing else.
    fn faint_among(&mut self, mut faint: Cells, conditions: &[Expr], edges: &[Edge]) -> Cells {
        while !faint.is_empty() && !self.is_exhausted() {
            let (mut seen, mut needed) = (FxHashSet::default(), Cells::new());
            let mut pending = Vec::from_iter(conditions.iter().map(|&condition| (condition, false)));
            pending.extend(edges.iter().map(|edge| (edge.update, true)));
            while let Some((node, is_statement)) = pending.pop() {
                self.work += 1;
                if seen.insert((node, is_statement)) && !(is_statement && self.only_writes(node, &faint)) {
                    needed.extend(self.meta_cells(node).intersection(&faint));
                    pending.extend(positions(self.nodes.get(node), is_statement));
                }
            }
            if needed.is_empty() {
                break;
            }
            faint = &faint - &needed;
        }
        faint
    }

    fn only_writes(&mut self, node: Expr, cells: &Cells) -> bool {
        let usage = self.usage(node);
        !usage.has_other_effects && !usage.maybe_written.is_empty() && usage.maybe_written.is_subset(cells)
    }

    fn apply(&mut self, plan: &Plan) {
        let mut rewritten = FxHashMap::default();
        for process in self.nodes.network.system.clone() {
            for number in 0..self.nodes.network.processes[process as usize].edges.len() {
                let edge = self.nodes.network.processes[process as usize].edges[number];
                let (before, after) = self.cells_to_clear(edge, plan);
                let update = self.without(&plan.faint, edge.update, true, &mut rewritten);
                // An audit tells from these calls that `meta` variables were left out, so even an empty
                // one must stay. `statements` would drop it.
                let clear = |this: &mut Self, cells: Cells| {
                    (!cells.is_empty()).then(|| this.reset_call(&(&cells - &plan.local)))
                };
                let parts = Vec::from_iter(
                    [clear(self, before), Some(update), clear(self, after)].into_iter().flatten(),
                );
                let update = if parts.len() == 1 { update } else { self.nodes.add(Node::Sequence(parts)) };
                self.nodes.network.processes[process as usize].edges[number].update = update;
            }
        }
    }

    /// The cells that go back to their initial values before the edge's update, and after it.
    fn cells_to_clear(&mut self, edge: Edge, plan: &Plan) -> (Cells, Cells) {
        let usage = self.usage(edge.update);
        let written = &usage.maybe_written & &plan.transient;
        let Some((direction, channels)) = edge.sync else { return (Cells::new(), written) };
        let channels = self.nodes.leaves(&channels);
        let (mut received, mut sent) = (Cells::new(), Cells::new());
        for on_channel in channels.iter().map(|channel| &self.channels[channel]) {
            received.extend(on_channel.received.intersection(&plan.transient));
            sent.extend(on_channel.maybe_sent.intersection(&on_channel.received));
        }
        let may_be_broadcast = channels.iter().any(|&channel| self.is_broadcast(channel));
        match direction {
            Direction::Receive if !may_be_broadcast => (Cells::new(), &written | &(&sent & &received)),
            Direction::Send if may_be_broadcast && !written.is_disjoint(&received) => {
                (&plan.broadcast - &usage.surely_written, &written - &received)
            }
            _ => (Cells::new(), &written - &received),
        }
    }

    /// A call that gives the cells their initial values.
    fn reset_call(&mut self, cells: &Cells) -> Expr {
        let mut resets = Vec::new();
        for &cell in cells {
            let &Node::Variable(variable) = self.nodes.get(cell) else { continue };
            let initial = self.nodes.constant(self.nodes.network.variables[variable as usize].initial);
            resets.push(self.nodes.assign(cell, initial));
        }
        let (body, result) = (self.nodes.statements(resets), self.nodes.constant(0));
        self.nodes.add(Node::Call { name: FORGET_META.to_owned(), body, result })
    }

    /// The node without the statements that write faint cells.
    fn without(
        &mut self,
        faint: &Cells,
        node: Expr,
        is_statement: bool,
        known: &mut FxHashMap<(Expr, bool), Expr>,
    ) -> Expr {
        if self.usage(node).maybe_written.is_disjoint(faint) {
            return node;
        }
        if is_statement && self.only_writes(node, faint) {
            return self.reset_call(&Cells::new());
        }
        if let Some(&new) = known.get(&(node, is_statement)) {
            return new;
        }
        let mut shape = self.nodes.get(node).clone();
        let positions = positions(&shape, is_statement);
        for (operand, (old, is_statement)) in operands_mut(&mut shape).into_iter().zip(positions) {
            *operand = self.without(faint, old, is_statement, known);
        }
        let new = self.nodes.add(shape);
        known.insert((node, is_statement), new);
        new
    }
}

impl ChannelUsage {
    fn add(&mut self, direction: Direction, usage: &Usage) {
        if direction == Direction::Receive {
            return self.received.extend(&usage.exposed);
        }
        self.maybe_sent.extend(&usage.maybe_written);
        let sent = self.surely_sent.get_or_insert_with(|| usage.surely_written.clone());
        sent.retain(|cell| usage.surely_written.contains(cell));
    }
}

/// The operands, each with whether it is a statement: whether its value goes unused.
fn positions(node: &Node, is_statement: bool) -> Vec<(Expr, bool)> {
    let is_unused = |position: usize| match node {
        Node::Sequence(items) => is_statement || position + 1 < items.len(),
        Node::If(..) => is_statement && position > 0,
        Node::While(..) => position == 1,
        Node::Call { .. } => position == 0,
        _ => false,
    };
    operands(node).into_iter().enumerate().map(|(position, operand)| (operand, is_unused(position))).collect()
}

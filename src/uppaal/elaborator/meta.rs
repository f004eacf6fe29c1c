//! Takes `meta` variables out of the state, where that changes no other variable's value.
//!
//! A cell is *stale* if some step may read it without having written it. A cell that is never stale goes
//! back to its initial value after its last use in a step. If no cell of its variable is stale or read by a
//! receiver, and each may be 0, it becomes a temporary instead. A stale cell that only feeds cells like
//! itself is *idle*, and is never written. Any other stays an ordinary variable.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Direction, Edge, Expr, Node};

use super::facts::{RETURNS, operands, operands_mut};
use super::nodes::Nodes;
use super::{Elaborator, Request};
use crate::uppaal::interface::FORGET_META;
use crate::uppaal::problem::{problem, unsupported};
use crate::uppaal::{Query, Severity, halt};

/// `Variable` nodes.
type Cells = BTreeSet<Expr>;

/// What evaluating a node does with the `meta` cells.
#[derive(Default)]
struct Usage {
    /// What it may read before it has written it.
    exposed: Cells,
    surely_written: Cells,
    maybe_written: Cells,
    /// Whether it may write another cell, loop, return or run into a `Fault`.
    does_more: bool,
}

/// What the edges on one channel do, all taken together.
#[derive(Default)]
struct Traffic {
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
    traffic: FxHashMap<Expr, Traffic>,
    work: usize,
}

/// What becomes of the cells.
#[derive(Default)]
struct Plan {
    /// Never stale.
    passing: Cells,
    idle: Cells,
    /// Those of `passing` that a broadcast delivers. No edge is known to be the last of a broadcast, so the
    /// next such broadcast clears them.
    lingering: Cells,
    /// Those of `passing` that become temporaries.
    local: Cells,
}

impl Elaborator<'_> {
    pub(super) fn settle_meta(&mut self, queries: &mut [Query]) {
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
        let may_forget =
            !has_rules && !self.reading.is_version_1() && self.reading.forgets_meta != Some(false);
        let mut analysis = Analysis {
            nodes: &mut self.nodes,
            meta,
            usages: Default::default(),
            traffic: Default::default(),
            work: 0,
        };
        let mut plan = may_forget.then(|| analysis.plan(&variables)).flatten();

        for (query, syntax) in queries.iter_mut().zip(&self.job.queries) {
            let (Some(Plan { passing, idle, .. }), Ok(question)) = (&plan, &query.meaning) else { continue };
            let is_forgotten = |cell: &Expr| passing.contains(cell) || idle.contains(cell);
            if !question
                .expressions()
                .into_iter()
                .any(|part| analysis.usage(part).exposed.iter().any(is_forgotten))
                && !analysis.is_spent()
            {
                continue;
            }
            if self.reading.forgets_meta.is_none() {
                plan = None;
            } else {
                let mut cause =
                    unsupported(syntax.span, "this reads a `meta` variable, which is not in the state");
                query.meaning = Err(self.sources.diagnostic(cause.0.remove(0)));
            }
        }
        if let Some(plan) = &plan {
            // It needs only the usages that the plan was made from.
            analysis.carry_out(plan);
        }
        for (object, span, context) in declarations {
            let has = |test: &dyn Fn(&Expr) -> bool| {
                object.cells.iter().filter(|cell| analysis.meta.contains(cell)).any(test)
            };
            let (severity, fate) = match &plan {
                None => (Severity::Warning, "is taken as an ordinary variable"),
                Some(plan) if has(&|cell| !plan.passing.contains(cell) && !plan.idle.contains(cell)) => (
                    Severity::Warning,
                    "may be read in a later step than it is written in, so it is taken as an ordinary variable",
                ),
                Some(plan) if has(&|cell| plan.idle.contains(cell)) => {
                    (Severity::Note, "affects nothing in the state, so it is not computed")
                }
                Some(plan) if has(&|cell| plan.lingering.contains(cell)) => (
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
    fn is_spent(&self) -> bool {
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

    /// What is evaluated between steps.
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

    /// Once the work is spent, the answer means nothing.
    fn usage(&mut self, node: Expr) -> Rc<Usage> {
        if let Some(known) = self.usages.get(&node) {
            return known.clone();
        }
        let usage = Rc::new(if self.is_spent() { Usage::default() } else { self.find_usage(node) });
        self.work += usage.exposed.len() + usage.maybe_written.len();
        self.usages.insert(node, usage.clone());
        usage
    }

    fn find_usage(&mut self, node: Expr) -> Usage {
        let shape = self.nodes.get(node).clone();
        let mut parts = operands(&shape);
        match shape {
            Node::Variable(_) | Node::Element(..) => {
                let mut usage = self.in_turn(&parts, parts.len());
                usage.exposed.extend(self.meta_cells(node).difference(&usage.surely_written));
                usage
            }
            Node::Assign(place, value) => {
                parts = [operands(self.nodes.get(place)), vec![value]].concat();
                let (mut usage, written) = (self.in_turn(&parts, parts.len()), self.meta_cells(place));
                usage.does_more |= written.len() < self.nodes.leaves(&place).len();
                usage.surely_written.extend(written.get(&place));
                usage.maybe_written.extend(written);
                usage
            }
            Node::If(condition, then, otherwise) => {
                let (mut usage, other) =
                    (self.in_turn(&[condition, then], 2), self.in_turn(&[condition, otherwise], 2));
                usage.exposed.extend(other.exposed);
                usage.surely_written.retain(|cell| other.surely_written.contains(cell));
                usage.maybe_written.extend(other.maybe_written);
                Usage { does_more: usage.does_more || other.does_more, ..usage }
            }
            Node::And(_) | Node::Or(_) => self.in_turn(&parts, 1),
            Node::While(..) => Usage { does_more: true, ..self.in_turn(&parts, 1) },
            Node::Return | Node::Fault(_) => Usage { does_more: true, ..Usage::default() },
            _ => self.in_turn(&parts, parts.len()),
        }
    }

    /// Each part runs only after those before it. The first `sure` all run, unless one returns.
    fn in_turn(&mut self, parts: &[Expr], mut sure: usize) -> Usage {
        let (mut usage, mut written) = (Usage::default(), Cells::new());
        for (number, &part) in parts.iter().enumerate() {
            let own = self.usage(part);
            self.work += own.exposed.len() + own.maybe_written.len();
            usage.exposed.extend(own.exposed.difference(&written));
            usage.maybe_written.extend(&own.maybe_written);
            usage.does_more |= own.does_more;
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

    /// For these variables, each with its cells. `None` if finding out takes too long.
    fn plan(&mut self, variables: &[Cells]) -> Option<Plan> {
        let (edges, conditions) = (self.edges(), self.conditions());
        let mut stale = Cells::new();
        for &condition in &conditions {
            stale.extend(&self.usage(condition).exposed);
        }
        for edge in &edges {
            let usage = self.usage(edge.update);
            if !matches!(edge.sync, Some((Direction::Receive, _))) {
                stale.extend(&usage.exposed);
            }
            let Some((direction, channels)) = edge.sync else { continue };
            let channels = self.nodes.leaves(&channels);
            self.work += channels.len() * (usage.exposed.len() + usage.maybe_written.len());
            if self.is_spent() {
                return None;
            }
            for &channel in channels {
                self.traffic.entry(channel).or_default().add(direction, &usage);
            }
        }
        let (mut lingering, mut received) = (Cells::new(), Cells::new());
        for (&channel, traffic) in &self.traffic {
            received.extend(&traffic.received);
            let Some(sent) = &traffic.surely_sent else { continue };
            stale.extend(traffic.received.difference(sent));
            if self.is_broadcast(channel) {
                lingering.extend(&traffic.received);
            }
        }
        let passing = &self.meta - &stale;
        let is_local = |cells: &&Cells| {
            cells.is_disjoint(&stale)
                && cells.is_disjoint(&received)
                && cells.iter().all(|&cell| self.may_be_zero(cell))
        };
        let local = variables.iter().filter(is_local).flatten().copied().collect();
        let idle = self.idle_among(stale, &conditions, &edges);
        (!self.is_spent()).then(|| Plan { lingering: &lingering & &passing, passing, idle, local })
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
    fn idle_among(&mut self, mut idle: Cells, conditions: &[Expr], edges: &[Edge]) -> Cells {
        while !idle.is_empty() && !self.is_spent() {
            let (mut seen, mut needed) = (FxHashSet::default(), Cells::new());
            let mut pending = Vec::from_iter(conditions.iter().map(|&condition| (condition, false)));
            pending.extend(edges.iter().map(|edge| (edge.update, true)));
            while let Some((node, is_statement)) = pending.pop() {
                self.work += 1;
                if seen.insert((node, is_statement)) && !(is_statement && self.only_writes(node, &idle)) {
                    needed.extend(self.meta_cells(node).intersection(&idle));
                    pending.extend(positions(self.nodes.get(node), is_statement));
                }
            }
            if needed.is_empty() {
                break;
            }
            idle = &idle - &needed;
        }
        idle
    }

    fn only_writes(&mut self, node: Expr, cells: &Cells) -> bool {
        let usage = self.usage(node);
        !usage.does_more && !usage.maybe_written.is_empty() && usage.maybe_written.is_subset(cells)
    }

    fn carry_out(&mut self, plan: &Plan) {
        let mut rewritten = FxHashMap::default();
        for process in self.nodes.network.system.clone() {
            for number in 0..self.nodes.network.processes[process as usize].edges.len() {
                let edge = self.nodes.network.processes[process as usize].edges[number];
                let (before, after) = self.cells_to_clear(edge, plan);
                let update = self.without(&plan.idle, edge.update, true, &mut rewritten);
                // The audit learns from these calls how the model was read, so even one with nothing to do
                // stays, where `statements` would drop it.
                let clear = |this: &mut Self, cells: Cells| {
                    (!cells.is_empty()).then(|| this.forgetting(&(&cells - &plan.local)))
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
        let written = &usage.maybe_written & &plan.passing;
        let Some((direction, channels)) = edge.sync else { return (Cells::new(), written) };
        let channels = self.nodes.leaves(&channels);
        let (mut received, mut sent) = (Cells::new(), Cells::new());
        for traffic in channels.iter().map(|channel| &self.traffic[channel]) {
            received.extend(traffic.received.intersection(&plan.passing));
            sent.extend(traffic.maybe_sent.intersection(&traffic.received));
        }
        let may_be_broadcast = channels.iter().any(|&channel| self.is_broadcast(channel));
        match direction {
            Direction::Receive if !may_be_broadcast => (Cells::new(), &written | &(&sent & &received)),
            Direction::Send if may_be_broadcast && !written.is_disjoint(&received) => {
                (&plan.lingering - &usage.surely_written, &written - &received)
            }
            _ => (Cells::new(), &written - &received),
        }
    }

    /// A call that gives the cells their initial values.
    fn forgetting(&mut self, cells: &Cells) -> Expr {
        let mut resets = Vec::new();
        for &cell in cells {
            let &Node::Variable(variable) = self.nodes.get(cell) else { continue };
            let initial = self.nodes.constant(self.nodes.network.variables[variable as usize].initial);
            resets.push(self.nodes.assign(cell, initial));
        }
        let (body, result) = (self.nodes.statements(resets), self.nodes.constant(0));
        self.nodes.add(Node::Call { name: FORGET_META.to_owned(), body, result })
    }

    /// The node without the statements that write idle cells.
    fn without(
        &mut self,
        idle: &Cells,
        node: Expr,
        is_statement: bool,
        known: &mut FxHashMap<(Expr, bool), Expr>,
    ) -> Expr {
        if self.usage(node).maybe_written.is_disjoint(idle) {
            return node;
        }
        if is_statement && self.only_writes(node, idle) {
            return self.forgetting(&Cells::new());
        }
        if let Some(&new) = known.get(&(node, is_statement)) {
            return new;
        }
        let mut shape = self.nodes.get(node).clone();
        let positions = positions(&shape, is_statement);
        for (operand, (old, is_statement)) in operands_mut(&mut shape).into_iter().zip(positions) {
            *operand = self.without(idle, old, is_statement, known);
        }
        let new = self.nodes.add(shape);
        known.insert((node, is_statement), new);
        new
    }
}

impl Traffic {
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

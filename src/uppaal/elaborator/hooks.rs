//! `before_update` and `after_update`, which become parts of the edges' updates.
//!
//! A step starts with the update of its one edge that does not receive, so `before_update` goes in front of those.
//! An internal step ends with that edge too, and a binary one with its receiver's. Which edge ends a broadcast depends
//! on the state, so one more process comes last in the system, receives every broadcast, and runs `after_update`.

use std::collections::BTreeSet;
use std::sync::Arc;

use ttsb_check::format::{Direction, Edge, Expr, Location, LocationKind, Node, Process};

use super::state::{Elaborator, Request};
use super::tables::ProcessScope;
use crate::network::{
    AFTER_UPDATE, EdgeOrigin, Label, LocationOrigin, ProcessOrigin, StatementOrigin, statements,
};
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::limits;
use crate::uppaal::problem::{Outcome, Span, unsupported};
use crate::uppaal::syntax::ast::{Hook, HookKind};

impl<'a> Elaborator<'a> {
    pub(super) fn declare_hook(&mut self, hook: &'a Hook) {
        let name = hook.kind.keyword();
        if hook.span.source != self.job.documents[0].span.source {
            return self.remark(
                Severity::Note,
                hook.span,
                format!("`{name}` outside the model's own file is ignored"),
            );
        }
        if self.hooks[hook.kind as usize].take().is_some() {
            self.remark(Severity::Warning, hook.span, format!("this `{name}` replaces the earlier one"));
        }
        let Some(update) = &hook.update else { return };
        let call = self.effect(&update.content).map(|effect| {
            let (body, result) = (self.nodes.statements(vec![effect]), self.nodes.constant(0));
            let label = Label {
                text: update.text.clone(),
                place: self.sources.place(update.span, &None),
                position: None,
            };
            let origin = StatementOrigin { function: name.to_owned(), noun: "statement", label };
            self.origins.statements.push((body, Arc::new(origin)));
            self.nodes.add(Node::Call { name: name.to_owned(), body, result })
        });
        self.hooks[hook.kind as usize] = Some((hook, call));
    }

    /// The hook's call, unless it does nothing or has failed.
    fn hook_call(&mut self, kind: HookKind) -> Option<(&'a Hook, Expr)> {
        let (hook, call) = self.hooks[kind as usize].clone()?;
        let call = call.and_then(|call| self.bounded(call, hook.span));
        self.accept(call).filter(|&call| !self.nodes.facts(call).is_inert()).map(|call| (hook, call))
    }

    /// Adds the hooks to the edges of all processes, those of abstractions too. A rule is then proved of the network
    /// with its hooks, like any other.
    pub(super) fn add_hooks(&mut self) {
        for kind in [HookKind::Before, HookKind::After] {
            let Some((hook, call)) = self.hook_call(kind) else { continue };
            let message = match kind {
                HookKind::Before => {
                    "`before_update` is taken to run once in each step, after its guards and before its first update"
                }
                HookKind::After => {
                    "`after_update` is taken to run once in each step, after its last update and before the new invariants"
                }
            };
            self.remark(Severity::Note, hook.span, format!("{message}, and not for the initial state"));
            let outcome = self.add_hook(hook, call);
            self.accept(outcome);
        }
    }

    fn add_hook(&mut self, hook: &Hook, call: Expr) -> Outcome<()> {
        for process in 0..self.nodes.network.processes.len() {
            if self.origins.processes[process].template == AFTER_UPDATE {
                continue;
            }
            for number in 0..self.nodes.network.processes[process].edges.len() {
                let edge = self.nodes.network.processes[process].edges[number];
                let own = statements(&self.nodes.network, &edge.update);
                let parts = match (hook.kind, edge.sync) {
                    (HookKind::Before, None | Some((Direction::Send, _))) => [&[call], own].concat(),
                    (HookKind::After, None) => [own, &[call]].concat(),
                    (HookKind::After, Some((Direction::Receive, channel)))
                        if !self.is_broadcast(channel, hook.span)? =>
                    {
                        [own, &[call]].concat()
                    }
                    _ => continue,
                };
                self.spend(parts.len(), hook.span)?;
                let update = self.nodes.statements(parts);
                self.nodes.network.processes[process].edges[number].update =
                    self.bounded(update, hook.span)?;
            }
        }
        Ok(())
    }

    fn is_broadcast_leaf(&self, leaf: Expr) -> bool {
        matches!(*self.nodes.get(leaf), Node::Channel(it) if self.nodes.network.channels[it as usize].broadcast)
    }

    fn is_broadcast(&self, channel: Expr, span: Span) -> Outcome<bool> {
        let leaves = self.nodes.leaves(&channel);
        let first = self.is_broadcast_leaf(leaves[0]);
        if leaves.iter().any(|&leaf| self.is_broadcast_leaf(leaf) != first) {
            let message = "`after_update` is not supported with an edge that chooses between a binary and a broadcast channel";
            return Err(unsupported(span, message));
        }
        Ok(first)
    }

    /// Adds the process that runs `after_update` at the end of a broadcast, if there are both.
    pub(super) fn add_last_receiver(&mut self) {
        let Some((hook, call)) = self.hook_call(HookKind::After).filter(|_| !self.failed) else { return };
        let edges = self.nodes.network.processes.iter().flat_map(|process| &process.edges);
        let synchronised = BTreeSet::from_iter(edges.filter_map(|edge| edge.sync));
        let is_open = matches!(self.job.request, Request::Refine { .. });
        let sent = synchronised.iter().filter(|sync| is_open || sync.0 == Direction::Send);
        let leaves = sent.flat_map(|sync| self.nodes.leaves(&sync.1)).copied();
        let channels = BTreeSet::from_iter(leaves.filter(|&leaf| self.is_broadcast_leaf(leaf)));
        let outcome = match () {
            () if channels.is_empty() => Ok(()),
            () if is_open || self.generic.is_some() => {
                let task = if is_open { "`refine`" } else { "`--for-all`" };
                Err(unsupported(
                    hook.span,
                    format!("`after_update` with broadcasts is not supported in {task}"),
                ))
            }
            () => self.last_receiver(hook, call, channels),
        };
        self.accept(outcome);
    }

    fn last_receiver(&mut self, hook: &Hook, update: Expr, channels: BTreeSet<Expr>) -> Outcome<()> {
        let number = self.nodes.network.processes.len();
        limits::PROCESSES.check(number + 1, hook.span)?;
        let (always, place) = (self.nodes.constant(1), self.sources.place(hook.span, &None));
        let (mut edges, mut origins) = (Vec::new(), Vec::new());
        let update_label = self.label(&hook.update, &None);
        for (written, channel) in channels.into_iter().enumerate() {
            let Node::Channel(index) = *self.nodes.get(channel) else { continue };
            let text = format!("{}?", self.nodes.network.channels[index as usize].name).into();
            edges.push(Edge {
                source: 0,
                target: 0,
                guard: always,
                sync: Some((Direction::Receive, channel)),
                update,
            });
            origins.push(EdgeOrigin {
                written,
                place: place.clone(),
                selected: Vec::new(),
                select: None,
                guard: None,
                sync: Some(Label { text, place: place.clone(), position: None }),
                update: update_label.clone(),
                nails: Vec::new(),
            });
        }
        let network = &mut self.nodes.network;
        // A step has the highest priority of its processes, which the lowest leaves as it is.
        let priority = network.processes.iter().map(|process| process.priority).min().unwrap_or(0);
        let locations =
            vec![Location { name: "ready".to_owned(), kind: LocationKind::Ordinary, invariant: always }];
        network.processes.push(Process {
            name: AFTER_UPDATE.to_owned(),
            priority,
            locations,
            initial: 0,
            edges,
        });
        network.system.push(number as u32);
        self.origins.processes.push(ProcessOrigin {
            template: AFTER_UPDATE.to_owned(),
            has_branchpoints: false,
            locations: vec![LocationOrigin { place, invariant: None, position: None }],
            edges: origins,
            dropped_edges: Vec::new(),
        });
        // Like any process, it has one scope for parameters and one for declarations.
        let scope = self
            .within(self.scopes.view(), |this| this.within(this.scopes.view(), |this| this.scopes.keep()));
        self.processes.scopes.push(ProcessScope { scope, locations: Default::default() });
        let message = format!(
            "the process `{AFTER_UPDATE}` is added, to run that hook as the last receiver of each broadcast"
        );
        self.remark(Severity::Note, hook.span, message);
        Ok(())
    }
}

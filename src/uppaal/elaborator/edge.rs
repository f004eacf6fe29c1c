//! A template's edges: `select` is expanded, and branchpoints are eliminated by joining their edges.

use itertools::{Itertools, izip};
use rustc_hash::FxHashSet;
use ttsb_check::format::{Direction, Edge, Expr};

use super::facts::{CLOCKED, Range};
use super::state::Elaborator;
use super::symbol::Symbol;
use super::types::{Sort, Type, length};
use crate::closure::closure;
use crate::network::{EdgeOrigin, Label, statements};
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::limits;
use crate::uppaal::problem::{Outcome, Span, both, error, gather, unsupported};
use crate::uppaal::syntax::ast::{self, Binder, Labelled, Name, Template};

/// An edge with its origin. Until branchpoints are eliminated, its ends are numbered as in the template.
type EdgeWithOrigin = (Edge, EdgeOrigin);

/// One value for each name of an edge's `select`.
#[derive(Clone, Copy)]
struct Selection<'s, 'a> {
    binders: &'a [Binder],
    sorts: &'s [Sort],
    values: &'s [i32],
}

/// Every combination of values, the last running fastest.
pub fn combinations(ranges: &[Range]) -> impl Iterator<Item = Vec<i32>> + use<> {
    ranges.iter().map(|&(min, max)| min..=max).collect_vec().into_iter().multi_cartesian_product()
}

pub fn count_combinations(ranges: &[Range]) -> usize {
    ranges.iter().map(|&range| length(range)).fold(1, usize::saturating_mul)
}

impl<'a> Elaborator<'a> {
    /// `numbers` gives each of the template's locations its number in the process, and a branchpoint none.
    pub(super) fn edges(&mut self, template: &'a Template, numbers: &[Option<u32>]) -> Vec<EdgeWithOrigin> {
        let mut from_locations = Vec::new();
        let mut branches = vec![Vec::new(); numbers.len()];
        for (written, syntax) in template.edges.iter().enumerate() {
            self.context = syntax.context.clone();
            let expanded = self.expand(syntax, written, template.locations[syntax.source].kind.is_none());
            let list = if numbers[syntax.source].is_none() {
                &mut branches[syntax.source]
            } else {
                &mut from_locations
            };
            list.extend(self.accept(expanded).into_iter().flatten());
        }
        let mut edges = Vec::new();
        for traced in from_locations {
            let syntax = &template.edges[traced.1.written];
            self.context = syntax.context.clone();
            let bridged = self.join_through_branchpoints(
                traced,
                &Branches { numbers, branches: &branches, span: syntax.span },
                &mut Vec::new(),
                &mut edges,
            );
            self.accept(bridged);
        }
        edges
    }

    /// The template's edges from locations that have become none of these, since their guards are false. One into a
    /// branchpoint stands once for each location that this leads to.
    pub(super) fn dropped_edges(
        &mut self,
        template: &'a Template,
        numbers: &[Option<u32>],
        kept: &[EdgeOrigin],
    ) -> Vec<([u32; 2], EdgeOrigin)> {
        let (kept, mut dropped) =
            (FxHashSet::from_iter(kept.iter().map(|origin| origin.written)), Vec::new());
        let branches = template.edges.iter().filter(|edge| numbers[edge.source].is_none());
        let branches = branches.map(|edge| (edge.source, edge.target)).into_group_map();
        for (written, syntax) in
            template.edges.iter().enumerate().filter(|(written, _)| !kept.contains(written))
        {
            let Some(source) = numbers[syntax.source] else { continue };
            let targets = closure([syntax.target], |at| branches.get(&at).into_iter().flatten().copied());
            for target in targets.into_iter().filter_map(|at| numbers[at]) {
                dropped.push(([source, target], self.edge_origin(syntax, written)));
            }
        }
        dropped
    }

    fn edge_origin(&mut self, syntax: &ast::Edge, written: usize) -> EdgeOrigin {
        let context = &syntax.context;
        EdgeOrigin {
            written,
            place: self.sources.place(syntax.span, context),
            selected: Vec::new(),
            select: self.label(&syntax.select, context),
            guard: self.label(&syntax.guard, context),
            sync: self.label(&syntax.sync, context),
            update: self.label(&syntax.update, context),
            nails: syntax.nails.clone(),
        }
    }

    fn expand(
        &mut self,
        syntax: &'a ast::Edge,
        written: usize,
        is_branch: bool,
    ) -> Outcome<Vec<EdgeWithOrigin>> {
        let binders = syntax.select.as_ref().map_or(&[][..], |select| &select.content);
        let (ranges, sorts): (Vec<_>, Vec<_>) = self.select_ranges(binders)?.into_iter().unzip();
        self.warn_of_late_selects(syntax, binders);
        let span = syntax.select.as_ref().map_or(syntax.span, |select| select.span);
        limits::COMBINATIONS.check(count_combinations(&ranges), span)?;
        let origin = self.edge_origin(syntax, written);
        let weight = 1
            + syntax.nails.len()
            + binders.iter().map(|binder| 1 + binder.name.text.len() / 4).sum::<usize>();
        if is_branch && sorts.contains(&Sort::Identity) {
            return Err(self.not_generic(span, "an identity cannot be selected after a branchpoint"));
        }
        let mut edges = Vec::new();
        for (number, values) in combinations(&ranges).enumerate() {
            self.spend(weight, span)?;
            let selection = Selection { binders, sorts: &sorts, values: &values };
            let Some(edge) = self.edge(syntax, selection, number == 0)? else { continue };
            if is_branch && self.nodes.as_truth(edge.guard).is_none() {
                return Err(unsupported(syntax.span, "a guard after a branchpoint is not supported"));
            }
            self.count_edge(span)?;
            let selected = binders.iter().map(|binder| binder.name.text.clone()).zip(values).collect();
            edges.push((edge, EdgeOrigin { selected, ..origin.clone() }));
        }
        Ok(edges)
    }

    /// A name of `select` is in scope in the bounds that follow it, where it cannot be used.
    fn select_ranges(&mut self, binders: &'a [Binder]) -> Outcome<Vec<(Range, Sort)>> {
        self.within(self.scopes.view(), |this| {
            gather(binders.iter().map(|Binder { name, range }| {
                let values = this.values_of(range);
                let message = format!(
                    "the bounds of a `select` must be constant, but a later one uses this `{}`",
                    name.text
                );
                this.scopes.redeclare(name, Symbol::Faulty(error(name.span, message)));
                values
            }))
        })
    }

    fn warn_of_late_selects(&mut self, syntax: &ast::Edge, binders: &[Binder]) {
        let conditions = [&syntax.guard, &syntax.update].into_iter().flatten().map(|label| &label.content);
        for label in conditions.chain(syntax.sync.iter().map(|sync| &sync.content.0)) {
            for Binder { name: Name { text, span }, .. } in binders {
                if span.start < label.span.start || label.names().iter().all(|(name, _)| name != text) {
                    continue;
                }
                if self.scopes.find(text).is_none() {
                    self.tolerate(*span, "a `select` that comes after a use of its name");
                } else {
                    let message = format!(
                        "this `select` comes after a label that uses `{text}`, so that label means the outer `{text}`"
                    );
                    self.remark(Severity::Warning, *span, message);
                }
            }
        }
    }

    /// Runs `step` with the `select` names that a label sees: those declared before it, and later ones
    /// that hide no outer name.
    fn selecting<T, L>(
        &mut self,
        selection: Selection<'_, 'a>,
        label: &Option<Labelled<L>>,
        step: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let Some(label) = label.as_ref().filter(|_| !selection.binders.is_empty()) else { return step(self) };
        let outcome = self.within(self.scopes.view(), |this| {
            for (Binder { name, .. }, &sort, &value) in
                izip!(selection.binders, selection.sorts, selection.values)
            {
                let symbol = match sort {
                    Sort::Identity => Symbol::Generic(this.next_binder(name.span)?),
                    _ => Symbol::expanded(value, sort),
                };
                if name.span.start < label.span.start || this.scopes.find(&name.text).is_none() {
                    this.scopes.redeclare(name, symbol);
                }
            }
            step(this)
        });
        self.site.binders = 0;
        outcome
    }

    fn count_edge(&mut self, span: Span) -> Outcome<()> {
        self.processes.edges += 1;
        self.halt_unless(limits::EDGES.check(self.processes.edges, span))
    }

    /// `None` if the guard is false. The other labels are then checked for errors only for the `first`
    /// values of `select`.
    fn edge(
        &mut self,
        syntax: &'a ast::Edge,
        selection: Selection<'_, 'a>,
        first: bool,
    ) -> Outcome<Option<Edge>> {
        let guard = self.selecting(selection, &syntax.guard, |this| this.condition(&syntax.guard, "a guard"));
        let action = |this: &mut Self| {
            both(
                this.selecting(selection, &syntax.sync, |this| this.sync(syntax)),
                this.selecting(selection, &syntax.update, |this| this.update_label(syntax)),
            )
        };
        if guard.as_ref().is_ok_and(|&guard| self.nodes.as_truth(guard) == Some(false)) {
            return if first { self.unreachable(action).map(|()| None) } else { Ok(None) };
        }
        let (guard, (sync, update)) = both(guard, action(self))?;
        if let (Some(label), Some((_, _, true))) = (&syntax.guard, sync)
            && self.nodes.facts(guard).has(CLOCKED)
        {
            let message =
                "a clock guard on an urgent channel: time stops whether or not the clock constraint holds";
            self.remark(Severity::Warning, label.span, message);
        }
        let sync = sync.map(|(direction, channel, _)| (direction, channel));
        Ok(Some(Edge { source: syntax.source as u32, target: syntax.target as u32, guard, sync, update }))
    }

    /// The direction, the channel, and whether the channel is urgent.
    fn sync(&mut self, syntax: &'a ast::Edge) -> Outcome<Option<(Direction, Expr, bool)>> {
        let Some(label) = &syntax.sync else { return Ok(None) };
        let ((expression, direction), span) = (&label.content, label.span);
        let channel = self.reference(expression, "a channel")?;
        let (Type::Channel { urgent, .. }, true) = (&channel.of, channel.prelude.is_empty()) else {
            return Err(error(
                span,
                format!("expected a channel, but `{}` is {}", channel.name(), channel.of),
            ));
        };
        let direction = direction.ok_or_else(|| {
            let slip = format!("did you mean `{0}!` or `{0}?`?", label.text);
            unsupported(
                span,
                format!("a synchronisation with neither `!` nor `?` (CSP style) is not supported; {slip}"),
            )
        })?;
        let node = self.cell(&channel, 0, span)?;
        Ok(Some((direction, self.read_only(node, "a synchronisation", span)?, *urgent)))
    }

    fn update_label(&mut self, syntax: &'a ast::Edge) -> Outcome<Expr> {
        let Some(label) = &syntax.update else { return Ok(self.nodes.nothing()) };
        let effect = self.effect(&label.content)?;
        let update = self.nodes.statements(vec![effect]);
        self.bounded(update, label.span)
    }

    /// Extends the edge through branchpoints until it ends in locations. `passed` lists the branchpoints
    /// on the way so far.
    fn join_through_branchpoints(
        &mut self,
        (edge, origin): EdgeWithOrigin,
        graph: &Branches,
        passed: &mut Vec<u32>,
        edges: &mut Vec<EdgeWithOrigin>,
    ) -> Outcome<()> {
        let span = graph.span;
        if let (Some(source), Some(target)) =
            (graph.numbers[edge.source as usize], graph.numbers[edge.target as usize])
        {
            edges.push((Edge { source, target, ..edge }, origin));
            return Ok(());
        }
        if passed.contains(&edge.target) {
            return Err(error(span, "this edge leads into a cycle of branchpoints"));
        }
        limits::NESTING.check(passed.len(), span)?;
        passed.push(edge.target);
        for (branch, branch_origin) in &graph.branches[edge.target as usize] {
            let parts =
                [&edge.update, &branch.update].map(|update| statements(&self.nodes.network, update)).concat();
            let origin = joined(&origin, branch_origin);
            let text = origin.update.as_ref().map_or(0, |update| update.text.len() / 4);
            self.spend(1 + parts.len() + origin.nails.len() + origin.selected.len() + text, span)?;
            self.count_edge(span)?;
            let update = self.nodes.statements(parts);
            let edge = Edge { target: branch.target, update: self.bounded(update, span)?, ..edge };
            self.join_through_branchpoints((edge, origin), graph, passed, edges)?;
        }
        passed.pop();
        Ok(())
    }
}

struct Branches<'g> {
    numbers: &'g [Option<u32>],
    /// The edges out of each branchpoint.
    branches: &'g [Vec<EdgeWithOrigin>],
    /// The span of the edge that is being extended.
    span: Span,
}

fn joined(first: &EdgeOrigin, then: &EdgeOrigin) -> EdgeOrigin {
    let update = match (&first.update, &then.update) {
        (Some(first), Some(then)) => {
            Some(Label { text: format!("{}, {}", first.text, then.text).into(), ..first.clone() })
        }
        (first, then) => first.clone().or(then.clone()),
    };
    let (selected, nails) =
        ([&first.selected[..], &then.selected].concat(), [&first.nails[..], &then.nails].concat());
    EdgeOrigin { update, selected, nails, ..first.clone() }
}

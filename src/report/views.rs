//! Views: their branches in a proof's tree, and the section on components and on what each view relies on.

use std::collections::BTreeSet;

use itertools::Itertools;
use maud::{Markup, html};
use ttsb_check::format::{BoundProof, Claim, Join, LivenessProof, Proof, Statement, TimelockProof};

use super::families::{Component, Family, Keeper, Piece, Pieces, views_behind};
use super::lemmas::{Proofs, invariant_links};
use super::text::{folded, names, names_up_to};
use crate::trace::notation::counted;

/// The families, and the rows of each of their tables, that are shown unfolded.
const OPEN_FAMILIES: usize = 3;
const OPEN_ROWS: usize = 6;
/// The joins of a view that have a line each, and the views that such a line describes.
const SHOWN_JOINS: usize = 2;
const SHOWN_JOINED: usize = 4;
/// The names in a list of which a view has several.
const FEW_NAMES: usize = 6;

impl Proofs<'_> {
    /// The branch of a proof's tree for an invariant, which may be a view. `role` says what it shows there.
    pub(super) fn invariant(&self, index: u32, role: &Markup) -> Markup {
        let Some((family, keeper)) = self.families.iter().find_map(|it| Some((it, it.views.get(&index)?)))
        else {
            return self.plain_invariant(index, role);
        };
        html! {
            li {
                a href={ "#invariant-" (index) } { b { "View I" (index) } }
                " of " (self.kept(family, &keeper.kept))
                @if family.processes != self.network.system { ", among " (self.processes(family.processes)) }
                ": " (counted(self.invariants[index as usize].zones, "zone"))
                @if !keeper.view.joins.is_empty() {
                    ", relying on " (relied_on(&keeper.view.joins))
                }
                (role)
            }
        }
    }

    /// The branch that sums up the views of a claim, if it has any.
    pub(super) fn views_of(&self, claim: &Claim) -> Markup {
        let views = views_behind(self.certificate, invariants_of(claim));
        let zones = views.iter().map(|&view| self.invariants[view as usize].zones).sum();
        html! {
            @if !views.is_empty() {
                li {
                    b { "Rests on " a href="#views" { (counted(views.len(), "view")) } } " with "
                    (counted(zones, "zone")) ", counting all that are relied on in turn: "
                    (invariant_links(views))
                }
            }
        }
    }

    /// The section that lists each view once.
    pub(super) fn views(&self) -> Markup {
        html! {
            @if !self.families.is_empty() {
                h2 #views { "Views" }
                (explanation())
                (folded(&self.families, OPEN_FAMILIES, "more group", |families| html! {
                    @for family in families { (self.family(family)) }
                }))
            }
        }
    }

    fn family(&self, family: &Family) -> Markup {
        let views = family.views.iter().collect_vec();
        let automorphisms = family.automorphisms().collect_vec();
        html! {
            h3 {
                (counted(views.len(), "view"))
                @if !family.components.is_empty() { " and " (counted(family.components.len(), "component")) }
            }
            dl.facts {
                @if family.processes != self.network.system {
                    dt { "Processes" } dd { (self.processes(family.processes)) }
                }
                @if !family.shared.is_empty() {
                    dt { "Shared" } dd { "Every view keeps " (names(self.piece_names(&family.shared))) "." }
                } @else if views.len() > 1 {
                    dt { "Shared" } dd { "No location, clock or changing variable is common to all." }
                }
                @if !automorphisms.is_empty() {
                    dt { "Images" }
                    dd {
                        "An image of a view is that view with other components in the places of its own. "
                        "It needs no proof, since these exchanges leave the system and its initial state as "
                        "they are: " (names_up_to(FEW_NAMES, self.exchange_names(automorphisms)))
                    }
                }
            }
            (folded(&family.components, OPEN_ROWS, "more component", |components| html! {
                table.views {
                    thead { tr { th { "Component" } th { "Processes" } th { "Its part of the state" } } }
                    @for component in components { (self.component_row(component)) }
                }
            }))
            (folded(&views, OPEN_ROWS, "more view", |views| html! {
                table.views {
                    thead {
                        tr {
                            th { "Name" } th { "Keeps" } th.relies { "Relies on" }
                            th.number { "Zones" } th.number { "Discrete states" }
                        }
                    }
                    @for &(&index, keeper) in views { (self.view_row(family, index, keeper)) }
                }
            }))
        }
    }

    fn component_row(&self, Component { processes, pieces }: &Component) -> Markup {
        html! {
            tr {
                td { (names([self.short_name(processes)])) }
                td { (self.processes(processes)) }
                td { @if pieces.is_empty() { "nothing" } @else { (names(self.piece_names(pieces))) } }
            }
        }
    }

    fn view_row(&self, family: &Family, index: u32, keeper: &Keeper) -> Markup {
        let (joins, size) = (&keeper.view.joins, &self.invariants[index as usize]);
        let (shown, rest) =
            joins.split_at(if joins.len() > SHOWN_JOINS + 1 { SHOWN_JOINS } else { joins.len() });
        let witnesses = (0..).zip(joins).filter(|(join, _)| size.hints.contains(join));
        let witnesses = witnesses.map(|(_, join)| self.short_name(&join.processes)).collect_vec();
        html! {
            tr id={ "invariant-" (index) } {
                td.fixed { "View I" (index) }
                td { (self.kept(family, &keeper.kept)) (self.faultless(index, FEW_NAMES)) }
                td {
                    @if joins.is_empty() { "no view" }
                    @for join in shown { div { (self.join(family, keeper, join)) } }
                    @if !rest.is_empty() {
                        div {
                            "for the steps of " (counted(rest.len(), "more component")) ": " (relied_on(rest))
                        }
                    }
                    @if !joins.is_empty() {
                        div.detail {
                            "Witnesses: "
                            @if witnesses.is_empty() { "none" } @else { (names_up_to(FEW_NAMES, &witnesses)) }
                        }
                    }
                }
                (size.cells())
            }
        }
    }

    fn join(&self, family: &Family, keeper: &Keeper, Join { processes, views }: &Join) -> Markup {
        html! {
            "for the steps of " (names([self.short_name(processes)])) ": "
            @for (position, named @ (index, word)) in views.iter().take(SHOWN_JOINED).enumerate() {
                @if position > 0 { " and " }
                @if word.is_empty() { (invariant_links([*index])) } @else {
                    "the image of " (invariant_links([*index])) " that keeps "
                    (self.kept(family, &family.kept_by_image(keeper, named)))
                }
            }
            @if views.len() > SHOWN_JOINED { " and " (views.len() - SHOWN_JOINED) " more" }
        }
    }

    /// What a view or an image keeps beyond what is shared, by components as far as it can be.
    fn kept(&self, family: &Family, kept: &Pieces) -> Markup {
        let (components, rest) = family.divide(kept);
        let components = components.into_iter().map(|component| self.short_name(&component.processes));
        html! {
            @match &components.chain(self.piece_names(&rest)).collect_vec()[..] {
                [] if kept.is_empty() => "nothing",
                [] => "only what every view keeps",
                all => (names_up_to(2 * FEW_NAMES, all)),
            }
        }
    }

    /// Of a component or a join: `P(1)` for one process, `{P(1), Q(1)}` for two, and `{P(1), …}` for more.
    fn short_name(&self, processes: &[u32]) -> String {
        let sorted = processes.iter().sorted().map(|&it| self.network.processes[it as usize].name.as_str());
        match sorted.collect_vec()[..] {
            [only] => only.to_owned(),
            [first, _, _, ..] => format!("{{{first}, …}}"),
            ref few => format!("{{{}}}", few.join(", ")),
        }
    }

    fn piece_names(&self, pieces: &Pieces) -> impl Iterator<Item = String> {
        pieces.iter().map(|&piece| match piece {
            Piece::Location(process) => {
                format!("location of {}", self.network.processes[process as usize].name)
            }
            Piece::Variable(variable) => self.network.variables[variable as usize].name.clone(),
            Piece::Clock(clock) => self.network.clocks[clock as usize].clone(),
        })
    }
}

fn explanation() -> Markup {
    html! {
        p {
            "A " b { "view" } " is an invariant that keeps a few " b { "components" } " of the system, and "
            "forgets the rest. Each view holds initially, and holds again after any step or delay from a "
            "state in which " i { "all" } " the views hold. Where a forgotten component takes a step that "
            "affects it, a view " b { "relies on" } " the views that keep that component, to say what state "
            "the component may be in. A " b { "witness" } " is a forgotten component that is also consulted "
            "on the view's own steps, and on delays, which its invariants or urgency may cut short. Of "
            "anything else that it forgets, a view assumes nothing."
        }
        p {
            "Views may rely on each other in a circle, and that is sound: each assumes the others only "
            i { "before" } " a step or delay, and is proved " i { "after" } " it. So no view can be the "
            "first to fail along a run, and all of them hold in every reachable state. The checker has "
            "verified this of each view, and does not trust the choice of components."
        }
    }
}

/// Such as "I1–I4", or "6 images of I0".
fn relied_on(joins: &[Join]) -> Markup {
    let named = BTreeSet::from_iter(joins.iter().flat_map(|join| &join.views));
    let (plain, images): (Vec<_>, Vec<_>) = named.into_iter().partition(|(_, word)| word.is_empty());
    let links = |named: &[&(u32, Vec<u32>)]| invariant_links(named.iter().map(|(index, _)| *index));
    html! {
        (links(&plain))
        @if !plain.is_empty() && !images.is_empty() { " and " }
        @if !images.is_empty() { (counted(images.len(), "image")) " of " (links(&images)) }
    }
}

/// The invariants that a claim names itself.
fn invariants_of(claim: &Claim) -> Vec<u32> {
    let of_bound = |proof: &BoundProof| match *proof {
        BoundProof::None { invariant } | BoundProof::Finite { invariant, .. } => Some(invariant),
        BoundProof::Unbounded { .. } => None,
    };
    let mut invariants = match &claim.statement {
        Statement::Query { proof: Proof::Split(parts), .. } => {
            parts.iter().flat_map(|part| part.stores.into_iter().chain([part.invariant])).collect()
        }
        Statement::Bounds { items, .. } => items.iter().filter_map(|(_, proof)| of_bound(proof)).collect(),
        Statement::Values { items, .. } => items.iter().map(|(_, proof)| proof.invariant).collect(),
        Statement::Liveness { proof: LivenessProof::MustReach { invariant, .. }, .. } => {
            Vec::from_iter(*invariant)
        }
        Statement::Liveness { proof: LivenessProof::AtOnce { invariant }, .. }
        | Statement::Timelock { proof: TimelockProof::Absent { invariant, .. }, .. } => vec![*invariant],
        Statement::Query { proof: Proof::Run(_), .. }
        | Statement::Liveness { proof: LivenessProof::Path(_), .. }
        | Statement::Timelock { proof: TimelockProof::Present { .. }, .. }
        | Statement::AtSize { .. }
        | Statement::Refinement(_) => Vec::new(),
    };
    invariants.extend(claim.error_free.iter().flatten());
    invariants
}

//! The branches of a proof's tree that only a certificate of `--for-all` has.

use maud::{Markup, html};
use ttsb_check::format::{FamilyViews, Invariant};

use super::lemmas::Proofs;
use super::text::names;
use crate::trace::notation::{counted, printable, tally};

impl Proofs<'_> {
    /// The name of the size.
    pub(super) fn constant(&self) -> String {
        self.certificate.for_all.as_ref().map_or(String::new(), |for_all| printable(&for_all.constant))
    }

    /// Such as "47 views of 1 member, for every N from 1".
    pub(super) fn views_phrase(
        &self,
        FamilyViews { least, views, .. }: &FamilyViews,
        count: usize,
    ) -> Markup {
        html! {
            (counted(count, "view")) " of " (counted(views.len(), "member")) ", "
            b { "for every " (self.constant()) " from " (least) }
        }
    }

    /// What the views keep, and why a few sizes stand for all.
    pub(super) fn about_views(&self, FamilyViews { pointers, tallies, answers, .. }: &FamilyViews) -> Markup {
        let pointers = pointers.iter().map(|&pointer| &self.network.variables[pointer as usize].name);
        html! {
            div.detail {
                "A view keeps all that is shared, and that many members of the family. The checker found that the model "
                "treats the members alike, so that any step involves only a few. It then checked the steps of every size "
                "up to the bound that this gives."
            }
            @if pointers.len() > 0 { div.detail { "An identity is held by " (names(pointers)) "." } }
            @for it in tallies { div.detail { (printable(&tally(self.network, it))) "." } }
            @if !answers.is_empty() {
                div.detail { "A table of " (counted(answers.len(), "row")) " says how the abstraction answers each step." }
            }
        }
    }

    /// The branch for an invariant of every size. `role` says what it shows there.
    pub(super) fn family_invariant(
        &self,
        index: u32,
        invariant: &Invariant,
        views: &FamilyViews,
        role: &Markup,
    ) -> Markup {
        html! {
            li {
                a href={ "#invariant-" (index) } { b { "Invariant I" (index) } } " of " (self.subject(invariant)) ": "
                (self.views_phrase(views, self.invariants[index as usize].zones)) (role) (self.about_views(views))
            }
        }
    }
}

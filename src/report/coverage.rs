//! The part of the page on coverage.

use maud::{Markup, html};

use crate::answer::{Coverage, Gap};
use crate::trace::notation::{printable, shortened};

const MOST_ROWS: usize = 1000;

/// The line of the banner.
pub(super) fn totals(coverage: &Coverage) -> Markup {
    html! { a href="#coverage" { b { "Coverage" } } ", not certified: " (coverage.totals()) "." }
}

pub(super) fn section(coverage: &Coverage) -> Markup {
    let gaps = coverage
        .templates
        .iter()
        .flat_map(|it| coverage.gaps(it).into_iter().map(move |gap| (&it.name, gap)));
    let gaps = Vec::from_iter(gaps);
    html! {
        h2 #coverage { "Coverage" }
        p {
            "By the prover's unchecked account: " (coverage.totals()) ". A template's location or edge counts if one "
            "instance reaches or takes it."
            @if !gaps.is_empty() { " The edges out of a location that is not reached are not listed." }
        }
        @if !gaps.is_empty() {
            table.coverage {
                thead { tr { th { "Template" } th { "Location or edge" } th { "Is" } th { "Place" } } }
                @for (template, Gap { covered, finding }) in gaps.iter().take(MOST_ROWS) {
                    tr {
                        td { code { (printable(template)) } }
                        td { code { (printable(&covered.name)) } }
                        td.never[covered.by.is_empty()] { (printable(&shortened(finding, 400))) }
                        td.detail { (printable(&covered.place.to_string())) }
                    }
                }
            }
            @if gaps.len() > MOST_ROWS { p { "Only the first " (MOST_ROWS) " are listed." } }
        }
    }
}

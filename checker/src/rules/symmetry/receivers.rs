//! `symmetry-order`: it makes no difference which of two processes receives a broadcast first, if a
//! generator reverses their order.
//!
//! The receivers' updates run in the order of the list. The image of that order becomes the list's by
//! exchanging neighbours, and only pairs that the generator reverses need be exchanged. If their updates
//! commute, the step ends in the same state, or faults all the same.
//!
//! Two updates commute if each *item* of one can be moved past each of the other. It can if they are
//! independent: neither writes a variable or clock that the other touches. Temporaries do not count,
//! since each update has its own. It also can if the two items are the same, like `count++`, for then
//! the exchange changes nothing. But they are the same only if they find their temporaries alike, so
//! neither may share one with another item of its own update.

use std::collections::BTreeSet;

use super::{Form, Forms, Taken};
use crate::budget;
use crate::error::{Result, ensure};
use crate::format::{Expr, Node};
use crate::syntax::{Footprint, Symbol};

/// `new_positions` has the position in the list of each process's partner.
pub(super) fn check(forms: &mut Forms, list: &[u32], new_positions: &[usize]) -> Result<()> {
    let syntax = forms.syntax;
    let mut listeners = Vec::new();
    for (&process, &new_position) in list.iter().zip(new_positions) {
        let receptions = syntax.receptions(process)?;
        if !receptions.is_empty() {
            listeners.push(Listener { process, new_position, receptions });
        }
    }
    for (index, second) in listeners.iter().enumerate() {
        budget::check()?;
        for first in listeners[..index].iter().filter(|first| first.new_position > second.new_position) {
            let names = || syntax.names(Symbol::Process, &[first.process, second.process]);
            let commute = listeners_commute(forms, first, second)?;
            ensure!(commute, "symmetry-order", "the updates of {} on a broadcast do not commute", names());
        }
    }
    Ok(())
}

struct Listener {
    process: u32,
    new_position: usize,
    receptions: BTreeSet<(u32, Expr)>,
}

fn listeners_commute(forms: &mut Forms, first: &Listener, second: &Listener) -> Result<bool> {
    let mut tried = BTreeSet::new();
    for &(channel, ours) in &first.receptions {
        for &(_, theirs) in second.receptions.range((channel, 0)..=(channel, Expr::MAX)) {
            budget::check()?;
            if tried.insert((ours, theirs)) && !updates_commute(forms, ours, theirs)? {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

fn updates_commute(forms: &mut Forms, ours: Expr, theirs: Expr) -> Result<bool> {
    if forms.own(ours, Taken::Statement)? == forms.own(theirs, Taken::Statement)? {
        return Ok(true);
    }
    let (ours, theirs) = (items(forms, ours)?, items(forms, theirs)?);
    for item in &ours {
        for other in &theirs {
            budget::check()?;
            let are_independent = item.footprint.conflicts(&other.footprint).all(Symbol::is_temporary);
            let are_the_same = item.form == other.form && item.stands_alone && other.stands_alone;
            if !are_independent && !are_the_same {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

struct Item {
    form: Form,
    footprint: Footprint,
    /// Whether no other item of its update passes it a temporary, or takes one from it.
    stands_alone: bool,
}

/// Those of the update's `sequence`, or else the update itself.
fn items(forms: &mut Forms, update: Expr) -> Result<Vec<Item>> {
    let syntax = forms.syntax;
    let parts = if let Node::Sequence(parts) = syntax.node(update) { &parts[..] } else { &[update] };
    let mut items: Vec<Item> = Vec::new();
    for &part in parts {
        let (form, footprint) = (forms.own(part, Taken::Statement)?, syntax.footprint([part]));
        let mut item = Item { form, footprint, stands_alone: true };
        for earlier in &mut items {
            budget::check()?;
            if earlier.footprint.conflicts(&item.footprint).any(Symbol::is_temporary) {
                (earlier.stands_alone, item.stands_alone) = (false, false);
            }
        }
        items.push(item);
    }
    Ok(items)
}

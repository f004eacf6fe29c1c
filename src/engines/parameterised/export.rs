//! Writes the views of a proof as a certificate has them.

use itertools::Itertools;
use ttsb_check::format::{FamilyViews, Member, StateSet};

use super::attempts::Proof;
use super::layout::view_clocks;
use super::subject::Subject;
use super::table::Table;
use super::uniformity::Uniform;
use crate::certificate::Packer;
use crate::semantics::Clocks;
use crate::symmetry::Symmetry;

pub(super) fn family_views(subject: &Subject, uniform: &Uniform, proof: Proof) -> FamilyViews {
    FamilyViews {
        least: uniform.least,
        pointers: uniform.pointers.clone(),
        pointer_temporaries: uniform.pointer_temporaries.clone(),
        tallies: proof.tallies,
        views: (1..).zip(&proof.tables).map(|(width, table)| state_set(subject, width, table)).collect(),
        answers: proof.strategy.table.into_iter().collect(),
    }
}

fn state_set(subject: &Subject, width: usize, table: &Table) -> StateSet {
    let clocks = Clocks { numbers: Vec::new(), certified: view_clocks(subject, width) };
    let mut packer = Packer::new(&clocks);
    for group in &table.groups {
        for (members, view) in group.views.iter().sorted_by_key(|(members, _)| *members) {
            let member = Member { zone: packer.zone(view.constraints.iter().copied()), ..Member::default() };
            packer.state(&[&group.shared[..], members].concat(), &[member]);
        }
    }
    packer.finish(&Symmetry::default(), &[]).1
}

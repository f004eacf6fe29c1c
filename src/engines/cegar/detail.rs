//! The details of a network that an abstraction may keep or forget.

use itertools::Itertools;
use ttsb_check::format::Node;

use crate::engines::objective::Objective;
use crate::network::{alternatives, descendants};
use crate::semantics::abstracted::Setting;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Detail {
    /// A process, by its position, is or is not in this location.
    Location(u32, u32),
    Variable(u32),
    Clock(u32),
}

/// What an objective reads.
pub(crate) fn read_by(setting: &Setting, objective: &Objective) -> Vec<Detail> {
    let roots = objective.expressions();
    let leaves =
        descendants(setting.network, roots).into_iter().flat_map(|expr| alternatives(setting.network, expr));
    let details = leaves.filter_map(|leaf| match *leaf {
        Node::At(process, location) => Some(Detail::Location(setting.position(process)?, location)),
        Node::Variable(variable) => Some(Detail::Variable(variable)),
        Node::Clock(clock) => Some(Detail::Clock(clock)),
        _ => None,
    });
    details
        .chain(setting.watched.ones().map(|variable| Detail::Variable(variable as u32)))
        .sorted()
        .dedup()
        .collect()
}

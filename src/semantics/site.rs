//! Where in a model a run-time error arose.

use crate::network::{Analysed, Fault};

/// The label in which a fault arose, by the process's position in the list and an index.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Site {
    Guard(u32, u32),
    Sync(u32, u32),
    Update(u32, u32),
    Invariant(u32, u32),
}

#[derive(Clone, Debug)]
pub(crate) struct SitedFault {
    pub fault: Box<Fault>,
    pub site: Site,
}

impl Site {
    pub fn position(self) -> u32 {
        let (Self::Guard(position, _)
        | Self::Sync(position, _)
        | Self::Update(position, _)
        | Self::Invariant(position, _)) = self;
        position
    }
}

impl SitedFault {
    /// The fault and its place, in the words of `process`.
    pub fn describe(&self, analysed: &Analysed, process: u32) -> String {
        let origin = &analysed.origins.processes[process as usize];
        let edge = |index: u32| (&origin.edges[index as usize], analysed.describe_edge(process, index));
        let (kind, label, owner) = match self.site {
            Site::Guard(_, index) => ("guard", &edge(index).0.guard, edge(index).1),
            Site::Sync(_, index) => ("channel", &edge(index).0.sync, edge(index).1),
            Site::Update(_, index) => ("update", &edge(index).0.update, edge(index).1),
            Site::Invariant(_, at) => (
                "invariant",
                &origin.locations[at as usize].invariant,
                analysed.describe_location(process, at),
            ),
        };
        let text = label.as_ref().map_or(String::new(), |label| format!(" `{}`", label.text));
        format!("{}, in the {kind}{text} of {owner}", analysed.describe_fault(&self.fault))
    }
}

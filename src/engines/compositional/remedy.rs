//! What to tell the user whose rule or refinement breaks an axiom: how to change it so that it breaks none.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::axioms::{Shared, Violation, violations_at};
use super::companions::{Link, closure, companions};
use super::interface::{Assignments, open_interface};
use crate::budget::{Meter, Stop};
use crate::network::{Analysed, Footprint};
use crate::uppaal::Refinement;

/// The work of looking for companions, for each process of the network.
const PROCESS_WORK: u64 = 200;

/// Changes to a rule or a refinement after which it breaks no axiom.
pub(crate) struct Remedy {
    /// The processes that must join the group.
    pub(super) joining: BTreeSet<u32>,
    /// What a refinement must hide as well.
    hiding: Vec<String>,
}

impl Remedy {
    /// For a rule. `inside` lists its group and its abstraction.
    pub(super) fn for_rule(
        analysed: &Analysed,
        assignments: &Assignments,
        (inside, context): (&[u32], &[u32]),
        property: &Footprint,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let joining = closure(|joined, _| {
            let (inside, context) = enlarged(inside, context, joined);
            let interface = assignments.interface(analysed, &analysed.footprint(&inside), &context, property);
            let violations = violations_at(analysed, &inside, &context, &interface);
            resolve(analysed, violations, context, property, meter, |_, _| {})
        });
        meter.charge(0).map(|()| Self { joining, hiding: Vec::new() })
    }

    /// For a refinement, whose environment goes on using whatever is not hidden. The companions are
    /// those that a rule would need in the system.
    pub fn for_refinement(
        analysed: &Analysed,
        mut refinement: Refinement,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let (group, mut hiding) = (refinement.group.clone(), Vec::new());
        let others = analysed.network.system.iter().copied().filter(|process| !group.contains(process));
        let others = others.collect_vec();
        let joining = closure(|joined, _| {
            let context;
            (refinement.group, context) = enlarged(&group, &others, joined);
            let inside = [&refinement.group[..], &refinement.abstraction].concat();
            let violations = violations_at(analysed, &inside, &[], &open_interface(analysed, &refinement));
            resolve(analysed, violations, context, &Footprint::default(), meter, |violation, link| {
                hiding.extend(hide(analysed, &mut refinement, violation, link));
            })
        });
        meter.charge(0).map(|()| Self { joining, hiding })
    }

    /// The advice, with lists that can be pasted into the call.
    pub fn describe(&self, analysed: &Analysed) -> String {
        let names = self.joining.iter().map(|&process| analysed.process_name(process)).join(", ");
        let join = (!names.is_empty()).then(|| format!("add `{names}` to the group"));
        let hide = (!self.hiding.is_empty()).then(|| format!("hide `{}`", self.hiding.join(", ")));
        format!("to meet the axioms, {}", join.into_iter().chain(hide).format(", and "))
    }
}

/// The two sides of an interface, once these processes have moved inside.
pub(super) fn enlarged(inside: &[u32], context: &[u32], joined: &BTreeSet<u32>) -> (Vec<u32>, Vec<u32>) {
    let context = context.iter().copied().filter(|process| !joined.contains(process));
    (inside.iter().chain(joined).copied().collect(), context.collect())
}

/// The companions that these violations need from the context, until the meter runs out. It tells
/// `chosen` which link of each violation no longer crosses the interface.
fn resolve(
    analysed: &Analysed,
    mut violations: Vec<Violation>,
    mut context: Vec<u32>,
    property: &Footprint,
    meter: &mut Meter,
    mut chosen: impl FnMut(&Violation, Link),
) -> Vec<u32> {
    // Axiom VII leaves no choice, and its companions may be all that the others need.
    violations.sort_by_key(|violation| violation.axiom);
    let mut joining = Vec::new();
    for violation in &violations {
        if meter.charge(PROCESS_WORK * analysed.network.processes.len() as u64).is_err() {
            break;
        }
        let (link, users) = companions(analysed, violation, &context, property);
        chosen(violation, link);
        context.retain(|process| !users.contains(process));
        joining.extend(users);
    }
    joining
}

/// Hides one link of a violation, and returns the names of what was visible.
fn hide(analysed: &Analysed, refinement: &mut Refinement, violation: &Violation, link: Link) -> Vec<String> {
    let take =
        |visible: &mut Vec<u32>, item| visible.binary_search(&item).map(|at| visible.remove(at)).is_ok();
    match link {
        Link::Shared => {
            let was_visible = match violation.shared {
                Shared::Variable(variable) => take(&mut refinement.visible_variables, variable),
                Shared::Clock(clock) => take(&mut refinement.visible_clocks, clock),
            };
            Vec::from_iter(was_visible.then(|| violation.shared.name(analysed).to_owned()))
        }
        Link::Channels => {
            let visible = violation.channels.iter().filter(|&&it| take(&mut refinement.visible_channels, it));
            visible.map(|&channel| analysed.network.channels[channel as usize].name.clone()).collect()
        }
    }
}

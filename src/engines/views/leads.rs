//! Sorts the steps that can change a view by the outside components that lead them.
//! `docs/certificate.md` defines visible edges, leads, and the edges of a set of joins.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use ttsb_check::format::Direction;

use super::components::Components;
use crate::grouping::grouped;
use crate::network::Footprint;
use crate::semantics::abstracted::Setting;
use crate::semantics::abstracted::quotient::Quotient;

/// A process's position, and the index of one of its edges.
pub(super) type EdgeId = (u32, u32);

/// The edges that may use each channel.
pub(super) struct Channels {
    senders: Vec<Vec<EdgeId>>,
    receivers: Vec<Vec<EdgeId>>,
    /// The edges that have no channel, or whose channel can fault.
    solitary: Vec<EdgeId>,
    /// The edges that may use an urgent channel.
    pub urgent: BTreeSet<EdgeId>,
}

/// The leads that belong to each set of outside components.
pub(super) type Leads = BTreeMap<Vec<u32>, BTreeSet<EdgeId>>;

impl Channels {
    pub fn new(setting: &Setting) -> Self {
        let none = vec![Vec::new(); setting.network.channels.len()];
        let mut this =
            Self { senders: none.clone(), receivers: none, solitary: Vec::new(), urgent: BTreeSet::new() };
        for (position, process) in (0..).zip(&setting.automata) {
            for (index, edge) in (0..).zip(&process.edges) {
                if edge.sync.is_none_or(|(_, channel)| setting.facts.of(channel).can_fault) {
                    this.solitary.push((position, index));
                }
                let Some((direction, channels)) = edge.sync else { continue };
                let side = if direction == Direction::Send { &mut this.senders } else { &mut this.receivers };
                for channel in Footprint::channels(setting.network, channels).unique() {
                    side[channel as usize].push((position, index));
                    this.urgent.extend(
                        setting.network.channels[channel as usize].urgent.then_some((position, index)),
                    );
                }
            }
        }
        this
    }

    /// The leads of the view that keeps these components. Every process that it keeps counts as faultless.
    pub fn leads(&self, components: &Components, kept: &[u32], view: &Quotient) -> Leads {
        let setting = view.setting;
        let outsider = |&(position, _): &EdgeId| {
            components.of_position[position as usize].filter(|it| !kept.contains(it))
        };
        let is_visible = |id: &EdgeId| {
            let writes = || setting.analysed.writes(setting.machine.edge(id.0, id.1).update);
            outsider(id).is_none()
                || !writes().variables.is_subset(&view.open)
                || writes().clocks.ones().any(|clock| view.places[clock].is_some())
        };
        let mut leads = Leads::from([(Vec::new(), BTreeSet::new())]);
        let mut add = |outsiders: [Option<u32>; 2], edges: &[EdgeId]| {
            leads
                .entry(outsiders.into_iter().flatten().sorted().dedup().collect())
                .or_default()
                .extend(edges);
        };
        self.solitary.iter().filter(|id| is_visible(id)).for_each(|id| add([outsider(id), None], &[*id]));
        for ((channel, senders), receivers) in
            setting.network.channels.iter().zip(&self.senders).zip(&self.receivers)
        {
            if channel.broadcast {
                let is_heard = receivers.iter().any(is_visible);
                senders
                    .iter()
                    .filter(|id| is_heard || is_visible(id))
                    .for_each(|id| add([outsider(id), None], &[*id]));
                continue;
            }
            let [senders, receivers] = [senders, receivers]
                .map(|edges| grouped(edges.iter().copied(), |id| (outsider(id), is_visible(id))));
            for (sending, receiving) in senders.iter().cartesian_product(&receivers) {
                if is_visible(&sending[0]) || is_visible(&receiving[0]) {
                    add(
                        [outsider(&sending[0]), outsider(&receiving[0])],
                        &[&sending[..], receiving].concat(),
                    );
                }
            }
        }
        leads
    }

    /// Some leads, and the edges that may receive their broadcasts.
    pub fn with_receivers(&self, setting: &Setting, leads: &BTreeSet<EdgeId>) -> BTreeSet<EdgeId> {
        let sent = leads
            .iter()
            .filter_map(|id| setting.machine.edge(id.0, id.1).sync)
            .filter(|sync| sync.0 == Direction::Send);
        let channels = sent.flat_map(|(_, channel)| Footprint::channels(setting.network, channel)).unique();
        let broadcasts = channels.filter(|&channel| setting.network.channels[channel as usize].broadcast);
        broadcasts.flat_map(|channel| &self.receivers[channel as usize]).chain(leads).copied().collect()
    }

    /// The work of finding one view's leads, in edges.
    pub fn size(&self) -> u64 {
        (self.senders.iter().chain(&self.receivers).map(Vec::len).sum::<usize>() + self.solitary.len()) as u64
    }
}

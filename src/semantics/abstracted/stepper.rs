//! What holds in one abstract state: its invariants, its offers, and whether time may pass.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use smallvec::SmallVec;
use ttsb_check::format::{Direction, Edge};

use super::evaluate::{Convex, Evaluator, Value};
use super::quotient::{Class, Quotient};
use super::step::Step;
use crate::budget::Stop;
use crate::network::Footprint;
use crate::semantics::active_zone::ActiveZone;
use crate::zone::Zone;

/// An edge out of a current class whose guard may hold.
pub(crate) struct Offer<'a> {
    pub position: u32,
    pub index: u32,
    pub edge: &'a Edge,
    pub sync: Option<(Direction, u32)>,
    pub guard: Convex,
    pub committed: bool,
    /// Whether every concrete state of the abstract one has this offer, with exactly these constraints.
    pub sure: bool,
}

impl Offer<'_> {
    /// Whether it receives a broadcast, and its update may read what another receiver's may write.
    pub(super) fn is_dependent(&self, quotient: &Quotient) -> bool {
        let dependent = quotient.setting.dependent_receivers();
        self.sync.is_some_and(|(_, channel)| dependent.contains(channel, self.position, self.edge.update))
    }
}

/// Whether time may pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delay {
    Never,
    Perhaps,
    Surely,
}

/// Which steps are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Focus<'a> {
    All,
    None,
    /// A sample of each broadcast's steps is enough.
    Some,
    /// A sample of those that the process in this position begins, and in which a coarser
    /// abstraction sees each process end up as in these cells.
    Towards(u32, &'a Quotient<'a>, &'a [Value]),
}

/// Evaluates a quotient in one abstract state at a time.
pub(crate) struct Stepper<'a> {
    pub quotient: &'a Quotient<'a>,
    pub state: Evaluator<'a>,
    /// The zone that was entered, within the invariants.
    pub source: ActiveZone<i64>,
    pub steps: Vec<Step>,
    /// Whether an invariant of the state is doubtful.
    pub is_doubtful: bool,
    pub focus: Focus<'a>,
    /// Whether steps that change nothing are listed.
    pub lists_idle: bool,
    /// The positions of processes that make only the offers that another's step depends on. With any, the
    /// steps are only some of the abstraction's, so they can give a counterexample and cannot give a proof.
    pub frozen: FixedBitSet,
    pub offers: Vec<Offer<'a>>,
    /// Each channel with an offer to receive on it, ascending.
    receivers: Vec<(u32, usize)>,
    /// Whether some class has only committed locations, and whether some has any.
    pub must_commit: bool,
    pub may_commit: bool,
}

impl<'a> Stepper<'a> {
    /// Starts in the initial state.
    pub fn new(quotient: &'a Quotient<'a>, lists_idle: bool) -> Self {
        Self {
            quotient,
            state: Evaluator::new(quotient),
            source: ActiveZone::new(Zone::origin(quotient.clocks.len())),
            steps: Vec::new(),
            is_doubtful: false,
            focus: Focus::All,
            lists_idle: lists_idle || quotient.setting.has_priorities,
            frozen: FixedBitSet::new(),
            offers: Vec::new(),
            receivers: Vec::new(),
            must_commit: false,
            may_commit: false,
        }
    }

    /// Charges the work done so far.
    pub fn pay(&mut self) -> Result<(), Stop> {
        self.quotient.setting.allowance.charge(std::mem::take(&mut self.state.work))
    }

    pub fn class(&self, position: u32) -> &'a Class {
        let class = self.state.cells[self.quotient.setting.first_location() + position as usize];
        &self.quotient.classes[position as usize][class.expect("a class is never unknown") as usize]
    }

    pub(super) fn classes(&self) -> impl Iterator<Item = &'a Class> {
        (0..self.quotient.classes.len() as u32).map(|position| self.class(position))
    }

    /// The invariants of the state, or `None` if one is false. Adds the processes whose invariant may fault.
    pub fn invariants(&mut self, suspects: &mut Vec<u32>) -> Option<Convex> {
        let (mut all, mut is_false) = (Convex::default(), false);
        self.state.work += self.quotient.constrained.len() as u64 / 4;
        for &position in &self.quotient.constrained {
            let class = self.class(position);
            self.state.reader = position;
            let may_fault = match (class.size, class.invariants.as_slice()) {
                (_, []) => false,
                (1, &[invariant]) => {
                    let own = self.state.convex(invariant);
                    is_false |= own.is_none();
                    own.is_some_and(|own| {
                        all.atoms.extend(own.atoms);
                        all.doubtful |= own.doubtful;
                        all.surely_faults |= own.surely_faults;
                        own.may_fault
                    })
                }
                (_, invariants) => {
                    all.doubtful = true;
                    invariants.iter().any(|&invariant| self.quotient.setting.facts.of(invariant).can_fault)
                }
            };
            suspects.extend(may_fault.then_some(position));
        }
        (!is_false).then_some(all)
    }

    pub fn delay(&mut self) -> Delay {
        if self.classes().any(|class| class.urgent == class.size) {
            return Delay::Never;
        }
        let mut delay =
            if self.classes().any(|class| class.urgent > 0) { Delay::Perhaps } else { Delay::Surely };
        if !self.quotient.setting.has_urgent_channels {
            return delay;
        }
        let channels = &self.quotient.setting.network.channels;
        self.gather(true);
        for sender in &self.offers {
            let Some((Direction::Send, channel)) = sender.sync else { continue };
            let partners = self.receivers(channel).map(|offer| &self.offers[offer]);
            let partners = partners.filter(|partner| partner.position != sender.position);
            let sure_partner = match &channels[channel as usize] {
                declared if !declared.urgent => None,
                declared if declared.broadcast => Some(true),
                _ => partners.map(|partner| partner.sure).max(),
            };
            match sure_partner {
                Some(true) if sender.sure => return Delay::Never,
                Some(_) => delay = Delay::Perhaps,
                None => {}
            }
        }
        delay
    }

    /// Collects the offers, or only those that may be on urgent channels.
    pub(super) fn gather(&mut self, urgent_only: bool) {
        let setting = self.quotient.setting;
        let network = setting.network;
        let is_urgent = |edge: &Edge| {
            let mut channels = edge.sync.into_iter().flat_map(|sync| Footprint::channels(network, sync.1));
            channels.any(|channel| network.channels[channel as usize].urgent)
        };
        self.offers.clear();
        for (position, &process) in (0..).zip(&setting.automata) {
            let class = self.class(position);
            self.state.reader = position;
            for &index in &class.edges {
                let edge = &process.edges[index as usize];
                if urgent_only && !is_urgent(edge) {
                    continue;
                }
                let Some(mut guard) = self.state.convex(edge.guard) else { continue };
                let mut syncs = SmallVec::<[_; 1]>::new();
                match edge.sync.map(|(direction, channel)| (direction, channel, self.state.value(channel))) {
                    None => syncs.push(None),
                    Some((direction, _, Ok(Some(channel)))) => {
                        guard.may_fault |= self.state.may_fault;
                        syncs.push(Some((direction, channel as u32)));
                    }
                    Some((direction, channel, unknown)) => {
                        guard.doubtful = true;
                        guard.may_fault |= self.state.may_fault || unknown.is_err();
                        guard.surely_faults |= unknown.is_err() && !self.state.may_fault;
                        syncs.extend(
                            Footprint::channels(network, channel).unique().map(|c| Some((direction, c))),
                        );
                    }
                }
                let sure = class.size == 1 && !guard.doubtful && !guard.may_fault;
                // Whether a step is sure does not depend on the zone, so an offer that makes a
                // broadcast unsure stays even where it cannot be taken.
                let receives = |sync: &Option<(Direction, u32)>| {
                    sync.is_some_and(|(direction, channel)| {
                        direction == Direction::Receive && network.channels[channel as usize].broadcast
                    })
                };
                let hears_broadcast = syncs.iter().any(receives);
                let makes_unsure = !sure && hears_broadcast;
                // A sure offer must join a broadcast, rules out a deadlock, and blocks lower priorities.
                let is_binding = sure && (hears_broadcast || setting.asks_deadlock || setting.has_priorities);
                if !urgent_only && !is_binding && self.frozen.contains(position as usize) {
                    continue;
                }
                if urgent_only || guard.may_fault || makes_unsure || self.source.meets_each(&guard.atoms) {
                    let committed = setting.is_committed(position, edge.source);
                    let offer =
                        |sync| Offer { position, index, edge, sync, guard: guard.clone(), committed, sure };
                    self.offers.extend(syncs.into_iter().map(offer));
                }
            }
        }
        self.state.work += 2 * self.offers.len() as u64;
        self.receivers.clear();
        for (index, offer) in self.offers.iter().enumerate() {
            if let Some((Direction::Receive, channel)) = offer.sync {
                self.receivers.push((channel, index));
            }
        }
        self.receivers.sort_unstable();
    }

    fn receivers(&self, channel: u32) -> impl Iterator<Item = usize> {
        let first = self.receivers.partition_point(|receiver| receiver.0 < channel);
        self.receivers[first..]
            .iter()
            .take_while(move |receiver| receiver.0 == channel)
            .map(|receiver| receiver.1)
    }

    /// The offers of other processes to receive what this one sends.
    pub fn partners(&self, sender: usize, channel: u32) -> SmallVec<[usize; 4]> {
        self.receivers(channel)
            .filter(|&offer| self.offers[offer].position != self.offers[sender].position)
            .collect()
    }
}

//! What holds in one discrete state: its guards, its invariants, and whether time may pass.

use std::ops::Range;

use ttsb_check::format::{Direction, Expr, LocationKind};

use super::machine::{Channel, Check, Effect, Location, Machine, Transition};
use super::site::{Site, SitedFault};
use super::step::Steps;
use super::sync_mask::SyncMask;
use crate::budget::{Meter, Stop};
use crate::network::{Comparison, Evaluated, Evaluator};
use crate::zone::Atom;

/// The work of looking at one edge.
const EDGE_WORK: u64 = 6;

/// An edge out of a current location whose guard is not false.
pub(super) struct Offer<'a> {
    pub position: u32,
    pub transition: &'a Transition,
    pub sync: Option<(Direction, u32)>,
    pub committed: bool,
    /// Its guard's clock constraints, in [`Stepper::guards`].
    pub guard: Range<usize>,
    pub fault: Option<SitedFault>,
    /// The next offer to receive on the same channel.
    pub next_receiver: Option<u32>,
}

/// An offer to send or to receive on a channel, with the position of its process and its edge.
pub(crate) type SyncOffer = ((Direction, u32), (u32, u32));

/// Evaluates a machine in one discrete state at a time, reusing its buffers.
pub(crate) struct Stepper<'a> {
    pub machine: &'a Machine<'a>,
    pub state: Evaluator<'a>,
    pub steps: Steps,
    /// Where each process was when the offers were gathered.
    locations: Vec<&'a Location>,
    /// The offers to receive come last.
    pub(super) offers: Vec<Offer<'a>>,
    pub(super) guards: Vec<Atom>,
    /// For each channel, its first offer to receive.
    pub(super) first_receiver: Vec<Option<u32>>,
    /// The processes whose invariants another's step may falsify.
    pub(super) exposed: Vec<u32>,
    pub(super) committed: bool,
    /// The offers in the step that is being put together, and their constraints.
    pub(super) chosen: Vec<u32>,
    pub(super) chosen_guard: Vec<Atom>,
}

impl<'a> Stepper<'a> {
    /// Starts in the initial state.
    pub fn new(machine: &'a Machine<'a>, meter: Meter<'a>) -> Self {
        let network = machine.analysed.network;
        Self {
            machine,
            state: Evaluator::compiling(machine.analysed, &machine.processes, meter),
            steps: Steps::default(),
            locations: Vec::new(),
            offers: Vec::new(),
            guards: Vec::new(),
            first_receiver: vec![None; network.channels.len()],
            exposed: Vec::new(),
            committed: false,
            chosen: Vec::new(),
            chosen_guard: Vec::new(),
        }
    }

    pub fn enter(&mut self, cells: &[i32]) {
        self.state.cells.copy_from_slice(cells);
    }

    /// Appends the constraints of one process's invariant, and says whether its data part holds.
    pub fn invariant(&mut self, position: u32, atoms: &mut Vec<Atom>) -> Evaluated<bool, SitedFault> {
        invariant(self.machine, &mut self.state, position, atoms)
    }

    /// Appends the constraints of the invariants, over the `places` of the clocks in a zone. The state must exist.
    #[inline]
    pub fn invariants(&mut self, places: &[u32], atoms: &mut Vec<Atom>) -> Result<(), Stop> {
        let (machine, start) = (self.machine, atoms.len());
        for (cell, locations) in (machine.first_location()..).zip(&machine.locations) {
            for check in &locations[self.state.cells[cell] as usize].invariant {
                match *check {
                    Check::Within(..) => {}
                    Check::Atom(atom) => atoms.push(atom),
                    Check::Run(expr) => {
                        let holds = machine.constraints(&mut self.state, expr, atoms)?;
                        debug_assert_eq!(holds, Ok(true));
                    }
                }
            }
        }
        atoms[start..].iter_mut().for_each(|atom| *atom = atom.renamed(|clock| places[clock as usize]));
        Ok(())
    }

    /// The invariants, if time may pass.
    pub fn delay_invariants(&mut self, places: &[u32]) -> Result<Option<Vec<Atom>>, Stop> {
        let mut invariants = Vec::new();
        self.invariants(places, &mut invariants)?;
        Ok(self.may_delay()?.then_some(invariants))
    }

    pub fn may_delay(&mut self) -> Result<bool, Stop> {
        let is_urgent = |location: &Location| location.kind != LocationKind::Ordinary;
        if self.machine.has_urgent_locations && self.machine.current(&self.state.cells).any(is_urgent) {
            return Ok(false);
        }
        if !self.machine.has_urgent_edges {
            return Ok(true);
        }
        self.gather(|transition| transition.may_be_urgent, |_| true)?;
        let channels = &self.machine.analysed.network.channels;
        Ok(!self.offers.iter().any(|offer| match offer.sync {
            Some((Direction::Send, channel)) if channels[channel as usize].urgent => {
                let is_partner = |other: u32| self.offers[other as usize].position != offer.position;
                channels[channel as usize].broadcast || self.receivers(channel).any(is_partner)
            }
            _ => false,
        }))
    }

    /// Each offer on a channel that may be urgent. One with a faulty guard counts, since it stops time too.
    pub fn urgent_offers(&mut self) -> Result<impl Iterator<Item = SyncOffer>, Stop> {
        self.gather(|transition| transition.may_be_urgent, |_| true)?;
        Ok(self
            .offers
            .iter()
            .filter_map(|offer| Some((offer.sync?, (offer.position, offer.transition.edge)))))
    }

    pub(super) fn receivers(&self, channel: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(self.first_receiver[channel as usize], |&offer| {
            self.offers[offer as usize].next_receiver
        })
    }

    /// Collects the offers of the `wanted` edges whose constraints are each `possible`. Most edges without
    /// a partner are left out: a sender needs a process that may receive, and a receiver an offer
    /// to send.
    pub(super) fn gather(
        &mut self,
        wanted: impl Fn(&Transition) -> bool,
        possible: impl Fn(Atom) -> bool,
    ) -> Result<(), Stop> {
        for (_, channel) in self.offers.drain(..).filter_map(|offer| offer.sync) {
            self.first_receiver[channel as usize] = None;
        }
        self.guards.clear();
        let machine = self.machine;
        let (free, bound) = self.read_locations();
        let mut sent = machine.inward;
        for position in 0..self.locations.len() as u32 {
            let location = self.locations[position as usize];
            let open = if self.committed && location.kind != LocationKind::Committed { bound } else { free };
            if location.initiating.mask.meets(open) {
                sent |= self.add_offers(position, &location.initiating.list, open, &wanted, &possible)?;
            }
        }
        let first_receiving = self.offers.len();
        for position in 0..self.locations.len() as u32 {
            let receiving = &self.locations[position as usize].receiving;
            if receiving.mask.meets(sent) {
                self.add_offers(position, &receiving.list, sent, &wanted, &possible)?;
            }
        }
        for (index, offer) in self.offers.iter_mut().enumerate().skip(first_receiving).rev() {
            if let Some((_, channel)) = offer.sync {
                offer.next_receiver = self.first_receiver[channel as usize].replace(index as u32);
            }
        }
        Ok(())
    }

    /// Notes where the processes are. Returns the mask for the initiating edges of a process that may
    /// move, and the mask for one that may move only with a committed partner.
    #[inline(always)]
    fn read_locations(&mut self) -> (SyncMask, SyncMask) {
        let machine = self.machine;
        let (mut free, mut bound) = (machine.unpartnered, machine.outward);
        self.committed = false;
        self.exposed.clear();
        self.locations.clear();
        self.locations.extend(machine.current(&self.state.cells));
        for (position, location) in (0..).zip(&self.locations) {
            free |= location.receiving.mask;
            if location.kind == LocationKind::Committed {
                bound |= location.receiving.mask;
                self.committed = true;
            }
            if location.exposed {
                self.exposed.push(position);
            }
        }
        self.state.meter.note(EDGE_WORK * self.locations.len() as u64);
        (free, bound)
    }

    /// Adds the offers of those edges of a process that meet `open`, and gives their channels.
    #[inline(always)]
    fn add_offers(
        &mut self,
        position: u32,
        transitions: &'a [Transition],
        open: SyncMask,
        wanted: &impl Fn(&Transition) -> bool,
        possible: &impl Fn(Atom) -> bool,
    ) -> Result<SyncMask, Stop> {
        let mut channels = SyncMask::default();
        self.state.meter.note(EDGE_WORK * transitions.len() as u64);
        for transition in transitions.iter().filter(|it| it.mask.meets(open) && wanted(it)) {
            let start = self.guards.len();
            match self.offer(position, transition, open, possible)? {
                Some(offer) => {
                    channels |= SyncMask::channels(offer.sync.map(|(_, channel)| channel));
                    self.offers.push(offer);
                }
                None => self.guards.truncate(start),
            }
        }
        Ok(channels)
    }

    /// Appends constraints to `guards`, even if there is no offer.
    #[inline(always)]
    fn offer(
        &mut self,
        position: u32,
        transition: &'a Transition,
        open: SyncMask,
        possible: &impl Fn(Atom) -> bool,
    ) -> Result<Option<Offer<'a>>, Stop> {
        let (start, (eager, costly)) = (self.guards.len(), transition.guard.split_at(transition.eager));
        let mut guard = convex(self.machine, &mut self.state, eager, &mut self.guards, possible)?;
        if matches!(guard, Ok(false)) {
            return Ok(None);
        }
        let channel = match transition.sync {
            None => Ok(None),
            Some((direction, Channel::Fixed(channel))) => Ok(Some((direction, channel))),
            Some((direction, Channel::Computed(channel))) => {
                self.state.value(channel)?.map(|channel| Some((direction, channel as u32)))
            }
        };
        let sync = channel.as_ref().ok().and_then(|&sync| sync);
        if sync.is_some_and(|(_, channel)| !open.meets(SyncMask::channel(channel))) {
            return Ok(None);
        }
        if guard.is_ok() && !costly.is_empty() {
            guard = convex(self.machine, &mut self.state, costly, &mut self.guards, possible)?;
            if matches!(guard, Ok(false)) {
                return Ok(None);
            }
        }
        // An unknown channel might have a committed partner.
        let committed = channel.is_err() || self.locations[position as usize].kind == LocationKind::Committed;
        let sited = |site| move |fault| SitedFault { fault, site };
        let channel = channel.map_err(sited(Site::Sync(position, transition.edge)));
        let fault = guard.map_err(sited(Site::Guard(position, transition.edge))).and(channel).err();
        let guard = start..self.guards.len();
        Ok(Some(Offer { position, transition, sync, committed, guard, fault, next_receiver: None }))
    }
}

/// Runs a transition's update and moves its process.
#[inline]
pub(super) fn fire(
    machine: &Machine,
    state: &mut Evaluator,
    position: u32,
    transition: &Transition,
) -> Evaluated<(), SitedFault> {
    for effect in &transition.update {
        match *effect {
            Effect::Set(cell, value) => state.write(cell, value),
            Effect::Reset(clock, value) => state.resets.push((clock, value)),
            Effect::Run(statement) => {
                if let Err(fault) = state.value(statement)? {
                    return Ok(Err(SitedFault { fault, site: Site::Update(position, transition.edge) }));
                }
            }
        }
    }
    state.write(machine.first_location() as u32 + position, transition.target as i32);
    Ok(Ok(()))
}

#[inline(always)]
pub(super) fn invariant(
    machine: &Machine,
    state: &mut Evaluator,
    position: u32,
    atoms: &mut Vec<Atom>,
) -> Evaluated<bool, SitedFault> {
    let location = state.cells[machine.first_location() + position as usize] as u32;
    let checks = &machine.locations[position as usize][location as usize].invariant;
    let holds = convex(machine, state, checks, atoms, &|_| true)?;
    Ok(holds.map_err(|fault| SitedFault { fault, site: Site::Invariant(position, location) }))
}

/// Appends the constraints, and says whether the data part holds and each constraint is possible.
#[inline(always)]
fn convex(
    machine: &Machine,
    state: &mut Evaluator,
    checks: &[Check],
    atoms: &mut Vec<Atom>,
    possible: &impl Fn(Atom) -> bool,
) -> Evaluated<bool> {
    for check in checks {
        let holds = match *check {
            Check::Within(cell, span) => span.contains(state.cells[cell as usize]),
            Check::Atom(atom) => {
                atoms.push(atom);
                possible(atom)
            }
            Check::Run(expr) => {
                let start = atoms.len();
                match machine.constraints(state, expr, atoms)? {
                    _ if !atoms[start..].iter().all(|&atom| possible(atom)) => false,
                    Ok(holds) => holds,
                    fault => return Ok(fault),
                }
            }
        };
        if !holds {
            return Ok(Ok(false));
        }
    }
    Ok(Ok(true))
}

impl Machine<'_> {
    /// Appends the constraints of a convex expression, and says whether its data part holds. A limit past
    /// a lazy clock bound is a [`Stop::Capacity`], after which the search begins again.
    #[inline]
    pub fn constraints(&self, state: &mut Evaluator, expr: Expr, atoms: &mut Vec<Atom>) -> Evaluated<bool> {
        let (value, mut is_admitted) = (state.value(expr), true);
        let number = |clock: u32| self.clocks.numbers[clock as usize];
        for &Comparison { left, right, strict, limit } in &state.comparisons {
            let atom = Atom::new(number(left), number(right), strict, limit.into());
            is_admitted &= self.ceilings.as_ref().is_none_or(|ceilings| ceilings.admits(atom));
            atoms.push(atom);
        }
        state.comparisons.clear();
        if is_admitted { Ok(value?.map(|value| value != 0)) } else { Err(Stop::Capacity) }
    }
}

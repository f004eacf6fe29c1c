//! The steps and delays of a list of processes, from one region.

use ttsb_check::format::{Direction, Edge, Expr, Interface, Location, LocationKind, Network};

use super::evaluate::{Convex, Discrete, Evaluation};
use super::region::{Bound, Region, Regions};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Tau,
    Output(usize),
    Input(usize),
}

pub struct Step {
    pub action: Action,
    pub committed: bool,
    /// None if the step is faulty.
    pub effect: Option<Effect>,
    /// Each participant's process, and the index of its edge.
    pub edges: Vec<(usize, usize)>,
    priority: (u32, u32),
}

pub struct Effect {
    pub target: Discrete,
    pub clock_assignments: Vec<(usize, i32)>,
}

struct Offer<'a> {
    process: usize,
    edge: &'a Edge,
    guard: Convex,
    sync: Option<(Direction, usize)>,
}

/// What stands for the values of the clocks: regions, or single valuations.
pub trait Valuations {
    type Valuation;

    fn zero(&self) -> Self::Valuation;
    fn satisfies(&self, valuation: &Self::Valuation, bound: Bound) -> bool;
    fn assign(&self, valuation: &Self::Valuation, assignments: &[(usize, i32)]) -> Self::Valuation;
}

impl Valuations for Regions {
    type Valuation = Region;

    fn zero(&self) -> Region {
        Regions::zero(self)
    }

    fn satisfies(&self, region: &Region, bound: Bound) -> bool {
        Regions::satisfies(self, region, bound)
    }

    fn assign(&self, region: &Region, assignments: &[(usize, i32)]) -> Region {
        Regions::assign(self, region, assignments)
    }
}

/// A list of processes against an interface. The empty interface closes it.
pub struct Group<'a, V = Regions> {
    pub network: &'a Network,
    pub processes: &'a [u32],
    pub interface: &'a Interface,
    pub regions: &'a V,
    /// Added to the index of each hidden clock, so that two groups can share a region.
    pub clock_offset: usize,
}

impl Group<'_> {
    pub fn is_deadlock(&self, state: &Discrete, region: &Region) -> bool {
        let later = self.regions.later(region);
        self.steps(state, region).is_empty()
            && (later == *region || !self.may_delay(state, &later) || self.is_deadlock(state, &later))
    }
}

impl<'a, V: Valuations> Group<'a, V> {
    pub fn initial(&self) -> Option<Discrete> {
        let state = Discrete {
            locations: self.network.processes.iter().map(|process| process.initial).collect(),
            values: self.network.variables.iter().map(|variable| variable.initial).collect(),
        };
        let invariant = self.invariant(&state)?;
        (!invariant.faulty && self.meets(&self.regions.zero(), &invariant)).then_some(state)
    }

    pub fn is_committed(&self, state: &Discrete) -> bool {
        self.locations(state).any(|location| location.kind == LocationKind::Committed)
    }

    /// Whether time may pass in `state`, up to the region `later`.
    pub fn may_delay(&self, state: &Discrete, later: &V::Valuation) -> bool {
        self.locations(state).all(|location| location.kind == LocationKind::Ordinary)
            && self.invariant(state).is_some_and(|invariant| self.meets(later, &invariant))
            && !self.has_urgent_offer(state)
    }

    /// The steps that no step of higher priority blocks.
    pub fn unblocked_steps(&self, state: &Discrete, region: &V::Valuation) -> Vec<Step> {
        let mut steps = self.steps(state, region);
        let highest = steps.iter().filter(|step| step.effect.is_some()).map(|step| step.priority).max();
        steps.retain(|step| Some(step.priority) >= highest);
        steps
    }

    pub fn steps(&self, state: &Discrete, region: &V::Valuation) -> Vec<Step> {
        let mut offers = self.offers(state);
        offers.retain(|offer| self.meets(region, &offer.guard));
        let mut steps = Vec::new();
        let mut add = |action, channel, participants: &[&Offer]| {
            steps.extend(self.step(state, region, action, channel, participants));
        };
        for offer in &offers {
            let Some((direction, c)) = offer.sync else {
                add(Action::Tau, None, &[offer]);
                continue;
            };
            let is_output = self.interface.outputs.contains(&(c as u32));
            if direction == Direction::Send && self.network.channels[c].broadcast {
                for participants in self.audiences(&offers, c, Some(offer)) {
                    add(if is_output { Action::Output(c) } else { Action::Tau }, Some(c), &participants);
                }
            } else if direction == Direction::Send {
                for receiver in receivers(&offers, c).filter(|other| other.process != offer.process) {
                    add(Action::Tau, Some(c), &[offer, receiver]);
                }
                if is_output {
                    add(Action::Output(c), Some(c), &[offer]);
                }
            }
        }
        for c in self.interface.inputs.iter().map(|&c| c as usize) {
            if self.network.channels[c].broadcast {
                self.audiences(&offers, c, None).iter().for_each(|all| add(Action::Input(c), Some(c), all));
            } else {
                receivers(&offers, c).for_each(|one| add(Action::Input(c), Some(c), &[one]));
            }
        }
        steps
    }

    /// Each way in which the processes can take part in a broadcast, the sender first.
    fn audiences<'o>(
        &self,
        offers: &'o [Offer<'a>],
        channel: usize,
        sender: Option<&'o Offer<'a>>,
    ) -> Vec<Vec<&'o Offer<'a>>> {
        let mut audiences = vec![Vec::from_iter(sender)];
        for process in self.listed().filter(|&p| sender.is_none_or(|sender| sender.process != p)) {
            let choices: Vec<_> =
                receivers(offers, channel).filter(|offer| offer.process == process).collect();
            if !choices.is_empty() {
                let extended =
                    |before: &Vec<_>| Vec::from_iter(choices.iter().map(|&c| [before, &[c][..]].concat()));
                audiences = audiences.iter().flat_map(extended).collect();
            }
        }
        audiences
    }

    fn step(
        &self,
        state: &Discrete,
        region: &V::Valuation,
        action: Action,
        channel: Option<usize>,
        participants: &[&Offer],
    ) -> Option<Step> {
        let network = self.network;
        let committed =
            participants.iter().any(|o| self.location(state, o.process).kind == LocationKind::Committed);
        let channel_faulted = participants.iter().any(|o| o.edge.sync.is_some() && o.sync.is_none());
        if action == Action::Tau && !committed && !channel_faulted && self.is_committed(state) {
            return None;
        }
        let priority = (
            channel.map_or(network.default_priority, |c| network.channels[c].priority),
            participants.iter().map(|offer| network.processes[offer.process].priority).max().unwrap_or(0),
        );
        let mut effect = self.update(state, participants);
        if let Some(Effect { target, clock_assignments }) = &effect {
            let invariant = self.invariant(target)?;
            if !self.meets(&self.regions.assign(region, clock_assignments), &invariant) {
                return None;
            }
            effect = effect.filter(|_| !invariant.faulty);
        }
        let index =
            |o: &Offer| network.processes[o.process].edges.iter().position(|it| std::ptr::eq(it, o.edge));
        let edges = participants.iter().map(|offer| (offer.process, index(offer).unwrap())).collect();
        Some(Step { action, committed, effect, edges, priority })
    }

    fn update(&self, state: &Discrete, participants: &[&Offer]) -> Option<Effect> {
        let mut effect = Effect { target: state.clone(), clock_assignments: vec![] };
        for offer in participants {
            let mut evaluation = Evaluation::new(self.network, &effect.target);
            if offer.guard.faulty || evaluation.value(offer.edge.update).is_err() {
                return None;
            }
            let assignments = evaluation.clock_assignments.iter().map(|&(x, value)| (self.clock(x), value));
            effect.clock_assignments.extend(assignments);
            effect.target = evaluation.state.into_owned();
            effect.target.locations[offer.process] = offer.edge.target;
        }
        Some(effect)
    }

    fn offers(&self, state: &Discrete) -> Vec<Offer<'a>> {
        let mut offers = Vec::new();
        for process in self.listed() {
            let edges = self.network.processes[process].edges.iter();
            for edge in edges.filter(|edge| edge.source == state.locations[process]) {
                let Some(mut guard) = self.convex(state, edge.guard) else { continue };
                let sync = edge.sync.and_then(|(direction, channel)| {
                    let channel = Evaluation::new(self.network, state).index(channel);
                    guard.faulty |= channel.is_err();
                    Some((direction, channel.ok()?))
                });
                offers.push(Offer { process, edge, guard, sync });
            }
        }
        offers
    }

    fn has_urgent_offer(&self, state: &Discrete) -> bool {
        let offers = self.offers(state);
        offers.iter().any(|offer| match offer.sync {
            Some((Direction::Send, c)) if self.network.channels[c].urgent => {
                self.network.channels[c].broadcast
                    || receivers(&offers, c).any(|r| r.process != offer.process)
            }
            _ => false,
        })
    }

    pub fn invariant(&self, state: &Discrete) -> Option<Convex> {
        let mut all = Convex::default();
        for location in self.locations(state) {
            let one = self.convex(state, location.invariant)?;
            all.bounds.extend(one.bounds);
            all.stopped.extend(one.stopped);
            all.faulty |= one.faulty;
        }
        Some(all)
    }

    fn convex(&self, state: &Discrete, expr: Expr) -> Option<Convex> {
        Evaluation::new(self.network, state).convex(expr)
    }

    fn meets(&self, region: &V::Valuation, convex: &Convex) -> bool {
        let placed = |b: &Bound| Bound { left: self.clock(b.left), right: self.clock(b.right), ..*b };
        // Asking about every bound lets the regions learn all their constants in one go.
        convex.bounds.iter().filter(|b| !self.regions.satisfies(region, placed(b))).count() == 0
    }

    fn clock(&self, x: usize) -> usize {
        let shared = x == 0 || self.interface.clocks.iter().any(|&(shared, _)| shared as usize == x);
        if shared { x } else { x + self.clock_offset }
    }

    fn listed(&self) -> impl Iterator<Item = usize> {
        self.processes.iter().map(|&process| process as usize)
    }

    fn location(&self, state: &Discrete, process: usize) -> &'a Location {
        &self.network.processes[process].locations[state.locations[process] as usize]
    }

    fn locations(&self, state: &Discrete) -> impl Iterator<Item = &'a Location> {
        self.listed().map(|process| self.location(state, process))
    }
}

fn receivers<'o, 'a>(offers: &'o [Offer<'a>], channel: usize) -> impl Iterator<Item = &'o Offer<'a>> {
    offers.iter().filter(move |offer| offer.sync == Some((Direction::Receive, channel)))
}

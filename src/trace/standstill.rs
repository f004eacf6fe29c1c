//! Explains the last state of a run that stops or waits: which processes bound the delay there, and why
//! each edge is disabled.

use itertools::Itertools;
use serde::Serialize;
use ttsb_check::format::{Direction, Expr, LocationKind};

use super::notation::{expression, fraction};
use super::simulator::{Conjunct, Simulator};
use super::step::Move;
use crate::budget::Stop;
use crate::zone::Atom;

/// The work of comparing one edge with another.
const OFFER_WORK: u64 = 20;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Standstill {
    /// The processes with the earliest deadline; none if time can pass for ever.
    pub holders: Vec<Holder>,
    /// Each edge out of a current location, those of the holders first.
    pub exits: Vec<Exit>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Holder {
    pub process: String,
    pub location: String,
    /// Such as "is committed".
    pub why: String,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Exit {
    #[serde(flatten)]
    pub edge: Move,
    /// Why it cannot be taken, now or after a delay; none if it can.
    pub disabled: Option<String>,
}

/// A closed range of delays, in halves of the run's unit: an odd end stands for a strict one.
#[derive(Clone, Copy)]
struct Window {
    earliest: i128,
    latest: i128,
}

impl Window {
    const ALWAYS: Self = Self { earliest: 0, latest: i128::MAX };
    const NEVER: Self = Self { earliest: 0, latest: -1 };

    /// The delays after which the atom holds.
    fn of(atom: Atom, simulator: &Simulator) -> Self {
        let slack = simulator.clocks.slack(atom);
        match (atom.left != 0, atom.right != 0) {
            (true, false) => Self { latest: slack, ..Self::ALWAYS },
            (false, true) => Self { earliest: (-slack).max(0), ..Self::ALWAYS },
            _ if slack >= 0 => Self::ALWAYS,
            _ => Self::NEVER,
        }
    }

    fn meet(self, other: Self) -> Option<Self> {
        let both =
            Self { earliest: self.earliest.max(other.earliest), latest: self.latest.min(other.latest) };
        (both.earliest <= both.latest).then_some(both)
    }
}

/// An edge out of a current location.
struct Offer {
    process: u32,
    edge: u32,
    is_committed: bool,
    sync: Option<(Direction, u32)>,
    /// When its guard holds, or why it never does.
    window: Result<Window, String>,
}

impl Offer {
    /// When it can synchronise with the other.
    fn meets(&self, other: &Self) -> Option<Window> {
        let ((direction, channel), (other_direction, other_channel)) = self.sync.zip(other.sync)?;
        let matches = channel == other_channel && direction != other_direction;
        let (mine, theirs) = (self.window.as_ref().ok()?, other.window.as_ref().ok()?);
        mine.meet(*theirs).filter(|_| matches && self.process != other.process)
    }
}

impl Standstill {
    pub(super) fn at(simulator: &mut Simulator) -> Result<Self, Stop> {
        let deadlines = deadlines(simulator)?;
        let latest = deadlines.iter().map(|&(latest, ..)| latest).min().unwrap_or(i128::MAX);
        let holders = deadlines.into_iter().filter(|deadline| deadline.0 == latest).collect_vec();
        let offers = offers(simulator, Window { earliest: 0, latest })?;
        let holds_time = |process: u32| holders.iter().any(|holder| holder.1 == process);
        let exits = offers.iter().sorted_by_key(|offer| !holds_time(offer.process)).map(|offer| {
            let edge = Move::along(simulator.network, offer.process, offer.edge);
            let disabled = obstacle(simulator, offer, &offers)?;
            simulator.state.meter.charge(OFFER_WORK * offers.len() as u64)?;
            Ok(Exit { edge, disabled })
        });
        let exits = exits.collect::<Result<_, Stop>>()?;
        let places = simulator.current_locations();
        let holders = holders.into_iter().filter_map(|(_, process, why)| {
            let location = places.iter().find(|place| place.0 == process)?.2.name.clone();
            Some(Holder {
                process: simulator.network.processes[process as usize].name.clone(),
                location,
                why,
            })
        });
        Ok(Self { holders: holders.collect(), exits })
    }
}

/// For each process that bounds the delay: the longest delay that it allows, the process, and the reason.
fn deadlines(simulator: &mut Simulator) -> Result<Vec<(i128, u32, String)>, Stop> {
    let mut deadlines = Vec::new();
    for (process, _, location) in simulator.current_locations() {
        let deadline = match location.kind {
            LocationKind::Committed => Some((0, "is committed".to_owned())),
            LocationKind::Urgent => Some((0, "is urgent".to_owned())),
            LocationKind::Ordinary => {
                let bounds = simulator.conjuncts(location.invariant)?.into_iter().filter_map(|it| match it {
                    Conjunct::Clocks(expr, atom) if atom.is_upper_bound() => {
                        Some((Window::of(atom, simulator).latest, expr))
                    }
                    _ => None,
                });
                bounds.min().map(|(latest, expr)| {
                    let (text, rest) =
                        (quoted(simulator, expr), fraction((latest + 1) / 2, simulator.clocks.denominator));
                    let allows = match latest {
                        0 => "no more time".to_owned(),
                        _ if latest % 2 == 1 => format!("less than {rest} more"),
                        _ => format!("{rest} more"),
                    };
                    (latest, format!("has the invariant {text}, which allows {allows}"))
                })
            }
        };
        deadlines.extend(deadline.map(|(latest, why)| (latest, process, why)));
    }
    deadlines.extend(simulator.urgent_sender()?.map(|(process, channel)| {
        let channel = &simulator.network.channels[channel as usize].name;
        (0, process, format!("offers to send on the urgent channel {channel}"))
    }));
    Ok(deadlines)
}

fn quoted(simulator: &Simulator, expr: Expr) -> String {
    format!("`{}`", expression(simulator.network, expr))
}

fn offers(simulator: &mut Simulator, allowed: Window) -> Result<Vec<Offer>, Stop> {
    let mut offers = Vec::new();
    for (process, index, edge) in simulator.exits() {
        let window = simulator.conjuncts(edge.guard)?.into_iter().try_fold(allowed, |window, conjunct| {
            let (expr, flaw) = match conjunct {
                Conjunct::False(expr) => (expr, "is false"),
                Conjunct::Faulty(expr) => (expr, "is a run-time error"),
                Conjunct::Clocks(expr, atom) => {
                    let own = Window::of(atom, simulator);
                    match (window.meet(own), allowed.meet(own)) {
                        (Some(window), _) => return Ok(window),
                        (None, Some(_)) => (expr, "does not hold together with the rest of the guard"),
                        _ if own.latest < 0 => (expr, "is false, and waiting does not help"),
                        _ => (expr, "would hold only after time has stopped"),
                    }
                }
            };
            Err(format!("{} {flaw}", quoted(simulator, expr)))
        });
        let source = &simulator.network.processes[process as usize].locations[edge.source as usize];
        let is_committed = source.kind == LocationKind::Committed;
        offers.push(Offer { process, edge: index, is_committed, sync: simulator.channel(edge)?, window });
    }
    Ok(offers)
}

/// Why no step with this edge can be taken. For a broadcast, only one choice of receivers is tried.
fn obstacle(simulator: &mut Simulator, offer: &Offer, offers: &[Offer]) -> Result<Option<String>, Stop> {
    if let Err(why) = &offer.window {
        return Ok(Some(why.clone()));
    }
    let Some((direction, channel)) = offer.sync else { return refusal(simulator, &[offer]) };
    let channel = &simulator.network.channels[channel as usize];
    let partners = offers.iter().filter(|other| offer.meets(other).is_some());
    let broadcast = |sender| {
        let is_other = |other: &&Offer| direction == Direction::Send || other.process != offer.process;
        let others = offers.iter().filter(|other| Offer::meets(sender, other).is_some()).filter(is_other);
        let receivers = others.chain((direction == Direction::Receive).then_some(offer));
        let receivers = receivers.unique_by(|other| other.process).sorted_by_key(|other| other.process);
        [sender].into_iter().chain(receivers).collect_vec()
    };
    let steps = match (direction, channel.broadcast) {
        (Direction::Send, true) => vec![broadcast(offer)],
        (Direction::Receive, true) => partners.map(broadcast).collect(),
        (Direction::Send, false) => partners.map(|receiver| vec![offer, receiver]).collect(),
        (Direction::Receive, false) => partners.map(|sender| vec![sender, offer]).collect(),
    };
    let mut first = None;
    for step in steps {
        let Some(refusal) = refusal(simulator, &step)? else { return Ok(None) };
        first.get_or_insert(refusal);
    }
    let verb = if direction == Direction::Send { "receive" } else { "send" };
    Ok(first.or_else(|| Some(format!("nobody can {verb} on {}", channel.name))))
}

/// Why edges that can synchronise still make no step: a committed process, a fault or an invariant.
fn refusal(simulator: &mut Simulator, step: &[&Offer]) -> Result<Option<String>, Stop> {
    let committed =
        simulator.current_locations().into_iter().find(|place| place.2.kind == LocationKind::Committed);
    if let Some((process, ..)) = committed.filter(|_| !step.iter().any(|offer| offer.is_committed)) {
        let name = &simulator.network.processes[process as usize].name;
        return Ok(Some(format!("{name} is committed, and must move first")));
    }
    let mut windows = step.iter().filter_map(|offer| offer.window.as_ref().ok());
    let Some(window) = windows.try_fold(Window::ALWAYS, |all, &own| all.meet(own)) else { return Ok(None) };
    let refusal = match simulator.attempt(&step.iter().map(|it| (it.process, it.edge)).collect_vec())? {
        true => broken_invariant(simulator, window)?,
        false => Some("its update is a run-time error".to_owned()),
    };
    simulator.state.undo();
    Ok(refusal)
}

/// The invariant that an attempted step breaks, wherever in the window it is taken.
fn broken_invariant(simulator: &mut Simulator, mut window: Window) -> Result<Option<String>, Stop> {
    for (process, _, location) in simulator.current_locations() {
        for conjunct in simulator.conjuncts(location.invariant)? {
            let (Conjunct::False(expr) | Conjunct::Faulty(expr) | Conjunct::Clocks(expr, _)) = conjunct;
            if let Conjunct::Clocks(_, atom) = conjunct
                && let Some(left) = window.meet(Window::of(atom.before(&simulator.state.resets), simulator))
            {
                window = left;
                continue;
            }
            let (text, name) = (quoted(simulator, expr), &simulator.network.processes[process as usize].name);
            return Ok(Some(format!("it would break the invariant {text} of {name}.{}", location.name)));
        }
    }
    Ok(None)
}

//! Explains the last state of a run that deadlocks, stops or waits: which processes bound the delay there,
//! and why each edge is disabled.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use ttsb_check::format::{Direction, Expr, LocationKind};

use super::notation::{expression, fraction};
use super::simulator::{Conjunct, Simulator};
use super::step::Move;
use crate::budget::Stop;
use crate::zone::Atom;

/// The work of comparing one edge with another.
const OFFER_WORK: u64 = 20;

/// After so much work, only one step with each further edge is tried. Those of a broadcast multiply with its
/// receivers' choices.
const MOST_WORK: u64 = 200_000_000;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Standstill {
    /// The processes with the earliest deadline; none if time can pass for ever.
    pub holders: Vec<Holder>,
    /// Each edge out of a current location, those of the holders first.
    pub exits: Vec<Exit>,
    /// Each process whose location has no edge out of it, with that location.
    #[serde(skip)]
    pub dead_ends: Vec<(String, String)>,
    /// Whether it is certain that no step can be taken, now or after a delay, not even a faulty one.
    #[serde(skip)]
    pub is_deadlock: bool,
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
    /// Whether its own guard holds, now or after a delay.
    #[serde(skip)]
    pub is_offered: bool,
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
        match (simulator.clocks.runs(atom.left), simulator.clocks.runs(atom.right)) {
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

/// Why an edge makes no step.
struct Obstacle {
    why: String,
    /// False if it may make one after all: one with a run-time error, or one that was not tried.
    is_certain: bool,
}

impl From<String> for Obstacle {
    fn from(why: String) -> Self {
        Self { why, is_certain: true }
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
    /// The run-time error of its guard or its channel, which counts only if the offer makes a step.
    fault: Option<String>,
}

impl Offer {
    /// When it can synchronise with another offer on its channel.
    fn meets(&self, other: &Self) -> Option<Window> {
        let (mine, theirs) = (self.window.as_ref().ok()?, other.window.as_ref().ok()?);
        mine.meet(*theirs).filter(|_| self.is_counterpart(other))
    }

    /// Whether another offer on its channel has the other direction, and is of another process.
    fn is_counterpart(&self, other: &Self) -> bool {
        self.sync != other.sync && self.process != other.process
    }
}

/// The offers that may make a step, the sender's first, and when all their guards hold.
type Candidate<'o> = (Vec<&'o Offer>, Window);

impl Standstill {
    pub(super) fn at(simulator: &mut Simulator) -> Result<Self, Stop> {
        let deadlines = deadlines(simulator)?;
        let latest = deadlines.iter().map(|&(latest, ..)| latest).min().unwrap_or(i128::MAX);
        let holders = deadlines.into_iter().filter(|deadline| deadline.0 == latest).collect_vec();
        let offers = offers(simulator, Window { earliest: 0, latest })?;
        let mut by_channel = FxHashMap::<_, Vec<_>>::default();
        for offer in offers.iter().filter(|offer| offer.window.is_ok()) {
            by_channel.entry(offer.sync.map(|sync| sync.1)).or_default().push(offer);
        }
        let holds_time = |process: u32| holders.iter().any(|holder| holder.1 == process);
        let (mut exits, mut is_deadlock) = (Vec::new(), true);
        let enough = simulator.state.meter.reading() + MOST_WORK;
        for offer in offers.iter().sorted_by_key(|offer| !holds_time(offer.process)) {
            let rivals = offer.sync.and_then(|(_, channel)| by_channel.get(&Some(channel)));
            let obstacle = obstacle(simulator, offer, rivals.map_or(&[], Vec::as_slice), enough)?;
            is_deadlock &= obstacle.as_ref().is_some_and(|obstacle| obstacle.is_certain);
            let edge = Move::along(simulator.network, offer.process, offer.edge);
            exits.push(Exit {
                edge,
                disabled: obstacle.map(|obstacle| obstacle.why),
                is_offered: offer.window.is_ok(),
            });
        }
        let places = simulator.current_locations();
        let name = |process: u32| simulator.network.processes[process as usize].name.clone();
        let holders = holders.into_iter().filter_map(|(_, process, why)| {
            let location = places.iter().find(|place| place.0 == process)?.2.name.clone();
            Some(Holder { process: name(process), location, why })
        });
        let movers = FxHashSet::from_iter(offers.iter().map(|offer| offer.process));
        let dead_ends = places.iter().filter(|place| !movers.contains(&place.0));
        let dead_ends = dead_ends.map(|&(process, _, at)| (name(process), at.name.clone())).collect();
        Ok(Self { holders: holders.collect(), exits, dead_ends, is_deadlock })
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
                    Conjunct::Clocks(expr, atom)
                        if simulator.clocks.runs(atom.left) && !simulator.clocks.runs(atom.right) =>
                    {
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
        let mut fault = None;
        let window = simulator.conjuncts(edge.guard)?.into_iter().try_fold(allowed, |window, conjunct| {
            let (expr, flaw) = match conjunct {
                Conjunct::False(expr) => (expr, "is false"),
                Conjunct::Faulty(expr) => {
                    fault = Some(format!("{} is a run-time error", quoted(simulator, expr)));
                    return Ok(window);
                }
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
        let sync = simulator.channel(edge)?;
        // An offer whose channel faults counts as one without a channel, from a committed location.
        let has_faulty_channel = edge.sync.is_some() && sync.is_none();
        let is_committed = source.kind == LocationKind::Committed || has_faulty_channel;
        let fault =
            fault.or_else(|| has_faulty_channel.then(|| "its channel is a run-time error".to_owned()));
        offers.push(Offer { process, edge: index, is_committed, sync, window, fault });
    }
    Ok(offers)
}

/// Why no step with this edge can be taken. `others` are the offers on its channel. It gives up
/// once the meter reads `enough`.
fn obstacle(
    simulator: &mut Simulator,
    offer: &Offer,
    others: &[&Offer],
    enough: u64,
) -> Result<Option<Obstacle>, Stop> {
    let window = match &offer.window {
        Ok(window) => *window,
        Err(why) => return Ok(Some(why.clone().into())),
    };
    let Some((direction, channel)) = offer.sync else { return refusal(simulator, (vec![offer], window)) };
    let channel = &simulator.network.channels[channel as usize];
    let partners = others.iter().filter_map(|&other| Some((other, offer.meets(other)?)));
    let steps: Box<dyn Iterator<Item = Candidate>> = match (direction, channel.broadcast) {
        (Direction::Send, true) => Box::new(broadcasts(offer, None, window, others)),
        (Direction::Receive, true) => {
            Box::new(partners.flat_map(|(sender, both)| broadcasts(sender, Some(offer), both, others)))
        }
        (Direction::Send, false) => Box::new(partners.map(|(receiver, both)| (vec![offer, receiver], both))),
        (Direction::Receive, false) => Box::new(partners.map(|(sender, both)| (vec![sender, offer], both))),
    };
    simulator.state.meter.charge(OFFER_WORK * others.len() as u64)?;
    // A committed process that has no offer on the channel refuses every step alike.
    let are_all_refused = committed(simulator).is_some() && !others.iter().any(|other| other.is_committed);
    let mut found: Option<Obstacle> = None;
    for step in steps.take(if are_all_refused { 1 } else { usize::MAX }) {
        if let Some(Obstacle { why, .. }) =
            found.as_ref().filter(|_| simulator.state.meter.reading() >= enough)
        {
            return Ok(Some(Obstacle {
                why: format!("in the steps that were tried, {why}"),
                is_certain: false,
            }));
        }
        simulator.state.meter.charge(OFFER_WORK * (others.len() + simulator.processes.len()) as u64)?;
        let Some(refusal) = refusal(simulator, step)? else { return Ok(None) };
        let is_certain = refusal.is_certain;
        found.get_or_insert(refusal).is_certain &= is_certain;
    }
    let verb = if direction == Direction::Send { "receive" } else { "send" };
    let lacks_partner = || match others.iter().find(|other| offer.is_counterpart(other)) {
        Some(other) => {
            let name = &simulator.network.processes[other.process as usize].name;
            format!("{name} can {verb} on {}, but never while this guard holds", channel.name)
        }
        None => format!("nobody can {verb} on {}", channel.name),
    };
    Ok(Some(found.unwrap_or_else(|| lacks_partner().into())))
}

/// The first process in a committed location.
fn committed(simulator: &Simulator) -> Option<u32> {
    let mut places = simulator.current_locations().into_iter();
    places.find(|place| place.2.kind == LocationKind::Committed).map(|place| place.0)
}

/// Each way to receive the sender's broadcast within the window. `chosen` is one offer that must take part.
fn broadcasts<'o>(
    sender: &'o Offer,
    chosen: Option<&'o Offer>,
    window: Window,
    others: &[&'o Offer],
) -> impl Iterator<Item = Candidate<'o>> + use<'o> {
    let is_allowed = |other: &Offer| {
        chosen.is_none_or(|chosen| chosen.process != other.process || chosen.edge == other.edge)
    };
    let receivers = others.iter().filter(|other| is_allowed(other));
    let receivers =
        receivers.filter_map(|&other| Some((other, sender.meets(other)?.meet(window)?))).collect_vec();
    // Between two of these instants, no receiver's guard changes.
    let changes = receivers.iter().flat_map(|(_, own)| [own.earliest - 1, own.latest]);
    let ends = changes.chain([window.earliest - 1, window.latest]).sorted().dedup();
    ends.tuple_windows().flat_map(move |(before, latest)| {
        let part = Window { earliest: before + 1, latest };
        let ready = receivers.iter().filter(|(_, own)| own.meet(part).is_some()).map(|&(offer, _)| offer);
        let choices = ready.chunk_by(|offer| offer.process);
        let choices = choices.into_iter().map(|(_, offers)| offers.collect_vec());
        [vec![sender]].into_iter().chain(choices).multi_cartesian_product().map(move |step| (step, part))
    })
}

/// Why edges that can synchronise still make no step: a committed process, a fault or an invariant.
fn refusal(simulator: &mut Simulator, (step, window): Candidate) -> Result<Option<Obstacle>, Stop> {
    if let Some(process) = committed(simulator).filter(|_| !step.iter().any(|offer| offer.is_committed)) {
        let name = &simulator.network.processes[process as usize].name;
        return Ok(Some(format!("{name} is committed, and must move first").into()));
    }
    if let Some(why) = step.iter().find_map(|offer| offer.fault.clone()) {
        return Ok(Some(Obstacle { why, is_certain: false }));
    }
    let refusal = match simulator.attempt(&step.iter().map(|it| (it.process, it.edge)).collect_vec())? {
        true => broken_invariant(simulator, window)?,
        false => Some(Obstacle { why: "its update is a run-time error".to_owned(), is_certain: false }),
    };
    simulator.state.undo();
    Ok(refusal)
}

/// The invariant that an attempted step breaks, wherever in the window it is taken.
fn broken_invariant(simulator: &mut Simulator, mut window: Window) -> Result<Option<Obstacle>, Stop> {
    let mut fault = None;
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
            let why = format!("it would break the invariant {text} of {name}.{}", location.name);
            match conjunct {
                Conjunct::Faulty(_) => fault = Some(Obstacle { why, is_certain: false }),
                _ => return Ok(Some(why.into())),
            }
        }
    }
    Ok(fault)
}

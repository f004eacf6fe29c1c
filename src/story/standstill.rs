//! Why nothing more need happen in a state: who ends time there, and what keeps each edge from being taken.

use itertools::Itertools;
use serde::Serialize;
use ttsb_check::format::{Direction, Expr, LocationKind};

use super::notation::expression;
use super::{Conjunct, Move, Replay, fraction};
use crate::zone::Atom;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Standstill {
    /// Those who end time soonest; none if it can pass for ever.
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
    fn of(atom: Atom, replay: &Replay) -> Self {
        let slack = replay.slack(atom);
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
    pub(super) fn at(replay: &mut Replay) -> Self {
        let deadlines = deadlines(replay);
        let latest = deadlines.iter().map(|&(latest, ..)| latest).min().unwrap_or(i128::MAX);
        let holders = deadlines.into_iter().filter(|deadline| deadline.0 == latest).collect_vec();
        let offers = offers(replay, Window { earliest: 0, latest });
        let holds_time = |process: u32| holders.iter().any(|holder| holder.1 == process);
        let exits = offers.iter().sorted_by_key(|offer| !holds_time(offer.process)).map(|offer| Exit {
            edge: Move::along(replay.network, offer.process, offer.edge),
            disabled: obstacle(replay, offer, &offers),
        });
        let exits = exits.collect();
        let places = replay.places();
        let holders = holders.into_iter().filter_map(|(_, process, why)| {
            let location = places.iter().find(|place| place.0 == process)?.2.name.clone();
            Some(Holder { process: replay.network.processes[process as usize].name.clone(), location, why })
        });
        Self { holders: holders.collect(), exits }
    }

    pub(super) fn moves(&mut self) -> impl Iterator<Item = &mut Move> {
        self.exits.iter_mut().map(|exit| &mut exit.edge)
    }
}

/// For each process that limits the delay: to what, and how.
fn deadlines(replay: &mut Replay) -> Vec<(i128, u32, String)> {
    let mut deadlines = Vec::new();
    for (process, _, location) in replay.places() {
        let deadline = match location.kind {
            LocationKind::Committed => Some((0, "is committed".to_owned())),
            LocationKind::Urgent => Some((0, "is urgent".to_owned())),
            LocationKind::Ordinary => {
                let bounds = replay.conjuncts(location.invariant).into_iter().filter_map(|it| match it {
                    Conjunct::Clocks(expr, atom) if atom.is_upper_bound() => {
                        Some((Window::of(atom, replay).latest, expr))
                    }
                    _ => None,
                });
                bounds.min().map(|(latest, expr)| {
                    let (text, rest) = (quoted(replay, expr), fraction((latest + 1) / 2, replay.denominator));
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
    deadlines.extend(replay.urgent_sender().map(|(process, channel)| {
        let channel = &replay.network.channels[channel as usize].name;
        (0, process, format!("offers to send on the urgent channel {channel}"))
    }));
    deadlines
}

fn quoted(replay: &Replay, expr: Expr) -> String {
    format!("`{}`", expression(replay.network, expr))
}

fn offers(replay: &mut Replay, allowed: Window) -> Vec<Offer> {
    let mut offers = Vec::new();
    for (process, index, edge) in replay.exits() {
        let window = replay.conjuncts(edge.guard).into_iter().try_fold(allowed, |window, conjunct| {
            let (expr, flaw) = match conjunct {
                Conjunct::False(expr) => (expr, "is false"),
                Conjunct::Faulty(expr) => (expr, "is a run-time error"),
                Conjunct::Clocks(expr, atom) => {
                    let own = Window::of(atom, replay);
                    match (window.meet(own), allowed.meet(own)) {
                        (Some(window), _) => return Ok(window),
                        (None, Some(_)) => (expr, "does not hold together with the rest of the guard"),
                        _ if own.latest < 0 => (expr, "is false, and waiting does not help"),
                        _ => (expr, "would hold only after time has stopped"),
                    }
                }
            };
            Err(format!("{} {flaw}", quoted(replay, expr)))
        });
        let source = &replay.network.processes[process as usize].locations[edge.source as usize];
        let is_committed = source.kind == LocationKind::Committed;
        offers.push(Offer { process, edge: index, is_committed, sync: replay.channel(edge), window });
    }
    offers
}

/// Why no step with this offer can be taken. Of a broadcast, one choice of receivers is tried.
fn obstacle(replay: &mut Replay, offer: &Offer, offers: &[Offer]) -> Option<String> {
    if let Err(why) = &offer.window {
        return Some(why.clone());
    }
    let Some((direction, channel)) = offer.sync else { return refusal(replay, &[offer]) };
    let channel = &replay.network.channels[channel as usize];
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
    let refusals = steps.iter().map(|step| refusal(replay, step)).collect::<Option<Vec<_>>>()?;
    let verb = if direction == Direction::Send { "receive" } else { "send" };
    Some(refusals.into_iter().next().unwrap_or_else(|| format!("nobody can {verb} on {}", channel.name)))
}

/// Why offers that fit together make no step.
fn refusal(replay: &mut Replay, step: &[&Offer]) -> Option<String> {
    let network = replay.network;
    let name = |process: u32| &network.processes[process as usize].name;
    let committed = replay.places().into_iter().find(|place| place.2.kind == LocationKind::Committed);
    if let Some((process, ..)) = committed.filter(|_| !step.iter().any(|offer| offer.is_committed)) {
        return Some(format!("{} is committed, and must move first", name(process)));
    }
    let mut windows = step.iter().filter_map(|offer| offer.window.as_ref().ok());
    let mut window = windows.try_fold(Window::ALWAYS, |all, &own| all.meet(own))?;
    let refusal = if replay.attempt(&step.iter().map(|offer| (offer.process, offer.edge)).collect_vec()) {
        replay.places().into_iter().find_map(|(process, _, location)| {
            let broken = replay.conjuncts(location.invariant).into_iter().find_map(|it| match it {
                Conjunct::False(expr) | Conjunct::Faulty(expr) => Some(expr),
                Conjunct::Clocks(expr, atom) => {
                    let left = window.meet(Window::of(atom.before(&replay.state.resets), replay));
                    window = left.unwrap_or(window);
                    left.is_none().then_some(expr)
                }
            })?;
            let text = quoted(replay, broken);
            Some(format!("it would break the invariant {text} of {}.{}", name(process), location.name))
        })
    } else {
        Some("its update is a run-time error".to_owned())
    };
    replay.state.undo();
    refusal
}

//! Explains a counterexample: the step or delay that the abstraction cannot answer, and the guard or
//! invariant that prevents it.

use itertools::Itertools;
use ttsb_check::format::{Direction, Edge, LocationKind};

use super::product::{ABSTRACTION, Challenge, GROUP, Move, Product};
use crate::budget::Stop;
use crate::network::{Footprint, Label};
use crate::semantics::{Action, ActiveZone, Machine, SitedFault};
use crate::trace::{self, fraction};
use crate::zone::{Atom, Schedule, Zone};

/// The challenge at the end of a play, which the abstraction cannot answer.
pub(super) enum Failure {
    Committed,
    /// With the constraint of its invariant that would be broken, unless it allows no delay at all.
    Delay(Option<Atom>),
    Challenge(Challenge),
}

/// The last state of a play.
pub(super) struct FinalState<'s, 'a> {
    pub product: &'s mut Product<'a>,
    pub pair: &'s [i32],
    /// The permutation that maps the state, in the model's own names, onto `pair`.
    pub sorting: &'s [u32],
    pub schedule: &'s Schedule,
}

/// The model's own names for the parts of a representative, which `sorting` has permuted.
impl<'a> Product<'a> {
    pub fn moves(&self, side: usize, edges: &[(u32, u32)], sorting: &[u32]) -> Vec<trace::Move> {
        let machine = &self.machines[side];
        let describe = |&(position, edge): &(u32, u32)| {
            let process = self.sorter.original_process(sorting, machine.processes[position as usize]);
            let edge = machine.edge(position, edge);
            trace::Move::new(machine.analysed.network, process, edge.source, edge.target)
        };
        edges.iter().map(describe).collect()
    }

    pub fn channel_name(&self, channel: u32, sorting: &[u32]) -> &'a str {
        &self.machines[GROUP].analysed.network.channels
            [self.sorter.original_channel(sorting, channel) as usize]
            .name
    }

    pub fn clock_name(&self, clock: u32, sorting: &[u32]) -> String {
        let Machine { analysed, clocks, .. } = &self.machines[GROUP];
        let names = &analysed.network.clocks;
        let certified = clocks.certified
            [self.sorter.sources(sorting, self.dimension())[clock as usize] as usize]
            as usize;
        match certified.checked_sub(names.len()) {
            None => names[certified].clone(),
            Some(own) if clocks.certified.contains(&(own as u32)) => {
                format!("{} of the abstraction", names[own])
            }
            Some(own) => names[own].clone(),
        }
    }
}

fn quoted(label: Option<&Label>) -> String {
    label.map_or(String::new(), |label| format!(" `{}`", label.text))
}

impl<'a> FinalState<'_, 'a> {
    fn abstraction(&self) -> &'a Machine<'a> {
        &self.product.machines[ABSTRACTION]
    }

    pub fn locations(&self) -> Vec<(String, String)> {
        let pair = self.product.sorter.original_cells(self.sorting, self.pair);
        let sides = self.product.machines.iter().zip(self.product.halves(&pair));
        sides
            .flat_map(|(side, cells)| {
                trace::locations(side.analysed.network, &side.processes, &cells[side.first_location()..])
            })
            .collect()
    }

    pub fn clocks(&self) -> Vec<(String, String)> {
        let value = |clock| fraction(self.schedule.clock(clock), self.schedule.denominator);
        (1..self.product.dimension() as u32)
            .map(|clock| (self.product.clock_name(clock, self.sorting), value(clock)))
            .sorted()
            .collect()
    }

    /// The abstraction's processes, each with its position in the list and its location.
    fn current(&self) -> Vec<(u32, u32, u32)> {
        let locations = &self.product.halves(self.pair)[ABSTRACTION][self.abstraction().first_location()..];
        itertools::izip!(0.., &self.abstraction().processes, locations)
            .map(|(position, &process, &at)| (position, process, at as u32))
            .collect()
    }

    fn location_of_kind(&self, kind: LocationKind) -> Option<String> {
        let analysed = self.abstraction().analysed;
        let is_of_kind = |&(_, process, at): &(u32, u32, u32)| {
            analysed.network.processes[process as usize].locations[at as usize].kind == kind
        };
        self.current()
            .into_iter()
            .find(is_of_kind)
            .map(|(_, process, at)| analysed.describe_location(process, at))
    }

    pub fn explain(&mut self, failure: &Failure, zone: &Zone) -> Result<String, Stop> {
        self.product.enter(self.pair)?;
        Ok(match failure {
            Failure::Committed => {
                let location = self.location_of_kind(LocationKind::Committed).unwrap_or_default();
                format!("the abstraction is committed, in {location}, and the group is not")
            }
            Failure::Delay(None) if self.product.steppers[ABSTRACTION].may_delay()? => self.urgent_offer()?,
            Failure::Delay(None) => {
                let stop = self
                    .location_of_kind(LocationKind::Committed)
                    .or(self.location_of_kind(LocationKind::Urgent));
                format!(
                    "the group can let time pass, and the abstraction cannot: {} stops it",
                    stop.unwrap_or("an urgent channel".into())
                )
            }
            Failure::Delay(Some(atom)) => format!(
                "the group can let this much time pass, and the abstraction cannot: {}",
                self.expired(*atom)?
            ),
            Failure::Challenge(challenge) => self.unanswered(challenge, zone)?,
        })
    }

    fn urgent_offer(&mut self) -> Result<String, Stop> {
        let Some(((direction, channel), (position, edge))) = self.product.unmatched_urgent_offer()? else {
            return Ok(String::new());
        };
        let verb = if direction == Direction::Send { "send" } else { "receive" };
        let (name, machine) = (self.product.channel_name(channel, self.sorting), self.abstraction());
        let edge = machine.analysed.describe_edge(machine.processes[position as usize], edge);
        Ok(format!(
            "the group can let time pass, and does not offer to {verb} on the urgent channel `{name}`; the abstraction does, by {edge}, so a partner would stop time"
        ))
    }

    fn expired(&mut self, atom: Atom) -> Result<String, Stop> {
        let analysed = self.abstraction().analysed;
        for (position, process, at) in self.current() {
            let mut atoms = Vec::new();
            if self.product.steppers[ABSTRACTION].invariant(position, &mut atoms)?.is_ok()
                && atoms.contains(&atom)
            {
                let origin = &analysed.origins.processes[process as usize].locations[at as usize];
                let (invariant, location) =
                    (quoted(origin.invariant.as_ref()), analysed.describe_location(process, at));
                return Ok(format!("the invariant{invariant} of {location} has run out"));
            }
        }
        Ok(String::new())
    }

    fn unanswered(&mut self, challenge: &Challenge, zone: &Zone) -> Result<String, Stop> {
        let Move::Step { action, committed, ref edges, ref fault, .. } = challenge.made else {
            unreachable!("the environment's own moves always have an answer");
        };
        if let Some(fault) = fault {
            return Ok(self.fault(fault));
        }
        let name = |channel| self.product.channel_name(channel, self.sorting);
        let verb = match action {
            Action::Tau => "change what is shared in an internal step".to_owned(),
            Action::Send(channel) => format!("send on `{}`", name(channel)),
            Action::Receive(channel) => format!("receive on `{}`", name(channel)),
        };
        let moves = if edges.is_empty() {
            "without listening".to_owned()
        } else {
            self.product.moves(GROUP, edges, self.sorting).iter().join(", ")
        };
        let mut text = format!("the group can {verb} ({moves}), and the abstraction has no answer");
        self.product.steppers[ABSTRACTION].enumerate(&mut ActiveZone::new(zone.clone()))?;
        let analysed = self.abstraction().analysed;
        let mut reasons = Vec::new();
        for (position, process, at) in self.current() {
            for (index, edge) in (0..).zip(&analysed.network.processes[process as usize].edges) {
                if edge.source == at && self.may_perform(edge, action)? {
                    let why = self.why_no_answer(position, index, committed)?;
                    reasons.push(format!("\n  {}: {why}", analysed.describe_edge(process, index)));
                }
            }
        }
        if reasons.is_empty() {
            let locations =
                self.current().into_iter().map(|(_, process, at)| analysed.describe_location(process, at));
            text += &format!(": no such edge leaves {}", locations.format(" or "));
        }
        Ok(text + &reasons.into_iter().unique().join(""))
    }

    fn fault(&self, fault: &SitedFault) -> String {
        let machine = &self.product.machines[GROUP];
        let process = self
            .product
            .sorter
            .original_process(self.sorting, machine.processes[fault.site.position() as usize]);
        format!("the group can reach a run-time error: {}", fault.describe(machine.analysed, process))
    }

    fn may_perform(&mut self, edge: &Edge, action: Action) -> Result<bool, Stop> {
        let (channel, wanted) = match (edge.sync, action) {
            (Some((Direction::Send, channel)), Action::Send(wanted))
            | (Some((Direction::Receive, channel)), Action::Receive(wanted)) => (channel, wanted),
            (sync, action) => return Ok(sync.is_none() && action == Action::Tau),
        };
        Ok(match self.product.steppers[ABSTRACTION].state.value(channel)? {
            Ok(computed) => computed as u32 == wanted,
            Err(_) => Footprint::channels(self.abstraction().analysed.network, channel).contains(&wanted),
        })
    }

    /// Why an edge of the abstraction gives no answer.
    fn why_no_answer(&mut self, position: u32, index: u32, committed: bool) -> Result<String, Stop> {
        let (machine, stepper) = (self.abstraction(), &mut self.product.steppers[ABSTRACTION]);
        let (edge, origin) = (
            machine.edge(position, index),
            &machine.analysed.origins.processes[machine.processes[position as usize] as usize],
        );
        let hold = |atoms: &[Atom]| atoms.iter().all(|&atom| self.schedule.satisfies(atom));
        let mut guard = Vec::new();
        if machine.constraints(&mut stepper.state, edge.guard, &mut guard)? != Ok(true) || !hold(&guard) {
            return Ok(format!("its guard{} is false", quoted(origin.edges[index as usize].guard.as_ref())));
        }
        let steps = &stepper.steps;
        let is_taken = |step: &&_| steps.edges(step).contains(&(position, index)) && hold(steps.atoms(step));
        Ok(match steps.list.iter().find(is_taken) {
            None if committed || !machine.is_committed(&stepper.state.cells) => {
                format!(
                    "the invariant{} would not hold after it",
                    quoted(origin.locations[edge.target as usize].invariant.as_ref())
                )
            }
            None => "it must wait for a committed location to be left".to_owned(),
            Some(step) => match &step.fault {
                Some(fault) => format!("it is a run-time error: {}", fault.fault),
                None if step.committed != committed => {
                    let (is, is_not) = if committed {
                        ("the group's step", "this one")
                    } else {
                        ("this step", "the group's")
                    };
                    format!("{is} leaves a committed location and {is_not} does not")
                }
                None => "it leaves a shared variable or clock with another value".to_owned(),
            },
        })
    }
}

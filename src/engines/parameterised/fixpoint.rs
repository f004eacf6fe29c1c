//! The least set of views that is closed under the delays and steps of some instances.

use itertools::Itertools;
use ttsb_check::format::{self, Direction, Node};

use super::answers::{Reply, Strategy};
use super::instance::Instance;
use super::layout::{Layout, Local};
use super::states::{changed_states, zone_of};
use super::subject::Subject;
use super::table::{Stamp, Table};
use super::tallies::Sample;
use crate::budget::{Meter, Stop};
use crate::engines::simulation::{ABSTRACTION, Answer, Challenge, GROUP, Move, Product, unmatched_delays};
use crate::semantics::{Action, ActiveZone, ClockBounds, Observation, Precision, violation};
use crate::zone::{NO_BOUND, Zone, subtract};

/// The work of adding one view, besides that on its zone.
const VIEW_WORK: u64 = 600;

/// Why some views prove nothing. All but a stop may be the fault of the abstraction.
#[derive(Debug)]
pub(super) enum Failure {
    Goal,
    RunTimeError,
    /// The abstraction cannot follow the group.
    Unanswered,
    /// A counter, and the states before and after the step that breaks its tie.
    Untied(u32, Vec<Sample>),
    Stopped(Stop),
}

impl From<Stop> for Failure {
    fn from(limit: Stop) -> Self {
        Self::Stopped(limit)
    }
}

/// What is needed to take the steps of one instance. An invariant is treated as a simulation by no processes.
pub(super) struct Semantics<'a> {
    pub instance: &'a Instance,
    pub product: Product<'a>,
    bounds: [ClockBounds; 2],
}

impl<'a> Semantics<'a> {
    pub fn new(instance: &'a Instance, product: Product<'a>) -> Self {
        let [group, abstraction] = product.machines;
        let mut bounds = [(group, &instance.goals[..]), (abstraction, &[])].map(|(machine, goals)| {
            ClockBounds::new(machine, &Observation::everywhere(goals), Precision::Bisimulation)
        });
        // A clock that several processes use may be needed by a member that a smaller instance lacks.
        let users = |clock| {
            let using = instance
                .listed
                .iter()
                .filter(|it| group.analysed.footprints[it.process as usize].touches.clocks.contains(clock));
            using.map(|it| it.member).collect_vec()
        };
        for (clock, &place) in group.clocks.numbers.iter().enumerate().filter(|(_, place)| **place != 0) {
            let is_shared = !instance.clocks.is_of_member(clock as u32);
            if users(clock).len() > 1 || (is_shared && users(clock).iter().any(Option::is_some)) {
                bounds[GROUP].raise_everywhere(place, (0, 0));
            }
        }
        Self { instance, product, bounds }
    }

    /// The part of a zone that satisfies the invariants of a state, unless it is empty.
    fn within_invariants(&mut self, cells: &[i32], mut zone: Zone) -> Result<Option<Zone>, Failure> {
        let (halves, mut atoms, mut is_faulty) = (self.product.halves(cells), Vec::new(), false);
        for (stepper, cells) in self.product.steppers.iter_mut().zip(halves) {
            stepper.enter(cells);
            for position in 0..stepper.machine.processes.len() as u32 {
                match stepper.invariant(position, &mut atoms)? {
                    Ok(true) => {}
                    Ok(false) => return Ok(None),
                    Err(_) => is_faulty = true,
                }
            }
        }
        match zone.constrain_all(atoms) {
            true if is_faulty => Err(Failure::RunTimeError),
            exists => Ok(exists.then_some(zone)),
        }
    }

    fn free_inactive_clocks(&self, cells: &[i32], zone: &mut Zone) {
        let mut limits = vec![(NO_BOUND, NO_BOUND); zone.dimension()];
        for ((bounds, machine), cells) in
            self.bounds.iter().zip(self.product.machines).zip(self.product.halves(cells))
        {
            bounds.raise_to(&cells[machine.first_location()..], &mut limits);
        }
        let shared = self
            .product
            .interface
            .clocks
            .iter()
            .map(|it| self.product.machines[GROUP].clocks.numbers[it.0 as usize]);
        shared.for_each(|place| limits[place as usize] = (0, 0));
        (1..zone.dimension())
            .filter(|&place| limits[place] == (NO_BOUND, NO_BOUND))
            .for_each(|place| zone.free(place as u32));
    }
}

/// One instance's part in a fixed point.
pub(super) struct Level {
    pub layout: Layout,
    /// For each group of the table, when its states were last expanded.
    expanded: Vec<Stamp>,
    has_started: bool,
}

impl Level {
    pub fn new(layout: Layout) -> Self {
        Self { layout, expanded: Vec::new(), has_started: false }
    }
}

pub(super) struct Fixpoint<'a, 'm> {
    subject: Subject<'a>,
    /// Those of 1, 2, ... members.
    pub tables: Vec<Table>,
    pub strategy: Strategy,
    /// The greatest constant that a clock is compared with.
    ceiling: i64,
    pub expanded: u64,
    meter: Meter<'m>,
}

impl<'a, 'm> Fixpoint<'a, 'm> {
    pub fn new(subject: Subject<'a>, width: usize, strategy: Strategy, meter: Meter<'m>) -> Self {
        let limits = subject.network.nodes.iter().filter_map(|node| match *node {
            Node::Bound { limit, .. } => Some(subject.analysed.intervals.of(limit).magnitude()),
            _ => None,
        });
        let tables = (0..width).map(|_| Table::default()).collect();
        Self { subject, tables, strategy, ceiling: limits.max().unwrap_or(0), expanded: 0, meter }
    }

    /// How many members the views of an instance have.
    fn width(&self, layout: &Layout) -> usize {
        self.tables.len().min(layout.size())
    }

    /// Expands the states of one instance whose views have changed. Returns whether that changed any.
    pub fn pass(&mut self, semantics: &mut Semantics, level: &mut Level) -> Result<bool, Failure> {
        let Level { layout, expanded, has_started } = level;
        let (width, dimension) = (self.width(layout), semantics.product.dimension());
        let start = self.tables[width - 1].now;
        if !std::mem::replace(has_started, true) {
            let cells = layout.initial_cells();
            let zone =
                semantics.within_invariants(cells, Zone::origin(dimension))?.ok_or(Failure::RunTimeError)?;
            self.add(semantics, layout, None, cells, zone)?;
        }
        let everything = Zone::origin(1).spread(&vec![0; dimension]);
        for index in 0.. {
            let table = &self.tables[width - 1];
            let Some(group) = table.groups.get(index) else { break };
            self.meter.charge(2)?;
            expanded.resize(table.groups.len(), 0);
            if group.changed <= expanded[index] {
                continue;
            }
            let since = std::mem::replace(&mut expanded[index], table.now);
            for locals in changed_states(group, layout, width, since, &mut self.meter)? {
                let group = &self.tables[width - 1].groups[index];
                let (shared, cells) = (group.shared.clone(), layout.cells(&group.shared, &locals));
                // A larger instance may have a state in range of which this is a part, so it cannot be passed over.
                let mut variables = semantics.instance.network.variables.iter().zip(&cells);
                if variables.any(|(variable, value)| !(variable.min..=variable.max).contains(value)) {
                    return Err(Failure::RunTimeError);
                }
                if let Some(zone) =
                    zone_of(group, layout, width, &locals, everything.clone(), &mut self.meter)?
                    && let Some(zone) = semantics.within_invariants(&cells, zone)?
                {
                    self.expand(semantics, layout, &Source { shared, locals, cells }, zone)?;
                }
            }
        }
        Ok(self.tables[width - 1].now > start)
    }

    fn expand(
        &mut self,
        semantics: &mut Semantics,
        layout: &Layout,
        source: &Source,
        mut zone: Zone,
    ) -> Result<(), Failure> {
        self.expanded += 1;
        let product = &mut semantics.product;
        let timing = product.enter(&source.cells)?;
        let [group, abstraction] = product.halves(&source.cells);
        if timing.both_may_delay() {
            zone.delay(&timing.invariants.concat());
        }
        let is_stuck = product.machines[ABSTRACTION].is_committed(abstraction)
            && !product.machines[GROUP].is_committed(group);
        if is_stuck || !unmatched_delays(&zone, &timing).is_empty() {
            return Err(Failure::Unanswered);
        }
        match violation(
            &mut product.steppers[GROUP],
            &mut ActiveZone::new(zone.clone()),
            &semantics.instance.goals,
        )? {
            Ok(None) => {}
            Ok(Some(_)) | Err(_) => return Err(Failure::Goal),
        }
        let challenges = product.challenges(&zone)?;
        self.add(semantics, layout, Some(source), &source.cells, zone)?;
        for challenge in &challenges {
            for answer in self.answers(semantics.instance, layout, source, challenge)? {
                if let Some(zone) = challenge.after(answer, &challenge.zone) {
                    self.add(semantics, layout, Some(source), &answer.pair, zone)?;
                }
            }
        }
        Ok(())
    }

    /// The answers to a challenge that the strategy gives. Between them they cover its zone.
    fn answers<'c>(
        &mut self,
        instance: &Instance,
        layout: &Layout,
        source: &Source,
        challenge: &'c Challenge,
    ) -> Result<Vec<&'c Answer>, Failure> {
        let (action, committed, edges, channel) = match challenge.made {
            Move::Step { fault: Some(_), .. } => return Err(Failure::RunTimeError),
            Move::Step { action, committed, ref edges, channel, .. } if self.subject.simulation.is_some() => {
                (action, committed, edges, channel)
            }
            _ => return Ok(challenge.answers.iter().collect()),
        };
        let abstraction = self.subject.abstraction();
        let reply = |answer: &Answer| -> Reply {
            let edges = answer.edges.iter().map(|&(position, edge)| (abstraction[position as usize], edge));
            (action != Action::Tau || !answer.edges.is_empty()).then(|| edges.collect())
        };
        let mut possible = Vec::new();
        for candidate in challenge.answers.iter().map(reply).unique() {
            let mut alike = challenge.answers.iter().filter(|answer| reply(answer) == candidate);
            let rest = alike.try_fold(vec![challenge.zone.clone()], |rest, answer| {
                subtract(rest, &answer.guard, &mut self.meter)
            })?;
            possible.extend(rest.is_empty().then_some(candidate));
        }
        let is_broadcast =
            channel.is_some_and(|channel| instance.network.channels[channel as usize].broadcast);
        let first_receiver = usize::from(!matches!(action, Action::Receive(_)));
        let leads = edges.iter().enumerate().filter_map(|(index, &(position, edge))| {
            let listed = &instance.listed[position as usize];
            let listens = is_broadcast && index >= first_receiver && listed.member.is_some();
            (!listens).then(|| (listed.original, listed.edges[edge as usize]))
        });
        let action = match action {
            Action::Tau => None,
            Action::Send(channel) => Some((Direction::Send, channel)),
            Action::Receive(channel) => Some((Direction::Receive, channel)),
        };
        let key =
            format::Challenge { shared: source.shared.clone(), action, committed, edges: leads.collect() };
        let chosen =
            self.strategy.reply(key, layout.abstraction_start, &possible).ok_or(Failure::Unanswered)?;
        Ok(challenge.answers.iter().filter(|answer| reply(answer) == chosen).collect())
    }

    /// Adds the views of a state, which is the initial one if it has no source.
    fn add(
        &mut self,
        semantics: &Semantics,
        layout: &Layout,
        source: Option<&Source>,
        cells: &[i32],
        mut zone: Zone,
    ) -> Result<(), Failure> {
        let (locals, width) = (layout.locals(cells), self.width(layout));
        if let Some(counter) = layout.untied_counter(cells, &locals) {
            let before = source.map(|source| (source.locals.clone(), source.cells[counter as usize]));
            return Err(Failure::Untied(
                counter,
                before.into_iter().chain([(locals, cells[counter as usize])]).collect(),
            ));
        }
        semantics.free_inactive_clocks(cells, &mut zone);
        let table = &mut self.tables[width - 1];
        let group = table.group(layout.shared(cells, &locals));
        self.meter.charge(VIEW_WORK + zone.work() + 60 * locals.len() as u64)?;
        for members in representative_lists(source.map_or(&locals, |source| &source.locals), width) {
            let cells = members.iter().map(|&member| &locals[member]).collect_vec();
            self.meter.charge(VIEW_WORK)?;
            if cells.is_sorted() {
                table.include(group, &cells, zone.spread(&layout.places(&members)), self.ceiling);
            }
        }
        Ok(())
    }
}

/// A state that is being expanded.
struct Source {
    shared: Vec<i32>,
    locals: Vec<Local>,
    cells: Vec<i32>,
}

/// The lists of `width` members that take equal members in their order. Every other list is the image of one of these
/// under an exchange that keeps the state, and so under one that permutes its steps.
fn representative_lists(locals: &[Local], width: usize) -> Vec<Vec<usize>> {
    (0..width).fold(vec![Vec::new()], |lists, _| {
        let longer = lists.iter().flat_map(|list| {
            let unused = (0..locals.len()).filter(|member| !list.contains(member));
            unused.unique_by(|&member| &locals[member]).map(|member| [&list[..], &[member]].concat())
        });
        longer.collect()
    })
}

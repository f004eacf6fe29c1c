//! The zone graph of the paths that keep clear of a goal.
//!
//! A zone lies on one side of each of the goal's clock constraints. Time that passes from one side
//! to the other is a successor of its own, and no cycle consists of such successors alone.

use ttsb_check::format::{Continuation, Expr, Goal};

use super::holding;
use crate::budget::Exhausted;
use crate::explore::{Expander, Problem, Settler, Successor};
use crate::network::{Fault, Meter};
use crate::semantics::{Condition, Region, Stepper, escapes};
use crate::zone::{Atom, Dbm, Word, subtract};

/// A discrete state and a zone of it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Node<W> {
    pub words: Box<[u64]>,
    pub bounds: Box<[W]>,
}

impl<W: Word> From<&Successor<'_, W>> for Node<W> {
    fn from(successor: &Successor<W>) -> Self {
        Self { words: successor.words.into(), bounds: successor.bounds.into() }
    }
}

/// Why not every path from a zone need go on towards the goal.
#[derive(Clone)]
pub(super) enum Flaw {
    /// One waits for ever, or stops.
    Ends,
    FaultyGoal(Box<Fault>),
    FaultyStep,
    Exhausted(Exhausted),
}

pub(super) struct Avoider<'a, W> {
    problem: &'a Problem<'a>,
    goal: Goal,
    pub expander: Expander<'a, W>,
    settler: Settler<'a, W>,
}

impl<'a, W: Word> Avoider<'a, W> {
    pub fn new(problem: &'a Problem<'a>, goal: Goal, meter: Meter<'a>) -> Self {
        let mut settler = Settler::metered(problem, meter);
        settler.avoided = Some(goal);
        Self { problem, goal, expander: Expander::metered(problem, meter).avoiding(goal), settler }
    }

    /// The initial state and the word that sorted it, unless it has the goal.
    pub fn initial(&self) -> Option<(Node<W>, Vec<u32>)> {
        let mut initial = None;
        let expander = Expander::new(self.problem).avoiding(self.goal);
        expander.start(|successor| initial = Some((Node::from(&successor), successor.word.to_vec())));
        initial
    }

    /// The nodes for the part of a zone that has the trigger and not the goal. They are not sorted,
    /// since a checker seeks them in the same discrete state. They count only if [`Self::check`] passes.
    pub fn triggered(
        &mut self,
        words: &[u64],
        bounds: &[W],
        trigger: Expr,
    ) -> Result<Vec<Node<W>>, Box<Fault>> {
        let Self { expander, settler, .. } = self;
        expander.enter(words, bounds);
        let condition = Condition::of(&mut expander.stepper, holding(trigger))?;
        let (mut nodes, mut flat) = (Vec::new(), Vec::new());
        let Expander { stepper, region, .. } = expander;
        for part in condition.parts(&region.zone, &region.places, &mut stepper.state.meter) {
            part.store(&mut flat);
            settler.settle_packed(words, &flat, |bounds| {
                nodes.push(Node { words: words.into(), bounds: bounds.into() })
            });
        }
        Ok(nodes)
    }

    /// Fails if some of its work was cut short.
    pub fn check(&self) -> Result<(), Exhausted> {
        self.expander.check().and(self.settler.stepper.state.meter.check())
    }

    /// Gives the successors that keep clear of the goal, and leaves the node in the expander.
    pub fn expand(&mut self, node: &Node<W>, emit: impl FnMut(Successor<W>)) -> Result<(), Flaw> {
        let outcome = self.expand_unchecked(node, emit);
        self.check().map_err(Flaw::Exhausted).and(outcome)
    }

    fn expand_unchecked(&mut self, node: &Node<W>, mut emit: impl FnMut(Successor<W>)) -> Result<(), Flaw> {
        let expander = &mut self.expander;
        expander.enter(&node.words, &node.bounds);
        let goal = Condition::of(&mut expander.stepper, self.goal).map_err(Flaw::FaultyGoal)?;
        let mut later = Vec::new();
        let ends = if matches!(goal, Condition::Constant(_)) {
            expander.stepper.enumerate(&mut expander.region);
            !endings(&mut expander.stepper, &mut expander.region, &goal).1.is_empty()
        } else {
            let Expander { stepper, region, .. } = expander;
            let zone = region.zone.clone();
            later = clear_future(stepper, &region.places, &zone, &goal);
            later = subtract(later, &zone.constraints(), &mut stepper.state.meter);
            let (_, ends) = endings_after_delay(stepper, region, &goal);
            region.zone = zone;
            stepper.enumerate(region);
            !ends.is_empty()
        };
        if ends {
            return Err(Flaw::Ends);
        }
        later.iter().for_each(|zone| expander.arrive(zone, &mut emit));
        expander.successors(emit).map_err(|_| Flaw::FaultyStep)
    }
}

/// The invariants of the stepper's state, over the places of its zones, if time may pass there.
pub(super) fn limits_of_delay(stepper: &mut Stepper, places: &[u32]) -> Option<Vec<Atom>> {
    let mut invariants = Vec::new();
    stepper.known_invariants(&mut invariants);
    invariants.iter_mut().for_each(|atom| *atom = atom.renamed(|clock| places[clock as usize]));
    stepper.may_delay().then_some(invariants)
}

/// Where delays lead that keep clear of the goal, from a zone that is clear of it.
pub(super) fn clear_future<W: Word>(
    stepper: &mut Stepper,
    places: &[u32],
    zone: &Dbm<W>,
    goal: &Condition,
) -> Vec<Dbm<W>> {
    let mut future = zone.clone();
    let Some(invariants) = limits_of_delay(stepper, places) else { return vec![future] };
    future.delay(&invariants);
    let meter = &mut stepper.state.meter;
    goal.parts(&future, places, meter).into_iter().fold(vec![future], |clear, mut shadow| {
        shadow.delay(&[]);
        subtract(clear, &shadow.constraints(), meter)
    })
}

/// Like [`endings`], for a region that need not be closed under delay. It spoils the region.
pub(super) fn endings_after_delay<W: Word>(
    stepper: &mut Stepper,
    region: &mut Region<W>,
    goal: &Condition,
) -> (Continuation, Vec<Dbm<W>>) {
    let present = region.zone.constraints();
    limits_of_delay(stepper, &region.places).inspect(|invariants| region.zone.delay(invariants));
    stepper.enumerate(region);
    let (kind, zones) = endings(stepper, region, goal);
    (kind, zones.iter().filter_map(|zone| zone.within(&present)).collect())
}

/// How and where a maximal path may end in the region, with no delay meeting the goal. The stepper
/// must hold the region's steps.
pub(super) fn endings<W: Word>(
    stepper: &mut Stepper,
    region: &mut Region<W>,
    goal: &Condition,
) -> (Continuation, Vec<Dbm<W>>) {
    let limits = limits_of_delay(stepper, &region.places);
    let waits = limits.as_ref().is_some_and(|limits| !limits.iter().any(|atom| atom.is_upper_bound()));
    let mut excluded = if waits { Vec::new() } else { escapes(stepper, region) };
    if excluded.iter().any(Vec::is_empty) {
        return (Continuation::Stops, Vec::new());
    }
    let meter = &mut stepper.state.meter;
    for mut part in goal.parts(&region.zone, &region.places, meter) {
        if limits.is_some() {
            part.rewind();
        }
        excluded.push(part.constraints());
    }
    let zones = excluded.iter().fold(vec![region.zone.clone()], |rest, atoms| subtract(rest, atoms, meter));
    (if waits { Continuation::Waits } else { Continuation::Stops }, zones)
}

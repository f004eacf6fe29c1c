//! The zone graph restricted to the states in which a goal is false.
//!
//! Each zone lies on one side of each of the goal's clock constraints. A delay that crosses from one
//! side to the other counts as a successor, and no cycle consists of such delays alone.

use ttsb_check::format::{Continuation, Expr, Goal};

use crate::budget::{Meter, Stop};
use crate::engines::goal::holding;
use crate::network::{Evaluated, Fault};
use crate::semantics::exact::{Expander, Extrapolator, Problem};
use crate::semantics::{ActiveZone, Condition, Emit, Stepper, Successor, ZoneGraph, escapes};
use crate::zone::{Dbm, Word, subtract, subtract_all};

/// A discrete state and a zone of it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Node<W> {
    pub words: Box<[u64]>,
    pub bounds: Box<[W]>,
}

impl<W: Word> From<&Successor<'_, W>> for Node<W> {
    fn from(successor: &Successor<W>) -> Self {
        Self { words: successor.words.into(), bounds: successor.bounds.into() }
    }
}

/// Why the search cannot go on from a node.
#[derive(Clone)]
pub(crate) enum Terminal {
    /// A maximal path ends in it: it waits for ever, or it stops.
    Ends,
    FaultyGoal(Box<Fault>),
    FaultyStep,
}

/// Computes the nodes of the restricted zone graph.
pub(crate) struct AvoidingExpander<'a, W> {
    goal: Goal,
    pub expander: Expander<'a, W>,
    extrapolator: Extrapolator<'a, W>,
}

impl<'a, W: Word> AvoidingExpander<'a, W> {
    pub fn new(problem: &'a Problem<'a>, goal: Goal, meter: Meter<'a>) -> Self {
        let mut extrapolator = Extrapolator::new(problem, meter);
        extrapolator.avoided = Some(goal);
        Self { goal, expander: Expander::new(problem, meter).avoiding(goal), extrapolator }
    }

    /// The representative of the initial state, unless the goal holds there. `word` becomes the permutation
    /// that yields it.
    pub fn initial(&mut self, word: &mut Vec<u32>) -> Result<Option<Node<W>>, Stop> {
        let mut initial = None;
        self.expander.initial(|successor| {
            (initial, *word) = (Some(Node::from(&successor)), successor.word.to_vec());
            Ok(())
        })?;
        Ok(initial)
    }

    /// The nodes for the part of a zone that has the trigger and not the goal. Symmetry is not applied
    /// to them, since the checker looks for them in the same discrete state.
    pub fn triggered(&mut self, words: &[u64], bounds: &[W], trigger: Expr) -> Evaluated<Vec<Node<W>>> {
        self.expander.enter(words, bounds)?;
        let Expander { stepper, source, .. } = &mut self.expander;
        let condition = match Condition::of(stepper, holding(trigger))? {
            Ok(condition) => condition,
            Err(fault) => return Ok(Err(fault)),
        };
        let (mut nodes, mut flat) = (Vec::new(), Vec::new());
        for part in condition.parts(&source.zone, &source.places, &mut stepper.state.meter)? {
            part.store(&mut flat);
            self.extrapolator.extrapolate_packed(words, &flat, |bounds| {
                nodes.push(Node { words: words.into(), bounds: bounds.into() });
                Ok(())
            })?;
        }
        Ok(Ok(nodes))
    }

    /// Emits the successors that avoid the goal, unless the node is terminal. It leaves the node loaded.
    pub fn expand(&mut self, node: &Node<W>, mut emit: impl Emit<W>) -> Result<Option<Terminal>, Stop> {
        let expander = &mut self.expander;
        expander.enter(&node.words, &node.bounds)?;
        let Expander { stepper, source, .. } = expander;
        let goal = match Condition::of(stepper, self.goal)? {
            Ok(goal) => goal,
            Err(fault) => return Ok(Some(Terminal::FaultyGoal(fault))),
        };
        let mut later = Vec::new();
        let (_, ends) = if matches!(goal, Condition::Constant(_)) {
            stepper.enumerate(source)?;
            endings(stepper, source, &goal)?
        } else {
            let zone = source.zone.clone();
            later = future_avoiding(stepper, &source.places, &zone, &goal)?;
            later = subtract(later, &zone.constraints(), &mut stepper.state.meter)?;
            let endings = endings_after_delay(stepper, source, &goal)?;
            source.zone = zone;
            stepper.enumerate(source)?;
            endings
        };
        if !ends.is_empty() {
            return Ok(Some(Terminal::Ends));
        }
        later.iter().try_for_each(|zone| expander.arrive(zone, &mut emit))?;
        expander.successors(emit)?;
        Ok(expander.has_faulty_step().then_some(Terminal::FaultyStep))
    }
}

/// The valuations that a delay reaches without passing through the goal, from a zone that avoids it.
pub(crate) fn future_avoiding<W: Word>(
    stepper: &mut Stepper,
    places: &[u32],
    zone: &Dbm<W>,
    goal: &Condition,
) -> Result<Vec<Dbm<W>>, Stop> {
    let mut future = zone.clone();
    let Some(invariants) = stepper.delay_invariants(places)? else { return Ok(vec![future]) };
    future.delay(&invariants);
    let meter = &mut stepper.state.meter;
    let after_goal = goal.parts(&future, places, meter)?.into_iter().map(|mut part| {
        part.delay(&[]);
        part.constraints()
    });
    subtract_all(vec![future], after_goal, meter)
}

/// Like [`endings`], for a zone that need not be closed under delay. It overwrites the zone.
pub(crate) fn endings_after_delay<W: Word>(
    stepper: &mut Stepper,
    source: &mut ActiveZone<W>,
    goal: &Condition,
) -> Result<(Continuation, Vec<Dbm<W>>), Stop> {
    let present = source.zone.constraints();
    stepper.delay(&mut source.zone, &source.places)?;
    stepper.enumerate(source)?;
    let (kind, zones) = endings(stepper, source, goal)?;
    Ok((kind, zones.iter().filter_map(|zone| zone.within(&present)).collect()))
}

/// How and where a maximal path may end in the zone, with no delay that reaches the goal. The stepper
/// must hold the zone's steps.
pub(crate) fn endings<W: Word>(
    stepper: &mut Stepper,
    source: &mut ActiveZone<W>,
    goal: &Condition,
) -> Result<(Continuation, Vec<Dbm<W>>), Stop> {
    let limits = stepper.delay_invariants(&source.places)?;
    let waits = limits.as_ref().is_some_and(|limits| !limits.iter().any(|atom| atom.is_upper_bound()));
    let mut excluded = if waits { Vec::new() } else { escapes(stepper, source)? };
    if excluded.iter().any(Vec::is_empty) {
        return Ok((Continuation::Stops, Vec::new()));
    }
    let meter = &mut stepper.state.meter;
    for mut part in goal.parts(&source.zone, &source.places, meter)? {
        if limits.is_some() {
            part.rewind();
        }
        meter.charge(part.closure_work())?;
        excluded.push(part.constraints());
    }
    let zones = subtract_all(vec![source.zone.clone()], excluded, meter)?;
    Ok((if waits { Continuation::Waits } else { Continuation::Stops }, zones))
}

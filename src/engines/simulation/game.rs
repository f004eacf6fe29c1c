//! Solves the game backwards. A *loss* is a set of valuations of one pair from which the spoiler wins,
//! and the losses together are the spoiler's attractor.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::arena::{Arena, Pair, Target};
use super::product::{ABSTRACTION, Answer, Challenge, GROUP, Move, Timing};
use crate::budget::{Meter, Stop};
use crate::zone::{Atom, Federation, Zone, merge, subtract};

pub(super) enum Winner {
    Duplicator,
    Spoiler,
    /// The duplicator loses only because the group can reach a run-time error.
    Fault,
}

#[derive(Clone, Copy)]
pub(super) enum Reason {
    /// The abstraction is committed and the group is not.
    Committed,
    Delay,
    /// The challenge with this index has no answer that avoids the earlier losses.
    Challenge(usize),
}

/// Valuations from which the duplicator loses. A loss's rank is its index.
pub(super) struct Loss {
    pub reason: Reason,
    /// Where the reason applies at once.
    pub immediate: Vec<Atom>,
    /// Where it applies now or after a delay.
    pub eventual: Vec<Atom>,
}

/// What the backward computation knows about one pair.
#[derive(Default)]
pub(super) struct PairLosses {
    /// Its losses, by ascending rank, and their union.
    pub losses: Vec<usize>,
    pub lost: Federation,
    /// The pairs with an answer that leads here.
    predecessors: Vec<usize>,
    /// How many losses there were when it was last evaluated.
    seen: Option<usize>,
}

pub(super) struct Game<'a> {
    pub arena: Arena<'a>,
    pub by_pair: Vec<PairLosses>,
    pub losses: Vec<Loss>,
    /// Pairs that may have losses which are not yet recorded. The latest goes first, as losses flow backwards.
    worklist: BTreeSet<usize>,
    /// The pairs with a faulty step. Such steps are ignored at first; `None` once they count as losses.
    faulty: Option<Vec<usize>>,
}

/// The work of setting up a pair's entries, or one of its predecessors.
const PAIR_WORK: u64 = 50;

/// The game is solved afresh each time the explored part has grown by this factor, so that a
/// refutation is short and need not wait for the whole product.
const GROWTH: u64 = 4;

impl<'a> Game<'a> {
    pub fn new(arena: Arena<'a>) -> Self {
        Self { arena, by_pair: Vec::new(), losses: Vec::new(), worklist: BTreeSet::new(), faulty: None }
    }

    pub fn solve(&mut self) -> Result<Winner, Stop> {
        let (mut is_complete, meter) = (false, &mut Meter::searching(self.arena.product.budget));
        self.arena.start()?;
        while !is_complete {
            is_complete = self.arena.explore((GROWTH - 1) * self.arena.expanded + 1)?;
            self.restart(meter)?;
            if self.propagate(meter)? {
                return Ok(Winner::Spoiler);
            }
        }
        for pair in self.faulty.take().into_iter().flatten() {
            meter.charge(PAIR_WORK)?;
            self.by_pair[pair].seen = None;
            self.worklist.insert(pair);
        }
        Ok(if self.propagate(meter)? { Winner::Fault } else { Winner::Duplicator })
    }

    /// Whether the duplicator wins, but for run-time errors, in an arena of at most this many expansions.
    pub fn is_won_within(&mut self, expansions: u64) -> Result<bool, Stop> {
        let meter = &mut Meter::searching(self.arena.product.budget);
        self.arena.start()?;
        if !self.arena.explore(expansions)? {
            return Ok(false);
        }
        self.restart(meter)?;
        Ok(!self.propagate(meter)?)
    }

    /// Forgets the losses, because those that were found in smaller zones would keep those zones' borders.
    fn restart(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        (self.losses, self.faulty) = (Vec::new(), Some(Vec::new()));
        for pair in 0..self.arena.pairs.len() {
            meter.charge(PAIR_WORK)?;
            match self.by_pair.get_mut(pair) {
                Some(known) => *known = PairLosses::default(),
                None => self.by_pair.push(PairLosses::default()),
            }
        }
        for pair in (0..self.arena.pairs.len()).filter(|&pair| self.arena.pairs[pair].targets.is_some()) {
            let targets = self.arena.targets(pair);
            meter.charge(PAIR_WORK * (1 + targets.len() as u64))?;
            self.worklist.insert(pair);
            for target in targets.iter().map(|target| target.0).sorted().dedup() {
                self.by_pair[target as usize].predecessors.push(pair);
            }
        }
        Ok(())
    }

    /// Iterates to the fixed point, or until the initial state is lost. Says whether it is lost.
    fn propagate(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        let origin = Zone::origin(self.arena.product.dimension());
        while let Some(pair) = self.worklist.pop_last() {
            self.arena.product.budget.spend(0)?;
            if !self.by_pair[pair].lost.covers(&self.arena.pairs[pair].zone, meter)? {
                self.evaluate(pair, meter)?;
            }
            if pair == 0 && self.by_pair[0].lost.covers(&origin, meter)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Records every loss of a pair that follows from those known.
    fn evaluate(&mut self, pair: usize, meter: &mut Meter) -> Result<(), Stop> {
        let (timing, challenges) = self.arena.position(pair)?;
        let seen = self.by_pair[pair].seen.replace(self.losses.len());
        if seen.is_none() {
            self.evaluate_without_steps(pair, &timing, meter)?;
        }
        let mut first_target = 0;
        for (index, challenge) in challenges.iter().enumerate() {
            let targets = &self.arena.targets(pair)[first_target..][..challenge.answers.len()];
            first_target += targets.len();
            let has_new_losses =
                |&(target, _): &Target| self.by_pair[target as usize].losses.last().copied() >= seen;
            if let (Move::Step { fault: Some(_), .. }, Some(faulty)) = (&challenge.made, &mut self.faulty) {
                faulty.push(pair);
            } else if seen.is_none() || targets.iter().any(has_new_losses) {
                let unanswered = self.unanswered(challenge, targets, meter)?;
                self.record(pair, &timing, Reason::Challenge(index), unanswered, meter)?;
            }
        }
        Ok(())
    }

    /// Records the losses that need no step.
    fn evaluate_without_steps(
        &mut self,
        pair: usize,
        timing: &Timing,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (Pair { cells, zone, .. }, product) = (&self.arena.pairs[pair], &self.arena.product);
        let [group, abstraction] = product.halves(cells);
        if product.machines[ABSTRACTION].is_committed(abstraction)
            && !product.machines[GROUP].is_committed(group)
        {
            return self.record(pair, timing, Reason::Committed, vec![zone.clone()], meter);
        }
        let starts = unmatched_delays(zone, timing).into_iter().map(|(mut beyond, _)| {
            beyond.rewind();
            zone.within(&beyond.constraints())
        });
        self.record(pair, timing, Reason::Delay, starts.flatten().collect(), meter)
    }

    /// The part of a challenge's zone in which every answer that can be taken leads to a loss.
    fn unanswered(
        &self,
        challenge: &Challenge,
        targets: &[Target],
        meter: &mut Meter,
    ) -> Result<Vec<Zone>, Stop> {
        let mut rest = vec![challenge.zone.clone()];
        meter.charge(PAIR_WORK * (1 + targets.len() as u64))?;
        let answers = challenge.answers.iter().zip(targets);
        for (answer, &(target, word)) in
            answers.sorted_by_key(|(_, (target, _))| self.by_pair[*target as usize].lost.conjunctions().len())
        {
            let mut losing = Vec::new();
            for lost in self.by_pair[target as usize].lost.conjunctions().filter(|_| !rest.is_empty()) {
                meter.charge(challenge.zone.closure_work() * rest.len() as u64)?;
                let Some(atoms) = self.leading_to(challenge, answer, word, lost) else {
                    continue;
                };
                for part in rest.iter().filter_map(|zone| zone.within(&atoms)) {
                    meter.charge(part.work() * losing.len() as u64 / 4)?;
                    if !losing.iter().any(|known: &Zone| known.includes(&part)) {
                        losing.retain(|known| !part.includes(known));
                        losing.push(part);
                    }
                }
            }
            rest = subtract(rest, &answer.guard, meter)?;
            rest.extend(losing);
        }
        Ok(rest)
    }

    /// The constraints under which an answer can be taken and leads to `goal`, which is a
    /// conjunction over the clocks of the target's representative.
    pub fn leading_to(
        &self,
        challenge: &Challenge,
        answer: &Answer,
        word: Option<u32>,
        goal: &[Atom],
    ) -> Option<Vec<Atom>> {
        let sources =
            self.arena.product.sorter.sources(self.arena.word(word), self.arena.product.dimension());
        let goal = goal.iter().map(|atom| atom.renamed(|clock| sources[clock as usize]));
        if let Move::Set(clock) = challenge.made {
            let mut zone = challenge.after(answer, &challenge.zone)?;
            return zone.constrain_all(goal).then(|| {
                zone.free(clock);
                zone.constraints()
            });
        }
        Some(goal.map(|atom| atom.before(&answer.resets)).chain(answer.guard.iter().copied()).collect())
    }

    fn record(
        &mut self,
        pair: usize,
        timing: &Timing,
        reason: Reason,
        zones: Vec<Zone>,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let known = &mut self.by_pair[pair];
        let mut zones = zones.into_iter().map(|zone| (zone, ())).collect_vec();
        merge(&mut zones, |(), ()| (), meter)?;
        for (immediate, ()) in zones {
            meter.charge(4 * immediate.closure_work())?;
            let mut eventual = immediate.clone();
            if timing.both_may_delay() {
                eventual.rewind();
                eventual = self.arena.pairs[pair]
                    .zone
                    .within(&eventual.constraints())
                    .expect("it includes the loss");
            }
            if !known.lost.covers(&eventual, meter)? {
                known.losses.push(self.losses.len());
                self.losses.push(Loss {
                    reason,
                    immediate: immediate.constraints(),
                    eventual: eventual.constraints(),
                });
                known.lost.insert(eventual, meter)?;
                meter.note(PAIR_WORK * known.predecessors.len() as u64);
                self.worklist.extend(&known.predecessors);
            }
        }
        Ok(())
    }
}

/// The valuations that the group can reach by a positive delay from the zone and the abstraction
/// cannot, each part with the abstraction's invariant constraint that it breaks. If the abstraction
/// allows no delay at all, the valuations from which the group can delay.
pub(crate) fn unmatched_delays(zone: &Zone, timing: &Timing) -> Vec<(Zone, Option<Atom>)> {
    let upper_bounds =
        |side: usize| timing.invariants[side].iter().copied().filter(|atom| atom.is_upper_bound());
    match timing.may_delay {
        [false, _] => Vec::new(),
        [true, false] => {
            let room =
                upper_bounds(GROUP).map(|atom| Atom::new(atom.left, 0, true, atom.limit())).collect_vec();
            Vec::from_iter(zone.within(&room).map(|zone| (zone, None)))
        }
        [true, true] if upper_bounds(ABSTRACTION).next().is_none() => Vec::new(),
        [true, true] => {
            let mut future = zone.clone();
            future.delay(&timing.invariants[GROUP]);
            upper_bounds(ABSTRACTION)
                .filter_map(|atom| Some((future.within(&[atom.negated()])?, Some(atom))))
                .collect()
        }
    }
}

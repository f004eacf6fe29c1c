//! Propagates the abstraction's losses backwards through the product.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::arena::{Arena, Pair, Target};
use super::product::{ABSTRACTION, Answer, Challenge, GROUP, Move, Timing};
use crate::budget::Exhausted;
use crate::network::Meter;
use crate::zone::{Atom, Federation, Zone, merge, subtract};

pub(super) enum Winner {
    Abstraction,
    Group,
    /// The abstraction loses only because the group can reach a run-time error.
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

/// Valuations that the abstraction loses. A loss's rank is its index.
pub(super) struct Loss {
    pub reason: Reason,
    /// Where the reason applies at once.
    pub immediate: Vec<Atom>,
    /// Where it applies now or after a delay.
    pub eventual: Vec<Atom>,
}

/// How the abstraction stands in one pair.
#[derive(Default)]
pub(super) struct Standing {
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
    pub standings: Vec<Standing>,
    pub losses: Vec<Loss>,
    /// Pairs that may have losses which are not yet recorded. The latest goes first, as losses flow backwards.
    stale: BTreeSet<usize>,
    /// Pairs with a faulty step, until these count as losses.
    faulty: Option<Vec<usize>>,
}

/// The game is solved afresh each time the explored part has grown by this factor, so that a
/// refutation is short and need not wait for the whole product.
const GROWTH: u64 = 4;

impl<'a> Game<'a> {
    pub fn new(arena: Arena<'a>) -> Self {
        Self { arena, standings: Vec::new(), losses: Vec::new(), stale: BTreeSet::new(), faulty: None }
    }

    pub fn solve(&mut self) -> Result<Winner, Exhausted> {
        let mut is_complete = false;
        while !is_complete {
            is_complete = self.arena.explore((GROWTH - 1) * self.arena.expanded + 1)?;
            self.restart()?;
            if self.propagate()? {
                return Ok(Winner::Group);
            }
        }
        for pair in self.faulty.take().into_iter().flatten() {
            self.standings[pair].seen = None;
            self.stale.insert(pair);
        }
        Ok(if self.propagate()? { Winner::Fault } else { Winner::Abstraction })
    }

    /// Forgets the losses: those found in smaller zones would carry their borders along.
    fn restart(&mut self) -> Result<(), Exhausted> {
        let pairs = 0..self.arena.pairs.len();
        self.standings = pairs.clone().map(|_| Standing::default()).collect();
        self.stale = pairs.filter(|&pair| self.arena.pairs[pair].targets.is_some()).collect();
        (self.losses, self.faulty) = (Vec::new(), Some(Vec::new()));
        for (round, &pair) in self.stale.iter().enumerate() {
            self.arena.product.tick(round)?;
            for target in self.arena.targets(pair).iter().map(|target| target.0).sorted().dedup() {
                self.standings[target as usize].predecessors.push(pair);
            }
        }
        Ok(())
    }

    /// Goes on until nothing more is lost, or the initial pair is; says whether it is.
    fn propagate(&mut self) -> Result<bool, Exhausted> {
        let origin = Zone::origin(self.arena.product.dimension());
        while let Some(pair) = self.stale.pop_last() {
            self.arena.product.budget.spend(0)?;
            if !self.standings[pair].lost.covers(&self.arena.pairs[pair].zone) {
                self.evaluate(pair)?;
            }
            if pair == 0 && self.standings[0].lost.covers(&origin) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Records every loss of a pair that follows from those known.
    fn evaluate(&mut self, pair: usize) -> Result<(), Exhausted> {
        let (timing, challenges) = self.arena.position(pair)?;
        let seen = self.standings[pair].seen.replace(self.losses.len());
        if seen.is_none() {
            self.evaluate_staying(pair, &timing)?;
        }
        let mut first_target = 0;
        for (index, challenge) in challenges.iter().enumerate() {
            let targets = &self.arena.targets(pair)[first_target..][..challenge.answers.len()];
            first_target += targets.len();
            let has_news =
                |&(target, _): &Target| self.standings[target as usize].losses.last().copied() >= seen;
            if let (Move::Step { fault: Some(_), .. }, Some(faulty)) = (&challenge.made, &mut self.faulty) {
                faulty.push(pair);
            } else if seen.is_none() || targets.iter().any(has_news) {
                let unanswered = self.unanswered(challenge, targets)?;
                self.record(pair, &timing, Reason::Challenge(index), unanswered)?;
                self.arena.product.tick(index)?;
            }
        }
        Ok(())
    }

    /// Records the losses that need no step.
    fn evaluate_staying(&mut self, pair: usize, timing: &Timing) -> Result<(), Exhausted> {
        let (Pair { cells, zone, .. }, product) = (&self.arena.pairs[pair], &self.arena.product);
        let [group, abstraction] = product.halves(cells);
        if product.machines[ABSTRACTION].is_committed(abstraction)
            && !product.machines[GROUP].is_committed(group)
        {
            return self.record(pair, timing, Reason::Committed, vec![zone.clone()]);
        }
        let overstays = overstays(zone, timing).into_iter().map(|(mut beyond, _)| {
            beyond.rewind();
            zone.within(&beyond.constraints())
        });
        self.record(pair, timing, Reason::Delay, overstays.flatten().collect())
    }

    /// The part of a challenge's zone in which every answer that can be taken leads to a loss.
    fn unanswered(&self, challenge: &Challenge, targets: &[Target]) -> Result<Vec<Zone>, Exhausted> {
        let mut rest = vec![challenge.zone.clone()];
        let meter = &mut Meter::searching(self.arena.product.budget);
        let answers = challenge.answers.iter().zip(targets);
        for (answer, &(target, word)) in answers
            .sorted_by_key(|(_, (target, _))| self.standings[*target as usize].lost.conjunctions().len())
        {
            let mut losing = Vec::new();
            for lost in self.standings[target as usize].lost.conjunctions().filter(|_| !rest.is_empty()) {
                let Some(atoms) = self.leading_to(challenge, answer, word, lost) else {
                    continue;
                };
                self.arena.product.budget.spend(0)?;
                for part in rest.iter().filter_map(|zone| zone.within(&atoms)) {
                    if !losing.iter().any(|known: &Zone| known.includes(&part)) {
                        losing.retain(|known| !part.includes(known));
                        losing.push(part);
                    }
                }
            }
            rest = subtract(rest, &answer.guard, meter);
            meter.check()?;
            rest.extend(losing);
        }
        Ok(rest)
    }

    /// The constraints under which an answer can be taken and leads to `goal` in its sorted target.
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
    ) -> Result<(), Exhausted> {
        let standing = &mut self.standings[pair];
        let mut zones = zones.into_iter().map(|zone| (zone, ())).collect_vec();
        merge(&mut zones, |(), ()| ());
        for (immediate, ()) in zones {
            self.arena.product.budget.spend(0)?;
            let mut eventual = immediate.clone();
            if timing.both_may_delay() {
                eventual.rewind();
                eventual = self.arena.pairs[pair]
                    .zone
                    .within(&eventual.constraints())
                    .expect("it includes the loss");
            }
            if !standing.lost.covers(&eventual) {
                standing.losses.push(self.losses.len());
                self.losses.push(Loss {
                    reason,
                    immediate: immediate.constraints(),
                    eventual: eventual.constraints(),
                });
                standing.lost.insert(eventual);
                self.stale.extend(&standing.predecessors);
            }
        }
        Ok(())
    }
}

/// The valuations that the group can reach by a positive delay from the zone and the abstraction
/// cannot, each part with the abstraction's constraint that is in the way. If the abstraction
/// allows no delay at all, the valuations from which the group can delay.
pub(super) fn overstays(zone: &Zone, timing: &Timing) -> Vec<(Zone, Option<Atom>)> {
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

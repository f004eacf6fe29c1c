//! Explores the product forwards and propagates losses backwards, in turns, so that a refutation
//! need not wait for the whole product.
//!
//! Each pair has one zone, the hull of all in which it is reached. The game is solved exactly on
//! whatever is explored, so this changes no verdict, and losses are not cut up along zones' borders.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::product::{ABSTRACTION, Answer, Challenge, GROUP, Move, Product, Timing};
use crate::budget::{Budget, Exhausted};
use crate::symmetry::Words;
use crate::zone::{Atom, Federation, Zone, merge, subtract};

pub(super) enum Winner {
    Abstraction,
    Group,
    /// The abstraction loses only because the group can reach a run-time error.
    Fault,
}

/// A pair of discrete states.
#[derive(Default)]
pub(super) struct Pair {
    pub cells: Vec<i32>,
    /// Its latest node, which includes the earlier ones.
    pub node: usize,
    /// Its losses, by ascending rank, and their union.
    pub losses: Vec<usize>,
    pub lost: Federation,
    /// The nodes with an answer that leads here.
    predecessors: Vec<usize>,
}

/// A zone of a pair: within its invariants, and closed under the delays that both sides allow.
pub(super) struct Node {
    pub pair: usize,
    pub zone: Zone,
    /// For each answer to each challenge, in order, the pair that it leads to and the word that sorts it.
    pub targets: Vec<(u32, Option<u32>)>,
    /// How many losses there were when it was last evaluated.
    seen: Option<usize>,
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
    pub node: usize,
    pub reason: Reason,
    /// Where the reason applies at once.
    pub immediate: Vec<Atom>,
    /// Where it applies now or after a delay.
    pub eventual: Vec<Atom>,
}

pub(super) struct Game<'a> {
    pub product: Product<'a>,
    pub pairs: Vec<Pair>,
    pub nodes: Vec<Node>,
    pub losses: Vec<Loss>,
    pub words: Words,
    pub expanded: u64,
    /// The pair that stands for the initial one, and the word that sorts that.
    pub start: (usize, Vec<u32>),
    numbers: FxHashMap<Vec<i32>, usize>,
    /// Nodes that may have losses which are not yet recorded. The latest goes first, as losses flow backwards.
    stale: BTreeSet<usize>,
    /// Nodes with a faulty step, until these count as losses.
    faulty: Option<Vec<usize>>,
    lost: bool,
}

impl<'a> Game<'a> {
    pub fn new(product: Product<'a>) -> Self {
        let (mut cells, mut zone) = (product.initial_pair(), Zone::origin(product.dimension()));
        let (pairs, nodes, losses, words, start, numbers, stale) = Default::default();
        let mut game = Self {
            product,
            pairs,
            nodes,
            losses,
            words,
            expanded: 0,
            start,
            numbers,
            stale,
            faulty: Some(Vec::new()),
            lost: false,
        };
        let word = game.product.settle(&mut cells, &mut zone);
        game.start = (game.admit(cells, zone), word);
        game
    }

    pub fn solve(&mut self, budget: &Budget) -> Result<Winner, Exhausted> {
        let mut next = 0;
        while next < self.nodes.len() {
            let turn = 2 * next + 1;
            while next < self.nodes.len().min(turn) {
                self.expand(next);
                next += 1;
                budget.spend(1)?;
            }
            self.propagate(budget)?;
            if self.lost {
                return Ok(Winner::Group);
            }
        }
        for node in self.faulty.take().into_iter().flatten() {
            self.nodes[node].seen = None;
            self.stale.insert(node);
        }
        self.propagate(budget)?;
        Ok(if self.lost { Winner::Fault } else { Winner::Abstraction })
    }

    /// Lets a pair's zone include a settled one, and gives the pair.
    fn admit(&mut self, cells: Vec<i32>, mut zone: Zone) -> usize {
        let number = match self.numbers.entry(cells) {
            Entry::Vacant(new) => {
                self.pairs.push(Pair { cells: new.key().clone(), ..Pair::default() });
                *new.insert(self.pairs.len() - 1)
            }
            Entry::Occupied(known) => {
                let before = &self.nodes[self.pairs[*known.get()].node].zone;
                if before.includes(&zone) {
                    return *known.get();
                }
                zone.hull(before);
                self.product.widen(known.key(), &mut zone);
                *known.get()
            }
        };
        self.pairs[number].node = self.nodes.len();
        self.nodes.push(Node { pair: number, zone, targets: Vec::new(), seen: None });
        number
    }

    fn is_latest(&self, node: usize) -> bool {
        self.pairs[self.nodes[node].pair].node == node
    }

    /// The timing and the challenges of a node.
    pub fn position(&mut self, node: usize) -> (Timing, Vec<Challenge>) {
        let node = &self.nodes[node];
        (self.product.enter(&self.pairs[node.pair].cells), self.product.challenges(&node.zone))
    }

    fn expand(&mut self, node: usize) {
        if !self.is_latest(node) {
            return;
        }
        self.expanded += 1;
        let (_, challenges) = self.position(node);
        for challenge in &challenges {
            if let (Move::Step { fault: Some(_), .. }, Some(faulty)) = (&challenge.made, &mut self.faulty) {
                faulty.push(node);
            }
            for answer in &challenge.answers {
                let mut zone =
                    challenge.after(answer, &challenge.zone).expect("an answer can be taken somewhere");
                let mut cells = answer.pair.clone();
                let word = self.product.settle(&mut cells, &mut zone);
                let target = self.admit(cells, zone);
                if self.pairs[target].predecessors.last() != Some(&node) {
                    self.pairs[target].predecessors.push(node);
                }
                self.nodes[node].targets.push((target as u32, self.words.number(&word)));
            }
        }
        self.stale.insert(node);
    }

    fn propagate(&mut self, budget: &Budget) -> Result<(), Exhausted> {
        while let Some(node) = self.stale.pop_last().filter(|_| !self.lost) {
            let Node { pair, ref zone, .. } = self.nodes[node];
            if self.is_latest(node) && !self.pairs[pair].lost.covers(zone) {
                self.evaluate(node, budget)?;
            }
        }
        Ok(())
    }

    /// Records every loss of a node that follows from those known.
    fn evaluate(&mut self, node: usize, budget: &Budget) -> Result<(), Exhausted> {
        let (timing, challenges) = self.position(node);
        let seen = self.nodes[node].seen.replace(self.losses.len());
        if seen.is_none() {
            self.evaluate_staying(node, &timing);
        }
        let mut first_target = 0;
        for (index, challenge) in challenges.iter().enumerate() {
            let targets = &self.nodes[node].targets[first_target..][..challenge.answers.len()];
            first_target += targets.len();
            let has_news =
                |&(target, _): &(u32, _)| self.pairs[target as usize].losses.last().copied() >= seen;
            let counts =
                self.faulty.is_none() || !matches!(challenge.made, Move::Step { fault: Some(_), .. });
            if counts && (seen.is_none() || targets.iter().any(has_news)) {
                let unanswered = self.unanswered(challenge, targets);
                self.record(node, &timing, Reason::Challenge(index), unanswered);
                budget.spend(0)?;
            }
        }
        Ok(())
    }

    /// Records the losses that need no step.
    fn evaluate_staying(&mut self, node: usize, timing: &Timing) {
        let Node { pair, ref zone, .. } = self.nodes[node];
        let [group, abstraction] = self.product.halves(&self.pairs[pair].cells);
        if self.product.machines[ABSTRACTION].is_committed(abstraction)
            && !self.product.machines[GROUP].is_committed(group)
        {
            return self.record(node, timing, Reason::Committed, vec![zone.clone()]);
        }
        let overstays = overstays(zone, timing).into_iter().map(|(mut beyond, _)| {
            beyond.rewind();
            zone.within(&beyond.constraints())
        });
        self.record(node, timing, Reason::Delay, overstays.flatten().collect());
    }

    /// The part of a challenge's zone in which every answer that can be taken leads to a loss.
    fn unanswered(&self, challenge: &Challenge, targets: &[(u32, Option<u32>)]) -> Vec<Zone> {
        let mut rest = vec![challenge.zone.clone()];
        let answers = challenge.answers.iter().zip(targets);
        for (answer, &(target, word)) in
            answers.sorted_by_key(|(_, (target, _))| self.pairs[*target as usize].lost.conjunctions().len())
        {
            let mut losing = Vec::new();
            for lost in self.pairs[target as usize].lost.conjunctions().filter(|_| !rest.is_empty()) {
                let Some(atoms) = self.leading_to(challenge, answer, word, lost) else {
                    continue;
                };
                for part in rest.iter().filter_map(|zone| zone.within(&atoms)) {
                    if !losing.iter().any(|known: &Zone| known.includes(&part)) {
                        losing.retain(|known| !part.includes(known));
                        losing.push(part);
                    }
                }
            }
            rest = subtract(rest, &answer.guard);
            rest.extend(losing);
        }
        rest
    }

    /// The constraints under which an answer can be taken and leads to `goal` in its sorted target.
    pub fn leading_to(
        &self,
        challenge: &Challenge,
        answer: &Answer,
        word: Option<u32>,
        goal: &[Atom],
    ) -> Option<Vec<Atom>> {
        let sources = self.product.sorter.sources(self.word(word), self.product.dimension());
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

    pub fn word(&self, word: Option<u32>) -> &[u32] {
        word.map_or(&[], |word| &self.words.list[word as usize])
    }

    fn record(&mut self, node: usize, timing: &Timing, reason: Reason, zones: Vec<Zone>) {
        let pair = self.nodes[node].pair;
        let mut zones = zones.into_iter().map(|zone| (zone, ())).collect_vec();
        merge(&mut zones, |(), ()| ());
        for (immediate, ()) in zones {
            let mut eventual = immediate.clone();
            if timing.both_may_delay() {
                eventual.rewind();
                eventual =
                    self.nodes[node].zone.within(&eventual.constraints()).expect("it includes the loss");
            }
            if self.pairs[pair].lost.covers(&eventual) {
                continue;
            }
            self.lost |= pair == self.start.0 && eventual.includes(&Zone::origin(eventual.dimension()));
            let loss =
                Loss { node, reason, immediate: immediate.constraints(), eventual: eventual.constraints() };
            let pair = &mut self.pairs[pair];
            pair.lost.insert(eventual);
            pair.losses.push(self.losses.len());
            self.losses.push(loss);
            self.stale.extend(&pair.predecessors);
        }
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

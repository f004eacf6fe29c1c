//! Explores the product forwards and propagates losses backwards, in turns, so that a refutation
//! need not wait for the whole product.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::product::{ABSTRACTION, Answer, Challenge, GROUP, Move, Product, Timing};
use crate::budget::{Budget, Exhausted};
use crate::symmetry::Words;
use crate::zone::{Atom, Zone, covers, merge, subtract};

pub(super) enum Winner {
    Abstraction,
    Group,
    /// The abstraction loses only because the group can reach a run-time error.
    Fault,
}

/// A pair of discrete states.
pub(super) struct Pair {
    pub cells: Vec<i32>,
    /// Its nodes that no other subsumes.
    pub nodes: Vec<usize>,
    /// Its losses that no other subsumes.
    pub losses: Vec<usize>,
    /// Those that another does, which a refutation still needs for their rank.
    pub earlier_losses: Vec<usize>,
    /// The nodes with an answer that leads here.
    predecessors: Vec<usize>,
}

/// A zone of a pair: within its invariants, and closed under the delays that both sides allow.
pub(super) struct Node {
    pub pair: usize,
    pub zone: Zone,
    /// For each answer to each challenge, in order, the pair that it leads to and the word that sorts it.
    pub targets: Vec<(u32, Option<u32>)>,
    subsumed: bool,
    stale: bool,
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
    /// Nodes that may have losses which are not yet recorded.
    stale: VecDeque<usize>,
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

    pub fn stored(&self) -> u64 {
        self.pairs.iter().map(|pair| pair.nodes.len() as u64).sum()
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
        self.faulty.take().into_iter().flatten().for_each(|node| self.mark_stale(node));
        self.propagate(budget)?;
        Ok(if self.lost { Winner::Fault } else { Winner::Abstraction })
    }

    /// Stores a settled zone unless it is covered, and gives its pair.
    fn admit(&mut self, cells: Vec<i32>, zone: Zone) -> usize {
        let number = *self.numbers.entry(cells).or_insert_with_key(|cells| {
            let (nodes, losses, earlier_losses, predecessors) = Default::default();
            self.pairs.push(Pair { cells: cells.clone(), nodes, losses, earlier_losses, predecessors });
            self.pairs.len() - 1
        });
        let (pair, nodes) = (&mut self.pairs[number], &mut self.nodes);
        if !pair.nodes.iter().any(|&node| nodes[node].zone.includes(&zone)) {
            pair.nodes.retain(|&node| {
                nodes[node].subsumed = zone.includes(&nodes[node].zone);
                !nodes[node].subsumed
            });
            pair.nodes.push(nodes.len());
            nodes.push(Node { pair: number, zone, targets: Vec::new(), subsumed: false, stale: false });
        }
        number
    }

    /// The timing and the challenges of a node.
    pub fn position(&mut self, node: usize) -> (Timing, Vec<Challenge>) {
        let node = &self.nodes[node];
        (self.product.enter(&self.pairs[node.pair].cells), self.product.challenges(&node.zone))
    }

    fn expand(&mut self, node: usize) {
        if self.nodes[node].subsumed {
            return;
        }
        self.expanded += 1;
        let (timing, challenges) = self.position(node);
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
        self.evaluate(node, &timing, &challenges);
    }

    fn mark_stale(&mut self, node: usize) {
        if !std::mem::replace(&mut self.nodes[node].stale, true) {
            self.stale.push_back(node);
        }
    }

    fn propagate(&mut self, budget: &Budget) -> Result<(), Exhausted> {
        while let Some(node) = self.stale.pop_back().filter(|_| !self.lost) {
            self.nodes[node].stale = false;
            if !self.nodes[node].subsumed && !self.is_lost(self.nodes[node].pair, &self.nodes[node].zone) {
                let (timing, challenges) = self.position(node);
                self.evaluate(node, &timing, &challenges);
                budget.spend(0)?;
            }
        }
        Ok(())
    }

    fn is_lost(&self, pair: usize, zone: &Zone) -> bool {
        covers(self.pairs[pair].losses.iter().map(|&loss| &self.losses[loss].eventual[..]), zone)
    }

    /// Records every loss of a node that follows from those known.
    fn evaluate(&mut self, node: usize, timing: &Timing, challenges: &[Challenge]) {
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

        let mut first_target = 0;
        for (index, challenge) in challenges.iter().enumerate() {
            let targets = &self.nodes[node].targets[first_target..][..challenge.answers.len()];
            first_target += targets.len();
            if self.faulty.is_none() || !matches!(challenge.made, Move::Step { fault: Some(_), .. }) {
                let unanswered = self.unanswered(challenge, targets);
                self.record(node, timing, Reason::Challenge(index), unanswered);
            }
        }
    }

    /// The part of a challenge's zone in which every answer that can be taken leads to a loss.
    fn unanswered(&self, challenge: &Challenge, targets: &[(u32, Option<u32>)]) -> Vec<Zone> {
        let mut rest = vec![challenge.zone.clone()];
        let answers = challenge.answers.iter().zip(targets);
        for (answer, &(target, word)) in
            answers.sorted_by_key(|(_, (target, _))| self.pairs[*target as usize].losses.len())
        {
            let mut losing = Vec::new();
            for &loss in self.pairs[target as usize].losses.iter().filter(|_| !rest.is_empty()) {
                let Some(atoms) = self.leading_to(challenge, answer, word, &self.losses[loss].eventual)
                else {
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
            if self.is_lost(pair, &eventual) {
                continue;
            }
            self.lost |= pair == self.start.0 && eventual.includes(&Zone::origin(eventual.dimension()));
            let loss =
                Loss { node, reason, immediate: immediate.constraints(), eventual: eventual.constraints() };
            let Pair { losses, earlier_losses, .. } = &mut self.pairs[pair];
            earlier_losses.extend(losses.extract_if(.., |&mut old| {
                let old = &self.losses[old];
                let zone = self.nodes[old.node].zone.within(&old.eventual);
                zone.is_some_and(|zone| eventual.includes(&zone))
            }));
            losses.push(self.losses.len());
            self.losses.push(loss);
            (0..self.pairs[pair].predecessors.len())
                .for_each(|i| self.mark_stale(self.pairs[pair].predecessors[i]));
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

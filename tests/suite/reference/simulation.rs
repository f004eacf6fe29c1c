//! Timed step simulation, as a greatest fixed point over the regions of both sides' clocks.

use rustc_hash::FxHashMap;
use ttsb_check::format::{Interface, Network};

use super::Budget;
use super::evaluate::Discrete;
use super::region::{Bound, Region, with_regions};
use super::steps::{Action, Effect, Group};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Simulates {
    Yes,
    /// The group can reach a run-time error, and every other challenge has an answer.
    ButForAnError,
    No,
    NoInitialState,
}

/// The group's state, the abstraction's, and their clocks.
type Pair = (Discrete, Discrete, Region);

/// Whether `abstraction` simulates `group`, or None if the game is too large.
pub fn simulates(
    network: &Network,
    group: &[u32],
    abstraction: &[u32],
    interface: &Interface,
    budget: Budget,
) -> Option<Simulates> {
    let clocks = network.clocks.len();
    with_regions(2 * clocks, |regions| {
        let group = Group { network, processes: group, interface, regions, clock_offset: 0 };
        let game =
            Game { abstraction: Group { processes: abstraction, clock_offset: clocks, ..group }, group };
        let (Some(r), Some(s)) = (game.group.initial(), game.abstraction.initial()) else {
            return Some(Simulates::NoInitialState);
        };
        let mut pairs = vec![(r, s, regions.zero())];
        let mut numbers = FxHashMap::from_iter([(pairs[0].clone(), 0)]);
        let (mut graph, mut faulty) = (Vec::new(), Vec::new());
        while let Some(pair) = pairs.get(graph.len()) {
            if pairs.len() > budget.0 || regions.too_coarse() {
                return None;
            }
            let (mut challenges, has_fault) = game.challenges(pair)?;
            if challenges.iter().any(Vec::is_empty) {
                challenges = vec![vec![]];
            }
            let mut number = |pair: Pair| {
                *numbers.entry(pair).or_insert_with_key(|pair| {
                    pairs.push(pair.clone());
                    pairs.len() - 1
                })
            };
            graph.push(challenges.into_iter().map(|c| c.into_iter().map(&mut number).collect()).collect());
            faulty.push(has_fault);
        }
        Some(if survives(&graph, faulty) {
            Simulates::Yes
        } else if survives(&graph, vec![false; graph.len()]) {
            Simulates::ButForAnError
        } else {
            Simulates::No
        })
    })
}

/// Whether pair 0 is left once every pair with a challenge whose answers are all lost is lost.
fn survives(graph: &[Vec<Vec<usize>>], mut lost: Vec<bool>) -> bool {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (pair, challenges) in graph.iter().enumerate().rev() {
            if !lost[pair] && challenges.iter().any(|answers| answers.iter().all(|&answer| lost[answer])) {
                (lost[pair], changed) = (true, true);
            }
        }
    }
    !lost[0]
}

struct Game<'a> {
    group: Group<'a>,
    abstraction: Group<'a>,
}

impl Game<'_> {
    /// The answers to each challenge, and whether the group has a faulty step.
    fn challenges(&self, pair: &Pair) -> Option<(Vec<Vec<Pair>>, bool)> {
        let ((r, s, region), regions) = (pair, self.group.regions);
        let mut challenges = Vec::from_iter(self.environment(pair)?.into_iter().map(|pair| vec![pair]));
        if self.abstraction.is_committed(s) && !self.group.is_committed(r) {
            challenges.push(vec![]);
        }
        let delays = [regions.lasts(region).then(|| region.clone()), Some(regions.later(region))];
        for later in delays.into_iter().flatten().filter(|later| self.group.may_delay(r, later)) {
            let follows = self.abstraction.may_delay(s, &later);
            challenges.push(Vec::from_iter(follows.then(|| (r.clone(), s.clone(), later))));
        }
        let (steps, replies) = (self.group.steps(r, region), self.abstraction.steps(s, region));
        let standing_still = Effect { target: s.clone(), clock_assignments: vec![] };
        for step in &steps {
            let Some(effect) = &step.effect else { continue };
            let alike = replies
                .iter()
                .filter(|reply| (reply.action, reply.committed) == (step.action, step.committed));
            let answers = alike.flat_map(|reply| &reply.effect);
            let answers = answers.chain((step.action == Action::Tau).then_some(&standing_still));
            challenges.push(answers.filter_map(|answer| self.matched(region, effect, answer)).collect());
        }
        Some((challenges, steps.iter().any(|step| step.effect.is_none())))
    }

    fn environment(&self, (r, s, region): &Pair) -> Option<Vec<Pair>> {
        let mut pairs = Vec::new();
        for (variable, ranges) in &self.group.interface.variables {
            for value in ranges.iter().flat_map(|&(least, greatest)| least..=greatest) {
                let mut pair = (r.clone(), s.clone(), region.clone());
                pair.0.values[*variable as usize] = value;
                pair.1.values[*variable as usize] = value;
                pairs.push(pair);
                if pairs.len() > 100 {
                    return None;
                }
            }
        }
        for &(clock, _) in self.group.interface.clocks.iter().filter(|(_, set)| *set) {
            let regions = self.group.regions.assign_any(region, clock as usize)?;
            pairs.extend(regions.into_iter().map(|region| (r.clone(), s.clone(), region)));
        }
        Some(pairs)
    }

    /// The pair after both effects, if they leave everything shared equal.
    fn matched(&self, region: &Region, step: &Effect, answer: &Effect) -> Option<Pair> {
        let Group { interface, regions, .. } = self.group;
        let same_value = |v: u32| step.target.values[v as usize] == answer.target.values[v as usize];
        let same_time = |x: usize| {
            let assigned = |effect: &Effect| effect.clock_assignments.iter().rfind(|a| a.0 == x).map(|a| a.1);
            match (assigned(step), assigned(answer)) {
                (Some(limit), None) | (None, Some(limit)) => {
                    let below =
                        |strict| regions.satisfies(region, Bound { left: x, right: 0, strict, limit });
                    below(false) && !below(true)
                }
                (one, other) => one == other,
            }
        };
        let matches = interface.variables.iter().all(|(v, _)| same_value(*v))
            && interface.clocks.iter().all(|&(x, _)| same_time(x as usize));
        let assignments = [&step.clock_assignments[..], &answer.clock_assignments].concat();
        matches.then(|| (step.target.clone(), answer.target.clone(), regions.assign(region, &assignments)))
    }
}

//! Plays a lost game out, with the abstraction holding on as long as it can.

use itertools::Itertools;

use super::game::{Game, Reason, overstays};
use super::obstacles::Scene;
use super::product::{ABSTRACTION, Answer, Challenge, GROUP, Move, Timing};
use crate::budget::Exhausted;
use crate::network::Meter;
use crate::semantics::Action;
use crate::story::{self, Beat, End, Story, fraction};
use crate::zone::{Atom, Moment, Timeline, Zone, subtract};

/// The steps that lead to what the abstraction cannot answer, and what stands in its way.
pub(crate) struct Defeat {
    pub story: Story,
    pub reason: String,
}

/// What the abstraction finally fails at.
pub(super) enum Failure {
    Committed,
    /// With the constraint of its invariant that runs out, unless it allows no delay at all.
    Delay(Option<Atom>),
    Challenge(Challenge),
}

/// The valuations that the play may have reached, kept both as a zone and as a timeline.
struct Play {
    pair: usize,
    zone: Zone,
    timeline: Timeline,
    /// The word that takes the state in the model's names to `pair`.
    sorting: Vec<u32>,
    beats: Vec<(Moment, Beat)>,
}

pub(super) fn play(game: &mut Game) -> Result<Defeat, Exhausted> {
    let dimension = game.arena.product.dimension();
    let (pair, sorting) = (0, game.arena.initial_word.clone());
    let mut play = Play {
        pair,
        zone: Zone::origin(dimension),
        timeline: Timeline::new(dimension),
        sorting,
        beats: Vec::new(),
    };
    let failure = loop {
        game.arena.product.budget.spend_to_finish()?;
        let position = game.arena.position(play.pair)?;
        if let Some(failure) = play.round(game, position) {
            break failure;
        }
    };
    let schedule = play.timeline.solve().expect("the timeline has the zone's constraints");
    let time = |moment| fraction(schedule.time(moment), schedule.denominator);
    let pair = game.arena.pairs[play.pair].cells.clone();
    let mut scene =
        Scene { product: &mut game.arena.product, pair: &pair, sorting: &play.sorting, schedule: &schedule };
    let end = End {
        time: time(play.timeline.now()),
        locations: scene.locations(),
        clocks: scene.clocks(),
        ..End::default()
    };
    let steps = play.beats.into_iter().map(|(moment, beat)| Beat { time: time(moment), ..beat });
    // The game changes a variable by one value at a time; show only where it gets to.
    let is_rewrite = |a: &Beat, b: &Beat| {
        let names = |beat: &Beat| beat.changes.iter().map(|change| change.0.clone()).collect_vec();
        a.answer.is_none()
            && b.answer.is_none()
            && a.time == b.time
            && a.sets == b.sets
            && names(a) == names(b)
    };
    let mut steps = steps.rev().dedup_by(is_rewrite).collect_vec();
    steps.reverse();
    Ok(Defeat {
        story: Story { steps, end, ..Story::default() },
        reason: scene.explain(&failure, &play.zone),
    })
}

impl Play {
    fn require(&mut self, atoms: &[Atom]) {
        self.zone = self.zone.within(atoms).expect("the play was steered to where these hold");
        self.timeline.require(atoms);
    }

    fn wait(&mut self, invariants: &[Atom], positive: bool) {
        self.zone.delay(invariants);
        self.timeline.wait(positive);
        self.timeline.require(invariants);
    }

    /// The lowest rank among the losses of a pair that a zone meets.
    fn rank(game: &Game, pair: usize, meets: impl Fn(&[Atom]) -> bool) -> Option<usize> {
        game.standings[pair].losses.iter().copied().find(|&loss| meets(&game.losses[loss].eventual))
    }

    fn round(&mut self, game: &Game, (timing, mut challenges): (Timing, Vec<Challenge>)) -> Option<Failure> {
        let rank = Self::rank(game, self.pair, |atoms| self.zone.within(atoms).is_some())
            .expect("the play stays among the losses");
        let loss = &game.losses[rank];
        self.require(&loss.eventual);
        if self.zone.within(&loss.immediate).is_none() {
            self.wait(&timing.invariants.concat(), false);
        }
        self.require(&loss.immediate);
        let index = match loss.reason {
            Reason::Committed => return Some(Failure::Committed),
            Reason::Delay => return Some(self.overstay(&timing)),
            Reason::Challenge(index) => index,
        };
        let first_target = challenges[..index].iter().map(|challenge| challenge.answers.len()).sum();
        let challenge = challenges.swap_remove(index);
        let unanswerable = challenge
            .answers
            .iter()
            .fold(vec![self.zone.clone()], |rest, answer| subtract(rest, &answer.guard, &mut Meter::free()));
        if let Some(part) = unanswerable.first() {
            self.require(&part.constraints());
            return Some(Failure::Challenge(challenge));
        }
        let options =
            challenge.answers.iter().zip(&game.arena.targets(self.pair)[first_target..]).filter_map(
                |(answer, &(target, word))| {
                    let leads_to = |atoms: &[Atom]| {
                        game.leading_to(&challenge, answer, word, atoms)
                            .is_some_and(|atoms| self.zone.within(&atoms).is_some())
                    };
                    Some((Self::rank(game, target as usize, leads_to)?, answer, target, word))
                },
            );
        let (_, answer, target, word) =
            options.max_by_key(|option| option.0).expect("every answer leads to a loss");
        self.tell(game, &challenge, answer);
        self.take(game, &challenge, answer, game.arena.word(word));
        self.pair = target as usize;
        None
    }

    fn overstay(&mut self, timing: &Timing) -> Failure {
        let (beyond, broken) =
            overstays(&self.zone, timing).into_iter().next().expect("the loss is one by delay");
        match broken {
            Some(atom) => {
                self.wait(&timing.invariants[GROUP], true);
                self.require(&[atom.negated()]);
            }
            None => self.require(&beyond.constraints()),
        }
        Failure::Delay(broken)
    }

    fn take(&mut self, game: &Game, challenge: &Challenge, answer: &Answer, word: &[u32]) {
        self.require(&answer.guard);
        answer.resets.iter().for_each(|&(clock, value)| self.timeline.reset(clock, value));
        if let Move::Set(clock) = challenge.made {
            self.timeline.free(clock);
        }
        let product = &game.arena.product;
        self.zone = product.renamed(&challenge.after(answer, &self.zone).expect("its guard holds"), word);
        self.timeline.rename(&product.sorter.sources(word, product.dimension()));
        self.sorting = product.sorter.compose(&self.sorting, word);
    }

    fn tell(&mut self, game: &Game, challenge: &Challenge, answer: &Answer) {
        let (product, sorting) = (&game.arena.product, &self.sorting);
        let network = product.machines[GROUP].analysed.network;
        let [before, after] = [&game.arena.pairs[self.pair].cells, &answer.pair]
            .map(|pair| product.sorter.original_cells(sorting, pair));
        let mut beat = Beat { changes: story::changes(network, &before, &after), ..Beat::default() };
        match &challenge.made {
            Move::Step { action, channel, edges, .. } => {
                beat.is_input = matches!(action, Action::Receive(_));
                beat.moves = product.moves(GROUP, edges, sorting);
                beat.answer = Some(product.moves(ABSTRACTION, &answer.edges, sorting));
                beat.channel = channel.map(|channel| product.channel_name(channel, sorting).to_owned());
                beat.changes.extend(
                    challenge
                        .resets
                        .iter()
                        .map(|&(clock, value)| (product.clock_name(clock, sorting), value.into())),
                );
            }
            Move::Set(clock) => beat.sets = Some(product.clock_name(*clock, sorting)),
            Move::Write => {}
        }
        self.beats.push((self.timeline.now(), beat));
    }
}

//! A counterexample to simulation: one play in which the spoiler follows its winning strategy, and the
//! duplicator always picks the answer with the highest rank.

use itertools::Itertools;

use super::explain::{Failure, FinalState};
use super::game::{Game, Reason, unmatched_delays};
use super::history::{Demand, History, Position};
use super::product::{ABSTRACTION, Answer, Challenge, GROUP, Move, Product, Timing};
use super::silent;
use crate::budget::{Meter, Stop};
use crate::semantics::Action;
use crate::trace::{self, End, Trace, TraceStep, fraction};
use crate::zone::{Atom, Moment, Schedule, Timeline, Zone, subtract_all};

/// The work of giving a step of the trace its time.
const STEP_WORK: u64 = 500;

/// The steps that lead to what the abstraction cannot answer, and why it cannot.
pub(crate) struct Counterexample {
    pub trace: Trace,
    pub reason: String,
}

/// The valuations that the play may have reached, kept both as a zone and as a timeline.
struct Play {
    pair: usize,
    zone: Zone,
    timeline: Timeline,
    /// The permutation that maps the state, in the model's own names, onto `pair`.
    sorting: Vec<u32>,
    steps: Vec<(Moment, TraceStep)>,
    /// What each round has asked of the abstraction, and where it has led.
    rounds: Vec<(Demand, Position)>,
}

pub(super) fn play(game: &mut Game) -> Result<Counterexample, Stop> {
    let dimension = game.arena.product.dimension();
    let (pair, sorting) = (0, game.arena.initial_word.clone());
    let mut play = Play {
        pair,
        zone: Zone::origin(dimension),
        timeline: Timeline::new(dimension),
        sorting,
        steps: Vec::new(),
        rounds: Vec::new(),
    };
    let start = play.position(&game.arena.product, &game.arena.pairs[pair].cells);
    let meter = &mut Meter::finishing(game.arena.product.budget);
    let failure = loop {
        meter.pay()?;
        let position = game.arena.position(play.pair)?;
        if let Some(failure) = play.round(game, position, meter)? {
            break failure;
        }
    };
    let schedule = play.timeline.solve(meter)?.expect("the timeline has the zone's constraints");
    let time = |moment| fraction(schedule.time(moment), schedule.denominator);
    let pair = game.arena.pairs[play.pair].cells.clone();
    let history = play.history(&game.arena.product, &pair, start, &failure, &schedule);
    let mut state = FinalState {
        product: &mut game.arena.product,
        pair: &pair,
        sorting: &play.sorting,
        schedule: &schedule,
    };
    let end = End {
        time: time(play.timeline.now()),
        locations: state.locations(),
        clocks: state.clocks(),
        ..End::default()
    };
    // The game changes a variable by one value at a time; only the last value is shown.
    let is_rewrite = |a: &TraceStep, b: &TraceStep| {
        let names = |step: &TraceStep| step.changes.iter().map(|change| change.0.clone()).collect_vec();
        a.answer.is_none()
            && b.answer.is_none()
            && a.time == b.time
            && a.sets == b.sets
            && names(a) == names(b)
    };
    let mut steps = Vec::new();
    for (moment, step) in play.steps {
        meter.charge(STEP_WORK)?;
        let step = TraceStep { time: time(moment), ..step };
        steps.pop_if(|last| is_rewrite(last, &step));
        steps.push(step);
    }
    let mut reason = state.explain(&failure, &play.zone)?;
    reason.extend(history.and_then(|history| silent::advice(&mut game.arena.product, &history)));
    Ok(Counterexample { trace: Trace::of_play(steps, end), reason })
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
    fn rank(
        game: &Game,
        pair: usize,
        meets: impl Fn(&[Atom]) -> bool,
        meter: &mut Meter,
    ) -> Result<Option<usize>, Stop> {
        for &loss in &game.by_pair[pair].losses {
            meter.charge(game.arena.pairs[pair].zone.closure_work())?;
            if meets(&game.losses[loss].eventual) {
                return Ok(Some(loss));
            }
        }
        Ok(None)
    }

    /// Plays one challenge and its answer. Returns the failure if there is no answer.
    fn round(
        &mut self,
        game: &Game,
        (timing, mut challenges): (Timing, Vec<Challenge>),
        meter: &mut Meter,
    ) -> Result<Option<Failure>, Stop> {
        let rank = Self::rank(game, self.pair, |atoms| self.zone.within(atoms).is_some(), meter)?
            .expect("the play stays among the losses");
        let loss = &game.losses[rank];
        self.require(&loss.eventual);
        if self.zone.within(&loss.immediate).is_none() {
            self.wait(&timing.invariants.concat(), false);
        }
        self.require(&loss.immediate);
        let index = match loss.reason {
            Reason::Committed => return Ok(Some(Failure::Committed)),
            Reason::Delay => return Ok(Some(self.take_unmatched_delay(&timing))),
            Reason::Challenge(index) => index,
        };
        let first_target = challenges[..index].iter().map(|challenge| challenge.answers.len()).sum();
        let challenge = challenges.swap_remove(index);
        let guards = challenge.answers.iter().map(|answer| &answer.guard);
        let unanswerable = subtract_all(vec![self.zone.clone()], guards, meter)?;
        if let Some(part) = unanswerable.first() {
            self.require(&part.constraints());
            return Ok(Some(Failure::Challenge(challenge)));
        }
        let mut options = Vec::new();
        for (answer, &(target, word)) in
            challenge.answers.iter().zip(&game.arena.targets(self.pair)[first_target..])
        {
            let leads_to = |atoms: &[Atom]| {
                game.leading_to(&challenge, answer, word, atoms)
                    .is_some_and(|atoms| self.zone.within(&atoms).is_some())
            };
            let rank = Self::rank(game, target as usize, leads_to, meter)?;
            options.extend(rank.map(|rank| (rank, answer, target, word)));
        }
        let (_, answer, target, word) =
            options.into_iter().max_by_key(|option| option.0).expect("every answer leads to a loss");
        self.describe_step(game, &challenge, answer);
        let product = &game.arena.product;
        let demand = Demand::of(product, &challenge.made, &self.sorting);
        self.take(game, &challenge, answer, game.arena.word(word));
        self.pair = target as usize;
        self.rounds.push((demand, self.position(product, &game.arena.pairs[self.pair].cells)));
        Ok(None)
    }

    fn position(&self, product: &Product, pair: &[i32]) -> Position {
        Position::new(product, pair, &self.timeline, &self.sorting)
    }

    /// The rounds so far and the one that fails, unless the group fails by a run-time error of its own.
    fn history(
        &mut self,
        product: &Product,
        pair: &[i32],
        start: Position,
        failure: &Failure,
        schedule: &Schedule,
    ) -> Option<History> {
        let last = match failure {
            Failure::Committed => (Demand::BeUncommitted, self.position(product, pair)),
            Failure::Delay(_) => (Demand::Wait, self.position(product, pair)),
            Failure::Challenge(Challenge { made: Move::Step { fault: Some(_), .. }, .. }) => return None,
            Failure::Challenge(challenge) => {
                challenge.resets.iter().for_each(|&(clock, value)| self.timeline.reset(clock, value));
                let pair = [&challenge.cells, product.halves(pair)[ABSTRACTION]].concat();
                (Demand::of(product, &challenge.made, &self.sorting), self.position(product, &pair))
            }
        };
        History::new(start, self.rounds.drain(..).chain([last]), schedule)
    }

    fn take_unmatched_delay(&mut self, timing: &Timing) -> Failure {
        let (beyond, broken) =
            unmatched_delays(&self.zone, timing).into_iter().next().expect("the loss is one by delay");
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

    fn describe_step(&mut self, game: &Game, challenge: &Challenge, answer: &Answer) {
        let (product, sorting) = (&game.arena.product, &self.sorting);
        let network = product.machines[GROUP].analysed.network;
        let [before, after] = [&game.arena.pairs[self.pair].cells, &answer.pair]
            .map(|pair| product.sorter.original_cells(sorting, pair));
        let mut step =
            TraceStep { changes: trace::changes(network, &before, &after), ..TraceStep::default() };
        match &challenge.made {
            Move::Step { action, channel, edges, .. } => {
                step.is_input = matches!(action, Action::Receive(_));
                step.moves = product.moves(GROUP, edges, sorting);
                step.answer = Some(product.moves(ABSTRACTION, &answer.edges, sorting));
                step.channel = channel.map(|channel| product.channel_name(channel, sorting).to_owned());
                step.changes.extend(
                    challenge
                        .resets
                        .iter()
                        .map(|&(clock, value)| (product.clock_name(clock, sorting), value.into())),
                );
            }
            Move::Set(clock) => step.sets = Some(product.clock_name(*clock, sorting)),
            Move::Write => {}
        }
        self.steps.push((self.timeline.now(), step));
    }
}

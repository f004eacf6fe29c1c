//! Decides timed step simulation, as a game: the group or its environment challenges, and the
//! abstraction answers. The pairs that the abstraction does not lose are the simulation.

mod arena;
mod export;
mod game;
mod obstacles;
mod play;
mod product;

use rustc_hash::FxHashMap;
use ttsb_check::format::{self, Generator, Interface, Simulation, StateSet};

pub(crate) use play::Defeat;

use crate::budget::{Budget, Exhausted};
use crate::explore::missing_initial_state;
use crate::network::{Analysed, Fault};
use crate::semantics::{Clocks, Machine};
use crate::symmetry::{Subject, Symmetry, renaming};

/// Whether the abstraction simulates the group. Both must keep the axioms at the interface.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Question {
    pub group: Vec<u32>,
    pub abstraction: Vec<u32>,
    pub interface: Interface,
}

pub(crate) enum Ruling {
    Holds,
    Refuted(Defeat),
    /// The group can reach a run-time error.
    Faulty(Defeat),
    /// This process's invariant is false or faulty at the start.
    NoInitialState(u32, Option<Box<Fault>>),
    Exhausted(TooLarge),
}

pub(crate) struct TooLarge {
    pub limit: Exhausted,
    /// A variable that took many values in the game, and at least how many.
    pub widest: Option<(u32, usize)>,
}

/// A variable with more values than this is named when a game is too large.
const MANY_VALUES: usize = 100;

pub(crate) struct Decision {
    pub ruling: Ruling,
    pub zones: u64,
    pub expanded: u64,
    pub symmetry: Symmetry,
    /// The relation or the refutation, if it was asked for.
    pub proof: Option<Simulation>,
}

#[derive(Clone, Copy)]
pub(crate) struct Wishes {
    pub symmetry: bool,
    pub relation: bool,
    pub refutation: bool,
}

pub(crate) fn decide(analysed: &Analysed, question: &Question, wishes: Wishes, budget: &Budget) -> Decision {
    let Question { group, abstraction, interface } = question;
    let machines = machines(analysed, question);
    for machine in &machines {
        if let Some((position, fault)) = missing_initial_state(machine) {
            let ruling = Ruling::NoInitialState(machine.processes[position as usize], fault);
            return Decision { ruling, zones: 0, expanded: 0, symmetry: Symmetry::default(), proof: None };
        }
    }
    let subject = Subject { analysed, lists: &[group, abstraction], goals: &[], interface, budget };
    let symmetry = if wishes.symmetry { Symmetry::detect(&subject) } else { Symmetry::default() };
    let product = product::Product::new(&machines, interface, &symmetry, budget);
    let mut game = game::Game::new(arena::Arena::new(product));
    let (ruling, pairs) = conclude(&mut game, wishes, &symmetry).unwrap_or_else(|limit| {
        let widest = game.arena.widest_variable().filter(|&(_, values)| values > MANY_VALUES);
        (Ruling::Exhausted(TooLarge { limit, widest }), None)
    });
    let proof = pairs.map(|(symmetry, pairs)| {
        let Question { group, abstraction, interface } = question.clone();
        Simulation {
            group,
            abstraction,
            interface,
            holds: matches!(ruling, Ruling::Holds),
            symmetry,
            pairs,
            image_of: None,
        }
    });
    Decision { ruling, zones: game.arena.pairs.len() as u64, expanded: game.arena.expanded, symmetry, proof }
}

/// The ruling, and the pairs that show it if they are wished for.
fn conclude(
    game: &mut game::Game,
    wishes: Wishes,
    symmetry: &Symmetry,
) -> Result<(Ruling, Option<(format::Symmetry, StateSet)>), Exhausted> {
    Ok(match game.solve()? {
        game::Winner::Abstraction => {
            (Ruling::Holds, wishes.relation.then(|| export::relation(game, symmetry)).transpose()?)
        }
        game::Winner::Group => (
            Ruling::Refuted(play::play(game)?),
            wishes.refutation.then(|| export::refutation(game, symmetry)).transpose()?,
        ),
        game::Winner::Fault => (Ruling::Faulty(play::play(game)?), None),
    })
}

/// How many earlier questions of its shape a question is compared with.
const LIKE_QUESTIONS: usize = 4;

/// For each question, an earlier one of which it is the image, and the renaming.
pub(crate) fn images(
    analysed: &Analysed,
    questions: &[&Question],
    budget: &Budget,
) -> Vec<Option<(usize, Generator)>> {
    let sides = |question: &Question| [&question.group[..], &question.abstraction].concat();
    let mut by_shape = FxHashMap::<_, Vec<usize>>::default();
    let image = |(index, &question): (usize, &&Question)| {
        let automata =
            sides(question).into_iter().map(|process| &analysed.network.processes[process as usize]);
        let sizes = Vec::from_iter(automata.map(|process| (process.locations.len(), process.edges.len())));
        let Interface { inputs, outputs, variables, clocks } = &question.interface;
        let alike = by_shape
            .entry((
                question.group.len(),
                sizes,
                [inputs.len(), outputs.len(), variables.len(), clocks.len()],
            ))
            .or_default();
        let mut recent = alike.iter().rev().take(LIKE_QUESTIONS).take_while(|_| budget.spend(0).is_ok());
        let found = recent.find_map(|&earlier| {
            let from = (&sides(questions[earlier])[..], &questions[earlier].interface);
            Some((earlier, renaming(analysed, from, (&sides(question), &question.interface), budget)?))
        });
        alike.push(index);
        found
    };
    questions.iter().enumerate().map(image).collect()
}

/// The two sides, with one numbering of clocks in which they have only the shared ones in common.
fn machines<'a>(analysed: &'a Analysed<'a>, question: &Question) -> [Machine<'a>; 2] {
    let count = analysed.network.clocks.len();
    let shared = question.interface.clocks.iter().map(|&(clock, _)| clock as usize).collect();
    let mut sides = [Clocks::new(count, &shared), Clocks::new(count, &shared)];
    for (side, processes) in [&question.group, &question.abstraction].into_iter().enumerate() {
        for clock in analysed.footprint(processes).touches.clocks.difference(&shared) {
            sides[side].add(clock, (side * count + clock) as u32);
        }
        sides[1 - side].certified = sides[side].certified.clone();
    }
    let [group, abstraction] = sides;
    [(&question.group, group), (&question.abstraction, abstraction)]
        .map(|(processes, clocks)| Machine::new(analysed, processes, clocks, &question.interface))
}

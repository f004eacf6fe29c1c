//! Decides timed step simulation, as a game: the group or its environment challenges, and the
//! abstraction answers. The pairs that the abstraction does not lose are the simulation.

mod arena;
mod export;
mod game;
mod obstacles;
mod play;
mod product;

use ttsb_check::format::{Interface, Simulation};

pub(crate) use play::Defeat;

use crate::budget::{Budget, Exhausted};
use crate::explore::missing_initial_state;
use crate::network::{Analysed, Fault};
use crate::semantics::{Clocks, Machine};
use crate::symmetry::{Subject, Symmetry};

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
    Exhausted(Exhausted),
}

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
    let mut game = game::Game::new(arena::Arena::new(product::Product::new(&machines, interface, &symmetry)));
    let (ruling, pairs) = match game.solve(budget) {
        Err(limit) => (Ruling::Exhausted(limit), None),
        Ok(game::Winner::Abstraction) => {
            (Ruling::Holds, wishes.relation.then(|| export::relation(&game, &symmetry)))
        }
        Ok(game::Winner::Group) => (
            Ruling::Refuted(play::play(&mut game)),
            wishes.refutation.then(|| export::refutation(&game, &symmetry)),
        ),
        Ok(game::Winner::Fault) => (Ruling::Faulty(play::play(&mut game)), None),
    };
    let proof = pairs.map(|(symmetry, pairs)| {
        let Question { group, abstraction, interface } = question.clone();
        Simulation { group, abstraction, interface, holds: matches!(ruling, Ruling::Holds), symmetry, pairs }
    });
    Decision { ruling, zones: game.arena.pairs.len() as u64, expanded: game.arena.expanded, symmetry, proof }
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

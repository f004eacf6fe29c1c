//! Finds the simulations that are renamings of others, and so need no game.

use rustc_hash::FxHashMap;
use ttsb_check::format::{Generator, Interface};

use crate::budget::Budget;
use crate::engines::goal::Question;
use crate::network::Analysed;
use crate::symmetry::renaming;

/// A question is compared with at most this many earlier ones of the same shape.
const MOST_CANDIDATES: usize = 4;

/// For each question, an earlier one that a renaming maps onto it, and that renaming. A question for
/// which none is found within the budget is decided by a game of its own.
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
        let mut recent = alike.iter().rev().take(MOST_CANDIDATES).take_while(|_| budget.spend(0).is_ok());
        let found = recent.find_map(|&earlier| {
            let from = (&sides(questions[earlier])[..], &questions[earlier].interface);
            Some((earlier, renaming(analysed, from, (&sides(question), &question.interface), budget)?))
        });
        alike.push(index);
        found
    };
    questions.iter().enumerate().map(image).collect()
}

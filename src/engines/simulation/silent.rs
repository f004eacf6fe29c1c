//! Finds whether a game is lost for want of silent steps, which the abstraction may take only in answer to
//! one of the group's, and says which to fold into other edges.
//!
//! They are to blame if the abstraction can follow the lost play with them, and cannot without. If it can
//! without, it has lost by having to choose early. They are then to blame only if folding them wins the game.

use itertools::Itertools;

use super::arena::Arena;
use super::follow::{Edges, Following, Via, follow};
use super::game::Game;
use super::history::History;
use super::product::{ABSTRACTION, Product};
use crate::semantics::Machine;
use crate::symmetry::Symmetry;

/// The game with folded steps is given up after this many expansions.
const MOST_EXPANSIONS: u64 = 10_000;

/// The lines to add to the explanation of a play. There are none if a limit is reached first.
pub(super) fn advice(product: &mut Product, history: &History) -> Option<String> {
    let machine = &product.machines[ABSTRACTION];
    let Following { path, enabled_silent } = follow(product, history).ok()??;
    let mut folds = folds_along(machine, &path);
    if folds.is_empty() && !enabled_silent.is_empty() && folding_wins(product) {
        let fold = |edges: &Edges| format!("fold {} into the edges after it", describe(machine, edges));
        folds = enabled_silent.iter().map(fold).collect();
    }
    let cause =
        "the abstraction needs a silent (internal) step here, but it cannot take one before it answers";
    (!folds.is_empty()).then(|| format!("\n  {cause}:\n    {}", folds.iter().unique().format("\n    ")))
}

fn folding_wins(lost: &Product) -> bool {
    let mut product = Product::new(lost.machines, lost.interface, &Symmetry::default(), lost.budget);
    product.folds_silent_steps = true;
    Game::new(Arena::new(product)).is_won_within(MOST_EXPANSIONS) == Ok(true)
}

/// What to do about each sequence of silent steps on a path.
fn folds_along(machine: &Machine, path: &[Via]) -> Vec<String> {
    let stretches = path.split_inclusive(|via| matches!(via, Via::Answer(_)));
    let fold = |stretch: &[Via]| {
        let silent =
            stretch.iter().filter_map(|via| if let Via::Silent(edges) = via { Some(edges) } else { None });
        let steps = silent.unique().map(|edges| describe(machine, edges)).join(" and ");
        (!steps.is_empty()).then(|| match stretch.last() {
            Some(Via::Answer(answer)) if !answer.is_empty() => {
                format!("fold {steps} into {}, so that one edge does it all", describe(machine, answer))
            }
            _ => format!("fold {steps} into the edges before and after, so that it can wait in one location"),
        })
    };
    stretches.filter_map(fold).collect()
}

fn describe(machine: &Machine, edges: &Edges) -> String {
    let edge = |&(position, edge): &(u32, u32)| {
        machine.analysed.describe_edge(machine.processes[position as usize], edge)
    };
    edges.iter().map(edge).join(" with ")
}

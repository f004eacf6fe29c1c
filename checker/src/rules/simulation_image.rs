//! `simulation-image`: a simulation that is an earlier one under other names.
//!
//! The generator maps each side to its counterpart, in order, and the interface and the initial values
//! with them. So it maps the moves of one game to those of the other, as in `symmetry/mod.rs`, and the
//! image of the earlier relation is a simulation. A variable or temporary that neither side touches, and
//! that is not shared, plays no part in the game.

use std::collections::BTreeSet;

use super::symmetry::{self, Forms, Renaming};
use crate::error::{Obligation, Result, ensure};
use crate::format::{Generator, Interface, StateSet, Symmetry};
use crate::syntax::{Interval, Symbol};

const IMAGE: Obligation = "simulation-image";

pub(super) fn check(forms: &mut Forms, index: u32, earlier: u32, generator: &Generator) -> Result<()> {
    let syntax = forms.syntax;
    let (original, image) = (syntax.simulation(earlier), syntax.simulation(index));
    ensure!(earlier < index, IMAGE, "simulation {earlier} is not an earlier one");
    ensure!(original.holds && image.holds, IMAGE, "one of the two is refuted");
    let is_bare = image.pairs == StateSet::default() && image.symmetry == Symmetry::default();
    ensure!(is_bare, IMAGE, "it has pairs or a symmetry of its own");

    let renaming = &mut Renaming::new(syntax, generator)?;
    for (from, to) in [(&original.group, &image.group), (&original.abstraction, &image.abstraction)] {
        let partners = from.iter().map(|&process| renaming.rename(Symbol::Process(process)));
        ensure!(
            partners.eq(to.iter().copied()),
            IMAGE,
            "it does not map {}",
            syntax.names(Symbol::Process, from)
        );
        from.iter().try_for_each(|&process| symmetry::check_process(forms, renaming, process, IMAGE))?;
    }
    check_interface(renaming, &original.interface, &image.interface)?;

    let processes = [&original.group[..], &original.abstraction].concat();
    let touched = syntax.footprint(syntax.roots(&processes));
    let shared = original.interface.variables.iter().map(|&(variable, _)| Symbol::Variable(variable));
    let locations = processes.iter().map(|&process| Symbol::Process(process));
    renaming.check_initial(syntax, touched.touched().chain(shared).chain(locations), IMAGE)
}

fn check_interface(renaming: &Renaming, from: &Interface, to: &Interface) -> Result<()> {
    let channels =
        |list: &[u32]| BTreeSet::from_iter(list.iter().map(|&c| renaming.rename(Symbol::Channel(c))));
    let clocks = from.clocks.iter().map(|&(clock, set)| (renaming.rename(Symbol::Clock(clock)), set));
    let fits = channels(&from.inputs).iter().eq(&to.inputs)
        && channels(&from.outputs).iter().eq(&to.outputs)
        && BTreeSet::from_iter(clocks).iter().eq(&to.clocks)
        && from.variables.len() == to.variables.len();
    ensure!(fits, IMAGE, "it does not map the interface");

    for (variable, written) in &from.variables {
        let symbol = Symbol::Variable(*variable);
        let image = to.written(renaming.rename(symbol));
        let fits = image.is_some_and(|image| maps_onto(renaming, symbol, written, image));
        ensure!(fits, IMAGE, "it does not map the shared variables and their written values");
    }
    Ok(())
}

/// Whether the images of a variable's values in `from` are just the values in `to`.
fn maps_onto(renaming: &Renaming, variable: Symbol, from: &[(i32, i32)], to: &[(i32, i32)]) -> bool {
    let has = |ranges, value| Interval::only(value).first_outside(ranges).is_none();
    // The two answers can change only where a range or an identity starts, or has just ended.
    let (a, b) = renaming.identities;
    let ranges = [from, to, &[(a, a), (b, b)]].concat();
    let mut borders = ranges.iter().flat_map(|&(least, greatest)| [least, greatest.saturating_add(1)]);
    borders.all(|value| has(from, value) == has(to, renaming.image_of_value(variable, value)))
}

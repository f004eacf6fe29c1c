//! Random networks in which clocks stop, with questions about reachability and bounds.

use std::fmt::{self, Display, Formatter};

use fastrand::Rng;

use super::network::{Palette, prioritise};
use super::problems::{Query, outside, system, target};
use super::syntax::*;
use super::{chance, pick};

#[derive(Clone)]
pub struct Stopwatches {
    pub model: Model,
    pub queries: Vec<Query>,
    /// Each is `sup` or `inf`, a predicate and a clock.
    pub bounds: Vec<(&'static str, Term, &'static str)>,
}

pub fn stopwatches(rng: &mut Rng) -> Stopwatches {
    let (faults, diagonals) = (chance(rng, 10), chance(rng, 15));
    let clocks = vec!["x", "x", pick(rng, &["g", "g", "z"])];
    let palette = Palette { faults, diagonals, clocks, ..Palette::new(rng) };
    let mut model = system(rng, &palette, &["P", "Q"]);
    if chance(rng, 20) {
        prioritise(rng, &mut model);
    }
    for location in model.templates.iter_mut().flat_map(|template| &mut template.locations) {
        if chance(rng, 50) {
            let value = match rng.u32(..12) {
                0 => palette.place(rng),
                1..5 => palette.test(rng),
                _ => int(0),
            };
            location.invariant.push(rate(palette.clock(rng), value));
        }
    }
    let seen = outside(&palette, &model.templates);
    let goal = |rng: &mut Rng| match rng.u32(..8) {
        0 if !diagonals => deadlock(),
        0..4 => {
            all(vec![target(rng, &palette, &model.templates), seen.clock_atom(rng), seen.clock_atom(rng)])
        }
        _ => target(rng, &palette, &model.templates),
    };
    let queries = (0..5).map(|_| {
        let goal = goal(rng);
        Query::about(rng, goal)
    });
    let queries = queries.collect();
    let bounds = ["sup", "inf"].map(|extremum| {
        let mut predicate = vec![target(rng, &palette, &model.templates)];
        predicate.extend(chance(rng, 50).then(|| seen.clock_atom(rng)));
        (extremum, all(predicate), pick(rng, &["P.x", "Q.x", "g"]))
    });
    Stopwatches { model, queries, bounds: bounds.into() }
}

impl Stopwatches {
    pub fn formulas(&self) -> Vec<String> {
        let bounds = self
            .bounds
            .iter()
            .map(|(extremum, predicate, clock)| format!("{extremum}{{{predicate}}}: {clock}"));
        self.queries.iter().map(Query::formula).chain(bounds).collect()
    }
}

impl Display for Stopwatches {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}{}", self.model, self.formulas().join("\n"))
    }
}

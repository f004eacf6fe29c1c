//! A state set made ready for its obligations: `S(d)` of `docs/certificate.md`.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::OnceLock;

use hashbrown::HashMap;

use super::exchange::Exchange;
use super::numbering::Numbering;
use super::table::Table;
use super::tree::{CROWD, tree};
use super::{Clocks, Outline};
use crate::error::{Result, ensure};
use crate::format::Constraint;
use crate::logic::{Branch, Cover, Frame, SPARE, ZERO, Zones};
use crate::semantics::{Snapshot, System};
use crate::syntax::Syntax;
use crate::{budget, limits, show};

pub(crate) struct Space<'a> {
    pub syntax: &'a Syntax<'a>,
    pub outline: &'a Outline<'a>,
    pub sides: Vec<System<'a>>,
    pub table: Table,
    pub zones: Zones,
    /// The tree of each crowded discrete state.
    trees: HashMap<usize, OnceLock<Vec<Branch>>>,
    /// The name of each variable of the formulas.
    pub(super) names: Vec<String>,
    generators: Vec<Exchange>,
}

impl<'a> Space<'a> {
    pub fn new(
        syntax: &'a Syntax,
        outline: &'a Outline,
        clocks: Clocks,
        holders_of_zero: &BTreeSet<u32>,
    ) -> Result<Self> {
        budget::check()?;
        let (set, symmetry) = (outline.set, outline.symmetry);
        let numbering = Numbering::new(syntax, outline, clocks)?;
        let names = numbering.names();

        let renumber = |&Constraint { left, right, strict, limit }: &Constraint| {
            limits::CONSTANT.admit(limit.unsigned_abs().try_into().unwrap_or(usize::MAX))?;
            Ok(Constraint { left: numbering.variable(left), right: numbering.variable(right), strict, limit })
        };
        let mut zones = Zones::new(set.constraints.iter().map(renumber).collect::<Result<_>>()?);
        budget::reserve::<u32>(set.zones.len())?;
        set.read_zones(|zone| zones.push(zone))?;

        let mut sides = Vec::new();
        for (side, processes) in outline.sides.iter().enumerate() {
            let mut system = System::new(syntax, processes, numbering.of_side(side), names.len());
            system.interface = outline.interface;
            system.pause_clocks = numbering.pause_clocks();
            system.holders_of_zero = holders_of_zero.clone();
            if let Some(abstraction) = outline.abstraction {
                system.abstract_by(abstraction);
            }
            if let Some(invariant) = outline.invariant {
                system.adopt(invariant);
            }
            sides.push(system);
        }

        let check = |cells: &[i32]| {
            let is_stored_form = !sides[0].is_abstract() || stored_form(&sides[0], cells.into()) == cells;
            ensure!(
                is_stored_form,
                "well-formed",
                "a state has a value for what its abstraction leaves open"
            );
            Ok(())
        };
        let table = Table::read(set, outline.size, &outline.ranges(syntax), check)?;
        let (hinted, what) = match outline.invariant.and_then(|invariant| invariant.view.as_ref()) {
            Some(view) => (view.joins.len(), "join"),
            None => (symmetry.permutations.len(), "permutation"),
        };
        ensure!(table.hints_are_below(hinted), "well-formed", "a hint names no {what}");

        let mut generators = Vec::new();
        for generator in &symmetry.generators {
            budget::check()?;
            generators.push(Exchange::new(generator, &sides, numbering.swapped_by(generator)));
        }

        let crowded = (0..table.states()).filter(|&state| table.members_at(state).len() >= CROWD);
        let trees = crowded.map(|state| (state, OnceLock::new())).collect();
        Ok(Self { syntax, outline, sides, table, zones, trees, names, generators })
    }

    /// The variable of the timer, in a space of [`Clocks::All`].
    pub fn timer(&self) -> u32 {
        self.names.len() as u32 - 1
    }

    /// The present valuation, in the discrete state with these cells.
    pub fn at(&self, cells: &[i32]) -> Snapshot {
        Snapshot::new(cells.to_vec(), Frame::identity(self.names.len()))
    }

    /// Like [`Self::at`], after a delay of `t`.
    pub fn delayed(&self, cells: &[i32]) -> Snapshot {
        self.with_clock_as(cells, ZERO, SPARE)
    }

    /// Like [`Self::at`], with the timer at 0.
    pub fn with_timer_reset(&self, cells: &[i32]) -> Snapshot {
        self.with_clock_as(cells, self.timer(), ZERO)
    }

    /// Like [`Self::at`], with one variable set to the value of another.
    pub fn with_clock_as(&self, cells: &[i32], variable: u32, source: u32) -> Snapshot {
        let mut snapshot = self.at(cells);
        snapshot.frame.0[variable as usize].variable = source;
        snapshot
    }

    /// The covers that say that the target is in `S`: one for the target itself, and one for each hinted
    /// permutation.
    pub fn covers<'s>(&'s self, target: &'s Snapshot, hints: &'s [u32]) -> impl Iterator<Item = Cover<'s>> {
        let words = hints.iter().map(|&hint| &self.outline.symmetry.permutations[hint as usize][..]);
        [&[][..]].into_iter().chain(words).map(move |word| self.cover(target, word))
    }

    /// The cover that says that the target's image, under a product of generators, is in some member.
    fn cover<'s>(&'s self, target: &'s Snapshot, word: &[u32]) -> Cover<'s> {
        let (mut cells, mut frame) = (Cow::from(&target.cells[..]), Cow::Borrowed(&target.frame));
        // If the budget runs out, only a prefix of the product is applied. That is still an element of the
        // group, so the cover is sound, and the caller then notices the budget.
        for &generator in word.iter().take_while(|_| budget::check().is_ok()) {
            self.generators[generator as usize].apply(cells.to_mut(), frame.to_mut());
        }
        if self.sides[0].is_abstract() {
            cells = stored_form(&self.sides[0], cells);
        }
        let Some(state) = self.table.find(&cells) else { return Cover::new(frame, &self.zones, &[]) };
        let members = self.table.members_at(state);
        // Without a tree the members are scanned, and the caller then notices that the budget has run out.
        let build = || tree(members, &self.zones, self.names.len()).unwrap_or_default();
        let tree = if members.len() < CROWD { &[][..] } else { self.trees[&state].get_or_init(build) };
        Cover::new(frame, &self.zones, members).with_tree(tree)
    }

    /// Whether one state is in `S`, under the identity or any listed permutation. `holds` says whether its
    /// valuation satisfies a constraint.
    pub fn contains(&self, cells: &[i32], holds: impl Fn(Constraint) -> bool) -> Result<bool> {
        let (state, all) =
            (self.at(cells), Vec::from_iter(0..self.outline.symmetry.permutations.len() as u32));
        for cover in self.covers(&state, &all) {
            for zone in cover.zones(&holds) {
                budget::check()?;
                if cover.all(zone, &holds) {
                    return Ok(true);
                }
            }
        }
        budget::check().map(|()| false)
    }

    /// The cells of each side.
    pub(super) fn split<'c>(&self, mut cells: &'c [i32]) -> impl Iterator<Item = (&System<'a>, &'c [i32])> {
        self.sides.iter().map_while(move |side| Some((side, cells.split_off(..side.width())?)))
    }

    pub fn describe(&self, cells: &[i32]) -> String {
        let sides: Vec<String> =
            self.split(cells).map(|(system, cells)| show::state(system, cells)).collect();
        format!("in {}", sides.join(" against "))
    }
}

fn stored_form<'c>(system: &System, mut cells: Cow<'c, [i32]>) -> Cow<'c, [i32]> {
    system.forget(cells.to_mut());
    cells
}

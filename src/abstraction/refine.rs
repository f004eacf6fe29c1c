//! Refinement: searches ever finer abstractions, until one shows the objective or a run is real.

use super::details::{Details, Kept};
use super::follow::follow;
use super::objective::{Objective, Offence};
use super::quotient::Quotient;
use super::search::{Corridor, Extent, Graph, Hop, Searched, search};
use super::{Halt, Setting};

/// A corridor may have this many zones, and twice those of the search that found its path.
const CORRIDOR_ZONES: u64 = 256;

/// Forgetting can set a counter free, which then takes every value of a plain `int`. So a path of this
/// length is followed in the model even though nothing fails at its end.
const FIRST_DEPTH: u32 = 100;

pub(super) enum Verdict<'a> {
    Holds(Box<Quotient<'a>>, Graph),
    /// A path of the model, with nothing forgotten.
    Fails(Vec<Hop>, Offence),
}

/// What became of an abstract path.
enum Trial {
    Real(Vec<Hop>, Offence),
    /// It is ruled out once these bundles are kept too.
    Spurious(Kept),
}

pub(super) struct Refiner<'a> {
    setting: &'a Setting<'a>,
    details: Details<'a>,
    kept: Kept,
    /// The length of path at which a variable that runs away is next looked into.
    depth: u32,
    /// The abstraction that forgets nothing.
    model: Quotient<'a>,
}

impl<'a> Refiner<'a> {
    /// Starts with what the objective reads.
    pub fn new(setting: &'a Setting<'a>, objective: &Objective) -> Self {
        let details = Details::new(setting, objective);
        let model = Quotient::new(setting, details.abstraction(&details.everything()));
        Self { setting, kept: details.initial.clone(), depth: FIRST_DEPTH, details, model }
    }

    fn quotient(&self, kept: &Kept) -> Quotient<'a> {
        Quotient::new(self.setting, self.details.abstraction(kept))
    }

    /// What one call has restored stays for the next.
    pub fn decide(&mut self, objective: &Objective) -> Result<Verdict<'a>, Halt> {
        let meter = self.setting.meter;
        loop {
            let (quotient, before) = (self.quotient(&self.kept), meter.zones());
            // The ordinary search is faster at that, but cannot be given up after a bounded effort.
            if quotient.abstraction == self.model.abstraction && !meter.is_bounded() {
                return Err(Halt::NoUse);
            }
            let (path, ending) = match search(&quotient, objective, Extent::Depth(self.depth))? {
                Searched::Closed(graph) => return Ok(Verdict::Holds(quotient.into(), graph)),
                Searched::Offends(path, ending) => (path, ending),
                Searched::TooLarge => return Err(Halt::NoUse),
            };
            let corridor =
                Corridor::new(&quotient, &path, (CORRIDOR_ZONES + 2 * (meter.zones() - before)) as usize);
            let is_runaway = matches!(ending, Objective::Unreached);
            match self.close(
                &corridor,
                path,
                if is_runaway { &Objective::Unreached } else { objective },
                ending,
            )? {
                Trial::Real(..) if is_runaway => self.depth = self.depth.saturating_mul(8),
                Trial::Real(path, offence) => return Ok(Verdict::Fails(path, offence)),
                Trial::Spurious(needed) => self.kept.union_with(&needed),
            }
        }
    }

    /// Restores details until no path leads through the corridor. A path may fail only because a
    /// forgotten process had to move first; what was restored for that is dropped again.
    fn close(
        &self,
        corridor: &Corridor,
        mut path: Vec<Hop>,
        objective: &Objective,
        mut ending: Objective,
    ) -> Result<Trial, Halt> {
        let mut reasons = Vec::<Kept>::new();
        let with = |reasons: &[Kept]| reasons.iter().fold(self.kept.clone(), |kept, more| &kept | more);
        loop {
            match self.try_path(&with(&reasons), &path, &ending)? {
                Trial::Spurious(reason) => reasons.push(reason),
                Trial::Real(..) if matches!(ending, Objective::Definite(_)) => return Err(Halt::NoUse),
                real => return Ok(real),
            }
            match search(&self.quotient(&with(&reasons)), objective, Extent::Corridor(corridor))? {
                Searched::Offends(other, its_ending) => (path, ending) = (other, its_ending),
                Searched::TooLarge => return Ok(Trial::Spurious(with(&reasons))),
                Searched::Closed(_) => break,
            }
        }
        for doubted in (0..reasons.len() - 1).rev() {
            let reason = reasons.remove(doubted);
            if !matches!(
                search(&self.quotient(&with(&reasons)), objective, Extent::Corridor(corridor))?,
                Searched::Closed(_)
            ) {
                reasons.insert(doubted, reason);
            }
        }
        Ok(Trial::Spurious(with(&reasons)))
    }

    fn try_path(&self, kept: &Kept, path: &[Hop], ending: &Objective) -> Result<Trial, Halt> {
        let coarse = self.quotient(kept);
        if let Some((path, offence)) = follow(&coarse, &self.model, path, ending)? {
            return Ok(Trial::Real(path, offence));
        }
        let rules_out = |more: &[usize]| {
            let mut finer = kept.clone();
            finer.extend(more.iter().copied());
            Ok(follow(&coarse, &self.quotient(&finer), path, ending)?.is_none())
        };
        let reason = cheapest_sufficient(&self.details.candidates(kept, path), rules_out)?;
        // With no reason, extrapolation made the path up.
        if reason.is_empty() { Err(Halt::NoUse) } else { Ok(Trial::Spurious(reason.into_iter().collect())) }
    }
}

/// A minimal part of `items` that suffices, as all of them do. It avoids the later ones.
fn cheapest_sufficient(
    mut items: &[usize],
    suffices: impl Fn(&[usize]) -> Result<bool, Halt>,
) -> Result<Vec<usize>, Halt> {
    let mut needed = Vec::new();
    while !items.is_empty() && !suffices(&needed)? {
        // The shortest prefix that suffices with what is known to be needed ends in one more such item.
        let (mut too_few, mut enough) = (0, items.len());
        while too_few + 1 < enough {
            let middle = too_few.midpoint(enough);
            *(if suffices(&[&needed, &items[..middle]].concat())? { &mut enough } else { &mut too_few }) =
                middle;
        }
        needed.push(items[too_few]);
        items = &items[..too_few];
    }
    Ok(needed)
}

//! The CEGAR loop: searches ever finer abstractions, until one proves the objective or has a real
//! counterexample.

use super::feasibility::replay_path;
use super::halt::Halt;
use super::precision::{DetailGroups, Precision};
use super::search::{PathRestriction, PathStep, Reachable, Scope, Searched, search};
use crate::engines::objective::{Objective, Violation};
use crate::semantics::abstracted::Setting;
use crate::semantics::abstracted::quotient::Quotient;

/// A search restricted to a path may have this many zones, and twice those of the search that found its path.
const RESTRICTED_ZONES: u64 = 256;

/// How many processes of each role may move in the first restricted search, besides those on its path.
const FIRST_SAMPLE: usize = 2;

/// An abstraction may drop the guard that bounds a counter, which then diverges over all of `int`. So a
/// path of this length on which one does is checked for feasibility, although nothing fails at its end.
const FIRST_DEPTH: u32 = 100;

pub(super) enum Verdict<'a> {
    Holds(Box<Quotient<'a>>, Box<Reachable<'a>>),
    /// A real counterexample: a path of the model with nothing forgotten.
    Fails(Vec<PathStep>, Violation),
}

/// Whether an abstract counterexample is a path of the model.
enum Feasibility {
    Real(Vec<PathStep>, Violation),
    /// The refinement that keeps these groups as well rules it out.
    Spurious(Precision),
}

pub(super) struct Refiner<'a> {
    setting: &'a Setting<'a>,
    details: DetailGroups<'a>,
    kept: Precision,
    /// The length of path from which a diverging variable is next checked.
    depth: u32,
    /// The abstraction that forgets nothing.
    model: Quotient<'a>,
}

impl<'a> Refiner<'a> {
    /// The first abstraction keeps what the objective reads.
    pub fn new(setting: &'a Setting<'a>, objective: &Objective) -> Self {
        let details = DetailGroups::new(setting, objective);
        let model = Quotient::new(setting, details.abstraction(&details.everything()));
        Self { setting, kept: details.initial.clone(), depth: FIRST_DEPTH, details, model }
    }

    fn quotient(&self, kept: &Precision) -> Quotient<'a> {
        Quotient::new(self.setting, self.details.abstraction(kept))
    }

    /// The refinements of one call stay for the next.
    pub fn decide(&mut self, objective: &Objective) -> Result<Verdict<'a>, Halt> {
        let allowance = self.setting.allowance;
        let zones = || allowance.effort().stored;
        loop {
            let (quotient, before) = (self.quotient(&self.kept), zones());
            // With nothing forgotten the exact search is faster, but its effort cannot be bounded.
            if quotient.abstraction == self.model.abstraction && !allowance.is_bounded() {
                return Err(Halt::Inconclusive);
            }
            let (path, violated) = match search(&quotient, objective, Scope::Depth(self.depth))? {
                Searched::Complete(reachable) => return Ok(Verdict::Holds(quotient.into(), reachable)),
                Searched::Counterexample(path, violated) => (path, violated),
                Searched::TooLarge => return Err(Halt::Inconclusive),
            };
            let most_zones = RESTRICTED_ZONES + 2 * (zones() - before);
            let restriction = PathRestriction::new(&quotient, &path, most_zones as usize);
            let diverges = matches!(violated, Objective::Unreached);
            let sought = if diverges { &Objective::Unreached } else { objective };
            match self.eliminate(&restriction, path, sought, violated)? {
                Feasibility::Real(..) if diverges => self.depth = self.depth.saturating_mul(8),
                Feasibility::Real(path, violation) => return Ok(Verdict::Fails(path, violation)),
                Feasibility::Spurious(needed) => self.kept.union_with(&needed),
            }
        }
    }

    /// Refines until the search restricted to the path has no counterexample. One may be spurious only
    /// because a forgotten process had to move first, so the refinements that prove needless are dropped.
    fn eliminate(
        &self,
        restriction: &PathRestriction,
        mut path: Vec<PathStep>,
        objective: &Objective,
        mut violated: Objective,
    ) -> Result<Feasibility, Halt> {
        let mut refinements = Vec::<Precision>::new();
        let with =
            |refinements: &[Precision]| refinements.iter().fold(self.kept.clone(), |kept, more| &kept | more);
        let search_with = |more: &[Precision]| self.search_along(restriction, &with(more), objective);
        loop {
            match self.check_feasibility(&with(&refinements), &path, &violated)? {
                Feasibility::Spurious(refinement) => refinements.push(refinement),
                Feasibility::Real(..) if matches!(violated, Objective::Enumerable(_)) => {
                    return Err(Halt::Inconclusive);
                }
                real => return Ok(real),
            }
            match search_with(&refinements)? {
                Searched::Counterexample(other, goal) => (path, violated) = (other, goal),
                Searched::Complete(_) => break,
                // It may be too large only through needless refinements, and stay so while any one is left.
                Searched::TooLarge => {
                    let earlier = refinements.len() - 1;
                    if earlier > 1 && matches!(search_with(&refinements[earlier..])?, Searched::Complete(_)) {
                        refinements.drain(..earlier);
                    }
                    break;
                }
            }
        }
        for index in (0..refinements.len() - 1).rev() {
            let refinement = refinements.remove(index);
            if !matches!(search_with(&refinements)?, Searched::Complete(_)) {
                refinements.insert(index, refinement);
            }
        }
        Ok(Feasibility::Spurious(with(&refinements)))
    }

    /// Searches along a path with ever larger samples of each role's processes, until more of them add nothing.
    /// A complete search of a sample proves nothing: it only steers the refinement.
    ///
    /// A run seldom needs more than a few of them to move. If all may, their combinations make the search too
    /// large before it finds that run, and the refinement that restored them then stays for good.
    fn search_along(
        &self,
        restriction: &PathRestriction,
        kept: &Precision,
        objective: &Objective,
    ) -> Result<Searched<'a>, Halt> {
        let (quotient, mut sample, mut nodes) = (self.quotient(kept), FIRST_SAMPLE, 0);
        loop {
            let frozen = self.details.beyond_sample(&restriction.movers, sample);
            match search(&quotient, objective, Scope::Path(restriction, &frozen))? {
                Searched::Complete(reachable) if !frozen.is_clear() && reachable.list.nodes() != nodes => {
                    (sample, nodes) = (2 * sample, reachable.list.nodes())
                }
                searched => return Ok(searched),
            }
        }
    }

    /// Replays a counterexample in the model. If it is spurious, finds a refinement that rules it out.
    fn check_feasibility(
        &self,
        kept: &Precision,
        path: &[PathStep],
        violated: &Objective,
    ) -> Result<Feasibility, Halt> {
        let coarse = self.quotient(kept);
        if let Some((path, violation)) = replay_path(&coarse, &self.model, path, violated)? {
            return Ok(Feasibility::Real(path, violation));
        }
        let rules_out = |more: &[usize]| {
            let mut finer = kept.clone();
            finer.extend(more.iter().copied());
            Ok(replay_path(&coarse, &self.quotient(&finer), path, violated)?.is_none())
        };
        let refinement = cheapest_sufficient(&self.details.candidates(kept, path), rules_out)?;
        // If no refinement is needed to rule the path out, then extrapolation made it possible.
        if refinement.is_empty() {
            Err(Halt::Inconclusive)
        } else {
            Ok(Feasibility::Spurious(refinement.into_iter().collect()))
        }
    }
}

/// A minimal subset of `items` that suffices, given that all of them do. It prefers the earlier ones.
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

//! The obligations of `docs/certificate.md`. [`check`] is an outline of the method.
//!
//! Each rule has a file, which opens with why it is sound.

mod at_size;
mod automorphisms;
mod axioms;
mod bounds;
mod can_reach;
mod claims;
mod error_free;
mod evidence;
mod families;
mod game;
mod initial;
mod interface;
mod invariant;
mod liveness;
mod must_reach;
mod refutation;
mod replacement;
mod run;
mod run_pair;
mod simulation;
mod simulation_image;
mod split;
mod stopwatches;
mod symmetry;
mod timelock;
mod trap;
mod values;
mod views;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use claims::Claims;
use evidence::{Demands, Evidence};
use symmetry::{Forms, Kept};
use views::Views;

use crate::error::{Result, Within};
use crate::family::Pattern;
use crate::format::{Invariant, Purpose, Statement, View};
use crate::logic::Session;
use crate::sets::{Clocks, Outline, SetId, Space, Visit, sweep};
use crate::syntax::Syntax;
use crate::{Established, Options, Progress, Rule, budget};

pub(crate) struct Findings {
    pub claims: Vec<Established>,
    pub solver_version: String,
    /// With those of the nested certificates.
    pub rules: BTreeSet<Rule>,
}

/// Checks every obligation of a well-formed certificate.
///
/// `nested` is its index among the instances of another certificate, if it is one.
pub(crate) fn check(
    syntax: &Syntax,
    nested: Option<usize>,
    options: &Options,
    progress: &Progress,
) -> Result<Findings> {
    let instances = at_size::check_instances(syntax, options, progress)?;
    let mut outlines = BTreeMap::new();
    for id in SetId::all(syntax.certificate) {
        budget::check()?;
        outlines.insert(id, Outline::new(syntax, id).within(|| id)?);
    }
    let shares = options.shard.map_or(1, |(_, shares)| shares);
    progress
        .total
        .fetch_add(outlines.values().map(|outline| outline.members().div_ceil(shares)).sum(), Relaxed);

    // Runs and other sets look states up in the ranked sets, so those stay unpacked throughout.
    let holders_of_zero = symmetry::holders_in_ranked_sets(syntax);
    let ranked = outlines
        .range(SetId::Ranked(0)..)
        .map(|(id, outline)| Space::new(syntax, outline, Clocks::All, &holders_of_zero).within(|| id));
    let ranked = &ranked.collect::<Result<Vec<Space>>>()?[..];

    // So do the views, which are joined with each other.
    let mut view_spaces = BTreeMap::new();
    for (id, outline) in &outlines {
        if let Some(invariant @ Invariant { view: Some(_), .. }) = outline.invariant {
            view_spaces.insert(*id, views::unpack(syntax, outline, invariant).within(|| id)?);
        }
    }

    // Each claim follows from its runs, and from state sets that meet what it demands of them.
    let mut claims = Claims::new(Evidence::new(syntax, ranked))?;
    let mut established = Vec::new();
    for (index, claim) in syntax.certificate.claims.iter().enumerate() {
        let outcome = match claim.statement {
            Statement::AtSize { instance, claim: named } => {
                instances[instance as usize].restate(named, claim)
            }
            _ => claims.check(claim, &outlines),
        };
        established.push(outcome.within(|| format!("claim {index}"))?);
    }
    let demands = claims.into_demands();

    // A state set stands for its images under its generators.
    let forms = &mut Forms::new(syntax);
    for (id, outline) in &outlines {
        symmetry::check(forms, outline, &kept_by(syntax, *id, &demands[id])).within(|| id)?;
    }

    // Each member of each state set meets its obligations.
    let (views, mut session) = (Views::new(syntax, &view_spaces), Session::start(options)?);
    session.qualifier = nested.map(|index| format!(" of instance {index}")).unwrap_or_default();
    let mut sets = Sets { syntax, ranked, views, forms, session, done: &progress.done };
    for (id, outline) in outlines.iter().filter(|(id, _)| syntax.certificate.family_views(**id).is_none()) {
        match *id {
            SetId::Simulation(index) => sets.check_simulation(index, outline),
            SetId::Invariant(index) => match &syntax.invariant(index).view {
                None => sets.check_invariant(outline, &demands[id]),
                Some(view) => sets.check_view(&view_spaces[id], syntax.invariant(index), view, &demands[id]),
            },
            SetId::Ranked(index) => sets.check_ranked(index, &demands[id]),
        }
        .within(|| id)?;
    }

    // The sets with family views meet theirs in each instance up to a bound.
    if let Some(family) = syntax.certificate.family() {
        families::check(
            &Pattern::new(syntax, family)?,
            &demands,
            &mut sets.session,
            progress,
            &mut established,
        )?;
    }
    let mut rules = Rule::all_of(syntax.certificate);
    rules.extend(instances.iter().flat_map(|instance| &instance.rules));
    Ok(Findings { claims: established, solver_version: sets.session.version, rules })
}

/// What the generators of a state set must preserve, so that the set's images meet the same demands.
fn kept_by(syntax: &Syntax, id: SetId, demands: &Demands) -> Kept {
    let mut kept = Kept { goals: demands.goals.clone(), fixed: demands.expressions(), spared: None };
    if let SetId::Ranked(index) = id {
        match syntax.ranked_set(index).purpose {
            Purpose::MustReach(goal) => kept.fixed.push(goal.property),
            Purpose::CanReach(aim) => {
                kept.fixed.extend(can_reach::expressions(syntax, aim));
                kept.spared = can_reach::spared_clock(syntax, aim);
            }
            Purpose::Trap => {}
        }
    }
    kept
}

/// What claims demand of a member of an invariant, besides goals.
fn check_other_demands(visit: &mut Visit, demands: &Demands, ranked: &[Space]) -> Result<()> {
    demands.bounds.iter().try_for_each(|bound| bounds::check_member(visit, bound))?;
    demands.values.iter().try_for_each(|values| values::check_member(visit, values))?;
    demands.leads_to.iter().try_for_each(|demand| liveness::check_member(visit, demand, ranked))?;
    demands.timelock_free.iter().try_for_each(|&set| timelock::check_member(visit, &ranked[set as usize]))
}

/// Checks each state set by the rule for its kind.
struct Sets<'s, 'a> {
    syntax: &'a Syntax<'a>,
    ranked: &'a [Space<'a>],
    views: Views<'a>,
    forms: &'s mut Forms<'a>,
    session: Session<'s>,
    done: &'s AtomicUsize,
}

impl<'a> Sets<'_, 'a> {
    fn sweep(&mut self, space: &Space, rule: impl Fn(&mut Visit) -> Result<()> + Sync) -> Result<()> {
        sweep(space, &[], &mut self.session, self.done, &rule)
    }

    fn own_holders(outline: &Outline) -> BTreeSet<u32> {
        symmetry::holders_of_zero(&Vec::from_iter(&outline.symmetry.generators))
    }

    fn check_simulation(&mut self, index: u32, outline: &Outline) -> Result<()> {
        let it = self.syntax.simulation(index);
        if let Some((original, generator)) = &it.image_of {
            return simulation_image::check(self.forms, index, *original, generator);
        }
        let space =
            &Space::new(self.syntax, outline, Clocks::UsedBy(Vec::new()), &Self::own_holders(outline))?;
        if it.holds {
            initial::check(space, "simulation-initial")?;
            self.sweep(space, |visit| simulation::check_member(visit, &it.interface))
        } else {
            initial::check(space, "refutation-initial")?;
            self.sweep(space, |visit| refutation::check_member(visit, &it.interface))
        }
    }

    fn check_invariant(&mut self, outline: &Outline, demands: &Demands) -> Result<()> {
        let clocks = if demands.names_ranked_sets() {
            Clocks::All
        } else {
            Clocks::UsedBy(
                demands.goals.iter().map(|goal| goal.property).chain(demands.expressions()).collect(),
            )
        };
        let (space, ranked) =
            (&Space::new(self.syntax, outline, clocks, &Self::own_holders(outline))?, self.ranked);
        initial::check(space, "invariant-initial")?;
        if let Some(invariant) = outline.invariant.filter(|invariant| invariant.stopwatches) {
            stopwatches::check_marked(self.syntax, invariant, demands)?;
            let in_diagonals = &stopwatches::in_diagonals(&space.sides[0]);
            return self.sweep(space, |visit| stopwatches::check_member(visit, demands, in_diagonals));
        }
        self.sweep(space, |visit| {
            invariant::check_member(visit, &demands.goals)?;
            check_other_demands(visit, demands, ranked)
        })
    }

    fn check_view(
        &mut self,
        space: &'a Space,
        invariant: &'a Invariant,
        view: &'a View,
        demands: &Demands,
    ) -> Result<()> {
        initial::check(space, "invariant-initial")?;
        let (joinings, ranked) = (self.views.prepare(space, invariant, view)?, self.ranked);
        sweep(space, &joinings.systems, &mut self.session, self.done, &|visit| {
            invariant::check_goals(visit, "invariant-property", &demands.goals)?;
            views::check_member(visit, &joinings)?;
            check_other_demands(visit, demands, ranked)
        })
    }

    fn check_ranked(&mut self, index: u32, demands: &Demands) -> Result<()> {
        let (space, ranked) = (&self.ranked[index as usize], self.ranked);
        match self.syntax.ranked_set(index).purpose {
            Purpose::MustReach(goal) => self.sweep(space, |visit| must_reach::check_member(visit, goal)),
            Purpose::CanReach(aim) => {
                self.sweep(space, |visit| can_reach::check_member(visit, aim, &demands.offsets, ranked))
            }
            Purpose::Trap => self.sweep(space, trap::check_member),
        }
    }
}

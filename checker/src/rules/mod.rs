//! The obligations of `docs/certificate.md`. [`check`] is an outline of the method.

mod image;
mod invariant;
mod replacement;
mod run;
mod simulation;
mod space;
mod sweep;
mod symmetry;
mod table;

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use replacement::Replacements;
use space::{Outline, Space};
use sweep::{Visit, sweep};
use table::Size;

use crate::error::Result;
use crate::format::{Certificate, Goal, Proof, Quantifier, Statement};
use crate::logic::Session;
use crate::syntax::{Symbol, Syntax};
use crate::{Established, Options, Progress, Verdict, show};

/// Checks every obligation of a well-formed certificate. Returns its claims, and the solver's version.
pub(crate) fn check(
    syntax: &Syntax,
    certificate: &Certificate,
    options: &Options,
    progress: &Progress,
) -> Result<(Vec<Established>, String)> {
    let outlines = outlines(certificate);
    let in_set = |outline: &Outline, error: crate::CheckError| error.within(&outline.title);
    let size = |outline: &Outline| {
        Size::of(outline.set, outline.ranges(syntax).len()).map_err(|e| in_set(outline, e))
    };
    let sizes = outlines.iter().map(size).collect::<Result<Vec<Size>>>()?;
    let shares = options.shard.map_or(1, |(_, shares)| shares);
    progress.total.store(sizes.iter().map(|size| size.members.div_ceil(shares)).sum(), Relaxed);

    let mut replacements = Replacements::new(syntax, certificate)?;
    let mut claims = Vec::new();
    for (index, claim) in certificate.claims.iter().enumerate() {
        let outcome = check_claim(syntax, certificate, &mut replacements, &claim.statement);
        let (verdict, sets) = outcome.map_err(|error| error.within(format!("claim {index}")))?;
        let (formula, statement) = (claim.formula.clone(), show::statement(certificate, &claim.statement));
        let zones = sets.into_iter().map(|set| sizes[set].members).sum();
        claims.push(Established { formula, verdict, statement, zones });
    }
    for outline in &outlines {
        symmetry::check(syntax, outline).map_err(|error| in_set(outline, error))?;
    }

    let mut session = Session::start(options)?;
    for (index, (outline, size)) in outlines.iter().zip(sizes).enumerate() {
        let space = Space::new(syntax, outline, size).map_err(|error| in_set(outline, error))?;
        let mut sweep = |initial, rule: &(dyn Fn(&mut Visit) -> Result<()> + Sync)| {
            sweep(&space, &mut session, &progress.done, initial, rule).map_err(|error| in_set(outline, error))
        };
        match certificate.simulations.get(index) {
            Some(s) if s.holds => {
                sweep("simulation-initial", &|v| simulation::check_simulation(v, &s.interface))?
            }
            Some(s) => sweep("refutation-initial", &|v| simulation::check_refutation(v, &s.interface))?,
            None => {
                let goals = syntax.footprint(outline.goals.iter().map(|goal| goal.property));
                let uses_deadlock = goals.reads.contains(&Symbol::Deadlock);
                sweep("invariant-initial", &|v| invariant::check_member(v, &outline.goals, uses_deadlock))?;
            }
        }
    }
    Ok((claims, session.version))
}

/// The simulations, then the invariants, each with the goals that any part puts to it.
fn outlines(certificate: &Certificate) -> Vec<Outline<'_>> {
    let mut goals = vec![BTreeSet::new(); certificate.invariants.len()];
    for claim in &certificate.claims {
        if let Statement::Query { proof: Proof::Split(parts), .. } = &claim.statement {
            parts.iter().for_each(|part| goals[part.invariant as usize].extend(&part.goals));
        }
    }
    let simulations = certificate.simulations.iter().enumerate().map(|(index, simulation)| Outline {
        title: format!("simulation {index}"),
        sides: vec![&simulation.group, &simulation.abstraction],
        interface: Some(&simulation.interface),
        symmetry: &simulation.symmetry,
        set: &simulation.pairs,
        goals: Vec::new(),
    });
    let invariants =
        certificate.invariants.iter().zip(goals).enumerate().map(|(index, (invariant, goals))| Outline {
            title: format!("invariant {index}"),
            sides: vec![&invariant.processes],
            interface: None,
            symmetry: &invariant.symmetry,
            set: &invariant.states,
            goals: goals.into_iter().collect(),
        });
    simulations.chain(invariants).collect()
}

/// Checks that a claim follows from state sets. Returns its verdict, and their places among the outlines.
fn check_claim(
    syntax: &Syntax,
    certificate: &Certificate,
    replacements: &mut Replacements,
    statement: &Statement,
) -> Result<(Verdict, BTreeSet<usize>)> {
    let mut sets = BTreeSet::new();
    let satisfied = match *statement {
        Statement::Refinement(index) => {
            sets.insert(index as usize);
            certificate.simulations[index as usize].holds
        }
        Statement::Query { quantifier, property, proof: Proof::Run(ref run) } => {
            run::check(syntax, run, Goal { property, negated: quantifier == Quantifier::Always })?;
            quantifier == Quantifier::Possibly
        }
        Statement::Query { quantifier, property, proof: Proof::Split(ref parts) } => {
            replacement::check_split(
                syntax,
                Goal { property, negated: quantifier == Quantifier::Possibly },
                parts,
            )?;
            for (index, part) in parts.iter().enumerate() {
                replacements.check(part).map_err(|error| error.within(format!("part {index}")))?;
                sets.extend(part.replacements.iter().map(|&simulation| simulation as usize));
                sets.insert(certificate.simulations.len() + part.invariant as usize);
            }
            quantifier == Quantifier::Always
        }
    };
    Ok((if satisfied { Verdict::Satisfied } else { Verdict::NotSatisfied }, sets))
}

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
use space::{Outline, Purpose, Space};
use table::Size;

use crate::error::{Result, Within};
use crate::format::{Certificate, Goal, Invariant, Proof, Quantifier, Simulation, Statement};
use crate::logic::Session;
use crate::syntax::Syntax;
use crate::{Established, Options, Progress, Verdict};

/// The claims, and the solver's version.
type Findings = (Vec<Established>, String);

/// Checks every obligation of a well-formed certificate.
pub(crate) fn check(syntax: &Syntax, options: &Options, progress: &Progress) -> Result<Findings> {
    let outlines = outlines(syntax.certificate);
    let size =
        |outline: &Outline| Size::of(outline.set, outline.ranges(syntax).len()).within(|| &outline.title);
    let sizes = outlines.iter().map(size).collect::<Result<Vec<Size>>>()?;
    let shares = options.shard.map_or(1, |(_, shares)| shares);
    progress.total.store(sizes.iter().map(|size| size.members.div_ceil(shares)).sum(), Relaxed);

    let (mut replacements, mut claims) = (Replacements::new(syntax)?, Vec::new());
    for (index, claim) in syntax.certificate.claims.iter().enumerate() {
        let outcome = check_claim(syntax, &mut replacements, &claim.statement);
        let (verdict, sets) = outcome.within(|| format!("claim {index}"))?;
        let (formula, statement) = (claim.formula.clone(), syntax.show_statement(&claim.statement, None));
        let zones = sets.into_iter().map(|set| sizes[set].members).sum();
        let compositional = matches!(&claim.statement, Statement::Query { proof: Proof::Split(parts), .. }
            if parts.iter().all(|part| !part.replacements.is_empty()));
        claims.push(Established { formula, verdict, statement, zones, compositional });
    }
    outlines.iter().try_for_each(|outline| symmetry::check(syntax, outline).within(|| &outline.title))?;

    let mut session = Session::start(options)?;
    for (outline, size) in outlines.iter().zip(sizes) {
        let space = Space::new(syntax, outline, size).within(|| &outline.title)?;
        sweep::sweep(&space, &mut session, &progress.done).within(|| &outline.title)?;
    }
    Ok((claims, session.version))
}

/// The simulations, then the invariants, each with the goals that any part puts to it.
fn outlines(certificate: &Certificate) -> Vec<Outline<'_>> {
    let (mut outlines, mut goals) = (Vec::new(), vec![BTreeSet::new(); certificate.invariants.len()]);
    for claim in &certificate.claims {
        if let Statement::Query { proof: Proof::Split(parts), .. } = &claim.statement {
            parts.iter().for_each(|part| goals[part.invariant as usize].extend(&part.goals));
        }
    }
    for (index, simulation) in certificate.simulations.iter().enumerate() {
        let Simulation { group, abstraction, interface, holds, symmetry, pairs: set } = simulation;
        let (title, sides) = (format!("simulation {index}"), vec![&group[..], abstraction]);
        let purpose = if *holds { Purpose::Simulation(interface) } else { Purpose::Refutation(interface) };
        outlines.push(Outline { title, sides, purpose, symmetry, set });
    }
    for (index, Invariant { processes, symmetry, states: set }) in certificate.invariants.iter().enumerate() {
        let purpose = Purpose::Invariant(goals[index].iter().copied().collect());
        let (title, sides) = (format!("invariant {index}"), vec![&processes[..]]);
        outlines.push(Outline { title, sides, purpose, symmetry, set });
    }
    outlines
}

/// A verdict, and the state sets that it rests on, by their places among the outlines.
type Grounds = (Verdict, BTreeSet<usize>);

/// Checks that a claim follows from state sets.
fn check_claim(syntax: &Syntax, replacements: &mut Replacements, claim: &Statement) -> Result<Grounds> {
    let mut sets = BTreeSet::new();
    let satisfied = match *claim {
        Statement::Refinement(index) => {
            sets.insert(index as usize);
            syntax.simulation(index).holds
        }
        Statement::Query { quantifier, property, proof: Proof::Run(ref run) } => {
            run::check(syntax, run, Goal { property, negated: quantifier == Quantifier::Always })?;
            quantifier == Quantifier::Possibly
        }
        Statement::Query { quantifier, property, proof: Proof::Split(ref parts) } => {
            let goal = Goal { property, negated: quantifier == Quantifier::Possibly };
            replacement::check_split(syntax, goal, parts)?;
            for (index, part) in parts.iter().enumerate() {
                replacements.check(part).within(|| format!("part {index}"))?;
                sets.extend(part.replacements.iter().map(|&simulation| simulation as usize));
                sets.insert(syntax.certificate.simulations.len() + part.invariant as usize);
            }
            quantifier == Quantifier::Always
        }
    };
    Ok((if satisfied { Verdict::Satisfied } else { Verdict::NotSatisfied }, sets))
}

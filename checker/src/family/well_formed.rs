//! The obligation `well-formed`, for what a certificate with `for_all` has besides the usual.
//!
//! It confines the pattern to the rules that hold of every size. In particular, all that is evaluated on the
//! pattern itself is plain, so the evaluator meets no family node.

use std::collections::BTreeSet;

use super::{AMPLE, Pattern};
use crate::budget;
use crate::error::{Obligation, Result, Within, ensure, invalid};
use crate::format::*;
use crate::sets::SetId;
use crate::syntax::{Symbol, Syntax, ascending, in_range};

const WELL_FORMED: Obligation = "well-formed";

const GREATEST_OFFSET: u32 = 1 << 16;

/// The rest of the certificate must be well-formed.
pub(crate) fn well_formed(syntax: &Syntax) -> Result<()> {
    let (certificate, network) = (syntax.certificate, syntax.network);
    let Some(family) = certificate.family() else {
        ensure!(SetId::all(certificate).next().is_none(), WELL_FORMED, "it has a state set, but no family");
        let are_at_size =
            certificate.claims.iter().all(|it| matches!(it.statement, Statement::AtSize { .. }));
        ensure!(are_at_size, WELL_FORMED, "it has no family, and a claim is not at-size");
        return Ok(());
    };
    check_lists(network, family)?;
    network.nodes.iter().try_for_each(check_node)?;
    let pattern = &Pattern::new(syntax, family)?;
    check_cells(pattern)?;
    family.arrays.iter().try_for_each(|&(array, dimension)| check_array(pattern, array, dimension))?;
    (0..network.processes.len() as u32).try_for_each(|process| pattern.check_scope_of_process(process))?;
    for id in SetId::all(certificate) {
        budget::check()?;
        match id {
            SetId::Invariant(index) => check_invariant(pattern, syntax.invariant(index)),
            SetId::Simulation(index) => check_simulation(pattern, syntax.simulation(index)),
            SetId::Ranked(_) => Err(invalid(WELL_FORMED, "a family has no ranked set")),
        }
        .within(|| id)?;
    }
    for (index, claim) in certificate.claims.iter().enumerate() {
        check_claim(pattern, claim).within(|| format!("claim {index}"))?;
    }
    Ok(())
}

/// The sets with `family_views` that a claim rests on.
pub(crate) fn family_sets_of(certificate: &Certificate, claim: &Claim) -> BTreeSet<SetId> {
    let mut sets = BTreeSet::from_iter(claim.error_free.iter().flatten().copied().map(SetId::Invariant));
    match &claim.statement {
        Statement::Refinement(index) => sets.extend([SetId::Simulation(*index)]),
        Statement::Query { proof: Proof::Split(parts), .. } => {
            sets.extend(parts.iter().map(|part| SetId::Invariant(part.invariant)));
            sets.extend(parts.iter().flat_map(|part| &part.replacements).copied().map(SetId::Simulation));
        }
        _ => {}
    }
    sets.retain(|&id| certificate.family_views(id).is_some());
    sets
}

fn check_lists(network: &Network, family: &Family) -> Result<()> {
    ensure!(matches!(family.first, 0 | 1), WELL_FORMED, "the first identity is neither 0 nor 1");
    ascending(&family.processes, &network.processes, "process")?;
    ascending(&family.variables, &network.variables, "variable")?;
    ascending(&family.clocks, &network.clocks, "clock")?;
    ascending(&family.channels, &network.channels, "channel")?;
    ensure!(!family.clocks.contains(&0), WELL_FORMED, "clock 0 is a member's");
    ascending(&Vec::from_iter(family.arrays.iter().map(|&(array, _)| array)), &network.arrays, "array")?;
    for (offsets, cells, what) in [
        (&family.growing_variables, &network.variables, "variable"),
        (&family.growing_temporaries, &network.temporaries, "temporary"),
        (&family.starting_at_size, &network.variables, "variable"),
    ] {
        ascending(&Vec::from_iter(offsets.iter().map(|&(cell, _)| cell)), cells, what)?;
        offsets.iter().try_for_each(|&(_, offset)| check_offset(offset))?;
    }
    Ok(())
}

fn check_offset(offset: i32) -> Result<()> {
    ensure!(offset.unsigned_abs() <= GREATEST_OFFSET, WELL_FORMED, "the offset {offset} is too large");
    Ok(())
}

fn check_node(node: &Node) -> Result<()> {
    match *node {
        Node::Family(FamilyNode::Size(offset)) => check_offset(offset)?,
        Node::Family(FamilyNode::Binder(binder) | FamilyNode::Quantified { binder, .. }) => {
            ensure!(binder < BINDERS, WELL_FORMED, "there is no binder {binder}");
        }
        _ => {}
    }
    Ok(())
}

fn check_cells(pattern: &Pattern) -> Result<()> {
    let network = pattern.syntax.network;
    let variables = (0..).map(Symbol::Variable).zip(&network.variables);
    for (cell, Variable { name, max, .. }) in
        variables.chain((0..).map(Symbol::Temporary).zip(&network.temporaries))
    {
        let (grows, start) = (pattern.growth(cell).is_some(), pattern.start(cell));
        let fits = !pattern.is_of_member(cell) || (!grows && start.is_none());
        ensure!(fits, WELL_FORMED, "{name} is a member's, and depends on the size");
        ensure!(!grows || *max == i32::MAX, WELL_FORMED, "{name} grows, but its max is written as {max}");
        let fits = start.is_none_or(|offset| offset <= 0 && *max >= AMPLE);
        ensure!(fits, WELL_FORMED, "{name} starts above the size, or has no room for it");
    }
    Ok(())
}

fn check_array(pattern: &Pattern, array: u32, dimension: u32) -> Result<()> {
    let (Array { name, dimensions, elements }, first) = (pattern.syntax.array(array), pattern.family.first);
    let fits = dimensions.get(dimension as usize) == Some(&(first, first));
    ensure!(fits, WELL_FORMED, "dimension {dimension} of {name} is not written as the first identity");
    let fit = elements.iter().all(|&leaf| pattern.is_leaf_of_member(leaf));
    ensure!(fit, WELL_FORMED, "an element of {name} is not a member's");
    Ok(())
}

fn check_claim(pattern: &Pattern, claim: &Claim) -> Result<()> {
    let syntax = pattern.syntax;
    match &claim.statement {
        Statement::AtSize { .. } => return Ok(()),
        Statement::Refinement(_) => {}
        Statement::Query { property, proof: Proof::Split(parts), .. } => {
            pattern.check_is_closed(*property)?;
            parts.iter().try_for_each(|part| check_part(pattern, part))?;
        }
        _ => return Err(invalid(WELL_FORMED, "a family has no claim of this kind")),
    }
    ensure!(claim.automorphisms.is_empty(), WELL_FORMED, "a claim about a family has automorphisms");
    let rests = !family_sets_of(syntax.certificate, claim).is_empty();
    ensure!(rests, WELL_FORMED, "it rests on no set with family views");
    Ok(())
}

fn check_part(pattern: &Pattern, part: &Part) -> Result<()> {
    ensure!(part.stores.is_none(), WELL_FORMED, "a claim about a family has stores");
    let goals = Vec::from_iter(part.goals.iter().map(|goal| goal.property));
    goals.iter().try_for_each(|&goal| pattern.check_is_closed(goal))?;
    match pattern.syntax.invariant(part.invariant).family_views {
        Some(_) => Ok(()),
        None => check_plain_expressions(pattern, &goals).within(|| "a goal of a plain invariant"),
    }
}

fn check_invariant(pattern: &Pattern, invariant: &Invariant) -> Result<()> {
    let Some(views) = &invariant.family_views else {
        return check_plain_processes(pattern, &invariant.processes);
    };
    let has_more = invariant.states != StateSet::default()
        || invariant.symmetry != Symmetry::default()
        || invariant.abstraction.is_some()
        || !invariant.stores.is_empty();
    ensure!(!has_more, WELL_FORMED, "it has family views, and states, symmetry, an abstraction or stores");
    let are_faultless = BTreeSet::from_iter(&invariant.faultless).len() == invariant.processes.len();
    ensure!(are_faultless, WELL_FORMED, "it has family views, and a process that is not faultless");
    ensure!(views.answers.is_empty(), WELL_FORMED, "an invariant has answers");
    check_views(pattern, views, &invariant.processes)
}

fn check_simulation(pattern: &Pattern, simulation: &Simulation) -> Result<()> {
    let Simulation { group, abstraction, interface, holds, symmetry, pairs, image_of, family_views } =
        simulation;
    let has_more = *symmetry != Symmetry::default() || image_of.is_some();
    ensure!(!has_more, WELL_FORMED, "a simulation in a family has symmetry, or is an image");
    check_plain_processes(pattern, abstraction).within(|| "its abstraction")?;
    let shared = (interface.inputs.iter().chain(&interface.outputs).copied().map(Symbol::Channel))
        .chain(interface.variables.iter().map(|&(variable, _)| Symbol::Variable(variable)))
        .chain(interface.clocks.iter().map(|&(clock, _)| Symbol::Clock(clock)));
    check_plain_symbols(pattern, shared).within(|| "its interface")?;

    let Some(views) = family_views else { return check_plain_processes(pattern, group) };
    ensure!(
        *holds && *pairs == StateSet::default(),
        WELL_FORMED,
        "it has family views, and pairs or is refuted"
    );
    let challenges = BTreeSet::from_iter(views.answers.iter().map(|(challenge, _)| challenge));
    ensure!(challenges.len() == views.answers.len(), WELL_FORMED, "a challenge is listed twice");
    check_views(pattern, views, group)
}

/// The views themselves are checked as they are read.
fn check_views(pattern: &Pattern, views: &FamilyViews, processes: &[u32]) -> Result<()> {
    let network = pattern.syntax.network;
    ensure!(views.least >= 1, WELL_FORMED, "the least size is 0");
    ensure!(!views.views.is_empty(), WELL_FORMED, "it has no set of views");
    ascending(&views.pointers, &network.variables, "variable")?;
    ascending(&views.pointer_temporaries, &network.temporaries, "temporary")?;
    for (index, tally) in views.tallies.iter().enumerate() {
        budget::check()?;
        in_range(tally.counter, &network.variables, "variable")?;
        let is_of_member = match tally.cell {
            MemberCell::Variable(variable) => pattern.is_of_member(Symbol::Variable(variable)),
            MemberCell::Location(process) => pattern.is_template(process) && processes.contains(&process),
        };
        ensure!(is_of_member, WELL_FORMED, "tally {index} names no cell of a member");
    }
    Ok(())
}

fn check_plain_processes(pattern: &Pattern, processes: &[u32]) -> Result<()> {
    check_plain_symbols(pattern, processes.iter().copied().map(Symbol::Process))?;
    check_plain_expressions(pattern, &Vec::from_iter(pattern.syntax.roots(processes)))
}

fn check_plain_expressions(pattern: &Pattern, roots: &[Expr]) -> Result<()> {
    budget::check()?;
    let syntax = pattern.syntax;
    for &root in roots {
        let is_plain = !pattern.scopes[root as usize].has_family_node;
        ensure!(is_plain, WELL_FORMED, "{} is not plain", syntax.show_expr(root));
    }
    check_plain_symbols(pattern, syntax.footprint(roots.iter().copied()).touched())
}

fn check_plain_symbols(pattern: &Pattern, symbols: impl Iterator<Item = Symbol>) -> Result<()> {
    for symbol in symbols {
        ensure!(pattern.is_plain(symbol), WELL_FORMED, "{} is not plain", pattern.syntax.name(symbol));
    }
    Ok(())
}

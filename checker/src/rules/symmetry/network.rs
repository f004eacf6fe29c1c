//! `symmetry-network`: a generator maps a list onto itself, and each process in it to its partner.
//!
//! Locations keep their indices. Edges are compared as a set, since a step does not depend on which of
//! two equal edges it takes.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::{Form, Forms, Renaming, Taken, receivers};
use crate::budget;
use crate::error::{Obligation, Result, ensure, invalid};
use crate::format::{Edge, Expr, LocationKind, Process};
use crate::syntax::Symbol;

/// Also checks `symmetry-order`.
pub(in crate::rules) fn check_list(forms: &mut Forms, renaming: &mut Renaming, list: &[u32]) -> Result<()> {
    let positions: HashMap<u32, usize> = list.iter().copied().zip(0..).collect();
    let mut new_positions = Vec::new();
    for &process in list {
        let position = positions.get(&renaming.rename(Symbol::Process(process)));
        let name = &forms.syntax.process(process).name;
        ensure!(position.is_some(), "symmetry-network", "it takes {name} out of its list");
        new_positions.extend(position);
        check_process(forms, renaming, process, "symmetry-network")?;
    }
    receivers::check(forms, list, &new_positions)
}

/// Checks that the image of a process is its partner.
pub(in crate::rules) fn check_process(
    forms: &mut Forms,
    renaming: &mut Renaming,
    process: u32,
    obligation: Obligation,
) -> Result<()> {
    budget::check()?;
    let (syntax, partner) = (forms.syntax, renaming.rename(Symbol::Process(process)));
    let (process, partner) = (syntax.process(process), syntax.process(partner));
    let is_mixed = || invalid(obligation, format!("{} mixes identities and numbers", process.name));
    let image = Shape::of(process, |expr, taken| forms.image(renaming, expr, taken)?.ok_or_else(is_mixed))?;
    let alike = image == Shape::of(partner, |expr, taken| forms.own(expr, taken))?;
    ensure!(alike, obligation, "the image of {} is not {}", process.name, partner.name);
    Ok(())
}

/// A process, with forms in the place of expressions.
#[derive(Default, PartialEq)]
struct Shape {
    locations: Vec<(LocationKind, Form)>,
    edges: BTreeSet<Edge>,
}

impl Shape {
    fn of(process: &Process, mut form: impl FnMut(Expr, Taken) -> Result<Form>) -> Result<Self> {
        let mut shape = Self::default();
        for location in &process.locations {
            shape.locations.push((location.kind, form(location.invariant, Taken::Value)?));
        }
        for edge in &process.edges {
            let (guard, update) = (form(edge.guard, Taken::Value)?, form(edge.update, Taken::Statement)?);
            let sync = match edge.sync {
                Some((direction, channel)) => Some((direction, form(channel, Taken::Value)?)),
                None => None,
            };
            shape.edges.insert(Edge { guard, sync, update, ..*edge });
        }
        Ok(shape)
    }
}

//! The obligations of a state set's generators, and why the set may then stand for its images.
//!
//! A generator `g` maps a state `s` to `g s`: it swaps the cells, locations and clocks of partners, and
//! exchanges two *identities* in the variables that hold them. The argument has four steps.
//!
//! 1. **Expressions.** The *image* of an expression behaves in `g s` as the expression does in `s`: it
//!    faults alike, yields the same value (or the exchanged one, if it is taken as an identity), and
//!    leaves the image of the state that the other leaves. This is an induction over the expression, in
//!    `forms.rs`. It needs partners with equal ranges (`renaming.rs`), and has one gap, which
//!    `holders.rs` closes: a temporary starts at 0 in both states.
//! 2. **Offers.** Each process's image is its partner (`network.rs`). So the offers of `g s` are the
//!    images of those of `s`, with the same kinds of channel and location, and the same priorities.
//! 3. **Steps.** Only the order of a broadcast's receivers is not kept, and that makes no difference
//!    (`receivers.rs`). So `g` maps delays to delays, and steps to steps that are faulty and committed
//!    alike, with the images of their suspects. A product of generators does the same.
//! 4. **Sets.** Let `S*` be all the images of the members, each with its member's rank. A hint finds a
//!    successor in `S*`, and by 3 what holds of a member's successors holds of those of its images. So
//!    `S*` meets the obligations that the members were checked for, provided that they mean the same
//!    in every image: the generators must keep the goals, the interface and the abstraction, as below.
//!
//! The initial state need not be symmetric, since it only has to be in `S*`.

mod forms;
mod holders;
mod network;
mod operand_order;
mod receivers;
mod renaming;

use std::collections::BTreeSet;

pub(super) use forms::{Form, Forms, Taken};
use hashbrown::{HashMap, HashSet};
pub(super) use holders::{holders_in_ranked_sets, holders_of_zero};
pub(super) use network::{check_list, check_process};
pub(super) use renaming::Renaming;

use crate::error::{Result, Within, ensure};
use crate::format::{Abstraction, Expr, Generator, Goal, Interface};
use crate::sets::Outline;
use crate::syntax::{Symbol, Syntax};

/// The goals and expressions that a state set's obligations depend on, which its generators must therefore
/// preserve.
pub(super) struct Kept {
    /// These all hold throughout the set, so a generator may permute them.
    pub goals: BTreeSet<Goal>,
    /// Each of these must be its own image.
    pub fixed: Vec<Expr>,
    pub spared: Option<u32>,
}

pub(super) fn check(forms: &mut Forms, outline: &Outline, kept: &Kept) -> Result<()> {
    for (index, generator) in outline.symmetry.generators.iter().enumerate() {
        check_generator(forms, generator, outline, kept).within(|| format!("generator {index}"))?;
    }
    Ok(())
}

fn check_generator(forms: &mut Forms, generator: &Generator, outline: &Outline, kept: &Kept) -> Result<()> {
    let syntax = forms.syntax;
    let renaming = &mut Renaming::new(syntax, generator)?;
    if let Some(interface) = outline.interface {
        check_interface(syntax, renaming, interface)?;
    }
    outline.sides.iter().try_for_each(|list| check_list(forms, renaming, list))?;
    if let Some(invariant) = outline.invariant {
        let fits = keeps(renaming, Symbol::Process, &invariant.faultless);
        ensure!(fits, "symmetry-abstraction", "it does not keep the faultless processes");
    }
    if let Some(abstraction) = outline.abstraction {
        check_abstraction(renaming, abstraction, outline.sides[0])?;
    }
    check_property(forms, renaming, kept)
}

fn check_interface(syntax: &Syntax, renaming: &Renaming, interface: &Interface) -> Result<()> {
    for symbol in renaming.changed() {
        ensure!(!interface.shares(symbol), "symmetry-interface", "it changes {}", syntax.name(symbol));
    }
    Ok(())
}

fn check_property(forms: &mut Forms, renaming: &mut Renaming, kept: &Kept) -> Result<()> {
    let (syntax, mut goals) = (forms.syntax, HashSet::new());
    for goal in &kept.goals {
        goals.insert((forms.own(goal.property, Taken::Value)?, goal.negated));
    }
    for &goal in &kept.goals {
        let image = forms.image(renaming, goal.property, Taken::Value)?;
        let is_goal = image.is_some_and(|image| goals.contains(&(image, goal.negated)));
        ensure!(is_goal, "symmetry-property", "the image of {} is no goal", syntax.show_goal(goal));
    }
    for &expr in &kept.fixed {
        let is_fixed = forms.image(renaming, expr, Taken::Value)? == Some(forms.own(expr, Taken::Value)?);
        ensure!(is_fixed, "symmetry-property", "it changes {}", syntax.show_expr(expr));
    }
    if let Some(clock) = kept.spared {
        let is_fixed = renaming.rename(Symbol::Clock(clock)) == clock;
        ensure!(
            is_fixed,
            "symmetry-property",
            "it moves the spared clock {}",
            syntax.name(Symbol::Clock(clock))
        );
    }
    Ok(())
}

/// Whether the renaming maps the symbols of one kind with these indices onto themselves.
fn keeps(renaming: &Renaming, kind: fn(u32) -> Symbol, indices: &[u32]) -> bool {
    let all = HashSet::<&u32>::from_iter(indices);
    indices.iter().all(|&index| all.contains(&renaming.rename(kind(index))))
}

/// The generator must have been shown to map the list of processes onto itself.
fn check_abstraction(renaming: &Renaming, abstraction: &Abstraction, processes: &[u32]) -> Result<()> {
    let fits = keeps(renaming, Symbol::Variable, &abstraction.variables)
        && keeps(renaming, Symbol::Clock, &abstraction.clocks);
    ensure!(fits, "symmetry-abstraction", "it does not keep the open variables and the forgotten clocks");

    let partner = |process: u32| renaming.rename(Symbol::Process(process));
    let classes: HashMap<u32, &Vec<u32>> = processes.iter().copied().zip(&abstraction.classes).collect();
    let fits = classes.iter().all(|(&process, own)| classes[&partner(process)] == *own);
    ensure!(fits, "symmetry-abstraction", "partners have different classes");

    let mut dead = HashSet::new();
    for (process, class, variables) in &abstraction.dead {
        dead.extend(variables.iter().map(|&variable| (*process, *class, variable)));
    }
    let image = |&(process, class, variable): &(u32, u32, u32)| {
        (partner(process), class, renaming.rename(Symbol::Variable(variable)))
    };
    ensure!(
        dead.iter().all(|entry| dead.contains(&image(entry))),
        "symmetry-abstraction",
        "it does not keep the dead variables"
    );
    Ok(())
}

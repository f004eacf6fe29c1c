//! The obligations of a symmetry's generators.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::image::{Form, Forms, Renaming, Taken};
use super::space::Outline;
use crate::error::{Result, Within, ensure, invalid};
use crate::format::*;

use crate::syntax::{Footprint, Symbol, Syntax};

pub(super) fn check(syntax: &Syntax, outline: &Outline) -> Result<()> {
    let mut comparison = Comparison { syntax, forms: Forms::new(syntax), unchanged: Renaming::default() };
    for (index, generator) in outline.symmetry.generators.iter().enumerate() {
        comparison.check(generator, outline).within(|| format!("generator {index}"))?;
    }
    Ok(())
}

fn check_renaming(syntax: &Syntax, generator: &Generator) -> Result<Renaming> {
    let network = syntax.network;
    let renaming = Renaming::new(generator).ok_or_else(|| invalid("symmetry-renaming", "pairs overlap"))?;
    let range = |cells: &[Variable], index: u32| cells[index as usize].min..=cells[index as usize].max;
    let range = |symbol| match symbol {
        Symbol::Variable(index) => Some(range(&network.variables, index)),
        Symbol::Temporary(index) => Some(range(&network.temporaries, index)),
        _ => None,
    };
    let channel = |channel: &Channel| (channel.broadcast, channel.urgent, channel.priority);
    let kind = |symbol| match symbol {
        Symbol::Channel(index) => channel(syntax.channel(index)),
        Symbol::Process(index) => (false, false, syntax.process(index).priority),
        _ => (symbol == Symbol::Clock(0), renaming.holders.contains(&symbol), 0),
    };
    for (&a, &b) in BTreeSet::from_iter(&renaming.partners) {
        let alike = range(a) == range(b) && kind(a) == kind(b);
        ensure!(alike, "symmetry-renaming", "{} and {} differ", syntax.name(a), syntax.name(b));
    }
    let (a, b) = generator.identities;
    for &holder in BTreeSet::from_iter(&renaming.holders) {
        let has_both = range(holder).is_some_and(|range| range.contains(&a) && range.contains(&b));
        ensure!(has_both, "symmetry-renaming", "{} cannot hold both identities", syntax.name(holder));
    }
    Ok(renaming)
}

/// A process's locations and its set of edges, with forms in the place of expressions.
type Shape = (Vec<(LocationKind, Form)>, BTreeSet<Edge>);

struct Comparison<'a> {
    syntax: &'a Syntax<'a>,
    forms: Forms<'a>,
    unchanged: Renaming,
}

impl Comparison<'_> {
    fn check(&mut self, generator: &Generator, outline: &Outline) -> Result<()> {
        let syntax = self.syntax;
        let renaming = &mut check_renaming(syntax, generator)?;
        for &symbol in BTreeSet::from_iter(renaming.partners.keys().chain(&renaming.holders)) {
            let shared = outline.interface().is_some_and(|interface| interface.shares(symbol));
            ensure!(!shared, "symmetry-interface", "it changes {}", syntax.name(symbol));
        }
        for list in &outline.sides {
            let mut positions = Vec::new();
            for &process in *list {
                let partner = renaming.rename(Symbol::Process(process));
                let (name, other) = (&syntax.process(process).name, &syntax.process(partner).name);
                positions.extend(list.iter().position(|&listed| listed == partner));
                ensure!(list.contains(&partner), "symmetry-network", "it takes {name} out of its list");
                let image = shape(&mut self.forms, renaming, syntax.process(process));
                ensure!(image.is_some(), "symmetry-network", "{name} mixes identities and numbers");
                let alike = image == shape(&mut self.forms, &mut self.unchanged, syntax.process(partner));
                ensure!(alike, "symmetry-network", "the image of {name} is not {other}");
            }
            for (later, &second) in list.iter().enumerate() {
                let mut reversed = (0..later).filter(|&earlier| positions[earlier] > positions[later]);
                reversed.try_for_each(|earlier| self.check_order(list[earlier], second))?;
            }
        }
        self.check_goals(renaming, outline.goals())
    }

    fn check_goals(&mut self, renaming: &mut Renaming, goals: &[Goal]) -> Result<()> {
        let mut image = |by: &mut _, g: Goal| (self.forms.image(by, g.property, Taken::Value), g.negated);
        let forms: HashSet<_> = goals.iter().map(|&goal| image(&mut self.unchanged, goal)).collect();
        for &goal in goals {
            let kept = forms.contains(&image(renaming, goal));
            ensure!(kept, "symmetry-property", "the image of {} is no goal", self.syntax.show_goal(goal));
        }
        Ok(())
    }

    /// Checks that it makes no difference which of two processes receives a broadcast first.
    fn check_order(&mut self, first: u32, second: u32) -> Result<()> {
        let syntax = self.syntax;
        let receptions = |process| {
            let mut receptions = BTreeSet::new();
            for edge in &syntax.process(process).edges {
                let Some((Direction::Receive, channel)) = edge.sync else { continue };
                let channels = syntax.footprint([channel]);
                let broadcast = channels.channels().filter(|&c| syntax.channel(c).broadcast);
                receptions.extend(broadcast.map(|channel| (channel, edge.update)));
            }
            receptions
        };
        let (others, mut pairs) = (receptions(second), BTreeSet::new());
        for (channel, update) in receptions(first) {
            let same_channel = others.range((channel, 0)..=(channel, Expr::MAX));
            pairs.extend(same_channel.map(|&(_, other)| (update, other)));
        }
        let commute = pairs.into_iter().all(|(a, b)| self.commute(a, b));
        let names = || syntax.names(Symbol::Process, &[first, second]);
        ensure!(commute, "symmetry-order", "the updates of {} on a broadcast do not commute", names());
        Ok(())
    }

    fn commute(&mut self, a: Expr, b: Expr) -> bool {
        if self.form(a) == self.form(b) {
            return true;
        }
        let (ours, theirs) = (self.items(a), self.items(b));
        ours.iter().all(|(form, footprint)| {
            let independent = |other: &Footprint| footprint.conflicts(other).all(Symbol::is_temporary);
            theirs.iter().all(|(same, other)| (form.is_some() && form == same) || independent(other))
        })
    }

    /// The footprint of each item of an update, and its form if no other item passes it a temporary or takes one.
    fn items(&mut self, update: Expr) -> Vec<(Option<Form>, Footprint)> {
        let items = if let Node::Sequence(items) = self.syntax.node(update) { &items[..] } else { &[update] };
        let footprints: Vec<Footprint> = items.iter().map(|&item| self.syntax.footprint([item])).collect();
        let form = |(index, &item): (usize, &Expr)| {
            let mut others = footprints[..index].iter().chain(&footprints[index + 1..]);
            let alone = !others.any(|other| footprints[index].conflicts(other).any(Symbol::is_temporary));
            self.form(item).filter(|_| alone)
        };
        let forms: Vec<_> = items.iter().enumerate().map(form).collect();
        forms.into_iter().zip(footprints).collect()
    }

    /// A statement's own form, which always exists.
    fn form(&mut self, statement: Expr) -> Option<Form> {
        self.forms.image(&mut self.unchanged, statement, Taken::Statement)
    }
}

fn shape(forms: &mut Forms, by: &mut Renaming, process: &Process) -> Option<Shape> {
    let mut image = |expr, taken| forms.image(by, expr, taken);
    let mut shape = Shape::default();
    for location in &process.locations {
        shape.0.push((location.kind, image(location.invariant, Taken::Value)?));
    }
    for edge in &process.edges {
        let (guard, update) = (image(edge.guard, Taken::Value)?, image(edge.update, Taken::Statement)?);
        let sync = match edge.sync {
            Some((direction, channel)) => Some((direction, image(channel, Taken::Value)?)),
            None => None,
        };
        shape.1.insert(Edge { guard, sync, update, ..*edge });
    }
    Some(shape)
}

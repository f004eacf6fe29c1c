//! From a template and its arguments to a process.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Expr, Location, Process};

use super::expression::Value;
use super::facts::{Range, WRITES_STATE};
use super::scope::{Symbol, View, usable};
use super::types::Type;
use super::{Elaborator, counted};
use crate::uppaal::problem::{Context, Outcome, Problems, Span, error, gather, suggestion};
use crate::uppaal::syntax::ast::{self, Expression, Instantiation, Labelled, Name, Parameter, Template};
use crate::uppaal::{Label, LocationOrigin, ProcessOrigin, Severity, limits};

/// A template, or an instantiation of one.
pub struct Definition<'a> {
    pub name: &'a Name,
    pub parameters: &'a [Parameter],
    pub view: View,
    body: Body<'a>,
}

enum Body<'a> {
    /// With the names that it may write to.
    Template(&'a Template, FxHashSet<&'a str>),
    Instance(&'a Instantiation),
}

#[derive(Default)]
pub struct Processes<'a> {
    /// One for each of the network's processes.
    pub insides: Vec<Inside<'a>>,
    /// The entries of the `system` line.
    pub families: FxHashMap<&'a str, Family>,
    /// What a name in a group stands for.
    pub by_name: FxHashMap<String, u32>,
    pub locations: usize,
    pub edges: usize,
}

/// What a query can see of a process.
pub struct Inside<'a> {
    pub scope: View,
    pub locations: FxHashMap<&'a str, u32>,
}

/// Consecutive processes, one for each combination of values of the free parameters.
#[derive(Clone)]
pub struct Family {
    pub first: u32,
    pub ranges: Vec<Range>,
}

/// Which process is being made.
pub struct Identity {
    pub name: String,
    pub priority: u32,
    pub span: Span,
}

pub type Argument<'a> = (Value<'a>, Span);

impl<'a> Elaborator<'a> {
    pub(super) fn template(&mut self, template: &'a Template) -> Symbol<'a> {
        if template.damaged {
            return Symbol::Faulty(Problems::default());
        }
        let body = Body::Template(template, self.functions.mutable_parameters.written_by_template(template));
        Symbol::Template(Rc::new(Definition {
            name: &template.name,
            parameters: &template.parameters,
            view: self.scopes.view(),
            body,
        }))
    }

    pub(super) fn instance(&mut self, instance: &'a Instantiation) -> Symbol<'a> {
        let (name, parameters) = (&instance.name, &instance.parameters);
        Symbol::Template(Rc::new(Definition {
            name,
            parameters,
            view: self.scopes.view(),
            body: Body::Instance(instance),
        }))
    }

    pub(super) fn definition(&mut self, Name { text, span }: &Name) -> Outcome<Rc<Definition<'a>>> {
        match self.scopes.find_global(text).map(|symbol| usable(symbol, *span)).transpose()? {
            Some(Symbol::Template(definition)) => Ok(definition),
            Some(_) => Err(error(*span, format!("`{text}` is not a template or a process"))),
            None if self.job.documents.iter().any(|document| document.skipped_words.contains(text)) => {
                Err(Problems::default())
            }
            None => {
                let templates =
                    self.scopes.global_names().filter(|(_, symbol)| matches!(symbol, Symbol::Template(_)));
                let hint = suggestion(text, templates.map(|(name, _)| name));
                Err(error(*span, format!("there is no template or process `{text}`{hint}")))
            }
        }
    }

    pub(super) fn arguments(
        &mut self,
        definition: &Definition,
        arguments: &'a [Expression],
        span: Span,
    ) -> Outcome<Vec<Argument<'a>>> {
        if arguments.len() != definition.parameters.len() {
            let expected = counted(definition.parameters.len(), "argument");
            return Err(error(
                span,
                format!("`{}` takes {expected}, not {}", definition.name.text, arguments.len()),
            ));
        }
        gather(arguments.iter().map(|argument| Ok((self.value(argument)?, argument.span))))
    }

    /// Adds a process to the network, and returns its number.
    pub(super) fn instantiate(
        &mut self,
        definition: &Definition<'a>,
        arguments: Vec<Argument<'a>>,
        identity: &Identity,
    ) -> Outcome<u32> {
        let number = self.nodes.network.processes.len();
        limits::PROCESSES.check(number + 1, identity.span)?;
        self.storage.owner = Some((number as u32, identity.name.clone()));
        let outcome = self.unfold(definition, arguments, identity, &mut Vec::new());
        (self.storage.owner, self.context) = (None, None);
        outcome.map(|()| number as u32)
    }

    /// `chain` has the names of the instantiations that have led here.
    fn unfold(
        &mut self,
        definition: &Definition<'a>,
        arguments: Vec<Argument<'a>>,
        identity: &Identity,
        chain: &mut Vec<Span>,
    ) -> Outcome<()> {
        let Name { text, span } = definition.name;
        if chain.contains(span) {
            return Err(error(*span, format!("`{text}` is defined in terms of itself")));
        }
        limits::NESTING.check(chain.len(), *span)?;
        chain.push(*span);
        self.within(definition.view, |this| {
            gather(definition.parameters.iter().zip(arguments).map(|(parameter, argument)| {
                let name = &parameter.declarator.name;
                let is_written = matches!(&definition.body, Body::Template(_, written) if written.contains(name.text.as_str()));
                let symbol = this.bind(parameter, argument, is_written);
                this.define(name, symbol)
            }))?;
            match definition.body {
                Body::Template(template, _) => this.within(this.scopes.view(), |this| this.process(template, identity)),
                Body::Instance(instance) => {
                    let inner = this.definition(&instance.template)?;
                    let arguments = this.arguments(&inner, &instance.arguments, instance.template.span)?;
                    this.unfold(&inner, arguments, identity, chain)
                }
            }
        })
    }

    /// A parameter that is passed by value is a variable of the process only if it is written to.
    fn bind(
        &mut self,
        parameter: &'a Parameter,
        (value, span): Argument<'a>,
        is_written: bool,
    ) -> Outcome<Symbol<'a>> {
        let (name, declared) = (&parameter.declarator.name, self.parameter_type(parameter)?);
        if parameter.by_reference && (!declared.constant || matches!(value, Value::Reference(_))) {
            let target = self.alias(value, &declared, span)?;
            let channel = |of: &Type| of.find_leaf(|leaf| matches!(leaf, Type::Channel { .. })).cloned();
            if channel(&target.of) != channel(&declared.of) {
                let message = "this channel and its parameter differ in being urgent or broadcast; the channel's own declaration holds";
                self.remark(Severity::Warning, span, message);
            }
            return self.fixed(target, span).map(Symbol::Reference);
        }
        let (prelude, values) = self.cell_values(value, &declared.of, span)?;
        let values = values.into_iter().map(|value| {
            let value = self.nodes.after(&prelude, value);
            Ok((self.evaluate(value, span)?, span))
        });
        let values = values.collect::<Outcome<Vec<_>>>()?;
        if is_written && !declared.constant {
            self.variable(name, &declared.of, &values).map(Symbol::Reference)
        } else {
            self.constant_symbol(name, &declared.of, &values)
        }
    }

    fn process(&mut self, template: &'a Template, identity: &Identity) -> Outcome<()> {
        let failed_before = std::mem::take(&mut self.failed);
        self.context = template.context();
        template.declarations.iter().for_each(|declaration| self.declare(declaration, &mut |_| true));
        let mut inside = Inside { scope: self.scopes.keep(), locations: FxHashMap::default() };

        let (mut locations, mut location_origins) = (Vec::new(), Vec::new());
        let mut numbers = Vec::new();
        for syntax in &template.locations {
            numbers.push(syntax.kind.map(|_| locations.len() as u32));
            let Some(kind) = syntax.kind else { continue };
            self.context = syntax.context.clone();
            let invariant = self.invariant(
                syntax,
                inside.locations.insert(&syntax.name.text, locations.len() as u32).is_some(),
            );
            locations.push(Location {
                name: syntax.name.text.clone(),
                kind,
                invariant: self.accept(invariant).unwrap_or_default(),
            });
            location_origins.push(LocationOrigin {
                place: self.sources.place(syntax.name.span, &syntax.context),
                invariant: self.label(&syntax.invariant, &syntax.context),
                position: syntax.position,
            });
        }
        let (edges, edge_origins) = self.edges(template, &numbers).into_iter().unzip();

        self.context = template.context();
        let initial = template.initial.and_then(|initial| numbers[initial]);
        let initial = self.accept(
            initial.ok_or_else(|| error(template.name.span, "this template has no initial location")),
        );
        let failed = self.failed;
        self.failed |= failed_before;
        let (Some(initial), false) = (initial, failed) else { return Err(Problems::default()) };

        let Identity { name, priority, .. } = identity;
        self.nodes.network.processes.push(Process {
            name: name.clone(),
            priority: *priority,
            locations,
            initial,
            edges,
        });
        let template = template.name.text.clone();
        self.origins.processes.push(ProcessOrigin {
            template,
            locations: location_origins,
            edges: edge_origins,
        });
        self.processes.insides.push(inside);
        Ok(())
    }

    fn invariant(&mut self, location: &'a ast::Location, is_repeated: bool) -> Outcome<Expr> {
        let Name { text, span } = &location.name;
        if is_repeated {
            return Err(error(*span, format!("there are two locations called `{text}`")));
        }
        self.processes.locations += 1;
        self.spend(1 + text.len() / 4, *span)?;
        self.halt_unless(limits::LOCATIONS.check(self.processes.locations, *span))?;
        self.condition(&location.invariant, "an invariant")
    }

    /// A guard or an invariant.
    pub(super) fn condition(&mut self, label: &'a Option<Labelled<Expression>>, role: &str) -> Outcome<Expr> {
        let Some(Labelled { content, span, .. }) = label else { return Ok(self.nodes.constant(1)) };
        let formula = self.formula(content)?;
        let convex = self.convex(self.read_only(formula, role, *span)?, false, *span)?;
        match self.nodes.as_truth(convex) {
            Some(truth) => Ok(self.nodes.constant(truth)),
            None => self.bounded(convex, *span),
        }
    }

    pub(super) fn read_only(&self, node: Expr, role: &str, span: Span) -> Outcome<Expr> {
        if self.nodes.facts(node).has(WRITES_STATE) {
            return Err(error(
                span,
                format!(
                    "{role} must not change a variable or a clock, even in a function; a comparison is `==`"
                ),
            ));
        }
        self.bounded(node, span)
    }

    pub(super) fn label<T>(&self, label: &Option<Labelled<T>>, context: &Context) -> Option<Label> {
        label.as_ref().map(|label| Label {
            text: label.text.clone(),
            place: self.sources.place(label.span, context),
            position: label.position,
        })
    }
}

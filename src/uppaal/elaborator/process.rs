//! From a template and its arguments to a process.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use ttsb_check::format::{Expr, Location, LocationKind, Process};

use super::facts::WRITES_STATE;
use super::messages::check_arity;
use super::state::Elaborator;
use super::symbol::{Body, Definition, Known, Symbol, View, usable};
use super::tables::ProcessScope;
use super::types::Type;
use super::value::Value;
use crate::network::{Label, LocationOrigin, ProcessOrigin};
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::limits;
use crate::uppaal::problem::{Context, Outcome, Problems, Span, error, gather, suggestion};
use crate::uppaal::syntax::ast::{self, Expression, Labelled, Name, Parameter, Template};

/// Which process is being made.
pub struct Identity {
    pub name: String,
    pub priority: u32,
    pub span: Span,
}

#[derive(Clone)]
pub struct Argument<'a> {
    /// An unsupported argument is reported only if the parameter is used.
    pub value: Outcome<Value<'a>>,
    pub known: Known,
    pub span: Span,
}

impl<'a> Elaborator<'a> {
    pub(super) fn template(&mut self, template: &'a Template) -> Symbol<'a> {
        if template.damaged {
            return Symbol::Faulty(Problems::default());
        }
        let body = Body::Template(template, self.functions.mutable_parameters.written_by_template(template));
        self.template_symbol(&template.name, &template.parameters, body)
    }

    pub(super) fn template_symbol(
        &self,
        name: &'a Name,
        parameters: &'a [Parameter],
        body: Body<'a>,
    ) -> Symbol<'a> {
        Symbol::Template(Rc::new(Definition { name, parameters, view: self.scopes.view(), body }))
    }

    pub(super) fn definition(&mut self, Name { text, span }: &Name) -> Outcome<Rc<Definition<'a>>> {
        match self.scopes.find_global(text).map(|symbol| usable(symbol, *span)).transpose()? {
            Some(Symbol::Template(definition)) => Ok(definition),
            Some(_) => Err(error(*span, format!("`{text}` is not a template or a process"))),
            None if self.was_skipped(text) => Err(Problems::default()),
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
        definition: &Definition<'a>,
        arguments: &'a [Expression],
        span: Span,
    ) -> Outcome<Vec<Argument<'a>>> {
        check_arity(&definition.name.text, definition.parameters.len(), arguments.len(), span)?;
        gather(arguments.iter().zip(definition.parameters).map(|(argument, parameter)| {
            self.check_static(argument);
            if self.has_sorts
                && let Ok(declared) = self.within(definition.view, |this| {
                    this.declared_type(&parameter.base, &parameter.declarator)
                })
            {
                self.check_passed(argument, &declared.of);
            }
            match self.value(argument) {
                Err(problems) if !self.is_deferrable(&problems) => Err(problems),
                value => Ok(Argument { value, known: self.when_known(argument), span: argument.span }),
            }
        }))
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
                let symbol = this.bind(parameter, argument, &definition.body);
                this.define(name, symbol)
            }))?;
            match definition.body {
                Body::Template(template, _) => {
                    this.within(this.scopes.view(), |this| this.process(template, identity))
                }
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
        Argument { value, known, span }: Argument<'a>,
        body: &Body,
    ) -> Outcome<Symbol<'a>> {
        let (name, declared) = (&parameter.declarator.name, self.parameter_type(parameter)?);
        let is_written = matches!(body, Body::Template(_, written) if !declared.constant && written.contains(name.text.as_str()));
        if declared.of.is_all_doubles() && (declared.constant || !parameter.by_reference) {
            // A partial instantiation may pass it on by reference.
            let is_passed_on = !declared.constant && !matches!(body, Body::Template(..));
            if is_written || is_passed_on || !self.has_all_doubles() {
                return self.variable(name, &declared.of, &[]).map(Symbol::Reference);
            }
            let values = match value.and_then(|value| self.constant_cells(value, &declared.of, span)) {
                Ok(values) => values,
                Err(cause) => {
                    self.failed_double(cause)?.map(|word| (word, span)).repeat(declared.of.cells() / 2)
                }
            };
            return self.constant_object(name, &declared.of, &values).map(Symbol::Reference);
        }
        let value = value?;
        if parameter.by_reference && (!declared.constant || matches!(value, Value::Reference(_))) {
            let target = self.alias(value, &declared, span)?;
            let channel = |of: &Type| of.find_leaf(|leaf| matches!(leaf, Type::Channel { .. })).cloned();
            if channel(&target.of) != channel(&declared.of) {
                let message = "this channel and its parameter differ in being urgent or broadcast; the channel's own declaration holds";
                self.remark(Severity::Warning, span, message);
            }
            let target = self.fixed(target, span)?;
            if let Body::Template(..) = body {
                self.record_value(name, target.name());
            }
            return Ok(Symbol::Reference(target));
        }
        if let Value::Data(node) = value
            && declared.of.is_integer()
            && !is_written
            && self.is_generic_constant(node)
        {
            return self.generic_constant(node, &declared.of, span);
        }
        let values = self.constant_cells(value, &declared.of, span)?;
        match body {
            Body::Template(..) if is_written => {
                let variable = self.variable(name, &declared.of, &values)?;
                self.lay_out(name, &variable);
                return Ok(Symbol::Reference(variable));
            }
            Body::Template(..) => {
                self.record_constant(name, &declared.of, &values);
                if !declared.constant {
                    self.lay_out_fixed(name, &declared.of, &values)?;
                }
            }
            Body::Instance(_) => {}
        }
        self.constant_symbol(
            name,
            &declared.of,
            &values,
            if declared.constant { known } else { Known::AtRunTime },
        )
    }

    fn constant_cells(&mut self, value: Value, of: &Type, span: Span) -> Outcome<Vec<(i32, Span)>> {
        let (prelude, values) = self.cell_values(value, of, span)?;
        let values = values.into_iter().map(|value| {
            let value = self.nodes.after(&prelude, value);
            Ok((self.evaluate(value, span)?, span))
        });
        values.collect()
    }

    fn process(&mut self, template: &'a Template, identity: &Identity) -> Outcome<()> {
        let failed_before = std::mem::take(&mut self.failed);
        self.context = template.context();
        for declaration in &template.declarations {
            self.check_hiding(declaration, &template.parameters);
            self.declare(declaration, Some(&template.name), &mut |_| true);
        }
        let mut inside = ProcessScope { scope: self.scopes.keep(), locations: FxHashMap::default() };

        let (mut locations, mut location_origins) = (Vec::new(), Vec::new());
        let mut numbers = Vec::new();
        let edges = self.within(inside.scope, |this| {
            for (syntax, kind) in template.locations.iter().zip(this.location_kinds(template)) {
                numbers.push(kind.map(|_| locations.len() as u32));
                let Some(kind) = kind else { continue };
                this.context = syntax.context.clone();
                let is_repeated =
                    inside.locations.insert(&syntax.name.text, locations.len() as u32).is_some();
                let invariant = this.invariant(syntax, is_repeated);
                locations.push(Location {
                    name: syntax.name.text.clone(),
                    kind,
                    invariant: this.accept(invariant).unwrap_or_default(),
                });
                location_origins.push(LocationOrigin {
                    place: this.sources.place(syntax.name.span, &syntax.context),
                    invariant: this.label(&syntax.invariant, &syntax.context),
                    position: syntax.position,
                });
                if !is_repeated {
                    this.declare_location(&syntax.name, inside.scope);
                }
            }
            this.edges(template, &numbers)
        });
        let (edges, edge_origins): (_, Vec<_>) = edges.into_iter().unzip();
        let dropped_edges = self.dropped_edges(template, &numbers, &edge_origins);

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
        self.origins.processes.push(ProcessOrigin {
            template: template.name.text.clone(),
            has_branchpoints: template.locations.iter().any(|location| location.kind.is_none()),
            locations: location_origins,
            edges: edge_origins,
            dropped_edges,
        });
        self.processes.scopes.push(inside);
        Ok(())
    }

    /// The kind of each location. It is `None` for a branchpoint that is eliminated by joining its edges.
    /// One with a synchronisation on an outgoing edge becomes a committed location instead.
    fn location_kinds(&mut self, template: &Template) -> Vec<Option<LocationKind>> {
        let mut kinds = Vec::from_iter(template.locations.iter().map(|location| location.kind));
        for edge in &template.edges {
            if let (None, Some(sync)) = (kinds[edge.source], &edge.sync) {
                kinds[edge.source] = Some(LocationKind::Committed);
                self.context = edge.context.clone();
                let message = "a branchpoint that a synchronisation follows is taken as a committed location";
                self.remark(Severity::Note, sync.span, message);
            }
        }
        kinds
    }

    /// From here on, the location hides a global of its name.
    fn declare_location(&mut self, name: &'a Name, process: View) {
        if self.scopes.find_member(process, &name.text).is_some() {
            self.tolerate(name.span, "a location with the name of a parameter or a local declaration");
        } else if let Some(Symbol::Type(_)) = self.scopes.find(&name.text) {
            self.tolerate(name.span, "a location with the name of a type");
        } else if self.scopes.find(&name.text).is_some() {
            let outcome = self.scopes.declare(name, Symbol::Location);
            self.accept(outcome);
        }
    }

    fn invariant(&mut self, location: &'a ast::Location, is_repeated: bool) -> Outcome<Expr> {
        let Name { text, span } = &location.name;
        if is_repeated {
            return Err(error(*span, format!("there are two locations called `{text}`")));
        }
        self.processes.locations += 1;
        self.spend(1 + text.len() / 4, *span)?;
        self.halt_unless(limits::LOCATIONS.check(self.processes.locations, *span))?;
        self.site.in_invariant = true;
        let invariant = self.condition(&location.invariant, "an invariant");
        self.site.in_invariant = false;
        invariant
    }

    /// A guard or an invariant.
    pub(super) fn condition(&mut self, label: &'a Option<Labelled<Expression>>, role: &str) -> Outcome<Expr> {
        let Some(Labelled { content, span, .. }) = label else { return Ok(self.nodes.constant(1)) };
        let formula = self.whole_formula(content)?;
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

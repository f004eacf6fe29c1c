//! Declarations outside functions, initialisers, `--set` and channel priorities.

use rustc_hash::FxHashSet;
use ttsb_check::format::{Expr, Node};

use super::messages::{counted, unsupported_feature};
use super::state::Elaborator;
use super::symbol::{Body, Constant, Known, Symbol};
use super::types::{Qualified, Type};
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::problem::{Outcome, Problems, Span, error, gather, suggestion, unsupported};
use crate::uppaal::syntax::ast::{self, Declaration, Declarator, Expression, Feature, Initialiser, Name};

/// Functions that UPPAAL's engine calls by itself.
const HOOKS: [&str; 6] = [
    "__ON_BEGIN__",
    "__ON_END__",
    "__ON_CONSTRUCT__",
    "__ON_DESTRUCT__",
    "__before_update",
    "__after_update",
];

impl<'a> Elaborator<'a> {
    pub(super) fn declare_globals(&mut self) {
        let mut set = FxHashSet::default();
        for name in
            self.job.settings.iter().map(|setting| &setting.name).filter(|name| !set.insert(&name.text))
        {
            self.report(error(name.span, format!("`{}` is set twice", name.text)), &None);
        }
        let mut earlier = FxHashSet::default();
        for document in &self.job.documents {
            let mut repeated = Vec::new();
            for declaration in &document.declarations {
                self.declare(declaration, None, &mut |name| {
                    let is_repeated = earlier.contains(name.text.as_str());
                    repeated.extend(is_repeated.then_some(name));
                    !is_repeated
                });
            }
            self.note_repeated(&repeated);
            earlier.extend(self.scopes.global_names().map(|(name, _)| name));
        }
        for setting in &self.job.settings {
            if self.unused_settings.contains(setting.name.text.as_str()) {
                let problems = self.not_settable(&setting.name);
                self.report(problems, &None);
            }
        }
    }

    fn note_repeated(&mut self, repeated: &[&Name]) {
        const SHOWN: usize = 8;
        let Some(first) = repeated.first() else { return };
        let mut names =
            itertools::join(repeated.iter().take(SHOWN).map(|name| format!("`{}`", name.text)), ", ");
        if repeated.len() > SHOWN {
            names += &format!(" and {} more", repeated.len() - SHOWN);
        }
        self.remark(
            Severity::Note,
            first.span,
            format!("this file repeats {names}; the earlier declarations stand"),
        );
    }

    fn not_settable(&self, Name { text, span }: &Name) -> Problems {
        if self.scopes.find_global(text).is_some() {
            return error(*span, format!("`{text}` is not a constant, so it cannot be set"));
        }
        if self.was_skipped(text) {
            return Problems::default();
        }
        let is_constant = |symbol: &Symbol| match symbol {
            Symbol::Reference(reference) => !reference.writable,
            other => matches!(other, Symbol::Constant(_)),
        };
        let constants = self.scopes.global_names().filter(|(_, symbol)| is_constant(symbol));
        let hint = suggestion(text, constants.map(|(name, _)| name));
        error(*span, format!("the model has no global constant `{text}`{hint}"))
    }

    /// Declares the names that are `wanted`, and reports what fails.
    pub(super) fn declare(
        &mut self,
        declaration: &'a Declaration,
        template: Option<&Name>,
        wanted: &mut dyn FnMut(&'a Name) -> bool,
    ) {
        let mut define =
            |this: &mut Self, name: &'a Name, symbol: &dyn Fn(&mut Self) -> Outcome<Symbol<'a>>| {
                if wanted(name) {
                    let symbol = this.spend(1, name.span).and_then(|()| symbol(this));
                    let outcome = this.define(name, symbol);
                    this.accept(outcome);
                }
            };
        match declaration {
            Declaration::Variables(base, variables) => {
                for (declarator, initialiser) in variables {
                    define(self, &declarator.name, &|this| {
                        this.static_object(base, declarator, initialiser.as_ref())
                    });
                }
            }
            Declaration::Types(base, declarators) => {
                for declarator in declarators {
                    define(self, &declarator.name, &|this| {
                        let named = this.declared_type(base, declarator)?;
                        this.record_type(&declarator.name, &named.of);
                        Ok(Symbol::Type(named))
                    });
                }
            }
            Declaration::Function(function) => {
                if HOOKS.contains(&function.name.text.as_str()) && !function.body.is_empty() {
                    self.accept::<()>(Err(unsupported_feature(Feature::HookFunction, function.name.span)));
                }
                define(self, &function.name, &|this| {
                    this.record_function(function, template);
                    this.callable(function)
                });
            }
            Declaration::Template(template) => {
                define(self, &template.name, &|this| Ok(this.template(template)))
            }
            Declaration::Instantiation(instance) => {
                let ast::Instantiation { name, parameters, .. } = instance;
                define(self, name, &|this| {
                    Ok(this.template_symbol(name, parameters, Body::Instance(instance)))
                })
            }
            Declaration::Imports(names) => {
                names
                    .iter()
                    .for_each(|name| define(self, name, &|_| Ok(Symbol::Unsupported(Feature::Import))));
            }
            Declaration::Hook(hook) => self.declare_hook(hook),
            Declaration::Priorities(levels, span) => {
                let outcome = self.channel_priorities(levels, *span);
                self.accept(outcome);
            }
        }
    }

    /// Binds the name even if its declaration failed. What is merely unsupported fails only when it is used.
    pub(super) fn define(&mut self, name: &'a Name, symbol: Outcome<Symbol<'a>>) -> Outcome<()> {
        match symbol {
            Ok(symbol) => self.scopes.declare(name, symbol),
            Err(problems) if self.is_deferrable(&problems) => {
                self.scopes.declare(name, Symbol::Faulty(problems))
            }
            Err(problems) => self.scopes.declare(name, Symbol::Faulty(problems.clone())).and(Err(problems)),
        }
    }

    fn static_object(
        &mut self,
        base: &'a ast::Type,
        declarator: &'a Declarator,
        mut initialiser: Option<&'a Initialiser>,
    ) -> Outcome<Symbol<'a>> {
        let name = &declarator.name;
        let declared = self.declared_type(base, declarator);
        let may_be_constant = declared.as_ref().map_or(true, |declared| declared.constant);
        if self.scopes.is_global() && may_be_constant && self.unused_settings.remove(name.text.as_str()) {
            initialiser =
                self.job.settings.iter().find(|setting| setting.name == *name).map(|setting| &setting.value);
        }
        let declared = declared?;
        if let Some(size) = self.size_symbol(name, &declared) {
            return size;
        }
        let mut values = self.initial_values(name, &declared, initialiser)?;
        if let [(value, _)] = &mut values[..]
            && declared.of.is_integer()
            && self.is_generic_constant(*value)
        {
            if declared.constant {
                return self.generic_constant(*value, &declared.of, name.span);
            }
            *value = self.start_at_size(*value, &declared.of, name.span)?;
        }
        let values = gather(values.into_iter().map(|(node, span)| Ok((self.evaluate(node, span)?, span))))?;
        if !values.is_empty() {
            self.check_initialisable(name, &declared.of);
        }
        if declared.constant && !declared.of.has_clock_or_channel() {
            self.record_constant(name, &declared.of, &values);
            let known = match initialiser {
                Some(Initialiser::Value(value)) => self.when_known(value),
                _ => Known::AtCompileTime,
            };
            return self.constant_symbol(name, &declared.of, &values, known);
        }
        let variable = if values.is_empty() {
            self.defaulted(name, &declared.of, |this, of, values| {
                this.variable(name, of, &Vec::from_iter(values.into_iter().map(|value| (value, name.span))))
            })
        } else {
            self.variable(name, &declared.of, &values)
        }?;
        if declared.meta && !declared.of.has_clock_or_channel() {
            self.storage.meta.push((variable.object.clone(), name.span, self.context.clone()));
        } else {
            self.lay_out(name, &variable);
        }
        Ok(Symbol::Reference(variable))
    }

    pub(super) fn constant_symbol(
        &mut self,
        name: &Name,
        of: &Type,
        values: &[(i32, Span)],
        known: Known,
    ) -> Outcome<Symbol<'a>> {
        let object = self.constant_object(name, of, values)?;
        Ok(match self.nodes.as_constant(object.object.cells[0]) {
            Some(value) if of.is_integer() => Symbol::Constant(Constant { value, sort: of.sort(), known }),
            _ => Symbol::Reference(object),
        })
    }

    /// One value for each cell, to be evaluated in order; none if there is no initialiser.
    pub(super) fn initial_values(
        &mut self,
        name: &Name,
        declared: &Qualified,
        initialiser: Option<&'a Initialiser>,
    ) -> Outcome<Vec<(Expr, Span)>> {
        match initialiser {
            Some(initialiser) => {
                let without_value = self.declared_without_value(name, declared);
                self.flattened(initialiser, &declared.of, &name.text, without_value)
            }
            None if declared.constant => {
                Err(error(name.span, format!("the constant `{}` needs a value", name.text)))
            }
            None => Ok(Vec::new()),
        }
    }

    /// `without_value` has the words of its doubles, if they are to have no values.
    fn flattened(
        &mut self,
        initialiser: &'a Initialiser,
        of: &Type,
        name: &str,
        without_value: Option<[i32; 2]>,
    ) -> Outcome<Vec<(Expr, Span)>> {
        let (Initialiser::Value(Expression { span, .. }) | Initialiser::List(_, span)) = initialiser;
        self.require_no_identities(
            of,
            "given initial values; leave them out, so that all members start alike",
            *span,
        )?;
        let (items, span) = match initialiser {
            Initialiser::Value(value) => return self.initial_value(value, of, without_value),
            Initialiser::List(items, span) => (items, *span),
        };
        let Some(parts) = of.components() else {
            return Err(error(span, format!("expected {of} for `{name}`, not a list")));
        };
        if items.len() != parts.len() {
            let expected = counted(parts.len(), "value");
            return Err(error(
                span,
                format!("`{name}` needs {expected} here, but the list has {}", items.len()),
            ));
        }
        let values = gather(
            in_order(items, &parts)?
                .into_iter()
                .zip(parts)
                .map(|(item, (_, of))| self.flattened(item, of, name, without_value)),
        )?;
        Ok(values.concat())
    }

    fn initial_value(
        &mut self,
        expression: &'a Expression,
        of: &Type,
        without_value: Option<[i32; 2]>,
    ) -> Outcome<Vec<(Expr, Span)>> {
        let span = expression.span;
        let (prelude, mut values) = match of {
            Type::Double => {
                let double = self.initial_double(expression, without_value)?;
                (double.prelude, double.words.into())
            }
            Type::Clock if self.is_zero(expression)? => (Vec::new(), vec![self.nodes.constant(0)]),
            Type::Clock => {
                return Err(unsupported(span, "clocks that start at another value than 0 are not supported"));
            }
            _ => {
                self.check_passed(expression, of);
                let value = self.value(expression)?;
                self.cell_values(value, of, span)?
            }
        };
        if self.site.function.is_some() {
            self.check_pure(expression, values[0], "an initialiser");
        } else {
            self.check_static(expression);
        }
        // Outside functions each value is evaluated on its own.
        let prefixed = if self.site.function.is_some() { 1 } else { values.len() };
        for value in &mut values[..prefixed] {
            *value = self.nodes.after(&prelude, *value);
        }
        Ok(values.into_iter().map(|value| (value, span)).collect())
    }

    fn is_zero(&mut self, expression: &'a Expression) -> Outcome<bool> {
        if !self.is_double(expression) {
            return Ok(self.constant(expression)? == 0);
        }
        self.note_computing(expression.span)?;
        Ok(self.constant_double(expression)? == 0.0)
    }

    fn channel_priorities(&mut self, levels: &'a [Vec<Option<Expression>>], span: Span) -> Outcome<()> {
        let model = self.job.documents[0].span.source;
        if span.source != model {
            self.remark(Severity::Note, span, "channel priorities outside the model's own file are ignored");
            return Ok(());
        }
        if std::mem::replace(&mut self.priorities.declared, true) {
            return Err(unsupported(
                span,
                "a second `chan priority` declaration is not supported; merge the two",
            ));
        }
        let entries =
            (0..).zip(levels).flat_map(|(level, entries)| entries.iter().map(move |entry| (level, entry)));
        gather(entries.map(|(level, entry)| match entry {
            Some(channels) => self.prioritise(channels, level),
            None if self.priorities.default.replace(level).is_some() => {
                Err(error(span, "`default` is listed twice"))
            }
            None => Ok(()),
        }))
        .map(drop)
    }

    fn prioritise(&mut self, channels: &'a Expression, level: u32) -> Outcome<()> {
        let span = channels.span;
        let channels = self.reference(channels, "a channel")?;
        let channels = self.fixed(channels, span)?;
        for &cell in channels.fixed_cells().unwrap_or_default() {
            let &Node::Channel(channel) = self.nodes.get(cell) else {
                return Err(error(span, "expected a channel"));
            };
            if self.priorities.of_channels.insert(channel, level).is_some_and(|old| old != level) {
                let name = &self.nodes.network.channels[channel as usize].name;
                return Err(error(span, format!("`{name}` is given two priorities")));
            }
        }
        Ok(())
    }

    /// Unless it is listed, `default` is at the lowest level.
    pub(super) fn prioritise_channels(&mut self) {
        let network = &mut self.nodes.network;
        network.default_priority = self.priorities.default.unwrap_or(0);
        for (number, channel) in (0..).zip(&mut network.channels) {
            channel.priority = *self.priorities.of_channels.get(&number).unwrap_or(&network.default_priority);
        }
    }
}

/// Matches the items of an initialiser to the fields or elements, which are equally many. An unnamed item
/// initialises the part after the previous item's.
fn in_order<'i>(
    items: &'i [(Option<Name>, Initialiser)],
    parts: &[(Option<&str>, &Type)],
) -> Outcome<Vec<&'i Initialiser>> {
    let mut ordered = vec![None; parts.len()];
    let mut next = 0;
    for (label, item) in items {
        if let Some(Name { text, span }) = label {
            let position = parts.iter().position(|part| part.0 == Some(text));
            next = position.ok_or_else(|| {
                error(
                    *span,
                    format!(
                        "there is no field `{text}` here{}",
                        suggestion(text, parts.iter().filter_map(|part| part.0))
                    ),
                )
            })?;
        }
        let span = match item {
            Initialiser::Value(value) => value.span,
            Initialiser::List(_, span) => *span,
        };
        match ordered.get_mut(next).map(|slot| slot.replace(item)) {
            Some(None) => next += 1,
            Some(_) => {
                return Err(error(
                    span,
                    format!("the field `{}` has a value already", parts[next].0.unwrap_or_default()),
                ));
            }
            None => return Err(error(span, "this value comes after the last field")),
        }
    }
    Ok(ordered.into_iter().flatten().collect())
}

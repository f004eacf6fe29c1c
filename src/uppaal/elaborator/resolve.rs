//! Resolves the syntax of a type to a [`Type`].

use rustc_hash::FxHashSet;
use ttsb_check::format::Expr;

use super::facts::Range;
use super::messages::unsupported_feature;
use super::state::Elaborator;
use super::symbol::Symbol;
use super::types::{Qualified, Sort, Type, length};
use crate::uppaal::problem::{Outcome, Span, both, error};
use crate::uppaal::syntax::ast::{self, Base, Declarator, Dimension, Feature, Kind};

impl<'a> Elaborator<'a> {
    /// The type that a declarator makes of a base type. A constant `int` has no range.
    pub(super) fn declared_type(
        &mut self,
        base: &'a ast::Type,
        declarator: &'a Declarator,
    ) -> Outcome<Qualified> {
        let mut declared = self.resolve_type(base)?;
        if declared.of == Type::Void {
            return Err(error(base.span, "only a function can be `void`"));
        }
        for dimension in declarator.dimensions.iter().rev() {
            let (indices, sort) = self.dimension(dimension)?;
            declared.of = Type::indexed(declared.of, indices, sort).bounded(declarator.name.span)?;
        }
        Ok(declared)
    }

    pub(super) fn resolve_type(&mut self, syntax: &'a ast::Type) -> Outcome<Qualified> {
        let Qualified { mut of, constant, meta, keeps_ranges } =
            self.deeper(syntax.span, |this| this.resolve_base(syntax))?;
        self.spend(of.parts(), syntax.span)?;
        if syntax.urgent || syntax.broadcast {
            if of.find_leaf(|leaf| !matches!(leaf, Type::Channel { .. })).is_some() {
                return Err(error(syntax.span, "only a channel can be `urgent` or `broadcast`"));
            }
            of = of.map_leaves(&|leaf| Type::Channel {
                urgent: syntax.urgent || matches!(leaf, Type::Channel { urgent: true, .. }),
                broadcast: syntax.broadcast || matches!(leaf, Type::Channel { broadcast: true, .. }),
            });
        }
        if syntax.constant && syntax.base == Base::Int {
            of = of.unbounded();
        }
        if (syntax.constant || syntax.meta) && of.has_clock_or_channel() {
            self.tolerate(syntax.span, "a clock or a channel that is `const` or `meta`");
        } else if of == Type::String && !syntax.constant && !constant {
            self.tolerate(syntax.span, "a string that is not `const`");
        }
        Ok(Qualified {
            of,
            constant: constant || syntax.constant,
            meta: meta || syntax.meta,
            keeps_ranges: keeps_ranges || (syntax.constant && syntax.base != Base::Int),
        })
    }

    fn resolve_base(&mut self, syntax: &'a ast::Type) -> Outcome<Qualified> {
        let of = match &syntax.base {
            Base::Int => Type::PlainInt,
            Base::Range(min, max) => {
                self.record_size(max);
                Type::Int(both(self.constant(min), self.upper_end(max))?)
            }
            Base::Scalar(size) => {
                self.has_sorts = true;
                self.record_size(size);
                Type::Scalar(self.sized(size)?, syntax.span)
            }
            Base::Bool => Type::Bool,
            Base::Clock => Type::Clock,
            Base::Channel => Type::Channel { urgent: false, broadcast: false },
            Base::Void => Type::Void,
            Base::Struct(groups) => self.structure(groups)?.bounded(syntax.span)?,
            Base::Named(name) => {
                return match self.lookup(&name.text, name.span)? {
                    Symbol::Type(qualified) => Ok(qualified),
                    Symbol::Template(_) => Err(unsupported_feature(Feature::DynamicProcess, name.span)),
                    _ => Err(error(name.span, format!("`{}` is not a type", name.text))),
                };
            }
        };
        Ok(Qualified::plain(of))
    }

    fn structure(&mut self, groups: &'a [(ast::Type, Vec<Declarator>)]) -> Outcome<Type> {
        let mut fields = Vec::new();
        let mut names = FxHashSet::default();
        for (base, declarators) in groups {
            for declarator in declarators {
                let name = &declarator.name;
                if !names.insert(&name.text) {
                    return Err(error(name.span, format!("the struct has a field `{}` already", name.text)));
                }
                let Qualified { of, constant, .. } = self.declared_type(base, declarator)?;
                if constant
                    || of.find_leaf(|leaf| matches!(leaf, Type::Channel { .. } | Type::String)).is_some()
                {
                    self.tolerate(name.span, "a field that is a constant, a channel or a string");
                }
                fields.push((name.text.clone(), of));
            }
        }
        Ok(Type::structure(fields.into()))
    }

    fn dimension(&mut self, dimension: &'a Dimension) -> Outcome<(Range, Sort)> {
        let (indices, span) = match dimension {
            Dimension::Range(syntax) => (self.values_of(syntax)?, syntax.span),
            Dimension::Size(size) => {
                let named = if let Kind::Name(name) = &size.kind { self.scopes.find(name) } else { None };
                match named {
                    Some(Symbol::Type(index)) => (self.enumerable(&index.of.clone(), size.span)?, size.span),
                    _ => {
                        self.record_size(size);
                        let indices = self.sized(size)?;
                        (self.enumerated(indices, Sort::Number, size.span)?, size.span)
                    }
                }
            }
        };
        if length(indices.0) == 0 {
            Err(error(span, "an array needs at least one element"))
        } else {
            Ok(indices)
        }
    }

    /// The values of a type that is used to enumerate.
    pub(super) fn values_of(&mut self, syntax: &'a ast::Type) -> Outcome<(Range, Sort)> {
        let of = self.resolve_type(syntax)?.of;
        self.enumerable(&of, syntax.span)
    }

    fn enumerable(&mut self, of: &Type, span: Span) -> Outcome<(Range, Sort)> {
        if *of == Type::Bool {
            self.tolerate(span, "`bool` as a range");
        }
        match of.range().filter(|_| *of != Type::String) {
            Some(range) => self.enumerated(range, of.sort(), span),
            None => {
                Err(error(span, format!("expected a bounded integer or a scalar set, but this type is {of}")))
            }
        }
    }

    /// The type of the temporaries that take these values. Version 1 made their ranges wider than
    /// declared, which makes no difference if the values fit anyway.
    pub(super) fn storage_type(&self, declared: &Qualified, values: &[Expr]) -> Type {
        let fits = |(&value, of): (&Expr, &Type)| {
            *of != Type::PlainInt || of.range().is_some_and(|range| self.nodes.facts(value).fits(range))
        };
        if self.reading.is_version_1()
            && declared.keeps_ranges
            && values.iter().zip(declared.of.leaves()).all(fits)
        {
            return declared.of.unbounded();
        }
        declared.of.clone()
    }
}

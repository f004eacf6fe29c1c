//! Expressions that write, and operations on whole arrays and structs.

use itertools::Itertools;
use ttsb_check::format::{DoubleOperator, Expr, Operator};

use super::facts::{ANY, CLOCKED, WRITES_STATE, WRITES_TEMPORARY};
use super::reference::Reference;
use super::state::Elaborator;
use super::tables::Role;
use super::types::Type;
use super::value::Value;
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::problem::{Outcome, Span, both, error, gather, unsupported};
use crate::uppaal::syntax::ast::{Expression, Junction, Kind};

const BOOL_STEPPED: &str = "a bool cannot be increased or decreased with `++`, `--` or `+=`";

impl<'a> Elaborator<'a> {
    /// An expression whose value is not used.
    pub(super) fn effect(&mut self, expression: &'a Expression) -> Outcome<Expr> {
        let uses = self.doubles.uses;
        let outcome = self.whole_effect(expression);
        self.kept_expression(expression, outcome, uses)
    }

    fn whole_effect(&mut self, expression: &'a Expression) -> Outcome<Expr> {
        let span = expression.span;
        match &expression.kind {
            Kind::Postfix(target, step) => {
                self.check_operands(expression);
                return self.step(target, *step);
            }
            Kind::Comma(items) => {
                let items = gather(items.iter().map(|item| self.effect(item)))?;
                return Ok(self.nodes.statements(items));
            }
            Kind::Comparison(Operator::Equal, ..) => {
                self.remark(Severity::Warning, span, "this comparison has no effect; did you mean `=`?");
            }
            _ => {}
        }
        match self.value(expression)? {
            Value::Void(node) => Ok(node),
            Value::Double(double) => Ok(self.nodes.statements(double.prelude)),
            Value::Data(node) if self.nodes.facts(node).has(CLOCKED) && self.nodes.facts(node).is_inert() => {
                self.tolerate(span, "a clock constraint in place of an assignment");
                Ok(self.nodes.nothing())
            }
            Value::Reference(reference)
                if !reference.of.is_integer() && self.has_pure_indices(&reference) =>
            {
                Ok(self.nodes.statements(reference.prelude))
            }
            value => self.as_data(value, span),
        }
    }

    fn has_pure_indices(&self, reference: &Reference) -> bool {
        reference
            .indices
            .iter()
            .all(|index| !self.nodes.facts(index.value).has(WRITES_STATE | WRITES_TEMPORARY))
    }

    /// Like `value`, but keeps `?:` and assignments as references.
    pub(super) fn place(&mut self, expression: &'a Expression) -> Outcome<Value<'a>> {
        self.deeper(expression.span, |this| match &expression.kind {
            Kind::Conditional(cases, last) => this.conditional(cases, last, true),
            Kind::Assign(operator, target, source) => {
                let place = this.target(target)?;
                this.assigned_place(*operator, place, target.span, source)
            }
            _ => this.value(expression),
        })
    }

    fn target(&mut self, target: &'a Expression) -> Outcome<Reference> {
        match (self.place(target)?, &target.kind) {
            (Value::Reference(reference), _) if reference.writable => Ok(reference),
            (Value::Reference(reference), _) => {
                Err(error(target.span, format!("`{}` is read-only", reference.name())))
            }
            (Value::Data(_), Kind::Name(name)) => Err(error(target.span, format!("`{name}` is read-only"))),
            _ => Err(error(target.span, "only a variable or a clock can be assigned to")),
        }
    }

    pub(super) fn assignment(
        &mut self,
        operator: Option<Operator>,
        target: &'a Expression,
        source: &'a Expression,
    ) -> Outcome<Value<'a>> {
        let place = match self.target(target) {
            Ok(place) => place,
            Err(problems) => return both(Err(problems), self.value(source)).map(|((), value)| value),
        };
        if place.of.is_compound() || place.of == Type::Double {
            return self.assigned_place(operator, place, target.span, source);
        }
        self.store(operator, place, target.span, source).map(Value::Data)
    }

    /// The place, with the assignment to it in its prelude.
    fn assigned_place(
        &mut self,
        operator: Option<Operator>,
        place: Reference,
        site: Span,
        source: &'a Expression,
    ) -> Outcome<Value<'a>> {
        let mut place = self.pinned(place, site)?;
        let mut prelude = std::mem::take(&mut place.prelude);
        prelude.push(self.store(operator, place.clone(), site, source)?);
        place.prelude = prelude;
        Ok(Value::Reference(place))
    }

    /// `++` or `--`, yielding the new value.
    pub(super) fn step(&mut self, target: &'a Expression, step: i32) -> Outcome<Expr> {
        let (place, one) = (self.target(target)?, self.nodes.constant(1));
        if place.of == Type::Bool {
            return Err(error(target.span, BOOL_STEPPED));
        }
        self.update(if step > 0 { Operator::Add } else { Operator::Subtract }, place, target.span, one)
    }

    fn update(
        &mut self,
        operator: Operator,
        mut place: Reference,
        site: Span,
        operand: Expr,
    ) -> Outcome<Expr> {
        match &place.of {
            Type::Double => return Err(unsupported(site, "`++` and `--` are not supported on doubles")),
            Type::Bool if operator == Operator::Add => return Err(error(site, BOOL_STEPPED)),
            of if !of.is_integer() => {
                return Err(error(site, format!("`{}` is {of}, so only `=` can change it", place.name())));
            }
            _ => {}
        }
        if !self.has_pure_indices(&place) {
            place = self.pinned(place, site)?;
        }
        let cell = self.cell(&place, 0, site)?;
        let old = self.narrowed(&place, &place.of, cell)?;
        let value = self.nodes.binary(operator, old, operand);
        let stored = self.store_cell(&place, cell, &place.of, value)?;
        Ok(self.nodes.after(&place.prelude, stored))
    }

    fn store(
        &mut self,
        operator: Option<Operator>,
        place: Reference,
        site: Span,
        source: &'a Expression,
    ) -> Outcome<Expr> {
        let value = match (operator, &place.of) {
            (_, Type::Double) => return self.store_double(operator, place, site, source),
            // The 1 of a prefix `--` stands before its target.
            (Some(_), Type::Bool) if source.span.start < site.start => return Err(error(site, BOOL_STEPPED)),
            (Some(operator), _) => {
                let operand = self.data(source)?;
                return self.update(operator, place, site, operand);
            }
            (None, Type::Channel { .. }) => return Err(error(site, "a channel cannot be assigned to")),
            (None, Type::Clock) => self.clock_value(source)?,
            (None, of) if of.is_integer() => self.data(source)?,
            (None, of) => {
                let value = self.value(source)?;
                let (prelude, values) = self.cell_values(value, of, source.span)?;
                let copy = self.store_cells(&place, values, site)?;
                return Ok(self.nodes.after(&prelude, copy));
            }
        };
        let cell = self.cell(&place, 0, site)?;
        let stored = self.store_cell(&place, cell, &place.of, value)?;
        Ok(self.nodes.after(&place.prelude, stored))
    }

    pub(super) fn converted(&mut self, value: Expr, to: &Type) -> Expr {
        if *to == Type::Bool { self.nodes.truth(value) } else { value }
    }

    fn store_cell(&mut self, place: &Reference, cell: Expr, of: &Type, value: Expr) -> Outcome<Expr> {
        let value = self.converted(value, of);
        let value = self.narrowed(place, of, value)?;
        Ok(self.nodes.assign(cell, value))
    }

    /// One assignment for each cell that has a value. The place's prelude is left to the caller.
    pub(super) fn store_cells(&mut self, place: &Reference, values: Vec<Expr>, span: Span) -> Outcome<Expr> {
        let mut stores = Vec::new();
        let mut cells = place.of.leaves().into_iter().zip(values).enumerate();
        while let Some((number, (of, value))) = cells.next() {
            if of.is_integer() {
                let cell = self.cell(place, number, span)?;
                stores.push(self.store_cell(place, cell, of, value)?);
            } else if *of == Type::Double
                && let Some((_, (_, low))) = cells.next()
            {
                stores.extend(self.store_words(place, number, [value, low], span)?);
            }
        }
        Ok(self.nodes.statements(stores))
    }

    /// A prelude, and then the value of each cell, for a copy into something of type `of`.
    pub(super) fn cell_values(
        &mut self,
        value: Value,
        of: &Type,
        span: Span,
    ) -> Outcome<(Vec<Expr>, Vec<Expr>)> {
        match of.find_leaf(|leaf| !leaf.is_integer() && *leaf != Type::Double) {
            None if *of == Type::Double => {
                return self.as_double(value, span).map(|double| (double.prelude, double.words.into()));
            }
            Some(Type::Clock) => {
                return Err(unsupported(span, "copying or comparing clocks as a whole is not supported"));
            }
            Some(_) => return Err(error(span, "channels cannot be copied or compared")),
            None => {}
        }
        match value {
            value if of.is_integer() => Ok((Vec::new(), vec![self.as_data(value, span)?])),
            Value::Reference(source) if source.of.has_shape_of(of) => {
                let source = self.pinned(source, span)?;
                let values = source.of.leaves().into_iter().enumerate().map(|(number, leaf)| {
                    let cell = self.cell(&source, number, span)?;
                    self.narrowed(&source, leaf, cell)
                });
                let values = values.collect::<Outcome<_>>()?;
                Ok((source.prelude, values))
            }
            Value::Reference(source) => {
                Err(error(span, format!("expected {of}, but `{}` is {}", source.name(), source.of)))
            }
            _ => Err(error(span, format!("expected {of}"))),
        }
    }

    pub(super) fn equal_cells(
        &mut self,
        left: (Reference, Span),
        right: (Reference, Span),
        span: Span,
    ) -> Outcome<Expr> {
        let of = left.0.of.clone();
        if of.has_double() {
            self.note_computing(span)?;
        }
        let (mut prelude, left) = self.cell_values(Value::Reference(left.0), &of, left.1)?;
        let (more, right) = self.cell_values(Value::Reference(right.0), &of, right.1)?;
        prelude.extend(more);
        self.spend(left.len(), span)?;
        both(self.require_values(&of, &left, span), self.require_values(&of, &right, span))?;
        let integers = of.leaves().into_iter().positions(|leaf| *leaf != Type::Double);
        let mut tests =
            Vec::from_iter(integers.map(|cell| self.nodes.binary(Operator::Equal, left[cell], right[cell])));
        for high in of.doubles() {
            let [left, right] = [&left, &right].map(|cells| [cells[high], cells[high + 1]]);
            tests.push(self.compare(DoubleOperator::Equal, left, right));
        }
        let equal = self.nodes.junction(Junction::And, tests);
        Ok(self.nodes.after(&prelude, equal))
    }

    /// `abs(e)` is `e >? -e`, with `e` evaluated once if that matters.
    pub(super) fn absolute(&mut self, argument: &'a Expression, span: Span) -> Outcome<Expr> {
        let mut first = self.data(argument)?;
        let mut again = first;
        if self.nodes.facts(first).has(WRITES_STATE | WRITES_TEMPORARY) {
            again = self.scratch(span, Role::Argument(0), "(abs)", ANY)?;
            first = self.nodes.assign(again, first);
        }
        let negated = self.nodes.negated(again);
        Ok(self.nodes.binary(Operator::Max, first, negated))
    }
}

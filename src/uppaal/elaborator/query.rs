//! Queries, and their access to the members of processes.

use ttsb_check::format::{Expr, FamilyNode, Item, Liveness, Node, Quantifier, Question};

use super::edge::count_combinations;
use super::facts::{HAS_FAULT, Range};
use super::messages::check_arity;
use super::reference::Reference;
use super::state::{Budget, Elaborator};
use super::symbol::usable;
use super::types::{Sort, Type, length};
use super::value::{Family, Selection, Value};
use crate::network::operands;
use crate::uppaal::diagnostic::{Diagnostic, Severity};
use crate::uppaal::interface::Query;
use crate::uppaal::problem::{Outcome, Span, error, gather, suggestion, unsupported};
use crate::uppaal::syntax::ast::{self, Asked, Expression, Kind, Name};

impl<'a> Elaborator<'a> {
    pub(super) fn query(&mut self, query: &'a ast::Query) -> Query {
        self.budget = Budget { nodes_before: self.nodes.network.nodes.len(), ..Budget::default() };
        self.site.in_query = true;
        self.fault_spans = Default::default();
        self.problems.add(query.warnings.clone(), &None);
        let question = self.question(query);
        let question =
            question.and_then(|question| self.require_tracked(question.expressions()).map(|()| question));
        let meaning = question.map_err(|problems| {
            match problems.0.into_iter().min_by_key(|problem| problem.severity != Severity::Error) {
                Some(problem) => self.sources.diagnostic(problem),
                None => Diagnostic::new(
                    Severity::Error,
                    "this query cannot be read",
                    Some(self.sources.place(query.span, &None)),
                ),
            }
        });
        let (antecedents, probably_meant) = (query.antecedents.clone(), query.probably_meant.clone());
        Query { formula: query.formula.clone(), meaning, antecedents, probably_meant, is_sanity_check: false }
    }

    /// A part of a query that has been elaborated, so its warnings have been given.
    pub(super) fn sanity_check(&mut self, query: &'a ast::Query) -> Query {
        let problems = std::mem::take(&mut self.problems);
        let check = Query { is_sanity_check: true, ..self.query(query) };
        self.problems = problems;
        check
    }

    fn question(&mut self, query: &'a ast::Query) -> Outcome<Question> {
        let asked = query.parsed.as_ref().map_err(Clone::clone)?;
        self.site.deadlock_allowed = matches!(asked, Asked::Safety(..));
        Ok(match asked {
            Asked::Safety(quantifier, property) if self.asks_timelock(*quantifier, property) => {
                Question::Timelock(*quantifier)
            }
            Asked::Safety(quantifier, property) => Question::Safety(*quantifier, self.predicate(property)?),
            Asked::Inevitably(goal) => Question::Liveness(Liveness::Inevitably(self.predicate(goal)?)),
            Asked::PotentiallyAlways(kept) => {
                Question::Liveness(Liveness::PotentiallyAlways(self.predicate(kept)?))
            }
            Asked::LeadsTo(trigger, response) => {
                Question::Liveness(Liveness::LeadsTo(self.predicate(trigger)?, self.predicate(response)?))
            }
            Asked::Bounds { extremum, predicate, items } => {
                let predicate = match predicate {
                    Some(predicate) => self.predicate(predicate)?,
                    None => self.nodes.constant(1),
                };
                let items = gather(items.iter().map(|item| self.item(item)))?;
                match *extremum {
                    Some(extremum) => Question::Bounds { extremum, predicate, items },
                    None => Question::Values { predicate, items },
                }
            }
        })
    }

    /// Whether it is `A[] not timelock` or `E<> timelock`, and the model has no such name.
    fn asks_timelock(&self, quantifier: Quantifier, property: &Expression) -> bool {
        let atom = match (quantifier, &property.kind) {
            (Quantifier::Always, Kind::Not(operand)) => &operand.kind,
            (Quantifier::Always, _) => return false,
            (Quantifier::Possibly, atom) => atom,
        };
        matches!(atom, Kind::Name(name) if name == "timelock" && self.scopes.find(name).is_none())
    }

    fn predicate(&mut self, expression: &'a Expression) -> Outcome<Expr> {
        let predicate = self.whole_formula(expression)?;
        self.query_part(predicate, expression.span)
    }

    fn item(&mut self, expression: &'a Expression) -> Outcome<Item> {
        let Item { clock, offset } = self.clock_and_offset(expression)?;
        Ok(Item {
            clock: self.query_part(clock, expression.span)?,
            offset: self.query_part(offset, expression.span)?,
        })
    }

    /// Checks that a part of a query writes nothing, and has no fault that is known by now.
    fn query_part(&mut self, part: Expr, span: Span) -> Outcome<Expr> {
        let mut suspect = Some(self.read_only(part, "a query", span)?);
        while let Some(node) = suspect.filter(|&node| self.nodes.facts(node).has(HAS_FAULT)) {
            if let Node::Fault(message) = self.nodes.get(node) {
                return Err(error(*self.fault_spans.get(&node).unwrap_or(&span), message));
            }
            suspect = operands(self.nodes.get(node))
                .into_iter()
                .find(|&operand| self.nodes.facts(operand).has(HAS_FAULT));
        }
        Ok(part)
    }

    pub(super) fn family(&self, name: &'a str, span: Span) -> Outcome<Selection<'a>> {
        if let Some(family) = self.processes.families.get(name) {
            return Ok(Selection { name, family: family.clone(), arguments: None });
        }
        let mut system = self.nodes.network.system.iter().map(|&process| process as usize);
        let hint = match system.find(|&process| self.origins.processes[process].template == name) {
            Some(process) => format!("; did you mean `{}`?", self.nodes.network.processes[process].name),
            None => suggestion(name, self.processes.families.keys().copied()),
        };
        Err(error(span, format!("`{name}` is not on the `system` line{hint}")))
    }

    pub(super) fn process_with_member(&self, name: &str) -> Option<&str> {
        let network = &self.nodes.network;
        let owner = network.system.iter().map(|&process| process as usize).find(|&process| {
            let inside = &self.processes.scopes[process];
            inside.locations.contains_key(name) || self.scopes.find_member(inside.scope, name).is_some()
        });
        owner.map(|process| network.processes[process].name.as_str())
    }

    pub(super) fn select_process(
        &mut self,
        selection: Selection<'a>,
        arguments: &'a [Expression],
        span: Span,
    ) -> Outcome<Selection<'a>> {
        if selection.arguments.is_some() {
            return Err(error(span, "the arguments of a process go in one list, as in `P(0, 1)`"));
        }
        for (argument, &sort) in arguments.iter().zip(&selection.family.sorts) {
            self.check_sort(argument, sort);
        }
        let arguments = gather(arguments.iter().map(|argument| Ok((self.data(argument)?, argument.span))))?;
        Ok(Selection { arguments: Some(arguments), ..selection })
    }

    pub(super) fn process_member(
        &mut self,
        selection: Selection<'a>,
        member: &'a Name,
        span: Span,
    ) -> Outcome<Value<'a>> {
        let Selection { name, family: Family { first, ranges, sorts }, arguments } = selection;
        let arguments = arguments.unwrap_or_default();
        check_arity(name, ranges.len(), arguments.len(), span)?;
        if let ([Sort::Identity], &[range], &[identity]) = (&sorts[..], &ranges[..], &arguments[..]) {
            return self.member_of_template((name, first), range, identity, member);
        }
        let mut position = Some(0);
        for (&(argument, span), &(min, max)) in arguments.iter().zip(&ranges) {
            position = match self.nodes.as_constant(argument) {
                Some(value) if (min..=max).contains(&value) => {
                    position.map(|outer| outer * length((min, max)) as u32 + value.abs_diff(min))
                }
                Some(value) => {
                    let fault = self.fault(format!("there is no such process: this argument of `{name}` is from {min} to {max}, not {value}"), span);
                    return self.member_of(first, member).map(|value| self.faulting(value, fault));
                }
                None => None,
            };
        }
        if let Some(position) = position {
            return self.member_of(first + position, member);
        }

        // The process is chosen at run time, so its members make an array.
        let (mut cells, mut common) = (Vec::new(), None);
        for process in (first..).take(count_combinations(&ranges)) {
            let (of, more) = match self.member_of(process, member)? {
                Value::Data(leaf) => (Type::PlainInt, vec![leaf]),
                Value::Reference(part) if part.unset.is_none() => {
                    (part.of.clone(), part.fixed_cells().unwrap_or_default().to_vec())
                }
                _ => (Type::Void, Vec::new()),
            };
            if more.is_empty() || !of.can_stand_for(common.get_or_insert(of.clone())) {
                return Err(unsupported(
                    span,
                    "choosing the process at run time is supported only for locations, and for initialised data of one shape",
                ));
            }
            self.spend(more.len(), span)?;
            cells.extend(more);
        }
        let of = ranges
            .iter()
            .rev()
            .fold(common.unwrap_or(Type::PlainInt), |element, &range| Type::array(element, range));
        let all = self.object(format!("{name}().{}", member.text), name, of, cells).read_only();
        let chosen =
            arguments.into_iter().try_fold(all, |all, (argument, span)| self.index(all, argument, span));
        chosen.map(Value::Reference)
    }

    /// A part of the process with this identity, in the pattern of a family.
    fn member_of_template(
        &mut self,
        (name, template): (&str, u32),
        range: Range,
        (identity, span): (Expr, Span),
        member: &'a Name,
    ) -> Outcome<Value<'a>> {
        let is_binder = matches!(self.nodes.get(identity), Node::Family(FamilyNode::Binder(_)));
        let (of, cells) = match self.member_of(template, member)? {
            Value::Data(leaf) => match self.nodes.get(leaf) {
                Node::Constant(_) if is_binder => return Ok(Value::Data(leaf)),
                Node::Family(FamilyNode::Me) if is_binder => return Ok(Value::Data(identity)),
                Node::At(..) => (Type::Bool, vec![leaf]),
                _ => (Type::Void, Vec::new()),
            },
            Value::Reference(part) => (part.of.clone(), part.fixed_cells().unwrap_or_default().to_vec()),
            _ => (Type::Void, Vec::new()),
        };
        if cells.is_empty() {
            let message = "of one of {N} processes, a query can name only locations, and the variables and clocks that it declares";
            return Err(self.not_generic(member.span, message));
        }
        let of = Type::indexed(of, range, Sort::Identity);
        let all = self.object(format!("{name}().{}", member.text), name, of, cells).read_only();
        self.index(all, identity, span).map(Value::Reference)
    }

    /// A value of the same type, whose evaluation faults.
    fn faulting(&mut self, value: Value<'a>, fault: Expr) -> Value<'a> {
        match value {
            Value::Reference(part) if !part.of.is_integer() => {
                let (of, cells) =
                    (Type::array(part.of.clone(), (0, 0)), part.fixed_cells().unwrap_or_default().to_vec());
                let single: Reference = self.object(part.name(), &part.object.declared, of, cells);
                self.index(single, fault, Span::default()).map_or(Value::Data(fault), Value::Reference)
            }
            _ => Value::Data(fault),
        }
    }

    fn member_of(&mut self, process: u32, Name { text, span }: &'a Name) -> Outcome<Value<'a>> {
        let inside = &self.processes.scopes[process as usize];
        let name = &self.nodes.network.processes[process as usize].name;
        match (inside.locations.get(text.as_str()), self.scopes.find_member(inside.scope, text)) {
            (Some(&location), None) => Ok(Value::Data(self.nodes.add(Node::At(process, location)))),
            (None, Some(symbol)) => self.symbol_value(usable(symbol, *span)?, text, *span),
            (Some(_), Some(_)) => {
                Err(error(*span, format!("`{name}` has both a location and a declaration called `{text}`")))
            }
            (None, None) if text == "location" => {
                Err(unsupported(*span, "`.location` is not supported; name the location, as in `P.idle`"))
            }
            (None, None) => {
                let hint = suggestion(
                    text,
                    inside.locations.keys().copied().chain(self.scopes.member_names(inside.scope)),
                );
                Err(error(*span, format!("`{name}` has no location or variable `{text}`{hint}")))
            }
        }
    }
}

//! The implications in a query, as texts from which further queries are made.

use ttsb_check::format::Quantifier;

use super::ast::{Asked, Expression, Junction, Kind};
use super::lexer::{Token, folded};
use crate::uppaal::problem::Span;

/// Nested antecedents repeat the outer ones. Together they may be this many times as long as the query.
const MOST_GROWTH: usize = 64;

/// The predicates that some state must satisfy if the query is not to hold vacuously: the left side of a `-->`, or
/// each antecedent of an `A[]`. `None` if they are too long to list.
pub(super) fn antecedents(asked: &Asked, tokens: &[Token]) -> Option<Vec<String>> {
    let query = QueryText(tokens);
    match asked {
        Asked::Safety(Quantifier::Always, property) => {
            let length = tokens.iter().map(|token| token.text.len() + 1).sum::<usize>();
            query.antecedents(property, &mut (MOST_GROWTH * length))
        }
        Asked::LeadsTo(trigger, _) => Some(vec![query.text(trigger.span)]),
        _ => Some(Vec::new()),
    }
}

/// For an `A<>` or `E<>`: the query that was probably meant, should the initial state settle it.
pub(super) fn probably_meant(asked: &Asked, tokens: &[Token]) -> Option<String> {
    let (query, Asked::Inevitably(goal) | Asked::Safety(Quantifier::Possibly, goal)) =
        (QueryText(tokens), asked)
    else {
        return None;
    };
    let (mut body, mut binders) = (goal, Vec::new());
    while let Kind::Quantified(Some(_), binder, inner) = &body.kind {
        binders.push(query.text(binder.name.span.to(binder.range.span)));
        body = inner;
    }
    let is_inevitable = matches!(asked, Asked::Inevitably(_));
    Some(match implication(body) {
        Some((antecedents, consequents)) => {
            let (p, q) = (query.joined(&antecedents, " && "), query.joined(&consequents, " || "));
            match is_inevitable {
                true if binders.is_empty() => format!("`{p} --> {q}`"),
                true => format!("`{p} --> {q}`, once for each {}", binders.join(", ")),
                false => {
                    let exists =
                        String::from_iter(binders.iter().map(|binder| format!("exists ({binder}) ")));
                    format!("`E<> {exists}({p}) && ({q})`")
                }
            }
        }
        None if is_inevitable => format!("`!{} --> {}`", query.operand(goal), query.text(goal.span)),
        None => format!("`A[] {}`", query.text(goal.span)),
    })
}

/// The antecedents and the other operands of a disjunction in which `imply` is written.
fn implication(expression: &Expression) -> Option<(Vec<&Expression>, Vec<&Expression>)> {
    let Kind::Junction(Junction::Or, operands) = &expression.kind else { return None };
    let (mut antecedents, mut consequents) = (Vec::new(), Vec::new());
    for operand in operands {
        match &operand.kind {
            // The negation that stands for `imply` has no text of its own.
            Kind::Not(antecedent) if antecedent.span == operand.span => antecedents.push(&**antecedent),
            _ => consequents.push(operand),
        }
    }
    (!antecedents.is_empty()).then_some((antecedents, consequents))
}

struct QueryText<'a>(&'a [Token<'a>]);

impl QueryText<'_> {
    /// Under a quantifier one instance is enough. An implication in a consequent counts only where the outer
    /// antecedent holds, so the innermost ones stand for all. `room` is how much more text may be made.
    fn antecedents(&self, property: &Expression, room: &mut usize) -> Option<Vec<String>> {
        let mut within = |operands: Vec<&Expression>| -> Option<Vec<String>> {
            let lists = operands.into_iter().map(|operand| self.antecedents(operand, room));
            Some(lists.collect::<Option<Vec<_>>>()?.concat())
        };
        let (inner, before, after) = match (&property.kind, implication(property)) {
            (_, Some((antecedents, consequents))) => match within(consequents)? {
                inner if inner.is_empty() => return Some(vec![self.joined(&antecedents, " && ")]),
                inner => {
                    let outer = antecedents.iter().map(|antecedent| self.operand(antecedent) + " && ");
                    (inner, String::from_iter(outer) + "(", ")")
                }
            },
            (Kind::Junction(_, operands), _) => return within(operands.iter().collect()),
            (Kind::Quantified(Some(_), binder, body), _) => {
                let binder = self.text(binder.name.span.to(binder.range.span));
                (within(vec![body])?, format!("exists ({binder}) "), "")
            }
            _ => return Some(Vec::new()),
        };
        *room = room.checked_sub(inner.len() * before.len())?;
        Some(inner.iter().map(|inner| format!("{before}{inner}{after}")).collect())
    }

    fn joined(&self, operands: &[&Expression], connective: &str) -> String {
        match operands {
            [only] => self.text(only.span),
            _ => Vec::from_iter(operands.iter().map(|operand| self.operand(operand))).join(connective),
        }
    }

    /// In parentheses, unless it binds more tightly than every operator.
    fn operand(&self, expression: &Expression) -> String {
        match expression.kind {
            Kind::Name(_) | Kind::Member(..) | Kind::Index(..) | Kind::Call(..) => self.text(expression.span),
            _ => format!("({})", self.text(expression.span)),
        }
    }

    fn text(&self, span: Span) -> String {
        let [first, end] =
            [span.start, span.end].map(|at| self.0.partition_point(|token| token.span.start < at));
        folded(&self.0[first..end])
    }
}

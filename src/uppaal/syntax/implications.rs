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

/// What an operand of a disjunction negates, if it is written as the left side of `imply`. That negation has no text
/// of its own.
fn antecedent(operand: &Expression) -> Option<&Expression> {
    let Kind::Not(negated) = &operand.kind else { return None };
    (negated.span == operand.span).then_some(negated)
}

/// The antecedents and the other operands of a disjunction in which `imply` is written.
fn implication(expression: &Expression) -> Option<(Vec<&Expression>, Vec<&Expression>)> {
    let Kind::Junction(Junction::Or, operands) = &expression.kind else { return None };
    let antecedents = Vec::from_iter(operands.iter().filter_map(antecedent));
    let consequents = operands.iter().filter(|operand| antecedent(operand).is_none()).collect();
    (!antecedents.is_empty()).then_some((antecedents, consequents))
}

struct QueryText<'a>(&'a [Token<'a>]);

impl QueryText<'_> {
    /// Under a quantifier one instance is enough. `room` is how much more text may be made.
    fn antecedents(&self, property: &Expression, room: &mut usize) -> Option<Vec<String>> {
        match &property.kind {
            Kind::Junction(Junction::Or, operands) => self.in_disjunction(operands, room),
            Kind::Junction(Junction::And, operands) => Some(
                operands.iter().map(|it| self.antecedents(it, room)).collect::<Option<Vec<_>>>()?.concat(),
            ),
            Kind::Quantified(Some(_), binder, body) => {
                let binder = self.text(binder.name.span.to(binder.range.span));
                enclosed(&format!("exists ({binder}) "), self.antecedents(body, room)?, "", room)
            }
            _ => Some(Vec::new()),
        }
    }

    /// An operand counts only where those before it are false, and may have a run-time error elsewhere. So each
    /// antecedent comes with that condition, and a later one stands for the earlier ones.
    fn in_disjunction(&self, operands: &[Expression], room: &mut usize) -> Option<Vec<String>> {
        let (mut all, mut condition, mut last) = (Vec::new(), String::new(), None);
        for operand in operands {
            if let Some(antecedent) = antecedent(operand) {
                let is_first = condition.is_empty();
                condition += &self.operand(antecedent);
                last = Some((condition.len(), Some(antecedent).filter(|_| is_first)));
            } else {
                let inner = self.antecedents(operand, room)?;
                if !inner.is_empty() {
                    let [open, close] = if condition.is_empty() { ["", ""] } else { ["(", ")"] };
                    all.extend(enclosed(&format!("{condition}{open}"), inner, close, room)?);
                    last = None;
                }
                condition += &format!("!{}", self.operand(operand));
            }
            condition += " && ";
        }
        all.extend(
            last.map(|(end, alone)| {
                alone.map_or_else(|| condition[..end].to_owned(), |it| self.text(it.span))
            }),
        );
        Some(all)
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

/// Each text between the same two others. `None` if that takes more room than is left.
fn enclosed(before: &str, texts: Vec<String>, after: &str, room: &mut usize) -> Option<Vec<String>> {
    *room = room.checked_sub(texts.len() * before.len())?;
    Some(texts.iter().map(|text| format!("{before}{text}{after}")).collect())
}

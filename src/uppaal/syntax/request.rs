//! The grammar of what is asked of a model: queries, rules, settings and hidden names.

use ttsb_check::format::Quantifier;

use super::ast::{Expression, Listed, Query, Rule, Setting};
use super::lexer::{Class, Snippet, Token, folded, tokens};
use super::parser::{Dialect, Parser};
use crate::uppaal::problem::{Outcome, Problems, Sources, Span, error, unsupported};

/// One query a line.
pub fn query_file(sources: &Sources, file: Span, dialect: Dialect) -> Vec<Query> {
    let snippet = Snippet::verbatim(sources.text(file), file);
    tokens(&snippet).chunk_by(|_, next| !next.starts_line).filter_map(|line| query(line, dialect)).collect()
}

/// A text that is one query.
pub fn formula(sources: &Sources, span: Span, dialect: Dialect) -> Query {
    let snippet = Snippet::verbatim(sources.text(span), span);
    query(&tokens(&snippet), dialect).unwrap_or_else(|| Query {
        formula: String::new(),
        span,
        parsed: Err(error(span, "the query is empty")),
        warnings: Problems::default(),
    })
}

/// `None` if there are no tokens.
pub(super) fn query(tokens: &[Token], dialect: Dialect) -> Option<Query> {
    let mut tokens: Vec<Token> = tokens.iter().copied().filter(|token| token.class != Class::End).collect();
    let (first, last) = (*tokens.first()?, *tokens.last()?);
    let span = first.span.to(last.span);
    tokens.push(Token { class: Class::End, text: "", span: Span { start: span.end, ..span }, ..last });
    let mut parser = Parser::new(&tokens, dialect, None);
    let parsed = match other_kind(&tokens) {
        Some(kind) => {
            Err(unsupported(span, format!("{kind} are not supported; only `A[] p` and `E<> p` are")))
        }
        None => parser.entirely(Parser::safety_query),
    };
    Some(Query { formula: folded(&tokens), span, parsed, warnings: parser.problems })
}

/// Recognises UPPAAL's other queries.
fn other_kind(tokens: &[Token]) -> Option<&'static str> {
    let texts: Vec<&str> = tokens.iter().map(|token| token.text).collect();
    let is_path_quantifier = |three: &[&str]| matches!(three, ["A" | "E", "[", "]"] | ["A" | "E", "<", ">"]);
    Some(match texts[..] {
        ["sup" | "inf" | "bounds", ":" | "{", ..] => "`sup`, `inf` and `bounds` queries",
        ["Pr" | "Pmax" | "simulate", ..] => "statistical queries",
        ["E", "[", next, ..] if next != "]" => "statistical queries",
        ["control" | "control_t", ":" | "*", ..] | ["E", "<", ">", "control", ":", ..] | ["{", ..] => {
            "game queries"
        }
        ["strategy" | "saveStrategy" | "loadStrategy" | "minE" | "maxE" | "minPr" | "maxPr", ..] => {
            "strategy queries"
        }
        [.., "under", _, ""] if tokens[tokens.len() - 2].class == Class::Word => "strategy queries",
        ["sat", ":", ..] => "scenario queries",
        ["refinement" | "consistency" | "specification" | "implementation", ":", ..] => "ECDAR queries",
        ["A", "<", ">", ..] | ["E", "[", "]", ..] => "liveness queries",
        ["A", "[", next, ..] if next != "]" && (texts.contains(&"U") || texts.contains(&"W")) => {
            "until queries"
        }
        _ if texts.contains(&"-->") => "leads-to queries",
        _ if texts.windows(3).skip(1).any(is_path_quantifier) => "nested path quantifiers",
        _ => return None,
    })
}

impl Parser<'_> {
    fn safety_query(&mut self) -> Outcome<(Quantifier, Expression)> {
        let quantifier = match [0, 1, 2].map(|distance| self.ahead(distance).text) {
            ["A", "[", "]"] => Quantifier::Always,
            ["E", "<", ">"] => Quantifier::Possibly,
            _ => return Err(self.expected("`A[]` or `E<>`")),
        };
        self.position += 3;
        Ok((quantifier, self.expression()?))
    }

    fn unprioritised_processes(&mut self) -> Outcome<Vec<Listed>> {
        let listed = self.listed_processes()?;
        match listed.iter().find(|entry| entry.priority > 0) {
            Some(entry) => Err(error(entry.name.span, "only the model's `system` line can give priorities")),
            None => Ok(listed),
        }
    }
}

fn parse<T>(sources: &Sources, span: Span, rule: impl FnOnce(&mut Parser) -> Outcome<T>) -> Outcome<T> {
    let snippet = Snippet::verbatim(sources.text(span), span);
    Parser::new(&tokens(&snippet), Dialect::Current, None).entirely(rule)
}

pub fn rule(sources: &Sources, span: Span) -> Outcome<Rule> {
    parse(sources, span, |p| {
        let binder = if p.eat("for") { Some(p.enclosed("(", ")", Parser::binder)?) } else { None };
        let group = p.unprioritised_processes()?;
        p.expect("=>")?;
        Ok(Rule { binder, group, abstraction: p.unprioritised_processes()? })
    })
}

pub fn processes(sources: &Sources, span: Span) -> Outcome<Vec<Listed>> {
    parse(sources, span, |p| p.unprioritised_processes())
}

pub fn hidden_names(sources: &Sources, span: Span) -> Outcome<Vec<Expression>> {
    parse(sources, span, |p| if p.at_end() { Ok(Vec::new()) } else { p.separated(",", Parser::expression) })
}

pub fn setting(sources: &Sources, span: Span) -> Outcome<Setting> {
    parse(sources, span, |p| {
        let name = p.name()?;
        p.expect("=")?;
        Ok(Setting { name, value: p.initialiser()? })
    })
}

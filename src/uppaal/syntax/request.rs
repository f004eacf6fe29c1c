//! The grammar of what is asked of a model: queries, rules, settings and hidden names.

use ttsb_check::format::{Extremum, Quantifier};

use super::ast::{Asked, Dialect, Expression, Listed, Query, Rule, Setting};
use super::implications::{antecedents, probably_meant};
use super::lexer::{Class, Snippet, Token, comment_before, folded, tokens};
use super::parser::Parser;
use crate::uppaal::problem::{Outcome, Problems, Sources, Span, error, unsupported};

/// One query a line.
pub fn query_file(sources: &Sources, file: Span, dialect: Dialect) -> Vec<Query> {
    let snippet = Snippet::verbatim(sources.text(file), file);
    let tokens = tokens(&snippet);
    let lines = tokens.chunk_by(|_, next| !next.starts_line).enumerate();
    let queries = lines.filter_map(|(index, line)| {
        Some(Query { comment: comment_before(&line[0], index == 0), index, ..query(line, dialect)? })
    });
    queries.collect()
}

/// A text that is one query.
pub fn formula(sources: &Sources, span: Span, dialect: Dialect) -> Query {
    let snippet = Snippet::verbatim(sources.text(span), span);
    query(&tokens(&snippet), dialect).unwrap_or_else(|| Query {
        formula: String::new(),
        comment: String::new(),
        index: 0,
        span,
        parsed: Err(error(span, "the query is empty")),
        antecedents: None,
        probably_meant: None,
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
        Some(kind) => Err(unsupported(span, format!("{kind} are not supported"))),
        None => parser.entirely(Parser::asked),
    };
    Some(Query {
        formula: folded(&tokens),
        comment: String::new(),
        index: 0,
        span,
        antecedents: parsed.as_ref().ok().and_then(|asked| antecedents(asked, &tokens)),
        probably_meant: parsed.as_ref().ok().and_then(|asked| probably_meant(asked, &tokens)),
        parsed,
        warnings: parser.problems,
    })
}

/// Recognises UPPAAL's other queries.
fn other_kind(tokens: &[Token]) -> Option<&'static str> {
    let texts: Vec<&str> = tokens.iter().map(|token| token.text).collect();
    let is_path_quantifier = |three: &[&str]| matches!(three, ["A" | "E", "[", "]"] | ["A" | "E", "<", ">"]);
    Some(match texts[..] {
        ["Pr" | "Pmax" | "simulate", ..] => "statistical queries",
        ["E", "[", next, ..] if next != "]" && !texts.contains(&"-->") => "statistical queries",
        ["control" | "control_t", ":" | "*", ..] | ["E", "<", ">", "control", ":", ..] | ["{", ..] => {
            "game queries"
        }
        ["strategy" | "saveStrategy" | "loadStrategy" | "minE" | "maxE" | "minPr" | "maxPr", ..] => {
            "strategy queries"
        }
        [.., "under", _, ""] if tokens[tokens.len() - 2].class == Class::Word => "strategy queries",
        ["sat", ":", ..] => "scenario queries",
        ["refinement" | "consistency" | "specification" | "implementation", ":", ..] => "ECDAR queries",
        ["A", "[", next, ..] if next != "]" && (texts.contains(&"U") || texts.contains(&"W")) => {
            "until queries"
        }
        _ if texts
            .windows(3)
            .zip(tokens)
            .skip(1)
            .any(|(three, first)| first.starts_line && is_path_quantifier(three)) =>
        {
            "several queries in one formula"
        }
        _ if texts.windows(3).skip(1).any(is_path_quantifier) => {
            "nested path quantifiers (`A[] (p imply A<> q)` is written `p --> q`)"
        }
        _ => return None,
    })
}

impl Parser<'_> {
    fn asked(&mut self) -> Outcome<Asked> {
        let form: fn(Expression) -> Asked = match [0, 1, 2].map(|distance| self.ahead(distance).text) {
            ["A", "[", "]"] => |property| Asked::Safety(Quantifier::Always, property),
            ["E", "<", ">"] => |property| Asked::Safety(Quantifier::Possibly, property),
            ["A", "<", ">"] => Asked::Inevitably,
            ["E", "[", "]"] => Asked::PotentiallyAlways,
            ["sup", ":" | "{", _] => return self.bounds(Some(Extremum::Sup)),
            ["inf", ":" | "{", _] => return self.bounds(Some(Extremum::Inf)),
            ["bounds", ":" | "{", _] => return self.bounds(None),
            _ if self.tokens.iter().any(|token| token.text == "-->") => return self.leads_to(),
            _ => {
                return Err(
                    self.expected("`A[]`, `E<>`, `A<>`, `E[]`, `sup:`, `inf:`, `bounds:` or `p --> q`")
                );
            }
        };
        self.position += 3;
        self.expression().map(form)
    }

    fn leads_to(&mut self) -> Outcome<Asked> {
        let trigger = self.expression()?;
        self.expect("-->")?;
        Ok(Asked::LeadsTo(trigger, self.expression()?))
    }

    fn bounds(&mut self, extremum: Option<Extremum>) -> Outcome<Asked> {
        self.advance();
        let predicate = if self.at("{") { Some(self.enclosed("{", "}", Self::expression)?) } else { None };
        self.expect(":")?;
        Ok(Asked::Bounds { extremum, predicate, items: self.separated(",", Self::expression)? })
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

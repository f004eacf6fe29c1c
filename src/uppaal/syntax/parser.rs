//! The cursor over tokens that all grammar rules share, and recovery from syntax errors.

use super::ast::{Dialect, Document, Labelled, Name};
use super::lexer::{Class, Token, folded};
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::problem::{Context, Outcome, Problems, Span, error, leniency, problem};
use crate::uppaal::{halt, limits};

/// Other keywords are recognised by where they stand, since older models use them as names.
const RESERVED: [&str; 16] = [
    "and",
    "bool",
    "broadcast",
    "chan",
    "clock",
    "const",
    "false",
    "imply",
    "int",
    "not",
    "or",
    "process",
    "system",
    "true",
    "typedef",
    "urgent",
];

#[derive(Default)]
pub struct Parser<'t> {
    /// Ends with a token of class `End`.
    pub tokens: &'t [Token<'t>],
    pub position: usize,
    pub dialect: Dialect,
    /// Whether `not`, `and`, `or` and `imply` bind more loosely than all symbols, as they once did.
    pub loose_words: bool,
    /// Whether the outermost expression has been entered.
    pub in_expression: bool,
    has_current_syntax: bool,
    depth: usize,
    pub context: Context,
    /// Warnings, and the errors that parsing has recovered from.
    pub problems: Problems,
    /// The tokens that could not be parsed.
    abandoned: Vec<std::ops::Range<usize>>,
}

impl<'t> Parser<'t> {
    pub fn new(tokens: &'t [Token<'t>], dialect: Dialect, context: Context) -> Parser<'t> {
        Parser { tokens, dialect, loose_words: dialect == Dialect::Old, context, ..Parser::default() }
    }

    /// Moves the problems and the skipped words into the document.
    pub fn finish(self, document: &mut Document) {
        document.problems.add(self.problems, &None);
        document.has_current_syntax |= self.has_current_syntax;
        let strings = self.tokens.iter().filter(|token| token.class == Class::String);
        document.strings.extend(strings.map(|token| token.text.to_owned()));
        let skipped = self.abandoned.into_iter().flat_map(|range| &self.tokens[range]);
        let words = skipped.filter(|token| token.class == Class::Word);
        document.skipped_words.extend(words.map(|token| token.text.to_owned()));
    }

    pub fn ahead(&self, distance: usize) -> Token<'t> {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> Token<'t> {
        self.ahead(0)
    }

    pub fn advance(&mut self) -> Token<'t> {
        let token = self.peek();
        self.position += usize::from(token.class != Class::End);
        token
    }

    pub fn at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    pub fn at_end(&self) -> bool {
        self.peek().class == Class::End
    }

    pub fn is_name(&self, distance: usize) -> bool {
        let token = self.ahead(distance);
        token.class == Class::Word && !RESERVED.contains(&token.text)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Outcome<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// A missing `;` is marked where it belongs, not at whatever follows.
    pub fn semicolon(&mut self) -> Outcome<()> {
        self.expect(";").map_err(|mut problems| {
            let next = self.peek();
            if next.starts_line && next.class != Class::Invalid {
                let last = self.since(next.span);
                problems.0[0].span = Span { start: last.end, ..last };
            }
            problems
        })
    }

    pub fn expected(&self, what: &str) -> Problems {
        let token = self.peek();
        let shown: String = token.text.chars().take(40).collect();
        let message = match (token.class, token.text) {
            (Class::End, _) => format!("expected {what}, but the text ends"),
            (Class::Invalid, "/*") => "this comment is never closed".to_owned(),
            (Class::Invalid, text) => {
                let code = text.chars().next().map_or(0, u32::from);
                format!("the character `{}` (U+{code:04X}) can stand only in a comment", text.escape_debug())
            }
            (_, "=<") => format!("expected {what}, found `=<`; did you mean `<=`?"),
            (_, "=>") => format!("expected {what}, found `=>`; did you mean `>=` or `imply`?"),
            (_, text) if RESERVED.contains(&text) => format!("expected {what}, found the keyword `{text}`"),
            _ => format!("expected {what}, found `{shown}`"),
        };
        error(token.span, message)
    }

    pub fn name(&mut self) -> Outcome<Name> {
        if self.is_name(0) { self.word() } else { Err(self.expected("a name")) }
    }

    /// A name, where no keyword could be meant.
    pub fn word(&mut self) -> Outcome<Name> {
        if self.peek().class != Class::Word {
            return Err(self.expected("a name"));
        }
        let token = self.advance();
        Ok(Name { text: token.text.to_owned(), span: token.span })
    }

    /// From `start` to the last token that was read.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.saturating_sub(1)].span)
    }

    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if halt::requested_at(self.position) {
            self.position = self.tokens.len() - 1;
            return Err(Problems::default());
        }
        limits::NESTING.check(self.depth, self.peek().span)?;
        self.depth += 1;
        let outcome = rule(self);
        self.depth -= 1;
        outcome
    }

    /// One or more items.
    pub fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn enclosed<T>(
        &mut self,
        open: &str,
        close: &str,
        rule: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        self.expect(open)?;
        let content = rule(self)?;
        self.expect(close)?;
        Ok(content)
    }

    /// Applies a rule that must use up all tokens.
    pub fn entirely<T>(&mut self, rule: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let content = rule(self)?;
        if self.at_end() { Ok(content) } else { Err(self.expected("nothing more")) }
    }

    pub fn labelled<T>(&mut self, rule: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<Labelled<T>> {
        let (first, start) = (self.position, self.peek().span);
        let content = rule(self)?;
        let text = folded(&self.tokens[first..self.position]).into();
        Ok(Labelled { content, text, span: self.since(start), position: None })
    }

    /// Passes over a block in braces, and returns what is in it.
    pub fn braced_tokens(&mut self) -> Outcome<&'t [Token<'t>]> {
        self.expect("{")?;
        let first = self.position;
        let mut open = 1;
        while open > 0 {
            if self.at_end() {
                return Err(self.expected("`}`"));
            }
            match self.advance().text {
                "{" => open += 1,
                "}" => open -= 1,
                _ => {}
            }
        }
        Ok(&self.tokens[first..self.position - 1])
    }

    /// Records that the text uses syntax which came with UPPAAL 4.0.
    pub fn note_current_syntax(&mut self) {
        self.has_current_syntax = true;
    }

    pub fn remark(&mut self, severity: Severity, span: Span, message: impl Into<String>) {
        self.problems.add(problem(severity, span, message), &self.context);
    }

    pub fn tolerate(&mut self, span: Span, what: &str) {
        self.problems.add(leniency(span, what), &self.context);
    }

    /// Reports a failure, and records the tokens from `first` to the current one as skipped.
    pub fn abandon(&mut self, first: usize, problems: Problems) {
        self.problems.add(problems, &self.context);
        if self.problems.is_full() {
            self.position = self.tokens.len() - 1;
        }
        self.abandoned.retain(|range| range.start < first);
        self.abandoned.push(first..self.position);
    }

    /// Applies a rule for something that ends in `;` or `}`. If it fails, goes on after that end.
    pub fn recovering<T>(&mut self, rule: impl FnOnce(&mut Self) -> Outcome<T>) -> Option<T> {
        let first = self.position;
        let problems = match rule(self) {
            Ok(content) => return Some(content),
            Err(problems) => problems,
        };
        let only_lacks_semicolon = problems.0.iter().any(|problem| problem.span.start == problem.span.end);
        if !self.at_end() && (!only_lacks_semicolon || self.position == first) {
            self.skip_to_end_of(first);
        }
        self.abandon(first, problems);
        None
    }

    fn skip_to_end_of(&mut self, first: usize) {
        let failed = std::mem::replace(&mut self.position, first);
        let mut open = 0usize;
        while !self.at_end() {
            if self.at("}") && open == 0 && self.position > first {
                break;
            }
            if self.eat("for") {
                // The semicolons in a loop's header do not end the statement.
                while !self.at("{") && !self.at("}") && !self.at_end() && self.advance().text != ")" {}
                continue;
            }
            let text = self.advance().text;
            match text {
                "{" => open += 1,
                "}" => open = open.saturating_sub(1),
                _ => {}
            }
            let closes = text == "}" && !self.at(";") && !self.at(",") && !self.at("else");
            if open == 0 && self.position > failed && (text == ";" || closes) {
                break;
            }
        }
    }
}

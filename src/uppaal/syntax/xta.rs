//! The top level of the textual format, which the XML format's declarations and labels share.

use rustc_hash::FxHashMap;
use ttsb_check::format::{Direction, LocationKind};

use super::ast::*;
use super::lexer::{Class, Snippet, comment_before, tokens};
use super::parser::Parser;
use super::request::query;
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::problem::{Outcome, Span, error, suggestion};

pub const RATES_IGNORED: &str = "exponential rates matter only to statistical queries, and are ignored";
pub const WEIGHTS_IGNORED: &str = "probability weights are ignored: every branch is possible";
pub const GAMES_IGNORED: &str = "uncontrollable edges are taken as ordinary edges";
pub const URGENT_AND_COMMITTED: &str = "a location cannot be both urgent and committed";

/// Adds what the text declares to the document.
pub fn read(snippet: &Snippet, document: &mut Document) {
    let tokens = tokens(snippet);
    let mut parser = Parser::new(&tokens, document.dialect, None);
    while !parser.at_end() {
        parser.recovering(|p| p.top_level(document));
        parser.context = None;
    }
    parser.finish(document);
}

/// The locations of the template that is being read, by name.
type LocationNumbers = FxHashMap<String, usize>;

impl Parser<'_> {
    fn hook(&mut self, kind: HookKind, document: &mut Document) -> Outcome<()> {
        let span = self.advance().span;
        self.expect("{")?;
        let update = if self.at("}") { None } else { Some(self.labelled(Self::expression_list)?) };
        self.expect("}")?;
        document.declarations.push(Declaration::Hook(Hook { kind, span, update }));
        Ok(())
    }

    fn top_level(&mut self, document: &mut Document) -> Outcome<()> {
        let start = self.peek().span;
        let declaration = match (self.peek().text, self.ahead(1).text) {
            (";", _) => return self.semicolon(),
            ("system", _) => return self.system_line(document),
            ("before_update", "{") => return self.hook(HookKind::Before, document),
            ("after_update", "{") => return self.hook(HookKind::After, document),
            (keyword @ ("progress" | "gantt" | "query"), "{") => {
                let first = self.advance();
                let content = self.braced_tokens()?;
                match keyword {
                    "query" => {
                        let (comment, index) = (comment_before(&first, false), document.queries.len());
                        document.queries.extend(query(content, self.dialect).map(|query| Query {
                            comment,
                            index,
                            ..query
                        }));
                    }
                    _ => self.remark(Severity::Note, start, format!("`{keyword}` is ignored")),
                }
                return Ok(());
            }
            ("dynamic", _) if self.ahead(2).text == "(" => {
                self.position += 2;
                self.enclosed("(", ")", Self::parameters)?;
                return self.semicolon();
            }
            ("process", _) => Declaration::Template(self.template()?),
            ("chan", "priority") if !matches!(self.ahead(2).text, ";" | "," | "[") => self.priorities()?,
            (_, "=" | ":=" | "(") if self.is_name(0) => Declaration::Instantiation(self.instantiation()?),
            _ => self.declaration_or_imports()?,
        };
        document.declarations.push(declaration);
        Ok(())
    }

    fn system_line(&mut self, document: &mut Document) -> Outcome<()> {
        let keyword = self.advance().span;
        let mut line = self.listed_processes().and_then(|listed| self.semicolon().map(|()| listed));
        if line.is_err() {
            while !self.at_end() && self.advance().text != ";" {}
        }
        if document.system.is_some() {
            line = Err(error(keyword, "the model has a `system` line already"));
        }
        document.system = Some(line);
        Ok(())
    }

    pub fn listed_processes(&mut self) -> Outcome<Vec<Listed>> {
        let mut priority = 0;
        let levels = self.separated("<", |p| {
            let level = p.separated(",", |p| {
                let name = p.name()?;
                Ok(Listed { name, arguments: if p.at("(") { Some(p.arguments()?) } else { None }, priority })
            });
            priority += 1;
            level
        })?;
        Ok(levels.into_iter().flatten().collect())
    }

    fn instantiation(&mut self) -> Outcome<Instantiation> {
        let name = self.name()?;
        let parameters = if self.at("(") { self.enclosed("(", ")", Self::parameters)? } else { Vec::new() };
        if !self.eat(":=") {
            self.expect("=")?;
        }
        let (template, arguments) = (self.name()?, self.arguments()?);
        self.semicolon().map(|()| Instantiation { name, parameters, template, arguments })
    }

    fn priorities(&mut self) -> Outcome<Declaration> {
        let start = self.peek().span;
        self.position += 2;
        let channel = |p: &mut Self| {
            if p.eat("default") {
                return Ok(None);
            }
            p.postfixed().map(Some)
        };
        let levels = self.separated("<", |p| p.separated(",", channel))?;
        self.semicolon().map(|()| Declaration::Priorities(levels, self.since(start)))
    }

    fn declaration_or_imports(&mut self) -> Outcome<Declaration> {
        if !self.at("import") || self.ahead(1).class != Class::String {
            return self.declaration();
        }
        self.position += 2;
        self.expect("{")?;
        let mut names = Vec::new();
        while !self.eat("}") {
            let alias = if self.ahead(1).text == "=" { Some(self.name()?) } else { None };
            self.eat("=");
            self.base_type()?;
            names.push(alias.unwrap_or(self.name()?));
            self.enclosed("(", ")", Self::parameters)?;
            self.expect(";")?;
        }
        Ok(Declaration::Imports(names))
    }

    /// A template's declarations, up to the end or to one of the tokens that `follow` them.
    pub fn local_declarations(&mut self, follow: &[&str]) -> Vec<Declaration> {
        let mut declarations = Vec::new();
        while !self.at_end() && !follow.contains(&self.peek().text) {
            if !self.eat(";") {
                declarations.extend(self.recovering(Self::declaration_or_imports));
            }
        }
        declarations
    }

    fn template(&mut self) -> Outcome<Template> {
        self.advance();
        let mut template = Template { name: self.name()?, ..Template::default() };
        self.context = template.context();
        if self.dialect == Dialect::Current || self.at("(") {
            template.parameters = self.enclosed("(", ")", Self::parameters)?;
        }
        self.expect("{")?;
        template.declarations = self.local_declarations(&["state", "}"]);
        let mut numbers = LocationNumbers::default();
        while !self.at("}") && !self.at_end() {
            template.damaged |= self.recovering(|p| p.section(&mut template, &mut numbers)).is_none();
            self.context = template.context();
        }
        self.expect("}").map(|()| template)
    }

    fn section(&mut self, template: &mut Template, numbers: &mut LocationNumbers) -> Outcome<()> {
        let keyword = self.peek().text;
        if !matches!(keyword, "state" | "branchpoint" | "commit" | "urgent" | "init" | "trans") {
            return Err(self.expected("`state`, `commit`, `urgent`, `init` or `trans`"));
        }
        self.advance();
        let mut source = None;
        self.separated(",", |p| match keyword {
            "state" => p.location(template, numbers, Some(LocationKind::Ordinary)),
            "branchpoint" => p.location(template, numbers, None),
            "commit" => p.mark_location(template, numbers, LocationKind::Committed),
            "urgent" => p.mark_location(template, numbers, LocationKind::Urgent),
            "init" => p.initial_location(template, numbers),
            _ => p.edge(template, numbers, &mut source),
        })?;
        self.semicolon()
    }

    fn location(
        &mut self,
        template: &mut Template,
        numbers: &mut LocationNumbers,
        kind: Option<LocationKind>,
    ) -> Outcome<()> {
        let name = self.word()?;
        self.context = template.location_context(&name.text);
        let mut invariant = None;
        if kind.is_some() && self.eat("{") {
            if !self.at(";") && !self.at("}") {
                invariant = self.label(Self::condition);
            }
            if self.eat(";") && !self.at("}") {
                self.remark(Severity::Note, self.peek().span, RATES_IGNORED);
                self.separated(":", Self::expression)?;
            }
            self.expect("}")?;
        }
        numbers.insert(name.text.clone(), template.locations.len());
        template.locations.push(Location {
            name,
            kind,
            invariant,
            position: None,
            context: self.context.clone(),
        });
        Ok(())
    }

    /// A label that runs up to a `;` or a `}`, where parsing goes on if it is faulty.
    fn label<T>(&mut self, rule: impl FnOnce(&mut Self) -> Outcome<T>) -> Option<Labelled<T>> {
        let first = self.position;
        let ends = |p: &Self| p.at(";") || p.at("}") || p.at_end();
        let label = self
            .labelled(rule)
            .and_then(|label| if ends(self) { Ok(label) } else { Err(self.expected("`;`")) });
        label
            .map_err(|problems| {
                while !ends(self) {
                    self.advance();
                }
                self.abandon(first, problems);
            })
            .ok()
    }

    fn location_number(&mut self, template: &Template, numbers: &LocationNumbers) -> Outcome<(usize, Span)> {
        let Name { text, span } = self.word()?;
        match numbers.get(&text) {
            Some(&number) => Ok((number, span)),
            None if template.damaged => Err(Default::default()),
            None => {
                let hint = suggestion(&text, numbers.keys().map(String::as_str));
                Err(error(span, format!("there is no location `{text}`{hint}")))
            }
        }
    }

    fn mark_location(
        &mut self,
        template: &mut Template,
        numbers: &LocationNumbers,
        kind: LocationKind,
    ) -> Outcome<()> {
        let (number, span) = self.location_number(template, numbers)?;
        match &mut template.locations[number].kind {
            Some(old) if *old == LocationKind::Ordinary || *old == kind => *old = kind,
            Some(_) => return Err(error(span, URGENT_AND_COMMITTED)),
            None => return Err(error(span, "a branchpoint cannot be urgent or committed")),
        }
        Ok(())
    }

    fn initial_location(&mut self, template: &mut Template, numbers: &LocationNumbers) -> Outcome<()> {
        let (number, span) = self.location_number(template, numbers)?;
        match template.initial.replace(number) {
            None => Ok(()),
            Some(_) => Err(error(span, "a template has only one initial location")),
        }
    }

    /// An edge that starts with its arrow has the source of the one before.
    fn edge(
        &mut self,
        template: &mut Template,
        numbers: &LocationNumbers,
        last: &mut Option<usize>,
    ) -> Outcome<()> {
        let start = self.peek().span;
        self.context = template.context();
        let source = match *last {
            Some(source) if self.at("->") || self.at("-u->") => source,
            _ => self.location_number(template, numbers)?.0,
        };
        *last = Some(source);
        if self.at("-u->") {
            let arrow = self.advance().span;
            self.remark(Severity::Note, arrow, GAMES_IGNORED);
        } else {
            self.expect("->")?;
        }
        let target = self.location_number(template, numbers)?.0;
        let name = |number: usize| template.locations[number].name.text.as_str();
        self.context = template.edge_context(name(source), name(target));
        let mut edge = Edge {
            source,
            target,
            span: self.since(start),
            context: self.context.clone(),
            ..Edge::default()
        };
        self.expect("{")?;
        while !self.eat("}") {
            self.edge_label(&mut edge)?;
            if !self.at("}") {
                self.expect(";")?;
            }
        }
        template.edges.push(edge);
        Ok(())
    }

    fn edge_label(&mut self, edge: &mut Edge) -> Outcome<()> {
        let keyword = self.peek();
        let repeated = match keyword.text {
            _ if self.eat("select") => {
                std::mem::replace(&mut edge.select, self.label(Self::select)).is_some()
            }
            _ if self.eat("guard") => {
                std::mem::replace(&mut edge.guard, self.label(Self::condition)).is_some()
            }
            _ if self.eat("sync") => std::mem::replace(&mut edge.sync, self.label(Self::sync)).is_some(),
            _ if self.eat("assign") => {
                std::mem::replace(&mut edge.update, self.label(Self::expression_list)).is_some()
            }
            _ if self.eat("probability") => {
                self.remark(Severity::Note, keyword.span, WEIGHTS_IGNORED);
                self.label(Self::expression);
                false
            }
            _ => return Err(self.expected("`select`, `guard`, `sync`, `assign` or `}`")),
        };
        if repeated {
            Err(error(keyword.span, format!("the edge has a `{}` already", keyword.text)))
        } else {
            Ok(())
        }
    }

    pub fn select(&mut self) -> Outcome<Vec<Binder>> {
        self.note_current_syntax();
        self.separated(",", Self::binder)
    }

    pub fn sync(&mut self) -> Outcome<(Expression, Option<Direction>)> {
        let channel = self.expression()?;
        let direction =
            if self.eat("!") { Some(Direction::Send) } else { self.eat("?").then_some(Direction::Receive) };
        Ok((channel, direction))
    }
}

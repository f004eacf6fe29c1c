//! UPPAAL's XML format. The order of elements of different kinds does not matter.

use rustc_hash::FxHashMap;
use ttsb_check::format::LocationKind;

use super::ast::*;
use super::lexer::{Class, is_blank, tokens};
use super::parser::Parser;
use super::request::query;
use super::xml::{self, Element};
use super::xta::{self, GAMES_IGNORED, RATES_IGNORED, URGENT_AND_COMMITTED, WEIGHTS_IGNORED};
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::halt;
use crate::uppaal::problem::{Context, Outcome, Span, error, problem};

pub fn read(text: &str, file: Span, document: &mut Document) {
    match xml::parse(text, file).and_then(require_model) {
        Ok(root) => Reader { document, context: None }.model(&root),
        Err(problems) => {
            document.problems.add(problems, &None);
            document.unreadable = true;
        }
    }
}

fn require_model(root: Element) -> Outcome<Element> {
    match root.name {
        "nta" | "project" => Ok(root),
        other => Err(error(
            root.span,
            format!("this is not an UPPAAL model: its root is `<{other}>`, not `<nta>`"),
        )),
    }
}

struct Reader<'d> {
    document: &'d mut Document,
    context: Context,
}

/// The locations of the template that is being read, by id.
type LocationNumbers<'t> = FxHashMap<&'t str, usize>;

impl Reader<'_> {
    fn report(&mut self, severity: Severity, span: Span, message: impl Into<String>) {
        self.document.problems.add(problem(severity, span, message), &self.context);
    }

    fn accept<T>(&mut self, outcome: Outcome<T>) -> Option<T> {
        outcome.map_err(|problems| self.document.problems.add(problems, &self.context)).ok()
    }

    fn model(&mut self, root: &Element) {
        root.all("declaration").for_each(|element| xta::read(&element.text, self.document));
        for element in root.all("template") {
            let template = self.template(element);
            self.document.declarations.extend(template.map(Declaration::Template));
            self.context = None;
        }
        for chart in root.all("lsc") {
            self.report(Severity::Note, chart.span, "live sequence charts are ignored");
        }
        root.all("instantiation")
            .chain(root.all("system"))
            .for_each(|element| xta::read(&element.text, self.document));
        for (index, entry) in root.all("queries").flat_map(|list| list.all("query")).enumerate() {
            let comment = entry.all("comment").next().map_or("", |comment| comment.text.text().trim());
            for formula in entry.all("formula") {
                let query = query(&tokens(&formula.text), self.document.dialect);
                self.document.queries.extend(query.map(|query| Query {
                    comment: comment.to_owned(),
                    index,
                    ..query
                }));
            }
        }
    }

    /// `None` if the text is faulty.
    fn parse<T>(&mut self, element: &Element, rule: impl FnOnce(&mut Parser) -> Outcome<T>) -> Option<T> {
        if halt::requested() {
            return None;
        }
        let tokens = tokens(&element.text);
        let mut parser = Parser::new(&tokens, self.document.dialect, self.context.clone());
        let content = parser.entirely(rule).map_err(|problems| {
            parser.position = tokens.len() - 1;
            parser.abandon(0, problems);
        });
        parser.finish(self.document);
        content.ok()
    }

    fn template(&mut self, element: &Element) -> Option<Template> {
        let name =
            self.accept(name_of(element).ok_or_else(|| error(element.span, "this template has no name")))?;
        let mut template = Template { name, ..Template::default() };
        self.context = template.context();
        for list in element.all("parameter") {
            let parameters = self.parse(list, |p| p.parameters());
            template.damaged |= parameters.is_none();
            template.parameters.extend(parameters.into_iter().flatten());
        }
        for text in element.all("declaration") {
            template
                .declarations
                .extend(self.parse(text, |p| Ok(p.local_declarations(&[]))).into_iter().flatten());
        }
        let mut numbers = LocationNumbers::default();
        for child in element.all("location").chain(element.all("branchpoint")) {
            let Some(id) = self.accept(required(child, "id")) else { continue };
            let location = self.location(child, id, &template);
            if numbers.insert(id, template.locations.len()).is_some() {
                let message = format!("the id `{id}` is repeated; edges refer to this, the later location");
                self.report(Severity::Warning, child.span, message);
            }
            template.locations.push(location);
            self.context = template.context();
        }
        for init in element.all("init") {
            if template.initial.is_some() {
                self.report(Severity::Error, init.span, "a template has only one initial location");
            }
            template.initial = self.accept(referenced(init, &numbers));
            template.damaged |= template.initial.is_none();
        }
        for transition in element.all("transition") {
            let edge = self.edge(transition, &template, &numbers);
            template.edges.extend(edge);
            self.context = template.context();
        }
        Some(template)
    }

    fn location(&mut self, element: &Element, id: &str, template: &Template) -> Location {
        let name = name_of(element).unwrap_or_else(|| Name { text: format!("_{id}"), span: element.span });
        self.context = template.location_context(&name.text);
        let marked = |mark| element.all(mark).next().is_some();
        if marked("urgent") && marked("committed") {
            self.report(Severity::Error, element.span, URGENT_AND_COMMITTED);
        }
        let kind = match element.name {
            "branchpoint" => None,
            _ if marked("committed") => Some(LocationKind::Committed),
            _ if marked("urgent") => Some(LocationKind::Urgent),
            _ => Some(LocationKind::Ordinary),
        };
        self.ignore(element, "exponentialrate", RATES_IGNORED);
        let invariant = self.label(element, "invariant", |p| p.condition());
        Location { name, kind, invariant, position: position(element), context: self.context.clone() }
    }

    fn edge(&mut self, element: &Element, template: &Template, numbers: &LocationNumbers) -> Option<Edge> {
        let mut end = |role| {
            let missing = || error(element.span, format!("this transition has no `<{role}>`"));
            self.accept(element.all(role).next().ok_or_else(missing).and_then(|end| referenced(end, numbers)))
        };
        let (source, target) = end("source").zip(end("target"))?;
        let name = |number: usize| template.locations[number].name.text.as_str();
        self.context = template.edge_context(name(source), name(target));
        if element.attribute("controllable").is_some_and(|value| value != "true") {
            self.report(Severity::Note, element.span, GAMES_IGNORED);
        }
        self.ignore(element, "probability", WEIGHTS_IGNORED);
        Some(Edge {
            source,
            target,
            span: element.span,
            select: self.selects(element),
            guard: self.label(element, "guard", |p| p.condition()),
            sync: self.label(element, "synchronisation", |p| p.sync()),
            update: self.label(element, "assignment", |p| p.expression_list()),
            nails: element.all("nail").filter_map(position).collect(),
            context: self.context.clone(),
        })
    }

    /// An edge may have several `select` labels, which are concatenated.
    fn selects(&mut self, edge: &Element) -> Option<Labelled<Vec<Binder>>> {
        let mut all: Vec<_> =
            labels(edge, "select").filter_map(|label| self.parse_label(label, |p| p.select())).collect();
        let text = itertools::join(all.iter().map(|label| &label.text), ", ").into();
        let content = all.iter_mut().flat_map(|label| label.content.drain(..)).collect();
        all.first().map(|first| Labelled { content, text, span: first.span, position: first.position })
    }

    fn ignore(&mut self, owner: &Element, kind: &str, note: &str) {
        if let Some(label) = labels(owner, kind).next() {
            self.report(Severity::Note, label.span, note);
        }
    }

    fn label<T>(
        &mut self,
        owner: &Element,
        kind: &str,
        rule: fn(&mut Parser) -> Outcome<T>,
    ) -> Option<Labelled<T>> {
        let mut all = labels(owner, kind);
        let mut element = all.next()?;
        for later in all {
            self.report(
                Severity::Warning,
                later.span,
                format!("this second `{kind}` label replaces the first"),
            );
            element = later;
        }
        self.parse_label(element, rule)
    }

    fn parse_label<T>(
        &mut self,
        element: &Element,
        rule: fn(&mut Parser) -> Outcome<T>,
    ) -> Option<Labelled<T>> {
        let label = self.parse(element, |p| p.labelled(rule))?;
        Some(Labelled { position: position(element), ..label })
    }
}

/// The labels of one kind that hold more than comments.
fn labels<'e, 't>(owner: &'e Element<'t>, kind: &'e str) -> impl Iterator<Item = &'e Element<'t>> {
    owner.all("label").filter(move |label| {
        label.attribute("kind") == Some(kind) && tokens(&label.text)[0].class != Class::End
    })
}

fn name_of(element: &Element) -> Option<Name> {
    let snippet = &element.all("name").next()?.text;
    let rest = snippet.text().trim_start_matches(is_blank);
    let (start, name) = (snippet.text().len() - rest.len(), rest.trim_end_matches(is_blank));
    let text = name.replace(char::is_control, " ");
    (!name.is_empty()).then(|| Name { text, span: snippet.span(start, start + name.len()) })
}

fn required<'t>(element: &Element<'t>, attribute: &str) -> Outcome<&'t str> {
    let missing = || error(element.span, format!("this `<{}>` has no `{attribute}` attribute", element.name));
    element.attribute(attribute).ok_or_else(missing)
}

fn referenced(element: &Element, numbers: &LocationNumbers) -> Outcome<usize> {
    let id = required(element, "ref")?;
    numbers
        .get(id)
        .copied()
        .ok_or_else(|| error(element.span, format!("no location of this template has the id `{id}`")))
}

fn position(element: &Element) -> Option<Position> {
    let coordinate = |name| Some(element.attribute(name)?.parse::<f64>().ok()? as i32);
    coordinate("x").zip(coordinate("y"))
}

//! A small syntax of models, and its XTA text.

use std::fmt::{self, Display, Formatter};

use ttsb_check::format::{Direction, LocationKind, Operator};

/// An expression as it is written, and what that means.
#[derive(Clone)]
pub struct Term {
    pub text: String,
    pub meaning: Meaning,
}

#[derive(Clone)]
pub enum Meaning {
    Int(i32),
    Name(String),
    Element(String, Box<Meaning>),
    At(String, usize),
    Deadlock,
    Not(Box<Meaning>),
    Binary(Operator, Box<[Meaning; 2]>),
    And(Vec<Meaning>),
    Or(Vec<Meaning>),
    If(Box<[Meaning; 3]>),
    /// Whether it is strict; the left clock, the right one and the limit.
    Bound(bool, Box<[Meaning; 3]>),
    /// A clock and its rate.
    Rate(Box<[Meaning; 2]>),
    Assign(Box<[Meaning; 2]>),
    Sequence(Vec<Meaning>),
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

fn term(text: impl Display, meaning: Meaning) -> Term {
    Term { text: text.to_string(), meaning }
}

pub fn int(value: i32) -> Term {
    term(value, Meaning::Int(value))
}

pub fn name(name: &str) -> Term {
    term(name, Meaning::Name(name.into()))
}

pub fn element(array: &str, index: Term) -> Term {
    term(format!("{array}[{index}]"), Meaning::Element(array.into(), index.meaning.into()))
}

pub fn at(process: &str, location: usize) -> Term {
    term(format!("{process}.l{location}"), Meaning::At(process.into(), location))
}

pub fn deadlock() -> Term {
    term("deadlock", Meaning::Deadlock)
}

pub fn not(operand: Term) -> Term {
    term(format!("!({operand})"), Meaning::Not(operand.meaning.into()))
}

pub fn binary(left: Term, symbol: &str, right: Term) -> Term {
    let operator = match symbol {
        "+" => Operator::Add,
        "-" => Operator::Subtract,
        "*" => Operator::Multiply,
        "/" => Operator::Divide,
        "%" => Operator::Remainder,
        "<?" => Operator::Min,
        ">?" => Operator::Max,
        "&" => Operator::BitAnd,
        ">>" => Operator::ShiftRight,
        "==" => Operator::Equal,
        "!=" => Operator::NotEqual,
        "<" => Operator::Less,
        "<=" => Operator::LessEqual,
        ">" => Operator::Greater,
        ">=" => Operator::GreaterEqual,
        _ => panic!("no operator {symbol}"),
    };
    term(
        format!("({left} {symbol} {right})"),
        Meaning::Binary(operator, [left.meaning, right.meaning].into()),
    )
}

fn list(terms: Vec<Term>, separator: &str, meaning: fn(Vec<Meaning>) -> Meaning) -> Term {
    let (texts, meanings): (Vec<_>, _) = terms.into_iter().map(|term| (term.text, term.meaning)).unzip();
    term(texts.join(separator), meaning(meanings))
}

pub fn all(terms: Vec<Term>) -> Term {
    list(terms, " && ", Meaning::And)
}

pub fn any(terms: Vec<Term>) -> Term {
    let bare = list(terms, " || ", Meaning::Or);
    term(format!("({bare})"), bare.meaning)
}

pub fn sequence(terms: Vec<Term>) -> Term {
    list(terms, ", ", Meaning::Sequence)
}

pub fn choose(condition: Term, yes: Term, no: Term) -> Term {
    term(
        format!("({condition} ? {yes} : {no})"),
        Meaning::If([condition.meaning, yes.meaning, no.meaning].into()),
    )
}

pub fn assign(place: Term, value: Term) -> Term {
    term(format!("{place} = {value}"), Meaning::Assign([place.meaning, value.meaning].into()))
}

/// `clock - other relation limit`
pub fn bound(clock: Term, other: Option<Term>, relation: &str, limit: Term) -> Term {
    let minus = other.as_ref().map_or(String::new(), |other| format!(" - {other}"));
    let text = format!("{clock}{minus} {relation} {limit}");
    let (x, y) = (clock.meaning, other.unwrap_or_else(|| name("zero")).meaning);
    let strict = relation.len() == 1;
    let upper = Meaning::Bound(strict, [x.clone(), y.clone(), limit.meaning.clone()].into());
    let lower = Meaning::Bound(strict, [y, x, binary(int(0), "-", limit).meaning].into());
    match relation {
        "<" | "<=" => term(text, upper),
        ">" | ">=" => term(text, lower),
        _ => term(text, Meaning::And(vec![upper, lower])),
    }
}

pub fn rate(clock: Term, value: Term) -> Term {
    term(format!("{clock}' == ({value})"), Meaning::Rate([clock.meaning, value.meaning].into()))
}

/// Another way to write `meant`.
pub fn written(text: impl Display, meant: Term) -> Term {
    term(text, meant.meaning)
}

/// A global name, as the reference needs to know it.
#[derive(Clone)]
pub struct Global {
    pub name: &'static str,
    /// The range of indices of an array.
    pub indices: Option<(i32, i32)>,
    pub kind: Kind,
}

#[derive(Clone, Copy)]
pub enum Kind {
    /// From 0 to this, starting at 0.
    Variable(i32),
    Table(&'static [i32]),
    Clock,
    Channel {
        broadcast: bool,
        urgent: bool,
        priority: u32,
    },
}

/// Has the locals `clock x` and `int[0,2] n`.
#[derive(Clone)]
pub struct Template {
    pub name: String,
    /// The range of its parameter `id_t me`, if it has one.
    pub identities: Option<(i32, i32)>,
    pub priority: u32,
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
}

#[derive(Clone)]
pub struct Location {
    pub kind: LocationKind,
    pub invariant: Vec<Term>,
}

#[derive(Clone, Default)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    /// The type of `pick`, and its range.
    pub select: Option<(&'static str, (i32, i32))>,
    pub guard: Vec<Term>,
    pub sync: Option<(Direction, Term)>,
    pub update: Vec<Term>,
}

#[derive(Clone, Default)]
pub struct Model {
    /// The text that declares `globals`.
    pub declarations: String,
    pub globals: Vec<Global>,
    pub default_priority: u32,
    pub templates: Vec<Template>,
    /// How many of the first templates are on the `system` line. Their priorities ascend.
    pub listed: usize,
}

impl Display for Model {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "{}", self.declarations)?;
        self.templates.iter().try_for_each(|template| template.fmt(f))?;
        write!(f, "system {}", self.templates[0].name)?;
        for pair in self.templates[..self.listed].windows(2) {
            write!(f, "{} {}", if pair[0].priority < pair[1].priority { " <" } else { "," }, pair[1].name)?;
        }
        writeln!(f, ";")
    }
}

impl Display for Template {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let parameter = if self.identities.is_some() { "const id_t me" } else { "" };
        writeln!(f, "process {}({parameter}) {{\n  clock x; int[0,2] n;", self.name)?;
        let locations = || self.locations.iter().enumerate();
        let states = locations().map(|(i, location)| match location.invariant.is_empty() {
            true => format!("l{i}"),
            false => format!("l{i} {{{}}}", all(location.invariant.clone())),
        });
        writeln!(f, "  state {};", Vec::from_iter(states).join(", "))?;
        for (keyword, kind) in [("commit", LocationKind::Committed), ("urgent", LocationKind::Urgent)] {
            let names =
                Vec::from_iter(locations().filter(|(_, l)| l.kind == kind).map(|(i, _)| format!("l{i}")));
            if !names.is_empty() {
                writeln!(f, "  {keyword} {};", names.join(", "))?;
            }
        }
        let edges = Vec::from_iter(self.edges.iter().map(Edge::to_string));
        writeln!(f, "  init l0;\n  trans\n    {};\n}}", edges.join(",\n    "))
    }
}

impl Display for Edge {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "l{} -> l{} {{", self.source, self.target)?;
        if let Some((range, _)) = self.select {
            write!(f, " select pick : {range};")?;
        }
        if !self.guard.is_empty() {
            write!(f, " guard {};", all(self.guard.clone()))?;
        }
        if let Some((direction, channel)) = &self.sync {
            write!(f, " sync {channel}{};", if *direction == Direction::Send { '!' } else { '?' })?;
        }
        if !self.update.is_empty() {
            write!(f, " assign {};", sequence(self.update.clone()))?;
        }
        write!(f, " }}")
    }
}

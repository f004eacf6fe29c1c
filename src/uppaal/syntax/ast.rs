//! The syntax trees. Those that can be compared are equal if they differ only in their spans.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use ttsb_check::format::{Direction, Extremum, LocationKind, Operator, Quantifier};

use crate::uppaal::problem::{Context, Outcome, Problems, Span};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Dialect {
    #[default]
    Current,
    /// The syntax of UPPAAL 3.x.
    Old,
}

#[derive(Clone, Default)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl PartialEq for Name {
    fn eq(&self, other: &Name) -> bool {
        self.text == other.text
    }
}

#[derive(Clone)]
pub struct Expression {
    pub kind: Kind,
    pub span: Span,
    pub height: u32,
}

impl PartialEq for Expression {
    fn eq(&self, other: &Expression) -> bool {
        self.kind == other.kind
    }
}

#[derive(Clone, PartialEq)]
pub enum Kind {
    Number(i32),
    Real(f64),
    String(String),
    Name(String),
    Index(Box<Expression>, Box<Expression>),
    Member(Box<Expression>, Name),
    Call(Box<Expression>, Vec<Expression>),
    /// `x'`
    Rate(Box<Expression>),
    Not(Box<Expression>),
    Negate(Box<Expression>),
    Comparison(Operator, Box<Expression>, Box<Expression>),
    /// Arithmetic and bitwise operators, applied from left to right.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    Xor(Box<Expression>, Box<Expression>),
    /// A chain of `&&` or of `||`. `a imply b` is `!a || b`.
    Junction(Junction, Vec<Expression>),
    /// A chain of `?:`: each condition with its value, and the last value.
    Conditional(Vec<[Expression; 2]>, Box<Expression>),
    /// `=`, a compound assignment, or a prefix `++` or `--`.
    Assign(Option<Operator>, Box<Expression>, Box<Expression>),
    /// `++` or `--` after its operand, with what it adds.
    Postfix(Box<Expression>, i32),
    /// `forall`, `exists`, or with no junction `sum`.
    Quantified(Option<Junction>, Box<Binder>, Box<Expression>),
    Comma(Vec<Expression>),
    Unsupported(Feature),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Junction {
    And,
    Or,
}

/// The features of UPPAAL that go beyond timed automata, and are not supported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Feature {
    Double,
    DynamicProcess,
    Import,
    HookFunction,
}

impl Expression {
    pub fn new(kind: Kind, span: Span) -> Expression {
        let height = kind.operands().iter().map(|operand| operand.height + 1).max().unwrap_or(0);
        Expression { kind, span, height }
    }

    /// Calls `visit` on the expression and on all within it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expression)) {
        visit(self);
        self.kind.operands().into_iter().for_each(|operand| operand.walk(visit));
    }

    /// Each use of a name within it.
    pub fn names(&self) -> Vec<(&str, Span)> {
        let mut names = Vec::new();
        self.walk(&mut |part| {
            if let Kind::Name(name) = &part.kind {
                names.push((name.as_str(), part.span));
            }
        });
        names
    }
}

impl Kind {
    pub fn operands(&self) -> Vec<&Expression> {
        match self {
            Kind::Number(_) | Kind::Real(_) | Kind::String(_) | Kind::Name(_) | Kind::Unsupported(_) => {
                vec![]
            }
            Kind::Member(a, _)
            | Kind::Rate(a)
            | Kind::Not(a)
            | Kind::Negate(a)
            | Kind::Postfix(a, _)
            | Kind::Quantified(_, _, a) => vec![a],
            Kind::Index(a, b) | Kind::Comparison(_, a, b) | Kind::Xor(a, b) | Kind::Assign(_, a, b) => {
                vec![a, b]
            }
            Kind::Chain(first, links) => {
                std::iter::once(&**first).chain(links.iter().map(|link| &link.1)).collect()
            }
            Kind::Conditional(cases, last) => cases.iter().flatten().chain([&**last]).collect(),
            Kind::Call(callee, arguments) => std::iter::once(&**callee).chain(arguments).collect(),
            Kind::Junction(_, operands) | Kind::Comma(operands) => operands.iter().collect(),
        }
    }
}

/// `name : type`
#[derive(Clone, PartialEq)]
pub struct Binder {
    pub name: Name,
    pub range: Type,
}

#[derive(Clone, Default)]
pub struct Type {
    pub base: Base,
    pub constant: bool,
    pub meta: bool,
    pub urgent: bool,
    pub broadcast: bool,
    pub span: Span,
}

impl PartialEq for Type {
    fn eq(&self, other: &Type) -> bool {
        let parts = |of: &Type| (of.constant, of.meta, of.urgent, of.broadcast);
        self.base == other.base && parts(self) == parts(other)
    }
}

#[derive(Clone, Default, PartialEq)]
pub enum Base {
    #[default]
    Int,
    Range(Box<Expression>, Box<Expression>),
    Scalar(Box<Expression>),
    Bool,
    Clock,
    Channel,
    Void,
    Struct(Vec<(Type, Vec<Declarator>)>),
    Named(Name),
}

#[derive(Clone, PartialEq)]
pub struct Declarator {
    pub name: Name,
    pub dimensions: Vec<Dimension>,
}

#[derive(Clone, PartialEq)]
pub enum Dimension {
    /// A size, or the name of a type.
    Size(Expression),
    Range(Type),
}

pub enum Initialiser {
    Value(Expression),
    /// In braces; a struct's fields may be named.
    List(Vec<(Option<Name>, Initialiser)>, Span),
}

pub struct Parameter {
    pub base: Type,
    pub by_reference: bool,
    pub declarator: Declarator,
}

pub enum Declaration {
    Variables(Type, Vec<(Declarator, Option<Initialiser>)>),
    Types(Type, Vec<Declarator>),
    Function(Function),
    Template(Template),
    Instantiation(Instantiation),
    /// Channels by rising priority; `None` is `default`.
    Priorities(Vec<Vec<Option<Expression>>>, Span),
    Imports(Vec<Name>),
    Hook(Hook),
}

/// `before_update` or `after_update`.
pub struct Hook {
    pub kind: HookKind,
    /// That of the keyword.
    pub span: Span,
    pub update: Option<Labelled<Expression>>,
}

#[derive(Clone, Copy)]
pub enum HookKind {
    Before,
    After,
}

impl HookKind {
    pub fn keyword(self) -> &'static str {
        match self {
            HookKind::Before => "before_update",
            HookKind::After => "after_update",
        }
    }
}

pub struct Function {
    pub name: Name,
    pub result: Type,
    pub parameters: Vec<Parameter>,
    pub body: Vec<Statement>,
    /// As written.
    pub text: Arc<str>,
}

pub enum Statement {
    Declaration(Box<Labelled<Declaration>>),
    Expression(Labelled<Expression>),
    Block(Vec<Statement>),
    /// A chain of `else if`: each condition with its body, and the last `else`.
    If(Vec<(Labelled<Expression>, Statement)>, Option<Box<Statement>>),
    While(Labelled<Expression>, Box<Statement>),
    DoWhile(Box<Statement>, Labelled<Expression>),
    ForEach(Binder, Box<Statement>),
    Return(Labelled<Option<Expression>>),
    Assert(Labelled<Expression>),
}

/// `name(parameters) = template(arguments);`
pub struct Instantiation {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub template: Name,
    pub arguments: Vec<Expression>,
}

#[derive(Default)]
pub struct Template {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub declarations: Vec<Declaration>,
    pub locations: Vec<Location>,
    pub initial: Option<usize>,
    pub edges: Vec<Edge>,
    /// Whether its parameters or its initial location were lost to a syntax error.
    pub damaged: bool,
}

impl Template {
    pub fn context(&self) -> Context {
        Some(format!("template {}", self.name.text).into())
    }

    pub fn location_context(&self, location: &str) -> Context {
        Some(format!("template {}, location {location}", self.name.text).into())
    }

    pub fn edge_context(&self, source: &str, target: &str) -> Context {
        Some(format!("template {}, edge {source} -> {target}", self.name.text).into())
    }
}

pub type Position = (i32, i32);

pub struct Location {
    pub name: Name,
    /// `None` for a branchpoint.
    pub kind: Option<LocationKind>,
    pub invariant: Option<Labelled<Expression>>,
    pub position: Option<Position>,
    pub context: Context,
}

#[derive(Default)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub span: Span,
    /// All its `select` labels, as one.
    pub select: Option<Labelled<Vec<Binder>>>,
    pub guard: Option<Labelled<Expression>>,
    pub sync: Option<Labelled<(Expression, Option<Direction>)>>,
    pub update: Option<Labelled<Expression>>,
    pub nails: Vec<Position>,
    pub context: Context,
}

pub struct Labelled<T> {
    pub content: T,
    pub text: Arc<str>,
    pub span: Span,
    pub position: Option<Position>,
}

/// An entry of a `system` line or of one side of a rule.
pub struct Listed {
    pub name: Name,
    pub arguments: Option<Vec<Expression>>,
    pub priority: u32,
}

pub struct Rule {
    pub binder: Option<Binder>,
    pub group: Vec<Listed>,
    pub abstraction: Vec<Listed>,
}

pub struct Query {
    pub formula: String,
    pub comment: String,
    /// Its position in its file.
    pub index: usize,
    pub span: Span,
    pub parsed: Outcome<Asked>,
    /// These two are as in the elaborated query.
    pub antecedents: Option<Vec<String>>,
    pub probably_meant: Option<String>,
    pub warnings: Problems,
}

pub enum Asked {
    Safety(Quantifier, Expression),
    Inevitably(Expression),
    PotentiallyAlways(Expression),
    LeadsTo(Expression, Expression),
    /// With no extremum, it is `bounds`.
    Bounds {
        extremum: Option<Extremum>,
        predicate: Option<Expression>,
        items: Vec<Expression>,
    },
}

/// `NAME=VALUE`
pub struct Setting {
    pub name: Name,
    pub value: Initialiser,
}

#[derive(Default)]
pub struct Document {
    pub span: Span,
    pub dialect: Dialect,
    pub declarations: Vec<Declaration>,
    /// The `system` line. Its syntax errors are kept apart, since some tasks do not need it.
    pub system: Option<Outcome<Vec<Listed>>>,
    pub queries: Vec<Query>,
    pub problems: Problems,
    /// Its string literals.
    pub strings: Vec<String>,
    /// The words of what could not be parsed. Any of them may have been declared there.
    pub skipped_words: FxHashSet<String>,
    /// Whether nothing at all could be read.
    pub unreadable: bool,
    /// Whether it has something that the 3.x syntax lacks.
    pub has_current_syntax: bool,
}

//! The elaborated network: flat lists that refer to each other by index.

use serde::{Deserialize, Serialize};

use super::{DoubleOperator, DoublePart, FamilyNode};

/// An index into [`Network::nodes`].
pub type Expr = u32;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Network {
    /// One entry for each integer cell of the state; arrays and structs are flattened.
    pub variables: Vec<Variable>,
    /// The cells of functions' parameters and locals. They are no part of a state.
    pub temporaries: Vec<Variable>,
    /// Names. Clock 0 is the constant zero.
    pub clocks: Vec<String>,
    pub channels: Vec<Channel>,
    /// The channel priority of edges that do not synchronise.
    pub default_priority: u32,
    /// Whether a result of over 32 bits keeps its lowest 32, instead of being a fault.
    pub wraps: bool,
    /// Every expression. A node refers only to earlier ones.
    pub nodes: Vec<Node>,
    pub arrays: Vec<Array>,
    /// The model's processes, and those of its abstractions.
    pub processes: Vec<Process>,
    /// The processes that make up the model, in the order of its `system` line.
    pub system: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Variable {
    pub name: String,
    pub min: i32,
    pub max: i32,
    pub initial: i32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    pub name: String,
    pub broadcast: bool,
    pub urgent: bool,
    pub priority: u32,
}

/// What an index that is known only at run time chooses from.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Array {
    pub name: String,
    /// The least and the greatest index of each dimension.
    pub dimensions: Vec<(i32, i32)>,
    /// Leaf nodes, with the last index running fastest.
    pub elements: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Process {
    pub name: String,
    pub priority: u32,
    pub locations: Vec<Location>,
    pub initial: u32,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Location {
    pub name: String,
    pub kind: LocationKind,
    pub invariant: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LocationKind {
    Ordinary,
    Urgent,
    Committed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edge {
    pub source: u32,
    pub target: u32,
    pub guard: Expr,
    pub sync: Option<(Direction, Expr)>,
    pub update: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    Send,
    Receive,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Node {
    Constant(i32),
    Variable(u32),
    Temporary(u32),
    Clock(u32),
    Channel(u32),
    /// Whether a process is at a location.
    At(u32, u32),
    Deadlock,
    /// The element of an array at these indices.
    Element(u32, Vec<Expr>),
    Not(Expr),
    Binary(Operator, Expr, Expr),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Sum(Vec<Expr>),
    If(Expr, Expr, Expr),
    /// `left - right < limit`, or `<=` if not strict, for two clocks.
    Bound {
        left: Expr,
        right: Expr,
        strict: bool,
        limit: Expr,
    },
    /// In an invariant: this clock keeps its value while time passes. As a condition it is true.
    Stopped(Expr),
    /// Stores a value in a variable, a temporary or a clock, and yields it.
    Assign(Expr, Expr),
    Sequence(Vec<Expr>),
    While(Expr, Expr),
    /// A function, specialised to its call: runs `body` up to a `Return`, then yields `result`.
    Call {
        name: String,
        body: Expr,
        result: Expr,
    },
    Return,
    /// A run-time error, with its message.
    Fault(String),
    Family(FamilyNode),
    /// One part of the result of an operation on doubles.
    Double(DoubleOperator, DoublePart, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    ShiftLeft,
    ShiftRight,
    Min,
    Max,
    BitAnd,
    BitOr,
    BitXor,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

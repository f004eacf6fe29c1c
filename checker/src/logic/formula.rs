//! Formulas over the valuation that an obligation starts from.
//!
//! The variables are [`ZERO`], [`SPARE`], and the clocks in use, which are never negative. Limits
//! stay far below 64 bits: each is one or two constants of at most 37 bits, and two 32-bit offsets.

use crate::format::Constraint;

/// The variable that the clocks are measured from.
pub(crate) const ZERO: u32 = 0;
/// The `t` of an obligation. After a delay it takes the place of zero, and so lies `t` below it.
pub(crate) const SPARE: u32 = 1;
pub(crate) const FIRST_CLOCK: u32 = 2;

impl Constraint {
    pub(crate) fn at_most(left: u32, right: u32, limit: i64) -> Self {
        Self { left, right, strict: false, limit }
    }

    pub(crate) fn negated(self) -> Self {
        Self { left: self.right, right: self.left, strict: !self.strict, limit: self.limit.strict_neg() }
    }

    /// What must hold now for this to hold after the delay.
    pub(crate) fn delayed(self) -> Self {
        let delayed = |variable| if variable == ZERO { SPARE } else { variable };
        Self { left: delayed(self.left), right: delayed(self.right), ..self }
    }
}

/// A variable plus a constant.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Term {
    pub variable: u32,
    pub offset: i32,
}

impl Term {
    pub fn at_most(self, other: Self, limit: i64) -> Constraint {
        let offset = i64::from(other.offset) - i64::from(self.offset);
        Constraint::at_most(self.variable, other.variable, limit.strict_add(offset))
    }
}

/// A later valuation: the value of each variable, in terms of the present valuation.
#[derive(Clone, Default)]
pub(crate) struct Frame(pub Vec<Term>);

impl Frame {
    pub fn identity(variables: usize) -> Self {
        Self((0..variables as u32).map(|variable| Term { variable, offset: 0 }).collect())
    }

    /// What must hold now for the constraint to hold in this frame.
    pub fn apply(&self, constraint: Constraint) -> Constraint {
        let (left, right) = (self.0[constraint.left as usize], self.0[constraint.right as usize]);
        Constraint { strict: constraint.strict, ..left.at_most(right, constraint.limit) }
    }
}

/// The conjunction that holds just if some value of [`SPARE`] satisfies this one.
pub(crate) fn eliminate_spare(conjunction: impl IntoIterator<Item = Constraint>) -> Vec<Constraint> {
    let (mut result, mut upper, mut lower) = (Vec::new(), Vec::new(), Vec::new());
    for constraint in conjunction {
        match (constraint.left, constraint.right) {
            (SPARE, SPARE) => result.push(Constraint { left: ZERO, right: ZERO, ..constraint }),
            (SPARE, _) => upper.push(constraint),
            (_, SPARE) => lower.push(constraint),
            _ => result.push(constraint),
        }
    }
    // Only the tightest bound against each variable matters.
    for bounds in [&mut upper, &mut lower] {
        bounds.sort_unstable_by_key(|bound| (bound.left, bound.right, bound.limit, !bound.strict));
        bounds.dedup_by_key(|bound| (bound.left, bound.right));
    }
    for below in &lower {
        result.extend(upper.iter().map(|above| Constraint {
            left: below.left,
            right: above.right,
            strict: below.strict || above.strict,
            limit: below.limit.strict_add(above.limit),
        }));
    }
    result
}

/// A formula in negation normal form.
pub(crate) enum Formula {
    Atom(Constraint),
    And(Vec<Formula>),
    Or(Vec<Formula>),
}

impl Formula {
    pub fn constant(value: bool) -> Self {
        if value { Self::And(Vec::new()) } else { Self::Or(Vec::new()) }
    }

    pub fn conjunction(constraints: impl IntoIterator<Item = Constraint>) -> Self {
        Self::all(constraints.into_iter().map(Self::Atom))
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, false)
    }

    /// The conjunction or the disjunction, with its constants folded.
    pub fn join(parts: impl IntoIterator<Item = Self>, conjunction: bool) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part.as_constant() {
                None => kept.push(part),
                Some(value) if value == conjunction => {}
                Some(value) => return Self::constant(value),
            }
        }
        match kept.len() {
            1 => kept.remove(0),
            _ if conjunction => Self::And(kept),
            _ => Self::Or(kept),
        }
    }

    pub fn as_constant(&self) -> Option<bool> {
        match self {
            Self::Atom(atom) => (atom.left == atom.right).then_some(atom.limit >= i64::from(atom.strict)),
            Self::And(parts) => parts.is_empty().then_some(true),
            Self::Or(parts) => parts.is_empty().then_some(false),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Atom(atom) => Self::Atom(atom.negated()),
            Self::And(parts) => Self::Or(parts.into_iter().map(Self::negated).collect()),
            Self::Or(parts) => Self::And(parts.into_iter().map(Self::negated).collect()),
        }
    }

    /// The formula's value, given that of its atoms.
    pub fn holds(&self, atom: &impl Fn(Constraint) -> bool) -> bool {
        match self {
            Self::Atom(constraint) => atom(*constraint),
            Self::And(parts) => parts.iter().all(|part| part.holds(atom)),
            Self::Or(parts) => parts.iter().any(|part| part.holds(atom)),
        }
    }
}

/// A numbered list of conjunctions that share their constraints. Zone 0 has none.
pub(crate) struct Zones {
    constraints: Vec<Constraint>,
    indices: Vec<u32>,
    starts: Vec<u32>,
}

impl Zones {
    pub fn new(constraints: Vec<Constraint>) -> Self {
        Self { constraints, indices: Vec::new(), starts: vec![0, 0] }
    }

    pub fn push(&mut self, indices: &[u32]) {
        self.indices.extend(indices);
        self.starts.push(self.indices.len() as u32);
    }

    pub fn get(&self, zone: u32) -> impl Iterator<Item = Constraint> {
        let (start, end) = (self.starts[zone as usize], self.starts[zone as usize + 1]);
        self.indices[start as usize..end as usize].iter().map(|&index| self.constraints[index as usize])
    }
}

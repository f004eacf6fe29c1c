//! Formulas over the valuation that an obligation starts from.
//!
//! The variables are [`ZERO`], [`SPARE`], and the clocks in use, which are never negative. Limits
//! stay far below 64 bits: each is one or two constants of at most 37 bits, and a few of 32. The bounds of
//! `sets/tree.rs` are sums of up to 47 bits. They are only compared with a matrix, and never added to one.

use crate::error::Result;
use crate::format::Constraint;
use crate::{budget, limits};

/// The variable that the clocks are measured from.
pub(crate) const ZERO: u32 = 0;
/// The `t` of an obligation. After a delay it takes the place of zero, and so lies `t` below it.
pub(crate) const SPARE: u32 = 1;
pub(crate) const FIRST_CLOCK: u32 = 2;
/// Stands for a clock whose value an abstraction does not know. No formula has it.
pub(crate) const UNKNOWN_CLOCK: u32 = u32::MAX;

/// Constraints that all hold.
pub(crate) type Conjunction = Vec<Constraint>;

impl Constraint {
    const FALSE: Self = Self { left: ZERO, right: ZERO, strict: true, limit: 0 };

    pub(crate) fn at_most(left: u32, right: u32, limit: i64) -> Self {
        Self { left, right, strict: false, limit }
    }

    pub(crate) fn negated(self) -> Self {
        Self { left: self.right, right: self.left, strict: !self.strict, limit: self.limit.strict_neg() }
    }

    /// The same constraint, with `new` for the variable `old`.
    pub(crate) fn replacing(self, old: u32, new: u32) -> Self {
        let replaced = |variable| if variable == old { new } else { variable };
        Self { left: replaced(self.left), right: replaced(self.right), ..self }
    }
}

/// A variable plus a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Term {
    pub variable: u32,
    pub offset: i32,
}

impl Term {
    pub const UNKNOWN: Self = Self { variable: UNKNOWN_CLOCK, offset: 0 };

    pub fn constant(offset: i32) -> Self {
        Self { variable: ZERO, offset }
    }

    pub fn at_most(self, other: Self, limit: i64) -> Constraint {
        let offset = i64::from(other.offset) - i64::from(self.offset);
        Constraint::at_most(self.variable, other.variable, limit.strict_add(offset))
    }
}

/// A later valuation: the value of each variable, in terms of the present valuation.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Frame(pub Vec<Term>);

impl Frame {
    pub fn identity(variables: usize) -> Self {
        Self((0..variables as u32).map(|variable| Term { variable, offset: 0 }).collect())
    }

    /// Whether the variable still has its present value.
    pub fn keeps(&self, variable: u32) -> bool {
        self.0[variable as usize] == Term { variable, offset: 0 }
    }

    /// Whether the values of both clocks of the constraint are known.
    #[inline]
    pub fn knows(&self, constraint: Constraint) -> bool {
        [constraint.left, constraint.right]
            .iter()
            .all(|&side| self.0[side as usize].variable != UNKNOWN_CLOCK)
    }

    /// The weakest precondition: the constraint on the present valuation under which this one holds in the
    /// frame. It is false if one of the clocks is unknown.
    #[inline]
    pub fn apply(&self, constraint: Constraint) -> Constraint {
        if !self.knows(constraint) {
            return Constraint::FALSE;
        }
        let (left, right) = (self.0[constraint.left as usize], self.0[constraint.right as usize]);
        Constraint { strict: constraint.strict, ..left.at_most(right, constraint.limit) }
    }
}

/// A formula in negation normal form.
#[derive(Clone)]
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

    /// The same formula with other atoms, if each has a replacement.
    pub fn try_map(&self, replace: &impl Fn(Constraint) -> Option<Constraint>) -> Option<Self> {
        let replaced = |parts: &[Self]| parts.iter().map(|part| part.try_map(replace)).collect::<Option<_>>();
        match self {
            Self::Atom(constraint) => replace(*constraint).map(Self::Atom),
            Self::And(parts) => replaced(parts).map(Self::And),
            Self::Or(parts) => replaced(parts).map(Self::Or),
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

    /// Conjunctions of which one holds just where the formula does.
    pub fn disjuncts(&self) -> Result<Vec<Conjunction>> {
        budget::check()?;
        let size = |all: &[Conjunction]| all.iter().map(|conjunction| 1 + conjunction.len()).sum::<usize>();
        match self {
            Self::Atom(constraint) => Ok(vec![vec![*constraint]]),
            Self::Or(parts) => {
                let (mut all, mut total) = (Vec::new(), 0);
                for part in parts {
                    let more = part.disjuncts()?;
                    total += size(&more);
                    limits::CONSTRAINTS.admit(total)?;
                    all.extend(more);
                }
                Ok(all)
            }
            Self::And(parts) => {
                let mut all = vec![Vec::new()];
                for part in parts {
                    let choices = part.disjuncts()?;
                    limits::CONSTRAINTS.admit(size(&all) * choices.len() + size(&choices) * all.len())?;
                    let pairs = all.iter().flat_map(|old| choices.iter().map(|new| [&old[..], new].concat()));
                    all = pairs.collect();
                }
                Ok(all)
            }
        }
    }
}

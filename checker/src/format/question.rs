//! What a statement asks, apart from its proof.

use super::{Expr, Extremum, Item, Liveness, Quantifier, Statement};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    /// `A[] p` or `E<> p`.
    Safety(Quantifier, Expr),
    Liveness(Liveness),
    /// `sup{predicate}: items`, or `inf`.
    Bounds {
        extremum: Extremum,
        predicate: Expr,
        items: Vec<Item>,
    },
    /// `bounds{predicate}: items`
    Values {
        predicate: Expr,
        items: Vec<Item>,
    },
    /// `A[] not timelock` or `E<> timelock`.
    Timelock(Quantifier),
}

impl Statement {
    /// `None` for a refinement, which is no query, and for a statement about another network.
    pub fn question(&self) -> Option<Question> {
        Some(match *self {
            Self::Refinement(_) | Self::AtSize { .. } => return None,
            Self::Query { quantifier, property, .. } => Question::Safety(quantifier, property),
            Self::Liveness { question, .. } => Question::Liveness(question),
            Self::Bounds { extremum, predicate, ref items } => {
                Question::Bounds { extremum, predicate, items: items.iter().map(|(item, _)| *item).collect() }
            }
            Self::Values { predicate, ref items } => {
                Question::Values { predicate, items: items.iter().map(|(item, _)| *item).collect() }
            }
            Self::Timelock { quantifier, .. } => Question::Timelock(quantifier),
        })
    }
}

impl Question {
    /// Its expressions, in the order in which they are written.
    pub fn expressions_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Safety(_, property)
            | Self::Liveness(Liveness::Inevitably(property) | Liveness::PotentiallyAlways(property)) => {
                vec![property]
            }
            Self::Liveness(Liveness::LeadsTo(trigger, response)) => vec![trigger, response],
            Self::Bounds { predicate, items, .. } | Self::Values { predicate, items } => {
                let items = items.iter_mut().flat_map(|Item { clock, offset }| [clock, offset]);
                [predicate].into_iter().chain(items).collect()
            }
            Self::Timelock(_) => Vec::new(),
        }
    }

    /// Like [`Self::expressions_mut`].
    pub fn expressions(&self) -> Vec<Expr> {
        self.clone().expressions_mut().into_iter().map(|expr| *expr).collect()
    }
}

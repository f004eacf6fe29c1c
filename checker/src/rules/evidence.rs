//! What claims demand of state sets, and the obligation `claim-evidence`: that each is of the right kind.
//!
//! A claim's rule can use a state set only through [`Evidence`], and records in [`Demands`] what it needs of
//! the set. Every member of the set is later checked against those demands.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;

use crate::error::{Result, ensure};
use crate::format::{Expr, Goal, Interval, Invariant, Item, Purpose};
use crate::semantics::System;
use crate::sets::{SetId, Space};
use crate::syntax::Syntax;

/// What the claims, between them, need of one state set.
#[derive(Default)]
pub(super) struct Demands {
    /// Of an invariant: `invariant-property`.
    pub goals: BTreeSet<Goal>,
    /// Of an invariant: `bound-holds`.
    pub bounds: Vec<Bound>,
    /// Of an invariant: `values-hold`.
    pub values: Vec<Values>,
    /// Of an invariant: `leads-to`.
    pub leads_to: BTreeSet<LeadsTo>,
    /// Of an invariant: `timelock-free`, with each of these ranked sets.
    pub timelock_free: BTreeSet<u32>,
    /// Of a ranked set that aims at a predicate: the aim counts as met only where none of these offsets is
    /// faulty.
    pub offsets: BTreeSet<Expr>,
}

/// Wherever the predicate holds, the item keeps to the limit. With no limit, the predicate never holds.
pub(super) struct Bound {
    pub predicate: Expr,
    pub limit: Option<Limit>,
}

#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub item: Item,
    pub is_upper: bool,
    pub value: i64,
    pub strict: bool,
}

/// Wherever the predicate holds, the item is in one of the intervals.
pub(super) struct Values {
    pub predicate: Expr,
    pub item: Item,
    pub intervals: Vec<Interval>,
}

/// The demand of `trigger --> response`: each state that has the trigger and lacks the response is in the
/// ranked set. If no set is named, there must be no such state.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LeadsTo {
    pub trigger: Expr,
    pub response: Expr,
    pub set: Option<u32>,
}

impl Demands {
    /// The expressions that checking these demands evaluates, except the goals.
    pub fn expressions(&self) -> Vec<Expr> {
        let mut all = Vec::from_iter(self.offsets.iter().copied());
        for Bound { predicate, limit } in &self.bounds {
            all.push(*predicate);
            all.extend(limit.iter().flat_map(|limit| [limit.item.clock, limit.item.offset]));
        }
        all.extend(self.values.iter().flat_map(|it| [it.predicate, it.item.clock, it.item.offset]));
        all.extend(self.leads_to.iter().flat_map(|demand| [demand.trigger, demand.response]));
        all
    }

    pub fn names_ranked_sets(&self) -> bool {
        self.leads_to.iter().any(|demand| demand.set.is_some()) || !self.timelock_free.is_empty()
    }
}

pub(super) struct Evidence<'a> {
    pub syntax: &'a Syntax<'a>,
    /// The network's `system`, and whether it has priorities. Runs are replayed in it.
    pub system: System<'a>,
    pub has_priorities: bool,
    /// Whether the current claim does.
    pub depends_on_stopwatches: bool,
    ranked: &'a [Space<'a>],
    pub demands: BTreeMap<SetId, Demands>,
    /// The state sets that the current claim rests on.
    used: BTreeSet<SetId>,
}

impl<'a> Evidence<'a> {
    pub fn new(syntax: &'a Syntax, ranked: &'a [Space<'a>]) -> Self {
        let mut system = System::exact(syntax, &syntax.network.system);
        system.follows_rates = true;
        Self {
            syntax,
            system,
            depends_on_stopwatches: false,
            has_priorities: syntax.has_priorities(&syntax.network.system),
            ranked,
            demands: SetId::all(syntax.certificate).map(|id| (id, Demands::default())).collect(),
            used: BTreeSet::new(),
        }
    }

    /// Records that the claim rests on a state set, and returns the set's demands, to be added to.
    pub fn rest_on(&mut self, id: SetId) -> &mut Demands {
        self.used.insert(id);
        self.demands.entry(id).or_default()
    }

    /// Like [`Self::rest_on`], for a simulation and those that it is an image of.
    pub fn rest_on_simulation(&mut self, mut index: u32) {
        while self.used.insert(SetId::Simulation(index))
            && let Some((original, _)) = self.syntax.simulation(index).image_of
        {
            index = original;
        }
    }

    /// Ends the current claim. Returns the state sets that it rests on, and the views that these rely on in turn.
    pub fn take_used(&mut self) -> BTreeSet<SetId> {
        let mut used = take(&mut self.used);
        let mut waiting = Vec::from_iter(used.iter().copied());
        while let Some(id) = waiting.pop() {
            if let SetId::Invariant(index) = id
                && let Some(view) = &self.syntax.invariant(index).view
            {
                let joined = view.joins.iter().flat_map(|join| &join.views);
                waiting
                    .extend(joined.map(|(index, _)| SetId::Invariant(*index)).filter(|&id| used.insert(id)));
            }
        }
        used
    }

    pub fn is_of_system(&self, invariant: u32) -> bool {
        self.syntax.invariant(invariant).processes == self.syntax.network.system
    }

    /// Requires that the invariant is of the system, and rests the claim on it.
    pub fn invariant(&mut self, index: u32) -> Result<&mut Demands> {
        ensure!(self.is_of_system(index), "claim-evidence", "invariant {index} is not of the system");
        Ok(self.rest_on(SetId::Invariant(index)))
    }

    /// Like [`Self::invariant`], for one whose members are looked up in a ranked set. A member stands for
    /// every value of what it leaves open, so the set must leave that open too. A view numbers its clocks otherwise.
    pub fn invariant_within(&mut self, index: u32, set: &Space) -> Result<&mut Demands> {
        let Invariant { abstraction, view, .. } = self.syntax.invariant(index);
        let fits =
            view.is_none() && (abstraction.is_none() || abstraction.as_ref() == set.outline.abstraction);
        ensure!(fits, "claim-evidence", "invariant {index} has an abstraction that {} lacks", set.outline.id);
        self.invariant(index)
    }

    /// Requires that the ranked set has this purpose, and rests the claim on it.
    pub fn ranked_set(&mut self, index: u32, purpose: Purpose) -> Result<&'a Space<'a>> {
        let fits = self.syntax.ranked_set(index).purpose == purpose;
        ensure!(fits, "claim-evidence", "ranked set {index} has another purpose than the claim needs");
        self.rest_on(SetId::Ranked(index));
        Ok(&self.ranked[index as usize])
    }
}

//! Watches the search on behalf of one goal.

use std::sync::OnceLock;

use super::coverage::CoverageObserver;
use crate::budget::{Stop, optional};
use crate::certificate::{Evidence, Proof};
use crate::engines::bounds::{BoundObserver, ValuesObserver};
use crate::engines::engine::Results;
use crate::engines::goal::{Goal, Measure, Property, Response};
use crate::engines::liveness::{self, SubsumptionGraph, TriggerObserver, timelock};
use crate::engines::report::{Concluded, PartialValues};
use crate::search::{Finding, NodeId, Observer, Passed, SafetyObserver};
use crate::semantics::exact::{Expander, Request};
use crate::zone::Word;

pub(super) struct GoalObserver<'a, W> {
    pub goal: &'a Goal,
    results: &'a dyn Results,
    kind: Kind<'a, W>,
}

enum Kind<'a, W> {
    Safety(SafetyObserver<'a>),
    Bound(BoundObserver),
    Values(ValuesObserver),
    Response(Response, Option<TriggerObserver<W>>),
    Coverage(CoverageObserver<'a>),
    /// It needs only the complete passed list.
    TimelockFreedom,
}

impl<'a, W: Word> GoalObserver<'a, W> {
    /// `None` if a search of the reachable states does not decide this goal.
    pub fn new(goal: &'a Goal, request: &Request, results: &'a dyn Results) -> Result<Option<Self>, Stop> {
        let kind = match goal.property {
            Property::Safety(ref conjuncts) => Kind::Safety(SafetyObserver::new(conjuncts)),
            Property::Bound(measure) => Kind::Bound(BoundObserver::new(measure)),
            Property::Values(measure) => Kind::Values(ValuesObserver::new(request.analysed, measure)),
            Property::Response(response) => {
                Kind::Response(response, response.trigger.map(|it| TriggerObserver::new(response, it)))
            }
            Property::TimelockFreedom => Kind::TimelockFreedom,
            Property::Coverage(ref taken) => Kind::Coverage(CoverageObserver::new(taken, request)?),
            Property::ErrorFreedom | Property::Simulation { .. } => return Ok(None),
        };
        Ok(Some(Self { goal, results, kind }))
    }

    /// The goal's measure, with what the search has shown of its bound.
    pub fn measure(&self) -> Option<Measure> {
        if let Kind::Bound(observer) = &self.kind { Some(observer.measure()) } else { None }
    }

    /// The nodes whose paths have been tried for a run.
    pub fn candidates(&self) -> Vec<NodeId> {
        match &self.kind {
            Kind::Safety(observer) => observer.failures(),
            Kind::Bound(observer) => observer.candidates(),
            _ => Vec::new(),
        }
    }

    pub fn partial_values(&self, is_complete: bool) -> Option<PartialValues> {
        if let Kind::Values(observer) = &self.kind {
            Some(observer.partial_values(is_complete))
        } else {
            None
        }
    }

    /// A conclusion that the rest of the search cannot change.
    pub fn conclude_early(&self, passed: &Passed<W>) -> Result<Option<Concluded>, Stop> {
        match &self.kind {
            Kind::Safety(observer) => Ok(observer.finding(passed)?.map(|finding| (finding.into(), None))),
            Kind::Bound(observer) => observer.early_conclusion(passed),
            Kind::Values(observer) => observer.early_conclusion(passed),
            Kind::Response(_, Some(observer)) => optional(observer.early_conclusion(passed)),
            Kind::Coverage(observer) => Ok(observer.taken.are_all().then(complete_coverage)),
            Kind::Response(_, None) | Kind::TimelockFreedom => Ok(None),
        }
    }

    /// The conclusion from a complete search. All its goals share the one `graph`.
    pub fn conclude<'p>(
        &self,
        passed: &'p Passed<W>,
        graph: &OnceLock<Result<SubsumptionGraph<'p, W>, Stop>>,
    ) -> Result<Concluded, Stop> {
        let graph = || graph.get_or_init(|| SubsumptionGraph::new(passed)).as_ref().map_err(|&limit| limit);
        match &self.kind {
            Kind::Safety(observer) if !observer.failures().is_empty() => Ok((Finding::Spurious.into(), None)),
            Kind::Safety(_) => {
                let proof = Proof::of_conjuncts([(self.goal.property.conjuncts().to_vec(), 0)]);
                passed.invariant().map(|invariant| (Evidence::exact(proof, invariant).into(), None))
            }
            Kind::Bound(observer) => observer.final_conclusion(passed),
            Kind::Values(observer) => observer.final_conclusion(passed),
            Kind::Response(response, _) => liveness::decide(graph()?, *response),
            Kind::Coverage(_) => Ok(complete_coverage()),
            Kind::TimelockFreedom => timelock::decide(&graph()?.members),
        }
    }
}

fn complete_coverage() -> Concluded {
    (Evidence::new(Proof::Uncertified).into(), None)
}

impl<W: Word> Observer<W> for GoalObserver<'_, W> {
    fn is_open(&self) -> bool {
        !matches!(self.kind, Kind::Response(_, None) | Kind::TimelockFreedom)
            && self.results.is_open(self.goal)
    }

    fn visit(&self, expander: &mut Expander<W>, node: NodeId) -> Result<bool, Stop> {
        match &self.kind {
            Kind::Safety(observer) => observer.visit(expander, node),
            Kind::Bound(observer) => observer.visit(expander, node),
            Kind::Values(observer) => observer.visit(expander, node),
            Kind::Response(_, Some(observer)) => observer.visit(expander, node),
            Kind::Coverage(observer) => Ok(observer.visit(expander)),
            Kind::Response(_, None) | Kind::TimelockFreedom => Ok(false),
        }
    }
}

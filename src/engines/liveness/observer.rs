//! Observes a large search for zones with the trigger of a `-->`, and starts random walks from some of
//! them. So a `-->` with a rare trigger can be refuted long before the search ends.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ttsb_check::format::Expr;

use super::unslice;
use super::walks::{self, LassoSearch};
use crate::budget::{Effort, Stop};
use crate::engines::goal::{Response, holding};
use crate::engines::report::Concluded;
use crate::search::{NodeId, Passed};
use crate::semantics::Condition;
use crate::semantics::exact::Expander;
use crate::threads::lock;
use crate::zone::Word;

/// The first this many zones of a search are ignored.
const LARGE: u64 = 2000;
/// One walk of at most each of these lengths starts from a chosen zone.
const LENGTHS: [usize; 4] = [16, 16, 32, 256];

/// The node to walk from, with its discrete state and its zone.
type Choice<W> = (NodeId, Vec<i32>, Vec<W>);

pub(crate) struct TriggerObserver<W> {
    response: Response,
    trigger: Expr,
    seen: AtomicU64,
    /// How many zones have had the trigger, and the count at which the next one is chosen.
    triggered: AtomicU64,
    next_walk: AtomicU64,
    chosen: Mutex<Option<Choice<W>>>,
}

impl<W: Word> TriggerObserver<W> {
    pub fn new(response: Response, trigger: Expr) -> Self {
        let (seen, triggered, next_walk, chosen) = Default::default();
        Self { response, trigger, seen, triggered, next_walk, chosen }
    }

    /// Says whether this zone is chosen as the start of random walks.
    pub fn visit(&self, expander: &mut Expander<W>, node: NodeId) -> Result<bool, Stop> {
        if self.seen.load(Relaxed) < LARGE {
            self.seen.fetch_add(1, Relaxed);
            return Ok(false);
        }
        let Expander { stepper, source, .. } = expander;
        let Ok(trigger) = Condition::of(stepper, holding(self.trigger))? else { return Ok(false) };
        let is_chosen = !trigger.parts(&source.zone, &source.places, &mut stepper.state.meter)?.is_empty()
            && !matches!(Condition::of(stepper, self.response.goal)?, Ok(Condition::Constant(true)))
            && self.triggered.fetch_add(1, Relaxed) == self.next_walk.load(Relaxed);
        if is_chosen {
            let mut bounds = Vec::new();
            source.zone.store(&mut bounds);
            *lock(&self.chosen) = Some((node, stepper.state.cells.clone(), bounds));
        }
        Ok(is_chosen)
    }

    /// A counterexample from the zone that was chosen last, if a few random walks find one.
    pub fn early_conclusion(&self, passed: &Passed<W>) -> Result<Option<Concluded>, Stop> {
        let (problem, Some((node, cells, bounds))) = (passed.problem, lock(&self.chosen).take()) else {
            return Ok(None);
        };
        let triggered = self.triggered.load(Relaxed);
        self.next_walk.store(triggered + triggered / 2, Relaxed);
        let mut words = vec![0; problem.layout.words];
        problem.layout.pack(&cells, &mut words);
        let mut walker = LassoSearch::new(problem, self.response, triggered);
        let mut lassos =
            LENGTHS.iter().map(|&length| walker.walk_from(&words, &bounds, self.trigger, length));
        let Some(lasso) = lassos.find_map(Result::transpose).transpose()? else { return Ok(None) };
        let conclusion = unslice::refute(problem, self.response, passed.path(node)?, &lasso)?;
        let effort = Some(Effort::of(lasso.nodes.len()));
        Ok(conclusion
            .path()
            .is_some()
            .then(|| (walks::shortened(problem.request, self.response, conclusion), effort)))
    }
}

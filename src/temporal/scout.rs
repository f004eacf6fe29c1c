//! Watches a search that grows large for zones with a response's trigger, and walks on from some of
//! them. So a `-->` with a rare trigger can be refuted long before the search ends.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ttsb_check::format::Expr;

use super::walks::{self, Walker};
use super::{Conclusion, Effort, Response, holding, path};
use crate::explore::{Expander, NodeId, Passed};
use crate::semantics::Condition;
use crate::threads::lock;
use crate::zone::Word;

/// After how many zones it begins to look.
const LARGE: u64 = 2000;
/// The greatest length of each walk from one zone.
const LENGTHS: [usize; 4] = [16, 16, 32, 256];

/// The node to walk from, with its discrete state and its zone.
type Choice<W> = (NodeId, Vec<i32>, Vec<W>);

pub(super) struct Scout<W> {
    pub response: Response,
    trigger: Expr,
    seen: AtomicU64,
    /// How many zones have had the trigger, and at how many to walk again.
    triggered: AtomicU64,
    next_walk: AtomicU64,
    chosen: Mutex<Option<Choice<W>>>,
}

impl<W: Word> Scout<W> {
    pub fn new(response: Response) -> Self {
        let (seen, triggered, next_walk, chosen) = Default::default();
        let trigger = response.trigger.expect("only a response with a trigger needs the reachable states");
        Self { response, trigger, seen, triggered, next_walk, chosen }
    }

    /// Says whether it has chosen this zone.
    pub fn visit(&self, expander: &mut Expander<W>, node: NodeId) -> bool {
        if self.seen.load(Relaxed) < LARGE {
            self.seen.fetch_add(1, Relaxed);
            return false;
        }
        let Expander { stepper, region, .. } = expander;
        let is_chosen =
            Condition::of(stepper, holding(self.trigger)).is_ok_and(|trigger| {
                !trigger.parts(&region.zone, &region.places, &mut stepper.state.meter).is_empty()
            }) && !matches!(Condition::of(stepper, self.response.goal), Ok(Condition::Constant(true)))
                && self.triggered.fetch_add(1, Relaxed) == self.next_walk.load(Relaxed);
        if is_chosen {
            let mut bounds = Vec::new();
            region.zone.store(&mut bounds);
            *lock(&self.chosen) = Some((node, stepper.state.cells.clone(), bounds));
        }
        is_chosen
    }

    /// A path from the zone that was chosen last, if a few walks find one.
    pub fn so_far(&self, passed: &Passed<W>) -> Option<(Conclusion, Option<Effort>)> {
        let (problem, (node, cells, bounds)) = (passed.problem, lock(&self.chosen).take()?);
        let triggered = self.triggered.load(Relaxed);
        self.next_walk.store(triggered + triggered / 2, Relaxed);
        let mut words = vec![0; problem.layout.words];
        problem.layout.pack(&cells, &mut words);
        let mut walker = Walker::new(problem, self.response, triggered);
        let evasion = LENGTHS
            .iter()
            .find_map(|&length| walker.walk_from(&words, &bounds, self.trigger, length).ok()?)?;
        let conclusion = path::refute(problem, self.response, passed.trail(node), &evasion).ok()?;
        let is_path = matches!(conclusion, Conclusion::Evades(..));
        is_path.then(|| {
            (
                walks::shortened(problem.request, self.response, conclusion),
                Some(Effort::of(evasion.nodes.len())),
            )
        })
    }
}

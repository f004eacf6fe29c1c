//! Moves through the zone graph one chosen step at a time, without storing it.

use smallvec::SmallVec;

use crate::budget::{Meter, Stop};
use crate::search::{BestFirstSearch, NodeId};
use crate::semantics::exact::{Expander, Extrapolator, Problem};
use crate::semantics::{Emit, Successor, ZoneGraph};
use crate::zone::Word;

/// The most memory that one walk to a violation, or one small search, may take.
pub(super) const MOST_BYTES: usize = 32 << 20;

/// A packed discrete state with an extrapolated zone, and the edges that led to it.
#[derive(Clone)]
pub(crate) struct State<W> {
    pub edges: SmallVec<[(u32, u32); 2]>,
    pub words: Box<[u64]>,
    pub bounds: Box<[W]>,
}

/// Holds one state and its steps. It computes only the successor that is asked for.
pub(crate) struct Walker<'a, W> {
    pub expander: Expander<'a, W>,
    pub extrapolator: Extrapolator<'a, W>,
}

impl<W: Word> State<W> {
    pub(super) fn new(successor: &Successor<W>, bounds: &[W]) -> Self {
        Self { edges: successor.edges.into(), words: successor.words.into(), bounds: bounds.into() }
    }

    /// The path to a node of a search.
    pub(super) fn path_to(probe: &BestFirstSearch<W>, node: NodeId) -> Result<Vec<Self>, Stop> {
        let mut path = Vec::new();
        probe.passed().retrace(node, |step| {
            path.push(Self::new(&step, step.bounds));
            Ok(())
        })?;
        Ok(path)
    }
}

impl<'a, W: Word> Walker<'a, W> {
    /// The problem must have no symmetry.
    pub fn new(problem: &'a Problem<'a>, meter: Meter<'a>) -> Self {
        Self { expander: Expander::new(problem, meter), extrapolator: Extrapolator::new(problem, meter) }
    }

    pub fn initial(&mut self) -> Result<State<W>, Stop> {
        let mut initial = None;
        self.expander.initial(keeping(&mut self.extrapolator, &mut initial, || true))?;
        Ok(initial.expect("the network has an initial state"))
    }

    pub fn load(&mut self, state: &State<W>) -> Result<(), Stop> {
        self.expander.load(&state.words, &state.bounds)
    }

    /// How many steps the loaded state has. Some may be impossible in its zone.
    pub(super) fn steps(&self) -> usize {
        self.expander.stepper.steps.list.len()
    }

    pub(super) fn edges(&self, step: usize) -> &[(u32, u32)] {
        let steps = &self.expander.stepper.steps;
        steps.edges(&steps.list[step])
    }

    /// How long the step with this index has to wait from the earliest valuation of the loaded zone: 2t
    /// for at least t, and 2t + 1 for more than t.
    pub(super) fn wait(&self, step: usize) -> i64 {
        let Expander { stepper, source, .. } = &self.expander;
        let atoms = stepper.steps.atoms(&stepper.steps.list[step]).iter().map(|&atom| source.placed(atom));
        let lower_bounds = atoms.filter(|atom| atom.left == 0);
        lower_bounds
            .map(|atom| source.zone.get(0, atom.right as usize).widen() - atom.bound)
            .fold(0, i64::max)
    }

    /// The successor by the step with this index; `None` if the step is impossible or faulty.
    /// [`keeping`] describes `prefers_next`.
    pub(super) fn take(
        &mut self,
        step: usize,
        prefers_next: impl FnMut() -> bool,
    ) -> Result<Option<State<W>>, Stop> {
        let mut reached = None;
        self.expander.take(step, &mut keeping(&mut self.extrapolator, &mut reached, prefers_next))?;
        Ok(reached)
    }

    /// Charges work that is done beside the walker's own.
    pub(super) fn charge(&mut self, work: u64) -> Result<(), Stop> {
        self.expander.stepper.state.meter.charge(work)
    }

    /// All the work that it has done.
    pub(super) fn work(&self) -> u64 {
        self.expander.stepper.state.meter.reading() + self.extrapolator.stepper.state.meter.reading()
    }
}

/// Extrapolates a successor, and leaves it in `kept`. If diagonal constraints split the zone, each further
/// piece replaces the one before when `prefers_next` says so.
fn keeping<W: Word>(
    extrapolator: &mut Extrapolator<W>,
    kept: &mut Option<State<W>>,
    mut prefers_next: impl FnMut() -> bool,
) -> impl Emit<W> {
    move |successor: Successor<W>| {
        extrapolator.extrapolate_packed(successor.words, successor.bounds, |bounds| {
            if kept.is_none() || prefers_next() {
                *kept = Some(State::new(&successor, bounds));
            }
            Ok(())
        })
    }
}

//! The zone graph: the transition system that a reachability search explores.
//!
//! A symbolic state is a discrete state, packed into words, and a zone, as a flat matrix of bounds.

use super::clocks::Clocks;
use crate::budget::Stop;
use crate::zone::Word;

/// An initial state, or the target of a step.
#[derive(Clone, Copy)]
pub(crate) struct Successor<'s, W> {
    pub words: &'s [u64],
    /// The zone in which the state is entered, before time passes. Under symmetry, or when a goal
    /// is avoided, time has passed and the zone is extrapolated.
    pub bounds: &'s [W],
    /// The position of each process that moved, with its edge.
    pub edges: &'s [(u32, u32)],
    /// The index of the step among those of the source. An initial state has none.
    pub step: Option<usize>,
    /// The symmetry generators that took the state to its representative.
    pub word: &'s [u32],
}

/// Receives successors. If it fails, the enumeration ends.
pub(crate) trait Emit<W>: FnMut(Successor<W>) -> Result<(), Stop> {}

impl<W, F: FnMut(Successor<W>) -> Result<(), Stop>> Emit<W> for F {}

/// One thread's view of a zone graph. It holds one symbolic state at a time.
pub(crate) trait ZoneGraph {
    type Word: Word;
    type Extrapolator: Extrapolate<Self::Word>;

    fn initial(&mut self, emit: impl Emit<Self::Word>) -> Result<(), Stop>;

    /// Makes a stored state the current one, and lists its steps.
    fn load(&mut self, words: &[u64], bounds: &[Self::Word]) -> Result<(), Stop>;

    /// Gives the successors of the current state, in the same order each time. A step with a run-time
    /// error has none.
    fn successors(&mut self, emit: impl Emit<Self::Word>) -> Result<(), Stop>;

    /// Whether clocks can stop in it.
    fn follows_rates(&self) -> bool {
        false
    }

    /// The numbering of the clocks that [`Self::labels`] uses.
    fn clocks(&self) -> &Clocks;

    /// Writes a state's variables and locations as a certificate lists them, and the clock at each
    /// place of its zones. States with the same cells must differ only in their last words, since the
    /// export needs them next to each other once sorted.
    fn labels(&mut self, words: &[u64], cells: &mut Vec<i32>, clocks: &mut Vec<u32>) -> Result<(), Stop>;
}

/// The second half of a graph's successor function: delay and extrapolation. It is separate because
/// the passed list covers most successors as they are entered, and those then skip it.
pub(crate) trait Extrapolate<W> {
    /// Whether one successor may become several zones, as diagonal constraints require.
    fn splits(&self) -> bool;

    /// Gives the zones to store for a successor. Together they include its own.
    fn extrapolate_successor(
        &mut self,
        words: &[u64],
        bounds: &[W],
        emit: impl FnMut(&[W]) -> Result<(), Stop>,
    ) -> Result<(), Stop>;
}

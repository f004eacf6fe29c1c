//! The zone graph of a network under an abstraction.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::extrapolate::Extrapolator;
use super::quotient::Quotient;
use super::space::StateSpace;
use super::stepper::Stepper;
use crate::budget::Stop;
use crate::semantics::clocks::Clocks;
use crate::semantics::graph::{Emit, Successor, ZoneGraph};
use crate::zone::{Word, Zone};

/// A step that may have a run-time error has no successor, and its processes are recorded in `suspects`.
pub(crate) struct AbstractGraph<'a> {
    pub stepper: Stepper<'a>,
    /// Whether some of the loaded zone satisfies the invariants. If none does, it has no steps.
    pub satisfies_invariants: bool,
    /// The positions of the processes that may have a run-time error in a state expanded so far.
    pub suspects: FixedBitSet,
    /// The loaded discrete state and zone.
    words: Vec<u64>,
    zone: Zone,
    target: Target<'a>,
}

/// The successor that is being built.
struct Target<'a> {
    space: &'a StateSpace,
    words: Vec<u64>,
    bounds: Vec<i64>,
    /// Present under symmetry, where a successor is extrapolated before it is sorted.
    extrapolator: Option<Extrapolator<'a>>,
}

impl<'a> AbstractGraph<'a> {
    pub fn new(quotient: &'a Quotient<'a>, space: &'a StateSpace) -> Self {
        let extrapolator = (!space.sorter.is_trivial()).then(|| Extrapolator::new(quotient, space));
        Self {
            stepper: Stepper::new(quotient, quotient.setting.asks_deadlock),
            satisfies_invariants: false,
            suspects: FixedBitSet::new(),
            words: vec![0; space.width()],
            zone: Zone::origin(1),
            target: Target { space, words: vec![0; space.width()], bounds: Vec::new(), extrapolator },
        }
    }
}

impl<'a> ZoneGraph for AbstractGraph<'a> {
    type Word = i64;
    type Extrapolator = Extrapolator<'a>;

    fn initial(&mut self, mut emit: impl Emit<i64>) -> Result<(), Stop> {
        let (quotient, target) = (self.stepper.quotient, &mut self.target);
        target.words.fill(0);
        target.space.layout.pack(&quotient.listed(&quotient.initial_cells()), &mut target.words);
        target.bounds = vec![i64::ZERO; quotient.clocks.len().pow(2)];
        target.finish(&[], None, &mut emit)
    }

    fn load(&mut self, words: &[u64], bounds: &[i64]) -> Result<(), Stop> {
        self.words.copy_from_slice(words);
        self.target.space.unpack(words, &mut self.stepper.state.cells);
        self.zone.load(bounds, self.target.space.clocks.len());
        self.satisfies_invariants = self.stepper.enter(&self.zone)?;
        Ok(())
    }

    /// A step that leaves kept variables unknown has a successor for each choice of their values.
    fn successors(&mut self, mut emit: impl Emit<i64>) -> Result<(), Stop> {
        let Self { stepper, suspects, words, target, .. } = self;
        let (space, setting) = (target.space, stepper.quotient.setting);
        for (index, step) in stepper.steps.iter().enumerate() {
            let Some(zone) = step.after(&stepper.source.zone) else { continue };
            if step.is_faulty() {
                suspects.extend(step.suspects.iter().map(|&position| position as usize));
                continue;
            }
            let writes = &step.effect.writes;
            let choices = writes.iter().filter(|write| write.1.is_none()).map(|&(cell, _)| {
                let variable = &setting.network.variables[cell as usize];
                (variable.min..=variable.max).map(move |value| (cell, value))
            });
            for chosen in choices.multi_cartesian_product() {
                target.words.copy_from_slice(words);
                for (cell, value) in
                    writes.iter().filter_map(|&(cell, value)| Some((cell, value?))).chain(chosen)
                {
                    space.layout.set(&mut target.words, cell as usize, value);
                }
                space.set_free(&mut target.words, step.free_clocks());
                zone.store(&mut target.bounds);
                setting.allowance.charge(16 + (words.len() + target.bounds.len()) as u64)?;
                target.finish(&step.edges, Some(index), &mut emit)?;
            }
        }
        Ok(())
    }

    fn clocks(&self) -> &Clocks {
        &self.stepper.quotient.setting.machine.clocks
    }

    fn labels(&mut self, words: &[u64], cells: &mut Vec<i32>, clocks: &mut Vec<u32>) -> Result<(), Stop> {
        *cells = self.stepper.quotient.listed(&self.stepper.state.cells);
        self.target.space.layout.unpack(words, cells);
        clocks.clone_from(&self.target.space.clocks);
        Ok(())
    }
}

impl Target<'_> {
    /// Emits the successor, or under symmetry its representative.
    fn finish(
        &mut self,
        edges: &[(u32, u32)],
        step: Option<usize>,
        emit: &mut impl Emit<i64>,
    ) -> Result<(), Stop> {
        let Self { space, words, bounds, extrapolator } = self;
        let Some(extrapolator) = extrapolator else {
            return emit(Successor { words, bounds, edges, step, word: &[] });
        };
        let (mut sorted, mut word) = (words.clone(), Vec::new());
        for zone in extrapolator.extrapolate(words, bounds) {
            let state = &mut extrapolator.stepper.state;
            let mut cells = state.cells.iter().map(|value| value.unwrap_or(0)).collect_vec();
            space.sorter.sort(&mut cells, &zone, &space.places, &mut word);
            state.work +=
                cells.len() as u64 + 8 * (extrapolator.stepper.quotient.classes.len() + word.len()) as u64;
            let sources = space.sorter.permute(&word, &zone, &space.places, &space.clocks, bounds);
            space.layout.pack(&cells, &mut sorted);
            let free = (0..).zip(sources).filter(|&(_, (source, _))| space.is_free(words, source));
            space.set_free(&mut sorted, free.map(|(place, _)| place));
            emit(Successor { words: &sorted, bounds, edges, step, word: &word })?;
        }
        extrapolator.stepper.pay()
    }
}

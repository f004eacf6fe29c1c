//! What invariants, simulations and ranked sets have in common.

use std::fmt;

use super::table::Size;
use crate::error::Result;
use crate::format::{Abstraction, Certificate, Interface, Invariant, StateSet, Symmetry};
use crate::syntax::Syntax;

/// Names a state set of the certificate.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SetId {
    Simulation(u32),
    Invariant(u32),
    Ranked(u32),
}

impl SetId {
    pub fn all(certificate: &Certificate) -> impl Iterator<Item = Self> {
        let simulations = (0..certificate.simulations.len() as u32).map(Self::Simulation);
        let invariants = (0..certificate.invariants.len() as u32).map(Self::Invariant);
        simulations.chain(invariants).chain((0..certificate.ranked_sets.len() as u32).map(Self::Ranked))
    }
}

impl fmt::Display for SetId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Simulation(index) => write!(f, "simulation {index}"),
            Self::Invariant(index) => write!(f, "invariant {index}"),
            Self::Ranked(index) => write!(f, "ranked set {index}"),
        }
    }
}

/// A state set, not yet unpacked.
pub(crate) struct Outline<'a> {
    pub id: SetId,
    /// The lists of processes: a simulation has two, and the others one.
    pub sides: Vec<&'a [u32]>,
    /// Present for a simulation.
    pub interface: Option<&'a Interface>,
    /// Present for an invariant.
    pub invariant: Option<&'a Invariant>,
    pub abstraction: Option<&'a Abstraction>,
    pub symmetry: &'a Symmetry,
    pub(super) set: &'a StateSet,
    pub(super) size: Size,
}

impl<'a> Outline<'a> {
    pub fn new(syntax: &Syntax<'a>, id: SetId) -> Result<Self> {
        let plain = |sides, symmetry, set| Self {
            id,
            sides,
            interface: None,
            invariant: None,
            abstraction: None,
            symmetry,
            set,
            size: Size::default(),
        };
        let mut outline = match id {
            SetId::Simulation(index) => {
                let it = syntax.simulation(index);
                let sides = vec![&it.group[..], &it.abstraction];
                Self { interface: Some(&it.interface), ..plain(sides, &it.symmetry, &it.pairs) }
            }
            SetId::Invariant(index) => {
                let it = syntax.invariant(index);
                let plain = plain(vec![&it.processes], &it.symmetry, &it.states);
                Self { invariant: Some(it), abstraction: it.abstraction.as_ref(), ..plain }
            }
            SetId::Ranked(index) => {
                let it = syntax.ranked_set(index);
                let plain = plain(vec![&syntax.network.system], &it.symmetry, &it.states);
                Self { abstraction: it.abstraction.as_ref(), ..plain }
            }
        };
        let width = outline.sides.iter().map(|side| syntax.network.variables.len() + side.len()).sum();
        outline.size = Size::of(outline.set, width)?;
        Ok(outline)
    }

    pub fn members(&self) -> usize {
        self.size.members
    }

    /// The least and the greatest value of each cell of a discrete state.
    pub(super) fn ranges(&self, syntax: &Syntax) -> Vec<(i32, i32)> {
        let mut ranges = Vec::new();
        for processes in &self.sides {
            ranges.extend(syntax.network.variables.iter().map(|variable| (variable.min, variable.max)));
            ranges.extend(processes.iter().map(|&p| (0, syntax.process(p).locations.len() as i32 - 1)));
        }
        ranges
    }
}

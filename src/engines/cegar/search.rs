//! The model-checking step of CEGAR: searches an abstract zone graph for an invariant, or for an
//! abstract counterexample.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::Invariant;

use super::halt::Halt;
use crate::engines::objective::Objective;
use crate::search::{BestFirst, NodeId, PassedList, Priority, Reachability};
use crate::semantics::Successor;
use crate::semantics::abstracted::evaluate::Value;
use crate::semantics::abstracted::quotient::Quotient;
use crate::semantics::abstracted::step::Edges;
use crate::semantics::abstracted::stepper::Stepper;
use crate::semantics::abstracted::{AbstractGraph, Extrapolator, StateSpace};
use crate::symmetry::orbit;

/// A variable diverges if its type has more values than `WIDE`, and it is further than `FAR` from its
/// initial value.
const WIDE: u32 = 1024;
const FAR: u32 = 64;

/// Each step of a path holds every cell. A path with more cells in all would take too much memory
/// from the other searches.
const MOST_PATH_CELLS: usize = 1 << 25;

/// A step of a path, with the symmetry reduction undone.
#[derive(Clone)]
pub(crate) struct PathStep {
    pub edges: Edges,
    pub target: Vec<Value>,
}

pub(super) enum Searched<'a> {
    Complete(Box<Reachable<'a>>),
    /// At the end of the path this objective may fail: the one asked for, [`Objective::Enumerable`],
    /// or, where a variable diverges, [`Objective::Unreached`].
    Counterexample(Vec<PathStep>, Objective),
    /// A restricted search has more zones than it was allowed.
    TooLarge,
}

/// How far a search goes.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    /// Everywhere, until a variable diverges at the end of a path of at least this length.
    Depth(u32),
    /// Along one path, without symmetry reduction, and with the processes in these positions frozen.
    Path(&'a PathRestriction<'a>, &'a FixedBitSet),
}

/// Restricts a search to the discrete states that a coarser abstraction maps onto one of its paths.
/// What that abstraction forgets may change freely, so forgotten processes can take the steps they need.
pub(super) struct PathRestriction<'a> {
    coarse: &'a Quotient<'a>,
    cells: Vec<usize>,
    /// How many steps before the end of the path each state comes.
    distances: FxHashMap<Vec<Value>, u64>,
    /// The positions of the processes that move on the path.
    pub movers: FixedBitSet,
    most_zones: usize,
}

impl<'a> PathRestriction<'a> {
    pub fn new(coarse: &'a Quotient<'a>, path: &[PathStep], most_zones: usize) -> Self {
        let movers = path.iter().flat_map(|step| &step.edges).map(|edge| edge.0 as usize).collect();
        let mut this = Self {
            coarse,
            cells: coarse.varying_cells(),
            distances: FxHashMap::default(),
            movers,
            most_zones,
        };
        let initial = coarse.initial_cells();
        let states = [&initial].into_iter().chain(path.iter().map(|step| &step.target));
        let keys = states.map(|cells| this.key(|cell| cells[cell]));
        this.distances = keys.zip((0..=path.len() as u64).rev()).collect();
        this
    }

    fn key(&self, value: impl Fn(usize) -> Value) -> Vec<Value> {
        self.cells.iter().map(|&cell| self.coarse.seen(cell, value(cell))).collect()
    }

    /// `None` for a state that is off the path.
    fn distance(&self, space: &StateSpace, words: &[u64]) -> Option<u64> {
        self.distances.get(&self.key(|cell| Some(space.get(words, cell)))).copied()
    }
}

/// The result of a complete search: an inductive invariant of the abstraction.
pub(super) struct Reachable<'a> {
    pub space: StateSpace,
    pub list: PassedList<'a, i64>,
    /// The positions of the processes that may have a run-time error.
    suspects: FixedBitSet,
    /// The greatest degree of a violation that the objective tolerated.
    pub worst: Option<i64>,
}

impl Reachable<'_> {
    /// The processes that are a suspect in no state, nor in any symmetric image of one.
    pub fn faultless(&self, quotient: &Quotient) -> Vec<u32> {
        let (processes, symmetry) = (&quotient.setting.machine.processes, &quotient.setting.symmetry);
        let suspects = orbit(symmetry.generators(), self.suspects.ones().map(|position| processes[position]));
        processes.iter().copied().filter(|process| !suspects.contains(process)).collect()
    }

    pub fn invariant(&self, quotient: &Quotient) -> Result<Invariant, Halt> {
        let (setting, graph) = (quotient.setting, &mut AbstractGraph::new(quotient, &self.space));
        let (symmetry, states) = self.list.export(graph, &setting.symmetry, 1)?;
        Ok(Invariant {
            abstraction: Some(quotient.abstraction.clone()),
            faultless: self.faultless(quotient),
            ..Invariant::exact(setting.machine.processes.clone(), symmetry, states)
        })
    }
}

pub(super) fn search<'a>(
    quotient: &Quotient<'a>,
    objective: &Objective,
    scope: Scope,
) -> Result<Searched<'a>, Halt> {
    let setting = quotient.setting;
    setting.allowance.spend(setting.size)?;
    let ceiling = objective.ceiling(setting.analysed);
    let space =
        StateSpace::new(quotient, &objective.goals(), ceiling.as_slice(), matches!(scope, Scope::Depth(_)));
    let mut list = PassedList::new(setting.allowance.budget, space.width(), 1, true);
    let (mut graph, extrapolator) =
        (AbstractGraph::new(quotient, &space), Extrapolator::new(quotient, &space));
    if let Scope::Path(_, frozen) = scope {
        graph.stepper.frozen.clone_from(frozen);
    }
    let mut search =
        AbstractSearch { search: Reachability::over(graph, extrapolator, list), space: &space, worst: None };
    let outcome = search.run(objective, scope);
    let AbstractSearch { search, worst, .. } = search;
    let suspects = search.expander.suspects;
    list = search.list;
    setting.allowance.add_effort(list.effort());
    Ok(outcome?.unwrap_or_else(|| Searched::Complete(Box::new(Reachable { space, list, suspects, worst }))))
}

struct AbstractSearch<'a, 's> {
    search: Reachability<'a, AbstractGraph<'s>, BestFirst>,
    space: &'s StateSpace,
    worst: Option<i64>,
}

impl<'a> AbstractSearch<'a, '_> {
    /// Expands the nodes nearest to the end of a restricting path first, then those that subsume
    /// expanded ones, then the oldest. Returns `None` if the search is complete.
    fn run(&mut self, objective: &Objective, scope: Scope) -> Result<Option<Searched<'a>>, Halt> {
        let (space, open) = (self.space, &self.search.expander.stepper.quotient.open);
        let definite = Objective::Enumerable(open.clone());
        let (restriction, depth) = match scope {
            Scope::Depth(depth) => (None, depth),
            Scope::Path(restriction, _) => (Some(restriction), u32::MAX),
        };
        let distance = |words: &[u64]| restriction.map_or(Some(0), |path| path.distance(space, words));
        let priority = |successor: Successor<i64>, is_promising| {
            Ok(Priority { rank: distance(successor.words).unwrap_or(0), is_promising })
        };
        self.search.start(priority)?;
        while let Some((steps_left, node)) = self.search.next(false)? {
            if restriction.is_some_and(|path| self.search.list.nodes() > path.most_zones) {
                return Ok(Some(Searched::TooLarge));
            }
            if !self.search.expander.satisfies_invariants {
                continue;
            }
            if self.search.depth(node) >= depth && diverges(&self.search.expander.stepper) {
                return Ok(Some(Searched::Counterexample(self.path(node)?, Objective::Unreached)));
            }
            let applies =
                |objective: &&Objective| steps_left == 0 || !matches!(objective, Objective::Unreached);
            for objective in [objective, &definite].into_iter().filter(applies) {
                match objective.violation(&mut self.search.expander.stepper) {
                    Some(violation) if objective.tolerates(&violation) => {
                        self.worst = self.worst.max(Some(violation.degree))
                    }
                    Some(_) => {
                        return Ok(Some(Searched::Counterexample(self.path(node)?, objective.clone())));
                    }
                    None => {}
                }
            }
            self.search.expand(node, |words| distance(words).is_some(), priority)?;
        }
        Ok(None)
    }

    /// The steps that led to a node, with the symmetry reduction undone.
    fn path(&mut self, last: NodeId) -> Result<Vec<PathStep>, Halt> {
        let (quotient, space) = (self.search.expander.stepper.quotient, self.space);
        let (setting, sorter) = (quotient.setting, &space.sorter);
        let mut cells = quotient.initial_cells();
        let size = (self.search.depth(last) as usize + 1) * cells.len();
        if size > MOST_PATH_CELLS {
            return Err(Halt::Inconclusive);
        }
        setting.allowance.budget.reserve(size * size_of::<Option<i32>>())?;
        let (mut steps, mut sorting) = (Vec::new(), Vec::new());
        self.search.retrace(last, |successor| {
            let mover = |&(position, edge): &(u32, u32)| {
                let process = sorter.original_process(&sorting, setting.machine.processes[position as usize]);
                (setting.position(process).unwrap_or(position), edge)
            };
            let edges = successor.edges.iter().map(mover).collect();
            sorting = sorter.compose(&sorting, successor.word);
            space.unpack(successor.words, &mut cells);
            let original = sorter.original_cells(&sorting, &quotient.listed(&cells)).into_iter().enumerate();
            let target = original.map(|(cell, value)| quotient.seen(cell, Some(value))).collect_vec();
            steps.push(PathStep { edges, target });
            Ok(())
        })?;
        Ok(steps.split_off(1))
    }
}

/// Whether a variable with a wide type is far from its initial value in the stepper's state.
fn diverges(stepper: &Stepper) -> bool {
    let mut variables = stepper.quotient.setting.network.variables.iter().zip(&stepper.state.cells);
    variables.any(|(declared, value)| {
        declared.max.abs_diff(declared.min) > WIDE
            && value.is_some_and(|it| it.abs_diff(declared.initial) > FAR)
    })
}

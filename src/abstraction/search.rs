//! The search of an abstract zone graph, for an invariant or for a path to an offence.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Halt;
use super::evaluate::Value;
use super::objective::Objective;
use super::quotient::Quotient;
use super::settle::Settler;
use super::stepper::Stepper;
use super::steps::{Edges, Step};
use crate::symmetry::{Sorter, Symmetry, Words};
use crate::zone::Zone;

/// A step of a path, in the model's own names.
#[derive(Clone)]
pub(super) struct Hop {
    pub edges: Edges,
    pub target: Vec<Value>,
}

pub(super) enum Searched {
    Closed(Graph),
    /// At the end of the path this objective may fail: the one asked for, [`Objective::Definite`],
    /// or, where a counter runs away, [`Objective::Unreached`].
    Offends(Vec<Hop>, Objective),
    /// The corridor has more zones than were allowed.
    TooLarge,
}

/// How far a search goes.
#[derive(Clone, Copy)]
pub(super) enum Extent<'a> {
    /// Everywhere, until a path of this length has taken a wide variable far from its start.
    Depth(u32),
    /// Not under symmetry.
    Corridor(&'a Corridor<'a>),
}

/// A variable with more values than this is wide, and a sixteenth of that is far.
const WIDE: u32 = 1024;

/// Each hop of a path holds every cell. A path with more in all would crowd out the whole search.
const MOST_PATH_CELLS: usize = 1 << 25;

/// The discrete states along a path of a coarser abstraction, to which a search keeps. What that
/// one does not see may move freely, so forgotten processes can take the steps that they need.
pub(super) struct Corridor<'a> {
    coarse: &'a Quotient<'a>,
    cells: Vec<usize>,
    /// How many steps before the end of the path each state comes.
    distances: FxHashMap<Vec<Value>, usize>,
    most_zones: usize,
}

impl<'a> Corridor<'a> {
    pub fn new(coarse: &'a Quotient<'a>, path: &[Hop], most_zones: usize) -> Self {
        let mut this =
            Self { coarse, cells: coarse.varying_cells(), distances: FxHashMap::default(), most_zones };
        let initial = coarse.initial_cells();
        let states = [&initial].into_iter().chain(path.iter().map(|hop| &hop.target));
        this.distances = states.map(|cells| this.key(cells)).zip((0..=path.len()).rev()).collect();
        this
    }

    fn key(&self, cells: &[Value]) -> Vec<Value> {
        self.cells.iter().map(|&cell| self.coarse.seen(cell, cells[cell])).collect()
    }
}

pub(super) struct Node {
    pub state: u32,
    /// `None` once a larger zone has replaced it.
    pub zone: Option<Zone>,
    /// A clock was set to an unknown value. A checker lets only a zone that does not mention that
    /// clock cover the step, so no larger one may replace this.
    pub is_loose: bool,
    /// The words that sorted its successors.
    pub hints: Vec<u32>,
    is_expanded: bool,
    depth: u32,
    parent: Option<u32>,
    edges: Edges,
    word: Option<u32>,
}

type Nodes = SmallVec<[u32; 2]>;

/// The zones that a search has stored.
#[derive(Default)]
pub(super) struct Graph {
    /// Each discrete state, as the values of the quotient's varying cells, with its nodes.
    pub states: Vec<(Box<[i32]>, Nodes)>,
    pub nodes: Vec<Node>,
    pub words: Words,
    /// The positions of the processes that may have a run-time error.
    pub suspects: FixedBitSet,
    /// The greatest degree of an offence that was tolerated.
    pub worst: Option<i64>,
}

impl Graph {
    pub fn word(&self, word: Option<u32>) -> &[u32] {
        word.map_or(&[], |word| &self.words.list[word as usize])
    }

    pub fn initial_word(&self) -> &[u32] {
        self.word(self.nodes[0].word)
    }

    /// Moves a stepper to a stored state.
    pub fn load(&self, state: u32, varying: &[usize], stepper: &mut Stepper) {
        varying
            .iter()
            .zip(&self.states[state as usize].0)
            .for_each(|(&cell, &value)| stepper.state.cells[cell] = Some(value));
    }
}

struct Search<'a> {
    quotient: &'a Quotient<'a>,
    corridor: Option<&'a Corridor<'a>>,
    sorter: &'a Sorter,
    settler: Settler<'a>,
    stepper: Stepper<'a>,
    varying: Vec<usize>,
    graph: Graph,
    numbers: FxHashMap<Box<[i32]>, u32>,
    /// By the distance from the corridor's end, then those that replace expanded zones, then by age.
    waiting: BinaryHeap<Reverse<(usize, bool, u32)>>,
    key: Vec<i32>,
}

pub(super) fn search(quotient: &Quotient, objective: &Objective, extent: Extent) -> Result<Searched, Halt> {
    let setting = quotient.setting;
    let (corridor, depth) = match extent {
        Extent::Depth(depth) => (None, depth),
        Extent::Corridor(corridor) => (Some(corridor), u32::MAX),
    };
    let mut search = Search {
        quotient,
        corridor,
        sorter: &if corridor.is_none() {
            setting.sorter(&quotient.open)
        } else {
            Sorter::new(&Symmetry::default(), &[])
        },
        settler: Settler::new(quotient, objective),
        stepper: Stepper::new(quotient, setting.asks_deadlock),
        varying: quotient.varying_cells(),
        graph: Graph::default(),
        numbers: FxHashMap::default(),
        waiting: BinaryHeap::new(),
        key: Vec::new(),
    };
    let outcome = search.run(objective, depth);
    let nodes = &search.graph.nodes;
    let count = |holds: fn(&&Node) -> bool| nodes.iter().filter(holds).count() as u64;
    setting.meter.count(count(|node| node.zone.is_some()), count(|node| node.is_expanded));
    Ok(outcome?.unwrap_or(Searched::Closed(search.graph)))
}

impl Search<'_> {
    /// `None` if the graph is complete.
    fn run(&mut self, objective: &Objective, depth: u32) -> Result<Option<Searched>, Halt> {
        let definite = Objective::Definite(self.quotient.open.clone());
        self.quotient.setting.meter.spend(self.quotient.setting.size)?;
        self.arrive(None, &Step::default(), &Zone::origin(self.quotient.clocks.len()));
        while let Some(Reverse((distance, _, index))) = self.waiting.pop() {
            if self.corridor.is_some_and(|corridor| self.graph.nodes.len() > corridor.most_zones) {
                return Ok(Some(Searched::TooLarge));
            }
            let Node { state, zone: Some(zone), .. } = &self.graph.nodes[index as usize] else { continue };
            self.graph.load(*state, &self.varying, &mut self.stepper);
            if !self.stepper.enter(zone)? {
                continue;
            }
            self.graph.nodes[index as usize].is_expanded = true;
            if self.graph.nodes[index as usize].depth >= depth && self.has_runaway() {
                return Ok(Some(Searched::Offends(self.path(index)?, Objective::Unreached)));
            }
            let applies =
                |objective: &&Objective| distance == 0 || !matches!(objective, Objective::Unreached);
            for objective in [objective, &definite].into_iter().filter(applies) {
                match objective.offence(&mut self.stepper) {
                    Some(offence) if objective.tolerates(&offence) => {
                        self.graph.worst = self.graph.worst.max(Some(offence.degree))
                    }
                    Some(_) => return Ok(Some(Searched::Offends(self.path(index)?, objective.clone()))),
                    None => {}
                }
            }
            self.expand(index)?;
        }
        Ok(None)
    }

    /// Whether a wide variable is far from its initial value in the stepper's state.
    fn has_runaway(&self) -> bool {
        let mut variables = self.quotient.setting.network.variables.iter().zip(&self.stepper.state.cells);
        variables.any(|(declared, value)| {
            declared.max.abs_diff(declared.min) > WIDE
                && value.is_some_and(|value| value.abs_diff(declared.initial) > WIDE / 16)
        })
    }

    fn expand(&mut self, index: u32) -> Result<(), Halt> {
        let (steps, variables) =
            (std::mem::take(&mut self.stepper.steps), &self.quotient.setting.network.variables);
        for step in &steps {
            let Some(zone) = step.after(&self.stepper.region.zone) else { continue };
            if step.is_faulty() {
                self.graph.suspects.extend(step.suspects.iter().map(|&position| position as usize));
                continue;
            }
            let unknown = step
                .effect
                .writes
                .iter()
                .filter(|write| write.1.is_none())
                .map(|write| write.0)
                .collect_vec();
            let ranges =
                unknown.iter().map(|&cell| variables[cell as usize].min..=variables[cell as usize].max);
            for choice in ranges.multi_cartesian_product() {
                let chosen = unknown.iter().copied().zip(choice.into_iter().map(Some));
                let writes = step.effect.writes.iter().copied().chain(chosen);
                let former = writes.map(|(cell, value)| {
                    (cell, std::mem::replace(&mut self.stepper.state.cells[cell as usize], value))
                });
                let former = SmallVec::<[_; 4]>::from_iter(former);
                self.arrive(Some(index), step, &zone);
                former
                    .into_iter()
                    .rev()
                    .for_each(|(cell, value)| self.stepper.state.cells[cell as usize] = value);
                self.stepper.pay()?;
            }
        }
        self.stepper.steps = steps;
        let hints = &mut self.graph.nodes[index as usize].hints;
        hints.sort_unstable();
        hints.dedup();
        Ok(())
    }

    /// Stores what comes of entering the stepper's state in this zone.
    fn arrive(&mut self, parent: Option<u32>, step: &Step, entered: &Zone) {
        let cells = &self.stepper.state.cells;
        let distance = match self.corridor.map(|corridor| corridor.distances.get(&corridor.key(cells))) {
            Some(None) => return,
            distance => distance.flatten().copied().unwrap_or(0),
        };
        let free =
            step.effect.resets.iter().filter(|reset| reset.1.is_none()).map(|reset| reset.0).collect_vec();
        self.key.clear();
        self.key.extend(self.varying.iter().filter_map(|&cell| cells[cell]));
        self.stepper.state.work += (self.key.len() / 4 + entered.dimension().pow(2)) as u64 + 16;
        let known = self.numbers.get(self.key.as_slice()).copied();
        if free.is_empty() && known.is_some_and(|state| self.covers(state, entered, false)) {
            return;
        }
        for mut zone in self.settler.settle(&mut self.stepper, entered.clone(), &free) {
            let word = if self.sorter.is_trivial() { None } else { self.sort(&mut zone) };
            if let Some(parent) = parent {
                self.graph.nodes[parent as usize].hints.extend(word);
            }
            let state = self.numbers.get(self.key.as_slice()).copied().unwrap_or_else(|| {
                self.numbers.insert(self.key.as_slice().into(), self.graph.states.len() as u32);
                self.graph.states.push((self.key.as_slice().into(), SmallVec::new()));
                self.graph.states.len() as u32 - 1
            });
            let is_loose = !free.is_empty();
            if !self.covers(state, &zone, is_loose) {
                let supersedes = self.evict(state, &zone);
                let (index, edges) = (self.graph.nodes.len() as u32, step.edges.clone());
                let depth = parent.map_or(0, |parent| self.graph.nodes[parent as usize].depth + 1);
                let (zone, hints) = (Some(zone), Vec::new());
                self.graph.nodes.push(Node {
                    state,
                    zone,
                    is_loose,
                    hints,
                    is_expanded: false,
                    depth,
                    parent,
                    edges,
                    word,
                });
                self.graph.states[state as usize].1.push(index);
                self.waiting.push(Reverse((distance, !supersedes, index)));
            }
        }
    }

    /// Puts the representative of the stepper's state into `key`, and gives the word that leads there.
    fn sort(&mut self, zone: &mut Zone) -> Option<u32> {
        let (mut cells, mut word) =
            (self.stepper.state.cells.iter().map(|value| value.unwrap_or(0)).collect_vec(), Vec::new());
        let places = self.settler.places();
        self.sorter.sort(&mut cells, zone, places, &mut word);
        self.stepper.state.work += cells.len() as u64 + 8 * (self.quotient.classes.len() + word.len()) as u64;
        self.key.clear();
        self.key.extend(self.varying.iter().map(|&cell| cells[cell]));
        let (former, numbers) =
            (self.sorter.sources(&word, places.len()), &self.quotient.setting.machine.clocks.numbers);
        let source = |&clock: &u32| (places[former[numbers[clock as usize] as usize] as usize], 0);
        let mut bounds = Vec::new();
        zone.project(&self.quotient.clocks.iter().map(source).collect_vec(), &mut bounds);
        zone.load(&bounds, self.quotient.clocks.len());
        self.graph.words.number(&word)
    }

    fn covers(&mut self, state: u32, zone: &Zone, is_loose: bool) -> bool {
        let bucket = &self.graph.states[state as usize].1;
        self.stepper.state.work += (bucket.len() * zone.dimension()) as u64;
        bucket.iter().rev().map(|&node| &self.graph.nodes[node as usize]).any(|node| {
            node.zone.as_ref().is_some_and(|known| {
                if is_loose { node.is_loose && known == zone } else { known.includes(zone) }
            })
        })
    }

    /// Drops the zones that this one includes, and says whether one had been expanded.
    fn evict(&mut self, state: u32, zone: &Zone) -> bool {
        let (Graph { states, nodes, .. }, mut supersedes) = (&mut self.graph, false);
        states[state as usize].1.retain(|&mut node| {
            let node = &mut nodes[node as usize];
            let is_dropped = node.zone.take_if(|known| !node.is_loose && zone.includes(known)).is_some();
            supersedes |= is_dropped && node.is_expanded;
            !is_dropped
        });
        supersedes
    }

    /// The steps that led to a node, with the sorting undone.
    fn path(&self, last: u32) -> Result<Vec<Hop>, Halt> {
        let (setting, graph) = (self.quotient.setting, &self.graph);
        let ancestors =
            std::iter::successors(Some(last), |&node| graph.nodes[node as usize].parent).collect_vec();
        let mut cells =
            self.quotient.initial_cells().into_iter().map(|value| value.unwrap_or(0)).collect_vec();
        if ancestors.len() * cells.len() > MOST_PATH_CELLS {
            return Err(Halt::NoUse);
        }
        let (mut hops, mut sorting) = (Vec::new(), Vec::new());
        for node in ancestors.into_iter().rev().map(|node| &graph.nodes[node as usize]) {
            setting.meter.spend(0)?;
            let mover = |&(position, edge): &(u32, u32)| {
                let process =
                    self.sorter.original_process(&sorting, setting.machine.processes[position as usize]);
                (setting.position(process).unwrap_or(position), edge)
            };
            let edges = node.edges.iter().map(mover).collect();
            sorting = self.sorter.compose(&sorting, graph.word(node.word));
            self.varying
                .iter()
                .zip(&graph.states[node.state as usize].0)
                .for_each(|(&cell, &value)| cells[cell] = value);
            let original = self.sorter.original_cells(&sorting, &cells).into_iter().enumerate();
            hops.push(Hop {
                edges,
                target: original.map(|(cell, value)| self.quotient.seen(cell, Some(value))).collect(),
            });
        }
        Ok(hops.split_off(1))
    }
}

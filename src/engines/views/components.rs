//! Divides a network into components. Any division is sound, so this is all heuristics.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use ttsb_check::format::{Abstraction, Generator};

use crate::engines::objective::Objective;
use crate::grouping::grouped;
use crate::network::{CellOrigin, Footprint};
use crate::semantics::abstracted::Setting;

/// With fewer components than this, a view of two is the whole network.
const FEWEST: usize = 3;

/// Whatever belongs to no component is *shared*, and every view keeps it.
pub(super) struct Components {
    /// The positions of each component's processes.
    pub positions: Vec<Vec<u32>>,
    /// The component of each listed process, of each variable and of each clock.
    pub of_position: Vec<Option<u32>>,
    pub of_variable: Vec<Option<u32>>,
    pub of_clock: Vec<Option<u32>>,
    /// The variables outside the cone of influence. No view keeps them, and no component has them.
    pub irrelevant: FixedBitSet,
}

/// For each variable, clock or channel of some sort, the positions of the processes that use it in some way.
type Users = BTreeMap<usize, Vec<u32>>;

/// How the processes are coupled.
struct Usage {
    variables: [Users; 2],
    clocks: [Users; 2],
    channels: Users,
}

impl Components {
    pub fn find(setting: &Setting, relevant: &FixedBitSet) -> Self {
        let (usage, kinds) = (Usage::new(setting), Kinds::new(setting));
        let mut positions = nodes(&usage, &kinds);
        let shared = shared_processes(&usage, &kinds, &positions);
        positions.retain(|node| !shared.contains(node[0] as usize));
        let mut of_position = vec![None; setting.automata.len()];
        for (component, node) in (0..).zip(&positions) {
            node.iter().for_each(|&position| of_position[position as usize] = Some(component));
        }
        let origins = setting.analysed.origins;
        let mut of_variable = owners(&usage.variables, &origins.variables, &kinds, &of_position);
        let is_state = |variable: usize| setting.varying.contains(variable) && relevant.contains(variable);
        (0..of_variable.len()).filter(|&it| !is_state(it)).for_each(|variable| of_variable[variable] = None);
        let of_clock = owners(&usage.clocks, &origins.clocks, &kinds, &of_position);
        Self {
            positions,
            of_position,
            of_variable,
            of_clock,
            irrelevant: setting.varying.difference(relevant).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// The abstraction that keeps these components, and what is shared.
    pub fn abstraction(&self, setting: &Setting, kept: &[u32]) -> Abstraction {
        let is_hidden = |owner: &Option<u32>| owner.is_some_and(|owner| !kept.contains(&owner));
        let hidden = |owners: &[Option<u32>]| owners.iter().positions(is_hidden).collect_vec();
        let ascending = |cells: Vec<usize>| cells.into_iter().map(|cell| cell as u32).sorted().collect();
        let classes = setting.automata.iter().zip(&self.of_position).map(|(process, owner)| {
            (0..process.locations.len() as u32).map(|at| if is_hidden(owner) { 0 } else { at }).collect()
        });
        Abstraction {
            variables: ascending([hidden(&self.of_variable), self.irrelevant.ones().collect()].concat()),
            clocks: ascending(hidden(&self.of_clock)),
            classes: classes.collect(),
            dead: Vec::new(),
        }
    }

    /// The components that an objective reads, ascending.
    pub fn read_by(&self, setting: &Setting, objective: &Objective) -> Vec<u32> {
        let read = Footprint::of(setting.network, objective.expressions());
        let observed = read.observes.ones().filter_map(|process| setting.position(process as u32));
        let owners = itertools::chain!(
            observed.map(|position| self.of_position[position as usize]),
            read.touches.variables.ones().map(|variable| self.of_variable[variable]),
            read.touches.clocks.ones().map(|clock| self.of_clock[clock]),
        );
        owners.flatten().sorted().dedup().collect()
    }

    /// The image of each component, if the generator maps components to components, with all that they own.
    pub fn permutation(&self, setting: &Setting, generator: &Generator) -> Option<Vec<u32>> {
        let owner = |process: u32| self.of_position[setting.position(process)? as usize];
        let pairs = |swaps: &[(u32, u32)], owners: &[Option<u32>]| {
            swaps.iter().map(|&(a, b)| (owners[a as usize], owners[b as usize])).collect_vec()
        };
        let processes = generator.processes.iter().map(|&(a, b)| (owner(a), owner(b))).collect_vec();
        let swapped = [
            processes,
            pairs(&generator.variables, &self.of_variable),
            pairs(&generator.clocks, &self.of_clock),
        ];
        let mut images = Vec::from_iter(0..self.len() as u32);
        for (a, b) in swapped[0].iter().filter_map(|&(a, b)| a.zip(b)) {
            (images[a as usize], images[b as usize]) = (b, a);
        }
        let image = |owner: Option<u32>| owner.map(|owner| images[owner as usize]);
        let moves = |owner: &Option<u32>| image(*owner) != *owner;
        let all = [&self.of_position, &self.of_variable, &self.of_clock];
        let fits = swapped.iter().zip(all).all(|(swapped, owners)| {
            swapped.iter().all(|&(a, b)| image(a) == b && image(b) == a)
                && 2 * swapped.iter().filter(|pair| moves(&pair.0)).count()
                    == owners.iter().filter(|it| moves(it)).count()
        });
        fits.then_some(images)
    }
}

impl Usage {
    /// Each pair has the writers, and then all that touch a cell.
    fn new(setting: &Setting) -> Self {
        let users = |used: &dyn Fn(&Footprint) -> FixedBitSet| {
            let mut users = Users::new();
            for (position, &process) in (0..).zip(&setting.machine.processes) {
                for item in used(&setting.analysed.footprints[process as usize]).ones() {
                    users.entry(item).or_default().push(position);
                }
            }
            users
        };
        Self {
            variables: [
                users(&|it| it.writes.variables.clone()),
                users(&|it| &it.touches.variables & &setting.varying),
            ],
            clocks: [users(&|it| it.writes.clocks.clone()), users(&|it| it.touches.clocks.clone())],
            channels: users(&|it| &it.sends | &it.receives),
        }
    }

    /// Lists of processes that have something in common.
    fn couplings(&self) -> impl Iterator<Item = &Vec<u32>> {
        self.variables.iter().chain(&self.clocks).chain([&self.channels]).flat_map(Users::values)
    }
}

/// Processes are of one *kind* if they are instances of one template, or if each is the only instance of its
/// own, and these have the same locations.
struct Kinds {
    /// The positions of each kind's processes.
    members: Vec<Vec<u32>>,
    /// For each position, its kind and its place among the members.
    places: Vec<(usize, usize)>,
}

impl Kinds {
    fn new(setting: &Setting) -> Self {
        let origins = &setting.analysed.origins.processes;
        let template =
            |position: u32| &origins[setting.machine.processes[position as usize] as usize].template;
        let positions = 0..setting.automata.len() as u32;
        let instances = positions.clone().map(template).counts();
        let members = grouped(positions, |&position| match instances[template(position)] {
            1 => Err(setting.automata[position as usize].locations.iter().map(|it| &it.name).collect_vec()),
            _ => Ok(template(position)),
        });
        let mut places = vec![(0, 0); setting.automata.len()];
        for (kind, positions) in members.iter().enumerate() {
            positions.iter().enumerate().for_each(|(place, &it)| places[it as usize] = (kind, place));
        }
        Self { members, places }
    }

    fn of(&self, position: u32) -> usize {
        self.places[position as usize].0
    }

    fn size(&self, position: u32) -> usize {
        self.members[self.of(position)].len()
    }
}

/// Groups the processes into nodes. Something is *private* if no two of its users are of one kind. Processes
/// of equally large kinds join a node, those with the most private things in common first, as long as the node
/// has at most one of each kind.
fn nodes(usage: &Usage, kinds: &Kinds) -> Vec<Vec<u32>> {
    let private = usage.couplings().filter(|users| users.iter().map(|&user| kinds.of(user)).all_unique());
    let pairs = private.flat_map(|users| {
        let replicated = users.iter().copied().filter(|&user| kinds.size(user) > 1);
        replicated.array_combinations().filter(|&[a, b]| kinds.size(a) == kinds.size(b))
    });
    let place = |position: u32| kinds.places[position as usize].1;
    let ranked =
        pairs.counts().into_iter().sorted_by_key(|&([a, b], n)| (Reverse(n), place(a) != place(b), a, b));
    let mut nodes = Vec::from_iter((0..kinds.places.len() as u32).map(|position| vec![position]));
    let mut node_of = Vec::from_iter(0..nodes.len());
    for ([a, b], _) in ranked {
        let (a, b) = (node_of[a as usize], node_of[b as usize]);
        if nodes[a].iter().chain(&nodes[b]).map(|&position| kinds.of(position)).all_unique() {
            let moved = std::mem::take(&mut nodes[a.max(b)]);
            moved.iter().for_each(|&position| node_of[position as usize] = a.min(b));
            nodes[a.min(b)].extend(moved);
        }
    }
    nodes.into_iter().filter(|node| !node.is_empty()).update(|node| node.sort_unstable()).collect()
}

/// A process that is the only one of its kind is shared if replicated nodes outnumber such processes, or if
/// it is coupled with most of the others, as a bus or a controller is.
fn shared_processes(usage: &Usage, kinds: &Kinds, nodes: &[Vec<u32>]) -> FixedBitSet {
    let singles = nodes.iter().map(|node| node[0]).filter(|&first| kinds.size(first) == 1).collect_vec();
    let is_hub = |&single: &u32| {
        let couplings = usage.couplings().filter(|users| users.binary_search(&single).is_ok());
        let neighbours = couplings.flatten().unique().count().saturating_sub(1);
        neighbours >= FEWEST && 2 * neighbours > kinds.places.len()
    };
    let mut shared = singles.clone();
    if nodes.len() - singles.len() < singles.len().max(FEWEST) {
        shared.retain(is_hub);
    }
    // If all are coupled with all, as through one variable, none of them is a hub.
    if nodes.len() - shared.len() < FEWEST {
        shared.clear();
    }
    shared.into_iter().map(|position| position as usize).collect()
}

/// A cell belongs to the only component that writes it; or else to the only one that touches it; or else, in
/// an array with an element for each process of a kind, to that process's.
fn owners(
    [writers, users]: &[Users; 2],
    origins: &[CellOrigin],
    kinds: &Kinds,
    of_position: &[Option<u32>],
) -> Vec<Option<u32>> {
    let only = |users: Option<&Vec<u32>>| {
        users?.iter().filter_map(|&user| of_position[user as usize]).all_equal_value().ok()
    };
    let mut owners =
        Vec::from_iter((0..origins.len()).map(|cell| only(writers.get(&cell)).or(only(users.get(&cell)))));
    let elements = origins.iter().enumerate().filter(|(_, it)| it.owner.is_none() && !it.indices.is_empty());
    for array in grouped(elements, |(_, origin)| &origin.declared) {
        let rows = grouped(array, |(_, origin)| origin.indices[0]);
        let uses =
            |kind: &[u32], cell| users.get(&cell).is_some_and(|all| kind.iter().any(|it| all.contains(it)));
        let fitting = kinds.members.iter().find(|kind| kind.len() == rows.len() && uses(kind, rows[0][0].0));
        for (row, &position) in rows.iter().zip(fitting.filter(|kind| kind.len() > 1).into_iter().flatten()) {
            row.iter().for_each(|&(cell, _)| owners[cell] = owners[cell].or(of_position[position as usize]));
        }
    }
    owners
}

//! How the views of a certificate divide a network. A certificate names no components, so they are read off
//! its joins and abstractions. All of this must hold of any valid certificate, whoever made it.

use std::collections::{BTreeMap, BTreeSet};

use itertools::{Itertools, chain};
use rustc_hash::FxHashMap;
use ttsb_check::format::{Certificate, Generator, Invariant, Join, Network, View};

use crate::closure::closure;
use crate::grouping::grouped;
use crate::network::Footprint;

/// A piece of the state, which a view keeps or forgets.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Piece {
    /// The location of a process.
    Location(u32),
    Variable(u32),
    Clock(u32),
}

pub(super) type Pieces = BTreeSet<Piece>;

/// The processes that a join names, with what all its views keep and the joining view does not.
pub(super) struct Component {
    /// Ascending.
    pub processes: Vec<u32>,
    pub pieces: Pieces,
}

/// Views that are linked by joins; or else the views of one list of processes that have no such link.
pub(super) struct Family<'a> {
    pub processes: &'a [u32],
    /// By their indices among the invariants.
    pub views: BTreeMap<u32, Keeper<'a>>,
    /// What every view keeps, and every image that a join names. Empty if there is no second one of these.
    pub shared: Pieces,
    /// In the order of their processes.
    pub components: Vec<Component>,
}

/// A view, with what it keeps.
pub(super) struct Keeper<'a> {
    pub view: &'a View,
    pub kept: Pieces,
    /// One for each automorphism.
    renamings: Vec<Renaming>,
}

/// The partner of each piece that an automorphism moves.
struct Renaming(FxHashMap<Piece, Piece>);

impl Renaming {
    fn new(Generator { processes, variables, clocks, .. }: &Generator) -> Self {
        let pairs = chain!(
            processes.iter().map(|&(a, b)| (Piece::Location(a), Piece::Location(b))),
            variables.iter().map(|&(a, b)| (Piece::Variable(a), Piece::Variable(b))),
            clocks.iter().map(|&(a, b)| (Piece::Clock(a), Piece::Clock(b))),
        );
        Self(pairs.flat_map(|(a, b)| [(a, b), (b, a)]).collect())
    }

    fn partner(&self, piece: Piece) -> Piece {
        self.0.get(&piece).copied().unwrap_or(piece)
    }

    fn component(&self, Component { processes, pieces }: &Component) -> Component {
        let processes = processes.iter().filter_map(|&it| self.partner(Piece::Location(it)).process());
        let pieces = pieces.iter().map(|&piece| self.partner(piece));
        Component { processes: processes.sorted().collect(), pieces: pieces.collect() }
    }
}

impl Piece {
    pub fn process(self) -> Option<u32> {
        if let Self::Location(process) = self { Some(process) } else { None }
    }
}

/// In the order of their first views.
pub(super) fn families(certificate: &Certificate) -> Vec<Family<'_>> {
    let views = (0..).zip(&certificate.invariants).filter(|(_, it)| it.view.is_some()).collect_vec();
    let links =
        views.iter().flat_map(|&(index, it)| joined(it).flat_map(move |to| [(index, to), (to, index)]));
    let neighbours = links.into_group_map();
    let mut first_of_family = FxHashMap::default();
    for &(index, _) in &views {
        if neighbours.contains_key(&index) && !first_of_family.contains_key(&index) {
            let family = closure([index], |view| neighbours[&view].iter().copied());
            first_of_family.extend(family.into_iter().map(|view| (view, index)));
        }
    }
    let families = grouped(views, |&(index, it)| (first_of_family.get(&index), &it.processes));
    families.iter().map(|views| Family::new(&certificate.network, views)).collect()
}

/// The views among these invariants, and all that they rely on, directly or not.
pub(super) fn views_behind(certificate: &Certificate, invariants: Vec<u32>) -> BTreeSet<u32> {
    let invariant = |index: u32| &certificate.invariants[index as usize];
    let views = invariants.into_iter().filter(|&index| invariant(index).view.is_some());
    closure(views, |view| joined(invariant(view)))
}

/// The views that the joins name, as they are or by an image.
fn joined(invariant: &Invariant) -> impl Iterator<Item = u32> {
    let joins = invariant.view.iter().flat_map(|view| &view.joins);
    joins.flat_map(|join| &join.views).map(|&(index, _)| index)
}

impl<'a> Family<'a> {
    fn new(network: &Network, views: &[(u32, &'a Invariant)]) -> Self {
        let processes = &views[0].1.processes;
        let cells = changing_cells(network, processes);
        let keeper = |invariant: &'a Invariant| {
            let (view, abstraction) = invariant.view.as_ref().zip(invariant.abstraction.as_ref())?;
            let is_kept = |cell: &Piece| match cell {
                Piece::Variable(variable) => abstraction.variables.binary_search(variable).is_err(),
                Piece::Clock(clock) => abstraction.clocks.binary_search(clock).is_err(),
                Piece::Location(_) => false,
            };
            let classes = processes.iter().zip(&abstraction.classes);
            let located = classes.filter(|(_, first)| first.iter().any(|&class| class != 0));
            let locations = located.map(|(&process, _)| Piece::Location(process));
            let kept = locations.chain(cells.iter().copied().filter(is_kept)).collect();
            Some(Keeper { view, kept, renamings: view.automorphisms.iter().map(Renaming::new).collect() })
        };
        let views = views.iter().filter_map(|&(index, it)| Some((index, keeper(it)?))).collect();
        let mut family = Self { processes, views, shared: Pieces::new(), components: Vec::new() };
        (family.shared, family.components) = (family.find_shared(), family.find_components());
        family
    }

    /// What a view or an image keeps, as one of the keeper's joins names it.
    pub fn kept_by_image(&self, keeper: &Keeper, (index, word): &(u32, Vec<u32>)) -> Pieces {
        let renamings = word.iter().map(|&letter| &keeper.renamings[letter as usize]);
        let image = |&piece: &Piece| renamings.clone().fold(piece, |piece, renaming| renaming.partner(piece));
        self.views[index].kept.iter().map(image).collect()
    }

    /// The components that are kept whole, and whatever else is kept and not shared.
    pub fn divide(&self, kept: &Pieces) -> (Vec<&Component>, Pieces) {
        let is_kept = |it: &&Component| !it.pieces.is_empty() && it.pieces.is_subset(kept);
        let whole = self.components.iter().filter(is_kept).collect_vec();
        let mut rest = kept - &self.shared;
        for piece in whole.iter().flat_map(|component| &component.pieces) {
            rest.remove(piece);
        }
        (whole, rest)
    }

    fn joins(&self) -> impl Iterator<Item = (&Keeper<'a>, &'a Join)> {
        self.views.values().flat_map(|keeper| keeper.view.joins.iter().map(move |join| (keeper, join)))
    }

    fn find_shared(&self) -> Pieces {
        let named =
            self.joins().flat_map(|(keeper, join)| join.views.iter().map(move |named| (keeper, named)));
        let renamed = named.filter(|(_, (_, word))| !word.is_empty());
        let mut images = renamed.map(|(keeper, named)| self.kept_by_image(keeper, named)).peekable();
        if self.views.len() == 1 && images.peek().is_none() {
            return Pieces::new();
        }
        common(self.views.values().map(|keeper| keeper.kept.clone()).chain(images))
    }

    fn find_components(&self) -> Vec<Component> {
        let joins = self
            .joins()
            .map(|(keeper, join)| (keeper, join, join.processes.iter().copied().sorted().collect_vec()));
        let joins = joins
            .filter(|(.., processes)| !processes.is_empty())
            .unique_by(|(.., processes)| processes.clone());
        let mut components = Vec::from_iter(joins.map(|(keeper, join, processes)| {
            let kept = common(join.views.iter().map(|named| self.kept_by_image(keeper, named)));
            Component { processes, pieces: &kept - &keeper.kept }
        }));

        // Under symmetry no join need name a view's own components, but they are images of those that are
        // named. Taking only disjoint images bounds their number by that of the processes.
        let mut taken = BTreeSet::from_iter(components.iter().flat_map(|it| it.processes.iter().copied()));
        let renamings = self.automorphisms().map(Renaming::new).collect_vec();
        let mut next = 0;
        while next < components.len() {
            for renaming in &renamings {
                let image = renaming.component(&components[next]);
                if image.processes.iter().all(|process| !taken.contains(process)) {
                    taken.extend(&image.processes);
                    components.push(image);
                }
            }
            next += 1;
        }
        components.sort_by(|a, b| a.processes.cmp(&b.processes));
        components
    }

    /// Those of all its views, each once.
    pub fn automorphisms(&self) -> impl Iterator<Item = &'a Generator> {
        self.views.values().flat_map(|keeper| &keeper.view.automorphisms).unique()
    }
}

/// The variables that these processes may write, and the clocks that they use.
fn changing_cells(network: &Network, processes: &[u32]) -> Vec<Piece> {
    let automata = processes.iter().map(|&process| &network.processes[process as usize]);
    let used = Footprint::of(network, automata.flat_map(Footprint::expressions));
    chain(
        used.writes.variables.ones().map(|variable| Piece::Variable(variable as u32)),
        used.touches.clocks.ones().map(|clock| Piece::Clock(clock as u32)),
    )
    .collect()
}

fn common(sets: impl Iterator<Item = Pieces>) -> Pieces {
    sets.reduce(|a, b| &a & &b).unwrap_or_default()
}

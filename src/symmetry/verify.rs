//! Decides whether a guessed generator preserves the network, the goals and the interface.

use std::collections::BTreeSet;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;
use ttsb_check::format::{Direction, Edge, Expr, Generator, Goal, Node};

use super::forms::{Forms, Renaming, Use};
use super::group::{Subject, Symmetry};
use crate::budget::{Budget, Stop};
use crate::network::{Analysed, Footprint, statements};

/// How many edges are compared between two polls of the budget.
const BATCH: u32 = 64;

/// Why a generator is not a symmetry.
#[derive(Debug, thiserror::Error)]
pub(super) enum Obstacle {
    #[error("they do not use their variables, clocks and channels alike")]
    Tangled,
    #[error("`{0}` and `{1}` are declared or initialised differently")]
    Unlike(String, String),
    #[error("`{0}` cannot hold both identities")]
    Range(String),
    #[error("the property tells them apart")]
    Property,
    #[error("the interface tells them apart")]
    Interface,
    #[error("{0} computes with an identity, or orders two")]
    Computes(String),
    #[error("{0} has no counterpart once they are exchanged")]
    Unmatched(String),
    #[error("the updates of {0} and {1} run in one broadcast and do not commute")]
    Order(String, String),
    #[error(transparent)]
    Stopped(#[from] Stop),
}

pub(super) struct Verifier<'a> {
    subject: &'a Subject<'a>,
    /// Expressions that must each be their own image.
    fixed: &'a [Expr],
    forms: Forms<'a>,
    unchanged: Renaming,
}

impl<'a> Verifier<'a> {
    pub fn new(subject: &'a Subject<'a>, fixed: &'a [Expr]) -> Self {
        Self {
            subject,
            fixed,
            forms: Forms::new(subject.analysed),
            unchanged: Renaming::new(&Generator::default()),
        }
    }

    pub fn verify(&mut self, generator: &Generator) -> Result<(), Obstacle> {
        let renaming = &mut Renaming::new(generator);
        self.declarations(generator, renaming)?;
        self.interface(renaming)?;
        let moved = generator.processes.iter().map(|pair| pair.0);
        for process in moved.chain(self.subject.lists.concat()) {
            self.process(process, renaming)?;
        }
        self.subject.lists.iter().try_for_each(|list| self.order(list, renaming))?;
        let keeps_goals = keeps_goals([renaming, &mut self.unchanged], &mut self.forms, self.subject.goals);
        let is_fixed = |&expr: &Expr| {
            let image = renaming.image(&mut self.forms, expr, Use::Plain);
            image.is_some() && image == self.unchanged.image(&mut self.forms, expr, Use::Plain)
        };
        if keeps_goals && self.fixed.iter().all(is_fixed) { Ok(()) } else { Err(Obstacle::Property) }
    }

    /// Whether the generator maps each of these processes to its partner. Other processes are not checked.
    pub fn maps(&mut self, generator: &Generator, processes: &[u32]) -> Result<(), Obstacle> {
        let renaming = &mut Renaming::new(generator);
        self.declarations(generator, renaming)?;
        processes.iter().try_for_each(|&process| {
            self.process(process, renaming)?;
            self.process(renaming.process(process), renaming)
        })
    }

    fn declarations(&self, generator: &Generator, renaming: &Renaming) -> Result<(), Obstacle> {
        let network = self.subject.analysed.network;
        let Generator { processes, variables, temporaries, clocks, channels, identities, .. } = generator;
        if ![processes, variables, temporaries, clocks, channels]
            .iter()
            .all(|pairs| pairs.iter().flat_map(|&(a, b)| [a, b]).all_unique())
        {
            return Err(Obstacle::Tangled);
        }
        let alike = |same: bool, a: &String, b: &String| {
            if same { Ok(()) } else { Err(Obstacle::Unlike(a.clone(), b.clone())) }
        };
        let kinds = [
            (variables, &generator.holding_variables, &network.variables, Node::Variable as fn(u32) -> Node),
            (temporaries, &generator.holding_temporaries, &network.temporaries, Node::Temporary),
        ];
        for (pairs, holders, cells, leaf) in kinds {
            for &(a, b) in pairs {
                let (x, y, holds) = (&cells[a as usize], &cells[b as usize], renaming.holds(&leaf(a)));
                // The intervals of clock bounds assume that a cell has no initial value but its own.
                let same = (x.min, x.max, holds) == (y.min, y.max, renaming.holds(&leaf(b)))
                    && (holds || x.initial == y.initial);
                alike(same, &x.name, &y.name)?;
            }
            let mut holders = holders.iter().map(|&holder| &cells[holder as usize]);
            if let Some(cell) = holders.find(|cell| identities.0 < cell.min || cell.max < identities.1) {
                return Err(Obstacle::Range(cell.name.clone()));
            }
        }
        for (x, y) in
            channels.iter().map(|&(a, b)| (&network.channels[a as usize], &network.channels[b as usize]))
        {
            alike(
                (x.broadcast, x.urgent, x.priority) == (y.broadcast, y.urgent, y.priority),
                &x.name,
                &y.name,
            )?;
        }
        for (x, y) in
            processes.iter().map(|&(a, b)| (&network.processes[a as usize], &network.processes[b as usize]))
        {
            alike((x.priority, x.locations.len()) == (y.priority, y.locations.len()), &x.name, &y.name)?;
        }
        Ok(())
    }

    fn interface(&self, renaming: &Renaming) -> Result<(), Obstacle> {
        let interface = self.subject.interface;
        let mut leaves = itertools::chain!(
            interface.inputs.iter().chain(&interface.outputs).map(|&channel| Node::Channel(channel)),
            interface.variables.iter().map(|shared| Node::Variable(shared.0)),
            interface.clocks.iter().map(|shared| Node::Clock(shared.0))
        );
        if leaves.any(|leaf| renaming.holds(&leaf) || renaming.leaf(leaf.clone()) != leaf) {
            Err(Obstacle::Interface)
        } else {
            Ok(())
        }
    }

    fn process(&mut self, process: u32, renaming: &mut Renaming) -> Result<(), Obstacle> {
        let (analysed, forms) = (self.subject.analysed, &mut self.forms);
        let [own, partner] =
            [process, renaming.process(process)].map(|p| &analysed.network.processes[p as usize]);
        for (index, (location, other)) in (0..).zip(own.locations.iter().zip(&partner.locations)) {
            let describe = || analysed.describe_location(process, index);
            let image = renaming
                .image(forms, location.invariant, Use::Plain)
                .ok_or_else(|| Obstacle::Computes(describe()))?;
            if location.kind != other.kind
                || Some(image) != self.unchanged.image(forms, other.invariant, Use::Plain)
            {
                return Err(Obstacle::Unmatched(describe()));
            }
        }
        let counterparts: BTreeSet<Edge> =
            partner.edges.iter().filter_map(|edge| edge_image(&mut self.unchanged, forms, edge)).collect();
        for (index, edge) in (0..).zip(&own.edges) {
            if index % BATCH == 0 {
                self.subject.budget.spend(0)?;
            }
            let describe = || analysed.describe_edge(process, index);
            let image = edge_image(renaming, forms, edge).ok_or_else(|| Obstacle::Computes(describe()))?;
            if !counterparts.contains(&image) {
                return Err(Obstacle::Unmatched(describe()));
            }
        }
        Ok(())
    }

    /// Receivers update in the order of the list, which the renaming may change.
    fn order(&self, list: &[u32], renaming: &Renaming) -> Result<(), Obstacle> {
        let analysed = self.subject.analysed;
        let network = analysed.network;
        let positions: FxHashMap<u32, usize> = list.iter().copied().zip(0..).collect();
        let moved_to = list.iter().map(|&p| positions.get(&renaming.process(p)).copied()).collect_vec();
        let moved = (0..list.len()).filter(|&i| moved_to[i] != Some(i));
        let reversed = iproduct!(moved, 0..list.len())
            .map(|(i, j)| [i.min(j), i.max(j)])
            .filter(|&[i, j]| moved_to[i] > moved_to[j]);
        let receiving = |process: u32| {
            let edges = (0..).zip(&network.processes[process as usize].edges);
            let listens = edges.filter_map(|(index, edge)| {
                let (_, channel) = edge.sync.filter(|sync| sync.0 == Direction::Receive)?;
                Some((
                    index,
                    edge,
                    Footprint::channels(network, channel)
                        .filter(|&c| network.channels[c as usize].broadcast)
                        .collect_vec(),
                ))
            });
            listens.filter(|(_, _, channels)| !channels.is_empty()).collect_vec()
        };
        for (p, q) in reversed.map(|[i, j]| (list[i], list[j])) {
            if !analysed.footprints[p as usize].conflicts_with(&analysed.footprints[q as usize]) {
                continue;
            }
            for ((i, first, heard), (j, second, also_heard)) in iproduct!(&receiving(p), &receiving(q)) {
                self.subject.budget.spend(0)?;
                let clash = |(&a, &b)| {
                    let [x, y] = [a, b].map(|item| Footprint::of(network, [item]));
                    if a == b { !x.touches.temporaries.is_clear() } else { x.conflicts_with(&y) }
                };
                if first.update != second.update
                    && heard.iter().any(|channel| also_heard.contains(channel))
                    && iproduct!(statements(network, &first.update), statements(network, &second.update))
                        .any(clash)
                {
                    return Err(Obstacle::Order(
                        analysed.describe_edge(p, *i),
                        analysed.describe_edge(q, *j),
                    ));
                }
            }
        }
        Ok(())
    }
}

/// Whether the goals have the same images under a renaming and under the one that changes nothing.
fn keeps_goals(renamings: [&mut Renaming; 2], forms: &mut Forms, goals: &[Goal]) -> bool {
    let [images, unchanged] = renamings
        .map(|renaming| goals.iter().map(|goal| renaming.goal(forms, goal)).collect::<Option<BTreeSet<_>>>());
    images.is_some() && images == unchanged
}

impl Symmetry {
    /// Whether each generator maps these goals onto themselves.
    pub fn keeps(&self, analysed: &Analysed, goals: &[Goal]) -> bool {
        let (mut forms, mut unchanged) = (None, Renaming::new(&Generator::default()));
        self.generators().all(|generator| {
            let forms = forms.get_or_insert_with(|| Forms::new(analysed));
            keeps_goals([&mut Renaming::new(generator), &mut unchanged], forms, goals)
        })
    }
}

/// For each edge of the system, as process and index, the other edges that the generators map it to.
pub(crate) type EdgeImages = FxHashMap<(u32, u32), Vec<(u32, u32)>>;

pub(crate) fn edge_images(
    analysed: &Analysed,
    symmetry: &Symmetry,
    budget: &Budget,
) -> Result<EdgeImages, Stop> {
    let (network, mut images) = (analysed.network, FxHashMap::<_, Vec<_>>::default());
    if symmetry.families.is_empty() {
        return Ok(images);
    }
    let forms = &mut Forms::new(analysed);
    let mut images_under = |generator: &Generator| {
        let mut renaming = Renaming::new(generator);
        let edges = network.system.iter().flat_map(|&process| {
            (0..)
                .zip(&network.processes[process as usize].edges)
                .map(move |(index, edge)| ((process, index), edge))
        });
        let image = |(key, edge): ((u32, u32), _)| {
            Some(((renaming.process(key.0), edge_image(&mut renaming, forms, edge)?), key))
        };
        budget.spend(0).map(|()| edges.filter_map(image).collect_vec())
    };
    let by_form = images_under(&Generator::default())?.into_iter().into_group_map();
    for generator in symmetry.generators() {
        for (form, edge) in images_under(generator)? {
            let others = by_form.get(&form).filter(|alike| !alike.contains(&edge));
            others.inspect(|others| images.entry(edge).or_default().extend(*others));
        }
    }
    Ok(images)
}

fn edge_image(renaming: &mut Renaming, forms: &mut Forms, edge: &Edge) -> Option<Edge> {
    let sync = match edge.sync {
        Some((direction, channel)) => Some((direction, renaming.image(forms, channel, Use::Plain)?)),
        None => None,
    };
    let (guard, update) =
        (renaming.image(forms, edge.guard, Use::Plain)?, renaming.image(forms, edge.update, Use::Unused)?);
    Some(Edge { guard, sync, update, ..*edge })
}

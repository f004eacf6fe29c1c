//! Which processes, variables and clocks play the same role, as seen from an objective. If one of
//! them causes a spurious counterexample then so can the others, so a refinement restores them together.

use std::hash::{BuildHasher, Hash};

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::detail::Detail;
use crate::network::Footprint;
use crate::semantics::abstracted::Setting;

/// The most rounds of colour refinement. Items that differ only further away get the same role.
const MOST_ROUNDS: usize = 16;

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value).rotate_left(29).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// A colour for each listed process, variable, clock and channel, in this order. Instances need not
/// be of one template: generated models write each out.
pub(crate) struct Roles {
    colours: Vec<u64>,
    first_variable: usize,
    first_clock: usize,
}

impl Roles {
    /// Colour refinement: colours items by their shape and by what the objective reads of them, and then,
    /// round after round, by the colours of what they are linked to (Weisfeiler and Leman).
    pub fn new(setting: &Setting, named: &[Detail]) -> Self {
        let network = setting.network;
        let shapes = setting.automata.iter().map(|process| {
            let edges =
                process.edges.iter().map(|edge| (edge.source, edge.target, edge.sync.map(|sync| sync.0)));
            hash((process.locations.iter().map(|location| location.kind).collect_vec(), edges.collect_vec()))
        });
        let ranges = network.variables.iter().map(|variable| hash((variable.min, variable.max)));
        let clocks = network.clocks.iter().map(|_| 1);
        let channels = network.channels.iter().map(|channel| hash((channel.broadcast, channel.urgent)));
        let first_variable = setting.automata.len();
        let mut roles = Self {
            colours: itertools::chain!(shapes, ranges, clocks, channels).collect(),
            first_variable,
            first_clock: first_variable + network.variables.len(),
        };
        for &detail in named {
            let (item, aspect) = roles.locate(detail);
            roles.colours[item] = roles.colours[item].wrapping_add(hash((aspect, 1)));
        }
        roles.refine(&roles.links(setting));
        roles.respect_symmetry(setting);
        roles
    }

    /// Details with the same role are restored together.
    pub fn of(&self, detail: Detail) -> (u64, u32) {
        let (item, aspect) = self.locate(detail);
        (self.colours[item], aspect)
    }

    fn locate(&self, detail: Detail) -> (usize, u32) {
        match detail {
            Detail::Location(position, location) => (position as usize, location),
            Detail::Variable(variable) => (self.first_variable + variable as usize, u32::MAX),
            Detail::Clock(clock) => (self.first_clock + clock as usize, u32::MAX - 1),
        }
    }

    /// Each process with each item that it uses, and a label for how.
    fn links(&self, setting: &Setting) -> Vec<(usize, usize, u64)> {
        let (network, origins) = (setting.network, setting.analysed.origins);
        let (first_channel, mut links) = (self.first_clock + network.clocks.len(), Vec::new());
        for (position, &process) in setting.machine.processes.iter().enumerate() {
            let Footprint { touches, writes, .. } = &setting.analysed.footprints[process as usize];
            let kinds = [
                (self.first_variable, &touches.variables, &writes.variables, &origins.variables),
                (self.first_clock, &touches.clocks, &writes.clocks, &origins.clocks),
            ];
            for (first, touched, written, origins) in kinds {
                // A process's declarations are told apart by their order, and an array's cells are not.
                let declarations = touched.ones().chunk_by(|&cell| &origins[cell].declared);
                for (order, (_, cells)) in declarations.into_iter().enumerate() {
                    links.extend(
                        cells.map(|cell| (position, first + cell, hash((order, written.contains(cell))))),
                    );
                }
            }
            for edge in &setting.automata[position].edges {
                let Some((direction, channel)) = edge.sync else { continue };
                let label = hash((edge.source, edge.target, direction));
                links.extend(
                    Footprint::channels(network, channel)
                        .map(|c| (position, first_channel + c as usize, label)),
                );
            }
        }
        links.into_iter().unique().collect()
    }

    fn refine(&mut self, links: &[(usize, usize, u64)]) {
        let mut count = 0;
        for _ in 0..MOST_ROUNDS {
            let mut next = self.colours.iter().map(hash).collect_vec();
            for &(a, b, label) in links {
                next[a] = next[a].wrapping_add(hash((self.colours[b], label)));
                next[b] = next[b].wrapping_add(hash((self.colours[a], label)));
            }
            self.colours = next;
            let finer = self.colours.iter().unique().count();
            if std::mem::replace(&mut count, finer) == finer {
                break;
            }
        }
    }

    /// Gives the items that a generator exchanges one colour, since it must preserve every abstraction.
    fn respect_symmetry(&mut self, setting: &Setting) {
        for generator in setting.symmetry.generators() {
            let position = |process| setting.position(process).map(|position| position as usize);
            let processes = generator.processes.iter().filter_map(|&(a, b)| position(a).zip(position(b)));
            let cells = [(self.first_variable, &generator.variables), (self.first_clock, &generator.clocks)];
            let cells = cells.into_iter().flat_map(|(first, pairs)| {
                pairs.iter().map(move |&(a, b)| (first + a as usize, first + b as usize))
            });
            for (a, b) in processes.chain(cells) {
                let (kept, dropped) = (self.colours[a], self.colours[b]);
                if kept != dropped {
                    self.colours
                        .iter_mut()
                        .filter(|colour| **colour == dropped)
                        .for_each(|colour| *colour = kept);
                }
            }
        }
    }
}

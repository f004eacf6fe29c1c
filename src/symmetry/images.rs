//! Finds a renaming that maps one simulation problem onto another, so that one proof serves both.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Expr, Generator, Interface, Node};

use super::automorphisms::initial_image;
use super::cells::{CellId, Cells, Kind, exchange};
use super::forms::Renaming;
use super::group::{Subject, keeps_fresh_temporaries};
use super::guess::Guesser;
use super::verify::Verifier;
use crate::budget::Budget;
use crate::network::{Analysed, Footprint, operands};

/// The processes of a group and then those of its abstraction, and their interface.
pub(crate) type Sides<'a> = (&'a [u32], &'a Interface);

/// A generator that maps the processes of `from` to those of `to`, position by position.
pub(crate) fn renaming(analysed: &Analysed, from: Sides, to: Sides, budget: &Budget) -> Option<Generator> {
    let network = analysed.network;
    let pairs = from.0.iter().copied().zip(to.0.iter().copied()).collect_vec();
    let processes = disjoint_swaps(pairs.iter().copied())?;
    let both = [from.0, to.0].concat().into_iter().unique().collect_vec();
    let subject = Subject { analysed, lists: &[&both], goals: &[], interface: &Interface::default(), budget };
    let mut verifier = Verifier::new(&subject, &[]);
    let mut touched = analysed.footprint(from.0).touches.variables;
    touched.extend(from.1.variables.iter().map(|shared| shared.0 as usize));
    let mut fits = |generator: &Generator| {
        let (renaming, initial) = (Renaming::new(generator), initial_image(network, generator));
        let starts_alike = |variable: usize| {
            let image = number(renaming.leaf(Node::Variable(variable as u32))) as usize;
            initial[image] == network.variables[image].initial
        };
        keeps_fresh_temporaries(generator)
            && touched.ones().all(starts_alike)
            && pairs
                .iter()
                .all(|&(a, b)| network.processes[a as usize].initial == network.processes[b as usize].initial)
            && image(from.1, &renaming, generator.identities).as_ref() == Some(to.1)
            && verifier.maps(generator, from.0).is_ok()
    };
    side_by_side(analysed, &pairs, &processes).filter(&mut fits).or_else(|| {
        let cells = Cells::new(network, analysed.origins, &analysed.footprint(&both));
        Guesser::new(&subject, &[], &[], cells).for_pairs(&processes).into_iter().find(fits)
    })
}

/// Disjoint transpositions that map the first of each pair to the second, if there are any.
fn disjoint_swaps<T: Copy + Ord + std::hash::Hash>(
    pairs: impl Iterator<Item = (T, T)>,
) -> Option<Vec<(T, T)>> {
    let mut partners = FxHashMap::default();
    for (a, b) in pairs.flat_map(|(a, b)| [(a, b), (b, a)]) {
        if *partners.entry(a).or_insert(b) != b {
            return None;
        }
    }
    Some(partners.into_iter().filter(|(a, b)| a < b).sorted().collect())
}

/// The generator that exchanges the cells which the two sides use at the same positions.
/// It exchanges no identities.
fn side_by_side(analysed: &Analysed, pairs: &[(u32, u32)], processes: &[(u32, u32)]) -> Option<Generator> {
    let network = analysed.network;
    let expressions = |process: u32| Footprint::expressions(&network.processes[process as usize]);
    let mut pending: Vec<(Expr, Expr)> =
        pairs.iter().flat_map(|&(a, b)| expressions(a).zip(expressions(b))).collect();
    let (mut seen, mut cells) = (FxHashSet::default(), Vec::<(CellId, CellId)>::new());
    while let Some((a, b)) = pending.pop() {
        if seen.insert((a, b)) {
            let (a, b) = (analysed.node(a), analysed.node(b));
            cells.extend(Cells::id(a).zip(Cells::id(b)));
            pending.extend(operands(a).into_iter().zip(operands(b)));
            if let (&Node::Element(a, _), &Node::Element(b, _)) = (a, b) {
                let elements = |array: u32| network.arrays[array as usize].elements.iter().copied();
                pending.extend(elements(a).zip(elements(b)));
            }
        }
    }
    let mut generator = Generator { processes: processes.to_vec(), ..Generator::default() };
    for ((kind, a), (other_kind, b)) in disjoint_swaps(cells.into_iter())? {
        match kind {
            _ if kind != other_kind => return None,
            Kind::Clock if a == 0 => return None,
            Kind::Clock => generator.clocks.push((a, b)),
            Kind::Variable => generator.variables.push((a, b)),
            Kind::Temporary => generator.temporaries.push((a, b)),
            Kind::Channel => generator.channels.push((a, b)),
        }
    }
    Some(generator)
}

fn number(leaf: Node) -> u32 {
    Cells::id(&leaf).map_or(0, |(_, number)| number)
}

fn image(interface: &Interface, renaming: &Renaming, identities: (i32, i32)) -> Option<Interface> {
    let channels = |channels: &[u32]| {
        channels.iter().map(|&c| number(renaming.leaf(Node::Channel(c)))).sorted().collect()
    };
    let variable = |(variable, written): &(u32, Vec<(i32, i32)>)| {
        let leaf = Node::Variable(*variable);
        let written = if renaming.holds(&leaf) { exchanged(written, identities)? } else { written.clone() };
        Some((number(renaming.leaf(leaf)), written))
    };
    let clocks =
        interface.clocks.iter().map(|&(clock, is_set)| (number(renaming.leaf(Node::Clock(clock))), is_set));
    Some(Interface {
        inputs: channels(&interface.inputs),
        outputs: channels(&interface.outputs),
        variables: interface.variables.iter().map(variable).sorted().collect::<Option<_>>()?,
        clocks: clocks.sorted().collect(),
    })
}

/// The most values of a holder that are written one by one to exchange two of them.
const MOST_IDENTITIES: usize = 1 << 16;

/// Ranges of values, with two of them exchanged.
fn exchanged(ranges: &[(i32, i32)], identities: (i32, i32)) -> Option<Vec<(i32, i32)>> {
    let values =
        ranges.iter().flat_map(|&(least, greatest)| least..=greatest).take(MOST_IDENTITIES + 1).collect_vec();
    let images = values.iter().map(|&value| exchange(value, identities)).sorted().map(|value| (value, value));
    let join = |a: (i32, i32), b: (i32, i32)| if a.1 + 1 == b.0 { Ok((a.0, b.1)) } else { Err((a, b)) };
    (values.len() <= MOST_IDENTITIES).then(|| images.coalesce(join).collect())
}

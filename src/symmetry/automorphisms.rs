//! Symmetries that preserve the system and its initial state. With them, a proof about one conjunct
//! or process also covers its images.

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Generator, Goal, Interface, Network};

use super::cells::exchange;
use super::forms::{Forms, Renaming};
use super::group::{Subject, Symmetry, keeps_fresh_temporaries};
use crate::budget::{Budget, Stop};
use crate::closure::closure;
use crate::network::Analysed;

pub(crate) fn automorphisms(analysed: &Analysed, budget: &Budget) -> Vec<Generator> {
    let (network, interface) = (analysed.network, &Interface::default());
    let symmetry =
        Symmetry::detect(&Subject { analysed, lists: &[&network.system], goals: &[], interface, budget });
    let generators = symmetry.families.into_iter().flat_map(|family| family.generators);
    generators.filter(|generator| keeps_initial_state(network, generator)).collect()
}

pub(crate) fn keeps_initial_state(network: &Network, generator: &Generator) -> bool {
    let start = |process: u32| network.processes[process as usize].initial;
    keeps_fresh_temporaries(generator)
        && network.variables.iter().map(|variable| variable.initial).eq(initial_image(network, generator))
        && generator.processes.iter().all(|&(a, b)| start(a) == start(b))
}

/// The image of the variables' initial values.
pub(super) fn initial_image(network: &Network, generator: &Generator) -> Vec<i32> {
    let mut image = network.variables.iter().map(|variable| variable.initial).collect_vec();
    generator.variables.iter().for_each(|&(a, b)| image.swap(a as usize, b as usize));
    for &holder in &generator.holding_variables {
        image[holder as usize] = exchange(image[holder as usize], generator.identities);
    }
    image
}

/// The images of these processes under every product of the generators.
pub(crate) fn orbit<'g>(
    generators: impl IntoIterator<Item = &'g Generator>,
    processes: impl IntoIterator<Item = u32>,
) -> BTreeSet<u32> {
    let pairs = generators.into_iter().flat_map(|generator| &generator.processes);
    let partners = pairs.flat_map(|&(a, b)| [(a, b), (b, a)]).into_group_map();
    closure(processes, |process| partners.get(&process).into_iter().flatten().copied())
}

/// A subset of the goals such that applying automorphisms, without leaving the goals, gives all the others.
pub(crate) fn representatives(
    analysed: &Analysed,
    automorphisms: &[Generator],
    goals: &[Goal],
    budget: &Budget,
) -> Result<Vec<Goal>, Stop> {
    let mut forms = Forms::new(analysed);
    let mut images = |generator: &Generator| {
        let mut renaming = Renaming::new(generator);
        let image = |goal| renaming.goal(&mut forms, goal);
        budget.spend(goals.len() as u64 / 4).map(|()| goals.iter().map(image).collect_vec())
    };
    let own = images(&Generator::default())?;
    let known: FxHashSet<_> = own.iter().flatten().collect();
    let mut links = FxHashMap::<_, Vec<_>>::default();
    for generator in automorphisms {
        for (form, image) in own.iter().zip(images(generator)?).filter_map(|(form, image)| form.zip(image)) {
            if form != image && known.contains(&image) {
                links.entry(form).or_default().push(image);
            }
        }
    }
    let (mut covered, mut chosen) = (FxHashSet::default(), Vec::new());
    for (&goal, form) in goals.iter().zip(&own) {
        if form.is_some_and(|form| covered.contains(&form)) {
            continue;
        }
        chosen.push(goal);
        let mut pending = Vec::from_iter(form.and_then(|form| links.remove(&form)).into_iter().flatten());
        while let Some(image) = pending.pop() {
            covered.insert(image);
            pending.extend(links.remove(&image).into_iter().flatten());
        }
    }
    Ok(chosen)
}

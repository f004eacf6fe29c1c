//! Detects the families of interchangeable processes among the instances of each template.

use itertools::Itertools;
use ttsb_check::format::{Expr, Generator};

use super::cells::Cells;
use super::group::{Family, Subject, Symmetry};
use super::guess::Guesser;
use super::verify::Verifier;
use crate::network::{Analysed, Footprint};

/// How many of the latest families a process is tried with.
const RECENT_FAMILIES: usize = 4;
/// How many instances in a row may join no family before their template is given up.
const MOST_MISSES: usize = 5;
/// Each generator costs a pass over the network, here and in the checker.
const MOST_MEMBERS: usize = 128;

impl Symmetry {
    /// If the budget runs out, returns the families found so far, which are a symmetry too.
    pub fn detect(subject: &Subject) -> Self {
        Self::fixing(subject, &[])
    }

    /// Like [`Self::detect`], but each generator also maps each of these expressions to itself.
    pub fn fixing(subject: &Subject, fixed: &[Expr]) -> Self {
        let Analysed { network, origins, .. } = subject.analysed;
        let templates = instances(subject.analysed, subject.lists[0]);
        let mut symmetry = Self::default();
        if templates.is_empty() {
            return symmetry;
        }
        let properties =
            subject.goals.iter().map(|goal| goal.property).chain(fixed.iter().copied()).collect_vec();
        let mut footprint = Footprint::of(network, properties.iter().copied());
        subject.lists.iter().for_each(|list| footprint.join(&subject.analysed.footprint(list)));
        let cells = Cells::new(network, origins, &footprint);
        let guesser = Guesser::new(subject, &properties, &templates, cells);
        let mut verifier = Verifier::new(subject, fixed);

        for instances in &templates {
            let moved = symmetry.generators().flat_map(|generator| &generator.processes);
            if moved.into_iter().any(|(a, b)| instances.contains(a) || instances.contains(b)) {
                continue;
            }
            let (mut families, mut misses) = (Vec::<Family>::new(), 0);
            for &process in
                instances.iter().take(MOST_MEMBERS).take_while(|_| subject.budget.spend(0).is_ok())
            {
                let mut obstacle = None;
                let joined = families.iter_mut().rev().take(RECENT_FAMILIES).any(|family| {
                    let last = family.members[family.members.len() - 1];
                    let found = guesser.guesses(instances, last, process).into_iter().find(|generator| {
                        let verdict = verifier.verify(generator);
                        let [a, b] = [last, process].map(|p| subject.analysed.process_name(p));
                        verdict.map_err(|why| obstacle.get_or_insert(format!("{a} and {b}: {why}"))).is_ok()
                    });
                    found.is_some_and(|generator| family.admit(process, generator))
                });
                if joined {
                    misses = 0;
                    continue;
                }
                symmetry.obstacles.extend(obstacle.filter(|_| subject.budget.spend(0).is_ok()));
                families.push(Family { members: vec![process], generators: Vec::new() });
                misses += 1;
                if misses > MOST_MISSES {
                    break;
                }
            }
            symmetry.families.extend(families.into_iter().filter(|family| family.members.len() > 1));
        }
        symmetry
    }
}

impl Family {
    /// Adds a member, unless its generator moves other holders, or other numbers of cells, than the family's.
    fn admit(&mut self, member: u32, generator: Generator) -> bool {
        let kind = |g: &Generator| {
            (g.holding_variables.clone(), g.variables.len(), g.clocks.len(), g.processes.len())
        };
        let fits = self.generators.last().is_none_or(|last| kind(last) == kind(&generator));
        if fits {
            self.members.push(member);
            self.generators.push(generator);
        }
        fits
    }
}

/// The instances of each template that has several, the largest first.
fn instances(analysed: &Analysed, processes: &[u32]) -> Vec<Vec<u32>> {
    let by_template =
        processes.iter().copied().into_group_map_by(|&p| &analysed.origins.processes[p as usize].template);
    let several = by_template.into_values().filter(|instances| instances.len() > 1);
    several.sorted_by_key(|instances| (std::cmp::Reverse(instances.len()), instances[0])).collect()
}

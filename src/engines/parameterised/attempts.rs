//! Tries wider views and more tallies until some prove the subject.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use itertools::{Itertools, iproduct};
use ttsb_check::format::{Interface, Tally};

use super::answers::Strategy;
use super::fixpoint::{Failure, Fixpoint, Level, Semantics};
use super::instance::Instance;
use super::layout::Layout;
use super::semaphores::permit_tallies;
use super::subject::Subject;
use super::table::Table;
use super::tallies::{Sample, further_tallies, tie};
use super::uniformity::Uniform;
use crate::budget::{Budget, Meter, Stop};
use crate::engines::goal::Question;
use crate::engines::simulation::{Product, machines};
use crate::network::Analysed;
use crate::semantics::Machine;
use crate::symmetry::Symmetry;

/// The most members in a view.
pub(super) const WIDEST: u32 = 3;

/// A checker takes no greater bound.
pub(crate) const GREATEST_BOUND: u32 = 64;

/// What a budget is charged for setting an attempt up.
const RESTART_ZONES: u64 = 64;

/// Views that prove the subject.
pub(super) struct Proof {
    pub tallies: Vec<Tally>,
    pub tables: Vec<Table>,
    pub strategy: Strategy,
    pub bound: u32,
}

/// Why there is no proof.
#[derive(Debug)]
pub(super) enum Defeat {
    /// How the last attempt failed.
    TooCoarse(Failure),
    /// This counter counts no set of members.
    Untied(u32),
    /// The least bound of any attempt.
    Bound(u32),
    Stopped(Stop),
}

/// Holds the instances, each of which is made when it is first needed.
pub(super) struct Arena<T>(Vec<OnceCell<T>>);

impl<T> Arena<T> {
    fn new() -> Self {
        Self((0..=GREATEST_BOUND).map(|_| OnceCell::new()).collect())
    }

    fn put(&self, size: u32, value: T) -> &T {
        self.0[size as usize].get_or_init(|| value)
    }
}

/// Runs `work` with a prover for the subject.
pub(super) fn with_prover<T>(
    subject: Subject,
    uniform: &Uniform,
    budget: &Budget,
    work: impl FnOnce(&mut Prover) -> T,
) -> T {
    let closed = Interface::default();
    let interface = subject.simulation.map_or(&closed, |question| &question.interface);
    let instances = &Arena::new();
    let analyses = &Arena::new();
    let machines = &Arena::new();
    work(&mut Prover {
        subject,
        uniform,
        budget,
        interface,
        instances,
        analyses,
        machines,
        semantics: Vec::new(),
        expanded: 0,
    })
}

pub(super) struct Prover<'a> {
    subject: Subject<'a>,
    uniform: &'a Uniform,
    budget: &'a Budget,
    interface: &'a Interface,
    instances: &'a Arena<Instance>,
    analyses: &'a Arena<Analysed<'a>>,
    machines: &'a Arena<[Machine<'a>; 2]>,
    /// From the least size on.
    semantics: Vec<Semantics<'a>>,
    /// How many states all attempts have expanded.
    pub expanded: u64,
}

impl Prover<'_> {
    /// A narrow view with few tallies is the cheapest both to find and to check, and one that is too coarse soon fails.
    pub fn prove(&mut self) -> Result<Proof, Defeat> {
        let semaphores = permit_tallies(&self.subject, self.uniform);
        let further = further_tallies(&self.subject, &semaphores);
        let plain = (1..=WIDEST).map(|width| (width, &[][..]));
        let with_tallies = iproduct!(&further, 1..WIDEST).map(|(tallies, width)| (width, &tallies[..]));
        // Without its tally, a semaphore runs through its whole range before the views fail.
        let order = |&(width, tallies): &(u32, &[Tally])| {
            (width > 1 || tallies != semaphores, width == WIDEST, tallies.len(), width)
        };
        let mut defeat = None;
        for (width, tallies) in plain.chain(with_tallies).sorted_by_key(order) {
            match (self.attempt(width, tallies, None), &defeat) {
                (done @ (Ok(_) | Err(Defeat::Stopped(_))), _) => return done,
                (Err(Defeat::Untied(counter)), _)
                    if width > 1 && self.uniform.optional_counters.contains(&counter) =>
                {
                    return Err(Defeat::Untied(counter));
                }
                (Err(Defeat::Bound(_)), Some(_)) => {}
                (Err(latest), _) => defeat = Some(latest),
            }
        }
        Err(defeat.expect("there is an attempt"))
    }

    /// Views of one width, with these tallies besides the counters'. `bound` overrides the sound one, for tests.
    pub fn attempt(&mut self, width: u32, further: &[Tally], bound: Option<u32>) -> Result<Proof, Defeat> {
        let (mut samples, mut strategy) = (BTreeMap::<u32, Vec<Sample>>::new(), Strategy::default());
        loop {
            let tied = self.uniform.counters.iter().map(|(&counter, &caps)| {
                tie(&self.subject, counter, caps, samples.entry(counter).or_default())
                    .ok_or(Defeat::Untied(counter))
            });
            let tallies: Vec<Tally> = tied.chain(further.iter().cloned().map(Ok)).try_collect()?;
            let bound = bound.unwrap_or(self.uniform.bound(width, &tallies));
            if bound > GREATEST_BOUND {
                return Err(Defeat::Bound(bound));
            }
            let mut fixpoint =
                Fixpoint::new(self.subject, width as usize, strategy, Meter::searching(self.budget));
            let outcome = self.close(&mut fixpoint, &tallies, bound);
            self.expanded += fixpoint.expanded;
            strategy = fixpoint.strategy;
            // A short attempt may end before its meter has reported anything.
            self.budget.spend(RESTART_ZONES).map_err(Defeat::Stopped)?;
            match outcome {
                Ok(()) => return Ok(Proof { tallies, tables: fixpoint.tables, strategy, bound }),
                Err(Failure::Stopped(limit)) => return Err(Defeat::Stopped(limit)),
                Err(Failure::Untied(counter, more)) => {
                    samples.entry(counter).or_default().extend(more);
                    strategy = Strategy::default();
                }
                Err(_) if strategy.backtrack() => {}
                Err(failure) => return Err(Defeat::TooCoarse(failure)),
            }
        }
    }

    /// Small instances are cheap and find most views, so a larger one has a turn only when they find no more.
    fn close(&mut self, fixpoint: &mut Fixpoint, tallies: &[Tally], bound: u32) -> Result<(), Failure> {
        let (mut levels, mut index) = (Vec::new(), 0);
        while self.uniform.least + index as u32 <= bound {
            if index == self.semantics.len() {
                self.add_instance(self.uniform.least + index as u32)?;
            }
            let semantics = &mut self.semantics[index];
            if index == levels.len() {
                let layout = Layout::new(
                    &self.subject,
                    self.uniform,
                    tallies,
                    semantics.instance,
                    semantics.product.machines,
                );
                levels.push(Level::new(layout));
            }
            index = if fixpoint.pass(semantics, &mut levels[index])? { 0 } else { index + 1 };
        }
        Ok(())
    }

    fn add_instance(&mut self, size: u32) -> Result<(), Stop> {
        let instance =
            Instance::new(self.subject, self.uniform, size as usize, &mut Meter::searching(self.budget))?;
        let instance = self.instances.put(size, instance);
        let analysed = self.analyses.put(size, Analysed::new(&instance.network, &instance.origins));
        let (group, abstraction) = (instance.network.system.clone(), self.subject.abstraction().to_vec());
        let question = Question { group, abstraction, interface: self.interface.clone() };
        let machines = self.machines.put(size, machines(analysed, &question, &instance.goals));
        let product = Product::new(machines, self.interface, &Symmetry::default(), self.budget);
        self.semantics.push(Semantics::new(instance, product));
        Ok(())
    }
}

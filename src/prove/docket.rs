//! Keeps what the jobs have found out so far, and gives each answer as soon as it is known.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use super::abstracted::{AtOnce, Bounded, Evidence, Safety};
use super::answer::Support;
use super::composed::Composed;
use super::jobs::Job;
use super::plans::{Errand, Plan};
use super::{Answer, Call, verdicts};
use crate::budget::{Exhausted, JobId, Scheduler, Terms};
use crate::explore::Finding;
use crate::temporal::Conclusion;
use crate::threads::lock;

/// What became of an errand, and the work that went into it.
pub(super) struct Settled {
    pub resolution: Resolution,
    pub proof: Vec<Support>,
    /// The families of interchangeable processes that were used.
    pub families: Vec<Vec<String>>,
}

pub(super) enum Resolution {
    /// About the processes as they are.
    Exact(Conclusion),
    /// The others are proofs by abstraction.
    Safety(Safety),
    AtOnce(AtOnce),
    Bounded(Bounded),
}

impl Resolution {
    /// That of a proof by abstraction.
    pub fn evidence(&self) -> Option<&Evidence> {
        match self {
            Self::Exact(_) => None,
            Self::Safety(Safety { evidence, .. })
            | Self::AtOnce(AtOnce { evidence, .. })
            | Self::Bounded(Bounded { evidence, .. }) => Some(evidence),
        }
    }

    pub fn finding(&self) -> Option<&Finding> {
        match self {
            Self::Exact(Conclusion::Found(finding)) => Some(finding),
            _ => None,
        }
    }
}

/// How a job bears on an errand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It ends by itself.
    Search,
    /// It may go on for ever, so it ends when the search of the whole network gives up.
    Hunt,
}

#[derive(Default)]
struct Slot {
    is_closed: AtomicBool,
    /// Whether the search of the whole network has given up.
    is_abandoned: AtomicBool,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    /// Final once the slot is closed. Until then, what stands if nothing better comes.
    settled: Option<Settled>,
    jobs: Vec<(JobId, Role)>,
}

pub(super) struct Docket<'a> {
    pub call: &'a Call<'a>,
    pub errands: Vec<Errand<'a>>,
    pub scheduler: Scheduler<Job>,
    plans: &'a [Plan<'a>],
    composed: &'a Composed,
    slots: Vec<Slot>,
    /// For each plan.
    answers: Vec<OnceLock<Answer>>,
    /// Where arithmetic first overflowed, in a network that does not wrap.
    overflow: OnceLock<String>,
}

impl<'a> Docket<'a> {
    pub fn new(call: &'a Call<'a>, plans: &'a [Plan<'a>], composed: &'a Composed) -> Self {
        let errands =
            Vec::from_iter((0..).zip(plans).flat_map(|(index, plan)| plan.list_errands(call, index)));
        Self {
            call,
            slots: errands.iter().map(|_| Slot::default()).collect(),
            errands,
            scheduler: Scheduler::new(call.options.thread_count()),
            plans,
            composed,
            answers: plans.iter().map(|_| OnceLock::new()).collect(),
            overflow: OnceLock::new(),
        }
    }

    /// Adds a job, which runs for as long as one of these errands needs it.
    pub fn engage(&self, job: Job, role: Role, terms: Terms, errands: &[usize]) {
        let id = self.scheduler.add(job, terms, errands.len());
        for &errand in errands {
            let mut contents = lock(&self.slots[errand].contents);
            match self.is_open(errand, role) {
                true => contents.jobs.push((id, role)),
                false => self.scheduler.lose_interest(id),
            }
        }
    }

    pub fn is_open(&self, errand: usize, role: Role) -> bool {
        let Slot { is_closed, is_abandoned, .. } = &self.slots[errand];
        !is_closed.load(Relaxed) && (role == Role::Search || !is_abandoned.load(Relaxed))
    }

    /// Records the final word on an errand, unless there is one.
    pub fn settle(&self, errand: usize, settled: Settled) {
        let Errand { plan: index, processes, .. } = self.errands[errand];
        let finding = settled.resolution.finding();
        if let Some(place) =
            finding.and_then(|finding| verdicts::overflow(self.call.analysed, processes, finding))
        {
            self.overflow.get_or_init(|| place);
            return (0..self.slots.len()).for_each(|errand| self.shut(errand, None));
        }
        // What is found in the whole network is the answer, whatever the other errands would find.
        let (plan, ends_query) =
            (&self.plans[index], finding.is_some() && processes == self.call.analysed.network.system);
        self.shut(errand, Some(settled));
        if ends_query {
            plan.errands.clone().for_each(|errand| self.shut(errand, None));
        }
        if plan.errands.clone().all(|errand| !self.is_open(errand, Role::Search))
            && self.overflow.get().is_none()
        {
            self.answer(index);
        }
    }

    /// Records a proof that stands only if the search of the whole network is cut short.
    pub fn reserve(&self, errand: usize, settled: Settled) {
        let (slot, plan) = (&self.slots[errand], &self.plans[self.errands[errand].plan]);
        let mut contents = lock(&slot.contents);
        if slot.is_closed.load(Relaxed) {
            return;
        }
        contents.settled = Some(settled);
        drop(contents);
        let answer = self.draw(plan);
        if answer.is_decided() {
            self.call.teller.provisional(&answer);
        }
    }

    /// Records that the search of the whole network was cut short.
    pub fn abandon(&self, errand: usize, settled: Settled) {
        let slot = &self.slots[errand];
        let mut contents = lock(&slot.contents);
        slot.is_abandoned.store(true, Relaxed);
        contents.settled.get_or_insert(settled);
        let hunts = contents.jobs.extract_if(.., |&mut (_, role)| role == Role::Hunt);
        hunts.for_each(|(job, _)| self.scheduler.lose_interest(job));
    }

    fn shut(&self, errand: usize, settled: Option<Settled>) {
        let slot = &self.slots[errand];
        let mut contents = lock(&slot.contents);
        if !slot.is_closed.swap(true, Relaxed) {
            contents.settled = settled;
            contents.jobs.drain(..).for_each(|(job, _)| self.scheduler.lose_interest(job));
        }
    }

    /// The answer of a plan, which is told when it is first drawn.
    fn answer(&self, index: usize) -> &Answer {
        self.answers[index].get_or_init(|| {
            let answer = self.draw(&self.plans[index]);
            self.call.teller.answer(&answer);
            answer
        })
    }

    fn draw(&self, plan: &Plan) -> Answer {
        let contents =
            Vec::from_iter(self.slots[plan.errands.clone()].iter().map(|slot| lock(&slot.contents)));
        let settled = Vec::from_iter(contents.iter().map(|contents| contents.settled.as_ref()));
        let limit = self.call.budget.spend(0).err().unwrap_or(Exhausted::Memory);
        verdicts::draw(self.call, plan, self.composed, &settled, &Finding::Exhausted(limit))
    }

    pub fn overflow(&self) -> Option<String> {
        self.overflow.get().cloned()
    }

    /// For each plan, its answer and what became of its errands. None after an overflow.
    pub fn close(self) -> Vec<(Answer, Vec<Option<Settled>>)> {
        let close = |(index, plan): (usize, &Plan)| {
            let answer = self.answer(index).clone();
            (
                answer,
                self.slots[plan.errands.clone()]
                    .iter()
                    .map(|slot| lock(&slot.contents).settled.take())
                    .collect(),
            )
        };
        self.plans.iter().enumerate().filter(|_| self.overflow.get().is_none()).map(close).collect()
    }
}

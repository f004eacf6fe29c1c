//! The views engine. It tries the smallest k that a goal allows, with one zone for each discrete state. Where
//! that is too coarse it tries unions of zones, and then a larger k. Goals share the attempts that suit them.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;
use ttsb_check::format::{self, BoundProof, Extremum, Invariant};

use super::attain::attain;
use super::components::Components;
use super::diagnosis::failures;
use super::fixpoint::Fixpoint;
use super::plan::{Division, Plan};
use super::search::{Demand, Search};
use super::subsets::Subset;
use crate::budget::Stop;
use crate::certificate::{Evidence, Proof};
use crate::engines::engine::{Context, Engine};
use crate::engines::goal::{Goal, Measure, Property};
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::engines::objective::{Objective, UNBOUNDED};
use crate::engines::report::{Outcome, Report};
use crate::grouping::grouped;
use crate::network::Footprint;
use crate::semantics::abstracted::{Allowance, Setting};
use crate::semantics::exact::relevant_variables;
use crate::semantics::{Distribution, Machine};
use crate::symmetry::{Symmetry, automorphisms, orbit, representatives};
use crate::threads;
use crate::trace::notation::counted;

/// The most components that a view keeps. There are N^k views, and each has N joins.
const LARGEST_K: usize = 3;

/// Views of more components than this, or one with more discrete states, are seldom much smaller than the
/// system. The engine then asks for less of the effort.
const PROMISING_K: usize = 2;
const PROMISING_STATES: usize = 50_000;

/// How many zones a discrete state may have in an attempt with unions.
const MOST_ZONES: usize = 8;

/// An attempt with unions may expand this many times the zones of the one with hulls, and so many more.
const UNION_FACTOR: u64 = 20;
const UNION_ALLOWANCE: u64 = 20_000;

pub(crate) struct Views;

impl Engine for Views {
    fn accepts(&self, goal: &Goal) -> bool {
        matches!(goal.property, Property::Safety(_) | Property::Bound(_) | Property::ErrorFreedom)
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        let Context { analysed, settings, budget, .. } = *context;
        let (processes, allowance) = (&goals[0].processes, &Allowance::new(budget));
        let roots = goals.iter().flat_map(|goal| goal.property.expressions()).collect_vec();
        let mut machine = Machine::closed(analysed, processes, roots.iter().copied());
        machine.budget = Some(budget);
        let setting = &Setting::new(machine, Symmetry::default(), allowance, Default::default(), false);
        allowance.spend(16 * setting.size)?;
        let is_symmetric = settings.symmetry && *processes == analysed.network.system;
        let automorphisms = if is_symmetric { automorphisms(analysed, budget) } else { Vec::new() };
        let relevant = relevant_variables(&setting.machine, &automorphisms, &roots);
        let division = &Division::new(setting, Components::find(setting, &relevant), automorphisms);

        let distribution = &Distribution::new(analysed.network);
        let tasks = goals.iter().map(|goal| Task::new(division, distribution, goal)).try_collect()?;
        let mut prover = Prover { division, context, tasks };
        for k in 1..division.components.len().min(LARGEST_K + 1) {
            let expanded = prover.attempt(k, 1, u64::MAX)?;
            if let Some(expanded) = expanded.filter(|_| setting.machine.clocks.dimension() > 1) {
                prover.attempt(k, MOST_ZONES, UNION_FACTOR * expanded + UNION_ALLOWANCE)?;
            }
        }
        prover
            .tasks
            .into_iter()
            .filter(|task| !task.is_decided)
            .for_each(|task| task.give_up(division, context));
        Ok(())
    }
}

/// One goal, and what has become of it.
struct Task<'a> {
    goal: &'a Goal,
    /// What is to hold, each with the components that it reads.
    objectives: Vec<(Objective, Subset)>,
    /// Whether automorphisms give further conjuncts.
    is_by_symmetry: bool,
    asks_deadlock: bool,
    is_decided: bool,
    /// Why the views of at most two components, or else the smallest, did not suffice.
    diagnosis: Option<String>,
    lemmas: Vec<Lemma>,
}

impl<'a> Task<'a> {
    fn new(division: &Division, distribution: &Distribution, goal: &'a Goal) -> Result<Self, Stop> {
        let (setting, mut is_by_symmetry) = (division.setting, false);
        let objectives = match goal.property {
            Property::Safety(ref goals) => {
                let all = goals
                    .iter()
                    .flat_map(|&goal| distribution.conjuncts(setting.network, goal))
                    .unique()
                    .collect_vec();
                let chosen =
                    representatives(setting.analysed, &division.generators, &all, setting.allowance.budget)?;
                is_by_symmetry = chosen.len() < all.len();
                chosen.into_iter().map(|conjunct| Objective::Goals(vec![conjunct])).collect()
            }
            Property::Bound(Measure { extremum, predicate, item, .. }) => {
                vec![Objective::Bound { extremum, predicate, item, limit: UNBOUNDED }]
            }
            _ => Vec::new(),
        };
        let with_components = |objective| {
            let read = division.components.read_by(setting, &objective);
            (objective, read)
        };
        Ok(Self {
            goal,
            objectives: objectives.into_iter().map(with_components).collect(),
            is_by_symmetry,
            asks_deadlock: Footprint::of(setting.network, goal.property.expressions()).asks_deadlock,
            is_decided: false,
            diagnosis: None,
            lemmas: Vec::new(),
        })
    }

    /// Whether views of k components are worth trying. Two may decide a conjunct that reads more, such as that
    /// not all of them are in their critical sections.
    fn allows(&self, k: usize) -> bool {
        !self.is_decided
            && !self.asks_deadlock
            && self.objectives.iter().all(|(_, read)| read.len().min(2) <= k)
    }

    fn give_up(self, division: &Division, context: &Context) {
        let reason = self.diagnosis.unwrap_or_else(|| match division.components.len() {
            _ if self.asks_deadlock => {
                "views do not decide `deadlock`, which depends on every component".into()
            }
            count if count < LARGEST_K => {
                format!("views need more components than the query reads, and the system has {count}")
            }
            _ => "the views are too many, or too large".into(),
        });
        let report = Report::new(Outcome::Inconclusive).because(reason);
        context.results.report(self.goal, Report { lemmas: self.lemmas, ..report });
    }
}

struct Prover<'a> {
    division: &'a Division<'a>,
    context: &'a Context<'a>,
    tasks: Vec<Task<'a>>,
}

impl Prover<'_> {
    /// Tries the open goals that allow k, and returns how many zones that has expanded. `None` if there is no
    /// such goal, or the attempt has grown too large.
    fn attempt(&mut self, k: usize, most_zones: usize, most_expanded: u64) -> Result<Option<u64>, Stop> {
        let is_open = |task: &Task| task.allows(k) && self.context.results.is_open(task.goal);
        let open = self.tasks.iter().positions(is_open).collect_vec();
        if open.is_empty() {
            return Ok(None);
        }
        if k > PROMISING_K {
            self.context.results.lower_share();
        }
        match self.solve(open, k, most_zones, most_expanded) {
            Err(Stop::Capacity | Stop::Steps) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn solve(
        &mut self,
        mut open: Vec<usize>,
        k: usize,
        most_zones: usize,
        most_expanded: u64,
    ) -> Result<u64, Stop> {
        let (division, start) = (self.division, Instant::now());
        let count = division.components.len() as u32;
        let home =
            |read: &Subset| read.iter().copied().chain(0..count).unique().take(k).sorted().collect_vec();
        let objectives =
            open.iter().flat_map(|&goal| self.tasks[goal].objectives.iter().map(move |it| (goal, it)));
        let demands = objectives.map(|(goal, (objective, read))| {
            (home(read), Demand { goal, objective: objective.clone(), worst: None, failure: None })
        });
        let demands = grouped(demands, |(subset, _)| subset.clone());
        let plan = &Plan::new(division, k, demands.iter().map(|demands| demands[0].0.clone()))?;

        let measures = open.iter().filter_map(|&goal| self.tasks[goal].goal.property.measure());
        let ceilings = measures.map(|measure| (measure.item.clock, measure.ceiling)).collect_vec();
        let mut demands = demands.into_iter().map(|demands| demands.into_iter().map(|(_, it)| it).collect());
        let searches = plan.views.iter().map(|view| {
            division.setting.allowance.spend(4 * division.setting.size)?;
            Ok(Search::new(view, demands.next().unwrap_or_default(), &ceilings, most_zones))
        });
        let mut fixpoint = Fixpoint::start(plan, searches.try_collect()?, self.context.settings.threads)?;

        let unions = if most_zones > 1 { ", with unions of zones" } else { "" };
        let about = |fixpoint: &Fixpoint| {
            let symmetry = if plan.images.is_empty() { "" } else { " up to symmetry" };
            format!(
                "{}{symmetry}, each of {k} of the {count} components{unions}",
                counted(fixpoint.searches.len(), "view")
            )
        };
        loop {
            for (goal, diagnosis) in failures(&fixpoint, &open) {
                let (task, about) =
                    (&mut self.tasks[goal], format!("{}, which did not suffice", about(&fixpoint)));
                task.lemmas.push(Lemma::new(LemmaKind::Views, about, fixpoint.effort().since(start)));
                task.diagnosis.take_if(|_| k <= 2);
                task.diagnosis.get_or_insert(diagnosis);
                open.retain(|&other| other != goal);
            }
            open.retain(|&goal| self.context.results.is_open(self.tasks[goal].goal));
            if open.is_empty() || fixpoint.expansions() > most_expanded {
                return Ok(fixpoint.expansions());
            }
            if fixpoint.is_reached() {
                break;
            }
            if fixpoint.tables.iter().any(|table| table.states().len() > PROMISING_STATES) {
                self.context.results.lower_share();
            }
            fixpoint.round()?;
        }
        let details = [division.describe(), fixpoint.describe()].concat();
        let lemma = Lemma {
            details,
            ..Lemma::new(LemmaKind::Views, about(&fixpoint), fixpoint.effort().since(start))
        };
        self.conclude(&fixpoint, &open, &lemma).map(|()| fixpoint.expansions())
    }

    /// Reports on the goals whose demands a fixed point meets.
    fn conclude(&mut self, fixpoint: &Fixpoint, goals: &[usize], lemma: &Lemma) -> Result<(), Stop> {
        let (Division { setting, generators, .. }, settings) = (self.division, self.context.settings);
        // The checker takes a suspect's edges as visible only if they write what the view keeps. With fewer
        // edges than the search had, fewer steps of higher priority could block the others.
        let is_invisible_suspect = |position: usize| setting.automata[position].locations.len() == 1;
        if setting.has_priorities
            && fixpoint.searches.iter().any(|it| it.suspects.ones().any(is_invisible_suspect))
        {
            return Ok(());
        }
        let views = Vec::from_iter(0..fixpoint.searches.len());
        let exported = if settings.certify { &views[..] } else { &[] };
        let invariants: Vec<Arc<Invariant>> =
            threads::map(exported, settings.threads, |&view| fixpoint.invariant(view).map(Arc::new))
                .into_iter()
                .try_collect()?;

        let faultless = BTreeSet::from_iter(views.iter().flat_map(|&view| fixpoint.faultless(view)));
        let with_images = orbit(generators, faultless.iter().copied());
        let system = &setting.network.system;
        let is_error_free =
            setting.machine.processes == *system && system.iter().all(|it| with_images.contains(it));
        for &goal in goals {
            let Some(proof) = self.proof(fixpoint, goal, is_error_free)? else { continue };
            let task = &mut self.tasks[goal];
            let is_by_symmetry = task.is_by_symmetry || (is_error_free && with_images != faultless);
            let evidence = Evidence {
                invariants: invariants.clone(),
                error_free: is_error_free.then(|| (0..invariants.len() as u32).collect()),
                automorphisms: if is_by_symmetry { generators.clone() } else { Vec::new() },
                ..Evidence::new(proof)
            };
            task.is_decided = true;
            self.context
                .results
                .report(task.goal, Report { lemmas: vec![lemma.clone()], ..Report::decided(evidence) });
        }
        Ok(())
    }

    fn proof(
        &mut self,
        fixpoint: &Fixpoint,
        goal: usize,
        is_error_free: bool,
    ) -> Result<Option<Proof>, Stop> {
        let task = &mut self.tasks[goal];
        let views = (0..).zip(&fixpoint.searches);
        let mut demands = views
            .flat_map(|(view, it)| it.demands.iter().filter(|it| it.goal == goal).map(move |it| (view, it)));
        let measure = match &task.goal.property {
            Property::Bound(measure) => measure,
            Property::Safety(_) => {
                let parts = grouped(demands, |&(view, _)| view).into_iter().map(|demands| {
                    let goals = demands.iter().flat_map(|(_, demand)| demand.objective.goals());
                    (Vec::<format::Goal>::from_iter(goals), demands[0].0)
                });
                return Ok(Some(Proof::of_conjuncts(parts.pad_using(1, |_| (Vec::new(), 0)))));
            }
            _ => return Ok(is_error_free.then_some(Proof::Invariants)),
        };
        let (invariant, demand) = demands.next().expect("a bound has one demand");
        let Some(degree) = demand.worst else {
            return Ok(Some(Proof::Bound(BoundProof::None { invariant })));
        };
        let (sign, side) = if measure.extremum == Extremum::Sup { (1, "above") } else { (-1, "below") };
        let (value, strict) = (sign * (degree >> 1), degree & 1 == 0);
        let run = attain(self.context, task.goal, measure, (value, strict))?;
        task.diagnosis = Some(format!(
            "views show that it is never {side} {value}, but no run was found that attains this"
        ));
        Ok(run.map(|run| Proof::Bound(BoundProof::Finite { value, strict, invariant, run })))
    }
}

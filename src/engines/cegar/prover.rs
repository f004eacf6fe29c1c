//! What CEGAR can prove: goals, a response at once, a bound, a process free of errors, and the
//! values of variables.

use itertools::Itertools;
use ttsb_check::format::{Abstraction, Expr, Extremum, Goal, Interface, Invariant, Item, Run};

use super::detail::{Detail, read_by};
use super::halt::Halt;
use super::refine::{Refiner, Verdict};
use super::search::{PathStep, Reachable, Scope, Searched, search};
use crate::budget::Meter;
use crate::engines::objective::{Objective, Stores, UNBOUNDED};
use crate::network::{Analysed, Footprint, Interval};
use crate::semantics::abstracted::quotient::Quotient;
use crate::semantics::abstracted::stepper::Focus;
use crate::semantics::abstracted::{AbstractGraph, Allowance, Setting};
use crate::semantics::{Machine, ZoneGraph, violated_initial_invariant};
use crate::symmetry::{Subject, Symmetry};
use crate::trace::{SymbolicPath, edges_by_process};

/// After so many counterexamples that each raised a bound, the guess is accelerated: it moves twice as
/// far each time.
const PLAIN_GUESSES: u32 = 4;

#[derive(Clone, Copy)]
pub(crate) struct Prover<'a> {
    pub analysed: &'a Analysed<'a>,
    pub processes: &'a [u32],
    pub symmetry: bool,
    pub certify: bool,
    pub allowance: &'a Allowance<'a>,
}

/// An abstraction in which an objective holds.
pub(crate) struct AbstractProof {
    /// Present if it was asked for.
    pub invariant: Option<Invariant>,
    pub abstraction: Abstraction,
    pub faultless: Vec<u32>,
    /// The families of interchangeable processes that were used, by name.
    pub families: Vec<Vec<String>>,
}

/// An item's extremum, and a run that attains it or comes within 1 of a strict one.
pub(crate) struct Limit {
    pub value: i64,
    pub strict: bool,
    pub run: Run,
}

impl<'a> Prover<'a> {
    /// Proves a conjunct of `whole`, and moves to it those of `others` that hold in the same invariant.
    pub fn goal(
        &self,
        goal: Goal,
        others: &mut Vec<Goal>,
        whole: &[Goal],
    ) -> Result<(Vec<Goal>, AbstractProof), Halt> {
        let objective = Objective::Goals(vec![goal]);
        let setting = self.setting(&objective)?;
        match Refiner::new(&setting, &objective).decide(&objective)? {
            Verdict::Fails(path, _) => {
                // At the end of a run the whole property is evaluated, and another conjunct may fault there.
                let mut machine =
                    Machine::closed(self.analysed, self.processes, whole.iter().map(|goal| goal.property));
                machine.budget = Some(self.allowance.budget);
                Err(symbolic_path(&setting, &path)?.violation(&machine, whole)?.into())
            }
            Verdict::Holds(quotient, reachable) => {
                let shared = also_holding(&quotient, &reachable, others)?;
                others.retain(|other| !shared.contains(other));
                Ok(([vec![goal], shared].concat(), self.proof(&quotient, &reachable)?))
            }
        }
    }

    /// Proves that each state with the trigger has the response. A state that lacks it decides nothing.
    pub fn at_once(&self, trigger: Expr, response: Expr) -> Result<AbstractProof, Halt> {
        let objective = Objective::AtOnce { trigger, response };
        let setting = self.setting(&objective)?;
        match Refiner::new(&setting, &objective).decide(&objective)? {
            Verdict::Fails(..) => Err(Halt::Inconclusive),
            Verdict::Holds(quotient, reachable) => self.proof(&quotient, &reachable),
        }
    }

    /// Proves that the process in this position has no run-time error.
    pub fn faultless(&self, position: u32) -> Result<AbstractProof, Halt> {
        let objective = Objective::Faultless(position);
        let setting = self.setting(&objective)?;
        match Refiner::new(&setting, &objective).decide(&objective)? {
            Verdict::Fails(path, _) => {
                Err(symbolic_path(&setting, &path)?.run_time_error(&setting.machine)?.into())
            }
            Verdict::Holds(quotient, reachable) => self.proof(&quotient, &reachable),
        }
    }

    /// The extremum of an item, or `None` if the predicate never holds. An unbounded item is not decided.
    pub fn bound(
        &self,
        extremum: Extremum,
        predicate: Expr,
        item: Item,
    ) -> Result<(Option<Limit>, AbstractProof), Halt> {
        let within = |limit| Objective::Bound { extremum, predicate, item, limit };
        let setting = self.setting(&within(i64::MIN))?;
        let mut refiner = Refiner::new(&setting, &within(i64::MIN));
        let (mut limit, mut best, mut advances) = (i64::MIN, None, 0u32);
        loop {
            match refiner.decide(&within(limit))? {
                Verdict::Fails(_, violation)
                    if violation.degree == UNBOUNDED || advances > PLAIN_GUESSES + 30 =>
                {
                    return Err(Halt::Inconclusive);
                }
                Verdict::Fails(path, violation) => {
                    limit = violation.degree
                        + advances.checked_sub(PLAIN_GUESSES).map_or(0, |doublings| 4 << doublings);
                    (best, advances) = (Some((path, violation)), advances + 1);
                }
                Verdict::Holds(quotient, reachable) => match reachable.worst {
                    // The guess overshot: check whether the invariant's own extremum is attained.
                    Some(worst) if best.as_ref().is_none_or(|best| best.1.degree < worst) => {
                        (limit, advances) = (worst - 1, 0)
                    }
                    _ => {
                        let attained = best.map(|(path, violation)| {
                            let ending = violation.zone.constraints();
                            let run = symbolic_path(&setting, &path)?.run(&setting.machine, |_, zone| {
                                Ok(zone.within(&ending).map(|_| ending.clone()))
                            })?;
                            let sign = if extremum == Extremum::Sup { 1 } else { -1 };
                            let (value, strict) = (sign * (violation.degree >> 1), violation.degree & 1 == 0);
                            run.map(|run| Limit { value, strict, run }).ok_or(Halt::Inconclusive)
                        });
                        return Ok((attained.transpose()?, self.proof(&quotient, &reachable)?));
                    }
                },
            }
        }
    }

    /// Extends each variable's ranges until nothing outside them is ever assigned to it.
    pub fn stores(&self, mut values: Stores) -> Result<(Stores, AbstractProof), Halt> {
        let setting = self.setting(&Objective::Stores(values.clone()))?;
        let mut refiner = Refiner::new(&setting, &Objective::Stores(values.clone()));
        loop {
            match refiner.decide(&Objective::Stores(values.clone()))? {
                Verdict::Holds(quotient, reachable) => {
                    return Ok((values, self.proof(&quotient, &reachable)?));
                }
                Verdict::Fails(_, violation) => {
                    let (variable, disallowed) = violation.disallowed.ok_or(Halt::Inconclusive)?;
                    let known = values.entry(variable).or_default();
                    // Widen by a fraction of the number of values so far, so that the loop converges quickly.
                    let margin = count(known) as i64 / (4 * i64::from(PLAIN_GUESSES));
                    let declared = Interval::declared(&self.analysed.network.variables[variable as usize]);
                    known.extend(
                        Interval::new(disallowed.least - margin, disallowed.greatest + margin).meet(declared),
                    );
                    *known = joined(known.drain(..));
                }
            }
        }
    }

    /// The invariant that one given abstraction has, with no refinement and no symmetry.
    pub fn under(&self, abstraction: Abstraction) -> Result<AbstractProof, Halt> {
        let objective = Objective::Goals(Vec::new());
        let setting = Self { symmetry: false, ..*self }.setting(&objective)?;
        let quotient = Quotient::new(&setting, abstraction);
        match search(&quotient, &objective, Scope::Depth(u32::MAX))? {
            Searched::Complete(reachable) => self.proof(&quotient, &reachable),
            _ => Err(Halt::Inconclusive),
        }
    }

    /// Compiles the network, and detects the symmetry that preserves the objective.
    fn setting(&self, objective: &Objective) -> Result<Setting<'a>, Halt> {
        let Self { analysed, processes, allowance, .. } = *self;
        // `Context::run` tests this for an engine's goals, but narrowing and `under` bypass it.
        if violated_initial_invariant(analysed.network, processes, Meter::searching(allowance.budget))?
            .is_some()
        {
            return Err(Halt::Inconclusive);
        }
        let goals = objective.goals();
        let read = objective.expressions();
        let mut machine = Machine::closed(analysed, processes, read.iter().copied());
        machine.budget = Some(allowance.budget);
        let interface = &Interface::default();
        let subject =
            Subject { analysed, lists: &[processes], goals: &goals, interface, budget: allowance.budget };
        let symmetry = match objective {
            Objective::Goals(_) | Objective::AtOnce { .. } | Objective::Bound { .. } if self.symmetry => {
                Symmetry::fixing(&subject, &objective.fixed())
            }
            _ => Symmetry::default(),
        };
        let passes = 1 + symmetry.generators().count() + symmetry.obstacles.len();
        let watched = match objective {
            Objective::Stores(allowed) => allowed.keys().map(|&variable| variable as usize).collect(),
            _ => Default::default(),
        };
        let asks_deadlock = Footprint::of(analysed.network, read).asks_deadlock;
        let setting = Setting::new(machine, symmetry, allowance, watched, asks_deadlock);
        allowance.spend(16 * setting.size * passes as u64)?;
        Ok(setting)
    }

    fn proof(&self, quotient: &Quotient, reachable: &Reachable) -> Result<AbstractProof, Halt> {
        Ok(AbstractProof {
            invariant: self.certify.then(|| reachable.invariant(quotient)).transpose()?,
            abstraction: quotient.abstraction.clone(),
            faultless: reachable.faultless(quotient),
            families: quotient.setting.symmetry.names(self.analysed),
        })
    }
}

/// The fewest ranges with the same values, ascending.
pub(crate) fn joined(ranges: impl IntoIterator<Item = Interval>) -> Vec<Interval> {
    let join = |a: Interval, b: Interval| {
        if b.least <= a.greatest + 1 {
            Ok(Interval::new(a.least, a.greatest.max(b.greatest)))
        } else {
            Err((a, b))
        }
    };
    ranges.into_iter().sorted().coalesce(join).collect()
}

/// How many values there are in disjoint ranges.
pub(crate) fn count(ranges: &[Interval]) -> u64 {
    ranges.iter().map(|range| range.greatest.abs_diff(range.least) + 1).sum()
}

/// A path in which nothing is unknown, for the ordinary semantics to confirm and to time.
fn symbolic_path(setting: &Setting, path: &[PathStep]) -> Result<SymbolicPath, Halt> {
    let mut symbolic = SymbolicPath::default();
    for step in path {
        let target = step.target.iter().copied().collect::<Option<_>>().ok_or(Halt::Inconclusive)?;
        symbolic.push(edges_by_process(&setting.machine, &step.edges), target);
    }
    Ok(symbolic)
}

/// Those of the goals that hold throughout a graph. Under symmetry there are none, since the
/// generators need not preserve them.
fn also_holding(quotient: &Quotient, reachable: &Reachable, goals: &[Goal]) -> Result<Vec<Goal>, Halt> {
    let setting = quotient.setting;
    if !setting.symmetry.families.is_empty() {
        return Ok(Vec::new());
    }
    let is_kept = |detail: Detail| match detail {
        Detail::Location(position, at) => {
            quotient.classes[position as usize][quotient.class_of(position, at) as usize].size == 1
        }
        Detail::Variable(variable) => !quotient.open.contains(variable as usize),
        Detail::Clock(clock) => quotient.places[clock as usize].is_some(),
    };
    let alone = |goal: Goal| Objective::Goals(vec![goal]);
    let is_candidate = |&goal: &Goal| {
        read_by(setting, &alone(goal)).into_iter().all(is_kept)
            && !Footprint::of(setting.network, [goal.property]).asks_deadlock
    };
    setting.allowance.spend(goals.len() as u64 / 4)?;
    let mut holding = goals.iter().copied().filter(is_candidate).collect_vec();
    let mut graph = AbstractGraph::new(quotient, &reachable.space);
    graph.stepper.focus = Focus::None;
    for node in reachable.list.members() {
        if holding.is_empty() {
            break;
        }
        let (words, bounds) = reachable.list.get(node);
        graph.load(words, bounds)?;
        if graph.satisfies_invariants {
            holding.retain(|&goal| alone(goal).violation(&mut graph.stepper).is_none());
        }
    }
    Ok(holding)
}

//! What can be proved by abstraction: goals, a response at once, a bound, a process free of errors, and the
//! values of variables.

use itertools::Itertools;
use ttsb_check::format::{Abstraction, Expr, Extremum, Goal, Invariant, Item};

use super::details::{Detail, read_by};
use super::objective::{BOUNDLESS, Objective, Stores};
use super::quotient::Quotient;
use super::refine::{Refiner, Verdict};
use super::search::{Extent, Graph, Hop, Searched, search};
use super::stepper::{Focus, Stepper};
use super::{Halt, Meter, Setting, export};
use crate::explore::{self, Stay, Trail, Witness};
use crate::network::{Analysed, Footprint, Interval};
use crate::semantics::Machine;

/// After so many runs that each went further, the next guess leaps ahead, twice as far each time.
const PATIENCE: u32 = 4;

#[derive(Clone, Copy)]
pub(crate) struct Prover<'a> {
    pub analysed: &'a Analysed<'a>,
    pub processes: &'a [u32],
    pub symmetry: bool,
    pub certify: bool,
    pub meter: &'a Meter<'a>,
}

/// An abstraction in which an objective holds.
pub(crate) struct Proof {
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
    pub witness: Witness,
}

impl Prover<'_> {
    /// Proves a conjunct of `whole`, and moves to it those of `others` that hold in the same invariant.
    pub fn goal(
        &self,
        goal: Goal,
        others: &mut Vec<Goal>,
        whole: &[Goal],
    ) -> Result<(Vec<Goal>, Proof), Halt> {
        let objective = Objective::Goals(vec![goal]);
        let setting = Setting::new(self, &objective)?;
        match Refiner::new(&setting, &objective).decide(&objective)? {
            Verdict::Fails(path, _) => {
                // At the end of a run the whole property is evaluated, and another conjunct may fault there.
                let mut machine =
                    Machine::closed(self.analysed, self.processes, whole.iter().map(|goal| goal.property));
                machine.budget = Some(self.meter.budget);
                Err(trail(&setting, &path)?.violation(&machine, whole).into())
            }
            Verdict::Holds(quotient, graph) => {
                let shared = also_holding(&quotient, &graph, others)?;
                others.retain(|other| !shared.contains(other));
                Ok(([vec![goal], shared].concat(), self.proof(&quotient, &graph)?))
            }
        }
    }

    /// Proves that each state with the trigger has the response. One that lacks it is of no use.
    pub fn at_once(&self, trigger: Expr, response: Expr) -> Result<Proof, Halt> {
        let objective = Objective::AtOnce { trigger, response };
        let setting = Setting::new(self, &objective)?;
        match Refiner::new(&setting, &objective).decide(&objective)? {
            Verdict::Fails(..) => Err(Halt::NoUse),
            Verdict::Holds(quotient, graph) => self.proof(&quotient, &graph),
        }
    }

    /// Proves that the process in this position has no run-time error.
    pub fn faultless(&self, position: u32) -> Result<Proof, Halt> {
        let objective = Objective::Faultless(position);
        let setting = Setting::new(self, &objective)?;
        match Refiner::new(&setting, &objective).decide(&objective)? {
            Verdict::Fails(path, _) => {
                Err(trail(&setting, &path)?.faulty_step(&setting.machine, Stay::plain).into())
            }
            Verdict::Holds(quotient, graph) => self.proof(&quotient, &graph),
        }
    }

    /// The extremum of an item, or `None` if the predicate never holds. An unbounded item is of no use.
    pub fn bound(
        &self,
        extremum: Extremum,
        predicate: Expr,
        item: Item,
    ) -> Result<(Option<Limit>, Proof), Halt> {
        let within = |limit| Objective::Bound { extremum, predicate, item, limit };
        let setting = Setting::new(self, &within(i64::MIN))?;
        let mut refiner = Refiner::new(&setting, &within(i64::MIN));
        let (mut limit, mut best, mut advances) = (i64::MIN, None, 0u32);
        loop {
            match refiner.decide(&within(limit))? {
                Verdict::Fails(_, offence) if offence.degree == BOUNDLESS || advances > PATIENCE + 30 => {
                    return Err(Halt::NoUse);
                }
                Verdict::Fails(path, offence) => {
                    limit = offence.degree + advances.checked_sub(PATIENCE).map_or(0, |leaps| 4 << leaps);
                    (best, advances) = (Some((path, offence)), advances + 1);
                }
                Verdict::Holds(quotient, graph) => match graph.worst {
                    // The guess leapt too far: see whether the furthest that the invariant goes is real.
                    Some(worst) if best.as_ref().is_none_or(|best| best.1.degree < worst) => {
                        (limit, advances) = (worst - 1, 0)
                    }
                    _ => {
                        let attained = best.map(|(path, offence)| {
                            let ending = offence.zone.constraints();
                            let run = trail(&setting, &path)?.run(&setting.machine, |_, zone| {
                                zone.within(&ending).map(|_| ending.clone())
                            });
                            let sign = if extremum == Extremum::Sup { 1 } else { -1 };
                            let (value, strict) = (sign * (offence.degree >> 1), offence.degree & 1 == 0);
                            run.map(|witness| Limit { value, strict, witness }).ok_or(Halt::NoUse)
                        });
                        return Ok((attained.transpose()?, self.proof(&quotient, &graph)?));
                    }
                },
            }
        }
    }

    /// Extends each variable's ranges until nothing outside them is ever assigned to it.
    pub fn stores(&self, mut values: Stores) -> Result<(Stores, Proof), Halt> {
        let setting = Setting::new(self, &Objective::Stores(values.clone()))?;
        let mut refiner = Refiner::new(&setting, &Objective::Stores(values.clone()));
        loop {
            match refiner.decide(&Objective::Stores(values.clone()))? {
                Verdict::Holds(quotient, graph) => return Ok((values, self.proof(&quotient, &graph)?)),
                Verdict::Fails(_, offence) => {
                    let (variable, stray) = offence.stray.ok_or(Halt::NoUse)?;
                    let known = values.entry(variable).or_default();
                    // With many values already, leap ahead by a fraction of their number.
                    let margin = count(known) as i64 / (4 * i64::from(PATIENCE));
                    let declared = Interval::declared(&self.analysed.network.variables[variable as usize]);
                    known.extend(Interval::new(stray.least - margin, stray.greatest + margin).meet(declared));
                    *known = joined(known.drain(..));
                }
            }
        }
    }

    /// The invariant that one given abstraction has, with no refinement and no symmetry.
    pub fn under(&self, abstraction: Abstraction) -> Result<Proof, Halt> {
        let objective = Objective::Goals(Vec::new());
        let setting = Setting::new(&Self { symmetry: false, ..*self }, &objective)?;
        let quotient = Quotient::new(&setting, abstraction);
        match search(&quotient, &objective, Extent::Depth(u32::MAX))? {
            Searched::Closed(graph) => self.proof(&quotient, &graph),
            _ => Err(Halt::NoUse),
        }
    }

    fn proof(&self, quotient: &Quotient, graph: &Graph) -> Result<Proof, Halt> {
        Ok(Proof {
            invariant: self.certify.then(|| export::invariant(quotient, graph)).transpose()?,
            abstraction: quotient.abstraction.clone(),
            faultless: export::faultless(quotient, graph),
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
fn trail(setting: &Setting, path: &[Hop]) -> Result<Trail, Halt> {
    let hop = |hop: &Hop| {
        let edges =
            hop.edges.iter().map(|&(position, edge)| (setting.machine.processes[position as usize], edge));
        Some(explore::Hop {
            edges: edges.sorted().collect(),
            target: hop.target.iter().copied().collect::<Option<_>>()?,
        })
    };
    path.iter().map(hop).collect::<Option<_>>().map(Trail::of).ok_or(Halt::NoUse)
}

/// Those of the goals that hold throughout a graph. Its generators need not keep them, so with any there are none.
fn also_holding(quotient: &Quotient, graph: &Graph, goals: &[Goal]) -> Result<Vec<Goal>, Halt> {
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
    let is_hopeful = |&goal: &Goal| {
        read_by(setting, &alone(goal)).into_iter().all(is_kept)
            && !Footprint::of(setting.network, [goal.property]).asks_deadlock
    };
    setting.meter.spend(goals.len() as u64 / 4)?;
    let mut holding = goals.iter().copied().filter(is_hopeful).collect_vec();
    let (mut stepper, varying) = (Stepper::new(quotient, false), quotient.varying_cells());
    stepper.focus = Focus::None;
    for node in &graph.nodes {
        let Some(zone) = node.zone.as_ref().filter(|_| !holding.is_empty()) else { continue };
        graph.load(node.state, &varying, &mut stepper);
        if stepper.enter(zone)? {
            holding.retain(|&goal| alone(goal).offence(&mut stepper).is_none());
        }
    }
    Ok(holding)
}

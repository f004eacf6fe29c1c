//! The claims `A<> q`, `E[] p` and `p --> q`.
//!
//! Each asks whether some maximal path keeps a goal true throughout: `not q` for `A<> q` and `p --> q`, and
//! `p` for `E[] p`. The path starts from the initial state, or for `-->` from any reachable state with `p`.
//!
//! No such path exists if each start state breaks the goal at once, or is in a set that must reach the goal's
//! negation: see `must_reach.rs`. For `-->`, an invariant contains all the start states. It is exact, or has
//! the set's abstraction. If the start states all break the goal at once, no set is needed. That is a property
//! of single states, so the invariant may then have any abstraction.
//!
//! Such a path exists if a run keeps the goal from a start state, the *onset*, and can be continued so.
//! Either it waits or stops with the goal true throughout, or it is a lasso: it ends in a set from which a
//! cycle that keeps the goal can be repeated for ever (`can_reach.rs`).

use super::evidence::{Evidence, LeadsTo};
use super::run::{self, Point, Stay};
use crate::error::{Result, Within, ensure, invalid};
use crate::format::{Aim, Continuation, Expr, Goal, Liveness, LivenessProof, Path, Purpose};
use crate::logic::{Cover, met_in_delay};
use crate::semantics::Machine;
use crate::sets::{Space, Visit};

/// Returns whether the statement is true.
pub(super) fn check(evidence: &mut Evidence, question: Liveness, proof: &LivenessProof) -> Result<bool> {
    let (trigger, kept) = match question {
        Liveness::Inevitably(property) => (None, Goal { property, negated: true }),
        Liveness::PotentiallyAlways(property) => (None, Goal { property, negated: false }),
        Liveness::LeadsTo(trigger, property) => (Some(trigger), Goal { property, negated: true }),
    };
    match *proof {
        LivenessProof::MustReach { invariant, set } => {
            check_no_path(evidence, trigger, Goal { negated: !kept.negated, ..kept }, invariant, set)?;
        }
        LivenessProof::AtOnce { invariant } => {
            let trigger = trigger.ok_or_else(|| invalid("claim-evidence", "just `-->` is met at once"))?;
            let demand = LeadsTo { trigger, response: kept.property, set: None };
            evidence.invariant(invariant)?.leads_to.insert(demand);
        }
        LivenessProof::Path(ref path) => check_path(evidence, trigger, kept, path)?,
    }
    let (has_path, wants_path) = (matches!(proof, LivenessProof::Path(_)), !kept.negated);
    Ok(has_path == wants_path)
}

fn check_no_path(
    evidence: &mut Evidence,
    trigger: Option<Expr>,
    goal: Goal,
    invariant: Option<u32>,
    set: u32,
) -> Result<()> {
    let space = evidence.ranked_set(set, Purpose::MustReach(goal))?;
    ensure!(trigger.is_some() == invariant.is_some(), "claim-evidence", "just `-->` has an invariant");
    if let Some((trigger, invariant)) = trigger.zip(invariant) {
        let demand = LeadsTo { trigger, response: goal.property, set: Some(set) };
        evidence.invariant_within(invariant, space)?.leads_to.insert(demand);
        return Ok(());
    }
    let machine = &mut Machine::new(&evidence.system);
    let Point { state, valuation } = Point::initial(machine, 1, "must-reach-initial")?;
    let holds = valuation.has(&state, machine, "must-reach-initial", goal)?
        || space.contains(state.cells(), |constraint| valuation.meets(&[constraint]))?;
    ensure!(holds, "must-reach-initial", "the initial state is not in {}", space.outline.id);
    Ok(())
}

/// `leads-to`, of one member of the invariant.
pub(super) fn check_member(visit: &mut Visit, demand: &LeadsTo, ranked: &[Space]) -> Result<()> {
    let (set, here) = (demand.set.map(|set| &ranked[set as usize]), visit.space.at(visit.states[0].cells()));
    // In an abstract state the trigger may hold wherever it is not sure to fail.
    let exempt = visit.goal("leads-to", Goal { property: demand.trigger, negated: true })?;
    let mut starts = Vec::new();
    for start in exempt.negated().disjuncts()? {
        if visit.judge.meets(&start)? {
            starts.push(start);
        }
    }
    if starts.is_empty() {
        return Ok(());
    }
    let answered = visit.goal("leads-to", Goal { property: demand.response, negated: false })?.disjuncts()?;
    for start in &starts {
        let awaiting = set.iter().flat_map(|set| set.covers(&here, &[]));
        let covers = answered.iter().map(|answer| Cover::condition(answer)).chain(awaiting);
        visit.judge.require("leads-to", start, covers).within(|| match set {
            Some(set) => format!("it is not in {}", set.outline.id),
            None => "it may lack the response".to_owned(),
        })?;
    }
    Ok(())
}

fn check_path(evidence: &mut Evidence, trigger: Option<Expr>, kept: Goal, path: &Path) -> Result<()> {
    let (onset, length) = (path.onset.0, path.run.steps.len() as u64);
    ensure!(
        trigger.is_some() || path.onset == (0, 0),
        "path-onset",
        "the path does not count from the start"
    );
    ensure!(onset <= length, "path-onset", "the run has only {length} steps");

    let mut cycle_start = Vec::new();
    let end = run::replay(evidence, &path.run, |machine, mut stay| {
        if matches!(path.continues, Continuation::Cycle { from, .. } if from == stay.steps) {
            cycle_start = stay.state.cells().to_vec();
        }
        if stay.steps == onset {
            stay = check_onset(machine, stay, path.onset.1, trigger)?;
        }
        if stay.steps >= onset { check_keeps(machine, stay, kept) } else { Ok(()) }
    })?;

    let Continuation::Cycle { from, set } = path.continues else {
        let outcome = check_end(&mut Machine::new(&evidence.system), &end, path.continues, kept);
        return outcome.within(|| format!("at the end, {}", end.describe(&evidence.system)));
    };
    ensure!((onset..length).contains(&from), "path-end", "the cycle starts before the onset, or has no step");
    ensure!(cycle_start == end.state.cells(), "path-end", "the cycle does not end where it starts");
    run::check_set(&end, evidence.ranked_set(set, Purpose::CanReach(Aim::Cycle(kept)))?)
}

/// Returns the part of the stay that follows the onset.
fn check_onset<'s>(
    machine: &mut Machine,
    mut stay: Stay<'s>,
    delay: u64,
    trigger: Option<Expr>,
) -> Result<Stay<'s>> {
    ensure!(delay <= stay.delay, "path-onset", "the run does not stay so long");
    stay.start.advance(stay.state, delay);
    stay.delay -= delay;
    if let Some(property) = trigger {
        let holds = stay.start.has(stay.state, machine, "path-onset", Goal { property, negated: false })?;
        ensure!(holds, "path-onset", "{} is false at the onset", machine.system.syntax.show_expr(property));
    }
    Ok(stay)
}

/// The goal holds at every instant of the stay, its two ends included.
fn check_keeps(machine: &mut Machine, mut stay: Stay, kept: Goal) -> Result<()> {
    let broken = stay.start.read(stay.state, machine, "path-keeps", kept)?.negated();
    stay.start.set_t(stay.delay);
    let breaks = met_in_delay(&broken)?.iter().any(|met| stay.start.meets(met));
    ensure!(!breaks, "path-keeps", "{} is false on the way", machine.system.syntax.show_goal(kept));
    Ok(())
}

/// The state waits or stops, as the path says, and no delay that it allows breaks the goal.
fn check_end(machine: &mut Machine, end: &Point, continues: Continuation, kept: Goal) -> Result<()> {
    let Point { state, valuation } = end;
    if continues == Continuation::Waits {
        ensure!(state.waits(), "path-end", "it cannot wait for ever");
    } else {
        let escapes = state.escapes(machine, &mut |constraints| Ok(valuation.meets(constraints)))?;
        ensure!(
            !escapes.possible.iter().any(|escape| valuation.meets(escape)),
            "path-end",
            "it is no deadlock"
        );
    }
    let broken = valuation.read(state, machine, "path-end", kept)?.negated();
    for disjunct in broken.disjuncts()? {
        let breaks = valuation.meets(&state.eventually(&disjunct)?);
        ensure!(!breaks, "path-end", "a delay makes {} false", machine.system.syntax.show_goal(kept));
    }
    Ok(())
}

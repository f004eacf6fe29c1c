//! Plants faults in the native solver, and tests that z3 still refuses each false obligation.

use std::borrow::Cow;
use std::cell::Cell;

use fastrand::Rng;

use super::SCALE;
use crate::error::Result;
use crate::format::Constraint;
use crate::logic::{Conjunction, Cover, Formula, Frame, Judge, RankedZone, SPARE, Session, ZERO, Zones};
use crate::{Options, Solver};

/// A fault that makes the solver say "holds" where it should not.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Belief {
    Sound,
    IgnoresStrictness,
    IsOffByOne,
    /// It takes some constraints to hold in every zone.
    IsArbitrary,
    /// It goes on using the premises of earlier cases.
    NeverForgets,
}

/// A fault in the choice of a lemma's premises.
#[derive(Clone, Copy, Debug)]
enum Choice {
    Sound,
    Nothing,
    AllButOne,
    Others,
    All,
    /// All, and the position that a premise of an earlier case had.
    Foreign,
}

thread_local! {
    static PLANTED: Cell<(Belief, Choice)> = const { Cell::new((Belief::Sound, Choice::Sound)) };
}

pub(super) fn wrongly_entails(path: i64, constraint: Constraint) -> bool {
    match PLANTED.get().0 {
        Belief::IgnoresStrictness => path <= constraint.limit * SCALE,
        Belief::IsOffByOne => path <= (constraint.limit + 1) * SCALE,
        Belief::IsArbitrary => (constraint.limit + i64::from(constraint.left)) % 4 == 0,
        Belief::Sound | Belief::NeverForgets => false,
    }
}

pub(super) fn shortened(path: i64) -> i64 {
    if PLANTED.get().0 == Belief::IsOffByOne { path - SCALE } else { path }
}

pub(super) fn never_forgets() -> bool {
    PLANTED.get().0 == Belief::NeverForgets
}

pub(super) fn choose(positions: &mut Vec<usize>, premises: usize) {
    match PLANTED.get().1 {
        Choice::Sound => {}
        Choice::Nothing => positions.clear(),
        Choice::AllButOne => drop(positions.pop()),
        Choice::Others => positions.iter_mut().for_each(|position| *position = (*position + 1) % premises),
        Choice::All => *positions = Vec::from_iter(0..premises),
        Choice::Foreign => *positions = Vec::from_iter(0..=premises),
    }
}

const NAMES: [&str; 5] = ["0", "t", "x", "y", "z"];

/// That the part of a zone that satisfies a premise lies in a union of zones.
struct Inclusion {
    zone: Conjunction,
    premise: Conjunction,
    union: Vec<Conjunction>,
    /// Which of the judge's methods is to require it.
    method: u8,
}

impl Inclusion {
    fn random(random: &mut Rng) -> Self {
        let (alternatives, method) = (random.usize(0..5), random.u8(0..3));
        let mut conjunction = |most| {
            let length = random.usize(1..=most);
            let constraint = |_| {
                let mut variables = [ZERO, SPARE, 2, 3, 4];
                random.shuffle(&mut variables[..if method == 0 { 5 } else { 4 }]);
                let [left, right, ..] = variables;
                Constraint { left, right, strict: random.bool(), limit: random.i64(-1..=2) }
            };
            Vec::from_iter((0..length).map(constraint))
        };
        let (zone, premise) = (conjunction(6), conjunction(2));
        Self { zone, premise, union: (0..alternatives).map(|_| conjunction(2)).collect(), method }
    }

    fn require(&self, judge: &mut Judge) -> Result<()> {
        if !judge.enter(self.zone.iter().copied())? || !judge.meets(&self.premise)? {
            return Ok(());
        }
        let formula = |conjunction: &Conjunction| Formula::conjunction(conjunction.iter().copied());
        let options = self.union.iter().map(formula).chain([formula(&self.premise).negated()]);
        match self.method {
            0 => judge.require_formula("inclusion", Formula::any(options)),
            1 => judge.require_any("inclusion", options.collect()),
            _ => {
                let (mut zones, mut members, mut start) = (Zones::new(self.union.concat()), Vec::new(), 0);
                for (zone, conjunction) in (0..).zip(&self.union) {
                    zones.push(&Vec::from_iter((start..).take(conjunction.len())));
                    members.push(RankedZone { zone, rank: 0 });
                    start += conjunction.len() as u32;
                }
                let cover = Cover::new(Cow::Owned(Frame::identity(NAMES.len())), &zones, &members);
                judge.require("inclusion", &self.premise, [cover])
            }
        }
    }
}

/// Which of the inclusions a solver accepts. One judge sees them all, as it does the members of a state set.
fn accepted(inclusions: &[Inclusion], solver: Solver, faults: (Belief, Choice)) -> Vec<bool> {
    PLANTED.set(faults);
    let (options, names) = (Options { solver, ..Options::default() }, NAMES.map(String::from));
    let mut session = Session::start(&options).unwrap();
    session.open("inclusions", &names).unwrap();
    let judge = &mut session.judge(&names);
    let accepts = |inclusion: &Inclusion| match session.decide(judge, |judge| inclusion.require(judge)) {
        Ok(()) => true,
        Err(error) if error.obligation().is_some() || error.to_string().contains("disagree") => false,
        Err(error) => panic!("{error}"),
    };
    inclusions.iter().map(accepts).collect()
}

const CHOICES: [Choice; 6] =
    [Choice::Sound, Choice::Nothing, Choice::AllButOne, Choice::Others, Choice::All, Choice::Foreign];

/// Random inclusions, and which of them are true.
fn samples() -> (Vec<Inclusion>, Vec<bool>) {
    let random = &mut Rng::with_seed(1);
    let inclusions = Vec::from_iter((0..300).map(|_| Inclusion::random(random)));
    let truth = accepted(&inclusions, Solver::Native, (Belief::Sound, Choice::Sound));
    assert!((75..225).contains(&truth.iter().filter(|&&holds| holds).count()));
    (inclusions, truth)
}

#[test]
fn z3_refuses_the_forgeries_that_a_faulty_native_solver_accepts() {
    let (inclusions, truth) = samples();
    let forgeries = |solver, faults| {
        let accepted = accepted(&inclusions, solver, faults);
        accepted.iter().zip(&truth).filter(|&(&accepted, &holds)| accepted && !holds).count()
    };
    for belief in [Belief::IgnoresStrictness, Belief::IsOffByOne, Belief::IsArbitrary, Belief::NeverForgets] {
        assert!(forgeries(Solver::Native, (belief, Choice::Sound)) >= 5, "{belief:?} does no harm");
        for choice in CHOICES {
            assert_eq!(forgeries(Solver::Z3, (belief, choice)), 0, "{belief:?}, {choice:?}");
        }
    }
}

#[test]
fn a_wrong_choice_of_premises_changes_no_answer() {
    let (inclusions, truth) = samples();
    for choice in CHOICES {
        assert_eq!(accepted(&inclusions, Solver::Z3, (Belief::Sound, choice)), truth, "{choice:?}");
    }
}

/// The checker computes these bounds itself, so no certificate can make the rule fail.
#[test]
fn z3_refuses_a_bound_of_a_resumed_zone_that_is_too_tight() {
    let bound = |solver, belief| {
        PLANTED.set((belief, Choice::Sound));
        let (options, names) = (Options { solver, ..Options::default() }, NAMES.map(String::from));
        let mut session = Session::start(&options).unwrap();
        session.open("bounds", &names).unwrap();
        let (judge, limit) = (&mut session.judge(&names), Cell::new(None));
        let decided = session.decide(judge, |judge| {
            assert!(judge.enter(std::iter::empty())? && judge.assume(&[Constraint::at_most(2, ZERO, 3)])?);
            limit.set(judge.consequence("stopwatch-zone", 2, ZERO)?.map(|bound| bound.limit));
            Ok(())
        });
        decided.map(|()| limit.get()).map_err(|error| error.to_string())
    };
    assert_eq!(bound(Solver::Z3, Belief::Sound), Ok(Some(3)));
    assert_eq!(bound(Solver::Native, Belief::IsOffByOne), Ok(Some(2)));
    let refusal = bound(Solver::Z3, Belief::IsOffByOne).unwrap_err();
    assert!(refusal.contains("z3 and the native solver disagree"), "{refusal}");
}

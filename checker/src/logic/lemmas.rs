//! Reduces a case to lemmas, and has z3 decide each distinct lemma once.
//!
//! A *lemma* says that a few constraints have no common solution. A case is split on its disjunctions until
//! each branch is a conjunction, and each branch must include the constraints of a lemma that z3 confirms.
//! Then no branch has a solution, and neither has the case.
//!
//! The native solver chooses where to split, and which premises make the lemma. It is not trusted: every
//! alternative of a split is followed, and a lemma is put together here from the premises at the positions that
//! the solver names. If it chooses badly or not at all, the case stays open, and z3 gets it whole.

use std::borrow::Cow;
use std::sync::Mutex;

use hashbrown::HashMap;

use super::native::{Effort, Matrix, Paths};
use super::premises::Premises;
use super::smt::Query;
use super::z3::{Answer, Z3};
use super::{Conjunction, Formula, lock};
use crate::budget;
use crate::error::Result;
use crate::format::Constraint;

/// For each lemma that z3 has been asked, whether it holds.
pub(super) type Verdicts = HashMap<Conjunction, bool>;

/// What one thread needs to refute cases by lemmas.
pub(super) struct Lemmas<'a> {
    z3: &'a Z3,
    /// The verdicts of all threads, and a copy of those that this one has used, which needs no lock.
    shared: &'a Mutex<Verdicts>,
    own: Verdicts,
    paths: Paths,
    lemma: Lemma,
}

impl<'a> Lemmas<'a> {
    pub fn new(z3: &'a Z3, shared: &'a Mutex<Verdicts>, variables: usize) -> Self {
        Self { z3, shared, own: Verdicts::new(), paths: Paths::new(variables), lemma: Lemma::default() }
    }

    /// Whether lemmas show that the premises and the formula have no common solution. The matrix of the premises
    /// is only a guide.
    pub fn refute(&mut self, premises: &mut Premises, guide: &Matrix, formula: &Formula) -> Result<bool> {
        self.refute_branch(premises, guide, &[], formula, 0, &mut Effort::before_z3())
    }

    /// Like [`Self::refute`], for one constraint.
    pub fn exclude(&mut self, premises: &Premises, guide: &Matrix, constraint: Constraint) -> Result<bool> {
        budget::check()?;
        if Formula::Atom(constraint).as_constant() == Some(false) || premises.has(constraint.negated()) {
            return Ok(true);
        }
        self.lemma.clear();
        for &position in self.paths.against(constraint, premises, guide) {
            let Some(&premise) = premises.get(position) else { return Ok(false) };
            self.lemma.push(premise);
        }
        self.lemma.push(constraint);
        self.lemma_holds()
    }

    /// Refutes the conjunction of the premises, the `open` disjunctions and `next`. It leaves the premises as they
    /// were.
    fn refute_branch<'f>(
        &mut self,
        premises: &mut Premises,
        guide: &Matrix,
        open: &[&'f [Formula]],
        next: &'f Formula,
        depth: usize,
        effort: &mut Effort,
    ) -> Result<bool> {
        let before = premises.len();
        let mut guide = Cow::Borrowed(guide);
        let mut refute = || {
            let (mut open, mut waiting) = (open.to_vec(), vec![next]);
            while let Some(formula) = waiting.pop() {
                budget::check()?;
                match formula {
                    Formula::Atom(atom) if !assume(premises, &mut guide, *atom) => {
                        return self.exclude(premises, &guide, *atom);
                    }
                    Formula::Atom(_) => {}
                    Formula::And(parts) => waiting.extend(parts),
                    Formula::Or(choices) => open.push(choices),
                }
            }
            if !effort.spend(&guide, &open, depth) {
                return Ok(false);
            }
            open.retain(|choices| !guide.entails_one_of(choices));
            let Some(narrowest) = guide.narrowest(&open) else { return Ok(false) };
            for choice in open.swap_remove(narrowest) {
                let is_refuted = match *choice {
                    Formula::Atom(atom) if !guide.admits(atom) => self.exclude(premises, &guide, atom)?,
                    _ => self.refute_branch(premises, &guide, &open, choice, depth + 1, effort)?,
                };
                if !is_refuted {
                    return Ok(false);
                }
                // No solution has this choice, so the later choices may assume its negation.
                if let Formula::Atom(atom) = choice
                    && !assume(premises, &mut guide, atom.negated())
                {
                    return self.exclude(premises, &guide, atom.negated());
                }
            }
            // Every choice is refuted, if there was any.
            Ok(true)
        };
        let outcome = refute();
        premises.truncate(before);
        outcome
    }

    fn lemma_holds(&mut self) -> Result<bool> {
        let Lemma { constraints, variables } = &self.lemma;
        if let Some(&holds) = self.own.get(constraints) {
            return Ok(holds);
        }
        // The lock is held while z3 works, so that no other thread asks the same.
        let mut shared = lock(self.shared);
        if !shared.contains_key(constraints) {
            let cases = vec![("lemma", Formula::conjunction(constraints.iter().copied()))];
            let answer =
                self.z3.ask(variables.len() as u32, Query { zone: Formula::constant(true), cases })?;
            shared.insert(constraints.clone(), matches!(answer, Answer::NoSolution));
        }
        self.own.insert(constraints.clone(), shared[constraints]);
        Ok(shared[constraints])
    }
}

/// Makes the constraint a premise, unless the guide takes it to be redundant. Returns false, and changes nothing, if
/// the guide takes it to be impossible.
fn assume(premises: &mut Premises, guide: &mut Cow<Matrix>, constraint: Constraint) -> bool {
    let admitted = guide.admits(constraint);
    if admitted && !guide.entails(constraint) {
        guide.to_mut().add(constraint);
        premises.push(constraint);
    }
    admitted
}

/// Constraints in new variables, so that lemmas that differ only in names and origins are equal.
///
/// Each new variable is an old one plus a constant, and ranges over all the reals. So a solution of the old
/// constraints gives one of the new, whatever the constants are. They are chosen to make limits zero:
/// `x - y <= 5, y - z < 2, z - x <= -7` becomes `a - b <= 0, b - c < 0, c - a <= 0`, with `b = y + 5` and `c = z + 7`.
#[derive(Default)]
struct Lemma {
    constraints: Conjunction,
    /// For each new variable, in order of use: the old one, and the constant.
    variables: Vec<(u32, i64)>,
}

impl Lemma {
    fn clear(&mut self) {
        self.constraints.clear();
        self.variables.clear();
    }

    fn push(&mut self, Constraint { left, right, strict, limit }: Constraint) {
        let (left, left_offset) = self.rename(left, 0);
        let limit = limit.strict_add(left_offset);
        let (right, right_offset) = self.rename(right, limit);
        let limit = limit.strict_sub(right_offset);
        // `a - b < 0` follows from any negative limit, so this is always sound. It is done only after limits that are
        // all zero, since it still closes that cycle. Cycles that differ only in how negative they are then make one lemma.
        let is_weakened = limit < 0 && self.constraints.iter().all(|earlier| earlier.limit == 0);
        let (strict, limit) = if is_weakened { (true, 0) } else { (strict, limit) };
        self.constraints.push(Constraint { left, right, strict, limit });
    }

    /// The new variable for an old one, and its constant. On first use, that is `offset`.
    fn rename(&mut self, old: u32, offset: i64) -> (u32, i64) {
        let new = self.variables.iter().position(|&(known, _)| known == old).unwrap_or_else(|| {
            self.variables.push((old, offset));
            self.variables.len() - 1
        });
        (new as u32, self.variables[new].1)
    }
}

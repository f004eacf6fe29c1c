//! Splits a property into conjuncts, and finds the rules that apply to each.

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Generator, Goal};

use super::axioms::{Violation, violations_at};
use super::interface::Assignments;
use super::remedy::{Remedy, enlarged};
use super::stores::{Narrowing, narrow};
use crate::budget::{Budget, Meter, Stop};
use crate::engines::goal::Question;
use crate::network::{Analysed, Footprint};
use crate::semantics::conjuncts;
use crate::symmetry::{automorphisms, representatives};
use crate::uppaal::Rule;

/// The work of trying one rule on a conjunct, for each process of the network.
const PROCESS_WORK: u64 = 200;

/// Conjuncts to which the same replacements apply.
pub(crate) struct Part {
    pub goals: Vec<Goal>,
    /// Indices into the planner's questions.
    pub replacements: Vec<usize>,
    /// The processes of the network after those replacements.
    pub processes: Vec<u32>,
    /// Whether one of its interfaces depends on the invariant that [`Planner::narrow`] found.
    pub is_narrowed: bool,
    /// The automorphisms that map the goals of the parts onto the claim's other conjuncts.
    pub automorphisms: Vec<Generator>,
}

impl Part {
    pub fn of_whole_system(analysed: &Analysed, goal: Goal) -> Self {
        let (processes, (replacements, automorphisms)) =
            (analysed.network.system.clone(), Default::default());
        Self { goals: vec![goal], replacements, processes, is_narrowed: false, automorphisms }
    }
}

pub(crate) struct Planner<'a> {
    analysed: &'a Analysed<'a>,
    rules: &'a [Rule],
    assignments: Option<Assignments>,
    /// Each simulation that some part needs, once, with the index of its rule.
    pub questions: Vec<(Question, usize)>,
    numbers: FxHashMap<Question, usize>,
    /// For each rule, why it applies to no conjunct of the last goal that was planned.
    pub skipped: Vec<Option<Skipped>>,
    automorphisms: Vec<Generator>,
    budget: &'a Budget,
    meter: Meter<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Skipped {
    /// Its group is not in the network.
    Absent,
    /// The property reads the group's private state.
    Observed,
}

/// Why a goal has no plan that uses the rules.
pub(crate) enum PlanError {
    /// The rule with this index breaks an axiom. The text says what to do.
    Violation(usize, Box<Violation>, String),
    Stopped(Stop),
}

impl From<Stop> for PlanError {
    fn from(limit: Stop) -> Self {
        Self::Stopped(limit)
    }
}

impl<'a> Planner<'a> {
    pub fn new(analysed: &'a Analysed<'a>, rules: &'a [Rule], budget: &'a Budget) -> Self {
        let assignments = (!rules.is_empty()).then(|| Assignments::new(analysed));
        Self {
            analysed,
            rules,
            assignments,
            questions: Vec::new(),
            numbers: FxHashMap::default(),
            skipped: Vec::new(),
            automorphisms: Vec::new(),
            budget,
            meter: Meter::searching(budget),
        }
    }

    /// Tries, with a bounded effort, to find the values that variables with large ranges really take.
    /// The interfaces of later plans then list only those.
    pub fn narrow(&mut self, certify: bool) -> Option<Narrowing> {
        narrow(self.analysed, self.rules, self.assignments.as_mut()?, certify, self.budget)
    }

    /// Makes later plans leave out conjuncts that are images of others under symmetry.
    pub fn use_symmetry(&mut self) {
        if !self.rules.is_empty() {
            self.automorphisms = automorphisms(self.analysed, self.budget);
        }
    }

    pub fn plan(&mut self, goal: Goal) -> Result<Vec<Part>, PlanError> {
        let mut parts = Vec::<Part>::new();
        self.skipped = vec![Some(Skipped::Absent); self.rules.len()];
        for conjunct in conjuncts(self.analysed.network, goal) {
            self.meter.charge(10 * parts.len() as u64)?;
            let part = self.apply_rules(conjunct)?;
            match parts.iter_mut().find(|known| known.replacements == part.replacements) {
                Some(known) => known.goals.push(conjunct),
                None => parts.push(part),
            }
        }
        self.drop_images(&mut parts);
        Ok(parts)
    }

    fn drop_images(&self, parts: &mut Vec<Part>) {
        let Self { automorphisms, budget, .. } = self;
        if automorphisms.is_empty() {
            return;
        }
        // A search of the whole network can refute a conjunct as well as prove it, so the conjuncts to
        // which no rule applies come first, and are preferred as representatives.
        let (whole, replaced): (Vec<_>, Vec<_>) = parts.iter().partition(|part| part.replacements.is_empty());
        let goals =
            Vec::from_iter(whole.into_iter().chain(replaced).flat_map(|part| part.goals.iter().copied()));
        let chosen = representatives(self.analysed, automorphisms, &goals, budget);
        let Some(chosen) = chosen.ok().filter(|chosen| chosen.len() < goals.len()) else { return };
        let chosen = FxHashSet::from_iter(chosen);
        // A part stays whole, since its own search may use the symmetry among its goals.
        let count = parts.len();
        parts.retain(|part| part.goals.iter().any(|goal| chosen.contains(goal)));
        if parts.len() < count {
            parts[0].automorphisms.clone_from(automorphisms);
        }
    }

    fn apply_rules(&mut self, goal: Goal) -> Result<Part, PlanError> {
        let (analysed, mut part) = (self.analysed, Part::of_whole_system(self.analysed, goal));
        let Some(assignments) = &self.assignments else { return Ok(part) };
        let property = Footprint::of(analysed.network, [goal.property]);
        for (index, rule) in self.rules.iter().enumerate() {
            self.meter.charge(PROCESS_WORK * part.processes.len() as u64)?;
            let (group, context): (Vec<u32>, Vec<u32>) =
                part.processes.iter().partition(|process| rule.group.contains(process));
            if group.len() != rule.group.len() {
                continue;
            }
            if self.reads_internals(&property, &group, &rule.abstraction, &context) {
                self.skipped[index] = self.skipped[index].and(Some(Skipped::Observed));
                continue;
            }
            self.skipped[index] = None;
            let inside = [&group[..], &rule.abstraction].concat();
            let interface =
                assignments.interface(analysed, &analysed.footprint(&inside), &context, &property);
            let mut violations = violations_at(analysed, &inside, &context, &interface);
            if !violations.is_empty() {
                let remedy =
                    Remedy::for_rule(analysed, assignments, (&inside, &context), &property, &mut self.meter)?;
                let advice = self.advice(rule, &violations, &remedy, &context, &property);
                return Err(PlanError::Violation(index, Box::new(violations.swap_remove(0)), advice));
            }
            part.is_narrowed |=
                interface.variables.iter().any(|shared| assignments.stores.contains_key(&shared.0));
            let question = Question { group, abstraction: rule.abstraction.clone(), interface };
            part.replacements.push(*self.numbers.entry(question).or_insert_with_key(|question| {
                self.questions.push((question.clone(), index));
                self.questions.len() - 1
            }));
            part.processes = [&context[..], &rule.abstraction].concat();
        }
        Ok(part)
    }

    /// The remedy, with its drawback and its alternative if it has them.
    fn advice(
        &self,
        rule: &Rule,
        violations: &[Violation],
        remedy: &Remedy,
        context: &[u32],
        property: &Footprint,
    ) -> String {
        let mut advice = remedy.describe(self.analysed);
        let (group, context) = enlarged(&rule.group, context, &remedy.joining);
        if self.reads_internals(property, &group, &rule.abstraction, &context) {
            advice +=
                "; but the query reads that group's private state, and the rule is skipped where it does";
        }
        if violations.iter().all(|violation| rule.abstraction.contains(&violation.process)) {
            advice += "; or else change the abstraction, since the group itself meets them";
        }
        advice
    }

    /// Whether a property reads a group's locations, or what only the group touches.
    fn reads_internals(
        &self,
        property: &Footprint,
        group: &[u32],
        abstraction: &[u32],
        context: &[u32],
    ) -> bool {
        let read = property.touches.common(&self.analysed.footprint(group).touches);
        let others = self.analysed.footprint(&[abstraction, context].concat()).touches;
        group.iter().any(|&process| property.observes.contains(process as usize)) || !others.includes(&read)
    }
}

//! Splits a property into conjuncts, and finds the rules that apply to each.

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Generator, Goal, Node};

use super::interface::Assignments;
use super::stores::narrow;
use super::{Breach, Narrowing, breach};
use crate::budget::Budget;
use crate::network::{Analysed, Footprint};
use crate::simulation::Question;
use crate::symmetry::{automorphisms, representatives};
use crate::uppaal::Rule;

/// Conjuncts to which the same replacements apply.
pub(crate) struct Part {
    pub goals: Vec<Goal>,
    /// Indices into the planner's questions.
    pub replacements: Vec<usize>,
    /// The network that they leave.
    pub processes: Vec<u32>,
    /// Whether an interface of it rests on the planner's narrowing.
    pub is_narrowed: bool,
    /// Those by which the claim's other conjuncts follow from the goals of its parts.
    pub automorphisms: Vec<Generator>,
}

/// The goals that a goal falls into at `&&`, or at a negated `||`.
pub(crate) fn conjuncts(analysed: &Analysed, goal: Goal) -> Vec<Goal> {
    let (mut pending, mut seen, mut found) = (vec![goal], FxHashSet::default(), Vec::new());
    while let Some(goal) = pending.pop() {
        match (analysed.node(goal.property), goal.negated) {
            _ if !seen.insert(goal) => {}
            (&Node::Not(property), negated) => pending.push(Goal { property, negated: !negated }),
            (Node::And(operands), false) | (Node::Or(operands), true) if !operands.is_empty() => {
                pending.extend(operands.iter().rev().map(|&property| Goal { property, ..goal }));
            }
            _ => found.push(goal),
        }
    }
    found
}

pub(crate) struct Planner<'a> {
    analysed: &'a Analysed<'a>,
    rules: &'a [Rule],
    assignments: Option<Assignments>,
    /// Each simulation that some part needs, once, with the index of its rule.
    pub questions: Vec<(Question, usize)>,
    numbers: FxHashMap<Question, usize>,
    /// For each rule, whether it was applied anywhere.
    pub applied: Vec<bool>,
    symmetry: Option<(Vec<Generator>, &'a Budget)>,
}

impl<'a> Planner<'a> {
    pub fn new(analysed: &'a Analysed<'a>, rules: &'a [Rule]) -> Self {
        let assignments = (!rules.is_empty()).then(|| Assignments::new(analysed));
        Self {
            analysed,
            rules,
            assignments,
            questions: Vec::new(),
            numbers: FxHashMap::default(),
            applied: vec![false; rules.len()],
            symmetry: None,
        }
    }

    /// Lets a wide variable cost the plans to come only the values that it can take, where a
    /// bounded effort finds them.
    pub fn narrow(&mut self, certify: bool, budget: &Budget) -> Option<Narrowing> {
        narrow(self.analysed, self.rules, self.assignments.as_mut()?, certify, budget)
    }

    /// Lets the plans to come leave out conjuncts that are images of others.
    pub fn use_symmetry(&mut self, budget: &'a Budget) {
        self.symmetry = (!self.rules.is_empty()).then(|| (automorphisms(self.analysed, budget), budget));
    }

    /// The parts of a goal, or the index of a rule that breaks an axiom.
    pub fn plan(&mut self, goal: Goal) -> Result<Vec<Part>, (usize, Breach)> {
        let conjuncts = if self.rules.is_empty() { vec![goal] } else { conjuncts(self.analysed, goal) };
        let mut parts = Vec::<Part>::new();
        for conjunct in conjuncts {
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
        let Some((automorphisms, budget)) = &self.symmetry else { return };
        // Where no rule applies a conjunct is decided either way, so those stay.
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

    fn apply_rules(&mut self, goal: Goal) -> Result<Part, (usize, Breach)> {
        let analysed = self.analysed;
        let mut part = Part {
            goals: vec![goal],
            replacements: Vec::new(),
            processes: analysed.network.system.clone(),
            is_narrowed: false,
            automorphisms: Vec::new(),
        };
        let Some(assignments) = &self.assignments else { return Ok(part) };
        let property = Footprint::of(analysed.network, [goal.property]);
        for (index, rule) in self.rules.iter().enumerate() {
            let (group, context): (Vec<u32>, Vec<u32>) =
                part.processes.iter().partition(|process| rule.group.contains(process));
            if group.len() != rule.group.len()
                || self.reads_insides(&property, &group, &rule.abstraction, &context)
            {
                continue;
            }
            self.applied[index] = true;
            let inside = [&group[..], &rule.abstraction].concat();
            let interface =
                assignments.interface(analysed, &analysed.footprint(&inside), &context, &property);
            if let Some(breach) = breach(analysed, &inside, &context, &interface) {
                return Err((index, breach));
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

    /// Whether a property reads a group's locations, or what only the group touches.
    fn reads_insides(
        &self,
        property: &Footprint,
        group: &[u32],
        abstraction: &[u32],
        context: &[u32],
    ) -> bool {
        let (own, others) = (
            self.analysed.footprint(group).touches,
            self.analysed.footprint(&[abstraction, context].concat()).touches,
        );
        group.iter().any(|&process| property.observes.contains(process as usize))
            || property
                .touches
                .variables
                .intersection(&own.variables)
                .any(|variable| !others.variables.contains(variable))
            || property.touches.clocks.intersection(&own.clocks).any(|clock| !others.clocks.contains(clock))
    }
}

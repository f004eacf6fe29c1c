//! Splits a property into conjuncts, and finds the rules that apply to each.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Goal, Node};

use super::interface::Assignments;
use super::{Breach, breach};
use crate::network::{Analysed, Footprint};
use crate::simulation::Question;
use crate::uppaal::Rule;

/// Conjuncts to which the same replacements apply.
pub(crate) struct Part {
    pub goals: Vec<Goal>,
    /// Indices into the planner's questions.
    pub replacements: Vec<usize>,
    /// The network that they leave.
    pub processes: Vec<u32>,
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
        }
    }

    /// The parts of a goal, or the index of a rule that breaks an axiom.
    pub fn plan(&mut self, goal: Goal) -> Result<Vec<Part>, (usize, Breach)> {
        let mut conjuncts = Vec::new();
        if self.rules.is_empty() {
            conjuncts.push(goal);
        } else {
            self.split(goal, &mut conjuncts);
        }
        let mut parts = Vec::<Part>::new();
        for conjunct in conjuncts.into_iter().unique() {
            let part = self.apply_rules(conjunct)?;
            match parts.iter_mut().find(|known| known.replacements == part.replacements) {
                Some(known) => known.goals.push(conjunct),
                None => parts.push(part),
            }
        }
        Ok(parts)
    }

    fn split(&self, goal: Goal, conjuncts: &mut Vec<Goal>) {
        match (self.analysed.node(goal.property), goal.negated) {
            (&Node::Not(property), negated) => self.split(Goal { property, negated: !negated }, conjuncts),
            (Node::And(operands), false) | (Node::Or(operands), true) if !operands.is_empty() => {
                operands.iter().for_each(|&property| self.split(Goal { property, ..goal }, conjuncts));
            }
            _ => conjuncts.push(goal),
        }
    }

    fn apply_rules(&mut self, goal: Goal) -> Result<Part, (usize, Breach)> {
        let analysed = self.analysed;
        let mut part =
            Part { goals: vec![goal], replacements: Vec::new(), processes: analysed.network.system.clone() };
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
            if let Some(breach) = breach(analysed, &[&inside[..], &context].concat(), &interface) {
                return Err((index, breach));
            }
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

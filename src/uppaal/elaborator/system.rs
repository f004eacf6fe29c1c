//! Lists of processes: the `system` line, the sides of rules, and those of a refinement.

use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::format::{FamilyNode, Node};

use super::edge::{combinations, count_combinations};
use super::facts::{ANY, Range};
use super::process::{Argument, Identity};
use super::state::Elaborator;
use super::symbol::{Definition, Known, Symbol};
use super::types::{Sort, Type, length};
use super::value::{Family, Value};
use crate::network::CellOrigin;
use crate::uppaal::interface::{Refinement, Rule};
use crate::uppaal::limits;
use crate::uppaal::problem::{Outcome, Span, both, error, gather};
use crate::uppaal::syntax::ast::{self, Expression, Listed, Parameter};

/// Whether a name in a list stands for the existing process of that name, or for a new instance.
#[derive(Clone, Copy, PartialEq)]
enum Reuse {
    Existing,
    Fresh,
}

/// The processes of one entry of a list.
struct Entry {
    label: String,
    /// The values of each free parameter.
    free: Vec<(Range, Sort)>,
    processes: Vec<u32>,
}

impl<'a> Elaborator<'a> {
    pub(super) fn system(&mut self) {
        let model = &self.job.documents[0];
        let line = match &model.system {
            Some(Ok(line)) => line,
            Some(Err(problems)) => return self.report(problems.clone(), &None),
            None if model.skipped_words.contains("system") || self.problems.block() => return,
            None => {
                let end = Span { start: self.sources.text(model.span).trim_end().len() as u32, ..model.span };
                return self.report(error(end, "the model has no `system` line"), &None);
            }
        };
        if let Some(Listed { name, .. }) = line.iter().find(|listed| listed.arguments.is_some()) {
            let message =
                format!("the `system` line takes no arguments; write `Name = {}(...);` before it", name.text);
            return self.report(error(name.span, message), &None);
        }
        let entries = self.list(line, Reuse::Fresh);
        for (listed, Entry { free, processes, .. }) in
            line.iter().zip(self.accept(entries).unwrap_or_default())
        {
            if let Some(&first) = processes.first() {
                let (ranges, sorts) = free.into_iter().unzip();
                self.processes.families.insert(&listed.name.text, Family { first, ranges, sorts });
            }
            self.register(&processes);
            self.nodes.network.system.extend(processes);
        }
        if !self.failed && self.nodes.network.system.is_empty() {
            self.report(
                error(line[0].name.span, "the `system` line makes no process, since its ranges are empty"),
                &None,
            );
        }
    }

    fn register(&mut self, processes: &[u32]) {
        for &process in processes {
            self.processes
                .by_name
                .insert(self.nodes.network.processes[process as usize].name.clone(), process);
        }
    }

    pub(super) fn rules(&mut self, rules: &'a [ast::Rule]) -> Vec<Rule> {
        let mut all = Vec::new();
        for (written, rule) in rules.iter().enumerate() {
            let instances = match &rule.binder {
                None => self.rule(rule, written).map(|rule| vec![rule]),
                Some(binder) => self.values_of(&binder.range).and_then(|(range, sort)| {
                    if sort == Sort::Identity {
                        let message = "a rule cannot be repeated for each of {N} identities; replace all the processes at once";
                        return Err(self.not_generic(binder.range.span, message));
                    }
                    limits::PROCESSES.check(length(range), binder.range.span)?;
                    let values = (range.0..=range.1).map(|value| Symbol::constant(value, sort));
                    values
                        .map(|value| self.binding(&binder.name, value, |this| this.rule(rule, written)))
                        .collect()
                }),
            };
            all.extend(self.accept(instances).into_iter().flatten());
        }
        all
    }

    fn rule(&mut self, rule: &'a ast::Rule, written: usize) -> Outcome<Rule> {
        let (group, abstraction) =
            both(self.side(&rule.group, Reuse::Existing), self.side(&rule.abstraction, Reuse::Fresh))?;
        self.register(&abstraction.1);
        Ok(Rule {
            label: format!("{} => {}", group.0, abstraction.0),
            written,
            group: group.1,
            abstraction: abstraction.1,
        })
    }

    /// One side of a rule or a refinement: its label and its processes.
    fn side(&mut self, list: &'a [Listed], reuse: Reuse) -> Outcome<(String, Vec<u32>)> {
        let entries = self.list(list, reuse)?;
        let label = entries.iter().map(|entry| &entry.label).join(", ");
        let processes = entries.into_iter().flat_map(|entry| entry.processes).collect_vec();
        if processes.is_empty() {
            return Err(error(list[0].name.span, "this makes no process, since its ranges are empty"));
        }
        Ok((label, processes))
    }

    pub(super) fn refinement(
        &mut self,
        group: &'a [Listed],
        abstraction: &'a [Listed],
        hidden: &'a [Expression],
    ) -> Refinement {
        let [group, abstraction] = [group, abstraction].map(|list| {
            let side = if list.is_empty() { Err(Default::default()) } else { self.side(list, Reuse::Fresh) };
            self.accept(side).unwrap_or_default().1
        });
        let hidden = gather(hidden.iter().map(|name| self.hidden_cells(name)));
        let hidden: FxHashSet<Node> = self.accept(hidden).into_iter().flatten().flatten().collect();
        let visible = |origins: &[CellOrigin], leaf: fn(u32) -> Node| {
            let globals =
                (0..).zip(origins).filter(|(_, origin)| origin.owner.is_none()).map(|(cell, _)| cell);
            globals.filter(|&cell| leaf(cell) != Node::Clock(0) && !hidden.contains(&leaf(cell))).collect()
        };
        Refinement {
            group,
            abstraction,
            visible_variables: visible(&self.origins.variables, Node::Variable),
            visible_clocks: visible(&self.origins.clocks, Node::Clock),
            visible_channels: visible(&self.origins.channels, Node::Channel),
        }
    }

    fn hidden_cells(&mut self, name: &'a Expression) -> Outcome<Vec<Node>> {
        const EXPECTED: &str = "a global variable, clock or channel to hide";
        let hidden = self.reference(name, EXPECTED)?;
        if hidden.object.constant {
            return Err(error(name.span, format!("expected {EXPECTED}")));
        }
        let hidden = self.fixed(hidden, name.span)?;
        Ok(hidden
            .fixed_cells()
            .unwrap_or_default()
            .iter()
            .map(|&cell| self.nodes.get(cell).clone())
            .collect())
    }

    fn list(&mut self, list: &'a [Listed], reuse: Reuse) -> Outcome<Vec<Entry>> {
        let mut names = FxHashSet::default();
        gather(list.iter().map(|listed| self.entry(listed, reuse, &mut names)))
    }

    fn entry(&mut self, listed: &'a Listed, reuse: Reuse, names: &mut FxHashSet<String>) -> Outcome<Entry> {
        let (definition, span) = (self.definition(&listed.name)?, listed.name.span);
        let mut process = |this: &mut Self, arguments: Vec<Argument<'a>>| {
            let name = this.process_name(&listed.name.text, &arguments)?;
            if !names.insert(name.clone()) {
                return Err(error(span, format!("`{name}` is listed twice")));
            }
            let number = match this.processes.by_name.get(&name) {
                Some(&existing) if reuse == Reuse::Existing => existing,
                _ => this.instantiate(
                    &definition,
                    arguments,
                    &Identity { name: name.clone(), priority: listed.priority, span },
                )?,
            };
            Ok((name, number))
        };
        if let Some(arguments) = &listed.arguments {
            let arguments = self.arguments(&definition, arguments, span)?;
            let (label, number) = process(self, arguments)?;
            return Ok(Entry { label, free: Vec::new(), processes: vec![number] });
        }
        let free = self.within(definition.view, |this| {
            gather(
                definition.parameters.iter().map(|parameter| this.free_range(&definition, parameter, span)),
            )
        })?;
        if free.iter().any(|(_, sort)| *sort == Sort::Identity) {
            if free.len() > 1 {
                return Err(self.not_generic(
                    span,
                    "a template over the {N} identities can have no other free parameter",
                ));
            }
            let me = Value::Data(self.nodes.add(Node::Family(FamilyNode::Me)));
            // Its cells are declared before the process is added.
            let next = self.nodes.network.processes.len() as u32;
            self.generic.iter_mut().for_each(|generic| generic.templates.push(next));
            let (_, number) =
                process(self, vec![Argument { value: Ok(me), known: Known::ForEachProcess, span }])?;
            self.generic
                .iter_mut()
                .for_each(|generic| generic.templates.retain(|&it| it != next || number == next));
            return Ok(Entry { label: listed.name.text.clone(), free, processes: vec![number] });
        }
        let ranges = free.iter().map(|free| free.0).collect_vec();
        limits::PROCESSES.check(count_combinations(&ranges), span)?;
        let processes = combinations(&ranges).map(|values| {
            let arguments = values
                .into_iter()
                .map(|value| Argument {
                    value: Ok(Value::Data(self.nodes.constant(value))),
                    known: Known::ForEachProcess,
                    span,
                })
                .collect();
            process(self, arguments).map(|(_, number)| number)
        });
        Ok(Entry { label: listed.name.text.clone(), processes: processes.collect::<Outcome<_>>()?, free })
    }

    fn free_range(
        &mut self,
        definition: &Definition,
        parameter: &'a Parameter,
        span: Span,
    ) -> Outcome<(Range, Sort)> {
        match self.declared_type(&parameter.base, &parameter.declarator)?.of {
            Type::Int(range) if range != ANY && !parameter.by_reference => {
                self.enumerated(range, Sort::Number, parameter.base.span)
            }
            Type::Scalar(range, set) if !parameter.by_reference => {
                self.enumerated(range, Sort::Scalar(set), parameter.base.span)
            }
            Type::Bool if !parameter.by_reference => {
                self.tolerate(parameter.base.span, "a free parameter that is a `bool`");
                Ok(((0, 1), Sort::Number))
            }
            _ => {
                let (template, name) = (&definition.name.text, &parameter.declarator.name.text);
                let reason =
                    "only a bounded integer or a scalar set that is passed by value can be left free";
                Err(error(span, format!("`{template}` needs an argument for `{name}`: {reason}")))
            }
        }
    }

    /// `P`, `P(0,2)` or `Q(x,2)`.
    fn process_name(&mut self, template: &str, arguments: &[Argument<'a>]) -> Outcome<String> {
        let shown = gather(arguments.iter().cloned().map(|Argument { value, span, .. }| match value? {
            Value::Reference(target) if !(target.object.constant && target.of.is_integer()) => {
                Ok(self.fixed(target, span)?.name())
            }
            value => {
                let node = self.as_data(value, span)?;
                match self.nodes.get(node) {
                    Node::Family(FamilyNode::Me) => Ok("*".to_owned()),
                    _ => Ok(self.evaluate(node, span)?.to_string()),
                }
            }
        }))?;
        Ok(if shown.is_empty() { template.to_owned() } else { format!("{template}({})", shown.join(",")) })
    }
}

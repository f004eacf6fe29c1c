//! Tests that a pattern treats its members alike, and finds the terms of the bound.

use std::collections::BTreeMap;

use itertools::Itertools;
use ttsb_check::format::{Aggregate, Direction, Edge, Expr, FamilyNode, LocationKind, Node, Tally, Variable};

use super::broadcasts::count_flags;
use super::flaw::{Flaw, PlacedFlaw};
use super::kinds::{Caps, Kinds, Summary};
use super::pointers::{Pointers, counted_variables};
use super::subject::{FreeBinders, Subject};
use crate::network::{Footprint, PLAIN_INT, descendants};
use crate::trace::notation::{expression, leaf_name};

/// How a uniform pattern uses its cells, and the terms of the bound that follow from its syntax.
#[derive(Clone, Default)]
pub(super) struct Uniform {
    pub pointers: Vec<u32>,
    pub pointer_temporaries: Vec<u32>,
    pub literals: Vec<i32>,
    pub counters: BTreeMap<u32, Caps>,
    /// The counters that may be taken as data instead.
    pub optional_counters: Vec<u32>,
    pub least: u32,
    /// The greatest size at which every pointer and counter can hold its values, if there is one.
    pub fits_up_to: Option<u32>,
    pub members_listen: bool,
    /// `lead`, `c`, `w` and `g` of `docs/families.md`.
    pub lead: u32,
    pub committed_receiver: u32,
    pub flags: u32,
    pub goal: u32,
}

impl Uniform {
    /// Takes each variable that can be a counter for one, but for those in `data`.
    pub fn new(subject: Subject, data: &[u32]) -> Result<Self, PlacedFlaw> {
        let Subject { network, pattern, .. } = subject;
        let (roots, binders) = (subject.roots(), &FreeBinders::new(network));
        let pointers = &Pointers::infer(network, pattern, &roots);
        let counted = counted_variables(network, pattern, &descendants(network, roots));
        let counted =
            counted.into_iter().filter(|&(variable, _)| !pointers.contains(&Node::Variable(variable)));
        let (required, optional): (Vec<_>, Vec<_>) =
            counted.sorted().partition(|&(_, is_required)| is_required);
        let check = |counters: &[u32]| {
            Checker { subject, pointers, binders, kinds: Kinds::new(subject, pointers, counters) }.run()
        };
        let mut counters = Vec::from_iter(required.into_iter().map(|(variable, _)| variable));
        let mut uniform = check(&counters)?;
        for (variable, _) in optional.into_iter().filter(|(variable, _)| !data.contains(variable)) {
            if let Ok(with) = check(&[&counters[..], &[variable]].concat()) {
                counters.push(variable);
                uniform = Self {
                    optional_counters: [&uniform.optional_counters[..], &[variable]].concat(),
                    ..with
                };
            }
        }
        Ok(uniform)
    }

    /// The greatest size that has to be checked, for views of `width` members.
    pub fn bound(&self, width: u32, tallies: &[Tally]) -> u32 {
        let sum = |terms: &[u32]| terms.iter().copied().fold(0, u32::saturating_add);
        let caps = sum(&tallies.iter().flat_map(|tally| [tally.inside_cap, tally.outside_cap]).collect_vec());
        let witnesses = caps.saturating_mul(1 + u32::from(self.members_listen));
        let step = sum(&[width, self.lead, self.committed_receiver, self.flags]);
        let holders = (self.pointers.len() + self.literals.len()) as u32;
        sum(&[self.least, width]).max(sum(&[holders, witnesses, step.max(self.goal)]))
    }
}

struct Checker<'a> {
    subject: Subject<'a>,
    pointers: &'a Pointers,
    binders: &'a FreeBinders,
    kinds: Kinds<'a>,
}

impl Checker<'_> {
    fn run(mut self) -> Result<Uniform, PlacedFlaw> {
        let (subject, mut uniform) = (self.subject, Uniform::default());
        if subject.analysed.has_priorities() {
            return Err(Flaw::Priorities.into());
        }
        // The greatest cost of an edge that may send, and of one that may receive, on each binary channel.
        let mut costs = BTreeMap::<(u32, Direction), u32>::new();
        for &process in subject.processes {
            self.invariants(process)?;
            for (index, edge) in (0..).zip(&subject.process(process).edges) {
                let cost = self
                    .edge(process, edge)
                    .map_err(|flaw| flaw.at(subject.analysed.describe_edge(process, index)))?;
                uniform.lead = uniform.lead.max(cost);
                for offer in self.offers(edge).filter(|&(channel, _)| !self.is_broadcast(channel)) {
                    costs.entry(offer).and_modify(|known| *known = cost.max(*known)).or_insert(cost);
                }
            }
        }
        for (&(channel, _), sender) in costs.iter().filter(|(offer, _)| offer.1 == Direction::Send) {
            let pair =
                costs.get(&(channel, Direction::Receive)).map(|receiver| sender.saturating_add(*receiver));
            uniform.lead = uniform.lead.max(pair.unwrap_or(0));
        }
        self.broadcasts(&mut uniform)?;
        for goal in subject.goals {
            let cost = self.goal(goal.property, goal.negated).map_err(|flaw| flaw.at("the query"))?;
            uniform.goal = uniform.goal.max(cost);
        }
        self.cells(&mut uniform)?;
        self.simulation(&uniform)?;
        Ok(uniform)
    }

    fn is_broadcast(&self, channel: u32) -> bool {
        self.subject.network.channels[channel as usize].broadcast
    }

    /// The channels that an edge may use, with its direction.
    fn offers(&self, edge: &Edge) -> impl Iterator<Item = (u32, Direction)> {
        let network = self.subject.network;
        let of_sync =
            move |(direction, channel)| Footprint::channels(network, channel).map(move |it| (it, direction));
        edge.sync.into_iter().flat_map(of_sync)
    }

    fn broadcasts_received(&self, edge: &Edge) -> impl Iterator<Item = u32> {
        let received = self
            .offers(edge)
            .filter(|&(channel, way)| way == Direction::Receive && self.is_broadcast(channel));
        received.map(|(channel, _)| channel)
    }

    fn require_shared(&self, summary: &Summary, process: Option<u32>) -> Result<(), Flaw> {
        let is_template = process.is_some_and(|process| self.subject.pattern.is_template(process));
        let own = summary.own_leaf.filter(|_| !is_template);
        own.map_or(Ok(()), |leaf| Err(Flaw::NotShared(expression(self.subject.network, leaf))))
    }

    fn require_no_counter(&self, summary: &Summary) -> Result<(), Flaw> {
        let name = |counter: u32| self.subject.network.variables[counter as usize].name.clone();
        summary.compared_counter.map_or(Ok(()), |counter| Err(Flaw::CounterOutsideGuard(name(counter))))
    }

    fn invariants(&mut self, process: u32) -> Result<(), PlacedFlaw> {
        for (index, location) in (0..).zip(&self.subject.process(process).locations) {
            let outcome =
                self.kinds.of_test(location.invariant).and_then(|summary| match summary.has_quantifier {
                    true => Err(Flaw::MisplacedQuantifier("an invariant")),
                    false => {
                        self.require_no_counter(&summary).and(self.require_shared(&summary, Some(process)))
                    }
                });
            outcome.map_err(|flaw| flaw.at(self.subject.analysed.describe_location(process, index)))?;
        }
        Ok(())
    }

    /// The edge's cost.
    fn edge(&mut self, process: u32, edge: &Edge) -> Result<u32, Flaw> {
        let (mut all, update) = (self.kinds.of_test(edge.guard)?, self.kinds.of(edge.update)?);
        self.require_no_counter(&update)?;
        all.include(&update);
        if let Some((_, channel)) = edge.sync {
            let channel = self.kinds.of_test(channel)?;
            if channel.uses_pointer_temporary {
                return Err(Flaw::ChannelThroughFunction);
            }
            all.include(&channel);
        }
        self.require_shared(&all, Some(process))?;
        let (selected, listens) =
            (self.binders.selected_by(edge), self.broadcasts_received(edge).next().is_some());
        let is_urgent =
            self.offers(edge).any(|(channel, _)| self.subject.network.channels[channel as usize].urgent);
        match (all.nests_quantifiers, all.has_quantifier) {
            (true, _) => Err(Flaw::NestedQuantifier),
            (_, true) if is_urgent => Err(Flaw::MisplacedQuantifier("an edge with an urgent channel")),
            (_, true) if listens => Err(Flaw::MisplacedQuantifier("an edge that receives a broadcast")),
            _ if listens && !selected.iter().all(|&binder| self.indexes_channel(edge, binder)) => {
                Err(Flaw::ReceiverSelects)
            }
            _ => Ok(all.cost.saturating_add(
                selected.len() as u32 + u32::from(self.subject.pattern.is_template(process)),
            )),
        }
    }

    fn indexes_channel(&self, edge: &Edge, binder: u32) -> bool {
        let Some(Node::Element(array, indices)) = edge.sync.map(|sync| self.subject.node(sync.1)) else {
            return false;
        };
        let index = self
            .subject
            .pattern
            .identity_dimension(*array)
            .map(|dimension| self.subject.node(indices[dimension]));
        index == Some(&Node::Family(FamilyNode::Binder(binder)))
    }

    fn broadcasts(&self, uniform: &mut Uniform) -> Result<(), PlacedFlaw> {
        let mut flags = BTreeMap::<u32, u32>::new();
        for template in self.subject.templates() {
            let automaton = self.subject.process(template);
            let mut listening = BTreeMap::<u32, Vec<u32>>::new();
            for (index, edge) in (0..).zip(&automaton.edges) {
                for channel in self.broadcasts_received(edge) {
                    listening.entry(channel).or_default().push(index);
                    uniform.members_listen = true;
                    uniform.committed_receiver |=
                        u32::from(automaton.locations[edge.source as usize].kind == LocationKind::Committed);
                }
            }
            for (channel, edges) in listening {
                let updates = edges.iter().map(|&index| automaton.edges[index as usize].update).collect_vec();
                *flags.entry(channel).or_default() +=
                    count_flags(&self.subject, &updates).map_err(|(position, flaw)| {
                        flaw.at(self.subject.analysed.describe_edge(template, edges[position]))
                    })?;
            }
        }
        uniform.flags = flags.into_values().max().unwrap_or(0);
        Ok(())
    }

    /// The cost of a goal.
    fn goal(&mut self, property: Expr, negated: bool) -> Result<u32, Flaw> {
        let summary = self.kinds.of_test(property)?;
        self.require_shared(&summary, None)?;
        match *self.subject.node(property) {
            _ if !summary.nests_quantifiers => Ok(summary.cost),
            _ if summary.may_fault => Err(Flaw::NestedQuantifier),
            Node::Not(operand) => self.goal(operand, !negated),
            Node::And(ref operands) | Node::Or(ref operands) => operands
                .iter()
                .try_fold(0u32, |sum, &operand| Ok(sum.saturating_add(self.goal(operand, negated)?))),
            Node::Family(FamilyNode::Quantified { aggregate, body, .. })
                if aggregate == if negated { Aggregate::Exists } else { Aggregate::Forall } =>
            {
                Ok(self.goal(body, negated)?.saturating_add(1))
            }
            _ => Err(Flaw::NestedQuantifier),
        }
    }

    /// Checks the ranges of the pointers and counters, and lists them.
    fn cells(&mut self, uniform: &mut Uniform) -> Result<(), PlacedFlaw> {
        let Subject { network, pattern, .. } = self.subject;
        let first = pattern.family.first;
        (uniform.literals, uniform.counters) =
            (self.kinds.literals.iter().copied().collect(), self.kinds.counters.clone());
        let mut last_named = uniform.literals.last().copied().unwrap_or(first);
        let counters = uniform.counters.keys().map(|&counter| Node::Variable(counter)).collect_vec();
        let cell = |leaf: &Node| match *leaf {
            Node::Variable(variable) => (false, variable, &network.variables[variable as usize]),
            Node::Temporary(temporary) => (true, temporary, &network.temporaries[temporary as usize]),
            _ => unreachable!("it is a pointer or a counter"),
        };
        for leaf in self.pointers.leaves().sorted_by_key(|leaf| (cell(leaf).0, cell(leaf).1)).chain(&counters)
        {
            let ((is_temporary, index, Variable { name, min, max, initial }), is_pointer) =
                (cell(leaf), self.pointers.contains(leaf));
            // How far the greatest value that it has to hold lies above the size.
            let reach = if is_pointer { first - 1 } else { 0 };
            let is_wide =
                pattern.growth(leaf).map_or(*max >= PLAIN_INT, |offset| !is_pointer || offset >= reach);
            let placed = |flaw| PlacedFlaw { flaw, place: self.subject.first_use(leaf) };
            if pattern.is_of_member(leaf) {
                return Err(placed(Flaw::MemberHolds(name.clone())));
            } else if is_pointer && pattern.starts_at_size(leaf) {
                return Err(placed(Flaw::NumberAsIdentity(format!("{name} = {}", pattern.constant))));
            } else if !is_wide || (is_pointer && *min > first) {
                return Err(placed(Flaw::NarrowRange(name.clone())));
            }
            let limit = pattern.growth(leaf).is_none().then(|| max.abs_diff(reach));
            uniform.fits_up_to = uniform.fits_up_to.into_iter().chain(limit).min();
            match (is_pointer, is_temporary) {
                (true, true) => uniform.pointer_temporaries.push(index),
                (true, false) => {
                    uniform.pointers.push(index);
                    last_named = last_named.max(*initial);
                }
                (false, _) => {}
            }
        }
        uniform.least = pattern.least.max(last_named.abs_diff(first) + 1);
        Ok(())
    }

    fn simulation(&self, uniform: &Uniform) -> Result<(), Flaw> {
        let Subject { network, pattern, simulation: Some(question), .. } = self.subject else {
            return Ok(());
        };
        let mut shared = question.interface.variables.iter().map(|shared| shared.0);
        let counting = shared
            .find(|variable| uniform.pointers.contains(variable) || uniform.counters.contains_key(variable));
        if let Some(leaf) = pattern.varying_in(&question.interface).or(counting.map(Node::Variable)) {
            return Err(Flaw::Interface(leaf_name(network, &leaf).to_owned()));
        }
        if pattern.is_plain(network, &question.abstraction, &[]) { Ok(()) } else { Err(Flaw::Abstraction) }
    }
}

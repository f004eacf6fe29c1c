//! Which edges a view can see, and which joins it makes for the steps that they lead.
//!
//! A step is of one edge, of a sender and a receiver, or of a broadcast's sender and its receivers. An edge
//! whose channel faults is a step alone. In each case, if a participant is visible then the leads count.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use crate::budget;
use crate::error::Result;
use crate::format::{Direction, Invariant, View};
use crate::semantics::Edges;
use crate::syntax::{Symbol, Syntax};

/// A process, and the index of one of its edges.
type EdgeId = (u32, u32);

/// What the syntax shows of the edges of a list of processes.
pub(super) struct EdgeTable<'a> {
    syntax: &'a Syntax<'a>,
    /// Each edge, with the variables and clocks that its update may write.
    writes: Vec<(EdgeId, Vec<Symbol>)>,
    /// The edges without a channel, and those whose channel can fault.
    alone: Vec<EdgeId>,
    channels: BTreeMap<u32, Users>,
}

/// The edges that may send on a channel, and those that may receive on it.
#[derive(Default)]
struct Users {
    senders: Vec<EdgeId>,
    receivers: Vec<EdgeId>,
}

/// The leads of a set of joins `J`, and all its edges.
#[derive(Default)]
pub(super) struct Group {
    pub leads: Edges,
    pub edges: Edges,
}

impl<'a> EdgeTable<'a> {
    pub fn new(syntax: &'a Syntax, processes: &[u32]) -> Result<Self> {
        let mut table = Self { syntax, writes: Vec::new(), alone: Vec::new(), channels: BTreeMap::new() };
        for &process in processes {
            for (index, edge) in (0..).zip(&syntax.process(process).edges) {
                budget::check()?;
                let (id, writes) = ((process, index), syntax.footprint([edge.update]).writes);
                table.writes.push((id, writes.into_iter().filter(|symbol| !symbol.is_temporary()).collect()));
                if edge.sync.is_none_or(|(_, channel)| syntax.facts(channel).can_fault) {
                    table.alone.push(id);
                }
                let Some((direction, channel)) = edge.sync else { continue };
                for channel in syntax.channels(channel) {
                    let users = table.channels.entry(channel).or_default();
                    match direction {
                        Direction::Send => users.senders.push(id),
                        Direction::Receive => users.receivers.push(id),
                    }
                }
            }
        }
        Ok(table)
    }

    /// The edges that may use an urgent channel. No other's offer has a bearing on whether time may pass.
    pub fn urgent(&self) -> Edges {
        let urgent = self.channels.iter().filter(|(channel, _)| self.syntax.channel(**channel).urgent);
        urgent.flat_map(|(_, users)| users.senders.iter().chain(&users.receivers).copied()).collect()
    }

    /// Each `J` that has leads, for a view that keeps these things.
    pub fn group(
        &self,
        invariant: &Invariant,
        view: &View,
        kept: &BTreeSet<Symbol>,
    ) -> Result<Vec<(BTreeSet<u32>, Group)>> {
        let mut groups = Vec::new();
        for (joins, leads) in self.leads(view, &self.visible(invariant, kept)?)? {
            let edges = self.with_listeners(&leads)?;
            groups.push((joins, Group { leads, edges }));
        }
        Ok(groups)
    }

    fn visible(&self, invariant: &Invariant, kept: &BTreeSet<Symbol>) -> Result<HashSet<EdgeId>> {
        let (faultless, mut visible) = (HashSet::<&u32>::from_iter(&invariant.faultless), HashSet::new());
        for (id @ (process, _), writes) in &self.writes {
            budget::check()?;
            if kept.contains(&Symbol::Process(*process))
                || faultless.contains(process)
                || writes.iter().any(|symbol| kept.contains(symbol))
            {
                visible.insert(*id);
            }
        }
        Ok(visible)
    }

    /// The leads that count, by their `J`.
    fn leads(&self, view: &View, visible: &HashSet<EdgeId>) -> Result<BTreeMap<BTreeSet<u32>, Edges>> {
        let mut join_of = HashMap::new();
        for (index, join) in (0..).zip(&view.joins) {
            join_of.extend(join.processes.iter().map(|&process| (process, index)));
        }
        let join = |(process, _): &EdgeId| join_of.get(process).copied();
        let mut leads = BTreeMap::<BTreeSet<u32>, Edges>::new();
        let mut add = |joins: [Option<u32>; 2], edges: &[EdgeId]| {
            leads.entry(joins.into_iter().flatten().collect()).or_default().extend(edges);
        };
        // Edges that are alike in their join and their visibility are paired with others all at once.
        let sorted = |edges: &[EdgeId]| {
            let mut sorts = BTreeMap::<(Option<u32>, bool), Vec<EdgeId>>::new();
            edges
                .iter()
                .for_each(|edge| sorts.entry((join(edge), visible.contains(edge))).or_default().push(*edge));
            sorts
        };

        for edge in self.alone.iter().filter(|edge| visible.contains(*edge)) {
            add([join(edge), None], &[*edge]);
        }
        for (&channel, Users { senders, receivers }) in &self.channels {
            budget::check()?;
            if self.syntax.channel(channel).broadcast {
                let is_heard = receivers.iter().any(|receiver| visible.contains(receiver));
                for sender in senders.iter().filter(|sender| is_heard || visible.contains(*sender)) {
                    add([join(sender), None], &[*sender]);
                }
                continue;
            }
            let receivers = sorted(receivers);
            for ((sending_join, sender_is_visible), senders) in sorted(senders) {
                for (&(receiving_join, receiver_is_visible), receivers) in &receivers {
                    budget::check()?;
                    if sender_is_visible || receiver_is_visible {
                        add([sending_join, receiving_join], &senders);
                        add([sending_join, receiving_join], receivers);
                    }
                }
            }
        }
        Ok(leads)
    }

    /// The leads, and each edge that may receive on a broadcast channel on which one of them may send.
    fn with_listeners(&self, leads: &Edges) -> Result<Edges> {
        let (syntax, mut edges, mut sent) = (self.syntax, leads.clone(), HashSet::new());
        for &(process, edge) in leads {
            let Some((Direction::Send, channel)) = syntax.edge(process, edge).sync else { continue };
            for channel in syntax.channels(channel).filter(|&channel| syntax.channel(channel).broadcast) {
                budget::check()?;
                if sent.insert(channel) {
                    edges.extend(&self.channels[&channel].receivers);
                }
            }
        }
        Ok(edges)
    }
}

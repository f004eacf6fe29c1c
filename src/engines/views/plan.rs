//! What is fixed before the fixed point is sought: the views, their joins, and the indices that those need.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Generator, LocationKind, Node};

use super::components::Components;
use super::image::Image;
use super::join::{Join, Operand};
use super::leads::{Channels, EdgeId};
use super::obstacle::Obstacle;
use super::subsets::{Orbits, Renamed, Subset, with_outsider};
use super::table::Key;
use crate::budget::Meter;
use crate::semantics::abstracted::Setting;
use crate::semantics::abstracted::quotient::Quotient;

/// The work of planning one operand of a join, and of going through one edge, in the unit of a [`Meter`].
const OPERAND_WORK: u64 = 2_000;
const EDGE_WORK: u64 = 30;

/// More joins than this in all take too long for each member to be worth trying.
const MOST_JOINS: usize = 250_000;

/// A network, divided into components.
pub(super) struct Division<'a> {
    pub setting: &'a Setting<'a>,
    pub components: Components,
    pub channels: Channels,
    /// The automorphisms that map components to components, and the image of each component under each.
    pub generators: Vec<Generator>,
    pub permutations: Vec<Vec<u32>>,
}

impl<'a> Division<'a> {
    pub fn new(setting: &'a Setting<'a>, components: Components, automorphisms: Vec<Generator>) -> Self {
        let with_images =
            |generator| components.permutation(setting, &generator).map(|images| (generator, images));
        let (generators, permutations) = automorphisms.into_iter().filter_map(with_images).unzip();
        Self { setting, channels: Channels::new(setting), components, generators, permutations }
    }

    fn quotient(&self, kept: &[u32], edges: &BTreeSet<EdgeId>) -> Result<Quotient<'a>, Obstacle> {
        self.setting.allowance.spend(self.setting.size)?;
        let quotient = Quotient::new(self.setting, self.components.abstraction(self.setting, kept));
        Ok(quotient.restricted(|position, edge| edges.contains(&(position, edge))))
    }

    /// Whether a component has an invariant or urgency by which it could bound a delay.
    fn may_stop_time(&self, component: u32) -> bool {
        self.components.positions[component as usize].iter().any(|&position| {
            let mut locations = self.setting.automata[position as usize].locations.iter();
            let is_constant = |expr| matches!(self.setting.analysed.node(expr), Node::Constant(_));
            locations
                .any(|location| location.kind != LocationKind::Ordinary || !is_constant(location.invariant))
                || self.channels.urgent.range((position, 0)..(position + 1, 0)).next().is_some()
        })
    }
}

/// The views of k components. Those that are computed come first among the tables, and then the images.
pub(super) struct Plan<'a> {
    pub division: &'a Division<'a>,
    pub views: Vec<ViewPlan<'a>>,
    pub tables: Vec<TablePlan<'a>>,
    /// For each table that is an image, how it is made.
    pub images: Vec<Image>,
    orbits: Orbits,
    table_of: FxHashMap<Subset, usize>,
}

pub(super) struct TablePlan<'a> {
    pub subset: Subset,
    pub renamed: Renamed,
    pub quotient: Quotient<'a>,
    cells: Vec<usize>,
    pub keys: Vec<Key>,
}

pub(super) struct ViewPlan<'a> {
    /// For the view's *own* steps: those that no outside component leads.
    pub own: Quotient<'a>,
    /// The steps that one or two outside components lead.
    pub outside: Vec<JoinedSteps<'a>>,
    /// The own steps again, with each outside component that may bound a delay, or whose variables they may read.
    pub witnesses: Vec<JoinedSteps<'a>>,
    /// For each listed process, whether the view keeps it.
    pub keeps: Vec<bool>,
    pub components: &'a Components,
}

/// The steps of some leads, from the states that are joined with some outside components.
pub(super) struct JoinedSteps<'a> {
    pub outsiders: Vec<u32>,
    pub join: Join,
    leads: BTreeSet<EdgeId>,
    quotient: OnceLock<Quotient<'a>>,
}

impl ViewPlan<'_> {
    /// Given what the processes have read of open variables: the index of the witness that has all that the
    /// kept ones have read, if one has. This is how a step reads a neighbour's state, or the sender's.
    pub fn witness_read(&self, reads: &[(u32, u32)]) -> Option<u32> {
        let by_kept = reads.iter().filter(|(position, _)| self.keeps[*position as usize]);
        let owner = by_kept
            .filter_map(|&(_, variable)| self.components.of_variable[variable as usize])
            .all_equal_value()
            .ok()?;
        self.witnesses.iter().position(|witness| witness.outsiders == [owner]).map(|index| index as u32)
    }
}

impl<'a> Plan<'a> {
    /// The views of the `wanted` sets are computed, and are no images.
    pub fn new(
        division: &'a Division<'a>,
        k: usize,
        wanted: impl Iterator<Item = Subset>,
    ) -> Result<Self, Obstacle> {
        let meter = &mut Meter::searching(division.setting.allowance.budget);
        let count = division.components.len();
        let orbits = Orbits::new(count as u32, k, wanted, &division.permutations, meter)?;
        if orbits.computed.len() * count > MOST_JOINS {
            return Err(Obstacle::TooManyViews);
        }
        let (computed, (views, tables, images, table_of)) = (orbits.computed.clone(), Default::default());
        let mut plan = Self { division, views, tables, images, orbits, table_of };
        computed.iter().try_for_each(|subset| plan.table(subset).map(drop))?;
        let timed = (0..count as u32).filter(|&component| division.may_stop_time(component)).collect_vec();
        let mut joins = 0;
        for view in 0..computed.len() {
            let planned = plan.view(view, &timed, meter)?;
            joins += planned.outside.len();
            if joins > MOST_JOINS {
                return Err(Obstacle::TooManyViews);
            }
            plan.views.push(planned);
        }
        Ok(plan)
    }

    /// The table of a set of components that some join uses, or whose view is computed.
    pub fn table_of(&self, subset: &Subset) -> usize {
        self.table_of[subset]
    }

    /// The abstraction that keeps a view's components and the outsiders, with just the edges of these steps.
    pub fn quotient<'p>(
        &self,
        view: usize,
        steps: &'p JoinedSteps<'a>,
    ) -> Result<&'p Quotient<'a>, Obstacle> {
        if let Some(known) = steps.quotient.get() {
            return Ok(known);
        }
        let Division { setting, channels, .. } = self.division;
        let kept = [&self.tables[view].subset[..], &steps.outsiders].concat();
        let quotient = self.division.quotient(&kept, &channels.with_receivers(setting, &steps.leads))?;
        Ok(steps.quotient.get_or_init(|| quotient))
    }

    fn table(&mut self, subset: &Subset) -> Result<usize, Obstacle> {
        if let Some(&known) = self.table_of.get(subset) {
            return Ok(known);
        }
        let division = self.division;
        let renamed = self.orbits.renamed(subset, &division.permutations);
        let quotient = division.quotient(subset, &division.channels.urgent)?;
        if !renamed.word.is_empty() {
            let word =
                renamed.word.iter().map(|&generator| &division.generators[generator as usize]).collect_vec();
            self.images.push(Image::new(&self.tables[renamed.view].quotient, &quotient, &word));
        }
        self.table_of.insert(subset.clone(), self.tables.len());
        let cells = quotient.varying_cells();
        self.tables.push(TablePlan { subset: subset.clone(), renamed, quotient, cells, keys: Vec::new() });
        Ok(self.tables.len() - 1)
    }

    /// `timed` has the components that may stop time.
    fn view(&mut self, view: usize, timed: &[u32], meter: &mut Meter) -> Result<ViewPlan<'a>, Obstacle> {
        let (division, subset) = (self.division, self.tables[view].subset.clone());
        let Division { setting, components, channels, .. } = division;
        meter.charge(EDGE_WORK * channels.size())?;
        let mut leads = channels.leads(components, &subset, &self.tables[view].quotient);
        let own_leads = leads.remove(&Vec::new()).unwrap_or_default();
        let mut planned = ViewPlan {
            own: division.quotient(&subset, &channels.with_receivers(setting, &own_leads))?,
            outside: Vec::new(),
            witnesses: Vec::new(),
            keeps: components.of_position.iter().map(|it| it.is_none_or(|it| subset.contains(&it))).collect(),
            components,
        };
        for (outsiders, leads) in leads {
            let join = self.join(view, &outsiders, &leads, meter)?;
            planned.outside.push(JoinedSteps { outsiders, join, leads, quotient: OnceLock::new() });
        }
        let kept = setting.machine.processes.iter().zip(&planned.keeps).filter(|(_, keeps)| **keeps);
        let read =
            setting.analysed.footprint(&kept.map(|(&process, _)| process).collect_vec()).touches.variables;
        let owners = read.ones().filter_map(|variable| components.of_variable[variable]);
        let timed = timed.iter().copied().filter(|_| planned.own.clocks.len() > 1);
        for witness in owners.chain(timed).sorted().dedup().filter(|witness| !subset.contains(witness)) {
            let (join, leads) = (self.join(view, &[witness], &BTreeSet::new(), meter)?, own_leads.clone());
            planned.witnesses.push(JoinedSteps {
                outsiders: vec![witness],
                join,
                leads,
                quotient: OnceLock::new(),
            });
        }
        Ok(planned)
    }

    /// The join with the views that have one of the outsiders, in whose members one of its `leads` makes an offer.
    fn join(
        &mut self,
        view: usize,
        outsiders: &[u32],
        leads: &BTreeSet<EdgeId>,
        meter: &mut Meter,
    ) -> Result<Join, Obstacle> {
        let Division { setting, components, .. } = self.division;
        let (subset, own_cells) = (self.tables[view].subset.clone(), self.tables[view].cells.clone());
        let is_kept = |owner: u32| subset.contains(&owner) || outsiders.contains(&owner);
        let mut clocks = setting.machine.clocks.certified.clone();
        clocks.retain(|&clock| components.of_clock[clock as usize].is_none_or(is_kept));
        let places = |quotient: &Quotient| {
            quotient.clocks.iter().map(|clock| clocks.partition_point(|other| other < clock) as u32).collect()
        };
        let (mut known, mut operands) = (BTreeSet::from_iter(own_cells.iter().copied()), Vec::new());
        for &outsider in outsiders {
            let is_own = |edge: &EdgeId| components.of_position[edge.0 as usize] == Some(outsider);
            let offering = leads.iter().copied().filter(is_own).collect_vec();
            for other in with_outsider(&subset, outsider) {
                meter.charge(OPERAND_WORK)?;
                let table = self.table(&other)?;
                let cells = self.tables[table].cells.clone();
                let shared = cells.iter().copied().filter(|cell| known.contains(cell)).collect_vec();
                let common =
                    cells.iter().copied().filter(|cell| own_cells.binary_search(cell).is_ok()).collect_vec();
                operands.push(Operand {
                    table,
                    lookup: self.lookup(table, &shared, &offering),
                    is_known: cells.iter().map(|cell| known.contains(cell)).collect(),
                    known: shared,
                    places: places(&self.tables[table].quotient),
                    common: (self.lookup(table, &common, &offering), self.lookup(view, &common, &[])),
                    common_cells: common,
                });
                known.extend(cells);
            }
        }
        let own = &self.tables[view].quotient;
        let sources = clocks.iter().map(|&clock| own.places[clock as usize].unwrap_or(0)).collect();
        Ok(Join { operands, sources, places: places(own) })
    }

    fn lookup(&mut self, table: usize, cells: &[usize], offering: &[EdgeId]) -> usize {
        let (keys, key) =
            (&mut self.tables[table].keys, Key { cells: cells.to_vec(), offering: offering.to_vec() });
        keys.iter().position(|known| *known == key).unwrap_or_else(|| {
            keys.push(key);
            keys.len() - 1
        })
    }
}

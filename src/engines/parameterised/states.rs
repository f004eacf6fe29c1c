//! The states of an instance all of whose views are in a table, with their members sorted.

use itertools::Itertools;

use super::layout::{Demands, Layout, Local};
use super::table::{Group, Stamp, View};
use crate::budget::{Meter, Stop};
use crate::zone::Zone;

/// The work of looking a view up.
const LOOK_UP_WORK: u64 = 120;

/// The members of each state with the group's shared part that has a view which changed after `since`.
pub(super) fn changed_states(
    group: &Group,
    layout: &Layout,
    width: usize,
    since: Stamp,
    meter: &mut Meter,
) -> Result<Vec<Vec<Local>>, Stop> {
    let Some(demands) = layout.demands(&group.shared) else { return Ok(Vec::new()) };
    let candidates = group.locals.iter().collect_vec();
    let mut search = Search { group, layout, width, since, demands, chosen: Vec::new(), found: Vec::new() };
    search.extend(&candidates, 0, meter)?;
    Ok(search.found)
}

/// The part of `everything` that the views of a state allow.
pub(super) fn zone_of(
    group: &Group,
    layout: &Layout,
    width: usize,
    locals: &[Local],
    mut everything: Zone,
    meter: &mut Meter,
) -> Result<Option<Zone>, Stop> {
    for members in (0..locals.len()).combinations(width) {
        let view = view_of(group, members.iter().map(|&member| &locals[member]))
            .expect("it is a state of the table");
        let places = layout.places(&members);
        meter.charge(2 * LOOK_UP_WORK + everything.work())?;
        if !everything
            .constrain_all(view.constraints.iter().map(|atom| atom.renamed(|clock| places[clock as usize])))
        {
            return Ok(None);
        }
    }
    Ok(Some(everything))
}

fn view_of<'g, 'l>(group: &'g Group, members: impl Iterator<Item = &'l Local>) -> Option<&'g View> {
    group.views.get(&members.flatten().copied().collect_vec())
}

struct Search<'a> {
    group: &'a Group,
    layout: &'a Layout,
    width: usize,
    since: Stamp,
    demands: Demands,
    chosen: Vec<&'a Local>,
    found: Vec<Vec<Local>>,
}

impl<'a> Search<'a> {
    /// Adds members from `candidates`. `changed` is the latest stamp of the views on those chosen so far.
    fn extend(&mut self, candidates: &[&'a Local], changed: Stamp, meter: &mut Meter) -> Result<(), Stop> {
        if self.chosen.len() == self.layout.size() {
            if changed > self.since {
                meter.reserve(size_of::<Vec<Local>>() * self.found.len())?;
                self.found.push(self.chosen.iter().copied().cloned().collect());
            }
            return Ok(());
        }
        for (index, &next) in candidates.iter().enumerate() {
            meter.charge(LOOK_UP_WORK)?;
            let latest = self.latest_with(next, meter);
            self.chosen.push(next);
            if let Some(latest) = latest.filter(|_| self.can_meet_demands(&candidates[index..])) {
                self.extend(&candidates[index..], changed.max(latest), meter)?;
            }
            self.chosen.pop();
        }
        Ok(())
    }

    /// The latest stamp of the views that one more member would be in, unless one is missing.
    fn latest_with(&self, next: &Local, meter: &mut Meter) -> Option<Stamp> {
        // More equal members than a view has room for give no other views.
        let runs =
            self.chosen.chunk_by(|a, b| a == b).flat_map(|run| run.iter().copied().take(self.width - 1));
        runs.combinations(self.width - 1).try_fold(0, |latest: Stamp, others| {
            meter.note(LOOK_UP_WORK);
            Some(latest.max(view_of(self.group, others.into_iter().chain([next]))?.changed))
        })
    }

    /// Whether the demands may still be met, by members from `candidates`.
    fn can_meet_demands(&self, candidates: &[&Local]) -> bool {
        let (left, mut missing) = (self.layout.size() - self.chosen.len(), 0);
        for target in &self.demands.targets {
            let is_target = |local: &&&Local| local.last() == Some(target);
            match self.chosen.iter().filter(is_target).count() {
                0 if candidates.iter().any(|local| is_target(&local)) => missing += 1,
                1 => {}
                _ => return false,
            }
        }
        let fits = |(tally, &(least, most)): (usize, &(usize, usize))| {
            let is_inside = |local: &&Local| self.layout.is_inside(tally, local);
            let inside = self.chosen.iter().copied().filter(is_inside).count();
            let [fewest, more] = [candidates.iter().all(is_inside), candidates.iter().any(is_inside)]
                .map(|it| left * usize::from(it));
            inside + fewest <= most && inside + more >= least
        };
        missing <= left && self.demands.inside.iter().enumerate().all(fits)
    }
}

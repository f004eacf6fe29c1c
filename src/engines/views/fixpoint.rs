//! The least fixed point of all the views together, in rounds. In one half of a round each view writes only its
//! own table, and in the other it only reads. So the result does not depend on the number of threads.

use super::join::Joiner;
use super::obstacle::Obstacle;
use super::outside::Outside;
use super::plan::Plan;
use super::search::Search;
use super::table::Table;
use crate::budget::Effort;
use crate::threads;

/// A round with fewer members than this to go through is over before another thread would have started.
const WORTH_A_THREAD: usize = 200;

pub(super) struct Fixpoint<'a> {
    pub plan: &'a Plan<'a>,
    /// One for each view that is computed.
    pub searches: Vec<Search<'a>>,
    /// Those of the searches, and then the images.
    pub tables: Vec<Table<'a>>,
    threads: usize,
}

impl<'a> Fixpoint<'a> {
    pub fn start(
        plan: &'a Plan<'a>,
        mut searches: Vec<Search<'a>>,
        threads: usize,
    ) -> Result<Self, Obstacle> {
        let mut tables = Vec::from_iter(plan.tables.iter().map(|it| Table::new(&it.quotient, &it.keys)));
        searches.iter_mut().zip(&mut tables).try_for_each(|(search, table)| search.start(table))?;
        let mut fixpoint = Self { plan, searches, tables, threads };
        fixpoint.read_others(1)?;
        Ok(fixpoint)
    }

    pub fn is_reached(&self) -> bool {
        self.searches.iter().all(|search| search.pending() == 0)
    }

    pub fn round(&mut self) -> Result<(), Obstacle> {
        let pending: usize = self.searches.iter().map(Search::pending).sum();
        let threads = self.threads.min(1 + pending / WORTH_A_THREAD);
        let views = self.searches.iter_mut().zip(&mut self.tables);
        share(views, threads, |views| {
            views.into_iter().try_for_each(|(search, table)| search.advance(table))
        })?;
        self.read_others(threads)
    }

    fn read_others(&mut self, threads: usize) -> Result<(), Obstacle> {
        let plan = self.plan;
        let (computed, images) = self.tables.split_at_mut(self.searches.len());
        let images = itertools::izip!(&plan.images, &plan.tables[computed.len()..], images);
        share(images, threads, |images| {
            images
                .into_iter()
                .try_for_each(|(image, it, table)| image.update(&computed[it.renamed.view], table))
        })?;
        share(self.searches.iter_mut().enumerate(), threads, |views| {
            let joiner = &mut Joiner::new(&self.tables);
            views.into_iter().try_for_each(|(view, search)| Outside { plan, view, search, joiner }.run())?;
            Ok(joiner.meter.pay()?)
        })
    }

    pub fn expansions(&self) -> u64 {
        self.searches.iter().map(|search| search.expansions).sum()
    }

    pub fn effort(&self) -> Effort {
        let stored = self.tables[..self.searches.len()].iter().map(Table::len).sum();
        Effort { expanded: self.expansions(), ..Effort::of(stored) }
    }
}

/// Deals the items out to at most so many threads.
fn share<T: Send>(
    items: impl Iterator<Item = T>,
    threads: usize,
    work: impl Fn(Vec<T>) -> Result<(), Obstacle> + Sync,
) -> Result<(), Obstacle> {
    let mut hands = Vec::from_iter((0..threads).map(|_| Vec::new()));
    items.enumerate().for_each(|(index, item)| hands[index % threads].push(item));
    threads::each(hands.into_iter().filter(|hand| !hand.is_empty()), work).into_iter().collect()
}

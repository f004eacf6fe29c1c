//! Finds the discrete states of an image that agree with what is known of a joined state.

use std::cmp::Ordering;
use std::sync::Arc;

use super::image::Image;
use crate::budget;
use crate::error::Result;
use crate::semantics::{Edges, Machine};

pub(super) struct Index<'a> {
    pub image: Arc<Image<'a>>,
    /// The columns whose values are known at a look-up.
    known: Vec<usize>,
    /// The discrete states, in the order of those values.
    states: Vec<u32>,
}

impl<'a> Index<'a> {
    /// If there are leads, it has only the states in which one of them makes an offer.
    pub fn new(image: Arc<Image<'a>>, known: Vec<usize>, leads: Option<&Edges>) -> Result<Self> {
        budget::reserve::<u32>(image.states() as usize)?;
        let mut states = match leads {
            Some(leads) => offering(&image, leads)?,
            None => (0..image.states()).collect(),
        };
        let key = |state: u32| {
            let row = image.row(state);
            known.iter().map(move |&column| row[column])
        };
        states.sort_by(|&a, &b| key(a).cmp(key(b)));
        Ok(Self { image, known, states })
    }

    /// The states that have these cells' values in the known columns.
    pub fn agreeing(&self, cells: &[i32]) -> &[u32] {
        let first = self.states.partition_point(|&state| self.compare(state, cells).is_lt());
        let rest = &self.states[first..];
        let count = rest.iter().take_while(|&&state| self.compare(state, cells).is_eq()).count();
        &rest[..count]
    }

    fn compare(&self, state: u32, cells: &[i32]) -> Ordering {
        let (row, columns) = (self.image.row(state), &self.image.columns);
        let mut orders = self.known.iter().map(|&column| row[column].cmp(&cells[columns[column].cell]));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}

/// The discrete states in which one of the leads makes an offer, under the image's own abstraction.
fn offering(image: &Image, leads: &Edges) -> Result<Vec<u32>> {
    let system = image.system(leads);
    let has_lead = |&process: &u32| leads.range((process, 0)..=(process, u32::MAX)).next().is_some();
    let positions = Vec::from_iter((0..system.processes.len()).filter(|&at| has_lead(&system.processes[at])));
    let (machine, mut cells, mut states) = (&mut Machine::new(&system), system.initial_cells(), Vec::new());
    system.forget(&mut cells);
    for state in 0..image.states() {
        budget::check()?;
        image.write(state, &mut cells);
        if machine.has_offer(&cells, &positions)? {
            states.push(state);
        }
    }
    Ok(states)
}

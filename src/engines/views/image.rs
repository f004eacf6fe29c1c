//! Keeps the image of a view under a product of generators up to date.

use itertools::Itertools;
use ttsb_check::format::Generator;

use super::obstacle::Obstacle;
use super::table::Table;
use crate::semantics::abstracted::quotient::Quotient;
use crate::symmetry::exchange;

/// Where each part of an image's member comes from.
pub(super) struct Image {
    /// For each of the image's cells: the original's column, and the identities to exchange in it, in order.
    columns: Vec<(usize, Vec<(i32, i32)>)>,
    /// For each place in the image's zones, that in the original's.
    places: Vec<u32>,
}

impl Image {
    pub fn new(original: &Quotient, image: &Quotient, word: &[&Generator]) -> Self {
        let setting = original.setting;
        let partner =
            |index: u32, swaps: &[(u32, u32)]| swaps.iter().fold(index, |index, &pair| exchange(index, pair));
        let follow = |cell: usize| match cell.checked_sub(setting.first_location()) {
            Some(position) => {
                let process = setting.machine.processes[position];
                let process = word.iter().fold(process, |process, it| partner(process, &it.processes));
                (
                    setting.first_location() + setting.position(process).expect("it is listed") as usize,
                    Vec::new(),
                )
            }
            None => {
                let (mut variable, mut exchanges) = (cell as u32, Vec::new());
                for generator in word {
                    variable = partner(variable, &generator.variables);
                    exchanges.extend(
                        generator.holding_variables.contains(&variable).then_some(generator.identities),
                    );
                }
                (variable as usize, exchanges)
            }
        };
        let cells = original.varying_cells().into_iter().map(follow).enumerate();
        let columns =
            cells.sorted_by_key(|(_, (cell, _))| *cell).map(|(column, (_, exchanges))| (column, exchanges));
        let source = |&clock: &u32| word.iter().rfold(clock, |clock, it| partner(clock, &it.clocks));
        let places = image.clocks.iter().map(|clock| original.places[source(clock) as usize].unwrap_or(0));
        Self { columns: columns.collect(), places: places.collect() }
    }

    /// Copies what has changed in this round. The two tables number their members alike.
    pub fn update(&self, original: &Table, image: &mut Table) -> Result<(), Obstacle> {
        image.begin_round();
        let mut renamed = Vec::new();
        for &member in &original.changed {
            let values = original.values(original.state_of(member));
            renamed.clear();
            renamed.extend(self.columns.iter().map(|(column, exchanges)| {
                exchanges.iter().fold(values[*column], |value, &identities| exchange(value, identities))
            }));
            let state = image.number(&renamed)?;
            if !image.admit(state)? {
                return Err(Obstacle::TooLarge);
            }
            image.set(member, state, &original.zone(member).spread(&self.places))?;
        }
        image.end_round();
        Ok(())
    }
}

//! The stopped clocks of a discrete state, and what they change about its delays and its deadlocks.

use super::active_zone::ActiveZone;
use super::stepper::Stepper;
use crate::budget::Stop;
use crate::zone::{Atom, Dbm, PausedZone, Word};

impl Stepper<'_> {
    /// The `places` of the stopped clocks in a zone. Those that it lacks are left out, and so are all if the machine
    /// takes every clock to run.
    #[inline]
    pub fn stopped(&mut self, places: &[u32]) -> Result<Vec<u32>, Stop> {
        let (machine, mut clocks) = (self.machine, Vec::new());
        if machine.follows_rates {
            for (cell, locations) in (machine.first_location()..).zip(&machine.locations) {
                if let Some(invariant) = locations[self.state.cells[cell] as usize].rates {
                    self.state.stopped_clocks(machine.analysed.network, invariant, &mut clocks)?;
                }
            }
            clocks
                .iter_mut()
                .for_each(|clock| *clock = places[machine.clocks.numbers[*clock as usize] as usize]);
            clocks.retain(|&place| place != 0);
            clocks.sort_unstable();
            clocks.dedup();
        }
        Ok(clocks)
    }

    /// Lets time pass in a zone, as far as the state allows. With a stopped clock, the result over-approximates.
    pub fn delay<W: Word>(&mut self, zone: &mut Dbm<W>, places: &[u32]) -> Result<(), Stop> {
        let Some(invariants) = self.delay_invariants(places)? else { return Ok(()) };
        match &self.stopped(places)?[..] {
            [] => zone.delay(&invariants),
            stopped => {
                let mut paused = PausedZone::starting(zone, stopped);
                self.state.meter.charge(2 * paused.work())?;
                paused.zone.delay(&paused.pauses.all_rebased(&invariants));
                *zone = paused.values(&invariants).expect("a delay of 0 is allowed");
            }
        }
        Ok(())
    }

    /// For each listed step, the constraints under which it can be taken after some delay, while these clocks are
    /// stopped. None of them may be compared with another clock.
    pub(super) fn escapes_while<W: Word>(
        &mut self,
        stopped: &[u32],
        source: &ActiveZone<W>,
    ) -> Result<Vec<Vec<Atom>>, Stop> {
        let (mut invariants, mut escapes) = (Vec::new(), Vec::new());
        self.invariants(&source.places, &mut invariants)?;
        let anything = Dbm::<W>::origin(1).spread(&vec![0; source.zone.dimension()]);
        for step in &self.steps.list {
            self.state.meter.charge(source.zone.closure_work())?;
            let atoms = self
                .steps
                .atoms(step)
                .iter()
                .map(|&atom| source.placed(atom))
                .chain(invariants.iter().copied());
            let (now, later): (Vec<_>, Vec<_>) =
                atoms.partition(|atom| stopped.contains(&atom.left) || stopped.contains(&atom.right));
            if let Some(mut enabled) = anything.within(&later) {
                enabled.rewind();
                escapes.push([now, enabled.constraints()].concat());
            }
        }
        Ok(escapes)
    }
}

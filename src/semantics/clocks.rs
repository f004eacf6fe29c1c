//! The numbering of clocks in zones.

use fixedbitset::FixedBitSet;

/// A dense numbering of some of the network's clocks, for use in zones.
#[derive(Clone, Debug)]
pub(crate) struct Clocks {
    /// For each clock of the network, its number here.
    pub numbers: Vec<u32>,
    /// For each number, the clock as a certificate names it.
    pub certified: Vec<u32>,
}

impl Clocks {
    pub fn new(count: usize, used: &FixedBitSet) -> Self {
        let mut clocks = Self { numbers: vec![0; count], certified: vec![0] };
        used.ones().for_each(|clock| clocks.add(clock, clock as u32));
        clocks
    }

    /// Gives a clock the next number.
    pub fn add(&mut self, clock: usize, certified: u32) {
        self.numbers[clock] = self.certified.len() as u32;
        self.certified.push(certified);
    }

    pub fn dimension(&self) -> usize {
        self.certified.len()
    }
}

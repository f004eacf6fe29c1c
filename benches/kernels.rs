//! The zone kernels, at each width of bound and several numbers of clocks: `cargo bench`.

// `zone` is private to the library, so the files that are measured are compiled again here.
#[allow(unused)]
#[path = "../src/zone"]
mod zone {
    mod bound;
    mod dbm;
    mod kernels;
    mod minimal;

    pub(crate) use bound::{Atom, Word};
    pub(crate) use dbm::Dbm;
    pub(crate) use kernels::included;
}

use divan::{Bencher, black_box};
use zone::{Atom, Dbm, Word, included};

const CLOCKS: [u32; 3] = [7, 15, 39];

fn main() {
    divan::main();
}

/// Each clock was reset up to 10 time units after the one before.
fn staggered<W: Word>(clocks: u32) -> Dbm<W> {
    let mut zone = Dbm::origin(clocks as usize + 1);
    for clock in 1..=clocks {
        zone.reset(clock, 0);
        zone.delay(&[Atom::new(clock, 0, false, 10)]);
    }
    zone
}

/// Times an operation together with the copy that comes before it in a search.
fn on_a_copy<W: Word, R>(bencher: Bencher, clocks: u32, operation: impl Fn(&mut Dbm<W>) -> R) {
    let (zone, mut copy) = (staggered(clocks), staggered(clocks));
    bencher.bench_local(|| {
        copy.clone_from(&zone);
        operation(black_box(&mut copy))
    });
}

#[divan::bench(types = [i16, i32, i64], args = CLOCKS)]
fn constrain<W: Word>(bencher: Bencher, clocks: u32) {
    on_a_copy::<W, _>(bencher, clocks, |zone| zone.constrain(Atom::new(1, 0, true, 5)));
}

#[divan::bench(types = [i16, i32, i64], args = CLOCKS)]
fn extrapolate_and_close<W: Word>(bencher: Bencher, clocks: u32) {
    let bounds = vec![(25, 25); clocks as usize + 1];
    on_a_copy::<W, _>(bencher, clocks, |zone| zone.extrapolate(&bounds));
}

#[divan::bench(types = [i16, i32, i64], args = CLOCKS)]
fn inclusion<W: Word>(bencher: Bencher, clocks: u32) {
    let mut bounds = Vec::new();
    staggered::<W>(clocks).store(&mut bounds);
    bencher.bench_local(|| included(black_box(&bounds), black_box(&bounds)));
}

#[divan::bench(types = [i16, i32, i64], args = CLOCKS)]
fn minimal_constraints<W: Word>(bencher: Bencher, clocks: u32) {
    let zone = staggered::<W>(clocks);
    bencher.bench_local(|| black_box(&zone).constraints());
}

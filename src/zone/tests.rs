//! The laws of zones, and agreement with the plain operations, on seeded random zones.

use fastrand::Rng;
use itertools::Itertools;

use super::plain::Plain;
use super::*;
use crate::budget::{Budget, Meter, Stop};

fn atom(rng: &mut Rng, dimension: usize) -> Atom {
    let mut clock = || rng.u32(..dimension as u32);
    Atom::new(clock(), clock(), rng.bool(), rng.i64(-3..=3))
}

fn zone<W: Word>(rng: &mut Rng, dimension: usize) -> Dbm<W> {
    let mut zone = Dbm::origin(dimension);
    for _ in 0..rng.usize(..4 * dimension) {
        match rng.u8(..6) {
            0 => zone.delay(&[]),
            1 => zone.reset(rng.u32(1..dimension as u32), rng.i32(0..3)),
            2 => zone.free(rng.u32(1..dimension as u32)),
            _ => zone = zone.within(&[atom(rng, dimension)]).unwrap_or(zone),
        }
    }
    zone
}

fn flat<W: Word>(zone: &Dbm<W>) -> Vec<W> {
    let mut bounds = Vec::new();
    zone.store(&mut bounds);
    bounds
}

fn agrees_with_plain<W: Word>() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let dimension = [2, 3, 5, 8, 9, 17][seed as usize % 6];
        let start = zone::<W>(rng, dimension);
        let plain = || Plain::of(&start);
        let after = |change: &dyn Fn(&mut Dbm<W>)| {
            let mut zone = start.clone();
            change(&mut zone);
            zone
        };
        assert_eq!(plain().constrained(&[]), Some(plain()), "canonical, seed {seed}");

        let atoms = [atom(rng, dimension), atom(rng, dimension)];
        assert_eq!(start.within(&atoms).as_ref().map(Plain::of), plain().constrained(&atoms), "seed {seed}");

        let clock = rng.u32(1..dimension as u32);
        if let Some(mut inside) = start.within(&[Atom::new(clock, 0, false, 4)]) {
            let expected = Plain::of(&inside).delayed().constrained(&[Atom::new(clock, 0, false, 4)]);
            inside.delay(&[Atom::new(clock, 0, false, 4)]);
            assert_eq!(Some(Plain::of(&inside)), expected, "seed {seed}");
        }
        assert_eq!(Plain::of(&after(&|z| z.rewind())), plain().rewound(), "seed {seed}");
        assert_eq!(Plain::of(&after(&|z| z.free(clock))), plain().freed(clock as usize), "seed {seed}");

        let reset = after(&|z| z.reset(clock, 2));
        let is_two = [Atom::new(clock, 0, false, 2), Atom::new(0, clock, false, -2)];
        assert_eq!(
            Some(Plain::of(&reset)),
            plain().freed(clock as usize).constrained(&is_two),
            "seed {seed}"
        );
        let sources =
            (0..dimension as u32).map(|c| if c == clock { (0, W::narrow(2)) } else { (c, W::narrow(0)) });
        let mut projected = Vec::new();
        start.project(&sources.collect_vec(), &mut projected);
        assert_eq!(projected, flat(&reset), "seed {seed}");

        let mut renaming = (0..dimension).collect_vec();
        for _ in 0..rng.usize(..5) {
            renaming[rng.usize(1..dimension)] = rng.usize(..dimension);
        }
        start.project(&renaming.iter().map(|&c| (c as u32, W::narrow(0))).collect_vec(), &mut projected);
        let renamed = renaming.iter().cartesian_product(&renaming).map(|(&i, &j)| start.get(i, j));
        assert_eq!(projected, renamed.collect_vec(), "seed {seed}");

        let other = zone::<W>(rng, dimension);
        let both = after(&|z| z.widen_to(&other));
        assert!(both.includes(&start) && both.includes(&other), "seed {seed}");
        assert_eq!(Plain::of(&both).constrained(&[]), Some(Plain::of(&both)), "seed {seed}");

        let bounds = (0..dimension).map(|_| (rng.i64(NO_BOUND..4), rng.i64(NO_BOUND..4))).collect_vec();
        let wider = after(&|z| z.extrapolate(&bounds));
        assert_eq!(Plain::of(&wider), plain().extrapolated(&bounds), "seed {seed}");
        assert!(wider.includes(&start) && included(&flat(&start), &flat(&wider)), "seed {seed}");
        assert_eq!(signature(&flat(&start)) & !signature(&flat(&wider)), 0, "seed {seed}");
        assert_eq!(
            included(&flat(&wider), &flat(&start)),
            plain().includes(&Plain::of(&wider)),
            "seed {seed}"
        );
    }
}

#[test]
fn every_width_agrees_with_the_plain_operations() {
    agrees_with_plain::<i16>();
    agrees_with_plain::<i32>();
    agrees_with_plain::<i64>();
}

#[test]
fn minimal_constraints_define_the_zone() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let dimension = rng.usize(2..8);
        let zone = zone::<i16>(rng, dimension);
        let mut everything = Dbm::origin(dimension);
        (1..dimension as u32).for_each(|clock| everything.free(clock));
        let atoms = zone.constraints();
        assert_eq!(everything.within(&atoms).as_ref(), Some(&zone), "seed {seed}");
        assert!(atoms.len() <= dimension * (dimension - 1));
    }
}

/// A point of every region of two clocks up to 7.
fn points() -> impl Iterator<Item = [i64; 3]> {
    itertools::iproduct!(0..24, 0..24).map(|(x, y)| [0, x, y])
}

#[test]
fn subtraction_leaves_each_outside_point_once() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (whole, part) = (zone::<i32>(rng, 3), zone::<i32>(rng, 3));
        let rest = subtract(vec![whole.clone()], &part.constraints(), &mut Meter::free()).unwrap();
        let is_covered = covers([part.constraints().as_slice()].into_iter(), &whole, &mut Meter::free());
        assert_eq!(is_covered, Ok(part.includes(&whole)));
        let (whole, part, rest) =
            (Plain::of(&whole), Plain::of(&part), rest.iter().map(Plain::of).collect_vec());
        for point in points() {
            let expected = whole.contains(&point, 3) && !part.contains(&point, 3);
            assert_eq!(
                rest.iter().filter(|z| z.contains(&point, 3)).count(),
                usize::from(expected),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn two_zones_merge_exactly_if_their_union_is_convex() {
    let mut merged = 0;
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let dimension = rng.usize(2..6);
        let base = zone::<i16>(rng, dimension);
        let mut part = || base.within(&[atom(rng, dimension)]).unwrap_or_else(|| zone(rng, dimension));
        let (a, b) = (part(), part());
        let mut hull = a.clone();
        hull.hull(&b);
        let convex =
            covers([a.constraints().as_slice(), &b.constraints()].into_iter(), &hull, &mut Meter::free())
                .unwrap();
        let mut zones = vec![(a, 1), (b, 2)];
        merge(&mut zones, |sum, label| *sum += label, &mut Meter::free()).unwrap();
        assert_eq!(zones == [(hull, 3)], convex, "seed {seed}");
        merged += usize::from(convex);
    }
    assert!((300..2700).contains(&merged), "{merged}");
}

/// The zone is `x <= 5000`, and the conjunctions are its unit intervals.
#[test]
fn an_exhausted_budget_stops_every_operation_on_unions() {
    let mut whole = Zone::origin(2);
    whole.delay(&[Atom::new(1, 0, false, 5000)]);
    let intervals =
        (0..5000).map(|n| [Atom::new(0, 1, false, -n), Atom::new(1, 0, false, n + 1)]).collect_vec();
    let conjunctions = || intervals.iter().map(|atoms| &atoms[..]);
    let zones = || conjunctions().map(|atoms| whole.within(atoms).unwrap());
    assert_eq!(covers(conjunctions(), &whole, &mut Meter::free()), Ok(true));
    assert_eq!(subtract_all(vec![whole.clone()], conjunctions(), &mut Meter::free()), Ok(Vec::new()));

    let budget = Budget::new(Some(std::time::Duration::ZERO), None, Default::default());
    let meter = || Meter::searching(&budget);
    assert_eq!(covers(conjunctions(), &whole, &mut meter()), Err(Stop::Time));
    assert_eq!(subtract_all(zones().collect(), conjunctions(), &mut meter()), Err(Stop::Time));
    let mut labelled = zones().map(|zone| (zone, ())).collect_vec();
    assert_eq!(merge(&mut labelled, |(), ()| (), &mut meter()), Err(Stop::Time));
    let (mut union, mut meter) = (Federation::default(), meter());
    assert_eq!(zones().step_by(2).try_for_each(|zone| union.insert(zone, &mut meter)), Err(Stop::Time));
}

#[test]
fn a_timeline_is_solvable_exactly_if_its_zone_is_not_empty() {
    let mut solved = 0;
    for seed in 0..1000 {
        let rng = &mut Rng::with_seed(seed);
        let (mut zone, mut timeline) = (Some(Zone::origin(4)), Timeline::new(4));
        for _ in 0..4 {
            let (guard, clock, value) = (atom(rng, 4), rng.u32(1..4), rng.i32(0..2));
            timeline.wait(false);
            timeline.require(&[guard]);
            timeline.reset(clock, value);
            zone = zone.and_then(|mut zone| {
                zone.delay(&[]);
                zone.constrain(guard).then(|| zone.reset(clock, value)).map(|()| zone)
            });
        }
        let schedule = timeline.solve(&mut Meter::free()).unwrap();
        assert_eq!(schedule.is_some(), zone.is_some(), "seed {seed}");
        if let Some((schedule, zone)) = schedule.zip(zone) {
            let point = (0..4).map(|clock| schedule.clock(clock) as i64).collect_vec();
            assert!(Plain::of(&zone).contains(&point, schedule.denominator as i64), "seed {seed}");
            solved += 1;
        }
    }
    assert!(solved > 100, "{solved}");
}

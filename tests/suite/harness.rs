//! Runs a property on seeded problems, counts what occurred, and shrinks what fails.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use fastrand::Rng;

use crate::random::syntax::{Model, Template};

pub type Checked<T = ()> = Result<T, String>;

/// Fails the property, with a message, unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err(format!($($message)*));
        }
    };
}
pub(crate) use require;

pub trait Problem: Clone + Display {
    fn model(&mut self) -> &mut Model;
}

#[derive(Default)]
pub struct Tally {
    cases: u64,
    counts: BTreeMap<String, u64>,
}

impl Tally {
    pub fn count(&mut self, event: impl Debug) {
        *self.counts.entry(format!("{event:?}").replace('"', "")).or_default() += 1;
    }

    /// Asserts that `event` occurred at least `times` in every hundred seeds.
    #[track_caller]
    pub fn often(&self, event: impl Debug, times: u64) -> &Self {
        let event = format!("{event:?}").replace('"', "");
        let count = self.counts.get(&event).unwrap_or(&0);
        assert!(self.cases == 1 || count * 100 >= self.cases * times, "{event} occurred only {count} times");
        self
    }
}

pub fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("a whole number"))
}

/// A scaled-up run counts and skips a problem that is too large.
pub fn time_limit() -> Option<Duration> {
    setting("TTSB_TEST_SCALE").map(|_| Duration::from_secs(5))
}

pub const OUT_OF_TIME: &str = "out of time";

/// Runs `case` on each seed. It stops after a few failures, and then panics with them.
pub fn for_seeds(cases: u64, mut case: impl FnMut(u64, &mut Tally) -> Checked) -> Tally {
    let all = 0..=cases * setting("TTSB_TEST_SCALE").unwrap_or(1) - 1;
    let seeds = setting("TTSB_TEST_SEED").map_or(all, |seed| seed..=seed);
    let mut tally = Tally::default();
    let failures = seeds.filter_map(|seed| {
        tally.cases += 1;
        case(seed, &mut tally).err().map(|why| format!("TTSB_TEST_SEED={seed}: {why}"))
    });
    let failures = Vec::from_iter(failures.take(3));
    println!("{} seeds: {:?}", tally.cases, tally.counts);
    assert!(failures.is_empty(), "\n{}", failures.join("\n\n"));
    tally
}

pub fn for_problems<P: Problem>(
    cases: u64,
    generate: impl Fn(&mut Rng) -> P,
    property: impl Fn(&P, &mut Tally) -> Checked,
) -> Tally {
    for_seeds(cases, |seed, tally| {
        let mut problem = generate(&mut Rng::with_seed(seed));
        if setting("TTSB_TEST_SEED").is_some() {
            println!("{problem}");
        }
        let Err(mut why) = catching(|| property(&problem, tally)) else { return Ok(()) };
        if why == OUT_OF_TIME {
            tally.count(why);
            return Ok(());
        }
        while let Some(smaller) = simplifications(&problem).into_iter().find_map(|smaller| {
            catching(|| property(&smaller, &mut Tally::default()))
                .err()
                .filter(|why| why != OUT_OF_TIME)
                .map(|why| (smaller, why))
        }) {
            (problem, why) = smaller;
        }
        Err(format!("{why}\n{problem}"))
    })
}

/// Turns a panic into a failure of the property.
pub fn catching<T>(work: impl FnOnce() -> Checked<T>) -> Checked<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err("a panic".into()))
}

/// The problem with one edge, or one part of a label, taken out.
fn simplifications<P: Problem>(problem: &P) -> Vec<P> {
    let mut all = Vec::new();
    for (t, template) in problem.clone().model().templates.iter().enumerate() {
        let mut without = |remove: &dyn Fn(&mut Template)| {
            let mut smaller = problem.clone();
            remove(&mut smaller.model().templates[t]);
            all.push(smaller);
        };
        for (e, edge) in template.edges.iter().enumerate() {
            if template.edges.len() > 1 {
                without(&|template| drop(template.edges.remove(e)));
            }
            (0..edge.guard.len()).for_each(|i| without(&|template| drop(template.edges[e].guard.remove(i))));
            (0..edge.update.len())
                .for_each(|i| without(&|template| drop(template.edges[e].update.remove(i))));
        }
        for (l, _) in template.locations.iter().enumerate().filter(|(_, l)| !l.invariant.is_empty()) {
            without(&|template| template.locations[l].invariant.clear());
        }
    }
    all
}

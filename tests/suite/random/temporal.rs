//! Random questions about liveness, bounds and timelocks.

use std::fmt::{self, Display, Formatter};

use fastrand::Rng;
use ttsb_check::format::{Extremum, Item, Liveness, LocationKind, Quantifier, Question};

use super::problems::{self, somewhere};
use super::syntax::*;
use super::{Flat, chance, pick};

#[derive(Clone)]
pub enum Asked {
    Inevitably(Term),
    PotentiallyAlways(Term),
    LeadsTo(Term, Term),
    Bounds(Extremum, Option<Term>, Vec<Measure>),
    Values(Option<Term>, Vec<Measure>),
    Timelock(Quantifier),
}

/// An item of `sup`, `inf` or `bounds`.
#[derive(Clone)]
pub enum Measure {
    Integer(Term),
    Clock(Term),
    Sum(Term, Term),
}

#[derive(Clone)]
pub struct Temporal {
    pub model: Model,
    pub queries: Vec<Asked>,
}

/// What the questions about one model are made of.
pub struct Vocabulary<'a> {
    pub predicate: &'a dyn Fn(&mut Rng) -> Term,
    pub integer: &'a dyn Fn(&mut Rng) -> Term,
    pub clocks: &'a [&'a str],
}

/// A closed network that may use anything.
pub fn closed(rng: &mut Rng) -> Temporal {
    let overflows = chance(rng, 15);
    let (palette, mut model) = problems::network(rng, overflows);
    hurry(rng, &mut model);
    if overflows {
        // It leaves `n` as it is, and makes an overflow likely to be reached.
        let wide = binary(binary(name("n"), "+", int(2)), "*", int(i32::MAX));
        let unchanged = binary(name("n"), "+", binary(binary(wide, ">>", int(31)), "&", int(0)));
        model.templates[0].edges[0].update.push(assign(name("n"), unchanged));
    }
    let outside = problems::outside(&palette, &model.templates);
    let predicate = |rng: &mut Rng| match rng.u32(..10) {
        0..4 => somewhere(rng, &model.templates),
        4 => not(somewhere(rng, &model.templates)),
        5 => any(vec![somewhere(rng, &model.templates), outside.clock_atom(rng)]),
        6 => not(problems::target(rng, &palette, &model.templates)),
        _ => problems::target(rng, &palette, &model.templates),
    };
    let integer = |rng: &mut Rng| match rng.u32(..5) {
        0 => somewhere(rng, &model.templates),
        1 => binary(outside.value(rng), "-", outside.place(rng)),
        _ => outside.place(rng),
    };
    // Most models leave `g` alone, so that it tells the time.
    let queries =
        Vocabulary { predicate: &predicate, integer: &integer, clocks: &["g", "P.x", "Q.x"] }.queries(rng);
    Temporal { model, queries }
}

/// Two processes with many cycles, some of which take no time or end when a clock reaches a bound. It asks how
/// far the time `g` gets. Each constant is a small multiple of `unit`.
pub fn cyclic(rng: &mut Rng, unit: i32) -> Temporal {
    let compared = |rng: &mut Rng, relations: &[&str]| {
        bound(name(pick(rng, &["x", "x", "h"])), None, pick(rng, relations), int(unit * rng.i32(1..=3)))
    };
    let mut template = |process: &str| {
        let count = rng.usize(1..=3);
        let locations = Vec::from_iter((0..count).map(|_| Location {
            kind: LocationKind::Ordinary,
            invariant: Vec::from_iter(chance(rng, 80).then(|| compared(rng, &["<", "<=", "<="]))),
        }));
        let edges = (0..count + rng.usize(..=2)).map(|edge| Edge {
            source: edge % count,
            target: if edge < count { (edge + 1) % count } else { rng.usize(..count) },
            guard: Vec::from_iter(chance(rng, 50).then(|| compared(rng, &["<=", "==", ">=", ">"]))),
            update: Vec::from_iter(
                [("x", 60), ("h", 35)]
                    .into_iter()
                    .filter(|it| chance(rng, it.1))
                    .map(|it| assign(name(it.0), int(0))),
            ),
            ..Edge::default()
        });
        Template { name: process.into(), identities: None, priority: 0, locations, edges: edges.collect() }
    };
    let model = Model {
        templates: vec![template("P"), template("Q")],
        declarations: "clock g, h;".into(),
        globals: ["g", "h"].map(|name| Global { name, indices: None, kind: Kind::Clock }).into(),
        listed: 2,
        ..Model::default()
    };
    let late = bound(name("P.x"), None, ">", int(unit * rng.i32(1..=2)));
    let predicates = [None, Some(somewhere(rng, &model.templates)), Some(late)];
    let time = |predicate| Asked::Bounds(Extremum::Sup, predicate, vec![Measure::Clock(name("g"))]);
    let queries = predicates.map(time).into_iter().chain([Asked::Timelock(Quantifier::Always)]).collect();
    Temporal { model, queries }
}

/// Mostly makes the processes move on, or nearly every path would wait for ever at once.
pub fn hurry(rng: &mut Rng, model: &mut Model) {
    let pressure = pick(rng, &[0, 60, 100, 100]);
    for template in &mut model.templates {
        for location in &mut template.locations {
            if location.invariant.is_empty() && chance(rng, pressure) {
                location.invariant.push(bound(
                    name("x"),
                    None,
                    pick(rng, &["<", "<=", "<="]),
                    int(rng.i32(2..=3)),
                ));
            }
        }
        for edge in &mut template.edges {
            edge.update.extend(chance(rng, pressure / 2).then(|| assign(name("x"), int(0))));
        }
    }
}

impl Vocabulary<'_> {
    /// One of each kind, in a random order.
    pub fn queries(&self, rng: &mut Rng) -> Vec<Asked> {
        let predicate = self.predicate;
        let mut queries = vec![
            Asked::Inevitably(predicate(rng)),
            Asked::PotentiallyAlways(not(predicate(rng))),
            Asked::LeadsTo(predicate(rng), predicate(rng)),
            self.bounds(rng, Extremum::Sup),
            self.bounds(rng, Extremum::Inf),
            Asked::Timelock(pick(rng, &[Quantifier::Always, Quantifier::Possibly])),
        ];
        rng.shuffle(&mut queries);
        queries
    }

    fn bounds(&self, rng: &mut Rng, extremum: Extremum) -> Asked {
        // A clock that is compared gets bounds that it only comes close to.
        let clock = name(pick(rng, self.clocks));
        let predicate = chance(rng, 85).then(|| match ((self.predicate)(rng), rng.u32(..4)) {
            (predicate, 0) => {
                all(vec![predicate, bound(clock.clone(), None, pick(rng, &["<", ">"]), int(rng.i32(1..=2)))])
            }
            (predicate, _) => predicate,
        });
        let items = (0..rng.usize(1..=2)).map(|_| match rng.u32(..6) {
            0 | 1 => Measure::Integer((self.integer)(rng)),
            2 => Measure::Sum(name(pick(rng, self.clocks)), (self.integer)(rng)),
            _ => Measure::Clock(clock.clone()),
        });
        Asked::Bounds(extremum, predicate, items.collect())
    }
}

impl Temporal {
    /// Asks `bounds` in place of each `sup` and `inf`, and nothing else.
    pub fn about_values(self) -> Self {
        let queries = self.queries.into_iter().filter_map(|query| match query {
            Asked::Bounds(_, predicate, items) => Some(Asked::Values(predicate, items)),
            _ => None,
        });
        Self { queries: queries.collect(), ..self }
    }
}

impl Asked {
    pub fn flatten(&self, flat: &mut Flat) -> Question {
        match self {
            Self::Inevitably(goal) => Question::Liveness(Liveness::Inevitably(flat.expression(goal))),
            Self::PotentiallyAlways(goal) => {
                Question::Liveness(Liveness::PotentiallyAlways(flat.expression(goal)))
            }
            Self::LeadsTo(trigger, response) => {
                Question::Liveness(Liveness::LeadsTo(flat.expression(trigger), flat.expression(response)))
            }
            Self::Bounds(extremum, predicate, items) => Question::Bounds {
                extremum: *extremum,
                predicate: flat.expression(predicate.as_ref().unwrap_or(&int(1))),
                items: items.iter().map(|item| item.flatten(flat)).collect(),
            },
            Self::Values(predicate, items) => Question::Values {
                predicate: flat.expression(predicate.as_ref().unwrap_or(&int(1))),
                items: items.iter().map(|item| item.flatten(flat)).collect(),
            },
            Self::Timelock(quantifier) => Question::Timelock(*quantifier),
        }
    }
}

impl Measure {
    fn flatten(&self, flat: &mut Flat) -> Item {
        let (clock, offset) = match self {
            Self::Integer(offset) => (&name("zero"), offset),
            Self::Clock(clock) => (clock, &int(0)),
            Self::Sum(clock, offset) => (clock, offset),
        };
        Item { clock: flat.expression(clock), offset: flat.expression(offset) }
    }
}

impl Display for Asked {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Inevitably(goal) => write!(f, "A<> {goal}"),
            Self::PotentiallyAlways(goal) => write!(f, "E[] {goal}"),
            Self::LeadsTo(trigger, response) => write!(f, "{trigger} --> {response}"),
            Self::Bounds(_, predicate, items) | Self::Values(predicate, items) => {
                let word = match self {
                    Self::Bounds(Extremum::Sup, ..) => "sup",
                    Self::Bounds(Extremum::Inf, ..) => "inf",
                    _ => "bounds",
                };
                let predicate =
                    predicate.as_ref().map_or(String::new(), |predicate| format!("{{{predicate}}}"));
                write!(
                    f,
                    "{word}{predicate}: {}",
                    Vec::from_iter(items.iter().map(Measure::to_string)).join(", ")
                )
            }
            Self::Timelock(Quantifier::Always) => f.write_str("A[] not timelock"),
            Self::Timelock(Quantifier::Possibly) => f.write_str("E<> timelock"),
        }
    }
}

impl Display for Measure {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Integer(term) | Self::Clock(term) => term.fmt(f),
            Self::Sum(clock, offset) => write!(f, "{clock} + {offset}"),
        }
    }
}

impl Display for Temporal {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}// prove", self.model)?;
        self.queries.iter().try_for_each(|query| write!(f, " --query '{query}'"))
    }
}

//! Random processes over a fixed stock of globals, of which each model uses a few.

use fastrand::Rng;
use ttsb_check::format::{Direction, LocationKind};

use super::syntax::*;
use super::{chance, pick};

const DECLARATIONS: &str = "\
typedef int[0,2] small_t;
typedef struct { small_t f; small_t h; } pair_t;
const int K[3] = {1, 3, 2};
small_t v, w, a[2];
pair_t r, q[2];
clock g, z[2];
chan c, d, cs[2];
broadcast chan b, e, bs[2];
urgent chan u;
urgent broadcast chan ub;
void bump(small_t &p) { p = (p + 1) % 3; }
void swap(small_t &p, small_t &o) { small_t t = p; p = o; o = t; }
void restart(clock &t, int from) { t = from; }
int clamp(int p) { if (p > 2) return 2; while (p < 0) p++; return p; }
int largest(small_t &all[2]) { int m = 0; for (i : int[0,1]) if (all[i] > m) m = all[i]; return m; }";

pub const DATA: [&str; 5] = ["v", "w", "a", "r", "q"];
pub const CLOCKS: [&str; 2] = ["g", "z"];
pub const CHANNELS: [&str; 6] = ["c", "d", "cs", "b", "e", "bs"];
pub const URGENT_CHANNELS: [&str; 2] = ["u", "ub"];

/// The stock of globals, without processes.
pub fn stock() -> Model {
    let channel = |broadcast, urgent| Kind::Channel { broadcast, urgent, priority: 0 };
    let kinds = [
        (Kind::Variable(2), &["v", "w", "r.f", "r.h"][..], &["a", "q.f", "q.h"][..]),
        (Kind::Clock, &["g"], &["z"]),
        (channel(false, false), &["c", "d"], &["cs"]),
        (channel(true, false), &["b", "e"], &["bs"]),
        (channel(false, true), &["u"], &[]),
        (channel(true, true), &["ub"], &[]),
    ];
    let mut globals = vec![Global { name: "K", indices: Some((0, 2)), kind: Kind::Table(&[1, 3, 2]) }];
    for (kind, single, arrays) in kinds {
        globals.extend(single.iter().map(|name| Global { name, indices: None, kind }));
        globals.extend(arrays.iter().map(|name| Global { name, indices: Some((0, 1)), kind }));
    }
    Model { declarations: DECLARATIONS.into(), globals, ..Model::default() }
}

/// Gives the channels and the listed processes random priorities.
pub fn prioritise(rng: &mut Rng, model: &mut Model) {
    if chance(rng, 70) {
        let mut levels = [vec!["d"], vec!["default"], vec!["e"]];
        rng.shuffle(&mut levels);
        ["c", "cs", "b", "bs", "u"].into_iter().for_each(|name| levels[rng.usize(..3)].push(name));
        let level = |name| levels.iter().position(|names| names.contains(&name)).map(|level| level as u32);
        model.default_priority = level("default").expect("the default has a level");
        for global in &mut model.globals {
            if let Kind::Channel { priority, .. } = &mut global.kind {
                *priority = level(global.name).unwrap_or(model.default_priority);
            }
        }
        model.declarations +=
            &format!("\nchan priority {};", levels.map(|names| names.join(", ")).join(" < "));
    }
    for index in 1..model.listed {
        model.templates[index].priority = model.templates[index - 1].priority + rng.u32(..2);
    }
}

/// What a process may use.
#[derive(Clone, Default)]
pub struct Palette {
    pub data: Vec<&'static str>,
    pub clocks: Vec<&'static str>,
    pub channels: Vec<&'static str>,
    /// The names for which axioms VII, VIII and XI must hold.
    pub interface: Vec<&'static str>,
    pub faults: bool,
    /// Whether some results need over 32 bits.
    pub overflows: bool,
    pub diagonals: bool,
    /// Whether `pick` is bound.
    pub selecting: bool,
}

impl Palette {
    pub fn new(rng: &mut Rng) -> Self {
        let mut data = vec!["n", pick(rng, &DATA)];
        data.extend(chance(rng, 40).then(|| pick(rng, &DATA)));
        let mut clocks = vec!["x", "x"];
        clocks.extend(chance(rng, 30).then(|| pick(rng, &["g", "g", "g", "z"])));
        let channels = (0..rng.usize(1..=3)).map(|_| pick(rng, &CHANNELS)).collect();
        Self { data, clocks, channels, ..Self::default() }
    }

    pub fn globals(&self) -> Vec<&'static str> {
        let mut names = [&self.data[..], &self.clocks, &self.channels].concat();
        names.retain(|name| !["n", "x"].contains(name));
        names.sort_unstable();
        names.dedup();
        names
    }

    fn without_shared(&self) -> Self {
        let mut palette = self.clone();
        palette.data.retain(|name| !self.interface.contains(name));
        palette.clocks.retain(|name| !self.interface.contains(name));
        palette
    }

    pub fn template(&self, rng: &mut Rng, name: &str) -> Template {
        let size = rng.usize(2..=3);
        let locations = (0..size).map(|_| self.location(rng)).collect();
        let ring = Vec::from_iter((0..size).map(|source| self.edge(rng, source, (source + 1) % size)));
        let mut template =
            Template { name: name.into(), identities: None, priority: 0, locations, edges: ring };
        (0..rng.usize(..3)).for_each(|_| self.add_edge(rng, &mut template));
        template
    }

    /// A copy with a few changes, most of which allow more.
    pub fn variant(&self, rng: &mut Rng, original: &Template, name: &str) -> Template {
        let mut copy = Template { name: name.into(), ..original.clone() };
        for _ in 0..rng.usize(1..=2) {
            let (edge, location) = (rng.usize(..copy.edges.len()), rng.usize(..copy.locations.len()));
            let Edge { source, target, .. } = copy.edges[edge];
            match rng.u32(..10) {
                0 | 1 => drop(copy.edges[edge].guard.pop()),
                2 => drop(copy.locations[location].invariant.pop()),
                3 | 4 => self.add_edge(rng, &mut copy),
                5 => {
                    let target = rng.usize(..copy.locations.len());
                    copy.edges.push(Edge { target, ..copy.edges[edge].clone() });
                }
                6 => split_in_time(rng, &mut copy, edge),
                7 => drop(copy.edges[edge].update.pop()),
                8 => copy.edges[edge] = self.edge(rng, source, target),
                _ => copy.locations[location] = self.location(rng),
            }
        }
        copy
    }

    fn add_edge(&self, rng: &mut Rng, template: &mut Template) {
        let [source, target] = [(); 2].map(|()| rng.usize(..template.locations.len()));
        template.edges.push(self.edge(rng, source, target));
    }

    /// Its invariant holds initially.
    fn location(&self, rng: &mut Rng) -> Location {
        let this = self.without_shared();
        let mut invariant = Vec::new();
        if chance(rng, 8) {
            invariant.push(binary(this.place(rng), "!=", int(rng.i32(1..=2))));
        }
        if chance(rng, 40) {
            let limit = if chance(rng, 80) { int(rng.i32(1..=3)) } else { element("K", this.place(rng)) };
            let (clock, other) = this.clock_pair(rng);
            let atom = bound(clock, other, pick(rng, &["<", "<=", "<="]), limit);
            invariant.push(this.sometimes_excused(rng, atom));
        }
        Location { kind: location_kind(rng), invariant }
    }

    fn edge(&self, rng: &mut Rng, source: usize, target: usize) -> Edge {
        let select = chance(rng, 15).then_some(("int[0,1]", (0, 1)));
        let this = Self { selecting: select.is_some(), ..self.clone() };
        let channel = chance(rng, 55).then(|| pick(rng, &self.channels));
        let direction = pick(rng, &[Direction::Send, Direction::Receive]);
        let is_input =
            direction == Direction::Receive && channel.is_some_and(|c| self.interface.contains(&c));
        let is_broadcast = channel.is_some_and(|c| ["b", "e", "bs"].contains(&c));
        let reader = if is_input { this.without_shared() } else { this.clone() };
        let writer = if is_input && is_broadcast { this.without_shared() } else { this };

        let mut guard = Vec::from_iter(chance(rng, 30).then(|| reader.test(rng)));
        while guard.len() < 3 && channel.is_none_or(|c| !URGENT_CHANNELS.contains(&c)) && chance(rng, 40) {
            let atom = reader.clock_atom(rng);
            guard.push(reader.sometimes_excused(rng, atom));
        }
        rng.shuffle(&mut guard);
        let sync = channel
            .map(|c| (direction, if c.ends_with('s') { element(c, reader.index(rng)) } else { name(c) }));
        let mut update = Vec::from_iter(chance(rng, 50).then(|| writer.reset(rng)));
        while update.len() < 3 && chance(rng, 35) {
            update.push(writer.statement(rng));
        }
        rng.shuffle(&mut update);
        Edge { source, target, select, guard, sync, update }
    }

    /// A variable. Its index stays in range unless faults are wanted.
    pub fn place(&self, rng: &mut Rng) -> Term {
        let field = pick(rng, &["f", "h"]);
        match pick(rng, &self.data) {
            "a" => element("a", self.index(rng)),
            "r" => name(&format!("r.{field}")),
            "q" => field_of_q(&self.index(rng), field),
            scalar => name(scalar),
        }
    }

    fn index(&self, rng: &mut Rng) -> Term {
        match rng.u32(..10) {
            0..6 if self.selecting => name("pick"),
            0..6 => int(rng.i32(0..=1)),
            6 | 7 if self.faults => self.place(rng),
            _ => binary(self.place(rng), "%", int(2)),
        }
    }

    /// From 0 to 2.
    pub fn value(&self, rng: &mut Rng) -> Term {
        if self.overflows && chance(rng, 40) {
            let wide =
                binary(binary(self.place(rng), "+", int(1)), pick(rng, &["*", "+"]), int(i32::MAX - 1));
            return binary(binary(wide, ">>", int(31)), "&", int(1));
        }
        match rng.u32(..14) {
            0 if self.faults => binary(int(2), "/", self.place(rng)),
            1 if self.data.contains(&"a") => written("largest(a)", binary(name("a[0]"), ">?", name("a[1]"))),
            2 => {
                let wide = binary(self.value(rng), pick(rng, &["+", "-", "*"]), self.place(rng));
                written(format!("clamp({wide})"), binary(binary(wide, "<?", int(2)), ">?", int(0)))
            }
            3 => choose(self.test(rng), self.value(rng), self.value(rng)),
            4 => binary(self.place(rng), pick(rng, &["<?", ">?", "&", ">>"]), self.value(rng)),
            5 | 6 => self.place(rng),
            7..11 if self.selecting => name("pick"),
            _ => int(rng.i32(0..=2)),
        }
    }

    pub fn test(&self, rng: &mut Rng) -> Term {
        match rng.u32(..12) {
            0 => any(vec![self.test(rng), self.test(rng)]),
            1 => not(self.test(rng)),
            2 if self.data.contains(&"a") => {
                let is_one = |i| binary(element("a", int(i)), "==", int(1));
                written("(exists (i : int[0,1]) a[i] == 1)", any(vec![is_one(0), is_one(1)]))
            }
            3 if self.data.contains(&"q") => {
                let same = |field| binary(field_of_q(&int(0), field), "==", field_of_q(&int(1), field));
                written("(q[0] == q[1])", all(vec![same("f"), same("h")]))
            }
            _ => binary(self.place(rng), pick(rng, &["==", "==", "!=", "<", "<=", ">="]), self.value(rng)),
        }
    }

    fn statement(&self, rng: &mut Rng) -> Term {
        let place = self.place(rng);
        match rng.u32(..10) {
            0 | 1 if self.faults => {
                written(format!("{place}++"), assign(place.clone(), binary(place, "+", int(1))))
            }
            0..3 => {
                let next = binary(binary(place.clone(), "+", int(1)), "%", int(3));
                written(format!("bump({place})"), assign(place, next))
            }
            // The reference is bound before the call, though the swap may change its index.
            3 | 4 if self.data.contains(&"a") => {
                let (index, bound_index, kept) =
                    (self.index(rng), name("first_temporary"), name("second_temporary"));
                let text = format!("swap({place}, a[{index}])");
                let other = element("a", bound_index.clone());
                let steps = [
                    (bound_index, index),
                    (kept.clone(), place.clone()),
                    (place, other.clone()),
                    (other, kept),
                ];
                written(text, sequence(steps.map(|(place, value)| assign(place, value)).into()))
            }
            3 | 4 if self.data.contains(&"q") => {
                let (to, from) = pick(rng, &[(int(0), int(1)), (int(1), int(0))]);
                let copy = |field| assign(field_of_q(&to, field), field_of_q(&from, field));
                written(format!("q[{to}] = q[{from}]"), sequence(vec![copy("f"), copy("h")]))
            }
            _ => assign(place, self.value(rng)),
        }
    }

    pub fn clock(&self, rng: &mut Rng) -> Term {
        match pick(rng, &self.clocks) {
            "z" => element("z", self.index(rng)),
            single => name(single),
        }
    }

    fn clock_pair(&self, rng: &mut Rng) -> (Term, Option<Term>) {
        let (clock, other) = (self.clock(rng), self.clock(rng));
        let differ = clock.text != other.text;
        (clock, (self.diagonals && differ).then_some(other))
    }

    pub fn clock_atom(&self, rng: &mut Rng) -> Term {
        let (clock, other) = self.clock_pair(rng);
        let limit = match rng.u32(..10) {
            0 => element("K", self.place(rng)),
            1 => self.value(rng),
            _ if other.is_some() => int(rng.i32(-2..=2)),
            _ => int(rng.i32(1..=3)),
        };
        bound(clock, other, pick(rng, &["<", "<=", "==", ">=", ">"]), limit)
    }

    fn sometimes_excused(&self, rng: &mut Rng, atom: Term) -> Term {
        let test = self.test(rng);
        match rng.u32(..14) {
            0 => written(format!("({test} || {atom})"), choose(test, int(1), atom)),
            1 => written(format!("({test} imply {atom})"), choose(test, atom, int(1))),
            _ => atom,
        }
    }

    fn reset(&self, rng: &mut Rng) -> Term {
        let clock = self.clock(rng);
        let value = match rng.u32(..12) {
            0 if self.faults => binary(self.place(rng), "-", int(1)),
            0 | 1 => self.value(rng),
            _ => int(0),
        };
        let call = format!("restart({clock}, {value})");
        if chance(rng, 15) { written(call, assign(clock, value)) } else { assign(clock, value) }
    }
}

pub fn location_kind(rng: &mut Rng) -> LocationKind {
    match rng.u32(..14) {
        0 => LocationKind::Urgent,
        1 => LocationKind::Committed,
        _ => LocationKind::Ordinary,
    }
}

fn field_of_q(index: &Term, field: &str) -> Term {
    written(format!("q[{index}].{field}"), element(&format!("q.{field}"), index.clone()))
}

/// Makes two edges of one, which cover all times or all but an instant.
fn split_in_time(rng: &mut Rng, template: &mut Template, edge: usize) {
    let mut late = template.edges[edge].clone();
    if late.sync.as_ref().is_none_or(|(_, channel)| !URGENT_CHANNELS.contains(&channel.text.as_str())) {
        let limit = int(rng.i32(1..=2));
        template.edges[edge].guard.push(bound(name("x"), None, "<", limit.clone()));
        late.guard.push(bound(name("x"), None, pick(rng, &[">=", ">=", ">"]), limit));
        template.edges.push(late);
    }
}

//! Random networks of components that are coupled loosely enough for views to decide something.

use fastrand::Rng;
use ttsb_check::format::{Direction, Extremum, LocationKind};

use super::network::{location_kind, prioritise};
use super::problems::{self, Query, Reachability};
use super::syntax::*;
use super::temporal::{Asked, Measure, Temporal};
use super::{chance, pick};

const SIZES: [i32; 7] = [4, 4, 4, 4, 5, 5, 6];
const CHANNELS: [&str; 9] = ["c", "cs", "cs", "b", "bs", "bs", "u", "us", "ub"];

/// What one network is made of.
struct Plan {
    size: i32,
    /// Whether the components are instances of one template, or each has its own.
    is_family: bool,
    /// Whether a component may name its successor, which breaks a family's symmetry.
    is_ring: bool,
    /// Whether each component has a second process, which it reaches by `link`.
    has_mates: bool,
    channels: Vec<&'static str>,
    /// The variables in use, among the local `n`, the component's `cell`, and the shared `v` and `owner`.
    data: Vec<&'static str>,
    /// The percentage of templates that use their clock.
    timed: u32,
    shares_clock: bool,
    /// Whether the components' clocks are the elements of `z`, which the others may read and set too.
    has_public_clocks: bool,
    /// Whether it has the process [`gap`].
    has_gap: bool,
    faults: bool,
}

/// What one edge may name.
#[derive(Clone)]
struct Scope<'a> {
    plan: &'a Plan,
    /// The identity of its component. The hub has to select one.
    me: Term,
    is_hub: bool,
    selects: bool,
    clocks: Vec<&'static str>,
}

/// Four queries about one to three components. A last one is true whatever they do, but needs views of several
/// components, and unions of zones if there is a gap.
pub fn closed(rng: &mut Rng) -> Reachability {
    let (plan, model) = Plan::generate(rng, &SIZES);
    let mut targets = Vec::from_iter((0..4).map(|_| plan.target(rng)));
    let count = pick(rng, if plan.size == 4 { &[1, 2, 2, 3] } else { &[1, 1, 2, 2] });
    let mut impossible = vec![contradiction((1..=count).map(|i| at(&plan.process(i), 0)).collect())];
    impossible
        .extend(plan.has_gap.then(|| all(vec![at("Gap", 1), bound(name("Gap.x"), None, "==", int(1))])));
    targets.push(any(impossible));
    let queries = targets.into_iter().map(|target| Query::about(rng, target)).collect();
    Reachability { model, queries, rules: vec![] }
}

/// Only three components, so that the region graph is small.
pub fn small(rng: &mut Rng) -> Reachability {
    let (plan, model) = Plan::generate(rng, &[3]);
    let queries = (0..8).map(|_| {
        let target = plan.target(rng);
        Query::about(rng, target)
    });
    Reachability { queries: queries.collect(), model, rules: vec![] }
}

/// Six unlike components, and a query that needs the views of all their triples.
pub fn triples(rng: &mut Rng) -> Reachability {
    let mut networks = std::iter::repeat_with(|| Plan::generate(rng, &[6]));
    let (_, model) = networks.find(|(plan, _)| !plan.is_family).expect("they do not end");
    let queries = vec![Query::about(rng, contradiction(vec![at("P1", 0), at("P2", 0), at("P3", 0)]))];
    Reachability { model, queries, rules: vec![] }
}

/// Four unlike processes over the stock of globals, with its functions, structures and diagonal constraints.
pub fn entangled(rng: &mut Rng) -> Reachability {
    let (palette, mut model) = problems::network(rng, false);
    for name in &["P", "Q", "R", "S"][model.listed..] {
        let priority = model.templates[model.listed - 1].priority;
        model.templates.push(Template { priority, ..palette.template(rng, name) });
        model.listed += 1;
    }
    let mut targets = Vec::from_iter((0..4).map(|_| problems::target(rng, &palette, &model.templates[..2])));
    targets.push(contradiction(["P", "S"][..rng.usize(1..=2)].iter().map(|name| at(name, 0)).collect()));
    let queries = targets.into_iter().map(|target| Query::about(rng, target)).collect();
    Reachability { model, queries, rules: vec![] }
}

pub fn bounds(rng: &mut Rng) -> Temporal {
    let (plan, model) = Plan::generate(rng, &SIZES);
    let queries = [Extremum::Sup, Extremum::Sup, Extremum::Inf].map(|extremum| {
        let [one, other] = [(); 2].map(|()| rng.i32(1..=plan.size));
        let clock = plan.clock(one);
        let item = match rng.u32(..5) {
            0 | 1 => Measure::Integer(plan.observed(rng, one)),
            2 => Measure::Sum(clock, plan.observed(rng, one)),
            _ => Measure::Clock(clock),
        };
        let process = plan.process(pick(rng, &[one, one, other]));
        Asked::Bounds(extremum, Some(at(&process, rng.usize(..2))), vec![item])
    });
    Temporal { model, queries: queries.into() }
}

/// It is false, but only a view that knows all the facts can tell.
fn contradiction(facts: Vec<Term>) -> Term {
    let denied = any(facts.iter().cloned().map(not).collect());
    all([facts, vec![denied]].concat())
}

/// Before anything else happens, it passes through `l1` with its clock at 0 or 2. A hull would have 1 too.
fn gap() -> Template {
    let kinds = [LocationKind::Committed, LocationKind::Committed, LocationKind::Ordinary];
    let edges = [(0, 0), (0, 2), (1, 0)].map(|(source, value)| Edge {
        source,
        target: source + 1,
        update: vec![assign(name("x"), int(value))],
        ..Edge::default()
    });
    let locations = kinds.map(|kind| Location { kind, invariant: Vec::new() }).into();
    Template { name: "Gap".into(), identities: None, priority: 0, locations, edges: edges.into() }
}

impl Plan {
    fn generate(rng: &mut Rng, sizes: &[i32]) -> (Self, Model) {
        let (size, is_family) = (pick(rng, sizes), chance(rng, 55));
        let plan = Self {
            size,
            is_family,
            is_ring: !is_family || chance(rng, 25),
            has_mates: is_family && size == 4 && chance(rng, 35),
            channels: (0..rng.usize(1..=2)).map(|_| pick(rng, &CHANNELS)).collect(),
            data: pick(
                rng,
                &[&["cell"][..], &["cell", "owner"], &["owner"], &["v"], &["n", "v"], &["cell", "v"]],
            )
            .into(),
            timed: pick(rng, &[0, 40, 40, 100, 100]),
            shares_clock: chance(rng, 25),
            has_public_clocks: chance(rng, 20),
            has_gap: size < 6 && chance(rng, 25),
            faults: chance(rng, 30),
        };
        let mut model = plan.globals();
        if is_family {
            model.templates.push(plan.template(rng, "Node", Some(name("me"))));
            model.templates.extend(plan.has_mates.then(|| plan.template(rng, "Mate", Some(name("me")))));
            model.templates.iter_mut().for_each(|template| template.identities = Some((1, size)));
        } else {
            model.templates.extend((1..=size).map(|i| plan.template(rng, &plan.process(i), Some(int(i)))));
        }
        model.templates.extend(chance(rng, 35).then(|| plan.template(rng, "Hub", None)));
        model.templates.extend(plan.has_gap.then(gap));
        model.listed = model.templates.len();
        if chance(rng, 35) {
            prioritise(rng, &mut model);
        }
        (plan, model)
    }

    fn globals(&self) -> Model {
        let size = self.size;
        let declarations = format!(
            "typedef int[1,{size}] id_t;\nint[0,{size}] owner;\nint[0,2] v;\nint[0,1] cell[id_t];\nclock g, z[id_t];\n\
             chan c, d, cs[id_t], link[id_t];\nbroadcast chan b, e, bs[id_t];\nurgent chan u, us[id_t];\n\
             urgent broadcast chan ub;"
        );
        let channel = |broadcast, urgent| Kind::Channel { broadcast, urgent, priority: 0 };
        let kinds = [
            (Kind::Variable(size), &["owner"][..], &[][..]),
            (Kind::Variable(2), &["v"], &[]),
            (Kind::Variable(1), &[], &["cell"]),
            (Kind::Clock, &["g"], &["z"]),
            (channel(false, false), &["c"], &["cs", "link"]),
            (channel(true, false), &["b"], &["bs"]),
            (channel(false, true), &["u"], &["us"]),
            (channel(true, true), &["ub"], &[]),
        ];
        let mut globals = Vec::new();
        for (kind, single, arrays) in kinds {
            globals.extend(single.iter().map(|name| Global { name, indices: None, kind }));
            globals.extend(arrays.iter().map(|name| Global { name, indices: Some((1, size)), kind }));
        }
        Model { declarations, globals, ..Model::default() }
    }

    fn process(&self, identity: i32) -> String {
        if self.is_family { format!("Node({identity})") } else { format!("P{identity}") }
    }

    fn clock(&self, identity: i32) -> Term {
        match self.has_public_clocks {
            true => element("z", int(identity)),
            false => name(&format!("{}.x", self.process(identity))),
        }
    }

    /// `me` is `None` for the hub.
    fn template(&self, rng: &mut Rng, title: &str, me: Option<Term>) -> Template {
        let mut clocks = Vec::from_iter(
            ((title != "Mate" || self.has_public_clocks) && chance(rng, self.timed)).then_some("x"),
        );
        clocks.extend(self.shares_clock.then_some("g"));
        let scope = Scope {
            plan: self,
            is_hub: me.is_none(),
            selects: false,
            me: me.unwrap_or(name("pick")),
            clocks,
        };
        // No view keeps the location of a process that has only one. Queries name two of a component's.
        let size = match title {
            "Mate" | "Hub" if chance(rng, 40) => 1,
            _ if title == "Mate" || self.size == 6 => 2,
            _ => rng.usize(2..=3),
        };
        let locations = (0..size).map(|index| scope.location(rng, index)).collect();
        let edges = (0..size + rng.usize(..3)).map(|index| {
            let target = if index < size { (index + 1) % size } else { rng.usize(..size) };
            let selects = scope.is_hub || chance(rng, 20);
            Edge { source: index % size, target, ..Scope { selects, ..scope.clone() }.labels(rng) }
        });
        let mut edges = Vec::from_iter(edges);
        if self.has_mates && !scope.is_hub {
            let direction = if title == "Mate" { Direction::Receive } else { Direction::Send };
            edges[rng.usize(..size)].sync = Some((direction, element("link", name("me"))));
        }
        Template { name: title.into(), identities: None, priority: 0, locations, edges }
    }

    /// A variable that a query may read of a component.
    fn observed(&self, rng: &mut Rng, identity: i32) -> Term {
        match pick(rng, &self.data) {
            "n" => name(&format!("{}.n", self.process(identity))),
            "cell" => element("cell", int(identity)),
            shared => name(shared),
        }
    }

    fn target(&self, rng: &mut Rng) -> Term {
        let mut identities = Vec::from_iter(1..=self.size);
        rng.shuffle(&mut identities);
        let (here, there) = (rng.usize(..2), rng.usize(..2));
        if self.is_family && chance(rng, 20) {
            let pair = |i: &str, j: &str| {
                all(vec![at(&format!("Node({i})"), here), at(&format!("Node({j})"), there)])
            };
            let pairs = identities.iter().flat_map(|i| identities.iter().map(move |j| (i, j)));
            let pairs = pairs.filter(|(i, j)| i != j).map(|(i, j)| pair(&i.to_string(), &j.to_string()));
            let text = format!("(exists (i : id_t) exists (j : id_t) i != j && {})", pair("i", "j"));
            return written(text, any(pairs.collect()));
        }
        identities.truncate(pick(rng, &[1, 1, 2, 2, 2, 3]));
        let clock = |identity| self.clock(identity);
        let (first, last) = (identities[0], identities[identities.len() - 1]);
        let mut facts = Vec::from_iter(identities.iter().map(|&i| at(&self.process(i), rng.usize(..2))));
        if chance(rng, 50) {
            facts.push(binary(self.observed(rng, last), "==", int(rng.i32(0..=1))));
        }
        if self.timed > 0 && chance(rng, 70) {
            let other = if first != last { Some(clock(last)) } else { self.shares_clock.then(|| name("g")) };
            let other = other.filter(|_| chance(rng, 40));
            let limit = rng.i32(0..=1);
            match rng.u32(..4) {
                0 | 1 => facts.push(bound(clock(first), None, ">", int(limit + 1))),
                2 => facts.push(bound(clock(first), other, pick(rng, &["<", ">"]), int(limit))),
                // A hull would fill such a gap between two zones.
                _ => facts.extend(
                    [(">", limit), ("<", limit + 1)]
                        .map(|(relation, limit)| bound(clock(first), other.clone(), relation, int(limit))),
                ),
            }
        }
        all(facts)
    }
}

impl Scope<'_> {
    /// Its invariant holds initially.
    fn location(&self, rng: &mut Rng, index: usize) -> Location {
        let mut invariant = Vec::new();
        if !self.is_hub && chance(rng, 6) {
            invariant.push(binary(self.read(rng), "!=", int(rng.i32(1..=2))));
        }
        if !self.clocks.is_empty() && chance(rng, 50) {
            let limit = match !self.is_hub && chance(rng, 15) {
                true => binary(self.read(rng), "+", int(1)),
                false => int(rng.i32(1..=2)),
            };
            invariant.push(bound(self.clock(rng), None, pick(rng, &["<", "<=", "<=", "<="]), limit));
        }
        let kind = match index {
            0 => LocationKind::Ordinary,
            _ if chance(rng, 10) => LocationKind::Committed,
            _ => location_kind(rng),
        };
        Location { kind, invariant }
    }

    fn labels(&self, rng: &mut Rng) -> Edge {
        let channel = chance(rng, 50).then(|| pick(rng, &self.plan.channels));
        let direction = pick(rng, &[Direction::Send, Direction::Receive]);
        let sync = channel.map(|channel| match channel.ends_with('s') {
            true if rng.bool() => (direction, element(channel, self.me.clone())),
            true => (direction, element(channel, self.somebody(rng))),
            false => (direction, name(channel)),
        });
        let mut guard = Vec::from_iter(chance(rng, 35).then(|| self.test(rng)));
        let is_timed = !self.clocks.is_empty();
        if is_timed && channel.is_none_or(|channel| !channel.starts_with('u')) && chance(rng, 50) {
            let limit = if chance(rng, 12) { self.read(rng) } else { int(rng.i32(1..=2)) };
            let (clock, other) = (self.clock(rng), self.clock(rng));
            let other = (other.text != clock.text && chance(rng, 20)).then_some(other);
            guard.push(bound(clock, other, pick(rng, &["<", "==", "==", ">=", ">"]), limit));
        }
        let mut update = Vec::from_iter(chance(rng, 50).then(|| self.statement(rng)));
        if is_timed && rng.bool() {
            let value = match rng.u32(..10) {
                0 if self.plan.faults => binary(self.read(rng), "-", int(1)),
                0 | 1 => self.read(rng),
                _ => int(0),
            };
            update.push(assign(self.clock(rng), value));
        }
        let select = self.selects.then_some(("id_t", (1, self.plan.size)));
        Edge { select, guard, sync, update, ..Edge::default() }
    }

    fn clock(&self, rng: &mut Rng) -> Term {
        match pick(rng, &self.clocks) {
            "x" if self.plan.has_public_clocks && !self.is_hub => {
                element("z", if chance(rng, 25) { self.somebody(rng) } else { self.me.clone() })
            }
            single => name(single),
        }
    }

    /// The identity of some component. It is in range unless faults are wanted.
    fn somebody(&self, rng: &mut Rng) -> Term {
        let (plan, owner) = (self.plan, name("owner"));
        match rng.u32(..4) {
            _ if self.selects && chance(rng, 70) => name("pick"),
            0 if plan.data.contains(&"owner") && plan.faults => owner,
            0 | 1 if plan.data.contains(&"owner") => {
                choose(binary(owner.clone(), "!=", int(0)), owner, self.me.clone())
            }
            0 if plan.is_ring => binary(self.own(rng), "+", int(1)),
            _ if plan.is_ring => binary(binary(self.me.clone(), "%", int(plan.size)), "+", int(1)),
            _ => self.me.clone(),
        }
    }

    /// A variable of this component or a shared one, which holds no identity.
    fn own(&self, rng: &mut Rng) -> Term {
        match pick(rng, &self.plan.data) {
            "cell" | "owner" => element("cell", self.me.clone()),
            scalar => name(scalar),
        }
    }

    /// Such a variable, or another component's.
    fn read(&self, rng: &mut Rng) -> Term {
        let is_neighbours = self.plan.data.contains(&"cell") && chance(rng, 60);
        if is_neighbours { element("cell", self.somebody(rng)) } else { self.own(rng) }
    }

    fn test(&self, rng: &mut Rng) -> Term {
        let relation = pick(rng, &["==", "==", "!="]);
        match rng.u32(..6) {
            0..4 if self.plan.data.contains(&"owner") && rng.bool() => {
                binary(name("owner"), relation, pick(rng, &[int(0), self.me.clone()]))
            }
            0 if self.plan.faults => binary(binary(int(1), "/", self.read(rng)), relation, int(1)),
            1 => binary(self.read(rng), relation, self.own(rng)),
            _ => binary(self.read(rng), relation, int(rng.i32(0..=1))),
        }
    }

    fn statement(&self, rng: &mut Rng) -> Term {
        if self.plan.data.contains(&"owner") && chance(rng, 60) {
            return assign(name("owner"), pick(rng, &[int(0), self.me.clone(), self.me.clone()]));
        }
        let place = if chance(rng, 15) { self.read(rng) } else { self.own(rng) };
        let value = match rng.u32(..6) {
            0 if self.plan.faults => binary(place.clone(), "+", int(1)),
            0 | 1 => binary(binary(place.clone(), "+", int(1)), "%", int(2)),
            2 | 3 => binary(self.read(rng), "<?", int(1)),
            _ => int(rng.i32(0..=1)),
        };
        assign(place, value)
    }
}

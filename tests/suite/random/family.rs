//! Random families of interchangeable processes with a server, and families that are nearly so.

use fastrand::Rng;
use ttsb_check::format::{Direction, LocationKind};

use super::network::location_kind;
use super::problems::{Query, Reachability, Refinement};
use super::syntax::*;
use super::temporal::{Temporal, Vocabulary, hurry};
use super::{chance, pick};

const SIZE: i32 = 3;

struct Family {
    /// Whether `id_t` is a scalar set, from 0. Otherwise it starts at 1, and 0 is nobody.
    scalar: bool,
    identities: (i32, i32),
}

pub fn closed(rng: &mut Rng) -> Reachability {
    let (family, model) = Family::generate(rng);
    let queries = (0..2).map(|_| {
        let target = family.target(rng, true);
        Query::about(rng, target)
    });
    Reachability { queries: queries.collect(), model, rules: vec![] }
}

/// Queries that ask the same of each member, and so split into conjuncts that are alike.
pub fn each(rng: &mut Rng) -> Reachability {
    let (family, model) = Family::generate(rng);
    let queries = (0..3).map(|_| {
        let (location, limit, of_clock) = (rng.usize(..3), rng.i32(0..=2), rng.bool());
        let target = family.quantified("exists", "i", |i| {
            let test = match of_clock {
                true => bound(name(&format!("Member({i}).x")), None, ">", int(limit)),
                false => binary(element("flag", i.clone()), "==", int(1)),
            };
            all(vec![at(&format!("Member({i})"), location), test])
        });
        Query::about(rng, target)
    });
    Reachability { queries: queries.collect(), model, rules: vec![] }
}

pub fn temporal(rng: &mut Rng) -> Temporal {
    let (family, mut model) = Family::generate(rng);
    hurry(rng, &mut model);
    let predicate = |rng: &mut Rng| {
        let (quantifier, location) = (pick(rng, &["exists", "exists", "forall"]), rng.usize(..3));
        let members = family.quantified(quantifier, "i", |i| at(&format!("Member({i})"), location));
        match rng.u32(..8) {
            0 => at("Server", rng.usize(..2)),
            1..4 => members,
            4 | 5 => not(members),
            _ => family.target(rng, false),
        }
    };
    let integer = |rng: &mut Rng| name(if !family.scalar && chance(rng, 30) { "owner" } else { "count" });
    let clocks: &[&str] =
        if family.scalar { &["Server.x"] } else { &["Server.x", "Server.x", "Member(2).x"] };
    Temporal { queries: Vocabulary { predicate: &predicate, integer: &integer, clocks }.queries(rng), model }
}

/// The family and its server against an abstraction that times the channel `out`.
pub fn open(rng: &mut Rng) -> Refinement {
    let (_, mut model) = Family::generate(rng);
    let clock = |relation, limit| bound(name("x"), None, relation, int(limit));
    let invariant = Vec::from_iter(chance(rng, 30).then(|| clock("<=", rng.i32(2..=4))));
    let send = Edge {
        guard: Vec::from_iter(chance(rng, 40).then(|| clock(">=", 1))),
        sync: Some((Direction::Send, name("out"))),
        update: Vec::from_iter(rng.bool().then(|| assign(name("x"), int(0)))),
        ..Edge::default()
    };
    let locations = vec![Location { kind: LocationKind::Ordinary, invariant }];
    model.templates.push(Template {
        name: "Pace".into(),
        identities: None,
        priority: 0,
        locations,
        edges: vec![send],
    });
    let hidden = vec!["owner", "count", "flag", "ask", "grant", "meet", "alarm"];
    Refinement {
        model,
        group: "Member, Server".into(),
        by: "Pace".into(),
        visible: vec!["out"],
        hidden,
        may_fault: false,
    }
}

impl Family {
    fn generate(rng: &mut Rng) -> (Self, Model) {
        let scalar = chance(rng, 25);
        let family = Self { scalar, identities: if scalar { (0, SIZE - 1) } else { (1, SIZE) } };
        let mut model = family.globals();
        model.templates = vec![family.template(rng, true), family.template(rng, false)];
        if !scalar && chance(rng, 40) {
            break_symmetry(rng, &mut model.templates[0]);
        }
        (family, model)
    }

    fn globals(&self) -> Model {
        let identities = match self.scalar {
            true => format!("typedef scalar[{SIZE}] id_t;\nid_t owner;"),
            false => {
                format!("typedef int[1,{SIZE}] id_t;\nint[0,{SIZE}] owner;\nconst int K[id_t] = {{1, 1, 2}};")
            }
        };
        let rest = "int[0,2] count;\nint[0,1] flag[id_t];\nchan meet, ask[id_t];\nbroadcast chan alarm, out, grant[id_t];";
        let channel = |broadcast| Kind::Channel { broadcast, urgent: false, priority: 0 };
        let each = Some(self.identities);
        let globals = [
            ("owner", None, Kind::Variable(self.identities.1)),
            ("K", each, Kind::Table(&[1, 1, 2])),
            ("count", None, Kind::Variable(2)),
            ("flag", each, Kind::Variable(1)),
            ("meet", None, channel(false)),
            ("ask", each, channel(false)),
            ("alarm", None, channel(true)),
            ("out", None, channel(true)),
            ("grant", each, channel(true)),
        ];
        let globals = globals.map(|(name, indices, kind)| Global { name, indices, kind }).into();
        Model { declarations: format!("{identities}\n{rest}"), globals, listed: 2, ..Model::default() }
    }

    fn template(&self, rng: &mut Rng, member: bool) -> Template {
        let size = if member { 3 } else { 2 };
        let locations = (0..size).map(|index| {
            let invariant =
                (member && chance(rng, 35)).then(|| bound(name("x"), None, "<=", int(rng.i32(1..=2))));
            let kind = if index == 0 { LocationKind::Ordinary } else { location_kind(rng) };
            Location { kind, invariant: Vec::from_iter(invariant) }
        });
        let locations = locations.collect();
        let edges = (0..size + rng.usize(..3)).map(|index| {
            let target = if index < size { (index + 1) % size } else { rng.usize(..size) };
            Edge { source: index % size, target, ..self.labels(rng, member) }
        });
        let (name, identities) = if member { ("Member", Some(self.identities)) } else { ("Server", None) };
        Template { name: name.into(), identities, priority: 0, locations, edges: edges.collect() }
    }

    fn labels(&self, rng: &mut Rng, member: bool) -> Edge {
        let select = (!member || chance(rng, 10)).then_some(("id_t", self.identities));
        let who = || name(if select.is_some() { "pick" } else { "me" });
        let (own, other) = if member {
            (Direction::Send, Direction::Receive)
        } else {
            (Direction::Receive, Direction::Send)
        };
        let sync = match rng.u32(..12) {
            0 | 1 => Some((own, element("ask", who()))),
            2 => Some((other, element("grant", who()))),
            3 => Some((pick(rng, &[own, other]), name("meet"))),
            4 => Some((pick(rng, &[own, other]), name("alarm"))),
            5 | 6 => Some((Direction::Send, name("out"))),
            _ => None,
        };
        let nobody = || if self.scalar { who() } else { int(0) };
        let is_raised = |index| binary(element("flag", index), "==", int(1));
        let mut guard = Vec::from_iter(match rng.u32(..14) {
            0 | 1 => Some(binary(name("owner"), pick(rng, &["==", "==", "!="]), who())),
            2 => Some(binary(name("owner"), "==", nobody())),
            3 => Some(binary(element("flag", who()), "==", int(rng.i32(0..=1)))),
            4 => Some(binary(name("count"), pick(rng, &["==", "<"]), int(rng.i32(1..=2)))),
            5 => Some(self.quantified("forall", "i", |i| not(is_raised(i)))),
            6 if self.scalar => Some(is_raised(name("owner"))),
            6 => Some(all(vec![binary(name("owner"), "!=", int(0)), is_raised(name("owner"))])),
            _ => None,
        });
        if member && chance(rng, 35) {
            guard.push(bound(name("x"), None, pick(rng, &["<", ">=", ">"]), int(rng.i32(1..=2))));
        }
        let mut update = Vec::from_iter(match rng.u32(..10) {
            0 | 1 => Some(assign(name("owner"), who())),
            2 => Some(assign(name("owner"), nobody())),
            3 | 4 => Some(assign(element("flag", who()), int(rng.i32(0..=1)))),
            5 => Some(assign(name("count"), binary(binary(name("count"), "+", int(1)), "%", int(3)))),
            _ => None,
        });
        update.extend((member && rng.bool()).then(|| assign(name("x"), int(0))));
        Edge { select, guard, sync, update, ..Edge::default() }
    }

    /// `body` is given the bound name for the text, and each identity for the meaning.
    fn quantified(&self, quantifier: &str, bound_name: &str, body: impl Fn(Term) -> Term) -> Term {
        let cases = (self.identities.0..=self.identities.1).map(|i| body(int(i))).collect();
        let text = format!("({quantifier} ({bound_name} : id_t) {})", body(name(bound_name)));
        written(text, if quantifier == "forall" { all(cases) } else { any(cases) })
    }

    fn target(&self, rng: &mut Rng, with_deadlock: bool) -> Term {
        let (here, there) = (rng.usize(1..3), rng.usize(..3));
        let member = |i: &Term, location| at(&format!("Member({i})"), location);
        let late = |i: &Term| bound(name(&format!("Member({i}).x")), None, ">", int(2));
        let members = match rng.u32(..7) {
            0 if !self.scalar => member(&int(rng.i32(1..=SIZE)), here),
            1 if !self.scalar => all(vec![member(&int(1), here), member(&int(SIZE), there)]),
            2 => self.quantified("forall", "i", |i| member(&i, here)),
            3 => self.quantified("exists", "i", |i| all(vec![member(&i, here), late(&i)])),
            4 if with_deadlock => deadlock(),
            _ => self.quantified("exists", "i", |i| {
                self.quantified("exists", "j", |j| {
                    all(vec![binary(i.clone(), "!=", j.clone()), member(&i, here), member(&j, there)])
                })
            }),
        };
        match rng.u32(..6) {
            0 | 1 => all(vec![members, at("Server", rng.usize(..2))]),
            2 => all(vec![members, binary(name("count"), "==", int(rng.i32(0..=2)))]),
            3 if !self.scalar => all(vec![members, binary(name("owner"), "==", int(rng.i32(0..=SIZE)))]),
            _ => members,
        }
    }
}

/// Makes one edge tell the members apart.
fn break_symmetry(rng: &mut Rng, member: &mut Template) {
    let index = rng.usize(..member.edges.len());
    let (edge, me) = (&mut member.edges[index], name("me"));
    match rng.u32(..7) {
        0 => edge.guard.push(binary(me, pick(rng, &["==", "!="]), int(rng.i32(1..=SIZE)))),
        1 => edge.guard.push(binary(name("owner"), "<", me)),
        2 => edge.guard.push(bound(name("x"), None, ">=", element("K", me))),
        3 => edge.update.push(assign(element("flag", int(1)), int(1))),
        4 => edge.update.push(assign(name("owner"), binary(binary(me, "%", int(SIZE)), "+", int(1)))),
        5 => edge.update.push(assign(name("owner"), int(rng.i32(1..=SIZE)))),
        _ => {
            edge.sync = Some((Direction::Receive, name("alarm")));
            edge.update = vec![assign(name("owner"), me)];
            member.edges.push(Edge { sync: Some((Direction::Send, name("alarm"))), ..Edge::default() });
        }
    }
}

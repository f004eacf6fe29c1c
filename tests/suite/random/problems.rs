//! Random questions: a model with queries, with a refinement, or with rules.

use fastrand::Rng;
use ttsb_check::format::Quantifier;

use super::network::{CHANNELS, CLOCKS, DATA, Palette, URGENT_CHANNELS, prioritise, stock};
use super::syntax::*;
use super::{chance, pick};

#[derive(Clone)]
pub struct Query {
    pub quantifier: Quantifier,
    pub property: Term,
}

impl Query {
    /// Asks, one way or the other, whether `target` can be reached.
    pub fn about(rng: &mut Rng, target: Term) -> Self {
        match rng.bool() {
            true => Self { quantifier: Quantifier::Possibly, property: target },
            false => Self { quantifier: Quantifier::Always, property: not(target) },
        }
    }

    pub fn formula(&self) -> String {
        format!("{} {}", if self.quantifier == Quantifier::Always { "A[]" } else { "E<>" }, self.property)
    }
}

#[derive(Clone)]
pub struct Reachability {
    pub model: Model,
    pub queries: Vec<Query>,
    pub rules: Vec<&'static str>,
}

#[derive(Clone)]
pub struct Refinement {
    pub model: Model,
    pub group: String,
    pub by: String,
    pub visible: Vec<&'static str>,
    pub hidden: Vec<&'static str>,
    pub may_fault: bool,
}

/// A closed network that may use anything.
pub fn network(rng: &mut Rng, overflows: bool) -> (Palette, Model) {
    let mut palette = Palette { faults: chance(rng, 25), overflows, ..Palette::new(rng) };
    if chance(rng, 20) {
        palette.diagonals = true;
        palette.clocks = vec!["x", "g"];
    }
    palette.channels.extend(chance(rng, 30).then(|| pick(rng, &URGENT_CHANNELS)));
    let size = if palette.clocks.iter().all(|&clock| clock == "x") { rng.usize(2..=3) } else { 2 };
    let mut model = system(rng, &palette, &["P", "Q", "R"][..size]);
    if chance(rng, 25) {
        prioritise(rng, &mut model);
    }
    (palette, model)
}

pub fn closed(rng: &mut Rng) -> Reachability {
    let (palette, model) = network(rng, false);
    let queries = (0..5).map(|_| {
        let target = match rng.u32(..8) {
            0 => deadlock(),
            1 => {
                all(vec![target(rng, &palette, &model.templates), pick(rng, &[deadlock(), not(deadlock())])])
            }
            _ => target(rng, &palette, &model.templates),
        };
        Query::about(rng, target)
    });
    Reachability { queries: queries.collect(), model, rules: vec![] }
}

/// Like [`closed`], with properties that mix clock constraints and divisions at any depth.
pub fn nested(rng: &mut Rng) -> Reachability {
    /// `and` and `or` alternate, since the front end joins those of one kind.
    fn property(rng: &mut Rng, outside: &Palette, watched: &[Template], depth: u32) -> Term {
        let junction = |rng: &mut Rng| {
            let operands = (0..rng.usize(2..=3)).map(|_| property(rng, outside, watched, depth - 1));
            if depth.is_multiple_of(2) { all(operands.collect()) } else { any(operands.collect()) }
        };
        match rng.u32(..if depth == 0 { 4 } else { 9 }) {
            0 => binary(binary(int(2), "/", outside.place(rng)), "==", int(1)),
            1 => outside.clock_atom(rng),
            2 => somewhere(rng, watched),
            3 => not(somewhere(rng, watched)),
            4 => not(junction(rng)),
            _ => junction(rng),
        }
    }
    let (palette, model) = network(rng, false);
    let outside = outside(&palette, &model.templates);
    let queries = (0..8).map(|_| {
        let depth = rng.u32(2..=3);
        let target = property(rng, &outside, &model.templates, depth);
        Query::about(rng, target)
    });
    Reachability { queries: queries.collect(), model, rules: vec![] }
}

/// A palette whose processes keep to the axioms wherever the interface is drawn.
pub fn lawful(rng: &mut Rng) -> Palette {
    let mut palette = Palette::new(rng);
    palette.data.truncate(2);
    // An environment multiplies the states by the values of all that it may write.
    palette.data.retain(|&name| name != "q");
    palette.clocks.retain(|&name| name != "z");
    Palette { interface: palette.globals(), ..palette }
}

pub fn system(rng: &mut Rng, palette: &Palette, names: &[&str]) -> Model {
    Model {
        templates: names.iter().map(|name| palette.template(rng, name)).collect(),
        listed: names.len(),
        ..stock()
    }
}

/// What a query may read: the globals, and the locals of these processes.
pub fn outside(palette: &Palette, watched: &[Template]) -> Palette {
    let watched_names = watched.iter().filter_map(|template| match template.name.as_str() {
        "P" => Some(("P.n", "P.x")),
        "Q" => Some(("Q.n", "Q.x")),
        "R" => Some(("R.n", "R.x")),
        _ => None,
    });
    let (data, clocks) = watched_names.unzip();
    let mut outside = Palette { data, clocks, diagonals: palette.diagonals, ..Palette::default() };
    outside.data.extend(palette.data.iter().filter(|&&name| name != "n"));
    outside.clocks.extend(palette.clocks.iter().filter(|&&name| name != "x"));
    outside
}

/// A set of states, in terms of the globals and of these processes.
pub fn target(rng: &mut Rng, palette: &Palette, watched: &[Template]) -> Term {
    let outside = outside(palette, watched);
    let atom = |rng: &mut Rng| match rng.u32(..7) {
        0 | 1 => outside.test(rng),
        2 | 3 => outside.clock_atom(rng),
        4 => not(outside.clock_atom(rng)),
        _ => somewhere(rng, watched),
    };
    let mut conjuncts = vec![somewhere(rng, watched)];
    for _ in 0..rng.usize(..3) {
        conjuncts.push(if chance(rng, 15) { any(vec![atom(rng), atom(rng)]) } else { atom(rng) });
    }
    all(conjuncts)
}

pub fn somewhere(rng: &mut Rng, watched: &[Template]) -> Term {
    let template = &watched[rng.usize(..watched.len())];
    at(&template.name, rng.usize(..template.locations.len()))
}

impl Refinement {
    /// Hides all that is not in the palette's interface.
    pub fn new(model: &Model, palette: &Palette, group: &str, by: &str) -> Self {
        let mut hidden = [&DATA[..], &CLOCKS, &CHANNELS, &URGENT_CHANNELS].concat();
        hidden.retain(|name| !palette.interface.contains(name));
        let (model, visible) = (model.clone(), palette.interface.clone());
        Self { model, group: group.into(), by: by.into(), visible, hidden, may_fault: palette.faults }
    }
}

/// A group that keeps to the axioms at its interface only, and something like it.
pub fn open(rng: &mut Rng) -> Refinement {
    let mut palette = Palette { faults: chance(rng, 10), ..Palette::new(rng) };
    palette.clocks.retain(|&name| name != "z");
    palette.interface = palette.globals();
    palette.interface.retain(|&name| name != "q" && chance(rng, 70));
    palette.diagonals = !palette.interface.contains(&"g") && chance(rng, 40);
    palette.channels.extend(chance(rng, 15).then(|| pick(rng, &URGENT_CHANNELS)));
    let mut model = system(rng, &palette, &["P", "Q"]);
    for (index, name) in ["P2", "Q2"].into_iter().enumerate() {
        model.templates.push(palette.variant(rng, &model.templates[index], name));
    }
    let sides =
        [("P", "P2"), ("P", "P2"), ("P2", "P"), ("P, Q", "P2, Q"), ("P, Q", "P2, Q2"), ("P, Q", "P2")];
    let (group, by) = pick(rng, &sides);
    Refinement::new(&model, &palette, group, by)
}

/// `P`, `Q` and `R`, with rules that may or may not hold, keep to the axioms, or apply.
pub fn with_rules(rng: &mut Rng) -> Reachability {
    let mut palette = lawful(rng);
    if chance(rng, 35) {
        palette.interface.retain(|_| chance(rng, 60));
        palette.channels.extend(chance(rng, 30).then(|| pick(rng, &URGENT_CHANNELS)));
    }
    let mut model = system(rng, &palette, &["P", "Q", "R"]);
    for (original, name) in [(0, "P2"), (1, "Q2"), (3, "P3")] {
        model.templates.push(palette.variant(rng, &model.templates[original], name));
    }
    if chance(rng, 3) {
        prioritise(rng, &mut model);
    }
    let plans: [&[&str]; 7] = [
        &["P => P2"],
        &["Q => Q2"],
        &["P, Q => P2, Q2"],
        &["P, Q => P2"],
        &["P => P2", "Q => Q2"],
        &["P => P2", "P2 => P3"],
        &["P => P2", "Q, P2 => Q2, P3"],
    ];
    let queries = (0..4).map(|_| {
        let mut targets = vec![target(rng, &palette, &model.templates[2..3])];
        targets.extend(chance(rng, 25).then(|| target(rng, &palette, &model.templates[1..3])));
        Query::about(rng, any(targets))
    });
    Reachability { queries: queries.collect(), model, rules: pick(rng, &plans).into() }
}

/// Two instances of `P` beside `R`, each with a rule of its own. One is often the other, renamed.
pub fn twins(rng: &mut Rng) -> Reachability {
    let palette = lawful(rng);
    let mut model = system(rng, &palette, &["P", "R"]);
    model.declarations += "\ntypedef int[1,2] id_t;";
    model.templates[0].identities = Some((1, 2));
    model.templates.push(palette.variant(rng, &model.templates[0], "P2"));
    let target = target(rng, &palette, &model.templates[1..2]);
    Reachability {
        queries: vec![Query::about(rng, target)],
        model,
        rules: vec!["P(1) => P2(1)", "P(2) => P2(2)"],
    }
}

/// `R` copies into a wide variable that only ever gets 0 or 1. At 2, `P` could do more than `P2`.
pub fn copying(rng: &mut Rng) -> Reachability {
    let palette = lawful(rng);
    let mut model = system(rng, &palette, &["P", "R"]);
    model.declarations += "\nint[0,100] wide, source;";
    model.globals.extend(["wide", "source"].map(|name| Global {
        name,
        indices: None,
        kind: Kind::Variable(100),
    }));
    model.templates.push(Template { name: "P2".into(), ..model.templates[0].clone() });
    let guard = vec![binary(name("wide"), "==", int(2))];
    model.templates[0].edges.push(Edge { target: 1, guard, ..Edge::default() });
    for update in [assign(name("source"), int(1)), assign(name("wide"), name("source"))] {
        model.templates[1].edges.push(Edge { update: vec![update], ..Edge::default() });
    }
    let target = target(rng, &palette, &model.templates[1..2]);
    Reachability { queries: vec![Query::about(rng, target)], model, rules: vec!["P => P2"] }
}

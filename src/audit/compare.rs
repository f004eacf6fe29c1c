//! Compares the certificate's network with the model's, part by part, and describes what differs.
//!
//! If nothing differs, then cells, processes, locations, edges and temporaries correspond one to one, with
//! equal attributes and expressions: the compared processes behave alike on both sides.

use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::format::{
    Channel, Edge, Expr, Extremum, Family, Interface, Liveness, Location, Network, Process, Quantifier,
    Question,
};

use super::pairing::{Pairing, Shaped, pair};
use super::shapes::{CERTIFIED, Cell, OWN, Shapes, Side, partners, unpartnered};
use crate::network::{Analysed, Label, Place};
use crate::trace::notation::abridged;
use crate::trace::notation::{counted, expression, extent, permissions, synchronisation};

pub(super) struct Comparison<'a> {
    networks: [&'a Network; 2],
    own: &'a Analysed<'a>,
    shapes: Shapes<'a>,
    /// Not yet safe to print.
    pub differences: Vec<String>,
    /// Whether all that has been paired has the same number on both sides.
    pub is_numbered_alike: bool,
    /// The parts of templates that have been found to differ. Each is reported for one instance only.
    reported: FxHashSet<(String, &'static str)>,
}

/// Which cells must be on both sides, besides those that the compared parts use.
pub(super) struct Unused {
    pub own: bool,
    pub certified: bool,
}

impl<'a> Comparison<'a> {
    /// `family` is the certificate's, if its network is a pattern.
    pub fn new(certified: &'a Network, family: Option<&'a Family>, own: &'a Analysed<'a>) -> Self {
        let (networks, families) = ([certified, own.network], [family, own.pattern.map(|it| &it.family)]);
        Self {
            networks,
            own,
            shapes: Shapes::new(networks, families),
            differences: Vec::new(),
            is_numbered_alike: true,
            reported: Default::default(),
        }
    }

    pub fn differ(&mut self, difference: String) {
        self.differences.push(difference);
    }

    fn contrast(&mut self, subject: &str, [certified, own]: [String; 2]) {
        self.differ(match certified == own {
            true => format!(
                "{subject} differs inside `{own}`: in a function, a table, or which cell a name means"
            ),
            false => format!("{subject} is `{own}` in the model, but `{certified}` in the certificate"),
        });
    }

    fn require_equal(&mut self, subject: &str, values: [String; 2]) {
        if values[CERTIFIED] != values[OWN] {
            self.contrast(subject, values);
        }
    }

    fn one_sided(&mut self, side: Side, subject: &str) {
        let [has, lacks] = if side == OWN { ["model", "certificate"] } else { ["certificate", "model"] };
        self.differ(format!("the {has} has {subject}, and the {lacks} does not"));
    }

    fn is_first_report(&mut self, place: &Place, part: &'static str) -> bool {
        self.reported.insert((place.to_string(), part))
    }

    /// Compares two lists of processes, in order.
    pub fn processes(&mut self, role: &str, lists: [&[u32]; 2]) {
        let networks = self.networks;
        let names = [CERTIFIED, OWN].map(|side| {
            lists[side]
                .iter()
                .map(|&process| networks[side].processes[process as usize].name.as_str())
                .collect_vec()
        });
        let paired = partners(&names[CERTIFIED], &names[OWN]);
        let lone =
            [paired.iter().positions(Option::is_none).collect(), unpartnered(&paired, lists[OWN].len())];
        for side in [OWN, CERTIFIED].into_iter().filter(|&side| !lone[side].is_empty()) {
            let lone = lone[side].iter().map(|&position| names[side][position]).collect_vec();
            self.one_sided(side, &format!("{} in {role}", abridged(&lone)));
        }
        if let Some((a, b)) = paired.iter().flatten().tuple_windows().find(|(a, b)| a > b) {
            let [a, b] = [a, b].map(|&position| names[OWN][position as usize]);
            self.differ(format!(
                "in {role}, {b} comes before {a} in the model, but after it in the certificate"
            ));
        }
        for (&certified, partner) in lists[CERTIFIED].iter().zip(paired) {
            partner.into_iter().for_each(|partner| self.process([certified, lists[OWN][partner as usize]]));
        }
    }

    fn process(&mut self, numbers: [u32; 2]) {
        let processes = [CERTIFIED, OWN].map(|side| &self.networks[side].processes[numbers[side] as usize]);
        let Process { name, priority, locations, initial, edges } = processes[CERTIFIED];
        let own = processes[OWN];
        let Pairing { locations: own_locations, edges: own_edges, .. } =
            pair(&[CERTIFIED, OWN].map(|side| Shaped::new(&mut self.shapes, side, processes[side])));

        self.is_numbered_alike &=
            numbers[CERTIFIED] == numbers[OWN] && is_identity(&own_locations) && is_identity(&own_edges);
        self.require_equal(&format!("the priority of {name}"), [priority, &own.priority].map(u32::to_string));
        let copies = |side: Side| {
            let is_template =
                self.shapes.families[side].is_some_and(|it| it.processes.contains(&numbers[side]));
            if is_template { "one for each identity" } else { "one" }.to_owned()
        };
        self.require_equal(&format!("the number of copies of {name}"), [CERTIFIED, OWN].map(copies));
        if own_locations[*initial as usize] != Some(own.initial) {
            let initials = processes.map(|process| process.locations[process.initial as usize].name.clone());
            self.contrast(&format!("the initial location of {name}"), initials);
        }
        for ((index, location), &partner) in (0..).zip(locations).zip(&own_locations) {
            match partner {
                Some(partner) => {
                    self.shapes.locations.insert((numbers[CERTIFIED], index), (numbers[OWN], partner));
                    self.location(location, numbers[OWN], partner);
                }
                None => self.one_sided(CERTIFIED, &format!("the location {} of {name}", location.name)),
            }
        }
        for (edge, &partner) in edges.iter().zip(&own_edges) {
            match partner {
                Some(partner) => self.edge(edge, numbers[OWN], partner),
                None => {
                    let [source, target] = [edge.source, edge.target].map(|at| &locations[at as usize].name);
                    let guard = expression(self.networks[CERTIFIED], edge.guard);
                    self.one_sided(
                        CERTIFIED,
                        &format!("an edge {source} -> {target} of {name} with guard `{guard}`"),
                    );
                }
            }
        }
        let origin = &self.own.origins.processes[numbers[OWN] as usize];
        for at in unpartnered(&own_locations, own.locations.len()) {
            if self.is_first_report(&origin.locations[at].place, "location") {
                self.one_sided(OWN, &self.own.describe_location(numbers[OWN], at as u32));
            }
        }
        for edge in unpartnered(&own_edges, own.edges.len()) {
            if self.is_first_report(&origin.edges[edge].place, "edge") {
                self.one_sided(OWN, &self.own.describe_edge(numbers[OWN], edge as u32));
            }
        }
    }

    fn location(&mut self, certified: &Location, process: u32, index: u32) {
        let analysed = self.own;
        let own = &analysed.network.processes[process as usize].locations[index as usize];
        let origin = &analysed.origins.processes[process as usize].locations[index as usize];
        let subject = || analysed.describe_location(process, index);
        if certified.kind != own.kind && self.is_first_report(&origin.place, "kind") {
            self.contrast(
                &subject(),
                [certified.kind, own.kind].map(|kind| format!("{kind:?}").to_lowercase()),
            );
        }
        let invariants = [certified.invariant, own.invariant];
        if !self.is_same(invariants) && self.is_first_report(&origin.place, "invariant") {
            self.contrast(&label("invariant", &origin.invariant, subject()), self.texts(invariants));
        }
    }

    fn edge(&mut self, certified: &Edge, process: u32, index: u32) {
        let analysed = self.own;
        let own = &analysed.network.processes[process as usize].edges[index as usize];
        let origin = &analysed.origins.processes[process as usize].edges[index as usize];
        let subject = |part, written| label(part, written, analysed.describe_edge(process, index));
        for (part, written, exprs) in [
            ("guard", &origin.guard, [certified.guard, own.guard]),
            ("update", &origin.update, [certified.update, own.update]),
        ] {
            if !self.is_same(exprs) && self.is_first_report(&origin.place, part) {
                self.contrast(&subject(part, written), self.texts(exprs));
            }
        }
        let syncs = [certified.sync, own.sync];
        let is_same = match syncs {
            [Some(a), Some(b)] => a.0 == b.0 && self.is_same([a.1, b.1]),
            [a, b] => a.is_none() && b.is_none(),
        };
        if !is_same && self.is_first_report(&origin.place, "sync") {
            let text = |side: Side| {
                syncs[side].map_or("none".into(), |sync| synchronisation(self.networks[side], sync))
            };
            self.contrast(&subject("synchronisation", &origin.sync), [CERTIFIED, OWN].map(text));
        }
    }

    fn is_same(&mut self, exprs: [Expr; 2]) -> bool {
        self.shapes.of(CERTIFIED, exprs[CERTIFIED]) == self.shapes.of(OWN, exprs[OWN])
            && self.shapes.pair_temporaries(exprs)
    }

    fn texts(&self, exprs: [Expr; 2]) -> [String; 2] {
        [CERTIFIED, OWN].map(|side| expression(self.networks[side], exprs[side]))
    }

    /// Compares two questions. The system must have been compared first.
    pub fn question(&mut self, formula: &str, questions: [&Question; 2]) {
        let [certified, own] = questions.map(outline);
        if certified != own {
            let is_flipped = matches!(
                questions,
                [Question::Safety(..), Question::Safety(..)] | [Question::Timelock(_), Question::Timelock(_)]
            );
            return self.differ(match is_flipped {
                true => format!("the claim `{formula}` is proved with the other quantifier"),
                false => format!("`{formula}` asks for {own}, but the certificate proves {certified}"),
            });
        }
        let [certified, own] = questions.map(Question::expressions);
        for (position, exprs) in certified.into_iter().zip_eq(own).map(<[Expr; 2]>::from).enumerate() {
            if !self.is_same(exprs) {
                self.contrast(
                    &format!("{} of `{formula}`", role(questions[OWN], position)),
                    self.texts(exprs),
                );
            }
        }
    }

    pub fn interface(&mut self, certified: &Interface, own: &Interface) {
        if self.renumbered(certified).as_ref() == Some(own) {
            return;
        }
        let allowed =
            [permissions(self.networks[CERTIFIED], certified), permissions(self.networks[OWN], own)];
        let [certified, own] = [(CERTIFIED, OWN), (OWN, CERTIFIED)].map(|(side, other)| {
            let other: FxHashSet<&String> = allowed[other].iter().collect();
            let only = allowed[side].iter().filter(|permission| !other.contains(permission)).collect_vec();
            if only.is_empty() { "do nothing more".to_owned() } else { abridged(&only) }
        });
        self.differ(format!(
            "the interface differs: the environment may {own} in the model, but may {certified} in the \
             certificate"
        ));
    }

    /// The certificate's interface in the model's numbers.
    fn renumbered(&self, Interface { inputs, outputs, variables, clocks }: &Interface) -> Option<Interface> {
        fn ascending<T: Ord>(items: impl Iterator<Item = Option<T>>) -> Option<Vec<T>> {
            items.sorted().collect()
        }
        let own = |kind: Cell, cell: u32| self.shapes.cells[kind as usize][cell as usize];
        Some(Interface {
            inputs: ascending(inputs.iter().map(|&cell| own(Cell::Channel, cell)))?,
            outputs: ascending(outputs.iter().map(|&cell| own(Cell::Channel, cell)))?,
            variables: ascending(
                variables.iter().map(|(cell, written)| Some((own(Cell::Variable, *cell)?, written.clone()))),
            )?,
            clocks: ascending(clocks.iter().map(|&(cell, set)| Some((own(Cell::Clock, cell)?, set))))?,
        })
    }

    /// Compares the declarations. It must be called last, when the used cells are known.
    pub fn cells(&mut self, unused: &Unused) {
        let defaults = self.networks.map(|network| network.default_priority.to_string());
        self.require_equal("the default channel priority", defaults);
        let overflows = self.networks.map(|network| if network.wraps { "wrapped" } else { "an error" });
        self.require_equal("a result of over 32 bits", overflows.map(str::to_owned));
        let firsts =
            self.shapes.families.map(|family| family.map_or("none".to_owned(), |it| it.first.to_string()));
        self.require_equal("the first identity", firsts);
        for kind in Cell::ALL {
            let (noun, names) =
                (format!("{kind:?}").to_lowercase(), self.networks.map(|network| kind.names(network)));
            let paired = self.shapes.cells[kind as usize].clone();
            self.is_numbered_alike &= is_identity(&paired);
            let counts = |this: &Self, own: u32| unused.own || this.shapes.used.contains(&(kind, own));
            for (certified, own) in (0..).zip(&paired).filter_map(|(certified, &own)| Some((certified, own?)))
            {
                if counts(self, own) {
                    let cells = [certified, own];
                    let declared = [CERTIFIED, OWN].map(|side| {
                        declaration(self.networks[side], self.shapes.families[side], kind, cells[side])
                    });
                    self.require_equal(&format!("the {noun} {}", names[OWN][own as usize]), declared);
                }
            }
            let lone = [
                paired.iter().positions(|own| own.is_none() && unused.certified).collect_vec(),
                unpartnered(&paired, names[OWN].len())
                    .into_iter()
                    .filter(|&own| counts(self, own as u32))
                    .collect(),
            ];
            for side in [OWN, CERTIFIED].into_iter().filter(|&side| !lone[side].is_empty()) {
                let lone = lone[side].iter().map(|&cell| names[side][cell]).collect_vec();
                self.one_sided(side, &format!("the {noun} {}", abridged(&lone)));
            }
        }
    }
}

fn is_identity(partners: &[Option<u32>]) -> bool {
    (0..).zip(partners).all(|(index, &partner)| partner == Some(index))
}

/// Describes a question, except for its expressions.
fn outline(question: &Question) -> String {
    match question {
        Question::Safety(Quantifier::Always, _) => "`A[] p`".into(),
        Question::Safety(Quantifier::Possibly, _) => "`E<> p`".into(),
        Question::Liveness(Liveness::Inevitably(_)) => "`A<> p`".into(),
        Question::Liveness(Liveness::PotentiallyAlways(_)) => "`E[] p`".into(),
        Question::Liveness(Liveness::LeadsTo(..)) => "`p --> q`".into(),
        Question::Bounds { extremum, predicate: _, items } => {
            let word = if *extremum == Extremum::Sup { "sup" } else { "inf" };
            format!("the `{word}` of {}", counted(items.len(), "item"))
        }
        Question::Values { predicate: _, items } => {
            format!("the `bounds` of {}", counted(items.len(), "item"))
        }
        Question::Timelock(Quantifier::Always) => "freedom from timelocks".into(),
        Question::Timelock(Quantifier::Possibly) => "the presence of a timelock".into(),
    }
}

/// The role in the question of the expression at this position of [`Question::expressions`].
fn role(question: &Question, position: usize) -> String {
    match (question, position) {
        (Question::Liveness(Liveness::LeadsTo(..)), 0) => "the left side".into(),
        (Question::Liveness(Liveness::LeadsTo(..)), _) => "the right side".into(),
        (Question::Bounds { .. } | Question::Values { .. }, 0) => "the predicate".into(),
        (Question::Bounds { .. } | Question::Values { .. }, _) => {
            format!(
                "the {} of item {}",
                if position % 2 == 1 { "clock" } else { "integer" },
                position.div_ceil(2)
            )
        }
        _ => "the property".into(),
    }
}

/// Describes a cell's declaration, except for its name.
fn declaration(network: &Network, family: Option<&Family>, kind: Cell, cell: u32) -> String {
    let of_members =
        family.map(|family| [&family.variables, &family.clocks, &family.channels][kind as usize]);
    let copies =
        if of_members.is_some_and(|cells| cells.contains(&cell)) { ", for each identity" } else { "" };
    let declared = match kind {
        Cell::Variable => {
            let (min, [max, initial]) =
                (network.variables[cell as usize].min, extent(network, family, "N", cell));
            format!("int[{min},{max}] = {initial}")
        }
        Cell::Clock => "clock".to_owned(),
        Cell::Channel => {
            let Channel { name: _, broadcast, urgent, priority } = &network.channels[cell as usize];
            let (urgent, broadcast) =
                (if *urgent { "urgent " } else { "" }, if *broadcast { "broadcast " } else { "" });
            format!("{urgent}{broadcast}chan, priority {priority}")
        }
    };
    declared + copies
}

/// Such as "the guard `x > LIMIT` of the edge a -> b of P (model.xta:12:9)".
fn label(part: &str, written: &Option<Label>, owner: String) -> String {
    match written {
        Some(label) => format!("the {part} `{}` of {owner}", label.text),
        None => format!("the {part} of {owner}"),
    }
}

//! The notation of families. A method about views changes the last set that has them.
//!
//! A set of views is like `0 1 / idle 0 / 0..2 1: x@0-y<=3 y~>1; ...`. It has the cells in order, each a number, a
//! range or a location, with `/` before each member's. `x@0` is the clock of the first member, and `y~` the
//! abstraction's copy of `y`.

use ttsb_check::format::*;

use crate::draft::{Draft, range};

pub fn family(certificate: &mut Certificate) -> &mut Family {
    certificate.for_all.as_mut().unwrap().family.as_mut().unwrap()
}

pub fn family_views(certificate: &mut Certificate) -> &mut FamilyViews {
    let invariants = certificate.invariants.iter_mut().map(|it| &mut it.family_views);
    let simulations = certificate.simulations.iter_mut().map(|it| &mut it.family_views);
    simulations.chain(invariants).flatten().last().unwrap()
}

fn from_one() -> Option<FamilyViews> {
    Some(FamilyViews { least: 1, ..FamilyViews::default() })
}

impl Draft {
    /// Makes these things a member's. Each dimension that is written as just `first` has all the identities.
    pub fn family(mut self, first: i32, members: &str) -> Self {
        let mut family = Family { first, ..Family::default() };
        for name in members.split_whitespace() {
            match self.leaf(name).unwrap() {
                Node::At(process, _) => family.processes.push(process),
                Node::Variable(variable) => family.variables.push(variable),
                Node::Clock(clock) => family.clocks.push(clock),
                Node::Channel(channel) => family.channels.push(channel),
                _ => panic!("{name} cannot be a member's"),
            }
        }
        for (index, array) in (0..).zip(&self.0.network.arrays) {
            let dimension = array.dimensions.iter().position(|&it| it == (first, first));
            family.arrays.extend(dimension.map(|dimension| (index, dimension as u32)));
        }
        self.0.for_all = Some(ForAll { constant: "N".into(), family: Some(family), instances: Vec::new() });
        self
    }

    pub fn growing(mut self, name: &str, offset: i32) -> Self {
        match self.leaf(name).unwrap() {
            Node::Temporary(index) => {
                self.0.network.temporaries[index as usize].max = i32::MAX;
                family(&mut self.0).growing_temporaries.push((index, offset));
            }
            _ => {
                let index = self.variable(name);
                self.0.network.variables[index as usize].max = i32::MAX;
                family(&mut self.0).growing_variables.push((index, offset));
            }
        }
        self
    }

    pub fn starting_at_size(mut self, name: &str, offset: i32) -> Self {
        let index = self.variable(name);
        family(&mut self.0).starting_at_size.push((index, offset));
        self
    }

    pub fn variable(&self, name: &str) -> u32 {
        let Some(Node::Variable(index)) = self.leaf(name) else { panic!("{name} is no variable") };
        index
    }

    /// Claims `A[] property` by family views of the system, which are still to come.
    pub fn always_for_all(self, property: &str) -> Self {
        self.split(Quantifier::Always, property).part_for_all(property)
    }

    pub fn part_for_all(self, goal: &str) -> Self {
        self.part(&[goal], &[], "", "").edit(|it| it.invariants.last_mut().unwrap().family_views = from_one())
    }

    pub fn simulation_for_all(self, group: &str, abstraction: &str, interface: &str) -> Self {
        let draft = self.simulation(group, abstraction, interface, "");
        draft.edit(|it| it.simulations.last_mut().unwrap().family_views = from_one())
    }

    pub fn least(self, least: u32) -> Self {
        self.edit(|it| family_views(it).least = least)
    }

    pub fn pointers(mut self, names: &str) -> Self {
        for name in names.split_whitespace() {
            match self.leaf(name).unwrap() {
                Node::Temporary(index) => family_views(&mut self.0).pointer_temporaries.push(index),
                _ => self = self.edit(|it| family_views(it).pointers.push(self.variable(name))),
            }
        }
        self
    }

    /// Adds a tally of the members at a location like `P.A`, or with a value like `v=1`. The counter may be empty.
    pub fn tally(mut self, inside: &str, inside_cap: u32, outside_cap: u32, counter: &str) -> Self {
        let (cell, value) = match inside.split_once('=') {
            Some((name, value)) => (MemberCell::Variable(self.variable(name)), range(value).0),
            None => {
                let at = self.expr(inside) as usize;
                let Node::At(process, location) = self.0.network.nodes[at] else {
                    panic!("{inside} is no location")
                };
                (MemberCell::Location(process), location as i32)
            }
        };
        let counter = (!counter.is_empty()).then(|| self.variable(counter));
        family_views(&mut self.0).tallies.push(Tally {
            cell,
            values: vec![value],
            inside_cap,
            outside_cap,
            counter,
        });
        self
    }

    /// Sets the views of 1, 2, ... members.
    pub fn views(self, sets: &[impl AsRef<str>]) -> Self {
        self.edit(|it| {
            family_views(it).views = sets.iter().map(|text| self.view_set(text.as_ref())).collect()
        })
    }

    /// The set, whose zones are read as those of a network that has a clock for each number.
    fn view_set(&self, text: &str) -> StateSet {
        let (mut numbered, mut set) = (Draft(Certificate::default()), Unpacked::default());
        for suffix in ["", "~", "@0", "@1", "@2"] {
            numbered
                .0
                .network
                .clocks
                .extend(self.0.network.clocks.iter().map(|name| format!("{name}{suffix}")));
        }
        for view in text.split(';').filter(|view| !view.trim().is_empty()) {
            let (cells, zones) = view.split_once(':').unwrap_or((view, ""));
            let mut own = numbered.states(&[], &format!(":{zones}")).unpack(0).unwrap();
            let (_, members) = &mut own.states[0];
            members.iter_mut().for_each(|member| member.zone += set.zones.len() as u32);
            set.states.extend(self.view_cells(cells).into_iter().map(|cells| (cells, members.clone())));
            set.zones.extend(own.zones);
        }
        set.pack()
    }

    /// Each list of cells that the text stands for.
    fn view_cells(&self, text: &str) -> Vec<Vec<i32>> {
        let processes = &self.0.network.processes;
        let mut all = vec![Vec::new()];
        for word in text.split_whitespace().filter(|&word| word != "/") {
            let location = processes.iter().find_map(|it| it.locations.iter().position(|at| at.name == word));
            let (least, greatest) =
                location.map_or_else(|| range(word), |index| (index as i32, index as i32));
            all = all
                .iter()
                .flat_map(|old| (least..=greatest).map(|value| [&old[..], &[value]].concat()))
                .collect();
        }
        all
    }

    /// Answers a step that is not committed. Its action is an output, an input like `c?`, or empty. Edges are
    /// like `P:0 Q:1`.
    pub fn answer(self, shared: &str, action: &str, edges: &str, answer: Option<&str>) -> Self {
        let edges_of = |text: &str| self.run(&format!("0 {text}; 0")).steps.remove(0).edges;
        let direction = if action.ends_with('?') { Direction::Receive } else { Direction::Send };
        let action = match self.leaf(action.trim_end_matches('?')) {
            Some(Node::Channel(channel)) => Some((direction, channel)),
            _ => None,
        };
        let challenge = |shared| Challenge { shared, action, committed: false, edges: edges_of(edges) };
        let answers =
            self.view_cells(shared).into_iter().map(|shared| (challenge(shared), answer.map(edges_of)));
        self.edit(|it| family_views(it).answers.extend(answers))
    }
}

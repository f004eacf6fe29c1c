//! How the states of an instance are cut into the parts of views, and put together from them.

use itertools::Itertools;
use smallvec::SmallVec;
use ttsb_check::format::{MemberCell, Node, Tally};

use super::instance::Instance;
use super::subject::Subject;
use super::uniformity::Uniform;
use crate::semantics::Machine;

/// The cells of one member in a view. The last says which holders point to it.
pub(super) type Local = SmallVec<[i32; 6]>;

/// Where a cell of the shared part comes from.
#[derive(Clone, Copy)]
enum Source {
    Cell(usize),
    /// Its value does not matter, or follows from the members.
    Dropped,
    /// A pointer or a literal. Its value is stored as a class, plus this much.
    Holder {
        cell: usize,
        base: i32,
    },
    /// The number of members inside the tally with this index, or outside it.
    Tally {
        index: usize,
        inside: bool,
    },
}

/// The cells of a member, in the order of a view.
pub(super) fn member_cells(subject: &Subject) -> Vec<MemberCell> {
    let variables = subject.pattern.family.variables.iter().copied().map(MemberCell::Variable);
    variables.chain(subject.templates().map(MemberCell::Location)).collect()
}

/// The clocks of a view of `width` members as a certificate names them, from clock 0 on.
pub(super) fn view_clocks(subject: &Subject, width: usize) -> Vec<u32> {
    let (count, own) = (subject.network.clocks.len() as u32, &subject.pattern.family.clocks);
    let shared = (0..count).filter(|clock| !own.contains(clock));
    let is_hidden = |clock: &u32| {
        subject.simulation.is_some_and(|it| it.interface.clocks.iter().all(|shared| shared.0 != *clock))
    };
    let of_abstraction = subject.analysed.footprint(subject.abstraction()).touches.clocks;
    let copies = of_abstraction.ones().map(|clock| clock as u32).filter(is_hidden).map(|clock| count + clock);
    let of_members = (2..).take(width).flat_map(|block| own.iter().map(move |clock| block * count + clock));
    shared.chain(copies).chain(of_members).collect()
}

/// The cells of a state are those of the group's machine, and then those of the abstraction's.
pub(super) struct Layout {
    first: i32,
    initial: Vec<i32>,
    shared: Vec<Source>,
    holders: Vec<usize>,
    /// The cells of each member.
    members: Vec<Vec<usize>>,
    /// Each with the position of its cell among a member's.
    tallies: Vec<(Tally, usize)>,
    /// The places in the instance's zones of the shared clocks of a view, and of each member's. That of a clock which
    /// nothing uses is 0.
    shared_places: Vec<u32>,
    member_places: Vec<Vec<u32>>,
    /// Where the abstraction's cells begin in the shared part.
    pub abstraction_start: usize,
}

/// What the shared part of a view requires of the members.
pub(super) struct Demands {
    /// The last cell of each member that is pointed to.
    pub targets: Vec<i32>,
    /// For each tally, the least and the greatest number of members inside.
    pub inside: Vec<(usize, usize)>,
}

impl Layout {
    pub fn new(
        subject: &Subject,
        uniform: &Uniform,
        tallies: &[Tally],
        instance: &Instance,
        machines: &[Machine; 2],
    ) -> Self {
        let (pattern, [group, abstraction]) = (subject.pattern, machines);
        let (first, first_location, width) =
            (pattern.family.first, group.first_location(), group.initial_cells().len());
        let locations = |member| {
            instance.listed.iter().positions(move |it| it.member == member).map(move |at| first_location + at)
        };
        let variables =
            (0..subject.network.variables.len() as u32).filter(|it| !pattern.family.variables.contains(it));
        let plain = |variable: u32, side: usize| match pattern.starts_at_size(&Node::Variable(variable)) {
            true => Source::Dropped,
            false => Source::Cell(side + variable as usize),
        };
        let mut shared = Vec::from_iter(variables.clone().map(|variable| match variable {
            _ if uniform.counters.contains_key(&variable) => Source::Dropped,
            _ if uniform.pointers.contains(&variable) => {
                Source::Holder { cell: variable as usize, base: first }
            }
            _ => plain(variable, 0),
        }));
        shared.extend(
            instance.literals.iter().map(|&literal| Source::Holder { cell: literal as usize, base: 0 }),
        );
        shared.extend(locations(None).map(Source::Cell));
        shared.extend(
            (0..tallies.len()).flat_map(|index| [true, false].map(|inside| Source::Tally { index, inside })),
        );
        let abstraction_start = shared.len();
        if subject.simulation.is_some() {
            shared.extend(variables.map(|variable| plain(variable, width)));
            shared
                .extend((0..abstraction.processes.len()).map(|at| Source::Cell(width + first_location + at)));
        }
        let member = |member: usize| {
            let variables =
                instance.variables.originals.iter().map(|&it| instance.variables.of(it, member) as usize);
            variables.chain(locations(Some(member))).collect()
        };
        let (count, cells) = (subject.network.clocks.len() as u32, member_cells(subject));
        let place = |clock: u32| machines[(clock / count) as usize].clocks.numbers[(clock % count) as usize];
        let places = |member| {
            instance
                .clocks
                .originals
                .iter()
                .map(|&it| group.clocks.numbers[instance.clocks.of(it, member) as usize])
                .collect()
        };
        let column =
            |tally: &Tally| cells.iter().position(|&cell| cell == tally.cell).expect("it is a member's");
        Self {
            first,
            initial: [group.initial_cells(), abstraction.initial_cells()].concat(),
            shared,
            holders: uniform
                .pointers
                .iter()
                .chain(&instance.literals)
                .map(|&holder| holder as usize)
                .collect(),
            members: (0..instance.size).map(member).collect(),
            tallies: tallies.iter().map(|tally| (tally.clone(), column(tally))).collect(),
            shared_places: view_clocks(subject, 0).into_iter().map(place).collect(),
            member_places: (0..instance.size).map(places).collect(),
            abstraction_start,
        }
    }

    pub fn size(&self) -> usize {
        self.members.len()
    }

    pub fn initial_cells(&self) -> &[i32] {
        &self.initial
    }

    /// For each clock of the view on these members, its place in the instance's zones.
    pub fn places(&self, members: &[usize]) -> SmallVec<[u32; 16]> {
        self.shared_places
            .iter()
            .chain(members.iter().flat_map(|&member| &self.member_places[member]))
            .copied()
            .collect()
    }

    /// The position of the first holder that has this identity.
    fn class(&self, cells: &[i32], identity: i32) -> Option<i32> {
        self.holders.iter().position(|&holder| cells[holder] == identity).map(|position| position as i32)
    }

    pub fn locals(&self, cells: &[i32]) -> Vec<Local> {
        let local = |(identity, own): (i32, &Vec<usize>)| {
            own.iter()
                .map(|&cell| cells[cell])
                .chain([self.class(cells, identity).map_or(0, |class| class + 1)])
                .collect()
        };
        (self.first..).zip(&self.members).map(local).collect()
    }

    pub fn is_inside(&self, tally: usize, local: &Local) -> bool {
        let (Tally { values, .. }, column) = &self.tallies[tally];
        values.contains(&local[*column])
    }

    fn inside(&self, tally: usize, locals: &[Local]) -> usize {
        locals.iter().filter(|local| self.is_inside(tally, local)).count()
    }

    /// A counter that differs from the number inside its tally.
    pub fn untied_counter(&self, cells: &[i32], locals: &[Local]) -> Option<u32> {
        let counters =
            self.tallies.iter().enumerate().filter_map(|(index, (tally, _))| Some((index, tally.counter?)));
        counters
            .into_iter()
            .find(|&(index, counter)| cells[counter as usize] != self.inside(index, locals) as i32)
            .map(|it| it.1)
    }

    pub fn shared(&self, cells: &[i32], locals: &[Local]) -> Vec<i32> {
        let value = |source: &Source| match *source {
            Source::Cell(cell) => cells[cell],
            Source::Dropped => 0,
            Source::Holder { cell, .. } if cells[cell] < self.first => cells[cell],
            Source::Holder { cell, base } => base + self.class(cells, cells[cell]).expect("it is a holder"),
            Source::Tally { index, inside: true } => {
                self.inside(index, locals).min(self.tallies[index].0.inside_cap as usize) as i32
            }
            Source::Tally { index, inside: false } => (locals.len() - self.inside(index, locals))
                .min(self.tallies[index].0.outside_cap as usize)
                as i32,
        };
        self.shared.iter().map(value).collect()
    }

    /// `None` if no state of this size has such a shared part.
    pub fn demands(&self, shared: &[i32]) -> Option<Demands> {
        let size = self.size();
        let mut demands = Demands { targets: Vec::new(), inside: vec![(0, size); self.tallies.len()] };
        for (source, &value) in self.shared.iter().zip(shared) {
            match *source {
                Source::Holder { base, .. } if value >= base => demands.targets.push(value - base + 1),
                Source::Tally { index, inside } => {
                    let (Tally { inside_cap, outside_cap, .. }, number) =
                        (&self.tallies[index].0, value as usize);
                    let (least, most) = (
                        number,
                        if value as u32 == *if inside { inside_cap } else { outside_cap } {
                            size
                        } else {
                            number
                        },
                    );
                    let (least, most) = if inside {
                        (least, most)
                    } else {
                        (size.checked_sub(most)?, size.checked_sub(least)?)
                    };
                    demands.inside[index] =
                        (demands.inside[index].0.max(least), demands.inside[index].1.min(most));
                }
                _ => {}
            }
        }
        demands.targets = demands.targets.into_iter().unique().collect();
        demands.inside.iter().all(|(least, most)| least <= most).then_some(demands)
    }

    /// The tied state with this shared part, and members that meet its demands.
    pub fn cells(&self, shared: &[i32], locals: &[Local]) -> Vec<i32> {
        let mut cells = self.initial.clone();
        for (source, &value) in self.shared.iter().zip(shared) {
            match *source {
                Source::Holder { cell, base } if value >= base => {
                    let target = locals.iter().position(|local| local.last() == Some(&(value - base + 1)));
                    cells[cell] = self.first + target.expect("the demands are met") as i32;
                }
                Source::Cell(cell) | Source::Holder { cell, .. } => cells[cell] = value,
                Source::Tally { index, .. } => {
                    self.tallies[index]
                        .0
                        .counter
                        .inspect(|&counter| cells[counter as usize] = self.inside(index, locals) as i32);
                }
                Source::Dropped => {}
            }
        }
        for (own, local) in self.members.iter().zip(locals) {
            own.iter().zip(local).for_each(|(&cell, &value)| cells[cell] = value);
        }
        cells
    }
}

//! The instance of one size: the table under "The family" of `docs/families.md`.

mod expressions;

use hashbrown::HashMap;

use super::Pattern;
use super::copies::{Copies, Places};
use crate::error::{Result, invalid};
use crate::format::*;
use crate::syntax::{self, Symbol};
use crate::{Instantiated, budget, limits};

/// The plain instance of a certificate's family, with the property of each query.
pub(crate) fn instantiate(certificate: &Certificate, size: u32) -> Result<Instantiated> {
    let syntax = &syntax::well_formed(certificate)?;
    let family = certificate.family().filter(|_| size > 0);
    let family =
        family.ok_or_else(|| invalid("well-formed", format!("it has no instance of size {size}")))?;
    let pattern = Pattern::new(syntax, family)?;
    let mut instance = Instance::new(&pattern, size, Variation::default())?;
    let property = |claim: &Claim| match claim.statement {
        Statement::Query { property, .. } => instance.property(property).map(Some),
        _ => Ok(None),
    };
    let properties = certificate.claims.iter().map(property).collect::<Result<_>>()?;
    let patterns = 0..syntax.network.processes.len() as u32;
    let processes = patterns.map(|process| instance.copies.processes.all(process).collect()).collect();
    Ok(Instantiated { network: instance.network, processes, properties })
}

/// How the instance that the obligations are checked on differs from the plain one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Variation<'a> {
    /// These, which ascend, become the last variables.
    pub literals: &'a [i32],
    /// The `max` of these variables is at most the size.
    pub counters: &'a [u32],
}

/// The members that `me` and the binders stand for.
#[derive(Clone, Copy, Default)]
struct Binding {
    me: usize,
    binders: [usize; BINDERS as usize],
}

pub(crate) struct Instance<'a> {
    pattern: &'a Pattern<'a>,
    size: usize,
    literals: &'a [i32],
    pub network: Network,
    pub copies: Copies,
    /// The copy of each node and array, by the members that it depends on.
    nodes: HashMap<(Expr, Vec<usize>), Expr>,
    arrays: HashMap<(u32, Option<usize>), u32>,
    /// How large it is so far.
    words: usize,
}

impl<'a> Instance<'a> {
    /// The size must not be 0.
    pub fn new(pattern: &'a Pattern<'a>, size: u32, variation: Variation<'a>) -> Result<Self> {
        limits::INSTANCE.admit(size as usize)?;
        let original = pattern.syntax.network;
        let mut instance = Self {
            pattern,
            size: size as usize,
            literals: variation.literals,
            network: Network {
                default_priority: original.default_priority,
                wraps: original.wraps,
                ..Network::default()
            },
            copies: Copies::default(),
            nodes: HashMap::new(),
            arrays: HashMap::new(),
            words: 0,
        };
        instance.copies = Copies {
            variables: instance.places(Symbol::Variable, original.variables.len())?,
            clocks: instance.places(Symbol::Clock, original.clocks.len())?,
            channels: instance.places(Symbol::Channel, original.channels.len())?,
            processes: instance.places(Symbol::Process, original.processes.len())?,
            edges: Vec::new(),
        };
        instance.add_cells(variation.counters)?;
        instance.add_clocks_and_channels()?;
        for (index, process) in (0..).zip(&original.processes) {
            for (me, name) in instance.names(Symbol::Process(index), &process.name)?.into_iter().enumerate() {
                instance.add_process(process, name, me)?;
            }
        }
        instance.network.system = instance.copies.processes.expand(&original.system);
        Ok(instance)
    }

    /// The copy of a claim's property, or of a goal's.
    pub fn property(&mut self, property: Expr) -> Result<Expr> {
        self.copy(property, &Binding::default())
    }

    fn spend(&mut self, words: usize) -> Result<()> {
        self.words += words;
        limits::INSTANCE.admit(self.words)?;
        budget::check()
    }

    fn identity(&self, member: usize) -> i32 {
        self.pattern.family.first + member as i32
    }

    fn size_plus(&self, offset: i32) -> i32 {
        self.size as i32 + offset
    }

    fn places(&mut self, kind: fn(u32) -> Symbol, count: usize) -> Result<Places> {
        let mut places = Places::default();
        for index in 0..count as u32 {
            let copies = if self.pattern.is_of_member(kind(index)) { self.size } else { 1 };
            self.spend(copies)?;
            places.push(copies as u32);
        }
        Ok(places)
    }

    /// The name of each copy.
    fn names(&mut self, symbol: Symbol, name: &str) -> Result<Vec<String>> {
        if !self.pattern.is_of_member(symbol) {
            return Ok(vec![name.into()]);
        }
        (0..self.size).map(|member| self.name(name, member)).collect()
    }

    fn name(&mut self, name: &str, member: usize) -> Result<String> {
        self.spend(name.len())?;
        Ok(name.replace('*', &self.identity(member).to_string()))
    }

    fn add_cells(&mut self, counters: &[u32]) -> Result<()> {
        let (pattern, original) = (self.pattern, self.pattern.syntax.network);
        for (symbol, cell) in (0..).map(Symbol::Variable).zip(&original.variables) {
            let max = pattern.growth(symbol).map_or(cell.max, |offset| self.size_plus(offset));
            let initial = pattern.start(symbol).map_or(cell.initial, |offset| self.size_plus(offset));
            let names = self.names(symbol, &cell.name)?;
            self.network.variables.extend(names.into_iter().map(|name| Variable {
                name,
                max,
                initial,
                ..*cell
            }));
        }
        for &counter in counters {
            let max = &mut self.network.variables[self.copies.variables.shared(counter) as usize].max;
            *max = (self.size as i32).min(*max);
        }
        let (min, max) = (self.identity(0), self.identity(self.size - 1));
        let holder = |&initial: &i32| Variable { name: format!("literal({initial})"), min, max, initial };
        self.network.variables.extend(self.literals.iter().map(holder));
        for (symbol, cell) in (0..).map(Symbol::Temporary).zip(&original.temporaries) {
            let max = pattern.growth(symbol).map_or(cell.max, |offset| self.size_plus(offset));
            self.network.temporaries.push(Variable { max, ..cell.clone() });
        }
        Ok(())
    }

    fn add_clocks_and_channels(&mut self) -> Result<()> {
        let original = self.pattern.syntax.network;
        for (symbol, name) in (0..).map(Symbol::Clock).zip(&original.clocks) {
            let names = self.names(symbol, name)?;
            self.network.clocks.extend(names);
        }
        for (symbol, channel) in (0..).map(Symbol::Channel).zip(&original.channels) {
            let names = self.names(symbol, &channel.name)?;
            self.network.channels.extend(names.into_iter().map(|name| Channel { name, ..*channel }));
        }
        Ok(())
    }

    fn add_process(&mut self, original: &Process, name: String, me: usize) -> Result<()> {
        let mut process = Process { name, locations: Vec::new(), edges: Vec::new(), ..*original };
        let (binding, mut origins) = (&mut Binding { me, ..Binding::default() }, Vec::new());
        for location in &original.locations {
            self.spend(1 + location.name.len())?;
            process
                .locations
                .push(Location { invariant: self.copy(location.invariant, binding)?, ..location.clone() });
        }
        for (index, edge) in (0..).zip(&original.edges) {
            self.add_edges(edge, &self.pattern.selected(edge), binding, &mut process.edges)?;
            origins.resize(process.edges.len(), index);
        }
        self.network.processes.push(process);
        self.copies.edges.push(origins);
        Ok(())
    }

    /// Adds one edge for each choice of members for these binders.
    fn add_edges(
        &mut self,
        edge: &Edge,
        open: &[u32],
        binding: &mut Binding,
        out: &mut Vec<Edge>,
    ) -> Result<()> {
        if let Some((&binder, open)) = open.split_first() {
            for member in 0..self.size {
                binding.binders[binder as usize] = member;
                self.add_edges(edge, open, binding, out)?;
            }
            return Ok(());
        }
        let sync = edge
            .sync
            .map(|(way, channel)| self.copy(channel, binding).map(|copy| (way, copy)))
            .transpose()?;
        out.push(Edge {
            guard: self.copy(edge.guard, binding)?,
            sync,
            update: self.copy(edge.update, binding)?,
            ..*edge
        });
        self.spend(1)
    }
}

//! The obligation `well-formed`, but for the contents of state sets, which are checked as they are read.
//!
//! All other code may take it that indices are in range, and that expressions have the right sorts.

mod view;

use hashbrown::{HashMap, HashSet};

use super::{Labels, Sort, Syntax, ValueRanges, facts, has_stopwatches};
use crate::error::{Result, Within, ensure, invalid};
use crate::format::*;
use crate::{budget, family, limits};

pub(crate) fn well_formed(certificate: &Certificate) -> Result<Syntax<'_>> {
    let network = &certificate.network;
    ensure!(!certificate.claims.is_empty(), "well-formed", "there is no claim");
    let has_answer = (certificate.sanity_checks as usize) < certificate.claims.len();
    ensure!(has_answer, "well-formed", "there is no claim besides its sanity checks");
    ensure!(!network.clocks.is_empty(), "well-formed", "there is no clock 0");
    let needs_family = network.nodes.iter().any(|node| matches!(node, Node::Family(_)))
        || certificate.invariants.iter().any(|it| it.family_views.is_some())
        || certificate.simulations.iter().any(|it| it.family_views.is_some());
    let fits = !needs_family || certificate.family().is_some();
    ensure!(fits, "well-formed", "it has a family node or family views, but no family");
    let has_stopwatches = has_stopwatches(network);
    let fits = !has_stopwatches || certificate.family().is_none();
    ensure!(fits, "well-formed", "it has both a family and a stopped clock");
    for cell in &network.variables {
        let in_range = (cell.min..=cell.max).contains(&cell.initial);
        ensure!(in_range, "well-formed", "{} starts outside its range", cell.name);
    }
    for cell in &network.temporaries {
        ensure!(cell.min <= cell.max, "well-formed", "{} has an empty range", cell.name);
    }
    let (facts, labels) = (facts::of_nodes(network)?, Labels::of(network));
    let syntax = Syntax { certificate, network, facts, labels, independent_receivers: Default::default() };
    let checker = Checker { syntax: &syntax, network, system: network.system.iter().copied().collect() };
    for process in &network.processes {
        checker.process(process).within(|| &process.name)?;
    }
    checker.list(&network.system)?;
    for (index, claim) in certificate.claims.iter().enumerate() {
        checker.claim(claim).within(|| format!("claim {index}"))?;
    }
    for (index, invariant) in certificate.invariants.iter().enumerate() {
        checker.invariant(invariant).within(|| format!("invariant {index}"))?;
    }
    for (index, simulation) in certificate.simulations.iter().enumerate() {
        checker.simulation(simulation).within(|| format!("simulation {index}"))?;
    }
    for (index, set) in certificate.ranked_sets.iter().enumerate() {
        let earlier = &certificate.ranked_sets[..index];
        checker.ranked_set(set, earlier).within(|| format!("ranked set {index}"))?;
    }
    if certificate.for_all.is_some() {
        family::well_formed(&syntax)?;
    }
    Ok(Syntax { independent_receivers: syntax.find_independent_receivers()?, ..syntax })
}

pub(crate) fn in_range<T>(indices: impl IntoIterator<Item = u32>, list: &[T], what: &str) -> Result<()> {
    for index in indices {
        ensure!((index as usize) < list.len(), "well-formed", "there is no {what} {index}");
    }
    Ok(())
}

/// Like [`in_range`], for indices that must also ascend.
pub(crate) fn ascending<T>(indices: &[u32], list: &[T], what: &str) -> Result<()> {
    ensure!(indices.is_sorted_by(|a, b| a < b), "well-formed", "a list of {what}s does not ascend");
    in_range(indices.iter().copied(), list, what)
}

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    Guard,
    Invariant,
    Channel,
    Update,
    /// The property of `A[]` or `E<>`, or a goal of one.
    Property,
    /// A property without `deadlock`.
    Predicate,
    ItemClock,
    ItemOffset,
}

struct Checker<'a> {
    syntax: &'a Syntax<'a>,
    network: &'a Network,
    system: HashSet<u32>,
}

/// The network.
impl Checker<'_> {
    fn root(&self, expr: Expr, position: Position) -> Result<()> {
        use Position::*;
        in_range([expr], &self.network.nodes, "node")?;
        let facts = self.syntax.facts(expr);
        let fits = match position {
            Update | ItemOffset => facts.sort == Sort::Data,
            Guard | Invariant => facts.sort <= Sort::Convex,
            Property | Predicate => facts.sort <= Sort::Property,
            ItemClock => facts.sort == Sort::Clock,
            Channel => facts.sort == Sort::Channel,
        };
        let in_query = !matches!(position, Guard | Invariant | Channel | Update);
        ensure!(fits, "well-formed", "node {expr} has the wrong sort");
        ensure!(position == Update || !facts.assigns_state, "well-formed", "node {expr} may not assign");
        ensure!(in_query || !facts.uses_at, "well-formed", "node {expr} may not use `at`");
        ensure!(
            position == Property || !facts.uses_deadlock,
            "well-formed",
            "node {expr} may not use `deadlock`"
        );
        ensure!(
            position == Invariant || !facts.stops_clocks,
            "well-formed",
            "node {expr} may not stop a clock"
        );
        ensure!(!facts.can_return, "well-formed", "node {expr} returns from no call");
        Ok(())
    }

    /// An expression that is evaluated in states of the system.
    fn query_root(&self, expr: Expr, position: Position) -> Result<()> {
        self.root(expr, position)?;
        budget::check()?;
        let listed = self.syntax.footprint([expr]).processes().all(|process| self.system.contains(&process));
        ensure!(listed, "well-formed", "the property names a process that is not in the system");
        Ok(())
    }

    fn process(&self, process: &Process) -> Result<()> {
        in_range([process.initial], &process.locations, "location")?;
        for location in &process.locations {
            self.root(location.invariant, Position::Invariant)?;
        }
        for edge in &process.edges {
            in_range([edge.source, edge.target], &process.locations, "location")?;
            self.root(edge.guard, Position::Guard)?;
            edge.sync.map_or(Ok(()), |(_, channel)| self.root(channel, Position::Channel))?;
            self.root(edge.update, Position::Update)?;
        }
        Ok(())
    }

    fn list(&self, processes: &[u32]) -> Result<()> {
        let distinct = HashSet::<&u32>::from_iter(processes).len();
        ensure!(distinct == processes.len(), "well-formed", "a list has a process twice");
        in_range(processes.iter().copied(), &self.network.processes, "process")
    }
}

/// The claims.
impl Checker<'_> {
    fn claim(&self, claim: &Claim) -> Result<()> {
        self.invariants(claim.error_free.iter().flatten().copied())?;
        claim.automorphisms.iter().try_for_each(|generator| self.generator(generator))?;
        match &claim.statement {
            Statement::AtSize { instance, .. } => {
                let is_bare = claim.error_free.is_none() && claim.automorphisms.is_empty();
                ensure!(is_bare, "well-formed", "an at-size claim has `error_free` or automorphisms");
                let for_all = self.syntax.certificate.for_all.as_ref();
                in_range([*instance], for_all.map_or(&[][..], |it| &it.instances), "instance")
            }
            Statement::Refinement(index) => self.simulations([*index]),
            Statement::Query { property, proof, .. } => {
                self.query_root(*property, Position::Property)?;
                match proof {
                    Proof::Split(parts) => parts.iter().try_for_each(|part| self.part(part)),
                    Proof::Run(run) => self.run(run),
                }
            }
            Statement::Liveness { question, proof } => self.liveness(*question, proof),
            Statement::Bounds { predicate, items, .. } => {
                self.query_root(*predicate, Position::Predicate)?;
                ensure!(!items.is_empty(), "well-formed", "there is no item");
                items.iter().try_for_each(|(item, proof)| self.bound(*item, proof))
            }
            Statement::Values { predicate, items } => {
                self.query_root(*predicate, Position::Predicate)?;
                ensure!(!items.is_empty(), "well-formed", "there is no item");
                items.iter().try_for_each(|(item, proof)| self.values(*item, proof))
            }
            Statement::Timelock { proof: TimelockProof::Absent { invariant, set }, .. } => {
                self.invariants([*invariant])?;
                self.set(*set)
            }
            Statement::Timelock { proof: TimelockProof::Present { run, set }, .. } => {
                self.run(run)?;
                self.set(*set)
            }
        }
    }

    fn invariants(&self, indices: impl IntoIterator<Item = u32>) -> Result<()> {
        in_range(indices, &self.syntax.certificate.invariants, "invariant")
    }

    fn simulations(&self, indices: impl IntoIterator<Item = u32>) -> Result<()> {
        in_range(indices, &self.syntax.certificate.simulations, "simulation")
    }

    fn set(&self, index: u32) -> Result<()> {
        in_range([index], &self.syntax.certificate.ranked_sets, "ranked set")
    }

    fn part(&self, part: &Part) -> Result<()> {
        self.invariants([part.invariant].into_iter().chain(part.stores))?;
        self.simulations(part.replacements.iter().copied())?;
        part.goals.iter().try_for_each(|goal| self.root(goal.property, Position::Property))
    }

    fn run(&self, run: &Run) -> Result<()> {
        ensure!(run.denominator > 0, "well-formed", "the run's denominator is 0");
        run.steps.iter().try_for_each(|step| self.participants(&step.edges))
    }

    fn participants(&self, edges: &[(u32, u32)]) -> Result<()> {
        for &(process, edge) in edges {
            in_range([process], &self.network.processes, "process")?;
            in_range([edge], &self.syntax.process(process).edges, "edge")?;
        }
        Ok(())
    }

    fn liveness(&self, question: Liveness, proof: &LivenessProof) -> Result<()> {
        for predicate in Question::Liveness(question).expressions() {
            self.query_root(predicate, Position::Predicate)?;
        }
        match proof {
            LivenessProof::MustReach { invariant, set } => {
                self.invariants(*invariant)?;
                self.set(*set)
            }
            LivenessProof::AtOnce { invariant } => self.invariants([*invariant]),
            LivenessProof::Path(Path { run, continues, .. }) => {
                self.run(run)?;
                if let Continuation::Cycle { set, .. } = *continues { self.set(set) } else { Ok(()) }
            }
        }
    }

    fn item(&self, item: Item) -> Result<()> {
        self.query_root(item.clock, Position::ItemClock)?;
        self.query_root(item.offset, Position::ItemOffset)
    }

    fn values(&self, item: Item, proof: &ValuesProof) -> Result<()> {
        self.item(item)?;
        for region in proof.intervals.iter().flat_map(|&(first, last)| [first, last.unwrap_or(0)]) {
            limits::CONSTANT.admit((region / 2).unsigned_abs().try_into().unwrap_or(usize::MAX))?;
        }
        self.invariants([proof.invariant])?;
        ensure!(proof.denominator > 0, "well-formed", "the denominator of the pairs is 0");
        proof
            .pairs
            .iter()
            .flat_map(|pair| &pair.steps)
            .try_for_each(|step| self.participants(&step.edges))?;
        let Some(ExactPump { set, runs }) = &proof.pump else { return Ok(()) };
        runs.iter().try_for_each(|run| self.run(run))?;
        self.set(*set)
    }

    fn bound(&self, item: Item, proof: &BoundProof) -> Result<()> {
        self.item(item)?;
        match proof {
            BoundProof::None { invariant } => self.invariants([*invariant]),
            BoundProof::Finite { value, invariant, run, .. } => {
                limits::CONSTANT.admit(value.unsigned_abs().try_into().unwrap_or(usize::MAX))?;
                self.invariants([*invariant])?;
                self.run(run)
            }
            BoundProof::Unbounded { run, set } => {
                self.run(run)?;
                self.set(*set)
            }
        }
    }
}

/// The state sets.
impl Checker<'_> {
    fn invariant(&self, invariant: &Invariant) -> Result<()> {
        let Invariant { processes, symmetry, abstraction, faultless, stores, view, .. } = invariant;
        self.list(processes)?;
        self.symmetry(symmetry)?;
        let listed = HashSet::<&u32>::from_iter(processes);
        let is_subset = faultless.iter().all(|process| listed.contains(process));
        ensure!(is_subset, "well-formed", "a faultless process is not in the list");
        self.value_ranges(stores, "stored")?;
        let fit = stores.is_empty() || symmetry.generators.is_empty();
        ensure!(fit, "well-formed", "it has both stores and generators");
        let fit = !invariant.stopwatches || view.is_none() && invariant.family_views.is_none();
        ensure!(fit, "well-formed", "it has views, and is marked `stopwatches`");
        abstraction.as_ref().map_or(Ok(()), |abstraction| self.abstraction(abstraction, processes))?;
        view.as_ref().map_or(Ok(()), |view| self.view(invariant, view))
    }

    fn abstraction(&self, abstraction: &Abstraction, processes: &[u32]) -> Result<()> {
        let Abstraction { variables, clocks, classes, dead } = abstraction;
        ascending(variables, &self.network.variables, "variable")?;
        ascending(clocks, &self.network.clocks, "clock")?;
        ensure!(!clocks.contains(&0), "well-formed", "clock 0 is forgotten");
        ensure!(classes.len() == processes.len(), "well-formed", "the classes are not those of its list");
        for (&process, first) in processes.iter().zip(classes) {
            let Process { name, locations, .. } = self.syntax.process(process);
            let is_first =
                |(location, &class): (u32, &u32)| class <= location && first[class as usize] == class;
            let fit = first.len() == locations.len() && (0..).zip(first).all(is_first);
            ensure!(fit, "well-formed", "the classes of {name} are not named by their first locations");
        }
        let classes: HashMap<&u32, &Vec<u32>> = processes.iter().zip(classes).collect();
        for (process, class, variables) in dead {
            let first = classes.get(process).and_then(|first| first.get(*class as usize));
            ensure!(first == Some(class), "well-formed", "variables are dead in what is no class");
            ascending(variables, &self.network.variables, "variable")?;
        }
        Ok(())
    }

    fn value_ranges(&self, listed: &ValueRanges, what: &str) -> Result<()> {
        let variables = Vec::from_iter(listed.iter().map(|(variable, _)| *variable));
        ascending(&variables, &self.network.variables, "variable")?;
        for (variable, ranges) in listed {
            let Variable { name, min, max, .. } = self.syntax.variable(*variable);
            let inside = ranges.iter().all(|(a, b)| min <= a && a <= b && b <= max);
            let fit = inside && ranges.is_sorted_by(|a, b| a.1 < b.0);
            ensure!(fit, "well-formed", "the {what} values of {name} do not ascend within its range");
        }
        Ok(())
    }

    fn simulation(&self, simulation: &Simulation) -> Result<()> {
        let Simulation { group, abstraction, interface, symmetry, image_of, .. } = simulation;
        self.list(group)?;
        self.list(abstraction)?;
        ascending(&interface.inputs, &self.network.channels, "channel")?;
        ascending(&interface.outputs, &self.network.channels, "channel")?;
        self.value_ranges(&interface.variables, "written")?;
        let clocks = Vec::from_iter(interface.clocks.iter().map(|(clock, _)| *clock));
        ascending(&clocks, &self.network.clocks, "clock")?;
        ensure!(!clocks.contains(&0), "well-formed", "an interface shares clock 0");
        if let Some((original, generator)) = image_of {
            self.simulations([*original])?;
            self.generator(generator)?;
        }
        self.symmetry(symmetry)
    }

    fn ranked_set(&self, set: &RankedSet, earlier: &[RankedSet]) -> Result<()> {
        self.symmetry(&set.symmetry)?;
        if let Some(abstraction) = &set.abstraction {
            let fits = matches!(set.purpose, Purpose::MustReach(_));
            ensure!(fits, "well-formed", "it has an abstraction, and its purpose is not `must-reach`");
            self.abstraction(abstraction, &self.network.system)?;
        }
        match set.purpose {
            Purpose::MustReach(goal) | Purpose::CanReach(Aim::Cycle(goal)) => {
                self.query_root(goal.property, Position::Predicate)
            }
            Purpose::CanReach(Aim::Predicate { predicate, measured, clock }) => {
                self.query_root(measured, Position::ItemClock)?;
                self.sparing_aim(predicate, clock)
            }
            Purpose::CanReach(Aim::Value { predicate, item, clock, timer, .. }) => {
                limits::CONSTANT.admit(timer.unsigned_abs().try_into().unwrap_or(usize::MAX))?;
                self.item(item)?;
                self.sparing_aim(predicate, clock)
            }
            Purpose::CanReach(Aim::Pump(through)) => match earlier.get(through as usize) {
                Some(RankedSet {
                    purpose: Purpose::CanReach(Aim::Predicate { .. } | Aim::Value { .. }),
                    ..
                }) => Ok(()),
                _ => Err(invalid("well-formed", "it pumps through no earlier set that aims at a predicate")),
            },
            Purpose::CanReach(Aim::TimeUnit) | Purpose::Trap => Ok(()),
        }
    }

    fn sparing_aim(&self, predicate: Expr, clock: u32) -> Result<()> {
        self.query_root(predicate, Position::Predicate)?;
        ensure!(clock != 0, "well-formed", "it spares clock 0");
        in_range([clock], &self.network.clocks, "clock")
    }

    fn symmetry(&self, symmetry: &Symmetry) -> Result<()> {
        symmetry.generators.iter().try_for_each(|generator| self.generator(generator))?;
        in_range(symmetry.permutations.iter().flatten().copied(), &symmetry.generators, "generator")
    }

    fn generator(&self, generator: &Generator) -> Result<()> {
        let network = self.network;
        let moved = |swaps: &[(u32, u32)]| swaps.iter().flat_map(|&(a, b)| [a, b]).collect::<Vec<_>>();
        in_range(moved(&generator.processes), &network.processes, "process")?;
        in_range(moved(&generator.variables), &network.variables, "variable")?;
        in_range(moved(&generator.temporaries), &network.temporaries, "temporary")?;
        in_range(moved(&generator.clocks), &network.clocks, "clock")?;
        in_range(moved(&generator.channels), &network.channels, "channel")?;
        in_range(generator.holding_variables.iter().copied(), &network.variables, "variable")?;
        in_range(generator.holding_temporaries.iter().copied(), &network.temporaries, "temporary")
    }
}

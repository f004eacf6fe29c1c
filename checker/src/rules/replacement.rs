//! Carries goals from an abstract network to the system: splitting, replacement and the axioms.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use crate::error::{Result, ensure};
use crate::format::{Certificate, Direction, Goal, Interface, Node, Part, Simulation};
use crate::show;
use crate::syntax::{Footprint, Symbol, Syntax};

/// Checks that the goals of the parts imply this one.
pub(super) fn check_split(syntax: &Syntax, goal: Goal, parts: &[Part]) -> Result<()> {
    let mut covered: HashSet<Goal> = parts.iter().flat_map(|part| part.goals.iter().copied()).collect();
    let mut waiting = vec![goal];
    while let Some(goal @ Goal { property, negated }) = waiting.pop() {
        if !covered.insert(goal) {
            continue;
        }
        match (syntax.node(property), negated) {
            (&Node::Not(property), _) => waiting.push(Goal { property, negated: !negated }),
            (Node::And(operands), false) | (Node::Or(operands), true) => {
                waiting.extend(operands.iter().map(|&property| Goal { property, negated }));
            }
            (node, _) => {
                let is_true = matches!(node, Node::Constant(value) if (*value != 0) != negated);
                ensure!(is_true, "split", "no part covers {}", show::goal(syntax.network, goal));
            }
        }
    }
    Ok(())
}

/// What some processes may do.
struct Conduct {
    footprint: Footprint,
    sends: BTreeSet<u32>,
    receives: BTreeSet<u32>,
}

impl Conduct {
    fn of(syntax: &Syntax, processes: &[u32]) -> Self {
        let channels = |direction| {
            let syncs =
                syntax.edges(processes).filter_map(|edge| edge.sync.filter(|sync| sync.0 == direction));
            syntax.footprint(syncs.map(|(_, channel)| channel)).channels().collect()
        };
        let footprint = syntax.footprint(syntax.roots(processes));
        Self { footprint, sends: channels(Direction::Send), receives: channels(Direction::Receive) }
    }
}

pub(super) struct Replacements<'a> {
    syntax: &'a Syntax<'a>,
    certificate: &'a Certificate,
    /// For each simulation, the conduct of its two sides together.
    insides: Vec<Conduct>,
    /// The simulations and processes that are known to fit together.
    fitting: HashSet<(u32, u32)>,
}

impl<'a> Replacements<'a> {
    /// Checks the axioms for both sides of every simulation.
    pub fn new(syntax: &'a Syntax, certificate: &'a Certificate) -> Result<Self> {
        let mut insides = Vec::new();
        for (index, simulation) in certificate.simulations.iter().enumerate() {
            let outcome = check_sides(syntax, simulation);
            insides.push(outcome.map_err(|error| error.within(format!("simulation {index}")))?);
        }
        Ok(Self { syntax, certificate, insides, fitting: HashSet::new() })
    }

    /// Checks that what the part's invariant shows of its goals is true of the system.
    pub fn check(&mut self, part: &Part) -> Result<()> {
        let goals = self.syntax.footprint(part.goals.iter().map(|goal| goal.property));
        let mut list = self.syntax.network.system.clone();
        for &index in &part.replacements {
            let outcome = self.replace(&mut list, index, &goals);
            outcome.map_err(|error| error.within(format!("with simulation {index}")))?;
        }
        let (index, invariant) = (part.invariant, &self.certificate.invariants[part.invariant as usize]);
        let names = || show::processes(self.syntax.network, &list);
        ensure!(
            list == invariant.processes,
            "replacement-result",
            "invariant {index} is not about {}",
            names()
        );
        let listed = goals.processes().all(|process| list.contains(&process));
        ensure!(listed, "well-formed", "a goal names a process that is not in the system");
        Ok(())
    }

    fn replace(&mut self, list: &mut Vec<u32>, index: u32, goals: &Footprint) -> Result<()> {
        let (syntax, inside) = (self.syntax, &self.insides[index as usize]);
        let Simulation { group, abstraction, interface, holds, .. } =
            &self.certificate.simulations[index as usize];
        let (found, rest): (Vec<u32>, Vec<u32>) = list.iter().partition(|process| group.contains(process));
        ensure!(*holds, "replacement-group", "it is refuted");
        ensure!(found == *group, "replacement-group", "its group does not stand in the list in that order");
        let fresh = !abstraction.iter().any(|process| rest.contains(process));
        ensure!(fresh, "replacement-group", "its abstraction is already in the context");

        ensure!(!goals.reads.contains(&Symbol::Deadlock), "replacement-property", "a goal uses deadlock");
        if let Some(process) = goals.processes().find(|p| group.contains(p) || abstraction.contains(p)) {
            ensure!(
                false,
                "replacement-property",
                "a goal reads the location of {}",
                syntax.process(process).name
            );
        }
        check_footprint(syntax, goals, inside, interface).map_err(|error| error.within("a goal"))?;
        for &process in rest.iter().filter(|&&process| self.fitting.insert((index, process))) {
            let outcome = check_context(syntax, process, inside, interface);
            outcome
                .and_then(|()| check_axioms(syntax, process, interface))
                .map_err(|e| e.within(&syntax.process(process).name))?;
        }
        let priorities = differ(syntax, list.iter().chain(abstraction));
        ensure!(!priorities, "no-priorities", "the context and the group differ in priority");
        *list = [&rest[..], abstraction].concat();
        Ok(())
    }
}

fn check_sides(syntax: &Syntax, simulation: &Simulation) -> Result<Conduct> {
    let (inside, interface) =
        ([&simulation.group[..], &simulation.abstraction].concat(), &simulation.interface);
    for &channel in interface.inputs.iter().chain(&interface.outputs) {
        let channel = &syntax.network.channels[channel as usize];
        ensure!(!channel.urgent, "axiom-x", "the urgent channel {} is in the interface", channel.name);
    }
    for &process in &inside {
        check_axioms(syntax, process, interface)
            .map_err(|error| error.within(&syntax.process(process).name))?;
    }
    ensure!(!differ(syntax, &inside), "no-priorities", "its processes differ in priority");
    Ok(Conduct::of(syntax, &inside))
}

/// Whether some of these processes' steps may have priority over others.
pub(super) fn has_priorities(syntax: &Syntax, processes: &[u32]) -> bool {
    let network = syntax.network;
    let is_special = |channel: u32| network.channels[channel as usize].priority != network.default_priority;
    differ(syntax, processes) || syntax.footprint(syntax.roots(processes)).channels().any(is_special)
}

fn differ<'p>(syntax: &Syntax, processes: impl IntoIterator<Item = &'p u32>) -> bool {
    processes.into_iter().map(|&process| syntax.process(process).priority).collect::<BTreeSet<_>>().len() > 1
}

fn is_shared(interface: &Interface, symbol: Symbol) -> bool {
    match symbol {
        Symbol::Variable(variable) => interface.variables.binary_search_by_key(&variable, |v| v.0).is_ok(),
        Symbol::Clock(clock) => interface.clocks.binary_search_by_key(&clock, |c| c.0).is_ok(),
        _ => false,
    }
}

fn check_axioms(syntax: &Syntax, process: u32, interface: &Interface) -> Result<()> {
    let network = syntax.network;
    let shared = |symbols: &BTreeSet<Symbol>| {
        symbols
            .iter()
            .find(|&&symbol| is_shared(interface, symbol))
            .map(|&symbol| show::name(network, symbol))
    };
    ensure!(!has_priorities(syntax, &[process]), "no-priorities", "it uses a channel with a priority");
    if let Some(name) = shared(&syntax.footprint(syntax.invariants(&[process])).reads) {
        ensure!(false, "axiom-vii", "an invariant reads the shared {name}");
    }
    for (index, edge) in syntax.process(process).edges.iter().enumerate() {
        let Some((Direction::Receive, channel)) = edge.sync else { continue };
        let before = syntax.footprint([edge.guard, channel]);
        let crosses =
            |c: &u32| interface.inputs.binary_search(c).is_ok() || interface.outputs.binary_search(c).is_ok();
        let crossing: Vec<u32> = before.channels().filter(crosses).collect();
        if let Some(name) = shared(&before.reads) {
            ensure!(
                crossing.is_empty(),
                "axiom-viii",
                "edge {index} reads the shared {name} before it receives"
            );
        }
        if crossing.iter().any(|&channel| network.channels[channel as usize].broadcast)
            && let Some(name) = shared(&syntax.footprint([edge.update]).writes)
        {
            ensure!(false, "axiom-xi", "edge {index} receives a broadcast and writes the shared {name}");
        }
    }
    Ok(())
}

fn check_context(syntax: &Syntax, process: u32, inside: &Conduct, interface: &Interface) -> Result<()> {
    let context = Conduct::of(syntax, &[process]);
    let name = |channel: &u32| &syntax.network.channels[*channel as usize].name;
    for channel in context.sends.intersection(&inside.receives) {
        let is_input = interface.inputs.binary_search(channel).is_ok();
        ensure!(is_input, "replacement-interface", "it sends on {}, which is no input", name(channel));
    }
    for channel in context.receives.intersection(&inside.sends) {
        let is_output = interface.outputs.binary_search(channel).is_ok();
        ensure!(is_output, "replacement-interface", "it receives on {}, which is no output", name(channel));
    }
    check_footprint(syntax, &context.footprint, inside, interface)
}

fn check_footprint(
    syntax: &Syntax,
    context: &Footprint,
    inside: &Conduct,
    interface: &Interface,
) -> Result<()> {
    let name = |symbol| show::name(syntax.network, symbol);
    for symbol in context.conflicts(&inside.footprint).filter(|symbol| !symbol.is_temporary()) {
        ensure!(
            is_shared(interface, symbol),
            "replacement-interface",
            "it touches the hidden {}",
            name(symbol)
        );
    }
    for &(clock, set) in &interface.clocks {
        let allowed = set || !context.writes.contains(&Symbol::Clock(clock));
        ensure!(allowed, "replacement-interface", "it may not set {}", name(Symbol::Clock(clock)));
    }
    for &(place, value) in &context.assignments {
        let places: BTreeSet<Symbol> = syntax.symbols(place).collect();
        for (variable, written) in
            interface.variables.iter().filter(|v| places.contains(&Symbol::Variable(v.0)))
        {
            let cell = &syntax.network.variables[*variable as usize];
            for (least, greatest) in syntax.values(value) {
                // The least of these values that the variable can take, and that is not a written one.
                let skip = |next: i64, &(a, b): &(i32, i32)| {
                    if i64::from(a) <= next { next.max(i64::from(b) + 1) } else { next }
                };
                let missing = written.iter().fold(least.max(cell.min.into()), skip);
                let allowed = missing > greatest.min(cell.max.into());
                ensure!(allowed, "replacement-interface", "it may not write {missing} to {}", cell.name);
            }
        }
    }
    Ok(())
}

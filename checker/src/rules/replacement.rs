//! Carries goals from an abstract network to the system: splitting, replacement and the axioms.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use crate::error::{Obligation, Result, Within, ensure, invalid};
use crate::format::{Direction, Goal, Interface, Node, Part, Simulation, Variable};
use crate::syntax::Symbol::{self, Process};
use crate::syntax::{Footprint, Syntax};

/// Checks that the goals of the parts imply this one.
pub(super) fn check_split(syntax: &Syntax, goal: Goal, parts: &[Part]) -> Result<()> {
    // Even a true goal needs an invariant, which answers for the initial state and for run-time errors.
    ensure!(!parts.is_empty(), "split", "there is no part");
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
                ensure!(is_true, "split", "no part covers {}", syntax.show_goal(goal));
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
            let syncs = syntax.edges(processes).filter_map(|edge| edge.sync).filter(|s| s.0 == direction);
            syntax.footprint(syncs.map(|(_, channel)| channel)).channels().collect()
        };
        let footprint = syntax.footprint(syntax.roots(processes));
        Self { footprint, sends: channels(Direction::Send), receives: channels(Direction::Receive) }
    }
}

pub(super) struct Replacements<'a> {
    syntax: &'a Syntax<'a>,
    /// For each simulation, the conduct of its two sides together.
    insides: Vec<Conduct>,
    /// The simulations and processes that are known to fit together.
    fitting: HashSet<(u32, u32)>,
}

impl<'a> Replacements<'a> {
    /// Checks the axioms for both sides of every simulation.
    pub fn new(syntax: &'a Syntax) -> Result<Self> {
        let simulations = syntax.certificate.simulations.iter().enumerate();
        let insides = simulations.map(|(i, s)| check_sides(syntax, s).within(|| format!("simulation {i}")));
        Ok(Self { syntax, insides: insides.collect::<Result<_>>()?, fitting: HashSet::new() })
    }

    /// Checks that what the part's invariant shows of its goals is true of the system.
    pub fn check(&mut self, part: &Part) -> Result<()> {
        let (syntax, mut list) = (self.syntax, self.syntax.network.system.clone());
        let goals = syntax.footprint(part.goals.iter().map(|goal| goal.property));
        for &index in &part.replacements {
            list = self.replace(&list, index, &goals).within(|| format!("with simulation {index}"))?;
        }
        let fits = list == syntax.certificate.invariants[part.invariant as usize].processes;
        ensure!(fits, "replacement-result", "its invariant is not of {}", syntax.names(Process, &list));
        let listed = goals.processes().all(|process| list.contains(&process));
        ensure!(listed, "well-formed", "a goal names a process that is not in the system");
        Ok(())
    }

    fn replace(&mut self, list: &[u32], index: u32, goals: &Footprint) -> Result<Vec<u32>> {
        let (syntax, inside) = (self.syntax, &self.insides[index as usize]);
        let Simulation { group, abstraction, interface, holds, .. } = syntax.simulation(index);
        let (found, rest): (Vec<u32>, Vec<u32>) = list.iter().partition(|process| group.contains(process));
        ensure!(*holds, "replacement-group", "it is refuted");
        ensure!(found == *group, "replacement-group", "its group does not stand in the list in that order");
        let fresh = !abstraction.iter().any(|process| rest.contains(process));
        ensure!(fresh, "replacement-group", "its abstraction is already in the context");

        for symbol in group.iter().chain(abstraction).map(|&p| Process(p)).chain([Symbol::Deadlock]) {
            let uses = goals.reads.contains(&symbol);
            ensure!(!uses, "replacement-property", "a goal uses {}", syntax.name(symbol));
        }
        check_footprint(syntax, goals, inside, interface).within(|| "a goal")?;
        for &process in rest.iter().filter(|&&process| self.fitting.insert((index, process))) {
            check_context(syntax, process, inside, interface).within(|| syntax.name(Process(process)))?;
        }
        ensure!(!differ(syntax, &[list, abstraction].concat()), "no-priorities", "processes have priorities");
        Ok([&rest[..], abstraction].concat())
    }
}

fn check_sides(syntax: &Syntax, simulation: &Simulation) -> Result<Conduct> {
    let Simulation { group, abstraction, interface, .. } = simulation;
    let inside = [&group[..], abstraction].concat();
    for channel in interface.inputs.iter().chain(&interface.outputs).map(|&channel| syntax.channel(channel)) {
        ensure!(!channel.urgent, "axiom-x", "the urgent channel {} is in the interface", channel.name);
    }
    inside.iter().try_for_each(|&p| check_axioms(syntax, p, interface).within(|| syntax.name(Process(p))))?;
    ensure!(!differ(syntax, &inside), "no-priorities", "processes have priorities");
    Ok(Conduct::of(syntax, &inside))
}

/// Whether some of these processes' steps may have priority over others.
pub(super) fn has_priorities(syntax: &Syntax, processes: &[u32]) -> bool {
    let is_special = |channel: u32| syntax.channel(channel).priority != syntax.network.default_priority;
    differ(syntax, processes) || syntax.footprint(syntax.roots(processes)).channels().any(is_special)
}

fn differ(syntax: &Syntax, processes: &[u32]) -> bool {
    processes.iter().any(|&other| syntax.process(other).priority != syntax.process(processes[0]).priority)
}

fn check_axioms(syntax: &Syntax, process: u32, interface: &Interface) -> Result<()> {
    let unshared = |symbols: &BTreeSet<Symbol>, axiom, what: &str| {
        let mut cells = symbols.iter().filter(|symbol| !matches!(symbol, Symbol::Channel(_)));
        let Some(&shared) = cells.find(|&&symbol| interface.shares(symbol)) else { return Ok(()) };
        Err(invalid(axiom, format!("{what} the shared {}", syntax.name(shared))))
    };
    ensure!(!has_priorities(syntax, &[process]), "no-priorities", "it uses a channel with a priority");
    unshared(&syntax.footprint(syntax.invariants(&[process])).reads, "axiom-vii", "an invariant reads")?;
    for (index, edge) in syntax.process(process).edges.iter().enumerate() {
        let Some((Direction::Receive, channel)) = edge.sync else { continue };
        let before = syntax.footprint([edge.guard, channel]);

        let crossing: Vec<u32> =
            before.channels().filter(|&c| interface.shares(Symbol::Channel(c))).collect();
        if !crossing.is_empty() {
            unshared(&before.reads, "axiom-viii", &format!("before it receives, edge {index} reads"))?;
        }
        if crossing.iter().any(|&channel| syntax.channel(channel).broadcast) {
            let written = syntax.footprint([edge.update]).writes;
            unshared(&written, "axiom-xi", &format!("on a broadcast, edge {index} writes"))?;
        }
    }
    Ok(())
}

/// The obligation that the rest of this file checks.
const INTERFACE: Obligation = "replacement-interface";

fn check_context(syntax: &Syntax, process: u32, inside: &Conduct, interface: &Interface) -> Result<()> {
    let (context, name) = (Conduct::of(syntax, &[process]), |channel: &u32| &syntax.channel(*channel).name);
    for channel in context.sends.intersection(&inside.receives) {
        ensure!(interface.inputs.contains(channel), INTERFACE, "{} is no input", name(channel));
    }
    for channel in context.receives.intersection(&inside.sends) {
        ensure!(interface.outputs.contains(channel), INTERFACE, "{} is no output", name(channel));
    }
    check_footprint(syntax, &context.footprint, inside, interface)?;
    check_axioms(syntax, process, interface)
}

fn check_footprint(syntax: &Syntax, own: &Footprint, inside: &Conduct, interface: &Interface) -> Result<()> {
    for symbol in own.conflicts(&inside.footprint).filter(|symbol| !symbol.is_temporary()) {
        ensure!(interface.shares(symbol), INTERFACE, "it touches the hidden {}", syntax.name(symbol));
    }
    for clock in interface.clocks.iter().filter(|(_, set)| !set).map(|&(clock, _)| Symbol::Clock(clock)) {
        ensure!(!own.writes.contains(&clock), INTERFACE, "it may not set {}", syntax.name(clock));
    }
    for &(place, value) in &own.assignments {
        let places: BTreeSet<Symbol> = syntax.symbols(place).collect();
        let shared = interface.variables.iter().filter(|v| places.contains(&Symbol::Variable(v.0)));
        for (index, written) in shared {
            let Variable { name, min, max, .. } = syntax.variable(*index);
            for (least, greatest) in syntax.values(value) {
                // The least of these values that is in the variable's range and is not a written one.
                let mut missing = least.max((*min).into());
                for &(from, to) in written {
                    missing = if missing < from.into() { missing } else { missing.max(i64::from(to) + 1) };
                }
                let allowed = missing > greatest.min((*max).into());
                ensure!(allowed, INTERFACE, "it may not write {missing} to {name}");
            }
        }
    }
    Ok(())
}

//! Networks, claims and states as text for people. Every name in a certificate is untrusted.

use std::fmt::Write as _;
use std::io::{self, Write};

use crate::format::*;
use crate::semantics::{Action, Step, System};
use crate::syntax::{Symbol, Syntax, operands};

/// The length past which an expression in a message or a claim is cut short.
const BRIEF: usize = 400;

/// The text on one line, cut after `most` characters, with an escape for whatever does not print.
pub(crate) fn printable(text: &str, most: usize) -> String {
    let (mut out, mut characters) = (String::new(), text.chars());
    for character in characters.by_ref().take(most) {
        match character {
            '\n' | '\r' | '\t' => out.push(' '),
            '\\' | '\'' | '"' => out.push(character),
            _ => out.extend(character.escape_debug()),
        }
    }
    out + if characters.next().is_some() { "..." } else { "" }
}

fn label(name: &str) -> String {
    printable(name, 100)
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

pub(crate) fn name(network: &Network, symbol: Symbol) -> String {
    label(match symbol {
        Symbol::Variable(index) => &network.variables[index as usize].name,
        Symbol::Temporary(index) => &network.temporaries[index as usize].name,
        Symbol::Clock(0) => "0",
        Symbol::Clock(index) => &network.clocks[index as usize],
        Symbol::Channel(index) => &network.channels[index as usize].name,
        Symbol::Process(index) => &network.processes[index as usize].name,
        Symbol::Deadlock => "deadlock",
    })
}

pub(crate) fn processes(network: &Network, processes: &[u32]) -> String {
    list(processes.iter().map(|&process| name(network, Symbol::Process(process))))
}

fn location(process: &Process, index: u32) -> String {
    let name = &process.locations[index as usize].name;
    if name.is_empty() { format!("#{index}") } else { label(name) }
}

fn at(network: &Network, process: u32, index: u32) -> String {
    format!(
        "{}.{}",
        name(network, Symbol::Process(process)),
        location(&network.processes[process as usize], index)
    )
}

/// The locations, and the variables that do not have their initial values.
pub(crate) fn state(system: &System, cells: &[i32]) -> String {
    let network = system.syntax.network;
    let locations = system.processes.iter().zip(&cells[system.location_cell(0)..]);
    let locations = locations.map(|(&process, &index)| at(network, process, index as u32));
    let changed = network.variables.iter().zip(cells).filter(|(variable, value)| variable.initial != **value);
    format!(
        "({})",
        list(locations.chain(changed.map(|(cell, value)| format!("{} = {value}", label(&cell.name)))))
    )
}

pub(crate) fn edges(syntax: &Syntax, edges: &[(u32, u32)]) -> String {
    let edge = |&(index, edge): &(u32, u32)| {
        let (process, labels) = (syntax.process(index), syntax.process(index).edges[edge as usize]);
        format!(
            "{} -> {} (edge {edge})",
            at(syntax.network, index, labels.source),
            location(process, labels.target)
        )
    };
    format!("[{}]", list(edges.iter().take(100).map(edge)))
}

pub(crate) fn step(syntax: &Syntax, step: &Step) -> String {
    let action = match step.action {
        Action::Tau => String::new(),
        Action::Output(channel) => name(syntax.network, Symbol::Channel(channel)) + "! ",
        Action::Input(channel) => name(syntax.network, Symbol::Channel(channel)) + "? ",
    };
    format!("step {action}{}", edges(syntax, &step.edges))
}

pub(crate) fn goal(network: &Network, goal: Goal) -> String {
    let property = Printer { network, named: &[], room: BRIEF }.text(goal.property);
    if goal.negated { format!("!({property})") } else { property }
}

pub(crate) fn statement(certificate: &Certificate, statement: &Statement) -> String {
    Printer { network: &certificate.network, named: &[], room: BRIEF }.statement(certificate, statement)
}

/// Writes the whole network and the claims. A large node with several uses is written once, as `$n`.
pub(crate) fn certificate(out: &mut impl Write, certificate: &Certificate) -> io::Result<()> {
    let network = &certificate.network;
    let printer = Printer { network, named: &named_nodes(certificate), room: usize::MAX };
    for Variable { name, min, max, initial } in &network.variables {
        writeln!(out, "int[{min}, {max}] {} = {initial}", label(name))?;
    }
    for Variable { name, min, max, .. } in &network.temporaries {
        writeln!(out, "temporary int[{min}, {max}] {}", label(name))?;
    }
    network.clocks[1..].iter().try_for_each(|name| writeln!(out, "clock {}", label(name)))?;
    for Channel { name, broadcast, urgent, priority } in &network.channels {
        let (urgent, broadcast) =
            (if *urgent { "urgent " } else { "" }, if *broadcast { "broadcast " } else { "" });
        writeln!(out, "{urgent}{broadcast}chan {}, priority {priority}", label(name))?;
    }
    writeln!(out, "default priority {}", network.default_priority)?;
    for (index, array) in network.arrays.iter().enumerate() {
        let dimensions = String::from_iter(array.dimensions.iter().map(|(a, b)| format!("[{a}..{b}]")));
        let elements = list(array.elements.iter().map(|&element| printer.text(element)));
        writeln!(out, "array {}@{index}{dimensions} = {{{elements}}}", label(&array.name))?;
    }
    for expr in (0..).zip(printer.named).filter_map(|(expr, named)| named.then_some(expr)) {
        let mut text = format!("${expr} := ");
        printer.write_node(&mut text, expr);
        writeln!(out, "{text}")?;
    }
    for process in &network.processes {
        let initial = location(process, process.initial);
        writeln!(
            out,
            "\nprocess {}, priority {}, starts at {initial}",
            label(&process.name),
            process.priority
        )?;
        for (index, Location { kind, invariant, .. }) in (0..).zip(&process.locations) {
            let kind = format!("{kind:?}").to_lowercase();
            writeln!(out, "  {kind} location {}: {}", location(process, index), printer.text(*invariant))?;
        }
        for (index, edge) in process.edges.iter().enumerate() {
            let (source, target) = (location(process, edge.source), location(process, edge.target));
            write!(out, "  edge {index}, {source} -> {target}: guard {}", printer.text(edge.guard))?;
            if let Some((direction, channel)) = edge.sync {
                write!(
                    out,
                    "; sync {}{}",
                    printer.text(channel),
                    if direction == Direction::Send { '!' } else { '?' }
                )?;
            }
            writeln!(out, "; update {}", printer.text(edge.update))?;
        }
    }
    writeln!(out, "\nsystem {}\n", processes(network, &network.system))?;
    for (index, claim) in certificate.claims.iter().enumerate() {
        writeln!(out, "claim {index}: {}", printer.statement(certificate, &claim.statement))?;
    }
    writeln!(out)
}

fn named_nodes(certificate: &Certificate) -> Vec<bool> {
    let network = &certificate.network;
    let mut roots = Vec::new();
    for process in &network.processes {
        roots.extend(process.locations.iter().map(|location| location.invariant));
        roots.extend(
            process.edges.iter().flat_map(|e| [e.guard, e.update].into_iter().chain(e.sync.map(|s| s.1))),
        );
    }
    for claim in &certificate.claims {
        if let Statement::Query { property, .. } = claim.statement {
            roots.push(property);
        }
    }
    let mut uses = vec![0usize; network.nodes.len()];
    roots
        .into_iter()
        .chain(network.nodes.iter().flat_map(operands))
        .for_each(|expr| uses[expr as usize] += 1);
    let (mut sizes, mut named) = (Vec::<usize>::new(), Vec::new());
    for (node, uses) in network.nodes.iter().zip(uses) {
        let size = 1 + operands(node).into_iter().map(|operand| sizes[operand as usize]).sum::<usize>();
        named.push(uses > 1 && size > 16);
        sizes.push(if named[sizes.len()] { 1 } else { size });
    }
    named
}

struct Printer<'a> {
    network: &'a Network,
    named: &'a [bool],
    room: usize,
}

impl Printer<'_> {
    fn statement(&self, certificate: &Certificate, statement: &Statement) -> String {
        let Simulation { group, abstraction, interface, .. } = match *statement {
            Statement::Query { quantifier: Quantifier::Always, property, .. } => {
                return format!("A[] {}", self.text(property));
            }
            Statement::Query { property, .. } => return format!("E<> {}", self.text(property)),
            Statement::Refinement(index) => &certificate.simulations[index as usize],
        };
        let name = |symbol| name(self.network, symbol);
        let channels =
            |channels: &[u32]| list(channels.iter().map(|&channel| name(Symbol::Channel(channel))));
        let variables = interface.variables.iter().map(|(variable, written)| {
            let written = list(written.iter().map(|(least, greatest)| format!("{least}..{greatest}")));
            format!("{} := {{{written}}}", name(Symbol::Variable(*variable)))
        });
        let clocks = interface
            .clocks
            .iter()
            .map(|&(clock, set)| name(Symbol::Clock(clock)) + if set { " := any" } else { "" });
        let (group, abstraction) = (processes(self.network, group), processes(self.network, abstraction));
        let (inputs, outputs, shared) =
            (channels(&interface.inputs), channels(&interface.outputs), list(variables.chain(clocks)));
        let text = format!(
            "[{group}] is simulated by [{abstraction}]; inputs [{inputs}], outputs [{outputs}], shared [{shared}]"
        );
        printable(&text, self.room.saturating_mul(10))
    }

    fn text(&self, expr: Expr) -> String {
        let mut text = String::new();
        self.write(&mut text, expr);
        printable(&text, self.room)
    }

    fn write(&self, out: &mut String, expr: Expr) {
        if self.named.get(expr as usize) == Some(&true) {
            let _ = write!(out, "${expr}");
        } else if out.len() / 4 <= self.room {
            self.write_node(out, expr);
        }
    }

    fn write_node(&self, out: &mut String, expr: Expr) {
        let (network, node) = (self.network, &self.network.nodes[expr as usize]);
        let mut operands = operands(node);
        let opening;
        // What stands before, between and after the operands. The last separator is repeated.
        let (open, separators, close): (&str, &[&str], &str) = match *node {
            Node::Constant(value) => return out.push_str(&value.to_string()),
            Node::At(process, index) => return out.push_str(&at(network, process, index)),
            Node::Fault(ref message) => return out.push_str(&format!("fault(\"{}\")", label(message))),
            Node::Return => return out.push_str("return"),
            Node::And(_) | Node::Or(_) | Node::Sum(_) if operands.is_empty() => {
                return out.push(if matches!(node, Node::And(_)) { '1' } else { '0' });
            }
            Node::Element(array, _) => {
                opening = format!("{}@{array}[", label(&network.arrays[array as usize].name));
                (&opening, &["]["], "]")
            }
            Node::Call { ref name, .. } => {
                opening = format!("call {}(", label(name));
                (&opening, &[" yields "], ")")
            }
            Node::Not(_) => ("!", &[], ""),
            Node::Binary(operator, ..) => ("(", &[OPERATORS[operator as usize]], ")"),
            Node::And(_) => ("(", &[" && "], ")"),
            Node::Or(_) => ("(", &[" || "], ")"),
            Node::Sum(_) => ("(", &[" + "], ")"),
            Node::If(..) => ("(", &[" ? ", " : "], ")"),
            Node::Bound { left, right, strict, .. } => {
                match (&network.nodes[left as usize], &network.nodes[right as usize]) {
                    (_, Node::Clock(0)) => {
                        operands.remove(1);
                        ("(", if strict { &[" < "] } else { &[" <= "] }, ")")
                    }
                    (Node::Clock(0), _) => {
                        operands.remove(0);
                        ("(-", if strict { &[" < "] } else { &[" <= "] }, ")")
                    }
                    _ => ("(", if strict { &[" - ", " < "] } else { &[" - ", " <= "] }, ")"),
                }
            }
            Node::Assign(..) => ("(", &[" = "], ")"),
            Node::Sequence(_) => ("{", &["; "], "}"),
            Node::While(..) => ("(while ", &[" do "], ")"),
            _ => return out.extend(Symbol::of(node).map(|symbol| name(network, symbol))),
        };
        out.push_str(open);
        for (index, operand) in operands.into_iter().enumerate() {
            out.extend(separators.iter().take(index).next_back().copied());
            self.write(out, operand);
        }
        out.push_str(close);
    }
}

/// In the order of [`Operator`].
const OPERATORS: [&str; 19] = [
    " + ", " - ", " * ", " / ", " % ", " ** ", " << ", " >> ", " <? ", " >? ", " & ", " | ", " ^ ", " == ",
    " != ", " < ", " <= ", " > ", " >= ",
];

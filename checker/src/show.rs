//! Networks, claims and states as text for people. Every name in a certificate is untrusted.

use std::io::{self, Write};

use crate::budget;
use crate::format::*;
use crate::semantics::{Action, Step, System};
use crate::syntax::{Symbol, Syntax, label, operands, quoted};
use crate::terminal::printable;

/// The length past which an expression in a message or a claim is cut short.
const BRIEF: usize = 400;

/// In the order of [`Operator`].
const OPERATORS: [&str; 19] = [
    " + ", " - ", " * ", " / ", " % ", " ** ", " << ", " >> ", " <? ", " >? ", " & ", " | ", " ^ ", " == ",
    " != ", " < ", " <= ", " > ", " >= ",
];

fn word(present: bool, word: &str) -> &str {
    if present { word } else { "" }
}

fn within_budget() -> io::Result<()> {
    budget::check().map_err(io::Error::other)
}

fn list(items: impl Iterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

/// The locations, and the variables that do not have their initial values. It leaves out the open variables, and
/// each process whose locations are all merged.
pub(crate) fn state(system: &System, cells: &[i32]) -> String {
    let positions = (0..system.processes.len()).filter(|&position| !system.hides(position));
    let locations = positions
        .map(|at| system.syntax.show_at(system.processes[at], cells[system.location_cell(at)] as u32));
    let open = system.open_in(cells);
    let variables = (0..).zip(&system.syntax.network.variables).zip(cells);
    let changed = variables
        .filter(|((v, variable), now)| variable.initial != **now && open.get(*v as usize) != Some(&true));
    let values =
        changed.map(|((v, _), value)| format!("{} = {value}", system.syntax.name(Symbol::Variable(v))));
    format!("({})", list(locations.chain(values)))
}

impl Syntax<'_> {
    pub fn name(&self, symbol: Symbol) -> String {
        self.labels.symbols[&symbol].clone()
    }

    pub fn names(&self, kind: fn(u32) -> Symbol, indices: &[u32]) -> String {
        format!("[{}]", list(indices.iter().map(|&index| self.name(kind(index)))))
    }

    fn show_at(&self, process: u32, index: u32) -> String {
        self.labels.locations[process as usize][index as usize].clone()
    }

    fn show_edge(&self, process: u32, index: u32) -> String {
        let Edge { source, target, .. } = self.edge(process, index);
        format!("{} -> {} (edge {index})", self.show_at(process, *source), self.show_at(process, *target))
    }

    pub fn show_edges(&self, edges: &[(u32, u32)]) -> String {
        format!("[{}]", list(edges.iter().take(100).map(|&(process, edge)| self.show_edge(process, edge))))
    }

    pub fn show_step(&self, step: &Step) -> String {
        let action = match step.action {
            Action::Tau => String::new(),
            Action::Output(channel) => self.name(Symbol::Channel(channel)) + "! ",
            Action::Input(channel) => self.name(Symbol::Channel(channel)) + "? ",
        };
        format!("step {action}{}", self.show_edges(&step.edges))
    }

    pub fn show_goal(&self, goal: Goal) -> String {
        word(goal.negated, "!").to_owned() + &self.show(goal.property, None)
    }

    pub fn show_expr(&self, expr: Expr) -> String {
        self.show(expr, None)
    }

    pub fn show_statement(&self, statement: &Statement, named: Named) -> String {
        let show = |expr| self.show(expr, named);
        let measured = |word, predicate, items: &mut dyn Iterator<Item = Item>| {
            let most = if named.is_some() { usize::MAX } else { 10 * BRIEF };
            let items = list(items.take(most).map(|item| self.show_item(item, named)));
            format!("{word}{{{}}}: {items}", show(predicate))
        };
        let text = match *statement {
            Statement::Query { quantifier: Quantifier::Always, property, .. } => {
                format!("A[] {}", show(property))
            }
            Statement::Query { quantifier: Quantifier::Possibly, property, .. } => {
                format!("E<> {}", show(property))
            }
            Statement::Liveness { question, .. } => match question {
                Liveness::Inevitably(goal) => format!("A<> {}", show(goal)),
                Liveness::PotentiallyAlways(goal) => format!("E[] {}", show(goal)),
                Liveness::LeadsTo(trigger, response) => format!("{} --> {}", show(trigger), show(response)),
            },
            Statement::Bounds { extremum, predicate, ref items } => {
                let extremum = if extremum == Extremum::Sup { "sup" } else { "inf" };
                measured(extremum, predicate, &mut items.iter().map(|(item, _)| *item))
            }
            Statement::Values { predicate, ref items } => {
                measured("bounds", predicate, &mut items.iter().map(|(item, _)| *item))
            }
            // No expression reads so: `not` is written `!`, and a thing named `timelock` is `timelock#2`.
            Statement::Timelock { quantifier: Quantifier::Always, .. } => "A[] not timelock".into(),
            Statement::Timelock { quantifier: Quantifier::Possibly, .. } => "E<> timelock".into(),
            Statement::AtSize { instance, claim } => {
                format!("what claim {claim} of instance {instance} states")
            }
            Statement::Refinement(index) => self.show_refinement(self.simulation(index)),
        };
        if named.is_some() { text } else { printable(&text, 10 * BRIEF) }
    }

    pub fn show_item(&self, Item { clock, offset }: Item, named: Named) -> String {
        match (self.node(clock), self.node(offset)) {
            (Node::Clock(0), _) => self.show(offset, named),
            (_, Node::Constant(0)) => self.show(clock, named),
            _ => format!("({} + {})", self.show(clock, named), self.show(offset, named)),
        }
    }

    fn show_refinement(&self, Simulation { group, abstraction, interface, .. }: &Simulation) -> String {
        let variables = interface.variables.iter().map(|(variable, written)| {
            let written = list(written.iter().map(|(least, greatest)| format!("{least}..{greatest}")));
            format!("{} := {{{written}}}", self.name(Symbol::Variable(*variable)))
        });
        let clock = |&(clock, set): &(u32, bool)| self.name(Symbol::Clock(clock)) + word(set, " := any");
        let shared = list(variables.chain(interface.clocks.iter().map(clock)));
        let [group, by] = [group, abstraction].map(|list| self.names(Symbol::Process, list));
        let [ins, outs] = [&interface.inputs, &interface.outputs].map(|l| self.names(Symbol::Channel, l));
        format!("{group} is simulated by {by}; inputs {ins}, outputs {outs}, shared [{shared}]")
    }

    /// Writes the whole network and the claims.
    pub fn show_all(&self, out: &mut impl Write) -> io::Result<()> {
        let (network, named) = (self.network, &self.named_nodes()[..]);
        let show = |expr| self.show(expr, Some(named));
        for (index, Variable { min, max, initial, .. }) in (0..).zip(&network.variables) {
            writeln!(out, "int[{min}, {max}] {} = {initial}", self.name(Symbol::Variable(index)))?;
        }
        for (index, Variable { min, max, .. }) in (0..).zip(&network.temporaries) {
            writeln!(out, "temporary int[{min}, {max}] {}", self.name(Symbol::Temporary(index)))?;
        }
        for clock in 1..network.clocks.len() as u32 {
            writeln!(out, "clock {}", self.name(Symbol::Clock(clock)))?;
        }
        for (index, Channel { broadcast, urgent, priority, .. }) in (0..).zip(&network.channels) {
            let (urgent, broadcast) = (word(*urgent, "urgent "), word(*broadcast, "broadcast "));
            writeln!(
                out,
                "{urgent}{broadcast}chan {}, priority {priority}",
                self.name(Symbol::Channel(index))
            )?;
        }
        if let Some(family) = self.certificate.family() {
            self.show_family(family, out)?;
        }
        writeln!(out, "default priority {}", network.default_priority)?;
        if network.wraps {
            writeln!(out, "a result of over 32 bits wraps")?;
        }
        for (index, array) in network.arrays.iter().enumerate() {
            within_budget()?;
            let dimensions = String::from_iter(array.dimensions.iter().map(|(a, b)| format!("[{a}..{b}]")));
            let elements = list(array.elements.iter().copied().map(show));
            writeln!(out, "array {}@{index}{dimensions} = {{{elements}}}", label(&array.name))?;
        }
        for expr in (0..).zip(named).filter_map(|(expr, named)| named.then_some(expr)) {
            within_budget()?;
            let mut text = format!("${expr} := ");
            self.write_node(&mut text, expr, Some(named));
            writeln!(out, "{text}")?;
        }
        for (p, Process { priority, locations, initial, edges, .. }) in (0..).zip(&network.processes) {
            let initial = self.show_at(p, *initial);
            writeln!(
                out,
                "\nprocess {}, priority {priority}, starts at {initial}",
                self.name(Symbol::Process(p))
            )?;
            for (index, Location { kind, invariant, .. }) in (0..).zip(locations) {
                writeln!(out, "  {kind:?} {}: invariant {}", self.show_at(p, index), show(*invariant))?;
            }
            for (index, Edge { guard, sync, update, .. }) in (0..).zip(edges) {
                within_budget()?;
                let sync = sync.map_or(String::new(), |(way, on)| format!("{way:?} {}; ", show(on)));
                let labels = format!("guard {}; {sync}update {}", show(*guard), show(*update));
                writeln!(out, "  {}: {labels}", self.show_edge(p, index))?;
            }
        }
        writeln!(out, "\nsystem {}\n", self.names(Symbol::Process, &network.system))?;
        for (index, claim) in self.certificate.claims.iter().enumerate() {
            within_budget()?;
            writeln!(out, "claim {index}: {}", self.show_statement(&claim.statement, Some(named)))?;
        }
        writeln!(out)
    }

    /// The large nodes with several uses. To write each of them once keeps the text linear in the file.
    fn named_nodes(&self) -> Vec<bool> {
        let (nodes, processes) =
            (&self.network.nodes, Vec::from_iter(0..self.network.processes.len() as u32));
        let questions = self.certificate.claims.iter().filter_map(|claim| claim.statement.question());
        let properties = questions.flat_map(|question| question.expressions());
        let (mut uses, mut sizes, mut named) = (vec![0usize; nodes.len()], Vec::new(), Vec::new());
        for expr in self.roots(&processes).chain(properties).chain(nodes.iter().flat_map(operands)) {
            uses[expr as usize] += 1;
        }
        for (node, uses) in nodes.iter().zip(uses) {
            let size = 1 + operands(node).iter().map(|&e| sizes[e as usize]).sum::<usize>();
            named.push(uses > 1 && size > 16);
            sizes.push(if named[sizes.len()] { 1 } else { size });
        }
        named
    }

    fn show(&self, expr: Expr, named: Named) -> String {
        let mut text = String::new();
        self.write(&mut text, expr, named);
        if named.is_some() { text } else { printable(&text, BRIEF) }
    }

    fn write(&self, out: &mut String, expr: Expr, named: Named) {
        match named {
            Some(named) if named[expr as usize] => out.push_str(&format!("${expr}")),
            None if out.len() > 4 * BRIEF => {}
            _ => self.write_node(out, expr, named),
        }
    }

    fn write_node(&self, out: &mut String, expr: Expr, named: Named) {
        let (node, mut operands) = (self.node(expr), operands(self.node(expr)));
        // What stands between and after the operands. The last separator is repeated.
        let (separators, close): (&[&str], &str) = match *node {
            Node::Element(..) => (&["]["], "]"),
            Node::Not(_) => (&[], ""),
            Node::Stopped(_) => (&[], "' == 0)"),
            _ if operands.is_empty() => (&[], ""),
            Node::Call { .. } => (&[" yields "], ")"),
            Node::Binary(operator, ..) => (&[OPERATORS[operator as usize]], ")"),
            Node::Double(..) => (&[", "], ")"),
            Node::And(_) => (&[" && "], ")"),
            Node::Or(_) => (&[" || "], ")"),
            Node::Sum(_) => (&[" + "], ")"),
            Node::If(..) => (&[" ? ", " : "], ")"),
            Node::Bound { right, strict, .. } if *self.node(right) == Node::Clock(0) => {
                operands.remove(1);
                (if strict { &[" < "] } else { &[" <= "] }, ")")
            }
            Node::Bound { strict, .. } => (if strict { &[" - ", " < "] } else { &[" - ", " <= "] }, ")"),
            Node::Assign(..) => (&[" = "], ")"),
            Node::While(..) => (&[" do "], ")"),
            _ => (&["; "], ")"),
        };
        out.push_str(&match *node {
            Node::Constant(value) => value.to_string(),
            Node::At(process, index) => self.show_at(process, index),
            Node::Fault(ref message) => format!("fault({})", quoted(message)),
            Node::Return => "return".into(),
            Node::Family(node) => node.opening(),
            Node::Element(array, _) => format!("{}@{array}[", label(&self.array(array).name)),
            Node::Call { ref name, .. } => format!("{}(", label(name)),
            Node::Double(operator, part, _) => format!("double:{operator:?}:{part:?}(").to_lowercase(),
            Node::Not(_) => "!".into(),
            Node::While(..) => "(while ".into(),
            Node::And(_) if operands.is_empty() => "1".into(),
            // These yield 0 or 1, unlike an operand in brackets.
            Node::And(_) if operands.len() == 1 => "(1 && ".into(),
            Node::Or(_) if operands.len() == 1 => "(0 || ".into(),
            _ if operands.is_empty() => Symbol::of(node).map_or("0".into(), |symbol| self.name(symbol)),
            _ => "(".into(),
        });
        for (index, operand) in operands.into_iter().enumerate() {
            out.extend(separators.iter().take(index).next_back().copied());
            self.write(out, operand, named);
        }
        out.push_str(close);
    }
}

/// To write an expression in full: which nodes to write as `$n`. Without that it is cut short.
type Named<'a> = Option<&'a [bool]>;

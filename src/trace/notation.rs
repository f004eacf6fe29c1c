//! A certificate's contents as text for people. Nothing in it is trusted to be short or printable.

use std::fmt::Write;

use itertools::Itertools;
use num_integer::Integer;
use ttsb_check::format::{
    Aggregate, Direction, Expr, Family, FamilyNode, Interface, MemberCell, Network, Node, Operator, Tally,
};

use crate::grouping::grouped;
use crate::network::{Place, offset_of, operands};

/// The length past which an expression is cut short.
const BRIEF: usize = 300;

/// The whole text on one line, with an escape for whatever does not print.
pub(crate) fn printable(text: &str) -> String {
    let mut out = String::new();
    for character in text.chars() {
        match character {
            '\\' | '\'' | '"' => out.push(character),
            _ => out.extend(character.escape_debug()),
        }
    }
    out
}

/// The text, with dots for all after `most` characters.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    text.char_indices().nth(most).map_or(text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}

/// Such as "model.xml:12:9, in the edge a -> b of P".
pub(crate) fn whereabouts(place: &Place) -> String {
    place.context().map_or(place.to_string(), |context| format!("{place}, in {context}"))
}

/// `1 zone`, `2,048 zones`
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count as u64), if count == 1 { "" } else { "s" })
}

/// In lowest terms, such as `3` or `7/2`.
pub(crate) fn fraction(numerator: i128, denominator: u64) -> String {
    let common = numerator.gcd(&denominator.into());
    match i128::from(denominator) / common {
        1 => (numerator / common).to_string(),
        denominator => format!("{}/{denominator}", numerator / common),
    }
}

/// An expression in the notation of the modelling language. A call shows only its function's name.
pub(crate) fn expression(network: &Network, expr: Expr) -> String {
    pattern_expression(network, "N", expr)
}

/// The same, with `constant` for the size of a family.
pub(crate) fn pattern_expression(network: &Network, constant: &str, expr: Expr) -> String {
    let mut printer = Printer { network, constant, out: String::new() };
    printer.node(expr, 0);
    shortened(&printer.out, BRIEF)
}

/// The greatest and the initial value of a variable. In a family either may depend on the size, which is called `constant`.
pub(crate) fn extent(
    network: &Network,
    family: Option<&Family>,
    constant: &str,
    variable: u32,
) -> [String; 2] {
    let text = |offsets: Option<&Vec<(u32, i32)>>, fixed: i32| match offsets
        .and_then(|it| offset_of(it, variable))
    {
        None => fixed.to_string(),
        Some(0) => constant.to_owned(),
        Some(offset) => format!("{constant}{offset:+}"),
    };
    let declared = &network.variables[variable as usize];
    [
        text(family.map(|it| &it.growing_variables), declared.max),
        text(family.map(|it| &it.starting_at_size), declared.initial),
    ]
}

/// The name of a variable, a clock or a channel.
pub(crate) fn leaf_name<'a>(network: &'a Network, leaf: &Node) -> &'a str {
    match *leaf {
        Node::Variable(variable) => &network.variables[variable as usize].name,
        Node::Clock(clock) => &network.clocks[clock as usize],
        Node::Channel(channel) => &network.channels[channel as usize].name,
        _ => "",
    }
}

/// Such as "queued counts the members with P(*) at waiting or ready; a view counts them up to 2".
pub(crate) fn tally(
    network: &Network,
    Tally { cell, values, inside_cap, outside_cap, counter }: &Tally,
) -> String {
    let inside = match *cell {
        _ if values.is_empty() => "no member".to_owned(),
        MemberCell::Variable(variable) => {
            format!(
                "the members with {} = {}",
                network.variables[variable as usize].name,
                values.iter().join(" or ")
            )
        }
        MemberCell::Location(process) => {
            let process = &network.processes[process as usize];
            let names = values.iter().filter_map(|&at| process.locations.get(usize::try_from(at).ok()?));
            format!(
                "the members with {} at {}",
                process.name,
                names.map(|location| &location.name).join(" or ")
            )
        }
    };
    let subject = counter.map_or("a tally", |counter| &network.variables[counter as usize].name);
    let caps = match (inside_cap, outside_cap) {
        (0, 0) => String::new(),
        (_, 0) => format!("; a view counts them up to {inside_cap}"),
        (0, _) => format!("; a view counts the others up to {outside_cap}"),
        _ => format!("; a view counts them up to {inside_cap}, and the others up to {outside_cap}"),
    };
    format!("{subject} counts {inside}{caps}")
}

pub(crate) fn synchronisation(network: &Network, (direction, channel): (Direction, Expr)) -> String {
    expression(network, channel) + if direction == Direction::Send { "!" } else { "?" }
}

/// Such as `0|3..5`.
pub(crate) fn values(ranges: &[(i32, i32)]) -> String {
    ranges.iter().map(|(a, b)| if a == b { a.to_string() } else { format!("{a}..{b}") }).join("|")
}

/// What the environment may do, as one phrase for each thing.
pub(crate) fn permissions(network: &Network, interface: &Interface) -> Vec<String> {
    let Interface { inputs, outputs, variables, clocks } = interface;
    let channel = |verb, &channel: &u32| format!("{verb} on {}", network.channels[channel as usize].name);
    let variables = variables.iter().map(|(variable, written)| {
        let name = &network.variables[*variable as usize].name;
        if written.is_empty() { format!("read {name}") } else { format!("set {name} to {}", values(written)) }
    });
    let clocks = clocks.iter().map(|&(clock, set)| {
        format!("{} {}", if set { "set" } else { "read" }, network.clocks[clock as usize])
    });
    let (sends, receives) =
        (inputs.iter().map(|c| channel("send", c)), outputs.iter().map(|c| channel("receive", c)));
    sends.chain(receives).chain(variables).chain(clocks).collect()
}

struct Printer<'a> {
    network: &'a Network,
    constant: &'a str,
    out: String,
}

/// How tightly an operand of `!` binds.
const TIGHTEST: u8 = 14;

impl Printer<'_> {
    fn put(&mut self, text: impl std::fmt::Display) {
        write!(self.out, "{text}").ok();
    }

    /// Writes a node, in brackets if it binds less tightly than `context`.
    fn node(&mut self, expr: Expr, context: u8) {
        if self.out.len() > 4 * BRIEF {
            return;
        }
        let network = self.network;
        let node = &network.nodes[expr as usize];
        let (separators, binding): (&[&str], u8) = match *node {
            Node::Constant(value) => return self.put(value),
            Node::Variable(cell) => return self.put(&network.variables[cell as usize].name),
            Node::Temporary(cell) => return self.put(&network.temporaries[cell as usize].name),
            Node::Clock(0) => return self.put(0),
            Node::Clock(cell) => return self.put(&network.clocks[cell as usize]),
            Node::Channel(cell) => return self.put(&network.channels[cell as usize].name),
            Node::At(process, at) => {
                let process = &network.processes[process as usize];
                return self.put(format_args!("{}.{}", process.name, process.locations[at as usize].name));
            }
            Node::Deadlock => return self.put("deadlock"),
            Node::Return => return self.put("return"),
            Node::Fault(ref message) => return self.put(format_args!("fault({message})")),
            Node::Call { ref name, .. } => return self.put(format_args!("{name}(...)")),
            Node::Element(array, ref indices) => {
                let name = &network.arrays[array as usize].name;
                if let (Some((template, part)), &[index]) = (name.split_once("()"), &indices[..]) {
                    self.put(format_args!("{template}("));
                    self.node(index, 0);
                    return self.put(format_args!("){part}"));
                }
                self.put(format_args!("{name}["));
                self.infix(indices, &["]["], 0, 0);
                return self.put(']');
            }
            Node::Double(operator, part, ref words) => {
                self.put(format!("double:{operator:?}:{part:?}(").to_lowercase());
                self.infix(words, &[", "], 0, 0);
                return self.put(')');
            }
            Node::Family(node) => return self.family_node(node, context),
            Node::Not(operand) => {
                self.put('!');
                return self.node(operand, TIGHTEST);
            }
            Node::Stopped(clock) => {
                self.node(clock, TIGHTEST);
                return self.put("' == 0");
            }
            Node::Bound { left, right, strict, limit } => {
                return self.bound([left, right, limit], strict, context);
            }
            Node::And(ref all) if all.is_empty() => return self.put(1),
            Node::Or(ref all) | Node::Sum(ref all) | Node::Sequence(ref all) if all.is_empty() => {
                return self.put(0);
            }
            Node::Sequence(_) => (&[", "], 0),
            Node::While(..) => (&[" repeats "], 1),
            Node::Assign(..) => (&[" = "], 1),
            Node::If(..) => (&[" ? ", " : "], 2),
            Node::Or(_) => (&[" || "], 3),
            Node::And(_) => (&[" && "], 4),
            Node::Sum(_) => (&[" + "], 11),
            Node::Binary(operator, left, right) => {
                let (symbol, binding) = notation(operator);
                return self.infix(&[left, right], &[symbol], binding, context);
            }
        };
        self.infix(&operands(node), separators, binding, context);
    }

    fn family_node(&mut self, node: FamilyNode, context: u8) {
        let (open, close) = if context > 0 { ("(", ")") } else { ("", "") };
        match node {
            FamilyNode::Size(0) => self.put(self.constant),
            FamilyNode::Size(offset) => {
                let (constant, sign) = (self.constant, if offset < 0 { '-' } else { '+' });
                self.put(format_args!("{open}{constant} {sign} {}{close}", offset.unsigned_abs()));
            }
            FamilyNode::Me => self.put("me"),
            FamilyNode::Binder(number) => self.put(format_args!("i{number}")),
            FamilyNode::Literal(identity) => self.put(identity),
            FamilyNode::Quantified { aggregate, binder, body } => {
                let word = match aggregate {
                    Aggregate::Forall => "forall",
                    Aggregate::Exists => "exists",
                    Aggregate::Count => "sum",
                };
                self.put(format_args!("{open}{word} (i{binder}) "));
                self.node(body, 0);
                self.put(close);
            }
        }
    }

    fn infix(&mut self, operands: &[Expr], separators: &[&str], binding: u8, context: u8) {
        let (open, close) = if binding < context { ("(", ")") } else { ("", "") };
        self.put(open);
        for (index, &operand) in operands.iter().enumerate().take(BRIEF) {
            self.out.extend(separators.iter().take(index).next_back().copied());
            self.node(operand, binding + 1);
        }
        self.put(close);
    }

    fn bound(&mut self, [left, right, limit]: [Expr; 3], strict: bool, context: u8) {
        let (below, above) = if strict { (" < ", " > ") } else { (" <= ", " >= ") };
        let (binding, nodes) = (notation(Operator::Less).1, &self.network.nodes);
        match [left, right, limit].map(|expr| &nodes[expr as usize]) {
            [_, Node::Clock(0), _] => self.infix(&[left, limit], &[below], binding, context),
            [Node::Clock(0), _, &Node::Constant(value)] if context <= binding => {
                self.node(right, binding);
                self.put(format_args!("{above}{}", -i64::from(value)));
            }
            _ => self.infix(&[left, right, limit], &[" - ", below], binding, context),
        }
    }
}

/// An operator's symbol, and how tightly it binds.
fn notation(operator: Operator) -> (&'static str, u8) {
    match operator {
        Operator::BitOr => (" | ", 5),
        Operator::BitXor => (" ^ ", 5),
        Operator::BitAnd => (" & ", 5),
        Operator::Equal => (" == ", 7),
        Operator::NotEqual => (" != ", 7),
        Operator::Less => (" < ", 8),
        Operator::LessEqual => (" <= ", 8),
        Operator::Greater => (" > ", 8),
        Operator::GreaterEqual => (" >= ", 8),
        Operator::Min => (" <? ", 9),
        Operator::Max => (" >? ", 9),
        Operator::ShiftLeft => (" << ", 10),
        Operator::ShiftRight => (" >> ", 10),
        Operator::Add => (" + ", 11),
        Operator::Subtract => (" - ", 11),
        Operator::Multiply => (" * ", 12),
        Operator::Divide => (" / ", 12),
        Operator::Remainder => (" % ", 12),
        Operator::Power => (" ** ", 13),
    }
}

/// A name without its indices and its process's arguments. The members of a family have the same stem.
pub(crate) fn stem(name: &str) -> String {
    name.split(['(', ')', '[', ']']).step_by(2).join("|")
}

/// A list of names. The middle of a large family is left out, and so is the end of a long list.
pub(crate) fn abridged<T: std::fmt::Display>(names: &[T]) -> String {
    const MOST_ENTRIES: usize = 8;
    let families = grouped(names.iter().map(ToString::to_string), |name| stem(name));
    let entry = |family: &Vec<String>| match &family[..] {
        [first, second, middle @ .., last] if middle.len() > 3 => format!("{first}, {second}, ... {last}"),
        _ => family.join(", "),
    };
    let shown = families.iter().take(MOST_ENTRIES).map(entry).join(", ");
    match families.iter().skip(MOST_ENTRIES).map(Vec::len).sum::<usize>() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

//! From the generator's syntax to the reference's network, without the front end.

use std::collections::HashMap;

use ttsb_check::format::{self, Array, Channel, Expr, Interface, Network, Node, Process, Variable};

use super::syntax::{Edge, Global, Kind, Meaning, Model, Template, Term, all, sequence};

#[derive(Default)]
pub struct Flat {
    pub network: Network,
    names: HashMap<String, Expr>,
}

impl Flat {
    pub fn new(model: &Model) -> Self {
        let mut flat = Self::default();
        flat.network.default_priority = model.default_priority;
        // The prover wraps as soon as a result overflows, and until then it makes no difference.
        flat.network.wraps = true;
        flat.declare("zero", Kind::Clock, 0);
        for (index, name) in ["first_temporary", "second_temporary"].into_iter().enumerate() {
            flat.network.temporaries.push(Variable { name: name.into(), min: -9, max: 9, initial: 0 });
            flat.bind(name, Node::Temporary(index as u32));
        }
        model.globals.iter().for_each(|global| flat.global(global));
        for (position, template) in model.templates.iter().enumerate() {
            let (least, greatest) = template.identities.unwrap_or_default();
            for me in least..=greatest {
                if position < model.listed {
                    flat.network.system.push(flat.network.processes.len() as u32);
                }
                flat.process(template, me);
            }
        }
        flat
    }

    pub fn expression(&mut self, term: &Term) -> Expr {
        self.lower(&term.meaning)
    }

    /// The processes of a list of templates such as `P, Q`.
    pub fn processes(&self, list: &str) -> Vec<u32> {
        let instances = |template| {
            let names = self.network.processes.iter().map(|process| process.name.split('(').next());
            names.zip(0..).filter(move |(name, _)| *name == Some(template)).map(|(_, index)| index)
        };
        list.split(", ").flat_map(instances).collect()
    }

    /// An environment that may do anything with these globals.
    pub fn interface(&self, visible: &[&str]) -> Interface {
        let is_visible =
            |name: &str| name.split(['[', '.']).next().is_some_and(|root| visible.contains(&root));
        let network = &self.network;
        let channels = network.channels.iter().zip(0..).filter(|(c, _)| is_visible(&c.name)).map(|(_, i)| i);
        let variables = network.variables.iter().zip(0..).filter(|(v, _)| is_visible(&v.name));
        let clocks = network.clocks.iter().zip(0..).filter(|(x, _)| is_visible(x));
        Interface {
            inputs: channels.clone().collect(),
            outputs: channels.collect(),
            variables: variables.map(|(v, i)| (i, vec![(v.min, v.max)])).collect(),
            clocks: clocks.map(|(_, i)| (i, true)).collect(),
        }
    }

    fn global(&mut self, &Global { name, indices, kind }: &Global) {
        let Some((least, greatest)) = indices else {
            self.declare(name, kind, 0);
            return;
        };
        let elements =
            (least..=greatest).map(|i| self.declare(&format!("{name}[{i}]"), kind, i - least)).collect();
        self.network.arrays.push(Array { name: name.into(), dimensions: vec![(least, greatest)], elements });
    }

    fn declare(&mut self, name: &str, kind: Kind, offset: i32) -> Expr {
        let network = &mut self.network;
        let node = match kind {
            Kind::Table(values) => Node::Constant(values[offset as usize]),
            Kind::Variable(max) => Node::Variable(push(
                &mut network.variables,
                Variable { name: name.into(), min: 0, max, initial: 0 },
            )),
            Kind::Clock => Node::Clock(push(&mut network.clocks, name.into())),
            Kind::Channel { broadcast, urgent, priority } => Node::Channel(push(
                &mut network.channels,
                Channel { name: name.into(), broadcast, urgent, priority },
            )),
        };
        self.bind(name, node)
    }

    fn bind(&mut self, name: &str, node: Node) -> Expr {
        let expr = push(&mut self.network.nodes, node);
        self.names.insert(name.into(), expr);
        expr
    }

    fn process(&mut self, template: &Template, me: i32) {
        let name = template.identities.map_or(template.name.clone(), |_| format!("{}({me})", template.name));
        self.bind("me", Node::Constant(me));
        for (local, kind) in [("x", Kind::Clock), ("n", Kind::Variable(2))] {
            let expr = self.declare(&format!("{name}.{local}"), kind, 0);
            self.names.insert(local.into(), expr);
        }
        let locations = template.locations.iter().enumerate().map(|(i, location)| format::Location {
            name: format!("l{i}"),
            kind: location.kind,
            invariant: self.expression(&all(location.invariant.clone())),
        });
        let locations = locations.collect();
        let edges = template.edges.iter().flat_map(|edge| self.edges(edge)).collect();
        self.network.processes.push(Process {
            name,
            priority: template.priority,
            locations,
            initial: 0,
            edges,
        });
    }

    fn edges(&mut self, edge: &Edge) -> Vec<format::Edge> {
        let (_, (least, greatest)) = edge.select.unwrap_or_default();
        let edges = (least..=greatest).map(|pick| {
            self.bind("pick", Node::Constant(pick));
            format::Edge {
                source: edge.source as u32,
                target: edge.target as u32,
                guard: self.expression(&all(edge.guard.clone())),
                sync: edge.sync.as_ref().map(|(direction, channel)| (*direction, self.expression(channel))),
                update: self.expression(&sequence(edge.update.clone())),
            }
        });
        edges.collect()
    }

    fn lower(&mut self, meaning: &Meaning) -> Expr {
        let node = match meaning {
            Meaning::Int(value) => Node::Constant(*value),
            Meaning::Name(name) => return self.names[name],
            Meaning::Element(name, index) => {
                let array = self.network.arrays.iter().position(|array| array.name == *name);
                Node::Element(array.expect("a declared array") as u32, vec![self.lower(index)])
            }
            Meaning::At(name, location) => {
                let process = self.network.processes.iter().position(|process| process.name == *name);
                Node::At(process.expect("a declared process") as u32, *location as u32)
            }
            Meaning::Deadlock => Node::Deadlock,
            Meaning::Not(operand) => Node::Not(self.lower(operand)),
            Meaning::Binary(operator, both) => {
                Node::Binary(*operator, self.lower(&both[0]), self.lower(&both[1]))
            }
            Meaning::And(operands) => Node::And(operands.iter().map(|e| self.lower(e)).collect()),
            Meaning::Or(operands) => Node::Or(operands.iter().map(|e| self.lower(e)).collect()),
            Meaning::Sequence(items) => Node::Sequence(items.iter().map(|e| self.lower(e)).collect()),
            Meaning::If(parts) => {
                Node::If(self.lower(&parts[0]), self.lower(&parts[1]), self.lower(&parts[2]))
            }
            Meaning::Rate(both) => {
                let [clock, rate] = both.each_ref().map(|e| self.lower(e));
                let mut add = |node| push(&mut self.network.nodes, node);
                let [one, stopped, fault] =
                    [Node::Constant(1), Node::Stopped(clock), Node::Fault(String::new())].map(&mut add);
                let is_one = add(Node::Binary(format::Operator::Equal, rate, one));
                Node::If(rate, add(Node::If(is_one, one, fault)), stopped)
            }
            Meaning::Assign(both) => Node::Assign(self.lower(&both[0]), self.lower(&both[1])),
            Meaning::Bound(strict, parts) => {
                let [left, right, limit] = parts.each_ref().map(|e| self.lower(e));
                Node::Bound { left, right, strict: *strict, limit }
            }
        };
        push(&mut self.network.nodes, node)
    }
}

fn push<T>(list: &mut Vec<T>, item: T) -> u32 {
    list.push(item);
    list.len() as u32 - 1
}

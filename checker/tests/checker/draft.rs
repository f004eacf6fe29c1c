//! Builds certificates from a terse notation.
//!
//! A network is a list of items, separated by `;`:
//!
//! ```text
//! clock x y; int v 0 3 [initial]; temp t 0 3; chan c [broadcast] [urgent] [priority 1]
//! array a 0..1 = v w; process P [priority 1]; at A [urgent|committed] [inv EXPR]
//! A -> B [if EXPR] [send EXPR|recv EXPR] [do EXPR]; system P
//! ```
//!
//! An expression is a name, a number, `P.A`, a bound such as `x-y<=3`, or `(operator operand...)`.
//! A family also has `me`, the binders `i0` to `i9`, sizes like `N` and `N-1`, literals like `#2`, and quantifiers
//! like `(forall i0 body)`.
//! A state set is like `A B v=1 w=* v'=0: x<=3 y'>1 | x>3 rank=1 hint=0; ...`, where a prime marks the
//! abstraction's copy and `*` stands for every value or location. A ranked set may use `timer`.

use std::iter::Peekable;

use ttsb_check::format::*;
use ttsb_check::{CheckError, Options, Report, Solver, check};

use crate::proved::{self, Agreement};

/// How the line starts that a test prints for each draft which both checkers were given.
pub const COMPARED: &str = "both checkers: ";

#[derive(Clone)]
pub struct Draft(pub Certificate);

type Words = Peekable<std::vec::IntoIter<String>>;

fn words(text: &str) -> Words {
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    Vec::from_iter(spaced.split_whitespace().map(String::from)).into_iter().peekable()
}

fn number<T: std::str::FromStr>(text: impl AsRef<str>) -> T {
    text.as_ref().parse().unwrap_or_else(|_| panic!("{:?} is no number", text.as_ref()))
}

pub fn range(text: &str) -> (i32, i32) {
    text.split_once("..").map_or_else(|| (number(text), number(text)), |(a, b)| (number(a), number(b)))
}

fn find<T>(list: &[T], name_of: impl Fn(&T) -> &String, name: &str) -> Option<u32> {
    list.iter().position(|item| name_of(item) == name).map(|index| index as u32)
}

const OPERATORS: [(&str, Operator); 19] = {
    use Operator::*;
    [
        ("+", Add),
        ("-", Subtract),
        ("*", Multiply),
        ("/", Divide),
        ("%", Remainder),
        ("**", Power),
        ("<<", ShiftLeft),
        (">>", ShiftRight),
        ("min", Min),
        ("max", Max),
        ("&", BitAnd),
        ("|", BitOr),
        ("^", BitXor),
        ("==", Equal),
        ("!=", NotEqual),
        ("<", Less),
        ("<=", LessEqual),
        (">", Greater),
        (">=", GreaterEqual),
    ]
};

fn family_leaf(word: &str) -> Option<FamilyNode> {
    match word.split_at_checked(1)? {
        ("m", "e") => Some(FamilyNode::Me),
        ("N", "") => Some(FamilyNode::Size(0)),
        ("N", offset) => offset.parse().ok().map(FamilyNode::Size),
        ("i", binder) => binder.parse().ok().map(FamilyNode::Binder),
        ("#", identity) => identity.parse().ok().map(FamilyNode::Literal),
        _ => None,
    }
}

pub fn network(text: &str) -> Draft {
    let mut draft = Draft(Certificate::default());
    draft.0.network.clocks.push("zero".into());
    text.split(';').filter(|item| !item.trim().is_empty()).for_each(|item| draft.declare(&mut words(item)));
    draft
}

impl Draft {
    fn declare(&mut self, words: &mut Words) {
        let (keyword, rest) = (words.next().unwrap(), Vec::from_iter(words.clone()));
        let (name, has) = (rest[0].clone(), |word: &str| rest.iter().any(|other| other == word));
        let priority = if has("priority") { number(rest.last().unwrap()) } else { 0 };
        let network = &mut self.0.network;
        match keyword.as_str() {
            "clock" => network.clocks.extend(rest),
            "int" | "temp" => {
                let cells = if keyword == "int" { &mut network.variables } else { &mut network.temporaries };
                let (min, max) = (number(&rest[1]), number(&rest[2]));
                cells.push(Variable { name, min, max, initial: rest.get(3).map_or(min, number) });
            }
            "chan" => {
                let (broadcast, urgent) = (has("broadcast"), has("urgent"));
                network.channels.push(Channel { name, broadcast, urgent, priority });
            }
            "array" => {
                let dimensions =
                    words.skip(1).take_while(|word| word != "=").map(|word| range(&word)).collect();
                let elements = words.map(|word| self.expr(&word)).collect();
                self.0.network.arrays.push(Array { name, dimensions, elements });
            }
            "process" => {
                network.system.push(network.processes.len() as u32);
                network.processes.push(Process {
                    name,
                    priority,
                    locations: vec![],
                    initial: 0,
                    edges: vec![],
                });
            }
            "system" => self.0.network.system = self.processes(&rest.join(" ")),
            "at" => {
                let index = self.location(&name) as usize;
                let mut words = words.skip_while(|word| word != "inv").skip(1).peekable();
                let invariant =
                    if words.peek().is_some() { Vec::from_iter(words).join(" ") } else { "1".into() };
                let kind = match (has("urgent"), has("committed")) {
                    (true, _) => LocationKind::Urgent,
                    (_, true) => LocationKind::Committed,
                    _ => LocationKind::Ordinary,
                };
                self.last_process().locations[index] =
                    Location { name, kind, invariant: self.expr(&invariant) };
            }
            _ => {
                let (source, target) = (self.location(&keyword), self.location(&words.nth(1).unwrap()));
                let mut edge =
                    Edge { source, target, guard: self.expr("1"), sync: None, update: self.expr("(do)") };
                while let Some(label) = words.next() {
                    match (label.as_str(), self.parse(words)) {
                        ("if", guard) => edge.guard = guard,
                        ("do", update) => edge.update = update,
                        ("send", channel) => edge.sync = Some((Direction::Send, channel)),
                        ("recv", channel) => edge.sync = Some((Direction::Receive, channel)),
                        _ => panic!("{label} is no label"),
                    }
                }
                self.last_process().edges.push(edge);
            }
        }
    }

    fn last_process(&mut self) -> &mut Process {
        self.0.network.processes.last_mut().unwrap()
    }

    fn location(&mut self, name: &str) -> u32 {
        let invariant = self.expr("1");
        let locations = &mut self.last_process().locations;
        find(locations, |location| &location.name, name).unwrap_or_else(|| {
            locations.push(Location { name: name.into(), kind: LocationKind::Ordinary, invariant });
            locations.len() as u32 - 1
        })
    }

    pub fn processes(&self, names: &str) -> Vec<u32> {
        words(names).map(|name| find(&self.0.network.processes, |p| &p.name, &name).unwrap()).collect()
    }

    pub fn leaf(&self, name: &str) -> Option<Node> {
        let network = &self.0.network;
        (find(&network.variables, |v| &v.name, name).map(Node::Variable))
            .or(find(&network.temporaries, |t| &t.name, name).map(Node::Temporary))
            .or(find(&network.clocks, |c| c, name).map(Node::Clock))
            .or(find(&network.channels, |c| &c.name, name).map(Node::Channel))
            .or(find(&network.processes, |p| &p.name, name).map(|process| Node::At(process, 0)))
    }

    pub fn node(&mut self, node: Node) -> Expr {
        let nodes = &mut self.0.network.nodes;
        nodes.iter().position(|other| *other == node).unwrap_or_else(|| {
            nodes.push(node);
            nodes.len() - 1
        }) as Expr
    }

    pub fn expr(&mut self, text: &str) -> Expr {
        self.parse(&mut words(text))
    }

    fn parse(&mut self, words: &mut Words) -> Expr {
        let word = words.next().unwrap();
        if word != "(" {
            let node = self.atom(&word);
            return self.node(node);
        }
        let (head, mut all) = (words.next().unwrap(), Vec::new());
        while words.next_if_eq(")").is_none() {
            all.push(self.parse(words));
        }
        let node = match head.as_str() {
            "not" => Node::Not(all[0]),
            "and" => Node::And(all),
            "or" => Node::Or(all),
            "sum" => Node::Sum(all),
            "do" => Node::Sequence(all),
            "if" => Node::If(all[0], all[1], all[2]),
            "=" => Node::Assign(all[0], all[1]),
            "while" => Node::While(all[0], all[1]),
            "call" => Node::Call { name: "f".into(), body: all[0], result: all[1] },
            "forall" => self.quantified(Aggregate::Forall, &all),
            "exists" => self.quantified(Aggregate::Exists, &all),
            "count" => self.quantified(Aggregate::Count, &all),
            "stopped" => Node::Stopped(all[0]),
            "bound" => Node::Bound { left: all[0], right: all[1], strict: false, limit: all[2] },
            _ if let Some((operator, part)) = head.split_once(':') => {
                let (operator, part) = serde_json::from_value(serde_json::json!([operator, part])).unwrap();
                Node::Double(operator, part, all)
            }
            _ => match OPERATORS.iter().find(|(name, _)| *name == head) {
                Some(&(_, operator)) => Node::Binary(operator, all[0], all[1]),
                None => Node::Element(find(&self.0.network.arrays, |a| &a.name, &head).unwrap(), all),
            },
        };
        self.node(node)
    }

    fn quantified(&self, aggregate: Aggregate, operands: &[Expr]) -> Node {
        let Node::Family(FamilyNode::Binder(binder)) = self.0.network.nodes[operands[0] as usize] else {
            panic!("a quantifier starts with its binder")
        };
        Node::Family(FamilyNode::Quantified { aggregate, binder, body: operands[1] })
    }

    fn atom(&mut self, word: &str) -> Node {
        if let Some((process, location)) = word.split_once('.') {
            let process = self.processes(process)[0];
            let locations = &self.0.network.processes[process as usize].locations;
            return Node::At(process, find(locations, |l| &l.name, location).unwrap());
        }
        match word {
            "deadlock" => Node::Deadlock,
            "return" => Node::Return,
            "fault" => Node::Fault("on purpose".into()),
            _ if word.contains(['<', '>']) => {
                let Constraint { left, right, strict, limit } = self.constraint(word);
                let (left, right) = (self.node(Node::Clock(left)), self.node(Node::Clock(right)));
                Node::Bound { left, right, strict, limit: self.node(Node::Constant(limit as i32)) }
            }
            _ => self
                .leaf(word)
                .or(family_leaf(word).map(Node::Family))
                .unwrap_or_else(|| Node::Constant(number(word))),
        }
    }

    fn constraint(&self, word: &str) -> Constraint {
        let clocks = &self.0.network.clocks;
        let clock = |name: &str| match name.strip_suffix('\'') {
            Some(name) => clocks.len() as u32 + find(clocks, |c| c, name).unwrap(),
            None if name == "timer" => clocks.len() as u32,
            None => find(clocks, |c| c, name).unwrap(),
        };
        let (difference, limit) = word.split_once(['<', '>']).unwrap();
        let (left, right) = difference.split_once('-').unwrap_or((difference, "zero"));
        let (left, right, strict) = (clock(left), clock(right), !limit.starts_with('='));
        let limit: i64 = number(limit.trim_start_matches('='));
        match word.contains('<') {
            true => Constraint { left, right, strict, limit },
            false => Constraint { left: right, right: left, strict, limit: -limit },
        }
    }

    pub fn states(&self, sides: &[&[u32]], text: &str) -> StateSet {
        let mut set = Unpacked::default();
        for state in text.split(';').filter(|state| !state.trim().is_empty()) {
            let (cells, zones) = state.split_once(':').unwrap_or((state, ""));
            let mut members = Vec::new();
            for zone in zones.split('|') {
                let (mut member, mut constraints) = (Member::default(), Vec::new());
                for word in zone.split_whitespace() {
                    match word.split_once('=') {
                        Some(("rank", rank)) => member.rank = number(rank),
                        Some(("hint", hint)) => member.hints.push(number(hint)),
                        _ if word.contains("==") => {
                            constraints
                                .extend(["<=", ">="].map(|half| self.constraint(&word.replace("==", half))));
                        }
                        _ => constraints.push(self.constraint(word)),
                    }
                }
                members.push(Member { zone: set.zones.len() as u32, ..member });
                set.zones.push(constraints);
            }
            set.states.extend(self.cells(sides, cells).into_iter().map(|cells| (cells, members.clone())));
        }
        set.pack()
    }

    /// The discrete states that a pattern stands for.
    fn cells(&self, sides: &[&[u32]], pattern: &str) -> Vec<Vec<i32>> {
        let network = &self.0.network;
        let (mut initial, mut starts, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for side in sides {
            starts.push(initial.len());
            initial.extend(network.variables.iter().map(|variable| variable.initial));
            places.extend(
                (initial.len()..).zip(side.iter().map(|&p| &network.processes[p as usize].locations)),
            );
            initial.extend(side.iter().map(|_| 0));
        }
        let (mut all, mut places) = (vec![initial], places.into_iter());
        for word in pattern.split_whitespace() {
            let (cells, (least, greatest)): (Vec<usize>, _) = if let Some((name, value)) =
                word.split_once('=')
            {
                let index =
                    find(&network.variables, |v| &v.name, name.trim_end_matches('\'')).unwrap() as usize;
                let cells = starts.iter().skip(usize::from(name.ends_with('\''))).map(|start| start + index);
                let Variable { min, max, .. } = network.variables[index];
                (cells.collect(), if value == "*" { (min, max) } else { range(value) })
            } else {
                let (cell, locations) = places.next().unwrap();
                let named = find(locations, |l| &l.name, word).map(|index| (index as i32, index as i32));
                (vec![cell], if word == "*" { (0, locations.len() as i32 - 1) } else { named.unwrap() })
            };
            let with = |mut state: Vec<i32>, value| {
                cells.iter().for_each(|&cell| state[cell] = value);
                state
            };
            all = all
                .iter()
                .flat_map(|state| (least..=greatest).map(|value| with(state.clone(), value)))
                .collect();
        }
        all
    }

    pub fn claim(mut self, statement: Statement) -> Self {
        self.0.claims.push(Claim::new("the label".into(), statement));
        self
    }

    /// Claims `A[] property` by an invariant of the system.
    pub fn always(self, property: &str, states: &str) -> Self {
        self.split(Quantifier::Always, property).part(&[property], &[], "", states)
    }

    /// A query whose parts are still to come.
    pub fn split(mut self, quantifier: Quantifier, property: &str) -> Self {
        let property = self.expr(property);
        self.claim(Statement::Query { quantifier, property, proof: Proof::Split(Vec::new()) })
    }

    /// Adds a part and its invariant, of the system if no process is named. A goal may start with `!`.
    pub fn part(mut self, goals: &[&str], replacements: &[u32], processes: &str, states: &str) -> Self {
        let processes =
            if processes.is_empty() { self.0.network.system.clone() } else { self.processes(processes) };
        let goals = goals.iter().map(|text| self.goal(text)).collect();
        let invariant = self.0.invariants.len() as u32;
        parts(&mut self.0).push(Part { goals, replacements: replacements.to_vec(), invariant, stores: None });
        let states = self.states(&[&processes], states);
        self.0.invariants.push(Invariant::exact(processes, Symmetry::default(), states));
        self
    }

    /// A property, which is negated if it starts with `!`.
    pub fn goal(&mut self, text: &str) -> Goal {
        Goal { property: self.expr(text.trim_start_matches('!')), negated: text.starts_with('!') }
    }

    /// Claims `E<> property` by a run.
    pub fn possibly(mut self, property: &str, run: &str) -> Self {
        let (property, proof) = (self.expr(property), Proof::Run(self.run(run)));
        self.claim(Statement::Query { quantifier: Quantifier::Possibly, property, proof })
    }

    /// A run like `2 P:0 Q:1; 0 P:1; 3`, with delays in halves.
    pub fn run(&self, run: &str) -> Run {
        let step = |text| {
            let mut words = words(text);
            let delay = number(words.next().unwrap());
            let edge =
                |word: String| word.split_once(':').map(|(p, e)| (self.processes(p)[0], number(e))).unwrap();
            RunStep { delay, edges: words.map(edge).collect() }
        };
        let mut steps: Vec<RunStep> = run.split(';').map(step).collect();
        let final_delay = steps.pop().unwrap().delay;
        Run { denominator: 2, steps, final_delay }
    }

    /// Adds a simulation, against an interface like `c? d! v=0..1,3 w x y=set`.
    pub fn simulation(mut self, group: &str, abstraction: &str, shared: &str, pairs: &str) -> Self {
        let (group, abstraction) = (self.processes(group), self.processes(abstraction));
        let mut interface = Interface::default();
        for word in shared.split_whitespace() {
            let (name, written) = word.split_once('=').unwrap_or((word.trim_end_matches(['?', '!']), ""));
            match self.leaf(name).unwrap() {
                Node::Channel(channel) if word.ends_with('?') => interface.inputs.push(channel),
                Node::Channel(channel) => interface.outputs.push(channel),
                Node::Clock(clock) => interface.clocks.push((clock, written == "set")),
                Node::Variable(v) => {
                    interface.variables.push((v, written.split_terminator(',').map(range).collect()))
                }
                _ => panic!("{word} cannot be shared"),
            }
        }
        let (pairs, symmetry) = (self.states(&[&group, &abstraction], pairs), Symmetry::default());
        self.0.simulations.push(Simulation {
            group,
            abstraction,
            interface,
            holds: true,
            symmetry,
            pairs,
            image_of: None,
            family_views: None,
        });
        self
    }

    /// Claims that `P` is simulated by `Q`.
    pub fn refines(self, interface: &str, pairs: &str) -> Self {
        self.simulation("P", "Q", interface, pairs).claims_simulation()
    }

    pub fn claims_simulation(self) -> Self {
        self.claim(Statement::Refinement(0))
    }

    /// Claims that `P` is not simulated by `Q`.
    pub fn refutes(self, interface: &str, pairs: &str) -> Self {
        self.refines(interface, pairs).edit(|certificate| certificate.simulations[0].holds = false)
    }

    /// A generator like `P:Q x:y 1:2 holder`.
    pub fn renaming(&self, text: &str) -> Generator {
        let mut generator = Generator::default();
        for word in text.split_whitespace() {
            let (a, b) = word.split_once(':').unwrap_or((word, ""));
            match (self.leaf(a), self.leaf(b)) {
                (Some(Node::At(a, _)), Some(Node::At(b, _))) => generator.processes.push((a, b)),
                (Some(Node::Variable(a)), Some(Node::Variable(b))) => generator.variables.push((a, b)),
                (Some(Node::Temporary(a)), Some(Node::Temporary(b))) => generator.temporaries.push((a, b)),
                (Some(Node::Clock(a)), Some(Node::Clock(b))) => generator.clocks.push((a, b)),
                (Some(Node::Channel(a)), Some(Node::Channel(b))) => generator.channels.push((a, b)),
                (Some(Node::Variable(holder)), None) => generator.holding_variables.push(holder),
                (Some(Node::Temporary(holder)), None) => generator.holding_temporaries.push(holder),
                _ => generator.identities = (number(a), number(b)),
            }
        }
        generator
    }

    /// Adds a generator and its permutation to the last ranked set, or else invariant, or else simulation.
    pub fn generator(mut self, text: &str) -> Self {
        let generator = self.renaming(text);
        let symmetry = match (self.0.ranked_sets.last_mut(), self.0.invariants.last_mut()) {
            (Some(set), _) => &mut set.symmetry,
            (_, Some(invariant)) => &mut invariant.symmetry,
            _ => &mut self.0.simulations.last_mut().unwrap().symmetry,
        };
        symmetry.permutations.push(vec![symmetry.generators.len() as u32]);
        symmetry.generators.push(generator);
        self
    }

    pub fn edit(&self, change: impl FnOnce(&mut Certificate)) -> Self {
        let mut edited = self.clone();
        change(&mut edited.0);
        edited
    }

    /// A draft that is written by hand breaks at most one obligation, so the proved checker must name the same.
    #[track_caller]
    pub fn check(&self, solver: Solver) -> Result<Report, CheckError> {
        let bytes = encode(&self.0);
        let outcome = check(&bytes, &options(solver));
        if solver == Solver::Native
            && let Some(agreement) = proved::assert_agrees(&bytes, &outcome)
        {
            if let Agreement::Rejected { by_rust, by_proved } = &agreement {
                assert_eq!(by_rust, by_proved, "{outcome:?}");
            }
            println!("{COMPARED}{}", agreement.name());
        }
        outcome
    }

    /// Requires `valid`, `unreadable` or the name of an obligation, from each solver.
    #[track_caller]
    pub fn is(&self, expected: &str) {
        for solver in solvers() {
            let outcome = self.check(solver);
            assert_eq!(summary(&outcome), expected, "{solver}: {outcome:?}");
        }
    }

    /// Requires a refusal whose text contains these words.
    #[track_caller]
    pub fn says(&self, expected: &str) {
        for solver in solvers() {
            let text = self.check(solver).unwrap_err().to_string();
            assert!(text.contains(expected), "{solver}: {text}");
        }
    }
}

/// Mutation testing sets `TTSB_TEST_NATIVE`, which saves starting z3 for every certificate.
pub fn solvers() -> Vec<Solver> {
    let z3 = std::env::var_os("TTSB_TEST_NATIVE").is_none().then_some(Solver::Z3);
    [Solver::Native].into_iter().chain(z3).collect()
}

pub fn options(solver: Solver) -> Options {
    let mut options = Options::default();
    options.solver = solver;
    options
}

pub fn summary(outcome: &Result<Report, CheckError>) -> &'static str {
    match outcome {
        Ok(_) => "valid",
        Err(CheckError::Unreadable(_)) => "unreadable",
        Err(error) => error.obligation().unwrap_or("undecided"),
    }
}

/// The parts of the last claim.
pub fn parts(certificate: &mut Certificate) -> &mut Vec<Part> {
    match &mut certificate.claims.last_mut().unwrap().statement {
        Statement::Query { proof: Proof::Split(parts), .. } => parts,
        _ => panic!("the last claim has no parts"),
    }
}

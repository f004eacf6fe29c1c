//! Loading models from strings, printing and running their nodes, and asking the checker about their form.

use fastrand::Rng;
use itertools::Itertools;
use ttsb_check::format::{
    self, Certificate, Claim, Expr, Network, Node, Operator, Proof, Provenance, Question, Run, Statement,
};

use crate::network::Evaluator;
use crate::uppaal::elaborator::messages::message;
use crate::uppaal::{
    Diagnostic, Elaboration, File, Input, Reading, Refusal, RuleText, Task, elaborate, elaborate_as,
};

pub fn file(path: &str, bytes: impl Into<Vec<u8>>) -> File {
    File { path: path.to_owned(), bytes: bytes.into() }
}

pub fn input(model: impl Into<Vec<u8>>, formulas: &[&str], rules: &[&str]) -> Input {
    let rules = rules.iter().map(|&text| RuleText { text: text.to_owned(), origin: "--replace".to_owned() });
    let formulas = formulas.iter().map(|&formula| formula.to_owned()).collect();
    let task = Task::Prove { query_file: None, formulas, rules: rules.collect() };
    Input { model: file("model", model), with: Vec::new(), settings: Vec::new(), for_all: None, task }
}

/// One process `P`, with one edge.
pub fn model(declarations: &str, labels: &str) -> String {
    format!(
        "{declarations}\nprocess P() {{ state here; init here; trans here -> here {{ {labels} }}; }}\nsystem P;"
    )
}

pub fn accepted(input: &Input) -> Elaboration {
    accepted_as(input, Reading::default())
}

pub fn accepted_as(input: &Input, reading: Reading) -> Elaboration {
    let elaboration = elaborate_as(input, reading)
        .unwrap_or_else(|refusal| panic!("{}", refusal.diagnostics.iter().join("\n")));
    assert_well_formed(&elaboration);
    elaboration
}

pub fn load(model: &str) -> Elaboration {
    accepted(&input(model, &[], &[]))
}

pub fn load_as_version_1(model: &str) -> Elaboration {
    accepted_as(&input(model, &[], &[]), Reading { version: format::Version(1), ..Reading::default() })
}

/// The headlines of the warnings and notes, one a line.
pub fn remarks(model: &str) -> String {
    load(model).remarks.iter().map(headline).join("\n")
}

pub fn refusal(input: &Input) -> Refusal {
    elaborate(input)
        .err()
        .unwrap_or_else(|| panic!("accepted: {}", String::from_utf8_lossy(&input.model.bytes)))
}

pub fn headline(diagnostic: &Diagnostic) -> String {
    format!("{}: {}", diagnostic.severity, diagnostic.message)
}

/// The headlines of the diagnostics with which the input is refused.
pub fn faults(input: &Input) -> Vec<String> {
    refusal(input).diagnostics.iter().filter(|fault| fault.severity.blocks()).map(headline).collect()
}

#[track_caller]
pub fn assert_refused(input: &Input, start: &str) {
    let faults = faults(input);
    let shown: String = String::from_utf8_lossy(&input.model.bytes).chars().take(400).collect();
    assert!(faults.len() == 1 && faults[0].starts_with(start), "{shown}\nexpected {start}\ngot {faults:#?}");
}

/// The property, or the headline of its fault.
pub fn query(model: &str, formula: &str) -> String {
    let Elaboration { network, queries, .. } = accepted(&input(model, &[formula], &[]));
    queries[0].meaning.as_ref().map_or_else(headline, |question| show(&network, question.expressions()[0]))
}

/// Appends a malformed claim, which the checker reaches only if everything before it is well-formed.
pub fn assert_well_formed(elaboration: &Elaboration) {
    let claim = |(quantifier, property), denominator| {
        let proof = Proof::Run(Run { denominator, steps: Vec::new(), final_delay: 0 });
        Claim::new(String::new(), Statement::Query { quantifier, property, proof })
    };
    let mut network = elaboration.network.clone();
    network.nodes.push(Node::Constant(1));
    let malformed = claim((format::Quantifier::Possibly, network.nodes.len() as Expr - 1), 0);
    let meanings = elaboration.queries.iter().filter_map(|query| query.meaning.clone().ok());
    let claims = meanings
        .flat_map(|question| match question {
            Question::Bounds { predicate, items, .. } | Question::Values { predicate, items } => {
                items.iter().map(|item| item.offset).chain([predicate]).collect()
            }
            other => other.expressions(),
        })
        .map(|property| claim((format::Quantifier::Possibly, property), 1))
        .chain([malformed]);
    let certificate = Certificate {
        provenance: Provenance::default(),
        network,
        claims: claims.collect(),
        ..Certificate::default()
    };
    let mut options = ttsb_check::Options::default();
    options.solver = ttsb_check::Solver::Native;
    let rejection = ttsb_check::check(&format::encode(&certificate), &options).unwrap_err();
    assert!(rejection.to_string().contains("denominator"), "{rejection}");
}

/// Runs the first edge's update in the initial state, and returns the variables or the fault.
pub fn run(network: &Network) -> Result<Vec<i32>, String> {
    let mut evaluator = Evaluator::new(network, &[]);
    evaluator.value(network.processes[0].edges[0].update).unwrap().map_err(|fault| message(&fault.cause))?;
    Ok(evaluator.cells.clone())
}

pub fn show(network: &Network, node: Expr) -> String {
    let of = |node: &Expr| show(network, *node);
    let list = |nodes: &[Expr], separator| nodes.iter().map(of).join(separator);
    match &network.nodes[node as usize] {
        Node::Constant(value) => value.to_string(),
        Node::Variable(cell) => network.variables[*cell as usize].name.clone(),
        Node::Temporary(cell) => network.temporaries[*cell as usize].name.clone(),
        Node::Clock(cell) => network.clocks[*cell as usize].clone(),
        Node::Channel(cell) => network.channels[*cell as usize].name.clone(),
        Node::At(process, location) => {
            let process = &network.processes[*process as usize];
            format!("{}@{}", process.name, process.locations[*location as usize].name)
        }
        Node::Stopped(clock) => format!("stopped({})", of(clock)),
        Node::Deadlock => "deadlock".to_owned(),
        Node::Family(node) => format!("{node:?}"),
        Node::Element(array, indices) => {
            format!("<{}>[{}]", list(&network.arrays[*array as usize].elements, " "), list(indices, ", "))
        }
        Node::Not(operand) => format!("!{}", of(operand)),
        Node::Binary(operator, left, right) => format!("({} {} {})", of(left), symbol(*operator), of(right)),
        Node::And(operands) => format!("and({})", list(operands, ", ")),
        Node::Or(operands) => format!("or({})", list(operands, ", ")),
        Node::Double(operator, part, words) => format!("{operator:?}.{part:?}({})", list(words, ", ")),
        Node::Sum(terms) => format!("sum({})", list(terms, ", ")),
        Node::If(condition, then, otherwise) => {
            format!("if({}, {}, {})", of(condition), of(then), of(otherwise))
        }
        Node::Bound { left, right, strict, limit } => {
            format!("{} - {} {} {}", of(left), of(right), if *strict { "<" } else { "<=" }, of(limit))
        }
        Node::Assign(place, value) => format!("{} = {}", of(place), of(value)),
        Node::Sequence(items) => format!("{{{}}}", list(items, "; ")),
        Node::While(condition, body) => format!("while({}, {})", of(condition), of(body)),
        Node::Call { name, body, result } => format!("{name}({} -> {})", of(body), of(result)),
        Node::Return => "return".to_owned(),
        Node::Fault(message) => format!("fault({message})"),
    }
}

pub fn symbol(operator: Operator) -> &'static str {
    OPERATORS.iter().find(|entry| entry.0 == operator).map_or("?", |entry| entry.1)
}

/// With their rank in UPPAAL's table of precedence, tightest first.
pub const OPERATORS: [(Operator, &str, u8); 19] = {
    use Operator::*;
    [
        (Power, "**", 4),
        (Multiply, "*", 5),
        (Divide, "/", 5),
        (Remainder, "%", 5),
        (Add, "+", 6),
        (Subtract, "-", 6),
        (ShiftLeft, "<<", 7),
        (ShiftRight, ">>", 7),
        (Min, "<?", 8),
        (Max, ">?", 8),
        (Less, "<", 9),
        (LessEqual, "<=", 9),
        (Greater, ">", 9),
        (GreaterEqual, ">=", 9),
        (Equal, "==", 10),
        (NotEqual, "!=", 10),
        (BitAnd, "&", 11),
        (BitXor, "^", 12),
        (BitOr, "|", 13),
    ]
};

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// Uses most of the language.
pub const SAMPLE_XTA: &str = r"
const int N = 2;
typedef int[1,N] id_t;
typedef scalar[2] pair_t;
typedef struct { int[0,3] owner; bool seen[id_t]; } slot_t;
const int delay[id_t] = {2, 4};
slot_t slot, spare = {1, {true, false}};
meta int[0,9] total;
id_t last;
clock z[pair_t];
urgent broadcast chan hurry;
chan claim[id_t];
chan priority hurry < default < claim[1];
void mark(slot_t &s, id_t who) { s.owner = who; s.seen[who] = true; last = who; }
slot_t copy(const slot_t &s) { slot_t t = s; do { t.owner--; } while (t.owner > 0); return t; }
int count() { int n = 0, k; for (i : id_t) { if (slot.seen[i]) n++; else k = abs(n); } for (k = 0; k < 2; ++k) n <<= 0; return n; }
process Client(const id_t me) {
    clock x;
    state idle {x <= delay[me] && forall (p : pair_t) (total > 3 imply z[p] - x < 9)}, done;
    branchpoint fork;
    urgent done;
    init idle;
    trans idle -> fork { guard x >= delay[me] and not slot.seen[me]; sync claim[me]!; },
        fork -> done { assign x := 0; probability 1; }, -> idle { assign spare = total > 1 ? copy(slot) : spare; };
}
process Server(int[0,9] &tally, int step) {
    state run;
    commit run;
    init run;
    trans run -> run { select e : id_t; guard slot != spare; sync claim[e]?; assign mark(slot, e), tally += e * step++; };
}
Partial(const int k) = Server(total, k);
S = Partial(1);
system Client < S;
query { A[] count() == (sum (i : id_t) slot.seen[i]) && (Client(last).x > 3 xor deadlock) }
";

pub const SAMPLE_XML: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' 'http://example.invalid/flat-1_6.dtd'>
<nta>
<declaration>// café
const int N = 2;
typedef int[0,N-1] id_t;
int turn; chan go[N];</declaration>
<template><name x="5" y="5">Gate</name><parameter>const id_t me</parameter><declaration>clock x;</declaration>
<location id="id0" x="0" y="10"><name>shut</name><label kind="invariant" x="3" y="4">x &lt;= 5</label></location>
<location id="id1" x="90" y="10"><committed/></location>
<init ref="id0"/>
<transition><source ref="id0"/><target ref="id1"/><label kind="select">e : id_t</label>
<label kind="guard">x &gt; 1 &amp;&amp; // why
  turn == me</label><label kind="synchronisation">go[e]!</label><label kind="assignment">x = 0, turn = e</label>
<nail x="40" y="50"/></transition>
</template>
<system>system Gate;</system>
<queries><query><formula>A[] Gate(0).shut ||
  turn &lt; 2</formula><comment/></query><query><formula/></query></queries>
</nta>
"#;

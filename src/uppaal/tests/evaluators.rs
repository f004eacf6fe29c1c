//! Random functions, run in many states both as bytecode and by the tree evaluator.

use fastrand::Rng;

use super::support::{input, pick};
use crate::budget::Meter;
use crate::network::{Analysed, Evaluator};
use crate::uppaal::elaborate;

const DECLARATIONS: &str = "
    typedef struct { int[0,2] at; int[-2,2] by; bool on; } Move;
    int[0,2] a, grid[3][int[1,2]]; int[-2,2] b; int32_t wide; Move moves[3]; clock x[3];
    const int table[3] = {2, 0, 1};";

/// Generates the function with this number, which may call the earlier ones.
struct Generator {
    rng: Rng,
    function: usize,
    /// Whether it may assign to the state.
    writes: bool,
}

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        pick(&mut self.rng, choices)
    }

    fn index(&mut self, depth: u32) -> String {
        match self.rng.u8(..12) {
            0 => self.term(depth),
            _ => self.pick(&["a", "m.at", "table[a]", "moves[a].at", "1"]).to_owned(),
        }
    }

    fn place(&mut self, depth: u32, in_state: bool) -> String {
        match self.rng.u8(..if in_state { 11 } else { 5 }) {
            0..=3 => self.pick(&["i", "n", "i", "n", "m.by", "m.on"]).to_owned(),
            4 => format!("own[{}]", self.index(depth)),
            5 => format!("grid[{}][1 + m.on]", self.index(depth)),
            6 => format!("moves[{}].by", self.index(depth)),
            7 => "(a > 1 ? wide : i)".to_owned(),
            _ => self.pick(&["a", "b", "wide", "wide"]).to_owned(),
        }
    }

    fn term(&mut self, depth: u32) -> String {
        let below = depth.saturating_sub(1);
        match self.rng.u8(..if depth == 0 { 4 } else { 15 }) {
            0 => self.pick(&["1", "1", "2", "2", "3", "(-1)"]).to_owned(),
            1..=3 => self.place(below, true),
            4 => format!("!({})", self.term(below)),
            5..=8 => {
                let operator = match self.rng.u8(..8) {
                    0 => self.pick(&["/", "%", "<<", ">>", "* 2147483647 +"]),
                    _ => self.pick(&["+", "-", "*", "&", "<?", "==", "!=", "<", "<=", ">", ">=", "&&", "||"]),
                };
                format!("(({}) {operator} ({}))", self.term(below), self.term(below))
            }
            9 => format!("({} ? {} : {})", self.term(below), self.term(below), self.term(below)),
            10 => format!("(sum (k : int[0,2]) grid[k][1] + {})", self.term(0)),
            11 => format!("({} = {})", self.pick(&["i", "n"]), self.term(below)),
            _ if self.function == 0 => "i++".to_owned(),
            _ => {
                let argument =
                    if self.rng.bool() { "m".to_owned() } else { format!("moves[{}]", self.index(0)) };
                format!("f{}({argument}, {})", self.rng.usize(..self.function), self.term(below))
            }
        }
    }

    fn statement(&mut self, depth: u32) -> String {
        let below = depth.saturating_sub(1);
        match self.rng.u8(..if depth == 0 { 4 } else { 9 }) {
            0 if self.writes => format!("x[{}] = {} >? 0;", self.index(1), self.term(1)),
            0..=2 => format!("{} = {} & 1;", self.place(1, self.writes), self.term(2)),
            3 => format!("{} {} {};", self.pick(&["i", "n"]), self.pick(&["=", "+="]), self.term(2)),
            4 => format!("if ({}) return {};", self.term(2), self.term(1)),
            5 => {
                format!("if ({}) {{ {} }} else {{ {} }}", self.term(2), self.block(below), self.block(below))
            }
            6 => format!("for (k : int[0,2]) {{ i += table[k]; {} }}", self.statement(below)),
            7 => format!("{{ int j; while (j < a) {{ j++; {} }} }}", self.block(below)),
            _ => format!("if ({}) {{ {} }}", self.term(1), self.block(below)),
        }
    }

    fn block(&mut self, depth: u32) -> String {
        (0..self.rng.u8(..4)).map(|_| self.statement(depth)).collect()
    }
}

fn model(seed: u64) -> String {
    let (mut generator, mut text) =
        (Generator { rng: Rng::with_seed(seed), function: 0, writes: false }, String::new());
    for function in 0..4 {
        (generator.function, generator.writes) = (function, function >= 2);
        let (body, result) = (generator.block(2), generator.term(2));
        text += &format!(
            "int32_t f{function}(Move m, int32_t n) {{ int32_t i, own[3]; {body} return {result}; }}\n"
        );
    }
    format!(
        "{DECLARATIONS}\n{text}process P() {{ state s; init s; trans s -> s {{
            guard x[a] > f0(moves[0], b) && (b > 0 imply x[0] <= a) && f1(moves[a], b) != 1;
            assign wide = f3(moves[1], a), f2(moves[a], wide); }}; }}
        system P;"
    )
}

#[test]
fn bytecode_agrees_with_the_tree_evaluator() {
    let (mut values, mut faults, mut memoised) = (0, 0, 0);
    for seed in 0..150 {
        let input = input(model(seed), &[], &[]);
        let mut elaboration =
            elaborate(&input).unwrap_or_else(|refusal| panic!("{}", refusal.diagnostics[0]));
        elaboration.network.wraps = seed % 2 == 0;
        let network = &elaboration.network;
        let analysed = Analysed::new(network, &elaboration.origins);
        let mut plain = Evaluator::new(network, &network.system);
        let mut compiled = Evaluator::compiling(&analysed, &network.system, Meter::free());
        let (mut rng, edge) = (Rng::with_seed(seed), network.processes[0].edges[0]);
        for _ in 0..100 {
            let cell = rng.usize(..network.variables.len());
            let variable = &network.variables[cell];
            plain.cells[cell] = rng.i32(variable.min.max(-2)..=variable.max.min(2));
            compiled.cells.clone_from(&plain.cells);
            for expr in [edge.guard, edge.update] {
                let [expected, found] = [&mut plain, &mut compiled].map(|state| {
                    let before = state.meter.reading();
                    let value = state.value(expr).unwrap().map(|value| expr == edge.update || value != 0);
                    let outcome =
                        (value, state.cells.clone(), state.resets.clone(), state.comparisons.clone());
                    state.undo();
                    (outcome, state.meter.reading() - before)
                });
                assert_eq!(expected.0, found.0, "{}", model(seed));
                *(if found.0.0.is_ok() { &mut values } else { &mut faults }) += 1;
                memoised += u32::from(found.1 * 8 < expected.1);
            }
        }
    }
    assert!(values > 15_000 && faults > 2_000 && memoised > 1_000, "{values} {faults} {memoised}");
}

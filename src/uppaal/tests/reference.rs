//! Random expressions, run once through the front end and once by a direct interpreter.

use fastrand::Rng;
use ttsb_check::format::Operator;

use super::support::*;

/// The state is `r, a, b, v[0], v[1], v[2]`.
const DECLARATIONS: &str = "int32_t r; int[-9,9] a = 1, b = 2, v[3] = {2, 0, -1};
    int32_t minus(int32_t p, int32_t q) { return p - q; }
    int bump(int[-9,9] &p, int[-9,9] by) { if (by == 0) return 7; p += by; return p; }";

type State = [i64; 6];

enum Place {
    Scalar(usize),
    Element(Box<Term>),
}

enum Term {
    Number(i64),
    Read(Place),
    Not(Box<Term>),
    Binary((Operator, &'static str, u8), Box<[Term; 2]>),
    Logic(&'static str, Box<[Term; 2]>),
    Conditional(Box<[Term; 3]>),
    Assign(Place, Box<Term>),
    AddTo(Place, Box<Term>),
    Increment(Place),
    Minus(Box<[Term; 2]>),
    Bump(Place, Box<Term>),
}

fn random_place(rng: &mut Rng, depth: usize) -> Place {
    match rng.usize(..3) {
        0 => Place::Element(random_term(rng, depth / 2).into()),
        cell => Place::Scalar(cell),
    }
}

fn random_term(rng: &mut Rng, depth: usize) -> Term {
    let sub = |rng: &mut Rng| random_term(rng, depth - 1);
    match rng.usize(..if depth == 0 { 3 } else { 16 }) {
        0 | 1 => Term::Number(rng.usize(..3) as i64),
        2 => Term::Read(random_place(rng, depth)),
        3 => Term::Not(sub(rng).into()),
        4..=7 => Term::Binary(pick(rng, &OPERATORS), [sub(rng), sub(rng)].into()),
        8 | 9 => {
            Term::Logic(pick(rng, &["&&", "and", "||", "or", "imply", "xor"]), [sub(rng), sub(rng)].into())
        }
        10 => Term::Conditional([sub(rng), sub(rng), sub(rng)].into()),
        11 => Term::Assign(random_place(rng, depth), sub(rng).into()),
        12 => Term::AddTo(random_place(rng, depth), sub(rng).into()),
        13 => Term::Increment(random_place(rng, depth)),
        14 => Term::Minus([sub(rng), sub(rng)].into()),
        _ => Term::Bump(random_place(rng, depth), sub(rng).into()),
    }
}

impl Place {
    fn text(&self) -> String {
        match self {
            Place::Scalar(cell) => ["r", "a", "b"][*cell].to_owned(),
            Place::Element(index) => format!("v[{}]", index.text(17)),
        }
    }

    fn cell(&self, state: &mut State) -> Option<usize> {
        match self {
            Place::Scalar(cell) => Some(*cell),
            Place::Element(index) => {
                index.value(state).filter(|index| (0..3).contains(index)).map(|index| 3 + index as usize)
            }
        }
    }
}

fn small(value: i64) -> Option<i64> {
    (-9..=9).contains(&value).then_some(value)
}

fn arithmetic(symbol: &str, a: i64, b: i64) -> Option<i64> {
    let exact = match symbol {
        "**" => a.checked_pow(b.try_into().ok()?)?,
        "*" => a * b,
        "/" => a.checked_div(b)?,
        "%" => a.checked_rem(b)?,
        "+" => a + b,
        "-" => a - b,
        "<<" => (0..32).contains(&b).then(|| a * (1 << b))?,
        ">>" => (0..32).contains(&b).then(|| a.div_euclid(1 << b))?,
        "<?" => a.min(b),
        ">?" => a.max(b),
        "&" => a & b,
        "^" => a ^ b,
        "|" => a | b,
        "!=" => (a != b).into(),
        comparison => comparison
            .contains(if a < b {
                '<'
            } else if a > b {
                '>'
            } else {
                '='
            })
            .into(),
    };
    i32::try_from(exact).ok().map(i64::from)
}

impl Term {
    /// With parentheses only if it binds more loosely than the rank that is `allowed`.
    fn text(&self, allowed: u8) -> String {
        let infix = |[a, b]: &[Term; 2], symbol, rank| {
            (format!("{} {symbol} {}", a.text(rank), b.text(rank - 1)), rank)
        };
        let (text, rank) = match self {
            Term::Number(value) => (value.to_string(), 0),
            Term::Read(place) => (place.text(), 1),
            Term::Not(operand) => (format!("not {}", operand.text(3)), 3),
            Term::Binary((_, symbol, rank), operands) => infix(operands, symbol, *rank),
            Term::Logic(symbol, operands) => {
                infix(operands, symbol, if matches!(*symbol, "&&" | "and") { 14 } else { 15 })
            }
            Term::Conditional(parts) => {
                (format!("{} ? {} : {}", parts[0].text(15), parts[1].text(17), parts[2].text(17)), 16)
            }
            Term::Assign(place, value) => (format!("{} = {}", place.text(), value.text(17)), 17),
            Term::AddTo(place, value) => (format!("{} += {}", place.text(), value.text(17)), 17),
            Term::Increment(place) => (format!("{}++", place.text()), 2),
            Term::Minus(operands) => {
                (format!("minus({}, {})", operands[0].text(17), operands[1].text(17)), 1)
            }
            Term::Bump(place, by) => (format!("bump({}, {})", place.text(), by.text(17)), 1),
        };
        if rank > allowed { format!("({text})") } else { text }
    }

    /// `None` for a run-time error.
    fn value(&self, state: &mut State) -> Option<i64> {
        let (cell, stored) = match self {
            Term::Number(value) => return Some(*value),
            Term::Read(place) => return place.cell(state).map(|cell| state[cell]),
            Term::Not(operand) => return Some((operand.value(state)? == 0).into()),
            Term::Binary((_, symbol, _), sides) => {
                return arithmetic(symbol, sides[0].value(state)?, sides[1].value(state)?);
            }
            Term::Minus(sides) => return arithmetic("-", sides[0].value(state)?, sides[1].value(state)?),
            Term::Conditional(parts) => {
                return parts[if parts[0].value(state)? != 0 { 1 } else { 2 }].value(state);
            }
            Term::Logic(symbol, sides) => {
                return Some(match (*symbol, sides[0].value(state)? != 0) {
                    ("&&" | "and", false) => 0,
                    ("||" | "or", true) | ("imply", false) => 1,
                    ("xor", left) => (left != (sides[1].value(state)? != 0)).into(),
                    _ => (sides[1].value(state)? != 0).into(),
                });
            }
            Term::Increment(place) => {
                let cell = place.cell(state)?;
                state[cell] = small(state[cell] + 1)?;
                return Some(state[cell] - 1);
            }
            Term::Assign(place, value) => (place.cell(state)?, value.value(state)?),
            Term::AddTo(place, value) => {
                let cell = place.cell(state)?;
                let old = state[cell];
                (cell, old + value.value(state)?)
            }
            Term::Bump(place, by) => match (place.cell(state)?, small(by.value(state)?)?) {
                (_, 0) => return Some(7),
                (cell, by) => (cell, state[cell] + by),
            },
        };
        state[cell] = small(stored)?;
        Some(stored)
    }
}

#[test]
fn elaborated_expressions_agree_with_a_direct_interpreter() {
    let mut rng = Rng::with_seed(0x5EED);
    let mut faults = 0;
    for round in 0..4_000 {
        let term = random_term(&mut rng, 1 + round % 5);
        let mut state = [0, 1, 2, 2, 0, -1];
        let expected = term
            .value(&mut state)
            .map(|value| [value].iter().chain(&state[1..]).map(|&cell| cell as i32).collect());
        let text = term.text(17);
        let network = load(&model(DECLARATIONS, &format!("assign r = {text};"))).network;
        assert_eq!(run(&network).ok(), expected, "{text}");
        faults += usize::from(expected.is_none());
    }
    assert!((200..2_000).contains(&faults), "{faults} faults");
}

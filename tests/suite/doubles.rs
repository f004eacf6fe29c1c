//! Random functions on doubles, against Rust's own `f64`.

use std::array::from_fn;

use fastrand::Rng;
use itertools::Itertools;
use ttsb::{Model, Verdict};

use crate::harness::{for_seeds, require};
use crate::tools::{PLAIN, Settings, confirmed, verdicts};

/// A function is called on each `n` below this.
const INPUTS: usize = 6;

/// A term's value for each input.
type Values = [f64; INPUTS];

const LITERALS: [f64; 9] = [0.0, 0.1, 0.5, 0.75, 2.5, 3.0, 1e-310, 1e300, 4_503_599_627_370_497.0];
const PLACES: [&str; 4] = ["u", "pair[0]", "pair[1]", "box.w"];

type Unary = (&'static str, fn(f64) -> f64);
type Binary = (&'static str, fn(f64, f64) -> f64);

/// ttsb's arithmetic gives every NaN the same sign, which `copysign` can see.
fn plain(value: f64) -> f64 {
    if value.is_nan() { f64::NAN.abs() } else { value }
}

const UNARY: [Unary; 14] = [
    ("(- @)", |a| -a),
    ("fabs(@)", f64::abs),
    ("sqrt(@)", |a| plain(a.sqrt())),
    ("floor(@)", |a| plain(a.floor())),
    ("ceil(@)", |a| plain(a.ceil())),
    ("trunc(@)", |a| plain(a.trunc())),
    ("round(@)", |a| plain(a.round())),
    ("ldexp(@, -1022)", |a| plain(a * f64::MIN_POSITIVE)),
    ("halved(@)", |a| plain(a / 2.0)),
    ("(sum (k : int[1,3]) @ * k)", |a| plain(0.0 + a + a * 2.0 + a * 3.0)),
    ("(1.0 * signbit(@))", |a| a.is_sign_negative().into()),
    ("(1.0 * isnormal(@))", |a| a.is_normal().into()),
    ("(1.0 * isinf(@))", |a| a.is_infinite().into()),
    ("nextafter(@, 1 / 0.0)", |a| plain(a.next_up())),
];

const BINARY: [Binary; 16] = [
    ("(@ + @)", |a, b| plain(a + b)),
    ("(@ - @)", |a, b| plain(a - b)),
    ("(@ * @)", |a, b| plain(a * b)),
    ("(@ / @)", |a, b| plain(a / b)),
    ("fmod(@, @)", |a, b| plain(a % b)),
    ("fma(@, @, 0.1)", |a, b| plain(a.mul_add(b, 0.1))),
    ("fabs(fmin(@, @))", |a, b| a.min(b).abs()),
    ("fabs(@ >? @)", |a, b| a.max(b).abs()),
    ("fdim(@, @)", |a, b| if a <= b { 0.0 } else { plain(a - b) }),
    ("copysign(@, @)", f64::copysign),
    ("mean(@, @)", |a, b| plain((a + b) / 2.0)),
    ("(@ < @ ? 1 : 0.5)", |a, b| if a < b { 1.0 } else { 0.5 }),
    ("(@ >= @ ? 1 : 0.5)", |a, b| if a >= b { 1.0 } else { 0.5 }),
    ("(0.5 + (@ != @))", |a, b| if a != b { 1.5 } else { 0.5 }),
    ("(0.5 + (@ > @))", |a, b| if a > b { 1.5 } else { 0.5 }),
    ("(0.5 + isunordered(@, @))", |a, b| if a.is_nan() || b.is_nan() { 1.5 } else { 0.5 }),
];

/// Writes the body of `f`, and runs it on every input as it goes.
struct Generator {
    rng: Rng,
    places: [Values; 4],
}

impl Generator {
    fn term(&mut self, depth: u32, may_assign: bool) -> (String, Values) {
        let place = self.rng.usize(..PLACES.len());
        match self.rng.u8(..if depth == 0 { 5 } else { 18 }) {
            0 => {
                let literal = self.rng.choice(LITERALS).unwrap();
                (format!("{literal:e}"), [literal; INPUTS])
            }
            1 if self.rng.u8(..3) == 0 => (
                "(sqrt(n - 1) / (n - 3))".into(),
                from_fn(|n| plain((n as f64 - 1.0).sqrt() / (n as f64 - 3.0))),
            ),
            1 => ("((n - 2) * 0.3)".into(), from_fn(|n| (n as f64 - 2.0) * 0.3)),
            2 => (
                "(7 / (n + 1) + SHARE[n % 2])".into(),
                from_fn(|n| (7 / (n + 1)) as f64 + [0.25, 0.1][n % 2]),
            ),
            3 => ("pair[n % 2]".into(), from_fn(|n| self.places[1 + n % 2][n])),
            4 => (PLACES[place].into(), self.places[place]),
            5 | 6 if may_assign => {
                let (text, values) = self.term(depth - 1, true);
                self.places[place] = values;
                let form = if self.rng.bool() { "(# = @)" } else { "put(#, @)" };
                (form.replace('#', PLACES[place]).replace('@', &text), values)
            }
            5..=7 => {
                let [(a, first), (b, second)] = [(); 2].map(|()| self.term(depth - 1, false));
                (format!("(n > 2 ? {a} : {b})"), from_fn(|n| if n > 2 { first[n] } else { second[n] }))
            }
            8..=11 => {
                let (form, function) = self.rng.choice(UNARY).unwrap();
                let (text, values) = self.term(depth - 1, may_assign && !form.contains("sum"));
                (form.replace('@', &text), values.map(function))
            }
            _ => {
                let (form, function) = self.rng.choice(BINARY).unwrap();
                let [(a, first), (b, second)] = [(); 2].map(|()| self.term(depth - 1, may_assign));
                (form.replacen('@', &a, 1).replacen('@', &b, 1), from_fn(|n| function(first[n], second[n])))
            }
        }
    }
}

/// The lowest 30 bits of the significand and the sign, as the model's `digest` computes them.
fn digest(value: f64) -> i32 {
    let bits = value.to_bits() & ((1 << 30) - 1);
    match value {
        _ if !value.is_finite() => -1 - i32::from(value.is_nan()),
        _ => (2 * bits) as i32 + i32::from(value.is_sign_negative()),
    }
}

fn model(seed: u64) -> (String, Values) {
    let mut generator =
        Generator { rng: Rng::with_seed(seed), places: [0.0, 1.5, -2.0, 0.0].map(|it| [it; INPUTS]) };
    let mut body = String::new();
    for (number, place) in PLACES.iter().enumerate() {
        let (text, values) = generator.term(2, true);
        generator.places[number] = values;
        body += &format!("{place} = {text}; ");
    }
    let (result, values) = generator.term(3, true);
    let literal = |value: f64| if value.is_finite() { format!("{value:e}") } else { "0".into() };
    let (exact, digests) = (values.map(literal).join(", "), values.map(digest).iter().join(", "));
    let text = format!(
        "const double SHARE[2] = {{0.25, 0.1}}, EXACT[{INPUTS}] = {{{exact}}};
        const int DIGEST[{INPUTS}] = {{{digests}}};
        double halved(double v) {{ v = v / 2; return v; }}
        double mean(const double a, double b) {{ return halved(a + b); }}
        double put(double &place, double v) {{ place = v; return place; }}
        double f(int n) {{
            double u, pair[2] = {{1.5, -2}}; struct {{ double w; int k; }} box;
            {body} return {result};
        }}
        int32_t digest(double v) {{
            double size = fabs(v);
            if (!isfinite(v)) return -1 - isnan(v);
            if (size < DBL_MIN) size = ldexp(size, 1074);
            else {{
                while (size < 1e-9) size = ldexp(size, 64);
                while (size > 1e30) size = ldexp(size, -64);
                while (size < ldexp(1, 52)) size = size * 2;
                while (size >= ldexp(1, 53)) size = size / 2;
            }}
            return 2 * fint(fmod(size, 1 << 30)) + signbit(v);
        }}
        bool agrees(int n) {{ return digest(f(n)) == DIGEST[n] && (DIGEST[n] < 0 || f(n) == EXACT[n]); }}
        const bool FOLDED = forall (n : int[0,{INPUTS} - 1]) agrees(n);
        int[0,{INPUTS}] n;
        process P() {{ state s; init s; trans s -> s {{ guard n < {INPUTS} && agrees(n); assign n++; }}; }}
        system P;"
    );
    (text, values)
}

/// The constant comes from the tree evaluator, the search from the bytecode or the abstract evaluator, and the
/// confirmation from the checker.
#[test]
fn every_evaluator_computes_the_bits_that_rust_does() {
    let tally = for_seeds(200, |seed, tally| {
        let (text, values) = model(seed);
        values.iter().for_each(|value| tally.count(value.classify()));
        let queries =
            ["E<> FOLDED", &format!("E<> n == {INPUTS}"), &format!("A[] n == {INPUTS} || agrees(n)")];
        let options = Settings { abstracting: seed % 2 == 0, ..PLAIN }.options();
        let outcome = Model::from_bytes("doubles.xta", text.clone()).prove(&queries, &[], &options);
        let outcome = confirmed(outcome, PLAIN.solver)?;
        require!(verdicts(&outcome) == [Verdict::Satisfied; 3], "{:?}\n{text}", outcome.answers);
        Ok(())
    });
    tally.often("Normal", 300).often("Zero", 20).often("Nan", 10).often("Infinite", 3).often("Subnormal", 3);
}

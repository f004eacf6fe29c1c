//! UPPAAL's named doubles, and those of its functions that no `double` node computes.
//!
//! An audit computes the constants again, so they must have the same bits on every platform. So they do not come from the
//! host's library: `libm`, without its `arch` feature, uses only the exact operations of IEEE 754.

use std::f64::consts;

pub const CONSTANTS: [(&str, f64); 17] = [
    ("M_PI", consts::PI),
    ("M_PI_2", consts::FRAC_PI_2),
    ("M_PI_4", consts::FRAC_PI_4),
    ("M_E", consts::E),
    ("M_LOG2E", consts::LOG2_E),
    ("M_LOG10E", consts::LOG10_E),
    ("M_LN2", consts::LN_2),
    ("M_LN10", consts::LN_10),
    ("M_1_PI", consts::FRAC_1_PI),
    ("M_2_PI", consts::FRAC_2_PI),
    ("M_2_SQRTPI", consts::FRAC_2_SQRT_PI),
    ("M_SQRT2", consts::SQRT_2),
    ("M_SQRT1_2", consts::FRAC_1_SQRT_2),
    ("FLT_MIN", f32::MIN_POSITIVE as f64),
    ("FLT_MAX", f32::MAX as f64),
    ("DBL_MIN", f64::MIN_POSITIVE),
    ("DBL_MAX", f64::MAX),
];

/// A function that is computed only while a model is loaded.
#[derive(Clone, Copy)]
pub enum Function {
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
}

pub const FUNCTIONS: [(&str, Function); 29] = {
    use Function::*;
    [
        ("cbrt", Unary(libm::cbrt)),
        ("exp", Unary(libm::exp)),
        ("exp2", Unary(libm::exp2)),
        ("expm1", Unary(libm::expm1)),
        ("ln", Unary(libm::log)),
        // Unlike C's, UPPAAL's `log` has the base 10.
        ("log", Unary(libm::log10)),
        ("log10", Unary(libm::log10)),
        ("log2", Unary(libm::log2)),
        ("log1p", Unary(libm::log1p)),
        ("logb", Unary(logb)),
        ("sin", Unary(libm::sin)),
        ("cos", Unary(libm::cos)),
        ("tan", Unary(libm::tan)),
        ("asin", Unary(libm::asin)),
        ("acos", Unary(libm::acos)),
        ("atan", Unary(libm::atan)),
        ("sinh", Unary(libm::sinh)),
        ("cosh", Unary(libm::cosh)),
        ("tanh", Unary(libm::tanh)),
        ("asinh", Unary(libm::asinh)),
        ("acosh", Unary(libm::acosh)),
        ("atanh", Unary(libm::atanh)),
        ("erf", Unary(libm::erf)),
        ("erfc", Unary(libm::erfc)),
        ("tgamma", Unary(libm::tgamma)),
        ("lgamma", Unary(libm::lgamma)),
        ("pow", Binary(pow)),
        ("hypot", Binary(libm::hypot)),
        ("atan2", Binary(libm::atan2)),
    ]
};

impl Function {
    pub fn named(name: &str) -> Option<Function> {
        FUNCTIONS.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// The releases with format versions 1 and 2 took these two from the host's library, so their audits do too.
    pub fn of_version_2(name: &str) -> Option<Function> {
        match name {
            "pow" => Some(Function::Binary(f64::powf)),
            "log2" => Some(Function::Unary(f64::log2)),
            _ => Function::named(name),
        }
    }

    /// The function that a `Call` node of this name stands for: `(pow)` is `pow`.
    ///
    /// The body of such a call lists two temporaries for the result, and then the words of the arguments. Only
    /// constant evaluation gives it this meaning, so it never enters a network.
    pub fn of_call(name: &str) -> Option<Function> {
        Function::named(name.strip_prefix('(')?.strip_suffix(')')?)
    }

    pub fn arity(self) -> usize {
        if matches!(self, Function::Unary(_)) { 1 } else { 2 }
    }

    pub fn apply(self, arguments: &[f64]) -> f64 {
        match self {
            Function::Unary(function) => function(arguments[0]),
            Function::Binary(function) => function(arguments[0], arguments[1]),
        }
    }
}

fn logb(x: f64) -> f64 {
    match x {
        0.0 => f64::NEG_INFINITY,
        _ if x.is_finite() => libm::ilogb(x).into(),
        _ => x.abs(),
    }
}

/// `libm`'s power is often one bit from the nearest double, which shows in `fint(pow(5, -5) * 3125)`. One step of
/// Newton's method on the logarithm, in twice the precision, corrects it.
fn pow(base: f64, exponent: f64) -> f64 {
    let estimate = libm::pow(base, exponent);
    if !estimate.is_normal() || !exponent.is_normal() || !base.is_finite() {
        return estimate;
    }
    let wanted = Wide::ln(base.abs()).times(Wide(exponent, 0.0));
    let error = wanted.plus(Wide::ln(estimate.abs()).times(Wide(-1.0, 0.0)));
    libm::fma(estimate, error.0, estimate)
}

/// Double-double arithmetic: a number as the sum of a double and a far smaller one, with about 104 bits.
#[derive(Clone, Copy)]
struct Wide(f64, f64);

impl Wide {
    const LN_2: Wide = Wide(consts::LN_2, 2.319_046_813_846_299_6e-17);

    /// The exact sum, by Knuth's TwoSum.
    fn sum(a: f64, b: f64) -> Wide {
        let rounded = a + b;
        let from_b = rounded - a;
        Wide(rounded, (a - (rounded - from_b)) + (b - from_b))
    }

    fn plus(self, other: Wide) -> Wide {
        let Wide(high, low) = Wide::sum(self.0, other.0);
        Wide::sum(high, low + (self.1 + other.1))
    }

    fn times(self, other: Wide) -> Wide {
        let high = self.0 * other.0;
        Wide::sum(high, libm::fma(self.0, other.0, -high) + (self.0 * other.1 + self.1 * other.0))
    }

    fn over(self, other: Wide) -> Wide {
        let high = self.0 / other.0;
        Wide::sum(high, self.plus(other.times(Wide(-high, 0.0))).0 / other.0)
    }

    /// For a finite `x > 0`. With `x = m * 2^k` and `s = (m - 1) / (m + 1)`, it is `k ln 2 + 2 (s + s^3/3 + ...)`.
    fn ln(x: f64) -> Wide {
        let (m, k) = libm::frexp(x);
        let (m, k) = if m < consts::FRAC_1_SQRT_2 { (2.0 * m, k - 1) } else { (m, k) };
        let s = Wide::sum(m, -1.0).over(Wide::sum(m, 1.0));
        // `s * s` is under 1/32, so each term adds five bits.
        let series = (0..22).rfold(Wide(0.0, 0.0), |rest, term| {
            rest.times(s).times(s).plus(Wide(2.0, 0.0).over(Wide((2 * term + 1).into(), 0.0)))
        });
        series.times(s).plus(Wide::LN_2.times(Wide(k.into(), 0.0)))
    }
}

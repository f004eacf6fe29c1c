//! Calls of UPPAAL's built-in functions on doubles.

use ttsb_check::format::{DoubleOperator, DoublePart, Expr, Operator};

use super::doubles::{RESULT, in_sequence};
use super::maths::{self, Function};
use super::messages::check_arity;
use super::state::Elaborator;
use super::symbol::Symbol;
use super::types::Type;
use super::value::{Double, Value};
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::problem::{Outcome, Span, both, error, gather, unsupported};
use crate::uppaal::syntax::ast::{Expression, Junction, Kind};

/// The functions that are one operator of the network.
const OPERATORS: [(&str, DoubleOperator); 8] = [
    ("sqrt", DoubleOperator::Sqrt),
    ("floor", DoubleOperator::Floor),
    ("ceil", DoubleOperator::Ceil),
    ("trunc", DoubleOperator::Trunc),
    ("round", DoubleOperator::Round),
    ("fmod", DoubleOperator::Fmod),
    ("nextafter", DoubleOperator::Nextafter),
    ("fma", DoubleOperator::Fma),
];
const OTHERS: [&str; 6] = ["fabs", "copysign", "fmin", "fmax", "fdim", "ldexp"];
const TO_INTEGER: [&str; 3] = ["fint", "ilogb", "fpclassify"];
const PREDICATES: [&str; 6] = ["signbit", "isfinite", "isinf", "isnan", "isnormal", "isunordered"];
const RANDOM: [&str; 8] = [
    "random",
    "random_arcsine",
    "random_beta",
    "random_gamma",
    "random_normal",
    "random_poisson",
    "random_tri",
    "random_weibull",
];
/// The functions that the releases with format versions 1 and 2 computed.
const OF_VERSION_2: [&str; 11] =
    ["ceil", "floor", "round", "trunc", "fabs", "sqrt", "log2", "pow", "fmin", "fmax", "fmod"];

/// The names of all the functions and constants.
pub fn names() -> impl Iterator<Item = &'static str> {
    let tables = OPERATORS.map(|entry| entry.0).into_iter().chain(maths::FUNCTIONS.map(|entry| entry.0));
    let lists = OTHERS.into_iter().chain(TO_INTEGER).chain(PREDICATES).chain(RANDOM);
    tables.chain(lists).chain(maths::CONSTANTS.map(|entry| entry.0))
}

fn constant(name: &str) -> Option<f64> {
    maths::CONSTANTS.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

fn operator(name: &str) -> Option<DoubleOperator> {
    OPERATORS.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

fn arity(name: &str) -> usize {
    match name {
        "copysign" | "fmin" | "fmax" | "fdim" | "ldexp" | "isunordered" => 2,
        _ if let Some(operator) = operator(name) => operator.operands() / 2,
        _ => Function::named(name).map_or(1, Function::arity),
    }
}

impl<'a> Elaborator<'a> {
    /// The name of the built-in function, if the callee is one.
    pub(super) fn built_in(&self, callee: &'a Expression) -> Option<&'a str> {
        let Kind::Name(name) = &callee.kind else { return None };
        (matches!(self.scopes.find(name), Some(Symbol::BuiltIn)) && constant(name).is_none()).then_some(name)
    }

    pub(super) fn built_in_constant(&mut self, name: &str, span: Span) -> Outcome<Double> {
        let value = constant(name);
        let value =
            value.ok_or_else(|| error(span, format!("`{name}` is a function; call it as `{name}(...)`")))?;
        Ok(self.double_constant(value))
    }

    pub(super) fn call_built_in(
        &mut self,
        name: &str,
        arguments: &'a [Expression],
        span: Span,
    ) -> Outcome<Value<'a>> {
        // Format versions 1 and 2 found no errors in such a call.
        self.apply_built_in(name, arguments, span)
            .or_else(|problems| self.note_computing(span).and(Err(problems)))
    }

    fn apply_built_in(&mut self, name: &str, arguments: &'a [Expression], span: Span) -> Outcome<Value<'a>> {
        if RANDOM.contains(&name) {
            return Err(unsupported(span, format!("random numbers, as from `{name}`, are not supported")));
        }
        check_arity(name, arity(name), arguments.len(), span)?;
        if matches!(name, "logb" | "ilogb" | "tgamma") {
            let message = format!("UPPAAL's manual does not define `{name}` as C does; ttsb follows C");
            self.remark(Severity::Warning, span, message);
        }
        match name {
            "fpclassify" => {
                Err(unsupported(span, "`fpclassify` is not supported: its values differ by platform"))
            }
            "fint" => self.fint(&arguments[0], span).map(Value::Data),
            "ldexp" => self.ldexp(&arguments[0], &arguments[1], span).map(Value::Double),
            _ => {
                let operands = gather(arguments.iter().map(|argument| self.double(argument)))?;
                if name == "ilogb" {
                    self.note_computing(span)?;
                    let exponent = self.at_load_time("logb", operands, span)?;
                    Ok(Value::Data(self.integer_part(exponent)))
                } else if PREDICATES.contains(&name) {
                    self.classification(name, operands, span).map(Value::Data)
                } else {
                    self.function_of_doubles(name, operands, span).map(Value::Double)
                }
            }
        }
    }

    fn fint(&mut self, argument: &'a Expression, span: Span) -> Outcome<Expr> {
        let value = self.value(argument)?;
        let integer = if value.is_double() || value.is_clock_term() {
            let double = self.as_double(value, argument.span)?;
            let fits = |known: f64| (f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&known.trunc());
            if !self.nodes.as_double(double.words).is_none_or(fits) {
                return Err(unsupported(
                    span,
                    "`fint` of a NaN, or of a value past 32 bits, is not supported",
                ));
            }
            self.integer_part(double)
        } else if self.has_all_doubles() {
            return self.as_data(value, argument.span);
        } else {
            self.as_data(value, argument.span)?
        };
        if self.nodes.as_constant(integer).is_none() || !self.is_of_version_2(argument) {
            self.note_computing(span)?;
        }
        Ok(integer)
    }

    fn integer_part(&mut self, Double { prelude, words }: Double) -> Expr {
        let integer = self.nodes.double(DoubleOperator::Trunc, DoublePart::Integer, &words);
        self.nodes.after(&prelude, integer)
    }

    fn ldexp(&mut self, value: &'a Expression, exponent: &'a Expression, span: Span) -> Outcome<Double> {
        let (Double { mut prelude, words: [high, low] }, power) =
            both(self.double(value), self.data(exponent))?;
        let power = self.evaluated_once(power, &mut prelude, exponent.span)?;
        let words = self.nodes.double_words(DoubleOperator::Ldexp, &[high, low, power]);
        self.held(prelude, words, span, RESULT)
    }

    fn function_of_doubles(&mut self, name: &str, operands: Vec<Double>, span: Span) -> Outcome<Double> {
        match name {
            "fmin" => self.extreme(Operator::Min, operands, span),
            "fmax" => self.extreme(Operator::Max, operands, span),
            "fabs" | "copysign" => {
                let (prelude, words) = in_sequence(operands);
                let [mut high, low] = self.masked(words[0], Operator::BitAnd, i32::MAX);
                if let Some(&signed) = words.get(1) {
                    let [sign, _] = self.masked(signed, Operator::BitAnd, i32::MIN);
                    high = self.nodes.binary(Operator::BitOr, high, sign);
                }
                Ok(Double { prelude, words: [high, low] })
            }
            "fdim" => {
                let (prelude, words) = in_sequence(operands);
                let is_zero = self.compare(DoubleOperator::LessEqual, words[0], words[1]);
                let difference = self.nodes.double_words(DoubleOperator::Subtract, words.as_flattened());
                let zero = self.nodes.constant(0);
                let result = difference.map(|word| self.nodes.conditional(is_zero, zero, word));
                self.held(prelude, result, span, RESULT)
            }
            _ if let Some(operator) = operator(name) => self.operation(operator, operands, span, RESULT),
            _ => self.at_load_time(name, operands, span),
        }
    }

    fn classification(&mut self, name: &str, operands: Vec<Double>, span: Span) -> Outcome<Expr> {
        self.note_computing(span)?;
        let (prelude, words) = in_sequence(operands);
        let size = self.masked(words[0], Operator::BitAnd, i32::MAX);
        let [least_normal, infinity] =
            [f64::MIN_POSITIVE, f64::INFINITY].map(|it| self.double_constant(it).words);
        let is_finite = self.compare(DoubleOperator::Less, size, infinity);
        let test = match name {
            "signbit" => self.nodes.with_constant(Operator::Less, words[0][0], 0),
            "isfinite" => is_finite,
            "isinf" => self.compare(DoubleOperator::Equal, size, infinity),
            "isnormal" => {
                let is_large = self.compare(DoubleOperator::LessEqual, least_normal, size);
                self.nodes.junction(Junction::And, [is_large, is_finite])
            }
            _ => {
                let are_nans = Vec::from_iter(words.into_iter().map(|operand| self.is_nan(operand)));
                self.nodes.junction(Junction::Or, are_nans)
            }
        };
        Ok(self.nodes.after(&prelude, test))
    }

    /// Whether the text shows that an expression is a double, for one that is not elaborated.
    pub(super) fn is_double(&self, expression: &'a Expression) -> bool {
        match &expression.kind {
            Kind::Real(_) => true,
            Kind::Name(name) if let Some(Symbol::BuiltIn) = self.scopes.find(name) => true,
            Kind::Call(callee, _) if let Some(name) = self.built_in(callee) => {
                !TO_INTEGER.contains(&name) && !PREDICATES.contains(&name)
            }
            Kind::Quantified(None, _, body) => self.is_double(body),
            Kind::Negate(_) | Kind::Chain(..) => {
                expression.kind.operands().iter().any(|it| self.is_double(it))
            }
            Kind::Conditional(cases, last) => {
                self.is_double(last) || cases.iter().any(|it| self.is_double(&it[1]))
            }
            Kind::Assign(_, target, _) => self.is_double(target),
            Kind::Comma(items) => items.last().is_some_and(|last| self.is_double(last)),
            _ => self.type_of(expression) == Some(Type::Double),
        }
    }

    /// Whether a constant is written as the releases with format versions 1 and 2 required.
    pub(super) fn is_of_version_2(&self, expression: &'a Expression) -> bool {
        let all = |operands: Vec<&'a Expression>| operands.into_iter().all(|it| self.is_of_version_2(it));
        match &expression.kind {
            // A conditional counts as a use of doubles only if it yields one.
            Kind::Real(_) | Kind::Conditional(..) => true,
            Kind::Name(name) => !matches!(self.scopes.find(name), Some(Symbol::BuiltIn)),
            Kind::Negate(_) | Kind::Chain(..) => all(expression.kind.operands()),
            Kind::Call(callee, arguments)
                if self.built_in(callee).is_some_and(|it| OF_VERSION_2.contains(&it)) =>
            {
                all(arguments.iter().collect())
            }
            _ => !self.is_double(expression),
        }
    }
}

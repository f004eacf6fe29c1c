//! The wording that several parts of the elaborator share.

use crate::network::Cause;
use crate::uppaal::problem::{Outcome, Problems, Span, error, unsupported};
use crate::uppaal::syntax::ast::Feature;

pub fn unsupported_feature(feature: Feature, span: Span) -> Problems {
    let message = match feature {
        Feature::Double => "a double in the state is not supported, unless nothing else depends on it",
        Feature::DynamicProcess => "dynamic processes are not supported",
        Feature::Import => "imported functions are not supported",
        Feature::HookFunction => {
            "functions that UPPAAL calls by itself, such as `__ON_BEGIN__`, are not supported"
        }
    };
    unsupported(span, message)
}

/// `1 argument`, `2 arguments`
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Checks the number of arguments of a function, a template or a process.
pub fn check_arity(name: &str, expected: usize, found: usize, span: Span) -> Outcome<()> {
    if found == expected {
        return Ok(());
    }
    Err(error(span, format!("`{name}` takes {}, not {found}", counted(expected, "argument"))))
}

/// The front end's wording of a fault. It enters networks in `Fault` nodes, and so must not change:
/// an audit compares them with the network in a certificate.
pub fn message(cause: &Cause) -> String {
    match cause {
        Cause::Range { .. } => format!("the value {cause}"),
        Cause::Overflow => "the result does not fit in 32 bits".to_owned(),
        Cause::Shift(_) => "the shift count is outside 0 to 31".to_owned(),
        Cause::Exponent(_) => "the exponent is negative".to_owned(),
        _ => cause.to_string(),
    }
}

pub fn bad_index(index: i32, array: &str, (min, max): (i32, i32)) -> String {
    message(&Cause::Index { name: array.to_owned(), index, min, max })
}

pub fn bad_value(value: i32, cell: &str, (min, max): (i32, i32)) -> String {
    message(&Cause::Range { name: cell.to_owned(), value, min, max })
}

pub fn double_as_integer(span: Span) -> Problems {
    unsupported(span, "a double in place of an integer or a bool is not supported; `fint` converts it")
}

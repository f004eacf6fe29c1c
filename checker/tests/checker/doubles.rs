//! Operations on doubles: their values, their faults, and what an abstraction and a version make of them.

use ttsb_check::Solver;
use ttsb_check::format::{decode, encode};

use crate::draft::network;
use crate::files::{body, envelope};

const EMPTY: &str = "process P; at A";

fn words(double: f64) -> String {
    format!("{} {}", (double.to_bits() >> 32) as i32, double.to_bits() as i32)
}

#[track_caller]
fn yields(operator: &str, operands: &str, expected: f64) {
    for (part, word) in ["high", "low"].into_iter().zip(words(expected).split(' ')) {
        let node = format!("({operator}:{part} {operands})");
        let outcome = network(EMPTY).possibly(&format!("(== {node} {word})"), "0").check(Solver::Native);
        assert!(outcome.is_ok(), "{node}: {outcome:?}");
        network(EMPTY).possibly(&format!("(!= {node} {word})"), "0").says("is false");
    }
}

#[test]
fn each_operator_gives_the_bits_of_ieee_754() {
    let (nan, other_nan) = (f64::from_bits(0x7ff8 << 48), f64::from_bits(u64::MAX));
    let least = f64::from_bits(1);
    for (operator, operands, expected) in [
        ("sqrt", &[2.0][..], std::f64::consts::SQRT_2),
        ("sqrt", &[-1.0], nan),
        ("floor", &[-0.5], -1.0),
        ("ceil", &[-0.5], -0.0),
        ("trunc", &[-2.7], -2.0),
        ("trunc", &[other_nan], nan),
        ("round", &[-2.5], -3.0),
        ("round", &[0.499_999_999_999_999_94], 0.0),
        ("add", &[0.1, 0.2], 0.300_000_000_000_000_04),
        ("subtract", &[f64::INFINITY, f64::INFINITY], nan),
        ("multiply", &[least, 1.5], 2.0 * least),
        ("divide", &[1.0, -0.0], f64::NEG_INFINITY),
        ("divide", &[0.0, 0.0], nan),
        ("fmod", &[-7.5, 2.0], -1.5),
        ("nextafter", &[0.0, -1.0], -least),
        ("nextafter", &[1.0, 2.0], 1.0 + f64::EPSILON),
        ("nextafter", &[0.0, -0.0], -0.0),
        ("equal", &[0.0, -0.0], 1.0),
        ("equal", &[nan, nan], 0.0),
        ("less", &[-2.0, -1.0], 1.0),
        ("less", &[1.0, 1.0], 0.0),
        ("less-equal", &[1.0, 1.0], 1.0),
        ("less-equal", &[nan, 1.0], 0.0),
        ("fma", &[0.1, 10.0, -1.0], f64::EPSILON / 4.0),
    ] {
        yields(operator, &Vec::from_iter(operands.iter().map(|&it| words(it))).join(" "), expected);
    }
    yields("convert", "-2147483648", -2_147_483_648.0);
    for (value, exponent, expected) in [
        (3.0, -1075, 2.0 * least),
        (1.0 + f64::EPSILON, -1075, least),
        (least, 2097, f64::from_bits(0x7fe << 52)),
        (least, i32::MAX, f64::INFINITY),
        (-f64::MAX, i32::MIN, -0.0),
    ] {
        yields("ldexp", &format!("{} {exponent}", words(value)), expected);
    }
}

#[test]
fn the_integer_part_is_within_32_bits_even_if_the_network_wraps() {
    for (double, integer) in [(-2.7, -2), (2_147_483_647.9, i32::MAX), (-2_147_483_648.9, i32::MIN)] {
        let node = format!("(add:integer {} 0 0)", words(double));
        network(EMPTY).possibly(&format!("(== {node} {integer})"), "0").is("valid");
    }
    for double in [2_147_483_648.0, -2_147_483_649.0, 1e300, f64::INFINITY, f64::NAN] {
        let claim = network(EMPTY).possibly(&format!("(do (trunc:integer {}) 1)", words(double)), "0");
        claim.edit(|it| it.network.wraps = true).says("is faulty");
    }
}

#[test]
fn an_operator_has_exactly_its_operands() {
    for node in ["(convert:high)", "(sqrt:high 1)", "(add:low 1 2 3 4 5)", "(convert:high x)"] {
        network("clock x; process P; at A").possibly(node, "0").says("an operand of the wrong sort");
    }
}

#[test]
fn only_the_integer_part_of_an_unknown_double_may_fault() {
    let faultless = |part: &str| {
        network(&format!("int u 0 1; process P; A -> A do (divide:{part} u 0 u 0)"))
            .always("1", "A")
            .forgetting("u")
            .faultless("P")
    };
    faultless("high").is("valid");
    faultless("integer").is("invariant-no-error");
}

#[test]
fn a_symmetry_keeps_the_operator_and_the_part() {
    let pair = |second: &str| {
        let model = format!("process P; A -> A if (floor:high 1 2); process Q; A -> A if ({second} 1 2)");
        network(&model).always("1", "A A").generator("P:Q")
    };
    pair("floor:high").is("valid");
    pair("ceil:high").is("symmetry-network");
    pair("floor:low").is("symmetry-network");
}

#[test]
fn version_2_has_no_double_node() {
    let read = |property: &str| {
        decode(&envelope("ttsb-certificate", 2, &body(&encode(&network(EMPTY).possibly(property, "0").0))))
    };
    assert!(read("1").is_ok());
    assert!(read("(convert:high 1)").unwrap_err().to_string().contains("double node"));
}

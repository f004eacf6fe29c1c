//! Doubles in constants and in functions. `tests/suite/doubles.rs` has the exact operations.

use ttsb_check::format::{Node, Version};

use super::support::{accepted_as, assert_refused, faults, input, load, model, query, remarks, run, show};
use crate::uppaal::{Reading, elaborate_as};

const CONSTANTS: &str = "const int N = 3; const double HALF = 1 / 2.0, GRID[2][2] = {{1, 0.25}, {M_E, -HALF}};
    const struct { int k; double w, lost; } BOX = {2, 1.5, random(1)};
    double growth(int years) { double total = 1; for (i : int[1,9]) if (i <= years) total = total * exp(0.1); return total; }";

fn value(text: &str) -> i32 {
    load(&model(&format!("{CONSTANTS} int32_t v = {text};"), "")).network.variables[0].initial
}

fn after(declarations: &str, update: &str) -> Result<Vec<i32>, String> {
    run(&load(&model(declarations, &format!("assign {update};"))).network)
}

#[test]
fn constants_are_computed() {
    for (text, expected) in [
        ("fint(pow(2, N))", 8),
        ("fint(7 / 2 * HALF)", 1),
        ("fint(7.0 / 2 * 2)", 7),
        ("fint(-2.9)", -2),
        ("fint(ceil(log2(N)) + floor(sqrt(8)) + round(HALF))", 5),
        ("fint(100 * GRID[1][N - 3] + GRID[1][1])", 271),
        ("fint(BOX.w * BOX.k)", 3),
        ("HALF < 1 && GRID[0] != GRID[1]", 1),
        ("fint((N > 2 ? 1 : 2.0) / 2 * 10)", 5),
        ("fint(1000 * growth(5))", 1648),
        ("fint(4 ** HALF) + ilogb(7) + fint(logb(0.2))", 1),
        ("isnan(0 / 0.0) + isinf(DBL_MAX * 2) + isnormal(FLT_MIN) + isnormal(DBL_MIN / 2)", 3),
        ("fint(sum (i : int[0,1]) 4 * GRID[0][i])", 5),
    ] {
        assert_eq!(value(text), expected, "{text}");
    }
}

/// The expected values are from tables of these functions, to six places.
#[test]
fn each_function_and_named_constant_has_its_value() {
    let table = "cbrt(2) 1259921; exp(2) 7389056; exp2(0.5) 1414213; expm1(1) 1718281; ln(2) 693147; log(2) 301029; \
        log10(3) 477121; log2(3) 1584962; log1p(2) 1098612; sin(1) 841470; cos(1) 540302; tan(1) 1557407; \
        asin(0.5) 523598; acos(0.5) 1047197; atan(1) 785398; sinh(1) 1175201; cosh(1) 1543080; tanh(1) 761594; \
        asinh(1) 881373; acosh(2) 1316957; atanh(0.5) 549306; erf(1) 842700; erfc(1) 157299; tgamma(0.5) 1772453; \
        lgamma(4) 1791759; hypot(1,2) 2236067; atan2(1,-1) 2356194; pow(3,0.5) 1732050; M_PI 3141592; M_PI_2 1570796; \
        M_PI_4 785398; M_E 2718281; M_LOG2E 1442695; M_LOG10E 434294; M_LN2 693147; M_LN10 2302585; M_1_PI 318309; \
        M_2_PI 636619; M_2_SQRTPI 1128379; M_SQRT2 1414213; M_SQRT1_2 707106; FLT_MAX/1e38 3402823; \
        FLT_MIN*1e38 1175494; DBL_MAX/1e308 1797693; DBL_MIN*1e308 2225073";
    for (text, expected) in table.split("; ").map(|row| row.split_once(' ').unwrap()) {
        assert_eq!(value(&format!("fint({text} * 1e6)")).to_string(), expected, "{text}");
    }
}

/// IEEE 754 rounds a product, a quotient and a root correctly, so they are independent of `pow`.
#[test]
fn a_power_is_the_nearest_double() {
    let agrees = "forall (k : int[1,2000]) pow(k / 7.0, 2) == (k / 7.0) * (k / 7.0) && pow(k, 0.5) == sqrt(k) \
        && pow(-k, -3) == -1 / (1.0 * k * k * k)";
    assert_eq!(value(agrees), 1);
    assert_eq!([value("fint(pow(125, 1 / 3.0))"), value("fint(pow(5, -5) * 3125)")], [4, 1]);
}

#[test]
fn a_template_takes_doubles() {
    let source =
        "process P(const double rate, double share[2]) { int v = fint(rate * share[1]); state s; init s; }
        const double SHARES[2] = {0.5, 0.25}; A = P(10, SHARES); B = P(2 * M_PI, SHARES); system A, B;";
    assert_eq!(Vec::from_iter(load(source).network.variables.iter().map(|it| it.initial)), [2, 1]);
    assert_eq!(query(source, "E<> A.rate > B.rate"), "1");
}

#[test]
fn a_function_computes_only_the_doubles_that_it_needs() {
    let declarations = "int n = 5; double d;
        void grow(double &v) { v = v * 1.5; }
        int f(double base, double noise) {
            double kept = n, spare = random(1), logged = n * 0.5;
            grow(kept); grow(spare); d = logged + noise;
            return fint(kept * log(base));
        }";
    assert_eq!(after(declarations, "n = f(100, d)"), Ok(vec![15]));
    let network = load(&model(declarations, "assign n = f(100, d);")).network;
    let words = network.temporaries.iter().filter_map(|it| it.name.strip_suffix(".high"));
    assert_eq!(Vec::from_iter(words.filter(|name| !name.contains('('))), ["f.kept"]);
    let all_needed = "int n; int f() { double a, b; a = n; b = a / 2; return fint(b); }";
    assert_eq!(remarks(&model(all_needed, "assign n = f();")), "");
}

#[test]
fn a_statement_that_computes_only_for_the_state_s_doubles_is_left_out() {
    let declarations = "int n; double d; double half(double v) { return v / 2; }
        void f() { double h = 1.0 / n; if (n * 0.5 > 1) d = h; half(n); n++; }";
    let network = load(&model(declarations, "assign f();")).network;
    assert_eq!(show(&network, network.processes[0].edges[0].update), "f(n = (n + 1) -> 0)");
}

#[test]
fn a_struct_is_copied_with_its_doubles() {
    let declarations =
        "int n = 1; typedef struct { double w; int k; } T; const T ALL[2] = {{0.5, 1}, {2.5, 4}};
        T doubled(T t) { t.w = 2 * t.w; return t; }
        int both() { T t = doubled(ALL[n]); return fint(t.w) + t.k; }
        int count() { T t = ALL[n]; return t.k; }";
    assert_eq!(after(declarations, "n = 10 * count() + both()"), Ok(vec![49]));
}

#[test]
fn fint_faults_past_32_bits() {
    assert_eq!(after("int n;", "n = fint(1.0 / n)"), Err("`fint` of inf is no integer of 32 bits".into()));
    assert_refused(
        &input(model("int v = fint(1e10);", "guard v > 0;"), &[], &[]),
        "unsupported: `fint` of a NaN, or of a value past 32 bits",
    );
}

#[test]
fn a_refusal_names_its_cause() {
    let declarations = format!(
        "{CONSTANTS} int n; double d; clock x; typedef struct {{ double w; }} T; T s;
        int copied() {{ T t = s; return fint(t.w); }} int drawn() {{ double r = random(3); return fint(r); }}"
    );
    for (guard, cause) in [
        ("fint(d)", "a double in the state"),
        ("copied()", "a double in the state"),
        ("drawn()", "random numbers, as from `random`"),
        ("BOX.lost > 0", "random numbers"),
        ("fint(pow(2, n))", "`pow` is supported only on constants"),
        ("growth(n) > sin(n)", "`sin` is supported only on constants"),
        ("x < HALF", "comparing a clock with a double"),
        ("fint(x)", "comparing a clock with a double, or using its value"),
        ("n * 0.5", "a double in place of an integer"),
        ("1.5 % 2 > 0", "this operator is not supported on doubles"),
        ("fpclassify(1.0)", "`fpclassify`"),
    ] {
        let source = model(&declarations, &format!("guard {guard};"));
        assert_refused(&input(source, &[], &[]), &format!("unsupported: {cause}"));
    }
    assert_eq!(
        faults(&input(model("", "guard sqrt(1, 2) > 0;"), &[], &[])),
        ["error: `sqrt` takes 1 argument, not 2"]
    );
}

/// Those releases left an unsupported declaration out of the network, as long as nothing used it.
#[test]
fn version_2_computes_only_what_it_did() {
    let version_2 = Reading { version: Version(2), ..Reading::default() };
    let declarations = format!(
        "{CONSTANTS} const double TAU = 2 * M_PI; clock x = 0.0; int old = fint(pow(HALF, -N)),
        a = fint(TAU), b = fint(GRID[0][0]), c = HALF < 1, d = fint(exp(1)), e = fint(growth(1)), f = fint(1e10);"
    );
    let network = accepted_as(&input(model(&declarations, ""), &[], &[]), version_2).network;
    assert_eq!(Vec::from_iter(network.variables.iter().map(|it| (&*it.name, it.initial))), [("old", 8)]);
    assert_eq!(network.clocks.len(), 1);
    let chosen = model(
        "int a = fint((true ? 1 : 2.0) / 2 * 4), b = fint(false ? 1 : 2.0), c = fint(pow(147, -3) * 3176523);",
        "",
    );
    let values = Vec::from_iter(
        accepted_as(&input(chosen, &[], &[]), version_2).network.variables.iter().map(|it| it.initial),
    );
    assert_eq!(values, [0, (std::hint::black_box(147f64).powf(-3.0) * 3176523.0) as i32]);
    let computing = input(model("int n;", "assign n = fint(n * 0.5);"), &[], &[]);
    assert!(elaborate_as(&computing, version_2).is_err());
    assert!(
        accepted_as(&computing, Reading::default())
            .network
            .nodes
            .iter()
            .any(|it| matches!(it, Node::Double(..)))
    );
}

//! The solvers against each other and against brute force, on random formulas.

use ttsb_check::Solver;
use ttsb_check::format::Quantifier::Always;

use crate::Random;
use crate::command_line::Folder;
use crate::draft::{Draft, network, solvers, summary};

const CLOCKS: [&str; 4] = ["zero", "x", "y", "z"];
const LARGEST: i32 = 2;

enum Formula {
    Bound(usize, usize, bool, i32),
    Not(Box<Formula>),
    Join(bool, Vec<Formula>),
}

impl Formula {
    fn random(random: &mut Random, clocks: usize, depth: usize) -> Self {
        match if depth == 0 { 0 } else { random.below(6) } {
            0 => {
                let left = random.below(clocks + 1);
                let right = (left + 1 + random.below(clocks)) % (clocks + 1);
                Self::Bound(
                    left,
                    right,
                    random.below(2) == 0,
                    random.below(2 * LARGEST as usize + 1) as i32 - LARGEST,
                )
            }
            1 => Self::Not(Box::new(Self::random(random, clocks, depth - 1))),
            kind => Self::Join(
                kind == 2,
                (0..2 + random.below(3)).map(|_| Self::random(random, clocks, depth - 1)).collect(),
            ),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Bound(a, b, strict, limit) => {
                format!("{}-{}<{}{limit} ", CLOCKS[*a], CLOCKS[*b], if *strict { "" } else { "=" })
            }
            Self::Not(operand) => format!("(not {})", operand.text()),
            Self::Join(and, all) => format!(
                "({} {})",
                if *and { "and" } else { "or" },
                String::from_iter(all.iter().map(Self::text))
            ),
        }
    }

    /// At a valuation in units of one over `unit`.
    fn holds(&self, at: &[i32; 4], unit: i32) -> bool {
        match self {
            Self::Bound(a, b, true, limit) => at[*a] - at[*b] < limit * unit,
            Self::Bound(a, b, false, limit) => at[*a] - at[*b] <= limit * unit,
            Self::Not(operand) => !operand.holds(at, unit),
            Self::Join(true, all) => all.iter().all(|part| part.holds(at, unit)),
            Self::Join(false, all) => all.iter().any(|part| part.holds(at, unit)),
        }
    }
}

/// Tries a point of every region, as far out as a chain of constraints can reach.
fn implies(zone: &[Formula], goal: &Formula, clocks: usize) -> bool {
    let unit = clocks as i32 + 1;
    let side = (clocks as i32 * LARGEST + 1) * unit;
    let point = |index: i32| [0, index % side, index / side % side, index / side / side];
    let mut points = (0..side.pow(clocks as u32)).map(point);
    points.all(|at| !zone.iter().all(|bound| bound.holds(&at, unit)) || goal.holds(&at, unit))
}

/// The valuation at the end of a rejection, in ten-thousandths.
fn witness(message: &str) -> [i32; 4] {
    let mut at = [0; 4];
    for (name, value) in
        message.rsplit_once("fails at ").unwrap().1.split(", ").map(|pair| pair.split_once(" = ").unwrap())
    {
        at[CLOCKS.iter().position(|clock| *clock == name).unwrap()] =
            (value.parse::<f64>().unwrap() * 1e4).round() as i32;
    }
    at
}

#[test]
fn the_solvers_and_brute_force_agree() {
    let mut valid = 0;
    for seed in 0..200 {
        let (random, clocks) = (&mut Random(seed), if seed % 8 == 0 { 3 } else { 2 });
        let zone: Vec<Formula> = (0..random.below(4)).map(|_| Formula::random(random, clocks, 0)).collect();
        let goal = Formula::random(random, clocks, 3);
        // The zone is that of a location that nothing enters or leaves.
        let states = format!("A; B: {}", String::from_iter(zone.iter().map(Formula::text)));
        let draft = network("clock x y z; process P; at A; at B urgent")
            .always(&format!("(or P.A {})", goal.text()), &states);
        let expected = implies(&zone, &goal, clocks);
        valid += usize::from(expected);
        for solver in solvers()
            .into_iter()
            .map(|solver| if seed % 2 == 0 && solver == Solver::Z3 { Solver::Both } else { solver })
        {
            let outcome = draft.check(solver);
            assert_eq!(
                summary(&outcome),
                if expected { "valid" } else { "invariant-property" },
                "seed {seed}, {solver}"
            );
            if let Err(error) = outcome {
                let at = witness(&error.to_string());
                assert!(
                    zone.iter().all(|bound| bound.holds(&at, 10_000)) && !goal.holds(&at, 10_000),
                    "seed {seed}: {error}"
                );
            }
        }
    }
    assert!((50..150).contains(&valid), "{valid} are valid");
}

#[test]
fn long_chains_of_strict_bounds_are_exact() {
    let names = String::from_iter((0..60).map(|i| format!(" x{i}")));
    let chain = String::from_iter((1..60).map(|i| format!(" x{}-x{i}<0", i - 1)));
    let below = |limit: &str| {
        network(&format!("clock{names}; process P; at A; at B urgent"))
            .always("P.A", &format!("A; B:{chain} x59{limit}"))
    };
    below("<1").is("invariant-property");
    below("<=0").is("valid");
}

/// z3 is asked each case once, so it must not take the second goal for the first.
#[test]
fn a_case_is_not_settled_by_one_that_is_nearly_the_same() {
    let claims = |goals: &[&str]| {
        let draft = network("clock x y; process P; at A urgent").split(Always, "1");
        draft.part(goals, &[], "", "A: x<=2 y<=3 x-y<=1")
    };
    for (holds, fails) in [
        ("x<=2", "x<2"),
        ("x<=2", "x<=1"),
        ("x<=2", "y<=2"),
        ("x-y<=1", "x<=1"),
        ("(or x<=1 x>1)", "(and x<=1 x>1)"),
        ("(or x<1 (and y<1 y<2) x<3)", "(or x<1 (and y<1 y<2 x<3))"),
    ] {
        claims(&[holds]).is("valid");
        claims(&[holds, fails]).is("invariant-property");
    }
}

#[test]
fn the_premise_of_one_step_is_not_assumed_of_the_next() {
    let draft = network("clock x; process P; at A urgent; at B urgent; A -> A if x>2; A -> B if x<1");
    draft.clone().always("1", "A; B: x<1").is("valid");
    draft.always("1", "A").is("invariant-step");
}

/// In each of 20 locations, a goal follows from two constraints of the zone, with other clocks and constants.
fn alike_but_for_names_and_constants(goal: impl Fn(usize) -> String) -> Draft {
    let each = |text: &dyn Fn(usize) -> String| String::from_iter((1..=20).map(text));
    let (clocks, locations) = (each(&|i| format!(" x{i} y{i}")), each(&|i| format!("; at L{i} urgent")));
    let zones = each(&|i| format!("; L{i}: x{i}-y{i}<={i} y{i}<={}", 100 * i));
    let goals = each(&|i| format!(" (and P.L{i} {})", goal(i)));
    network(&format!("clock{clocks}; process P; at A urgent{locations}"))
        .always(&format!("(or P.A{goals})"), &format!("A{zones}"))
}

/// How many lemmas z3 is asked in a check that passes, and how many queries in all.
fn asked(folder: &Folder, filter: &str, flags: &str) -> (usize, usize) {
    let z3 = "$(command -v z3 || echo ${XDG_DATA_HOME:-$HOME/.local/share}/ttsb/bin/z3)";
    let log = r#"while IFS= read -r line; do printf '%s\n' "$line" >>asked; printf '%s\n' "$line"; done"#;
    folder.program("spy", &format!("#!/bin/sh\n{log} | {filter} | {z3} -in\n"));
    let output = folder.run(&format!(": >asked; TTSB_Z3=./spy ttsb-check cert.cbor {flags} && cat asked"));
    assert_eq!(output.code, 0, "{}", output.err);
    (output.out.matches("; lemma").count(), output.out.matches("check-sat").count())
}

#[test]
fn z3_is_asked_each_lemma_once() {
    let convex = alike_but_for_names_and_constants(|i| format!("x{i}<={}", 101 * i));
    let folder = Folder::new("lemmas", &convex);
    assert_eq!(asked(&folder, "cat", ""), (1, 1));
    assert_eq!(asked(&folder, "cat", "--smt2 smt"), (0, 20));
    // Where z3 finds a solution of the lemma, it gets the whole cases.
    let spoil =
        r#"while IFS= read -r line; do case $line in *lemma) echo true;; *) echo "$line";; esac; done"#;
    assert_eq!(asked(&folder, spoil, ""), (1, 21));

    // Each goal holds with another margin.
    let slack = alike_but_for_names_and_constants(|i| format!("x{i}<={}", 102 * i));
    assert_eq!(asked(&Folder::new("margins", &slack), "cat", ""), (1, 1));

    let union = |i: usize| format!("(or (and y{i}<={i} x{i}<={}) (and y{i}>{i} x{i}<={}))", 2 * i, 101 * i);
    let (lemmas, queries) =
        asked(&Folder::new("splits", &alike_but_for_names_and_constants(union)), "cat", "");
    assert!(lemmas == queries && (1..=3).contains(&lemmas), "{lemmas} lemmas in {queries} queries");
}

#[test]
fn a_lemma_does_not_stand_for_one_with_another_sum() {
    for (last, expected) in
        [("<=2020", "valid"), ("<2020", "invariant-property"), ("<=2019", "invariant-property")]
    {
        let goal = |i| if i == 20 { format!("x20{last}") } else { format!("x{i}<={}", 101 * i) };
        alike_but_for_names_and_constants(goal).is(expected);
    }
}

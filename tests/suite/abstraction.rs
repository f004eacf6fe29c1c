//! Automatic abstractions, against the region reference.

use fastrand::Rng;
use ttsb::Verdict::{Error, NotSatisfied, Satisfied};
use ttsb::{Answer, Model, Options, Outcome};
use ttsb_check::format::{
    self, Abstraction, Certificate, Claim, Expr, Goal, Invariant, Network, Node, Operator, Part, Proof,
    Quantifier, Statement,
};
use ttsb_check::{Established, Solver};

use crate::harness::{Checked, Tally, for_problems, require, time_limit};
use crate::random::problems::{self, Query, Reachability};
use crate::random::temporal::{self, Asked};
use crate::random::{chance, family, syntax};
use crate::reference::{self, BUDGET};
use crate::tools::{check, established, in_time, verdict};

mod examples;
mod suspects;

fn options() -> Options {
    let mut options = Options::default().abstracting_first();
    (options.threads, options.time_limit) = (1, time_limit());
    options
}

/// The outcome of `--abstract`, if the checker confirms all that it says.
fn prove(
    model: &Model,
    formulas: &[&str],
    rules: &[&str],
    solver: Solver,
) -> Checked<(Outcome, Certificate)> {
    let outcome = model.prove(formulas, rules, &options());
    in_time(&outcome)?;
    let decided = outcome.answers.iter().filter(|answer| [Satisfied, NotSatisfied].contains(&answer.verdict));
    let decided =
        Vec::from_iter(decided.map(|answer| (answer.verdict, answer.bounds.clone(), answer.error_free)));
    let Some(bytes) = &outcome.certificate else {
        require!(decided.is_empty(), "there is no certificate");
        return Ok((outcome, Certificate::default()));
    };
    let said = |claim: Established| {
        (
            verdict(claim.verdict == ttsb_check::Verdict::Satisfied),
            claim.bounds.unwrap_or_default(),
            claim.error_free,
        )
    };
    let certified = Vec::from_iter(established(bytes, solver)?.into_iter().map(said));
    require!(certified == decided, "{decided:?} was decided, but {certified:?} certified");
    let certificate = format::decode(bytes).expect("it was checked");
    Ok((outcome, certificate))
}

fn prove_random(
    model: &syntax::Model,
    formulas: Vec<String>,
    rules: &[&str],
    tally: &mut Tally,
) -> Checked<Vec<Answer>> {
    let formulas = Vec::from_iter(formulas.iter().map(String::as_str));
    let (outcome, certificate) =
        prove(&Model::from_bytes("random.xta", model.to_string()), &formulas, rules, Solver::Native)?;
    for invariant in certificate.invariants.iter().filter(|invariant| invariant.abstraction.is_some()) {
        tally.count(if invariant.symmetry.generators.is_empty() {
            "abstract"
        } else {
            "abstract and symmetric"
        });
    }
    certificate
        .claims
        .iter()
        .filter(|claim| !claim.automorphisms.is_empty())
        .for_each(|_| tally.count("proved once"));
    Ok(outcome.answers)
}

/// An abstraction may prove a property of a model that has an error, but must not hide that it may have one.
fn agrees(problem: &Reachability, tally: &mut Tally) -> Checked {
    let answers = prove_random(
        &problem.model,
        problem.queries.iter().map(Query::formula).collect(),
        &problem.rules,
        tally,
    )?;
    let (network, _) = problem.flatten();
    let (Some(findings), Some(can_fail)) = (problem.reference(BUDGET), reference::can_fail(&network, BUDGET))
    else {
        tally.count("too large");
        return Ok(());
    };
    for ((query, answer), found) in problem.queries.iter().zip(answers).zip(findings) {
        let Answer { formula, verdict: given, reason, error_free, .. } = answer;
        let allowed = match given {
            Error => found.error || !problem.rules.is_empty(),
            _ if given == query.safe_verdict() => !(query.has_witness(found) || error_free && can_fail),
            Satisfied | NotSatisfied => query.has_witness(found),
            _ => !problem.rules.is_empty(),
        };
        require!(allowed, "{formula} is {given:?} ({reason:?}, error-free: {error_free}), against {found:?}");
        tally.count(given);
        if given == query.safe_verdict() {
            tally.count(("error-free", error_free));
        }
    }
    Ok(())
}

#[test]
fn verdicts_agree_with_the_reference() {
    let tally = for_problems(150, problems::closed, agrees);
    tally.often(Satisfied, 100).often(NotSatisfied, 100).often(Error, 5).often("abstract", 100);
    tally.often(("error-free", true), 100);
}

#[test]
fn it_combines_with_symmetry() {
    for_problems(80, family::closed, agrees).often("abstract and symmetric", 5).often("abstract", 10);
}

#[test]
fn it_combines_with_rules() {
    for_problems(60, problems::with_rules, agrees).often("abstract", 25).often(Satisfied, 25);
}

#[test]
fn bounds_agree_with_the_reference() {
    let only_bounds = |rng: &mut Rng| {
        let mut problem = if chance(rng, 25) { family::temporal(rng) } else { temporal::closed(rng) };
        problem.queries.retain(|query| matches!(query, Asked::Bounds(..)));
        problem
    };
    let tally = for_problems(100, only_bounds, |problem, tally| {
        if problem.queries.is_empty() {
            return Ok(());
        }
        let answers =
            prove_random(&problem.model, problem.queries.iter().map(Asked::to_string).collect(), &[], tally)?;
        for (answer, truth) in answers.into_iter().zip(problem.reference(BUDGET)) {
            let (Answer { formula, verdict: given, bounds, reason, .. }, Some(truth)) = (answer, truth)
            else {
                continue;
            };
            let allowed =
                if given == Error { truth.error } else { given == Satisfied && bounds == truth.bounds };
            require!(allowed, "{formula} is {given:?} {bounds:?} ({reason:?}), against {truth:?}");
        }
        Ok(())
    });
    tally.often("abstract", 50);
}

#[test]
fn responses_agree_with_the_reference() {
    let only_responses = |rng: &mut Rng| {
        let mut problem = if chance(rng, 25) { family::temporal(rng) } else { temporal::closed(rng) };
        problem.queries.retain(|query| matches!(query, Asked::LeadsTo(..)));
        problem
    };
    let tally = for_problems(100, only_responses, |problem, tally| {
        if problem.queries.is_empty() {
            return Ok(());
        }
        let formulas = problem.queries.iter().map(Asked::to_string).collect();
        let answers = prove_random(&problem.model, formulas, &[], tally)?;
        for (answer, truth) in answers.into_iter().zip(problem.reference(BUDGET)) {
            let (Answer { formula, verdict: given, error_free, .. }, Some(truth)) = (answer, truth) else {
                continue;
            };
            let allowed = match given {
                Error => truth.error,
                _ => Some(given) == truth.satisfied.map(verdict),
            };
            require!(allowed, "{formula} is {given:?}, against {truth:?}");
            let is_free = !error_free || problem.can_fail(BUDGET) != Some(true);
            require!(is_free, "{formula} is said to rule out run-time errors");
            tally.count(given);
        }
        Ok(())
    });
    tally.often("abstract", 15).often(NotSatisfied, 15);
}

fn any_abstraction(rng: &mut Rng, network: &Network) -> Abstraction {
    let percent = rng.u32(10..70);
    let mut some = |range: std::ops::Range<usize>| {
        range.map(|index| index as u32).filter(|_| chance(rng, percent)).collect()
    };
    let (variables, clocks) = (some(0..network.variables.len()), some(1..network.clocks.len()));
    let classes = network.system.iter().map(|&process| {
        let mut firsts = Vec::<u32>::new();
        for location in 0..network.processes[process as usize].locations.len() {
            firsts.push(if location > 0 && chance(rng, percent) {
                firsts[rng.usize(..location)]
            } else {
                location as u32
            });
        }
        firsts
    });
    Abstraction { variables, clocks, classes: classes.collect(), dead: Vec::new() }
}

/// The property of being one of the states that an invariant without symmetry stands for.
fn membership(network: &mut Network, invariant: &Invariant) -> Expr {
    let abstraction = invariant.abstraction.as_ref().expect("it is abstract");
    let first_location = network.variables.len();
    let unpacked =
        invariant.states.unpack(first_location + invariant.processes.len()).expect("it was checked");
    let mut add = |node| {
        network.nodes.push(node);
        network.nodes.len() as Expr - 1
    };
    let mut states = Vec::new();
    for (cells, members) in &unpacked.states {
        let mut conjuncts = Vec::new();
        for variable in
            (0..first_location as u32).filter(|variable| !abstraction.variables.contains(variable))
        {
            let sides = [Node::Variable(variable), Node::Constant(cells[variable as usize])].map(&mut add);
            conjuncts.push(add(Node::Binary(Operator::Equal, sides[0], sides[1])));
        }
        for ((&process, firsts), &class) in
            invariant.processes.iter().zip(&abstraction.classes).zip(&cells[first_location..])
        {
            let locations = (0..).zip(firsts).filter(|&(_, &first)| first == class as u32);
            let tests = locations.map(|(location, _)| add(Node::At(process, location))).collect();
            conjuncts.push(add(Node::Or(tests)));
        }
        let mut zones = Vec::new();
        for zone in members.iter().map(|member| &unpacked.zones[member.zone as usize]) {
            let bounds = zone.iter().map(|constraint| {
                let operands = [
                    Node::Clock(constraint.left),
                    Node::Clock(constraint.right),
                    Node::Constant(constraint.limit as i32),
                ];
                let [left, right, limit] = operands.map(&mut add);
                add(Node::Bound { left, right, strict: constraint.strict, limit })
            });
            let bounds = bounds.collect();
            zones.push(add(Node::And(bounds)));
        }
        conjuncts.push(add(Node::Or(zones)));
        states.push(add(Node::And(conjuncts)));
    }
    add(Node::Or(states))
}

/// A certificate in which the invariant shows `A[] true`.
fn certify(mut network: Network, invariant: Invariant) -> Vec<u8> {
    network.nodes.push(Node::Constant(1));
    let property = network.nodes.len() as Expr - 1;
    let part = Part {
        goals: vec![Goal { property, negated: false }],
        replacements: Vec::new(),
        invariant: 0,
        stores: None,
    };
    let statement =
        Statement::Query { quantifier: Quantifier::Always, property, proof: Proof::Split(vec![part]) };
    let claims = vec![Claim::new("A[] true".into(), statement)];
    format::encode(&Certificate { network, claims, invariants: vec![invariant], ..Certificate::default() })
}

#[test]
fn a_faulting_sender_is_not_called_faultless_beside_a_faulty_receiver() {
    let text = "chan c; int n; clock x;
        process P() { state s; init s; trans s -> s { guard 2 / n > 0; sync c?; }; }
        process Q() { state s; init s; trans s -> s { sync c!; assign x = n - 1; }, s -> s { assign n = 0; }; }
        system P, Q;";
    let model = Model::from_bytes("model.xta", text);
    let network = prove(&model, &["E<> true"], &[], Solver::Native).unwrap().1.network;
    let abstraction = Abstraction { classes: vec![vec![0]; 2], ..Abstraction::default() };
    let invariant = Model::invariant_under(&network, abstraction).unwrap();
    assert!(invariant.faultless.is_empty());
    check(&certify(network, invariant), Solver::Native).unwrap();
}

#[test]
fn any_abstraction_gives_an_invariant_with_every_reachable_state() {
    let tally = for_problems(150, problems::closed, |problem, tally| {
        let (network, _) = problem.flatten();
        let rng = &mut Rng::with_seed(problem.model.to_string().bytes().map(u64::from).sum());
        for abstraction in [(); 3].map(|()| any_abstraction(rng, &network)) {
            let Some(invariant) = Model::invariant_under(&network, abstraction.clone()) else {
                tally.count("no invariant");
                continue;
            };
            check(&certify(network.clone(), invariant.clone()), Solver::Native)
                .map_err(|why| format!("{why}, under {abstraction:?}"))?;
            let mut network = network.clone();
            let property = membership(&mut network, &invariant);
            let Some(findings) = reference::search(&network, &[property], reference::Budget(2_000)) else {
                continue;
            };
            require!(!findings[0].fails_somewhere, "a reachable state is missing under {abstraction:?}");
            let is_faultless = invariant.faultless == network.system;
            require!(!(is_faultless && findings[0].error), "an error is hidden under {abstraction:?}");
            tally.count(("faultless", is_faultless));
        }
        Ok(())
    });
    tally.often(("faultless", true), 50).often(("faultless", false), 25);
}

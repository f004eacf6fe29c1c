//! Conjuncts and simulations that are images of others.

use ttsb_check::format::Quantifier::Always;
use ttsb_check::format::Statement;

use crate::draft::{Draft, network};

const TRIPLETS: &str = "int id 0 3; temp t 0 3; int a 0 1; int b 0 1; \
    process P; at A; at B; process Q; at A; at B; process R; at A; at B";

/// Proves only that `P` is not at `B`.
fn one_for_all(property: &str) -> Draft {
    network(TRIPLETS).split(Always, property).part(&["(not P.B)"], &[], "", "A A A")
}

pub fn valid_automorphisms() -> Draft {
    one_for_all("(not (or P.B Q.B R.B))").automorphism("P:Q").automorphism("Q:R")
}

#[test]
fn a_conjunct_is_covered_by_one_that_it_is_an_image_of() {
    valid_automorphisms().is("valid");
    one_for_all("(not (or P.B Q.B R.B))").automorphism("P:Q").says("split: claim 0: no part covers !R.B");
    one_for_all("(not Q.B)").automorphism("P:Q").is("valid");
    one_for_all("Q.B").automorphism("P:Q").is("split");
    one_for_all("(not Q.A)").automorphism("P:Q").is("split");
    let by_identity = |generator| {
        let draft = network(TRIPLETS).split(Always, "(!= id 2)").part(&["(!= id 1)"], &[], "", "A A A");
        draft.automorphism(generator)
    };
    by_identity("1:2 id").is("valid");
    by_identity("1:2").is("split");
}

#[test]
fn an_automorphism_maps_the_initial_state_to_itself() {
    let swapping = |generator| one_for_all("(not Q.B)").automorphism(generator);
    swapping("P:Q").edit(|c| c.network.processes[1].initial = 1).is("symmetry-initial");
    swapping("P:Q a:b").is("valid");
    swapping("P:Q a:b").edit(|c| c.network.variables[2].initial = 1).is("symmetry-initial");
    swapping("P:Q 1:2 id t").is("valid");
    swapping("P:Q 0:1 id").is("symmetry-initial");
    swapping("P:Q 0:1 t").says("symmetry-initial: claim 0: automorphism 0: it does not keep how t starts");
}

#[test]
fn an_automorphism_is_a_symmetry_of_the_system() {
    let claimed = |model: &str| {
        let draft = network(model).split(Always, "(not Q.B)").part(&["(not P.B)"], &[], "", "A *");
        draft.automorphism("P:Q")
    };
    claimed("process P; at A; at B; process Q; A -> B").is("symmetry-network");
    claimed("process P; at A; at B; process Q priority 1; at A; at B").is("symmetry-renaming");
    let racing = "int id 0 2; chan b broadcast; process P; A -> A recv b do (= id 1); process Q; A -> A recv b do (= id 2)";
    network(racing).always("1", "A A").automorphism("P:Q 1:2 id").is("symmetry-order");
    one_for_all("1")
        .automorphism("P:Q")
        .edit(|c| c.claims[0].automorphisms[0].processes[0].1 = 9)
        .is("well-formed");
}

const COPIES: &str = "clock x y; int a 0 2; int b 0 2; int id 0 3; temp t 0 3; chan c; chan d; \
    process P; A -> A if (not a) send c; at B; process Q; A -> A send c; \
    process R; A -> A if (not b) send d; at B; process S; A -> A send d";
const SWAP: &str = "P:R Q:S a:b c:d x:y";

/// Claims that `R` is simulated by `S`, as `P` is by `Q`.
fn image(original: &str, interface: &str, generator: &str) -> Draft {
    let draft = network(COPIES).simulation("P", "Q", original, "A A a=* id=*");
    draft.simulation("R", "S", interface, "").image_by(generator).claim(Statement::Refinement(1))
}

pub fn valid_image() -> Draft {
    image("c! a=1..2 x=set", "d! b=1..2 y=set", SWAP)
}

#[test]
fn a_simulation_may_be_the_image_of_an_earlier_one() {
    assert_eq!(valid_image().established().zones, 12);
    valid_image()
        .edit(|c| c.simulations[0].pairs = Default::default())
        .says("simulation-initial: simulation 0");
    valid_image().edit(|c| c.simulations[1].holds = false).is("simulation-image");
    valid_image().edit(|c| c.simulations[1].pairs = c.simulations[0].pairs.clone()).is("simulation-image");
    valid_image().edit(|c| c.simulations[1].symmetry.permutations.push(Vec::new())).is("simulation-image");
    let of_itself = image("c!", "d!", "").edit(|c| c.simulations[1].image_of.as_mut().unwrap().0 = 1);
    of_itself.says("simulation 1 is not an earlier one");
    let refuted = network("process P; at A; process Q; at A urgent").refutes("", "A A");
    refuted.simulation("P", "Q", "", "").image_by("").says("one of the two is refuted");
}

#[test]
fn the_generator_maps_the_sides_and_how_they_start() {
    image("c!", "d!", "P:R a:b c:d").says("simulation-image: simulation 1: it does not map [Q]");
    image("c!", "d!", "P:R Q:S c:d").says("simulation-image: simulation 1: the image of P is not R");
    image("c!", "d!", "P:R Q:S a:id c:d").is("symmetry-renaming");
    image("c!", "d!", SWAP).edit(|c| c.network.processes[2].initial = 1).is("simulation-image");
    let starting_apart =
        network(&COPIES.replace("int b 0 2", "int b 0 2 1")).simulation("P", "Q", "c!", "A A");
    starting_apart
        .simulation("R", "S", "d!", "")
        .image_by(SWAP)
        .claims_simulation()
        .says("it does not keep how a starts");
    image("c!", "d!", &format!("{SWAP} 0:1 id")).is("valid");
    image("c! id", "d! id", &format!("{SWAP} 0:1 id")).is("simulation-image");
    image("c!", "d!", &format!("{SWAP} 0:1 t")).is("valid");
    let reading = network(&COPIES.replace("at B", "at B; B -> B do t")).simulation("P", "Q", "c!", "A A");
    let reading =
        |holder| reading.clone().simulation("R", "S", "d!", "").image_by(&format!("{SWAP} {holder}"));
    reading("1:2 t").claims_simulation().is("valid");
    reading("0:1 t")
        .claims_simulation()
        .says("simulation-image: simulation 1: it does not keep how t starts");
}

#[test]
fn the_generator_maps_the_interface() {
    for other in [
        "b=1..2 y=set",
        "d? d! b=1..2 y=set",
        "d! b=0..2 y=set",
        "d! b=1 y=set",
        "d! b=1..2 y",
        "d! b=1..2 id y=set",
        "d! a=1..2 y=set",
    ] {
        image("c! a=1..2 x=set", other, SWAP).is("simulation-image");
    }
    image("c! a=1..2", "d! b=1,2", SWAP).is("valid");
    let exchanging =
        |from: &str, to: &str| image(&format!("id={from}"), &format!("id={to}"), &format!("{SWAP} 1:3 id"));
    exchanging("0..1", "0,3").is("valid");
    exchanging("1..3", "1..3").is("valid");
    exchanging("0..1", "0..1").is("simulation-image");
    exchanging("0..1", "3").is("simulation-image");
    exchanging("1", "1,3").is("simulation-image");
    exchanging("0..3", "0..1,3").is("simulation-image");
    exchanging("0..2", "0..3").is("simulation-image");
}

#[test]
fn the_axioms_bind_an_image() {
    let prioritised = valid_image().edit(|c| c.network.channels[1].priority = 1);
    prioritised.says("no-priorities: simulation 1");
}

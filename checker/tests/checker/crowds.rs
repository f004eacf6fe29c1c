//! Discrete states with so many members that they are looked up in a tree.

use ttsb_check::format::Extremum;

use crate::Random;
use crate::draft::{Draft, network};
use crate::evidence::Extreme;

const COUNT: usize = 100;

/// `g` counts the turns of a loop, each of which takes one time unit.
fn ticking() -> Draft {
    network(&format!("clock x g; process P; at A inv (and x<=1 g<={COUNT}); A -> A if x>=1 do (= x 0)"))
}

/// The state `A` with these members, in a random order.
fn shuffled(members: impl Iterator<Item = String>, seed: usize) -> String {
    let (mut members, random) = (Vec::from_iter(members), &mut Random(seed as u64));
    (1..members.len()).for_each(|index| members.swap(index, random.below(index + 1)));
    format!("A: {}", members.join(" | "))
}

#[test]
fn an_invariant_needs_each_of_its_many_members() {
    let without = |missing: usize| {
        let turns = (0..=COUNT).filter(|&turn| turn != missing);
        ticking().always("g<=100", &shuffled(turns.map(|turn| format!("g-x=={turn}")), missing))
    };
    without(COUNT + 1).is("valid");
    without(0).is("invariant-initial");
    for missing in [1, 37, COUNT] {
        without(missing).is("invariant-step");
    }
}

#[test]
fn several_of_many_members_cover_a_successor_together() {
    let without = |missing: usize| {
        let strips = (0..COUNT).filter(|&strip| strip != missing);
        let strips = shuffled(strips.map(|strip| format!("x>={strip} x<={}", strip + 1)), missing);
        network(&format!("clock x; process P; at A inv x<={COUNT}")).always("1", &strips)
    };
    without(COUNT).is("valid");
    without(41).is("invariant-delay");
}

#[test]
fn only_the_lower_ranks_among_many_members_count() {
    let ranked = |rank_of: fn(usize) -> usize| {
        let turn = |left: usize| {
            let (turn, rank) = (COUNT - left, rank_of(left));
            format!("g-x>={turn} x>=1 rank={} | g-x>={turn} rank={}", 2 * rank + 1, 2 * rank + 2)
        };
        let members = (0..=COUNT).map(turn).chain([format!("g>={COUNT}")]);
        let model = "clock x g; process P; at A inv x<=1; A -> A if x>=1 do (= x 0)";
        let laps = "A: timer>=1 g>=100 | timer-x>=0 g>=100 rank=1 | x>=1 g>=100 rank=2 | g>=100 rank=3";
        let run = format!("{}0", "2 P:0; ".repeat(COUNT));
        network(model)
            .ranked(&format!("reach g>={COUNT}, g, g"), &shuffled(members, 0))
            .ranked("pump 0", laps)
            .extremum(Extremum::Sup, "g>=100", ["g", "0"], Extreme::Unbounded(&run))
    };
    ranked(|left| left).is("valid");
    ranked(|left| if left == 50 { 0 } else { left + 60 }).is("can-reach-move");
}

//! No abstraction, and no set of views, lets the checker accept what it refuses of the exact network.
//!
//! The checker itself finds whether a claim has a proof: start from all states, and drop the member that
//! each rejection names, until it accepts or misses the initial state. The one clock is only reset and
//! compared with 0, so that two zones for each discrete state tell all that there is to tell.

use std::collections::{BTreeMap, BTreeSet};

use ttsb_check::format::encode;

use crate::Random;
use crate::draft::{Draft, network};
use crate::files::compared;

const GLOBALS: &str = "clock x; int u 0 1; int v 0 1; temp t 0 1; chan c; chan d urgent; chan b broadcast; \
    chan e broadcast priority 1; array uv 0..1 = u v; array cs 0..1 = c b";
const PROCESSES: [&str; 3] = ["P", "Q", "R"];

fn scale() -> u64 {
    std::env::var("TTSB_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

impl Random {
    fn pick<'t>(&mut self, choices: &'t str) -> &'t str {
        let choices = Vec::from_iter(choices.split(','));
        choices[self.below(choices.len())].trim()
    }

    fn data(&mut self) -> String {
        let shape = self.pick(
            "#,#,#,(not #),(== # $),(and # $),(or # $),(uv #),(if # $ 1),(/ 1 #),(+ # $),(or # (/ 1 $)),\
            (call (do (if # return 0) (= t 1)) t),(do (and # (= t 1)) t)",
        );
        shape.replace('#', self.pick("u,v")).replace('$', self.pick("u,v,0,1"))
    }

    fn edge(&mut self) -> String {
        let guard = self.pick("1,1,#,#,x>0,x<=0,(and # x>0),(if # x>0 1)").replace('#', &self.data());
        let sync = self.pick(
            ",,,send c,recv c,send d,recv d,send b,recv b,recv b,send e,recv e,send (cs u),recv (cs v)",
        );
        let update = self.pick(
            "0,0,(= u #),(= v #),(= v 1),(= x 0),(= (uv u) #),(if # (= v 1) (= x 0)),(do (= u 1) (= v u))",
        );
        let (source, target) = (self.pick("A,A,B"), self.pick("A,B,B"));
        format!("{source} -> {target} if {guard} {sync} do {}", update.replace('#', &self.data()))
    }

    fn model(&mut self) -> String {
        let mut model = String::from(GLOBALS);
        for name in PROCESSES {
            let second = self.pick(",,,urgent,committed,inv x<=0,inv #").replace('#', &self.data());
            let (priority, first) = (self.pick(",,,priority 1"), self.pick(",,,,,urgent,committed"));
            model += &format!("; process {name} {priority}; at A {first}; at B {second}");
            (0..1 + self.below(2)).for_each(|_| model += &format!("; {}", self.edge()));
        }
        model
    }

    fn abstraction(&mut self) -> String {
        let (u, v) = (self.pick(",u,u,u@P.A,u@Q.A"), self.pick(",,,v,v@P.A"));
        format!("{u} {v} {} {} {}", self.pick(",,,x"), self.pick(",,Q.A;Q.B"), self.pick(",R.A;R.B"))
            .replace(';', ",")
    }
}

/// The locations, the values of `u` and `v`, and whether the clock is positive.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    at_b: [bool; 3],
    values: [bool; 2],
    positive: bool,
}

impl Member {
    fn all(forgotten: &str) -> BTreeSet<Self> {
        let has = |word: &str| forgotten.split(' ').any(|other| other == word);
        let members = (0..64).map(|bits: u32| {
            let bit = |index: u32| bits >> index & 1 == 1;
            Self { at_b: [0, 1, 2].map(bit), values: [3, 4].map(bit), positive: bit(5) }
        });
        let is_stored = |member: &Self| {
            let places = || PROCESSES.into_iter().zip(member.at_b);
            let is_open =
                |name: &str| has(name) || places().any(|(p, at_b)| !at_b && has(&format!("{name}@{p}.A")));
            let tells_location = places().any(|(p, at_b)| at_b && has(&format!("{p}.A,{p}.B")));
            let tells_value =
                ["u", "v"].into_iter().zip(member.values).any(|(name, value)| value && is_open(name));
            let tells_clock = member.positive && has("x");
            !(tells_location || tells_value || tells_clock)
        };
        members.filter(is_stored).collect()
    }

    fn named_in(rejection: &str) -> Self {
        let state = rejection.split_once("in (").unwrap().1.split_once(')').unwrap().0;
        let clock = rejection.rsplit_once("fails at x = ").map(|(_, rest)| rest.split(',').next().unwrap());
        Self {
            at_b: PROCESSES.map(|process| state.contains(&format!("{process}.B"))),
            values: ["u = 1", "v = 1"].map(|value| state.contains(value)),
            positive: clock.is_some_and(|value| value != "0"),
        }
    }
}

fn listing(members: &BTreeSet<Member>, has_clock: bool) -> String {
    listing_with(members, has_clock, |_| String::new())
}

fn listing_with(members: &BTreeSet<Member>, has_clock: bool, note: impl Fn(&Member) -> String) -> String {
    let members = Vec::from_iter(members);
    let state = |same: &[&Member]| {
        let ([p, q, r], [u, v]) =
            (same[0].at_b.map(|at_b| if at_b { "B" } else { "A" }), same[0].values.map(u8::from));
        let zone = |member: &Member| {
            if !has_clock {
                ""
            } else if member.positive {
                "x>0"
            } else {
                "x<=0"
            }
        };
        let zones = same.iter().map(|member| format!("{} {}", zone(member), note(member)));
        format!("{p} {q} {r} u={u} v={v}: {};", Vec::from_iter(zones).join("|"))
    };
    members.chunk_by(|a, b| (a.at_b, a.values) == (b.at_b, b.values)).map(state).collect()
}

fn has_proof(claim: &Draft, forgotten: &str) -> bool {
    let (mut claim, mut members) = (claim.clone(), Member::all(forgotten));
    if !forgotten.is_empty() {
        claim = claim.forgetting(forgotten);
    }
    loop {
        claim.0.invariants[0].states =
            claim.states(&[&[0, 1, 2]], &listing(&members, !forgotten.contains('x')));
        match compared(&encode(&claim.0)) {
            Ok(_) => return true,
            Err(error) if error.obligation() == Some("invariant-initial") => return false,
            Err(error) => assert!(members.remove(&Member::named_in(&error.to_string())), "{error}"),
        }
    }
}

/// Like [`has_proof`], by views. The first keeps `P`, and the others `Q` and `R`.
fn has_proof_by_views(model: &str, goal: &str, faultless: &str, random: &mut Random) -> bool {
    let (mut claim, mut sets) = (network(model), Vec::new());
    for process in PROCESSES {
        let kept =
            [process, random.pick(",,P,Q,R"), random.pick(",u,u"), random.pick(",v,v"), random.pick(",x,x")];
        claim = claim.view(&kept.join(" "), "").faultless(if process == "P" { faultless } else { "" });
        let others = PROCESSES.into_iter().filter(|other| !kept.contains(other));
        let mut hints = String::new();
        for (index, other) in others.clone().enumerate() {
            claim = claim.join(other, random.pick("0,1,2,1 2,0 1 2"));
            hints += &random.pick(",hint=#").replace('#', &format!("{index} "));
        }
        let lacking = ["u", "v", "x"].into_iter().filter(|name| !kept.contains(name)).map(String::from);
        let forgotten = Vec::from_iter(lacking.chain(others.map(|other| format!("{other}.A,{other}.B"))));
        sets.push((Member::all(&forgotten.join(" ")), kept.contains(&"x"), hints));
    }
    claim = claim.proves(goal);
    loop {
        for (index, (members, has_clock, hints)) in sets.iter().enumerate() {
            let text = listing(members, *has_clock).replace('|', &format!(" {hints}|"));
            claim.0.invariants[index].states =
                claim.states(&[&[0, 1, 2]], &text.replace(';', &format!(" {hints};")));
        }
        let error = match compared(&encode(&claim.0)) {
            Ok(_) => return true,
            Err(error) if error.obligation() == Some("invariant-initial") => return false,
            Err(error) => error.to_string(),
        };
        let (members, has_clock, _) =
            &mut sets[error.split_once(": invariant ").unwrap().1[..1].parse::<usize>().unwrap()];
        let member = Member::named_in(&error);
        assert!(members.remove(&Member { positive: member.positive && *has_clock, ..member }), "{error}");
    }
}

#[test]
fn what_views_prove_is_true() {
    let rounds = scale() * 50;
    let (mut proved, mut false_claims) = (0, 0);
    for seed in 0..rounds {
        let random = &mut Random(seed);
        let (model, goal) = (random.model(), random.pick("P.A,P.A,(not v),(or P.A x<=0),x<=0,1"));
        let faultless = if goal == "1" { "P Q R" } else { "" };
        let is_true = has_proof(&network(&model).always(goal, "").faultless(faultless), "");
        false_claims += u64::from(!is_true);
        // Only a false claim can show up the checker, so it gets more attempts.
        if (0..if is_true { 1 } else { 5 }).any(|_| has_proof_by_views(&model, goal, faultless, random)) {
            assert!(is_true, "seed {seed}: views prove {goal} of {model}");
            proved += 1;
        }
    }
    assert!(
        proved > rounds / 3 && false_claims > rounds / 10,
        "{proved} proofs and {false_claims} false claims"
    );
}

#[test]
fn what_an_abstraction_proves_is_true() {
    let rounds = scale() * 50;
    let (mut proved, mut false_claims) = (0, 0);
    for seed in 0..rounds {
        let random = &mut Random(seed);
        let model = random.model();
        let goal = random
            .pick("P.A,P.A,(not v),(or P.A x<=0),x<=0,(not deadlock),(not deadlock),(or P.A deadlock),1,1");
        let faultless = if goal == "1" { "P Q R" } else { "" };
        let claim = network(&model).always(goal, "").faultless(faultless);
        let (is_true, forgotten) = (has_proof(&claim, ""), [(); 3].map(|()| random.abstraction()));
        false_claims += u64::from(!is_true);
        for forgotten in forgotten.iter().filter(|forgotten| has_proof(&claim, forgotten)) {
            assert!(is_true, "seed {seed}: {goal} is proved without {forgotten} of {model}");
            proved += 1;
        }
    }
    assert!(
        proved > rounds / 3 && false_claims > rounds / 4,
        "{proved} proofs and {false_claims} false claims"
    );
}

/// Like [`has_proof`], for `A<>` within a few steps. A member that is rejected is first given a higher rank.
fn must_reach(model: &str, goal: &str, forgotten: &str) -> bool {
    let mut claim = network(model).ranked(&format!("must {goal}"), "").has_no_path(&format!("A<> {goal}"));
    if !forgotten.is_empty() {
        claim = claim.set_forgetting(forgotten);
    }
    let mut ranks = BTreeMap::from_iter(Member::all(forgotten).into_iter().map(|member| (member, 0)));
    loop {
        let members = ranks.keys().copied().collect();
        let text =
            listing_with(&members, !forgotten.contains('x'), |member| format!("rank={}", ranks[member]));
        claim.0.ranked_sets[0].states = claim.states(&[&[0, 1, 2]], &text);
        let Err(error) = compared(&encode(&claim.0)) else { return true };
        if error.obligation() == Some("must-reach-initial") {
            return false;
        }
        let member = Member::named_in(&error.to_string());
        let rank = ranks.remove(&member).unwrap_or_else(|| panic!("{error}"));
        if rank < 3 && matches!(error.obligation(), Some("must-reach-step" | "must-reach-delay")) {
            ranks.insert(member, rank + 1);
        }
    }
}

#[test]
fn what_an_abstraction_must_reach_is_reached() {
    let rounds = scale() * 40;
    let (mut proved, mut false_claims) = (0, 0);
    for seed in 0..rounds {
        let random = &mut Random(seed);
        let hurried = random.pick("urgent,inv x<=0,inv (if u 1 x<=0),inv (if v x<=0 1),");
        let model = random.model().replacen("at A ;", &format!("at A {hurried};"), 1);
        let goal = random.pick("P.B,(or P.B Q.B R.B),(or P.B Q.B v),(or P.B x>0),x>0,(or u v x>0)");
        let is_true = must_reach(&model, goal, "");
        false_claims += u64::from(!is_true);
        for forgotten in [(); 3].map(|()| random.abstraction()) {
            if must_reach(&model, goal, &forgotten) {
                assert!(is_true, "seed {seed}: forgetting {forgotten} proves A<> {goal} of {model}");
                proved += 1;
            }
        }
    }
    assert!(
        proved > rounds / 8 && false_claims > rounds / 8,
        "{proved} proofs and {false_claims} false claims"
    );
}

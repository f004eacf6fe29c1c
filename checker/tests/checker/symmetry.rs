//! Generators, and the hints that use them.

use crate::draft::{Draft, network};

/// Two processes that take turns, by an identity that starts at neither.
fn mutex(second_wait: i32, goal: &str, states: &str) -> Draft {
    let process = |name, clock, id, wait| {
        format!(
            "process {name}; at A; at B inv {clock}<={wait}; A -> B if (== id 0) do (do (= id {id}) (= {clock} 0)); \
             B -> A if (== {id} id) do (= id 0)"
        )
    };
    let model =
        format!("clock x y; int id 0 2; {}; {}", process("P", "x", 1, 3), process("Q", "y", 2, second_wait));
    network(&model).always(goal, states).generator("P:Q x:y 1:2 id id")
}

const EXCLUSION: &str = "(not (and P.B Q.B))";
const HALF: &str = "A A: hint=0; B A id=1: x-y<=0";

pub fn valid_symmetry() -> Draft {
    mutex(3, EXCLUSION, HALF)
}

#[test]
fn a_hint_finds_a_successor_among_the_images() {
    valid_symmetry().is("valid");
    mutex(3, EXCLUSION, "A A; B A id=1").is("invariant-step");
    mutex(3, EXCLUSION, "A A: hint=1; B A id=1").is("well-formed");
    valid_symmetry().edit(|c| c.invariants[0].symmetry.permutations[0] = vec![0, 0]).is("invariant-step");
    valid_symmetry().edit(|c| c.invariants[0].symmetry.permutations[0] = vec![1]).is("well-formed");
}

#[test]
fn a_permutation_applies_its_generators_from_left_to_right() {
    let model = "clock x y z; int a 0 1 1; int b 0 1; int c 0 1; process P; at A";
    let rotated = |word: Vec<u32>| {
        let draft = network(model).always("1", "A a=0 c=1: x>=0").generator("a:b x:y").generator("b:c y:z");
        draft.edit(|c| c.invariants[0].symmetry.permutations = vec![word])
    };
    rotated(vec![0, 1]).is("valid");
    rotated(vec![1, 0]).is("invariant-initial");
}

#[test]
fn the_network_and_the_goals_must_map_onto_themselves() {
    mutex(4, EXCLUSION, HALF).is("symmetry-network");
    mutex(3, "(not Q.B)", HALF).is("symmetry-property");
    mutex(3, "(< id 2)", HALF).is("symmetry-property");
    mutex(3, "(!= id 2)", HALF).is("symmetry-property");
    let goals = |goals: &[&str]| {
        let draft = network("process P; at A; at B; at C; process Q; at A; at B; at C").always("1", "A A");
        draft.part(goals, &[], "", "A A").generator("P:Q")
    };
    goals(&["!P.B", "!Q.B"]).is("valid");
    goals(&["(or P.A (/ 1 (+ P.B 1)) Q.A (/ 1 (+ Q.B 1)))"]).is("valid");
    goals(&["(or P.A (/ 1 (- P.B 1)) Q.A (/ 1 (- Q.B 1)))"]).is("symmetry-property");
    goals(&["!P.B", "!Q.C"]).is("symmetry-property");
    goals(&["!P.B", "Q.B"]).is("symmetry-property");
    let pair = |p: &str, q: &str| {
        network(&format!("chan c; process P; {p}; process Q; {q}")).always("1", "* *").generator("P:Q")
    };
    pair("A -> B; B -> A; B -> A", "A -> B; B -> A").is("valid");
    pair("A -> B; A -> A", "A -> A; A -> B").is("valid");
    for other in [
        "A -> B; A -> A",
        "at A; B -> A",
        "at A urgent; A -> B",
        "A -> B; at C",
        "A -> B if 0",
        "A -> B send c",
    ] {
        pair("A -> B", other).is("symmetry-network");
    }
    pair("A -> B send c", "A -> B recv c").is("symmetry-network");
    network("process P; at A; process Q; at A; system P")
        .always("1", "A")
        .generator("P:Q")
        .is("symmetry-network");
}

#[test]
fn partners_must_be_alike() {
    let model = "clock x y z; int a 0 2; int b 0 2 1; int c 0 1; temp s 0 2; temp t 0 2; temp u 1 2; chan d; chan e; \
        chan f broadcast; chan g urgent; chan h priority 1; process P; at A; process Q; at A; process R priority 1; at A";
    let with = |generator| network(model).always("1", "A").generator(generator);
    with("P:Q x:y a:b s:t d:e 1:2 a b s t u").is("valid");
    for generator in ["x:y y:z", "x:x", "zero:x", "a:c", "s:u", "d:f", "d:g", "d:h", "P:R", "a:b a", "s:t t"]
    {
        with(generator).is("symmetry-renaming");
    }
    for generator in ["1:2 c", "2:1 c", "0:1 u"] {
        with(generator).is("symmetry-renaming");
    }
}

const CELLS: &str = "clock x y; int id 0 2; int other 0 2; int n 0 1; int a 0 1; int b 0 1; temp t 0 2; temp u 0 2; \
    temp s 0 2; chan c; chan d; chan all broadcast; chan more broadcast; array ab 0..2 = n a b; array fixed 0..2 = n n a; \
    array short 0..1 = a b; array ids 0..1 = id other; array mixed 0..1 = id n; array cd 1..2 = c d; array xy 1..2 = x y; \
    array grid 1..2 1..2 = 5 a b 5; array row 0..1 1..2 = a b 7 7; array own 1..2 = 1 2; array bs 0..1 = all more; \
    array rows 0..2 0..1 = 7 7 a 8 b 8";

/// Whether the generator is accepted for two processes with these labels. No state is listed.
#[track_caller]
fn judged(p: &str, q: &str, expected: &str) {
    let draft = network(&format!("{CELLS}; process P; A -> A {p}; process Q; A -> A {q}")).always("1", "");
    let outcome = draft.generator("P:Q x:y a:b c:d 1:2 id other t").check(ttsb_check::Solver::Native);
    let expected = if expected == "valid" { "invariant-initial" } else { expected };
    assert_eq!(crate::draft::summary(&outcome), expected, "{p} and {q}: {outcome:?}");
}

/// `#` stands for the process's identity.
#[track_caller]
fn family(labels: &str, expected: &str) {
    judged(&labels.replace('#', "1"), &labels.replace('#', "2"), expected);
}

#[test]
fn identities_are_only_stored_compared_and_used_as_indices() {
    let fine = "if (!= id #), if (== id other), if (== n 1), do (= id (if n # other)), do (= id (if n 0 fault)), \
        do (= (ids n) #), if (== (ids n) #), do (= id (call (= t #) t)), if (== (call (= t #) t) #), \
        if (== (= t #) #), if (== (do 1 id) #), if (== (if 1 0 id) #), do (if n (= id #) (= n 1)), do (do id n), \
        do (while n (= id #)), if (ab id), do (= (ab id) 1), send (cd id), if (bound (xy id) zero 1), \
        if (grid id other), if (row n id), do (= id (own other)), do (call id id), \
        do (= id (do 1 #)), if (rows id n)";
    fine.split(',').for_each(|labels| family(labels, "valid"));
    let broken = "if (< id #), if (< id other), if id, if (not id), if (== id n), if (== id (+ 0 #)), if (== id 1), \
        do (= n id), do (= id n), do (= x id), do (= id (do)), do (= id (= n #)), if (+ 0 (= t #)), do (= n #), \
        do (if id 0 0), do (while id 0), if (if n id 0), if (call 0 id), if (do id), if (ids n), if (ab n), \
        if (fixed id), if (short id), do (= (mixed n) 0), if (== (mixed n) 0), if (grid id 1), if (own id), \
        if (bound zero zero id), send (cd n)";
    broken.split(',').for_each(|labels| family(labels, "symmetry-network"));
}

#[test]
fn nodes_are_compared_up_to_an_order_that_cannot_matter() {
    let reordered = |template: &str, first: &str, second: &str, expected| {
        let [p, q] = [format!("{first} {second}"), format!("{second} {first}")]
            .map(|both| template.replace('#', &both));
        judged(&p, &q, expected);
    };
    for operator in ["sum", "==", "!="] {
        let template = format!("do (call ({operator} #) 0)");
        reordered(&template, "(/ 1 n)", "(= u 1)", "valid");
        reordered(&template, "(= s n)", "(= u n)", "valid");
        reordered(&template, "u", "(= u 1)", "symmetry-network");
        reordered(&template, "return", "fault", "symmetry-network");
    }
    reordered("if (- #)", "n", "1", "symmetry-network");
    let safe =
        "(+ n 1), (/ 1 (+ n 1)), (/ n -1), (% 1 (- n 2)), (% n 2), (>> 1 n), (& n 1), (call 0 n), (own 1)";
    let risky = "(/ 1 n), (/ 1 (- n 1)), (% 1 n), (% 1 (- n 1)), (/ (- n 2147483647) 0), (/ -2147483648 -1), \
        (+ n 2147483647), (- -2147483648 n), (sum n 2147483647), (>> 1 (- n 1)), (>> 1 (+ n 31)), (<< n 31), (** 2 n), \
        (own n), (own (+ n 2)), (not fault), (while n 0), (= u 1), return";
    for operator in ["and", "or"] {
        let template = format!("do (call ({operator} #) 0)");
        safe.split(',').for_each(|operand| reordered(&template, "n", operand, "valid"));
        risky.split(',').for_each(|operand| reordered(&template, "n", operand, "symmetry-network"));
    }
    reordered("do (do #)", "(= n 1)", "(= u 1)", "valid");
    reordered("do (do (= s 1) # (= s 2))", "(= n s)", "(= u s)", "valid");
    reordered("do (do #)", "(= n 1)", "(= n 0)", "symmetry-network");
    reordered("do (do #)", "(= n 1)", "(= u n)", "symmetry-network");
    reordered("do (do (= s 1) #)", "(= n 1)", "(= u n)", "symmetry-network");
    reordered("do (do (= s 1) #)", "(= u n)", "(= n 1)", "symmetry-network");
    reordered("do (do (= s 1) (= s (+ s n)) #)", "(= u n)", "(= n 1)", "symmetry-network");
    reordered("do (call (do #) 0)", "(= n 1)", "return", "symmetry-network");
    reordered("do (call (do (= n 0) (= n 1) #) 0)", "(= u 1)", "(if s return 0)", "symmetry-network");
    reordered("if (do #)", "0", "1", "symmetry-network");
    reordered("if (do # 1)", "(= s 1)", "(= u 1)", "valid");
    judged(
        "do (do (= s 1) (= s 2) (= u (+ s n)) n (= n 1))",
        "do (do (= s 1) n (= n 1) (= s 2) (= u (+ s n)))",
        "symmetry-network",
    );
    judged("if x<1", "if y<=1", "symmetry-network");
    judged("if (do 1 n 0)", "if (do 1 n 1)", "symmetry-network");
    judged("if (+ n 1)", "if (- n 1)", "symmetry-network");
    judged("if (and n 1)", "if (or n 1)", "symmetry-network");
    judged("if u", "if s", "symmetry-network");
}

#[test]
fn receivers_that_change_places_must_commute() {
    family("recv all do (= id #)", "symmetry-order");
    family("recv (bs n) do (= id #)", "symmetry-order");
    judged("recv all do (= a b)", "recv all do (= b a)", "symmetry-order");
    family("send all do (= id #)", "valid");
    family("recv (cd id) do (= id #)", "valid");
    family("recv all do (do (= n 0) (= n (- 1 n)))", "valid");
    judged("recv all do (do (= u n) (= a u))", "recv all do (do (= u n) (= b u))", "valid");
    let counting = "(call (= u n) (= n (- 1 u)))";
    judged(
        &format!("recv all do (do (= a 1) {counting})"),
        &format!("recv all do (do (= b 1) {counting})"),
        "valid",
    );
    family("recv all do (do (= t #) (= id t))", "symmetry-order");
    let passing = |own: &str| format!("recv all do (do (= u (= n (- 1 n))) (= {own} u))");
    judged(&passing("a"), &passing("b"), "symmetry-order");
    let across = |middle: &str| {
        let outer = |name, cell| format!("process {name}; A -> A recv c do (= {cell} 1)");
        let model = format!("{}; process M; A -> A {middle}; {}", outer("P", "a"), outer("Q", "b"));
        let cells = "int a 0 1; int b 0 1; int n 0 2; chan c broadcast; chan d broadcast";
        network(&format!("{cells}; {model}")).always("1", "A").generator("P:Q a:b")
    };
    across("recv d do (= n (sum a b))").is("valid");
    across("recv c do (= n (sum a b))").is("symmetry-order");
    let kept = "int n 0 1; chan c broadcast; process P; A -> A recv c do (= n 0); process Q; A -> A recv c do (= n 1)";
    network(kept).always("1", "A").generator("").is("valid");
}

#[test]
fn a_temporary_holder_does_not_start_as_an_identity() {
    let copying = |update: &str, identities: &str| {
        let model = format!("int id 0 2 2; temp t 0 2; temp u 0 2; process P; A -> A do {update}");
        network(&model).always("1", "A id=*").generator(&format!("{identities} id t"))
    };
    copying("(= id t)", "1:2").is("valid");
    copying("(= id t)", "0:1").is("symmetry-network");
    copying("(= id t)", "1:0").is("symmetry-network");
    copying("(do u (= t id) (= id t))", "0:1").is("valid");
    let hidden =
        network("temp t 0 1; temp u 0 1; process P; A -> A do u; at B; process Q; at A; at B; A -> A do t");
    let hidden = hidden.always("1", "A B").edit(|c| c.network.processes[1].initial = 1);
    hidden.clone().generator("P:Q t:u").is("valid");
    hidden.generator("P:Q t:u").generator("0:1 t").is("symmetry-network");
}

#[test]
fn a_generator_acts_on_both_sides_and_keeps_the_interface() {
    let model = "clock x y z; int a 0 1; int b 0 1; int id 0 2; chan c; chan d; chan e; \
        process P; A -> B if (== id 0) send e do (do (= x 0) (= a 1) (= id 1)); \
        process R; A -> B if (== id 0) send e do (do (= y 0) (= b 1) (= id 2))";
    let pair = |interface, pairs| {
        network(model)
            .simulation("P R", "P R", interface, pairs)
            .claims_simulation()
            .generator("P:R x:y a:b c:d 1:2 id")
    };
    let half = "A A A A: hint=0; B A B A a=1 id=1: x-x'==0";
    pair("e! z", half).is("valid");
    pair("e!", "A A A A; B A B A a=1 id=1").is("simulation-step");
    for interface in ["c?", "d!", "a", "id", "y"] {
        pair(interface, half).is("symmetry-interface");
    }
    let lopsided = network(&format!("{model}; process Q; A -> A do (= a 1)")).simulation("P R", "Q", "", "");
    lopsided.claims_simulation().generator("P:R x:y a:b 1:2 id").is("symmetry-network");
}

#[test]
fn a_holder_of_zero_is_followed_through_several_generators() {
    let process = |name, cell| format!("; process {name}; A -> A do {cell}; at B");
    let processes = [process("P", "s"), process("Q", "t"), process("R", "u")].concat();
    let draft = network(&format!("temp s 0 1; temp t 0 1; temp u 0 1{processes}")).always("1", "A B B");
    let draft = draft.edit(|c| c.network.processes[1..].iter_mut().for_each(|process| process.initial = 1));
    let chained = draft.generator("P:Q s:t").generator("Q:R t:u");
    chained.is("valid");
    chained.generator("0:1 u").says("an unassigned holder is read");
}

/// The set has only the image of the initial state, from which `P` moves. In the system `Q` does.
#[test]
fn an_identity_and_a_number_cannot_pass_for_each_other() {
    let goal = "(and (not n) (or P.A (== id 0)) (or Q.A (== id 1)))";
    let twins = |update: &str| {
        let process = |name, id| format!("process {name}; A -> B if (== id #) do {update}").replace('#', id);
        let cells = "int id 0 1 1; int n 0 1; array mixed 0..1 = id n";
        network(&format!("{cells}; {}; {}", process("P", "0"), process("Q", "1")))
    };
    let proof = |update| twins(update).always(goal, "A A id=0; B A id=0").generator("P:Q 0:1 id");
    proof("(= id #)").is("valid");
    for update in ["(= (mixed 1) #)", "(= n (= id #))", "(= id (do))"] {
        twins(update).possibly(&format!("(not {goal})"), "0 Q:0; 0").is("valid");
        proof(update).says("symmetry-network: invariant 0: generator 0: P mixes identities and numbers");
    }
}

/// Each set has only the image of the initial state, and no member at `B`.
#[test]
fn a_holder_of_zero_is_not_read_after_a_step() {
    let model = |invariant: &str| {
        network(&format!("int id 0 1 1; temp t 0 1; process P; at A urgent; at B inv {invariant}; A -> B"))
    };
    let stays = |invariant| model(invariant).always("P.A", "A id=0").generator("0:1 id t");
    stays("(do (= t id) (!= id t))").is("valid");
    model("(!= id t)").possibly("P.B", "0 P:0; 0").is("valid");
    stays("(!= id t)").says("symmetry-network: invariant 0: in (P.A, id = 0): an unassigned holder is read");

    let reaches = |goal: &str| {
        let set = model("1").ranked(&format!("must {goal}"), "A id=0").generator("0:1 id t");
        set.has_no_path(&format!("A<> {goal}"))
    };
    reaches("(and P.B (do (= t id) (== id t)))").is("valid");
    model("1").has_path("A<> (and P.B (== id t))", "0 P:0; 0", (0, 0), "waits").is("valid");
    reaches("(and P.B (== id t))")
        .says("ranked set 0: in (P.A, id = 0): step [P.A -> P.B (edge 0)]: an unassigned holder is read");
}

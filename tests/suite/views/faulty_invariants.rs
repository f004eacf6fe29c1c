//! An invariant that may fault in a view can be sure to in a joined state, which then lacks the constraints after
//! the fault. No run gets there, but the checker asks about that state all the same.

use ttsb::Verdict::Satisfied;

use super::examples::{answer, model};

/// The view of `Index` alone cannot tell that it never leaves the range of `table`.
const INDEX: &str = "
const int table[2] = {0, 0};
int[0,2] index;
process Index() {
    state s0, s1;
    init s0;
    trans s0 -> s1 { guard never == 1; assign index = 2; };
}
process Never() {
    state s0, s1;
    init s0;
    trans s1 -> s1 { assign never = 1; };
}";

fn is_proved(declarations: &str, system: &str, formula: &str) -> bool {
    let text = format!("int[0,1] never; {INDEX} {declarations} system {system};");
    answer(model(&text), formula).0.verdict == Satisfied
}

#[test]
fn a_views_own_invariant_may_fault_with_the_component_that_it_reads() {
    let reader = "process P() { clock x; state s0 { table[index] == 0 && x <= 1 }, s1; init s0; trans s0 -> s1 { }; }";
    assert!(is_proved(reader, "P, Index, Never", "A[] P.s0 imply P.x <= 1"));
}

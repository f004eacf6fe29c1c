//! Guards that are long enough for their results to be remembered from one state to the next.

use crate::draft::{Draft, network};

/// `P` may go to `B` if the guard holds. It is padded to more nodes than are worth evaluating twice.
fn guarded(guard: &str, states: &str) -> Draft {
    let cells = "clock x; int v 0 1; int w 0 1; int other 0 1; array vw 0..1 = v w";
    let edge = format!("A -> B if (and {} {guard})", "1 ".repeat(40));
    network(&format!("{cells}; process P; at A; at C; {edge}")).always("1", states)
}

#[test]
fn a_guard_is_evaluated_again_once_a_variable_that_it_read_has_changed() {
    guarded("v", "A other=*").is("valid");
    guarded("v", "A; A v=1").is("invariant-step");
    guarded("(and v w)", "A; A v=1; A w=1").is("valid");
    guarded("(and v w)", "A; A v=1; A v=1 w=1").is("invariant-step");
    guarded("(and v w)", "A; A v=1; A w=1; A v=1 w=1").is("invariant-step");
    guarded("(vw other)", "A; A other=1 v=1").is("valid");
    guarded("(vw other)", "A other=1; A; A other=1 w=1").is("invariant-step");
}

#[test]
fn a_remembered_guard_keeps_its_constraints_and_its_fault() {
    guarded("x>=2", "A other=*; B other=*: x>=2").is("valid");
    guarded("x>=2", "A other=*; B: x>=2; B other=1: x>=3").is("invariant-step");
    guarded("(/ 1 (- 1 v))", "A other=*; B other=*").is("valid");
    guarded("(/ 1 (- 1 v))", "A; A v=1; B").is("invariant-no-error");
}

#[test]
fn a_variable_that_has_become_unknown_has_changed() {
    let model = format!("int v 0 1; process P; A -> B if (and {} v); process Q; at A; at B", "1 ".repeat(40));
    let proof = network(&model).always("1", "A A; A B");
    proof.is("valid");
    proof.forgetting("v@Q.B").is("invariant-step");
}

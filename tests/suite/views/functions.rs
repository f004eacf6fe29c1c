//! Guards that go through all the nodes in a function.

use fastrand::Rng;
use ttsb::Verdict::{Error, Satisfied};
use ttsb::{EngineKind, Model};
use ttsb_check::Solver;

use super::examples::{answer, model};
use super::options;
use crate::harness::{for_seeds, require};
use crate::random::pick;
use crate::tools::confirmed;

const EXCLUSION: &str = "A[] forall (i : id_t) forall (j : id_t) P(i).inside && P(j).inside imply i == j";

/// A node raises its flag, and enters if `alone` says so.
fn flags(body: &str) -> Model {
    model(&format!(
        "typedef int[0,3] id_t;
        int flag[id_t];
        bool alone(id_t me) {{ {body} }}
        process P(const id_t me) {{
            state outside, trying, inside;
            init outside;
            trans outside -> trying {{ assign flag[me] = 1; }},
                trying -> inside {{ guard alone(me); }},
                trying -> outside {{ assign flag[me] = 0; }},
                inside -> outside {{ assign flag[me] = 0; }};
        }}
        system P;"
    ))
}

#[test]
fn a_loop_gets_past_the_nodes_that_a_view_hides() {
    for body in [
        "for (j : id_t) if (j != me && flag[j] != 0) return false; return true;",
        "bool ok = true; for (j : id_t) if (j != me && flag[j] != 0) ok = false; return ok;",
        "int j; for (j = 0; j < 4; j++) { if (j != me) { if (flag[j] > 0) return false; } } return true;",
        "int j = 0; bool found = false; while (j < 4) { if (j != me && flag[j]) found = true; j++; } return !found;",
    ] {
        let (answer, _) = answer(flags(body), EXCLUSION);
        assert_eq!((answer.verdict, answer.error_free), (Satisfied, true), "{body}\n{answer}");
        assert!(answer.to_string().contains("each of 2 of the 4"), "{body}\n{answer}");
    }
}

/// Every concrete call ends, whatever the flag of node `me + 2` is.
#[test]
fn a_loop_that_may_not_end_in_a_view_is_given_up() {
    let body = "int j = me;
        while (true) { j = (j + 1) % 4; if (j != me && flag[j] == 0 || flag[(me + 2) % 4]) return true; }
        return true;";
    assert_eq!(answer(flags(body), "A[] P(0).inside imply flag[0] == 1").0.verdict, Satisfied);
}

/// The checker joins the witness `W`, so it knows more than the prover and enters the loop.
#[test]
fn the_checker_leaves_a_loop_that_the_prover_does_not_enter() {
    let text = "int[0,1] w = 1, u = 1, z = 1;
        bool f() { while (w == 1) { if (u == 1) return true; } return true; }
        process P() { clock x; state a, b; init a; trans a -> b { guard z >= 0 && f(); }; }
        process W() { state a, b; urgent a; init a; trans b -> b { assign w = 0; }; }
        process U() { state a, b; init a; trans b -> b { assign u = 0; }; }
        process Z() { state a, b; init a; trans b -> b { assign z = 0; }; }
        system P, W, U, Z;";
    assert_eq!(answer(model(text), "A[] P.x <= 1").0.verdict, Satisfied);
}

fn statement(rng: &mut Rng) -> String {
    let condition = pick(rng, &["j != me && flag[j]", "j != me && flag[j]", "!flag[j]", "n > 0", "flag[me]"]);
    let arms =
        ["return false;", "return false;", "ok = false;", "ok = true;", "return ok;", "n++;", "n = 0;", ";"];
    format!(
        "if ({condition}) {} else {}",
        pick(rng, &arms),
        pick(rng, &[";", ";", ";", "n++;", "ok = ok && !n;"])
    )
}

#[test]
fn random_loops_get_the_verdict_of_the_whole_search() {
    let tally = for_seeds(100, |seed, tally| {
        let rng = &mut Rng::with_seed(seed);
        let (first, second) = (statement(rng), statement(rng));
        let body = format!("int[0,4] n; bool ok = true; for (j : id_t) {{ {first} {second} }} return ok;");
        let prove =
            |engine| confirmed(flags(&body).prove(&[EXCLUSION], &[], &options(engine)), Solver::Native);
        let (viewed, exact) = (prove(EngineKind::Views), prove(EngineKind::Search));
        let (viewed, exact) =
            (&viewed.map_err(|why| format!("{body}: {why}"))?.answers[0], &exact?.answers[0]);
        let agrees = exact.verdict == Satisfied || (exact.verdict == Error && !viewed.error_free);
        require!(viewed.verdict != Satisfied || agrees, "{body}\n{viewed}\n{exact}");
        tally.count(viewed.verdict == Satisfied);
        Ok(())
    });
    tally.often(true, 20).often(false, 20);
}

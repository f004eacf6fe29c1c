//! Seeded mutations of the samples. `FUZZ_ROUNDS` and `FUZZ_SEED` give a longer or another run.

use fastrand::Rng;

use super::support::*;
use crate::uppaal::{Diagnostic, elaborate};

const SPLICES: &str = "( ) [ ] { } ; , . ? : ' & ! - ++ = == < && || imply /* */ // \\ \" \n 0 1 -1 2147483647 0.5 \
    é &lt; &# <![CDATA[ ]]> <!-- </ > const int bool clock chan void double struct typedef return deadlock true";

/// Words, and each other character on its own.
fn pieces(text: &str) -> Vec<&[u8]> {
    let in_word = |c: &u8| c.is_ascii_alphanumeric() || *c == b'_';
    text.as_bytes().chunk_by(|a, b| in_word(a) && in_word(b)).collect()
}

fn mutated(text: &str, rng: &mut Rng) -> Vec<u8> {
    let original = pieces(text);
    let splices: Vec<&[u8]> = SPLICES.split(' ').map(str::as_bytes).collect();
    let mut pieces = original.clone();
    for _ in 0..=rng.usize(..3) {
        let (at, from) = (rng.usize(..pieces.len()), rng.usize(..original.len()));
        let is_word = |piece: &[u8]| piece[0].is_ascii_alphanumeric();
        match rng.usize(..10) {
            0 if pieces.len() > 8 => drop(pieces.drain(at..pieces.len().min(at + 1 + rng.usize(..4)))),
            1 => pieces.insert(at, pick(rng, &splices)),
            2 => pieces[at] = pick(rng, &splices),
            3 => drop(pieces.splice(at..at, original[from..].iter().take(rng.usize(..12)).copied())),
            // One word for another keeps the syntax, and so reaches the elaborator.
            _ => {
                let word = original[from..].iter().find(|piece| is_word(piece));
                if let Some((old, new)) = pieces[at..].iter_mut().find(|piece| is_word(piece)).zip(word) {
                    *old = new;
                }
            }
        }
    }
    pieces.concat()
}

fn assert_explains(diagnostic: &Diagnostic) {
    let shown = diagnostic.to_string();
    assert!(!shown.contains("a bug in ttsb") && !shown.contains("cannot be read"), "{shown}");
    assert!(diagnostic.place.is_some() || !diagnostic.severity.blocks(), "{shown}");
}

#[test]
fn mutated_inputs_are_refused_with_a_reason_or_give_a_well_formed_network() {
    const FORMULA: &str = "E<> forall (i : id_t) (Client(i).x - z[0] < delay[last] ? !deadlock : copy(slot) == spare) && S.step";
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let mut rng = Rng::with_seed(setting("FUZZ_SEED", 0xF022));
    let mut loaded = 0;
    for round in 0..setting("FUZZ_ROUNDS", 4_000) {
        let mut text = |text| String::from_utf8_lossy(&mutated(text, &mut rng)).into_owned();
        let input = match round % 6 {
            0 => input(SAMPLE_XTA, &[&text(FORMULA), &text(FORMULA)], &[]),
            1 => input(
                SAMPLE_XTA,
                &[],
                &[&text("for (k : id_t) Client(k), S => Server(total, delay[k]), Partial(2)")],
            ),
            2 => input(mutated(SAMPLE_XML, &mut rng), &[], &[]),
            _ => input(mutated(SAMPLE_XTA, &mut rng), &[], &[]),
        };
        let verdict = std::panic::catch_unwind(|| match elaborate(&input) {
            Ok(elaboration) => {
                assert_well_formed(&elaboration);
                let faults = elaboration.queries.iter().filter_map(|query| query.meaning.as_ref().err());
                faults.chain(&elaboration.remarks).for_each(assert_explains);
                1
            }
            Err(refusal) => {
                assert!(refusal.diagnostics.iter().any(|diagnostic| diagnostic.severity.blocks()));
                refusal.diagnostics.iter().for_each(assert_explains);
                0
            }
        });
        loaded += verdict
            .unwrap_or_else(|_| panic!("{}\n{:?}", String::from_utf8_lossy(&input.model.bytes), input.task));
    }
    assert!(loaded > 400, "only {loaded} loaded");
}

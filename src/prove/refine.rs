//! `refine`: one simulation, against an environment that may do anything.

use std::collections::BTreeMap;
use std::time::Instant;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Claim, Simulation, Statement};

use super::answer::{Lemma, LemmaKind, abridged};
use super::{Answer, Call, PRIORITIES, Results, Verdict, no_initial_state};
use crate::composition::{Narrowing, breach, open_interface};
use crate::simulation::{Decision, Question, Ruling, TooLarge, Wishes, decide, images};
use crate::story::Story;
use crate::threads;
use crate::uppaal::{Refinement, Rule};

pub(super) fn refine(call: &Call, refinement: &Refinement, formula: String) -> Results {
    let (analysed, mut results) = (call.analysed, Results::default());
    let Refinement { group, abstraction, .. } = refinement;
    let interface = open_interface(analysed, refinement);
    let broken = breach(analysed, &[&group[..], abstraction].concat(), &[], &interface)
        .map(|breach| breach.to_string());
    if let Some(reason) = analysed.has_priorities().then(|| PRIORITIES.to_owned()).or(broken) {
        results.answers.push(Answer::new(&formula, Verdict::Error).because(reason));
        return results;
    }
    let question = Question { group: group.clone(), abstraction: abstraction.clone(), interface };
    let Simulated { decision, lemma } = simulate(call, &question, &formula, true);
    let verdict = match decision.ruling {
        Ruling::Holds => Verdict::Satisfied,
        Ruling::Refuted(_) => Verdict::NotSatisfied,
        Ruling::Faulty(_) | Ruling::NoInitialState(..) => Verdict::Error,
        Ruling::Exhausted(_) => Verdict::Unknown,
    };
    let mut answer = Answer::new(&formula, verdict);
    (answer.reason, answer.run) =
        failure(call, &decision.ruling).map_or((None, None), |(reason, run)| (Some(reason), run));
    answer.rests_on(lemma, decision.symmetry.names(analysed));
    answer.error_free = verdict == Verdict::Satisfied;
    results.answers.push(answer);
    results.symmetry_obstacles.extend(decision.symmetry.obstacles);
    results.claims.extend(decision.proof.is_some().then_some(Claim::new(formula, Statement::Refinement(0))));
    results.simulations.extend(decision.proof);
    results
}

pub(super) struct Simulated {
    pub decision: Decision,
    pub lemma: Lemma,
}

/// Decides the planner's questions. One that is the image of an earlier one that holds needs no game:
/// its proof has that one's index among the questions, for [`file_simulation`].
pub(super) fn simulate_all(call: &Call, questions: &[(Question, usize)], rules: &[Rule]) -> Vec<Simulated> {
    let (threads, all) =
        (call.options.thread_count(), questions.iter().map(|(question, _)| question).collect_vec());
    let images =
        if call.options.symmetry { images(call.analysed, &all, call.budget) } else { vec![None; all.len()] };
    let label = |index: usize| &rules[questions[index].1].label;
    let play = |indices: Vec<usize>| {
        let simulated =
            threads::map(&indices, threads, |&index| simulate(call, all[index], label(index), false));
        indices.into_iter().zip(simulated)
    };
    let mut done: BTreeMap<usize, Simulated> =
        play(images.iter().positions(Option::is_none).collect()).collect();
    for (index, image) in images.into_iter().enumerate() {
        let holds = |source: usize| {
            done.get(&source).is_some_and(|source| matches!(source.decision.ruling, Ruling::Holds))
        };
        let Some((source, generator)) = image.filter(|image| holds(image.0)) else { continue };
        let Question { group, abstraction, interface } = all[index].clone();
        let (symmetry, pairs, image_of) =
            (Default::default(), Default::default(), Some((source as u32, generator)));
        let proof =
            Some(Simulation { group, abstraction, interface, holds: true, symmetry, pairs, image_of });
        let decision =
            Decision { ruling: Ruling::Holds, zones: 0, expanded: 0, symmetry: Default::default(), proof };
        let about = format!("simulation {}, by renaming {}", label(index), label(source));
        let lemma = Lemma { kind: LemmaKind::Simulation, about, zones: 0, expanded: 0, seconds: 0.0 };
        done.insert(index, Simulated { decision, lemma });
    }
    // The image of one that fails gets its own game, to be explained in its own names.
    let rest = (0..all.len()).filter(|index| !done.contains_key(index)).collect();
    done.extend(play(rest));
    done.into_values().collect()
}

/// Moves a simulation into a certificate, after those of which it is an image, and gives its number
/// there. `numbers` has those that were moved before.
pub(super) fn file_simulation(
    simulated: &mut [Simulated],
    index: usize,
    numbers: &mut FxHashMap<usize, u32>,
    list: &mut Vec<Simulation>,
) -> u32 {
    if let Some(mut proof) = simulated[index].decision.proof.take() {
        if let Some((source, _)) = &mut proof.image_of {
            *source = file_simulation(simulated, *source as usize, numbers, list);
        }
        numbers.insert(index, list.len() as u32);
        list.push(proof);
    }
    numbers.get(&index).copied().unwrap_or_default()
}

/// The lemma that the values of wide variables rest on.
pub(super) fn narrowing_lemma(call: &Call, narrowing: &Narrowing, seconds: f64) -> Lemma {
    let names =
        narrowing.variables.iter().map(|&variable| &call.analysed.network.variables[variable as usize].name);
    let about = format!("the values of {} in an abstraction", abridged(&names.collect_vec()));
    Lemma {
        kind: LemmaKind::Abstraction,
        about,
        zones: narrowing.effort.zones,
        expanded: narrowing.effort.expanded,
        seconds,
    }
}

pub(super) fn simulate(call: &Call, question: &Question, label: &str, certify_refutation: bool) -> Simulated {
    let (start, certify) = (Instant::now(), call.options.certify);
    let wishes = Wishes {
        symmetry: call.options.symmetry,
        relation: certify,
        refutation: certify && certify_refutation,
    };
    let decision = decide(call.analysed, question, wishes, call.budget);
    let (about, seconds) = (format!("simulation {label}"), start.elapsed().as_secs_f64());
    Simulated {
        lemma: Lemma {
            kind: LemmaKind::Simulation,
            about,
            zones: decision.zones,
            expanded: decision.expanded,
            seconds,
        },
        decision,
    }
}

/// Why a simulation was not established, and the steps that show it.
pub(super) fn failure(call: &Call, ruling: &Ruling) -> Option<(String, Option<Story>)> {
    Some(match ruling {
        Ruling::Holds => return None,
        Ruling::Refuted(defeat) | Ruling::Faulty(defeat) => {
            (defeat.reason.clone(), Some(defeat.story.clone().with_origins(call.analysed.origins)))
        }
        Ruling::NoInitialState(process, fault) => {
            (no_initial_state(call.analysed, *process, fault.as_deref()), None)
        }
        Ruling::Exhausted(TooLarge { limit, widest: None }) => (limit.to_string(), None),
        &Ruling::Exhausted(TooLarge { limit, widest: Some((variable, values)) }) => {
            let name = &call.analysed.network.variables[variable as usize].name;
            let advice = "declare the range that it needs, or keep it out of the interface";
            (format!("{limit}, in a game in which `{name}` takes at least {values} values; {advice}"), None)
        }
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;
    use std::thread;

    use crate::{Model, Options, Verdict};

    /// The game is interrupted by how far it has got. The environment may give `level` any value.
    #[test]
    fn a_game_that_is_too_large_names_its_variable() {
        let model = "
            int[0,2000000000] level;
            chan done;
            process Worker() { state busy, gone; init busy; trans busy -> gone { guard level == 3; sync done!; }; }
            process Once() { state busy, gone; init busy; trans busy -> gone { sync done!; }; }
            system Worker;";
        let options = Options::default();
        let outcome = thread::scope(|scope| {
            let game =
                scope.spawn(|| Model::from_bytes("m.xta", model).refine("Worker", "Once", "", &options));
            while !game.is_finished() && options.monitor.expanded.load(Relaxed) < 1_000 {
                thread::yield_now();
            }
            options.monitor.interrupted.store(true, Relaxed);
            game.join().unwrap()
        });
        let answer = &outcome.answers[0];
        assert_eq!(answer.verdict, Verdict::Unknown, "{answer}");
        assert!(answer.to_string().contains("`level` takes at least"), "{answer}");
    }
}

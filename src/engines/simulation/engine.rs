//! The engine for timed step simulation: it sets up the game, solves it, and exports the proof.

use std::time::Instant;

use ttsb_check::format::Simulation;

use super::arena::Arena;
use super::export;
use super::game::{Game, Winner};
use super::play::{Counterexample, play};
use super::product::{Product, machines};
use crate::budget::{Effort, Stop};
use crate::certificate::{Evidence, Proof};
use crate::engines::engine::{Context, Engine};
use crate::engines::goal::{Goal, Property, Question};
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::engines::report::{ModelError, Outcome, Report};
use crate::network::Analysed;
use crate::symmetry::{Subject, Symmetry};

/// A variable with more values than this is named when a game is too large.
const MANY_VALUES: usize = 100;

pub(crate) struct SimulationGame;

impl Engine for SimulationGame {
    fn accepts(&self, goal: &Goal) -> bool {
        matches!(goal.property, Property::Simulation { .. })
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        for goal in goals {
            let Property::Simulation { question, certify_refutation } = &goal.property else { continue };
            let start = Instant::now();
            let (report, effort) = decide(question, *certify_refutation, context);
            let lemma =
                Lemma::new(LemmaKind::Simulation, format!("simulation {}", goal.label), effort.since(start));
            context.results.report(goal, Report { lemmas: vec![lemma], ..report });
        }
        Ok(())
    }
}

fn decide(question: &Question, certify_refutation: bool, context: &Context) -> (Report, Effort) {
    let Context { analysed, settings, budget, .. } = *context;
    let (Question { group, abstraction, interface }, machines) =
        (question, machines(analysed, question, &[]));
    let subject = Subject { analysed, lists: &[group, abstraction], goals: &[], interface, budget };
    let symmetry = if settings.symmetry { Symmetry::detect(&subject) } else { Symmetry::default() };
    let game = &mut Game::new(Arena::new(Product::new(&machines, interface, &symmetry, budget)));
    let report = solve(game, question, &symmetry, certify_refutation, context)
        .unwrap_or_else(|limit| too_large(game, analysed, limit));
    let effort =
        Effort { stored: game.arena.pairs.len() as u64, expanded: game.arena.expanded, seconds: 0.0 };
    let (families, symmetry_obstacles) = (symmetry.names(analysed), symmetry.obstacles.clone());
    (Report { families, symmetry_obstacles, ..report }, effort)
}

fn solve(
    game: &mut Game,
    question: &Question,
    symmetry: &Symmetry,
    certify_refutation: bool,
    context: &Context,
) -> Result<Report, Stop> {
    let decided = |holds, pairs: Option<_>| {
        let certified = pairs
            .map(|(symmetry, pairs)| Box::new(Simulation { symmetry, pairs, ..question.simulation(holds) }));
        Report::decided(Evidence::new(Proof::Simulation { holds, certified }))
    };
    let (winner, certify) = (game.solve()?, context.settings.certify);
    if matches!(winner, Winner::Duplicator) {
        return Ok(decided(true, certify.then(|| export::relation(game, symmetry)).transpose()?));
    }
    let Counterexample { trace, reason } = play(game)?;
    let report = if matches!(winner, Winner::Fault) {
        Report::new(Outcome::Error(ModelError::RunTime(reason.clone())))
    } else {
        let refutation = (certify && certify_refutation).then(|| export::refutation(game, symmetry));
        decided(false, refutation.transpose()?)
    };
    Ok(Report { trace: Some(trace.with_origins(context.analysed.origins)), ..report.because(reason) })
}

fn too_large(game: &Game, analysed: &Analysed, limit: Stop) -> Report {
    let report = Report::new(Outcome::Stopped(limit));
    let widest = game.arena.widest_variable().filter(|&(_, values)| values > MANY_VALUES);
    let Some((variable, values)) = widest else { return report };
    let name = &analysed.network.variables[variable as usize].name;
    let advice = "declare the range that it needs, or keep it out of the interface";
    report.because(format!("{limit}, in a game in which `{name}` takes at least {values} values; {advice}"))
}

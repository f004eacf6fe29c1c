//! What the user may try when a limit has left a query undecided.

use itertools::Itertools;
use ttsb_check::format::Question;

use super::call::Call;
use super::plans::Plan;
use crate::answer::{Answer, Verdict};
use crate::budget::Stop;
use crate::engines::EngineKind;
use crate::engines::report::Progress;
use crate::network::{Analysed, Footprint};
use crate::options::{AbstractionMode, Options};

/// How many constants are suggested for `--set`.
const MOST_CONSTANTS: usize = 3;

/// The fewest processes among which a rule is likely to pay.
const LEAST_FOR_A_RULE: usize = 3;

/// Each thing that may help, and that the call does not do already.
pub(super) fn for_query(call: &Call, plan: &Plan, limit: Stop, progress: &Progress) -> Vec<String> {
    let Call { analysed, options, .. } = *call;
    let sizes = size_constants(analysed);
    let mut advice = vec![higher_limit(limit, options)];
    if !sizes.is_empty() {
        advice.push(format!("a smaller model, with --set (now {})", sizes.join(", ")));
    }
    let is_safety = matches!(plan.question, Question::Safety(..));
    let has_stopwatches = analysed.stopwatches.matter(analysed.network, plan.question.expressions());
    let can_abstract =
        !options.core && !has_stopwatches && (is_safety || matches!(plan.question, Question::Bounds { .. }));
    let (chosen, running) = (&options.engines, &call.portfolio.engines);
    let is_searching = running.contains(&EngineKind::Search);
    let abstractors = [EngineKind::Abstraction, EngineKind::Views];
    let lacks_abstractor = can_abstract && abstractors.iter().any(|engine| !chosen.contains(engine));
    let has_cores = options.threads < Options::default().threads;
    // A run of what rules leave of the system decides nothing.
    let run_decides = !plan.is_compositional()
        && !progress.is_complete
        && (is_safety || matches!(plan.question, Question::Liveness(_)));
    let can_prove = running.iter().any(|&engine| engine != EngineKind::Random);
    let could_compose = is_safety
        && can_prove
        && !has_stopwatches
        && plan.replacements().next().is_none()
        && analysed.pattern.is_none()
        && analysed.network.system.len() >= LEAST_FOR_A_RULE
        && !analysed.has_priorities()
        && !Footprint::of(analysed.network, plan.question.expressions()).asks_deadlock;
    let candidates = [
        (
            is_safety && progress.is_complete && options.certify,
            "leaving out --emit, since the proof was being written",
        ),
        (is_searching && has_cores && limit != Stop::Memory, "more --threads"),
        (options.core, "leaving out --core, which turns off symmetry and abstraction"),
        (
            !options.core && !options.symmetry && instance_counts(analysed).next().is_some(),
            "leaving out --no-symmetry",
        ),
        (!is_searching || lacks_abstractor, "leaving out --engine, so that every engine runs"),
        (can_abstract && options.abstraction == AbstractionMode::Never, "leaving out --no-abstraction"),
        (
            can_abstract
                && options.abstraction == AbstractionMode::Beside
                && running.len() > 1
                && running.contains(&EngineKind::Abstraction)
                && !progress.failed_engines.contains(&EngineKind::Abstraction),
            "--abstract, to look for an abstraction first",
        ),
        (
            run_decides && can_prove && !progress.failed_engines.contains(&EngineKind::Random),
            "--engine random with a time limit, if you expect a counterexample or a witness",
        ),
        (could_compose, "a rule (--replace) that abstracts a group of processes; see `ttsb lint` first"),
    ];
    advice.extend(candidates.into_iter().filter(|it| it.0).map(|(_, text)| text.to_owned()));
    advice
}

/// Advises a higher limit for a query that was stopped outside its own search: while the model was read,
/// in a simulation, or between the sizes of `--for-all`.
pub(super) fn complete(answer: &mut Answer, options: &Options) {
    if let (Verdict::Unknown, [], Some(reason)) = (answer.verdict, &answer.advice[..], &answer.reason) {
        let limit = Stop::LIMITS.into_iter().find(|limit| reason.contains(&limit.to_string()));
        answer.advice.extend(limit.map(|limit| higher_limit(limit, options)));
    }
}

fn higher_limit(limit: Stop, options: &Options) -> String {
    let text = match limit {
        Stop::Time => "a longer --time-limit",
        Stop::Memory if options.memory_limit.is_some() => {
            "a higher --memory-limit, if the system allows more"
        }
        Stop::Memory => "more memory than the system allows here",
        _ => "letting it run longer",
    };
    text.to_owned()
}

/// For each template with several instances in the system, their number.
fn instance_counts(analysed: &Analysed) -> impl Iterator<Item = usize> {
    let template = |&process: &u32| &analysed.origins.processes[process as usize].template;
    analysed.network.system.iter().counts_by(template).into_values().filter(|&count| count > 1)
}

/// Such as `N=7`: the global constants in the sizes of ranges and arrays. If some of them seem to count
/// a template's instances, only those.
fn size_constants(analysed: &Analysed) -> Vec<String> {
    let (origins, counts) = (analysed.origins, instance_counts(analysed).collect_vec());
    let sizes = origins.size_names.iter().filter_map(|name| {
        Some((name, usize::try_from(origins.integer_constant(name)?).ok().filter(|&value| value > 2)?))
    });
    // `int[0,N]` has one value more than N.
    let (counting, others): (Vec<_>, Vec<_>) =
        sizes.partition(|&(_, value)| counts.contains(&value) || counts.contains(&(value + 1)));
    let sizes = if counting.is_empty() { others } else { counting };
    sizes.iter().take(MOST_CONSTANTS).map(|(name, value)| format!("{name}={value}")).collect()
}

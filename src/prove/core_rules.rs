//! [`Options::core`]: keeps a call to the proof rules that `ttsb-check-proved` covers.

use ttsb_check::Rule;
use ttsb_check::format::{Certificate, Network, Question};

use crate::answer::{Answer, Verdict};
use crate::network::has_stopwatches;
use crate::options::{AbstractionMode, Options};
use crate::uppaal::{Input, Task};

/// The options, without the reductions that lead to other rules.
pub(super) fn restricted(options: &Options) -> Options {
    match options.core {
        true => Options { symmetry: false, abstraction: AbstractionMode::Never, ..options.clone() },
        false => options.clone(),
    }
}

/// The other rule that the whole task needs, if there is one.
pub(super) fn needed_by_task(input: &Input, network: &Network) -> Option<Rule> {
    match input.task {
        _ if input.for_all.is_some() => Some(Rule::Families),
        Task::Refine { .. } => has_stopwatches(network).then_some(Rule::Stopwatches),
        _ => None,
    }
}

/// The same for every answer to a question about a network.
pub(super) fn needed_by_question(network: &Network, question: &Question) -> Option<Rule> {
    match question {
        _ if has_stopwatches(network) => Some(Rule::Stopwatches),
        Question::Safety(..) => None,
        Question::Liveness(_) => Some(Rule::Liveness),
        Question::Bounds { .. } => Some(Rule::Bounds),
        Question::Values { .. } => Some(Rule::Values),
        Question::Timelock(_) => Some(Rule::Timelocks),
    }
}

/// Why an answer that needs this rule is unsupported.
pub(super) fn reason(rule: Rule) -> String {
    format!("a certificate would need the proof rule `{rule}`, which is not a core rule")
}

/// The certificate, if the checker finds only core rules in it. Otherwise the decided answers become unsupported.
pub(super) fn confirmed(certificate: Certificate, answers: &mut [Answer]) -> Option<Certificate> {
    let Some(rule) = Rule::all_of(&certificate).into_iter().find(|rule| !rule.is_core()) else {
        return Some(certificate);
    };
    for answer in answers.iter_mut().filter(|answer| answer.is_decided()) {
        let unsupported = Answer::new(&answer.formula, Verdict::Unsupported);
        *answer = Answer { number: answer.number, ..unsupported }.because(reason(rule));
    }
    None
}

#[cfg(test)]
mod tests {
    use ttsb_check::format::decode;

    use super::*;
    use crate::Model;

    #[test]
    fn a_certificate_with_another_rule_is_withheld() {
        let model = "process P() { clock x; state a { x <= 1 }, b; init a; trans a -> b { }; } system P;";
        let confirm = |queries: &[&str]| {
            let mut outcome = Model::from_bytes("m.xta", model).prove(queries, &[], &Options::default());
            let certificate = decode(&outcome.certificate.unwrap()).unwrap();
            (confirmed(certificate, &mut outcome.answers).is_some(), outcome.answers.remove(0))
        };
        let (is_kept, answer) = confirm(&["E<> P.b"]);
        assert!(is_kept && answer.verdict == Verdict::Satisfied, "{answer}");
        let (is_kept, answer) = confirm(&["E<> P.b", "A<> P.b"]);
        assert!(!is_kept && answer.verdict == Verdict::Unsupported, "{answer}");
        assert_eq!(answer.reason, Some(reason(Rule::Liveness)));
    }
}

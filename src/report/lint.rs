//! The findings of `ttsb lint`, as text and as JSON.

use itertools::Itertools;

use crate::engines::compositional::{self, Finding};
use crate::network::Analysed;
use crate::trace::notation::abridged;
use crate::uppaal::{Diagnostic, Elaboration, Severity};

/// What `ttsb lint` prints.
pub struct LintReport {
    /// Warnings and notes on the model as a whole.
    pub remarks: Vec<String>,
    /// The findings, for people.
    pub text: String,
    /// The same as one JSON object.
    pub json: String,
}

pub(crate) fn lint(model: &Elaboration) -> LintReport {
    let analysed = Analysed::new(&model.network, &model.origins);
    let compositional::Lint { findings: departures, together } = compositional::lint(&analysed);
    let mut findings = crate::lint::mistakes(&analysed);
    let mistakes = match findings.iter().filter(|finding| finding.is_warning).count() {
        0 => String::new(),
        count => format!("; likely mistakes: {count}"),
    };
    findings.extend(departures);
    let names = |list: &Vec<u32>| list.iter().map(|&process| analysed.process_name(process)).collect_vec();
    let together = together.iter().map(names).collect_vec();
    let mut remarks = model.remarks.iter().map(ToString::to_string).collect_vec();
    remarks.extend(analysed.has_priorities().then(|| format!("warning: {}", crate::prove::PRIORITIES)));

    let mut lines = findings.iter().map(to_text).collect_vec();
    for list in &together {
        lines.push(format!("must stay together: {} with {}", list[0], list[1..].join(", ")));
    }
    let blocking = findings.iter().filter(|finding| finding.blocks_composition).count();
    lines.push(format!("findings: {}; in the way of composition: {blocking}{mistakes}", findings.len()));
    let json =
        serde_json::json!({ "findings": findings.iter().map(to_json).collect_vec(), "together": together });
    LintReport { remarks, text: lines.join("\n"), json: json.to_string() }
}

fn severity(finding: &Finding) -> Severity {
    if finding.is_warning { Severity::Warning } else { Severity::Note }
}

fn to_text(finding: &Finding) -> String {
    let Finding { rule, place, message, consequence, processes, .. } = finding;
    let diagnostic = Diagnostic::new(severity(finding), format!("{rule}: {message}"), Some(place.clone()));
    let others = match &processes[..] {
        [_, others @ ..] if !others.is_empty() => format!(" The same goes for {}.", abridged(others)),
        _ => String::new(),
    };
    format!("{diagnostic}\n  {consequence}{others}\n")
}

fn to_json(finding: &Finding) -> serde_json::Value {
    let Finding { rule, place, message, blocks_composition, consequence, processes, .. } = finding;
    serde_json::json!({
        "rule": rule, "place": place.to_string(), "message": message,
        "blocks_composition": blocks_composition, "processes": processes,
        "severity": severity(finding).to_string(), "advice": consequence,
    })
}

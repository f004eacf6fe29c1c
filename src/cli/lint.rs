//! `ttsb lint`.

use itertools::Itertools;

use super::arguments::Lint;
use super::{CallError, print, tell};
use crate::composition::{self, Finding};
use crate::network::Analysed;
use crate::prove::abridged;
use crate::threads;
use crate::uppaal::{self, Diagnostic, Severity, Task};

pub(super) fn lint(arguments: &Lint) -> Result<u8, CallError> {
    let input =
        arguments.files.input(Task::Prove { query_file: None, formulas: Vec::new(), rules: Vec::new() })?;
    let model = uppaal::elaborate(&input)
        .map_err(|refusal| CallError::Diagnostics(refusal.diagnostics.iter().join("\n")))?;
    model.remarks.iter().for_each(tell);
    let analysed = Analysed::new(&model.network, &model.origins);
    let composition::Lint { findings, together } = threads::deep(|| composition::lint(&analysed));
    let names = |list: &Vec<u32>| list.iter().map(|&process| analysed.process_name(process)).collect_vec();
    let together = together.iter().map(names).collect_vec();
    if analysed.has_priorities() {
        tell(format_args!("warning: {}", crate::prove::PRIORITIES));
    }
    if arguments.json {
        print(
            serde_json::json!({ "findings": findings.iter().map(to_json).collect_vec(), "together": together }),
        );
        return Ok(0);
    }
    for Finding { rule, place, message, blocks_composition, consequence, processes, .. } in &findings {
        let severity = if *blocks_composition { Severity::Warning } else { Severity::Note };
        print(
            Diagnostic::new(severity, format!("{rule}: {message}"), Some(place.clone()))
                .to_string()
                .trim_end(),
        );
        let others = if processes.len() > 1 {
            format!(" The same goes for {}.", abridged(&processes[1..]))
        } else {
            String::new()
        };
        print(format_args!("  {consequence}{others}\n"));
    }
    for list in &together {
        print(format_args!("must stay together: {} with {}", list[0], list[1..].join(", ")));
    }
    let blocking = findings.iter().filter(|finding| finding.blocks_composition).count();
    print(format_args!("findings: {}; in the way of composition: {blocking}", findings.len()));
    Ok(0)
}

fn to_json(finding: &Finding) -> serde_json::Value {
    let Finding { rule, place, message, blocks_composition, processes, .. } = finding;
    serde_json::json!({
        "rule": rule, "place": place.to_string(), "message": message,
        "blocks_composition": blocks_composition, "processes": processes,
    })
}

//! Elaborates a model as a certificate asks, and compares the two.
//!
//! Every function here takes a certificate that the checker has accepted: it is well-formed, and
//! otherwise hostile. It affects how the model is read only through its settings and its [`Reading`],
//! and in a report through its `--with` files. The findings show each of these. Its rules have no effect.

use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::Report;
use ttsb_check::format::{self, Certificate, Provenance, Role, Source};

use super::claims::{Compared, Extent, compare, sources};
use super::configuration::{departures, settings};
use super::findings::{Audit, caveats};
use super::sizes::{ComparedSizes, Counterpart, compare_sizes};
use super::vacuity::vacuity;
use super::written::{Answered, Origin, Written};
use crate::uppaal::{
    self, Diagnostic, Elaboration, File, Input, Reading, Refusal, RuleText, Task, WrittenQuery,
};

/// The files that a certificate is compared with.
pub(crate) struct Files {
    pub model: File,
    pub with: Vec<File>,
    pub queries: Option<File>,
    /// The `--set` values that the auditor expects.
    pub expected: Vec<(String, String)>,
}

/// A certificate whose own sources give its network and properties.
pub(crate) struct Embedded {
    pub audit: Audit,
    /// With the processes of its rules. A certificate of `--for-all` that has no family has none.
    pub model: Option<Counterpart>,
    /// The nested certificates.
    pub instances: Vec<(Certificate, Counterpart)>,
}

/// Audits a certificate against its own sources. Fails with what differs, even in an abstraction.
pub(crate) fn embedded(
    certificate: &Certificate,
    report: &Report,
    expected: &[(String, String)],
) -> Result<Embedded, Vec<String>> {
    let provenance = &certificate.provenance;
    let files = |role| sources(provenance, role).map(file);
    let (Ok(model), Ok(queries)) = (files(Role::Model).exactly_one(), files(Role::Queries).at_most_one())
    else {
        return Err(vec!["it does not hold exactly one model, and at most one query file".to_owned()]);
    };
    let files = Files { model, with: files(Role::With).collect(), queries, expected: expected.to_vec() };
    let (audit, read) = examine(certificate, report, &files).map_err(|faults| match expected {
        [] => messages(&faults),
        _ => faults.into_iter().map(|fault| fault.message).collect(),
    })?;
    let Some((mut input, mut elaboration)) = read.filter(|_| audit.passed()) else {
        return Err(audit.differences);
    };
    if let Task::Prove { rules, .. } = &mut input.task
        && !provenance.rules.is_empty()
    {
        let rule = |text: &String| RuleText { text: text.clone(), origin: "a rule".to_owned() };
        rules.extend(provenance.rules.iter().map(rule));
        elaboration = elaborate(&input, certificate).map_err(|refusal| messages(&refusal.diagnostics))?;
    }
    let ComparedSizes { differences, pattern: model, instances } = match &certificate.for_all {
        Some(for_all) => compare_sizes(certificate, report, for_all, &input, Extent::Everything),
        None => {
            let Compared { differences, is_numbered_alike } =
                compare(certificate, &input, &elaboration, Extent::Everything);
            ComparedSizes {
                differences,
                pattern: Some(Counterpart { elaboration, is_numbered_alike }),
                instances: Vec::new(),
            }
        }
    };
    if differences.is_empty() { Ok(Embedded { audit, model, instances }) } else { Err(differences) }
}

/// How the claims differ from what their labels mean in the model. `own` is the elaboration of `input`.
fn differences(certificate: &Certificate, report: &Report, input: &Input, own: &Elaboration) -> Vec<String> {
    match &certificate.for_all {
        Some(for_all) => compare_sizes(certificate, report, for_all, input, Extent::Claims).differences,
        None => compare(certificate, input, own, Extent::Claims).differences,
    }
}

/// Whether the claims of `--for-all` cover the size that this reading of the model has.
fn covers_own_size(certificate: &Certificate, report: &Report, own: &Elaboration) -> bool {
    let Some(for_all) = &certificate.for_all else { return true };
    let Some(size) =
        own.origins.integer_constant(&for_all.constant).and_then(|size| u32::try_from(size).ok())
    else {
        return false;
    };
    report
        .claims
        .iter()
        .all(|claim| claim.for_all.as_ref().map_or(claim.holds_at == Some(size), |every| every.from <= size))
}

/// Whether arithmetic wraps in the certificate's network, or in a nested one.
pub(crate) fn wraps(certificate: &Certificate) -> bool {
    let mut instances = certificate.for_all.iter().flat_map(|for_all| &for_all.instances);
    certificate.network.wraps
        || instances.any(|it| format::decode(&it.certificate).is_ok_and(|nested| nested.network.wraps))
}

/// An input with its elaboration.
type Read = (Input, Elaboration);

/// The audit, with the input and its elaboration if there is one.
///
/// Fails if the auditor's files have faults of their own. Those diagnostics quote nothing of the certificate.
pub(super) fn examine(
    certificate: &Certificate,
    report: &Report,
    files: &Files,
) -> Result<(Audit, Option<Read>), Vec<Diagnostic>> {
    let provenance = &certificate.provenance;
    let written = written_queries(provenance, files)?;
    let mut input = Input {
        model: files.model.clone(),
        with: files.with.clone(),
        settings: provenance.settings.clone(),
        for_all: None,
        task: task(certificate, &written),
    };
    let own = match elaborate_what_is_declared(&mut input, certificate) {
        Ok(own) => own,
        Err(refusal) => {
            let differences = explain_refusal(input, &refusal, certificate)?;
            return Ok((Audit::new(report, differences), None));
        }
    };
    let mut audit = Audit {
        settings: settings(&input, &own),
        expects_settings: !files.expected.is_empty(),
        wraps: own.network.wraps || wraps(certificate),
        size_constant: certificate.for_all.as_ref().map(|for_all| for_all.constant.clone()),
        answered: Answered::new(certificate, &written, &own.queries),
        remarks: own.remarks.clone(),
        ..Audit::new(report, differences(certificate, report, &input, &own))
    };
    if provenance.own_queries {
        audit.differences.extend(no_longer_own(certificate, &audit.answered));
    }
    if audit.passed() {
        compare_configuration(&mut audit, certificate, (&input, &own), &files.expected)?;
        audit.caveats = caveats(report, &audit.answered.numbers);
        audit.vacuity = vacuity(certificate, &audit, &input, &own);
        audit.needed_files = needed_files(certificate, report, &input);
        audit.notes = source_notes(provenance, &input);
    }
    Ok((audit, Some((input, own))))
}

/// Finds where the certificate departs from the model with the `expected` settings. Fails if those are faulty.
fn compare_configuration(
    audit: &mut Audit,
    certificate: &Certificate,
    (input, own): (&Input, &Elaboration),
    expected: &[(String, String)],
) -> Result<(), Vec<Diagnostic>> {
    if input.settings == expected {
        audit.covers_own_size = covers_own_size(certificate, &audit.report, own);
        return Ok(());
    }
    let mut input = Input { settings: expected.to_vec(), ..input.clone() };
    let intended = match elaborate(&input, certificate) {
        Ok(intended) => intended,
        Err(Refusal { mut diagnostics, .. }) => {
            diagnostics.retain(|fault| !expected.is_empty() && is_fault_of_auditor(&input, fault));
            audit.departures =
                if audit.settings.is_empty() { settings(&input, own) } else { audit.settings.clone() };
            return if diagnostics.is_empty() { Ok(()) } else { Err(diagnostics) };
        }
    };
    audit.covers_own_size = covers_own_size(certificate, &audit.report, &intended);
    input.settings.retain(|(name, _)| audit.size_constant.as_ref() != Some(name));
    audit.departures = departures(&audit.settings, own, (&input, &intended));
    Ok(())
}

/// Whether it is a fault of the files or the settings of an input whose settings are not the certificate's.
fn is_fault_of_auditor(input: &Input, fault: &Diagnostic) -> bool {
    let is_own = |path: &str| {
        path == "--set" || [&input.model].into_iter().chain(&input.with).any(|file| file.path == path)
    };
    fault.severity.blocks() && fault.place.as_ref().is_none_or(|place| is_own(place.path()))
}

fn file(source: &Source) -> File {
    File { path: source.name.clone(), bytes: source.bytes.clone() }
}

/// The queries of the model, and those of the auditor's query file or else of the certificate's.
fn written_queries(provenance: &Provenance, files: &Files) -> Result<Vec<Written>, Vec<Diagnostic>> {
    let read = |query_file: Option<&File>, origin| {
        let written = |WrittenQuery { formula, comment, .. }| Written { formula, comment, origin };
        uppaal::written_queries(&files.model, query_file)
            .map(|all| all.into_iter().map(written).collect_vec())
    };
    let mut written = read(None, Origin::Model)?;
    if let Some(queries) = &files.queries {
        written.extend(read(Some(queries), Origin::QueryFile)?);
    } else if let Some(source) = sources(provenance, Role::Queries).next() {
        written.extend(read(Some(&file(source)), Origin::Certificate).unwrap_or_default());
    }
    Ok(written)
}

/// The call that asks the certificate's claims, and then the other written queries.
///
/// It has no rules: the checker has validated whatever they brought in.
fn task(certificate: &Certificate, written: &[Written]) -> Task {
    if let Some((group, by, hide)) = certificate.provenance.refinement.clone() {
        return Task::Refine { group, by, hide };
    }
    let labels = certificate.claims.iter().map(|claim| &claim.formula);
    let mut asked = FxHashSet::from_iter(labels.clone());
    let others = written.iter().map(|query| &query.formula).filter(|&formula| asked.insert(formula));
    Task::Prove { query_file: None, formulas: labels.chain(others).cloned().collect(), rules: Vec::new() }
}

fn elaborate(input: &Input, certificate: &Certificate) -> Result<Elaboration, Refusal> {
    uppaal::elaborate_as(input, Reading::of(certificate))
}

/// Drops from `input` the settings for constants that only a missing `--with` file can have declared.
fn elaborate_what_is_declared(input: &mut Input, certificate: &Certificate) -> Result<Elaboration, Refusal> {
    elaborate(input, certificate).or_else(|refusal| {
        if input.with.len() >= sources(&certificate.provenance, Role::With).count() {
            return Err(refusal);
        }
        input.settings.retain(|(name, _)| {
            let complaint = format!("no global constant `{name}`");
            !refusal.diagnostics.iter().any(|diagnostic| diagnostic.message.contains(&complaint))
        });
        elaborate(input, certificate)
    })
}

/// Explains a refusal: `Ok` with the differences if the model only fails under the certificate's settings
/// or queries, and `Err` with its faults if it fails without them too.
fn explain_refusal(
    mut input: Input,
    refusal: &Refusal,
    certificate: &Certificate,
) -> Result<Vec<String>, Vec<Diagnostic>> {
    input.settings.clear();
    if let Task::Prove { formulas, .. } = &mut input.task {
        formulas.clear();
    }
    let is_fault_of_files = |fault: &Diagnostic| is_fault_of_auditor(&input, fault);
    if refusal.diagnostics.iter().any(is_fault_of_files)
        && let Err(Refusal { mut diagnostics, .. }) = elaborate(&input, certificate)
    {
        diagnostics.retain(is_fault_of_files);
        if !diagnostics.is_empty() {
            return Err(diagnostics);
        }
    }
    Ok(messages(&refusal.diagnostics))
}

/// The faults as differences. The list is never empty, since an audit without differences passes.
fn messages(diagnostics: &[Diagnostic]) -> Vec<String> {
    const LEAD: &str = "the model cannot be read as the certificate asks";
    let message = |fault: &Diagnostic| {
        let place = fault.place.as_ref().map_or(String::new(), |place| format!(" ({place})"));
        format!("{LEAD}: {}{place}", fault.message)
    };
    let messages =
        diagnostics.iter().filter(|diagnostic| diagnostic.severity.blocks()).map(message).collect_vec();
    if messages.is_empty() { vec![LEAD.to_owned()] } else { messages }
}

fn no_longer_own(certificate: &Certificate, answered: &Answered) -> Vec<String> {
    let is_gone =
        |answers: &Option<Written>| answers.as_ref().is_none_or(|it| it.origin == Origin::Certificate);
    let gone = certificate.claims.iter().zip(&answered.answers).filter(|(_, answers)| is_gone(answers));
    gone.map(|(claim, _)| {
        format!("the certificate answers the model's own queries, but `{}` is not among them", claim.formula)
    })
    .collect()
}

fn needed_files(certificate: &Certificate, report: &Report, input: &Input) -> Vec<String> {
    let matches = |with: Vec<File>| {
        let mut input = Input { with, ..input.clone() };
        elaborate_what_is_declared(&mut input, certificate)
            .is_ok_and(|own| differences(certificate, report, &input, &own).is_empty())
    };
    // Try to drop the last file first, since a file can only use those before it.
    let mut needed = input.with.clone();
    for index in (0..needed.len()).rev() {
        if matches([&needed[..index], &needed[index + 1..]].concat()) {
            needed.remove(index);
        }
    }
    needed.into_iter().map(|file| file.path).collect()
}

fn source_notes(provenance: &Provenance, input: &Input) -> Vec<String> {
    let files =
        [(Role::Model, &input.model)].into_iter().chain(input.with.iter().map(|file| (Role::With, file)));
    let changed =
        files.filter(|(role, file)| sources(provenance, *role).all(|source| source.bytes != file.bytes));
    let changed = changed.map(|(_, file)| {
        format!(
            "the digest of {} differs from that of the certificate's source, but nothing that the claims \
             depend on does: only such things as layout and comments",
            file.path
        )
    });
    let used = FxHashSet::from_iter(&input.settings);
    let dropped = provenance.settings.iter().filter(|setting| !used.contains(setting));
    let dropped =
        dropped.map(|(name, _)| format!("the certificate also sets {name}, which your files do not declare"));
    changed.chain(dropped).collect()
}

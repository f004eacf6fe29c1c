//! Whether a checked certificate is about a given model, and its claims about what their labels say.
//!
//! Every function here takes a certificate that the checker has accepted: it is well-formed, and
//! otherwise hostile.

mod compare;
mod pairing;
mod shapes;
pub(crate) mod text;

use itertools::Itertools;
use ttsb_check::format::{self, Certificate, Claim, Proof, Provenance, Quantifier, Role, Source, Statement};

pub(crate) use pairing::is_unnamed;

use crate::composition::open_interface;
use crate::network::Analysed;
use crate::prove::refinement_formula;
use crate::uppaal::{self, Diagnostic, Elaboration, File, Input, Query, Refusal, RuleText, Task};
use compare::{Comparison, Unused};

/// What an audit finds. None of its texts is safe to print.
#[derive(Default)]
pub(crate) struct Findings {
    /// The audit passes if there are none.
    pub differences: Vec<String>,
    /// The certificate's `--set` values that the model was elaborated with.
    pub settings: Vec<(String, String)>,
    /// The auditor's `--with` files without which the audit would not pass.
    pub needed_files: Vec<String>,
    /// For each claim, whether it is one of the model's own queries.
    pub is_own_query: Vec<bool>,
    /// The model's own queries that no claim answers.
    pub unclaimed: Vec<String>,
    pub notes: Vec<String>,
}

/// Fails if the auditor's files are faulty in themselves.
pub(crate) fn audit(
    certificate: &Certificate,
    model: &File,
    with: &[File],
) -> Result<Findings, Vec<Diagnostic>> {
    let provenance = &certificate.provenance;
    let mut input = Input {
        model: model.clone(),
        with: with.to_vec(),
        settings: provenance.settings.clone(),
        // The checker has validated whatever the rules brought in, so they play no part.
        task: task(certificate, &[]),
    };
    let own_formulas = own_formulas(&input);
    if let Task::Prove { formulas, .. } = &mut input.task {
        formulas.extend(own_formulas.iter().cloned());
    }
    let mut findings = Findings::default();
    let own = match elaborate(&mut input, provenance) {
        Ok(own) => own,
        Err(refusal) => return blame(input, refusal).map(|differences| Findings { differences, ..findings }),
    };
    findings.differences = differences(certificate, &input, &own, false);
    findings.relate_queries(certificate, &own, own_formulas);
    findings.notes.extend(own.remarks.iter().map(ToString::to_string));
    if findings.differences.is_empty() {
        findings.needed_files = needed_files(certificate, &input);
        findings.notes.extend(source_notes(provenance, &input));
    }
    findings.settings = input.settings;
    Ok(findings)
}

/// Elaborates the certificate's own sources. Fails with what differs from it, even in an abstraction.
pub(crate) fn embedded(certificate: &Certificate) -> Result<Elaboration, Vec<String>> {
    let Provenance { settings, rules, .. } = &certificate.provenance;
    let files = |role| {
        sources(&certificate.provenance, role)
            .map(|source| File { path: source.name.clone(), bytes: source.bytes.clone() })
    };
    let model = files(Role::Model)
        .exactly_one()
        .map_err(|_| vec!["it does not hold exactly one model".to_owned()])?;
    let input = Input {
        model,
        with: files(Role::With).collect(),
        settings: settings.clone(),
        task: task(certificate, rules),
    };
    let own = uppaal::elaborate(&input).map_err(|refusal| messages(&refusal))?;
    let differences = differences(certificate, &input, &own, true);
    if differences.is_empty() { Ok(own) } else { Err(differences) }
}

/// Whether the claim's proof leaves run-time errors of the system open.
pub(crate) fn is_compositional(claim: &Claim) -> bool {
    matches!(&claim.statement, Statement::Query { proof: Proof::Split(parts), .. }
        if parts.iter().all(|part| !part.replacements.is_empty()))
}

fn sources(provenance: &Provenance, role: Role) -> impl Iterator<Item = &Source> {
    provenance.sources.iter().filter(move |source| source.role == role)
}

/// The call that asks the certificate's claims.
fn task(certificate: &Certificate, rules: &[String]) -> Task {
    match certificate.provenance.refinement.clone() {
        Some((group, by, hide)) => Task::Refine { group, by, hide },
        None => Task::Prove {
            query_file: None,
            formulas: certificate.claims.iter().map(|claim| claim.formula.clone()).collect(),
            rules: rules
                .iter()
                .map(|text| RuleText { text: text.clone(), origin: "a rule".to_owned() })
                .collect(),
        },
    }
}

fn own_formulas(input: &Input) -> Vec<String> {
    let task = Task::Prove { query_file: None, formulas: Vec::new(), rules: Vec::new() };
    match uppaal::elaborate(&Input { task, ..input.clone() }) {
        Ok(own) => own.queries.into_iter().map(|query| query.formula).collect(),
        Err(refusal) => refusal.formulas,
    }
}

/// Drops from `input` the settings for constants that only a missing `--with` file can have declared.
fn elaborate(input: &mut Input, provenance: &Provenance) -> Result<Elaboration, Refusal> {
    uppaal::elaborate(input).or_else(|refusal| {
        if input.with.len() >= sources(provenance, Role::With).count() {
            return Err(refusal);
        }
        input.settings.retain(|(name, _)| {
            let complaint = format!("no global constant `{name}`");
            !refusal.diagnostics.iter().any(|diagnostic| diagnostic.message.contains(&complaint))
        });
        uppaal::elaborate(input)
    })
}

/// Tells a model that does not fit the certificate's call from one that is faulty whatever the call.
fn blame(mut input: Input, refusal: Refusal) -> Result<Vec<String>, Vec<Diagnostic>> {
    let is_file = |path: &str| [&input.model].into_iter().chain(&input.with).any(|file| file.path == path);
    let in_files = |fault: &Diagnostic| fault.place.as_ref().is_none_or(|place| is_file(place.path()));
    let has_fault_in_files = refusal.diagnostics.iter().filter(|fault| is_fault(fault)).any(in_files);
    input.settings.clear();
    if has_fault_in_files && uppaal::elaborate(&input).is_err() {
        return Err(refusal.diagnostics);
    }
    Ok(messages(&refusal))
}

fn is_fault(diagnostic: &Diagnostic) -> bool {
    matches!(diagnostic.severity, uppaal::Severity::Error | uppaal::Severity::Unsupported)
}

fn messages(refusal: &Refusal) -> Vec<String> {
    let message = |fault: &Diagnostic| {
        let place = fault.place.as_ref().map_or(String::new(), |place| format!(" ({place})"));
        format!("the model cannot be read as the certificate asks: {}{place}", fault.message)
    };
    refusal.diagnostics.iter().filter(|diagnostic| is_fault(diagnostic)).map(message).collect()
}

/// Compares all that the claims' meaning depends on; and with `abstractions`, every other process too.
fn differences(
    certificate: &Certificate,
    input: &Input,
    own: &Elaboration,
    abstractions: bool,
) -> Vec<String> {
    let Certificate { provenance, network, claims, simulations, .. } = certificate;
    let analysed = Analysed::new(&own.network, &own.origins);
    let mut comparison = Comparison::new(network, &analysed);
    // Anything else could hide a second assignment, or a comment that swallows the value on show.
    let is_name = |name: &str| name.chars().all(|c| c.is_alphanumeric() || "_$#".contains(c));
    for (name, _) in input.settings.iter().filter(|(name, _)| !is_name(name)) {
        comparison.differ(format!("the certificate sets `{name}`, which is not a name"));
    }
    comparison.processes("the system", [&network.system, &own.network.system]);
    for (index, Claim { formula, statement }) in claims.iter().enumerate() {
        match (statement, &own.refinement) {
            (&Statement::Query { quantifier, property, .. }, None) => {
                compare_query(&mut comparison, formula, (quantifier, property), &own.queries[index]);
            }
            (&Statement::Refinement(simulation), Some(refinement)) => {
                let (simulation, label) = (&simulations[simulation as usize], refinement_formula(input));
                if *formula != label {
                    comparison
                        .differ(format!("the claim `{formula}` is labelled wrongly: it is about `{label}`"));
                }
                comparison.processes("the group", [&simulation.group, &refinement.group]);
                comparison.processes("the abstraction", [&simulation.abstraction, &refinement.abstraction]);
                comparison.interface(&simulation.interface, &open_interface(&analysed, refinement));
            }
            _ => comparison.differ(format!(
                "the claim `{formula}` is not of the kind that the certificate's call makes"
            )),
        }
    }
    if abstractions {
        let [certified, own] =
            [network, &own.network].map(|network| Vec::from_iter(0..network.processes.len() as u32));
        comparison.processes("the list of all processes", [&certified, &own]);
    }
    // Abstractions and their files bring cells of their own, which need not match.
    let is_model_alone = provenance.rules.is_empty() && sources(provenance, Role::With).next().is_none();
    comparison.cells(&Unused {
        own: abstractions || input.with.is_empty(),
        certified: abstractions || is_model_alone,
    });
    comparison.differences.into_iter().unique().collect()
}

fn compare_query(
    comparison: &mut Comparison,
    formula: &str,
    claimed: (Quantifier, format::Expr),
    own: &Query,
) {
    match own.meaning {
        Err(ref fault) => {
            comparison.differ(format!("`{formula}` is no query about the model: {}", fault.message))
        }
        Ok(_) if own.formula != formula => {
            comparison.differ(format!(
                "the claim `{formula}` is labelled wrongly: that reads as `{}`",
                own.formula
            ));
        }
        Ok((quantifier, _)) if quantifier != claimed.0 => {
            comparison.differ(format!("the claim `{formula}` is proved with the other quantifier"));
        }
        Ok((_, property)) => comparison.property(formula, [claimed.1, property]),
    }
}

impl Findings {
    /// The elaborated queries are the claims' and then the model's own, or none for a refinement.
    fn relate_queries(&mut self, certificate: &Certificate, own: &Elaboration, own_formulas: Vec<String>) {
        let Some((claimed, listed)) = own.queries.split_at_checked(certificate.claims.len()) else {
            (self.is_own_query, self.unclaimed) = (vec![false; certificate.claims.len()], own_formulas);
            return;
        };
        let is_among = |a: &Query, list: &[Query]| {
            list.iter().any(|b| {
                a.formula == b.formula || matches!((&a.meaning, &b.meaning), (Ok(a), Ok(b)) if a == b)
            })
        };
        self.is_own_query = claimed.iter().map(|query| is_among(query, listed)).collect();
        self.unclaimed = listed
            .iter()
            .filter(|query| !is_among(query, claimed))
            .map(|query| query.formula.clone())
            .collect();
        if certificate.provenance.own_queries {
            let gone = certificate.claims.iter().zip(&self.is_own_query).filter(|(_, is_own)| !**is_own);
            self.differences.extend(gone.map(|(Claim { formula, .. }, _)| {
                format!("the certificate answers the model's own queries, but `{formula}` is not among them")
            }));
        }
    }
}

fn needed_files(certificate: &Certificate, input: &Input) -> Vec<String> {
    let matches = |with: Vec<File>| {
        let mut input = Input { with, ..input.clone() };
        elaborate(&mut input, &certificate.provenance)
            .is_ok_and(|own| differences(certificate, &input, &own, false).is_empty())
    };
    // From the last, since a file can only use those before it.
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
            "note: the digest of {} differs from that of the certificate's source, but nothing that the \
             claims depend on does: only such things as layout and comments",
            file.path
        )
    });
    let dropped = provenance.settings.iter().filter(|setting| !input.settings.contains(setting));
    let dropped = dropped.map(|(name, _)| {
        format!("note: the certificate also sets {}, which your files do not declare", text::printable(name))
    });
    changed.chain(dropped).collect()
}

//! What `ttsb lint`, `ttsb report`, `ttsb verify` and `ttsb verifyta` need of the library, and two hooks for the
//! tests. They are public only for those, and may change in any release.

use std::io;
use std::time::Instant;

use ttsb_check::format::{Abstraction, Invariant, Network};

use crate::answer::{Trace, XtrSource};
use crate::audit::{self, Audit, AuditError};
use crate::budget::Budget;
use crate::engines::cegar::Prover;
use crate::error::Error;
use crate::model::Model;
use crate::network::{Analysed, Origins};
use crate::options::{AbstractionMode, Options};
pub use crate::outline::{NoOutline, Outline, QueryKind, outline};
pub use crate::report::{LintReport, Page, STYLE, failure_page, page};
use crate::semantics::abstracted::Allowance;
pub use crate::trace::xtr::Notation;
use crate::trace::xtr::{self, XtrVersion};
pub use crate::uppaal::suggestion;
use crate::uppaal::{self, Elaboration};
use crate::{report, threads};

/// The size of the largest file that the front end reads.
pub const MOST_FILE_BYTES: usize = uppaal::MOST_FILE_BYTES;

/// The formula of the sanity check for run-time errors.
pub const ERROR_FREEDOM: &str = uppaal::ERROR_FREEDOM;

fn elaborate(model: &Model) -> Result<Elaboration, Error> {
    uppaal::elaborate(&model.input(&[], &[])).map_err(|refusal| Error::new(refusal.diagnostics))
}

/// The likely mistakes of a model, and where each process departs from the axioms of composition.
pub fn lint(model: &Model) -> Result<LintReport, Error> {
    threads::deep(|| Ok(report::lint(&elaborate(model)?)))
}

/// The audit and the report, from one check. The page takes the model's `set` values as the expected ones.
pub fn audit_with_page(
    model: &Model,
    file: &str,
    certificate: &[u8],
    options: &ttsb_check::Options,
) -> Result<(Audit, Page), AuditError> {
    let (files, file) = (model.audited_files(), file.to_owned());
    audit::check_then(certificate, options, move |certificate, report| {
        let audit = audit::against(certificate, report, &files)?;
        Ok((audit, report::page_of_valid(&file, certificate, report, &files.expected)?))
    })?
}

/// The names that the numbers of an `.xtr` file stand for, in UPPAAL's intermediate format.
pub fn xtr_names(model: &Model, version: XtrVersion) -> Result<String, Error> {
    threads::deep(|| Ok(xtr::names(&elaborate(model)?, version).to_string()))
}

/// Writes the traces of a call in UPPAAL's notations, even while the call goes on.
#[derive(Debug)]
pub struct TraceWriter {
    source: XtrSource,
    options: Options,
}

impl TraceWriter {
    /// For a call of [`Model::prove`] that starts now, with no further queries and no rules.
    pub fn new(model: &Model, options: &Options) -> Self {
        Self { source: XtrSource::new(model.input(&[], &[]), Instant::now()), options: options.clone() }
    }

    /// It keeps to the limits, and fails, as [`Trace::write_xtr`] does.
    pub fn write(&self, trace: Trace, notation: Notation, out: impl io::Write + Send) -> io::Result<()> {
        self.source.write(trace.trace, notation, &self.options.budget(self.source.start), out)
    }
}

/// The XPath of the element at a line and column of one of the model's files, and the line within that element.
/// `None` if the file is not XML.
pub fn xpath(model: &Model, file: &str, line: usize, column: usize) -> Option<(String, usize)> {
    let audit::Files { model, with, .. } = model.audited_files();
    let file = [model].into_iter().chain(with).find(|it| it.path == file)?;
    uppaal::xpath(&uppaal::decode(&file).ok()?, line, column)
}

impl Options {
    /// As `--abstract` does. For tests.
    #[doc(hidden)]
    #[must_use]
    pub fn abstracting_first(self) -> Self {
        Self { abstraction: AbstractionMode::First, ..self }
    }
}

impl Model {
    /// The invariant of a network's system under one abstraction, which has no `dead` variables.
    /// `None` if there is no initial state, or a step leaves too much unknown. For tests.
    #[doc(hidden)]
    pub fn invariant_under(network: &Network, abstraction: Abstraction) -> Option<Invariant> {
        let (origins, budget) = (&Origins::default(), &Budget::new(None, None, Default::default()));
        let (analysed, allowance) = (&Analysed::new(network, origins), &Allowance::new(budget));
        Prover { analysed, processes: &network.system, symmetry: false, certify: true, allowance }
            .under(abstraction)
            .ok()?
            .invariant
    }
}

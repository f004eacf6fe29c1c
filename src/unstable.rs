//! What `ttsb lint`, `ttsb report`, `ttsb verify` and `UPPAAL_COMPILE_ONLY` need of the library, and two hooks for the
//! tests. They are public only for those, and may change in any release.

use ttsb_check::format::{Abstraction, Invariant, Network};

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

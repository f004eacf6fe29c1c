//! `at-size` claims. Each repeats a claim of a nested certificate, which is checked like any other.
//!
//! Nothing ties that certificate to its size, or to the other networks: the size is a label.

use std::collections::BTreeSet;

use super::Findings;
use crate::error::{Result, Within, ensure, invalid};
use crate::format::{self, Certificate, Claim, Proof, Statement};
use crate::syntax::{self, Syntax};
use crate::{Established, Options, Progress, Rule, Verdict, budget, show_if_asked};

/// A nested certificate that is valid.
pub(super) struct ValidInstance {
    size: u32,
    /// Its claims, each if a run or a lost game shows it.
    witnessed: Vec<Option<Established>>,
    pub rules: BTreeSet<Rule>,
}

pub(super) fn check_instances(
    syntax: &Syntax,
    options: &Options,
    progress: &Progress,
) -> Result<Vec<ValidInstance>> {
    let check = |index: usize, format::Instance { size, certificate }: &format::Instance| {
        budget::check()?;
        let certificate = &format::decode(certificate)?;
        ensure!(certificate.for_all.is_none(), "well-formed", "it has `for_all` itself");
        let syntax = &syntax::well_formed(certificate)?;
        show_if_asked(syntax, &format!("instance {index}, labelled as of size {size}\n\n"), options)?;
        let Findings { claims: established, rules, .. } =
            super::check(syntax, Some(index), options, progress)?;
        let witnessed = certificate.claims.iter().zip(established);
        let witnessed = witnessed.map(|(claim, it)| is_witnessed(certificate, claim).then_some(it)).collect();
        Ok(ValidInstance { size: *size, witnessed, rules })
    };
    let instances = syntax.certificate.for_all.iter().flat_map(|for_all| &for_all.instances);
    instances.enumerate().map(|(index, it)| check(index, it).within(|| format!("instance {index}"))).collect()
}

fn is_witnessed(certificate: &Certificate, claim: &Claim) -> bool {
    match claim.statement {
        Statement::Query { proof: Proof::Run(_), .. } => true,
        Statement::Refinement(index) => !certificate.simulations[index as usize].holds,
        _ => false,
    }
}

impl ValidInstance {
    /// What an `at-size` claim establishes by naming one of this instance's claims.
    pub fn restate(&self, named: u32, claim: &Claim) -> Result<Established> {
        budget::check()?;
        let Some(Some(original)) = self.witnessed.get(named as usize) else {
            return Err(invalid("claim-evidence", "it names no query with a run, and no refuted refinement"));
        };
        ensure!(original.formula == claim.formula, "claim-evidence", "it names a claim with another formula");
        let holds = original.verdict == Verdict::Satisfied;
        Ok(Established {
            holds_at: holds.then_some(self.size),
            fails_at: (!holds).then_some(self.size),
            ..original.clone()
        })
    }
}

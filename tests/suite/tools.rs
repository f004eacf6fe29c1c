//! Puts a random problem to the prover, the checker and the reference.

use std::fmt::{self, Display, Formatter};
use std::num::NonZeroUsize;
use std::thread;
use std::time::Duration;

use ttsb::{AbstractionMode, EngineKind, Handle, Options, Outcome, Verdict};
use ttsb_check::format::{
    self, Certificate, Claim, Liveness, LivenessProof, Proof, Quantifier, Statement, TimelockProof,
};
use ttsb_check::{Established, Solver};

use crate::harness::{Checked, OUT_OF_TIME, Problem, require, time_limit};
use crate::proved;
use crate::random::Flat;
use crate::random::problems::{Query, Reachability, Refinement};
use crate::random::syntax::Model;
use crate::random::temporal::{Asked, Temporal};
use crate::reference::{self, Budget, Findings, Simulates, Truth};

#[derive(Clone, Copy)]
pub struct Settings {
    pub threads: usize,
    pub symmetry: bool,
    /// Whether to look for an abstraction from the start.
    pub abstracting: bool,
    /// Whether to keep to the rules of the proved checker.
    pub core: bool,
    /// The one engine that may run, if not all may.
    pub engine: Option<EngineKind>,
    pub solver: Solver,
}

pub const PLAIN: Settings = Settings {
    threads: 1,
    symmetry: true,
    abstracting: false,
    core: false,
    engine: None,
    solver: Solver::Native,
};

impl Settings {
    pub fn options(self) -> Options {
        let mut options = Options::default();
        (options.threads, options.symmetry) = (self.threads, self.symmetry);
        (options.time_limit, options.core) = (time_limit(), self.core);
        options.engines.retain(|&engine| self.engine.is_none_or(|chosen| engine == chosen));
        if self.abstracting {
            options.abstraction = AbstractionMode::First;
        }
        options
    }
}

pub fn check(certificate: &[u8], solver: Solver) -> Checked {
    established(certificate, solver).map(drop)
}

pub fn established(certificate: &[u8], solver: Solver) -> Checked<Vec<Established>> {
    let outcome = checked(certificate, solver);
    proved::assert_agrees(certificate, &outcome);
    Ok(outcome.map_err(|error| format!("the checker says: {error}"))?.claims)
}

/// By `ttsb-check` alone.
pub fn checked(certificate: &[u8], solver: Solver) -> proved::Outcome {
    let mut options = ttsb_check::Options::default();
    (options.solver, options.threads) = (solver, NonZeroUsize::MIN);
    ttsb_check::check(certificate, &options)
}

pub fn verdict(satisfied: bool) -> Verdict {
    if satisfied { Verdict::Satisfied } else { Verdict::NotSatisfied }
}

/// The verdicts that a certificate stands for.
pub fn claimed(certificate: &Certificate) -> Vec<Verdict> {
    let satisfied = |claim: &Claim| match &claim.statement {
        Statement::Refinement(index) => certificate.simulations[*index as usize].holds,
        Statement::Query { quantifier, proof, .. } => {
            (*quantifier == Quantifier::Always) == matches!(proof, Proof::Split(_))
        }
        Statement::Liveness { question, proof } => {
            matches!(question, Liveness::PotentiallyAlways(_)) == matches!(proof, LivenessProof::Path(_))
        }
        Statement::Bounds { .. } | Statement::Values { .. } => true,
        Statement::AtSize { instance, claim } => {
            let nested = &certificate.for_all.as_ref().unwrap().instances[*instance as usize].certificate;
            claimed(&format::decode(nested).unwrap())[*claim as usize] == Verdict::Satisfied
        }
        Statement::Timelock { quantifier, proof } => {
            (*quantifier == Quantifier::Always) == matches!(proof, TimelockProof::Absent { .. })
        }
    };
    let answers = certificate.claims.len() - certificate.sanity_checks as usize;
    certificate.claims.iter().map(satisfied).map(verdict).take(answers).collect()
}

pub fn verdicts(outcome: &Outcome) -> Vec<Verdict> {
    outcome.answers.iter().map(|answer| answer.verdict).collect()
}

/// Fails if the time limit of a scaled-up run left a query undecided.
pub fn in_time(outcome: &Outcome) -> Checked {
    let mut reasons = outcome.answers.iter().flat_map(|answer| &answer.reason);
    require!(!reasons.any(|reason| reason.contains("time limit")), "{OUT_OF_TIME}");
    Ok(())
}

/// The outcome, if the checker confirms all that it decides.
pub fn confirmed(outcome: Outcome, solver: Solver) -> Checked<Outcome> {
    in_time(&outcome)?;
    let decided =
        outcome.answers.iter().filter(|a| matches!(a.verdict, Verdict::Satisfied | Verdict::NotSatisfied));
    let decided =
        Vec::from_iter(decided.map(|answer| (answer.verdict, answer.bounds.clone(), answer.error_free)));
    let claims = outcome.certificate.as_ref().map_or(Ok(Vec::new()), |bytes| established(bytes, solver))?;
    let certified = Vec::from_iter(claims.into_iter().map(|claim| {
        let satisfied = claim.verdict == ttsb_check::Verdict::Satisfied;
        (verdict(satisfied), claim.bounds.unwrap_or_default(), claim.error_free)
    }));
    require!(certified == decided, "{decided:?} was decided, but {certified:?} certified");
    Ok(outcome)
}

pub fn source(model: &Model) -> ttsb::Model {
    ttsb::Model::from_bytes("random.xta", model.to_string())
}

fn prove(model: &Model, formulas: &[String], rules: &[&str], settings: Settings) -> Checked<Outcome> {
    let formulas = Vec::from_iter(formulas.iter().map(String::as_str));
    let outcome = source(model).prove(&formulas, rules, &settings.options());
    require!(outcome.answers.len() == formulas.len(), "not one answer for each query");
    confirmed(outcome, settings.solver)
}

impl Query {
    /// Whether a run decides it.
    pub fn has_witness(&self, found: Findings) -> bool {
        if self.quantifier == Quantifier::Possibly { found.holds_somewhere } else { found.fails_somewhere }
    }

    /// Its verdict if there is no such run.
    pub fn safe_verdict(&self) -> Verdict {
        verdict(self.quantifier == Quantifier::Always)
    }

    /// A search may meet a witness or an error first.
    pub fn allows(&self, found: Findings, given: Verdict) -> bool {
        match given {
            Verdict::Error => found.error,
            _ if given == self.safe_verdict() => !found.error && !self.has_witness(found),
            Verdict::Satisfied | Verdict::NotSatisfied => self.has_witness(found),
            _ => false,
        }
    }
}

impl Reachability {
    pub fn prove(&self, settings: Settings) -> Checked<Outcome> {
        prove(&self.model, &Vec::from_iter(self.queries.iter().map(Query::formula)), &self.rules, settings)
    }

    pub fn flatten(&self) -> (format::Network, Vec<format::Expr>) {
        let mut flat = Flat::new(&self.model);
        let properties = self.queries.iter().map(|query| flat.expression(&query.property)).collect();
        (flat.network, properties)
    }

    pub fn reference(&self, budget: Budget) -> Option<Vec<Findings>> {
        let (network, properties) = self.flatten();
        reference::search(&network, &properties, budget)
    }

    pub fn compare(&self, outcome: &Outcome, findings: &[Findings]) -> Checked {
        for ((query, answer), &found) in self.queries.iter().zip(&outcome.answers).zip(findings) {
            let (formula, given, reason) = (&answer.formula, answer.verdict, &answer.reason);
            require!(query.allows(found, given), "{formula} is {given:?} ({reason:?}), against {found:?}");
        }
        Ok(())
    }
}

impl Refinement {
    pub fn refine(&self, settings: Settings) -> Checked<Outcome> {
        let outcome =
            source(&self.model).refine(&self.group, &self.by, &self.hidden.join(", "), &settings.options());
        require!(outcome.answers.len() == 1, "not one answer");
        confirmed(outcome, settings.solver)
    }

    pub fn reference(&self, budget: Budget) -> Option<Simulates> {
        let flat = Flat::new(&self.model);
        let (group, abstraction) = (flat.processes(&self.group), flat.processes(&self.by));
        reference::simulates(&flat.network, &group, &abstraction, &flat.interface(&self.visible), budget)
    }

    pub fn compare(&self, outcome: &Outcome, expected: Simulates) -> Checked {
        let (given, reason) = (outcome.answers[0].verdict, &outcome.answers[0].reason);
        let allowed = match expected {
            Simulates::Yes => given == Verdict::Satisfied,
            Simulates::No => given == Verdict::NotSatisfied || (given == Verdict::Error && self.may_fault),
            Simulates::ButForAnError | Simulates::NoInitialState => given == Verdict::Error,
        };
        require!(allowed, "the verdict is {given:?} ({reason:?}), against {expected:?}");
        Ok(())
    }
}

impl Temporal {
    pub fn prove(&self, settings: Settings) -> Checked<Outcome> {
        prove(&self.model, &Vec::from_iter(self.queries.iter().map(Asked::to_string)), &[], settings)
    }

    /// The truth of each query, unless it is too large.
    pub fn reference(&self, budget: Budget) -> Vec<Option<Truth>> {
        let mut flat = Flat::new(&self.model);
        let questions = Vec::from_iter(self.queries.iter().map(|query| query.flatten(&mut flat)));
        questions.iter().map(|question| reference::answer(&flat.network, question, budget)).collect()
    }

    pub fn can_fail(&self, budget: Budget) -> Option<bool> {
        reference::can_fail(&Flat::new(&self.model).network, budget)
    }
}

impl Problem for Temporal {
    fn model(&mut self) -> &mut Model {
        &mut self.model
    }
}

impl Problem for Reachability {
    fn model(&mut self) -> &mut Model {
        &mut self.model
    }
}

impl Problem for Refinement {
    fn model(&mut self) -> &mut Model {
        &mut self.model
    }
}

impl Display for Reachability {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}// prove", self.model)?;
        self.queries.iter().try_for_each(|query| write!(f, " --query '{}'", query.formula()))?;
        self.rules.iter().try_for_each(|rule| write!(f, " --replace '{rule}'"))
    }
}

impl Display for Refinement {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { model, group, by, hidden, .. } = self;
        write!(f, "{model}// refine --group '{group}' --by '{by}' --hide '{}'", hidden.join(", "))
    }
}

/// What a call decides within about `most_work`, and whether it stayed below that.
pub fn within_work(
    options: Options,
    most_work: u64,
    call: impl FnOnce(&Options) -> Outcome + Send,
) -> (Outcome, bool) {
    let handle = Handle::default();
    let options = options.with_handle(&handle);
    thread::scope(|scope| {
        let call = scope.spawn(|| call(&options));
        while !call.is_finished() && handle.work_done() < most_work {
            thread::sleep(Duration::from_micros(500));
        }
        handle.cancel();
        (call.join().expect("the prover does not panic"), handle.work_done() < most_work)
    })
}

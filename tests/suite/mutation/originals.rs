//! The true certificates that are mutated. Each has one claim, and is small.

use fastrand::Rng;
use ttsb::{EngineKind, Outcome};
use ttsb_check::format::{
    self, BoundProof, Certificate, Continuation, LivenessProof, Proof, Statement, TimelockProof,
};

use super::stopwatches::has_stopwatches;
use crate::harness::{Checked, OUT_OF_TIME};
use crate::random::problems::{self, Reachability, Refinement};
use crate::random::stopwatches::{Stopwatches, stopwatches};
use crate::random::temporal::{self, Asked, Temporal};
use crate::random::{components, family, pick};
use crate::reference::Budget;
use crate::tools::{PLAIN, Settings, confirmed, source};
use crate::views::{has_images, has_witnesses, lively, needs_joins};

/// Small problems are quick to judge, and have few parts that do not matter.
const BUDGET: Budget = Budget(500);

pub struct Original {
    pub certificate: Certificate,
    /// The problem that it answers.
    pub text: String,
}

/// Tries one random problem.
pub type Source = fn(&mut Rng) -> Checked<Option<Original>>;

pub const SAFETY: [Source; 5] = [
    |rng| proved(problems::closed(rng)),
    |rng| proved(problems::with_rules(rng)),
    |rng| proved(family::closed(rng)),
    |rng| refined(problems::open(rng)),
    |rng| refined(family::open(rng)),
];

pub const TEMPORAL: [Source; 3] = [
    |rng| answered(temporal::closed(rng)),
    |rng| answered(temporal::closed(rng)),
    |rng| answered(family::temporal(rng)),
];

pub const VALUES: [Source; 2] = [
    |rng| answered(temporal::closed(rng).about_values()),
    |rng| answered(family::temporal(rng).about_values()),
];

pub const ABSTRACTED: [Source; 2] =
    [|rng| abstracted(problems::closed(rng)), |rng| abstracted(family::each(rng))];

pub const VIEWS: [Source; 1] = [|rng| viewed(lively(12, components::small)(rng))];

pub const STOPWATCHES: [Source; 1] = [|rng| with_stopwatches(stopwatches(rng))];

pub const AT_ONCE: [Source; 2] =
    [|rng| responded(temporal::closed(rng)), |rng| responded(family::temporal(rng))];

pub const COMPOSED: [Source; 2] = [|rng| proved(problems::copying(rng)), |rng| proved(problems::twins(rng))];

pub const CORE: [Source; 4] = [
    |rng| proved_with(problems::closed(rng), Settings { core: true, ..PLAIN }),
    |rng| proved_with(problems::with_rules(rng), Settings { core: true, ..PLAIN }),
    |rng| proved_with(problems::twins(rng), Settings { core: true, ..PLAIN }),
    |rng| refined_with(problems::open(rng), Settings { core: true, ..PLAIN }),
];

impl Original {
    /// One whose proof is of this kind.
    pub fn find(rng: &mut Rng, sources: &[Source], kind: &str) -> Checked<Self> {
        for _ in 0..3000 {
            if let Some(original) =
                pick(rng, sources)(rng)?.filter(|original| original.kinds().contains(&kind))
            {
                let bytes = format::encode(&original.certificate);
                meets_the_cddl(&bytes)
                    .map_err(|why| format!("the CDDL is not met: {why}\n{}", original.text))?;
                return Ok(original);
            }
        }
        Err(format!("no random problem has a proof of the kind `{kind}`"))
    }

    /// None unless there is a certificate with something in it to change.
    fn new(proved: Checked<Outcome>, problem: impl ToString) -> Checked<Option<Self>> {
        let text = problem.to_string();
        let (bytes, zones) = match proved {
            Ok(Outcome { certificate: Some(bytes), answers, .. }) => (bytes, answers[0].zones),
            Err(why) if why != OUT_OF_TIME => return Err(format!("{why}\n{text}")),
            _ => return Ok(None),
        };
        let certificate = format::decode(&bytes).expect("it was checked");
        Ok((zones >= 3).then_some(Self { certificate, text }))
    }

    /// The kinds of proof that it has.
    pub fn kinds(&self) -> Vec<&'static str> {
        let Certificate { network, claims, invariants, simulations, ranked_sets, .. } = &self.certificate;
        let mut kinds = match &claims[0].statement {
            Statement::Refinement(index) if simulations[*index as usize].holds => vec!["simulation"],
            Statement::Refinement(_) => vec!["refutation"],
            Statement::AtSize { .. } => vec!["one size"],
            Statement::Query { proof: Proof::Run(_), .. } => vec!["run"],
            Statement::Query { .. } if simulations.is_empty() => vec!["invariant"],
            Statement::Query { .. } => vec!["replacement"],
            Statement::Liveness { proof: LivenessProof::MustReach { invariant: None, .. }, .. } => {
                vec!["must reach"]
            }
            Statement::Liveness { proof: LivenessProof::MustReach { .. }, .. } => vec!["leads to"],
            Statement::Liveness { proof: LivenessProof::AtOnce { .. }, .. } => vec!["at once"],
            Statement::Liveness { proof: LivenessProof::Path(path), .. } => match path.continues {
                Continuation::Waits => vec!["waits"],
                Continuation::Stops => vec!["stops"],
                Continuation::Cycle { .. } => vec!["cycle"],
            },
            Statement::Bounds { items, .. } => Vec::from_iter(items.iter().map(|(_, proof)| match proof {
                BoundProof::None { .. } => "no bound",
                BoundProof::Finite { .. } => "finite bound",
                BoundProof::Unbounded { .. } => "unbounded",
            })),
            Statement::Values { items, .. } => {
                Vec::from_iter(items.iter().map(|(_, proof)| match proof.pump {
                    Some(_) => "exact pump",
                    None if proof.intervals.len() > 1 => "gaps",
                    None => "values",
                }))
            }
            Statement::Timelock { proof: TimelockProof::Absent { .. }, .. } => vec!["no timelock"],
            Statement::Timelock { proof: TimelockProof::Present { .. }, .. } => vec!["timelock"],
        };
        let symmetries =
            invariants.iter().map(|i| &i.symmetry).chain(simulations.iter().map(|s| &s.symmetry));
        let mut symmetries = symmetries.chain(ranked_sets.iter().map(|set| &set.symmetry));
        let needs_joins = needs_joins(&self.certificate);
        let features = [
            ("symmetry", symmetries.any(|symmetry| !symmetry.generators.is_empty())),
            ("abstraction", invariants.iter().any(|invariant| invariant.abstraction.is_some())),
            ("stores", invariants.iter().any(|invariant| !invariant.stores.is_empty())),
            ("automorphisms", !claims[0].automorphisms.is_empty()),
            ("image", simulations.iter().any(|simulation| simulation.image_of.is_some())),
            ("joins", needs_joins),
            ("witnesses", has_witnesses(&self.certificate)),
            ("images of views", needs_joins && has_images(&self.certificate)),
            ("stopwatches", invariants.iter().any(|invariant| invariant.stopwatches)),
            ("wraps", network.wraps),
        ];
        kinds.extend(features.into_iter().filter(|(_, present)| *present).map(|(name, _)| name));
        kinds
    }
}

fn meets_the_cddl(certificate: &[u8]) -> cddl_cat::ValidateResult {
    let cddl = include_str!("../../../docs/certificate-3.cddl");
    // The validator cannot parse the least number of 64 bits.
    cddl_cat::validate_cbor_bytes(
        "file",
        &cddl.replace(&i64::MIN.to_string(), &(i64::MIN + 1).to_string()),
        certificate,
    )
}

fn proved(problem: Reachability) -> Checked<Option<Original>> {
    proved_with(problem, PLAIN)
}

fn proved_with(mut problem: Reachability, settings: Settings) -> Checked<Option<Original>> {
    problem.queries.truncate(1);
    let Some(_) = problem.reference(BUDGET) else { return Ok(None) };
    Original::new(problem.prove(settings), problem)
}

fn refined(problem: Refinement) -> Checked<Option<Original>> {
    refined_with(problem, PLAIN)
}

fn refined_with(problem: Refinement, settings: Settings) -> Checked<Option<Original>> {
    let Some(_) = problem.reference(BUDGET) else { return Ok(None) };
    Original::new(problem.refine(settings), problem)
}

fn with_stopwatches(problem: Stopwatches) -> Checked<Option<Original>> {
    let outcome = source(&problem.model).prove(&[&problem.formulas()[0]], &[], &PLAIN.options());
    let original = Original::new(confirmed(outcome, PLAIN.solver), problem)?;
    Ok(original.filter(|original| has_stopwatches(&original.certificate.network)))
}

fn answered(problem: Temporal) -> Checked<Option<Original>> {
    answered_with(problem, PLAIN)
}

fn responded(mut problem: Temporal) -> Checked<Option<Original>> {
    problem.queries.retain(|query| matches!(query, Asked::LeadsTo(..)));
    answered_with(problem, Settings { abstracting: true, ..PLAIN })
}

fn answered_with(mut problem: Temporal, settings: Settings) -> Checked<Option<Original>> {
    problem.queries.truncate(1);
    let Some(_) = problem.reference(Budget(2 * BUDGET.0))[0] else { return Ok(None) };
    Original::new(problem.prove(settings), problem)
}

fn abstracted(problem: Reachability) -> Checked<Option<Original>> {
    proved_safe(problem, Settings { abstracting: true, ..PLAIN })
}

fn viewed(problem: Reachability) -> Checked<Option<Original>> {
    proved_safe(problem, Settings { engine: Some(EngineKind::Views), ..PLAIN })
}

/// For the first query that no run decides.
fn proved_safe(mut problem: Reachability, settings: Settings) -> Checked<Option<Original>> {
    let Some(findings) = problem.reference(BUDGET) else { return Ok(None) };
    let safe = problem.queries.iter().zip(findings).find(|(query, found)| !query.has_witness(*found));
    let Some((query, _)) = safe else { return Ok(None) };
    problem.queries = vec![query.clone()];
    Original::new(problem.prove(settings), problem)
}

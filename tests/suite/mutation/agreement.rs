//! Both checkers agree on certificates of the core rules, and on their mutants. See `docs/proved-checker.md`.

use std::collections::BTreeMap;
use std::{env, fs};

use fastrand::Rng;
use ttsb_check::Solver;
use ttsb_check::format::{self, Certificate};

use super::originals::{self, Original};
use super::{MUTANTS_PER_CERTIFICATE, OF_ANY_PROOF, OF_SAFETY, mutant};
use crate::harness::{for_seeds, setting};
use crate::proved::{self, Agreement};
use crate::tools::checked;

/// A certificate with more bytes of states than this gets fewer mutants, in proportion.
const SMALL: usize = 1000;

/// How often each kind of file met each fate.
#[derive(Default)]
struct Counts(BTreeMap<(&'static str, String), usize>);

impl Counts {
    fn compare(&mut self, kind: &'static str, bytes: &[u8]) -> Option<Agreement> {
        let agreement = proved::compare(bytes, &checked(bytes, Solver::Native));
        let fate = match &agreement {
            Ok(Agreement::Rejected { by_rust, by_proved }) if by_rust == by_proved => "rejected",
            Ok(Agreement::Rejected { .. }) => "rejected, under different names",
            Ok(other) => other.name(),
            Err(disagreement) => {
                println!("{disagreement}");
                "disagreement"
            }
        };
        for fate in [fate, "all"] {
            *self.0.entry((kind, fate.into())).or_default() += 1;
        }
        agreement.ok()
    }

    fn compare_mutants(&mut self, rng: &mut Rng, mut original: Certificate, count: usize) {
        let mutations = [OF_ANY_PROOF, OF_SAFETY].concat();
        for _ in 0..count {
            self.compare("mutants", &format::encode(&mutant(rng, &original, &mutations).0));
            // Only the first claim is mutated.
            original.claims.rotate_left(1);
        }
    }

    fn assert_agreement(&self) {
        self.0.iter().for_each(|((kind, fate), count)| println!("{count:8} {kind}: {fate}"));
        let met = |kind, fate: &str| self.0.contains_key(&(kind, fate.into()));
        assert!(!met("certificates", "disagreement") && !met("mutants", "disagreement"));
        let originals = |fate: &str| self.0.get(&("certificates", fate.into()));
        assert_eq!(originals("accepted"), originals("all"), "an original is not accepted");
        assert!(met("certificates", "accepted") && met("mutants", "accepted") && met("mutants", "rejected"));
    }
}

#[test]
#[ignore = "needs TTSB_CHECK_PROVED"]
fn on_random_models() {
    let kinds = ["invariant", "run", "replacement", "simulation"];
    let mut counts = Counts::default();
    for_seeds(20, |seed, _| {
        let rng = &mut Rng::with_seed(seed);
        let original = Original::find(rng, &originals::CORE, kinds[seed as usize % kinds.len()])?.certificate;
        counts.compare("certificates", &format::encode(&original));
        counts.compare_mutants(rng, original, MUTANTS_PER_CERTIFICATE);
        Ok(())
    });
    counts.assert_agreement();
}

#[test]
#[ignore = "needs TTSB_CHECK_PROVED, and TTSB_CERTIFICATES from scripts/core-certificates"]
fn on_a_folder_of_certificates() {
    let folder = env::var_os("TTSB_CERTIFICATES").expect("TTSB_CERTIFICATES names a folder");
    let most = 10 * setting("TTSB_TEST_SCALE").unwrap_or(1) as usize;
    let mut counts = Counts::default();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let bytes = fs::read(&path).unwrap();
        let agreement = counts.compare("certificates", &bytes);
        if agreement != Some(Agreement::Accepted) {
            println!("{}: {agreement:?}", path.display());
            continue;
        }
        let original = format::decode(&bytes).unwrap();
        let invariants = original.invariants.iter().map(|invariant| &invariant.states);
        let sets = invariants.chain(original.simulations.iter().map(|simulation| &simulation.pairs));
        let size = sets.map(|set| set.states.len()).sum::<usize>();
        let rng = &mut Rng::with_seed(setting("TTSB_TEST_SEED").unwrap_or(0) ^ size as u64);
        counts.compare_mutants(rng, original, most * SMALL / size.max(SMALL));
    }
    counts.assert_agreement();
}

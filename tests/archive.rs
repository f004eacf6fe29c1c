//! What an assessor runs, end to end: the archived certificates, `audit`, `report`, and the manuals.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use ttsb::{Model, Options};
use ttsb_check::format::*;

#[path = "archive/audit.rs"]
mod audit;
#[path = "archive/conduct.rs"]
mod conduct;
#[path = "archive/for_all.rs"]
mod for_all;
#[path = "archive/report.rs"]
mod report;
#[path = "archive/requirements.rs"]
mod requirements;
#[path = "archive/sanity.rs"]
mod sanity;
#[path = "archive/views.rs"]
mod views;

/// A scratch folder to run `ttsb` in.
struct Folder(tempfile::TempDir);

struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), bytes).unwrap();
        self
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ttsb"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    fn run(&self, arguments: &str) -> Ran {
        let output = self.command(arguments).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: output.status.code().unwrap(), out, err }
    }
}

impl Ran {
    #[track_caller]
    fn ends(&self, status: i32, phrases: &[&str]) -> &Self {
        let all = format!("{}{}", self.out, self.err);
        assert_eq!(self.status, status, "expected {phrases:?} in:\n{all}");
        phrases.iter().for_each(|phrase| assert!(all.contains(phrase), "no {phrase:?} in:\n{all}"));
        self
    }

    fn last_line(&self) -> &str {
        self.out.lines().last().unwrap_or_default()
    }

    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn archived(name: &str) -> Certificate {
    decode(&fs::read(in_repository(&format!("certs/{name}.cbor"))).unwrap()).unwrap()
}

fn proved(model: &Model, queries: &[&str]) -> Certificate {
    let outcome = model.prove(queries, &[], &Options::default());
    decode(outcome.certificate.as_ref().unwrap_or_else(|| panic!("{:?}", outcome.answers))).unwrap()
}

#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no {from:?} to replace");
    text.replace(from, to)
}

fn kinds_of_proof(certificate: &Certificate) -> Vec<&'static str> {
    let Certificate { network, claims, invariants, simulations, .. } = certificate;
    let proofs = Vec::from_iter(claims.iter().filter_map(|claim| match &claim.statement {
        Statement::Query { proof, .. } => Some(proof),
        _ => None,
    }));
    let is_clock = |expr: Expr| network.nodes[expr as usize] != Node::Clock(0);
    let is_diagonal =
        |node: &Node| matches!(*node, Node::Bound { left, right, .. } if is_clock(left) && is_clock(right));
    let is_split = |proof: &&Proof| match proof {
        Proof::Split(parts) => parts.len() > 1 && !parts[0].replacements.is_empty(),
        Proof::Run(_) => false,
    };
    let builds_on_another =
        |later: &Simulation| simulations.iter().any(|it| later.group.contains(&it.abstraction[0]));
    let is_urgent = |channel: &u32| network.channels[*channel as usize].urgent;
    let views = || invariants.iter().filter_map(|it| it.view.as_ref());
    let has_hints = |it: &Invariant| {
        let states = it.states.unpack(network.variables.len() + it.processes.len()).unwrap().states;
        states.iter().flat_map(|(_, members)| members).any(|member| !member.hints.is_empty())
    };
    let kinds = [
        ("invariant", !invariants.is_empty()),
        ("run", proofs.iter().any(|proof| matches!(proof, Proof::Run(_)))),
        ("deadlock", network.nodes.contains(&Node::Deadlock)),
        ("stopwatches", invariants.iter().any(|it| it.stopwatches)),
        ("doubles", network.nodes.iter().any(|node| matches!(node, Node::Double(..)))),
        ("diagonal", network.nodes.iter().any(is_diagonal)),
        ("channel priorities", network.channels.iter().any(|channel| channel.priority > 0)),
        ("process priorities", network.processes.iter().any(|process| process.priority > 0)),
        ("simulation", simulations.iter().any(|it| it.holds)),
        ("refutation", simulations.iter().any(|it| !it.holds)),
        ("split with replacement", proofs.iter().any(is_split)),
        ("chained rules", simulations.iter().any(builds_on_another)),
        ("symmetric invariant", invariants.iter().any(|it| !it.symmetry.generators.is_empty())),
        ("symmetric relation", simulations.iter().any(|it| it.holds && !it.symmetry.generators.is_empty())),
    ];
    let later_kinds = [
        ("wrapping", network.wraps),
        ("sanity checks", certificate.sanity_checks > 0 && certificate.provenance.coverage.is_some()),
        ("abstraction", invariants.iter().any(|it| it.abstraction.is_some())),
        ("automorphisms", claims.iter().any(|it| !it.automorphisms.is_empty())),
        ("errors in parts", claims.iter().any(|it| it.error_free.as_ref().is_some_and(|all| all.len() > 1))),
        ("stores", invariants.iter().any(|it| !it.stores.is_empty())),
        ("image", simulations.iter().any(|it| it.image_of.is_some())),
        ("urgent input", simulations.iter().flat_map(|it| &it.interface.inputs).any(is_urgent)),
        ("invariant of every size", invariants.iter().any(|it| it.family_views.is_some())),
        ("simulation of every size", simulations.iter().any(|it| it.family_views.is_some())),
        ("claim of one size", claims.iter().any(|it| matches!(it.statement, Statement::AtSize { .. }))),
        ("view with joins", views().any(|it| !it.joins.is_empty())),
        ("witness", invariants.iter().any(|it| it.view.is_some() && has_hints(it))),
        (
            "image of a view",
            views().flat_map(|it| &it.joins).flat_map(|it| &it.views).any(|it| !it.1.is_empty()),
        ),
    ];
    let kinds = kinds.into_iter().chain(later_kinds).filter_map(|(kind, occurs)| occurs.then_some(kind));
    kinds.chain(claims.iter().flat_map(temporal_kinds)).collect()
}

fn temporal_kinds(claim: &Claim) -> Vec<&'static str> {
    let of_bound = |(_, proof): &(Item, BoundProof)| match proof {
        BoundProof::None { .. } => "no bound",
        BoundProof::Finite { strict: true, .. } => "strict bound",
        BoundProof::Finite { .. } => "attained bound",
        BoundProof::Unbounded { .. } => "unbounded",
    };
    vec![match &claim.statement {
        Statement::Query { .. } | Statement::Refinement(_) | Statement::AtSize { .. } => return Vec::new(),
        Statement::Bounds { items, .. } => return items.iter().map(of_bound).collect(),
        Statement::Values { items, .. } => {
            return items
                .iter()
                .map(|(_, it)| if it.pump.is_some() { "exact pump" } else { "pairs of runs" })
                .collect();
        }
        Statement::Liveness { proof: LivenessProof::MustReach { invariant: None, .. }, .. } => "must reach",
        Statement::Liveness { proof: LivenessProof::MustReach { .. }, .. } => "leads to",
        Statement::Liveness { proof: LivenessProof::AtOnce { .. }, .. } => "at once",
        Statement::Liveness { proof: LivenessProof::Path(path), .. } => match path.continues {
            Continuation::Waits => "path that waits",
            Continuation::Stops => "path that stops",
            Continuation::Cycle { .. } => "path that cycles",
        },
        Statement::Timelock { proof: TimelockProof::Absent { .. }, .. } => "no timelock",
        Statement::Timelock { proof: TimelockProof::Present { .. }, .. } => "timelock",
    }]
}

/// Each archived certificate, and whether each of its claims is satisfied.
const ARCHIVE: [(&str, &[bool]); 31] = [
    ("abstraction", &[true]),
    ("at-once", &[true]),
    ("bounds", &[true; 5]),
    ("chained-rules", &[true]),
    ("clock-sync", &[true]),
    ("deadlock", &[false]),
    ("deadlock-free", &[true]),
    ("diagonal", &[true, true]),
    ("doubles", &[true; 2]),
    ("every-size", &[true, true, false]),
    ("every-size-by-rule", &[true]),
    ("invariant", &[true, false]),
    ("must-reach", &[true, false, true]),
    ("paths", &[false, true]),
    ("priorities", &[true, true]),
    ("producer-consumer", &[true]),
    ("refutation", &[false]),
    ("renamed-rules", &[true]),
    ("run", &[false, true, true]),
    ("sanity-checks", &[true, true]),
    ("simulation", &[true]),
    ("stopping-path", &[false]),
    ("stopwatches", &[true; 3]),
    ("symmetric-invariant", &[true]),
    ("symmetric-simulation", &[true]),
    ("symmetric-views", &[true]),
    ("timelock", &[false]),
    ("timelock-free", &[true]),
    ("values", &[true; 3]),
    ("views", &[true]),
    ("wrapping", &[true]),
];

#[test]
fn the_archive_has_every_kind_of_proof() {
    let files = fs::read_dir(in_repository("certs")).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(files.filter(|path| path.extension().is_some_and(|it| it == "cbor")).count(), ARCHIVE.len());
    let kinds = BTreeSet::from_iter(ARCHIVE.iter().flat_map(|(name, _)| kinds_of_proof(&archived(name))));
    assert_eq!(kinds.len(), 42, "{kinds:?}");
}

#[test]
fn archived_certificates_pass_both_solvers_and_an_audit_against_their_sources() {
    for (name, verdicts) in ARCHIVE {
        let folder = Folder::new();
        fs::copy(in_repository(&format!("certs/{name}.cbor")), folder.path("cert")).unwrap();
        let mut call = "audit cert --json --solver both".to_owned();
        for source in archived(name).provenance.sources.iter().filter(|source| source.role != Role::Queries) {
            folder.put(&source.name, &source.bytes);
            call += &format!(" {} {}", if source.role == Role::With { "--with" } else { "" }, source.name);
        }
        let result = folder.run(&call).ends(0, &[]).json();
        let found = result["queries"].as_array().unwrap().iter().map(|query| query["verdict"] == "satisfied");
        assert_eq!(Vec::from_iter(found), verdicts, "{name}");

        folder.run("report cert -o page.html --solver native").ends(0, &[]);
        assert!(folder.text("page.html").contains("Valid certificate"), "{name}");
    }
}

#[test]
fn a_second_decoder_reads_the_archive_alike() {
    for (name, _) in ARCHIVE {
        let file = fs::File::open(in_repository(&format!("certs/{name}.cbor"))).unwrap();
        let envelope: ciborium::Value = ciborium::from_reader(file).unwrap();
        let field =
            |key| &envelope.as_map().unwrap().iter().find(|entry| entry.0.as_text() == Some(key)).unwrap().1;
        let body = field("body").as_bytes().unwrap();
        assert_eq!(field("format").as_text(), Some("ttsb-certificate"));
        assert_eq!(field("digest").as_text(), Some(&*digest(body)));
        let value: ciborium::Value = ciborium::from_reader(&body[..]).unwrap();
        let mut again = Vec::new();
        ciborium::into_writer(&value, &mut again).unwrap();
        assert!(again == *body, "{name}: the body is not what the second decoder read");
        // This decoder takes a key that version 2 lacks for nil.
        if *field("version") != 1.into() {
            let ours = archived(name);
            assert!(Certificate { version: ours.version, ..value.deserialized().unwrap() } == ours, "{name}");
        }
    }
}

#[test]
fn both_programs_have_completions_and_man_pages() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish"] {
        folder.run(&format!("completions {shell}")).ends(0, &["audit", "time-limit"]);
        folder.run(&format!("completions {shell} --checker")).ends(0, &["ttsb-check", "shard"]);
    }
    folder.run("man pages").ends(0, &[]);
    for (page, word) in
        [("ttsb", "audit"), ("ttsb-prove", "replace"), ("ttsb-report", "output"), ("ttsb-check", "shard")]
    {
        assert!(
            fs::read_to_string(folder.path(&format!("pages/{page}.1"))).unwrap().contains(word),
            "{page}"
        );
    }
}

//! What an assessor runs, end to end: the archived certificates, `audit`, `report`, and the manuals.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use ttsb::{Model, Options};
use ttsb_check::format::*;

#[path = "archive/audit.rs"]
mod audit;
#[path = "archive/report.rs"]
mod report;

/// A scratch folder to run `ttsb` in.
struct Desk(tempfile::TempDir);

struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Desk {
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
        Statement::Refinement(_) => None,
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
    let kinds = [
        ("invariant", !invariants.is_empty()),
        ("run", proofs.iter().any(|proof| matches!(proof, Proof::Run(_)))),
        ("deadlock", network.nodes.contains(&Node::Deadlock)),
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
    kinds.into_iter().filter_map(|(kind, occurs)| occurs.then_some(kind)).collect()
}

/// Each archived certificate, and whether each of its claims is satisfied.
const ARCHIVE: [(&str, &[bool]); 13] = [
    ("chained-rules", &[true]),
    ("clock-sync", &[true]),
    ("deadlock", &[false]),
    ("deadlock-free", &[true]),
    ("diagonal", &[true, true]),
    ("invariant", &[true, false]),
    ("priorities", &[true, true]),
    ("producer-consumer", &[true]),
    ("refutation", &[false]),
    ("run", &[false, true, true]),
    ("simulation", &[true]),
    ("symmetric-invariant", &[true]),
    ("symmetric-simulation", &[true]),
];

#[test]
fn the_archive_has_every_kind_of_proof() {
    let files = fs::read_dir(in_repository("certs")).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(files.filter(|path| path.extension().is_some_and(|it| it == "cbor")).count(), ARCHIVE.len());
    let kinds = BTreeSet::from_iter(ARCHIVE.iter().flat_map(|(name, _)| kinds_of_proof(&archived(name))));
    assert_eq!(kinds.len(), 12, "{kinds:?}");
}

#[test]
fn archived_certificates_pass_both_solvers_and_an_audit_against_their_sources() {
    for (name, verdicts) in ARCHIVE {
        let desk = Desk::new();
        fs::copy(in_repository(&format!("certs/{name}.cbor")), desk.path("cert")).unwrap();
        let mut call = "audit cert --json --solver both".to_owned();
        for source in archived(name).provenance.sources.iter().filter(|source| source.role != Role::Queries) {
            desk.put(&source.name, &source.bytes);
            call += &format!(" {} {}", if source.role == Role::With { "--with" } else { "" }, source.name);
        }
        let result = desk.run(&call).ends(0, &[]).json();
        let found = result["queries"].as_array().unwrap().iter().map(|query| query["verdict"] == "satisfied");
        assert_eq!(Vec::from_iter(found), verdicts, "{name}");

        desk.run("report cert -o page.html --solver native").ends(0, &[]);
        assert!(fs::read_to_string(desk.path("page.html")).unwrap().contains("Valid certificate"), "{name}");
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
        assert!(ciborium::from_reader::<Certificate, _>(&body[..]).unwrap() == archived(name), "{name}");
    }
}

#[test]
fn both_programs_have_completions_and_man_pages() {
    let desk = Desk::new();
    for shell in ["bash", "zsh", "fish"] {
        desk.run(&format!("completions {shell}")).ends(0, &["audit", "time-limit"]);
        desk.run(&format!("completions {shell} --checker")).ends(0, &["ttsb-check", "shard"]);
    }
    desk.run("man pages").ends(0, &[]);
    for (page, word) in
        [("ttsb", "audit"), ("ttsb-prove", "replace"), ("ttsb-report", "output"), ("ttsb-check", "shard")]
    {
        assert!(fs::read_to_string(desk.path(&format!("pages/{page}.1"))).unwrap().contains(word), "{page}");
    }
}

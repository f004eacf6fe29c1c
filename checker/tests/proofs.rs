//! Ties the checker to the Coq proofs in `proofs/`: their examples, and the names of the obligations.

#[allow(dead_code)]
#[path = "checker/draft.rs"]
mod draft;
#[allow(dead_code)]
#[path = "checker/evidence.rs"]
mod evidence;
#[allow(dead_code)]
#[path = "checker/proved.rs"]
mod proved;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use draft::{Draft, network};
use ttsb_check::format::Quantifier::Always;

/// A network of `proofs/Examples.v`. `Q` is to replace `P`, beside `C` and `D`.
struct Toy<'a> {
    /// What follows the names of `P`, `Q`, `C` and `D`.
    processes: [&'a str; 4],
    /// The shared variables, with the values that the environment writes.
    shared: &'a str,
    pairs: &'a str,
    goal: &'a str,
    /// An invariant of the abstract network, in which the goal holds.
    states: &'a str,
}

impl Toy<'_> {
    fn network(&self, system: &str) -> Draft {
        let [group, abstraction, first, second] = self.processes;
        network(&format!(
            "int v 0 1; int w 0 1; clock x; chan c; chan b broadcast; chan u urgent; \
             process P {group}; process Q {abstraction}; process C {first}; process D {second}; system {system}"
        ))
    }

    fn replacement(&self) -> Draft {
        let interface = format!("c? b? u? c! b! u! {} x", self.shared);
        let draft = self.network("P C D").simulation("P", "Q", &interface, self.pairs);
        draft.split(Always, self.goal).part(&[self.goal], &[0], "C D Q", self.states)
    }

    /// The goal holds of the abstract network, and this run of the system breaks it. So the checker must refuse.
    #[track_caller]
    fn is_stopped_by(&self, obligation: &str, reason: &str, run: &str) {
        self.network("C D Q").always(self.goal, self.states).is("valid");
        self.network("P C D").possibly(&format!("(not {})", self.goal), run).is("valid");
        self.replacement().is(obligation);
        self.replacement().says(reason);
    }
}

const IDLE: &str = "; at A";
const ALL_PAIRS: &str = "A A v=* w=*";

#[test]
fn replacement_applies() {
    let group = "; A -> A if (not w) send c do (= v 1)";
    let toy = Toy {
        processes: [group, "; A -> A send c do (= v 1)", "; A -> A recv c do (= w v)", IDLE],
        shared: "v w=0..1",
        pairs: ALL_PAIRS,
        goal: "(== v w)",
        states: "A A A; A A A v=1 w=1",
    };
    assert!(toy.replacement().established().compositional);
}

#[test]
fn vii_is_needed() {
    let group = "; at A inv (or (not w) v); A -> A send c do (= w 1)";
    let toy = Toy {
        processes: [group, "; A -> A if v send c do (= w 1)", "; A -> A recv c do (= v 1)", IDLE],
        shared: "v=1 w",
        pairs: "A A; A A v=1 w=*",
        goal: "(not (or v w))",
        states: "A A A",
    };
    toy.is_stopped_by("axiom-vii", "an invariant reads the shared v", "0 P:0 C:0; 0");
}

#[test]
fn viii_is_needed() {
    let copying = |value| format!("; A -> A if (not v) recv c do (= w {value})");
    let toy = Toy {
        processes: [&copying("v"), &copying("0"), "; A -> A send c do (= v 1)", IDLE],
        shared: "v=1 w",
        pairs: ALL_PAIRS,
        goal: "(not w)",
        states: "A A A v=*",
    };
    toy.is_stopped_by("axiom-viii", "edge 0 reads the shared v", "0 C:0 P:0; 0");
}

const SETS_ON_BROADCAST: &str = "; A -> A recv b do (= v 1)";
const COPIES_ON_BROADCAST: &str = "; A -> A recv b do (= w v)";

/// Only the inside writes what is shared.
#[test]
fn xi_is_needed_inside() {
    let toy = Toy {
        processes: [SETS_ON_BROADCAST, SETS_ON_BROADCAST, "; A -> A if (not v) send b", COPIES_ON_BROADCAST],
        shared: "v",
        pairs: "A A v=*",
        goal: "(not w)",
        states: "A A A v=*",
    };
    toy.is_stopped_by("axiom-xi", "P: on a broadcast, edge 0 writes the shared v", "0 C:0 P:0 D:0; 0");
}

/// Only the context does.
#[test]
fn xi_is_needed_outside() {
    let copy = &format!("; at A inv (not w){COPIES_ON_BROADCAST}");
    let toy = Toy {
        processes: [copy, copy, "; A -> A send b", SETS_ON_BROADCAST],
        shared: "v=1",
        pairs: "A A v=*",
        goal: "(not v)",
        states: "A A A",
    };
    toy.is_stopped_by("axiom-xi", "D: on a broadcast, edge 0 writes the shared v", "0 C:0 P:0 D:0; 0");
}

#[test]
fn no_priorities_is_needed() {
    let toy = Toy {
        processes: [IDLE, "priority 1; A -> A", "; A -> A do (= w 1)", IDLE],
        shared: "v w=1",
        pairs: ALL_PAIRS,
        goal: "(not w)",
        states: "A A A",
    };
    toy.is_stopped_by("no-priorities", "processes have priorities", "0 C:0; 0");
}

#[test]
fn simulation_urgent_is_needed() {
    let toy = Toy {
        processes: [IDLE, "; A -> A send u", "; A -> A recv u", IDLE],
        shared: "v w",
        pairs: ALL_PAIRS,
        goal: "x<=0",
        states: "A A A: x<=0",
    };
    toy.is_stopped_by("simulation-urgent", "only the abstraction offers u", "2");
}

/// Only the later receiver meets the fault, so blame by order would let a symmetry clear both.
#[test]
fn receivers_share_the_blame_for_a_fault() {
    let counts = "A -> A recv b do (= n (+ n 1))";
    let model = format!(
        "int n 0 1; chan b broadcast; process S; A -> A send b; process P; {counts}; process Q; {counts}"
    );
    let partly = |faultless| network(&model).always("1", "A A A").faultless(faultless);
    partly("S").is("valid");
    partly("S P").error_free(&[0]).automorphism("P:Q").is("invariant-no-error");
}

/// Both guards fault. Each invariant sees one fault for sure, and the other guard as one that never holds.
#[test]
fn a_guard_that_may_fault_does_not_hide_its_partner() {
    let model = "clock x; int i 0 2 2; int j 0 2 2; array a 0..1 = 1 1; chan c; \
        process P; A -> A if (and (a j) x<0) send c; process Q; A -> A if (and (a i) x<0) recv c";
    let opening = |open, states| network(model).always("1", states).forgetting(open);
    for (open, states, other) in [("i", "A A i=0", "P"), ("j", "A A j=0", "Q")] {
        opening(open, states).faultless("").is("valid");
        opening(open, states).faultless(other).is("invariant-no-error");
    }
}

type Names = BTreeSet<String>;

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// The text of a file, or of every file under a folder.
fn text_of(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| text_of(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap(),
    }
}

/// Whether this is lower-case words, joined by hyphens.
fn is_name(text: &str) -> bool {
    text.split('-').all(|word| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase()))
}

/// The first column of each table of a page that is headed "Name", and the one obligation that has a section to itself.
fn specified(page: &str, own: &str) -> Names {
    let page = text_of(&in_repository(page));
    assert!(page.replace('\n', " ").contains(&format!("obligation `{own}`")));
    let rows = page.split("\n\n").filter(|block| block.starts_with("| Name |")).flat_map(str::lines);
    let names = rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2));
    names.chain([own]).map(String::from).collect()
}

/// The string literals of the rules that look like names.
fn checked() -> Names {
    let folders = ["family", "rules", "semantics", "sets", "syntax"];
    let code = String::from_iter(folders.map(|folder| text_of(&in_repository("checker/src").join(folder))));
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let literals = lines.flat_map(|line| line.split('"').skip(1).step_by(2));
    literals.filter(|literal| is_name(literal)).map(String::from).collect()
}

/// The names that the proofs give to a definition, a result, a case, a field or a hypothesis.
fn declared() -> Names {
    let files = fs::read_dir(in_repository("proofs")).unwrap().map(|entry| entry.unwrap().path());
    let text = String::from_iter(
        files.filter(|path| path.extension() == Some("v".as_ref())).map(|path| text_of(&path)),
    );
    let code = text.split("(*").map(|part| part.split_once("*)").map_or(part, |(_, code)| code));
    let words = Vec::from_iter(code.flat_map(str::split_whitespace));
    let heads = ["Definition", "Inductive", "Record", "Theorem", "Corollary", "|"];
    let names = words.windows(3).filter(|near| heads.contains(&near[0]) || near[2] == ":");
    names.map(|near| near[1].trim_start_matches('(').to_owned()).collect()
}

#[test]
fn each_obligation_has_one_name_in_the_specification_the_checker_and_the_proofs() {
    let checked = checked();
    let specified =
        &specified("docs/certificate.md", "well-formed") | &specified("docs/families.md", "family-uniform");
    let missing = |names: &Names, from: &Names| Vec::from_iter(names.difference(from).cloned());
    assert_eq!(missing(&specified, &checked), [""; 0], "not in the checker");
    let proved = Names::from_iter(declared().iter().map(|name| name.replace('_', "-")));
    assert_eq!(missing(&specified, &proved), [""; 0], "not in the proofs");
    // The rules' other literals are single words, such as "clock".
    let obligations = Names::from_iter(checked.into_iter().filter(|name| name.contains('-')));
    assert_eq!(missing(&obligations, &specified), [""; 0], "not in the specification");
}

#[test]
fn the_proofs_have_each_name_that_the_page_on_trust_cites() {
    let (page, declared) = (text_of(&in_repository("docs/trust.md")), declared());
    let (_, about_proofs) = page.split_once("## What is proved").unwrap();
    let quoted = about_proofs.split('`').skip(1).step_by(2);
    let cited = Vec::from_iter(quoted.filter(|word| word.contains('_') && is_name(&word.replace('_', "-"))));
    assert!(cited.contains(&"replacement_sound"));
    for name in cited {
        assert!(declared.contains(name), "{name} is not in the proofs");
    }
}

#[test]
fn each_example_of_replacement_is_a_test_here() {
    let tests = include_str!("proofs.rs");
    let examples = text_of(&in_repository("proofs/Examples.v"));
    let names =
        Vec::from_iter(examples.lines().filter_map(|line| line.strip_prefix("Example ")?.split(' ').next()));
    assert!(!names.is_empty());
    for name in names {
        assert!(tests.contains(&format!("#[test]\nfn {name}()")), "{name} has no test");
    }
}

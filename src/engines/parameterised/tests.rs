//! Forgeries: certificates for every size, of models that fail at some size. `tests/cases/forgeries/README.md` says
//! how they are written.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;
use ttsb_check::format::{
    self, Certificate, Claim, FamilyNode, ForAll, Invariant, MemberCell, Network, Node,
};
use ttsb_check::format::{Part, Proof, Question, Statement, Tally};

use super::attempts::with_prover;
use super::export::family_views;
use super::kinds::Caps;
use super::mark_literals;
use super::subject::Subject;
use super::uniformity::Uniform;
use crate::budget::Budget;
use crate::engines::goal::{Goal, Property, holding};
use crate::network::{Analysed, descendants};
use crate::uppaal::elaborate;
use crate::{Model, Options, Verdict};

/// The `// key: value` lines of a model.
struct Header<'a>(BTreeMap<&'a str, Vec<&'a str>>);

impl<'a> Header<'a> {
    fn new(text: &'a str) -> Self {
        let lines = text.lines().filter_map(|line| line.strip_prefix("// ")?.split_once(": "));
        Self(lines.into_group_map().into_iter().collect())
    }

    fn all(&self, key: &str) -> &[&'a str] {
        self.0.get(key).map_or(&[], Vec::as_slice)
    }

    fn one(&self, key: &str) -> &'a str {
        self.all(key).first().unwrap_or_else(|| panic!("there is no `{key}`"))
    }

    fn number(&self, key: &str) -> u32 {
        self.one(key).parse().unwrap()
    }
}

fn position<T>(all: &[T], name: &str, name_of: impl Fn(&T) -> &str) -> u32 {
    all.iter().position(|it| name_of(it) == name).unwrap_or_else(|| panic!("there is no `{name}`")) as u32
}

/// Such as `P(*) 1 0 waiting ready`.
fn tally(network: &Network, line: &str) -> Tally {
    let [template, inside, outside, locations @ ..] = &line.split(' ').collect_vec()[..] else {
        panic!("{line}")
    };
    let template = position(&network.processes, template, |it| &it.name);
    let location =
        |name: &&str| position(&network.processes[template as usize].locations, name, |it| &it.name) as i32;
    let (values, [inside_cap, outside_cap]) = (
        locations.iter().map(location).sorted().collect(),
        [inside, outside].map(|cap| cap.parse().unwrap()),
    );
    Tally { cell: MemberCell::Location(template), values, inside_cap, outside_cap, counter: None }
}

/// The roles that the header gives, for a model that is not uniform.
fn asserted(subject: &Subject, header: &Header) -> Uniform {
    let network = subject.network;
    let cells = |key, cells: &[format::Variable]| {
        header.all(key).iter().map(|name| position(cells, name, |it| &it.name)).sorted().collect()
    };
    let counter = |line: &&str| {
        let (name, inside, outside) = line.split(' ').collect_tuple().unwrap();
        (
            position(&network.variables, name, |it| &it.name),
            Caps { inside: inside.parse().unwrap(), outside: outside.parse().unwrap() },
        )
    };
    let literals =
        descendants(network, subject.roots()).into_iter().filter_map(|expr| match *subject.node(expr) {
            Node::Family(FamilyNode::Literal(identity)) => Some(identity),
            _ => None,
        });
    Uniform {
        pointers: cells("pointer", &network.variables),
        pointer_temporaries: cells("pointer temporary", &network.temporaries),
        literals: literals.sorted().dedup().collect(),
        counters: header.all("counter").iter().map(counter).collect(),
        least: header.all("least").first().map_or(1, |least| least.parse().unwrap()),
        ..Uniform::default()
    }
}

/// The bound that a checker would use if it lacked one term.
fn bound_without(term: &str, uniform: &Uniform, width: u32, further: &[Tally]) -> u32 {
    let tied = |caps: &Caps| Tally {
        cell: MemberCell::Location(0),
        values: Vec::new(),
        inside_cap: caps.inside,
        outside_cap: caps.outside,
        counter: None,
    };
    let (mut tallies, mut width, mut uniform) = (
        uniform.counters.values().map(tied).chain(further.iter().cloned()).collect_vec(),
        width,
        uniform.clone(),
    );
    match term {
        "least" => uniform.least = 0,
        "k" => width = 0,
        "p" => (uniform.pointers, uniform.literals) = Default::default(),
        "t" => tallies.clear(),
        "m" => uniform.members_listen = false,
        "lead" => uniform.lead = 0,
        "c" => uniform.committed_receiver = 0,
        "w" => uniform.flags = 0,
        "g" => uniform.goal = 0,
        _ => panic!("there is no term {term}"),
    }
    uniform.bound(width, &tallies)
}

/// The forged certificate, and the greatest size under which its views are closed.
fn forge(model: &Model, header: &Header) -> (Vec<u8>, u32) {
    let read = elaborate(&model.input(&[header.one("query")], &[]));
    let mut read = read.unwrap_or_else(|refusal| panic!("{}", refusal.diagnostics.iter().join("\n")));
    let Ok(Question::Safety(quantifier, mut property)) = read.queries[0].meaning.clone() else {
        panic!("the query is faulty")
    };
    let pattern = read.pattern.take().unwrap();
    mark_literals(&mut read.network, &pattern, vec![&mut property]);
    let (network, goals) = (&read.network, vec![holding(property)]);
    // The prover cannot evaluate `deadlock` on views.
    let has_deadlock = header.one("query").contains("deadlock");
    let sought = if has_deadlock { Property::ErrorFreedom } else { Property::Safety(goals.clone()) };
    let (analysed, goal) = (Analysed::new(network, &read.origins), Goal::new(0, &network.system, sought));
    let subject = Subject::new(&analysed, &pattern, &goal);
    let (width, further) =
        (header.number("views"), header.all("tally").iter().map(|line| tally(network, line)).collect_vec());
    let (uniform, bound) = match (header.all("without"), Uniform::new(subject, &[])) {
        ([term], Ok(uniform)) => (uniform.clone(), bound_without(term, &uniform, width, &further)),
        ([_], Err(flaw)) => panic!("{}", flaw.describe("N")),
        _ => (asserted(&subject, header), header.number("closed to")),
    };
    let budget = Budget::new(None, Some(2 << 30), Default::default()).with_work_limit(2_000_000);
    let proof =
        with_prover(subject, &uniform, &budget, |prover| prover.attempt(width, &further, Some(bound)));
    let proof = proof
        .unwrap_or_else(|defeat| panic!("no views are closed under the sizes up to {bound}: {defeat:?}"));
    let family_views = Some(family_views(&subject, &uniform, proof));
    let invariant = Invariant {
        family_views,
        ..Invariant::exact(network.system.clone(), Default::default(), Default::default())
    };
    let proof = Proof::Split(vec![Part { goals, replacements: Vec::new(), invariant: 0, stores: None }]);
    let certificate = Certificate {
        network: network.clone(),
        claims: vec![Claim {
            error_free: Some(vec![0]),
            ..Claim::new(String::new(), Statement::Query { quantifier, property, proof })
        }],
        invariants: vec![invariant],
        for_all: Some(ForAll {
            constant: "N".into(),
            family: Some(pattern.family.clone()),
            instances: Vec::new(),
        }),
        ..Certificate::default()
    };
    (format::encode(&certificate), bound)
}

fn check_forgery(text: &str) {
    let (header, model) = (Header::new(text), Model::from_bytes("forgery.xta", text));
    let (query, size) = (header.one("query"), header.number("fails at"));
    let options = Options { threads: 1, ..Options::default() };
    let answer = &model.clone().set("N", &size.to_string()).prove(&[query], &[], &options).answers[0];
    let is_false = answer.verdict == Verdict::NotSatisfied
        || (answer.verdict == Verdict::Error && answer.trace().is_some());
    assert!(is_false, "at N = {size}: {answer}");

    let model = model.for_all("N");
    let (certificate, bound) = forge(&model, &header);
    let mut checking = ttsb_check::Options::default();
    checking.solver = ttsb_check::Solver::Native;
    let rejection =
        ttsb_check::check(&certificate, &checking).expect_err("the forgery is accepted").to_string();
    assert!(rejection.contains(header.one("rejected")), "{rejection}");
    if !header.all("without").is_empty() {
        let rejected_at =
            rejection.split("with N = ").nth(1).and_then(|rest| rest.split(':').next()?.parse::<u32>().ok());
        assert!(rejected_at > Some(bound), "the sizes up to {bound} reject it too: {rejection}");
    }
    let answer = &model.prove(&[query], &[], &options).answers[0];
    assert!(answer.for_all.is_none(), "{answer}");
}

/// `TTSB_FORGERY=FILE` tries just that file.
#[test]
fn each_forgery_is_rejected_by_its_rule_or_its_term() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/forgeries");
    let all = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = match std::env::var_os("TTSB_FORGERY") {
        Some(file) => vec![file.into()],
        None => all.filter(|path| path.extension().is_some_and(|it| it == "xta")).sorted().collect_vec(),
    };
    assert!(!files.is_empty());
    for file in files {
        println!("{}", file.display());
        crate::threads::deep(|| check_forgery(&std::fs::read_to_string(&file).unwrap()));
    }
}

//! Random families in the fragment of `--for-all`, as text, with queries whose verdicts may depend on the size.

use fastrand::Rng;

use super::{chance, pick};

pub struct Protocol {
    pub model: String,
    pub queries: Vec<String>,
    /// What a refinement of `S, P` hides: all but the broadcast `out`.
    pub hidden: String,
}

const LOCATIONS: usize = 4;

/// Which constructs a family has. Few at a time keep the bound small.
struct Features {
    first: i32,
    clocks: bool,
    pointer: bool,
    /// The locations that `count` counts.
    counted: Option<Vec<usize>>,
    quantifiers: bool,
    broadcasts: bool,
    handshakes: bool,
}

/// What an edge's synchronisation forbids of its other labels.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Leads,
    Urgent,
    Listens,
}

pub fn protocol(rng: &mut Rng) -> Protocol {
    let features = Features {
        first: rng.i32(0..=1),
        clocks: chance(rng, 35),
        pointer: chance(rng, 35),
        counted: chance(rng, 35).then(|| Vec::from_iter((1..LOCATIONS).filter(|_| rng.bool()))),
        quantifiers: chance(rng, 35),
        broadcasts: chance(rng, 45),
        handshakes: chance(rng, 60),
    };
    let (first, last) = (features.first, ["N - 1", "N"][features.first as usize]);
    let model = format!(
        "const int N = 3;
typedef int[{first},{last}] id_t;
int[{none},{last}] owner = {none};
int[0,N] count;
int[0,4] level;
bool flag, marked[id_t];
chan meet, call[id_t];
urgent chan hurry;
broadcast chan all, from[id_t], out;
{}{}process Few(const int most) {{
    int[0,5] seen;
    state on;
    init on;
    trans on -> on {{ guard seen < most; sync out!; assign seen++; }};
}}
system S, P;
",
        features.process(rng, "S()", 2, 3),
        features.process(rng, "P(const id_t me)", LOCATIONS, 6),
        none = first - 1,
    );
    let at = |rng: &mut Rng| rng.usize(1..LOCATIONS);
    let queries = vec![
        format!("A[] level < {}", rng.u32(3..=4)),
        format!("A[] forall (i : id_t) not P(i).l{}", LOCATIONS - 1),
        format!(
            "A[] forall (i : id_t) forall (j : id_t) P(i).l{} && P(j).l{} imply i == j",
            at(rng),
            at(rng)
        ),
        format!("E<> (sum (i : id_t) P(i).l{}) >= {}", at(rng), pick(rng, &[2, 3, 4, 4, 4])),
        format!(
            "A[] forall (i : id_t) P(i).l{} imply {}",
            at(rng),
            pick(rng, &["flag", "S.l0", "level < 3", "marked[i]"])
        ),
    ];
    Protocol {
        model,
        queries,
        hidden: "owner, count, level, flag, marked, meet, call, hurry, all, from".into(),
    }
}

impl Features {
    fn process(&self, rng: &mut Rng, head: &str, locations: usize, edges: usize) -> String {
        let is_member = head.starts_with('P');
        let location = |rng: &mut Rng, at| match self.clocks && at > 0 && chance(rng, 40) {
            true => format!("l{at} {{x <= {}}}", rng.u32(1..=3)),
            false => format!("l{at}"),
        };
        let states = Vec::from_iter((0..locations).map(|at| location(rng, at))).join(", ");
        let commit =
            if chance(rng, 15) { format!("commit l{};", rng.usize(1..locations)) } else { String::new() };
        // The first edges make a chain, so that a member often does a thing once, and the size matters.
        let edge = |rng: &mut Rng, index: usize| match index + 1 < locations {
            true => self.edge(rng, is_member, [index, index + 1]),
            false => {
                let ends = [rng.usize(..locations), rng.usize(usize::from(is_member)..locations)];
                self.edge(rng, is_member, ends)
            }
        };
        let edges = Vec::from_iter((0..rng.usize(locations - 1..=edges)).map(|index| edge(rng, index)));
        format!(
            "process {head} {{\n    clock x;\n    state {states};\n    {commit}\n    init l0;\n    trans\n{};\n}}\n",
            edges.join(",\n")
        )
    }

    fn edge(&self, rng: &mut Rng, is_member: bool, [source, target]: [usize; 2]) -> String {
        let is_counted = |at| is_member && self.counted.as_ref().is_some_and(|counted| counted.contains(&at));
        let change = [(false, true, "count++"), (true, false, "count--")];
        let change = change
            .into_iter()
            .find(|it| (it.0, it.1) == (is_counted(source), is_counted(target)))
            .map(|it| it.2);
        let (select, sync, role) = self.sync(rng, is_member, change.is_none());
        // The identities that the edge may use.
        let mut identities = Vec::from_iter(select.then_some("j"));
        identities.extend(is_member.then_some("me"));
        let (mut guard, mut update) = (Vec::new(), Vec::from_iter(change.map(str::to_owned)));
        guard.extend((0..rng.usize(..3)).filter_map(|_| self.test(rng, &identities, role)));
        match is_member && role == Role::Listens {
            true => update.extend(
                pick(rng, &[None, Some("marked[me] = true"), Some("flag = true")]).map(str::to_owned),
            ),
            false => update.extend((0..rng.usize(..3)).filter_map(|_| self.assignment(rng, &identities))),
        }
        update.extend((self.clocks && chance(rng, 60)).then(|| "x = 0".to_owned()));
        let label = |word, parts: Vec<String>, separator| match parts.is_empty() {
            true => String::new(),
            false => format!(" {word} {};", parts.join(separator)),
        };
        let labels = [
            label("select", Vec::from_iter(select.then(|| "j : id_t".to_owned())), ""),
            label("guard", guard, " && "),
            label("sync", Vec::from_iter(sync.map(str::to_owned)), ""),
            label("assign", update, ", "),
        ];
        format!("        l{source} -> l{target} {{{} }}", labels.concat())
    }

    /// Whether the edge selects `j`, its synchronisation, and its role.
    fn sync(&self, rng: &mut Rng, is_member: bool, may_listen: bool) -> (bool, Option<&'static str>, Role) {
        let mut choices =
            vec![(false, None, Role::Leads), (false, None, Role::Leads), (false, Some("out!"), Role::Leads)];
        if self.handshakes {
            choices.extend(["meet!", "meet?"].map(|sync| (false, Some(sync), Role::Leads)));
            choices.push((false, Some(pick(rng, &["hurry!", "hurry?"])), Role::Urgent));
            choices.push(if is_member {
                (false, Some("call[me]?"), Role::Leads)
            } else {
                (true, Some("call[j]!"), Role::Leads)
            });
        }
        if self.broadcasts {
            choices.push((
                false,
                Some(if is_member && rng.bool() { "from[me]!" } else { "all!" }),
                Role::Leads,
            ));
            let listening = [(false, Some("all?"), Role::Listens), (true, Some("from[j]?"), Role::Listens)];
            choices.extend(listening.into_iter().filter(|_| may_listen));
        }
        choices.extend(self.pointer.then_some((true, None, Role::Leads)));
        pick(rng, &choices)
    }

    fn test(&self, rng: &mut Rng, identities: &[&str], role: Role) -> Option<String> {
        let relation = pick(rng, &["<", "==", ">="]);
        Some(match rng.u32(..8) {
            0 => pick(rng, &["flag", "!flag"]).to_owned(),
            1 => format!("level {relation} {}", rng.u32(1..=3)),
            2 if self.clocks && role != Role::Urgent => format!("x {relation} {}", rng.u32(1..=3)),
            3 | 4 if self.pointer && !identities.is_empty() && rng.bool() => {
                format!("owner {} {}", pick(rng, &["==", "!="]), pick(rng, identities))
            }
            3 | 4 if self.pointer => format!("owner == {}", self.first - 1),
            2 | 5 if self.counted.is_some() => {
                format!("count {relation} {}", pick(rng, &["1", "2", "3", "N", "N - 1"]))
            }
            6 | 7 if self.quantifiers && role == Role::Leads => {
                let tests = [
                    "(exists (i : id_t) marked[i])",
                    "(forall (i : id_t) !marked[i])",
                    "(sum (i : id_t) marked[i]) >= 3",
                ];
                pick(rng, &tests).to_owned()
            }
            6 if !identities.is_empty() => {
                format!("{}marked[{}]", pick(rng, &["", "!"]), pick(rng, identities))
            }
            _ => return None,
        })
    }

    fn assignment(&self, rng: &mut Rng, identities: &[&str]) -> Option<String> {
        Some(match rng.u32(..7) {
            0 => format!("flag = {}", rng.bool()),
            1 | 2 => "level = level < 4 ? level + 1 : 4".to_owned(),
            3 | 4 if self.pointer && !identities.is_empty() => format!("owner = {}", pick(rng, identities)),
            3 if self.pointer => format!("owner = {}", self.first - 1),
            5 | 6 if !identities.is_empty() => {
                format!("marked[{}] = {}", pick(rng, identities), chance(rng, 75))
            }
            _ => return None,
        })
    }
}

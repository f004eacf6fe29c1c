//! `ttsb report`, as text and in a browser.

use super::*;

pub fn page(certificate: &Certificate) -> String {
    let folder = Folder::new();
    folder.put("cert", encode(certificate)).run("report cert -o page.html --solver native").ends(0, &[]);
    folder.text("page.html")
}

#[track_caller]
pub fn shows(page: &str, phrases: &[&str]) {
    phrases.iter().for_each(|phrase| assert!(page.contains(phrase), "no {phrase:?} in:\n{page}"));
}

/// What is printed: the page without its style sheet and the sources' texts.
pub fn before_the_sources(page: &str) -> &str {
    let body = page.split_once("</style>").unwrap().1;
    body.split(r#"<details class="source">"#).next().unwrap()
}

#[test]
fn the_page_has_the_claims_their_proofs_and_the_model() {
    let certificate = archived("run");
    let digests = [&*digest(&encode(&certificate)), &certificate.provenance.sources[0].digest];
    let crossing = page(&certificate);
    shows(&crossing, &digests);
    shows(
        &crossing,
        &["2 claims satisfied, 1 claim not satisfied", "WARNING = 3", "Counterexample", "What is trusted"],
    );
    shows(
        &crossing,
        &["the model's layout", r#"cx="260" cy="170""#, ">x &gt;= WARNING</text>", ">approach!</text>"],
    );

    let composed = page(&archived("clock-sync"));
    shows(
        &composed,
        &["Split", "Replacement", "Simulation S2", "Invariant I5", "run-time errors", "automatic layout"],
    );
    assert_eq!(composed.matches("<figure").count(), 4, "one for each template");
    shows(&page(&archived("symmetric-invariant")), &["up to <b>symmetry", "Station(1) ↔ Station(2)"]);
    shows(&page(&archived("refutation")), &["is not simulated by", "send on begin"]);
}

#[test]
fn a_deadlock_is_marked_in_the_chart_and_explained() {
    let model = "chan check; process P() { state a, b; init a; trans a -> b { }, b -> a { sync check?; }; }
        system P;";
    let page = page(&proved(&Model::from_bytes("m.xta", model), &["A[] not deadlock"]));
    shows(&page, &["a deadlock at time 0", "Why nothing moves", "is disabled: nobody can send on check"]);
}

#[test]
fn a_source_that_does_not_give_the_network_is_not_shown() {
    let mut forged = archived("run");
    forged.provenance.settings.clear();
    forged.claims[0].formula = "A[] all_is_well".into();
    let page = page(&forged);
    shows(&page, &["does not match the checked network", ">Train.x &gt;= 3</text>", "automatic layout"]);
    for vouched in ["Valid certificate", "WARNING</text>", "the model's layout", "<code>A[] all_is_well"] {
        assert!(!page.contains(vouched), "{vouched}");
    }
}

#[test]
fn a_failed_check_replaces_an_older_page() {
    let (folder, valid) = (Folder::new(), archived("invariant"));
    let mut invalid = valid.clone();
    invalid.invariants[0].states.states.clear();
    folder.put("valid", encode(&valid)).put("invalid", encode(&invalid)).put("cut", &encode(&valid)[..99]);
    for (name, status) in [("invalid", 1), ("cut", 2), ("absent", 2), ("valid", 3)] {
        folder.run("report valid -o page.html --solver native").ends(0, &[]);
        let solver = if status == 3 { "z3" } else { "native" };
        let mut command = folder.command(&format!("report {name} -o page.html --solver {solver}"));
        assert_eq!(
            command.env("TTSB_Z3", folder.path("absent")).output().unwrap().status.code(),
            Some(status)
        );
        let page = folder.text("page.html");
        assert!(
            page.contains("The check failed") && !page.contains("Valid") && !page.contains("Barrier.down")
        );
    }
    folder.run("report valid -o valid").ends(2, &["will not be overwritten"]);
}

#[test]
fn a_long_run_is_charted_at_both_ends_and_listed_between() {
    let text =
        "int n; process P() { state a; init a; trans a -> a { guard n < 1000; assign n++; }; } system P;";
    let page = page(&proved(&Model::from_bytes("model", text), &["A[] n < 1000"]));
    shows(&page, &["1,000 steps", ">n = 1</text>", "[n = 500]", ">n = 1000</text>"]);
    assert_eq!(page.matches(r#"class="chart""#).count(), 12);
}

/// The page's words, without its markup.
pub fn words(page: &str) -> String {
    let text = String::from_iter(before_the_sources(page).split(['<', '>']).step_by(2));
    text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
}

#[test]
fn each_kind_of_proof_is_explained() {
    let explains = |name, phrases: &[&str]| shows(&words(&page(&archived(name))), phrases);
    explains(
        "must-reach",
        &[
            "Every maximal path from the initial state reaches Kettle.hot",
            "from a reachable state with Kettle.heating reaches Kettle.idle",
            "every step leads to Kettle.idle or to a lower rank",
        ],
    );
    explains(
        "paths",
        &[
            "the left side holds, and the right side never follows",
            "waits for ever: time may pass",
            "Kettle.idle has no invariant",
            "the cycle starts here",
            "and time passes in it",
            "takes a step back into the set",
        ],
    );
    explains("stopping-path", &["stops: no step can be taken", "Server: busy -> idle is disabled"]);
    explains(
        "bounds",
        &[
            "Supremum of Kettle.x over the reachable states with Kettle.heating: <= 5",
            "attains it",
            "with Kettle.hot: < 3",
            "comes within 1 of it",
            "Infimum of total over the reachable states with Kettle.hot: >= 5",
            "Supremum of total over the reachable states: unbounded",
            "without setting the clock",
            "No reachable state has the predicate",
        ],
    );
    explains(
        "values",
        &[
            "Values of total over the reachable states with Kettle.hot: [5,inf)",
            "The last interval has no end and no gap",
            "The values occur",
            "No reachable state has the predicate",
        ],
    );
    explains("timelock-free", &["Time can always go on", "some run lets one time unit pass"]);
    explains("timelock", &["A timelock", "Trap R0", "time is locked"]);
    explains("abstraction", &["Keeps", "Forgets", "Proved once", "Station(1) ↔ Station(2)"]);
    explains("renamed-rules", &["a renaming of S0", "It needs no pairs of its own"]);
    explains("renamed-rules", &["is only set to", "need allow no other values"]);
}

const ROLL_CALL: &str = "
const int N = 12, PATIENCE = 2 * N - 4;
typedef int[0,N-1] id_t;
broadcast chan start_of_the_round;
chan acknowledge[N];
int[0,N] seen;
bool present[N];
void note(id_t k) {
    present[k] = true; // for good
    seen++;
}
process Coordinator() {
    clock x;
    state Announcing, Collecting {x <= PATIENCE}, Done;
    init Announcing;
    trans
        Announcing -> Collecting { sync start_of_the_round!; assign x = 0; },
        Collecting -> Collecting { select k : id_t; sync acknowledge[k]?; assign note(k); },
        Collecting -> Collecting { guard x == PATIENCE; assign x = 0; },
        Collecting -> Done { guard seen == N; };
}
process Participant(const id_t me) {
    state WaitingForTheRound, PreparingAnAnswer, Finished;
    init WaitingForTheRound;
    trans
        WaitingForTheRound -> PreparingAnAnswer { sync start_of_the_round?; },
        PreparingAnAnswer -> Finished { guard seen == me; sync acknowledge[me]!; };
}
system Coordinator, Participant;";

fn roll_call() -> Certificate {
    proved(&Model::from_bytes("model", ROLL_CALL).set("N", "6 + 5"), &["E<> Coordinator.Done && present[3]"])
}

#[test]
fn the_page_stands_alone() {
    shows(
        &words(&page(&roll_call())),
        &[
            "N = 11, written as 6 + 5",
            "PATIENCE = 18",
            "id_t = int[0,10]",
            "void note(id_t k) {\n    present[k] = true; // for good\n    seen++;\n}",
            "select k = 4",
            "The query readsCoordinator.Done, present[3] = true",
            "2 more receive: Participant(9)",
        ],
    );
}

#[test]
fn selections_are_not_read_off_edges_that_the_certificate_has_reordered() {
    let text =
        "int v; process P() { state a, b; init a; trans a -> b { select k : int[1,2]; assign v = k; }; }
                system P;";
    let mut certificate = proved(&Model::from_bytes("model", text), &["E<> v == 2"]);
    assert!(page(&certificate).contains("select k = 2"));
    certificate.network.processes[0].edges.swap(0, 1);
    let Statement::Query { proof: Proof::Run(run), .. } = &mut certificate.claims[0].statement else {
        panic!()
    };
    run.steps[0].edges[0].1 = 0;
    let page = page(&certificate);
    assert!(page.contains("Valid certificate") && !page.contains("select k = 1"));
}

/// Returns what the browser prints.
fn browse(folder: &Folder, action: &str) -> String {
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                 --disable-component-update --disable-sync";
    let output = Command::new("chromium")
        .args(flags.split(' ').chain(is_root.then_some("--no-sandbox")))
        .arg(format!("--user-data-dir={}", folder.path("profile").display()))
        .args([action, &format!("file://{}", folder.path("page.html").display())])
        .output()
        .expect("chromium is on PATH; scripts/test installs it");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn in_a_browser_a_certificates_text_stays_text() {
    const MARKUP: &str = "</text></svg><b id=\"planted\">\u{202e}";
    let mut hostile = archived("run");
    let Certificate { provenance, network, claims, .. } = &mut hostile;
    let texts = [&mut provenance.producer, &mut provenance.sources[0].name, &mut claims[0].formula]
        .into_iter()
        .chain(network.clocks.iter_mut().chain(network.channels.iter_mut().map(|channel| &mut channel.name)))
        .chain(
            network
                .processes
                .iter_mut()
                .flat_map(|process| [&mut process.name, &mut process.locations[1].name]),
        );
    texts.for_each(|text| *text = MARKUP.into());
    provenance.rules.push(MARKUP.into());

    let page = page(&hostile);
    assert!(!page.contains('\u{202e}') && !page.contains("<script") && !page.contains("url("));
    let script = "`planted ${document.querySelectorAll('#planted').length}, `
        + `links ${document.querySelectorAll('[src], [href]:not([href^=\"#\"])').length}, `
        + `as text ${texts.some(it => it.textContent.includes('</svg>'))}, cut ${texts.filter(isCut).length}`";
    shows(&probe(&page, script), &["planted 0, links 0, as text true, cut 0"]);
}

#[test]
fn in_a_browser_a_chart_of_many_processes_is_legible_and_a_loop_is_round() {
    // The body is as wide as a printed page.
    let page = edited(&page(&roll_call()), "<body>", r#"<body style="width: 180mm; padding: 0">"#);
    let script = "(() => {
        const boxes = [...document.querySelectorAll('.chart g rect')].map(it => it.getBoundingClientRect());
        const clash = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        const points = text => 11 * text.getScreenCTM().a * 72 / 96;
        const isLoop = path => {
            const [start, end] = [0, path.getTotalLength()].map(at => path.getPointAtLength(at));
            return Math.hypot(start.x - end.x, start.y - end.y) < 24;
        };
        const loops = [...document.querySelectorAll('.automaton .edge')].filter(isLoop).map(it => it.getBBox());
        return `cut ${texts.filter(isCut).length}, small ${texts.filter(it => points(it) < 6).length}, `
            + `clashes ${boxes.filter(a => boxes.some(b => clash(a, b))).length}, `
            + `round ${loops.filter(it => Math.abs(it.width / it.height - 1) < 0.25).length} of ${loops.length}`;
    })()";
    shows(&probe(&page, script), &["cut 0, small 0, clashes 0, round 2 of 2"]);
}

/// What the expression comes to in the page. That allows no script, so this is a copy without its policy.
fn probe(page: &str, expression: &str) -> String {
    let script = format!(
        "<script>
        const texts = [...document.querySelectorAll('svg text')];
        const isCut = text => {{
            const [inner, outer] = [text, text.ownerSVGElement].map(it => it.getBoundingClientRect());
            return inner.left < outer.left || inner.right > outer.right || inner.bottom > outer.bottom;
        }};
        document.body.textContent = {expression};
        </script></body>"
    );
    let folder = Folder::new();
    folder.put("page.html", edited(&edited(page, "Content-Security-Policy", "none"), "</body>", &script));
    browse(&folder, "--dump-dom")
}

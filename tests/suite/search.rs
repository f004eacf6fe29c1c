//! Random search, best runs, open variables and clock bounds from values, mostly against the reference.

use std::path::Path;

use ttsb_check::Solver;
use ttsb_check::format::{self, Direction, Proof, Quantifier, Statement};

use crate::command_line::{Run, scratch};
use crate::harness::{Checked, for_problems, require};
use crate::random::problems::{self, Query, Reachability};
use crate::random::syntax::{Global, Kind, Term, all, assign, binary, bound, int, name, not};
use crate::reference::{BUDGET, Findings};
use crate::tools::{PLAIN, check, claimed};

/// What the command line says of one query, with its certificate, which the checker has accepted.
struct Printed {
    json: serde_json::Value,
    certificate: Option<format::Certificate>,
}

impl Printed {
    fn of(model: &str, formula: &str, flags: &str) -> Checked<Self> {
        let folder = scratch();
        std::fs::write(folder.path().join("m.xta"), model).unwrap();
        let threads = if flags.contains("--threads") { "" } else { "--threads 1" };
        let call = format!("prove m.xta --query '{formula}' --json --emit c.cbor {threads} {flags}");
        let run = Run::within(folder.path(), &call);
        let json: serde_json::Value = serde_json::from_str(&run.stdout).map_err(|_| run.stderr)?;
        let bytes = std::fs::read(folder.path().join("c.cbor")).ok();
        bytes.iter().try_for_each(|bytes| check(bytes, Solver::Native))?;
        Ok(Self {
            json: json["queries"][0].clone(),
            certificate: bytes.map(|bytes| format::decode(&bytes).unwrap()),
        })
    }

    fn case(name: &str, formula: &str, flags: &str) -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/search").join(name);
        Self::of(&std::fs::read_to_string(path).unwrap(), formula, flags).unwrap()
    }

    fn verdict(&self) -> &str {
        self.json["verdict"].as_str().unwrap()
    }

    /// The first line of the reason.
    fn cause(&self) -> &str {
        self.json["reason"].as_str().and_then(|reason| reason.lines().next()).unwrap_or_default()
    }

    fn zones(&self) -> u64 {
        self.json["zones"].as_u64().unwrap()
    }

    fn run(&self) -> Option<&format::Run> {
        match &self.certificate.as_ref()?.claims[0].statement {
            Statement::Query { proof: Proof::Run(run), .. } => Some(run),
            _ => None,
        }
    }

    fn steps(&self) -> usize {
        self.run().expect("a run").steps.len()
    }

    /// Whole time units, and hundredths rounded up.
    fn time(&self) -> (u64, u64) {
        let run = self.run().expect("a run");
        let total = run.steps.iter().map(|step| step.delay).sum::<u64>() + run.final_delay;
        (total / run.denominator, (100 * (total % run.denominator)).div_ceil(run.denominator))
    }
}

/// The model's text, with one more process, called `Extra`.
fn with_process(problem: &Reachability, process: &str) -> String {
    let text = problem.model.to_string();
    let (processes, system) = text.rsplit_once("system").unwrap();
    format!("{processes}{process}\nsystem{}", system.replace(';', ", Extra;"))
}

/// Each query with what the reference finds, unless the graph is too large.
fn judged(problem: &Reachability) -> Vec<(&Query, Findings)> {
    problem.queries.iter().zip(problem.reference(BUDGET).unwrap_or_default()).collect()
}

/// Whether the reference can reach a state that decides the query and has `also`.
fn reaches(problem: &Reachability, query: &Query, also: Term) -> Option<bool> {
    let property = query.property.clone();
    let decisive = if query.quantifier == Quantifier::Possibly { property } else { not(property) };
    let queries = vec![Query { quantifier: Quantifier::Possibly, property: all(vec![also, decisive]) }];
    Some(Reachability { queries, ..problem.clone() }.reference(BUDGET)?[0].holds_somewhere)
}

/// Before time can pass it makes one of 4^15 choices, which no search of all states gets through.
const GATE: &str = "process Extra() {
    int32_t code; int[0,15] made;
    state shut, open; commit shut; init shut;
    trans shut -> shut { select digit : int[0,3]; guard made < 15; assign code = 4 * code + digit, made++; },
          shut -> open { guard made == 15 && code >= 0; };
}";

#[test]
fn random_search_finds_the_runs_and_errors_that_the_reference_finds() {
    let tally = for_problems(24, problems::closed, |problem, tally| {
        let model = with_process(problem, GATE);
        // With priorities, the others may keep the gate shut.
        let has_priorities =
            model.contains("priority") || model.rsplit_once("system").unwrap().1.contains('<');
        let decided = judged(problem).into_iter().filter(|(query, found)| query.has_witness(*found));
        for (query, found) in decided.take(2).filter(|_| !has_priorities) {
            let formula = match query.quantifier {
                Quantifier::Possibly => format!("E<> Extra.open && ({})", query.property),
                Quantifier::Always => format!("A[] Extra.open imply ({})", query.property),
            };
            let printed = Printed::of(&model, &formula, "--no-abstraction --memory-limit 500M")?;
            require!(
                printed.run().is_some() || found.error && printed.verdict() == "error",
                "{formula}: {}",
                printed.json
            );
            tally.count(printed.verdict());
            if let Some(run) = printed.run() {
                tally.count(if run.steps.len() <= 16 + 8 { "short" } else { "long" });
            }
        }
        Ok(())
    });
    tally.often("satisfied", 30).often("not-satisfied", 30).often("short", 90);
}

#[test]
fn no_run_is_shorter_than_the_shortest() {
    let tally = for_problems(60, problems::closed, |problem, tally| {
        for (query, _) in
            judged(problem).into_iter().filter(|(query, found)| query.has_witness(*found) && !found.error)
        {
            let steps =
                Printed::of(&problem.model.to_string(), &query.formula(), "--trace shortest")?.steps() as i32;
            let mut counting = problem.clone();
            counting.model.globals.push(Global { name: "steps", indices: None, kind: Kind::Variable(steps) });
            let count = assign(name("steps"), binary(binary(name("steps"), "+", int(1)), "<?", int(steps)));
            let edges = counting.model.templates.iter_mut().flat_map(|template| &mut template.edges);
            for edge in edges.filter(|edge| !matches!(edge.sync, Some((Direction::Receive, _)))) {
                edge.update.push(count.clone());
            }
            if steps > 0
                && let Some(is_beaten) = reaches(&counting, query, binary(name("steps"), "<", int(steps)))
            {
                require!(!is_beaten, "{} needs fewer than {steps} steps", query.formula());
                tally.count(if steps > 1 { "several steps" } else { "one step" });
            }
        }
        Ok(())
    });
    tally.often("several steps", 15);
}

#[test]
fn no_run_is_faster_than_the_fastest() {
    let tally = for_problems(40, problems::closed, |problem, tally| {
        for (query, _) in
            judged(problem).into_iter().filter(|(query, found)| query.has_witness(*found) && !found.error)
        {
            let (units, hundredths) =
                Printed::of(&problem.model.to_string(), &query.formula(), "--trace fastest")?.time();
            require!(hundredths <= 1, "{} takes {units}.{hundredths:02}", query.formula());
            let mut timed = problem.clone();
            timed.model.globals.push(Global { name: "now", indices: None, kind: Kind::Clock });
            let sooner =
                bound(name("now"), None, if hundredths == 0 { "<" } else { "<=" }, int(units as i32));
            if units + hundredths > 0
                && let Some(is_beaten) = reaches(&timed, query, sooner)
            {
                require!(!is_beaten, "{} needs less than {units}.{hundredths:02}", query.formula());
                tally.count(if hundredths == 0 { "attained" } else { "approached" });
            }
        }
        Ok(())
    });
    tally.often("attained", 10).often("approached", 5);
}

#[test]
fn the_shortest_run_need_not_be_the_fastest() {
    let [shortest, fastest] = ["--trace shortest", "--trace fastest"]
        .map(|flag| Printed::case("two-ways.xta", "E<> P.there", flag));
    assert_eq!((shortest.steps(), shortest.time()), (1, (10, 0)));
    assert_eq!((fastest.steps(), fastest.time()), (3, (3, 0)));
    let late = Printed::case("two-ways.xta", "E<> P.b && P.x > 20000", "--trace fastest");
    assert_eq!((late.steps(), late.time()), (2, (20_000, 1)));
}

#[test]
fn limits_of_a_wide_range_change_no_verdict() {
    let never = "process Extra() { state a, b; init a; trans b -> b { assign K[v] = 30000; }; }";
    let tally = for_problems(150, problems::closed, |problem, tally| {
        let model = with_process(problem, never).replace("const int K[3]", "int K[3]");
        let Some(findings) = problem.reference(BUDGET).filter(|_| model.matches("K[").count() > 2) else {
            return Ok(());
        };
        let formulas = Vec::from_iter(problem.queries.iter().map(Query::formula));
        let formulas = Vec::from_iter(formulas.iter().map(String::as_str));
        let outcome =
            ttsb::Model::from_bytes("m.xta", model).prove(&formulas, &[], &ttsb::Options::default());
        outcome.certificate.iter().try_for_each(|bytes| check(bytes, Solver::Native))?;
        tally.count("compared");
        problem.compare(&outcome, &findings)
    });
    tally.often("compared", 20);
}

#[test]
fn a_clock_is_bounded_by_the_values_that_occur() {
    for (model, formula, verdict) in [
        ("variable-bound.xta", "A[] open <= 30", "satisfied"),
        ("variable-bound.xta", "A[] not deadlock", "satisfied"),
        ("variable-bound.xta", "E<> jobs == 2 && t < 20", "not-satisfied"),
        ("variable-bound-wide.xta", "E<> P.c", "not-satisfied"),
    ] {
        let printed = Printed::case(model, formula, "--no-abstraction");
        assert!(printed.verdict() == verdict && printed.zones() < 200, "{}", printed.json);
    }
}

/// The count is that of plain Extra⁺. To drop more bounds here would store more zones.
#[test]
fn clocks_that_invariants_confine_are_not_widened_further() {
    let model = include_str!("../../models/clock-sync/model.xta");
    let printed = Printed::of(model, "A[] true", "--no-abstraction --no-symmetry").unwrap();
    assert_eq!((printed.verdict(), printed.zones()), ("satisfied", 8476));
}

#[test]
fn open_variables_change_no_verdict() {
    let tally = for_problems(100, problems::closed, |problem, tally| {
        let outcome = problem.prove(PLAIN)?;
        problem.reference(BUDGET).iter().try_for_each(|findings| problem.compare(&outcome, findings))?;
        let Some(certificate) = outcome.certificate.map(|bytes| format::decode(&bytes).unwrap()) else {
            return Ok(());
        };
        require!(!claimed(&certificate).is_empty(), "an empty certificate");
        for open in certificate.invariants.iter().flat_map(|invariant| &invariant.abstraction) {
            tally.count(if open.variables.is_empty() { "all relevant" } else { "irrelevant" });
            tally.count(if open.dead.is_empty() { "all live" } else { "dead" });
        }
        Ok(())
    });
    tally.often("irrelevant", 10).often("dead", 5);
}

#[test]
fn dead_and_irrelevant_variables_do_not_multiply_states() {
    let model = "
        typedef int[0,2] id_t;
        chan put; int[0,3] message, log; int[0,1] lock;
        process Sender() { state s; init s;
            trans s -> s { select m : int[0,3]; sync put!; assign message = m, log = (log + m) % 4; }; }
        process Taker(const id_t me) { int[0,3] got; state idle, busy, done; init idle;
            trans idle -> busy { guard lock == 0; sync put?; assign got = message, lock = 1; },
                  busy -> done { guard got < 4; assign lock = 0; }, done -> idle { }; }
        system Sender, Taker;";
    let zones = |flags| Printed::of(model, "A[] not deadlock", flags).unwrap().zones();
    // The takers are idle or done, or one is busy with one of four messages.
    assert_eq!(zones("--no-symmetry"), 2 * 2 * 2 + 3 * 4 * 2 * 2);
    assert_eq!(zones(""), 4 + 4 * 3);
    assert!(zones("--no-symmetry --no-abstraction") > 2_000);
    let counter = model.replace("(log + m) % 4", "log + m");
    assert_eq!(Printed::of(&counter, "A[] not deadlock", "").unwrap().verdict(), "error");
}

/// The leads-to keeps every variable, so the search that the two queries share would have 300 million zones.
#[test]
fn variables_are_left_open_although_another_query_needs_them() {
    let model = "int[0,29999] up, down = 29999; int[0,9999] log;
        process P() { state s; init s; trans
            s -> s { guard down > 0; assign up++, down--; }, s -> s { assign log = (log + 1) % 10000; }; }
        system P;";
    let flags = "--query 'up == 1 --> up > 0' --memory-limit 100M";
    let printed = Printed::of(model, "A[] up + down == 29999", flags).unwrap();
    assert_eq!((printed.verdict(), printed.zones()), ("satisfied", 30_000));
    assert_eq!(printed.json["proof"][0]["kind"], "exploration");
}

#[test]
fn a_dead_variable_with_one_value_has_it_again_where_it_lives() {
    let model = "int v; process P() { state a, b; init a;
        trans a -> b { assign v = 0; }, b -> a { guard v == 0; }; } system P;";
    let printed = Printed::of(model, "A[] not deadlock", "").unwrap();
    let open = printed.certificate.unwrap().invariants[0].abstraction.clone().unwrap();
    assert_eq!(open.dead, [(0, 0, vec![0])]);
}

#[test]
fn random_search_reaches_goals_behind_many_states_by_short_runs() {
    assert_eq!(Printed::case("wide-shallow-goal.xta", "E<> Setter.ready", "--no-abstraction").steps(), 13);
    // Each walker takes 22 steps, and the last may start in round 5.
    let all_home =
        Printed::case("walkers.xta", "E<> forall (i : int[0,5]) Walker(i).home", "--no-abstraction");
    assert!((6 * 22 + 9..6 * 22 + 20).contains(&all_home.steps()), "{}", all_home.steps());
}

#[test]
fn threads_store_the_zones_that_one_does() {
    let model = include_str!("../../models/fischer.xta");
    let zones = |threads| {
        let flags = format!("--set N=6 --no-symmetry --no-abstraction --threads {threads}");
        Printed::of(model, "A[] lock <= N", &flags).unwrap().zones()
    };
    assert_eq!([zones(2), zones(5)], [zones(1); 2]);
}

#[test]
fn a_run_is_found_among_many_clocks_of_which_few_are_active() {
    assert_eq!(Printed::case("ringclk-1000.xta", "E<> t == N - 1", "--set N=150").steps(), 2 * 149);
}

#[test]
fn an_abstraction_does_not_split_a_zone_at_every_value_of_a_wide_limit() {
    assert_eq!(
        Printed::case("wide-diagonal.xta", "A[] P.close imply x >= y", "--abstract").verdict(),
        "satisfied"
    );
}

#[test]
fn a_fault_after_a_clock_constraint_that_decides_is_an_error() {
    let model =
        "int[0,2] u; clock x; process P() { state a, b; init a; trans a -> b { guard u == 1; }; } system P;";
    let formula = "A[] (P.b && x > 1) imply (u == 1 || 2 / u == 1)";
    assert_eq!(Printed::of(model, formula, "").unwrap().verdict(), "error");
}

#[test]
fn where_arithmetic_wraps_a_bound_in_a_query_is_an_error_only_if_it_overflows() {
    let model = "const int32_t LEAST = 1 << 31; int32_t low = LEAST; int32_t n = 3; clock x;
        process P() { state a; init a; trans a -> a { assign n = 3, low = LEAST; }; } system P;";
    assert_eq!(Printed::of(model, "E<> x > n", "").unwrap().verdict(), "satisfied");
    assert_eq!(Printed::of(model, "E<> x > low", "").unwrap().verdict(), "error");
}

#[test]
fn limits_hold_within_a_single_state() {
    for (model, flag, limit) in [
        ("loop-100000.xta", "--time-limit 0.2", "time"),
        ("clocks-300.xta", "--time-limit 0.2", "time"),
        ("bcast-19.xta", "--memory-limit 50M", "memory"),
        ("wide-diagonal.xta", "--time-limit 0.2", "time"),
        ("wide-diagonal.xta", "--memory-limit 50M", "memory"),
    ] {
        let printed =
            Printed::case(model, "A[] not deadlock", &format!("{flag} --no-abstraction --no-symmetry"));
        assert_eq!(printed.cause(), format!("the {limit} limit was reached"));
        assert!(printed.zones() < 5_000, "{}", printed.json);
    }
}

/// It holds in exponentially many parts of a zone.
const APART: &str = "(P.ready && forall (i : id_t) (x[i] > 3 * (N - i) + 1 || x[i] < 3 * (N - i)))";

#[test]
fn limits_hold_where_a_property_cuts_a_zone_into_very_many_parts() {
    for (formula, flag) in [
        (format!("E<> {APART} && x[0] < 0"), "--abstract"),
        (format!("{APART} --> x[0] >= 0"), "--abstract"),
        (format!("P.ready --> !{APART} || x[0] >= 0"), "--no-abstraction"),
        (format!("sup{{{APART}}}: y[N - 1]"), "--no-abstraction"),
        ("E<> P.ready && deadlock && x[0] < 0".to_owned(), "--no-abstraction"),
    ] {
        let printed = Printed::case("many-parts.xta", &formula, &format!("--time-limit 0.3 {flag}"));
        assert_eq!(printed.cause(), "the time limit was reached", "{formula}");
    }
}

/// A step is cut into the parts in which none of many guards holds: those of higher priority, or of a receiver.
#[test]
fn limits_hold_where_guards_cut_a_step_into_very_many_parts() {
    let with = |label: &str, other: &str| {
        let model = include_str!("../cases/search/many-parts.xta").replace("system P;", other);
        let guard = "x[i] >= 3 * (N - i) && x[i] <= 3 * (N - i) + 1;";
        format!(
            "broadcast chan c; {}",
            model.replace("x[i] > i && y[i] < 2 * i + 1;", &format!("{guard} {label}"))
        )
    };
    let outranked = with("", "process Q() { state a; init a; trans a -> a { }; } system Q < P;");
    let received =
        with("sync c?;", "process Q() { state a; init a; trans a -> a { sync c!; }; } system Q, P;");
    for (model, engine) in itertools::iproduct!([&outranked, &received], ["search", "random"]) {
        let flags = format!("--engine {engine} --time-limit 0.3 --memory-limit 500M");
        let printed = Printed::of(model, "A[] set >= 0", &flags).unwrap();
        assert_eq!(printed.cause(), "the time limit was reached", "{engine}: {model}");
    }
}

#[test]
fn limits_hold_while_a_cycle_is_sought_for_an_unbounded_clock() {
    let flags = "--time-limit 1 --no-abstraction --no-symmetry";
    let printed = Printed::case("late-parts.xta", &format!("sup{{P.idle || {APART}}}: t"), flags);
    assert_eq!(printed.cause(), "the time limit was reached");
}

#[test]
fn a_run_that_memory_cuts_short_is_not_taken_for_one_that_does_not_exist() {
    for formula in [format!("sup{{{APART}}}: t"), format!("{APART} --> P.done"), format!("A<> {APART}")] {
        let printed = Printed::case(
            "costly-replay.xta",
            &formula,
            "--memory-limit 100M --no-abstraction --no-symmetry",
        );
        assert_eq!(printed.cause(), "the memory limit was reached", "{formula}");
    }
}

#[test]
fn a_run_time_error_in_a_function_names_its_statement() {
    let model = "int[0,2] v; void grow() { v = v + 0; v += 2; }
        process P() { state s; init s; trans s -> s { assign grow(); }; } system P;";
    let reason = Printed::of(model, "A[] true", "").unwrap().json["reason"].to_string();
    assert!(reason.contains("`v += 2") && reason.contains("`grow`"), "{reason}");
}

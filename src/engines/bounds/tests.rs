//! Partial bounds, against the recorded answers that the suite's region graph confirms.

use std::path::Path;

use ttsb_check::format::{Extremum, Question};

use super::BoundObserver;
use crate::budget::{Budget, Stop};
use crate::engines::goal::{Measure, Property};
use crate::network::Analysed;
use crate::search::{self, NodeId, Observed, Observer, Search, WithWord};
use crate::semantics::Precision;
use crate::semantics::exact::{Expander, Problem, Request};
use crate::symmetry::Symmetry;
use crate::uppaal::{File, Input, Task, elaborate};
use crate::zone::Word;

struct Unpausing(BoundObserver);

impl<W: Word> Observer<W> for Unpausing {
    fn is_open(&self) -> bool {
        true
    }

    fn visit(&self, expander: &mut Expander<W>, node: NodeId) -> Result<bool, Stop> {
        self.0.visit(expander, node).map(|_| false)
    }
}

/// The partial bound only moves towards the extremum, so that of a whole search is the boldest.
struct WholeSearch(Measure);

impl WithWord for WholeSearch {
    type Solution = Option<i64>;

    fn solve<W: Word>(self, problem: &Problem) -> Option<i64> {
        let observer = Unpausing(BoundObserver::new(self.0));
        Search::<W>::new(problem).unwrap().run(&[&observer]);
        observer.0.measure().partial_bound
    }
}

fn partial_bound(analysed: &Analysed, measure: Measure) -> Option<i64> {
    let (budget, mut observed) = (&Budget::new(None, None, Default::default()), Observed::default());
    Property::Bound(measure).observe(&mut observed);
    let request = Request {
        cuts: &Default::default(),
        analysed,
        processes: &analysed.network.system,
        symmetry: &Symmetry::default(),
        precision: Precision::Reachability,
        threads: 1,
        certify: false,
        slicing: true,
        budget,
    };
    search::solve(&request, &observed, WholeSearch(measure))
}

#[test]
fn a_partial_bound_is_true_however_low_the_ceiling() {
    let table = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/queries/random/bound.tsv");
    let (mut exact, mut short) = (0, 0);
    for row in std::fs::read_to_string(&table).unwrap().lines() {
        let [path, command, expected, ..] = Vec::from_iter(row.split('\t'))[..] else { panic!("{row}") };
        let model = File { path: path.to_owned(), bytes: std::fs::read(table.with_file_name(path)).unwrap() };
        let formulas = Vec::from_iter(shlex::split(command).unwrap().pop());
        let task = Task::Prove { query_file: None, formulas, rules: Vec::new() };
        let input = Input { model, with: Vec::new(), settings: Vec::new(), for_all: None, task };
        let model = elaborate(&input).ok().unwrap();
        let analysed = &Analysed::new(&model.network, &model.origins);
        let Ok(Question::Bounds { extremum, predicate, ref items }) = model.queries[0].meaning else {
            panic!("{row}")
        };
        for ((&item, truth), ceiling) in
            itertools::iproduct!(items.iter().zip(expected.split(", ")), [0, 1, 2, 3, 5, 40])
        {
            let mut measure = Measure::new(analysed, extremum, predicate, item);
            measure.ceiling = ceiling;
            let Some(partial) = partial_bound(analysed, measure).filter(|_| truth != "unbounded") else {
                continue;
            };
            let value: i64 = truth.split_once(' ').and_then(|it| it.1.parse().ok()).expect(row);
            let gap = if extremum == Extremum::Sup { value - partial } else { partial - value };
            assert!(gap >= 0, "{partial} with the ceiling {ceiling}: {row}");
            *if gap == 0 { &mut exact } else { &mut short } += 1;
        }
    }
    assert!(exact >= 100 && short >= 10, "{exact} exact, {short} short");
}

//! Liveness, bounds and timelocks, straight from their definitions.

use std::collections::BTreeSet;

use ttsb_check::format::{Expr, Extremum, Item, Liveness, Network, Node, Quantifier, Question};

use super::Budget;
use super::evaluate::Evaluation;
use super::graph::{Graph, Move};
use super::reachability::{State, search};
use super::region::{Regions, with_regions};

/// What is true of the paths whose steps have no fault.
#[derive(Clone, Debug, PartialEq)]
pub struct Truth {
    /// None if it hangs on a predicate or an item that faults, or if there is no initial state.
    pub satisfied: Option<bool>,
    /// For `sup`, `inf` and `bounds`, the text for each item. Values without a bound are given only up to [`HORIZON`].
    pub bounds: Vec<String>,
    /// Whether a run-time error can be reached, or an expression of the question faults in a reachable state.
    pub error: bool,
}

const HORIZON: i64 = 8;

impl Truth {
    pub fn has_bounds(&self, texts: &[String]) -> bool {
        let agrees = |(own, text): (&String, &String)| match text.strip_suffix("inf)") {
            Some(_) => *own == up_to_the_horizon(&halves_of(text)),
            None => own == text,
        };
        self.bounds.len() == texts.len() && self.bounds.iter().zip(texts).all(agrees)
    }
}

/// The multiples of a half in some intervals, up to the horizon.
fn halves_of(intervals: &str) -> BTreeSet<i64> {
    let halves = |text: &str| {
        let (start, end) = text[1..text.len() - 1].split_once(',').unwrap();
        let first = 2 * start.parse::<i64>().unwrap() + i64::from(text.starts_with('('));
        first
            ..=end
                .parse::<i64>()
                .map_or(2 * HORIZON, |end| (2 * end - i64::from(text.ends_with(')'))).min(2 * HORIZON))
    };
    intervals.split(' ').flat_map(halves).collect()
}

fn up_to_the_horizon(halves: &BTreeSet<i64>) -> String {
    format!("{} up to {HORIZON}", intervals(&Vec::from_iter(halves.range(..=2 * HORIZON).copied()), 1))
}

/// Ascending halves as intervals, in each of which they are `step` apart.
fn intervals(halves: &[i64], step: i64) -> String {
    let interval = |run: &[i64]| {
        let (first, last) = (run[0], run[run.len() - 1]);
        let start = if first % 2 == 0 { format!("[{}", first / 2) } else { format!("({}", (first - 1) / 2) };
        let end = if last % 2 == 0 { format!("{}]", last / 2) } else { format!("{})", (last + 1) / 2) };
        format!("{start},{end}")
    };
    Vec::from_iter(halves.chunk_by(|a, b| a + step == *b).map(interval)).join(" ")
}

/// None if the region graph is too large.
pub fn answer(network: &Network, question: &Question, budget: Budget) -> Option<Truth> {
    let reference = Reference { network, budget };
    let (satisfied, error) = match *question {
        Question::Safety(quantifier, property) => {
            let found = search(network, &[property], budget)?[0];
            let satisfied = match quantifier {
                Quantifier::Always => !found.fails_somewhere,
                Quantifier::Possibly => found.holds_somewhere,
            };
            (Some(satisfied), found.error)
        }
        Question::Liveness(liveness) => reference.liveness(liveness)?,
        Question::Timelock(quantifier) => {
            let (exists, error) = reference.timelock()?;
            (exists.map(|exists| exists == (quantifier == Quantifier::Possibly)), error)
        }
        Question::Bounds { predicate, ref items, .. } | Question::Values { predicate, ref items } => {
            let each = items.iter().map(|&item| match *question {
                Question::Bounds { extremum, .. } => reference.bound(extremum, predicate, item),
                _ => reference.values(predicate, item),
            });
            let (texts, errors): (Vec<_>, Vec<_>) = each.collect::<Option<_>>()?;
            let (bounds, error) = (texts.into_iter().collect::<Option<Vec<_>>>(), errors.contains(&true));
            return Some(Truth {
                satisfied: bounds.is_some().then_some(true),
                bounds: bounds.unwrap_or_default(),
                error,
            });
        }
    };
    Some(Truth { satisfied, bounds: Vec::new(), error })
}

/// Whether the network has no initial state, or can reach a run-time error. None if it is too large.
pub fn can_fail(network: &Network, budget: Budget) -> Option<bool> {
    with_regions(network.clocks.len(), |regions| {
        Some(Graph::explore(network, regions, None, budget, |_| ())?.error)
    })
}

struct Reference<'a> {
    network: &'a Network,
    budget: Budget,
}

/// An answer as in [`Truth::satisfied`], and [`Truth::error`].
type Found<T> = (Option<T>, bool);

/// What a state contributes to an extremum.
#[derive(Clone, Copy, PartialEq)]
enum Sample {
    /// The predicate is false.
    Skipped,
    Faulty,
    /// The value is in halves, as in a region. If it is not `exact`, the clock is above its ceiling.
    Taken {
        clock: usize,
        halves: i64,
        exact: bool,
    },
}

impl Reference<'_> {
    /// None if it faults.
    fn holds(&self, regions: &Regions, (state, region): &State, predicate: Expr) -> Option<bool> {
        let satisfies = |bound| regions.satisfies(region, bound);
        let deadlock = || panic!("only A[] and E<> may ask about deadlock");
        Evaluation::new(self.network, state).property(predicate, &satisfies, &deadlock).ok()
    }

    fn liveness(&self, liveness: Liveness) -> Option<Found<bool>> {
        // Each asks for a maximal path, from the initial state or from one with the trigger, on
        // which a predicate keeps one value.
        let (trigger, predicate, kept) = match liveness {
            Liveness::Inevitably(goal) => (None, goal, false),
            Liveness::PotentiallyAlways(goal) => (None, goal, true),
            Liveness::LeadsTo(trigger, response) => (Some(trigger), response, false),
        };
        with_regions(self.network.clocks.len(), |regions| {
            let graph = Graph::explore(self.network, regions, None, self.budget, |state| {
                let triggered = trigger.map_or(Some(true), |trigger| self.holds(regions, state, trigger));
                (triggered, self.holds(regions, state, predicate).map(|value| value == kept))
            })?;
            let starts = if trigger.is_some() { graph.nodes.len() } else { 1 };
            let has_path = |at_a_fault: bool| {
                let keeping = graph.staying_in(graph.select(|node| node.observed.1.unwrap_or(at_a_fault)));
                let mut starts = graph.nodes.iter().zip(keeping).take(starts);
                starts.any(|(node, keeps)| keeps && node.observed.0.unwrap_or(at_a_fault))
            };
            let (surely, perhaps) = (has_path(false), has_path(true));
            let faults = graph.nodes.iter().any(|node| node.observed.0.and(node.observed.1).is_none());
            let decided = surely == perhaps && !graph.nodes.is_empty();
            Some((decided.then_some(surely == kept), graph.error || faults))
        })
    }

    /// A state that cannot reach a tick is a timelock. If each can, each can reach two, a time unit apart.
    fn timelock(&self) -> Option<Found<bool>> {
        let metronome = self.network.clocks.len();
        with_regions(metronome + 1, |regions| {
            let graph = Graph::explore(self.network, regions, Some(metronome), self.budget, |_| ())?;
            let ticking = graph.select(|node| node.moves.iter().any(|(how, _)| *how == Move::Tick));
            let exists = graph.reaching(ticking, |_| true).contains(&false);
            Some(((!graph.nodes.is_empty()).then_some(exists), graph.error))
        })
    }

    /// Makes the regions finer until they show the extremum exactly, unless it is unbounded.
    fn bound(&self, extremum: Extremum, predicate: Expr, item: Item) -> Option<Found<String>> {
        let is_unbounded = std::cell::LazyCell::new(|| self.is_unbounded(predicate, item));
        with_regions(self.network.clocks.len(), |regions| {
            let sample = |state: &State| self.sample(regions, state, predicate, item);
            let graph = Graph::explore(self.network, regions, None, self.budget, sample)?;
            let faults =
                graph.nodes.is_empty() || graph.nodes.iter().any(|node| node.observed == Sample::Faulty);
            let taken = graph.nodes.iter().filter_map(|node| match node.observed {
                Sample::Taken { clock, halves, exact } => Some((clock, halves, exact)),
                _ => None,
            });
            let extreme = match extremum {
                Extremum::Sup => taken.max_by_key(|&(_, halves, exact)| (!exact, halves)),
                Extremum::Inf => taken.min_by_key(|&(_, halves, exact)| (halves, !exact)),
            };
            let text = match (extremum, extreme) {
                (Extremum::Sup, Some((_, _, false))) if (*is_unbounded)? => Some("unbounded".into()),
                _ if faults => None,
                (_, None) => Some("none".into()),
                (_, Some((clock, _, false))) => {
                    regions.raise_ceiling(clock);
                    return None;
                }
                (Extremum::Sup, Some((_, halves, _))) if halves % 2 == 0 => {
                    Some(format!("<= {}", halves / 2))
                }
                (Extremum::Sup, Some((_, halves, _))) => Some(format!("< {}", (halves + 1) / 2)),
                (Extremum::Inf, Some((_, halves, _))) if halves % 2 == 0 => {
                    Some(format!(">= {}", halves / 2))
                }
                (Extremum::Inf, Some((_, halves, _))) => Some(format!("> {}", (halves - 1) / 2)),
            };
            Some((text, graph.error || faults))
        })
    }

    /// Makes the regions finer until they show each value exactly, or each up to the horizon if there is no bound.
    fn values(&self, predicate: Expr, item: Item) -> Option<Found<String>> {
        let is_unbounded = std::cell::LazyCell::new(|| self.is_unbounded(predicate, item));
        with_regions(self.network.clocks.len(), |regions| {
            let sample = |state: &State| self.sample(regions, state, predicate, item);
            let graph = Graph::explore(self.network, regions, None, self.budget, sample)?;
            if graph.nodes.is_empty() || graph.nodes.iter().any(|node| node.observed == Sample::Faulty) {
                return Some((None, true));
            }
            let (mut values, mut has_bound) = (BTreeSet::new(), true);
            for node in &graph.nodes {
                let Sample::Taken { clock, halves, exact } = node.observed else { continue };
                if !exact && (halves <= 2 * HORIZON || !(*is_unbounded)?) {
                    regions.raise_ceiling(clock);
                    return None;
                }
                has_bound &= exact;
                values.insert(halves);
            }
            let step = if self.network.nodes[item.clock as usize] == Node::Clock(0) { 2 } else { 1 };
            let text = match has_bound {
                _ if values.is_empty() => "none".into(),
                true => intervals(&Vec::from_iter(values), step),
                false => up_to_the_horizon(&values),
            };
            Some((Some(text), graph.error))
        })
    }

    /// A clock is unbounded just if any number of time units can pass since it was last assigned.
    fn is_unbounded(&self, predicate: Expr, item: Item) -> Option<bool> {
        let metronome = self.network.clocks.len();
        with_regions(metronome + 1, |regions| {
            let sample = |state: &State| self.sample(regions, state, predicate, item);
            let graph = Graph::explore(self.network, regions, Some(metronome), self.budget, sample)?;
            Some((1..metronome).any(|x| {
                let measured =
                    graph.select(|node| matches!(node.observed, Sample::Taken { clock, .. } if clock == x));
                graph.ticks_endlessly_before(
                    measured,
                    |how| !matches!(how, Move::Step(set) if set.contains(&x)),
                )
            }))
        })
    }

    fn sample(&self, regions: &Regions, state: &State, predicate: Expr, item: Item) -> Sample {
        match self.holds(regions, state, predicate) {
            None => return Sample::Faulty,
            Some(false) => return Sample::Skipped,
            Some(true) => {}
        }
        let evaluation = || Evaluation::new(self.network, &state.0);
        let (Ok(clock), Ok(offset)) = (evaluation().index(item.clock), evaluation().value(item.offset))
        else {
            return Sample::Faulty;
        };
        let (halves, exact) = if clock == 0 { (0, true) } else { regions.reading(&state.1, clock) };
        Sample::Taken { clock, halves: halves + 2 * i64::from(offset), exact }
    }
}

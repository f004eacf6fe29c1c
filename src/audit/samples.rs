//! Compares an instance of a family with the model at that size, by evaluating both in a sample of states.
//!
//! Their syntax differs, since the front end folds the size and the identities into what uses them.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Certificate, Direction, Edge, Expr, Goal, Network, Question, Statement};
use ttsb_check::{Established, Instantiated};

use crate::budget::Meter;
use crate::network::{Analysed, Comparison, Evaluator, Footprint, Origins};
use crate::semantics::{ActiveZone, Machine, Stepper, violation};
use crate::uppaal::Elaboration;
use crate::zone::Zone;

/// How many valuations of the variables are tried. They are the first that the updates lead to.
const SAMPLES: usize = 200;

/// The clocks of a sample are below this.
const CLOCK_VALUES: usize = 12;

/// The variables that do not have their initial values, by name.
type Valuation<'a> = BTreeMap<&'a str, i32>;

/// The clock constraints of a guard or an invariant that is not false, by the clocks' names. `None` if it is faulty.
type Constraints<'a> = Option<BTreeSet<(&'a str, &'a str, bool, i32)>>;

/// What a location or an edge does in one valuation.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Conduct<'a> {
    Location {
        at: usize,
        is_initial: bool,
        kind: u8,
        invariant: Constraints<'a>,
    },
    Edge {
        ends: [u32; 2],
        guard: Constraints<'a>,
        sync: Option<Option<(Direction, &'a str, bool, bool)>>,
        update: Option<Effect<'a>>,
    },
}

/// The new valuation, and the clocks that are set.
type Effect<'a> = (Valuation<'a>, BTreeMap<&'a str, i32>);

/// Describes the first difference between the instance of this size and the model's own.
pub(super) fn first_difference(
    certificate: &Certificate,
    instance: &Instantiated,
    own: &Elaboration,
    claims: &[Established],
    size: u32,
) -> Option<String> {
    let copies = |list: &[u32]| {
        list.iter().flat_map(|&process| instance.processes[process as usize].clone()).collect_vec()
    };
    let refinement = certificate.claims.iter().find_map(|claim| match claim.statement {
        Statement::Refinement(index) => Some(&certificate.simulations[index as usize]),
        _ => None,
    });
    let lists = match refinement.zip(own.refinement.as_ref()) {
        Some((certified, own)) => [
            [copies(&certified.group), copies(&certified.abstraction)].concat(),
            [&own.group[..], &own.abstraction].concat(),
        ],
        None => [instance.network.system.clone(), own.network.system.clone()],
    };
    let mut sides = [Side::new(&instance.network, &lists[0]), Side::new(&own.network, &lists[1])];
    if let Some(difference) = different_declarations(&sides) {
        return Some(difference);
    }
    let (mut samples, mut next) = (vec![Valuation::new()], 0);
    while let Some(valuation) = samples.get(next).cloned() {
        for position in 0..lists[0].len() {
            let [certified, own] = sides.each_mut().map(|side| side.conduct(position, &valuation));
            if certified != own {
                return Some(format!(
                    "{} behaves otherwise with {valuation:?}",
                    sides[0].process_name(position)
                ));
            }
            for conduct in own {
                if let Conduct::Edge { update: Some((target, _)), .. } = conduct
                    && samples.len() < SAMPLES
                    && !samples.contains(&target)
                {
                    samples.push(target);
                }
            }
        }
        next += 1;
    }
    let mut claimed = claims.iter().zip(&instance.properties).zip(&own.queries);
    claimed.find_map(|((claim, &certified), own)| {
        let (Some(every), Some(certified), &Ok(Question::Safety(_, own))) =
            (&claim.for_all, certified, &own.meaning)
        else {
            return None;
        };
        let truths = [(&sides[0], certified), (&sides[1], own)]
            .map(|(side, property)| (every.from <= size).then(|| side.truths(property, &samples)));
        let [certified, own] = truths.map(Option::unwrap_or_default);
        let differs = certified.into_iter().zip(own).any(|(a, b)| a.zip(b).is_some_and(|(a, b)| a != b));
        differs.then(|| format!("`{}` has another value", claim.formula))
    })
}

fn different_declarations([certified, own]: &[Side; 2]) -> Option<String> {
    let names =
        [certified, own].map(|side| (0..side.processes.len()).map(|at| side.process_name(at)).collect_vec());
    if names[0] != names[1] {
        return Some(format!("its processes are {}", names[0].join(", ")));
    }
    let automata = certified.processes.iter().map(|&process| &certified.network.processes[process as usize]);
    let used = Footprint::of(certified.network, automata.flat_map(Footprint::expressions)).touches.variables;
    let mut variables = used.ones().map(|variable| &certified.network.variables[variable]);
    let other = variables.find(|&variable| {
        own.cells.get(&*variable.name).map(|&cell| &own.network.variables[cell]) != Some(variable)
    });
    other.map(|variable| format!("{} has another range or initial value", variable.name))
}

struct Side<'a> {
    network: &'a Network,
    processes: &'a [u32],
    state: Evaluator<'a>,
    /// Each variable's cell, by its name.
    cells: FxHashMap<&'a str, usize>,
}

impl<'a> Side<'a> {
    fn new(network: &'a Network, processes: &'a [u32]) -> Self {
        let cells = network.variables.iter().map(|variable| variable.name.as_str()).zip(0..).collect();
        Self { network, processes, state: Evaluator::new(network, processes), cells }
    }

    fn process_name(&self, position: usize) -> &'a str {
        &self.network.processes[self.processes[position] as usize].name
    }

    fn assign(&self, valuation: &Valuation, cells: &mut [i32]) {
        cells.iter_mut().zip(&self.network.variables).for_each(|(cell, variable)| *cell = variable.initial);
        valuation
            .iter()
            .filter_map(|(name, &value)| Some((*self.cells.get(name)?, value)))
            .for_each(|(cell, value)| cells[cell] = value);
    }

    /// Evaluates an expression in a valuation. `None` if it faults.
    fn value(&mut self, expr: Expr, valuation: &Valuation) -> Option<i32> {
        let mut cells = std::mem::take(&mut self.state.cells);
        self.assign(valuation, &mut cells);
        let state = &mut *self.state;
        (state.cells, state.journal, state.resets, state.comparisons) =
            (cells, Vec::new(), Vec::new(), Vec::new());
        self.state.value(expr).ok()?.ok()
    }

    /// `None` if the condition is false.
    fn constraints(&mut self, condition: Expr, valuation: &Valuation) -> Option<Constraints<'a>> {
        let (value, clocks) = (self.value(condition, valuation), &self.network.clocks);
        // The front end decides a comparison of a clock with itself.
        let (decided, open): (Vec<&Comparison>, _) =
            self.state.comparisons.iter().partition(|it| it.left == it.right);
        let is_false = value == Some(0) || decided.iter().any(|it| it.limit < i32::from(it.strict));
        let named = open
            .iter()
            .map(|it| (&*clocks[it.left as usize], &*clocks[it.right as usize], it.strict, it.limit));
        (!is_false).then(|| value.map(|_| named.collect()))
    }

    fn conduct(&mut self, position: usize, valuation: &Valuation) -> BTreeSet<Conduct<'a>> {
        let (network, mut all) = (self.network, BTreeSet::new());
        let process = &network.processes[self.processes[position] as usize];
        for (at, location) in process.locations.iter().enumerate() {
            let (is_initial, kind) = (at == process.initial as usize, location.kind as u8);
            all.extend(self.constraints(location.invariant, valuation).map(|invariant| Conduct::Location {
                at,
                is_initial,
                kind,
                invariant,
            }));
        }
        for &Edge { source, target, guard, sync, update } in &process.edges {
            let Some(guard) = self.constraints(guard, valuation) else { continue };
            let sync = sync.map(|(direction, channel)| {
                let channel = &network.channels[self.value(channel, valuation)? as usize];
                Some((direction, &*channel.name, channel.broadcast, channel.urgent))
            });
            let update = self.value(update, valuation).map(|_| {
                let values = network
                    .variables
                    .iter()
                    .zip(&self.state.cells)
                    .filter(|(variable, value)| variable.initial != **value);
                let resets =
                    self.state.resets.iter().map(|&(clock, value)| (&*network.clocks[clock as usize], value));
                (values.map(|(variable, &value)| (&*variable.name, value)).collect(), resets.collect())
            });
            all.insert(Conduct::Edge { ends: [source, target], guard, sync, update });
        }
        all
    }

    /// Whether a property holds, unless it faults, in states that have these valuations and arbitrary locations and clocks.
    fn truths(&self, property: Expr, valuations: &[Valuation]) -> Vec<Option<bool>> {
        let origins = Origins::default();
        let analysed = Analysed::new(self.network, &origins);
        let machine = Machine::closed(&analysed, self.processes, [property]);
        let (mut stepper, mut cells) = (Stepper::new(&machine, Meter::free()), machine.initial_cells());
        let truth = |(sample, valuation): (usize, &Valuation)| {
            // Both sides draw the same number for a name.
            let draw =
                |name: &str, below: usize| fastrand::Rng::with_seed(hash(&(name, sample))).usize(..below);
            self.assign(valuation, &mut cells);
            for (cell, &process) in cells[machine.first_location()..].iter_mut().zip(self.processes) {
                let process = &self.network.processes[process as usize];
                *cell = draw(&process.name, process.locations.len()) as i32;
            }
            let mut point = Zone::origin(machine.clocks.dimension());
            for (place, &clock) in (0..).zip(&machine.clocks.certified).skip(1) {
                point.reset(place, draw(&self.network.clocks[clock as usize], CLOCK_VALUES) as i32);
            }
            stepper.enter(&cells);
            let violated =
                violation(&mut stepper, &mut ActiveZone::new(point), &[Goal { property, negated: false }]);
            Some(violated.ok()?.ok()?.is_none())
        };
        valuations.iter().cycle().take(SAMPLES).enumerate().map(truth).collect()
    }
}

fn hash(value: &impl std::hash::Hash) -> u64 {
    std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, value)
}

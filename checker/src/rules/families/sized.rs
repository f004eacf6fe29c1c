//! Checks family views at one size. The instance and the sorted states of G(n) are put in a certificate of their
//! own, so that they are read, evaluated and visited like any others.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use super::layout::Layout;
use super::obligations::Obligations;
use super::viewer::Viewer;
use super::views::Views;
use super::{UNIFORM, states};
use crate::Progress;
use crate::error::{CheckError, Result, invalid};
use crate::family::{Copies, Instance, Variation};
use crate::format::*;
use crate::logic::Session;
use crate::sets::{Clocks, Outline, SetId, Space, sweep};
use crate::syntax::well_formed;

pub(super) fn check(
    layout: &Layout,
    views: &Views,
    size: u32,
    session: &mut Session,
    progress: &Progress,
) -> Result<()> {
    let (set, table) = (layout.set, views.for_size(size as usize));
    let counters = Vec::from_iter(set.given.tallies.iter().filter_map(|tally| tally.counter));
    let mut instance =
        Instance::new(set.pattern, size, Variation { literals: &layout.literals, counters: &counters })?;
    let copy = |&goal: &Goal| Ok(Goal { property: instance.property(goal.property)?, ..goal });
    let goals = set.goals.iter().map(copy).collect::<Result<BTreeSet<Goal>>>()?;
    let Instance { network, copies, .. } = instance;

    let viewer = &Viewer::new(layout, &copies, &network.variables, size as usize);
    let (processes, states) =
        (copies.processes.expand(set.processes), states::sorted_states(viewer, table, &network)?);
    let (certificate, id) = match set.simulation {
        None => (with_invariant(network, processes, states), SetId::Invariant(0)),
        Some(it) => (
            with_simulation(network, copy_of_simulation(it, &copies, processes, states)),
            SetId::Simulation(0),
        ),
    };
    let syntax = &well_formed(&certificate)?;
    let outline = &mut Outline::new(syntax, id)?;
    // The files of `--smt2` are named after this.
    outline.id = set.id;

    // A temporary starts at 0 whichever member has that identity, as in `symmetry/holders.rs`.
    let holders_of_zero =
        set.given.pointer_temporaries.iter().copied().filter(|_| set.pattern.family.first == 0);
    let clocks = Clocks::UsedBy(goals.iter().map(|goal| goal.property).collect());
    let space = &Space::new(syntax, outline, clocks, &holders_of_zero.collect())?;
    let obligations = Obligations::new(viewer, table, space, &goals);
    obligations.check_initial()?;
    let shares = session.options.shard.map_or(1, |(_, shares)| shares);
    progress.total.fetch_add(outline.members().div_ceil(shares), Relaxed);
    sweep(space, &[], session, &progress.done, &|visit| obligations.check_state(visit)).map_err(|error| {
        match error {
            // The evaluator knows the holders of zero by the rule for generators.
            CheckError::Invalid { obligation: "symmetry-network", detail } => {
                invalid(UNIFORM, format!("rule 2: {detail}"))
            }
            other => other,
        }
    })
}

fn with_invariant(mut network: Network, processes: Vec<u32>, states: StateSet) -> Certificate {
    // A certificate has a claim. This one is not checked.
    let property = network.nodes.len() as Expr;
    network.nodes.push(Node::Constant(1));
    let statement =
        Statement::Query { quantifier: Quantifier::Always, property, proof: Proof::Split(Vec::new()) };
    let invariants = vec![Invariant::exact(processes, Symmetry::default(), states)];
    Certificate {
        network,
        claims: vec![Claim::new(String::new(), statement)],
        invariants,
        ..Certificate::default()
    }
}

fn with_simulation(network: Network, simulation: Simulation) -> Certificate {
    let claims = vec![Claim::new(String::new(), Statement::Refinement(0))];
    Certificate { network, claims, simulations: vec![simulation], ..Certificate::default() }
}

fn copy_of_simulation(
    original: &Simulation,
    copies: &Copies,
    group: Vec<u32>,
    pairs: StateSet,
) -> Simulation {
    let Interface { inputs, outputs, variables, clocks } = &original.interface;
    let interface = Interface {
        inputs: copies.channels.expand(inputs),
        outputs: copies.channels.expand(outputs),
        variables: variables
            .iter()
            .map(|(it, written)| (copies.variables.shared(*it), written.clone()))
            .collect(),
        clocks: clocks.iter().map(|&(it, is_set)| (copies.clocks.shared(it), is_set)).collect(),
    };
    let (abstraction, symmetry) = (copies.processes.expand(&original.abstraction), Symmetry::default());
    Simulation {
        group,
        abstraction,
        interface,
        holds: true,
        symmetry,
        pairs,
        image_of: None,
        family_views: None,
    }
}

//! Follows a path of one abstraction under a finer one, with exact zones.

use super::Halt;
use super::evaluate::Value;
use super::objective::{Objective, Offence};
use super::quotient::Quotient;
use super::search::Hop;
use super::stepper::{Delay, Focus, Stepper};
use super::steps::Edges;
use crate::zone::Zone;

/// How many ways to have come so far are kept.
const WIDTH: usize = 16;

struct Way {
    /// Its predecessor among the ways of the hop before.
    after: usize,
    /// How often it has taken other edges than the path.
    detours: usize,
    hop: Hop,
    zone: Zone,
}

/// The path under `fine`, and how the objective fails at its end; `None` if `fine` rules it out.
/// A hop may be taken by any step that the same process begins, and in which `coarse` sees the same.
/// Kept variables that become unknown stay so, unless the path gives their values.
pub(super) fn follow(
    coarse: &Quotient,
    fine: &Quotient,
    path: &[Hop],
    objective: &Objective,
) -> Result<Option<(Vec<Hop>, Offence)>, Halt> {
    fine.setting.meter.spend(fine.setting.size)?;
    let (mut stepper, visible) = (Stepper::new(fine, fine.setting.asks_deadlock), coarse.varying_cells());
    let start = Hop { edges: Edges::new(), target: fine.initial_cells() };
    let mut layers =
        vec![vec![Way { after: 0, detours: 0, hop: start, zone: Zone::origin(fine.clocks.len()) }]];
    for hop in path {
        let leader = hop.edges[0].0;
        stepper.focus = Focus::Towards(leader, coarse, &hop.target);
        let mut next = Vec::new();
        for (after, way) in layers[layers.len() - 1].iter().enumerate() {
            if !enter(&mut stepper, way)? {
                continue;
            }
            for step in stepper.steps.iter().filter(|step| !step.is_faulty() && step.edges[0].0 == leader) {
                let mut target = way.hop.target.clone();
                step.effect.writes.iter().for_each(|&(cell, value)| target[cell as usize] = value);
                if agrees(coarse, &visible, &mut target, &hop.target) {
                    let detours = way.detours + usize::from(step.edges != hop.edges);
                    let hop = Hop { edges: step.edges.clone(), target };
                    next.extend(step.after(&stepper.region.zone).map(|zone| Way {
                        after,
                        detours,
                        hop,
                        zone,
                    }));
                }
            }
            stepper.state.work += (fine.clocks.len().pow(2) + way.hop.target.len()) as u64;
        }
        if next.is_empty() {
            return Ok(None);
        }
        layers.push(narrowed(next));
    }
    stepper.focus =
        if objective.is_about_steps() || fine.setting.asks_deadlock { Focus::Some } else { Focus::None };
    let mut worst = None::<(usize, Offence)>;
    for (index, way) in layers[path.len()].iter().enumerate() {
        let offence = if enter(&mut stepper, way)? { objective.offence(&mut stepper) } else { None };
        let is_worse = |offence: &Offence| worst.as_ref().is_none_or(|worst| offence.degree > worst.1.degree);
        if let Some(offence) = offence.filter(|offence| !objective.tolerates(offence) && is_worse(offence)) {
            worst = Some((index, offence));
        }
    }
    Ok(worst.map(|(mut index, offence)| {
        let back = layers.drain(1..).rev().map(|mut layer| {
            let way = layer.swap_remove(index);
            index = way.after;
            way.hop
        });
        (Vec::from_iter(back).into_iter().rev().collect(), offence)
    }))
}

fn enter(stepper: &mut Stepper, way: &Way) -> Result<bool, Halt> {
    stepper.state.cells.clone_from(&way.hop.target);
    let mut zone = way.zone.clone();
    if stepper.delay() != Delay::Never {
        zone.delay(&[]);
    }
    stepper.enter(&zone)
}

/// Whether `coarse` sees `wanted` in the cells, once those that are unknown have its values.
fn agrees(coarse: &Quotient, visible: &[usize], cells: &mut [Value], wanted: &[Value]) -> bool {
    visible.iter().all(|&cell| {
        cells[cell] = cells[cell].or(wanted[cell]);
        coarse.seen(cell, cells[cell]) == wanted[cell]
    })
}

/// The ways that keep closest to the path, less those that a closer one includes.
fn narrowed(mut ways: Vec<Way>) -> Vec<Way> {
    ways.sort_by_key(|way| way.detours);
    let mut kept = Vec::<Way>::new();
    for way in ways {
        let is_included = |other: &Way| other.hop.target == way.hop.target && other.zone.includes(&way.zone);
        if kept.len() < WIDTH && !kept.iter().any(is_included) {
            kept.push(way);
        }
    }
    kept
}

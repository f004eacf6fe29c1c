//! Lays out an automaton that has no layout: in rows from the top down, with a place kept for every label.
//!
//! Locations stand in the even rows. An edge has a slot in each row that it crosses, with its labels in one.

use std::ops::Range;

use itertools::Itertools;

use super::automaton::{Automaton, Location};
use super::geometry::{LINE, Point, RADIUS, extent, point};

const GAP: f64 = 18.0;
/// Between an edge and its labels, and between the two sides of a loop.
const PADDING: f64 = 6.0;
const LOOP: f64 = 16.0;
const SWEEPS: usize = 24;

/// Room in a row, to the left and right of `x`.
#[derive(Default)]
struct Slot {
    row: usize,
    x: f64,
    left: f64,
    right: f64,
    height: f64,
    neighbours: Vec<usize>,
}

/// Gives every location, edge and edge label its position.
pub(super) fn lay_out(automaton: &mut Automaton) {
    automaton.locations.iter_mut().flat_map(|at| &mut at.invariant).for_each(|text| text.position = None);
    let location_slot = |(location, depth): (&Location, usize)| {
        let size = extent(location.caption().iter().flat_map(|text| &text.lines));
        let (right, height) = (RADIUS + PADDING + size.x, size.y.max(2.0 * RADIUS));
        Slot { row: 2 * depth, left: RADIUS, right, height, ..Slot::default() }
    };
    let mut slots = automaton.locations.iter().zip(depths(automaton)).map(location_slot).collect_vec();

    let mut routes = Vec::new();
    for edge in &automaton.edges {
        let (from, to) = (slots[edge.source].row, slots[edge.target].row);
        let rows = match from.cmp(&to) {
            std::cmp::Ordering::Less => (from + 1..to).collect_vec(),
            std::cmp::Ordering::Equal => vec![from + 1],
            std::cmp::Ordering::Greater => (to + 1..from).rev().collect(),
        };
        let route = slots.len()..slots.len() + rows.len();
        slots.extend(rows.into_iter().map(|row| Slot { row, ..Slot::default() }));
        let size = extent(edge.labels.iter().flat_map(|text| &text.lines));
        let left = if edge.source == edge.target { LOOP } else { 0.0 };
        let labelled = &mut slots[route.start];
        (labelled.left, labelled.right, labelled.height) = (left, PADDING + size.x, size.y.max(LINE));
        for (a, b) in [edge.source].into_iter().chain(route.clone()).chain([edge.target]).tuple_windows() {
            slots[a].neighbours.push(b);
            slots[b].neighbours.push(a);
        }
        routes.push(route);
    }

    let mut rows = vec![Vec::new(); slots.iter().map(|slot| slot.row + 1).max().unwrap_or(0)];
    slots.iter().enumerate().for_each(|(index, slot)| rows[slot.row].push(index));
    for sweep in 0..SWEEPS {
        let count = rows.len();
        for step in 0..count {
            let row = if sweep % 2 == 0 { step } else { count - 1 - step };
            // The early sweeps look only behind them, which untangles; the late ones straighten.
            let pulls = |other: usize| sweep >= SWEEPS / 3 || (other < row) == (sweep % 2 == 0);
            settle(&mut rows[row], &mut slots, pulls);
        }
    }
    routes.iter().for_each(|route| straighten(route.clone(), &rows, &mut slots));
    let bands = bands(&rows, &slots);

    for (location, slot) in automaton.locations.iter_mut().zip(&slots) {
        location.position = Some(point(slot.x, bands[slot.row].0.midpoint(bands[slot.row].1)));
    }
    for (edge, route) in automaton.edges.iter_mut().zip(routes) {
        let rises = slots[edge.target].row < slots[edge.source].row;
        let labelled = &slots[route.start];
        let (top, bottom) = bands[labelled.row];
        let through = |slot: &Slot| {
            let (top, bottom) = bands[slot.row];
            if rises { [bottom, top] } else { [top, bottom] }.map(|y| point(slot.x, y))
        };
        let mut corner = point(labelled.x + PADDING, top.midpoint(bottom) - labelled.height / 2.0);
        edge.nails = slots[route].iter().flat_map(through).collect();
        if edge.source == edge.target {
            let (left, right, low) = (labelled.x - LOOP, labelled.x, top + LINE);
            edge.nails = vec![point(left, top), point(left, low), point(right, low), point(right, top)];
            corner.y = top;
        }
        for text in &mut edge.labels {
            text.position = Some(corner);
            corner = corner + Point { x: 0.0, ..extent(&text.lines) };
        }
    }
}

/// For each location, the longest way to it that never goes back to one that is nearer the start.
fn depths(automaton: &Automaton) -> Vec<usize> {
    let count = automaton.locations.len();
    let targets = automaton.edges.iter().map(|edge| (edge.source, edge.target)).into_group_map();
    let targets = |at: usize| targets.get(&at).into_iter().flatten().copied();
    let (mut order, mut next) = (Vec::new(), 0);
    for root in [automaton.initial].into_iter().chain(0..count) {
        order.extend((!order.contains(&root)).then_some(root));
        while let Some(&at) = order.get(next) {
            order.extend(targets(at).filter(|target| !order.contains(target)).unique().collect_vec());
            next += 1;
        }
    }
    let mut depths = vec![0; count];
    for (position, &at) in order.iter().enumerate() {
        let is_neighbour =
            |&&earlier: &&usize| targets(earlier).contains(&at) || targets(at).contains(&earlier);
        depths[at] = order[..position]
            .iter()
            .filter(is_neighbour)
            .map(|&earlier| depths[earlier] + 1)
            .max()
            .unwrap_or(0);
    }
    depths
}

/// Moves a row's slots as near to the mean of their neighbours as they can be without overlapping.
fn settle(row: &mut [usize], slots: &mut [Slot], pulls: impl Fn(usize) -> bool) {
    for &index in row.iter() {
        let neighbours = slots[index].neighbours.iter().map(|&other| &slots[other]);
        let pulling = neighbours.filter(|other| pulls(other.row)).map(|other| other.x).collect_vec();
        if !pulling.is_empty() {
            slots[index].x = pulling.iter().sum::<f64>() / pulling.len() as f64;
        }
    }
    row.sort_by(|&a, &b| slots[a].x.total_cmp(&slots[b].x));
    // Pools adjacent violators: each block is packed tight, and has its members' total wish and their count.
    let (mut offsets, mut blocks, mut end) = (Vec::new(), Vec::<(f64, usize)>::new(), 0.0);
    for slot in row.iter().map(|&index| &slots[index]) {
        offsets.push(end + slot.left);
        let mut block = (slot.x - end - slot.left, 1);
        end += slot.left + slot.right + GAP;
        while let Some(last) = blocks.pop_if(|last| last.0 / last.1 as f64 > block.0 / block.1 as f64) {
            block = (block.0 + last.0, block.1 + last.1);
        }
        blocks.push(block);
    }
    let shifts =
        blocks.into_iter().flat_map(|(total, count)| std::iter::repeat_n(total / count as f64, count));
    itertools::izip!(row, offsets, shifts)
        .for_each(|(index, offset, shift)| slots[*index].x = offset + shift);
}

/// Lines up the slots of an edge, if their rows leave room for that.
fn straighten(route: Range<usize>, rows: &[Vec<usize>], slots: &mut [Slot]) {
    let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
    for index in route.clone() {
        let slot = &slots[index];
        for other in rows[slot.row].iter().map(|&other| &slots[other]) {
            if other.x < slot.x {
                least = least.max(other.x + other.right + GAP + slot.left);
            } else if other.x > slot.x {
                most = most.min(other.x - other.left - GAP - slot.right);
            }
        }
    }
    if least <= most {
        let mean = slots[route.clone()].iter().map(|slot| slot.x).sum::<f64>() / route.len() as f64;
        slots[route].iter_mut().for_each(|slot| slot.x = mean.clamp(least, most));
    }
}

/// The top and bottom of each row. There is more room below a row whose edges fan out widely.
fn bands(rows: &[Vec<usize>], slots: &[Slot]) -> Vec<(f64, f64)> {
    let mut top = 0.0;
    let band = |row: &Vec<usize>| {
        let row = row.iter().map(|&index| &slots[index]);
        let height = row.clone().map(|slot| slot.height).fold(0.0, f64::max);
        let spread = row.flat_map(|slot| {
            let below =
                slot.neighbours.iter().map(|&other| &slots[other]).filter(|other| other.row > slot.row);
            below.map(|other| (other.x - slot.x).abs())
        });
        let band = (top, top + height);
        top += height + (spread.fold(0.0, f64::max) / 4.0).clamp(GAP, 5.0 * GAP);
        band
    };
    rows.iter().map(band).collect()
}

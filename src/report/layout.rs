//! Lays out an automaton that has no layout: in rows from the top down, with a place kept for every label.
//!
//! Locations stand in the even rows. An edge has a slot in each row that it crosses, with its labels in one.
//! A loop stands to the left of its location.

use std::ops::Range;

use itertools::{Itertools, izip};

use super::automaton::{Automaton, Edge, Location, Text};
use super::geometry::{LINE, LOOP_REACH, Point, RADIUS, extent, point};

const GAP: f64 = 18.0;
/// The gap between an edge and its labels.
const PADDING: f64 = 6.0;
const SWEEPS: usize = 24;

/// The space that a location or an edge takes in a row, to the left and right of `x`.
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
    let loops = gather_loops(automaton);
    let location_slot = |(location, depth, loops): (&Location, usize, &Option<Point>)| {
        let caption = extent(location.caption().iter().flat_map(|text| &text.lines));
        let left = loops.map_or(RADIUS, |labels| LOOP_REACH + PADDING + labels.x);
        let height = caption.y.max(loops.unwrap_or_default().y).max(2.0 * RADIUS);
        Slot { row: 2 * depth, left, right: RADIUS + PADDING + caption.x, height, ..Slot::default() }
    };
    let mut slots = izip!(&automaton.locations, depths(automaton), &loops).map(location_slot).collect_vec();
    let routes = automaton.edges.iter().map(|edge| reserve_route(edge, &mut slots)).collect_vec();
    let rows = arrange(&mut slots);
    routes
        .iter()
        .filter(|route| !route.is_empty())
        .for_each(|route| straighten(route.clone(), &rows, &mut slots));
    let bands = bands(&rows, &slots);

    let centre = |at: usize| point(slots[at].x, bands[slots[at].row].0.midpoint(bands[slots[at].row].1));
    for (at, location) in automaton.locations.iter_mut().enumerate() {
        location.position = Some(centre(at));
    }
    let first_loop_label = |(at, labels): (usize, &Option<Point>)| {
        let labels = labels.unwrap_or_default();
        centre(at) - point(LOOP_REACH + PADDING + labels.x, labels.y / 2.0)
    };
    let mut next_loop_label = loops.iter().enumerate().map(first_loop_label).collect_vec();
    for (edge, route) in automaton.edges.iter_mut().zip(routes) {
        if route.is_empty() {
            edge.nails = vec![centre(edge.source) - point(LOOP_REACH, 0.0)];
            stack(&mut edge.labels, &mut next_loop_label[edge.source]);
            continue;
        }
        let rises = slots[edge.target].row < slots[edge.source].row;
        let through = |slot: &Slot| {
            let (top, bottom) = bands[slot.row];
            if rises { [bottom, top] } else { [top, bottom] }.map(|y| point(slot.x, y))
        };
        let gate = |at: usize, next: usize| gate(at, next, &slots, &bands);
        edge.nails = Vec::from_iter(gate(edge.source, route.start));
        edge.nails.extend(slots[route.clone()].iter().flat_map(through));
        edge.nails.extend(gate(edge.target, route.end - 1));
        let labelled = &slots[route.start];
        stack(&mut edge.labels, &mut (centre(route.start) + point(PADDING, -labelled.height / 2.0)));
    }
}

/// Separates the labels of each location's self-loops, and returns their total size.
fn gather_loops(automaton: &mut Automaton) -> Vec<Option<Point>> {
    let mut sizes = vec![None; automaton.locations.len()];
    let loops = automaton.edges.iter_mut().filter(|edge| edge.source == edge.target);
    for (at, mut edges) in loops.into_group_map_by(|edge| edge.source) {
        if edges.len() > 1 {
            let bare = edges.iter_mut().filter(|edge| edge.labels.is_empty());
            bare.for_each(|edge| {
                edge.labels.push(Text::new(if edge.is_dead { "dead" } else { "faint" }, "(no labels)"))
            });
            edges[1..].iter_mut().for_each(|edge| edge.labels.insert(0, Text::new("faint", "-- or --")));
        }
        sizes[at] = Some(extent(edges.iter().flat_map(|edge| &edge.labels).flat_map(|text| &text.lines)));
    }
    sizes
}

/// Adds a slot in each row that the edge crosses. A loop crosses none.
fn reserve_route(edge: &Edge, slots: &mut Vec<Slot>) -> Range<usize> {
    if edge.source == edge.target {
        return 0..0;
    }
    let (from, to) = (slots[edge.source].row, slots[edge.target].row);
    let rows = if from < to { (from + 1..to).collect_vec() } else { (to + 1..from).rev().collect() };
    let route = slots.len()..slots.len() + rows.len();
    slots.extend(rows.into_iter().map(|row| Slot { row, ..Slot::default() }));
    let size = extent(edge.labels.iter().flat_map(|text| &text.lines));
    let labelled = &mut slots[route.start];
    (labelled.right, labelled.height) = (PADDING + size.x, size.y.max(LINE));
    for (a, b) in [edge.source].into_iter().chain(route.clone()).chain([edge.target]).tuple_windows() {
        slots[a].neighbours.push(b);
        slots[b].neighbours.push(a);
    }
    route
}

/// Gives each slot its `x`, and returns the rows.
fn arrange(slots: &mut [Slot]) -> Vec<Vec<usize>> {
    let count = slots.iter().map(|slot| slot.row + 1).max().unwrap_or(0);
    let mut rows = vec![Vec::new(); count];
    slots.iter().enumerate().for_each(|(index, slot)| rows[slot.row].push(index));
    for sweep in 0..SWEEPS {
        for step in 0..count {
            let row = if sweep % 2 == 0 { step } else { count - 1 - step };
            // Early sweeps follow only the previous row, to remove crossings. Later ones follow both
            // neighbouring rows, to straighten the edges.
            let pulls = |other: usize| sweep >= SWEEPS / 3 || (other < row) == (sweep % 2 == 0);
            place_row(&mut rows[row], slots, pulls);
        }
    }
    rows
}

/// Where an edge to the slot `next` leaves a location's row, if the row is so tall that a straight line
/// would cross its labels.
fn gate(location: usize, next: usize, slots: &[Slot], bands: &[(f64, f64)]) -> Option<Point> {
    let (slot, (top, bottom)) = (&slots[location], bands[slots[location].row]);
    let mut fan =
        slot.neighbours.iter().copied().filter(|&other| slots[other].row == slots[next].row).collect_vec();
    fan.sort_by(|&a, &b| slots[a].x.total_cmp(&slots[b].x));
    let share = (fan.iter().position(|&other| other == next)? as f64 + 0.5) / fan.len() as f64;
    let x = slot.x + (2.0 * share - 1.0) * (LOOP_REACH - PADDING).min(10.0 * fan.len() as f64);
    (bottom - top > 3.0 * LINE).then(|| point(x, if slots[next].row < slot.row { top } else { bottom }))
}

/// Puts labels one under the other, and moves `corner` past them.
fn stack(labels: &mut [Text], corner: &mut Point) {
    for text in labels {
        text.position = Some(*corner);
        corner.y += extent(&text.lines).y;
    }
}

/// The layer of each location: the length of the longest path to it that uses no back edge.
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
fn place_row(row: &mut [usize], slots: &mut [Slot], pulls: impl Fn(usize) -> bool) {
    for &index in row.iter() {
        let neighbours = slots[index].neighbours.iter().map(|&other| &slots[other]);
        let pulling = neighbours.filter(|other| pulls(other.row)).map(|other| other.x).collect_vec();
        if !pulling.is_empty() {
            slots[index].x = pulling.iter().sum::<f64>() / pulling.len() as f64;
        }
    }
    row.sort_by(|&a, &b| slots[a].x.total_cmp(&slots[b].x));
    // The pool-adjacent-violators algorithm. A block is a run of slots that touch, stored as the sum of
    // their preferred positions and their count.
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

//! An automaton as SVG. Each label goes to its preferred position, or to the nearest free one.

use std::f64::consts::{PI, TAU};

use itertools::Itertools;
use maud::{Markup, html};
use ttsb_check::format::LocationKind;

use super::automaton::{Automaton, Edge, Text};
use super::geometry::{Area, LINE, LOOP_RADIUS, LOOP_REACH, Point, RADIUS, extent, point};

/// An automaton that is larger than this is not drawn, since the drawing would be unreadable.
const MOST_LOCATIONS: usize = 80;
const MOST_EDGES: usize = 200;
const MOST_NAILS: usize = 2000;
const MOST_PIXELS: f64 = 4000.0;

/// On a screen, a drawing that would have to shrink further scrolls instead.
const LEAST_SCALE: f64 = 0.7;

/// How far a label may move, and in what steps.
const REACH: i32 = 8;
const STEP: f64 = 7.0;

impl Automaton {
    pub fn is_drawable(&self) -> bool {
        self.locations.len() <= MOST_LOCATIONS && self.edges.len() <= MOST_EDGES
    }

    /// Whether the model gives it a usable layout.
    pub fn has_layout(&self) -> bool {
        let Some(centres) = self.locations.iter().map(|at| at.position).collect::<Option<Vec<_>>>() else {
            return false;
        };
        let nails = self.edges.iter().flat_map(|edge| edge.nails.iter().copied()).collect_vec();
        let points =
            centres.iter().chain(&nails).copied().chain(self.texts().filter_map(|text| text.position));
        let size = points.map(|at| Area::around(at, 0.0)).reduce(Area::hull).unwrap_or_default().size;
        let are_apart = centres.iter().array_combinations().all(|[&a, &b]| (a - b).length() >= 1.5 * RADIUS);
        are_apart && size.x.max(size.y) <= MOST_PIXELS && nails.len() <= MOST_NAILS
    }

    fn centre(&self, location: usize) -> Point {
        self.locations[location].position.unwrap_or_default()
    }

    /// The corners of each edge, from the rim of its source to the rim of its target.
    fn routes(&self) -> Vec<Vec<Point>> {
        let mut routes = self.edges.iter().map(|edge| self.route(edge)).collect_vec();
        for (index, edge) in self.edges.iter().enumerate() {
            if routes[index].is_empty() {
                let centre = self.centre(edge.source);
                routes[index] = round_loop(centre, freest_bearing(centre, &routes));
            }
        }
        routes
    }

    /// The corners of one edge. There are none for a self-loop whose direction is still free.
    fn route(&self, edge: &Edge) -> Vec<Point> {
        let (source, target) = (self.centre(edge.source), self.centre(edge.target));
        let is_clear =
            |nail: &Point| [source, target].iter().all(|&end| (*nail - end).length() > RADIUS + 2.0);
        let nails = edge.nails.iter().copied().filter(is_clear).dedup().collect_vec();
        if edge.source == edge.target && nails.len() < 2 {
            return nails.first().map_or(Vec::new(), |&nail| round_loop(source, (nail - source).bearing()));
        }
        let rim = |centre: Point, next: Point| centre + (next - centre) * (RADIUS / (next - centre).length());
        let start = rim(source, *nails.first().unwrap_or(&target));
        let end = rim(target, *nails.last().unwrap_or(&source));
        [start].into_iter().chain(nails).chain([end]).collect()
    }
}

/// A self-loop: an arc that leaves a location and returns to it, in the direction `bearing`.
fn round_loop(centre: Point, bearing: f64) -> Vec<Point> {
    const CORNERS: u32 = 9;
    let distance = LOOP_REACH - LOOP_RADIUS;
    // The angle, at the loop's middle, between the location's centre and where the two circles cross.
    let hidden =
        ((distance.powi(2) + LOOP_RADIUS.powi(2) - RADIUS.powi(2)) / (2.0 * distance * LOOP_RADIUS)).acos();
    let middle = centre + Point::at_bearing(bearing) * distance;
    let corner = |corner: u32| {
        let turn = hidden + (TAU - 2.0 * hidden) * f64::from(corner) / f64::from(CORNERS);
        middle + Point::at_bearing(bearing + PI + turn) * LOOP_RADIUS
    };
    (0..=CORNERS).map(corner).collect()
}

/// The bearing from a location that is farthest from the edges that end there. Upwards is preferred.
fn freest_bearing(centre: Point, routes: &[Vec<Point>]) -> f64 {
    let ends = routes.iter().flat_map(|route| route.first().into_iter().chain(route.last()));
    let ends = ends.filter(|&&end| (end - centre).length() <= RADIUS + 1.0).collect_vec();
    let room = |bearing: f64| {
        let rim = centre + Point::at_bearing(bearing) * RADIUS;
        ends.iter().map(|&&end| (end - rim).length()).fold(RADIUS * 1.2, f64::min)
    };
    let bearings = (0..12).rev().map(|hour| f64::from(hour) * TAU / 12.0 - PI / 2.0);
    bearings.max_by(|&a, &b| room(a).total_cmp(&room(b))).unwrap_or_default()
}

/// The areas that the drawing uses so far, each with a penalty for overlapping it.
struct Canvas {
    obstacles: Vec<(Area, f64)>,
}

impl Canvas {
    /// Writes texts one under the other, at the best of the corners that `preferred` gives for their size.
    fn write(&mut self, texts: &[&Text], preferred: impl Fn(Point) -> Vec<Point>) -> Markup {
        let size = extent(texts.iter().flat_map(|text| &text.lines));
        if size == Point::default() {
            return html! {};
        }
        let preferred = preferred(size);
        let hull =
            preferred.iter().map(|&corner| Area { corner, size }).reduce(Area::hull).unwrap_or_default();
        let vicinity = hull.grown(f64::from(REACH) * STEP);
        let near = self.obstacles.iter().filter(|(area, _)| area.overlap(vicinity) > 0.0).collect_vec();
        let shifts =
            (-REACH..=REACH).cartesian_product(-REACH..=REACH).map(|shift| Point::from(shift) * STEP);
        let candidates = (0..).zip(&preferred).cartesian_product(shifts).map(|((rank, &corner), shift)| {
            let area = Area { corner: corner + shift, size };
            let clashes: f64 = near.iter().map(|(other, weight)| other.overlap(area) * weight).sum();
            (clashes + 4.0 * shift.length() + f64::from(rank), area)
        });
        let (_, area) = candidates.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        self.obstacles
            .push((Area { corner: area.corner - point(2.0, 0.0), size: size + point(4.0, 0.0) }, 3.0));
        let lines = texts.iter().flat_map(|text| text.lines.iter().map(|line| (text.class, line)));
        html! {
            @for (number, (class, line)) in (1..).zip(lines) {
                @let baseline = area.corner.y + f64::from(number) * LINE - 3.0;
                text class=(class) x=(area.corner.x.round()) y=(baseline.round()) { (line) }
            }
        }
    }

    fn write_in_place<'a>(&mut self, texts: impl Iterator<Item = &'a Text>) -> Markup {
        html! {
            @for text in texts {
                @if let Some(corner) = text.position { (self.write(&[text], |_| vec![corner])) }
            }
        }
    }
}

/// The corners of a box of this size that stands next to a point: to the right, left, above, below, or
/// diagonally.
fn beside(centre: Point, distance: f64, size: Point) -> Vec<Point> {
    let directions = [(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)].map(Point::from);
    let corner = |way: Point| {
        centre + way * (distance / way.length()) + point(size.x * (way.x - 1.0), size.y * (way.y - 1.0)) * 0.5
    };
    directions.map(corner).to_vec()
}

pub(super) struct Drawing {
    pub svg: Markup,
    pub size: Point,
}

/// Draws an automaton whose locations all have positions.
pub(super) fn draw(automaton: &Automaton) -> Drawing {
    let Automaton { locations, edges, .. } = automaton;
    let routes = automaton.routes();
    let circles = (0..locations.len()).map(|at| (Area::around(automaton.centre(at), RADIUS + 1.0), 4.0));
    let dots = routes.iter().flat_map(|route| route.iter().tuple_windows()).flat_map(|(&from, &to)| {
        let count = ((to - from).length() / 6.0).ceil().clamp(1.0, 200.0);
        (0..=count as u32)
            .map(move |dot| (Area::around(from + (to - from) * (f64::from(dot) / count), 2.0), 1.0))
    });
    let mut canvas = Canvas { obstacles: circles.chain(dots).collect() };
    let texts = html! {
        (canvas.write_in_place(edges.iter().flat_map(|edge| &edge.labels)))
        (canvas.write_in_place(locations.iter().flat_map(|location| &location.invariant)))
        @for (at, location) in locations.iter().enumerate() {
            @let (caption, centre) = (location.caption(), automaton.centre(at));
            (canvas.write(&caption.iter().collect_vec(), |size| beside(centre, RADIUS + 5.0, size)))
        }
        @for (edge, route) in edges.iter().zip(&routes) {
            @let middle = (route[(route.len() - 1) / 2] + route[route.len() / 2]) * 0.5;
            @let labels = edge.labels.iter().filter(|text| text.position.is_none()).collect_vec();
            (canvas.write(&labels, |size| beside(middle, 5.0, size)))
        }
    };
    let Area { corner, size } =
        canvas.obstacles.iter().map(|(area, _)| *area).reduce(Area::hull).unwrap_or_default().grown(8.0);
    let svg = html! {
        svg.automaton width=(size.x.round()) viewBox={ (corner) " " (size) }
            style={ "--least:" ((size.x * LEAST_SCALE).round()) "px" } {
            // Edges may share a loop, which is grey only if all of them are dead.
            g.dead { @for (_, route) in edges.iter().zip(&routes).filter(|(edge, _)| edge.is_dead) { (arrow(route)) } }
            @for (_, route) in edges.iter().zip(&routes).filter(|(edge, _)| !edge.is_dead) { (arrow(route)) }
            @for (at, location) in locations.iter().enumerate() {
                @let Point { x, y } = automaton.centre(at);
                g.dead[location.is_dead] {
                    circle.location cx=(x.round()) cy=(y.round()) r=(RADIUS) {}
                    @if at == automaton.initial {
                        circle.location cx=(x.round()) cy=(y.round()) r=(RADIUS - 3.5) {}
                    }
                    @match location.kind {
                        LocationKind::Ordinary => {}
                        LocationKind::Urgent => text.kind x=(x.round()) y=(y.round() + 4.0) { "U" },
                        LocationKind::Committed => text.kind x=(x.round()) y=(y.round() + 4.0) { "C" },
                    }
                }
            }
            (texts)
        }
    };
    Drawing { svg, size }
}

/// A line through two or more points, with round corners and an arrowhead.
pub(super) fn arrow(route: &[Point]) -> Markup {
    const BEND: f64 = 14.0;
    let (before, tip) = (route[route.len() - 2], route[route.len() - 1]);
    let along = (tip - before) * (1.0 / (tip - before).length().max(f64::EPSILON));
    let (base, across) = (tip - along * 9.0, point(along.y, -along.x) * 3.5);
    html! {
        path.edge d={
            "M" (route[0])
            @for (&from, &corner, &to) in route.iter().tuple_windows() {
                "L" (corner.towards(from, BEND)) "Q" (corner) " " (corner.towards(to, BEND))
            }
            "L" (tip - along * 2.0)
        } {}
        path.head d={ "M" (tip) "L" (base + across) "L" (base - across) "Z" } {}
    }
}

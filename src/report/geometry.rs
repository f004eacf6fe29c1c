//! Points and boxes in a drawing, in pixels, and the room that text takes.

use std::fmt;
use std::ops::{Add, Mul, Sub};

/// The width of a character and the height of a line in the drawings' monospaced font.
pub(super) const CHARACTER: f64 = 6.7;
pub(super) const LINE: f64 = 14.0;
/// The radius of a location.
pub(super) const RADIUS: f64 = 12.0;
/// The radius of a self-loop, and how far it reaches from the location's centre.
pub(super) const LOOP_RADIUS: f64 = 14.0;
pub(super) const LOOP_REACH: f64 = 35.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

pub(super) const fn point(x: f64, y: f64) -> Point {
    Point { x, y }
}

impl Point {
    pub fn length(self) -> f64 {
        self.x.hypot(self.y)
    }

    /// The angle from the x axis, clockwise.
    pub fn bearing(self) -> f64 {
        self.y.atan2(self.x)
    }

    /// The unit vector in this direction.
    pub fn at_bearing(bearing: f64) -> Self {
        point(bearing.cos(), bearing.sin())
    }

    /// The point at this distance on the way to `goal`, but at most half way.
    pub fn towards(self, goal: Self, distance: f64) -> Self {
        self + (goal - self) * (distance / (goal - self).length()).min(0.5)
    }
}

impl From<(i32, i32)> for Point {
    fn from((x, y): (i32, i32)) -> Self {
        point(x.into(), y.into())
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        point(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        point(self.x * factor, self.y * factor)
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:.1} {:.1}", self.x, self.y)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Area {
    /// The top left corner.
    pub corner: Point,
    pub size: Point,
}

impl Area {
    pub fn around(centre: Point, reach: f64) -> Self {
        Self { corner: centre, size: Point::default() }.grown(reach)
    }

    pub fn grown(self, margin: f64) -> Self {
        let margin = point(margin, margin);
        Self { corner: self.corner - margin, size: self.size + margin * 2.0 }
    }

    pub fn hull(self, other: Self) -> Self {
        let (end, other_end) = (self.corner + self.size, other.corner + other.size);
        let corner = point(self.corner.x.min(other.corner.x), self.corner.y.min(other.corner.y));
        Self { corner, size: point(end.x.max(other_end.x), end.y.max(other_end.y)) - corner }
    }

    /// The area that they have in common.
    pub fn overlap(self, other: Self) -> f64 {
        let common = self.size + other.size - self.hull(other).size;
        common.x.max(0.0) * common.y.max(0.0)
    }
}

/// The width and height of these lines, one under the other.
pub(super) fn extent<'a>(lines: impl IntoIterator<Item = &'a String>) -> Point {
    let add = |size: Point, line: &String| {
        point(size.x.max(line.chars().count() as f64 * CHARACTER), size.y + LINE)
    };
    lines.into_iter().fold(Point::default(), add)
}

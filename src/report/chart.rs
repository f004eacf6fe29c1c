//! A run as a sequence chart: a lifeline for each process, and time running down the page.
//!
//! A chart is drawn in pieces, none of which is wider than a printed page: names are broken to fit.

use std::ops::Range;

use itertools::Itertools;
use maud::{Markup, html};
use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::wrapped;
use super::drawing::arrow;
use super::geometry::{CHARACTER, LINE, extent, point};
use crate::network::is_unnamed;
use crate::trace::notation::{printable, shortened};
use crate::trace::{Move, Trace, TraceStep, TraceSteps};

/// The most steps and lifelines in one piece.
const STEPS: usize = 10;
const LIFELINES: usize = 10;
/// The steps that are charted at either end of a long run. Those between are listed.
const AT_EACH_END: usize = 6 * STEPS;

/// The size of a piece, in pixels. Printed, it has text of over 6 points and fills at most two thirds of
/// a page.
const WIDTH: f64 = 840.0;
const HEIGHT: f64 = 720.0;
/// The margin around the names on a lifeline.
const MARGIN: f64 = 14.0;
/// The least width of the column of changes. With less room, the changes go under their steps.
const LEAST_NOTES: f64 = 150.0;

/// The greatest length of a name, and of the notes beside a step, in characters.
const NAME: usize = 60;
const NOTES: usize = 400;

pub(super) fn run(trace: &Trace) -> Markup {
    let steps = &trace.steps;
    let pieces = |range| html! { @for piece in cut(steps, range) { (within_a_page(trace, piece)) } };
    html! {
        @if steps.len() <= 3 * AT_EACH_END {
            (pieces(0..steps.len()))
        } @else {
            @let resumed = steps.len() - AT_EACH_END;
            (pieces(0..AT_EACH_END))
            details {
                summary {
                    "Steps " (AT_EACH_END + 1) " to " (resumed) ", as a list (not printed unless opened)"
                }
                pre {
                    @for index in AT_EACH_END..resumed {
                        @for mark in marks(trace, index) { "-- " (mark) "\n" }
                        (index + 1) "  at " (steps.time(index)) "  "
                        (printable(&format!("{:#}", steps.at(index)))) "\n"
                    }
                }
            }
            (pieces(resumed..steps.len()))
        }
    }
}

/// Halves a piece that is too tall.
fn within_a_page(trace: &Trace, steps: Range<usize>) -> Markup {
    let (svg, height) = Piece::new(trace, steps.clone()).draw();
    if height <= HEIGHT || steps.len() == 1 {
        return svg;
    }
    let middle = steps.start.midpoint(steps.end);
    html! { (within_a_page(trace, steps.start..middle)) (within_a_page(trace, middle..steps.end)) }
}

/// The captions before the step with this index. The index after the last step gives the closing ones.
fn marks(trace: &Trace, index: usize) -> Vec<String> {
    let onset = trace.onset.iter().filter(|onset| onset.step == index);
    let onset =
        onset.map(|it| format!("at time {} the left side holds, and the right side never follows", it.time));
    let cycle = trace.cycle_start().and_then(|start| match index {
        _ if index == start => Some("the cycle starts here".to_owned()),
        _ if index == trace.steps.len() => Some(format!("the cycle goes on with step {}", start + 1)),
        _ => None,
    });
    let deadlock = trace.deadlock.as_ref().filter(|_| index == trace.steps.len());
    let deadlock = deadlock.map(|_| format!("a deadlock at time {}: no step can follow", trace.end.time));
    onset.chain(cycle).chain(deadlock).collect()
}

/// The moves of a step that have lifelines. A broadcast may have more.
fn charted(moves: &[Move]) -> &[Move] {
    &moves[..moves.len().min(LIFELINES)]
}

/// Splits a range of steps into pieces with few enough steps and lifelines.
fn cut(steps: &TraceSteps, range: Range<usize>) -> Vec<Range<usize>> {
    let (mut pieces, mut movers) = (Vec::<Range<usize>>::new(), FxHashSet::default());
    for index in range {
        let own = charted(steps.moves(index)).iter().map(|taken| &taken.process);
        movers.extend(own.clone());
        match pieces.last_mut() {
            Some(piece) if piece.len() < STEPS && movers.len() <= LIFELINES => piece.end += 1,
            _ => {
                pieces.push(index..index + 1);
                movers = own.collect();
            }
        }
    }
    pieces
}

fn short_name(name: &str) -> String {
    printable(&shortened(name, NAME))
}

fn width(text: &str) -> f64 {
    (text.chars().count() as f64 * CHARACTER).ceil()
}

fn characters(room: f64) -> usize {
    ((room / CHARACTER) as usize).max(1)
}

/// A name in as few lines as fit, broken between its words where that costs no line.
fn broken(name: &str, most: usize) -> Vec<String> {
    let name = name.chars().collect_vec();
    let (mut lines, mut rest) = (Vec::new(), &name[..]);
    while rest.len() > most {
        let count = rest.len().div_ceil(most);
        let starts_word = |&at: &usize| {
            "_,".contains(rest[at - 1])
                || rest[at] == '('
                || (rest[at].is_uppercase() && rest[at - 1].is_lowercase())
        };
        let end =
            (rest.len() - (count - 1) * most..=most).rfind(starts_word).unwrap_or(rest.len().div_ceil(count));
        lines.push(String::from_iter(&rest[..end]));
        rest = &rest[end..];
    }
    lines.push(String::from_iter(rest));
    lines
}

struct Piece<'a> {
    trace: &'a Trace,
    steps: Range<usize>,
    /// The x coordinate of the time axis.
    axis: f64,
    lifelines: Vec<Lifeline<'a>>,
    /// Where the column of changes starts, if there is room for one.
    notes: Option<f64>,
}

struct Lifeline<'a> {
    process: &'a str,
    /// Its location before the piece.
    start: &'a str,
    x: f64,
    width: f64,
}

impl<'a> Piece<'a> {
    /// A piece shows all processes if their names fit unbroken, and otherwise those that move in it.
    fn new(trace: &'a Trace, steps: Range<usize>) -> Self {
        let shown = steps.clone().map(|index| trace.steps.at(index)).collect_vec();
        let axis = 52.0 + shown.iter().map(|step| width(&step.time)).fold(width("time"), f64::max);
        let room = WIDTH - axis - 8.0;
        let moves = shown
            .iter()
            .flat_map(|step| charted(&step.moves))
            .into_group_map_by(|taken| taken.process.as_str());
        let to_come = (steps.start..trace.steps.len()).flat_map(|index| trace.steps.moves(index)).rev();
        let starts: FxHashMap<&str, &str> = to_come.map(|taken| (&*taken.process, &*taken.from)).collect();
        let lifeline = |(process, last): &'a (String, String)| {
            let start = starts.get(&**process).copied().unwrap_or(last);
            let visited = moves.get(&**process).into_iter().flatten().map(|taken| taken.to.as_str());
            let widest =
                visited.chain([&**process, start]).map(|name| width(&short_name(name))).fold(0.0, f64::max);
            Lifeline { process, start, x: 0.0, width: widest + MARGIN }
        };
        let total = |lifelines: &[Lifeline]| lifelines.iter().map(|line| line.width).sum::<f64>();
        let mut lifelines = trace.end.locations.iter().map(lifeline).collect_vec();
        if total(&lifelines) > room || lifelines.len() > LIFELINES {
            // A forged certificate may give two processes one name.
            let movers = lifelines.into_iter().filter(|line| moves.contains_key(line.process));
            lifelines = movers.unique_by(|line| line.process).collect();
        }
        narrow(&mut lifelines, room);

        let wanted =
            shown.iter().map(|step| width(&notes(step))).fold(width("changes"), f64::max).min(250.0) + 8.0;
        let spare = room - total(&lifelines);
        let column = Some(wanted.min(spare)).filter(|&column| column >= wanted.min(LEAST_NOTES));
        let padding = ((spare - column.unwrap_or(0.0)) / lifelines.len() as f64).floor().clamp(0.0, 40.0);
        let mut right = axis + 8.0;
        for line in &mut lifelines {
            line.x = (right + (line.width + padding) / 2.0).round();
            right += line.width + padding;
        }
        Self { trace, steps, axis, lifelines, notes: column.map(|_| right + 8.0) }
    }

    /// Returns the SVG and its height.
    fn draw(&self) -> (Markup, f64) {
        let processes =
            self.lifelines.iter().map(|line| line.name_box("process", 4.0, line.process)).collect_vec();
        let below_names = 4.0 + tallest(&processes);
        let starts =
            self.lifelines.iter().map(|line| line.name_box("state before", below_names + 5.0, line.start));
        let starts = starts.collect_vec();
        let header = below_names + tallest(&starts) + 11.0;
        let mut y = header;
        let rows = html! {
            @for index in self.steps.clone() { (self.marks(index, &mut y)) (self.row(index, &mut y)) }
            @if self.steps.end == self.trace.steps.len() { (self.marks(self.steps.end, &mut y)) }
        };
        let svg = html! {
            svg.chart width=(WIDTH) viewBox={ "0 0 " (WIDTH) " " (y + 2.0) } {
                text.faint x="4" y="17" { "step" }
                text.faint.time x=(self.axis - 10.0) y="17" { "time" }
                @if let Some(x) = self.notes { text.faint x=(x) y="17" { "changes" } }
                path.axis d={ "M" (self.axis) " " (header) "V" (y) } {}
                @for line in &self.lifelines { path.lifeline d={ "M" (line.x) " 20V" (y) } {} }
                @for name_box in processes.iter().chain(&starts) { (name_box.svg) }
                (rows)
            }
        };
        (svg, y)
    }

    /// Draws from `y` down, and advances `y` past what it drew.
    fn marks(&self, index: usize, y: &mut f64) -> Markup {
        html! {
            @for mark in marks(self.trace, index) {
                @let top = std::mem::replace(y, *y + LINE + 6.0);
                g.mark {
                    rect x="0" y=(top) width=(WIDTH) height=(LINE + 4.0) {}
                    text x=(self.axis + 8.0) y=(top + LINE - 1.0) { (mark) }
                }
            }
        }
    }

    /// Draws from `y` down, and advances `y` past what it drew.
    fn row(&self, index: usize, y: &mut f64) -> Markup {
        let (step, top) = (&self.trace.steps.at(index), *y);
        let time_passed = index == 0 || self.trace.steps.time(index - 1) != step.time;
        let level = top + 5.0 + if step.channel.is_some() { LINE + 6.0 } else { 0.0 };
        let line_of = |taken: &Move| self.lifelines.iter().find(|line| line.process == taken.process);
        let movers =
            charted(&step.moves).iter().filter_map(|taken| Some((taken, line_of(taken)?))).collect_vec();
        let name_box = |(taken, line): &(&Move, &Lifeline)| {
            line.name_box(if is_unnamed(&taken.to) { "state unnamed" } else { "state" }, level, &taken.to)
        };
        let boxes = movers.iter().map(name_box).collect_vec();
        let (notes_x, notes_y) = match self.notes {
            Some(x) => (x, level + 2.0),
            None => (self.axis + 8.0, level + tallest(&boxes) + 1.0),
        };
        let notes = wrapped(&notes(step), characters(WIDTH - notes_x));
        *y = (level + tallest(&boxes)).max(notes_y + extent(&notes).y) + 5.0;
        let baseline = level + LINE - 1.0;
        html! {
            @if time_passed { path.rule d={ "M0 " (top) "H" (WIDTH) } {} }
            text.faint x="4" y=(baseline) { (index + 1) }
            text.time.faint[!time_passed] x=(self.axis - 10.0) y=(baseline) { (step.time) }
            circle.head cx=(self.axis) cy=(baseline - 4.0) r="2.5" {}
            @if let Some(channel) = &step.channel {
                (self.message(channel, &movers.iter().map(|(_, line)| line.x).collect_vec(), level - 5.0))
            }
            @for ((taken, _), name_box) in movers.iter().zip(&boxes) {
                g { title { (printable(&taken.to_string())) } (name_box.svg) }
            }
            @for (number, line) in (1..).zip(notes) {
                text.update.over x=(notes_x) y=(notes_y + f64::from(number) * LINE - 3.0) { (line) }
            }
        }
    }

    /// Arrows from the first of these lifelines to the others.
    fn message(&self, channel: &str, xs: &[f64], y: f64) -> Markup {
        let Some((&sender, receivers)) = xs.split_first() else { return html! {} };
        let label = short_name(channel) + "!";
        let leftwards = !receivers.is_empty() && receivers.iter().all(|&receiver| receiver < sender);
        let preferred = if leftwards { sender - 6.0 - width(&label) } else { sender + 6.0 };
        html! {
            @for &receiver in receivers { (arrow(&[point(sender, y), point(receiver, y)])) }
            circle.head cx=(sender) cy=(y) r="2.5" {}
            text.sync.over x=(preferred.min(WIDTH - width(&label)).max(self.axis + 6.0)) y=(y - 5.0) { (label) }
        }
    }
}

/// Narrows the widest lifelines until all fit.
fn narrow(lifelines: &mut [Lifeline], mut room: f64) {
    let count = lifelines.len();
    for (done, line) in lifelines.iter_mut().sorted_by(|a, b| a.width.total_cmp(&b.width)).enumerate() {
        line.width = line.width.min((room / (count - done) as f64).floor());
        room -= line.width;
    }
}

/// What a step changes, and what its lifelines cannot show.
fn notes(step: &TraceStep) -> String {
    let details = charted(&step.moves).iter().filter_map(|taken| {
        Some(taken.details())
            .filter(|it| !it.is_empty())
            .map(|details| format!("({}: {details})", taken.process))
    });
    let changes = step.changes.iter().take(NOTES).map(|(name, value)| format!("{name} = {value}"));
    let notes = shortened(&details.chain(changes).join(", "), NOTES);
    let others = &step.moves[charted(&step.moves).len()..];
    let others = others.first().map(|_| {
        format!(
            " ({} more receive: {})",
            others.len(),
            shortened(&others.iter().take(NOTES).join(", "), NOTES)
        )
    });
    printable((notes + &others.unwrap_or_default()).trim_start())
}

/// A name in a box.
struct NameBox {
    svg: Markup,
    height: f64,
}

fn tallest(boxes: &[NameBox]) -> f64 {
    boxes.iter().map(|name_box| name_box.height).fold(LINE + 4.0, f64::max)
}

impl Lifeline<'_> {
    fn name_box(&self, class: &str, top: f64, name: &str) -> NameBox {
        let lines = broken(&short_name(name), characters(self.width - MARGIN));
        let size = extent(&lines) + point(MARGIN - 5.0, 4.0);
        let svg = html! {
            g class=(class) {
                rect x=((self.x - size.x / 2.0).round()) y=(top)
                    width=(size.x.round()) height=(size.y) rx="4" {}
                @for (number, line) in (1..).zip(lines) {
                    text x=(self.x) y=(top + f64::from(number) * LINE - 1.0) { (line) }
                }
            }
        };
        NameBox { svg, height: size.y }
    }
}

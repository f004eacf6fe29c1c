//! A run as a sequence chart: a lifeline for each process, and time running down the page.

use itertools::Itertools;
use maud::{Markup, html};

use super::automaton::wrapped;
use super::drawing::arrow;
use super::geometry::{CHARACTER, LINE, extent, point};
use super::names;
use crate::audit::is_unnamed;
use crate::audit::text::{printable, shortened};
use crate::story::{Beat, Story};

/// The steps in one piece of a chart, of which two fit a printed page.
const PIECE: usize = 10;
/// The steps that are charted at either end of a long run. Those between are listed.
const AT_EACH_END: usize = 6 * PIECE;
/// With more lifelines than this, a piece has only those that move in it.
const FEW_LIFELINES: usize = 7;

const HEADER: f64 = 53.0;
const ROW: f64 = 28.0;

pub(super) fn run(Story { steps, end }: &Story) -> Markup {
    let pieces = |from: usize, to: usize| {
        html! {
            @for start in (from..to).step_by(PIECE) {
                (piece(steps, start..to.min(start + PIECE), &end.locations))
            }
        }
    };
    let ends = end.locations.iter().map(|(process, at)| format!("{process}.{at}"));
    let clocks = end.clocks.iter().map(|(clock, value)| format!("{clock} = {value}"));
    html! {
        @if steps.len() <= 3 * AT_EACH_END {
            (pieces(0, steps.len()))
        } @else {
            @let resumed = steps.len() - AT_EACH_END;
            (pieces(0, AT_EACH_END))
            details {
                summary {
                    "Steps " (AT_EACH_END + 1) " to " (resumed) ", as a list (not printed unless opened)"
                }
                pre {
                    @for (number, beat) in (1..).zip(&steps[..resumed]).skip(AT_EACH_END) {
                        (number) "  at " (beat.time) "  " (printable(&beat.to_string())) "\n"
                    }
                }
            }
            (pieces(resumed, steps.len()))
        }
        dl.facts {
            dt { "Ends at time" } dd { (end.time) }
            dt { "Locations" } dd { (names(ends)) }
            @if !end.clocks.is_empty() { dt { "Clocks" } dd { (names(clocks)) } }
        }
    }
}

fn tag(name: &str) -> String {
    printable(&shortened(name, 28))
}

fn width(text: &str) -> f64 {
    (text.chars().count() as f64 * CHARACTER).round()
}

/// `processes` are given with the locations in which they end.
fn piece(steps: &[Beat], range: std::ops::Range<usize>, processes: &[(String, String)]) -> Markup {
    let beats = &steps[range.clone()];
    let moves = beats.iter().flat_map(|beat| &beat.moves).into_group_map_by(|step| step.process.as_str());
    let shown =
        processes.iter().filter(|(name, _)| processes.len() <= FEW_LIFELINES || moves.contains_key(&**name));
    let channels =
        beats.iter().flat_map(|beat| &beat.channel).map(|channel| width(&tag(channel))).fold(0.0, f64::max);

    let axis = 58.0 + beats.iter().map(|beat| width(&beat.time)).fold(width("time"), f64::max);
    let mut right = axis + 16.0;
    let lifeline = |(process, last): &(String, String)| {
        let mut to_come = steps[range.start..].iter().flat_map(|beat| &beat.moves);
        let start = to_come.find(|step| step.process == *process).map_or(last, |step| &step.from);
        let locations = moves.get(&**process).into_iter().flatten().map(|step| &step.to);
        let room =
            locations.chain([process, start]).map(|text| width(&tag(text))).fold(channels, f64::max) + 30.0;
        right += room;
        (process.clone(), right - room / 2.0, start.clone())
    };
    let lifelines = shown.map(lifeline).collect_vec();
    let x_of = |process: &str| lifelines.iter().find(|line| line.0 == process).map_or(axis, |line| line.1);

    let (mut y, mut changes_width) = (HEADER, width("changes"));
    let mut rows = Vec::new();
    for (index, beat) in range.zip(beats) {
        let changes = beat.changes.iter().map(|(name, value)| format!("{name} = {value}")).join(", ");
        let changes = wrapped(&printable(&shortened(&changes, 240)), 36);
        let time_passed = index == 0 || steps[index - 1].time != beat.time;
        let top = y;
        let middle = top + ROW / 2.0 + if beat.channel.is_some() { LINE + 4.0 } else { 0.0 };
        y = middle + ROW / 2.0 + LINE * changes.len().saturating_sub(1) as f64;
        changes_width = changes_width.max(extent(&changes).x.round());
        rows.push((index, beat, time_passed, top, middle, changes));
    }
    let (total, bottom) = (right + changes_width + 16.0, y + 4.0);
    html! {
        div.scroll { svg.chart width=(total) viewBox={ "0 0 " (total) " " (bottom) } {
            text.faint x="4" y="17" { "step" }
            text.faint.time x=(axis - 10.0) y="17" { "time" }
            text.faint x=(right + 8.0) y="17" { "changes" }
            path.axis d={ "M" (axis) " " (HEADER) "V" (bottom) } {}
            @for (process, x, start) in &lifelines {
                path.lifeline d={ "M" (x) " 24V" (bottom) } {}
                (plate("process", *x, 13.0, &tag(process)))
                (plate("state before", *x, 38.0, &tag(start)))
            }
            @for (index, beat, time_passed, top, middle, changes) in rows {
                text.faint x="4" y=(middle + 4.0) { (index + 1) }
                @if time_passed { path.rule d={ "M0 " (top) "H" (total) } {} }
                text.time.faint[!time_passed] x=(axis - 10.0) y=(middle + 4.0) { (beat.time) }
                circle.head cx=(axis) cy=(middle) r="2.5" {}
                (step(beat, middle, x_of))
                @for (number, line) in (0..).zip(changes) {
                    text.update x=(right + 8.0) y=(middle + 4.0 + f64::from(number) * LINE) { (line) }
                }
            }
        } }
    }
}

/// The location that each participant enters, and arrows from the sender to the receivers.
fn step(beat: &Beat, y: f64, x_of: impl Fn(&str) -> f64) -> Markup {
    let xs = beat.moves.iter().map(|step| x_of(&step.process)).collect_vec();
    let wire = y - LINE;
    html! {
        @if let (Some(channel), [sender, receivers @ ..]) = (&beat.channel, &xs[..]) {
            @for &receiver in receivers { (arrow(&[point(*sender, wire), point(receiver, wire)])) }
            circle.head cx=(sender) cy=(wire) r="2.5" {}
            @let leftwards = !receivers.is_empty() && receivers.iter().all(|receiver| receiver < sender);
            text.sync.time[leftwards] x=(sender + if leftwards { -6.0 } else { 6.0 }) y=(wire - 4.0) {
                (tag(channel)) "!"
            }
        }
        @for (step, x) in beat.moves.iter().zip(xs) {
            g {
                title { (printable(&step.to_string())) }
                (plate(if is_unnamed(&step.to) { "state unnamed" } else { "state" }, x, y, &tag(&step.to)))
            }
        }
    }
}

/// Text in a box around a point.
fn plate(class: &str, x: f64, y: f64, text: &str) -> Markup {
    let width = width(text) + 14.0;
    html! {
        g class=(class) {
            rect x=(x - width / 2.0) y=(y - 9.0) width=(width) height="18" rx="4" {}
            text x=(x) y=(y + 4.0) { (text) }
        }
    }
}

//! A concrete trace as lines of text. The alternate form, `{:#}`, leaves nothing out.

use std::fmt::{self, Display, Formatter};

use itertools::{Itertools, chain};

use super::concrete::{Continues, Trace};
use super::notation::{counted, shortened};
use super::standstill::{Exit, Standstill};
use super::step::{Move, TraceStep, Value};

/// How many steps of a long run are shown at its start, around a marked instant, and at its end.
const FIRST_STEPS: usize = 8;
const MARKED_STEPS: usize = 4;
const LAST_STEPS: usize = 20;
/// Fewer steps than this are not worth leaving out.
const LEAST_GAP: usize = 12;
/// How many entries of a long list are shown.
const ENTRIES: usize = 40;
const EXITS: usize = 12;
/// The length at which a list goes on in a new line.
const WIDTH: usize = 100;
/// The length at which the label of an edge is cut.
const LABEL: usize = 40;

impl Display for Value {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if self.is_bool { (self.number != 0).fmt(f) } else { self.number.fmt(f) }
    }
}

impl Move {
    /// What tells the user which edge it is: `edge 2: x > 1; select k = 4`, or `guard x > 1; model.xml:12:9`.
    pub fn details(&self) -> String {
        let edge = self.edge.zip(self.label.as_ref());
        let edge = edge.map(|(edge, label)| format!("edge {edge}: {}", shortened(label, LABEL)));
        // An edge's first label is its guard, if it has one.
        let guard = self.guard.as_ref().filter(|_| edge.is_none());
        let guard = guard.map(|guard| format!("guard {}", shortened(guard, LABEL)));
        let selections = self.select.iter().map(|(name, value)| format!("select {name} = {value}"));
        let place = self.place.iter().filter_map(|place| place.rsplit(std::path::is_separator).next());
        edge.into_iter().chain(guard).chain(selections).chain(place.map(str::to_owned)).join("; ")
    }
}

impl Display for Move {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}: {} -> {}", self.process, self.from, self.to)?;
        let details = self.details();
        if details.is_empty() { Ok(()) } else { write!(f, " ({details})") }
    }
}

/// The first entries of a list, and how many others there are.
fn capped(mut entries: Vec<String>, most: usize, f: &Formatter) -> Vec<String> {
    if !f.alternate() && entries.len() > most + 1 {
        let others = entries.drain(most..).count();
        entries.push(format!("and {others} more"));
    }
    entries
}

/// Values with their names. Consecutive cells of an array, from index 0 on, are written as `a = {1, 2}`.
pub(crate) fn equations<T: Display>(values: &[(String, T)]) -> Vec<String> {
    fn cell(name: &str) -> Option<(&str, usize)> {
        let (array, index) = name.strip_suffix(']')?.rsplit_once('[')?;
        Some((array, index.parse().ok()?))
    }
    let follows = |a: &str, b: &str| cell(a).is_some_and(|(array, at)| cell(b) == Some((array, at + 1)));
    let mut equations = Vec::new();
    for row in values.chunk_by(|a, b| follows(&a.0, &b.0)) {
        match cell(&row[0].0) {
            Some((array, 0)) if row.len() > 1 && row.len() <= ENTRIES => {
                equations.push(format!("{array} = {{{}}}", row.iter().map(|it| &it.1).format(", ")));
            }
            _ => equations.extend(row.iter().map(|(name, value)| format!("{name} = {value}"))),
        }
    }
    equations
}

/// Writes a list after `start`. Further lines are indented to its first entry.
fn fill(f: &mut Formatter, start: &str, entries: Vec<String>) -> fmt::Result {
    f.write_str(start)?;
    let mut column = start.len();
    for (index, entry) in capped(entries, ENTRIES, f).iter().enumerate() {
        if index > 0 && column + entry.len() + 2 > WIDTH {
            write!(f, ",\n{:1$}", "", start.len())?;
            column = start.len();
        } else if index > 0 {
            f.write_str(", ")?;
            column += 2;
        }
        f.write_str(entry)?;
        column += entry.len();
    }
    Ok(())
}

impl Display for TraceStep {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let environment = (self.is_input || self.moves.is_empty()).then(|| "the environment".to_owned());
        let movers = environment.into_iter().chain(self.moves.iter().map(Move::to_string)).collect();
        f.write_str(&capped(movers, EXITS, f).join(", "))?;
        if let Some(clock) = &self.sets {
            write!(f, " sets {clock}")?;
        }
        if let Some(channel) = &self.channel {
            write!(f, "  on {channel}")?;
        }
        if !self.changes.is_empty() {
            let changes = self.changes.iter().map(|(name, value)| format!("{name} = {value}")).collect();
            write!(f, "  [{}]", capped(changes, EXITS, f).join(", "))?;
        }
        match self.answer.as_deref() {
            None | Some([]) => Ok(()),
            Some(moves) => write!(f, "  answered by {}", moves.iter().format(", ")),
        }
    }
}

impl Standstill {
    fn holder_lines(&self, f: &Formatter) -> Vec<String> {
        let lines = self.holders.iter().map(|it| format!("{}.{} {}", it.process, it.location, it.why));
        capped(lines.collect(), EXITS, f)
    }

    /// Why each process cannot move, or only each of those that bound the delay.
    fn exit_lines(&self, only_holders: bool, f: &Formatter) -> Vec<String> {
        let holds = |process: &str| self.holders.iter().any(|holder| holder.process == process);
        let (held, others): (Vec<_>, Vec<_>) = self.dead_ends.iter().partition(|it| holds(&it.0));
        let dead_end =
            |(process, at): &(String, String)| format!("{process}.{at} has no edge that can ever be taken");
        let describe = |exit: &Exit| match &exit.disabled {
            Some(why) => format!("{} is disabled: {why}", exit.edge),
            None => format!("{} does not free time", exit.edge),
        };
        // The copies that a `select` makes of one edge would crowd out the other edges.
        let are_copies = |a: &Exit, b: &Exit| {
            (&a.edge.process, a.edge.edge) == (&b.edge.process, b.edge.edge)
                && !a.edge.select.is_empty()
                && a.disabled.is_some()
                && b.disabled.is_some()
        };
        let edges = self.exits.chunk_by(are_copies);
        let edges = edges.filter(|copies| !only_holders || holds(&copies[0].edge.process));
        let exits = edges.flat_map(|copies| match copies {
            [first, rest @ ..] if rest.len() > 2 && !f.alternate() => {
                // Where only one selection passes the guard, that one has the cause.
                vec![format!(
                    "{}; its {} are disabled too",
                    describe(copies.iter().find(|copy| copy.is_offered).unwrap_or(first)),
                    counted(rest.len(), "other selection")
                )]
            }
            _ => copies.iter().map(describe).collect(),
        });
        let others = others.into_iter().filter(|_| !only_holders).map(dead_end);
        capped(chain!(held.into_iter().map(dead_end), exits, others).collect(), EXITS, f)
    }

    /// Writes why no edge can be taken, after a start such as "then it stops".
    fn explain(&self, f: &mut Formatter, start: &str) -> fmt::Result {
        let time = if self.holders.is_empty() { "time passes, but" } else { "time ends, and" };
        write!(f, "{start}: {time} no edge can be taken")?;
        let lines = [self.holder_lines(f), self.exit_lines(false, f)].concat();
        lines.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}

/// It displays as the explanation of a deadlock.
impl Display for Standstill {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.explain(f, "this is a deadlock")
    }
}

impl Display for Continues {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (summary, lines) = match self {
            Self::Cycle { time_passes: true, .. } => {
                ("then the cycle repeats for ever, and time passes in it", vec![])
            }
            Self::Cycle { .. } => {
                ("then the cycle repeats for ever, and no time passes in it (a Zeno run)", vec![])
            }
            Self::Grows { item } => return write!(f, "then {item} can grow without bound"),
            Self::Waits(state) if state.exits.iter().any(|exit| exit.disabled.is_none()) => {
                let enabled = state.exits.iter().filter(|exit| exit.disabled.is_none());
                let lines = enabled.map(|exit| &exit.edge).unique_by(|edge| &edge.process).map(|edge| {
                    let Move { process, from, to, .. } = edge;
                    format!("{process}.{from} has no invariant, so it need never leave for {to}")
                });
                ("then it waits for ever", capped(lines.collect(), EXITS, f))
            }
            Self::Waits(state) => {
                ("then it waits for ever, and no edge can be taken", state.exit_lines(false, f))
            }
            Self::Stops(state) => return state.explain(f, "then it stops"),
            Self::Timelock(state) => (
                "then time is locked: whatever happens, less than one more time unit passes",
                [state.holder_lines(f), state.exit_lines(true, f)].concat(),
            ),
        };
        f.write_str(summary)?;
        lines.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}

impl Trace {
    /// How many steps come before the cycle.
    pub fn cycle_start(&self) -> Option<usize> {
        match self.continues {
            Some(Continues::Cycle { step, .. }) => Some(step),
            _ => None,
        }
    }

    fn is_worth_showing(&self, step: usize) -> bool {
        let mut marks = self.onset.iter().map(|onset| onset.step).chain(self.cycle_start());
        step < FIRST_STEPS
            || step + LAST_STEPS >= self.steps.len()
            || marks.any(|mark| (mark..mark + 2 * MARKED_STEPS).contains(&(step + MARKED_STEPS)))
    }

    /// The lines that stand before the step with this index.
    fn marks(&self, f: &mut Formatter, step: usize, width: usize) -> fmt::Result {
        if let Some(onset) = self.onset.as_ref().filter(|onset| onset.step == step) {
            writeln!(
                f,
                "at {:>width$}  ── the left side holds here, and the right side never follows",
                onset.time
            )?;
        }
        if self.cycle_start() == Some(step) {
            writeln!(f, "   {:width$}  ── the cycle starts here", "")?;
        }
        Ok(())
    }
}

impl Display for Trace {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { steps, end, onset, continues, deadlock, .. } = self;
        let times =
            (0..steps.len()).map(|step| steps.time(step)).chain(onset.iter().map(|onset| &*onset.time));
        let width = times.map(str::len).fold(end.time.len(), usize::max);
        for (is_shown, stretch) in &(0..steps.len()).chunk_by(|&step| self.is_worth_showing(step)) {
            let Some((first, last)) = stretch.minmax().into_option() else { continue };
            let stretch = first..last + 1;
            if !is_shown && !f.alternate() && stretch.len() >= LEAST_GAP {
                let left_out = counted(stretch.len(), "step");
                writeln!(f, "   {:width$}  ... {left_out} left out; --full-runs shows them", "")?;
                continue;
            }
            for step in stretch {
                self.marks(f, step, width)?;
                write!(f, "at {:>width$}  ", steps.time(step))?;
                steps.at(step).fmt(f)?;
                writeln!(f)?;
            }
        }
        self.marks(f, steps.len(), width)?;
        let locations = end.locations.iter().map(|(process, at)| format!("{process}.{at}")).collect();
        fill(f, &format!("at {:>width$}  ends in ", end.time), locations)?;
        for (title, values) in [("clocks", equations(&end.clocks)), ("values", equations(&end.variables))] {
            if !values.is_empty() {
                writeln!(f)?;
                fill(f, &format!("   {:width$}  {title}  ", ""), values)?;
            }
        }
        deadlock.iter().try_for_each(|deadlock| writeln!(f).and_then(|()| deadlock.fmt(f)))?;
        continues.iter().try_for_each(|continues| writeln!(f).and_then(|()| continues.fmt(f)))
    }
}

//! The steps of a concrete trace, stored compactly.
//!
//! A long run repeats a few patterns: the same edges, which change the same cells. So the names are
//! stored once for each pattern, and each step adds only its time and its new values.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::step::{Move, TraceStep};
use crate::network::Origins;

/// A list of steps, each of which is put together when it is asked for. Clones share their storage.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TraceSteps(Arc<Table>);

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Table {
    /// Steps whose times and values are yet to be filled in.
    patterns: Vec<TraceStep>,
    rows: Vec<Row>,
    /// The times of all the steps, one after the other, and likewise their new values.
    times: String,
    values: Vec<i32>,
}

/// A step's pattern, and where its time and its values start.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Row {
    pattern: usize,
    time: usize,
    values: usize,
}

impl Table {
    /// Returns the pattern's index.
    pub fn add_pattern(&mut self, step: TraceStep) -> usize {
        self.patterns.push(step);
        self.patterns.len() - 1
    }

    /// Adds a step, with one value for each change of its pattern.
    pub fn push(&mut self, pattern: usize, time: &str, values: impl IntoIterator<Item = i32>) {
        self.rows.push(Row { pattern, time: self.times.len(), values: self.values.len() });
        self.times.push_str(time);
        self.values.extend(values);
    }
}

impl From<Table> for TraceSteps {
    fn from(table: Table) -> Self {
        Self(Arc::new(table))
    }
}

impl FromIterator<TraceStep> for TraceSteps {
    fn from_iter<I: IntoIterator<Item = TraceStep>>(steps: I) -> Self {
        let mut table = Table::default();
        for step in steps {
            table.push(table.patterns.len(), &step.time, step.changes.iter().map(|(_, value)| value.number));
            table.add_pattern(step);
        }
        table.into()
    }
}

/// The methods that take an index panic if there is no such step.
impl TraceSteps {
    pub fn len(&self) -> usize {
        self.0.rows.len()
    }

    pub fn time(&self, index: usize) -> &str {
        let Table { rows, times, .. } = &*self.0;
        &times[rows[index].time..rows.get(index + 1).map_or(times.len(), |next| next.time)]
    }

    pub fn moves(&self, index: usize) -> &[Move] {
        &self.0.patterns[self.0.rows[index].pattern].moves
    }

    pub fn at(&self, index: usize) -> TraceStep {
        let row = self.0.rows[index];
        let mut step = self.0.patterns[row.pattern].clone();
        self.time(index).clone_into(&mut step.time);
        for ((_, value), &number) in step.changes.iter_mut().zip(&self.0.values[row.values..]) {
            value.number = number;
        }
        step
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = TraceStep> + ExactSizeIterator {
        (0..self.len()).map(|index| self.at(index))
    }

    pub(super) fn annotate(&mut self, origins: &Origins) {
        for step in &mut Arc::make_mut(&mut self.0).patterns {
            step.moves.iter_mut().chain(step.answer.iter_mut().flatten()).for_each(|it| it.annotate(origins));
            step.changes.iter_mut().for_each(|(_, value)| value.annotate(origins));
        }
    }
}

impl Serialize for TraceSteps {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

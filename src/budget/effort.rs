//! The size and the duration of a search, as they are shown.

use std::time::Instant;

use serde::Serialize;

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Effort {
    #[serde(rename = "zones")]
    pub stored: u64,
    /// The zones that were stored, and those that a larger one replaced after they were expanded.
    pub expanded: u64,
    pub seconds: f64,
}

impl Effort {
    pub fn of(zones: usize) -> Self {
        Self { stored: zones as u64, expanded: zones as u64, seconds: 0.0 }
    }

    pub fn since(self, start: Instant) -> Self {
        Self { seconds: start.elapsed().as_secs_f64(), ..self }
    }
}

impl std::ops::Add for Effort {
    type Output = Self;

    fn add(self, more: Self) -> Self {
        let seconds = self.seconds + more.seconds;
        Self { stored: self.stored + more.stored, expanded: self.expanded + more.expanded, seconds }
    }
}

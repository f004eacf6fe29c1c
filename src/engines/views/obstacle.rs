//! Why an attempt ends without a fixed point.

use ttsb_check::format::{Network, Variable};

use crate::budget::Stop;

#[derive(Clone, Copy)]
pub(super) enum Obstacle {
    /// The engine is to end. After any other obstacle, it goes on to its next attempt.
    Stopped(Stop),
    TooManyViews,
    TooLarge,
    /// A step gives this variable an unknown value, and there are too many that it could be.
    TooManyValues(u32),
    /// An evaluation does not end. The checker would refuse that.
    Endless,
    /// A process with one location is a suspect, in a network with priorities. The checker then takes its edges for
    /// invisible, and does not see them block the steps of lower priority.
    HiddenPriorities,
}

impl From<Stop> for Obstacle {
    fn from(stop: Stop) -> Self {
        if matches!(stop, Stop::Capacity | Stop::Steps) { Self::TooLarge } else { Self::Stopped(stop) }
    }
}

impl Obstacle {
    pub fn describe(self, network: &Network) -> String {
        match self {
            Self::Stopped(stop) => stop.to_string(),
            Self::TooManyViews => "there would be too many views".into(),
            Self::TooLarge => "a view is too large".into(),
            Self::TooManyValues(variable) => {
                let Variable { name, min, max, .. } = &network.variables[variable as usize];
                format!(
                    "`{name}` gets a value that a view does not know, and could be any from {min} to {max}; \
                     a narrower range may help"
                )
            }
            Self::Endless => "a loop does not end in a state of a view".into(),
            Self::HiddenPriorities => {
                "with priorities, views must rule out the run-time errors of each process that has one location, \
                 and they do not"
                    .into()
            }
        }
    }
}

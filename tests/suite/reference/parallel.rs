//! The compositional semantics: each process is a TTSB, and the rules of parallel composition join them.

use ttsb_check::format::{Expr, Interface, Network};

use super::reachability::{Findings, State, search_by};
use super::steps::{Action, Group};

pub enum Composition {
    Process(u32),
    Parallel(Box<Composition>, Box<Composition>),
}

struct Transition {
    action: Action,
    committed: bool,
    target: State,
}

/// As `search`, on the composition with every channel restricted. The network must keep to the
/// axioms and have no faults.
pub fn search_composed(network: &Network, whole: &Composition, properties: &[Expr]) -> Option<Vec<Findings>> {
    let channels = Vec::from_iter(0..network.channels.len() as u32);
    let interface = &Interface { inputs: channels.clone(), outputs: channels, ..Interface::default() };
    search_by(network, properties, super::BUDGET, |system, state| {
        let open = Group { interface, ..*system };
        let survives = |transition: &Transition| match transition.action {
            Action::Tau => true,
            Action::Input(_) => false,
            Action::Output(c) => {
                network.channels[c].broadcast && (transition.committed || !system.is_committed(&state.0))
            }
        };
        whole.transitions(&open, state).into_iter().filter(survives).map(|t| Some(t.target)).collect()
    })
}

impl Composition {
    pub fn beside(self, other: Self) -> Self {
        Self::Parallel(Box::new(self), Box::new(other))
    }

    fn is_committed(&self, open: &Group, state: &State) -> bool {
        match self {
            Self::Process(p) => Group { processes: &[*p], ..*open }.is_committed(&state.0),
            Self::Parallel(left, right) => left.is_committed(open, state) || right.is_committed(open, state),
        }
    }

    fn transitions(&self, open: &Group, state: &State) -> Vec<Transition> {
        let (left, right) = match self {
            Self::Parallel(left, right) => (left, right),
            Self::Process(p) => return process_transitions(&Group { processes: &[*p], ..*open }, state),
        };
        let mut all = Vec::new();
        for (one, other, is_left) in [(left, right, true), (right, left, false)] {
            for first in one.transitions(open, state) {
                let joined = |c, action| {
                    let inputs = other.transitions(open, &first.target).into_iter();
                    inputs.filter(move |second| second.action == Action::Input(c)).map(move |second| {
                        Transition { action, committed: first.committed || second.committed, ..second }
                    })
                };
                match first.action {
                    // TAU
                    Action::Tau if first.committed || !other.is_committed(open, state) => all.push(first),
                    Action::Tau => {}
                    // SND
                    Action::Output(c) if open.network.channels[c].broadcast => {
                        all.extend(joined(c, first.action))
                    }
                    // RCV, which is the same from either side
                    Action::Input(c) if open.network.channels[c].broadcast => {
                        if is_left {
                            all.extend(joined(c, first.action));
                        }
                    }
                    // SYNC and EXT
                    Action::Output(c) => {
                        let free = !self.is_committed(open, state);
                        all.extend(joined(c, Action::Tau).filter(|both| both.committed || free));
                        all.push(first);
                    }
                    // EXT
                    Action::Input(_) => all.push(first),
                }
            }
        }
        all
    }
}

fn process_transitions(process: &Group, (state, region): &State) -> Vec<Transition> {
    let transitions = process.steps(state, region).into_iter().map(|step| {
        let effect = step.effect.expect("the network has no faults");
        let target = (effect.target, process.regions.assign(region, &effect.clock_assignments));
        Transition { action: step.action, committed: step.committed, target }
    });
    transitions.collect()
}

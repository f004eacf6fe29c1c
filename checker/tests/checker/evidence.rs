//! More of the notation of `draft.rs`: ranked sets, abstractions, and the claims that rest on them.

use ttsb_check::format::*;
use ttsb_check::{Established, Solver};

use crate::draft::{Draft, range};

/// The evidence for the extremum of an item. The invariant or the set is the last one.
pub enum Extreme<'a> {
    None,
    /// A limit like `<=3` or `>2`, and a run.
    Finite(&'a str, &'a str),
    Unbounded(&'a str),
}

impl Draft {
    fn last_invariant(&mut self) -> &mut Invariant {
        self.0.invariants.last_mut().unwrap()
    }

    /// The indices of the last invariant, if there is one, and of the last ranked set.
    fn last_sets(&self) -> (Option<u32>, u32) {
        ((self.0.invariants.len() as u32).checked_sub(1), (self.0.ranked_sets.len() as u32).saturating_sub(1))
    }

    /// Adds an invariant of the system.
    pub fn invariant(mut self, states: &str) -> Self {
        let system = self.0.network.system.clone();
        let states = self.states(&[&system], states);
        self.0.invariants.push(Invariant::exact(system, Symmetry::default(), states));
        self
    }

    /// Adds a ranked set for `must GOAL`, `cycle GOAL`, `unit`, `reach PREDICATE, MEASURED, CLOCK`, `pump K` or `trap`.
    pub fn ranked(mut self, purpose: &str, states: &str) -> Self {
        let purpose = match purpose.split_once(' ').unwrap_or((purpose, "")) {
            ("must", goal) => Purpose::MustReach(self.goal(goal)),
            ("cycle", goal) => Purpose::CanReach(Aim::Cycle(self.goal(goal))),
            ("unit", _) => Purpose::CanReach(Aim::TimeUnit),
            ("pump", set) => Purpose::CanReach(Aim::Pump(set.parse().unwrap())),
            ("trap", _) => Purpose::Trap,
            (_, aim) => {
                let parts = Vec::from_iter(aim.split(", "));
                let Some(Node::Clock(clock)) = self.leaf(parts[2]) else { panic!("{aim} names no clock") };
                let (predicate, measured) = (self.expr(parts[0]), self.expr(parts[1]));
                Purpose::CanReach(Aim::Predicate { predicate, measured, clock })
            }
        };
        let states = self.states(&[&self.0.network.system], states);
        self.0.ranked_sets.push(RankedSet {
            purpose,
            symmetry: Symmetry::default(),
            states,
            abstraction: None,
        });
        self
    }

    fn liveness(mut self, question: &str, proof: LivenessProof) -> Self {
        let question = match (question.split_once(" --> "), question.split_at(4)) {
            (Some((trigger, response)), _) => Liveness::LeadsTo(self.expr(trigger), self.expr(response)),
            (_, ("A<> ", goal)) => Liveness::Inevitably(self.expr(goal)),
            (_, (_, goal)) => Liveness::PotentiallyAlways(self.expr(goal)),
        };
        self.claim(Statement::Liveness { question, proof })
    }

    /// Answers `A<> q`, `E[] p` or `p --> q` by the last ranked set, and the last invariant if there is one.
    pub fn has_no_path(self, question: &str) -> Self {
        let (invariant, set) = self.last_sets();
        self.liveness(question, LivenessProof::MustReach { invariant, set })
    }

    /// Answers `p --> q` by the last invariant alone.
    pub fn met_at_once(self, question: &str) -> Self {
        let invariant = self.last_sets().0.unwrap_or(0);
        self.liveness(question, LivenessProof::AtOnce { invariant })
    }

    /// Answers such a question by a path that `waits`, `stops`, or goes on by `cycle FROM` in the last ranked set.
    pub fn has_path(self, question: &str, run: &str, onset: (u64, u64), continues: &str) -> Self {
        let continues = match continues.split_once(' ') {
            Some((_, from)) => Continuation::Cycle { from: from.parse().unwrap(), set: self.last_sets().1 },
            None if continues == "waits" => Continuation::Waits,
            None => Continuation::Stops,
        };
        let path = Path { run: self.run(run), onset, continues };
        self.liveness(question, LivenessProof::Path(path))
    }

    /// Claims the extremum of `clock + offset`.
    pub fn extremum(
        mut self,
        extremum: Extremum,
        predicate: &str,
        [clock, offset]: [&str; 2],
        by: Extreme,
    ) -> Self {
        let (invariant, set) = self.last_sets();
        let proof = match by {
            Extreme::None => BoundProof::None { invariant: invariant.unwrap() },
            Extreme::Finite(limit, run) => BoundProof::Finite {
                value: limit.trim_start_matches(['<', '>', '=']).parse().unwrap(),
                strict: !limit.contains('='),
                invariant: invariant.unwrap(),
                run: self.run(run),
            },
            Extreme::Unbounded(run) => BoundProof::Unbounded { run: self.run(run), set },
        };
        let (predicate, item) =
            (self.expr(predicate), Item { clock: self.expr(clock), offset: self.expr(offset) });
        self.claim(Statement::Bounds { extremum, predicate, items: vec![(item, proof)] })
    }

    /// Answers `A[] not timelock` by the last invariant and ranked set.
    pub fn has_no_timelock(self) -> Self {
        let (invariant, set) = self.last_sets();
        let proof = TimelockProof::Absent { invariant: invariant.unwrap(), set };
        self.claim(Statement::Timelock { quantifier: Quantifier::Always, proof })
    }

    /// Answers `E<> timelock` by a run into the last ranked set.
    pub fn has_timelock(self, run: &str) -> Self {
        let proof = TimelockProof::Present { run: self.run(run), set: self.last_sets().1 };
        self.claim(Statement::Timelock { quantifier: Quantifier::Possibly, proof })
    }

    /// Gives the last invariant an abstraction like `v x P.A,P.B w@P.C`: an open variable, a forgotten
    /// clock, a class, and a variable that is dead in a class.
    pub fn forgetting(mut self, text: &str) -> Self {
        let list = self.last_invariant().processes.clone();
        let abstraction = self.abstraction(&list, text);
        self.last_invariant().abstraction = Some(abstraction);
        self
    }

    /// The same for the last ranked set.
    pub fn set_forgetting(mut self, text: &str) -> Self {
        let abstraction = self.abstraction(&self.0.network.system.clone(), text);
        self.0.ranked_sets.last_mut().unwrap().abstraction = Some(abstraction);
        self
    }

    fn abstraction(&mut self, list: &[u32], text: &str) -> Abstraction {
        let own =
            |&process: &u32| (0..self.0.network.processes[process as usize].locations.len() as u32).collect();
        let mut abstraction =
            Abstraction { classes: list.iter().map(own).collect(), ..Abstraction::default() };
        for word in text.split_whitespace() {
            let nodes = Vec::from_iter(word.split([',', '@']).map(|name| {
                let expr = self.expr(name);
                self.0.network.nodes[expr as usize].clone()
            }));
            match nodes[..] {
                [Node::Variable(variable)] => abstraction.variables.push(variable),
                [Node::Clock(clock)] => abstraction.clocks.push(clock),
                [Node::Variable(variable), Node::At(process, class)] => {
                    abstraction.dead.push((process, class, vec![variable]))
                }
                [Node::At(process, first), ref others @ ..] => {
                    let position = list.iter().position(|&listed| listed == process).unwrap();
                    for other in others {
                        let Node::At(_, location) = other else { panic!("{word} is no class") };
                        abstraction.classes[position][*location as usize] = first;
                    }
                }
                _ => panic!("{word} cannot be forgotten"),
            }
        }
        abstraction
    }

    /// Names the faultless processes of the last invariant.
    pub fn faultless(mut self, processes: &str) -> Self {
        self.last_invariant().faultless = self.processes(processes);
        self
    }

    /// Adds stores like `v=1,3..4` to the last invariant.
    pub fn stores(mut self, text: &str) -> Self {
        let (name, values) = text.split_once('=').unwrap();
        let Some(Node::Variable(variable)) = self.leaf(name) else { panic!("{name} is no variable") };
        self.last_invariant().stores.push((variable, values.split_terminator(',').map(range).collect()));
        self
    }

    /// Has the last claim rule out run-time errors by these invariants.
    pub fn error_free(mut self, invariants: &[u32]) -> Self {
        self.0.claims.last_mut().unwrap().error_free = Some(invariants.to_vec());
        self
    }

    /// Adds an automorphism to the last claim.
    pub fn automorphism(mut self, text: &str) -> Self {
        let generator = self.renaming(text);
        self.0.claims.last_mut().unwrap().automorphisms.push(generator);
        self
    }

    /// Makes the last simulation an image of the first.
    pub fn image_by(mut self, text: &str) -> Self {
        let generator = self.renaming(text);
        self.0.simulations.last_mut().unwrap().image_of = Some((0, generator));
        self
    }

    /// The last claim, which each solver must accept.
    #[track_caller]
    pub fn established(&self) -> Established {
        self.is("valid");
        self.check(Solver::Native).unwrap().claims.pop().unwrap()
    }

    /// Requires that the last claim is accepted, and reads like `satisfied: A<> P.B`.
    #[track_caller]
    pub fn shows(&self, expected: &str) {
        let claim = self.established();
        assert_eq!(format!("{}: {}", claim.verdict, claim.statement), expected);
    }
}

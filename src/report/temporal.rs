//! The branches of the proofs of liveness, bounds and timelocks.

use maud::{Markup, html};
use ttsb_check::format::{
    BoundProof, Continuation, Expr, Extremum, Goal, Item, Liveness, LivenessProof, Node, Path, Question,
    TimelockProof, ValuesProof,
};

use super::lemmas::Proofs;
use crate::trace::notation::{counted, expression, printable};
use crate::trace::{Behaviour, Trace};

const MAXIMAL_PATHS: &str = "A maximal path has infinitely many steps, or waits for ever, or stops. No \
                             fairness is assumed, and time need not grow without bound.";

impl Proofs<'_> {
    pub(super) fn liveness(&self, question: Liveness, proof: &LivenessProof) -> Markup {
        html! {
            li {
                @match proof {
                    LivenessProof::MustReach { invariant, set } => {
                        (self.must_reach(question, *invariant, *set))
                    }
                    LivenessProof::AtOnce { invariant } => (self.at_once(*invariant)),
                    LivenessProof::Path(path) => (self.path(question, path)),
                }
                div.detail { (MAXIMAL_PATHS) }
            }
        }
    }

    fn must_reach(&self, question: Liveness, invariant: Option<u32>, set: u32) -> Markup {
        html! {
            b { "Every maximal path" } " from "
            @match question {
                Liveness::Inevitably(goal) => { "the initial state reaches " (self.expression(goal)) }
                Liveness::PotentiallyAlways(property) => {
                    "the initial state reaches " (self.goal(Goal { property, negated: true }))
                }
                Liveness::LeadsTo(trigger, response) => {
                    "a reachable state with " (self.expression(trigger)) " reaches "
                    (self.expression(response))
                }
            }
            ul {
                @match invariant {
                    Some(index) => (self.invariant(index, &html! {
                        ". It holds every reachable state; those that still await the response lie in R"
                        (set) "."
                    })),
                    None => li { "The initial state has the goal already, or lies in R" (set) "." },
                }
                (self.ranked_set(set))
            }
        }
    }

    fn at_once(&self, invariant: u32) -> Markup {
        html! {
            b { "The response is never waited for" } ": each reachable state with the trigger has it already"
            ul { (self.invariant(invariant, &html! { ". It holds every reachable state." })) }
        }
    }

    fn path(&self, question: Liveness, path @ Path { run, continues, .. }: &Path) -> Markup {
        let trace = Trace::unlimited(self.network, &self.network.system, Behaviour::Path(path));
        let onset_time = trace.onset.as_ref().map_or("0", |onset| &onset.time).to_owned();
        html! {
            p {
                @match question {
                    Liveness::Inevitably(goal) => {
                        b { "Counterexample" } ": a maximal path on which " (self.expression(goal))
                        " never holds."
                    }
                    Liveness::PotentiallyAlways(property) => {
                        b { "Witness" } ": a maximal path on which " (self.expression(property))
                        " holds at every instant."
                    }
                    Liveness::LeadsTo(trigger, response) => {
                        b { "Counterexample" } ": a maximal path on which " (self.expression(trigger))
                        " holds at time " (onset_time) ", and " (self.expression(response))
                        " never holds from then on."
                    }
                }
                " It begins with a run of " (counted(run.steps.len(), "step"))
                ", replayed with exact delays, and then "
                @match *continues {
                    Continuation::Waits => {
                        b { "waits for ever" } ": time may pass, and no invariant ends it."
                    }
                    Continuation::Stops => { b { "stops" } ": no step can be taken, now or after any delay." }
                    Continuation::Cycle { from, set } => {
                        b { "cycles" } ": the run ends with the locations and values that it had before step "
                        (from + 1) ", and in R" (set) ", so it can go on for ever, though the delays may "
                        "differ each time."
                    }
                }
            }
            (self.trace(trace, &Question::Liveness(question).expressions()))
            @if let Continuation::Cycle { set, .. } = *continues { ul { (self.ranked_set(set)) } }
        }
    }

    /// `bound` is the checker's text for the result.
    pub(super) fn bound(
        &self,
        extremum: Extremum,
        predicate: Expr,
        item: Item,
        proof: &BoundProof,
        bound: &str,
    ) -> Markup {
        let read = [predicate, item.clock, item.offset];
        let name = html! { code { (printable(&self.item(item))) } };
        html! {
            li {
                b { @if extremum == Extremum::Sup { "Supremum" } @else { "Infimum" } } " of " (name)
                (self.scope(predicate)) ": " b { (bound) }
                @match proof {
                    BoundProof::None { invariant } => ul {
                        (self.invariant(*invariant, &html! { ". No reachable state has the predicate." }))
                    },
                    BoundProof::Finite { strict, invariant, run, .. } => {
                        ul {
                            (self.invariant(*invariant, &html! { ". No such state is beyond the bound." }))
                            li {
                                b { "The bound is tight" } ": this run of " (counted(run.steps.len(), "step"))
                                @if *strict { " comes within 1 of it, and an extremum is an integer." }
                                @else { " attains it." }
                            }
                        }
                        (self.run_trace(run, &read))
                    }
                    BoundProof::Unbounded { run, set } => {
                        ul {
                            (self.ranked_set(*set))
                            li {
                                "This run of " (counted(run.steps.len(), "step")) " ends in R" (set)
                                ". From there " (name) " can grow by a time unit as often as one likes, "
                                "and still be observed."
                            }
                        }
                        (self.run_trace(run, &read))
                    }
                }
            }
        }
    }

    /// `values` is the checker's text for the result.
    pub(super) fn values(&self, predicate: Expr, item: Item, proof: &ValuesProof, values: &str) -> Markup {
        let excluded = match proof.intervals.is_empty() {
            true => ". No reachable state has the predicate.",
            false => ". No such state has another value.",
        };
        html! {
            li {
                b { "Values" } " of " code { (printable(&self.item(item))) } (self.scope(predicate)) ": " b { (values) }
                ul {
                    (self.invariant(proof.invariant, &html! { (excluded) }))
                    @if !proof.pairs.is_empty() {
                        li {
                            b { "The values occur" } ", by " (counted(proof.pairs.len(), "pair")) " of runs. The two runs of "
                            "a pair take the same edges, and the runs between them end with each value between theirs."
                        }
                    }
                    @if let Some(pump) = &proof.pump {
                        (self.ranked_set(pump.set))
                        li {
                            b { "The last interval has no end and no gap" } ": two runs end in R" (pump.set)
                            ", one with the clock at an integer and one with it between two. From there the item can "
                            "be observed any whole number of time units later."
                        }
                    }
                }
            }
        }
    }

    fn scope(&self, predicate: Expr) -> Markup {
        html! {
            " over the reachable states"
            @if !self.is_true(predicate) { " with " (self.expression(predicate)) }
        }
    }

    fn item(&self, Item { clock, offset }: Item) -> String {
        let network = self.network;
        match [clock, offset].map(|expr| &network.nodes[expr as usize]) {
            [Node::Clock(0), _] => expression(network, offset),
            [_, Node::Constant(0)] => expression(network, clock),
            _ => format!("{} + ({})", expression(network, clock), expression(network, offset)),
        }
    }

    pub(super) fn timelock(&self, proof: &TimelockProof) -> Markup {
        html! {
            li {
                @match proof {
                    TimelockProof::Absent { invariant, set } => {
                        b { "Time can always go on" } ": from every reachable state, some run lets one time "
                        "unit pass"
                        ul {
                            (self.invariant(*invariant, &html! {
                                ". It holds every reachable state, and lies in R" (set) "."
                            }))
                            (self.ranked_set(*set))
                        }
                    }
                    TimelockProof::Present { run, set } => {
                        b { "A timelock" } ": this run of " (counted(run.steps.len(), "step")) " ends in R"
                        (set) ", after which no run lets one time unit pass"
                        ul { (self.ranked_set(*set)) }
                        (self.trace(Trace::unlimited(self.network, &self.network.system, Behaviour::Timelock(run)), &[]))
                    }
                }
            }
        }
    }
}

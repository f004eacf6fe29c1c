//! The abstract domain of the tree evaluator, in which a value may be unknown, by the rules of
//! `docs/abstract-semantics.md`. It may know less than a checker does, and never more.

use itertools::Itertools;
use smallvec::SmallVec;
use ttsb_check::format::{Expr, Network, Node};

use super::quotient::Quotient;
use crate::network::{Abrupt, Cause, Domain, Facts, Flow, Interval, Unknown, alternatives, evaluate};
use crate::zone::Atom;

/// `None` is unknown.
pub(crate) type Value = Option<i32>;

pub(crate) type Atoms = SmallVec<[Atom; 4]>;

/// How many nodes may be evaluated between two polls of the budget. An abstract state need not be
/// reachable, so a loop that ends in every run may not end in it.
const MOST_WORK: u64 = 4_000_000;

/// Where both arms are followed, a loop is given up after so many iterations. A checker goes no less far.
const MOST_ITERATIONS: u64 = 1024;

/// Copying so many temporaries counts as evaluating one node.
const TEMPORARIES_PER_NODE: usize = 8;

/// An evaluation's end without a value. Its error is a fault that occurs in every concrete state.
pub(crate) type SureFault = Abrupt<()>;

/// The clock constraints of a guard or an invariant that is not surely false.
#[derive(Clone, Default)]
pub(crate) struct Convex {
    pub atoms: Atoms,
    /// Whether an unknown conjunct was left out, so that the constraints over-approximate it.
    pub doubtful: bool,
    pub may_fault: bool,
    pub surely_faults: bool,
}

/// The innermost call whose body is being evaluated.
#[derive(Default)]
struct Body {
    follows_both_arms: bool,
    /// What the temporaries agree on, along the paths that have met a `return`.
    returned: Option<Vec<Value>>,
}

pub(crate) struct Evaluator<'a> {
    quotient: &'a Quotient<'a>,
    network: &'a Network,
    facts: &'a Facts,
    /// Every variable, then the class of each listed process.
    pub cells: Vec<Value>,
    /// Each write since the last [`Self::undo`]: the cell, and the value that it had.
    pub journal: Vec<(u32, Value)>,
    /// Each assignment to a kept clock since then, by the clock's index in a zone.
    pub resets: Vec<(u32, Value)>,
    /// What may have been assigned to the setting's watched variables since then.
    pub stored: Vec<(u32, Interval)>,
    /// Set by whatever may fault, and cleared by [`Self::value`].
    pub may_fault: bool,
    /// Set when an evaluation exceeds [`MOST_WORK`], which then counts as a fault.
    pub is_endless: bool,
    /// How many evaluated nodes have not yet been charged to the budget.
    pub work: u64,
    /// The position of the process whose edge or invariant is being evaluated.
    pub(super) reader: u32,
    /// If this is present, each read of an open variable is added, after the reader's position.
    pub open_reads: Option<Vec<(u32, u32)>>,
    temporaries: Vec<Value>,
    body: Body,
}

impl<'a> Evaluator<'a> {
    /// Starts in the initial state.
    pub fn new(quotient: &'a Quotient<'a>) -> Self {
        let network = quotient.setting.network;
        Self {
            quotient,
            network,
            facts: quotient.setting.facts,
            cells: quotient.initial_cells(),
            journal: Vec::new(),
            resets: Vec::new(),
            stored: Vec::new(),
            may_fault: false,
            is_endless: false,
            work: 0,
            reader: 0,
            open_reads: None,
            temporaries: vec![Some(0); network.temporaries.len()],
            body: Body::default(),
        }
    }

    pub fn write(&mut self, cell: u32, value: Value) {
        self.journal.push((cell, std::mem::replace(&mut self.cells[cell as usize], value)));
    }

    pub fn undo(&mut self) {
        while let Some((cell, old)) = self.journal.pop() {
            self.cells[cell as usize] = old;
        }
        self.resets.clear();
        self.stored.clear();
    }

    /// The value of a data expression, or the number of a clock or a channel. Fails on a sure fault.
    pub fn value(&mut self, expr: Expr) -> Result<Value, SureFault> {
        self.may_fault = false;
        self.run(expr)
    }

    /// `None` if it is surely false.
    pub fn convex(&mut self, expr: Expr) -> Option<Convex> {
        let mut convex = Convex::default();
        self.conjoin(expr, &mut convex).then_some(convex)
    }

    fn conjoin(&mut self, expr: Expr, convex: &mut Convex) -> bool {
        if convex.surely_faults {
            return true;
        }
        let is_timed = self.quotient.setting.analysed.is_timed(expr);
        match self.network.nodes[expr as usize] {
            Node::And(ref conjuncts) => {
                return conjuncts.iter().all(|&conjunct| self.conjoin(conjunct, convex));
            }
            Node::Bound { .. } => match convex.note(self.atom(expr), self.may_fault) {
                Some(atom) => convex.atoms.push(atom),
                None => convex.doubtful = true,
            },
            Node::If(condition, then, otherwise) if is_timed => {
                match convex.note(self.value(condition), self.may_fault) {
                    Some(truth) => return self.conjoin(if truth != 0 { then } else { otherwise }, convex),
                    None => {
                        self.forget(expr);
                        convex.may_fault |= self.facts.of(expr).can_fault;
                        convex.doubtful = true;
                    }
                }
            }
            _ => match convex.note(self.value(expr), self.may_fault) {
                Some(0) if !convex.may_fault => return false,
                Some(0) | None => convex.doubtful = true,
                Some(_) => {}
            },
        }
        true
    }

    /// The constraint of a `bound` on the zone's clocks, unless it is unknown or about a forgotten clock.
    pub fn atom(&mut self, expr: Expr) -> Result<Option<Atom>, SureFault> {
        let Node::Bound { left, right, strict, limit } = self.network.nodes[expr as usize] else {
            return Ok(None);
        };
        let (left, right, limit) = (self.value(left)?, self.run(right)?, self.run(limit)?);
        let place = |clock: Value| self.quotient.places[clock? as usize];
        Ok(place(left)
            .zip(place(right))
            .zip(limit)
            .map(|((left, right), limit)| Atom::new(left, right, strict, limit.into())))
    }

    fn run(&mut self, expr: Expr) -> Result<Value, SureFault> {
        evaluate(self, self.network, expr)
    }

    fn is_at(&self, process: u32, location: u32) -> Value {
        let (quotient, setting) = (self.quotient, self.quotient.setting);
        let position = setting.position(process)?;
        let class = quotient.class_of(position, location);
        if self.cells[setting.first_location() + position as usize]? != class as i32 {
            return Some(0);
        }
        (quotient.classes[position as usize][class as usize].size == 1).then_some(1)
    }

    /// Continues an `and` or an `or` after an unknown operand.
    fn finish_junction(&mut self, expr: Expr, later: &[Expr], decisive: bool) -> Result<Value, SureFault> {
        let effects = self.facts.of(expr);
        if effects.assigns_state || effects.can_return {
            return self.give_up(expr);
        }
        // The later operands may or may not run.
        let mut result = None;
        for &operand in later {
            let Ok(value) = self.run(operand) else {
                self.may_fault = true;
                break;
            };
            if value.is_some_and(|value| (value != 0) == decisive) {
                result = Some(decisive.into());
                break;
            }
        }
        if effects.assigns {
            later.iter().for_each(|&operand| self.forget(operand));
        }
        Ok(result)
    }

    /// Evaluates each arm of an `if` from the present temporaries, and merges the paths that get to its end.
    fn both_arms(&mut self, arms: [Expr; 2]) -> Result<Value, SureFault> {
        self.work += (self.temporaries.len() / TEMPORARIES_PER_NODE) as u64;
        self.count_iteration()?;
        let (before, mut merged, mut values) = (self.temporaries.clone(), None, SmallVec::<[_; 2]>::new());
        for arm in arms {
            self.temporaries.clone_from(&before);
            match self.run(arm) {
                Ok(value) => {
                    values.push(value);
                    merge(&mut merged, &self.temporaries);
                }
                Err(Abrupt::Return) => merge(&mut self.body.returned, &self.temporaries),
                Err(Abrupt::Error(())) => self.may_fault = true,
                Err(Abrupt::MayReturn) => return Err(Abrupt::MayReturn),
            }
        }
        self.temporaries = match merged {
            Some(merged) => merged,
            None if self.body.returned.is_some() => return Err(Abrupt::Return),
            None => return Err(Abrupt::Error(())),
        };
        Ok(values.into_iter().all_equal_value().ok().flatten())
    }

    /// Assumes that the node has done anything that its syntax allows.
    fn give_up(&mut self, expr: Expr) -> Result<Value, SureFault> {
        let effects = self.facts.of(expr);
        if effects.can_return {
            return Err(Abrupt::MayReturn);
        }
        self.forget(expr);
        self.may_fault |= effects.can_fault;
        Ok(None)
    }

    /// Makes all that a node may write unknown.
    fn forget(&mut self, expr: Expr) {
        if !self.facts.of(expr).assigns {
            return;
        }
        let writes = self.quotient.setting.analysed.writes(expr);
        let variables = writes.variables.ones().map(|variable| Node::Variable(variable as u32));
        let clocks = writes.clocks.ones().map(|clock| Node::Clock(clock as u32));
        let temporaries = writes.temporaries.ones().map(|temporary| Node::Temporary(temporary as u32));
        for place in variables.chain(clocks).chain(temporaries) {
            self.assign(&place, None, Interval::ALL);
        }
    }

    /// `possible` holds every value that the assignment may store.
    fn assign(&mut self, place: &Node, value: Value, possible: Interval) {
        self.work += 1;
        match *place {
            Node::Variable(variable) => {
                if self.quotient.setting.watched.contains(variable as usize) {
                    let declared = Interval::declared(&self.network.variables[variable as usize]);
                    self.stored.extend(possible.meet(declared).map(|values| (variable, values)));
                }
                if !self.quotient.open.contains(variable as usize) {
                    self.write(variable, value);
                }
            }
            Node::Temporary(temporary) => self.temporaries[temporary as usize] = value,
            Node::Clock(clock) => {
                self.resets.extend(self.quotient.places[clock as usize].map(|place| (place, value)))
            }
            _ => unreachable!("the front end assigns only to cells"),
        }
    }
}

impl Domain for Evaluator<'_> {
    type Value = Value;
    type Error = ();

    const CHECKS_INDICES_EAGERLY: bool = false;

    #[inline(always)]
    fn count_node(&mut self, _: &Node) -> Flow<(), Self> {
        self.work += 1;
        Ok(())
    }

    fn count_iteration(&mut self) -> Flow<(), Self> {
        self.is_endless |= self.work > MOST_WORK;
        if self.work > MOST_WORK { Err(Abrupt::Error(())) } else { Ok(()) }
    }

    fn goes_on_after(&self, iterations: u64) -> bool {
        !self.body.follows_both_arms || iterations < MOST_ITERATIONS
    }

    #[inline(always)]
    fn read(&mut self, leaf: &Node) -> Flow<Value, Self> {
        Ok(match *leaf {
            Node::Variable(variable) => {
                let value = self.cells[variable as usize];
                if let (None, Some(reads)) = (value, &mut self.open_reads) {
                    reads.push((self.reader, variable));
                }
                value
            }
            Node::Temporary(temporary) => self.temporaries[temporary as usize],
            Node::At(process, location) => self.is_at(process, location),
            Node::Clock(number) | Node::Channel(number) => Some(number as i32),
            _ => unreachable!("only leaves are read"),
        })
    }

    fn store(&mut self, leaf: &Node, value: i32) {
        self.assign(leaf, Some(value), Interval::point(value.into()));
    }

    fn clock_test(&mut self, _: &Node) -> Flow<Value, Self> {
        unreachable!("the front end keeps clock tests out of data")
    }

    fn error(_: Cause) {}

    fn run_body(&mut self, _: &Network, call: Expr, body: Expr) -> Flow<Value, Self> {
        let follows_both_arms = self.quotient.setting.is_for_views && !self.facts.of(call).assigns_state;
        let caller = std::mem::replace(&mut self.body, Body { follows_both_arms, returned: None });
        let end = self.run(body);
        let mut returned = std::mem::replace(&mut self.body, caller).returned;
        match end {
            _ if returned.is_none() => return end,
            Err(Abrupt::MayReturn) => return end,
            Err(Abrupt::Error(())) => self.may_fault = true,
            Ok(_) | Err(Abrupt::Return) => merge(&mut returned, &self.temporaries),
        }
        self.temporaries = returned.expect("a path has returned");
        Err(Abrupt::Return)
    }

    fn unknown(&mut self, expr: Expr, part: Unknown) -> Flow<Value, Self> {
        match part {
            Unknown::Condition { arms } if self.body.follows_both_arms => return self.both_arms(arms),
            Unknown::Condition { .. } | Unknown::Control => return self.give_up(expr),
            Unknown::Junction { later, decisive } => return self.finish_junction(expr, later, decisive),
            Unknown::Assignment { place, source } => {
                let values = self.quotient.setting.analysed.specified().of(source);
                alternatives(self.network, place).for_each(|leaf| self.assign(leaf, None, values));
            }
            Unknown::Operand => {}
        }
        self.may_fault |= self.facts.of(expr).can_fault_itself;
        Ok(None)
    }
}

/// Adds a path to those that meet. A temporary stays known only if it has one value on all of them.
fn merge(merged: &mut Option<Vec<Value>>, temporaries: &[Value]) {
    for (merged, value) in merged.get_or_insert_with(|| temporaries.to_vec()).iter_mut().zip(temporaries) {
        *merged = merged.filter(|_| merged == value);
    }
}

impl Convex {
    /// Records the faults in the evaluation of one conjunct, and returns its result if that is known.
    fn note<T>(&mut self, result: Result<Option<T>, SureFault>, may_fault: bool) -> Option<T> {
        // An earlier conjunct that was left out may be false, and then this one is never evaluated.
        self.surely_faults = result.is_err() && !self.doubtful && !self.may_fault && !may_fault;
        self.may_fault |= may_fault || result.is_err();
        result.ok().flatten()
    }
}

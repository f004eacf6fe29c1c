//! The tree evaluator: the meaning of expressions, as `docs/semantics.md` gives it.
//!
//! It is generic in a [`Domain`], which holds the state and chooses the values. They are exact in a
//! concrete state and in constant folding, and may be unknown under an abstraction.

use smallvec::SmallVec;
use ttsb_check::format::{Expr, Network, Node};

use super::double::apply_double;
use super::fault::{Cause, apply, narrow};
use super::interval::Interval;

/// Why the evaluation of a node ended without a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abrupt<E> {
    /// A run-time error, or another failure of the domain.
    Error(E),
    /// A `return`, on its way to the enclosing call.
    Return,
    /// It is unknown whether the enclosing call has returned, so that call is given up.
    MayReturn,
}

pub(crate) type Flow<T, D> = Result<T, Abrupt<<D as Domain>::Error>>;

/// The part of a node that has turned out to be unknown.
pub(crate) enum Unknown<'a> {
    /// An operand of an arithmetic operator, or an index.
    Operand,
    /// The condition of an `if`.
    Condition { arms: [Expr; 2] },
    /// The control flow of a `while` or a call.
    Control,
    /// An operand of an `and` or an `or`. A later one with the truth value `decisive` still decides it.
    Junction { later: &'a [Expr], decisive: bool },
    /// The value of an assignment, or which element it assigns to. `place` is a leaf if that is known.
    Assignment { place: Expr, source: Expr },
}

/// A state, and the kind of values that its cells hold.
pub(crate) trait Domain: Sized {
    /// `i32` if every value is exact, and `Option<i32>` if `None` stands for an unknown one.
    type Value: Copy + From<i32> + Into<Option<i32>>;
    type Error;

    /// Whether an index out of range faults before the later indices are evaluated. If not, it faults
    /// only once they have all turned out to be known.
    const CHECKS_INDICES_EAGERLY: bool = true;

    /// Counts the work of one node, before it is evaluated.
    fn count_node(&mut self, node: &Node) -> Flow<(), Self>;

    /// Counts a call or an iteration of a loop.
    fn count_iteration(&mut self) -> Flow<(), Self>;

    /// Whether a loop goes on after so many iterations. If not, its control flow counts as unknown.
    fn goes_on_after(&self, _iterations: u64) -> bool {
        true
    }

    /// The value of a variable, a temporary or a location test, or the number of a clock or a channel.
    fn read(&mut self, leaf: &Node) -> Flow<Self::Value, Self>;

    /// Fails if the domain cannot assign to this variable, temporary or clock.
    fn check_writable(&self, _leaf: &Node) -> Flow<(), Self> {
        Ok(())
    }

    /// Assigns a value that is within the leaf's range.
    fn store(&mut self, leaf: &Node, value: i32);

    /// Evaluates a `bound` or `deadlock`.
    fn clock_test(&mut self, node: &Node) -> Flow<Self::Value, Self>;

    /// The error that stands for a run-time error.
    fn error(cause: Cause) -> Self::Error;

    /// Called for each enclosing node while an error propagates, from the innermost outwards.
    fn unwind(_error: &mut Self::Error, _expr: Expr) {}

    /// Evaluates the body of a call.
    #[inline(always)]
    fn run_body(&mut self, network: &Network, _call: Expr, body: Expr) -> Flow<Self::Value, Self> {
        evaluate(self, network, body)
    }

    /// Finishes the evaluation of a node of which a part is unknown.
    fn unknown(&mut self, _expr: Expr, _part: Unknown) -> Flow<Self::Value, Self> {
        unreachable!("exact values are always known")
    }
}

/// Evaluates a node in the domain's state, and makes its assignments there.
#[inline]
pub(crate) fn evaluate<D: Domain>(domain: &mut D, network: &Network, expr: Expr) -> Flow<D::Value, D> {
    Walk { domain, network }.value(expr)
}

struct Walk<'w, D> {
    domain: &'w mut D,
    network: &'w Network,
}

#[cold]
fn fail<T, D: Domain>(cause: Cause) -> Flow<T, D> {
    Err(Abrupt::Error(D::error(cause)))
}

impl<D: Domain> Walk<'_, D> {
    /// Constants and variables, the commonest operands, are read without a call.
    #[inline(always)]
    fn value(&mut self, expr: Expr) -> Flow<D::Value, D> {
        let node = &self.network.nodes[expr as usize];
        self.domain.count_node(node)?;
        match *node {
            Node::Constant(value) => Ok(value.into()),
            Node::Variable(_) => self.domain.read(node),
            _ => self.run(expr, node).map_err(|mut abrupt| {
                if let Abrupt::Error(error) = &mut abrupt {
                    D::unwind(error, expr);
                }
                abrupt
            }),
        }
    }

    /// The value, or `None` if it is unknown.
    #[inline(always)]
    fn known(&mut self, expr: Expr) -> Flow<Option<i32>, D> {
        self.value(expr).map(Into::into)
    }

    fn run(&mut self, expr: Expr, node: &Node) -> Flow<D::Value, D> {
        let wraps = self.network.wraps;
        let result = |exact: Result<i32, Cause>| exact.map(D::Value::from).or_else(fail::<_, D>);
        match *node {
            Node::Constant(value) => Ok(value.into()),
            Node::Variable(_) | Node::Temporary(_) | Node::At(..) | Node::Clock(_) | Node::Channel(_) => {
                self.domain.read(node)
            }
            // Only the front end meets one, and finds that it is not constant.
            Node::Family(_) => self.domain.read(node),
            Node::Element(..) => match self.leaf(expr)? {
                Some(leaf) => self.value(leaf),
                None => self.domain.unknown(expr, Unknown::Operand),
            },
            Node::Not(a) => {
                let value = self.value(a)?;
                Ok(value.into().map_or(value, |known| i32::from(known == 0).into()))
            }
            Node::Binary(operator, a, b) => match (self.known(a)?, self.known(b)?) {
                (Some(a), Some(b)) => result(apply(operator, a, b, wraps)),
                _ => self.domain.unknown(expr, Unknown::Operand),
            },
            Node::Double(operator, part, ref operands) => {
                let mut words = SmallVec::<[i32; 6]>::new();
                for &operand in operands {
                    words.extend(self.known(operand)?);
                }
                match words.len() == operands.len() {
                    true => result(apply_double(operator, part, &words)),
                    false => self.domain.unknown(expr, Unknown::Operand),
                }
            }
            Node::And(ref operands) => self.junction(expr, operands, false),
            Node::Or(ref operands) => self.junction(expr, operands, true),
            Node::Sum(ref terms) => {
                let mut total = Some(0);
                for &term in terms {
                    total = total.zip(self.known(term)?).map(|(total, term)| total + i64::from(term));
                }
                match total {
                    Some(total) => result(narrow(total, wraps)),
                    None => self.domain.unknown(expr, Unknown::Operand),
                }
            }
            Node::If(condition, then, otherwise) => match self.known(condition)? {
                Some(truth) => self.value(if truth != 0 { then } else { otherwise }),
                None => self.domain.unknown(expr, Unknown::Condition { arms: [then, otherwise] }),
            },
            Node::Assign(place, source) => self.assign(expr, place, source),
            Node::Sequence(ref items) => items.iter().try_fold(0.into(), |_, &item| self.value(item)),
            Node::While(condition, body) => {
                for iterations in 0.. {
                    match self.known(condition)? {
                        Some(0) => return Ok(0.into()),
                        Some(_) if self.domain.goes_on_after(iterations) => self.domain.count_iteration()?,
                        _ => break,
                    }
                    self.value(body)?;
                }
                self.domain.unknown(expr, Unknown::Control)
            }
            Node::Call { body, result, .. } => {
                self.domain.count_iteration()?;
                match self.domain.run_body(self.network, expr, body) {
                    Ok(_) | Err(Abrupt::Return) => self.value(result),
                    Err(Abrupt::MayReturn) => self.domain.unknown(expr, Unknown::Control),
                    Err(error) => Err(error),
                }
            }
            Node::Return => Err(Abrupt::Return),
            Node::Fault(ref message) => fail::<_, D>(Cause::Stated(message.clone())),
            Node::Stopped(clock) => self.value(clock).map(|_| 1.into()),
            Node::Bound { .. } | Node::Deadlock => self.domain.clock_test(node),
        }
    }

    /// An `and` or an `or`, which stops at the first operand with the truth value `decisive`.
    fn junction(&mut self, expr: Expr, operands: &[Expr], decisive: bool) -> Flow<D::Value, D> {
        let mut later = operands.iter();
        while let Some(&operand) = later.next() {
            match self.known(operand)? {
                Some(value) if (value != 0) == decisive => return Ok(i32::from(decisive).into()),
                Some(_) => {}
                None => {
                    return self
                        .domain
                        .unknown(expr, Unknown::Junction { later: later.as_slice(), decisive });
                }
            }
        }
        Ok(i32::from(!decisive).into())
    }

    /// The leaf that a leaf or an array element stands for, or `None` if an index is unknown.
    fn leaf(&mut self, expr: Expr) -> Flow<Option<Expr>, D> {
        let Node::Element(array, ref indices) = self.network.nodes[expr as usize] else {
            return Ok(Some(expr));
        };
        let array = &self.network.arrays[array as usize];
        let (mut position, mut is_known, mut outside) = (0, true, None);
        for (&index, &(min, max)) in indices.iter().zip(&array.dimensions) {
            match self.known(index)? {
                Some(index) if (min..=max).contains(&index) => {
                    position = position * (max.abs_diff(min) as usize + 1) + index.abs_diff(min) as usize
                }
                Some(index) => outside = outside.or(Some((index, min, max))),
                None => is_known = false,
            }
            if D::CHECKS_INDICES_EAGERLY && outside.is_some() {
                break;
            }
        }
        match outside {
            _ if !is_known => Ok(None),
            Some((index, min, max)) => {
                fail::<_, D>(Cause::Index { name: array.name.clone(), index, min, max })
            }
            None => Ok(Some(array.elements[position])),
        }
    }

    fn assign(&mut self, expr: Expr, place: Expr, source: Expr) -> Flow<D::Value, D> {
        let (network, leaf) = (self.network, self.leaf(place)?);
        if leaf.is_none() {
            self.domain.unknown(place, Unknown::Operand)?;
        }
        let Some((leaf, value)) = leaf.zip(self.known(source)?) else {
            return self.domain.unknown(expr, Unknown::Assignment { place: leaf.unwrap_or(place), source });
        };
        let leaf = &network.nodes[leaf as usize];
        self.domain.check_writable(leaf)?;
        if !Interval::assignable(network, leaf).contains(value) {
            return fail::<_, D>(Cause::out_of_range(network, leaf, value));
        }
        self.domain.store(leaf, value);
        Ok(value.into())
    }
}

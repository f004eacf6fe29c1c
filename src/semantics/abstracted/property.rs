//! Where in a zone of an abstract state a property may hold.

use ttsb_check::format::Expr;

use super::allowance::WORK_PER_NODE;
use super::stepper::{Delay, Stepper};
use crate::budget::Meter;
use crate::semantics::property::{Condition, Leaves, Valuation, escapes_by, reduce};
use crate::zone::{Atom, Zone};

/// Into how many parts a property may cut a zone.
const MOST_PARTS: usize = 256;

/// An evaluation may fault, or the property cuts the zone into too many parts to tell where it holds.
pub(crate) struct Undetermined;

impl Valuation for Stepper<'_> {
    type Error = Undetermined;

    fn data(&mut self, expr: Expr) -> Result<Option<i32>, Undetermined> {
        self.state.value(expr).ok().filter(|_| !self.state.may_fault).ok_or(Undetermined)
    }

    fn clock_constraint(&mut self, expr: Expr) -> Result<Option<Atom>, Undetermined> {
        self.state.atom(expr).ok().filter(|_| !self.state.may_fault).ok_or(Undetermined)
    }

    fn skip(&mut self, conditional: Expr) -> Result<(), Undetermined> {
        if self.quotient.setting.facts.of(conditional).can_fault { Err(Undetermined) } else { Ok(()) }
    }
}

impl Stepper<'_> {
    /// The value of an expression, if it is known and surely does not fault.
    pub fn known(&mut self, expr: Expr) -> Option<i32> {
        self.data(expr).ok().flatten()
    }

    /// The parts of the entered zone in which each of the properties may have its given truth value.
    pub fn where_may_be(&mut self, properties: &[(Expr, bool)]) -> Result<Vec<Zone>, Undetermined> {
        let (mut parts, meter) = (None, &mut Meter::free());
        for &(property, truth) in properties {
            let condition = reduce(self.quotient.setting.analysed, self, property, truth)?;
            if matches!(condition, Condition::Constant(false)) {
                return Ok(Vec::new());
            }
            let [sure, possible] =
                [true, false].map(|is_deadlock| self.escapes(&condition, is_deadlock, meter));
            let (sure_escapes, possible_escapes) = (&sure?, &possible?);
            let leaves = Leaves {
                places: &self.source.places,
                sure_escapes,
                possible_escapes,
                most_parts: MOST_PARTS,
            };
            let narrowed =
                condition.narrow(parts.unwrap_or_else(|| vec![self.source.zone.clone()]), &leaves, meter);
            self.state.work += std::mem::replace(meter, Meter::free()).reading() / WORK_PER_NODE;
            parts = Some(narrowed.or(Err(Undetermined))?).filter(|parts| !parts.is_empty());
            if parts.is_none() {
                break;
            }
        }
        Ok(parts.unwrap_or_default())
    }

    /// What the condition's leaves `Deadlock(is_deadlock)` need, if it has any. Only a sure step rules a
    /// deadlock out, while any step may be a way out of one.
    fn escapes(
        &mut self,
        condition: &Condition,
        is_deadlock: bool,
        meter: &mut Meter,
    ) -> Result<Vec<Vec<Atom>>, Undetermined> {
        if !condition.has_leaf(|leaf| matches!(*leaf, Condition::Deadlock(truth) if truth == is_deadlock)) {
            return Ok(Vec::new());
        }
        let may_delay = match self.delay() {
            Delay::Never => false,
            Delay::Perhaps => !is_deadlock,
            Delay::Surely => !is_deadlock || !self.is_doubtful,
        };
        let effects = self.steps.iter().map(|step| &step.effect).filter(|effect| effect.sure || !is_deadlock);
        escapes_by(&mut self.source, effects.map(|effect| effect.atoms.as_slice()), may_delay, meter)
            .or(Err(Undetermined))
    }
}

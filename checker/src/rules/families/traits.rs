//! What `family-uniform` needs to know of a node. `kinds.rs` finds it out.

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Kind {
    #[default]
    Data,
    /// Data that is one of some constants below the first identity.
    Nobody,
    Identity,
    NumberOfMembers,
    Size,
    /// A change, or anything else whose value may only be discarded.
    Change,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    pub kind: Kind,
    /// How many members may be needed to decide its quantifiers.
    pub cost: usize,
    // The rest are true of a node if they are true of an operand.
    /// In any instance.
    pub can_fault: bool,
    pub quantifies: bool,
    pub nests_quantifiers: bool,
    pub compares_counter: bool,
    pub uses_pointer_temporary: bool,
}

impl Kind {
    /// The kind of an `if` with such arms.
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nobody, kind @ (Self::Data | Self::Identity))
            | (kind @ (Self::Data | Self::Identity), Self::Nobody) => kind,
            _ if self == other => self.passed_on(),
            _ => Self::Change,
        }
    }

    /// The kind of a node that yields the value of an operand of this kind.
    pub fn passed_on(self) -> Self {
        if matches!(self, Self::NumberOfMembers | Self::Size) { Self::Change } else { self }
    }
}

impl Traits {
    /// Adds what follows from having this operand.
    pub fn include(&mut self, operand: Self) {
        self.cost = self.cost.saturating_add(operand.cost);
        self.can_fault |= operand.can_fault;
        self.quantifies |= operand.quantifies;
        self.nests_quantifiers |= operand.nests_quantifiers;
        self.compares_counter |= operand.compares_counter;
        self.uses_pointer_temporary |= operand.uses_pointer_temporary;
    }
}

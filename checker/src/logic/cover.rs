//! The conclusions of obligations: unions of zones that must hold of a later valuation, which a [`Frame`]
//! gives.

use std::borrow::Cow;
use std::sync::LazyLock;

use super::Frame;
use crate::format::Constraint;

/// A numbered list of conjunctions that share their constraints.
pub(crate) struct Zones {
    constraints: Vec<Constraint>,
    indices: Vec<u32>,
    starts: Vec<u32>,
}

impl Zones {
    pub fn new(constraints: Vec<Constraint>) -> Self {
        Self { constraints, indices: Vec::new(), starts: vec![0] }
    }

    pub fn push(&mut self, indices: &[u32]) {
        self.indices.extend(indices);
        self.starts.push(self.indices.len() as u32);
    }

    pub fn get(&self, zone: u32) -> impl Iterator<Item = Constraint> {
        let (start, end) = (self.starts[zone as usize], self.starts[zone as usize + 1]);
        self.indices[start as usize..end as usize].iter().map(|&index| self.constraints[index as usize])
    }
}

/// The zone of a member, and its rank.
#[derive(Clone, Copy)]
pub(crate) struct RankedZone {
    pub zone: u32,
    pub rank: u32,
}

/// A branch of a tree of members, which is listed in preorder: see `sets/tree.rs`.
pub(crate) struct Branch {
    /// What every zone below it satisfies, besides the bounds of the branches above.
    pub bounds: Box<[Constraint]>,
    pub least_rank: u32,
    /// Positions among the members of the discrete state. Only a leaf has any.
    pub members: Box<[u32]>,
    /// The index of the first later branch that is not below it.
    pub end: usize,
}

/// One alternative of a conclusion: the condition holds now, and the valuation that the frame gives is in the
/// zone of one of the members.
pub(crate) struct Cover<'a> {
    pub condition: &'a [Constraint],
    frame: Cow<'a, Frame>,
    zones: &'a Zones,
    pub(super) members: &'a [RankedZone],
    /// The same members, if they are many.
    tree: &'a [Branch],
    /// Only members of a lower rank than this count.
    ceiling: u64,
}

impl<'a> Cover<'a> {
    pub fn new(frame: Cow<'a, Frame>, zones: &'a Zones, members: &'a [RankedZone]) -> Self {
        Self { condition: &[], frame, zones, members, tree: &[], ceiling: u64::MAX }
    }

    pub fn with_tree(self, tree: &'a [Branch]) -> Self {
        Self { tree, ..self }
    }

    /// The cover that holds wherever the condition does.
    pub fn condition(condition: &'a [Constraint]) -> Self {
        static EVERYTHING: LazyLock<Zones> = LazyLock::new(|| {
            let mut zones = Zones::new(Vec::new());
            zones.push(&[]);
            zones
        });
        Self::new(Cow::default(), &EVERYTHING, &[RankedZone { zone: 0, rank: 0 }]).given(condition)
    }

    /// Restricts the cover to where the condition holds. This replaces any earlier condition.
    pub fn given(self, condition: &'a [Constraint]) -> Self {
        Self { condition, ..self }
    }

    /// Restricts the cover to the members of a lower rank.
    pub fn below(self, rank: u32) -> Self {
        Self { ceiling: rank.into(), ..self }
    }

    /// Restricts the cover to the members of no higher rank.
    pub fn up_to(self, rank: u32) -> Self {
        Self { ceiling: u64::from(rank) + 1, ..self }
    }

    /// The zones of the members whose rank lets them count. It may leave out any zone that implies a
    /// constraint which fails the test.
    pub fn zones(&self, test: impl Fn(Constraint) -> bool) -> impl Iterator<Item = u32> {
        let counts = |rank: u32| u64::from(rank) < self.ceiling;
        let mut next = 0;
        let leaves = std::iter::from_fn(move || {
            let branch = self.tree.get(next)?;
            let passes = |&bound: &Constraint| !self.frame.knows(bound) || test(self.frame.apply(bound));
            let is_entered = counts(branch.least_rank) && branch.bounds.iter().all(passes);
            next = if is_entered { next + 1 } else { branch.end };
            Some(if is_entered { &branch.members[..] } else { &[] })
        });
        let listed = leaves.flatten().map(|&position| &self.members[position as usize]);
        let members = if self.tree.is_empty() { self.members } else { &[] }.iter().chain(listed);
        members.filter(move |member| counts(member.rank)).map(|member| member.zone)
    }

    /// Whether each of the zone's [`Self::constraints`] passes the test.
    #[inline]
    pub fn all(&self, zone: u32, test: impl Fn(Constraint) -> bool) -> bool {
        let frame = &*self.frame;
        self.condition.iter().all(|&constraint| test(constraint))
            && self.zones.get(zone).all(|constraint| test(frame.apply(constraint)))
    }

    /// The constraints on the present valuation under which the cover holds by this zone.
    pub fn constraints(&self, zone: u32) -> impl Iterator<Item = Constraint> {
        let frame = &*self.frame;
        self.condition.iter().copied().chain(self.zones.get(zone).map(|constraint| frame.apply(constraint)))
    }
}

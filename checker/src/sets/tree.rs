//! Sorts the members of a crowded discrete state into a bounding volume hierarchy: a binary tree in which each
//! branch has bounds that all its zones keep to. A look-up skips the branches whose bounds rule them out.
//!
//! Nothing here is trusted. A tree lists only positions among the members of a discrete state, and each member that a look-up
//! finds is then judged by its own zone and rank. A wrong bound can hide a member, which makes a conclusion
//! harder to meet.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::budget;
use crate::error::Result;
use crate::format::Constraint;
use crate::logic::{Branch, Matrix, RankedZone, Zones};

/// From this many members on, a discrete state gets a tree.
pub(super) const CROWD: usize = 48;
/// The most members that a branch has without being divided.
const LEAF: usize = 8;
/// How many differences of two variables a tree bounds.
const MOST_DIFFERENCES: usize = 64;

/// An upper bound on a difference: twice its limit, less 1 if it is strict.
type Bound = i64;
const NO_BOUND: Bound = Bound::MAX;

/// The tree of these members, in preorder.
pub(super) fn tree(members: &[RankedZone], zones: &Zones, variables: usize) -> Result<Vec<Branch>> {
    let differences = &commonest_differences(members, zones)?;
    budget::reserve::<Bound>(members.len() * (differences.len() + 4))?;
    let mut builder = Builder { members, differences, bounds: Vec::new(), branches: Vec::new() };
    let (everything, mut matrix, mut listed) = (Matrix::new(variables), Matrix::new(variables), Vec::new());
    for (index, member) in members.iter().enumerate() {
        matrix.copy_from(&everything);
        // An empty zone covers nothing.
        let mut is_empty = false;
        for constraint in zones.get(member.zone) {
            budget::check()?;
            is_empty |= !matrix.add(constraint);
        }
        listed.extend((!is_empty).then_some(index));
        let tightest = differences.iter().map(|&(left, right)| matrix.tightest(left, right));
        builder
            .bounds
            .extend(tightest.map(|it| it.map_or(NO_BOUND, |it| 2 * it.limit - Bound::from(it.strict))));
    }
    builder.add(&mut listed, &vec![NO_BOUND; differences.len()])?;
    Ok(builder.branches)
}

/// The differences that most of the members' constraints are about, each in both directions.
fn commonest_differences(members: &[RankedZone], zones: &Zones) -> Result<Vec<(u32, u32)>> {
    let mut counts = BTreeMap::<_, usize>::new();
    for member in members {
        budget::check()?;
        for Constraint { left, right, .. } in zones.get(member.zone) {
            *counts.entry((left.min(right), left.max(right))).or_default() += 1;
        }
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| Reverse(count));
    Ok(counts.into_iter().flat_map(|((a, b), _)| [(a, b), (b, a)]).take(MOST_DIFFERENCES).collect())
}

struct Builder<'b> {
    members: &'b [RankedZone],
    differences: &'b [(u32, u32)],
    /// For each member, its bound on each difference.
    bounds: Vec<Bound>,
    branches: Vec<Branch>,
}

impl Builder<'_> {
    /// Adds the branch for the members with these indices, and those below it. `outer` has its parent's bounds.
    fn add(&mut self, indices: &mut [usize], outer: &[Bound]) -> Result<()> {
        budget::check()?;
        let width = self.differences.len();
        let (mut least, mut greatest) = (vec![NO_BOUND; width], vec![-NO_BOUND; width]);
        for &index in &*indices {
            for (column, &bound) in self.bounds[index * width..][..width].iter().enumerate() {
                (least[column], greatest[column]) = (least[column].min(bound), greatest[column].max(bound));
            }
        }
        let Some(least_rank) = indices.iter().map(|&index| self.members[index].rank).min() else {
            return Ok(());
        };
        let tighter = (0..width).filter(|&column| greatest[column] < outer[column]).map(|column| {
            let ((left, right), bound) = (self.differences[column], greatest[column]);
            Constraint { left, right, strict: bound & 1 == 1, limit: (bound + 1) >> 1 }
        });
        let branch = self.branches.len();
        self.branches.push(Branch { bounds: tighter.collect(), least_rank, members: Box::default(), end: 0 });

        let widest = (0..width).max_by_key(|&column| greatest[column].abs_diff(least[column]));
        match widest.filter(|_| indices.len() > LEAF) {
            Some(column) => {
                let middle = indices.len() / 2;
                indices.select_nth_unstable_by_key(middle, |&index| {
                    (self.bounds[index * width + column], index)
                });
                self.add(&mut indices[..middle], &greatest)?;
                self.add(&mut indices[middle..], &greatest)?;
            }
            None => self.branches[branch].members = indices.iter().map(|&index| index as u32).collect(),
        }
        self.branches[branch].end = self.branches.len();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::borrow::Cow;
    use std::cell::Cell;

    use super::*;
    use crate::logic::{Cover, FIRST_CLOCK, Frame, ZERO};

    const X: u32 = FIRST_CLOCK;
    const Y: u32 = FIRST_CLOCK + 1;

    /// Looks up each of these zones among all, in a scrambled order, with the index as the rank. The tree must
    /// find what a scan finds. Returns the most constraints and members that one look-up examined.
    fn costliest(zones: &[Vec<Constraint>], test: fn(&Matrix, Constraint) -> bool) -> usize {
        let (mut listed, mut next) = (Zones::new(zones.concat()), 0);
        for zone in zones {
            listed.push(&Vec::from_iter(next..next + zone.len() as u32));
            next += zone.len() as u32;
        }
        let scrambled = (0..zones.len()).map(|index| (index * 7919 % zones.len()) as u32);
        let members = Vec::from_iter(scrambled.map(|zone| RankedZone { zone, rank: zone }));
        let (tree, mut most) = (tree(&members, &listed, 4).unwrap(), 0);
        for (rank, zone) in (0..).zip(zones).step_by(13) {
            let (mut matrix, examined) = (Matrix::new(4), Cell::new(0));
            assert!(zone.iter().all(|&constraint| matrix.add(constraint)));
            let counted = |constraint| {
                examined.set(examined.get() + 1);
                test(&matrix, constraint)
            };
            let found = |cover: Cover| {
                let mut found = Vec::from_iter(cover.zones(counted).filter(|&zone| cover.all(zone, counted)));
                found.sort_unstable();
                found
            };
            let cover = || Cover::new(Cow::Owned(Frame::identity(4)), &listed, &members).up_to(rank);
            let by_tree = found(cover().with_tree(&tree));
            most = most.max(examined.get());
            assert!(by_tree.contains(&rank) && by_tree == found(cover()), "zone {rank}");
        }
        most
    }

    fn between(left: u32, right: u32, least: i64, greatest: i64) -> Vec<Constraint> {
        let upper = Constraint { strict: greatest % 3 == 0, ..Constraint::at_most(left, right, greatest) };
        vec![upper, Constraint::at_most(right, left, -least)]
    }

    #[test]
    fn a_look_up_finds_what_a_scan_does_and_examines_little() {
        let bands = Vec::from_iter((0..4096).map(|k| between(X, Y, k, k + 1)));
        let square =
            |k: i64| [between(X, ZERO, k / 64, k / 64 + 1), between(Y, ZERO, k % 64, k % 64 + 1)].concat();
        let squares = Vec::from_iter((0..4096).map(square));
        let nested = Vec::from_iter((0..4096).map(|k| between(X, ZERO, 5000 - k, 5001 + k)));
        for (zones, test) in [
            (&bands, Matrix::admits as fn(&Matrix, Constraint) -> bool),
            (&bands, Matrix::entails),
            (&squares, Matrix::admits),
            (&squares, Matrix::entails),
            (&nested, Matrix::entails),
        ] {
            let most = costliest(zones, test);
            assert!(most < 400, "{most}");
        }
    }
}

//! Lists of distinct members of a state, each given by its cells. A list is *sorted* if those do not descend.

use crate::budget;
use crate::error::Result;

/// Visits lists of members.
type Visitor<'v> = &'v mut dyn FnMut(&[usize]) -> Result<()>;

/// Visits each sorted list of this length.
pub(super) fn sorted(members: &[Vec<i32>], length: usize, visit: Visitor) -> Result<()> {
    orders(members, &Vec::from_iter(0..members.len()), length, &mut Vec::new(), visit)
}

/// Visits each set of this many members, but only one of those that differ by an exchange of members with equal
/// cells: the one that has the first of them. Its members ascend.
pub(super) fn representatives(members: &[Vec<i32>], count: usize, visit: Visitor) -> Result<()> {
    let previous_equal =
        |member: usize| members[..member].iter().rposition(|other| *other == members[member]);
    extend_set(&Vec::from_iter((0..members.len()).map(previous_equal)), count, &mut Vec::new(), visit)
}

/// Visits each order that sorts the set.
pub(super) fn sortings(members: &[Vec<i32>], set: &[usize], visit: Visitor) -> Result<()> {
    orders(members, set, set.len(), &mut Vec::new(), visit)
}

fn extend_set(
    previous_equal: &[Option<usize>],
    count: usize,
    set: &mut Vec<usize>,
    visit: Visitor,
) -> Result<()> {
    budget::check()?;
    if set.len() == count {
        return visit(set);
    }
    for member in set.last().map_or(0, |last| last + 1)..previous_equal.len() {
        if previous_equal[member].is_none_or(|previous| set.contains(&previous)) {
            set.push(member);
            extend_set(previous_equal, count, set, visit)?;
            set.pop();
        }
    }
    Ok(())
}

/// Visits each sorted list that continues this one with some of the candidates.
fn orders(
    members: &[Vec<i32>],
    candidates: &[usize],
    length: usize,
    list: &mut Vec<usize>,
    visit: Visitor,
) -> Result<()> {
    budget::check()?;
    if list.len() == length {
        return visit(list);
    }
    for &member in candidates {
        if !list.contains(&member) && list.last().is_none_or(|&last| members[last] <= members[member]) {
            list.push(member);
            orders(members, candidates, length, list, visit)?;
            list.pop();
        }
    }
    Ok(())
}

//! Ranks the vertices of a finite graph from which every path reaches a target: `AF` in CTL.

use crate::budget::{Meter, Stop};

/// The work of following one arc.
const ARC_WORK: u64 = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mark {
    /// A target, or a vertex from which every path reaches one.
    Reaches,
    /// Still to be decided.
    Pending,
    /// Some path from the vertex may never reach a target.
    MayMiss,
}

/// Decides the mark of each root that is pending, and of the pending vertices that they lead to. Returns
/// those vertices in postorder, so one that is marked [`Mark::Reaches`] comes after all its successors.
///
/// `successors` gives `None` for a vertex in which a path may end.
pub(crate) fn rank<Successors: Iterator<Item = usize>>(
    roots: impl Iterator<Item = usize>,
    marks: &mut [Mark],
    successors: impl Fn(usize) -> Option<Successors>,
    meter: &mut Meter,
) -> Result<Vec<u32>, Stop> {
    let (mut postorder, mut stack) = (Vec::new(), Vec::new());
    for root in roots {
        let mut next = Some(root).filter(|&root| marks[root] == Mark::Pending);
        loop {
            meter.charge(ARC_WORK)?;
            if let Some(vertex) = next.take() {
                // A successor that leads back to a vertex on the stack closes a cycle, and so may miss.
                marks[vertex] = Mark::MayMiss;
                match successors(vertex) {
                    Some(successors) => stack.push((vertex as u32, Mark::Reaches, successors.peekable())),
                    None => postorder.push(vertex as u32),
                }
            }
            let Some((vertex, mark, rest)) = stack.last_mut() else { break };
            match rest.peek().map(|&successor| (successor, marks[successor])) {
                Some((successor, Mark::Pending)) => next = Some(successor),
                Some((_, Mark::Reaches)) => _ = rest.next(),
                Some((_, Mark::MayMiss)) => (*mark, _) = (Mark::MayMiss, rest.next()),
                None => {
                    marks[*vertex as usize] = *mark;
                    postorder.push(*vertex);
                    stack.pop();
                }
            }
        }
    }
    Ok(postorder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_marks_are_the_least_fixed_point() {
        let mut ranked_in_all = 0;
        for seed in 0..500 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let arcs = [(); 8].map(|()| (rng.u8(..8) > 0).then(|| [rng.usize(..8), rng.usize(..8)]));
            let mut marks = [(); 8].map(|()| if rng.u8(..3) == 0 { Mark::Reaches } else { Mark::Pending });
            let mut reaches = marks.map(|mark| mark == Mark::Reaches);
            let successors = |vertex: usize| arcs[vertex].map(<[usize; 2]>::into_iter);
            let follows =
                |reaches: &[bool], vertex| successors(vertex).is_some_and(|mut to| to.all(|to| reaches[to]));
            let postorder = rank(0..8, &mut marks, successors, &mut Meter::free()).unwrap();
            for vertex in postorder.into_iter().map(|it| it as usize).filter(|&it| marks[it] == Mark::Reaches)
            {
                assert!(follows(&reaches, vertex), "seed {seed}");
                (reaches[vertex], ranked_in_all) = (true, ranked_in_all + 1);
            }
            assert!((0..8).all(|vertex| reaches[vertex] || !follows(&reaches, vertex)), "seed {seed}");
            assert_eq!(marks.map(|mark| mark == Mark::Reaches), reaches, "seed {seed}");
        }
        assert!(ranked_in_all > 200, "{ranked_in_all}");
    }
}

//! The inner loops of the matrix operations. Each works on whole groups of lanes, which the compiler turns
//! into vector instructions, and is compiled once for each processor family and chosen at run time.

use multiversion::multiversion;

use super::bound::Word;

pub(super) const LANES: usize = 8;
pub(super) type Lanes<W> = [W; LANES];

#[inline(always)]
fn at<W: Word>(row: &[Lanes<W>], column: usize) -> W {
    row[column / LANES][column % LANES]
}

/// Tightens `row` by the paths that reach the pivot's clock within `to_pivot`.
#[inline(always)]
fn relax<W: Word>(row: &mut [Lanes<W>], to_pivot: W, pivot: &[Lanes<W>]) {
    for (lanes, onward) in row.iter_mut().zip(pivot) {
        let (old, onward) = (*lanes, *onward);
        *lanes = std::array::from_fn(|lane| old[lane].min(to_pivot.plus(onward[lane])));
    }
}

/// Splits the matrix into one row, the rows before it and the rows after it.
#[inline(always)]
fn around<W>(matrix: &mut [Lanes<W>], stride: usize, row: usize) -> (&[Lanes<W>], [&mut [Lanes<W>]; 2]) {
    let (before, rest) = matrix.split_at_mut(row * stride);
    let (pivot, after) = rest.split_at_mut(stride);
    (pivot, [before, after])
}

/// Adds a consistent bound on `left - right` to a canonical matrix, in quadratic time.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn tighten<W: Word>(matrix: &mut [Lanes<W>], stride: usize, left: usize, right: usize, bound: W) {
    let (pivot, others) = around(matrix, stride, right);
    for mut rows in others {
        while let Some(row) = rows.split_off_mut(..stride) {
            let to_right = bound.plus(at(row, left));
            if to_right < at(row, right) {
                relax(row, to_right, pivot);
            }
        }
    }
}

/// Makes a consistent matrix canonical (Floyd and Warshall).
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn close<W: Word>(matrix: &mut [Lanes<W>], stride: usize, dimension: usize) {
    for via in 0..dimension {
        let (pivot, others) = around(matrix, stride, via);
        if pivot.as_flattened().iter().filter(|&&bound| bound != W::INFINITY).count() == 1 {
            continue;
        }
        for mut rows in others {
            while let Some(row) = rows.split_off_mut(..stride) {
                let to_pivot = at(row, via);
                if to_pivot != W::INFINITY {
                    relax(row, to_pivot, pivot);
                }
            }
        }
    }
}

/// Sets to infinity each bound that exceeds its row's ceiling minus its column's discount. A discount
/// may be infinite. Says whether the matrix changed.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn drop_bounds<W: Word>(
    mut rows: &mut [Lanes<W>],
    ceilings: &[W],
    discounts: &[Lanes<W>],
) -> bool {
    let mut changed = false;
    for &ceiling in ceilings {
        let Some(row) = rows.split_off_mut(..discounts.len()) else { break };
        for (lanes, discounts) in row.iter_mut().zip(discounts) {
            let (old, discounts) = (*lanes, *discounts);
            *lanes = std::array::from_fn(|lane| {
                if old[lane] > ceiling.less(discounts[lane]) { W::INFINITY } else { old[lane] }
            });
            changed |= *lanes != old;
        }
    }
    changed
}

/// Whether the canonical zone `inner` lies in `outer`, for matrices of one shape.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn included<W: Word>(inner: &[W], outer: &[W]) -> bool {
    let exceeds = |inner: &[W], outer: &[W]| inner.iter().zip(outer).fold(false, |any, (a, b)| any | (a > b));
    let (inner_groups, inner_rest) = inner.as_chunks::<{ 2 * LANES }>();
    let (outer_groups, outer_rest) = outer.as_chunks::<{ 2 * LANES }>();
    !inner_groups.iter().zip(outer_groups).any(|(a, b)| exceeds(a, b)) && !exceeds(inner_rest, outer_rest)
}

/// Which of up to 128 evenly spread bounds admit a positive difference, two to a bit. A zone's bits
/// are among those of any zone that includes it, so most failing inclusion tests read no matrix.
pub(crate) fn signature<W: Word>(bounds: &[W]) -> u64 {
    let spread = bounds.iter().step_by(bounds.len().div_ceil(128));
    spread.fold(0, |bits: u64, &bound| bits.rotate_left(1) | u64::from(bound > W::ZERO))
}

/// Like [`signature`], for which of all the bounds exceed those of `reference`.
pub(crate) fn signature_above<W: Word>(bounds: &[W], reference: &[W]) -> u64 {
    let ((groups, rest), (limits, last)) = (bounds.as_chunks::<LANES>(), reference.as_chunks::<LANES>());
    let bits = rest.iter().zip(last).fold(0, |bits: u64, (a, b)| bits << 8 | u64::from(a > b));
    groups.iter().zip(limits).fold(bits, |bits, (a, b)| {
        bits.rotate_left(1) | u64::from_le_bytes(std::array::from_fn(|lane| u8::from(a[lane] > b[lane])))
    })
}

/// Whether a zone has every valuation.
pub(crate) fn is_everything<W: Word>(bounds: &[W]) -> bool {
    let dimension = bounds.len().isqrt();
    let is_free = |(index, &bound): (usize, &W)| {
        bound == W::INFINITY || bound == W::ZERO && (index < dimension || index % (dimension + 1) == 0)
    };
    bounds.iter().enumerate().all(is_free)
}

//! Changes to the proof of a `bounds` query.

use fastrand::Rng;
use ttsb_check::format::{Aim, Certificate, Purpose, Statement, ValuesProof};

use super::proof::statement;
use super::{disturb, nudged, some};

fn proof<'c>(rng: &mut Rng, certificate: &'c mut Certificate) -> Option<&'c mut ValuesProof> {
    let Statement::Values { items, .. } = statement(certificate)? else { return None };
    Some(&mut some(rng, items)?.1)
}

pub fn intervals(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let intervals = &mut proof(rng, certificate)?.intervals;
    let (change, last_of_all) = (i64::from(nudged(rng, 0)), intervals.last()?.1);
    match (rng.u32(..5), some(rng, intervals)?) {
        (0, (first, _)) => *first += change,
        (1, (_, Some(last))) => *last += change,
        (2, (first, last)) => *last = if last.is_some() { None } else { Some(*first + 2) },
        (3, &mut (first, _)) => *intervals = vec![(first, last_of_all)],
        _ => disturb(rng, intervals)?,
    }
    Some(())
}

pub fn pairs(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let ValuesProof { denominator, pairs, .. } = proof(rng, certificate)?;
    let (change, side) = (i64::from(nudged(rng, 0)), rng.usize(..2));
    let number = match (rng.u32(..7), some(rng, pairs)?) {
        (0, _) => return disturb(rng, pairs),
        (1, pair) => return disturb(rng, &mut pair.steps),
        (2, pair) => &mut pair.shared,
        (3, _) => denominator,
        (4, pair) => &mut pair.final_delays[side],
        (_, pair) => &mut some(rng, &mut pair.steps)?.delays[side],
    };
    *number = number.wrapping_add_signed(change);
    Some(())
}

/// Claims a gap filled in, by pairing the first run of one pair with the second run of the next.
pub fn bridge(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let ValuesProof { intervals, pairs, .. } = proof(rng, certificate)?;
    let (donor, pair) = (some(rng, pairs)?.clone(), some(rng, pairs)?);
    pair.final_delays[1] = donor.final_delays[1];
    pair.steps
        .iter_mut()
        .rev()
        .zip(donor.steps.iter().rev())
        .for_each(|(own, other)| own.delays[1] = other.delays[1]);
    *intervals = vec![(intervals.first()?.0, intervals.last()?.1)];
    Some(())
}

pub fn pump(rng: &mut Rng, certificate: &mut Certificate) -> Option<()> {
    let change = nudged(rng, 0);
    match (rng.u32(..4), &mut some(rng, &mut certificate.ranked_sets)?.purpose) {
        (0, Purpose::CanReach(Aim::Value { offset, .. })) => *offset = offset.wrapping_add(change),
        (1 | 2, Purpose::CanReach(Aim::Value { timer, .. })) => *timer += i64::from(change),
        (0, _) => proof(rng, certificate)?.pump.as_mut()?.runs.reverse(),
        _ => proof(rng, certificate)?.pump = None,
    }
    Some(())
}

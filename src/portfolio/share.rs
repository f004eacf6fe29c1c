//! What a share of the effort means, in the virtual time of weighted fair queueing.
//!
//! A job's *service* is the effort that it has had, in microseconds. The job whose virtual time is
//! least runs next, so the slower that time grows with service, the greater the job's share.

/// The service that stands for one zone, where effort is counted and not timed.
pub(super) const ZONE: u64 = 3;
const SECOND: u64 = 1_000_000;

/// For this long all main jobs are served alike, so that an easy query does not wait for a batch of
/// many. After that a job's share grows with the number of its open goals.
pub(super) const UNWEIGHTED: u64 = SECOND / 4;

/// A side job gets a twentieth of a main job's effort, which bounds what it costs where it does not help.
const SIDE_RATIO: u64 = 20;

/// A main job that has run for 2.5 s is unlikely to end soon. So after an eighth of a second of its own
/// service a side job gets two thirds of a main job's effort, until it has had three seconds more.
const BOOST_AFTER: u64 = SECOND / 8;
const BOOST_LENGTH: u64 = 3 * SECOND;

/// A rising share is a tenth of a main job's effort for a tenth of a second of its own service, which costs
/// little beside a search that ends soon. After that it is a main job's.
const RISING_RATIO: u64 = 10;
const RISE_AFTER: u64 = SECOND / 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Share {
    Main,
    /// A small share beside the main jobs, for an attempt that may answer much sooner.
    Side,
    /// That of a side job which is likely to answer if the main jobs take long. The job may lower it to `Side`.
    Rising,
    /// It runs only when no other job waits, and such jobs run in the order in which they were added.
    Last,
}

impl Share {
    pub fn is_side(self) -> bool {
        matches!(self, Self::Side | Self::Rising)
    }

    /// The service that a main job of the same weight has had when a job with this share has had `service`.
    pub fn virtual_time(self, service: u64) -> u64 {
        match self {
            Self::Main => service,
            Self::Last => u64::MAX,
            Self::Rising => service.saturating_add((RISING_RATIO - 1) * service.min(RISE_AFTER)),
            Self::Side => {
                let boosted = service.saturating_sub(BOOST_AFTER).min(BOOST_LENGTH);
                (service - boosted).saturating_mul(SIDE_RATIO).saturating_add(boosted * 3 / 2)
            }
        }
    }
}

/// How much later a job of this weight is due, once its virtual time has grown from one value to another.
pub(super) fn weighted(from: u64, to: u64, weight: u64) -> u64 {
    to.min(UNWEIGHTED) - from.min(UNWEIGHTED) + (to.max(UNWEIGHTED) - from.max(UNWEIGHTED)) / weight.max(1)
}

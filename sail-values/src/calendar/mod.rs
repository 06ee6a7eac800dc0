//! The date, time and duration types of XML Schema.
//!
//! Dates and times are read and computed with here, in 64-bit seconds, because `oxsdatatypes`
//! divides 128-bit numbers for each field. The tests hold the two to the same values and spellings.

mod civil;
mod duration;
mod lexical;
mod moment;

pub(crate) use duration::{Duration, DurationKind};
pub(crate) use lexical::Timezone;
pub(crate) use moment::{Fields, Moment, MomentKind};

/// Fractions of a second are counted in attoseconds, which gives 18 digits.
pub(crate) const ATTOSECONDS: i128 = 1_000_000_000_000_000_000;
const SECONDS_PER_DAY: i64 = 86_400;

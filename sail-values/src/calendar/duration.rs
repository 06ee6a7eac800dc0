//! Durations. `oxsdatatypes` reads and writes them.

use super::civil::CivilDate;
use super::{ATTOSECONDS, SECONDS_PER_DAY, Timezone};
use crate::fault::{Fault, Outcome};
use crate::limits::{DURATION_YEARS, Limit};
use oxsdatatypes::{DayTimeDuration, YearMonthDuration};
use std::cmp::Ordering;
use std::fmt;

const ATTOSECONDS_PER_DAY: i128 = SECONDS_PER_DAY as i128 * ATTOSECONDS;

/// Which of the three duration types a value has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DurationKind {
    /// `xsd:duration`.
    Any,
    YearMonth,
    DayTime,
}

/// Some months and some seconds, which never have opposite signs.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(8))] // As `Decimal` is.
pub(crate) struct Duration {
    attoseconds: i128,
    months: i64,
    kind: DurationKind,
}

impl Duration {
    /// The duration with those of the two parts that its kind has.
    pub(crate) fn new(kind: DurationKind, months: i64, attoseconds: i128) -> Outcome<Self> {
        let months = if kind == DurationKind::DayTime { 0 } else { months };
        let attoseconds = if kind == DurationKind::YearMonth { 0 } else { attoseconds };
        if i128::from(months.signum()) * attoseconds.signum() < 0 {
            return Err(Fault::Type);
        }
        let max_attoseconds = i128::from(DURATION_YEARS) * 366 * ATTOSECONDS_PER_DAY;
        if months.unsigned_abs() > DURATION_YEARS as u64 * 12
            || attoseconds.unsigned_abs() > max_attoseconds as u128
        {
            return Err(Limit::CalendarRange.error().into());
        }
        Ok(Self { attoseconds, months, kind })
    }

    /// Reads a lexical form. One that is valid and cannot be held gives [`Fault::Limit`].
    pub(crate) fn parse(text: &str, kind: DurationKind) -> Outcome<Self> {
        let parse = |text: &str| match kind {
            DurationKind::Any => text.parse::<oxsdatatypes::Duration>().ok(),
            DurationKind::YearMonth => text.parse::<YearMonthDuration>().ok().map(Into::into),
            DurationKind::DayTime => text.parse::<DayTimeDuration>().ok().map(Into::into),
        };
        let Some(value) = parse(text) else {
            // If it can be read with zero for each digit, only the size of its numbers was wrong.
            let zeroed = text.replace(|c: char| c.is_ascii_digit(), "0");
            return Err(parse(&zeroed).map_or(Fault::Type, |_| Limit::CalendarRange.error().into()));
        };
        let minutes = (i128::from(value.days()) * 24 + i128::from(value.hours())) * 60
            + i128::from(value.minutes());
        let seconds = i128::from_be_bytes(value.seconds().to_be_bytes());
        Self::new(kind, value.years() * 12 + value.months(), minutes * 60 * ATTOSECONDS + seconds)
    }

    pub(crate) fn kind(self) -> DurationKind {
        self.kind
    }

    pub(crate) fn cast(self, kind: DurationKind) -> Outcome<Self> {
        Self::new(kind, self.months, self.attoseconds)
    }

    pub(crate) fn negated(self) -> Self {
        Self { attoseconds: -self.attoseconds, months: -self.months, ..self }
    }

    pub(crate) fn plus(self, other: Self) -> Outcome<Self> {
        let kind = if self.kind == other.kind { self.kind } else { DurationKind::Any };
        Self::new(kind, self.months + other.months, self.attoseconds + other.attoseconds)
    }

    /// The timezone that is this far from UTC.
    pub(crate) fn to_timezone(self) -> Option<Timezone> {
        let minute = 60 * ATTOSECONDS;
        let is_minutes = self.kind != DurationKind::YearMonth
            && self.months == 0
            && self.attoseconds % minute == 0;
        Timezone::from_minutes(self.attoseconds / minute).filter(|_| is_minutes)
    }

    /// Where it leads from the start of a day, in attoseconds since 1970.
    pub(super) fn end_from(self, start: CivilDate) -> i128 {
        let days = start.plus_months(self.months).to_days();
        i128::from(days) * ATTOSECONDS_PER_DAY + self.attoseconds
    }

    /// How long it is when it starts on 1970-01-01, in attoseconds. That gives a total order.
    pub(crate) fn nominal_length(self) -> i128 {
        self.end_from(CivilDate { year: 1970, month: 1, day: 1 })
    }

    pub(crate) fn equals(self, other: Self) -> bool {
        (self.months, self.attoseconds) == (other.months, other.attoseconds)
    }

    /// XML Schema's partial order: the two must compare alike from four days, after which come the
    /// shortest and the longest runs of months.
    pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
        if self.months == other.months {
            return Some({ self.attoseconds }.cmp(&{ other.attoseconds }));
        }
        let [first, rest @ ..] =
            [(1696, 9), (1697, 2), (1903, 3), (1903, 7)].map(|(year, month)| {
                let start = CivilDate { year, month, day: 1 };
                self.end_from(start).cmp(&other.end_from(start))
            });
        rest.iter().all(|order| *order == first).then_some(first)
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.kind == DurationKind::YearMonth {
            return YearMonthDuration::new(self.months).fmt(f);
        }
        let seconds = oxsdatatypes::Decimal::from_be_bytes(self.attoseconds.to_be_bytes());
        oxsdatatypes::Duration::new(self.months, seconds).or(Err(fmt::Error))?.fmt(f)
    }
}

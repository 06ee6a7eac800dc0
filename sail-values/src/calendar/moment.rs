//! Dates and times as points on the time line.

use super::civil::{CivilDate, days_in_month};
use super::{ATTOSECONDS, Duration, DurationKind, SECONDS_PER_DAY, Timezone};
use crate::fault::{Fault, Outcome};
use crate::limits::{self, Limit};
use std::cmp::Ordering;

/// The year of a value that has none. It is a leap year.
pub(super) const REFERENCE_YEAR: i64 = 1972;

/// Which of the date and time types a value has, and so which fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MomentKind {
    DateTime,
    Date,
    Time,
    GYearMonth,
    GYear,
    GMonthDay,
    GMonth,
    GDay,
}

impl MomentKind {
    pub(crate) fn has_year(self) -> bool {
        matches!(self, Self::DateTime | Self::Date | Self::GYearMonth | Self::GYear)
    }

    pub(crate) fn has_month(self) -> bool {
        !matches!(self, Self::Time | Self::GYear | Self::GDay)
    }

    pub(crate) fn has_day(self) -> bool {
        matches!(self, Self::DateTime | Self::Date | Self::GMonthDay | Self::GDay)
    }

    pub(crate) fn has_time(self) -> bool {
        matches!(self, Self::DateTime | Self::Time)
    }
}

/// The value of an `xsd:dateTime`, `xsd:date`, `xsd:time` or one of the `xsd:g…` types.
///
/// It is held as its instant, so that comparing is comparing integers. The fields that its type
/// lacks are filled in as XML Schema's `timeOnTimeline` does, and without a timezone it lies at UTC.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    /// Since 1970-01-01T00:00:00Z.
    seconds: i64,
    attoseconds: u64,
    timezone: Option<Timezone>,
    kind: MomentKind,
}

/// A date and time as a clock in some timezone shows it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fields {
    pub(crate) date: CivilDate,
    pub(crate) second_of_day: u32,
    pub(crate) attoseconds: u64,
}

impl Moment {
    /// The value with those of the fields that its kind has.
    pub(super) fn new(
        kind: MomentKind,
        fields: Fields,
        timezone: Option<Timezone>,
    ) -> Outcome<Self> {
        let year = if kind.has_year() { fields.date.year } else { REFERENCE_YEAR };
        if year.abs() > limits::YEAR {
            return Err(Limit::CalendarRange.error().into());
        }
        let month = if kind.has_month() { fields.date.month } else { 12 };
        let day = if kind.has_day() { fields.date.day } else { days_in_month(year, month) };
        let midnight = CivilDate { year, month, day }.to_days() * SECONDS_PER_DAY;
        let second_of_day = if kind.has_time() { fields.second_of_day } else { 0 };
        let seconds = midnight + i64::from(second_of_day) - timezone.map_or(0, Timezone::seconds);
        let attoseconds = if kind.has_time() { fields.attoseconds } else { 0 };
        Ok(Self { seconds, attoseconds, timezone, kind })
    }

    pub(crate) fn kind(self) -> MomentKind {
        self.kind
    }

    pub(crate) fn timezone(self) -> Option<Timezone> {
        self.timezone
    }

    /// Its seconds and attoseconds since 1970-01-01T00:00:00Z.
    #[inline]
    pub(crate) fn instant(self) -> (i64, u64) {
        (self.seconds, self.attoseconds)
    }

    #[inline]
    fn in_attoseconds(self) -> i128 {
        i128::from(self.seconds) * ATTOSECONDS + i128::from(self.attoseconds)
    }

    /// Its fields in its own timezone.
    #[inline]
    pub(crate) fn fields(self) -> Fields {
        let local = self.seconds + self.timezone.map_or(0, Timezone::seconds);
        Fields {
            date: CivilDate::from_days(local.div_euclid(SECONDS_PER_DAY)),
            second_of_day: local.rem_euclid(SECONDS_PER_DAY) as u32,
            attoseconds: self.attoseconds,
        }
    }

    /// XML Schema's partial order, on values of one kind. A value without a timezone is before or
    /// after one with a timezone only if it is so in every timezone.
    #[inline(always)]
    pub(crate) fn compare(&self, other: &Self) -> Option<Ordering> {
        if self.kind != other.kind {
            return None;
        }
        // As one number, so that there is no branch to mispredict.
        let key = |it: &Self| i128::from(it.seconds) << 64 | i128::from(it.attoseconds);
        let difference = key(self) - key(other);
        let is_certain = self.timezone.is_some() == other.timezone.is_some()
            || difference.abs() > i128::from(Timezone::MAX.seconds()) << 64;
        is_certain.then(|| difference.cmp(&0))
    }

    /// Its cast to another kind. That may lose fields, and only a date may gain some.
    pub(crate) fn cast(self, kind: MomentKind) -> Outcome<Self> {
        let needs = [
            MomentKind::has_year,
            MomentKind::has_month,
            MomentKind::has_day,
            MomentKind::has_time,
        ];
        let has_the_fields = needs.iter().all(|has| !has(kind) || has(self.kind));
        if !has_the_fields && (self.kind, kind) != (MomentKind::Date, MomentKind::DateTime) {
            return Err(Fault::Type);
        }
        Self::new(kind, self.fields(), self.timezone)
    }

    /// The same instant in another timezone. If it has none, the same fields in that timezone.
    pub(crate) fn adjusted(self, timezone: Timezone) -> Outcome<Self> {
        let seen = Self { timezone: self.timezone.and(Some(timezone)), ..self };
        Self::new(self.kind, seen.fields(), Some(timezone))
    }

    /// Adds the months of a duration to a dateTime, date or time, and then the seconds.
    pub(crate) fn plus(self, duration: Duration) -> Outcome<Self> {
        match (self.kind, duration.kind()) {
            (MomentKind::DateTime | MomentKind::Date, _) => {}
            (MomentKind::Time, DurationKind::DayTime | DurationKind::Any) => {}
            _ => return Err(Fault::Type),
        }
        let start = self.fields();
        let time = i128::from(start.second_of_day) * ATTOSECONDS + i128::from(start.attoseconds);
        let end = duration.end_from(start.date) + time;
        let seconds = end.div_euclid(ATTOSECONDS);
        let fields = Fields {
            date: CivilDate::from_days(seconds.div_euclid(SECONDS_PER_DAY.into()) as i64),
            second_of_day: seconds.rem_euclid(SECONDS_PER_DAY.into()) as u32,
            attoseconds: end.rem_euclid(ATTOSECONDS) as u64,
        };
        Self::new(self.kind, fields, self.timezone)
    }

    /// The time since an earlier dateTime, date or time. Both or neither must have a timezone.
    pub(crate) fn since(self, earlier: Self) -> Outcome<Duration> {
        let is_defined = self.kind == earlier.kind
            && matches!(self.kind, MomentKind::DateTime | MomentKind::Date | MomentKind::Time)
            && self.timezone.is_some() == earlier.timezone.is_some();
        if !is_defined {
            return Err(Fault::Type);
        }
        Duration::new(DurationKind::DayTime, 0, self.in_attoseconds() - earlier.in_attoseconds())
    }
}

//! The parts of dates and times, and their values as numbers.
//!
//! These go by a literal's text, since N3 also writes times as strings, and may leave off their
//! later parts: `"2002-06"`, `"2002-06-22T12:34Z"`.

use oxrdf::Literal;
use oxrdf::vocab::xsd;
use oxsdatatypes::{DateTime, DayTimeDuration, Decimal, Duration};
use regex::{Captures, Regex};
use std::sync::LazyLock;

type Function = fn(&Literal) -> Option<Literal>;

pub(super) const FUNCTIONS: [(&str, Function); 11] = [
    ("year", |time| part(time, "year")),
    ("month", |time| part(time, "month")),
    ("day", |time| part(time, "day")),
    ("hour", |time| part(time, "hour")),
    ("minute", |time| part(time, "minute")),
    ("second", |time| part(time, "second")),
    ("timeZone", |time| Some(parts(time)?.name("zone")?.as_str().into())),
    ("dayOfWeek", day_of_week),
    ("instant", |time| instant(time).map(number)),
    ("seconds", |time| instant(time).or_else(|| length(time)).map(number)),
    ("utc", utc),
];

const EPOCH: &str = "1970-01-01T00:00:00Z";
const DAY: i64 = 86_400;
/// A twelfth of the mean Gregorian year, in seconds.
const MONTH: i64 = 2_629_746;

/// The parts that a valid date or time has.
fn parts(time: &Literal) -> Option<Captures<'_>> {
    #[expect(clippy::unwrap_used, reason = "the pattern is fixed")]
    static PARTS: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(
            r"(?x) ^ (?: (?<year>-?\d{4,}) (?: -(?<month>\d\d) (?: -(?<day>\d\d) )? )? )?
            (?: (?: ^ | T ) (?<hour>\d\d) : (?<minute>\d\d) (?: :(?<second>\d\d) (?<fraction>\.\d+)? )? )?
            (?<zone> Z | [+-]\d\d:\d\d )? $",
        )
        .unwrap()
    });
    let parts = PARTS.captures(time.value())?;
    parts.name("year").or(parts.name("hour"))?;
    completed(&parts, None).map(|_| parts)
}

/// The first instant that has the parts, in UTC unless they or `zone` say otherwise.
fn completed(parts: &Captures<'_>, zone: Option<&str>) -> Option<DateTime> {
    let or = |name, default| parts.name(name).map_or(default, |part| part.as_str());
    let date = [or("year", "1970"), or("month", "01"), or("day", "01")].join("-");
    let time = [or("hour", "00"), or("minute", "00"), or("second", "00")].join(":");
    format!("{date}T{time}{}{}", or("fraction", ""), zone.unwrap_or(or("zone", "Z"))).parse().ok()
}

fn since_epoch(time: DateTime) -> Option<Decimal> {
    Some(time.checked_sub(EPOCH.parse::<DateTime>().ok()?)?.as_seconds())
}

fn part(time: &Literal, name: &str) -> Option<Literal> {
    Some(parts(time)?.name(name)?.as_str().parse::<i64>().ok()?.into())
}

/// Sunday is 0. It is the day in the time's own zone.
fn day_of_week(time: &Literal) -> Option<Literal> {
    let parts = parts(time).filter(|parts| parts.name("year").is_some())?;
    let seconds = since_epoch(completed(&parts, Some("Z"))?)?.checked_floor()?;
    let days = seconds.to_string().parse::<i64>().ok()?.div_euclid(DAY);
    // The epoch was a Thursday.
    Some((days + 4).rem_euclid(7).into())
}

fn instant(time: &Literal) -> Option<Decimal> {
    since_epoch(completed(&parts(time)?, None)?)
}

fn length(duration: &Literal) -> Option<Decimal> {
    let duration: Duration = duration.value().parse().ok()?;
    let months = duration.years().checked_mul(12)?.checked_add(duration.months())?;
    let parts = [
        (months, MONTH),
        (duration.days(), DAY),
        (duration.hours(), 3600),
        (duration.minutes(), 60),
    ];
    parts.into_iter().try_fold(duration.seconds(), |sum, (count, unit)| {
        sum.checked_add(count.checked_mul(unit)?)
    })
}

fn number(value: Decimal) -> Literal {
    let text = value.to_string();
    let datatype = if text.contains('.') { xsd::DECIMAL } else { xsd::INTEGER };
    Literal::new_typed_literal(text, datatype)
}

/// The time that is so many seconds after the epoch, as a string.
fn utc(seconds: &Literal) -> Option<Literal> {
    let seconds = DayTimeDuration::new(seconds.value().parse::<Decimal>().ok()?);
    Some(EPOCH.parse::<DateTime>().ok()?.checked_add_day_time_duration(seconds)?.to_string().into())
}

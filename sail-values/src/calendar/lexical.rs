//! Reading and writing dates, times and timezones.

use super::civil::{CivilDate, days_in_month};
use super::moment::{Fields, REFERENCE_YEAR};
use super::{Moment, MomentKind, SECONDS_PER_DAY};
use crate::fault::{Fault, Outcome};
use crate::limits::Limit;
use crate::number::Decimal;
use std::fmt;
use std::ops::RangeInclusive;

const FRACTION_DIGITS: usize = 18;

/// An offset from UTC, of whole minutes and at most 14 hours.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timezone {
    minutes: i16,
}

impl Timezone {
    pub(super) const MAX: Self = Self { minutes: 14 * 60 };

    pub(super) fn from_minutes(minutes: i128) -> Option<Self> {
        (minutes.abs() <= Self::MAX.minutes.into()).then_some(Self { minutes: minutes as i16 })
    }

    #[inline]
    pub(crate) fn seconds(self) -> i64 {
        i64::from(self.minutes) * 60
    }
}

impl fmt::Display for Timezone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.minutes == 0 {
            return f.write_str("Z");
        }
        let sign = if self.minutes < 0 { '-' } else { '+' };
        write!(f, "{sign}{:02}:{:02}", self.minutes.abs() / 60, self.minutes.abs() % 60)
    }
}

impl Moment {
    /// Reads a lexical form. One that is valid and cannot be held gives [`Fault::Limit`].
    pub(crate) fn parse(text: &str, kind: MomentKind) -> Outcome<Self> {
        let mut parser = Parser { rest: text.as_bytes(), is_out_of_range: false };
        let fields = parser.fields(kind).ok_or(Fault::Type)?;
        let timezone = match parser.rest {
            [] => None,
            _ => Some(parser.timezone().filter(|_| parser.rest.is_empty()).ok_or(Fault::Type)?),
        };
        if parser.is_out_of_range {
            return Err(Limit::CalendarRange.error().into());
        }
        Self::new(kind, fields, timezone)
    }
}

struct Parser<'a> {
    rest: &'a [u8],
    /// Whether a field had more digits than can be held.
    is_out_of_range: bool,
}

impl<'a> Parser<'a> {
    fn fields(&mut self, kind: MomentKind) -> Option<Fields> {
        let date = CivilDate { year: REFERENCE_YEAR, month: 12, day: 1 };
        let mut fields = Fields { date, second_of_day: 0, attoseconds: 0 };
        if kind != MomentKind::Time {
            self.date(kind, &mut fields.date)?;
        }
        if kind == MomentKind::DateTime {
            self.expect(b'T')?;
        }
        if kind.has_time() {
            self.time(&mut fields)?;
        }
        if kind == MomentKind::Time {
            // 24:00:00 is the start of the next day, and a time has no day.
            fields.second_of_day %= SECONDS_PER_DAY as u32;
        }
        Some(fields)
    }

    /// A missing year is written as `-`, and a missing month before a day as nothing.
    fn date(&mut self, kind: MomentKind, date: &mut CivilDate) -> Option<()> {
        match kind.has_year() {
            true => date.year = self.year()?,
            false => self.expect(b'-')?,
        }
        if kind.has_month() || kind.has_day() {
            self.expect(b'-')?;
        }
        if kind.has_month() {
            date.month = self.two_digits(1..=12)?;
        }
        if kind.has_day() {
            self.expect(b'-')?;
            date.day = self.two_digits(1..=days_in_month(date.year, date.month))?;
        }
        Some(())
    }

    fn year(&mut self) -> Option<i64> {
        let sign = if self.expect(b'-').is_some() { -1 } else { 1 };
        let digits = self.digits();
        if digits.len() < 4 || (digits.len() > 4 && digits[0] == b'0') {
            return None;
        }
        if digits.len() > 18 {
            self.is_out_of_range = true;
            return Some(REFERENCE_YEAR);
        }
        Some(sign * number(digits) as i64)
    }

    fn time(&mut self, fields: &mut Fields) -> Option<()> {
        let hour = u32::from(self.two_digits(0..=24)?);
        self.expect(b':')?;
        let minute = u32::from(self.two_digits(0..=59)?);
        self.expect(b':')?;
        let second = u32::from(self.two_digits(0..=59)?);
        fields.second_of_day = (hour * 60 + minute) * 60 + second;
        if self.expect(b'.').is_some() {
            let digits = Some(self.digits()).filter(|digits| !digits.is_empty())?;
            let (held, beyond) = digits.split_at(digits.len().min(FRACTION_DIGITS));
            self.is_out_of_range |= beyond.iter().any(|digit| *digit != b'0');
            fields.attoseconds = number(held) * 10_u64.pow((FRACTION_DIGITS - held.len()) as u32);
        }
        (hour < 24 || (minute, second, fields.attoseconds) == (0, 0, 0)).then_some(())
    }

    fn timezone(&mut self) -> Option<Timezone> {
        let sign = match self.rest.split_off_first()? {
            b'Z' => return Timezone::from_minutes(0),
            b'+' => 1,
            b'-' => -1,
            _ => return None,
        };
        let hours = i128::from(self.two_digits(0..=14)?);
        self.expect(b':')?;
        let minutes = i128::from(self.two_digits(0..=59)?);
        Timezone::from_minutes(sign * (hours * 60 + minutes))
    }

    fn expect(&mut self, byte: u8) -> Option<()> {
        self.rest = self.rest.strip_prefix(&[byte])?;
        Some(())
    }

    fn digits(&mut self) -> &'a [u8] {
        let count = self.rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let (digits, rest) = self.rest.split_at(count);
        self.rest = rest;
        digits
    }

    fn two_digits(&mut self, range: RangeInclusive<u8>) -> Option<u8> {
        let [tens @ b'0'..=b'9', ones @ b'0'..=b'9', rest @ ..] = self.rest else { return None };
        self.rest = rest;
        Some((tens - b'0') * 10 + (ones - b'0')).filter(|value| range.contains(value))
    }
}

/// The value of up to 18 digits.
fn number(digits: &[u8]) -> u64 {
    digits.iter().fold(0, |sum, digit| sum * 10 + u64::from(digit - b'0'))
}

impl Fields {
    /// The seconds of the minute, with their fraction.
    pub(crate) fn seconds(self) -> Decimal {
        let whole = i128::from(self.second_of_day % 60);
        match self.attoseconds {
            0 => Decimal::new(whole, 0),
            fraction => {
                let mantissa = whole * super::ATTOSECONDS + i128::from(fraction);
                Decimal::new(mantissa, FRACTION_DIGITS as u8)
            }
        }
    }
}

/// The canonical form, which keeps the timezone.
impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = self.kind();
        let fields = self.fields();
        let CivilDate { year, month, day } = fields.date;
        match kind {
            MomentKind::Time => {}
            MomentKind::GDay => f.write_str("--")?,
            MomentKind::GMonth | MomentKind::GMonthDay => f.write_str("-")?,
            _ => write!(f, "{}{:04}", if year < 0 { "-" } else { "" }, year.abs())?,
        }
        if kind.has_month() {
            write!(f, "-{month:02}")?;
        }
        if kind.has_day() {
            write!(f, "-{day:02}")?;
        }
        if kind == MomentKind::DateTime {
            f.write_str("T")?;
        }
        if kind.has_time() {
            let minutes = fields.second_of_day / 60;
            let padding = if fields.second_of_day % 60 < 10 { "0" } else { "" };
            write!(f, "{:02}:{:02}:{padding}{}", minutes / 60, minutes % 60, fields.seconds())?;
        }
        self.timezone().map_or(Ok(()), |timezone| timezone.fmt(f))
    }
}

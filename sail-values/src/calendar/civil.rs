//! Days of the proleptic Gregorian calendar, which has a year zero.

/// The calendar repeats after 400 years, which have so many days.
const DAYS_PER_ERA: i64 = 146_097;
/// The days from 0000-03-01 to 1970-01-01.
const EPOCH: i64 = 719_468;

/// A year, month and day.
///
/// The conversions count years from March, so that the leap day comes last. The months then have
/// 153 days in every five.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CivilDate {
    pub(crate) year: i64,
    pub(crate) month: u8,
    pub(crate) day: u8,
}

pub(super) fn days_in_month(year: i64, month: u8) -> u8 {
    match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

impl CivilDate {
    /// The date so many days after 1970-01-01.
    #[inline]
    pub(super) fn from_days(days: i64) -> Self {
        let era = (days + EPOCH).div_euclid(DAYS_PER_ERA);
        let day_of_era = (days + EPOCH).rem_euclid(DAYS_PER_ERA) as u32;
        let leap_days = day_of_era / 1460 - day_of_era / 36_524 + day_of_era / 146_096;
        let year_of_era = (day_of_era - leap_days) / 365;
        let day_of_year = day_of_era - (365 * year_of_era + year_of_era / 4 - year_of_era / 100);
        let months_since_march = (5 * day_of_year + 2) / 153;
        let day = day_of_year - (153 * months_since_march + 2) / 5 + 1;
        let month = (months_since_march + 2) % 12 + 1;
        let year = era * 400 + i64::from(year_of_era) + i64::from(month <= 2);
        Self { year, month: month as u8, day: day as u8 }
    }

    /// The days since 1970-01-01.
    pub(super) fn to_days(self) -> i64 {
        let year = self.year - i64::from(self.month <= 2);
        let year_of_era = year.rem_euclid(400);
        let months_since_march = (i64::from(self.month) + 9) % 12;
        let day_of_year = (153 * months_since_march + 2) / 5 + i64::from(self.day) - 1;
        let day_of_era = 365 * year_of_era + year_of_era / 4 - year_of_era / 100 + day_of_year;
        year.div_euclid(400) * DAYS_PER_ERA + day_of_era - EPOCH
    }

    /// The same day so many months later, or the last day of that month if it is shorter.
    pub(super) fn plus_months(self, months: i64) -> Self {
        let months = self.year * 12 + i64::from(self.month) - 1 + months;
        let year = months.div_euclid(12);
        let month = months.rem_euclid(12) as u8 + 1;
        Self { year, month, day: self.day.min(days_in_month(year, month)) }
    }
}

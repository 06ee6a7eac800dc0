//! The limits on values. Passing one fails the request, with a message that names it.

use sail_api::{Error, ErrorKind, Result};

/// The digits of an integer or decimal that goes into or comes out of arithmetic.
pub(crate) const NUMBER_DIGITS: usize = 10_000;
/// The greatest year, before or after year zero. Its seconds fit in 64 bits.
pub(crate) const YEAR: i64 = 99_999_999_999;
/// The years of a duration: enough to lead from any date to any other.
pub(crate) const DURATION_YEARS: i64 = 200_000_000_000;
/// The bytes of one computed string.
pub(crate) const STRING_BYTES: usize = 256 << 20;
/// The bytes of all that an expression computes on its way to the value of one row.
pub(crate) const SCRATCH_BYTES: usize = 1 << 30;
/// The bytes of the values of one batch of rows.
pub(crate) const RESULT_BYTES: usize = 2 << 30;
/// The bytes of a regular expression as written.
pub(crate) const PATTERN_BYTES: usize = 256 << 10;
/// The bytes of a regular expression once compiled.
pub(crate) const COMPILED_PATTERN_BYTES: usize = 64 << 20;
/// How deeply a regular expression nests groups and classes.
pub(crate) const PATTERN_DEPTH: usize = 50;
/// The steps back in one match of a regular expression with back-references.
pub(crate) const BACKTRACKING_STEPS: usize = 1_000_000;

/// A limit that was passed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Limit {
    NumberDigits,
    CalendarRange,
    StringLength,
    ScratchMemory,
    ResultMemory,
    PatternSize,
    PatternDepth,
    Backtracking,
    ComputedTerms,
}

impl Limit {
    #[cold]
    pub(crate) fn error(self) -> Error {
        let message = match self {
            Self::NumberDigits => {
                format!("a number has more than the limit of {NUMBER_DIGITS} digits")
            }
            Self::CalendarRange => format!(
                "a date, time or duration is beyond the limit of its range: years up to {YEAR}, \
                 durations up to {DURATION_YEARS} years, and seconds with 18 fractional digits"
            ),
            Self::StringLength => {
                format!("a computed string is longer than the limit of {STRING_BYTES} bytes")
            }
            Self::ScratchMemory => format!(
                "an expression computes more than the limit of {SCRATCH_BYTES} bytes for one row"
            ),
            Self::ResultMemory => format!(
                "an expression gives more than the limit of {RESULT_BYTES} bytes for one batch of rows"
            ),
            Self::PatternSize => format!(
                "a regular expression is larger than the limit on its size: {PATTERN_BYTES} bytes \
                 as written, and {COMPILED_PATTERN_BYTES} bytes compiled"
            ),
            Self::PatternDepth => {
                format!("a regular expression nests deeper than the limit of {PATTERN_DEPTH}")
            }
            Self::Backtracking => format!(
                "a regular expression needs more than the backtracking limit of \
                 {BACKTRACKING_STEPS} steps"
            ),
            Self::ComputedTerms => {
                format!("more than the limit of {} distinct terms are held at once", u32::MAX)
            }
        };
        Error::new(ErrorKind::Limit, message)
    }
}

/// Fails if a string may not have so many bytes.
#[inline]
pub(crate) fn admit_string(bytes: usize) -> Result<()> {
    if bytes > STRING_BYTES { Err(Limit::StringLength.error()) } else { Ok(()) }
}

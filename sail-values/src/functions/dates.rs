//! The functions on dates and times.

use crate::calendar::{ATTOSECONDS, Duration, DurationKind, Fields, MomentKind};
use crate::fault::{Fault, Outcome};
use crate::limits::Limit;
use crate::number::Number;
use crate::value::{Operand, Scratch};

/// Why an operator has no result for two operands: their types, or the range of a date or duration.
pub(super) fn mismatch(left: &Operand<'_>, right: &Operand<'_>) -> Fault {
    let is_out_of_range = left.is_out_of_range() || right.is_out_of_range();
    if is_out_of_range && left.is_calendar() && right.is_calendar() {
        return Limit::CalendarRange.error().into();
    }
    Fault::Type
}

/// The fields of an operand whose type has the one that is wanted.
#[inline(always)]
fn fields(operand: &Operand<'_>, has_field: impl Fn(MomentKind) -> bool) -> Outcome<Fields> {
    let moment = operand.moment()?;
    if has_field(moment.kind()) { Ok(moment.fields()) } else { Err(Fault::Type) }
}

#[inline]
pub(crate) fn year<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::integer(fields(operand, MomentKind::has_year)?.date.year))
}

#[inline]
pub(crate) fn month<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::integer(fields(operand, MomentKind::has_month)?.date.month))
}

#[inline]
pub(crate) fn day<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::integer(fields(operand, MomentKind::has_day)?.date.day))
}

pub(crate) fn hours<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::integer(fields(operand, MomentKind::has_time)?.second_of_day / 3600))
}

pub(crate) fn minutes<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::integer(fields(operand, MomentKind::has_time)?.second_of_day / 60 % 60))
}

pub(crate) fn seconds<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::Number(Number::Short(fields(operand, MomentKind::has_time)?.seconds())))
}

pub(crate) fn timezone<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    let seconds = operand.moment()?.timezone().ok_or(Fault::Type)?.seconds();
    Duration::new(DurationKind::DayTime, 0, i128::from(seconds) * ATTOSECONDS)
        .map(Operand::Duration)
}

pub(crate) fn tz<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    let timezone = operand.moment()?.timezone();
    timezone.map_or(Ok(""), |timezone| scratch.display(&timezone)).map(Operand::simple)
}

pub(crate) fn adjust<'a>(
    operand: &Operand<'a>,
    offset: &Operand<'a>,
    _: &'a Scratch,
) -> Outcome<Operand<'a>> {
    let Operand::Duration(offset) = offset.value() else { return Err(Fault::Type) };
    let timezone = offset.to_timezone().ok_or(Fault::Type)?;
    operand.moment()?.adjusted(timezone).map(Operand::Moment)
}

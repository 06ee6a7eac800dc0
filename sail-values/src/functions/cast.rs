//! XPath's constructor functions, such as `xsd:integer(?x)`.

use crate::fault::{Fault, Outcome};
use crate::number::{Number, parse_floating, xpath_spelling};
use crate::value::{Datatype, Operand, Scratch, Text, Value, ValueSpace};

/// The cast to `xsd:string`. Unlike `STR`, it gives the canonical form of a value.
pub(crate) fn to_string<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    let text = match operand.value() {
        Operand::Number(number) if !number.is_exact() => scratch.copy(&xpath_spelling(number))?,
        value => value.text(scratch)?,
    };
    Ok(Operand::simple(text))
}

/// The cast to any other datatype.
pub(crate) fn to_datatype<'a>(
    target: Datatype,
    operand: &Operand<'a>,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    let space = target.value_space();
    let value = match (operand.value(), space) {
        (Operand::String(Text { text, language_of: None }), _) => from_string(text, target)?,
        (Operand::Boolean(value), _) => from_number(Number::integer(value), space, scratch)?,
        (Operand::Number(number), _) => from_number(number, space, scratch)?,
        (Operand::Moment(moment), ValueSpace::Moment(kind)) => Operand::Moment(moment.cast(kind)?),
        (Operand::Duration(duration), ValueSpace::Duration(kind)) => {
            Operand::Duration(duration.cast(kind)?)
        }
        (_, ValueSpace::Moment(_) | ValueSpace::Duration(_)) => {
            return Err(operand.calendar_fault());
        }
        _ => return Err(Fault::Type),
    };
    if value.datatype() == Some(target.iri()) {
        return Ok(value);
    }
    // Only a term can have a derived datatype, such as `xsd:int`.
    let is_valid = match value {
        Operand::Number(number) => space.admits(number),
        // It is to be an `xsd:dateTimeStamp`.
        other => other.moment()?.timezone().is_some(),
    };
    if !is_valid {
        return Err(Fault::Type);
    }
    scratch.term(Value::literal(value.text(scratch)?, target.iri()))
}

fn from_string(text: &str, target: Datatype) -> Outcome<Operand<'_>> {
    let text = text.trim_matches([' ', '\t', '\n', '\r']);
    let floating = match target.value_space() {
        ValueSpace::Float => parse_floating(text).map(Number::Float),
        ValueSpace::Double => parse_floating(text).map(Number::Double),
        _ => return target.parse(text),
    };
    floating.map(Operand::Number).ok_or(Fault::Type)
}

fn from_number<'a>(
    number: Number<'a>,
    space: ValueSpace,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    Ok(match space {
        ValueSpace::Boolean => Operand::Boolean(number.is_true()),
        ValueSpace::Integer(..) => Operand::Number(number.to_integer(scratch)?),
        ValueSpace::Decimal => Operand::Number(number.to_decimal(scratch)?),
        ValueSpace::Float => Operand::Number(Number::Float(number.to_float())),
        ValueSpace::Double => Operand::Number(Number::Double(number.to_double())),
        ValueSpace::Moment(_) | ValueSpace::Duration(_) => return Err(Fault::Type),
    })
}

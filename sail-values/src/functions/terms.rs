//! The functions that take RDF terms apart and put them together.

use crate::fault::{Fault, Outcome};
use crate::value::{Operand, Scratch, Value};
use oxiri::Iri;
use oxrdf::vocab::rdf;
use oxrdf::{BaseDirection, Literal};
use sail_api::TermKind;

#[inline]
pub(crate) fn str<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    operand.text(scratch).map(Operand::simple)
}

pub(crate) fn datatype<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    operand.datatype().map(Operand::Iri).ok_or(Fault::Type)
}

/// The language tag and base direction of a language string.
#[inline(always)]
fn language<'a>(operand: &Operand<'a>) -> Option<(&'a str, Option<BaseDirection>)> {
    match operand {
        Operand::Term(term) => term.language(),
        Operand::String(string) => string.language(),
        _ => None,
    }
}

#[inline]
fn require_literal(operand: &Operand<'_>) -> Outcome<()> {
    if operand.kind()? == TermKind::Literal { Ok(()) } else { Err(Fault::Type) }
}

#[inline]
pub(crate) fn lang<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    require_literal(operand)?;
    Ok(Operand::simple(language(operand).map_or("", |(tag, _)| tag)))
}

pub(crate) fn lang_dir<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    require_literal(operand)?;
    Ok(Operand::simple(match language(operand) {
        Some((_, Some(BaseDirection::Ltr))) => "ltr",
        Some((_, Some(BaseDirection::Rtl))) => "rtl",
        _ => "",
    }))
}

pub(crate) fn has_lang(operand: &Operand<'_>) -> Outcome<bool> {
    operand.kind().map(|_| language(operand).is_some())
}

pub(crate) fn has_lang_dir(operand: &Operand<'_>) -> Outcome<bool> {
    operand.kind().map(|_| matches!(language(operand), Some((_, Some(_)))))
}

pub(crate) fn is_numeric(operand: &Operand<'_>) -> Outcome<bool> {
    operand.kind().map(|_| operand.number().is_ok())
}

pub(crate) fn iri<'a>(
    operand: &Operand<'a>,
    base: Option<&Iri<String>>,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    if operand.kind()? == TermKind::Iri {
        return Ok(*operand);
    }
    let text = operand.simple_string()?;
    let absolute = match base {
        Some(base) => scratch.build(|iri| base.resolve_into(text, iri).or(Err(Fault::Type)))?,
        None => Iri::parse(text).or(Err(Fault::Type))?.into_inner(),
    };
    Ok(Operand::Iri(absolute))
}

pub(crate) fn str_dt<'a>(
    text: &Operand<'a>,
    datatype: &Operand<'a>,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    let Operand::Iri(datatype) = datatype.value() else { return Err(Fault::Type) };
    if datatype == rdf::LANG_STRING.as_str() || datatype == rdf::DIR_LANG_STRING.as_str() {
        return Err(Fault::Type);
    }
    scratch.term(Value::literal(text.simple_string()?, datatype))
}

pub(crate) fn str_lang<'a>(
    text: &Operand<'a>,
    tag: &Operand<'a>,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    let literal = Literal::new_language_tagged_literal(text.simple_string()?, tag.simple_string()?);
    scratch.term(Value::of(literal.or(Err(Fault::Type))?.as_ref().into()))
}

pub(crate) fn str_lang_dir<'a>(
    operands: &[Operand<'a>],
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    let [text, tag, direction] = operands else { return Err(Fault::Type) };
    let direction = match direction.simple_string()? {
        "ltr" => BaseDirection::Ltr,
        "rtl" => BaseDirection::Rtl,
        _ => return Err(Fault::Type),
    };
    let literal = Literal::new_directional_language_tagged_literal(
        text.simple_string()?,
        tag.simple_string()?,
        direction,
    );
    scratch.term(Value::of(literal.or(Err(Fault::Type))?.as_ref().into()))
}

pub(crate) fn triple<'a>(operands: &[Operand<'a>], scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    let [subject, predicate, object] = operands else { return Err(Fault::Type) };
    if !subject.kind()?.is_resource() || predicate.kind()? != TermKind::Iri {
        return Err(Fault::Type);
    }
    let part = |operand: &Operand<'_>| operand.to_value().ok_or(Fault::Type);
    scratch.term(Value::triple([part(subject)?, part(predicate)?, part(object)?]))
}

/// `SUBJECT`, `PREDICATE` or `OBJECT`, for a place of 0, 1 or 2.
pub(crate) fn part_of_triple<'a>(operand: &Operand<'a>, place: usize) -> Outcome<Operand<'a>> {
    let Operand::Term(term) = operand else { return Err(Fault::Type) };
    Ok(Operand::Term(&term.parts().ok_or(Fault::Type)?[place]))
}

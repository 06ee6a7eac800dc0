//! The functions on strings.

use crate::fault::{Fault, Outcome};
use crate::limits::admit_string;
use crate::number::Rounding;
use crate::pattern::Pattern;
use crate::value::{Operand, Scratch, Text};
use memchr::memmem::{self, Finder};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// All but the unreserved characters of a URI.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

#[inline]
pub(crate) fn length<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    let text = operand.string()?.text;
    let count = if text.is_ascii() { text.len() } else { text.chars().count() };
    Ok(Operand::integer(count as u64))
}

pub(crate) fn upper_case<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    change_case(operand.string()?, str::make_ascii_uppercase, str::to_uppercase, scratch)
}

pub(crate) fn lower_case<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    change_case(operand.string()?, str::make_ascii_lowercase, str::to_lowercase, scratch)
}

#[inline]
fn change_case<'a>(
    string: Text<'a>,
    in_ascii: impl Fn(&mut str),
    in_general: impl Fn(&str) -> String,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    if !string.text.is_ascii() {
        return Ok(string.with_text(scratch.copy(&in_general(string.text))?));
    }
    let copy = scratch.copy(string.text)?;
    in_ascii(copy);
    Ok(string.with_text(copy))
}

pub(crate) fn encode_for_uri<'a>(
    operand: &Operand<'a>,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    scratch.display(&utf8_percent_encode(operand.string()?.text, RESERVED)).map(Operand::simple)
}

/// The result has a language if all operands have the same.
#[inline]
pub(crate) fn concat<'a>(operands: &[Operand<'a>], scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    let Some(first) = operands.first() else { return Ok(Operand::simple("")) };
    let mut result = first.string()?;
    let text = scratch.build(|text| {
        for operand in operands {
            let string = operand.string()?;
            if string.language() != result.language() {
                result.language_of = None;
            }
            admit_string(text.len() + string.text.len())?;
            text.push_str(string.text);
        }
        Ok(())
    })?;
    Ok(result.with_text(text))
}

/// The characters whose places, counted from one, are at least `start` and under `start + length`.
pub(crate) fn substring<'a>(
    operands: &[Operand<'a>],
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    let rounded = |operand: &Operand<'a>| -> Outcome<f64> {
        Ok(operand.number()?.rounded(Rounding::Nearest, scratch)?.to_double())
    };
    let (source, start, end) = match operands {
        [source, start] => (source, rounded(start)?, f64::INFINITY),
        [source, start, length] => (source, rounded(start)?, rounded(start)? + rounded(length)?),
        _ => return Err(Fault::Type),
    };
    let string = source.string()?;
    if start.is_nan() || end.is_nan() {
        return Ok(string.with_text(""));
    }
    // The conversions saturate, so a place before the first is the first.
    let skipped = (start - 1.0) as usize;
    let taken = ((end - 1.0) as usize).saturating_sub(skipped);
    let offset = |text: &str, count| text.char_indices().nth(count).map_or(text.len(), |it| it.0);
    let rest = &string.text[offset(string.text, skipped)..];
    Ok(string.with_text(&rest[..offset(rest, taken)]))
}

/// Two strings, of which the second has no language or that of the first.
#[inline(always)]
fn compatible<'a>(first: &Operand<'a>, second: &Operand<'a>) -> Outcome<(Text<'a>, &'a str)> {
    let first = first.string()?;
    let second = second.string()?;
    if second.language_of.is_some() && first.language() != second.language() {
        return Err(Fault::Type);
    }
    Ok((first, second.text))
}

#[inline]
pub(crate) fn starts_with<'a>(string: &Operand<'a>, prefix: &Operand<'a>) -> Outcome<bool> {
    compatible(string, prefix).map(|(string, prefix)| string.text.starts_with(prefix))
}

#[inline]
pub(crate) fn ends_with<'a>(string: &Operand<'a>, suffix: &Operand<'a>) -> Outcome<bool> {
    compatible(string, suffix).map(|(string, suffix)| string.text.ends_with(suffix))
}

/// `CONTAINS`, `STRBEFORE` and `STRAFTER`. What a constant needle needs is prepared once.
pub(crate) struct Search(Option<Finder<'static>>);

impl Search {
    pub(crate) fn new(constant_needle: Option<Operand<'_>>) -> Self {
        let needle = constant_needle.and_then(|needle| needle.string().ok());
        Self(needle.map(|needle| Finder::new(needle.text).into_owned()))
    }

    #[inline]
    fn find(&self, text: &str, needle: &str) -> Option<usize> {
        match &self.0 {
            Some(finder) => finder.find(text.as_bytes()),
            None => memmem::find(text.as_bytes(), needle.as_bytes()),
        }
    }

    #[inline]
    pub(crate) fn contains<'a>(&self, string: &Operand<'a>, needle: &Operand<'a>) -> Outcome<bool> {
        compatible(string, needle).map(|(string, needle)| self.find(string.text, needle).is_some())
    }

    #[inline]
    pub(crate) fn before<'a>(
        &self,
        string: &Operand<'a>,
        needle: &Operand<'a>,
    ) -> Outcome<Operand<'a>> {
        let (string, needle) = compatible(string, needle)?;
        let place = self.find(string.text, needle);
        Ok(place.map_or(Operand::simple(""), |place| string.with_text(&string.text[..place])))
    }

    #[inline]
    pub(crate) fn after<'a>(
        &self,
        string: &Operand<'a>,
        needle: &Operand<'a>,
    ) -> Outcome<Operand<'a>> {
        let (string, needle) = compatible(string, needle)?;
        let end = self.find(string.text, needle).map(|place| place + needle.len());
        Ok(end.map_or(Operand::simple(""), |end| string.with_text(&string.text[end..])))
    }
}

/// The basic filtering of RFC 4647.
#[inline]
pub(crate) fn language_matches<'a>(tag: &Operand<'a>, range: &Operand<'a>) -> Outcome<bool> {
    let tag = tag.simple_string()?.as_bytes();
    let range = range.simple_string()?.as_bytes();
    if range == b"*" {
        return Ok(!tag.is_empty());
    }
    Ok(tag.split_at_checked(range.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(range) && matches!(rest, [] | [b'-', ..])
    }))
}

pub(crate) fn replace<'a>(
    string: Text<'a>,
    pattern: &Pattern,
    replacement: &str,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    Ok(string.with_text(scratch.build(|text| pattern.replace(string.text, replacement, text))?))
}

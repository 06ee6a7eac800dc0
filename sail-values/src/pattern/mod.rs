//! XPath's regular expressions and replacement strings.
//!
//! A pattern is translated to the syntax of the `regex` crate, which matches in linear time. Only
//! one with back-references goes to `fancy-regex`, which backtracks. A pattern that is not XPath's,
//! such as one with `\b` or `(?i)`, is given to the `regex` crate as it is.

mod blocks;
mod cache;
mod engine;
mod flags;
mod replacement;
mod translate;

pub(crate) use cache::PatternCache;

use crate::fault::{Fault, Outcome};
use crate::limits::{Limit, PATTERN_BYTES, admit_string};
use engine::Engine;
use flags::Flags;
use replacement::Replacement;
use std::sync::OnceLock;
use translate::{Alphabet, Translation, translate};

/// A compiled regular expression.
///
/// A Unicode class such as `\w` compiles to some 50 kB for each repeat, and its ASCII part to a few
/// bytes. So a pattern with such a class is compiled for ASCII text at first, and in full only when
/// another text comes.
pub(crate) struct Pattern {
    first: Engine,
    /// The translation for any text, if `first` serves only for ASCII.
    full: Option<(Translation, OnceLock<Outcome<Engine>>)>,
    flags: Flags,
    /// XPath forbids replacing with a pattern that matches the empty string.
    can_replace: bool,
}

impl Pattern {
    /// An invalid pattern or flag gives [`Fault::Type`].
    pub(crate) fn new(source: &str, flags: &str) -> Outcome<Self> {
        let flags = Flags::parse(flags).ok_or(Fault::Type)?;
        if source.len() > PATTERN_BYTES {
            return Err(Limit::PatternSize.error().into());
        }
        let translation = translate(source, flags, Alphabet::Unicode);
        if !translation.as_ref().is_ok_and(|translation| translation.is_xpath) {
            match Engine::untranslated(source, flags) {
                Ok(first) => return Ok(Self { first, full: None, flags, can_replace: true }),
                // It may mix the two syntaxes, and the translation passes on what it does not know.
                Err(Fault::Type) => {}
                Err(limit) => return Err(limit),
            }
        }
        let translation = translation?;
        let (first, full) = if translation.has_unicode_classes {
            let ascii = Engine::new(&translate(source, flags, Alphabet::Ascii)?, flags)?;
            (ascii, Some((translation, OnceLock::new())))
        } else {
            (Engine::new(&translation, flags)?, None)
        };
        let can_replace = !first.is_match("")?;
        Ok(Self { first, full, flags, can_replace })
    }

    #[inline]
    fn engine_for(&self, text: &str) -> Outcome<&Engine> {
        match &self.full {
            Some((translation, engine)) if !text.is_ascii() => {
                let engine = engine.get_or_init(|| Engine::new(translation, self.flags));
                engine.as_ref().map_err(Fault::clone)
            }
            _ => Ok(&self.first),
        }
    }

    /// XPath's `fn:matches`.
    #[inline]
    pub(crate) fn is_match(&self, text: &str) -> Outcome<bool> {
        self.engine_for(text)?.is_match(text)
    }

    /// XPath's `fn:replace`. It appends the result to `output`.
    pub(crate) fn replace(
        &self,
        text: &str,
        replacement: &str,
        output: &mut String,
    ) -> Outcome<()> {
        if !self.can_replace {
            return Err(Fault::Type);
        }
        let engine = self.engine_for(text)?;
        let replacement = match self.flags.is_literal {
            true => Replacement::literal(replacement),
            false => Replacement::parse(replacement, engine).ok_or(Fault::Type)?,
        };
        let mut append = |piece: &str| {
            admit_string(output.len() + piece.len())?;
            output.push_str(piece);
            Ok(())
        };
        let mut end_of_last = 0;
        engine.for_each_match(text, replacement.has_groups(), &mut |group| {
            let whole = group(0).unwrap_or(end_of_last..end_of_last);
            append(text.get(end_of_last..whole.start).unwrap_or(""))?;
            end_of_last = whole.end;
            replacement.pieces(|number| Some(&text[group(number)?])).try_for_each(&mut append)
        })?;
        append(&text[end_of_last..])
    }
}

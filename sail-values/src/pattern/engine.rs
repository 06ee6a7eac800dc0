//! The two crates that do the matching, behind one type.

use super::{Flags, Translation};
use crate::fault::{Fault, Outcome};
use crate::limits::{BACKTRACKING_STEPS, COMPILED_PATTERN_BYTES, Limit};
use fancy_regex::{CompileError, ParseError};
use regex::Regex;
use std::ops::Range;
use thread_local::ThreadLocal;

/// Gives where each group of a match lies, by number. Zero is the whole match.
pub(super) type Groups<'a> = &'a dyn Fn(usize) -> Option<Range<usize>>;

pub(super) enum Engine {
    /// A `Regex` takes a lock for each match on all threads but one, so each thread has a clone.
    Automaton(Regex, Box<ThreadLocal<Regex>>),
    Backtracking(Box<fancy_regex::Regex>),
}

impl Engine {
    pub(super) fn new(translation: &Translation, flags: Flags) -> Outcome<Self> {
        if !translation.has_back_references {
            // The translation has already seen to these two flags.
            let flags = Flags { ignores_whitespace: false, is_literal: false, ..flags };
            return Self::untranslated(&translation.text, flags);
        }
        let built = fancy_regex::RegexBuilder::new(&translation.text)
            .dot_matches_new_line(flags.dot_matches_all)
            .multi_line(flags.is_multi_line)
            .case_insensitive(flags.ignores_case)
            .backtrack_limit(BACKTRACKING_STEPS)
            .delegate_size_limit(COMPILED_PATTERN_BYTES)
            .build();
        Ok(Self::Backtracking(Box::new(built.map_err(fault)?)))
    }

    /// Compiles a pattern in the syntax of the `regex` crate.
    pub(super) fn untranslated(source: &str, flags: Flags) -> Outcome<Self> {
        let built = regex::RegexBuilder::new(source)
            .dot_matches_new_line(flags.dot_matches_all)
            .multi_line(flags.is_multi_line)
            .case_insensitive(flags.ignores_case)
            .ignore_whitespace(flags.ignores_whitespace)
            .size_limit(COMPILED_PATTERN_BYTES)
            .build();
        match built {
            Ok(regex) => Ok(Self::Automaton(regex, Box::default())),
            Err(regex::Error::CompiledTooBig(_)) => Err(Limit::PatternSize.error().into()),
            // The crate tells its limit on nesting from a mistake only by the message.
            Err(error) if error.to_string().contains("maximum number of nested") => {
                Err(Limit::PatternDepth.error().into())
            }
            Err(_) => Err(Fault::Type),
        }
    }

    #[inline]
    pub(super) fn is_match(&self, text: &str) -> Outcome<bool> {
        match self {
            Self::Automaton(regex, clones) => Ok(clones.get_or(|| regex.clone()).is_match(text)),
            Self::Backtracking(regex) => regex.is_match(text).map_err(fault),
        }
    }

    /// How many capturing groups there are.
    pub(super) fn group_count(&self) -> usize {
        match self {
            Self::Automaton(regex, _) => regex.captures_len() - 1,
            Self::Backtracking(regex) => regex.captures_len() - 1,
        }
    }

    pub(super) fn group_named(&self, name: &str) -> Option<usize> {
        match self {
            Self::Automaton(regex, _) => regex.capture_names().position(|it| it == Some(name)),
            Self::Backtracking(regex) => regex.capture_names().position(|it| it == Some(name)),
        }
    }

    /// Visits the matches from left to right. It is quicker if only group zero is asked for.
    pub(super) fn for_each_match(
        &self,
        text: &str,
        wants_groups: bool,
        visit: &mut dyn FnMut(Groups<'_>) -> Outcome<()>,
    ) -> Outcome<()> {
        match self {
            Self::Automaton(regex, clones) if wants_groups => {
                let mut matches = clones.get_or(|| regex.clone()).captures_iter(text);
                matches.try_for_each(|groups| visit(&|number| Some(groups.get(number)?.range())))
            }
            Self::Automaton(regex, clones) => {
                let mut matches = clones.get_or(|| regex.clone()).find_iter(text);
                matches.try_for_each(|whole| visit(&|_| Some(whole.range())))
            }
            Self::Backtracking(regex) => regex.captures_iter(text).try_for_each(|groups| {
                let groups = groups.map_err(fault)?;
                visit(&|number| Some(groups.get(number)?.range()))
            }),
        }
    }
}

fn fault(error: fancy_regex::Error) -> Fault {
    let limit = match error {
        fancy_regex::Error::RuntimeError(_) => Limit::Backtracking,
        fancy_regex::Error::ParseError(_, ParseError::RecursionExceeded) => Limit::PatternDepth,
        fancy_regex::Error::CompileError(cause) => match *cause {
            CompileError::InnerError(inner) if inner.size_limit().is_some() => Limit::PatternSize,
            CompileError::PatternTooComplex => Limit::PatternSize,
            _ => return Fault::Type,
        },
        _ => return Fault::Type,
    };
    limit.error().into()
}

//! The flags of a regular expression.

#[derive(Clone, Copy, Debug)]
pub(super) struct Flags {
    /// `s`
    pub(super) dot_matches_all: bool,
    /// `m`
    pub(super) is_multi_line: bool,
    /// `i`
    pub(super) ignores_case: bool,
    /// `x`
    pub(super) ignores_whitespace: bool,
    /// `q`: neither the pattern nor the replacement has special characters.
    pub(super) is_literal: bool,
}

impl Flags {
    pub(super) fn parse(letters: &str) -> Option<Self> {
        letters.chars().all(|letter| "smixq".contains(letter)).then(|| Self {
            dot_matches_all: letters.contains('s'),
            is_multi_line: letters.contains('m'),
            ignores_case: letters.contains('i'),
            ignores_whitespace: letters.contains('x'),
            is_literal: letters.contains('q'),
        })
    }
}

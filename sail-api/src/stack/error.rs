use std::fmt;
use std::sync::Arc;

/// The result of any operation on a stack.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for a program to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or query does not parse.
    Syntax,
    /// A definition or rule does not parse or is not allowed.
    Refused,
    /// The request is well formed and cannot be carried out, such as dropping a missing graph.
    Invalid,
    /// This stack cannot do what was asked.
    Unsupported,
    /// A limit was passed.
    Limit,
    /// The work was [stopped](crate::Cancel), on request or because its time was up.
    Cancelled,
    /// Reading input or writing output failed.
    Io,
    /// The store failed.
    Storage,
    /// A commit would leave data that does not conform to its shapes. The error's
    /// [source](std::error::Error::source) is the report.
    Violation,
}

/// A place in a text. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// What the text is called, such as its path.
    pub name: Option<String>,
    /// The line.
    pub line: u64,
    /// The column.
    pub column: u64,
}

impl Location {
    /// A place in a text that has no name.
    pub fn new(line: u64, column: u64) -> Self {
        Self { name: None, line, column }
    }

    /// The place of a byte offset in `text`.
    pub fn of_offset(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = before.matches('\n').count() + 1;
        Self::new(line as u64, before[line_start..].chars().count() as u64 + 1)
    }

    /// The byte offset of this place in `text`, or the end if it lies beyond.
    pub fn offset_in(&self, text: &str) -> usize {
        let lines = text.split_inclusive('\n').take(self.line.saturating_sub(1) as usize);
        let start: usize = lines.map(str::len).sum();
        let column = text[start..].char_indices().nth(self.column.saturating_sub(1) as usize);
        column.map_or(text.len(), |(offset, _)| start + offset)
    }

    /// Names the text.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{name}:{}:{}", self.line, self.column),
            None => write!(f, "line {}, column {}", self.line, self.column),
        }
    }
}

/// The one error of every store and layer.
///
/// Its `Display` is complete: it gives the location, the message and the source's message.
///
/// ```
/// use sail_api::{Error, ErrorKind, Location};
///
/// let error = Error::new(ErrorKind::Syntax, "expected a term").at(Location::new(3, 7)).within("a.ttl");
/// assert_eq!(error.kind(), ErrorKind::Syntax);
/// assert_eq!(error.to_string(), "a.ttl:3:7: expected a term");
/// ```
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    location: Option<Location>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error whose message names the cause.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), location: None, source: None }))
    }

    /// An [`ErrorKind::Io`] error. `action` says what failed, as in "cannot read a.ttl".
    pub fn io(action: impl Into<String>, source: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, action).with_source(source)
    }

    /// An [`ErrorKind::Storage`] error. `action` says what failed.
    pub fn storage(
        action: impl Into<String>,
        source: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        Self::new(ErrorKind::Storage, action).with_source(source)
    }

    /// Adds the error that caused this one.
    #[must_use]
    pub fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    /// Sets the place that the error is about.
    #[must_use]
    pub fn at(mut self, location: impl Into<Option<Location>>) -> Self {
        self.0.location = location.into();
        self
    }

    /// Says which text the error is about.
    #[must_use]
    pub fn within(mut self, name: &str) -> Self {
        match self.0.location.take() {
            Some(location) => self.0.location = Some(location.named(name)),
            None => self.0.message = format!("{name}: {}", self.0.message),
        }
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The message, without location and source.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place that the error is about, if it is about a text.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(location) = &self.0.location {
            write!(f, "{location}: ")?;
        }
        f.write_str(&self.0.message)?;
        self.0.source.iter().try_for_each(|source| write!(f, ": {source}"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.0.kind)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_and_places_convert_both_ways() {
        let text = "é1\n\nxyé z";
        assert_eq!(Location::of_offset(text, text.find('z').unwrap()), Location::new(3, 5));
        for (offset, _) in text.char_indices() {
            assert_eq!(Location::of_offset(text, offset).offset_in(text), offset);
        }
        assert_eq!(Location::new(9, 9).offset_in(text), text.len());
    }
}

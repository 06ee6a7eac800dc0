/// Limits on documents, queries and programs. Past one, reading fails with
/// [`ErrorKind::Limit`](crate::ErrorKind::Limit).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// How deep brackets, JSON values and triple terms may nest. By default 128. A query may chain
    /// 32 times as many steps, such as triple patterns or `OPTIONAL`s.
    pub max_nesting: usize,
    /// How many bytes a token may have, or in a line-based format a line. By default 16 MiB, which is
    /// also the most that the parsers of Turtle and JSON-LD take.
    pub max_token: usize,
    /// How many bytes XML entities may expand to, beyond ten times the document, and the references of
    /// binary RDF beyond a hundred times. By default 16 MiB.
    pub max_expansion: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_nesting: 128, max_token: 16 << 20, max_expansion: 16 << 20 }
    }
}

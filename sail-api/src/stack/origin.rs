use crate::Location;

/// The text that some statements were read from.
///
/// A layer that gives meaning to a literal, as the networked layer does to a definition, asks it
/// for the prefixes in force and for the place to name in an error.
pub trait Origin: Send + Sync {
    /// What the text is called, such as its path.
    fn name(&self) -> &str;

    /// The IRI of a prefix at that point of the text.
    fn prefix(&self, name: &str) -> Option<&str>;

    /// Where a byte offset into a literal's value stands in the text, if that can be told.
    fn locate(&self, _value: &str, _offset: usize) -> Option<Location> {
        None
    }
}

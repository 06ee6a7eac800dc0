//! Makes XML fit for oxrdfxml.
//!
//! That takes a document which is cut off for whole, knows entities in one spelling and expands them
//! without a limit, keeps line ends as they are, and misreads a text in several pieces, an empty
//! `xml:lang`, a relative `xml:base` and XML literals. So it is given plain tags and texts, one tag
//! at a time.

mod literal;
mod prolog;
mod rewrite;

pub(super) use prolog::{declared_encoding, root};
pub(crate) use rewrite::{normalised, restore};

/// A start tag, with the references in its values replaced.
struct Tag {
    name: String,
    attributes: Vec<(String, String)>,
}

/// Prefixes with their namespaces, from the outermost element in. The default one is empty.
#[derive(Default)]
struct Bindings {
    all: Vec<(String, String)>,
    /// For each open element, how many there were before it.
    marks: Vec<usize>,
}

impl Bindings {
    fn open(&mut self, declared: impl IntoIterator<Item = (String, String)>) {
        self.marks.push(self.all.len());
        self.all.extend(declared);
    }

    fn close(&mut self) {
        self.all.truncate(self.marks.pop().unwrap_or(0));
    }

    fn depth(&self) -> usize {
        self.marks.len()
    }

    fn namespace(&self, prefix: &str) -> &str {
        match self.all.iter().rfind(|(own, _)| own == prefix) {
            None if prefix == "xml" => "http://www.w3.org/XML/1998/namespace",
            found => found.map_or("", |(_, namespace)| namespace),
        }
    }

    /// The namespace and the local name of an attribute.
    fn attribute<'n>(&self, name: &'n str) -> (&str, &'n str) {
        name.split_once(':').map_or(("", name), |(prefix, local)| (self.namespace(prefix), local))
    }
}

/// The prefix that an attribute declares.
fn declared_by(name: &str) -> Option<&str> {
    if name == "xmlns" { Some("") } else { name.strip_prefix("xmlns:") }
}

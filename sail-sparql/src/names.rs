use oxrdf::vocab::{rdf, xsd};
use oxrdf::{Literal, LiteralRef, NamedNodeRef, TermRef, Triple};
use sail_api::Namespaces;

/// Writes terms for people to read: as Turtle would, with prefixes.
pub struct Names(Namespaces);

impl Names {
    /// With these prefixes, and `rdf:` and `xsd:`.
    pub fn new(namespaces: &Namespaces) -> Self {
        let usual = [("rdf", rdf::TYPE), ("xsd", xsd::STRING)].map(|(prefix, iri)| {
            (prefix.to_owned(), iri.as_str().trim_end_matches(char::is_alphabetic).to_owned())
        });
        Self(usual.into_iter().chain(namespaces.clone()).collect())
    }

    /// A text with its control characters written out, so that it cannot steer a terminal.
    pub fn printable(text: &str) -> String {
        let escape = |c: char| format!("\\u{:04X}", u32::from(c));
        text.chars().map(|c| if c.is_control() { escape(c) } else { c.into() }).collect()
    }

    /// A term.
    pub fn term(&self, term: TermRef<'_>) -> String {
        Self::printable(&match term {
            TermRef::NamedNode(iri) => self.iri(iri),
            TermRef::BlankNode(node) => node.to_string(),
            TermRef::Literal(literal) => self.literal(literal),
            TermRef::Triple(triple) => format!("<<( {} )>>", self.triple(triple).join(" ")),
        })
    }

    /// The terms of a triple.
    pub fn triple(&self, triple: &Triple) -> [String; 3] {
        let triple = triple.as_ref();
        [triple.subject.into(), triple.predicate.into(), triple.object].map(|term| self.term(term))
    }

    fn iri(&self, iri: NamedNodeRef<'_>) -> String {
        let short = self.0.iter().filter_map(|(prefix, namespace)| {
            let local = iri.as_str().strip_prefix(namespace)?;
            let is_plain = local.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-');
            is_plain.then(|| format!("{prefix}:{local}"))
        });
        short.min_by_key(String::len).unwrap_or_else(|| iri.to_string())
    }

    fn literal(&self, literal: LiteralRef<'_>) -> String {
        let value = literal.value();
        let datatype = literal.datatype();
        let digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        let unsigned = value.strip_prefix('-').unwrap_or(value);
        let is_bare = match datatype {
            xsd::INTEGER => digits(unsigned),
            xsd::DECIMAL => unsigned.split_once('.').is_some_and(|(a, b)| digits(a) && digits(b)),
            xsd::BOOLEAN => value == "true" || value == "false",
            _ => false,
        };
        match literal.language() {
            _ if is_bare => value.to_owned(),
            None if datatype != xsd::STRING => {
                format!("{}^^{}", Literal::from(value), self.iri(datatype))
            }
            _ => literal.to_string(),
        }
    }
}

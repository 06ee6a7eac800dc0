//! Terms together with their values, and what operators see of them.

mod datatype;
mod encoding;
mod operand;
mod order;
mod owned;
mod scratch;

pub(crate) use datatype::{Datatype, ValueSpace};
pub(crate) use operand::{Operand, Text};
pub(crate) use owned::Owned;
pub(crate) use scratch::Scratch;

use crate::fault::Fault;
use crate::number::Number;
use compact_str::CompactString;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BaseDirection, TermRef};
use sail_api::{TermId, TermKind};

/// An RDF term, decoded: its text exactly as written and, for a literal of a known type, its value.
///
/// A [`Reader`](crate::Reader) makes it from the dictionary's bytes, parsing the lexical form once.
/// From then on it is only borrowed. Functions of terms, such as `STR`, read its text, and operators
/// such as `+` read its value, so `"007"^^xsd:int` is seven and still comes back as it went in.
#[derive(Clone, Debug)]
pub struct Value {
    content: Content,
    /// The qualifier, and then the IRI, label or lexical form.
    text: CompactString,
    /// The qualifier is a language tag, the IRI of an `Opaque` literal's datatype, or empty.
    qualifier_length: u32,
    /// The id that it was read by, if any.
    id: Option<TermId>,
}

#[derive(Clone, Debug)]
enum Content {
    Iri,
    Blank,
    String,
    LangString(Option<BaseDirection>),
    /// A boolean, number, date, time or duration.
    Parsed(Datatype, Operand<'static>),
    /// An integer or decimal whose value is held only as its text.
    LongNumber(Datatype),
    /// A valid date, time or duration whose value cannot be held.
    OutOfRange(Datatype),
    /// A literal of an unknown datatype, or an ill-typed one.
    Opaque,
    Triple(Box<[Value; 3]>),
}

impl Value {
    fn new(content: Content, qualifier: &str, text: &str) -> Self {
        let joined = match qualifier {
            "" => CompactString::new(text),
            _ => {
                let mut joined = CompactString::with_capacity(qualifier.len() + text.len());
                joined.push_str(qualifier);
                joined.push_str(text);
                joined
            }
        };
        Self { content, text: joined, qualifier_length: qualifier.len() as u32, id: None }
    }

    /// That of a term that need not be in a dictionary.
    pub fn of(term: TermRef<'_>) -> Self {
        match term {
            TermRef::NamedNode(iri) => Self::new(Content::Iri, "", iri.as_str()),
            TermRef::BlankNode(node) => Self::new(Content::Blank, "", node.as_str()),
            TermRef::Literal(literal) => match literal.language() {
                Some(tag) => {
                    Self::new(Content::LangString(literal.direction()), tag, literal.value())
                }
                None => Self::literal(literal.value(), literal.datatype().as_str()),
            },
            TermRef::Triple(triple) => {
                let subject = triple.subject.as_ref().into();
                let predicate = triple.predicate.as_ref().into();
                Self::triple([subject, predicate, triple.object.as_ref()].map(Self::of))
            }
        }
    }

    /// A literal without a language.
    pub(crate) fn literal(text: &str, datatype: &str) -> Self {
        match Datatype::from_iri(datatype) {
            Some(known) => Self::known_literal(text, known),
            None if datatype == xsd::STRING.as_str() => Self::new(Content::String, "", text),
            None => Self::new(Content::Opaque, datatype, text),
        }
    }

    fn known_literal(text: &str, datatype: Datatype) -> Self {
        let content = match datatype.parse(text).map(Operand::detached) {
            Ok(Some(value)) => Content::Parsed(datatype, value),
            Ok(None) => Content::LongNumber(datatype),
            Err(Fault::Limit(_)) => Content::OutOfRange(datatype),
            Err(Fault::Type) => return Self::new(Content::Opaque, datatype.iri(), text),
        };
        Self::new(content, "", text)
    }

    pub(crate) fn triple(parts: [Self; 3]) -> Self {
        Self::new(Content::Triple(Box::new(parts)), "", "")
    }

    /// Whether `=` is true for this term and no other. So it is for IRIs, blank nodes and strings,
    /// with or without a language.
    pub fn equals_only_itself(&self) -> bool {
        matches!(
            self.content,
            Content::Iri | Content::Blank | Content::String | Content::LangString(_)
        )
    }

    /// Whether it is a literal of this datatype and, if that is a known one, has a valid lexical form.
    pub fn is_valid_literal_of(&self, datatype: &str) -> bool {
        self.datatype() == Some(datatype)
            && match self.content {
                Content::Opaque => Datatype::from_iri(datatype).is_none(),
                Content::Parsed(known, _) => known.is_strictly_valid(self.text()),
                _ => true,
            }
    }

    pub(crate) fn id(&self) -> Option<TermId> {
        self.id
    }

    pub(crate) fn kind(&self) -> TermKind {
        match self.content {
            Content::Iri => TermKind::Iri,
            Content::Blank => TermKind::Blank,
            Content::Triple(_) => TermKind::Triple,
            _ => TermKind::Literal,
        }
    }

    /// The IRI, label or lexical form.
    #[inline]
    pub(crate) fn text(&self) -> &str {
        &self.text[self.qualifier_length as usize..]
    }

    #[inline]
    fn qualifier(&self) -> &str {
        &self.text[..self.qualifier_length as usize]
    }

    /// The language tag and base direction of a language string.
    #[inline]
    pub(crate) fn language(&self) -> Option<(&str, Option<BaseDirection>)> {
        match self.content {
            Content::LangString(direction) => Some((self.qualifier(), direction)),
            _ => None,
        }
    }

    /// The IRI of a literal's datatype.
    fn datatype(&self) -> Option<&str> {
        Some(match self.content {
            Content::Iri | Content::Blank | Content::Triple(_) => return None,
            Content::String => xsd::STRING.as_str(),
            Content::LangString(None) => rdf::LANG_STRING.as_str(),
            Content::LangString(Some(_)) => rdf::DIR_LANG_STRING.as_str(),
            Content::Parsed(datatype, _)
            | Content::LongNumber(datatype)
            | Content::OutOfRange(datatype) => datatype.iri(),
            Content::Opaque => self.qualifier(),
        })
    }

    /// The subject, predicate and object of a triple term.
    pub(crate) fn parts(&self) -> Option<&[Self; 3]> {
        match &self.content {
            Content::Triple(parts) => Some(parts),
            _ => None,
        }
    }

    /// See [`Operand::value`].
    #[inline(always)]
    fn value(&self) -> Operand<'_> {
        match self.content {
            Content::Iri => Operand::Iri(self.text()),
            Content::String => Operand::simple(self.text()),
            Content::LangString(_) => {
                Operand::String(Text { text: self.text(), language_of: Some(self) })
            }
            Content::Parsed(_, value) => value,
            Content::LongNumber(datatype) => {
                let is_integer = datatype.value_space() != ValueSpace::Decimal;
                Operand::Number(Number::long(self.text(), is_integer))
            }
            Content::Blank | Content::OutOfRange(_) | Content::Opaque | Content::Triple(_) => {
                Operand::Term(self)
            }
        }
    }

    /// Whether the two are the same RDF term.
    fn is_same_term(&self, other: &Self) -> bool {
        match (self.parts(), other.parts()) {
            (Some(left), Some(right)) => left.iter().zip(right).all(|(a, b)| a.is_same_term(b)),
            _ => {
                self.text == other.text
                    && self.kind() == other.kind()
                    && self.language() == other.language()
                    && self.datatype() == other.datatype()
            }
        }
    }

    /// The memory that it takes, itself included.
    pub(crate) fn bytes(&self) -> usize {
        let text = if self.text.is_heap_allocated() { self.text.capacity() } else { 0 };
        let parts = self.parts().map_or(0, |parts| parts.iter().map(Self::bytes).sum());
        size_of::<Self>() + text + parts
    }
}

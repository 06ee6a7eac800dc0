//! From and to the bytes of [`sail_api::encoding`], without building a [`Term`] on the way.

use super::datatype::XSD;
use super::{Content, Datatype, Operand, Value};
use oxrdf::{BaseDirection, Term};
use sail_api::TermId;
use sail_api::encoding::{self, Annotation, Parts};
use std::io::Write;

const SEPARATOR: u8 = 0xFF;

impl Value {
    /// The value of an encoding, or `None` if the bytes encode no term.
    pub(crate) fn decode(bytes: &[u8], id: Option<TermId>) -> Option<Self> {
        let mut value = match encoding::parts(bytes)? {
            Parts::Iri(iri) => Self::new(Content::Iri, "", iri),
            Parts::Blank(label) => Self::new(Content::Blank, "", label),
            Parts::Triple(_) => Self::of(encoding::decode(bytes)?.as_ref()),
            Parts::Literal(text, Annotation::None) => Self::new(Content::String, "", text),
            Parts::Literal(text, Annotation::Language(tag, direction)) => {
                Self::new(Content::LangString(direction), tag, text)
            }
            Parts::Literal(text, Annotation::Datatype([namespace, name])) => {
                match Datatype::from_local_name(name.as_bytes()).filter(|_| namespace == XSD) {
                    Some(datatype) => Self::known_literal(text, datatype),
                    None => Self::literal(text, &[namespace, name].concat()),
                }
            }
        };
        value.id = id;
        Some(value)
    }

    /// Appends its encoding.
    pub(crate) fn encode(&self, bytes: &mut Vec<u8>) {
        match &self.content {
            Content::Iri => bytes.push(b'<'),
            Content::Blank => bytes.push(b'_'),
            Content::String | Content::LangString(_) => start_string(self.language(), bytes),
            Content::Triple(parts) => {
                bytes.push(b'(');
                for part in &parts[..2] {
                    part.encode(bytes);
                    bytes.push(SEPARATOR);
                }
                parts[2].encode(bytes);
            }
            _ => start_typed_literal(self.datatype().unwrap_or_default(), bytes),
        }
        bytes.extend_from_slice(self.text().as_bytes());
    }
}

impl Operand<'_> {
    /// Appends its encoding, which is empty if it is unbound.
    pub(crate) fn encode(&self, bytes: &mut Vec<u8>) {
        match self {
            Self::Term(value) => value.encode(bytes),
            Self::Iri(iri) => {
                bytes.push(b'<');
                bytes.extend_from_slice(iri.as_bytes());
            }
            Self::String(string) => {
                start_string(string.language(), bytes);
                bytes.extend_from_slice(string.text.as_bytes());
            }
            _ => {
                if let Some((space, spelling)) = self.computed_literal() {
                    start_typed_literal(space.iri(), bytes);
                    // Writing to a vector does not fail.
                    let _ = write!(bytes, "{spelling}");
                }
            }
        }
    }

    pub(crate) fn encoded(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(64);
        self.encode(&mut bytes);
        bytes
    }

    /// The term, unless it is unbound.
    pub(crate) fn to_term(self) -> Option<Term> {
        sail_api::encoding::decode(&self.encoded())
    }

    /// A copy that borrows nothing, unless it is unbound.
    pub(crate) fn to_value(self) -> Option<Value> {
        match self {
            Self::Term(value) => Some(value.clone()),
            _ => Value::decode(&self.encoded(), None),
        }
    }
}

fn start_string(language: Option<(&str, Option<BaseDirection>)>, bytes: &mut Vec<u8>) {
    match language {
        None => bytes.push(b'"'),
        Some((tag, None)) => start_qualified(b'@', tag, bytes),
        Some((tag, Some(BaseDirection::Ltr))) => start_qualified(b'L', tag, bytes),
        Some((tag, Some(BaseDirection::Rtl))) => start_qualified(b'R', tag, bytes),
    }
}

fn start_typed_literal(datatype: &str, bytes: &mut Vec<u8>) {
    match datatype.strip_prefix(XSD) {
        Some(name) => start_qualified(b'x', name, bytes),
        None => start_qualified(b'^', datatype, bytes),
    }
}

fn start_qualified(tag: u8, qualifier: &str, bytes: &mut Vec<u8>) {
    bytes.push(tag);
    bytes.extend_from_slice(qualifier.as_bytes());
    bytes.push(SEPARATOR);
}

//! A term as bytes, for dictionaries: equal bytes exactly for equal terms.
//!
//! Stores keep these bytes, so the encoding never changes. It is one tag byte and then:
//!
//! | tag | term | what follows |
//! |---|---|---|
//! | `<` | IRI | its text |
//! | `_` | blank node | its label |
//! | `"` | string | its value |
//! | `@` | language string | the tag, `FF`, the value |
//! | `L`, `R` | language string, left to right or right to left | the same |
//! | `x` | literal of an XML Schema datatype | the datatype's local name, `FF`, the value |
//! | `^` | any other literal | the datatype, `FF`, the value |
//! | `(` | triple term | the subject, `FF`, the predicate, `FF`, the object, each encoded |
//!
//! Text is UTF-8, in which the byte `FF` does not occur.

use crate::TermKind;
use oxrdf::vocab::xsd;
use oxrdf::{BaseDirection, BlankNode, Literal, NamedNode, Term, TermRef, Triple};
use sha2::{Digest, Sha256};

const SEPARATOR: u8 = 0xFF;
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The encoding of a term.
pub fn encode(term: TermRef<'_>) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(96);
    encode_into(term, &mut bytes);
    bytes
}

/// Appends the encoding of a term.
pub fn encode_into(mut term: TermRef<'_>, bytes: &mut Vec<u8>) {
    let (tag, qualifier, text) = loop {
        match term {
            TermRef::NamedNode(iri) => break (b'<', None, iri.as_str()),
            TermRef::BlankNode(node) => break (b'_', None, node.as_str()),
            TermRef::Literal(literal) => {
                let datatype = literal.datatype().as_str();
                let (tag, qualifier) = match (literal.language(), literal.direction()) {
                    (Some(language), None) => (b'@', Some(language)),
                    (Some(language), Some(BaseDirection::Ltr)) => (b'L', Some(language)),
                    (Some(language), Some(BaseDirection::Rtl)) => (b'R', Some(language)),
                    (None, _) if datatype == xsd::STRING.as_str() => (b'"', None),
                    (None, _) => match datatype.strip_prefix(XSD) {
                        Some(name) => (b'x', Some(name)),
                        None => (b'^', Some(datatype)),
                    },
                };
                break (tag, qualifier, literal.value());
            }
            TermRef::Triple(triple) => {
                bytes.push(b'(');
                for part in [triple.subject.as_ref().into(), triple.predicate.as_ref().into()] {
                    encode_into(part, bytes);
                    bytes.push(SEPARATOR);
                }
                term = triple.object.as_ref();
            }
        }
    };
    bytes.push(tag);
    if let Some(qualifier) = qualifier {
        bytes.extend_from_slice(qualifier.as_bytes());
        bytes.push(SEPARATOR);
    }
    bytes.extend_from_slice(text.as_bytes());
}

/// The kind of term that an encoding is of.
pub fn kind(bytes: &[u8]) -> TermKind {
    match bytes.first() {
        Some(b'<') => TermKind::Iri,
        Some(b'_') => TermKind::Blank,
        Some(b'(') => TermKind::Triple,
        _ => TermKind::Literal,
    }
}

/// What stores find an encoding by: the first half of its SHA-256.
pub fn fingerprint(bytes: &[u8]) -> [u8; 16] {
    let digest = Sha256::digest(bytes);
    std::array::from_fn(|place| digest[place])
}

/// A term as it stands in its encoding.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum Parts<'a> {
    Iri(&'a str),
    Blank(&'a str),
    Literal(&'a str, Annotation<'a>),
    /// The encodings of the subject, the predicate and the object.
    Triple([&'a [u8]; 3]),
}

/// What a literal has beside its value.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum Annotation<'a> {
    None,
    Language(&'a str, Option<BaseDirection>),
    /// Its IRI, in two pieces.
    Datatype([&'a str; 2]),
}

/// Takes an encoding apart, without allocating. `None` if it is malformed.
#[doc(hidden)]
#[inline]
pub fn parts(bytes: &[u8]) -> Option<Parts<'_>> {
    fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
        let separator = bytes.iter().position(|byte| *byte == SEPARATOR)?;
        Some((&bytes[..separator], &bytes[separator + 1..]))
    }
    let (tag, rest) = bytes.split_first()?;
    let text = |bytes| str::from_utf8(bytes).ok();
    Some(match tag {
        b'<' => Parts::Iri(text(rest)?),
        b'_' => Parts::Blank(text(rest)?),
        b'"' => Parts::Literal(text(rest)?, Annotation::None),
        b'(' => {
            let (subject, rest) = split(rest)?;
            let (predicate, object) = split(rest)?;
            Parts::Triple([subject, predicate, object])
        }
        _ => {
            let (qualifier, value) = split(rest)?;
            let qualifier = text(qualifier)?;
            let annotation = match tag {
                b'@' => Annotation::Language(qualifier, None),
                b'L' => Annotation::Language(qualifier, Some(BaseDirection::Ltr)),
                b'R' => Annotation::Language(qualifier, Some(BaseDirection::Rtl)),
                b'x' => Annotation::Datatype([XSD, qualifier]),
                b'^' => Annotation::Datatype(["", qualifier]),
                _ => return None,
            };
            Parts::Literal(text(value)?, annotation)
        }
    })
}

/// The term of an encoding, or `None` if the bytes encode none.
pub fn decode(bytes: &[u8]) -> Option<Term> {
    Some(match parts(bytes)? {
        Parts::Iri(iri) => NamedNode::new_unchecked(iri).into(),
        Parts::Blank(label) => BlankNode::new_unchecked(label).into(),
        Parts::Triple([s, p, o]) => {
            Triple::from_terms(decode(s)?, decode(p)?, decode(o)?).ok()?.into()
        }
        Parts::Literal(value, annotation) => Term::Literal(match annotation {
            Annotation::None => Literal::new_simple_literal(value),
            Annotation::Language(tag, None) => {
                Literal::new_language_tagged_literal_unchecked(value, tag)
            }
            Annotation::Language(tag, Some(direction)) => {
                Literal::new_directional_language_tagged_literal_unchecked(value, tag, direction)
            }
            Annotation::Datatype(pieces) => {
                Literal::new_typed_literal(value, NamedNode::new_unchecked(pieces.concat()))
            }
        }),
    })
}

/// The error for stored bytes that encode no term.
#[doc(hidden)]
pub fn damaged() -> crate::Error {
    crate::Error::new(crate::ErrorKind::Storage, "the store is damaged: some bytes encode no term")
}
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_term_has_its_documented_bytes() {
        let cases: [(&str, &[u8]); 8] = [
            ("<a:b>", b"<a:b"),
            ("_:n", b"_n"),
            ("\"\"", b"\""),
            ("\"v\"@en", b"@en\xFFv"),
            ("\"v\"@ar--rtl", b"Rar\xFFv"),
            ("\"007\"^^<http://www.w3.org/2001/XMLSchema#int>", b"xint\xFF007"),
            ("\"v\"^^<a:t>", b"^a:t\xFFv"),
            (
                "<<( _:s <a:p> <<( <a:s> <a:p> \"v\"@en--ltr )>> )>>",
                b"(_s\xFF<a:p\xFF(<a:s\xFF<a:p\xFFLen\xFFv",
            ),
        ];
        for (text, bytes) in cases {
            let term: Term = text.parse().unwrap();
            assert_eq!(encode(term.as_ref()), bytes, "{text}");
            assert_eq!(decode(bytes), Some(term));
        }
    }

    #[test]
    fn damaged_bytes_are_no_term() {
        for bytes in [&b""[..], b"@en", b"?a\xFFb", b"<\xC3", b"(\"s\xFF<p\xFF<o"] {
            assert_eq!(decode(bytes), None);
            assert!(decode(bytes).is_none());
        }
    }
}

//! The ids of the terms that the code here looks for.

use sail_api::rdf::vocab::{rdf, rdfs};
use sail_api::rdf::{NamedNodeRef, TermRef};
use sail_api::{Dictionary, Result, TermId};

pub(crate) const PREFIXES: [(&str, &str); 5] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("sesame", "http://www.openrdf.org/schema/sesame#"),
];

macro_rules! vocabulary {
    ($($field:ident: $iri:expr,)*) => {
        #[derive(Clone, Copy)]
        pub(crate) struct Vocabulary {
            $(pub(crate) $field: TermId,)*
        }

        impl Vocabulary {
            pub(crate) fn new(dictionary: &dyn Dictionary) -> Result<Self> {
                Ok(Self { $($field: dictionary.intern($iri.into())?,)* })
            }
        }
    };
}

vocabulary! {
    a: rdf::TYPE,
    property: rdf::PROPERTY,
    sub_class: rdfs::SUB_CLASS_OF,
    sub_property: rdfs::SUB_PROPERTY_OF,
    domain: rdfs::DOMAIN,
    range: rdfs::RANGE,
    class: rdfs::CLASS,
    resource: rdfs::RESOURCE,
    literal: rdfs::LITERAL,
    datatype: rdfs::DATATYPE,
    member: rdfs::MEMBER,
    membership: rdfs::CONTAINER_MEMBERSHIP_PROPERTY,
    same_as: NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#sameAs"),
}

/// Whether a term is one of `rdf:_1`, `rdf:_2` and so on.
pub(crate) fn is_membership(term: TermRef<'_>) -> bool {
    let TermRef::NamedNode(iri) = term else { return false };
    let number = iri.as_str().strip_prefix(PREFIXES[0].1).and_then(|name| name.strip_prefix('_'));
    number.is_some_and(|n| n.starts_with(|c| c != '0') && n.bytes().all(|b| b.is_ascii_digit()))
}

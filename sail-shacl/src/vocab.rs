//! The IRIs that sail uses beside those of SHACL.

use oxrdf::NamedNodeRef;

/// The graph in which a [layer](crate::ShaclLayer) finds its shapes by default. It is RDF4J's.
pub const SHAPES_GRAPH: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://rdf4j.org/schema/rdf4j#SHACLShapeGraph");

/// The usual name for the [live report](crate::ShaclLayer::report_in).
pub const REPORT_GRAPH: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:sail:shacl:report");

/// It is `true` of a result that the well-founded model leaves undefined.
pub const UNDEFINED: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:sail:shacl:undefined");

/// Links a result to the named graph that it is about, as in RDF4J's reports.
pub const DATA_GRAPH: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://rdf4j.org/shacl-extensions#dataGraph");

/// Links the focus node to the shape in the first step of an [explanation](crate::Validation::explain).
pub const VIOLATES: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:sail:shacl:violates");

pub(crate) const SH: &str = "http://www.w3.org/ns/shacl#";

/// The prefixes that reports and messages use where the shapes have none of these names.
pub(crate) const PREFIXES: [(&str, &str); 2] = [("sh", SH), ("sail", "urn:sail:shacl:")];

/// An IRI of SHACL, by its local name.
macro_rules! sh {
    ($name:literal) => {
        oxrdf::NamedNodeRef::new_unchecked(concat!("http://www.w3.org/ns/shacl#", $name))
    };
}
pub(crate) use sh;

use crate::{Error, ErrorKind, Result};
use oxrdf::TermRef;
use std::fmt;
use std::num::NonZeroU32;

/// The four kinds of RDF term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TermKind {
    /// An IRI.
    Iri,
    /// A blank node.
    Blank,
    /// A literal.
    Literal,
    /// An RDF 1.2 triple term.
    Triple,
}

impl TermKind {
    /// The kind of a term.
    pub fn of(term: TermRef<'_>) -> Self {
        match term {
            TermRef::NamedNode(_) => Self::Iri,
            TermRef::BlankNode(_) => Self::Blank,
            TermRef::Literal(_) => Self::Literal,
            TermRef::Triple(_) => Self::Triple,
        }
    }

    /// Whether RDF allows such a term as a subject or graph name.
    #[inline]
    pub fn is_resource(self) -> bool {
        matches!(self, Self::Iri | Self::Blank)
    }
}

/// Stands for a term within one stack. See [`Dictionary`](crate::Dictionary).
///
/// An id tells its term's kind, so that a layer can tell RDF from generalised triples without a
/// look-up. The order of ids is total and means nothing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(NonZeroU32);

impl TermId {
    /// The greatest index that an id can have.
    pub const MAX_INDEX: u64 = (1 << 30) - 2;

    /// For dictionaries: the id of this kind and index, unless the index is too great.
    #[inline]
    pub fn new(kind: TermKind, index: u64) -> Option<Self> {
        if index > Self::MAX_INDEX {
            return None;
        }
        NonZeroU32::new((index as u32 + 1) << 2 | kind as u32).map(Self)
    }

    /// The greatest so many indexes are for leases, in the dictionaries of this crate.
    pub(crate) const LEASED_INDEXES: u64 = (1 << 27) - 2;

    /// Whether a dictionary of this crate could have given it out as a lease.
    #[doc(hidden)]
    #[inline]
    pub fn may_be_leased(self) -> bool {
        self.index() > Self::MAX_INDEX - Self::LEASED_INDEXES
    }

    /// The kind of the term.
    #[inline]
    pub fn kind(self) -> TermKind {
        match self.0.get() & 3 {
            0 => TermKind::Iri,
            1 => TermKind::Blank,
            2 => TermKind::Literal,
            _ => TermKind::Triple,
        }
    }

    /// For dictionaries: the index that the id was made from.
    #[inline]
    pub fn index(self) -> u64 {
        u64::from(self.0.get() >> 2) - 1
    }

    /// For stores: fails unless the term can name a graph.
    pub fn require_graph_name(self) -> Result<()> {
        if self.kind().is_resource() {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Invalid, "only an IRI or a blank node can name a graph"))
    }

    /// For indexes: the id as a number that is never zero and sorts as the id does.
    #[inline]
    pub fn to_bits(self) -> u32 {
        self.0.get()
    }

    /// The inverse of [`to_bits`](Self::to_bits), or `None` if no id has these bits.
    #[inline]
    pub fn from_bits(bits: u32) -> Option<Self> {
        NonZeroU32::new(bits).filter(|bits| bits.get() > 3).map(Self)
    }

    /// The same for bits that are known to be an id's. It has no branch, so a loop of it vectorises.
    #[doc(hidden)]
    #[inline]
    pub fn from_valid_bits(bits: u32) -> Self {
        debug_assert!(bits > 3);
        Self(NonZeroU32::new(bits).unwrap_or(NonZeroU32::MAX))
    }
}

impl fmt::Debug for TermId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}#{}", self.kind(), self.index())
    }
}

/// One graph of a dataset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum GraphId {
    /// The default graph.
    #[default]
    Default,
    /// The graph named by an IRI or a blank node.
    Named(TermId),
}

impl GraphId {
    /// The name, unless this is the default graph.
    #[inline]
    pub fn name(self) -> Option<TermId> {
        match self {
            Self::Default => None,
            Self::Named(name) => Some(name),
        }
    }
}

impl From<Option<TermId>> for GraphId {
    #[inline]
    fn from(name: Option<TermId>) -> Self {
        name.map_or(Self::Default, Self::Named)
    }
}

impl From<TermId> for GraphId {
    #[inline]
    fn from(name: TermId) -> Self {
        Self::Named(name)
    }
}

/// A triple in a graph, as ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Statement {
    /// The graph that holds the triple.
    pub graph: GraphId,
    /// The subject.
    pub subject: TermId,
    /// The predicate.
    pub predicate: TermId,
    /// The object.
    pub object: TermId,
}

impl Statement {
    /// A statement from its subject, predicate and object.
    #[inline]
    pub fn new([subject, predicate, object]: [TermId; 3], graph: impl Into<GraphId>) -> Self {
        Self { graph: graph.into(), subject, predicate, object }
    }

    /// The subject, predicate and object.
    #[inline]
    pub fn triple(&self) -> [TermId; 3] {
        [self.subject, self.predicate, self.object]
    }

    /// Whether RDF allows each term in its position.
    #[inline]
    pub fn is_rdf(&self) -> bool {
        self.subject.kind().is_resource()
            && self.predicate.kind() == TermKind::Iri
            && self.graph.name().is_none_or(|name| name.kind().is_resource())
    }

    /// For stores: fails unless every statement [is RDF](Self::is_rdf).
    pub fn require_rdf(statements: &[Self]) -> Result<()> {
        match statements.iter().find(|statement| !statement.is_rdf()) {
            None => Ok(()),
            Some(bad) => Err(Error::new(
                ErrorKind::Invalid,
                format!("cannot store {bad:?}: RDF does not allow such terms in these positions"),
            )),
        }
    }
}

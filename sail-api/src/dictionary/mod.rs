//! Terms and their ids: the trait, the bytes of a term, and dictionaries in memory and on disk.

mod cache_slot;
pub mod encoding;
mod holder;
mod memory;
mod stored;

pub use cache_slot::CacheSlot;
pub use holder::Holder;
pub use memory::MemoryDictionary;
pub use stored::{StoredDictionary, TermTable};

use crate::{Error, ErrorKind, GraphId, Result, Statement, TermId};
use oxrdf::{GraphName, GraphNameRef, Quad, QuadRef, Term, TermRef, Triple};

/// Maps terms to ids and back. A stack has one, which all of its snapshots share.
///
/// A term that is interned has one id for as long as the stack is open, whether or not it is stored,
/// and comes back exactly as it went in. Giving a term an id writes nothing to the store.
pub trait Dictionary: Send + Sync {
    /// The id of a term.
    fn intern(&self, term: TermRef<'_>) -> Result<TermId>;

    /// The term of an id.
    fn resolve(&self, id: TermId) -> Result<Term>;

    /// The id of a term, which need only stay valid until it is [released](Self::release).
    ///
    /// Queries lease the values that they compute, so that these do not pile up. A leased id must
    /// be [kept](Self::keep) before it is handed to a snapshot or a transaction.
    fn lease(&self, term: TermRef<'_>) -> Result<TermId> {
        self.intern(term)
    }

    /// Ends one lease on each id.
    fn release(&self, _ids: &[TermId]) {}

    /// Makes a leased id as lasting as an interned one.
    fn keep(&self, _id: TermId) {}

    /// The ids of many terms, in order.
    fn intern_all(&self, terms: &[TermRef<'_>]) -> Result<Vec<TermId>> {
        terms.iter().map(|term| self.intern(*term)).collect()
    }

    /// The ids of many [encoded](crate::encoding) terms, in order.
    fn intern_encoded(&self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        let terms: Option<Vec<Term>> =
            encodings.iter().map(|bytes| crate::encoding::decode(bytes)).collect();
        let terms =
            terms.ok_or_else(|| Error::new(ErrorKind::Invalid, "some bytes encode no term"))?;
        self.intern_all(&Vec::from_iter(terms.iter().map(Term::as_ref)))
    }

    /// The terms of many ids, in order.
    fn resolve_all(&self, ids: &[TermId]) -> Result<Vec<Term>> {
        ids.iter().map(|id| self.resolve(*id)).collect()
    }

    /// Visits the [encoding](crate::encoding) of each id, in order. A lock may be held meanwhile,
    /// so `visit` must neither wait nor call the dictionary. Damaged bytes are for `visit` to detect.
    #[doc(hidden)]
    fn read_encoded(&self, ids: &[TermId], visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        let mut bytes = Vec::new();
        for term in self.resolve_all(ids)? {
            bytes.clear();
            crate::encoding::encode_into(term.as_ref(), &mut bytes);
            visit(&bytes);
        }
        Ok(())
    }

    /// A [lease](Self::lease) on each of many encoded terms, in order. If it fails, none is held.
    #[doc(hidden)]
    fn lease_encoded(&self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        let mut ids = Vec::with_capacity(encodings.len());
        for bytes in encodings {
            let id = crate::encoding::decode(bytes)
                .ok_or_else(|| Error::new(ErrorKind::Invalid, "some bytes encode no term"))
                .and_then(|term| self.lease(term.as_ref()));
            ids.push(id.inspect_err(|_| self.release(&ids))?);
        }
        Ok(ids)
    }

    /// One more lease on each of some ids, which are leased already or last.
    #[doc(hidden)]
    fn lease_again(&self, ids: &[TermId]) {
        ids.iter().for_each(|id| self.keep(*id));
    }

    /// For each id, whether it is known to stand for its term for good, and not just while leased.
    #[doc(hidden)]
    fn lasting(&self, ids: &[TermId]) -> Vec<bool> {
        vec![false; ids.len()]
    }

    /// The stack's budget, and where the values of [lasting](Self::lasting) ids may be kept.
    #[doc(hidden)]
    fn cache(&self) -> Option<&CacheSlot> {
        None
    }
}

impl dyn Dictionary + '_ {
    /// Whether some ids stand for their terms for good, so that a map may have them as keys.
    #[doc(hidden)]
    pub fn all_last(&self, ids: impl IntoIterator<Item = TermId>) -> bool {
        let leased = Vec::from_iter(ids.into_iter().filter(|id| id.may_be_leased()));
        leased.is_empty() || !self.lasting(&leased).contains(&false)
    }

    /// The id of a graph name.
    pub fn intern_graph(&self, graph: GraphNameRef<'_>) -> Result<GraphId> {
        Ok(graph_term(graph).map(|name| self.intern(name)).transpose()?.into())
    }

    /// The statements that some quads stand for, in order.
    pub fn intern_quads<'q>(
        &self,
        quads: impl IntoIterator<Item = impl Into<QuadRef<'q>>>,
    ) -> Result<Vec<Statement>> {
        let quads: Vec<QuadRef<'_>> = quads.into_iter().map(Into::into).collect();
        let mut terms = Vec::with_capacity(quads.len() * 3);
        for quad in &quads {
            terms.extend([quad.subject.into(), quad.predicate.into(), quad.object]);
        }
        let ids = self.intern_all(&terms)?;
        let mut last = (GraphNameRef::DefaultGraph, GraphId::Default);
        let statements = quads.iter().zip(ids.as_chunks().0).map(|(quad, triple)| {
            if quad.graph_name != last.0 {
                last = (quad.graph_name, self.intern_graph(quad.graph_name)?);
            }
            Ok(Statement::new(*triple, last.1))
        });
        statements.collect()
    }

    /// The name of a graph.
    pub fn resolve_graph(&self, graph: GraphId) -> Result<GraphName> {
        match graph.name().map(|name| self.resolve(name)).transpose()? {
            None => Ok(GraphName::DefaultGraph),
            Some(Term::NamedNode(name)) => Ok(name.into()),
            Some(Term::BlankNode(name)) => Ok(name.into()),
            Some(other) => {
                Err(Error::new(ErrorKind::Invalid, format!("{other} cannot name a graph")))
            }
        }
    }

    /// The quads that some statements stand for, in order.
    pub fn resolve_quads(&self, statements: &[Statement]) -> Result<Vec<Quad>> {
        let ids: Vec<TermId> = statements.iter().flat_map(Statement::triple).collect();
        let mut terms = self.resolve_all(&ids)?.into_iter();
        let triples = std::iter::from_fn(|| Some([terms.next()?, terms.next()?, terms.next()?]));
        let mut last = (GraphId::Default, GraphName::DefaultGraph);
        let quads = statements.iter().zip(triples).map(|(statement, terms)| {
            if statement.graph != last.0 {
                last = (statement.graph, self.resolve_graph(statement.graph)?);
            }
            Ok(triple(terms)?.in_graph(last.1.clone()))
        });
        quads.collect()
    }
}

pub(crate) fn triple([subject, predicate, object]: [Term; 3]) -> Result<Triple> {
    Triple::from_terms(subject, predicate, object)
        .map_err(|cause| Error::new(ErrorKind::Invalid, "not an RDF triple").with_source(cause))
}

fn graph_term(graph: GraphNameRef<'_>) -> Option<TermRef<'_>> {
    match graph {
        GraphNameRef::NamedNode(name) => Some(name.into()),
        GraphNameRef::BlankNode(name) => Some(name.into()),
        GraphNameRef::DefaultGraph => None,
    }
}

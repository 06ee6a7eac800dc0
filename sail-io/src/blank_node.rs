//! Blank nodes whose label is a function of something else.

use oxrdf::{BlankNode, NamedOrBlankNode, Quad, Term};
use sha2::{Digest, Sha256};

/// The node for some parts: the same for the same parts, in every process, and otherwise another.
///
/// Such nodes get stored when an update copies from a view, so the function must not change.
pub fn derived_blank_node(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> BlankNode {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.as_ref().len() as u64).to_le_bytes());
        hash.update(part);
    }
    let bits = hash.finalize().iter().take(16).fold(0, |bits, byte| bits << 8 | u128::from(*byte));
    // RDF/XML wants a label that starts with a letter.
    BlankNode::new_unchecked(format!("n{bits:032x}"))
}

/// Gives the blank nodes of one document labels that no other document has. It keeps no table, so
/// its memory does not grow with the document.
#[derive(Clone, Debug)]
pub struct BlankNodeScope(Option<BlankNode>);

impl BlankNodeScope {
    /// Leaves the labels as they are.
    pub(crate) const KEEPING: Self = Self(None);

    /// One for a new document.
    #[expect(clippy::new_without_default, reason = "no two are alike")]
    pub fn new() -> Self {
        Self(Some(BlankNode::default()))
    }

    pub(crate) fn node(&self, label: &str) -> BlankNode {
        match &self.0 {
            Some(own) => derived_blank_node([own.as_str(), label]),
            // JSON-LD and RDF/XML allow labels that the other formats cannot write.
            None => BlankNode::new(label).unwrap_or_else(|_| derived_blank_node([label])),
        }
    }

    /// A term with its blank nodes relabelled.
    pub fn term(&self, term: Term) -> Term {
        let any = oxrdf::vocab::rdf::VALUE;
        let mut quad = Quad::new(any, any, term, oxrdf::GraphName::DefaultGraph);
        self.relabel(&mut quad);
        quad.object
    }

    /// Relabels the blank nodes of a quad.
    pub fn relabel(&self, quad: &mut Quad) {
        if let oxrdf::GraphName::BlankNode(node) = &mut quad.graph_name {
            *node = self.node(node.as_str());
        }
        let mut subject = &mut quad.subject;
        let mut object = &mut quad.object;
        loop {
            if let NamedOrBlankNode::BlankNode(node) = subject {
                *node = self.node(node.as_str());
            }
            match object {
                Term::Triple(triple) => {
                    subject = &mut triple.subject;
                    object = &mut triple.object;
                }
                Term::BlankNode(node) => return *node = self.node(node.as_str()),
                _ => return,
            }
        }
    }
}

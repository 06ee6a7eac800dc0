//! The definitions that a store holds, whether or not its layers read them.

use sail_api::rdf::vocab::xsd;
use sail_api::rdf::{NamedNode, Quad, Term};
use sail_api::{Context, GraphId, Result, Scan, Snapshot, Want};
use sail_sparql::vocab;
use std::collections::BTreeMap;

/// The statements that define each graph: first those of `ng:contains`, and then its queries.
pub(crate) type Definitions = BTreeMap<NamedNode, Vec<Quad>>;

pub(crate) fn stored(snapshot: &dyn Snapshot) -> Result<Definitions> {
    let dictionary = snapshot.dictionary();
    let mut definitions = Definitions::new();
    for predicate in [vocab::CONTAINS, vocab::DEFINED_BY] {
        let pattern = [None, Some(dictionary.intern(predicate.into())?), None];
        let scan = Scan::new(Context::EachNamed).matching(pattern).wanting(Want::Explicit);
        for statement in snapshot.scan(&scan)?.into_vec()? {
            if statement.graph != GraphId::Named(statement.subject) {
                continue;
            }
            let Term::NamedNode(graph) = dictionary.resolve(statement.subject)? else { continue };
            let object = dictionary.resolve(statement.object)?;
            let counts = match &object {
                Term::Literal(text) => {
                    predicate == vocab::DEFINED_BY
                        && [vocab::QUERY, xsd::STRING].contains(&text.datatype())
                }
                other => {
                    predicate == vocab::CONTAINS && (other.is_named_node() || other.is_blank_node())
                }
            };
            if counts {
                let quad = Quad::new(graph.clone(), predicate, object, graph.clone());
                definitions.entry(graph).or_default().push(quad);
            }
        }
    }
    for quads in definitions.values_mut() {
        quads.sort_by_cached_key(|quad| (quad.object.is_literal(), quad.object.to_string()));
    }
    Ok(definitions)
}

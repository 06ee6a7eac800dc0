//! The definitions that a store holds, whether or not its layers read them.

use crate::Stack;
use sail_api::rdf::{GraphName, NamedNode, NamedNodeRef, Quad, Term};
use sail_api::{Context, Result, Scan, Snapshot, Want};
use sail_sparql::vocab;
use std::collections::BTreeMap;

/// Whether a statement is a definition of the graph that it is in.
pub(crate) fn defines(quad: &Quad) -> bool {
    let fits = match &quad.object {
        Term::Literal(text) => {
            quad.predicate == vocab::DEFINED_BY && vocab::is_query(text.as_ref())
        }
        Term::Triple(_) => false,
        _ => quad.predicate == vocab::CONTAINS,
    };
    fits && GraphName::from(quad.subject.clone()) == quad.graph_name
}

/// The stored statements of a context that have the predicate of a definition.
pub(crate) fn candidates(snapshot: &dyn Snapshot, context: &Context) -> Result<Vec<Quad>> {
    let dictionary = snapshot.dictionary();
    let mut quads = Vec::new();
    for predicate in [vocab::CONTAINS, vocab::DEFINED_BY] {
        let pattern = [None, Some(dictionary.intern(predicate.into())?), None];
        let scan = Scan::new(context.clone()).matching(pattern).wanting(Want::Explicit);
        quads.extend(dictionary.resolve_quads(&snapshot.scan(&scan)?.into_vec()?)?);
    }
    quads.sort_by_cached_key(|it| {
        (it.graph_name.to_string(), it.object.is_literal(), it.to_string())
    });
    Ok(quads)
}

/// The stored definitions of a graph: first those of `ng:contains`, and then its queries.
pub(crate) fn of_graph(snapshot: &dyn Snapshot, graph: NamedNodeRef<'_>) -> Result<Vec<Quad>> {
    let holder = sail_api::Holder::for_reading(snapshot);
    let context = Context::named(holder.dictionary().intern(graph.into())?);
    Ok(candidates(snapshot, &context)?.into_iter().filter(defines).collect())
}

impl Stack {
    /// Each graph that has stored definitions, with their number.
    pub fn defined_graphs(&self) -> Result<BTreeMap<NamedNode, usize>> {
        let mut graphs = BTreeMap::new();
        for quad in candidates(&*self.repository().sail().snapshot()?, &Context::EachNamed)? {
            if let (true, GraphName::NamedNode(graph)) = (defines(&quad), quad.graph_name) {
                *graphs.entry(graph).or_default() += 1;
            }
        }
        Ok(graphs)
    }

    /// The stored definitions of a graph, as a text for [`Edit::set_view`](crate::Edit::set_view).
    /// It is empty if there are none.
    pub fn view(&self, graph: &NamedNode) -> Result<String> {
        let definitions = of_graph(&*self.repository().sail().snapshot()?, graph.as_ref())?;
        let texts = definitions.into_iter().map(|quad| match quad.object {
            Term::Literal(query) => format!("{}\n", query.value().trim_end()),
            other => format!("{graph} {} {other} .\n", quad.predicate),
        });
        Ok(Vec::from_iter(texts).join("\n"))
    }
}

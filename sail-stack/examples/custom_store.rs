//! A whole store: sets of terms, copied on each commit. `TermSail` does the rest, and the
//! conformance suite at the end checks it.

use sail_api::rdf::{GraphName, NamedNode, NamedOrBlankNode, Quad, Term};
use sail_api::{Namespaces, Quads, Result, TermChanges, TermSail, TermSnapshot, TermStore};
use sail_stack::{Access, Registry};
use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Default)]
struct SetStore(Mutex<Arc<State>>);

#[derive(Clone, Default)]
struct State {
    quads: HashSet<Quad>,
    graphs: HashSet<NamedOrBlankNode>,
    namespaces: Namespaces,
}

impl TermStore for SetStore {
    fn snapshot(&self) -> Result<Arc<dyn TermSnapshot>> {
        Ok(self.0.lock().unwrap_or_else(PoisonError::into_inner).clone())
    }

    fn write(&self, changes: TermChanges) -> Result<()> {
        let mut latest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // This copies the state if a snapshot has it.
        let state = Arc::make_mut(&mut latest);
        changes.removed.iter().for_each(|quad| _ = state.quads.remove(quad));
        changes.dropped_graphs.iter().for_each(|name| _ = state.graphs.remove(name));
        state.quads.extend(changes.added);
        state.graphs.extend(changes.created_graphs);
        if let Some(namespaces) = changes.namespaces {
            state.namespaces = namespaces;
        }
        Ok(())
    }
}

impl TermSnapshot for State {
    fn quads(
        &self,
        subject: Option<NamedOrBlankNode>,
        predicate: Option<NamedNode>,
        object: Option<Term>,
        graph: Option<GraphName>,
    ) -> Result<Quads> {
        let matches = |quad: &&Quad| {
            subject.as_ref().is_none_or(|subject| *subject == quad.subject)
                && predicate.as_ref().is_none_or(|predicate| *predicate == quad.predicate)
                && object.as_ref().is_none_or(|object| *object == quad.object)
                && graph.as_ref().is_none_or(|graph| *graph == quad.graph_name)
        };
        let found: Vec<Quad> = self.quads.iter().filter(matches).cloned().collect();
        Ok(Box::new(found.into_iter().map(Ok)))
    }

    fn graphs(&self) -> Result<Vec<NamedOrBlankNode>> {
        Ok(self.graphs.iter().cloned().collect())
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Ok(self.namespaces.clone())
    }
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {}

fn main() -> Result<()> {
    let registry =
        Registry::new().with_store("sets", |Settings {}, _| Ok(TermSail::new(SetStore::default())));
    let stack = registry.open(&"store.type = 'sets'\nlayers = ['rdfs']".parse()?, Access::Write)?;
    stack.repository().update(
        "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
        INSERT DATA { <urn:Cat> rdfs:subClassOf <urn:Pet> . <urn:tom> a <urn:Cat> }",
    )?;
    assert!(stack.repository().ask("ASK { <urn:tom> a <urn:Pet> }")?);
    println!("inference runs on a store of sixty lines");
    Ok(())
}

#[test]
fn runs() -> Result<()> {
    main()
}

sail_testkit::conformance!(sets, |_| sail_testkit::Fixture::new(
    TermSail::new(SetStore::default())
));

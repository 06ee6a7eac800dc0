//! A layer that hides graphs by a policy, and is named in a stack's TOML.

use sail_api::rdf::NamedNodeRef;
use sail_api::{
    Batches, Context, GraphId, Layer, Overlay, Result, Sail, Scan, Snapshot, TermId, intercept,
};
use sail_stack::{Access, Registry};
use std::sync::Arc;

#[derive(Clone, serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Hide {
    graphs: Vec<String>,
}

struct Hidden {
    below: Arc<dyn Snapshot>,
    names: Arc<[TermId]>,
}

impl Layer for Hide {
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
        let graphs = self.graphs.clone();
        intercept(below, move |below: Arc<dyn Snapshot>| {
            let names = graphs
                .iter()
                .map(|iri| below.dictionary().intern(NamedNodeRef::new_unchecked(iri).into()));
            Ok(Arc::new(Hidden { names: names.collect::<Result<_>>()?, below }) as _)
        })
    }
}

impl Overlay for Hidden {
    const HIDES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        let names = Arc::clone(&self.names);
        let is_shown =
            move |graph: &GraphId| graph.name().is_none_or(|name| !names.contains(&name));
        match &scan.context {
            // A merge does not tell where a statement came from, so its members are chosen first.
            Context::Merge(graphs) => {
                let shown = Context::merge(graphs.iter().copied().filter(is_shown));
                Ok(self.below.scan(&scan.within(shown))?.in_graph(GraphId::Default))
            }
            _ => Ok(self.below.scan(scan)?.retain(move |found| is_shown(&found.graph))),
        }
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        Ok(self.below.graphs()?.into_iter().filter(|name| !self.names.contains(name)).collect())
    }
}

fn main() -> Result<()> {
    // Above the views, so that they can still read what is hidden.
    let config =
        r#"layers = ["networked", { type = "hide", graphs = ["urn:salaries"] }]"#.parse()?;
    let stack =
        Registry::new().with_layer("hide", |hide: Hide| Ok(hide)).open(&config, Access::Write)?;
    stack.repository().update(
        "INSERT DATA {
            GRAPH <urn:salaries> { <urn:ada> <urn:earns> 3 . <urn:ben> <urn:earns> 4 }
            GRAPH <urn:report> { <urn:report> <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#definedBy>
                'CONSTRUCT { <urn:all> <urn:earn> ?sum } FROM <urn:salaries> { SELECT (SUM(?n) AS ?sum) { ?x <urn:earns> ?n } }' }
        }",
    )?;
    assert!(stack.repository().ask("ASK { GRAPH ?any { <urn:all> <urn:earn> 7 } }")?);
    assert!(
        !stack.repository().ask("ASK FROM <urn:salaries> FROM <urn:report> { <urn:ada> ?p ?o }")?
    );
    println!("the sum shows, and the salaries do not");
    Ok(())
}

#[test]
fn runs() -> Result<()> {
    main()
}

sail_testkit::conformance!(hiding_other_graphs, |_| {
    sail_testkit::Fixture::new(sail_memory::MemoryStore::new())
        .under(&Hide { graphs: vec!["urn:salaries".into()] }, false)
});

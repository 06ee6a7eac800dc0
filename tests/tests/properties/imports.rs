//! Under `owl:imports`, a graph reads as the union of its import closure, whatever was committed.

use crate::naive::{GRAPHS, NODES, PREDICATES, Quad, Quads};
use crate::patterns::one_of;
use crate::views::{filtered, read, request, scan};
use proptest::collection::vec;
use proptest::prelude::*;
use sail_api::{Changes, Context, Reason, SailExt, Scan, Snapshot, Statement, Want};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{ImportsLayer, InferenceLayer, Profile};
use sail_sparql::Repository;
use sail_tests::seeded;
use std::collections::BTreeSet;

const IMPORTS: &str = "<http://www.w3.org/2002/07/owl#imports>";
const ONTOLOGY: &str = "<http://www.w3.org/2002/07/owl#Ontology>";
const VERSION_IRI: &str = "<http://www.w3.org/2002/07/owl#versionIRI>";
const SUB_PROPERTY: &str = "<http://www.w3.org/2000/01/rdf-schema#subPropertyOf>";
const TYPE: &str = PREDICATES[2];
const DEFAULT: &str = "DEFAULT";

/// A view in a graph that nothing imports.
const VIEW: &str = "INSERT DATA { GRAPH <urn:view> {
    <urn:view> <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#definedBy>
    'CONSTRUCT { ?x <urn:q> ?y } FROM <urn:a> { ?x <urn:p> ?y }' } }";

#[derive(Clone, Debug)]
enum Write {
    /// Inserts it if it is missing, and else removes it.
    Toggle(Quad),
    Create(String),
    Drop(String),
}

fn write() -> impl Strategy<Value = Write> {
    let graph = || one_of(&[GRAPHS[0], GRAPHS[1], GRAPHS[2], DEFAULT]);
    let ontology = || one_of(&[GRAPHS[0], GRAPHS[1], GRAPHS[2], "<urn:o>", "<urn:o>"]);
    let only = |term| one_of(&[term]);
    let quad = prop_oneof![
        8 => [one_of(&NODES[..2]), one_of(&PREDICATES[..2]), one_of(&NODES[..2]), graph()],
        4 => [only(NODES[0]), only(IMPORTS), ontology(), graph()],
        2 => [ontology(), only(TYPE), only(ONTOLOGY), graph()],
        1 => [only(NODES[0]), only(VERSION_IRI), ontology(), graph()],
        1 => [only(PREDICATES[1]), only(SUB_PROPERTY), only(PREDICATES[0]), graph()],
    ];
    prop_oneof![
        20 => quad.prop_map(Write::Toggle),
        1 => one_of(&GRAPHS).prop_map(Write::Create),
        1 => one_of(&GRAPHS).prop_map(Write::Drop),
    ]
}

#[derive(Default)]
struct Dataset {
    stored: Quads,
    graphs: BTreeSet<String>,
}

impl Dataset {
    /// Applies a write, and gives it as SPARQL.
    fn apply(&mut self, write: &Write) -> String {
        match write {
            Write::Toggle(quad @ [s, p, o, graph]) => {
                let is_new = !self.stored.remove(quad) && self.stored.insert(quad.clone());
                self.graphs.insert(graph.clone());
                let verb = if is_new { "INSERT" } else { "DELETE" };
                match &**graph {
                    DEFAULT => format!("{verb} DATA {{ {s} {p} {o} }}"),
                    _ => format!("{verb} DATA {{ GRAPH {graph} {{ {s} {p} {o} }} }}"),
                }
            }
            Write::Create(graph) => {
                self.graphs.insert(graph.clone());
                format!("CREATE SILENT GRAPH {graph}")
            }
            Write::Drop(graph) => {
                self.graphs.remove(graph);
                self.stored.retain(|quad| quad[3] != *graph);
                format!("DROP SILENT GRAPH {graph}")
            }
        }
    }

    fn has(&self, graph: &str, pattern: [&str; 3]) -> bool {
        let fits =
            |quad: &Quad| pattern.iter().zip(quad).all(|(it, term)| *it == "?" || it == term);
        self.stored.iter().any(|quad| quad[3] == graph && fits(quad))
    }

    /// The graphs that an import in `importer` stands for, as the manual has it.
    fn sources<'a>(&'a self, importer: &str, ontology: &'a String) -> Vec<&'a String> {
        let declares = |graph: &str| {
            self.has(graph, [ontology, TYPE, ONTOLOGY])
                || self.has(graph, ["?", VERSION_IRI, ontology])
        };
        let declaring = self.graphs.iter().filter(|graph| declares(graph));
        let (importing, others): (Vec<_>, Vec<_>) =
            declaring.partition(|graph| self.has(graph, ["?", IMPORTS, ontology]));
        match () {
            () if self.graphs.contains(ontology) => vec![ontology],
            () if !others.is_empty() || declares(importer) => others,
            () => importing,
        }
    }

    fn with_imports(&self) -> Quads {
        let mut all = self.stored.clone();
        loop {
            let mut next = all.clone();
            for [.., ontology, graph] in self.stored.iter().filter(|quad| quad[1] == IMPORTS) {
                let sources = self.sources(graph, ontology);
                let imported = all.iter().filter(|quad| sources.contains(&&quad[3])).cloned();
                next.extend(imported.map(|[s, p, o, _]| [s, p, o, graph.clone()]));
            }
            if next == all {
                return all;
            }
            all = next;
        }
    }
}

fn everything(snapshot: &dyn Snapshot, want: Want) -> Quads {
    let [default, named] = [Context::DEFAULT, Context::EachNamed]
        .map(|context| read(snapshot, &Scan::new(context).wanting(want)));
    &default | &named
}

fn sorted(changes: &Changes) -> [Vec<Statement>; 2] {
    [&changes.added, &changes.removed].map(|statements| {
        let mut statements = statements.clone();
        statements.sort_unstable();
        statements
    })
}

/// Each statement is stored, or rests on stored imports that lead to a graph which stores it.
fn check_proofs(snapshot: &dyn Snapshot) -> Result<(), TestCaseError> {
    for statement in snapshot.scan(&Scan::new(Context::EachNamed))?.into_vec()? {
        let context = Context::Graph(statement.graph);
        let steps = snapshot.explain(&context, statement.triple())?.unwrap().steps;
        prop_assert_eq!((&steps[0].context, steps[0].triple), (&context, statement.triple()));
        prop_assert_eq!(steps.last().unwrap().triple, statement.triple());
        prop_assert!(steps.len() == 1 || steps.len() > 2 && steps[1].context == context);
        prop_assert_eq!(&steps[0].premises, &Vec::from_iter(1..steps.len()));
        for step in steps.iter().filter(|step| step.premises.is_empty()) {
            let stored =
                Scan::new(step.context.clone()).matching(step.triple).wanting(Want::Explicit);
            prop_assert!(step.reason == Reason::Stored && snapshot.scan(&stored)?.has_any()?);
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn scans_changes_and_proofs_are_those_of_the_import_closures(
        commits in vec((vec(write(), 1..5), request()), 1..12),
    ) {
        let repository = Repository::new(MemoryStore::new().with(ImportsLayer::new()));
        let mut dataset = Dataset::default();
        let mut snapshots = vec![repository.sail().snapshot()?];
        for (writes, request) in &commits {
            repository.update(Vec::from_iter(writes.iter().map(|it| dataset.apply(it))).join(" ; "))?;
            let now = repository.sail().snapshot()?;
            let mut expected = dataset.with_imports();
            prop_assert_eq!(&everything(&*now, Want::True), &expected);
            prop_assert_eq!(&everything(&*now, Want::Explicit), &dataset.stored);
            expected.retain(|quad| quad[3] != DEFAULT);
            let asked = scan(&*now, request);
            prop_assert_eq!(read(&*now, &asked), filtered(&expected, request));
            check_proofs(&*now)?;

            for earlier in snapshots.iter().rev().take(3) {
                let between = |scan: &Scan| Changes::between(&**earlier, &*now, scan, None);
                let all = [between(&Scan::new(Context::DEFAULT))?, between(&Scan::new(Context::EachNamed))?];
                let told = now.changes_since(earlier.version().unwrap())?.unwrap();
                prop_assert_eq!(sorted(&told), sorted(&Changes::compose(&all)));
                for scan in [asked.clone(), asked.wanting(Want::Explicit)] {
                    prop_assert_eq!(sorted(&now.diff(&**earlier, &scan)?.unwrap()), sorted(&between(&scan)?));
                }
            }
            snapshots.push(now);
        }
    }

    #[test]
    fn views_and_inference_above_imports_are_kept_up_to_date(commits in vec(vec(write(), 1..5), 1..12)) {
        let stack = |store: MemoryStore| {
            store.with(ImportsLayer::new()).with(InferenceLayer::new(Profile::RhoDf)).with(NetworkedLayer::new())
        };
        let store = MemoryStore::new();
        let repository = Repository::new(stack(store.clone()));
        repository.update(VIEW)?;
        let mut dataset = Dataset::default();
        for writes in &commits {
            repository.update(Vec::from_iter(writes.iter().map(|it| dataset.apply(it))).join(" ; "))?;
            let [kept, fresh] = [repository.sail().snapshot()?, stack(store.clone()).snapshot()?];
            let all = everything(&*kept, Want::True);
            prop_assert!(dataset.with_imports().is_subset(&all));
            prop_assert_eq!(all, everything(&*fresh, Want::True));
        }
    }
}

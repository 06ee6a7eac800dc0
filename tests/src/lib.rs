//! What the tests that span crates have in common.
#![expect(clippy::unwrap_used, reason = "a helper that fails must fail its test")]

#[expect(missing_debug_implementations, reason = "only tests use them")]
pub mod servers;

use proptest::test_runner::{Config, RngSeed};
use sail_api::rdf::{NamedNode, Term, TermRef};
use sail_api::{
    Batches, Changes, ErrorKind, Layer, Overlay, Sail, Scan, Snapshot, TermId, Version, intercept,
};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_sparql::{RdfFormat, Repository, Result, SailExt, Solutions, Source};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The prefixes that tests write their data with.
pub const PREFIXES: [(&str, &str); 6] = [
    ("", "http://example.org/"),
    ("ng", sail_networked::vocab::NAMESPACE),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

/// The root of the repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A file of the public test material. Tests that call this are ignored unless asked for.
pub fn shared(path: &str) -> PathBuf {
    let folder = root().join(std::env::var_os("SAIL_SHARED").unwrap_or("../shared".into()));
    folder.join(path).canonicalize().unwrap()
}

/// Settings for a seeded property test. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` override them.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A TriG document that has [`PREFIXES`], all on its first line.
pub fn trig(data: &str) -> Source<'static> {
    let header = PREFIXES.map(|(prefix, iri)| format!("PREFIX {prefix}: <{iri}> ")).concat();
    Source::text(format!("{header}\n{data}"), RdfFormat::TriG)
}

/// An empty memory store under the networked layer.
pub fn networked() -> Repository {
    Repository::new(MemoryStore::new().with(NetworkedLayer::new()))
}

/// A memory store with some TriG, under the networked layer.
pub fn loaded(data: &str) -> Repository {
    let repository = networked();
    repository.load(trig(data)).unwrap();
    repository
}

/// A term in short: with a prefix, an integer as its digits, and a blank node as `_`.
pub fn short(term: TermRef<'_>) -> String {
    match term {
        TermRef::NamedNode(iri) => {
            let shorten = |(prefix, namespace): &(&str, &str)| {
                Some(format!("{prefix}:{}", iri.as_str().strip_prefix(namespace)?))
            };
            PREFIXES.iter().find_map(shorten).unwrap_or(iri.to_string())
        }
        TermRef::BlankNode(_) => "_".to_owned(),
        TermRef::Literal(literal) => match short(literal.datatype().into()).as_str() {
            "xsd:integer" => literal.value().to_owned(),
            "xsd:string" | "rdf:langString" | "rdf:dirLangString" => literal.to_string(),
            datatype => format!("{:?}^^{datatype}", literal.value()),
        },
        TermRef::Triple(triple) => {
            let triple = triple.as_ref();
            let parts = [triple.subject.into(), triple.predicate.into(), triple.object];
            format!("<<( {} )>>", parts.map(short).join(" "))
        }
    }
}

/// Solutions in their order, each as its [short] terms, with `-` for unbound.
pub fn in_order(solutions: Solutions) -> Result<Vec<String>> {
    let cell = |term: &Option<Term>| term.as_ref().map_or("-".into(), |term| short(term.as_ref()));
    solutions.map(|row| Ok(Vec::from_iter(row?.values().iter().map(cell)).join(" "))).collect()
}

/// The sorted rows of a `SELECT`.
pub fn try_rows(repository: &Repository, query: &str) -> Result<Vec<String>> {
    let mut rows = in_order(repository.select(query)?)?;
    rows.sort();
    Ok(rows)
}

/// The sorted rows of a `SELECT` that must succeed.
#[track_caller]
pub fn rows(repository: &Repository, query: &str) -> Vec<String> {
    try_rows(repository, query).unwrap()
}

/// Asserts that a result is an error of a kind, whose text has each of `parts`.
#[track_caller]
pub fn fails<T>(result: Result<T>, kind: ErrorKind, parts: &[&str]) {
    let Err(error) = result else { panic!("no error, where {parts:?} was expected") };
    let text = error.to_string();
    assert!(error.kind() == kind && parts.iter().all(|part| text.contains(part)), "{error:?}");
}

/// A layer that shows each scan to a function, which may fail it.
pub fn watching(watch: impl Fn(&Scan) -> Result<()> + Send + Sync + 'static) -> impl Layer {
    type Watch = Arc<dyn Fn(&Scan) -> Result<()> + Send + Sync>;
    struct Watching(Watch);
    struct Watched(Arc<dyn Snapshot>, Watch);

    impl Layer for Watching {
        fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
            let watch = Arc::clone(&self.0);
            intercept(below, move |snapshot| {
                Ok(Arc::new(Watched(snapshot, Arc::clone(&watch))) as _)
            })
        }
    }

    impl Overlay for Watched {
        fn below(&self) -> &dyn Snapshot {
            &*self.0
        }

        fn scan(&self, scan: &Scan) -> Result<Batches> {
            self.1(scan)?;
            self.0.scan(scan)
        }

        fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
            self.0.changes_since(earlier)
        }
    }
    Watching(Arc::new(watch))
}

/// The id of a name under the empty prefix.
pub fn id(sail: &dyn Sail, local: &str) -> TermId {
    let iri = NamedNode::new_unchecked(format!("{}{local}", PREFIXES[0].1));
    sail.snapshot().unwrap().dictionary().intern(iri.as_ref().into()).unwrap()
}

/// Runs the Rust of the manual.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;
    #[doc = include_str!("../../docs/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../../docs/embedding.md")]
    struct Embedding;
    #[doc = include_str!("../../docs/extending.md")]
    struct Extending;
    #[doc = include_str!("../../docs/migrating.md")]
    struct Migrating;
    #[doc = include_str!("../../docs/shacl.md")]
    struct Shacl;
}

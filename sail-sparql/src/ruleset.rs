use crate::dialect::with_predeclared;
use crate::{Definition, Functions, vocab};
use hashbrown::HashMap;
use oxrdf::vocab::xsd;
use oxrdf::{NamedNode, Term};
use parking_lot::Mutex;
use sail_api::{
    Context, Dictionary, Error, ErrorKind, GraphId, Holder, Namespaces, Result, Scan, Snapshot,
};
use sail_engine::{Regime, RuleSet};
use std::sync::{Arc, Weak};

/// One's own regime: `CONSTRUCT` queries that are applied to a graph until nothing more follows.
///
/// The graph is the default graph of each query. They may do all that a view may.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_sparql::{Repository, Ruleset};
///
/// let near = Ruleset::new(["CONSTRUCT { ?b <urn:near> ?a } WHERE { ?a <urn:near> ?b }"]);
/// let repository = Repository::new(MemoryStore::new()).with_regime("near", near);
/// repository.update("INSERT DATA { <urn:x> <urn:near> <urn:y> }")?;
/// assert!(repository.ask("ASK USING RULESET near { <urn:y> <urn:near> <urn:x> }")?);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
pub struct Ruleset {
    graph: Option<NamedNode>,
    queries: Vec<String>,
    functions: Functions,
    compiled: Mutex<Option<Compiled>>,
}

struct Compiled {
    dictionary: Weak<dyn Dictionary>,
    namespaces: Namespaces,
    by_text: HashMap<String, Arc<RuleSet>>,
}

impl Ruleset {
    /// Some queries. A fault in one fails the reads that need it.
    pub fn new(queries: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let queries = queries.into_iter().map(Into::into).collect();
        Self { graph: None, queries, functions: Functions::new(), compiled: Mutex::default() }
    }

    /// The definitions (`ng:definedBy`) that a graph has when it is read. It must have some.
    pub fn graph(name: NamedNode) -> Self {
        Self { graph: Some(name), ..Self::new([""; 0]) }
    }

    /// Sets the custom functions that the queries may call.
    #[must_use]
    pub fn functions(mut self, functions: Functions) -> Self {
        self.functions = functions;
        self
    }

    fn texts(&self, below: &dyn Snapshot) -> Result<Vec<String>> {
        let Some(graph) = &self.graph else { return Ok(self.queries.clone()) };
        let dictionary = below.dictionary();
        let holder = Holder::for_reading(below);
        let name = holder.dictionary().intern(graph.into())?;
        let defined_by = dictionary.intern(vocab::DEFINED_BY.into())?;
        let found = below.scan(&Scan::new(Context::named(name)).matching([
            Some(name),
            Some(defined_by),
            None,
        ]))?;
        let texts =
            dictionary.resolve_quads(&found.into_vec()?)?.into_iter().filter_map(|quad| match quad
                .object
            {
                Term::Literal(text) if [vocab::QUERY, xsd::STRING].contains(&text.datatype()) => {
                    Some(text.value().to_owned())
                }
                _ => None,
            });
        let mut texts: Vec<String> = texts.collect();
        texts.sort_unstable();
        if texts.is_empty() {
            return Err(Error::new(
                ErrorKind::Invalid,
                format!("{graph} is no ruleset: that graph has no ng:definedBy of its own"),
            ));
        }
        Ok(texts)
    }
}

impl Regime for Ruleset {
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        let texts = self.texts(below)?;
        let dictionary = below.dictionary();
        let borrows = texts.iter().any(|text| !Definition::undeclared_prefixes(text).is_empty());
        let namespaces =
            if borrows { with_predeclared(below.namespaces()?) } else { Namespaces::new() };
        let name = self
            .graph
            .as_ref()
            .map_or("a rule of the ruleset".to_owned(), |graph| format!("a rule of {graph}"));

        let mut compiled = self.compiled.lock();
        let fits = |known: &&Compiled| {
            known.dictionary.ptr_eq(&Arc::downgrade(dictionary)) && known.namespaces == namespaces
        };
        let compile = |text: &String| {
            if let Some(set) =
                compiled.as_ref().filter(fits).and_then(|known| known.by_text.get(text))
            {
                return Ok(Arc::clone(set));
            }
            let definition = Definition::parse(text, &namespaces, &self.functions, dictionary)
                .map_err(|fault| fault.within(&name))?;
            definition.compile(&name, GraphId::Default, dictionary).map(Arc::new)
        };
        let sets = texts.iter().map(compile).collect::<Result<Vec<_>>>()?;
        let by_text = texts.into_iter().zip(sets.clone()).collect();
        *compiled = Some(Compiled { dictionary: Arc::downgrade(dictionary), namespaces, by_text });
        Ok(sets)
    }
}

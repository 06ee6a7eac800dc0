use crate::compile::{rule_set, units};
use crate::shapes::{Action, Rule, Shapes, ShapesGraph, read_rules};
use crate::vocab::sh;
use sail_api::{Dictionary, Error, ErrorKind, MemoryDictionary, Namespaces, Result, Snapshot};
use sail_engine::{Regime, RuleSet};
use sail_sparql::internal::PerDictionary;
use sail_sparql::{Functions, Source};
use std::sync::Arc;

/// The `sh:TripleRule`s and `sh:SPARQLRule`s of a shapes graph, as a program for the networked layer.
/// They read and derive the default graph, in one fixpoint with the views. Clones share them.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_networked::NetworkedLayer;
/// use sail_shacl::Rules;
/// use sail_sparql::{RdfFormat, Repository, SailExt, Source};
///
/// let shapes = "PREFIX sh: <http://www.w3.org/ns/shacl#>
///     [] sh:targetClass <urn:Pump> ; sh:rule [ sh:subject sh:this ; sh:predicate <urn:tag> ; sh:object 'wet' ] .";
/// let rules = Rules::load([Source::text(shapes, RdfFormat::Turtle)])?;
///
/// let repository = Repository::new(MemoryStore::new().with(NetworkedLayer::new().rules(rules)));
/// repository.update("INSERT DATA { <urn:p1> a <urn:Pump> }")?;
/// assert!(repository.ask("ASK { <urn:p1> <urn:tag> 'wet' }")?);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Clone)]
pub struct Rules(Arc<Shared>);

struct Shared {
    shapes: Shapes,
    functions: Functions,
    rules: Vec<Rule>,
    /// The places of the rules of each set.
    units: Vec<Vec<usize>>,
    compiled: PerDictionary<Vec<Arc<RuleSet>>>,
}

impl Rules {
    /// Those of some documents, with all their graphs as one shapes graph. It fails if there is no
    /// rule, or if one is ill-formed or needs what sail lacks. The error names that rule.
    pub fn load<'a>(sources: impl IntoIterator<Item = Source<'a>>) -> Result<Self> {
        Self::load_with(sources, Functions::new())
    }

    /// The same, where their queries may call custom functions.
    pub fn load_with<'a>(
        sources: impl IntoIterator<Item = Source<'a>>,
        functions: Functions,
    ) -> Result<Self> {
        Self::read(ShapesGraph::load(sources)?, functions, &mut Err)
    }

    /// The same, but that a rule which is refused is left out. `skipped` is given the error for each.
    pub fn load_lenient<'a>(
        sources: impl IntoIterator<Item = Source<'a>>,
        functions: Functions,
        skipped: impl Fn(Error),
    ) -> Result<Self> {
        Self::read(ShapesGraph::load(sources)?, functions, &mut |error| match error.kind() {
            ErrorKind::Cancelled => Err(error),
            _ => {
                skipped(error);
                Ok(())
            }
        })
    }

    fn read(
        graph: ShapesGraph,
        functions: Functions,
        refused: &mut dyn FnMut(Error) -> Result<()>,
    ) -> Result<Self> {
        if graph.subjects(sh!("rule")).is_empty() {
            return Err(Error::new(ErrorKind::Invalid, "no shape has a sh:rule"));
        }
        let (shapes, rules) = read_rules(graph, &functions, refused)?;
        let scratch: Arc<dyn Dictionary> = Arc::new(MemoryDictionary::new());
        let mut kept = Vec::new();
        for unit in units(&rules) {
            let first = &rules[unit[0]];
            let may_fail = matches!(first.action, Action::Query(_)) || !first.conditions.is_empty();
            match may_fail.then(|| rule_set(&shapes, &rules, &unit, &functions, &scratch)) {
                Some(Err(error)) => refused(error)?,
                _ => kept.push(unit),
            }
        }
        Ok(Self(Arc::new(Shared {
            shapes,
            functions,
            rules,
            units: kept,
            compiled: PerDictionary::default(),
        })))
    }

    /// The prefixes of the documents.
    pub fn namespaces(&self) -> &Namespaces {
        &self.0.shapes.graph.namespaces
    }
}

impl Regime for Rules {
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        let Shared { shapes, functions, rules, units, compiled } = &*self.0;
        let dictionary = below.dictionary();
        let set =
            |unit: &Vec<usize>| rule_set(shapes, rules, unit, functions, dictionary).map(Arc::new);
        compiled.get_or(dictionary, || units.iter().map(set).collect())
    }
}

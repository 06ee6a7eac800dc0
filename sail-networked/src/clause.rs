//! One defining statement, and its rules.

use crate::programs::Programs;
use crate::{NetworkedLayer, vocab};
use hashbrown::HashSet;
use quick_cache::sync::Cache;
use sail_api::rdf::vocab::rdf;
use sail_api::rdf::{Literal, Term};
use sail_api::{
    Candidate, Context, Dictionary, Error, ErrorKind, Evictable, GraphId, Location, Namespaces,
    Recency, Result, Sail, Snapshot, Statement, TermId,
};
use sail_engine::{Arg, Atom, RuleSet, Var};
use sail_sparql::internal::{Definition, with_predeclared};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// How many compiled definitions are kept.
const CACHE_SIZE: usize = 1 << 17;

/// `graph predicate object`, in `graph`, where the predicate is `ng:definedBy` or `ng:contains`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Clause {
    pub(crate) graph: TermId,
    pub(crate) predicate: TermId,
    pub(crate) object: TermId,
}

impl Clause {
    pub(crate) fn statement(self) -> Statement {
        Statement::new([self.graph, self.predicate, self.object], self.graph)
    }

    /// The atom that holds so far as the graph has this clause.
    pub(crate) fn atom(self) -> Atom {
        Atom::triple(Context::named(self.graph), self.statement().triple().map(Arg::from))
    }
}

/// The rules of the clauses that have lately been checked or read.
struct Compiled {
    by_clause: Cache<Clause, Arc<RuleSet>>,
    used: Recency,
}

impl Evictable for Compiled {
    fn candidates(self: Arc<Self>) -> Vec<Candidate> {
        if self.by_clause.is_empty() {
            return Vec::new();
        }
        vec![(self.used.get(), Box::new(move || self.by_clause.clear()))]
    }
}

/// Turns clauses into rules, for one stack.
pub(crate) struct Compiler {
    pub(crate) layer: NetworkedLayer,
    pub(crate) dictionary: Arc<dyn Dictionary>,
    programs: std::sync::OnceLock<Arc<Programs>>,
    /// The terms that the staged rules of the regime name.
    vocabulary: std::sync::OnceLock<HashSet<TermId>>,
    defined_by: TermId,
    contains: TermId,
    compiled: Arc<Compiled>,
    has_borrowed_prefixes: AtomicBool,
}

impl Compiler {
    pub(crate) fn new(layer: NetworkedLayer, dictionary: &Arc<dyn Dictionary>) -> Result<Self> {
        let budget = layer.options.budget();
        dictionary.cache().inspect(|slot| slot.offer_budget(&budget));
        let compiled =
            Arc::new(Compiled { by_clause: Cache::new(CACHE_SIZE), used: Recency::default() });
        budget.gauge.register(Arc::<Compiled>::downgrade(&compiled));
        Ok(Self {
            layer,
            defined_by: dictionary.intern(vocab::DEFINED_BY.into())?,
            contains: dictionary.intern(vocab::CONTAINS.into())?,
            dictionary: Arc::clone(dictionary),
            compiled,
            programs: Default::default(),
            vocabulary: Default::default(),
            has_borrowed_prefixes: AtomicBool::new(false),
        })
    }

    pub(crate) fn programs(&self, below: &dyn Snapshot) -> Result<&Arc<Programs>> {
        if let Some(programs) = self.programs.get() {
            return Ok(programs);
        }
        let programs = Arc::new(Programs::new(&self.layer.programs, below)?);
        Ok(self.programs.get_or_init(|| programs))
    }

    /// Whether one of some statements may be part of the schema of the layer's regime.
    pub(crate) fn has_schema(&self, statements: &[Statement], below: &dyn Sail) -> Result<bool> {
        let Some(regime) = &self.layer.regime else { return Ok(false) };
        let vocabulary = match self.vocabulary.get() {
            Some(vocabulary) => vocabulary,
            None => match regime.rules(&*below.snapshot()?) {
                Ok(sets) => self.vocabulary.get_or_init(|| {
                    sets.iter()
                        .filter(|set| set.is_staged())
                        .flat_map(|set| set.vocabulary())
                        .collect()
                }),
                Err(error) if matches!(error.kind(), ErrorKind::Storage | ErrorKind::Cancelled) => {
                    return Err(error);
                }
                // A ruleset's graph may be yet to be written.
                Err(_) => return Ok(false),
            },
        };
        let rdf_type = self.dictionary.intern(rdf::TYPE.into())?;
        let telling =
            |it: &Statement| if it.predicate == rdf_type { it.object } else { it.predicate };
        Ok(statements.iter().any(|statement| vocabulary.contains(&telling(statement))))
    }

    /// Whether the rules of any clause have depended on the store's namespaces.
    pub(crate) fn has_borrowed_prefixes(&self) -> bool {
        self.has_borrowed_prefixes.load(Ordering::SeqCst)
    }

    /// The predicates of clauses.
    pub(crate) fn predicates(&self) -> [TermId; 2] {
        [self.defined_by, self.contains]
    }

    /// The clause that a statement is, if it is one.
    pub(crate) fn clause(&self, statement: &Statement) -> Result<Option<Clause>> {
        let Statement { graph, subject, predicate, object } = *statement;
        let clause = Clause { graph: subject, predicate, object };
        let counts = graph == GraphId::Named(subject)
            && (predicate == self.contains && object.kind().is_resource()
                || self.query(clause)?.is_some());
        Ok(counts.then_some(clause))
    }

    /// The query of a clause, if it has one.
    pub(crate) fn query(&self, clause: Clause) -> Result<Option<Literal>> {
        if clause.predicate != self.defined_by {
            return Ok(None);
        }
        Ok(match self.dictionary.resolve(clause.object)? {
            Term::Literal(text) if vocab::is_query(text.as_ref()) => Some(text),
            _ => None,
        })
    }

    fn name(&self, clause: Clause) -> Result<String> {
        Ok(format!("a definition of {}", self.dictionary.resolve(clause.graph)?))
    }

    /// The rules of a clause. The inner error says what is wrong with it, at a place in its query.
    pub(crate) fn compile(
        &self,
        clause: Clause,
        snapshot: &dyn Snapshot,
    ) -> Result<Result<Arc<RuleSet>>> {
        self.compiled.used.touch();
        if let Some(rules) = self.compiled.by_clause.get(&clause) {
            return Ok(Ok(rules));
        }
        let name = self.name(clause)?;
        let query = self.query(clause)?;
        let text = query.as_ref().map(Literal::value);
        // A stored definition declares its prefixes, unless it was stored past this layer.
        let stands_alone = text.is_none_or(|text| Definition::undeclared_prefixes(text).is_empty());
        self.has_borrowed_prefixes.fetch_or(!stands_alone, Ordering::SeqCst);
        let namespaces =
            if stands_alone { Namespaces::new() } else { with_predeclared(snapshot.namespaces()?) };
        let compiled = match text {
            Some(text) => Definition::parse(
                sail_sparql::Sparql::new(text).limits(self.layer.options.input),
                &namespaces,
                &self.layer.functions,
                &self.dictionary,
            )
            .and_then(|query| query.compile(&name, clause.graph.into(), &self.dictionary)),
            None => inclusion(name, clause),
        };
        let rules = match compiled {
            Ok(rules) => Arc::new(rules.charged_to(&self.layer.options.budget().gauge)),
            // These are no faults of the clause, and must not be remembered as such.
            Err(error) if matches!(error.kind(), ErrorKind::Storage | ErrorKind::Cancelled) => {
                return Err(error);
            }
            Err(fault) => return Ok(Err(fault)),
        };
        if !stands_alone {
            return Ok(Ok(rules));
        }
        Ok(self.compiled.by_clause.get_or_insert_with(&clause, || Ok(rules)))
    }

    /// Drops the rules of a statement that is gone, if it was a clause.
    pub(crate) fn forget(&self, statement: &Statement) {
        let Statement { subject: graph, predicate, object, .. } = *statement;
        self.compiled.by_clause.remove(&Clause { graph, predicate, object });
    }

    /// The error for a clause that has a fault at a place in its query.
    pub(crate) fn refusal(
        &self,
        clause: Clause,
        fault: &Error,
        at: Option<&Location>,
    ) -> Result<Error> {
        let place = at.map(|at| format!(" at {at} of its text")).unwrap_or_default();
        let message = format!("{} is refused{place}: {}", self.name(clause)?, fault.message());
        Ok(Error::new(ErrorKind::Refused, message))
    }
}

/// graph(s, p, o) :- object(s, p, o).
fn inclusion(name: String, clause: Clause) -> Result<RuleSet> {
    let all = |graph| Atom::triple(Context::named(graph), [0, 1, 2].map(|n| Var(n).into()));
    let mut rules = RuleSet::builder(name);
    rules.rule(all(clause.graph), vec![sail_engine::Literal::Holds(all(clause.object))])?;
    Ok(rules.build())
}

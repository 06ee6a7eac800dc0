//! The layer's part in a transaction: new definitions are completed and checked, and so are the
//! cycles that a new schema closes.

use crate::catalog::{Catalog, Given};
use crate::clause::{Clause, Compiler};
use crate::cycles::{contexts_with_rules, verdicts};
use crate::evaluated::Evaluated;
use crate::layer::Networked;
use crate::state::VersionState;
use hashbrown::HashMap;
use sail_api::rdf::{Literal, NamedNode, Term};
use sail_api::{
    Context, Error, Location, Origin, Result, Scan, Snapshot, Statement, Transaction, Want,
    WriteHook, encoding,
};
use sail_engine::{RuleSet, Verdict};
use sail_sparql::internal::{Definition, with_predeclared};
use std::collections::BTreeSet;
use std::sync::Arc;

pub(crate) struct CheckDefinitions {
    layer: Networked,
    inserted: Vec<Inserted>,
    /// Whether a statement that may be part of the regime's schema has been inserted.
    has_schema: bool,
}

struct Inserted {
    clause: Clause,
    /// The query as it was given, if the clause has one.
    query: Option<Literal>,
    origin: Option<Arc<dyn Origin>>,
    /// How many bytes of declarations have been put before the query. `None` while it lacks some.
    added: Option<usize>,
}

impl Inserted {
    fn is_stored(&self, snapshot: &dyn Snapshot) -> Result<bool> {
        let scan = Scan::new(Context::named(self.clause.graph)).wanting(Want::Explicit);
        snapshot.scan(&scan.matching(self.clause.statement().triple()))?.has_any()
    }

    /// Puts an error at a byte offset of the query, in the text that it came from.
    fn locate(&self, error: Error, offset: usize) -> Error {
        let Some(origin) = &self.origin else { return error };
        match self.query.as_ref().and_then(|query| origin.locate(query.value(), offset)) {
            Some(location) => error.at(location),
            None => error.within(origin.name()),
        }
    }

    /// The error for a fault in the stored query, placed in the query as it was given.
    fn refusal(&self, fault: &Error, compiler: &Compiler) -> Result<Error> {
        let stored = compiler.query(self.clause)?;
        let offset = fault.location().zip(stored).map(|(at, stored)| at.offset_in(stored.value()));
        let offset = offset.map(|offset| offset.saturating_sub(self.added.unwrap_or(0)));
        let given = offset.zip(self.query.as_ref());
        let place = given.map(|(offset, query)| Location::of_offset(query.value(), offset));
        Ok(self.locate(compiler.refusal(self.clause, fault, place.as_ref())?, offset.unwrap_or(0)))
    }
}

/// Whether a stored query is what a commit makes of one that lacks some prefixes, whatever IRIs
/// it gave them.
fn completes(stored: &Literal, given: &Literal, prefixes: &[&str]) -> bool {
    let declarations = stored.value().strip_suffix(given.value());
    let declares = |line: &str| {
        let declared = line.strip_prefix("PREFIX ").and_then(|rest| rest.split_once(": "));
        declared
            .is_some_and(|(name, iri)| prefixes.contains(&name) && iri.parse::<NamedNode>().is_ok())
    };
    stored.datatype() == given.datatype()
        && declarations.is_some_and(|declarations| declarations.lines().all(declares))
}

impl CheckDefinitions {
    pub(crate) fn new(layer: Networked) -> Self {
        Self { layer, inserted: Vec::new(), has_schema: false }
    }

    /// Writes into each new query the prefixes that it uses without declaring.
    ///
    /// One that lacks an unknown prefix is left until the `last` call, since that may yet be set.
    fn declare_prefixes(&mut self, below: &mut dyn Transaction, last: bool) -> Result<()> {
        if self.inserted.iter().all(|inserted| inserted.added.is_some()) {
            return Ok(());
        }
        let snapshot = below.snapshot()?;
        let namespaces = with_predeclared(snapshot.namespaces()?);
        let mut replaced = Vec::new();
        let mut completed = Vec::new();
        for inserted in self.inserted.iter_mut().filter(|inserted| inserted.added.is_none()) {
            let Some(query) = &inserted.query else { continue };
            let declare = |prefix: &str| {
                let own = inserted.origin.as_ref().and_then(|origin| origin.prefix(prefix));
                let iri =
                    NamedNode::new(own.or(namespaces.get(prefix).map(String::as_str))?).ok()?;
                Some(format!("PREFIX {prefix}: {iri}\n"))
            };
            let prefixes = Definition::undeclared_prefixes(query.value()).into_iter();
            let declarations: String = prefixes.clone().filter_map(declare).collect();
            let is_complete = prefixes.into_iter().all(|prefix| declare(prefix).is_some());
            if (is_complete || last) && inserted.is_stored(&*snapshot)? {
                let text = declarations.clone() + query.value();
                let whole = Term::from(Literal::new_typed_literal(text, query.datatype()));
                replaced.push(inserted.clause.statement());
                inserted.clause.object =
                    below.intern_for_insert(&[&encoding::encode(whole.as_ref())])?[0];
                inserted.added = Some(declarations.len());
                completed.push(inserted.clause.statement());
            }
        }
        below.remove(&replaced)?;
        below.insert(&completed)
    }

    /// The definitions of a snapshot. Under a regime, its model starts with the schemas of the last one read.
    fn evaluated(&self, snapshot: Arc<dyn Snapshot>) -> Result<Evaluated> {
        let compiler = Arc::clone(self.layer.compiler.get(snapshot.dictionary())?);
        if compiler.layer.regime.is_none() {
            return Evaluated::new(Catalog::new(Arc::new(Given::new(snapshot, compiler)?)), false);
        }
        let version = snapshot.version();
        let make =
            |earlier: Option<&_>| VersionState::new(snapshot, compiler, earlier).map(Arc::new);
        Ok(self.layer.versions.get(version, make)?.evaluated())
    }

    /// Whether there were rules before this transaction that a cycle could be refused for.
    fn had_restricted_cycles(&self) -> Result<bool> {
        let before = self.evaluated(self.layer.below.snapshot()?)?;
        Ok(!contexts_with_rules(&before.catalog, RuleSet::restricts_cycles)?.is_empty())
    }

    /// Fails if the schema puts rules into a cycle that is refused, which it did not before.
    fn check_schema(&self, evaluated: Evaluated) -> Result<()> {
        let at_fault = |evaluated: Evaluated| -> Result<Vec<Verdict>> {
            let contexts = contexts_with_rules(&evaluated.catalog, RuleSet::restricts_cycles)?;
            let mut verdicts = verdicts(evaluated, &contexts)?;
            verdicts.retain(|verdict| verdict.is_at_fault);
            Ok(verdicts)
        };
        let now = at_fault(evaluated)?;
        if now.is_empty() {
            return Ok(());
        }
        let before = at_fault(self.evaluated(self.layer.below.snapshot()?)?)?;
        let is_new =
            |verdict: &Verdict| before.iter().all(|old| old.set.name() != verdict.set.name());
        let first = now.into_iter().filter(is_new).min_by(|a, b| a.set.name().cmp(b.set.name()));
        first.and_then(|verdict| verdict.refusal).map_or(Ok(()), Err)
    }

    /// Fails if a new definition is refused, by itself or as part of a cycle. Those that were
    /// stored before do not stand in the way.
    fn check_definitions(&self, snapshot: &Arc<dyn Snapshot>, evaluated: &Evaluated) -> Result<()> {
        let given = &evaluated.catalog.given;
        let compiler = &given.compiler;
        let mut sets = HashMap::new();
        let mut new = Vec::new();
        for inserted in &self.inserted {
            if !inserted.is_stored(&**snapshot)? {
                continue;
            }
            if let Err(fault) = compiler.compile(inserted.clause, &**snapshot)? {
                return Err(inserted.refusal(&fault, compiler)?);
            }
            if !sets.contains_key(&inserted.clause) {
                let stored = given.of(inserted.clause.graph)?;
                sets.extend(
                    stored.entries.iter().map(|entry| (entry.clause, entry.rules.clone().ok())),
                );
            }
            new.extend(sets.get(&inserted.clause).cloned().flatten().map(|set| (set, inserted)));
        }
        // Under a regime, judging the cycles takes finding the schemas.
        let restricted = || contexts_with_rules(&evaluated.catalog, RuleSet::restricts_cycles);
        if given.staged().is_some() && restricted()?.is_empty() {
            return Ok(());
        }
        let contexts =
            BTreeSet::from_iter(new.iter().map(|(_, it)| Context::named(it.clause.graph)));
        let verdicts = verdicts(evaluated.clone(), &Vec::from_iter(contexts))?;
        let by_set: HashMap<_, _> = verdicts.iter().map(|v| (Arc::as_ptr(&v.set), v)).collect();
        let refused = new.iter().filter_map(|(set, inserted)| {
            let verdict = by_set.get(&Arc::as_ptr(set))?;
            Some((verdict.refusal.clone()?, verdict.is_at_fault, inserted))
        });
        match refused.min_by_key(|(_, is_at_fault, _)| !is_at_fault) {
            Some((error, _, inserted)) => Err(inserted.locate(error, 0)),
            None => Ok(()),
        }
    }
}

impl WriteHook for CheckDefinitions {
    fn insert(
        &mut self,
        below: &mut dyn Transaction,
        statements: &[Statement],
        origin: Option<&Arc<dyn Origin>>,
    ) -> Result<()> {
        let compiler = self.layer.compiler.get(below.dictionary())?;
        self.has_schema = self.has_schema || compiler.has_schema(statements, &*self.layer.below)?;
        for statement in statements {
            if let Some(clause) = compiler.clause(statement)? {
                let query = compiler.query(clause)?;
                let lacks =
                    |query: &Literal| !Definition::undeclared_prefixes(query.value()).is_empty();
                let added = (!query.as_ref().is_some_and(lacks)).then_some(0);
                self.inserted.push(Inserted { clause, query, origin: origin.cloned(), added });
            }
        }
        match origin {
            Some(origin) => below.insert_from(statements, origin),
            None => below.insert(statements),
        }
    }

    /// A definition that is given as it was written is removed as it was stored.
    fn remove(&mut self, below: &mut dyn Transaction, statements: &[Statement]) -> Result<()> {
        let compiler = self.layer.compiler.get(below.dictionary())?;
        let mut completed = Vec::new();
        for statement in statements {
            let Some(clause) = compiler.clause(statement)? else { continue };
            let Some(given) = compiler.query(clause)? else { continue };
            let prefixes = Definition::undeclared_prefixes(given.value());
            if prefixes.is_empty() {
                continue;
            }
            let definitions = Scan::new(Context::named(clause.graph))
                .matching([Some(clause.graph), Some(clause.predicate), None])
                .wanting(Want::Explicit);
            for stored in below.snapshot()?.scan(&definitions)?.into_vec()? {
                let query = compiler.query(Clause { object: stored.object, ..clause })?;
                if query.is_some_and(|query| completes(&query, &given, &prefixes)) {
                    completed.push(stored);
                }
            }
        }
        below.remove(statements)?;
        if completed.is_empty() { Ok(()) } else { below.remove(&completed) }
    }

    fn before_read(&mut self, below: &mut dyn Transaction) -> Result<()> {
        self.declare_prefixes(below, false)
    }

    fn before_commit(&mut self, below: &mut dyn Transaction) -> Result<()> {
        if self.inserted.is_empty() && !(self.has_schema && self.had_restricted_cycles()?) {
            return Ok(());
        }
        self.declare_prefixes(below, true)?;
        let snapshot = below.snapshot()?;
        let evaluated = self.evaluated(Arc::clone(&snapshot))?;
        self.check_definitions(&snapshot, &evaluated)?;
        if self.has_schema { self.check_schema(evaluated) } else { Ok(()) }
    }
}

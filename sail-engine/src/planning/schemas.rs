//! What is known of each context's schema, and the instances that a regime's rules have for it.
//!
//! `?x ?q ?y :- ?p subPropertyOf ?q, ?x ?p ?y` would make every predicate depend on every other. So
//! it is written once for each `?p` that the schema has for the `?q` at hand. An instance keeps its
//! atom about the schema. One too many therefore derives nothing wrong, and proofs have that premise.

use crate::memo::Map;
use crate::rows::{Value, cell, value};
use crate::rules::{
    Arg, Atom, Literal, Local, LocalKind, OBJECT, PREDICATE, Relation, Rule, RuleSet, SetRef,
};
use crate::tables::{RowState, Table};
use hashbrown::HashSet;
use sail_api::{Charge, Context, Error, TermId};
use std::sync::Arc;

/// A relation about the schema of one context.
pub(crate) type SchemaRelation = (SetRef, Local);

/// The regime's rules for each context that has been read, and the rows that they are specialised to.
#[derive(Clone, Default)]
pub(crate) struct Schemas {
    pub(crate) closings: Map<Context, Arc<Closing>>,
    /// All rows but the dead ones count. A relation that is missing has none.
    pub(crate) rows: Map<SchemaRelation, Arc<Table>>,
    /// The contexts whose schema cannot be computed, since it depends on something that is refused.
    pub(crate) faults: Map<Context, Error>,
}

/// The rules that close one context. See [`RegimeRules`](crate::RegimeRules).
pub(crate) struct Closing {
    pub(crate) sets: Vec<Arc<RuleSet>>,
    pub(crate) visible: Arc<RuleSet>,
    pub(crate) base: Option<Context>,
    pub(crate) shown: Vec<Context>,
    /// Whether it may be the base of others, or shown in them.
    pub(crate) is_shared: bool,
    pub(crate) _charge: Charge,
}

/// Which variables an instance has constants for, if the schema binds them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Grain {
    /// The predicate that it derives.
    Heads,
    /// The predicates that it reads.
    Predicates,
    /// Also the classes that it reads.
    Classes,
}

/// The values of a rule's variables, so far as they are fixed.
pub(crate) type Choice = Vec<Option<Value>>;

/// A rule, so far as it derives rows with some constants.
pub(crate) struct Template<'a> {
    pub(crate) rule: &'a Rule,
    set: &'a Arc<RuleSet>,
    /// What those constants fix.
    fixed: Choice,
    /// Its atom about the schema, if it has one.
    schema: Option<&'a Atom>,
}

fn value_of(arg: Arg, choice: &Choice) -> Option<Value> {
    arg.var().map_or(arg.constant(), |var| choice[var.index()])
}

/// The rows of a table that agree with an atom.
fn matching<'t>(
    table: &'t Table,
    atom: &Atom,
    choice: &Choice,
) -> impl Iterator<Item = u32> + use<'t> {
    let known = atom.args.iter().enumerate();
    let known = known.filter_map(|(column, arg)| Some((column, cell(value_of(*arg, choice)?))));
    let (columns, key): (Vec<_>, Vec<_>) = known.unzip();
    let (all, some) = match columns.is_empty() {
        true => (table.numbers(), Vec::new()),
        false => (0..0, table.matching(&columns, &key)),
    };
    all.chain(some).filter(|number| table.state(*number) != RowState::Dead)
}

fn schema_atom<'r>(rule: &'r Rule, set: &RuleSet) -> Option<&'r Atom> {
    rule.body.iter().filter_map(Literal::positive).find(|atom| {
        matches!(set.kind(&atom.relation), Some(LocalKind::Schema | LocalKind::Members))
    })
}

/// Whether a rule of a set is specialised to a relation.
pub(crate) fn is_specialised_to(
    rule: &Rule,
    set: &Arc<RuleSet>,
    (owner, local): &SchemaRelation,
) -> bool {
    let relation = match Arc::ptr_eq(set, &owner.0) {
        true => Relation::Local(*local),
        false => Relation::Shared(*local),
    };
    schema_atom(rule, set).is_some_and(|atom| atom.relation == relation)
}

impl<'a> Template<'a> {
    pub(crate) fn new(rule: &'a Rule, set: &'a Arc<RuleSet>, constants: &[Option<Value>]) -> Self {
        let mut fixed = vec![None; rule.width()];
        for (arg, constant) in rule.head.args.iter().zip(constants) {
            if let (Arg::Var(var), Some(_)) = (arg, constant) {
                fixed[var.index()] = *constant;
            }
        }
        let schema = schema_atom(rule, set);
        Self { rule, set, fixed, schema }
    }

    fn relation(&self) -> Option<SchemaRelation> {
        match (&self.schema?.relation, &self.set.base) {
            (Relation::Shared(local), Some(base)) => Some((SetRef(Arc::clone(base)), *local)),
            (Relation::Local(local), _) => Some((SetRef(Arc::clone(self.set)), *local)),
            _ => None,
        }
    }

    /// Whether it has an instance.
    pub(crate) fn applies(&self, schemas: &Schemas) -> bool {
        self.allows(&self.fixed, schemas)
    }

    /// Whether the schema has a row for a choice.
    pub(crate) fn allows(&self, choice: &Choice, schemas: &Schemas) -> bool {
        let Some((atom, relation)) = self.schema.zip(self.relation()) else { return true };
        let table = schemas.rows.get(&relation);
        table.is_some_and(|table| matching(table, atom, choice).next().is_some())
    }

    /// Whether it has an atom about the schema.
    pub(crate) fn has_schema(&self) -> bool {
        self.schema.is_some()
    }

    /// The predicate that it derives under a choice, if that is fixed.
    pub(crate) fn predicate(&self, choice: &Choice) -> Option<TermId> {
        value_of(self.rule.head.args[PREDICATE], choice)?
    }

    /// The arguments that a grain asks to be constants, under a choice that tells the predicates.
    fn deciding(&self, grain: Grain, choice: &Choice, rdf_type: TermId) -> Vec<Arg> {
        let kind = |atom: &Atom| self.set.kind(&atom.relation);
        if grain == Grain::Heads {
            // Most things that are the same as another are no predicates.
            let is_equality = matches!(self.schema.and_then(kind), Some(LocalKind::Members));
            return Vec::from_iter((!is_equality).then(|| self.rule.head.args[PREDICATE]));
        }
        let triples = self.rule.body.iter().filter_map(Literal::atom).filter(|atom| {
            matches!(atom.relation, Relation::Closing(_) | Relation::Inferred(..))
                || matches!(kind(atom), Some(LocalKind::Triples))
        });
        let args = triples.flat_map(|atom| {
            let predicate = atom.args[PREDICATE];
            let may_be_type = value_of(predicate, choice).is_none_or(|it| it == Some(rdf_type));
            let is_open = self.schema.is_some_and(|schema| schema.args.contains(&predicate));
            let is_type = may_be_type && (is_open || value_of(predicate, choice).is_some());
            [predicate]
                .into_iter()
                .chain((grain == Grain::Classes && is_type).then(|| atom.args[OBJECT]))
        });
        args.collect()
    }

    /// One choice for each instance.
    pub(crate) fn choices(&self, schemas: &Schemas, grain: Grain, rdf_type: TermId) -> Vec<Choice> {
        let Some((atom, relation)) = self.schema.zip(self.relation()) else {
            return vec![self.fixed.clone()];
        };
        let Some(table) = schemas.rows.get(&relation) else { return Vec::new() };
        let mut rows = matching(table, atom, &self.fixed);
        let is_open = |arg: &Arg| atom.args.contains(arg) && value_of(*arg, &self.fixed).is_none();
        if !self.deciding(grain, &self.fixed, rdf_type).iter().any(is_open) {
            return Vec::from_iter(rows.next().map(|_| self.fixed.clone()));
        }
        let mut seen = HashSet::new();
        let choices = rows.map(|number| {
            let mut whole = self.fixed.clone();
            for (arg, cell) in atom.args.iter().zip(table.row(number)) {
                arg.var().into_iter().for_each(|var| whole[var.index()] = Some(value(*cell)));
            }
            let mut choice = self.fixed.clone();
            for var in self.deciding(grain, &whole, rdf_type).into_iter().filter_map(Arg::var) {
                choice[var.index()] = whole[var.index()];
            }
            choice
        });
        choices.filter(|choice| seen.insert(choice.clone())).collect()
    }
}

//! The unit of dependency, evaluation and caching.

use super::form::{Arg, Atom, Local, Relation, Stage};
use super::rule_set::{LocalKind, RuleSet};
use crate::rows::{Cell, Value, cell, value};
use sail_api::{Context, Dictionary, GraphId, Pattern, Result, Scan, Statement, TermId};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub(crate) const PREDICATE: usize = 1;
pub(crate) const OBJECT: usize = 2;
pub(crate) const GRAPH: usize = 3;

/// The rows of a relation that have certain constants. Its table holds only the other columns.
///
/// A goal for statements fixes no more than a predicate and, for `rdf:type`, a class. That keeps
/// goals few, and makes dependencies exact by graph, predicate and class.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    /// What is stored or derived, but for what a regime adds.
    Statements(Slice),
    /// Those of them that the snapshot below has.
    Stored(Slice),
    /// Those of them with what a regime adds up to some stage.
    Inferred(Stage, Slice),
    /// What a transitive goal has without its rule of transitivity.
    Steps(Arc<Goal>),
    /// The rows that such a rule chains, where those are not just the steps.
    Edges(Arc<Goal>),
    /// The rows of a goal that have a row of its [`Magic`](Self::Magic) set in some columns.
    Adorned(Arc<(Goal, Vec<usize>)>),
    /// The values that are asked of those columns: a magic set.
    Magic(Arc<(Goal, Vec<usize>)>),
    /// The keys, of this width, that a bound read asks for.
    Seeds(usize),
    Graphs,
    Local {
        set: SetRef,
        relation: Local,
        constants: Box<[Option<Value>]>,
    },
}

/// The statements of a context, of one predicate or all, and of one class or all.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Slice {
    pub(crate) context: Context,
    pub(crate) predicate: Option<TermId>,
    pub(crate) class: Option<TermId>,
}

/// A rule set, compared by address.
#[derive(Clone)]
pub(crate) struct SetRef(pub(crate) Arc<RuleSet>);

impl PartialEq for SetRef {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for SetRef {}

impl Hash for SetRef {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).hash(state);
    }
}

impl Goal {
    /// The narrowest goal that covers an atom of a rule in `set`. Of statements, a rule reads all
    /// that is visible.
    pub(crate) fn of(atom: &Atom, set: &Arc<RuleSet>, rdf_type: TermId) -> Self {
        let inferred = |stage, context| {
            let terms = [0, PREDICATE, OBJECT].map(|i| atom.args[i].constant().flatten());
            Self::Inferred(stage, Slice::of(context, terms.into(), rdf_type))
        };
        let (set, relation) = match (&atom.relation, &set.base) {
            (Relation::Statements(context), _) => return inferred(Stage::Visible, context),
            (Relation::Closing(stage), _) => return inferred(*stage, &set.closes),
            (Relation::Inferred(stage, context), _) => return inferred(*stage, context),
            (Relation::Stored(context), _) => {
                let predicate = atom.args[PREDICATE].constant().flatten();
                return Self::Stored(Slice::of(context, [None, predicate, None].into(), rdf_type));
            }
            (Relation::Graphs, _) => return Self::Graphs,
            (Relation::Shared(relation), Some(base)) => (base, *relation),
            (Relation::Local(relation) | Relation::Shared(relation), _) => (set, *relation),
        };
        let is_divided = matches!(
            set.local(relation).kind,
            LocalKind::Derived | LocalKind::Domain | LocalKind::Choice | LocalKind::Triples
        );
        let constants = atom.args.iter().map(|arg| arg.constant().filter(|_| is_divided));
        Self::Local { set: SetRef(Arc::clone(set)), relation, constants: constants.collect() }
    }

    /// All rows of a local relation.
    pub(crate) fn whole(set: &Arc<RuleSet>, relation: Local) -> Self {
        let constants = vec![None; set.local(relation).arity].into();
        Self::Local { set: SetRef(Arc::clone(set)), relation, constants }
    }

    /// For each column of the relation, its constant if the goal fixes one.
    pub(crate) fn constants(&self) -> Vec<Option<Value>> {
        match self {
            Self::Statements(slice) | Self::Stored(slice) | Self::Inferred(_, slice) => {
                slice.constants().map(|term| term.map(Some)).collect()
            }
            Self::Steps(whole) | Self::Edges(whole) => whole.constants(),
            Self::Adorned(asked) => asked.0.constants(),
            Self::Magic(asked) => vec![None; asked.1.len()],
            Self::Seeds(width) => vec![None; *width],
            Self::Graphs => vec![None],
            Self::Local { constants, .. } => constants.to_vec(),
        }
    }

    pub(crate) fn slice(&self) -> Option<&Slice> {
        match self {
            Self::Statements(slice) | Self::Stored(slice) | Self::Inferred(_, slice) => Some(slice),
            _ => None,
        }
    }

    /// The same kind of goal, for another slice.
    pub(crate) fn with_slice(&self, slice: Slice) -> Self {
        match self {
            Self::Inferred(stage, _) => Self::Inferred(*stage, slice),
            _ => Self::Statements(slice),
        }
    }

    /// The goal whose rules it has some of, which for most is itself.
    pub(crate) fn owner(&self) -> &Self {
        match self {
            Self::Steps(whole) | Self::Edges(whole) => whole,
            Self::Adorned(asked) => &asked.0,
            _ => self,
        }
    }

    /// The ids that it names.
    pub(crate) fn terms(&self) -> Vec<TermId> {
        let graphs = self.owner().slice().map_or(&[][..], |slice| slice.context.members());
        let graphs = graphs.iter().filter_map(|graph| graph.name());
        self.constants().into_iter().flatten().flatten().chain(graphs).collect()
    }

    /// The context whose schema has a say in its rules, or in which goal stands for it.
    pub(crate) fn closed_in(&self) -> Option<&Context> {
        match self.owner() {
            Self::Statements(slice) | Self::Inferred(_, slice) => Some(&slice.context),
            Self::Local { set, .. } => set.0.is_staged().then_some(&set.0.closes),
            _ => None,
        }
    }

    /// The contexts whose definitions give it its rules.
    pub(crate) fn defined_in(&self) -> Vec<Context> {
        match self.owner() {
            Self::Statements(slice) => vec![slice.context.clone()],
            Self::Local { set, .. } => Vec::from_iter(set.0.writes()),
            _ => Vec::new(),
        }
    }

    /// How many columns its table has.
    pub(crate) fn width(&self) -> usize {
        self.constants().iter().filter(|constant| constant.is_none()).count()
    }

    /// Of one argument for each column of the relation, those for the columns of the table.
    pub(crate) fn open_args(&self, args: &[Arg]) -> Vec<Arg> {
        let columns = args.iter().zip(self.constants());
        columns.filter(|(_, constant)| constant.is_none()).map(|(arg, _)| *arg).collect()
    }
}

impl Slice {
    /// The narrowest slice that covers a pattern.
    pub(crate) fn of(context: &Context, pattern: Pattern, rdf_type: TermId) -> Self {
        let class = pattern.object.filter(|_| pattern.predicate == Some(rdf_type));
        Self { context: context.clone(), predicate: pattern.predicate, class }
    }

    pub(crate) fn within(&self, context: Context) -> Self {
        Self { context, ..*self }
    }

    /// This slice, and then each wider one of the same context.
    pub(crate) fn and_wider(&self) -> impl Iterator<Item = Self> + use<> {
        std::iter::successors(Some(self.clone()), |slice| {
            let predicate = slice.class.and(slice.predicate);
            slice.predicate.map(|_| Self { context: slice.context.clone(), predicate, class: None })
        })
    }

    pub(crate) fn scan(&self) -> Scan {
        Scan::new(self.context.clone()).matching([None, self.predicate, self.class])
    }

    /// The column of the relation by which this slice falls into the next narrower ones.
    pub(crate) fn splitting_column(&self) -> usize {
        match (&self.context, self.predicate) {
            (Context::EachNamed, _) => GRAPH,
            (_, None) => PREDICATE,
            (_, Some(_)) => OBJECT,
        }
    }

    /// The term that all of its statements have in a column of the relation.
    pub(crate) fn value(&self, column: usize) -> Value {
        let graph = if let Context::Graph(graph) = self.context { graph.name() } else { None };
        [None, self.predicate, self.class, graph][column]
    }

    fn constants(&self) -> impl Iterator<Item = Option<TermId>> + use<> {
        let arity = if self.context == Context::EachNamed { 4 } else { 3 };
        [None, self.predicate, self.class, None].into_iter().take(arity)
    }

    /// For each column of the table, the column of the relation that it holds.
    pub(crate) fn open_columns(&self) -> impl Iterator<Item = usize> + use<> {
        self.constants().enumerate().filter(|(_, term)| term.is_none()).map(|(column, _)| column)
    }

    /// The table's row for a statement of this slice.
    #[inline]
    pub(crate) fn row(&self, statement: &Statement) -> impl Iterator<Item = Cell> + use<> {
        let terms = terms(statement);
        self.open_columns().map(move |column| cell(terms[column]))
    }

    /// The statement in a row of the table, unless it is a generalised triple.
    #[inline]
    pub(crate) fn statement(&self, row: &[Cell]) -> Option<Statement> {
        let mut cells = row.iter();
        let mut next = || value(*cells.next()?);
        let triple = [next()?, self.predicate.or_else(&mut next)?, self.class.or_else(&mut next)?];
        let graph = match self.context {
            Context::Graph(graph) => graph,
            Context::EachNamed => GraphId::Named(next()?),
            Context::Merge(_) => GraphId::Default,
        };
        Some(Statement::new(triple, graph)).filter(Statement::is_rdf)
    }

    /// The slice in words, for errors.
    pub(crate) fn describe(&self, dictionary: &dyn Dictionary) -> Result<String> {
        let graph = |graph: &GraphId| match graph {
            GraphId::Default => Ok("the default graph".to_owned()),
            GraphId::Named(name) => Ok(dictionary.resolve(*name)?.to_string()),
        };
        let place = match &self.context {
            Context::Graph(one) => graph(one)?,
            Context::EachNamed => "any named graph".to_owned(),
            Context::Merge(all) => all.iter().map(graph).collect::<Result<Vec<_>>>()?.join(" and "),
        };
        Ok(match (self.predicate, self.class) {
            (_, Some(class)) => format!("class {} in {place}", dictionary.resolve(class)?),
            (Some(predicate), _) => format!("{} in {place}", dictionary.resolve(predicate)?),
            (None, None) => format!("everything in {place}"),
        })
    }
}

/// A statement's term in each column of the relation.
#[inline]
pub(crate) fn terms(statement: &Statement) -> [Value; 4] {
    let [s, p, o] = statement.triple().map(Some);
    [s, p, o, statement.graph.name()]
}

//! A pattern as the planner sees it: what has to be joined, in no order yet.

use super::variables::{Var, Vars};
use oxrdf::Variable;
use sail_api::{Context, Spread, TermId};
use sail_engine::Rows;
use sail_engine::operators::{Cell, Stored};
use sail_values::Fold;
use spargebra::algebra::{Expression, PropertyPathExpression};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Term {
    Var(Var),
    Const(TermId),
}

impl Term {
    pub(super) fn var(self) -> Option<Var> {
        if let Self::Var(var) = self { Some(var) } else { None }
    }

    pub(super) fn constant(self) -> Option<TermId> {
        if let Self::Const(id) = self { Some(id) } else { None }
    }
}

/// The graph in which a pattern is matched. `None` is the default graph.
pub(super) type Graph = Option<Term>;

pub(super) fn context(graph: Graph) -> Context {
    match graph {
        None => Context::DEFAULT,
        Some(Term::Const(name)) => Context::named(name),
        Some(Term::Var(_)) => Context::EachNamed,
    }
}

/// The join of some operands, filtered, and then extended by a *tail*.
///
/// The operands and the filters may run in any order. The tail runs after them, in its order. Joining
/// two conjunctions makes one, with the operands and then the tails of both, unless a tail is
/// [sensitive](Self::sensitive) to a variable that the other binds. Then that one becomes an operand.
#[derive(Default)]
pub(super) struct Conjunction {
    pub(super) operands: Vec<Operand>,
    /// Each with the variables that must be bound before it, which the operands certainly do.
    pub(super) filters: Vec<(Filter, Vars)>,
    /// Triple terms, each with its subject, predicate and object.
    pub(super) triple_terms: Vec<(Var, [Term; 3])>,
    pub(super) tail: Vec<Extension>,
    pub(super) usage: Usage,
    /// The variables that the filters or the tail mention, and that the operands may leave unbound.
    /// Binding one of those beforehand would change the meaning.
    pub(super) sensitive: Vars,
    /// Whether it can give other solutions each time, as with `RAND`. It must then run only once.
    pub(super) is_volatile: bool,
}

/// What a pattern does with variables.
#[derive(Clone, Default)]
pub(super) struct Usage {
    /// Those that every solution binds.
    pub(super) certain: Vars,
    /// Those that a solution may bind.
    pub(super) possible: Vars,
    /// Those that occur anywhere in it.
    pub(super) mentioned: Vars,
    /// How deep it nests.
    pub(super) depth: usize,
}

impl Usage {
    pub(super) fn binding(vars: impl IntoIterator<Item = Var>) -> Self {
        let vars = Vars::from_iter(vars);
        Self { certain: vars.clone(), possible: vars.clone(), mentioned: vars, depth: 0 }
    }

    /// Takes in a pattern that is joined with it.
    pub(super) fn join(&mut self, other: &Self) {
        self.certain.extend(&other.certain);
        self.possible.extend(&other.possible);
        self.mentioned.extend(&other.mentioned);
        self.depth = self.depth.max(other.depth);
    }
}

pub(super) struct Operand {
    pub(super) kind: OperandKind,
    pub(super) usage: Usage,
    pub(super) estimate: Estimate,
    /// A variable that should be bound before it, and for each value of which it is evaluated.
    pub(super) needs: Option<Var>,
}

pub(super) enum OperandKind {
    /// A triple pattern.
    Match([Term; 3], Graph, Arc<Stored>),
    Path(Path),
    /// Some rows, with the variable of each column.
    Values(Vec<Var>, Rows<Cell>),
    /// The execution's input.
    Input(Vec<Var>),
    Union(Vec<Conjunction>),
    Nested(Box<Conjunction>),
    Subquery(Modifier, Box<Conjunction>),
    Service(Service),
}

/// A repetition or a negated property set.
pub(super) struct Path {
    pub(super) ends: [Term; 2],
    pub(super) steps: PropertyPathExpression,
    pub(super) graph: Graph,
}

pub(super) struct Service {
    pub(super) endpoint: Term,
    /// The declarations of its query, and the `SELECT`.
    pub(super) prologue: String,
    pub(super) select: String,
    pub(super) is_silent: bool,
    pub(super) variables: Vec<(Variable, Var)>,
    /// The variables whose values may be sent along.
    pub(super) joinable: Vars,
}

/// What needs the solutions of a pattern as a whole.
pub(super) enum Modifier {
    Group(Vec<Var>, Vec<Aggregate>),
    /// The keys, each with whether it descends, and the places that will be read.
    Sort(Vec<(Var, bool)>, Range<usize>),
    Distinct(Vec<Var>),
    Slice {
        offset: usize,
        limit: usize,
    },
}

pub(super) struct Aggregate {
    pub(super) result: Var,
    pub(super) kind: AggregateKind,
    /// The variables on which rows must differ to count.
    pub(super) distinct: Option<Vec<Var>>,
}

pub(super) enum AggregateKind {
    /// Of the solutions that bind a variable, or of all.
    Count(Option<Var>),
    Sample(Var),
    Fold(Fold, Calculation),
}

/// One step of a tail.
pub(super) enum Extension {
    Filter(Filter),
    Bind(Var, Calculation),
    /// With the parts of its condition that see the left side, each with what it needs of the right.
    Optional(Conjunction, Vec<(Filter, Vars)>),
    /// With the variable of the active graph, which does not count as shared.
    Minus(Conjunction, Option<Var>),
    Lateral(Conjunction),
}

pub(super) enum Filter {
    Test(Calculation),
    /// With whether it must have a match or none.
    Exists(Box<Conjunction>, bool),
}

/// An expression in which a variable has taken the place of each `EXISTS`.
pub(super) struct Calculation {
    pub(super) expression: Expression,
    pub(super) variables: BTreeMap<Variable, Var>,
    pub(super) exists: Vec<(Var, Conjunction)>,
    pub(super) mentioned: Vars,
    pub(super) depth: usize,
    pub(super) is_volatile: bool,
}

/// What is expected of a pattern that is evaluated by itself.
#[derive(Clone, Default)]
pub(super) struct Estimate {
    pub(super) rows: f64,
    pub(super) spreads: BTreeMap<Var, Spread>,
    /// See [`JoinOperand`](sail_engine::operators::JoinOperand).
    pub(super) look_up: f64,
    pub(super) build: f64,
    pub(super) start: f64,
}

impl Filter {
    pub(super) fn mentioned(&self) -> &Vars {
        match self {
            Self::Test(calculation) => &calculation.mentioned,
            Self::Exists(pattern, _) => &pattern.usage.mentioned,
        }
    }

    pub(super) fn depth(&self) -> usize {
        match self {
            Self::Test(calculation) => calculation.depth,
            Self::Exists(pattern, _) => pattern.usage.depth + 1,
        }
    }

    pub(super) fn is_volatile(&self) -> bool {
        matches!(self, Self::Test(calculation) if calculation.is_volatile)
    }
}

impl From<Operand> for Conjunction {
    fn from(operand: Operand) -> Self {
        Self { usage: operand.usage.clone(), operands: vec![operand], ..Self::default() }
    }
}

impl Conjunction {
    /// The same as one operand.
    pub(super) fn nested(self) -> Self {
        let usage = Usage { depth: self.usage.depth + 1, ..self.usage.clone() };
        let estimate = self.estimate();
        Operand { kind: OperandKind::Nested(Box::new(self)), usage, estimate, needs: None }.into()
    }

    /// Whether its tail means the same once it has been joined with solutions that bind some variables.
    pub(super) fn is_indifferent_to(&self, bound: &Vars) -> bool {
        self.sensitive.is_disjoint(bound) && !self.is_volatile
    }

    /// SPARQL's join.
    pub(super) fn join(self, other: Self) -> Self {
        let apart = |one: Self, other: &Self| {
            if one.is_indifferent_to(&other.usage.possible) { one } else { one.nested() }
        };
        let mut this = apart(self, &other);
        let other = apart(other, &this);
        this.operands.extend(other.operands);
        this.filters.extend(other.filters);
        this.triple_terms.extend(other.triple_terms);
        this.tail.extend(other.tail);
        this.usage.join(&other.usage);
        this.sensitive.extend(other.sensitive);
        this
    }

    /// Notes a filter or a part of the tail that mentions some variables.
    pub(super) fn depend_on(&mut self, mentioned: &Vars, depth: usize) {
        self.sensitive.extend(mentioned.difference(&self.usage.certain));
        self.usage.mentioned.extend(mentioned);
        self.usage.depth = self.usage.depth.max(depth);
    }

    /// The modifier and its input, if it has just the solutions of that, in their order.
    pub(super) fn as_subquery(&mut self) -> Option<(&mut Modifier, &mut Self)> {
        let ([Operand { kind: OperandKind::Subquery(modifier, inner), .. }], [], []) =
            (&mut self.operands[..], &self.filters[..], &self.tail[..])
        else {
            return None;
        };
        Some((modifier, inner))
    }
}

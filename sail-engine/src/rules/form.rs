//! The rule form: normal logic programs over statements, with functions.

use super::function::Function;
use crate::rows::Value;
use sail_api::{Context, TermId, TermKind};
use std::convert::Infallible;
use std::sync::Arc;

/// A variable. Its scope is one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

impl Var {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// An argument of an atom or a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Arg {
    /// A variable.
    Var(Var),
    /// A constant.
    Const(Value),
}

impl Arg {
    /// The constant that stands for an unbound SPARQL variable.
    pub const UNBOUND: Self = Self::Const(None);

    /// The variable, if this is one.
    pub fn var(self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(var),
            Self::Const(_) => None,
        }
    }

    /// The constant, if this is one.
    pub fn constant(self) -> Option<Value> {
        match self {
            Self::Var(_) => None,
            Self::Const(value) => Some(value),
        }
    }
}

impl From<TermId> for Arg {
    fn from(term: TermId) -> Self {
        Self::Const(Some(term))
    }
}

impl From<Var> for Arg {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

/// A relation that belongs to one [`RuleSet`](crate::RuleSet).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Local(pub(crate) usize);

/// How far a regime has closed a context. Each stage has the statements of the one before, and the
/// first has those that are stored or that other rules derive.
///
/// Generalised triples occur in all but the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stage {
    /// What the regime's conclusions rest on, such as the steps of a class hierarchy.
    Core,
    /// Also what nothing else needs unless the schema says so, such as the closure of that hierarchy.
    Full,
    /// With what holds of a representative said of all the things that it is the same as.
    SpeltOut,
    /// What readers and other rules see of that: only RDF, and not what the schema graphs entail alone.
    Visible,
}

impl Stage {
    /// In their order.
    pub(crate) const ALL: [Self; 4] = [Self::Core, Self::Full, Self::SpeltOut, Self::Visible];
}

/// What an atom is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Relation {
    /// The statements of a context: subject, predicate and object, and then for
    /// [`Context::EachNamed`] the graph.
    Statements(Context),
    /// The same, without those that the program derives.
    Stored(Context),
    /// For a regime: the statements of the context that its rules close, at some stage.
    Closing(Stage),
    /// The same for another context.
    Inferred(Stage, Context),
    /// The names of the named graphs.
    Graphs,
    /// A relation of the rule's own set.
    Local(Local),
    /// One of the set that closes the schema graphs, which the sets of all other graphs share.
    Shared(Local),
}

/// A relation with arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom<R = Relation> {
    /// The relation.
    pub relation: R,
    /// One argument for each column.
    pub args: Vec<Arg>,
    /// Whether only true rows count, as they do under an aggregate. The relation must then be
    /// complete before the rule runs, so it cannot depend on the rule.
    pub settled: bool,
}

impl<R> Atom<R> {
    /// An atom that is not [settled](Self::settled).
    pub fn new(relation: R, args: impl IntoIterator<Item = Arg>) -> Self {
        Self { relation, args: args.into_iter().collect(), settled: false }
    }
}

impl Atom {
    /// A triple in a graph or a merge.
    pub fn triple(context: Context, triple: [Arg; 3]) -> Self {
        Self::new(Relation::Statements(context), triple)
    }

    /// A triple of the graph that a regime closes.
    pub(crate) fn closing(stage: Stage, triple: [Arg; 3]) -> Self {
        Self::new(Relation::Closing(stage), triple)
    }

    /// A row of a local relation.
    pub fn local(relation: Local, args: impl IntoIterator<Item = Arg>) -> Self {
        Self::new(Relation::Local(relation), args)
    }
}

/// A set of term kinds. Unbound is in none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kinds(u8);

impl Kinds {
    /// What can be a predicate.
    pub const IRI: Self = Self(1 << TermKind::Iri as u8);
    /// What can be a subject.
    pub const RESOURCE: Self = Self(Self::IRI.0 | 1 << TermKind::Blank as u8);
    /// Literals.
    pub const LITERAL: Self = Self(1 << TermKind::Literal as u8);
    /// Triple terms.
    pub const TRIPLE: Self = Self(1 << TermKind::Triple as u8);
    /// Every term.
    pub const ANY: Self = Self(0b1111);

    #[inline]
    pub(crate) fn admit(self, value: Value) -> bool {
        value.is_some_and(|term| self.0 & 1 << term.kind() as u8 != 0)
    }
}

/// One condition of a rule.
#[derive(Clone)]
#[non_exhaustive]
pub enum Literal<R = Relation> {
    /// The atom holds. This binds its variables.
    Holds(Atom<R>),
    /// The atom does not hold.
    Fails(Atom<R>),
    /// Two arguments are the same term. This binds either to the other.
    Equal(Arg, Arg),
    /// Two arguments are not the same term.
    Differ(Arg, Arg),
    /// An argument is a term of one of these kinds.
    Kind(Arg, Kinds),
    /// A function gives `result` for `args`. This binds `result`.
    Call {
        /// The function.
        function: Arc<dyn Function>,
        /// Its arguments.
        args: Vec<Arg>,
        /// Its value.
        result: Arg,
    },
}

impl<R> Literal<R> {
    /// The atom, if this is about one.
    pub fn atom(&self) -> Option<&Atom<R>> {
        match self {
            Self::Holds(atom) | Self::Fails(atom) => Some(atom),
            _ => None,
        }
    }

    /// The atom, if this says that one holds.
    pub fn positive(&self) -> Option<&Atom<R>> {
        match self {
            Self::Holds(atom) => Some(atom),
            _ => None,
        }
    }

    /// Every argument.
    pub fn args(&self) -> impl Iterator<Item = Arg> {
        let (list, single): (&[Arg], _) = match self {
            Self::Holds(atom) | Self::Fails(atom) => (&atom.args, [None, None]),
            Self::Equal(a, b) | Self::Differ(a, b) => (&[], [Some(*a), Some(*b)]),
            Self::Kind(arg, _) => (&[], [Some(*arg), None]),
            Self::Call { args, result, .. } => (args, [Some(*result), None]),
        };
        list.iter().copied().chain(single.into_iter().flatten())
    }

    fn for_each_arg(&mut self, visit: &mut impl FnMut(&mut Arg)) {
        match self {
            Self::Holds(atom) | Self::Fails(atom) => atom.args.iter_mut().for_each(visit),
            Self::Equal(a, b) | Self::Differ(a, b) => [a, b].into_iter().for_each(visit),
            Self::Kind(arg, _) => visit(arg),
            Self::Call { args, result, .. } => args.iter_mut().chain([result]).for_each(visit),
        }
    }

    pub(crate) fn map_atom<S>(self, map: impl FnOnce(Atom<R>) -> Atom<S>) -> Literal<S> {
        let Ok(literal) = self.try_map_atom(|atom| Ok::<_, Infallible>(map(atom)));
        literal
    }

    pub(crate) fn try_map_atom<S, E>(
        self,
        map: impl FnOnce(Atom<R>) -> Result<Atom<S>, E>,
    ) -> Result<Literal<S>, E> {
        Ok(match self {
            Self::Holds(atom) => Literal::Holds(map(atom)?),
            Self::Fails(atom) => Literal::Fails(map(atom)?),
            Self::Equal(a, b) => Literal::Equal(a, b),
            Self::Differ(a, b) => Literal::Differ(a, b),
            Self::Kind(arg, kinds) => Literal::Kind(arg, kinds),
            Self::Call { function, args, result } => Literal::Call { function, args, result },
        })
    }
}

/// The head holds wherever all of the body does.
#[derive(Clone)]
pub struct Rule<R = Relation> {
    /// What is derived.
    pub head: Atom<R>,
    /// The conditions, in any order.
    pub body: Vec<Literal<R>>,
    /// What proofs quote of it.
    pub(crate) label: Option<Arc<str>>,
}

impl<R> Rule<R> {
    pub(crate) fn for_each_arg(&mut self, mut visit: impl FnMut(&mut Arg)) {
        self.head.args.iter_mut().for_each(&mut visit);
        self.body.iter_mut().for_each(|literal| literal.for_each_arg(&mut visit));
    }

    /// The same with each atom replaced, the head first.
    pub(crate) fn map_atoms<S>(self, mut map: impl FnMut(Atom<R>) -> Atom<S>) -> Rule<S> {
        let head = map(self.head);
        let body = self.body.into_iter().map(|literal| literal.map_atom(&mut map)).collect();
        Rule { head, body, label: self.label }
    }

    pub(crate) fn vars(&self) -> impl Iterator<Item = Var> {
        let body = self.body.iter().flat_map(Literal::args);
        self.head.args.iter().copied().chain(body).filter_map(Arg::var)
    }

    /// One more than the greatest variable.
    pub(crate) fn width(&self) -> usize {
        self.vars().map(|var| var.index() + 1).max().unwrap_or(0)
    }
}

impl<R> Rule<R> {
    /// About how much memory it takes, with its place in the indexes of its set.
    pub(crate) fn bytes(&self) -> usize {
        (self.body.len() + 2) * 2 * size_of::<Literal<R>>()
    }
}

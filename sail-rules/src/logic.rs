//! Clauses with first-order bodies, to which TRIPLE, frames and N3 are translated.

use sail_engine::{Function, Reducer};
use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::sync::Arc;

/// A variable's name is unique in its clause. What follows a `#` is not shown in errors.
pub(crate) type Name = String;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Var(Name),
    Const(oxrdf::Term),
    /// In a private relation, the name of the default graph.
    Nothing,
    /// A blank node that is a function of its arguments.
    Apply(String, Vec<Term>),
    Triple(Box<[Term; 3]>),
    /// The value of a function. Where it has none, what the term stands in does not hold.
    Call(Code<dyn Function>, Vec<Term>),
}

/// A function or a reducer, which equals only itself.
pub(crate) struct Code<T: ?Sized>(pub(crate) Arc<T>);

impl<T: ?Sized> Clone for Code<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: ?Sized> PartialEq for Code<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> fmt::Debug for Code<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Code")
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Place {
    /// A graph, or with [`Term::Nothing`] the default graph.
    Graph(Term),
    /// What the default graph has without any rule, or with `true` each named graph.
    Stored(bool),
    /// A relation of the program's own.
    Private(String),
    /// One that only the translation needs. Its recursion is not the program's.
    Auxiliary(String),
    /// What a reducer makes of an auxiliary relation, which has this name and so many columns.
    Reduced(String, usize, Code<dyn Reducer>),
    /// One that holds at least what is [asked](Formula::Ask) of it.
    Demand(String),
}

#[derive(Clone, Debug)]
pub(crate) struct Fact {
    pub(crate) place: Place,
    pub(crate) args: Vec<Term>,
}

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Fact(Fact),
    /// True. It derives a demand from what stands before it.
    Ask(Fact),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Not(Box<Formula>),
    Exists(Vec<Name>, Box<Formula>),
    Same(Term, Term),
    Differ(Term, Term),
    /// The first term is the value of a SPARQL expression, whose `?0`, `?1`, … are the others.
    Compute(String, Vec<Term>),
}

pub(crate) struct Clause {
    /// Where it starts in the text.
    pub(crate) offset: usize,
    /// The alternatives of its head. A constraint has none.
    pub(crate) heads: Vec<Vec<Fact>>,
    pub(crate) body: Formula,
}

pub(crate) type Substitution = HashMap<Name, Term>;

impl Term {
    pub(crate) fn of(term: impl Into<oxrdf::Term>) -> Self {
        Self::Const(term.into())
    }

    pub(crate) fn call(
        function: impl Function + 'static,
        args: impl IntoIterator<Item = Self>,
    ) -> Self {
        Self::Call(Code(Arc::new(function)), args.into_iter().collect())
    }

    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::Apply(_, args) | Self::Call(_, args) => args,
            Self::Triple(parts) => &parts[..],
            _ => &[],
        }
    }

    pub(crate) fn variables(&self) -> BTreeSet<Name> {
        match self {
            Self::Var(name) => [name.clone()].into(),
            other => other.parts().iter().flat_map(Self::variables).collect(),
        }
    }

    /// The same with each variable replaced.
    pub(crate) fn map(&self, with: &mut impl FnMut(&Name) -> Self) -> Self {
        match self {
            Self::Var(name) => with(name),
            Self::Apply(name, args) => {
                Self::Apply(name.clone(), args.iter().map(|arg| arg.map(with)).collect())
            }
            Self::Call(function, args) => {
                Self::Call(function.clone(), args.iter().map(|arg| arg.map(with)).collect())
            }
            Self::Triple(parts) => Self::Triple(parts.each_ref().map(|part| part.map(with)).into()),
            other => other.clone(),
        }
    }

    pub(crate) fn under(&self, values: &Substitution) -> Self {
        self.map(&mut |name| values.get(name).cloned().unwrap_or(Self::Var(name.clone())))
    }
}

impl Fact {
    pub(crate) fn triple(graph: Term, triple: [Term; 3]) -> Self {
        Self { place: Place::Graph(graph), args: triple.into() }
    }

    pub(crate) fn auxiliary(name: &str, args: impl IntoIterator<Item = Term>) -> Self {
        Self { place: Place::Auxiliary(name.to_owned()), args: args.into_iter().collect() }
    }

    pub(crate) fn private(name: impl Into<String>, args: impl IntoIterator<Item = Term>) -> Self {
        Self { place: Place::Private(name.into()), args: args.into_iter().collect() }
    }

    pub(crate) fn terms(&self) -> impl Iterator<Item = &Term> {
        self.args.iter().chain(if let Place::Graph(graph) = &self.place {
            Some(graph)
        } else {
            None
        })
    }

    pub(crate) fn under(&self, values: &Substitution) -> Self {
        let place = if let Place::Graph(graph) = &self.place {
            Place::Graph(graph.under(values))
        } else {
            self.place.clone()
        };
        Self { place, args: self.args.iter().map(|arg| arg.under(values)).collect() }
    }
}

impl Formula {
    pub(crate) const TRUE: Self = Self::And(Vec::new());
    pub(crate) const FALSE: Self = Self::Or(Vec::new());

    pub(crate) fn negated(self) -> Self {
        Self::Not(self.into())
    }

    /// That a SPARQL expression is true.
    pub(crate) fn test(expression: &str, args: impl IntoIterator<Item = Term>) -> Self {
        Self::Compute(
            expression.to_owned(),
            [Term::of(oxrdf::Literal::from(true))].into_iter().chain(args).collect(),
        )
    }

    /// `=` and `!=` compare terms, and the other operators values.
    pub(crate) fn comparison(left: Term, operator: &str, right: Term) -> Self {
        match operator {
            "=" => Self::Same(left, right),
            "!=" | "<>" => Self::Differ(left, right),
            _ => Self::test(&format!("?0 {operator} ?1"), [left, right]),
        }
    }

    pub(crate) fn free_variables(&self) -> BTreeSet<Name> {
        match self {
            Self::Fact(fact) | Self::Ask(fact) => fact.terms().flat_map(Term::variables).collect(),
            Self::And(parts) | Self::Or(parts) => {
                parts.iter().flat_map(Self::free_variables).collect()
            }
            Self::Not(inner) => inner.free_variables(),
            Self::Exists(own, inner) => {
                inner.free_variables().into_iter().filter(|name| !own.contains(name)).collect()
            }
            Self::Same(a, b) | Self::Differ(a, b) => &a.variables() | &b.variables(),
            Self::Compute(_, terms) => terms.iter().flat_map(Term::variables).collect(),
        }
    }

    pub(crate) fn under(&self, values: &Substitution) -> Self {
        let all = |parts: &[Self]| parts.iter().map(|part| part.under(values)).collect();
        match self {
            Self::Fact(fact) => Self::Fact(fact.under(values)),
            Self::Ask(fact) => Self::Ask(fact.under(values)),
            Self::And(parts) => Self::And(all(parts)),
            Self::Or(parts) => Self::Or(all(parts)),
            Self::Not(inner) => inner.under(values).negated(),
            Self::Exists(own, inner) => Self::Exists(own.clone(), inner.under(values).into()),
            Self::Same(a, b) => Self::Same(a.under(values), b.under(values)),
            Self::Differ(a, b) => Self::Differ(a.under(values), b.under(values)),
            Self::Compute(text, terms) => {
                Self::Compute(text.clone(), terms.iter().map(|term| term.under(values)).collect())
            }
        }
    }
}

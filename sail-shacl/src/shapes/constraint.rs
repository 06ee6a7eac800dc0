//! What a shape requires of its value nodes.

use super::{Query, ShapeId};
use oxrdf::{NamedNode, Term};
use sail_api::TermKind;
use spargebra::algebra::Expression;
use std::ops::RangeInclusive;

/// A constraint component with values for its parameters.
pub(crate) struct Constraint {
    pub(crate) component: NamedNode,
    /// The values that tell it from the shape's other constraints of that component.
    pub(crate) arguments: Vec<(NamedNode, Term)>,
    pub(crate) requirement: Requirement,
}

pub(crate) enum Requirement {
    Class(Term),
    Each(ValueTest),
    Count(Bound),
    UniqueLang,
    Equals(NamedNode),
    Disjoint(NamedNode),
    /// Each value, `?value`, and each value of this property, `?other`, pass a test.
    Compares(NamedNode, Expression),
    Not(ShapeId),
    /// `sh:and`, or `sh:node` with its one shape.
    All(Vec<ShapeId>),
    Any(Vec<ShapeId>),
    ExactlyOne(Vec<ShapeId>),
    /// The number of values that conform to `shape` and to none of `siblings`.
    Qualified {
        shape: ShapeId,
        siblings: Vec<ShapeId>,
        bound: Bound,
    },
    /// The values have no other properties than these.
    Closed(Vec<Term>),
    HasValue(Term),
    /// Each solution of a `SELECT` is a violation, and so is each value for which an `ASK` is false.
    Query(Box<Query>),
}

#[derive(Clone, Copy)]
pub(crate) enum Bound {
    AtLeast(usize),
    AtMost(usize),
}

/// A test that needs only the term.
pub(crate) enum ValueTest {
    Datatype(NamedNode),
    Kind(&'static [TermKind]),
    /// In characters.
    Length(RangeInclusive<usize>),
    LanguageIn(Vec<String>),
    In(Vec<Term>),
    /// An expression of `?value`.
    Holds(Expression),
}

impl Requirement {
    /// The shapes that it names. Of a qualified one, its own is the first.
    pub(crate) fn references(&self) -> Vec<ShapeId> {
        match self {
            Self::Not(shape) => vec![*shape],
            Self::All(shapes) | Self::Any(shapes) | Self::ExactlyOne(shapes) => shapes.clone(),
            Self::Qualified { shape, siblings, .. } => [&[*shape], &siblings[..]].concat(),
            _ => Vec::new(),
        }
    }
}

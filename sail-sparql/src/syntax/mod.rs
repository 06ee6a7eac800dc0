//! SPARQL as text and as algebra.

pub(crate) mod algebra;
mod clauses;
pub(crate) mod depth;
mod mapping;
mod mixed;
mod parse;
mod plus;
mod splice;
pub(crate) mod standardise;
pub(crate) mod token;

pub(crate) use clauses::{Clauses, RulesetName};
pub use parse::Sparql;
pub(crate) use parse::{declared_prefixes, undeclared_prefixes};
pub use splice::Piece;

//! SPARQL as text and as algebra.

pub(crate) mod algebra;
mod clauses;
mod context;
pub(crate) mod depth;
mod diagnosis;
mod mapping;
mod mend;
mod mixed;
mod parse;
mod plus;
mod splice;
pub(crate) mod standardise;
mod text;
pub(crate) mod token;

pub(crate) use clauses::{Clauses, RulesetName};
pub(crate) use mend::transfers::Operation;
pub(crate) use parse::{Update, declared_prefixes, undeclared_prefixes};
pub use splice::Piece;
pub use text::Sparql;

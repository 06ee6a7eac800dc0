//! The values of RDF literals, and SPARQL's expressions and aggregates over them. Queries, updates,
//! views and rules all compute with this one library.
//!
//! **This crate is internal.** Its API may change in any release. What applications need of it is
//! offered by `sail-sparql`, and is stable there.
//!
//! An [`Expression`] is compiled once, and then evaluated on a [`Batch`] of rows at a time. A row is
//! some [`Cell`]s, each of which stands for a term. The [`Terms`] of the evaluation turn cells into
//! [`Value`]s, and results back into cells.
//!
//! ```
//! use sail_api::rdf::{Literal, Variable};
//! use sail_api::{Dictionary, MemoryDictionary};
//! use sail_values::{Batch, Coding, Column, Environment, Expression, Functions, Terms};
//! use spargebra::algebra::Expression::Greater;
//! use std::sync::Arc;
//!
//! let dictionary: Arc<dyn Dictionary> = Arc::new(MemoryDictionary::new());
//! let over_two = Expression::compile(
//!     &Greater(Box::new(Variable::new("n")?.into()), Box::new(Literal::from(2).into())),
//!     &|_| Some(Column { index: 0, coding: Coding::Id }),
//!     &|term| dictionary.intern(term),
//!     &Environment::new(Functions::default(), None),
//! )?;
//!
//! let terms = Terms::new(&dictionary);
//! let cells = terms.integers(&[3, 1, 4], Coding::Id)?;
//! assert_eq!(over_two.test(Batch { cells: &cells, width: 1, len: 3 }, &terms)?, [0, 2]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An error in SPARQL's sense leaves a row's value unbound. Passing a limit of this crate, all of
//! which are in `limits.rs`, fails the call with [`ErrorKind::Limit`](sail_api::ErrorKind::Limit).
//!
//! | folder | its job |
//! |---|---|
//! | `number`, `calendar` | the value spaces of XML Schema |
//! | `value` | a term with its value, and the total order |
//! | `terms` | from cells to values and back, and the cache of decoded terms |
//! | `pattern` | XPath's regular expressions |
//! | `functions` | each operator and function, for one row |
//! | `expression` | compiling, and evaluating on batches |
//! | `aggregate` | `SUM`, `AVG`, `MIN`, `MAX`, `GROUP_CONCAT` and custom ones |

#![expect(missing_debug_implementations, reason = "the crate is internal")]

mod aggregate;
mod calendar;
mod expression;
mod fault;
mod functions;
mod limits;
mod number;
mod pattern;
mod terms;
mod value;

pub use aggregate::{Accumulator, Aggregate, Arguments, Fold};
pub use expression::{Environment, Expression, Functions};
pub use terms::{Batch, Cell, Coding, Column, Reader, Terms};
pub use value::Value;

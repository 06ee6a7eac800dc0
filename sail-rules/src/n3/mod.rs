//! Notation3.
//!
//! | folder | its job |
//! |---|---|
//! | `syntax` | from text to triples, whose terms may be lists and formulas |
//! | `lists` | lists as terms, and the functions of them |
//! | `builtins` | which built-ins there are, and what those of numbers, strings and times compute |
//! | `translate` | from triples to clauses |

mod builtins;
mod lists;
mod syntax;
mod translate;

pub(crate) use syntax::{Document, parse};
pub(crate) use translate::translate;

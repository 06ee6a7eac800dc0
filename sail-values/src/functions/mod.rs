//! SPARQL's operators and functions, each for the operands of one row.
//!
//! An operand may be unbound, which is a type error like any other. Those that do not evaluate all
//! of their operands, such as `IF` and `&&`, are in `expression`.

pub(crate) mod arithmetic;
pub(crate) mod cast;
pub(crate) mod comparison;
pub(crate) mod dates;
pub(crate) mod hashes;
pub(crate) mod random;
pub(crate) mod strings;
pub(crate) mod terms;

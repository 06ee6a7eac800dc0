//! The rule form that every language of sail compiles to, and its one evaluator.
//!
//! **This crate is internal.** Its API may change in any release. What applications need of it is
//! re-exported by `sail-sparql`, `sail-networked` and `sail-rdfs`, and is stable there.
//!
//! A front end builds [`RuleSet`]s. A [`Program`] says which of them derive into which graph. A
//! [`Model`] is the well-founded model of a program over a snapshot, computed as it is read, and
//! [`analyse`] judges a program without reading any data.
//!
//! A read goes through these steps:
//!
//! 1. It names a *goal*: a context, and a predicate and a class if it has them (`goal`).
//! 2. The rules are specialised to the goal, which yields further goals (`dependencies`).
//! 3. Each cycle of goals is checked for aggregates and endless value creation (`analysis`).
//! 4. For a read with a bound term, the rules are narrowed to what it reaches (`demand`).
//! 5. The cycles are evaluated in dependency order (`schedule`), semi-naively (`fixpoint`, `pivot`,
//!    `plan`, `join`).
//! 6. A cycle through negation is grounded and solved by propagation (`ground`, `well_founded`).
//! 7. Whole results are kept (`cache`), and later versions update them (`update`, `maintain`).
//! 8. For stable models, what is still undefined goes to a solver (`stable`, `clingo`).

#![expect(missing_debug_implementations, reason = "the crate is internal")]

mod analysis;
mod cache;
mod clingo;
mod demand;
mod dependencies;
mod derivations;
mod entailment;
mod env;
mod evaluation;
mod explain;
mod fixpoint;
mod focus;
mod function;
mod goal;
mod ground;
mod index;
mod join;
mod maintain;
mod model;
mod options;
mod pivot;
mod plan;
mod read;
mod reduce;
mod regime;
mod remainder;
mod rows;
mod rule;
mod rule_set;
mod schedule;
mod segment;
mod simplify;
mod stable;
mod stand_ins;
mod stored;
mod supplement;
mod table;
mod termination;
mod tidy;
mod unit;
mod update;
mod versions;
mod well_founded;
mod world;

pub use analysis::{Class, Termination, Verdict, analyse};
pub use clingo::Search;
pub use entailment::Entailment;
pub use focus::Focus;
pub use function::{Function, Range, Reducer};
pub use model::Model;
pub use options::{Options, Semantics};
pub use regime::{Applied, Regime, Relative, Rules};
use rows::Cell;
pub use rows::{Rows, Value};
pub use rule::{Arg, Atom, Kinds, Literal, Local, Relation, Rule, Var};
pub use rule_set::{Polarity, Program, RuleSet, RuleSetBuilder};
pub use stable::{Solution, solve};
pub use stand_ins::stand_ins;
pub use supplement::Supplemented;
pub use versions::Versions;

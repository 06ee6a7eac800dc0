//! The rule form that every language of sail compiles to, and its one evaluator.
//!
//! **This crate is internal.** Its API may change in any release. What applications need of it is
//! re-exported by `sail-sparql`, `sail-networked` and `sail-rdfs`, and is stable there.
//!
//! A front end builds [`RuleSet`]s. A [`Program`] says which of them derive into which graph. A
//! [`Model`] is the well-founded model of a program over a snapshot, computed as it is read.
//!
//! The folders follow a read, and each uses only those before it: `rules`, `tables`, `planning`,
//! `evaluation`, `negation`, `incremental`, `proofs`, `model` and `regimes`. All of them may use the
//! files beside this one, which use none of them. `docs/architecture.md` has a map and a glossary.

#![expect(missing_debug_implementations, reason = "the crate is internal")]

mod env;
mod evaluation;
mod incremental;
mod memo;
mod model;
mod negation;
mod options;
mod planning;
mod proofs;
mod regimes;
mod rows;
mod rules;
mod tables;

pub use env::wait_for;
pub use memo::Memo;
pub use model::{Model, Solution, solve, stand_ins};
pub use negation::Search;
pub use options::{Options, Semantics};
pub use planning::{Class, Termination, Verdict};
pub use regimes::{Entailment, FixedRegime, Inference, Regime, Supplemented, Versions};
pub use rows::{Rows, Value};
pub use rules::{
    Arg, Atom, Equality, Function, Generic, Kinds, Literal, Local, NoRules, Polarity, Program,
    Range, Reducer, RegimeRules, Relation, Relative, Rule, RuleSet, RuleSetBuilder, RuleSets,
    Solutions, Stage, Var,
};

/// What queries share with rules: tables, the join, and the search for an order of joins.
pub mod operators {
    pub use super::env::Env;
    pub use super::evaluation::Detours;
    pub use super::planning::{
        Bindings, Condition, Cycle, JoinOperand, Passed, Placed, Role, TEST_SELECTIVITY,
        order_joins,
    };
    pub use super::rows::{Cell, Operand, cell, value};
    pub use super::tables::{
        ColumnUse, Cursor, LOOK_UP_COST, Match, Numbering, Probe, Stored, Table, fill_column,
        guess_spread, open_positions,
    };
}

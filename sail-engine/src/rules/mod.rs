//! The rule form, as front ends build it, and the goals into which it is cut.
//!
//! A rule in a [`RuleSet`] is safe, and in [normal form](normal_form): it has no equalities, and its
//! variables count from zero. A [`Goal`] names the rows of one relation that have certain constants.
//! The rules of a regime are written once, and `regime_rules` applies them to each context.
//!
//! Nothing here knows how rows are kept or how rules are run.

mod builder;
mod equality;
mod form;
mod function;
mod generic;
mod goal;
mod head_index;
mod normal_form;
mod program;
mod redundancy;
mod regime_rules;
mod rule_set;

pub use builder::RuleSetBuilder;
pub use equality::Equality;
pub use form::{Arg, Atom, Kinds, Literal, Local, Relation, Rule, Stage, Var};
pub use function::{Function, Range, Reducer};
pub use generic::{Generic, Solutions};
pub(crate) use goal::{GRAPH, Goal, OBJECT, PREDICATE, SetRef, Slice, terms};
pub(crate) use normal_form::specialise;
pub use program::{NoRules, Program, RuleSets};
pub(crate) use redundancy::drop_where_safe;
pub use regime_rules::{RegimeRules, Relative};
pub(crate) use rule_set::LocalKind;
pub use rule_set::{Polarity, RuleSet};

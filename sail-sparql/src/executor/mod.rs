//! Runs a plan on ids, a batch of solutions at a time.
//!
//! A solution is a row of cells, with one *slot* for each variable that matters. A [`Pipeline`] is a
//! list of steps, and each step's [`Operator`] turns one batch into a stream of batches. Whoever reads
//! the last stream pulls the work through, so `LIMIT` stops it early.
//!
//! An operator that needs all of its input, such as a sort, holds the pipeline of that input. It is
//! given one row, which has the values that are bound from outside.
//!
//! The order of the output depends only on the plan and the data, and not on how threads ran.
//! Nothing here knows SPARQL's algebra or why a plan is as it is.

mod cyclic_join;
mod execution;
mod group;
mod join;
mod modifiers;
mod nested;
mod parallel;
mod path;
mod pattern;
mod pipeline;
mod row_by_row;
mod service;
mod sort;
mod table_join;

pub(crate) use cyclic_join::CyclicJoin;
pub(crate) use execution::{Execution, Memory};
pub(crate) use group::{Aggregation, Grouping};
pub(crate) use join::{Column, Join};
pub(crate) use modifiers::{Distinct, Slice, sliced};
pub(crate) use nested::{Exists, Optional, Union, Verdict};
pub(crate) use path::Derived;
pub(crate) use pattern::MatchPattern;
pub(crate) use pipeline::{Batch, Operator, Pipeline, PipelineStep, Stream, in_batches};
pub(crate) use row_by_row::{Input, bind, copy, differ, filter, foresee, triple_term, unify};
pub(crate) use service::Service;
pub(crate) use sort::{Sort, SortKey};
pub(crate) use table_join::{JoinKind, Subplan, TableJoin};

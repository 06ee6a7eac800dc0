//! The rows of goals in memory, with their indexes, and rows that are read from the snapshot below.
//!
//! Rows are only added at the end of a [`Table`], and a removed one is only marked. So a range of row
//! numbers names an earlier state, and copies of a table share what neither has changed.
//!
//! Nothing here knows which rules derive a row.

mod index;
mod input;
mod segment;
mod table;

pub(crate) use input::{Input, Stored};
pub(crate) use table::{NO_ROW, RowState, Table, too_many_rows};

//! The rows of goals in memory, with their indexes and the join that probes them, and
//! rows that are read from the snapshot below.
//!
//! Rows are only added at the end of a [`Table`], and a removed one is only marked. So a range of row
//! numbers names an earlier state, and copies of a table share what neither has changed.
//!
//! Nothing here knows which rules derive a row.

mod cell_map;
mod index;
mod input;
mod numbering;
mod probe;
mod segment;
mod stored;
mod table;

pub(crate) use input::Input;
pub use numbering::Numbering;
pub use probe::{ColumnUse, Cursor, Match, Probe};
pub use stored::{LOOK_UP_COST, Stored, fill_column, guess_spread, open_positions};
pub use table::Table;
pub(crate) use table::{NO_ROW, RowState, too_many_rows};

//! The behaviour suite for any store or stack, and strategies and a model for property tests.
//!
//! Write a function that gives a fresh [`Fixture`], and [`conformance!`] makes a test of each case:
//!
//! ```
//! use sail_memory::MemoryStore;
//! use sail_testkit::{Fixture, conformance};
//!
//! conformance!(memory, |_| Fixture::new(MemoryStore::new()));
//! ```
#![expect(clippy::unwrap_used, reason = "a case that fails must panic")]

mod fixture;
mod isolation;
mod model;
mod reading;
pub mod strategy;
mod writing;

pub use fixture::{Factory, Fixture};
pub use model::{Model, Write};

macro_rules! suite {
    ($d:tt $($module:ident::$case:ident,)*) => {
        /// Every case, by name. Each panics unless the stacks of a factory behave.
        pub const CASES: &[(&str, fn(&Factory<'_>))] = &[$((stringify!($case), $module::$case),)*];

        /// Makes a module with a test for each of the [`CASES`], given a [`Factory`].
        #[macro_export]
        macro_rules! conformance {
            ($d name:ident, $d factory:expr) => {
                #[cfg(test)]
                mod $d name {
                    use super::*;
                    $(#[test]
                    fn $case() {
                        $crate::run(stringify!($case), &$d factory);
                    })*
                }
            };
        }
    };
}

suite! { $
    reading::terms_come_back_as_they_went_in,
    reading::every_shape_of_scan_matches_the_model,
    reading::a_large_scan_is_whole,
    reading::blank_nodes_join_across_scans,
    writing::random_writes_match_the_model,
    writing::duplicates_are_stored_once,
    writing::what_is_not_rdf_is_refused,
    writing::graphs_exist_while_empty,
    writing::a_transaction_can_write_while_it_iterates,
    writing::a_term_keeps_its_id_when_it_is_stored,
    isolation::a_transaction_is_unseen_until_it_commits,
    isolation::a_dropped_transaction_leaves_nothing,
    isolation::a_commit_is_seen_whole_or_not_at_all,
    isolation::no_update_is_lost,
    isolation::subscribers_hear_net_changes,
    isolation::a_transaction_tells_its_own_changes,
}

/// Runs the case of this name.
#[doc(hidden)]
pub fn run(name: &str, factory: &Factory<'_>) {
    CASES.iter().find(|(known, _)| *known == name).unwrap().1(factory);
}

sail_api::debug_by_name!(Fixture);

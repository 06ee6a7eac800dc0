//! A program that is written against a release compiles against every later one.
//!
//! Each included file uses the whole public API of one release. The test is that it compiles.
#![expect(
    unused,
    drop_bounds,
    clippy::all,
    clippy::pedantic,
    reason = "the files are made by a script, and never run"
)]

include!("72e09a0.rs");

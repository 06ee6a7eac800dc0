//! Stacks by name: from a TOML file, or from options.
//!
//! A [`Config`] describes a stack, and a [`Registry`] knows the stores, layers and regimes that it
//! can name. A program adds its own.
//!
//! ```
//! use sail_stack::{Access, Config, Registry};
//!
//! let config: Config = r#"layers = ["rdfs", "networked"]"#.parse()?;
//! let stack = Registry::new().open(&config, Access::Write)?;
//! stack.repository().update("INSERT DATA { <urn:a> <urn:p> 1 }")?;
//! assert!(stack.repository().ask("ASK { <urn:p> a ?property }")?);
//! # Ok::<(), sail_sparql::Error>(())
//! ```
//!
//! The features `rocks`, `postgres` and `remote` add those stores.

mod config;
mod definitions;
mod edit;
mod prefixes;
mod programs;
mod registry;
mod remote;
mod saved;
mod shacl;
mod stack;
mod stores;
mod warnings;

pub use config::{Config, Data, Limits, Mount, Part, Size};
pub use edit::{Edit, Edited, Preview};
pub use registry::{Access, Registry};
pub use remote::Remote;
pub use stack::{Findings, Stack};
pub use warnings::{Warning, WarningKind};

sail_api::debug_by_name!(Edit, Edited, Registry, Stack);

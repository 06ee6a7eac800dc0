//! RDF on other machines.
//!
//! A [`RemoteStore`] is a SPARQL endpoint as a read-only store. A [`MountLayer`] puts single remote
//! graphs into any stack, under names of its own. Both go through a [`Client`], which contacts only
//! the hosts that it is given and never takes a failed or cut-off reply for an answer.

mod address;
mod client;
mod components;
mod epoch;
mod exchange;
mod fetch;
mod mount;
mod options;
mod paging;
mod results;
mod snapshot;
mod spelling;
mod store;
#[doc(hidden)]
pub mod trail;

pub use client::Client;
pub use mount::{Mount, MountLayer};
pub use options::{Header, RemoteOptions};
pub use store::RemoteStore;

sail_api::debug_by_name!(Client, MountLayer, RemoteStore);

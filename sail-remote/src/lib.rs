//! RDF on other machines.
//!
//! A [`RemoteStore`] is a SPARQL endpoint as a read-only store. A [`MountLayer`] puts single remote
//! graphs into any stack, under names of its own. Both go through a [`Client`], which contacts only
//! the hosts that it is given and never takes a failed or cut-off reply for an answer.

mod client;
mod epoch;
mod fetch;
mod mount;
mod store;
#[doc(hidden)]
pub mod trail;

pub use client::{Client, RemoteOptions};
pub use mount::{Mount, MountLayer};
pub use store::RemoteStore;

sail_api::debug_by_name!(Client, MountLayer, RemoteStore);

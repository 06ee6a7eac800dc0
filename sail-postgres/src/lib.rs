//! An RDF store in PostgreSQL, which several processes can share. See [`PostgresStore`].

mod cancel;
mod commit;
mod connect;
mod connection;
mod follower;
mod pool;
mod snapshot;
mod store;
mod terms;
mod timeline;

pub use store::{PostgresOptions, PostgresStore};

sail_api::debug_by_name!(PostgresStore);

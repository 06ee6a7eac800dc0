//! An RDF store on disk. See [`RocksStore`].

mod cache;
mod compact;
mod folder;
mod hot_range;
mod keys;
mod level;
mod recent;
mod runs;
mod snapshot;
mod store;
mod terms;
mod transaction;
mod uncommitted;
mod write;

pub use store::RocksStore;

use sail_api::Error;

fn unreadable(cause: rocksdb::Error) -> Error {
    Error::storage("cannot read the store", cause)
}

fn unwritable(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::storage("cannot write to the store", cause)
}

sail_api::debug_by_name!(RocksStore);

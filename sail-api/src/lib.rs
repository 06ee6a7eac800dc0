//! The traits that every sail store and layer implements.
//!
//! A *stack* is a store under any number of layers, and is itself a [`Sail`]. You read it through a
//! [`Snapshot`], write it through a [`Transaction`], and follow it through a [`Subscription`].
//!
//! Stores and layers talk in [`TermId`]s and in [`Batches`]. Text is looked up at the edge, in the
//! stack's [`Dictionary`].
//!
//! | to write | implement |
//! |---|---|
//! | a store that has its own ids | [`Sail`], [`Snapshot`], and [`Transaction`] or [`stage`] |
//! | a store that has only terms | [`TermStore`], wrapped in a [`TermSail`] |
//! | a layer | [`Layer`], usually by way of [`intercept`] and an [`Overlay`] |
//!
//! [`Context`], [`Want`] and [`TermKind`] are exhaustive on purpose: a store must answer every case.

mod account;
mod debug;
mod dictionary;
mod parallel;
mod stack;
mod store_kit;

/// The RDF data model that this API uses.
pub use oxrdf as rdf;

pub use account::{Budget, CacheEvent, Candidate, Charge, Evictable, Gauge, MemoryKind, Recency};
pub use dictionary::{
    CacheSlot, Dictionary, Holder, MemoryDictionary, StoredDictionary, TermTable, encoding,
};
pub use parallel::may_use_pool;
pub use stack::{
    Absence, Attempt, BATCH_SIZE, Batches, Cancel, Changes, Commit, Context, Counts, Error,
    ErrorKind, GraphId, Interceptor, Layer, Limits, Location, Namespaces, Obstacle, Origin,
    Overlay, Pattern, Proof, Reason, Result, Sail, SailExt, Scan, Snapshot, Spread, Statement,
    Statistics, Step, Subscription, TermId, TermKind, Transaction, Version, Want, Watch, WriteHook,
    intercept,
};
pub use store_kit::{
    History, Notifier, Quads, TermChanges, TermSail, TermSnapshot, TermStore, WriterLock,
    WriterTurn, stage,
};

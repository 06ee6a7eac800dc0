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

mod cancel;
mod change;
mod debug;
mod dictionary;
pub mod encoding;
mod error;
mod history;
mod id;
mod layer;
mod limits;
mod memory_dictionary;
mod origin;
mod overlay;
mod proof;
mod sail;
mod scan;
mod staged;
mod stored_dictionary;
mod subscription;
mod term_store;
mod writer_lock;

pub use cancel::Cancel;
pub use change::{Changes, Commit, Version};
pub use dictionary::Dictionary;
pub use error::{Error, ErrorKind, Location, Result};
pub use history::History;
pub use id::{GraphId, Statement, TermId, TermKind};
pub use layer::{Interceptor, Layer, SailExt, WriteHook, intercept};
pub use limits::Limits;
pub use memory_dictionary::MemoryDictionary;
pub use origin::Origin;
pub use overlay::Overlay;
/// The RDF data model that this API uses.
pub use oxrdf as rdf;
pub use proof::{Absence, Proof, Reason, Step};
pub use sail::{Namespaces, Sail, Snapshot, Transaction};
pub use scan::{BATCH_SIZE, Batches, Context, Pattern, Scan, Want};
pub use staged::stage;
pub use stored_dictionary::{StoredDictionary, TermTable};
pub use subscription::{Notifier, Subscription, Watch};
pub use term_store::{Quads, TermChanges, TermSail, TermSnapshot, TermStore};
pub use writer_lock::{WriterLock, WriterTurn};

//! Parts for the author of a store. Applications and layers need none of them.

mod history;
mod notifier;
mod staged;
mod term_store;
mod writer_lock;

pub use history::History;
pub use notifier::Notifier;
pub use staged::stage;
pub use term_store::{Quads, TermChanges, TermSail, TermSnapshot, TermStore};
pub use writer_lock::{WriterLock, WriterTurn};

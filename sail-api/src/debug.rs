//! `Debug` for what is too large or too busy to show.

/// Implements `Debug` as the name of each type.
#[doc(hidden)]
#[macro_export]
macro_rules! debug_by_name {
    ($($type:ty),*) => {$(
        impl ::std::fmt::Debug for $type {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct(stringify!($type)).finish_non_exhaustive()
            }
        }
    )*};
}

use crate::{
    Batches, Dictionary, History, Holder, MemoryDictionary, Notifier, Sail, Snapshot,
    StoredDictionary, Subscription, TermSail, Transaction, Watch, WriterLock, WriterTurn,
};
use std::fmt;

debug_by_name!(dyn Sail, dyn Snapshot, dyn Transaction, dyn Dictionary);
debug_by_name!(
    Batches,
    History,
    Holder,
    MemoryDictionary,
    Notifier,
    Subscription,
    Watch,
    WriterLock,
    WriterTurn
);

impl<T> fmt::Debug for StoredDictionary<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoredDictionary").finish_non_exhaustive()
    }
}

impl<S> fmt::Debug for TermSail<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TermSail").finish_non_exhaustive()
    }
}

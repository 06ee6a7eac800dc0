use crate::env::wait_for;
use parking_lot::Mutex;
use sail_api::{Result, Version};
use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

/// For layers: what has been derived for each version, so that its readers share it and a later
/// version can start from it. The latest is kept, and the others for as long as someone holds them.
pub struct Versions<T: ?Sized> {
    known: Mutex<Known<T>>,
    /// Held while one is made, so that the next can start from that.
    making: Mutex<()>,
}

struct Known<T: ?Sized> {
    latest: Option<Arc<T>>,
    all: BTreeMap<Version, Weak<T>>,
}

impl<T: ?Sized> Default for Versions<T> {
    fn default() -> Self {
        Self {
            known: Mutex::new(Known { latest: None, all: BTreeMap::new() }),
            making: Mutex::new(()),
        }
    }
}

impl<T: ?Sized> Versions<T> {
    /// What belongs to a version, or with `None` to uncommitted writes. If there is nothing yet,
    /// `make` makes it, from what belongs to the nearest earlier version.
    pub fn get(
        &self,
        version: Option<Version>,
        make: impl FnOnce(Option<&T>) -> Result<Arc<T>>,
    ) -> Result<Arc<T>> {
        let Some(version) = version else {
            let latest = self.known.lock().latest.clone();
            return make(latest.as_deref());
        };
        let nearest = || {
            let known = self.known.lock();
            known.all.range(..=version).rev().find_map(|(at, held)| Some((*at, held.upgrade()?)))
        };
        if let Some((_, found)) = nearest().filter(|(at, _)| *at == version) {
            return Ok(found);
        }
        let _making = wait_for(&self.making)?;
        let earlier = nearest();
        let made = match &earlier {
            Some((at, found)) if *at == version => return Ok(Arc::clone(found)),
            earlier => make(earlier.as_ref().map(|(_, earlier)| &**earlier))?,
        };
        let mut known = self.known.lock();
        if known.all.last_key_value().is_none_or(|(last, _)| *last < version) {
            known.latest = Some(Arc::clone(&made));
        }
        known.all.retain(|_, held| held.strong_count() > 0);
        known.all.insert(version, Arc::downgrade(&made));
        Ok(made)
    }

    /// The latest version that has been made.
    pub(crate) fn latest(&self) -> Option<Version> {
        Some(*self.known.lock().all.last_key_value()?.0)
    }
}

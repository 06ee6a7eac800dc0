use parking_lot::Mutex;
use sail_api::{Dictionary, Result};
use std::sync::{Arc, Weak};

/// What has been compiled for each dictionary that is still in use. Rules hold the ids of one.
#[derive(Debug, Default)]
pub struct PerDictionary<T>(Mutex<Vec<(Weak<dyn Dictionary>, T)>>);

impl<T: Clone> PerDictionary<T> {
    /// What there is for a dictionary, or else what `compile` gives, which is then kept.
    pub fn get_or(
        &self,
        dictionary: &Arc<dyn Dictionary>,
        compile: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let mut known = self.0.lock();
        let key = Arc::downgrade(dictionary);
        known.retain(|(dictionary, _)| dictionary.strong_count() > 0);
        if let Some((_, compiled)) = known.iter().find(|(other, _)| other.ptr_eq(&key)) {
            return Ok(compiled.clone());
        }
        compile().inspect(|compiled| known.push((key, compiled.clone())))
    }
}

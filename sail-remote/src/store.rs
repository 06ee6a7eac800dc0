use crate::Client;
use crate::epoch::Epochs;
use crate::fetch::Endpoint;
use crate::snapshot::RemoteSnapshot;
use sail_api::{
    Dictionary, Error, ErrorKind, MemoryDictionary, Result, Sail, Snapshot, Subscription,
    Transaction, Version,
};
use std::sync::Arc;

/// A SPARQL endpoint as a read-only store.
///
/// A scan becomes a query, whose answer is kept for the freshness period. The protocol has no
/// snapshots, so two different scans can see an endpoint that is being written at two moments.
///
/// A blank node means nothing outside its reply. So once one turns up, it is fetched together with
/// all that blank nodes connect it to, and that answers every scan of the snapshot.
///
/// ```no_run
/// use sail_remote::{Client, RemoteOptions, RemoteStore};
///
/// let store = RemoteStore::new("https://example.org/sparql", Client::new(RemoteOptions::default()))?;
/// # Ok::<(), sail_api::Error>(())
/// ```
pub struct RemoteStore {
    endpoint: Endpoint,
    dictionary: Arc<dyn Dictionary>,
    epochs: Epochs<RemoteSnapshot>,
}

impl RemoteStore {
    /// The endpoint's own host is allowed. Nothing is fetched until it is read.
    pub fn new(endpoint: &str, client: Client) -> Result<Self> {
        let epochs = Epochs::new(client.options.freshness);
        Ok(Self {
            endpoint: Endpoint::new(client, endpoint)?,
            dictionary: Arc::new(MemoryDictionary::new()),
            epochs,
        })
    }
}

impl Sail for RemoteStore {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        let (endpoint, dictionary) = (self.endpoint.clone(), Arc::clone(&self.dictionary));
        Ok(self.epochs.get(|epoch| RemoteSnapshot::new(endpoint, dictionary, Version(epoch))))
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        Err(Error::new(ErrorKind::Unsupported, "a remote store is read-only"))
    }

    fn subscribe(&self) -> Result<Subscription> {
        Err(Error::new(ErrorKind::Unsupported, "an endpoint does not tell of its commits"))
    }
}

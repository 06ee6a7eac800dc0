//! What all requests share.

use crate::Settings;
use crate::metrics::Metrics;
use crate::rdf4j::{Repositories, Transactions};
use parking_lot::Mutex;
use sail_api::{Cancel, Result};
use sail_stack::Stack;
use std::collections::HashMap;
use std::sync::Arc;
use tokio::sync::{Semaphore, watch};

/// How many clients may follow changes at once.
const SUBSCRIBERS: usize = 256;

/// How many queries may be starting at once, for each core. Fewer favour writes, and leave cores idle.
const PLACES_PER_CORE: usize = 4;

/// A stack that is served.
pub(crate) struct Served {
    pub(crate) stack: Stack,
    /// Writers wait here, where they can give up, and not in the store.
    pub(crate) turn: Arc<Semaphore>,
}

impl Served {
    pub(crate) fn new(stack: Stack) -> Arc<Self> {
        Arc::new(Self { stack, turn: Arc::new(Semaphore::new(1)) })
    }
}

pub(crate) struct App {
    pub(crate) settings: Settings,
    /// What it is called on the trail of a request.
    pub(crate) name: String,
    /// A request reaches these two through [`Call::served`](crate::call::Call::served).
    pub(crate) main: Arc<Served>,
    /// What a request without the token sees of it, if only some graphs are published.
    pub(crate) published: Option<Arc<Served>>,
    pub(crate) repositories: Repositories,
    pub(crate) transactions: Transactions,
    pub(crate) readers: Arc<Semaphore>,
    /// A query has one of these places as it starts.
    pub(crate) cores: Arc<Semaphore>,
    pub(crate) subscribers: Arc<Semaphore>,
    /// The requests under way, by number.
    pub(crate) running: Mutex<HashMap<u64, Cancel>>,
    pub(crate) metrics: Metrics,
    pub(crate) stopping: watch::Sender<bool>,
    pub(crate) runtime: tokio::runtime::Handle,
}

/// 128 random bits, as hexadecimal digits.
pub(crate) fn random_name() -> String {
    sail_api::rdf::BlankNode::default().into_string()
}

impl App {
    pub(crate) fn new(
        stack: Stack,
        settings: Settings,
        runtime: tokio::runtime::Handle,
    ) -> Result<Self> {
        let published = (!settings.publish.is_empty())
            .then(|| Served::new(stack.published(settings.publish.iter().cloned())));
        let main = Served::new(stack);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            name: random_name(),
            repositories: Repositories::open(&main, &settings)?,
            main,
            published,
            transactions: Transactions::default(),
            readers: Arc::new(Semaphore::new(
                settings.max_queries.clamp(1, Semaphore::MAX_PERMITS),
            )),
            cores: Arc::new(Semaphore::new(PLACES_PER_CORE * cores)),
            subscribers: Arc::new(Semaphore::new(SUBSCRIBERS)),
            running: Mutex::default(),
            metrics: Metrics::new(),
            stopping: watch::Sender::new(false),
            settings,
            runtime,
        })
    }

    pub(crate) fn is_stopping(&self) -> bool {
        *self.stopping.borrow()
    }
}

use crate::app::App;
use crate::cors;
use sail_api::rdf::GraphName;
use sail_api::{Error, Result};
use sail_stack::Stack;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;

/// Where a server listens, who may write, and its limits.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// By default `127.0.0.1:7878`.
    pub address: SocketAddr,
    /// Refuses all writes.
    pub read_only: bool,
    /// The token that writes need, as a bearer token or as the password of Basic authentication. On
    /// an address other than loopback, there are no writes without one.
    pub token: Option<String>,
    /// Lets anyone write on such an address.
    pub open_writes: bool,
    /// If there are any, a request without the token sees only these graphs, as
    /// [`Stack::published`] shows them, and cannot write.
    pub publish: Vec<GraphName>,
    /// The origins, such as `https://example.org`, whose pages may do what the server's own may. With
    /// `*`, any page may read, and may write if it sends the token as a bearer token.
    pub cors: Vec<String>,
    /// Has the default graph of queries and updates be the merge of all graphs, unless a request says
    /// otherwise.
    pub union_default_graph: bool,
    /// The folder for the repositories that RDF4J's clients create. Without one they are in memory.
    pub repositories: Option<PathBuf>,
    /// The most bytes that a request's body may have, once it is decompressed. By default 256 MiB.
    pub max_body: usize,
    /// How many reads may run at once. Others wait. By default 64.
    pub max_queries: usize,
    /// How long a request may take, waiting included. By default a minute.
    pub timeout: Duration,
    /// How long a transaction may lie idle. By default half a minute.
    pub transaction_timeout: Duration,
    /// For the command line: changes the text of each error that a client gets.
    #[doc(hidden)]
    pub reword_error: fn(&str) -> String,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            address: (Ipv4Addr::LOCALHOST, 7878).into(),
            read_only: false,
            token: None,
            open_writes: false,
            publish: Vec::new(),
            cors: Vec::new(),
            union_default_graph: false,
            repositories: None,
            max_body: 256 << 20,
            max_queries: 64,
            timeout: Duration::from_secs(60),
            transaction_timeout: Duration::from_secs(30),
            reword_error: str::to_owned,
        }
    }
}

/// A running server, with threads of its own. Dropping it shuts it down: it takes no more requests,
/// and waits for those under way.
///
/// ```
/// use sail_server::{Server, Settings};
/// use sail_stack::{Access, Config, Registry};
///
/// let stack = Registry::new().open(&Config::default(), Access::Write)?;
/// let mut settings = Settings::default();
/// settings.address.set_port(0);
/// let server = Server::start(stack, settings)?;
/// assert!(std::net::TcpStream::connect(server.address()).is_ok());
/// # Ok::<(), sail_api::Error>(())
/// ```
pub struct Server {
    app: Arc<App>,
    serving: Option<JoinHandle<std::io::Result<()>>>,
    runtime: Runtime,
}

impl Server {
    /// Starts to listen. Call it outside any async runtime.
    pub fn start(stack: Stack, mut settings: Settings) -> Result<Self> {
        settings.cors =
            settings.cors.iter().map(|text| cors::origin(text)).collect::<Result<_>>()?;
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .enable_all()
            .thread_stack_size(16 << 20)
            .max_blocking_threads(settings.max_queries.saturating_add(512))
            .build();
        let runtime = runtime.map_err(|cause| Error::io("cannot start threads", cause))?;
        let failed = |cause| Error::io(format!("cannot listen on {}", settings.address), cause);
        let listener =
            runtime.block_on(tokio::net::TcpListener::bind(settings.address)).map_err(failed)?;
        settings.address = listener.local_addr().map_err(failed)?;
        let app = Arc::new(App::new(stack, settings, runtime.handle().clone())?);
        let router = crate::routes::router(&app);
        let stopped = Arc::clone(&app);
        let reaper = Arc::clone(&app);
        let listener =
            axum::serve::ListenerExt::tap_io(listener, |stream| _ = stream.set_nodelay(true));
        let serving = axum::serve(listener, router).with_graceful_shutdown(async move {
            _ = stopped.stopping.subscribe().wait_for(|is| *is).await;
        });
        runtime.spawn_blocking(move || {
            while !reaper.is_stopping() {
                std::thread::sleep(Duration::from_millis(100));
                reaper.transactions.expire(reaper.settings.transaction_timeout);
            }
        });
        Ok(Self { app, serving: Some(runtime.spawn(serving.into_future())), runtime })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.app.settings.address
    }

    /// Serves until the process is interrupted or told to end, and then shuts down. A second signal
    /// stops the requests under way. `ready` is called once the signals are listened for.
    pub fn run_until_signal(self, ready: impl FnOnce(SocketAddr)) -> Result<()> {
        let _within = self.runtime.enter();
        let mut signals =
            Signals::new().map_err(|cause| Error::io("cannot listen for signals", cause))?;
        ready(self.address());
        self.runtime.block_on(signals.next());
        let app = Arc::clone(&self.app);
        self.runtime.spawn(async move {
            signals.next().await;
            app.running.lock().values().for_each(sail_api::Cancel::cancel);
        });
        Ok(())
    }
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    }
}

#[cfg(not(unix))]
struct Signals;

#[cfg(not(unix))]
impl Signals {
    fn new() -> std::io::Result<Self> {
        Ok(Self)
    }

    async fn next(&mut self) {
        let _ = tokio::signal::ctrl_c().await;
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.app.stopping.send_replace(true);
        self.app.transactions.expire(Duration::ZERO);
        if let Some(serving) = self.serving.take() {
            let _ = self
                .runtime
                .block_on(async { tokio::time::timeout(self.app.settings.timeout, serving).await });
        }
        self.app.transactions.expire(Duration::ZERO);
    }
}

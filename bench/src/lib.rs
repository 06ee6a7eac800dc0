//! What the programs that measure a server have in common.

use std::io::Read;

/// With any error.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A client of one server. A status of 400 or more is an error.
#[derive(Debug)]
pub struct Client {
    agent: ureq::Agent,
    url: String,
}

impl Client {
    /// For the server at a URL.
    pub fn new(url: String) -> Self {
        let config = ureq::Agent::config_builder().proxy(None);
        let agent =
            config.max_idle_connections(64).max_idle_connections_per_host(64).build().into();
        Self { agent, url }
    }

    /// Posts SPARQL to the route `query` or `update`, which may have parameters. Solutions come as CSV.
    pub fn send(&self, route: &str, text: &str) -> Result<String> {
        let operation = route.split('?').next().unwrap_or(route);
        let request = self.agent.post(format!("{}/{route}", self.url));
        let request = request.header("Accept", "text/csv").header("Accept-Encoding", "identity");
        let reply = request.content_type(format!("application/sparql-{operation}")).send(text)?;
        Ok(std::io::read_to_string(reply.into_body().into_reader())?)
    }

    /// The body of a route, as it comes.
    pub fn get(&self, route: &str, media_type: &str) -> Result<impl Read + use<>> {
        let request = self.agent.get(format!("{}/{route}", self.url));
        let reply =
            request.header("Accept", media_type).header("Accept-Encoding", "identity").call()?;
        Ok(reply.into_body().into_reader())
    }
}

/// The memory of the process with an id.
pub fn resident_megabytes(process: &str) -> Result<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    Ok(status
        .split("VmRSS:")
        .nth(1)
        .and_then(|rest| rest.split_whitespace().next())
        .ok_or("no VmRSS")?
        .parse::<u64>()?
        >> 10)
}

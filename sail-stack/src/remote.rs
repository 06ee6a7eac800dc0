//! What reaches other machines: the remote store, mounts, `SERVICE` and `LOAD`.

use crate::Size;
use serde::Deserialize;
use std::collections::BTreeMap;

pub(crate) use present::{mounted, store, with_web};

/// The settings of requests to other machines. Times are in seconds.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Remote {
    /// The hosts that `SERVICE`, `LOAD` and redirects may lead to.
    pub hosts: Vec<String>,
    /// How long a request may take.
    pub timeout: Option<f64>,
    /// How often a request is tried again.
    pub retries: Option<u32>,
    /// How long what has been fetched is used.
    pub freshness: Option<f64>,
    /// How large a reply may be.
    pub max_reply: Option<Size>,
    /// What the client calls itself.
    pub user_agent: Option<String>,
    /// By host, and then by name.
    headers: BTreeMap<String, BTreeMap<String, HeaderValue>>,
}

#[derive(Clone, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected a text, or a table with `env` and perhaps `prefix`"
)]
#[cfg_attr(not(feature = "remote"), expect(dead_code, reason = "nothing is fetched"))]
enum HeaderValue {
    Text(String),
    /// The value of a variable of the environment, after some text.
    Variable {
        env: String,
        #[serde(default)]
        prefix: String,
    },
}

sail_api::debug_by_name!(HeaderValue);

#[cfg(feature = "remote")]
mod present {
    use super::HeaderValue;
    use crate::config::{invalid, iri};
    use crate::stores::seconds;
    use crate::{Access, Config, Part};
    use sail_api::rdf::BlankNode;
    use sail_api::{Result, Sail, SailExt};
    use sail_remote::{Client, Header, Mount, MountLayer, RemoteOptions, RemoteStore};
    use sail_sparql::{QuerySolution, Repository, Web, vocab};
    use std::sync::Arc;

    fn client(config: &Config) -> Result<Client> {
        let mut options = RemoteOptions::default();
        let remote = &config.remote;
        options.hosts.clone_from(&remote.hosts);
        options.timeout = seconds("timeout", remote.timeout, options.timeout)?;
        options.freshness = seconds("freshness", remote.freshness, options.freshness)?;
        options.retries = remote.retries.unwrap_or(options.retries);
        options.max_reply = remote.max_reply.map_or(options.max_reply, |size| size.0 as u64);
        options.user_agent = remote.user_agent.clone().unwrap_or(options.user_agent);
        if options.user_agent.contains(char::is_control) {
            return Err(invalid("user-agent has a line break or another control character"));
        }
        for (host, headers) in &remote.headers {
            for (name, value) in headers {
                options.headers.push(header(host, name, value)?);
            }
        }
        Ok(Client::new(options))
    }

    fn header(host: &str, name: &str, value: &HeaderValue) -> Result<Header> {
        match value {
            HeaderValue::Text(text) => Header::new(host, name, text),
            HeaderValue::Variable { env, prefix } => {
                let secret = std::env::var(env).ok().filter(|secret| !secret.trim().is_empty());
                let secret = secret.ok_or_else(|| {
                    invalid(format!(
                        "the header {name:?} needs the variable {env}, which is not set"
                    ))
                })?;
                Header::new(host, name, &format!("{prefix}{}", secret.trim()))
            }
        }
    }

    pub(crate) fn store(part: &Part, config: &Config, _: Access) -> Result<Arc<dyn Sail>> {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Settings {
            url: String,
        }
        Ok(Arc::new(RemoteStore::new(&part.settings::<Settings>()?.url, client(config)?)?))
    }

    pub(crate) fn mounted(store: Arc<dyn Sail>, config: &Config) -> Result<Arc<dyn Sail>> {
        if config.mount.is_empty() {
            return Ok(store);
        }
        let mounts = config.mount.iter().map(|given| {
            let mount = Mount::new(iri(&given.graph)?, &given.endpoint)
                .hiding(vocab::DEFINED_BY)
                .hiding(vocab::CONTAINS);
            Ok(match given.remote_graph.as_deref() {
                None => mount,
                Some("default") => mount.of_graph(None),
                Some(name) => mount.of_graph(Some(iri(name)?)),
            })
        });
        Ok(store.with(MountLayer::new(mounts.collect::<Result<Vec<_>>>()?, &client(config)?)?))
    }

    struct Fetching(Client);

    impl Web for Fetching {
        fn select(&self, endpoint: &str, query: &str) -> Result<Vec<QuerySolution>> {
            self.0.select_all(endpoint, query)
        }

        fn document(&self, iri: &str) -> Result<(String, Vec<u8>)> {
            self.0.document(iri)
        }

        fn is_label_stable(&self, node: &BlankNode) -> bool {
            Client::is_label_stable(node)
        }
    }

    pub(crate) fn with_web(repository: Repository, config: &Config) -> Result<Repository> {
        Ok(if config.remote.hosts.is_empty() {
            repository
        } else {
            repository.with_web(Fetching(client(config)?))
        })
    }
}

#[cfg(not(feature = "remote"))]
mod present {
    use crate::stores::left_out;
    use crate::{Access, Config, Part};
    use sail_api::{Result, Sail};
    use sail_sparql::Repository;
    use std::sync::Arc;

    pub(crate) fn store(_: &Part, _: &Config, _: Access) -> Result<Arc<dyn Sail>> {
        Err(left_out("an endpoint as a store", "remote"))
    }

    pub(crate) fn mounted(store: Arc<dyn Sail>, config: &Config) -> Result<Arc<dyn Sail>> {
        if config.mount.is_empty() { Ok(store) } else { Err(left_out("a mount", "remote")) }
    }

    pub(crate) fn with_web(repository: Repository, config: &Config) -> Result<Repository> {
        if config.remote.hosts.is_empty() {
            Ok(repository)
        } else {
            Err(left_out("contacting a host", "remote"))
        }
    }
}

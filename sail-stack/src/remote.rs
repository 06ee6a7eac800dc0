//! What reaches other machines: the remote store, mounts, `SERVICE` and `LOAD`.

pub(crate) use present::{mounted, store, with_web};

#[cfg(feature = "remote")]
mod present {
    use crate::config::iri;
    use crate::stores::seconds;
    use crate::{Access, Config, Part};
    use sail_api::{Result, Sail, SailExt};
    use sail_remote::{Client, Mount, MountLayer, RemoteOptions, RemoteStore};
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
        Ok(Client::new(options))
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
            self.0.select(endpoint, query)
        }

        fn document(&self, iri: &str) -> Result<(String, Vec<u8>)> {
            self.0.document(iri)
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

//! The stores that come with sail.

use crate::config::invalid;
use crate::{Access, Config, Part};
use sail_api::{Error, ErrorKind, Result, Sail};
use sail_memory::MemoryStore;
use serde::Deserialize;
use std::sync::Arc;
use std::time::Duration;

type Open = fn(&Part, &Config, Access) -> Result<Arc<dyn Sail>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct NoSettings {}

pub(crate) fn built_in() -> impl Iterator<Item = (String, Arc<crate::registry::OpenStore>)> {
    let all: [(&str, Open); 4] = [
        ("memory", memory),
        ("rocks", rocks),
        ("postgres", postgres),
        ("remote", crate::remote::store),
    ];
    all.into_iter().map(|(name, open)| (name.to_owned(), Arc::new(open) as _))
}

#[cfg_attr(
    all(feature = "rocks", feature = "postgres", feature = "remote"),
    expect(dead_code, reason = "nothing is left out")
)]
pub(crate) fn left_out(what: &str, feature: &str) -> Error {
    let needs = if feature == "rocks" { ", which needs libclang and a C++ compiler" } else { "" };
    let message =
        format!("{what} needs a build with the feature {feature}{needs} (option features)");
    Error::new(ErrorKind::Unsupported, message)
}

#[cfg_attr(
    not(any(feature = "postgres", feature = "remote")),
    expect(dead_code, reason = "nothing waits")
)]
pub(crate) fn seconds(key: &str, value: Option<f64>, default: Duration) -> Result<Duration> {
    value
        .map_or(Ok(default), Duration::try_from_secs_f64)
        .map_err(|_| invalid(format!("{key} is not a number of seconds")))
}

fn memory(part: &Part, _: &Config, _: Access) -> Result<Arc<dyn Sail>> {
    part.settings().map(|NoSettings {}| Arc::new(MemoryStore::new()) as _)
}

/// See [`Registry::compact`](crate::Registry::compact).
pub(crate) fn compact(store: &Part) -> Result<u64> {
    match store.name() {
        #[cfg(feature = "rocks")]
        "rocks" => sail_rocks::RocksStore::compact(store.settings::<RocksSettings>()?.path),
        #[cfg(not(feature = "rocks"))]
        "rocks" => Err(left_out("a store in a folder", "rocks")),
        #[cfg(feature = "postgres")]
        "postgres" => connect(store, Access::Read)?.compact(),
        #[cfg(not(feature = "postgres"))]
        "postgres" => Err(left_out("a store in PostgreSQL", "postgres")),
        _ => Err(Error::new(
            ErrorKind::Unsupported,
            "only a store in a folder or in PostgreSQL can be compacted",
        )),
    }
}

#[cfg(feature = "rocks")]
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RocksSettings {
    path: std::path::PathBuf,
    buffer: Option<usize>,
}

#[cfg(feature = "rocks")]
fn rocks(part: &Part, _: &Config, access: Access) -> Result<Arc<dyn Sail>> {
    use sail_rocks::RocksStore;

    let RocksSettings { path, buffer } = part.settings()?;
    Ok(Arc::new(match (access, buffer) {
        (Access::Read, _) => RocksStore::open_read_only(path)?,
        (_, Some(statements)) => RocksStore::open_with_buffer(path, statements)?,
        (_, None) => RocksStore::open(path)?,
    }))
}

#[cfg(not(feature = "rocks"))]
fn rocks(_: &Part, _: &Config, _: Access) -> Result<Arc<dyn Sail>> {
    Err(left_out("a store in a folder", "rocks"))
}

#[cfg(feature = "postgres")]
fn postgres(part: &Part, _: &Config, access: Access) -> Result<Arc<dyn Sail>> {
    Ok(Arc::new(connect(part, access)?))
}

#[cfg(feature = "postgres")]
fn connect(part: &Part, access: Access) -> Result<sail_postgres::PostgresStore> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Settings {
        url: String,
        replica: Option<String>,
        connections: Option<usize>,
        patience: Option<f64>,
        retention: Option<f64>,
    }
    let settings = part.settings::<Settings>()?;
    let mut options = sail_postgres::PostgresOptions::default();
    options.replica = settings.replica;
    options.create = access == Access::Write;
    options.connections = settings.connections.unwrap_or(options.connections);
    options.patience = seconds("patience", settings.patience, options.patience)?;
    options.retention = seconds("retention", settings.retention, options.retention)?;
    sail_postgres::PostgresStore::connect_with(&settings.url, options)
}

#[cfg(not(feature = "postgres"))]
fn postgres(_: &Part, _: &Config, _: Access) -> Result<Arc<dyn Sail>> {
    Err(left_out("a store in PostgreSQL", "postgres"))
}

use crate::Remote;
use sail_api::rdf::NamedNode;
use sail_api::{Error, ErrorKind, Location, Result};
use sail_networked::{Options, Semantics};
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// A stack, as a TOML file describes it. `docs/stores.md` lists the keys.
///
/// ```
/// use sail_stack::{Config, Part};
///
/// let mut config: Config = "limits.cache-memory = '1G'".parse()?;
/// config.layers = Some(vec![Part::new("rhodf"), Part::new("networked")]);
/// assert_eq!(config.options()?.cache_memory, 1 << 30);
/// # Ok::<(), sail_api::Error>(())
/// ```
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Config {
    /// The store. By default it is in memory.
    #[serde(deserialize_with = "store")]
    pub store: Option<Part>,
    /// Files to read into a store in memory.
    pub data: Vec<Data>,
    /// From bottom to top. By default those that the store has [saved](crate::Stack::save), or else
    /// `networked`.
    pub layers: Option<Vec<Part>>,
    /// Graphs whose schema applies to every graph.
    pub schema: Vec<String>,
    /// Whether a graph reads with the ontologies that it imports. See [`sail_rdfs::ImportsLayer`].
    pub imports: bool,
    /// Programs that run with the views of the topmost networked layer.
    pub rules: Vec<PathBuf>,
    /// Whether a rule of a program that must be refused is left out, so that the others run.
    /// [`Registry::on_skipped_rule`](crate::Registry::on_skipped_rule) hears of each.
    pub lenient: bool,
    /// One more program, which does not take the place of those that the store has saved.
    #[serde(skip)]
    pub program: Option<PathBuf>,
    /// Prefixes for the names in `schema` and `layers`, where the store lacks them.
    pub prefixes: sail_api::Namespaces,
    /// What counts as true where negation or a disjunction leaves a choice.
    #[serde(deserialize_with = "semantics")]
    pub semantics: Option<Semantics>,
    /// The program that searches for stable models.
    pub clingo: Option<PathBuf>,
    /// The encoding of the data files and the programs.
    pub encoding: Option<String>,
    /// The files of JSON-LD contexts, by URL.
    pub contexts: std::collections::BTreeMap<String, PathBuf>,
    /// Allows value creation that is not proven to end, up to this many steps in a chain.
    pub max_depth: Option<u64>,
    /// Remote graphs.
    pub mount: Vec<Mount>,
    /// Whom to contact, and how patiently.
    pub remote: Remote,
    /// The limits.
    pub limits: Limits,
}

/// A store or a layer: its name in the [`Registry`](crate::Registry), and its settings.
///
/// In TOML it is the name, or a table with the name under `type`.
#[derive(Clone, Debug)]
pub struct Part {
    pub(crate) name: String,
    pub(crate) settings: toml::Table,
}

/// A file to read. In TOML it is the path, or a table with `file` and `graph`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Data {
    /// The path.
    pub file: PathBuf,
    /// The named graph for its triples.
    pub graph: Option<NamedNode>,
}

/// A remote graph.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Mount {
    /// Its name here.
    pub graph: String,
    /// The URL of its SPARQL endpoint.
    pub endpoint: String,
    /// Its name there if that differs, or `default` for the default graph.
    pub remote_graph: Option<String>,
}

/// The limits that differ from their defaults.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Limits {
    /// See [`Options::cache_memory`].
    pub cache_memory: Option<Size>,
    /// See [`Options::max_memory`].
    pub max_memory: Option<Size>,
    /// See [`Options::max_derived`].
    pub max_derived: Option<u32>,
    /// See [`sail_api::Limits::max_nesting`].
    pub max_nesting: Option<usize>,
    /// See [`sail_api::Limits::max_token`].
    pub max_token: Option<Size>,
    /// See [`sail_api::Limits::max_expansion`].
    pub max_expansion: Option<Size>,
    /// In seconds. See [`Options::search_timeout`].
    pub search_timeout: Option<f64>,
}

/// A number of bytes. As text it may end in `K`, `M`, `G` or `T`, for powers of 1024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub usize);

pub(crate) fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Invalid, message)
}

pub(crate) fn iri(text: &str) -> Result<NamedNode> {
    NamedNode::new(text)
        .map_err(|cause| invalid(format!("{text:?} is not an absolute IRI")).with_source(cause))
}

impl Config {
    /// Reads a file. Its relative paths start from its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let mut config: Self = sail_sparql::internal::read_text(path)?
            .parse()
            .map_err(|error: Error| error.within(&name))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        config.data.iter_mut().for_each(|data| data.file = folder.join(&data.file));
        config
            .rules
            .iter_mut()
            .chain(config.contexts.values_mut())
            .for_each(|file| *file = folder.join(&*file));
        if let Some(toml::Value::String(path)) =
            config.store.as_mut().and_then(|store| store.settings.get_mut("path"))
        {
            *path = folder.join(&*path).to_string_lossy().into_owned();
        }
        Ok(config)
    }

    /// The settings and limits of evaluation that it describes.
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::default();
        let limits = &self.limits;
        options.max_depth = self.max_depth;
        options.max_memory = limits.max_memory.map_or(options.max_memory, |size| size.0);
        options.cache_memory = limits
            .cache_memory
            .map_or(options.cache_memory.min(options.max_memory / 2), |size| size.0);
        options.max_derived = limits.max_derived.unwrap_or(options.max_derived);
        options.semantics = self.semantics.unwrap_or_default();
        options.clingo = self.clingo.clone().unwrap_or(options.clingo);
        let input = &mut options.input;
        input.max_nesting = limits.max_nesting.unwrap_or(input.max_nesting);
        input.max_token = limits.max_token.map_or(input.max_token, |size| size.0);
        input.max_expansion = limits.max_expansion.map_or(input.max_expansion, |size| size.0);
        if let Some(seconds) = limits.search_timeout {
            options.search_timeout = std::time::Duration::try_from_secs_f64(seconds)
                .map_err(|_| invalid("search-timeout is not a number of seconds"))?;
        }
        Ok(options)
    }
}

impl FromStr for Config {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        toml::from_str(text).map_err(|error| {
            invalid(error.message())
                .at(error.span().map(|span| Location::of_offset(text, span.start)))
        })
    }
}

impl Part {
    /// One without settings.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), settings: toml::Table::new() }
    }

    /// What the registry knows it by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The store at a place: a `postgres://` URL, the URL of a SPARQL endpoint, or else a folder.
    pub fn store_at(place: &str) -> Self {
        let (name, key) = match place.split_once("://") {
            Some(("postgres" | "postgresql", _)) => ("postgres", "url"),
            Some(_) => ("remote", "url"),
            None => ("rocks", "path"),
        };
        Self {
            name: name.to_owned(),
            settings: [(key.to_owned(), place.into())].into_iter().collect(),
        }
    }

    /// As it is written in TOML.
    pub(crate) fn to_value(&self) -> toml::Value {
        let mut table = self.settings.clone();
        table.insert("type".to_owned(), self.name.clone().into());
        if self.settings.is_empty() { self.name.clone().into() } else { table.into() }
    }

    /// Its settings as a type of one's own. With `#[serde(deny_unknown_fields)]` on that, an
    /// unknown key is an error that lists the known ones.
    pub(crate) fn settings<T: DeserializeOwned>(&self) -> Result<T> {
        self.settings.clone().try_into().map_err(|error: toml::de::Error| {
            invalid(format!("in the settings of {}: {}", self.name, error.message()))
        })
    }
}

impl serde::Serialize for Part {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_value().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Part {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(name) => Ok(Self::new(name)),
            toml::Value::Table(mut settings) => match settings.remove("type") {
                Some(toml::Value::String(name)) => Ok(Self { name, settings }),
                _ => Err(D::Error::missing_field("type")),
            },
            _ => Err(D::Error::custom("expected a name, or a table with a `type`")),
        }
    }
}

fn semantics<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Semantics>, D::Error> {
    String::deserialize(deserializer)?.parse().map(Some).map_err(D::Error::custom)
}

/// A text there is a place, as for `--store`.
fn store<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Part>, D::Error> {
    match toml::Value::deserialize(deserializer)? {
        toml::Value::String(place) => Ok(Some(Part::store_at(&place))),
        other => other
            .try_into()
            .map(Some)
            .map_err(|error: toml::de::Error| D::Error::custom(error.message())),
    }
}

impl<'de> Deserialize<'de> for Data {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Table {
            file: PathBuf,
            graph: Option<String>,
        }
        let Table { file, graph } = match toml::Value::deserialize(deserializer)? {
            toml::Value::String(file) => Table { file: file.into(), graph: None },
            other => other
                .try_into()
                .map_err(|error: toml::de::Error| D::Error::custom(error.message()))?,
        };
        Ok(Self { file, graph: graph.as_deref().map(iri).transpose().map_err(D::Error::custom)? })
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let upper = text.to_uppercase();
        let (digits, unit) =
            upper.split_at(upper.find(|c: char| !c.is_ascii_digit()).unwrap_or(upper.len()));
        let power = ["", "K", "M", "G", "T"]
            .iter()
            .position(|known| *known == unit.trim().trim_end_matches("IB").trim_end_matches('B'));
        let bytes =
            digits.parse::<usize>().ok().zip(power).and_then(|(number, power)| {
                number.checked_mul(1024_usize.checked_pow(power as u32)?)
            });
        bytes
            .map(Self)
            .ok_or_else(|| invalid(format!("{text:?} is not a size such as 4096, 512M or 2G")))
    }
}

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        value
            .as_str()
            .map_or_else(|| value.to_string().parse(), str::parse)
            .map_err(D::Error::custom)
    }
}

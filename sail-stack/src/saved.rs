//! The part of a [`Config`] that decides what a store's graphs mean, which the store can keep.
//!
//! It is kept as TOML in the store's [metadata](Sail::metadata), with the texts of the programs, so
//! that it holds wherever the store is opened or copied to.

use crate::{Config, Part};
use sail_api::{Error, ErrorKind, Result, Sail};
use sail_networked::Semantics;
use sail_sparql::Sparql;
use serde::{Deserialize, Serialize};
use std::path::Path;

const FORMAT: u32 = 1;

#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Meaning {
    format: u32,
    pub(crate) layers: Vec<Part>,
    pub(crate) schema: Vec<String>,
    imports: bool,
    lenient: bool,
    semantics: Option<String>,
    max_depth: Option<u64>,
    pub(crate) rules: Vec<ProgramText>,
}

#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct ProgramText {
    /// The path that it was read from, whose extension tells its language.
    pub(crate) file: String,
    base: Option<String>,
    text: String,
}

impl ProgramText {
    pub(crate) fn read(path: &Path, encoding: Option<&str>) -> Result<Self> {
        let text = Sparql::file_in(path, encoding)?;
        let base = text.base_iri().map(str::to_owned);
        Ok(Self { file: path.display().to_string(), base, text: text.as_str().to_owned() })
    }

    pub(crate) fn text(&self) -> Sparql {
        self.base.iter().fold(Sparql::new(&self.text).named(&self.file), Sparql::base)
    }
}

pub(crate) fn is_networked(layer: &Part) -> bool {
    layer.name.split('+').next() == Some("networked")
}

fn name_of(semantics: Semantics) -> String {
    match semantics {
        Semantics::WellFounded => "well-founded".to_owned(),
        other => format!("{other:?}").to_lowercase(),
    }
}

impl Meaning {
    /// The one that a store keeps, if it keeps one.
    pub(crate) fn saved_in(store: &dyn Sail) -> Result<Option<Self>> {
        let Some(text) = store.metadata()? else { return Ok(None) };
        match toml::from_str(&text) {
            Ok(saved @ Self { format: FORMAT, .. }) => Ok(Some(saved)),
            _ => Err(Error::new(
                ErrorKind::Storage,
                format!("the store's saved stack is damaged, or in a format newer than {FORMAT}"),
            )),
        }
    }

    pub(crate) fn save_in(&self, store: &dyn Sail) -> Result<()> {
        let text = toml::to_string(&Self { format: FORMAT, ..self.clone() })
            .map_err(|cause| Error::storage("cannot write the stack as TOML", cause))?;
        store.set_metadata(Some(&text))
    }

    /// This, but for each setting that a configuration has itself.
    pub(crate) fn overridden_by(mut self, config: &Config) -> Result<Self> {
        match &config.layers {
            Some(layers) => self.layers.clone_from(layers),
            None if self.format == 0 => self.layers = vec![Part::new("networked")],
            None => {}
        }
        if !config.schema.is_empty() {
            self.schema.clone_from(&config.schema);
        }
        if !config.rules.is_empty() || !self.layers.iter().any(is_networked) {
            let read = |path: &_| ProgramText::read(Path::new(path), config.encoding.as_deref());
            self.rules = config.rules.iter().map(read).collect::<Result<_>>()?;
        }
        self.imports |= config.imports;
        self.lenient |= config.lenient;
        self.semantics = config.semantics.map(name_of).or(self.semantics);
        self.max_depth = config.max_depth.or(self.max_depth);
        Ok(self)
    }

    /// A configuration with these settings in the place of its own.
    pub(crate) fn applied_to(&self, config: &Config) -> Result<Config> {
        Ok(Config {
            layers: Some(self.layers.clone()),
            schema: self.schema.clone(),
            imports: self.imports,
            lenient: self.lenient,
            rules: self.rules.iter().map(|program| program.file.clone().into()).collect(),
            semantics: self.semantics.as_deref().map(str::parse).transpose()?,
            max_depth: self.max_depth,
            ..config.clone()
        })
    }

    /// As the lines of a stack's file, without those that have their defaults.
    pub(crate) fn to_toml(&self) -> String {
        use toml::Value;
        let files = Vec::from_iter(self.rules.iter().map(|program| program.file.clone()));
        let settings = [
            ("layers", Some(Vec::from_iter(self.layers.iter().map(Part::to_value)).into())),
            ("schema", (!self.schema.is_empty()).then(|| self.schema.clone().into())),
            ("imports", self.imports.then_some(Value::Boolean(true))),
            ("rules", (!files.is_empty()).then(|| files.into())),
            ("lenient", self.lenient.then_some(Value::Boolean(true))),
            ("semantics", self.semantics.clone().map(Value::String)),
            ("max-depth", self.max_depth.map(|depth| depth.try_into().unwrap_or(i64::MAX).into())),
        ];
        let line = |(key, value): (&str, Option<Value>)| Some(format!("{key} = {}\n", value?));
        settings.into_iter().filter_map(line).collect()
    }
}

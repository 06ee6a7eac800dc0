//! The programs of a stack, in all their languages.

use crate::saved::ProgramText;
use sail_api::{Error, Limits, Namespaces, Result};
use sail_networked::{NetworkedLayer, Regime};
use sail_rules::{Language, Program};
use sail_sparql::internal::format_of_name;
use sail_sparql::{Functions, Source};
use std::sync::Arc;

/// Is given the error of each rule that is left out.
pub(crate) type Skipped = Arc<dyn Fn(Error) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Programs {
    pub(crate) texts: Vec<Program>,
    /// Those of all files of RDF, which are one shapes graph.
    shapes: Option<sail_shacl::Rules>,
    skipped: Option<Skipped>,
}

impl Programs {
    /// With `skipped`, a rule that is refused is left out.
    pub(crate) fn parse<'a>(
        files: impl Iterator<Item = &'a ProgramText>,
        limits: Limits,
        functions: &Functions,
        skipped: Option<Skipped>,
    ) -> Result<Self> {
        let mut texts = Vec::new();
        let mut shapes = Vec::new();
        for file in files {
            let text = file.text().limits(limits);
            match (Language::of_file(&file.file), format_of_name(&file.file), &skipped) {
                (Ok(language), _, None) => {
                    texts.push(Program::parse_with(text, language, functions.clone())?);
                }
                (Ok(language), _, Some(skipped)) => {
                    texts.push(Program::parse_lenient(
                        text,
                        language,
                        functions.clone(),
                        &**skipped,
                    )?);
                }
                (Err(_), Some(format), _) => {
                    let bytes = std::io::Cursor::new(text.as_str().to_owned());
                    let source = Source::reader(bytes, None).in_format(format).encoding("utf-8");
                    shapes.push(
                        text.base_iri().into_iter().fold(source.named(&file.file), Source::base),
                    );
                }
                (Err(error), None, _) => {
                    let message = format!("{}, or in .ttl for SHACL's rules", error.message());
                    return Err(Error::new(error.kind(), message));
                }
            }
        }
        let shapes = match &skipped {
            _ if shapes.is_empty() => None,
            Some(skipped) => {
                Some(sail_shacl::Rules::load_lenient(shapes, functions.clone(), &**skipped)?)
            }
            None => Some(sail_shacl::Rules::load_with(shapes, functions.clone())?),
        };
        Ok(Self { texts, shapes, skipped })
    }

    pub(crate) fn all(&self) -> Vec<Arc<dyn Regime>> {
        let texts = self.texts.iter().map(|program| Arc::new(program.clone()) as _);
        texts.chain(self.shapes.iter().map(|rules| Arc::new(rules.clone()) as _)).collect()
    }

    /// A layer that also runs them.
    pub(crate) fn run_by(&self, layer: NetworkedLayer) -> NetworkedLayer {
        let layer = self.all().into_iter().fold(layer, NetworkedLayer::rules);
        self.skipped
            .iter()
            .cloned()
            .fold(layer, |layer, skipped| layer.lenient(move |it| skipped(it)))
    }

    /// The prefixes that they declare.
    pub(crate) fn namespaces(&self) -> Namespaces {
        let shapes = self.shapes.iter().map(sail_shacl::Rules::namespaces);
        shapes.chain(self.texts.iter().map(Program::namespaces)).flat_map(Clone::clone).collect()
    }
}

use crate::logic::Clause;
use crate::lower::Lowering;
use crate::text::{Text, well_known};
use crate::{extended, fas, n3, sparqlog, triple};
use oxrdf::Term;
use sail_api::{
    Dictionary, Error, ErrorKind, GraphId, MemoryDictionary, Namespaces, Result, Snapshot,
};
use sail_engine::{Local, Regime, Rows, RuleSet};
use sail_networked::NetworkedLayer;
use sail_sparql::internal::{Definition, PerDictionary};
use sail_sparql::{Functions, Sparql};
use sha2::{Digest, Sha256};
use std::path::Path;
use std::sync::Arc;

/// A rule language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// `CONSTRUCT` queries of SPARQL++, mixed with Turtle: `.rq`.
    Sparql,
    /// SPARQLog: `.sparqlog`.
    Sparqlog,
    /// TRIPLE: `.triple`.
    Triple,
    /// Frame answer set programs: `.fas`.
    Frames,
    /// N3: `.n3`.
    N3,
}

impl Language {
    /// The language that a file's name ends in.
    pub fn of_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "rq" | "sparql" => Ok(Self::Sparql),
            "sparqlog" => Ok(Self::Sparqlog),
            "triple" => Ok(Self::Triple),
            "fas" => Ok(Self::Frames),
            "n3" => Ok(Self::N3),
            _ => {
                let message = "cannot tell the language from the name, which should end in .rq, .sparqlog, .triple, .fas or .n3";
                Err(Error::new(ErrorKind::Invalid, message).within(&path.display().to_string()))
            }
        }
    }
}

/// What a front end makes of a text.
#[derive(Default)]
pub(crate) struct Parsed {
    /// Each with what errors call it.
    pub(crate) groups: Vec<(String, Vec<Clause>)>,
    /// Each with its offset.
    pub(crate) queries: Vec<(usize, Sparql)>,
    pub(crate) namespaces: Namespaces,
    pub(crate) quantified: Vec<sparqlog::Rule>,
    /// It becomes further groups once there is a dictionary.
    pub(crate) n3: n3::Document,
    /// The private relations of the first group that are its result, each with its columns.
    pub(crate) outputs: Vec<(String, Vec<String>)>,
}

#[derive(Clone, Default)]
struct Compiled {
    sets: Vec<Arc<RuleSet>>,
    outputs: Vec<(Arc<RuleSet>, Local)>,
}

/// A program that has been parsed and found safe. Clones share it.
///
/// Where it names no graph, it reads and writes the default graph.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_networked::NetworkedLayer;
/// use sail_rules::{Language, Program};
/// use sail_sparql::{Repository, SailExt};
///
/// let program = Program::parse("{ ?a <urn:near> ?b } => { ?b <urn:near> ?a } .", Language::N3)?;
/// let repository = Repository::new(MemoryStore::new().with(NetworkedLayer::new().rules(program)));
/// repository.update("INSERT DATA { <urn:x> <urn:near> <urn:y> }")?;
/// assert!(repository.ask("ASK { <urn:y> <urn:near> <urn:x> }")?);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Clone)]
pub struct Program(Arc<Shared>);

struct Shared {
    text: Text,
    language: Language,
    functions: Functions,
    parsed: Parsed,
    compiled: PerDictionary<Compiled>,
}

/// The answer to one query of a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The columns.
    pub variables: Vec<String>,
    /// The rows, in no order. A query without variables has one if it holds.
    pub rows: Vec<Vec<Term>>,
}

impl Program {
    /// Reads a file, whose name gives the language.
    pub fn file(path: impl AsRef<Path>) -> Result<Self> {
        let language = Language::of_file(&path)?;
        Self::parse(Sparql::file(path)?, language)
    }

    /// Parses a text. An error shows the line at fault.
    pub fn parse(text: impl Into<Sparql>, language: Language) -> Result<Self> {
        Self::parse_with(text, language, Functions::new())
    }

    /// The same, where embedded SPARQL may call custom functions.
    pub fn parse_with(
        text: impl Into<Sparql>,
        language: Language,
        functions: Functions,
    ) -> Result<Self> {
        Self::read(text.into(), language, functions, None)
    }

    /// The same as [`parse_with`](Self::parse_with), but that a `CONSTRUCT` query which is refused, as for
    /// `STRUUID`, is left out. `skipped` is given the error for each.
    pub fn parse_lenient(
        text: impl Into<Sparql>,
        language: Language,
        functions: Functions,
        skipped: impl Fn(Error),
    ) -> Result<Self> {
        Self::read(text.into(), language, functions, Some(&skipped))
    }

    fn read(
        text: Sparql,
        language: Language,
        functions: Functions,
        skipped: Option<&dyn Fn(Error)>,
    ) -> Result<Self> {
        let text = Text::new(text);
        let parsed = match language {
            Language::Sparql => extended::parse(&text),
            Language::Sparqlog => sparqlog::parse(&text),
            Language::Triple => triple::parse(&text),
            Language::Frames => fas::parse(&text),
            Language::N3 => n3::parse(&text),
        };
        let mut parsed = parsed.map_err(|error| text.with_excerpt(error))?;
        let known = well_known();
        parsed.namespaces.retain(|prefix, iri| {
            known.get(prefix) != Some(iri) || text.as_str().contains(iri.as_str())
        });
        let mut program =
            Shared { text, language, functions, parsed, compiled: PerDictionary::default() };
        let scratch: Arc<dyn Dictionary> = Arc::new(MemoryDictionary::new());
        if let Some(skipped) = skipped {
            let mut queries = std::mem::take(&mut program.parsed.queries);
            queries.retain(|(offset, query)| {
                match program.compile_query(*offset, query, &scratch) {
                    Err(error) if error.kind() == ErrorKind::Refused => {
                        skipped(error);
                        false
                    }
                    _ => true,
                }
            });
            program.parsed.queries = queries;
        }
        program.compile(&scratch).map_err(|error| program.text.with_excerpt(error))?;
        Ok(Self(Arc::new(program)))
    }

    /// Its language.
    pub fn language(&self) -> Language {
        self.0.language
    }

    /// The prefixes that it declares.
    pub fn namespaces(&self) -> &Namespaces {
        &self.0.parsed.namespaces
    }

    /// The answers to its queries, which only TRIPLE has. `layer` must have this program, and
    /// `below` is a snapshot of the stack that the layer is put on.
    pub fn answers(&self, layer: &NetworkedLayer, below: Arc<dyn Snapshot>) -> Result<Vec<Answer>> {
        if self.0.language != Language::Triple || self.0.parsed.outputs.is_empty() {
            return Ok(Vec::new());
        }
        let tables =
            self.outputs(layer, below, None)?.into_iter().flatten().zip(&self.0.parsed.outputs);
        let answer = |(rows, (_, variables)): (Vec<Vec<Option<Term>>>, &(_, Vec<String>))| Answer {
            variables: variables.clone(),
            rows: rows.into_iter().map(|row| row.into_iter().flatten().collect()).collect(),
        };
        Ok(tables.map(answer).collect())
    }

    /// Up to `limit` answer sets of a frame program, or with 0 all. Each is the sorted atoms that its
    /// rules derive, as the language writes them. Fails if there is none. See [`answers`](Self::answers).
    pub fn answer_sets(
        &self,
        layer: &NetworkedLayer,
        below: Arc<dyn Snapshot>,
        limit: usize,
    ) -> Result<Vec<Vec<String>>> {
        self.atoms(layer, below, Some(limit))
    }

    /// The atoms of a frame program that are true under the layer's semantics.
    pub fn consequences(
        &self,
        layer: &NetworkedLayer,
        below: Arc<dyn Snapshot>,
    ) -> Result<Vec<String>> {
        Ok(self.atoms(layer, below, None)?.concat())
    }

    fn atoms(
        &self,
        layer: &NetworkedLayer,
        below: Arc<dyn Snapshot>,
        models: Option<usize>,
    ) -> Result<Vec<Vec<String>>> {
        if self.0.language != Language::Frames {
            return Err(Error::new(
                ErrorKind::Invalid,
                "only a frame answer set program has atoms to list",
            ));
        }
        let mut writer = fas::Writer::new(&self.0.text)?;
        let set = |tables: Vec<Table>| {
            let names = self.0.parsed.outputs.iter().map(|(name, _)| name.as_str());
            writer.atoms(&Vec::from_iter(names.zip(tables.iter().map(Vec::as_slice))))
        };
        let sets = self.outputs(layer, below, models)?.into_iter().map(set);
        let mut sets = sets.collect::<Result<Vec<_>>>()?;
        sets.sort_unstable();
        Ok(sets)
    }

    fn outputs(
        &self,
        layer: &NetworkedLayer,
        below: Arc<dyn Snapshot>,
        models: Option<usize>,
    ) -> Result<Vec<Vec<Table>>> {
        let dictionary = Arc::clone(below.dictionary());
        let resolve = |rows: &Rows| {
            rows.iter()
                .map(|row| {
                    row.iter().map(|id| id.map(|id| dictionary.resolve(id)).transpose()).collect()
                })
                .collect()
        };
        let models = layer.relations(below, &self.0.compiled(&dictionary)?.outputs, models)?;
        models.iter().map(|tables| tables.iter().map(resolve).collect()).collect()
    }
}

type Table = Vec<Vec<Option<Term>>>;

impl Shared {
    fn compiled(&self, dictionary: &Arc<dyn Dictionary>) -> Result<Compiled> {
        self.compiled.get_or(dictionary, || self.compile(dictionary))
    }

    fn compile_query(
        &self,
        offset: usize,
        query: &Sparql,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<RuleSet> {
        let definition =
            Definition::parse(query.clone(), &well_known(), &self.functions, dictionary)?;
        let [head, bound, _] = definition.variables();
        if let Some(variable) = head.iter().find(|variable| !bound.contains(variable)) {
            let why = format!("this rule is unsafe: nothing in its body gives {variable} a value");
            return Err(self.text.refuse(offset, why));
        }
        definition.compile(&self.text.name("rule", offset), GraphId::Default, dictionary)
    }

    fn compile(&self, dictionary: &Arc<dyn Dictionary>) -> Result<Compiled> {
        let mut compiled = Compiled::default();
        let identity = format!("{:x}", Sha256::digest(self.text.as_str()));
        let mut outputs = &self.parsed.outputs[..];
        let n3 = n3::translate(&self.parsed.n3, &self.text, &identity, dictionary)?;
        for (name, clauses) in self.parsed.groups.iter().chain(&n3) {
            let mut lowering = Lowering::new(name, &self.text, &identity, dictionary);
            clauses.iter().try_for_each(|clause| lowering.add(clause))?;
            let relations = Vec::from_iter(
                std::mem::take(&mut outputs)
                    .iter()
                    .map(|(name, columns)| lowering.private(name, columns.len())),
            );
            let set = lowering.build();
            compiled
                .outputs
                .extend(relations.into_iter().map(|relation| (Arc::clone(&set), relation)));
            compiled.sets.push(set);
        }
        for (offset, query) in &self.parsed.queries {
            compiled.sets.push(self.compile_query(*offset, query, dictionary)?.into());
        }
        for rule in &self.parsed.quantified {
            compiled.sets.extend(rule.compile(
                &self.text,
                &identity,
                &self.functions,
                dictionary,
            )?);
        }
        Ok(compiled)
    }
}

impl Regime for Program {
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        Ok(self.0.compiled(below.dictionary())?.sets)
    }
}

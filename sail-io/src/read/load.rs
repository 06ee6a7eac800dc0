//! Parses a document into a transaction.

use super::block::Block;
use super::lines::Lines;
use super::locate::{Document, Text};
use super::{Source, json_ld};
use crate::binary;
use crate::blank_node::BlankNodeScope;
use crate::decode::{self, Opened, unreadable, xml};
use oxrdf::{Quad, Term};
use oxrdfio::{RdfFormat, RdfParseError, RdfParser, RdfSyntaxError};
use sail_api::{
    Error, ErrorKind, GraphId, Limits, Location, Namespaces, Origin, Result, Transaction,
};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

/// About how many bytes of terms and quads are inserted at a time.
const BLOCK_SIZE: usize = 1 << 19;

/// Gives the bytes of the document at a URL.
type Fetch = dyn Fn(&str) -> Result<Vec<u8>> + Send + Sync;

/// Loads documents. It holds what all of them share: the limits, and where JSON-LD contexts are.
///
/// ```
/// use sail_api::Sail;
/// use sail_io::{Loader, RdfFormat, Source};
///
/// let store = sail_memory::MemoryStore::new();
/// let mut transaction = store.begin()?;
/// Loader::new().load(&mut *transaction, Source::text("PREFIX : <urn:> :a :b :c .", RdfFormat::Turtle))?;
/// transaction.commit()?;
/// assert_eq!(store.snapshot()?.namespaces()?[""], "urn:");
/// # Ok::<(), sail_api::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Loader {
    pub(super) limits: Limits,
    /// The files of JSON-LD contexts, by URL.
    pub(super) contexts: Arc<BTreeMap<String, PathBuf>>,
    pub(super) fetch: Option<Arc<Fetch>>,
}

impl Loader {
    /// One with the default limits, which fetches nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the limits on documents.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Has the JSON-LD context at a URL read from a file.
    #[must_use]
    pub fn context(mut self, url: impl Into<String>, file: impl Into<PathBuf>) -> Self {
        Arc::make_mut(&mut self.contexts).insert(url.into(), file.into());
        self
    }

    /// Sets what gives the bytes of any other JSON-LD context, by its URL.
    #[must_use]
    pub fn fetching(self, fetch: impl Fn(&str) -> Result<Vec<u8>> + Send + Sync + 'static) -> Self {
        Self { fetch: Some(Arc::new(fetch)), ..self }
    }

    /// Inserts a document's statements, and adds those of its prefixes that the store lacks. After
    /// an error, the transaction may have some of them.
    pub fn load(&self, transaction: &mut dyn Transaction, source: Source<'_>) -> Result<()> {
        let graph = source
            .graph
            .as_ref()
            .map(|name| transaction.dictionary().intern(name.as_ref().into()))
            .transpose()?;
        graph.into_iter().try_for_each(|name| transaction.create_graph(name))?;
        read(Some(transaction), graph.into(), source, self)
    }

    /// Parses a document, and stores nothing.
    pub fn check(&self, source: Source<'_>) -> Result<()> {
        read(None, GraphId::Default, source, self)
    }
}

fn read<'a>(
    transaction: Option<&'a mut (dyn Transaction + 'a)>,
    graph: GraphId,
    mut source: Source<'_>,
    loader: &'a Loader,
) -> Result<()> {
    let Opened { bytes, head } = source.open().map_err(|cause| unreadable(&source.name, cause))?;
    let format = source.rdf_format(&head)?;
    let base = source.base_iri()?;
    let origin = Document::new(&source.name, Text::Document(source.content.clone()));
    let scope = if source.keeps_labels { BlankNodeScope::KEEPING } else { BlankNodeScope::new() };
    let Source { name, skipped, .. } = source;
    let contexts = json_ld::Documents::new(loader, base.clone());
    let mut loading = Loading { transaction, graph, origin, scope, loader, contexts, skipped };
    let Some(format) = format.text() else { return loading.binary(bytes) };
    let mut parser = RdfParser::from_format(format);
    if let Some(base) = &base {
        parser = parser.with_base_iri(base).map_err(|cause| {
            Error::new(ErrorKind::Invalid, format!("the base <{base}> is not an IRI"))
                .with_source(cause)
        })?;
    }
    let limits = loader.limits;
    let reached = RefCell::new(Location::new(1, 1));
    let guarded = |bytes| decode::guard(decode::validated(bytes), format, limits);
    match format {
        RdfFormat::NTriples | RdfFormat::NQuads => loading.lines(bytes, format),
        RdfFormat::RdfXml => {
            let bytes =
                xml::normalised(decode::validated(bytes), base.as_deref(), limits, &reached)
                    .map_err(|cause| unreadable(&name, cause))?;
            let restored = |mut quad| {
                xml::restore(&mut quad);
                Ok(Some(quad))
            };
            loading.document(parser, bytes, &reached, restored)
        }
        RdfFormat::JsonLd { .. } => {
            let mut is_empty = true;
            let checked = |quad| json_ld::checked(quad).inspect(|quad| is_empty &= quad.is_none());
            loading.document(
                parser.lenient(),
                json_ld::paced(json_ld::mended(guarded(bytes), loading.contexts.clone()), &reached),
                &reached,
                checked,
            )?;
            if is_empty && head.contains('"') && !head.contains("\"@") {
                let message = "this is JSON without a @context, and so has no statements";
                return Err(Error::new(ErrorKind::Invalid, message).within(&name));
            }
            Ok(())
        }
        _ => loading.document(parser, guarded(bytes), &reached, |quad| Ok(Some(quad))),
    }
}

/// The load of one document.
struct Loading<'a, 's> {
    /// `None` if the document is only checked.
    transaction: Option<&'a mut dyn Transaction>,
    /// Where the default graph goes.
    graph: GraphId,
    origin: Arc<Document>,
    scope: BlankNodeScope,
    loader: &'a Loader,
    contexts: json_ld::Documents,
    /// What is told of each bad line or statement, if those are skipped.
    skipped: Option<Box<dyn FnMut(Error) + 's>>,
}

impl Loading<'_, '_> {
    fn skip(&mut self, fault: Error) -> Result<()> {
        let Some(skipped) = &mut self.skipped else { return Err(fault) };
        skipped(fault);
        Ok(())
    }

    fn insert(&mut self, block: Block) -> Result<()> {
        let origin = self.origin.clone() as Arc<dyn Origin>;
        self.transaction
            .as_deref_mut()
            .map_or(Ok(()), |transaction| block.insert(transaction, self.graph, &origin))
    }

    fn lines(&mut self, bytes: impl Read, format: RdfFormat) -> Result<()> {
        let scope = self.scope.clone();
        let mut lines = Lines::new(bytes, format, &scope, self.loader.limits);
        let mut before = 0;
        loop {
            let pieces = lines.next().map_err(|cause| unreadable(self.origin.name(), cause))?;
            if pieces.is_empty() {
                return Ok(());
            }
            for piece in pieces {
                for (line, fault) in piece.faults {
                    let at = Location::new(
                        before + line + 1,
                        fault.location().map_or(1, |at| at.column),
                    );
                    self.skip(fault.at(at.named(self.origin.name())))?;
                }
                before += piece.lines;
                self.insert(piece.block)?;
            }
        }
    }

    fn binary(&mut self, bytes: impl Read) -> Result<()> {
        let name = self.origin.name().to_owned();
        let named = |error: Error| error.within(&name);
        let mut reader = binary::Reader::new(bytes, self.loader.limits).map_err(named)?;
        let mut block = Block::default();
        while let Some(quad) = reader.next_quad().map_err(named)? {
            let prefixes = || reader.namespaces.iter().map(|(prefix, iri)| (&**prefix, &**iri));
            self.push(&mut block, quad, prefixes)?;
        }
        self.insert(block)?;
        self.add_namespaces(&reader.namespaces)
    }

    /// Adds a quad to a block, under the prefixes in force. A full block is inserted.
    fn push<'p, P: Iterator<Item = (&'p str, &'p str)>>(
        &mut self,
        block: &mut Block,
        quad: Quad,
        prefixes: impl Fn() -> P,
    ) -> Result<()> {
        // A literal with a brace may hold a query, for which the prefixes matter.
        if matches!(&quad.object, Term::Literal(literal) if literal.value().contains('{'))
            && prefixes().any(|(prefix, iri)| self.origin.prefix(prefix) != Some(iri))
        {
            self.insert(std::mem::take(block))?;
            self.origin = self.origin.with_prefixes(prefixes().map(owned).collect());
        }
        block.push(quad, &self.scope);
        if block.size() >= BLOCK_SIZE { self.insert(std::mem::take(block)) } else { Ok(()) }
    }

    fn document(
        &mut self,
        parser: RdfParser,
        bytes: impl Read,
        reached: &RefCell<Location>,
        mut finish: impl FnMut(Quad) -> Result<Option<Quad>>,
    ) -> Result<()> {
        let contexts = std::panic::AssertUnwindSafe(self.contexts.clone());
        let context = move |url: &str| Ok(contexts.get(url)?);
        let mut quads = parser.for_reader(bytes).with_document_loader(context);
        let mut block = Block::default();
        // Those of RDF/XML are out of scope at the end.
        let mut first: Option<Namespaces> = None;
        while let Some(quad) = quads.next() {
            first.get_or_insert_with(|| quads.prefixes().map(owned).collect());
            let quad = quad.map_err(|error| match error {
                RdfParseError::Io(cause) => unreadable(self.origin.name(), cause),
                RdfParseError::Syntax(error) => {
                    syntax_error(&error, reached.borrow().clone()).within(self.origin.name())
                }
            })?;
            let quad = match finish(quad) {
                Ok(Some(quad)) => quad,
                Ok(None) => continue,
                Err(fault) => {
                    self.skip(fault.at(reached.borrow().clone()).within(self.origin.name()))?;
                    continue;
                }
            };
            self.push(&mut block, quad, || quads.prefixes())?;
        }
        self.insert(block)?;
        let prefixes: Namespaces =
            first.into_iter().flatten().chain(quads.prefixes().map(owned)).collect();
        self.add_namespaces(&prefixes)
    }

    /// Adds those that the store lacks.
    fn add_namespaces(&mut self, prefixes: &Namespaces) -> Result<()> {
        let Some(transaction) = self.transaction.as_deref_mut().filter(|_| !prefixes.is_empty())
        else {
            return Ok(());
        };
        let known = transaction.namespaces()?;
        let mut new = prefixes.iter().filter(|(prefix, _)| !known.contains_key(*prefix));
        new.try_for_each(|(prefix, iri)| transaction.set_namespace(prefix, Some(iri)))
    }
}

fn owned((prefix, iri): (&str, &str)) -> (String, String) {
    (prefix.to_owned(), iri.to_owned())
}

/// `otherwise` stands in for a position that the parser does not give.
pub(super) fn syntax_error(error: &RdfSyntaxError, otherwise: Location) -> Error {
    let exact = error.location().map(|at| Location::new(at.start.line + 1, at.start.column + 1));
    Error::new(ErrorKind::Syntax, without_position(&error.to_string()))
        .at(exact.unwrap_or(otherwise))
}

/// The parsers' messages start with a position of their own.
fn without_position(message: &str) -> &str {
    let rest = message.strip_prefix("Parser error ").and_then(|rest| rest.split_once(": "));
    rest.map_or(message, |(_, cause)| cause)
}

//! Parses a document into a transaction.

use super::block::Block;
use super::lines::Lines;
use super::{Document, Source, Text, json_ld};
use crate::Repository;
use crate::blank_node::Scope;
use crate::input::{self, Opened, unreadable, xml};
use oxrdf::{Quad, Term};
use oxrdfio::{RdfFormat, RdfParseError, RdfParser, RdfSyntaxError};
use sail_api::{Error, ErrorKind, GraphId, Location, Namespaces, Origin, Result, Transaction};
use std::cell::RefCell;
use std::io::{self, Read};
use std::sync::Arc;

/// About how many bytes of terms and quads are inserted at a time.
const BLOCK_SIZE: usize = 1 << 19;

/// Inserts a document's statements, and adds those of its prefixes that the store lacks.
pub(crate) fn load(
    transaction: &mut dyn Transaction,
    source: Source<'_>,
    repository: &Repository,
) -> Result<()> {
    if source.is_extended_graph() {
        return load_extended(transaction, source, repository);
    }
    let graph = source
        .graph
        .as_ref()
        .map(|name| transaction.dictionary().intern(name.as_ref().into()))
        .transpose()?;
    graph.into_iter().try_for_each(|name| transaction.create_graph(name))?;
    read(Some(transaction), graph.into(), source, repository)
}

/// Whether a document is well formed.
pub(crate) fn parses(source: Source<'_>, repository: &Repository) -> bool {
    read(None, GraphId::Default, source, repository).is_ok()
}

fn read<'a>(
    transaction: Option<&'a mut (dyn Transaction + 'a)>,
    graph: GraphId,
    mut source: Source<'_>,
    repository: &'a Repository,
) -> Result<()> {
    let Opened { bytes, head } = source.open().map_err(|cause| unreadable(&source.name, cause))?;
    let format = source.rdf_format(&head)?;
    let mut parser = RdfParser::from_format(format);
    let base = source.base_iri()?;
    if let Some(base) = &base {
        parser = parser.with_base_iri(base).map_err(|cause| {
            Error::new(ErrorKind::Invalid, format!("the base <{base}> is not an IRI"))
                .with_source(cause)
        })?;
    }
    let origin = Document::new(&source.name, Text::Document(source.content.clone()));
    let scope = if source.keeps_labels { Scope::KEEPING } else { Scope::new() };
    let Source { name, skipped, .. } = source;
    let mut loader = Loader { transaction, graph, origin, scope, repository, skipped };
    let (limits, reached) = (repository.limits(), RefCell::new(Location::new(1, 1)));
    let guarded = |bytes| input::guard(input::validated(bytes), format, limits);
    match format {
        RdfFormat::NTriples | RdfFormat::NQuads => loader.lines(bytes, format),
        RdfFormat::RdfXml => {
            let bytes = xml::normalised(input::validated(bytes), base.as_deref(), limits, &reached)
                .map_err(|cause| unreadable(&name, cause))?;
            let restored = |mut quad| {
                xml::restore(&mut quad);
                Ok(Some(quad))
            };
            loader.document(parser, bytes, &reached, restored)
        }
        RdfFormat::JsonLd { .. } => {
            let mut is_empty = true;
            let checked = |quad| json_ld::checked(quad).inspect(|quad| is_empty &= quad.is_none());
            loader.document(
                parser.lenient(),
                json_ld::paced(guarded(bytes), &reached),
                &reached,
                checked,
            )?;
            if is_empty && head.contains('"') && !head.contains("\"@") {
                let message = "this is JSON without a @context, and so has no statements";
                return Err(Error::new(ErrorKind::Invalid, message).within(&name));
            }
            Ok(())
        }
        _ => loader.document(parser, guarded(bytes), &reached, |quad| Ok(Some(quad))),
    }
}

/// Loads Turtle that has `CONSTRUCT` queries among its statements, which become definitions.
fn load_extended(
    transaction: &mut dyn Transaction,
    mut source: Source<'_>,
    repository: &Repository,
) -> Result<()> {
    let Some(graph) = source.graph.clone() else {
        let message =
            "its queries can define only a named graph: name one, or run the file as rules";
        return Err(Error::new(ErrorKind::Invalid, message).within(&source.name));
    };
    let text = source
        .open()
        .and_then(|opened| io::read_to_string(input::validated(opened.bytes)))
        .map_err(|cause| unreadable(&source.name, cause))?;
    let base = source.base_iri()?.unwrap_or_default();
    let (turtle, queries) = crate::Sparql::new(text).named(&source.name).unmix()?;
    load(
        transaction,
        Source::text(turtle, RdfFormat::Turtle)
            .base(base)
            .named(&source.name)
            .into_graph(graph.clone()),
        repository,
    )?;
    let define = |(_, query): &(_, crate::Sparql)| {
        Quad::new(
            graph.clone(),
            crate::vocab::DEFINED_BY,
            oxrdf::Literal::new_typed_literal(query.as_str(), crate::vocab::QUERY),
            graph.clone(),
        )
    };
    let statements =
        transaction.dictionary().intern_quads(&Vec::from_iter(queries.iter().map(define)))?;
    transaction.insert_from(
        &statements,
        &(Document::new(&source.name, Text::Document(source.content)) as Arc<dyn Origin>),
    )
}

struct Loader<'a, 's> {
    /// `None` if the document is only checked.
    transaction: Option<&'a mut dyn Transaction>,
    /// Where the default graph goes.
    graph: GraphId,
    origin: Arc<Document>,
    scope: Scope,
    repository: &'a Repository,
    /// What is told of each bad line or statement, if those are skipped.
    skipped: Option<Box<dyn FnMut(Error) + 's>>,
}

impl Loader<'_, '_> {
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
        let (mut lines, mut before) =
            (Lines::new(bytes, format, &scope, self.repository.limits()), 0);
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

    fn document(
        &mut self,
        parser: RdfParser,
        bytes: impl Read,
        reached: &RefCell<Location>,
        mut finish: impl FnMut(Quad) -> Result<Option<Quad>>,
    ) -> Result<()> {
        let repository = std::panic::AssertUnwindSafe(self.repository.clone());
        let context = move |url: &str| Ok(json_ld::context(&repository, url)?);
        let (mut quads, mut block) =
            (parser.for_reader(bytes).with_document_loader(context), Block::default());
        let owned = |(prefix, iri): (&str, &str)| (prefix.to_owned(), iri.to_owned());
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
            // A literal with a brace may hold a query, for which the prefixes in force matter.
            if matches!(&quad.object, Term::Literal(literal) if literal.value().contains('{'))
                && quads.prefixes().any(|(prefix, iri)| self.origin.prefix(prefix) != Some(iri))
            {
                self.insert(std::mem::take(&mut block))?;
                self.origin = self.origin.with_prefixes(quads.prefixes().map(owned).collect());
            }
            block.push(quad, &self.scope);
            if block.size() >= BLOCK_SIZE {
                self.insert(std::mem::take(&mut block))?;
            }
        }
        self.insert(block)?;
        let prefixes: Namespaces =
            first.into_iter().flatten().chain(quads.prefixes().map(owned)).collect();
        let Some(transaction) = self.transaction.as_deref_mut().filter(|_| !prefixes.is_empty())
        else {
            return Ok(());
        };
        let known = transaction.namespaces()?;
        let mut new = prefixes.iter().filter(|(prefix, _)| !known.contains_key(*prefix));
        new.try_for_each(|(prefix, iri)| transaction.set_namespace(prefix, Some(iri)))
    }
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

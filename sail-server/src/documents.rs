//! RDF in the body of a request.

use crate::call::Call;
use crate::negotiate::GRAPHS;
use crate::rdf4j::errors::{Label, of_document};
use crate::reply::{Failure, Outcome, bad};
use axum::http::StatusCode;
use sail_api::rdf::{GraphName, NamedOrBlankNode, Quad};
use sail_api::{Context, Sail, Scan};
use sail_memory::MemoryStore;
use sail_sparql::internal::ContentType;
use sail_sparql::{DocumentFormat, RdfFormat, Repository, Source, Transaction};

/// The documents of a body, each with its format. Only a form has several.
pub(crate) fn documents(call: &Call) -> Outcome<Vec<(DocumentFormat, Source<'_>)>> {
    let content_type = call.header("content-type").unwrap_or_default();
    let Ok(boundary) = multer::parse_boundary(content_type) else {
        return Ok(vec![document(call, content_type, &call.body[..])?]);
    };
    let parts: Result<_, multer::Error> = call.app.runtime.block_on(async {
        let mut form = multer::Multipart::new(
            futures_util::stream::iter([std::io::Result::Ok(call.body.clone())]),
            boundary,
        );
        let mut parts = Vec::new();
        while let Some(part) = form.next_field().await? {
            parts.push((
                part.content_type().map(ToString::to_string).unwrap_or_default(),
                part.bytes().await?,
            ));
        }
        Ok(parts)
    });
    let parts = parts.or_else(|cause| bad(format!("the form is malformed: {cause}")))?;
    parts
        .into_iter()
        .map(|(content_type, bytes)| document(call, &content_type, std::io::Cursor::new(bytes)))
        .collect()
}

fn document<'a>(
    call: &Call,
    content_type: &str,
    bytes: impl std::io::Read + 'a,
) -> Outcome<(DocumentFormat, Source<'a>)> {
    let ContentType { essence: name, charset } = ContentType::parse(content_type);
    let format = GRAPHS.iter().find(|(known, _)| *known == name).map(|(_, format)| *format).or(
        RdfFormat::from_media_type(&name).map(|format| match format {
            RdfFormat::N3 => RdfFormat::Turtle.into(),
            format => format.into(),
        }),
    );
    let Some(format) = format else {
        let known = Vec::from_iter(GRAPHS[..7].iter().map(|(name, _)| *name)).join(", ");
        let message = format!("the body is {name:?}, and must be one of: {known}");
        return Err(
            Label::FileFormat.on(call, Failure(StatusCode::UNSUPPORTED_MEDIA_TYPE, message))
        );
    };
    let source = Source::reader(bytes, None)
        .in_format(format)
        .named("body")
        .base(call.base()?)
        .max_size(call.app.settings.max_body as u64);
    let source = charset.into_iter().fold(source, Source::encoding);
    Ok((
        format,
        if call.flag("preserveNodeId")? == Some(true) { source.keep_blank_nodes() } else { source },
    ))
}

/// The statements of a document, which is read as `like` would read it.
pub(crate) fn quads(call: &Call, like: &Repository, source: Source<'_>) -> Outcome<Vec<Quad>> {
    let store = MemoryStore::new();
    like.on(store.clone()).load(source).map_err(|error| of_document(call, error))?;
    let snapshot = store.snapshot()?;
    let mut statements = Vec::new();
    for context in [Context::DEFAULT, Context::EachNamed] {
        statements.extend(snapshot.scan(&Scan::new(context))?.into_vec()?);
    }
    Ok(snapshot.dictionary().resolve_quads(&statements)?)
}

pub(crate) fn graph_name(graph: &GraphName) -> Option<NamedOrBlankNode> {
    match graph {
        GraphName::NamedNode(name) => Some(name.clone().into()),
        GraphName::BlankNode(name) => Some(name.clone().into()),
        GraphName::DefaultGraph => None,
    }
}

/// Stores the body: all of it in each of some graphs, or with none as it says.
pub(crate) fn store(
    call: &Call,
    repository: &Repository,
    transaction: &mut Transaction,
    graphs: &[GraphName],
) -> Outcome {
    // The failure of an earlier write is no fault of this document.
    transaction.write(|_| Ok(()))?;
    let malformed = |error| of_document(call, error);
    for (format, source) in documents(call)? {
        match graphs {
            [] => transaction.load(source).map_err(malformed)?,
            [graph] if !format.supports_datasets() => {
                transaction
                    .load(graph_name(graph).into_iter().fold(source, Source::into_graph))
                    .map_err(malformed)?;
            }
            _ => {
                let quads = quads(call, repository, source)?;
                for graph in graphs {
                    transaction.insert(quads.iter().map(|quad| {
                        sail_api::rdf::TripleRef::from(quad.as_ref()).in_graph(graph)
                    }))?;
                }
            }
        }
    }
    Ok(())
}

//! Loads a document. One that is Turtle with `CONSTRUCT` queries is read here, and any other by `sail-io`.

use crate::vocab::{DEFINED_BY, QUERY};
use crate::{RdfFormat, Source, Sparql};
use oxrdf::{Literal, Quad};
use sail_api::{Error, ErrorKind, Result, Transaction};
use sail_io::Loader;
use sail_io::internal::SourceText;

pub(crate) fn load(
    transaction: &mut dyn Transaction,
    source: Source<'_>,
    loader: &Loader,
) -> Result<()> {
    if !source.has_extension("rq") {
        return loader.load(transaction, source);
    }
    let SourceText { text, base, graph, origin } = source.into_text()?;
    let Some(graph) = graph else {
        let message =
            "its queries can define only a named graph: name one, or run the file as rules";
        return Err(Error::new(ErrorKind::Invalid, message).within(origin.name()));
    };
    let (turtle, queries) = Sparql::new(text).named(origin.name()).unmix()?;
    let turtle = Source::text(turtle, RdfFormat::Turtle).base(base.unwrap_or_default());
    loader.load(transaction, turtle.named(origin.name()).into_graph(graph.clone()))?;

    let definitions = Vec::from_iter(queries.iter().map(|(_, query)| {
        let query = Literal::new_typed_literal(query.as_str(), QUERY);
        Quad::new(graph.clone(), DEFINED_BY, query, graph.clone())
    }));
    let statements = transaction.dictionary().intern_quads(&definitions)?;
    transaction.insert_from(&statements, &origin)
}

//! Loads a document. One that is Turtle with `CONSTRUCT` queries is read here, and any other by `sail-io`.

use crate::Definition;
use crate::dialect::with_predeclared;
use crate::vocab::{DEFINED_BY, QUERY};
use crate::{RdfFormat, Source, Sparql};
use hashbrown::HashMap;
use oxrdf::{GraphNameRef, QuadRef, TermRef};
use oxrdf::{Literal, NamedNode, Quad};
use sail_api::{Error, ErrorKind, Location, Origin, Result, Statement, Transaction, encoding};
use sail_io::Loader;
use sail_io::internal::SourceText;
use std::sync::Arc;

pub(crate) fn load(
    transaction: &mut dyn Transaction,
    source: Source<'_>,
    loader: &Loader,
) -> Result<()> {
    if !source.has_extension("rq") {
        return loader.load(transaction, source);
    }
    load_mixed(transaction, source, loader).map(drop)
}

/// Loads `CONSTRUCT` queries as definitions of the source's graph, and the Turtle between them.
/// Gives the source's name.
pub(crate) fn load_mixed(
    transaction: &mut dyn Transaction,
    source: Source<'_>,
    loader: &Loader,
) -> Result<String> {
    let SourceText { text, base, graph, origin } = source.into_text()?;
    let Some(graph) = graph else {
        let message =
            "its queries can define only a named graph: name one, or run the file as rules";
        return Err(Error::new(ErrorKind::Invalid, message).within(origin.name()));
    };
    let (turtle, queries) = Sparql::new(text).named(origin.name()).unmix()?;
    // Like the queries, it may use the store's prefixes. They go where they shift no line.
    let namespaces = with_predeclared(transaction.namespaces()?);
    let turtle = Definition::undeclared_prefixes(&turtle.replace("@prefix", "PREFIX "))
        .into_iter()
        .filter_map(|name| {
            Some(format!("PREFIX {name}: {} ", NamedNode::new(namespaces.get(name)?).ok()?))
        })
        .collect::<String>()
        + &turtle;
    let turtle = base.iter().fold(Source::text(turtle, RdfFormat::Turtle), Source::base);
    loader.load(transaction, turtle.named(origin.name()).into_graph(graph.clone()))?;

    for (_, query) in queries {
        let text = Literal::new_typed_literal(query.as_str(), QUERY);
        let definition = Quad::new(graph.clone(), DEFINED_BY, text, graph.clone());
        let statements = statements_to_insert(transaction, [&definition])?;
        let origin: Arc<dyn Origin> = Arc::new(Unquoted { file: origin.name().to_owned(), query });
        transaction.insert_from(&statements, &origin)?;
    }
    Ok(origin.name().to_owned())
}

/// The origin of a definition that stands in its file as a query, not as a literal.
struct Unquoted {
    file: String,
    query: Sparql,
}

impl Origin for Unquoted {
    fn name(&self) -> &str {
        &self.file
    }

    /// The query has been given all declarations that come before it.
    fn prefix(&self, _name: &str) -> Option<&str> {
        None
    }

    fn locate(&self, _value: &str, offset: usize) -> Option<Location> {
        self.query.error(ErrorKind::Refused, offset, String::new()).location().cloned()
    }
}

/// The statements for some quads that are about to be inserted. A store on disk takes their terms at
/// once, so that those do not stay in memory.
pub(crate) fn statements_to_insert<'q>(
    transaction: &mut dyn Transaction,
    quads: impl IntoIterator<Item = impl Into<QuadRef<'q>>>,
) -> Result<Vec<Statement>> {
    let mut places = HashMap::new();
    let mut encodings = Vec::new();
    let mut place = |term: TermRef<'q>| {
        *places.entry(term).or_insert_with(|| {
            encodings.push(encoding::encode(term));
            encodings.len() - 1
        })
    };
    let quads = quads.into_iter().map(|quad| {
        let QuadRef { subject, predicate, object, graph_name } = quad.into();
        let graph = match graph_name {
            GraphNameRef::NamedNode(name) => Some(place(name.into())),
            GraphNameRef::BlankNode(name) => Some(place(name.into())),
            GraphNameRef::DefaultGraph => None,
        };
        ([subject.into(), predicate.into(), object].map(&mut place), graph)
    });
    let quads = Vec::from_iter(quads);
    let ids =
        transaction.intern_for_insert(&Vec::from_iter(encodings.iter().map(Vec::as_slice)))?;
    let statement = |(triple, graph): ([usize; 3], Option<usize>)| {
        Statement::new(triple.map(|place| ids[place]), graph.map(|place| ids[place]))
    };
    Ok(quads.into_iter().map(statement).collect())
}

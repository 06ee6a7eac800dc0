//! The SPARQL 1.1 Protocol, and the service description.

use crate::call::{Call, FORM, iri};
use crate::negotiate::{GRAPHS, RESULTS, choose};
use crate::rdf4j::errors::{Label, of_sparql};
use crate::reply::{Failure, Outcome, Reply, bad};
use axum::http::{Method, StatusCode};
use sail_api::Snapshot;
use sail_api::rdf::{NamedNode, Variable};
use sail_memory::MemoryStore;
use sail_sparql::internal::{ContentType, NIL};
use sail_sparql::{
    Dump, QueryResults, QueryResultsFormat, RdfFormat, Repository, Source, Sparql, Transaction,
    UpdateParameters,
};
use sparesults::QueryResultsSerializer;
use std::sync::Arc;

/// The text of a `query` or an `update`: that parameter, or the body.
pub(crate) fn text(call: &Call, operation: &str) -> Outcome<Sparql> {
    if let Some(language) =
        call.param("queryLn")?.filter(|language| !language.eq_ignore_ascii_case("sparql"))
    {
        let refusal = bad(format!("the query language {language} is not supported"));
        return refusal.map_err(|failure| Label::QueryLanguage.on(call, failure));
    }
    let ContentType { essence: media_type, charset } = call.content_type();
    let direct = format!("application/sparql-{operation}");
    let is_in_body = media_type == direct && !call.body.is_empty();
    // RDF4J's client sends an empty parameter beside the body.
    let text = match call.param(operation)?.filter(|text| !(is_in_body && text.is_empty())) {
        Some(_) if is_in_body => {
            return bad(format!("there is more than one {operation}"));
        }
        Some(text) => Sparql::new(text),
        None if call.method() == Method::GET || media_type == FORM => {
            return bad(format!("the parameter {operation} is missing"));
        }
        None if media_type != direct => {
            return Err(Failure(
                StatusCode::UNSUPPORTED_MEDIA_TYPE,
                format!("the body must be {direct} or {FORM}"),
            ));
        }
        None if charset.is_some_and(|charset| !charset.eq_ignore_ascii_case("utf-8")) => {
            return bad("SPARQL must be sent in UTF-8");
        }
        None => Sparql::new(
            str::from_utf8(&call.body)
                .or_else(|cause| bad(format!("SPARQL must be sent in UTF-8: {cause}")))?,
        ),
    };
    Ok(text.named(operation).base(call.base()?))
}

/// The graphs of a dataset that a parameter names. To RDF4J, `null` is the default graph.
fn graphs(call: &Call, name: &str) -> Outcome<Vec<NamedNode>> {
    let graph =
        |text| if text == "null" && call.is_rdf4j() { Ok(NIL[0].into()) } else { iri(text) };
    call.params(name).map(graph).collect()
}

/// Whether the default graph is the merge of all graphs. The parameter needs no value.
fn is_union(call: &Call) -> Outcome<bool> {
    const NAME: &str = "union-default-graph";
    let asked = if call.param(NAME)? == Some("") { Some(true) } else { call.flag(NAME)? };
    let dataset =
        ["default-graph-uri", "named-graph-uri", "using-graph-uri", "using-named-graph-uri"];
    match dataset.into_iter().find(|name| call.has_param(name)) {
        Some(other) if asked == Some(true) => bad(format!("{NAME} and {other} exclude each other")),
        _ => Ok(asked.unwrap_or(call.app.settings.union_default_graph)),
    }
}

/// The main repository, with the default graph that a request wants.
pub(crate) fn repository(call: &Call) -> Outcome<Repository> {
    let repository = call.stack().repository().clone();
    Ok(if is_union(call)? { repository.with_union_default_graph() } else { repository })
}

/// Runs the query of a request on a snapshot.
pub(crate) fn answer(
    call: &Call,
    reply: &mut Reply,
    repository: &Repository,
    snapshot: Arc<dyn Snapshot>,
) -> Outcome {
    let query = repository.prepare(text(call, "query")?).map_err(|error| of_sparql(call, error))?;
    let mut query = query.want(call.want()?);
    if call.flag("distinct")? == Some(true) {
        query = query.distinct()?;
    }
    let default = graphs(call, "default-graph-uri")?;
    let named = graphs(call, "named-graph-uri")?;
    if default.len() + named.len() > 0 {
        query = query.dataset(default, named);
    }
    let query =
        call.bindings()?.into_iter().fold(query, |query, (name, value)| query.bind(&name, value));
    let offset = call.number("offset")?.unwrap_or(0);
    let limit = call.number("limit")?.filter(|limit| *limit > 0).unwrap_or(usize::MAX);
    if query.gives_triples() {
        let (media_type, format) = choose(call, &GRAPHS)?;
        query.run_on(Arc::clone(&snapshot))?.slice(offset, limit).into_triples()?.write_in(
            format,
            &snapshot.namespaces()?,
            reply.of_type(media_type),
        )?;
        return Ok(());
    }
    let plain = query.gives_boolean().then_some(("text/boolean", QueryResultsFormat::Csv));
    let (media_type, format) = choose(call, &Vec::from_iter(RESULTS.into_iter().chain(plain)))?;
    let results: QueryResults = query.run_on(snapshot)?;
    results.slice(offset, limit).write(format, reply.of_type(media_type))?;
    Ok(())
}

/// Sends a table that comes from no query.
pub(crate) fn table<const N: usize>(
    call: &Call,
    reply: &mut Reply,
    columns: [&str; N],
    rows: impl IntoIterator<Item = [sail_api::rdf::Term; N]>,
) -> Outcome {
    let (media_type, format) = choose(call, &RESULTS)?;
    let columns = columns.map(Variable::new_unchecked);
    let mut writer = QueryResultsSerializer::from_format(format)
        .serialize_solutions_to_writer(reply.of_type(media_type), columns.to_vec())?;
    rows.into_iter().try_for_each(|row| writer.serialize(columns.iter().zip(&row)))?;
    Ok(writer.finish().map(drop)?)
}

/// Runs the update of a request.
pub(crate) fn apply(call: &Call, transaction: &mut Transaction) -> Outcome {
    if let Some(name) = ["insert-graph-uri", "remove-graph-uri"]
        .into_iter()
        .find(|name| call.has_param(name) && !call.is_rdf4j())
    {
        return bad(format!("{name} is only for RDF4J's routes: use WITH or GRAPH"));
    }
    let mut parameters = UpdateParameters::default();
    parameters.default_graphs = graphs(call, "using-graph-uri")?;
    parameters.named_graphs = graphs(call, "using-named-graph-uri")?;
    parameters.insert_graph =
        call.param("insert-graph-uri").and(graphs(call, "insert-graph-uri"))?.pop();
    parameters.remove_graphs = graphs(call, "remove-graph-uri")?;
    parameters.bindings = call.bindings()?;
    parameters.want = call.want()?;
    transaction
        .update_with(text(call, "update")?, &parameters)
        .map_err(|error| of_sparql(call, error))
}

pub(crate) fn query(call: &Call, reply: &mut Reply) -> Outcome {
    if call.method() == Method::GET && call.param("query")?.is_none() {
        return describe(call, reply);
    }
    let _place = call.reading()?;
    let repository = repository(call)?;
    answer(call, reply, &repository, repository.sail().snapshot()?)
}

pub(crate) fn update(call: &Call, reply: &mut Reply) -> Outcome {
    let _turn = call.writing(call.served())?;
    let mut transaction = repository(call)?.begin()?;
    apply(call, &mut transaction)?;
    transaction.commit()?;
    reply.done()
}

/// Whether a request has a `query` or an `update`, as a parameter or as its body.
pub(crate) fn has(call: &Call, operation: &str) -> bool {
    call.has_param(operation)
        || call.content_type().essence == format!("application/sparql-{operation}")
}

/// A query or an update, whichever the request has.
pub(crate) fn either(call: &Call, reply: &mut Reply) -> Outcome {
    match (has(call, "query"), has(call, "update")) {
        (_, false) => query(call, reply),
        (true, true) => bad("a query and an update exclude each other"),
        _ if call.method() == Method::GET => bad("an update must be sent with POST"),
        _ => update(call, reply),
    }
}

fn describe(call: &Call, reply: &mut Reply) -> Outcome {
    let endpoint =
        |path| NamedNode::new(call.url_of(path)).or_else(|_| bad("the Host header is no host"));
    let [for_queries, for_updates] =
        if call.url().ends_with("/sparql") { ["/sparql"; 2] } else { ["/query", "/update"] };
    let union = if is_union(call)? { ", sd:UnionDefaultGraph" } else { "" };
    let mut text = format!(
        "PREFIX sd: <http://www.w3.org/ns/sparql-service-description#> PREFIX formats: <http://www.w3.org/ns/formats/>
        [] a sd:Service ; sd:endpoint {} ; sd:supportedLanguage sd:SPARQL10Query, sd:SPARQL11Query ; sd:feature sd:EmptyGraphs{union} ;
           sd:resultFormat formats:SPARQL_Results_JSON, formats:SPARQL_Results_XML, formats:SPARQL_Results_CSV, formats:SPARQL_Results_TSV,
             formats:Turtle, formats:TriG, formats:N-Triples, formats:N-Quads, formats:RDF_XML, formats:JSON-LD .",
        endpoint(for_queries)?
    );
    if !call.app.settings.read_only {
        text += &format!(
            "[] a sd:Service ; sd:endpoint {} ; sd:supportedLanguage sd:SPARQL11Update .",
            endpoint(for_updates)?
        );
    }
    let (media_type, format) = choose(call, &GRAPHS)?;
    let description = Repository::new(MemoryStore::new());
    description.load(Source::text(text, RdfFormat::Turtle))?;
    description.dump(&Dump::in_format(format), reply.of_type(media_type))?;
    Ok(())
}

//! The Graph Store Protocol.

use crate::app::{Served, random_name};
use crate::call::{Call, iri};
use crate::documents::store;
use crate::negotiate::{GRAPHS, choose, choose_for_dataset};
use crate::reply::{Outcome, Reply, bad, missing};
use axum::http::{Method, StatusCode, header};
use sail_api::rdf::GraphName;
use sail_api::{GraphId, Holder, Pattern};
use sail_sparql::Dump;

/// `/store`, with the graph in a parameter. Without one it is the whole dataset.
pub(crate) fn indirect(call: &Call, reply: &mut Reply) -> Outcome {
    by_parameter(call, reply, call.served())
}

/// `/store/…`, which is the graph's name.
pub(crate) fn direct(call: &Call, reply: &mut Reply) -> Outcome {
    serve(call, reply, call.served(), Some(iri(&call.url())?.into()))
}

pub(crate) fn by_parameter(call: &Call, reply: &mut Reply, served: &Served) -> Outcome {
    if call.method() != Method::GET {
        call.may_write().and_then(|()| call.only(&["graph", "default"]))?;
    }
    match (call.param("graph")?, call.param("default")?) {
        (Some(_), Some(_)) => bad("graph and default exclude each other"),
        (Some(name), _) => serve(call, reply, served, Some(iri(name)?.into())),
        (_, default) => serve(call, reply, served, default.map(|_| GraphName::DefaultGraph)),
    }
}

pub(crate) fn serve(
    call: &Call,
    reply: &mut Reply,
    served: &Served,
    mut graph: Option<GraphName>,
) -> Outcome {
    let repository = served.stack.repository();
    let id = |graph: &Option<GraphName>, holder: &Holder| {
        graph.as_ref().map(|graph| holder.dictionary().intern_graph(graph.as_ref())).transpose()
    };
    // To RDF4J, a graph that is absent is empty.
    let absent = |graph: &Option<GraphName>| {
        missing(format!("there is no graph {}", graph.clone().unwrap_or_default()))
    };
    if call.method() == Method::GET {
        let _place = call.reading()?;
        let snapshot = repository.sail().snapshot()?;
        let holder = Holder::for_reading(&*snapshot);
        if let Some(GraphId::Named(name)) = id(&graph, &holder)?
            && !call.is_rdf4j()
            && !snapshot.has_graph(name)?
        {
            return Err(absent(&graph));
        }
        let (media_type, format) =
            if graph.is_some() { choose(call, &GRAPHS) } else { choose_for_dataset(call) }?;
        graph
            .into_iter()
            .fold(Dump::in_format(format).want(call.want()?), Dump::graph)
            .write(&*snapshot, reply.of_type(media_type))?;
        return Ok(());
    }
    let _turn = call.writing(served)?;
    let mut transaction = repository.begin()?;
    if call.method() == Method::POST
        && graph.is_none()
        && crate::documents::documents(call)?.iter().all(|(format, _)| !format.supports_datasets())
    {
        let name = call.url_of(&format!("/store/{}", random_name()));
        graph = Some(iri(&name)?.into());
        reply.header(header::LOCATION, &name);
    }
    let snapshot = transaction.snapshot()?;
    let holder = Holder::for_reading(&*snapshot);
    let own = id(&graph, &holder)?;
    let existed = own.and_then(GraphId::name).map_or(Ok(true), |name| snapshot.has_graph(name))?;
    if call.method() == Method::DELETE && !existed && !call.is_rdf4j() {
        return Err(absent(&graph));
    }
    own.and_then(GraphId::name).into_iter().for_each(|name| snapshot.dictionary().keep(name));
    transaction.write(|inner| {
        let all = || {
            Ok::<_, sail_api::Error>(
                snapshot
                    .graphs()?
                    .into_iter()
                    .map(GraphId::Named)
                    .chain([GraphId::Default])
                    .collect(),
            )
        };
        let cleared: Vec<GraphId> = if call.method() == Method::POST {
            Vec::new()
        } else {
            own.map_or_else(all, |own| Ok(vec![own]))?
        };
        for graph in cleared {
            match graph {
                GraphId::Named(name) => inner.drop_graph(name)?,
                GraphId::Default => inner.remove_matching(graph, Pattern::ANY)?,
            }
        }
        own.and_then(GraphId::name)
            .filter(|_| call.method() != Method::DELETE)
            .into_iter()
            .try_for_each(|name| inner.create_graph(name))
    })?;
    if call.method() != Method::DELETE {
        store(call, repository, &mut transaction, graph.as_slice())?;
    }
    transaction.commit()?;
    // RDF4J's clients expect one status.
    let is_new = !existed && !call.is_rdf4j();
    reply.status(if is_new { StatusCode::CREATED } else { StatusCode::NO_CONTENT })
}

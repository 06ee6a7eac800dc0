//! The RDF4J REST API. As in RDF4J, the default graph of a query is the merge of all graphs.

mod config;
mod repositories;
mod statements;
mod transactions;

pub(crate) use repositories::Repositories;
pub(crate) use transactions::{Transactions, act, begin};

use crate::app::Served;
use crate::call::{Call, FORM, iri};
use crate::graph_store;
use crate::protocol::{answer, apply, table};
use crate::reply::{Outcome, Reply, bad, missing};
use axum::http::Method;
use sail_api::Snapshot;
use sail_api::rdf::{Literal, NamedNode};
use sail_sparql::Repository;
use std::sync::Arc;

fn find(call: &Call) -> Outcome<(Arc<Served>, Repository)> {
    let served = call.app.repositories.get(call.segment("id"))?;
    let repository = served.stack.repository().clone().with_union_default_graph();
    Ok((served, repository))
}

fn latest(call: &Call) -> Outcome<Arc<dyn Snapshot>> {
    Ok(find(call)?.1.sail().snapshot()?)
}

/// Runs one transaction.
fn write(
    call: &Call,
    reply: &mut Reply,
    work: impl FnOnce(&Repository, &mut sail_sparql::Transaction) -> Outcome,
) -> Outcome {
    let (served, repository) = find(call)?;
    let _turn = call.writing(&served)?;
    let mut transaction = repository.begin()?;
    work(&repository, &mut transaction)?;
    transaction.commit()?;
    reply.done()
}

pub(crate) fn list(call: &Call, reply: &mut Reply) -> Outcome {
    let rows = call.app.repositories.all().into_iter().map(|(id, served)| {
        let uri = iri(&call.url_of(&format!("/repositories/{id}")))?;
        let [id, title, readable, writable] = [
            Literal::from(id),
            served.title.as_str().into(),
            true.into(),
            (!call.app.settings.read_only).into(),
        ];
        Ok([uri.into(), id.into(), title.into(), readable.into(), writable.into()])
    });
    table(
        call,
        reply,
        ["uri", "id", "title", "readable", "writable"],
        rows.collect::<Outcome<Vec<_>>>()?,
    )
}

pub(crate) fn repository(call: &Call, reply: &mut Reply) -> Outcome {
    let id = call.segment("id");
    let repositories = &call.app.repositories;
    match *call.method() {
        Method::PUT => {
            call.may_write().and_then(|()| repositories.create(id, &config::read(call)?))?;
        }
        Method::DELETE => call.writing(&find(call)?.0).and_then(|_turn| repositories.delete(id))?,
        _ => {
            return call
                .reading()
                .and_then(|_place| answer(call, reply, &find(call)?.1, latest(call)?));
        }
    }
    reply.done()
}

pub(crate) fn statements(call: &Call, reply: &mut Reply) -> Outcome {
    if call.method() == Method::GET {
        return call.reading().and_then(|_place| statements::export(call, reply, &*latest(call)?));
    }
    write(call, reply, |repository, transaction| match *call.method() {
        Method::POST
            if [FORM, "application/sparql-update"]
                .contains(&call.content_type().essence.as_str()) =>
        {
            apply(call, transaction)
        }
        Method::POST => statements::add(call, repository, transaction),
        Method::PUT => statements::clear(call, transaction)
            .and_then(|()| statements::add(call, repository, transaction)),
        _ => statements::clear(call, transaction),
    })
}

pub(crate) fn size(call: &Call, reply: &mut Reply) -> Outcome {
    call.reading().and_then(|_place| statements::size(call, reply, &*latest(call)?))
}

pub(crate) fn contexts(call: &Call, reply: &mut Reply) -> Outcome {
    let _place = call.reading()?;
    let snapshot = latest(call)?;
    let mut names = Vec::new();
    // RDF4J has no empty graphs.
    for name in snapshot.graphs()? {
        if snapshot
            .scan(
                &sail_api::Scan::new(sail_api::Context::named(name))
                    .wanting(sail_api::Want::Explicit),
            )?
            .has_any()?
        {
            names.push([snapshot.dictionary().resolve(name)?]);
        }
    }
    table(call, reply, ["contextID"], names)
}

pub(crate) fn graph(call: &Call, reply: &mut Reply) -> Outcome {
    match (call.segment("name"), find(call)?.0) {
        ("service", served) => graph_store::by_parameter(call, reply, &served),
        (_, served) => graph_store::serve(call, reply, &served, Some(iri(&call.url())?.into())),
    }
}

pub(crate) fn namespaces(call: &Call, reply: &mut Reply) -> Outcome {
    if call.method() == Method::GET {
        let rows = latest(call)?
            .namespaces()?
            .into_iter()
            .map(|(prefix, iri)| [prefix, iri].map(|text| Literal::from(text).into()));
        return table(call, reply, ["prefix", "namespace"], rows);
    }
    write(call, reply, |_, transaction| {
        Ok(transaction.write(|inner| {
            inner.namespaces()?.keys().try_for_each(|prefix| inner.set_namespace(prefix, None))
        })?)
    })
}

pub(crate) fn namespace(call: &Call, reply: &mut Reply) -> Outcome {
    let prefix = call.segment("prefix");
    let iri = match *call.method() {
        Method::GET => {
            return reply.text(
                "text/plain",
                latest(call)?
                    .namespaces()?
                    .get(prefix)
                    .ok_or_else(|| missing(format!("the prefix {prefix}: is not set")))?,
            );
        }
        Method::PUT
            if !prefix.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
                || prefix.starts_with(|c: char| !c.is_alphabetic())
                || prefix.ends_with('.') =>
        {
            return bad(format!("{prefix:?} cannot be a prefix"));
        }
        Method::PUT => {
            match str::from_utf8(&call.body).ok().and_then(|iri| NamedNode::new(iri.trim()).ok()) {
                None => return bad("the body must be an absolute IRI"),
                iri => iri,
            }
        }
        _ => None,
    };
    write(call, reply, |_, transaction| {
        Ok(transaction
            .write(|inner| inner.set_namespace(prefix, iri.as_ref().map(NamedNode::as_str)))?)
    })
}

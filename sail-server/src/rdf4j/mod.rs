//! The RDF4J REST API. Queries and updates mean here what they do in RDF4J.

mod config;
pub(crate) mod errors;
mod journal;
mod namespaces;
mod reads;
mod repositories;
mod statements;
mod transactions;

pub(crate) use namespaces::{namespace, namespaces};
pub(crate) use repositories::Repositories;
pub(crate) use transactions::{Transactions, act, begin};

use crate::app::Served;
use crate::call::{Call, FORM, iri};
use crate::graph_store;
use crate::protocol::{answer, apply, has, table};
use crate::reply::{Outcome, Reply};
use axum::http::Method;
use repositories::MAIN;
use sail_api::rdf::Literal;
use sail_api::{Context, Scan, Snapshot, Want};
use sail_sparql::Repository;
use std::sync::Arc;

fn find(call: &Call) -> Outcome<(Arc<Served>, Repository)> {
    let served = match call.segment("id") {
        MAIN => Arc::clone(call.served()),
        id => call.may_see_all().and_then(|()| call.app.repositories.get(id))?,
    };
    let repository = served.stack.repository().clone().like_rdf4j();
    Ok((served, repository))
}

fn latest(call: &Call) -> Outcome<Arc<dyn Snapshot>> {
    Ok(find(call)?.1.sail().snapshot()?)
}

pub(crate) fn list(call: &Call, reply: &mut Reply) -> Outcome {
    let sees_all = call.may_see_all().is_ok();
    let is_writable = sees_all && !call.app.settings.read_only;
    let titles = call.app.repositories.titles().into_iter();
    let rows = titles.filter(|(id, _)| sees_all || id == MAIN).map(|(id, title)| {
        let uri = iri(&call.url_of(&format!("/repositories/{id}")))?;
        let [id, title, readable, writable] =
            [Literal::from(id), title.into(), true.into(), is_writable.into()];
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
            call.may_write()?;
            let (title, parts) = config::read(call)?;
            repositories.create(id, title, parts)?;
        }
        Method::DELETE => {
            call.may_write().and_then(|()| call.only(&[]))?;
            let served = find(call)?.0;
            let _turn = call.writing(&served)?;
            repositories.delete(id)?;
            call.app.transactions.end_all_on(&served);
        }
        _ => {
            return call
                .reading()
                .and_then(|_place| answer(call, reply, &find(call)?.1, latest(call)?));
        }
    }
    reply.done()
}

pub(crate) fn configuration(call: &Call, reply: &mut Reply) -> Outcome {
    let id = call.segment("id");
    if call.method() == Method::GET {
        find(call)?;
        return config::write(call, reply, &call.app.repositories.configuration(id)?);
    }
    call.may_write()?;
    let (title, parts) = config::read(call)?;
    call.app.repositories.reconfigure(id, title, &parts)?;
    reply.done()
}

pub(crate) fn statements(call: &Call, reply: &mut Reply) -> Outcome {
    if call.method() == Method::GET {
        return call.reading().and_then(|_place| statements::export(call, reply, &*latest(call)?));
    }
    let (served, repository) = find(call)?;
    let _turn = call.writing(&served)?;
    let mut transaction = repository.begin()?;
    match *call.method() {
        Method::POST if has(call, "update") || call.content_type().essence == FORM => {
            apply(call, &mut transaction)?;
        }
        Method::POST => statements::add(call, &repository, &mut transaction)?,
        Method::PUT => {
            statements::clear(call, &mut transaction)?;
            statements::add(call, &repository, &mut transaction)?;
        }
        _ => statements::clear(call, &mut transaction)?,
    }
    transaction.commit()?;
    reply.done()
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
        let has = |want| snapshot.scan(&Scan::new(Context::named(name)).wanting(want))?.has_any();
        // A published view has no stored statement.
        if has(Want::Explicit)? || call.may_see_all().is_err() && has(Want::True)? {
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

//! Namespaces. As in RDF4J, a change to them is no part of a transaction.

use super::{find, latest};
use crate::call::Call;
use crate::protocol::table;
use crate::reply::{Outcome, Reply, bad, missing};
use axum::http::Method;
use sail_api::rdf::{Literal, NamedNode};
use sail_api::{Result, Sail, Transaction};

#[derive(Clone)]
pub(super) enum Change {
    /// Binds a prefix to an IRI, or removes it.
    Set(String, Option<String>),
    Clear,
}

impl Change {
    pub(super) fn apply(&self, transaction: &mut dyn Transaction) -> Result<()> {
        match self {
            Self::Set(prefix, iri) => transaction.set_namespace(prefix, iri.as_deref()),
            Self::Clear => {
                let all = transaction.namespaces()?;
                all.keys().try_for_each(|prefix| transaction.set_namespace(prefix, None))
            }
        }
    }

    pub(super) fn commit(&self, sail: &dyn Sail) -> Result<()> {
        let mut transaction = sail.begin()?;
        self.apply(&mut *transaction)?;
        transaction.commit().map(drop)
    }
}

/// A client does this in the midst of its own transaction, so it cannot wait for that to end.
fn change(call: &Call, reply: &mut Reply, change: &Change) -> Outcome {
    let (served, repository) = find(call)?;
    call.may_write()?;
    let interject = || call.app.transactions.interject(&served, change);
    if let Some(_turn) = call.wait_for(&served.turn, interject)? {
        change.commit(repository.sail())?;
    }
    reply.done()
}

pub(crate) fn namespaces(call: &Call, reply: &mut Reply) -> Outcome {
    if call.method() != Method::GET {
        return change(call, reply, &Change::Clear);
    }
    let rows = latest(call)?.namespaces()?.into_iter();
    let rows = rows.map(|(prefix, iri)| [prefix, iri].map(|text| Literal::from(text).into()));
    table(call, reply, ["prefix", "namespace"], rows)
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
    change(call, reply, &Change::Set(prefix.to_owned(), iri.map(NamedNode::into_string)))
}

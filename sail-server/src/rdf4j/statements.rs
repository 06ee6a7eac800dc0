//! The statements that `subj`, `pred`, `obj` and `context` choose.

use crate::call::{Call, term};
use crate::documents::{documents, quads, store};
use crate::negotiate::choose_for_dataset;
use crate::reply::{Outcome, Reply, bad};
use sail_api::rdf::{GraphName, NamedOrBlankNode, Term, TermRef};
use sail_api::{Context, Holder, Pattern, Scan, Snapshot, Want};
use sail_sparql::internal::{NIL, write_scans};
use sail_sparql::{Repository, Transaction};

/// In a document of statements to delete, this stands for any term.
const WILDCARD: &str = "http://www.openrdf.org/schema/sesame#wildcard";

fn graphs(call: &Call) -> Outcome<Vec<GraphName>> {
    let mut graphs = Vec::new();
    for text in call.params("context") {
        let graph = match text {
            // The second is how rdf4j-python writes it.
            "null" | "DEFAULT" => GraphName::DefaultGraph,
            _ if NIL.map(Term::from).contains(&term(text)?) => GraphName::DefaultGraph,
            _ => NamedOrBlankNode::try_from(term(text)?)
                .or_else(|_| bad(format!("{text} cannot name a graph")))?
                .into(),
        };
        graphs.extend((!graphs.contains(&graph)).then_some(graph));
    }
    Ok(graphs)
}

/// Their ids last as long as the holder.
fn scans(call: &Call, holder: &Holder, want: Want) -> Outcome<Vec<Scan>> {
    let dictionary = holder.dictionary();
    let [s, p, o] = ["subj", "pred", "obj"].map(|name| {
        call.param(name)?
            .map(|text| Outcome::Ok(dictionary.intern(term(text)?.as_ref())?))
            .transpose()
    });
    let pattern = Pattern::from([s?, p?, o?]);
    let mut contexts = graphs(call)?
        .iter()
        .map(|graph| dictionary.intern_graph(graph.as_ref()).map(Context::Graph))
        .collect::<Result<Vec<_>, _>>()?;
    if contexts.is_empty() {
        contexts = vec![Context::DEFAULT, Context::EachNamed];
    }
    Ok(contexts
        .into_iter()
        .map(|context| Scan::new(context).matching(pattern).wanting(want))
        .collect())
}

pub(super) fn export(call: &Call, reply: &mut Reply, snapshot: &dyn Snapshot) -> Outcome {
    let (media_type, format) = choose_for_dataset(call)?;
    let holder = Holder::for_reading(snapshot);
    write_scans(snapshot, &scans(call, &holder, call.want()?)?, format, reply.of_type(media_type))?;
    Ok(())
}

/// RDF4J counts what is stored.
pub(super) fn size(call: &Call, reply: &mut Reply, snapshot: &dyn Snapshot) -> Outcome {
    let mut size = 0;
    let holder = Holder::for_reading(snapshot);
    for scan in scans(call, &holder, Want::Explicit)? {
        snapshot.scan(&scan)?.try_for_each(|batch| {
            batch.map(|batch| size += batch.len()).and(sail_api::Cancel::checkpoint())
        })?;
    }
    reply.text("text/plain", &size.to_string())
}

pub(super) fn add(call: &Call, repository: &Repository, transaction: &mut Transaction) -> Outcome {
    store(call, repository, transaction, &graphs(call)?)
}

fn remove(transaction: &mut Transaction, snapshot: &dyn Snapshot, scans: &[Scan]) -> Outcome {
    Ok(transaction.write(|inner| {
        scans
            .iter()
            .try_for_each(|scan| snapshot.scan(scan)?.try_for_each(|batch| inner.remove(&batch?)))
    })?)
}

pub(super) fn clear(call: &Call, transaction: &mut Transaction) -> Outcome {
    call.only(&["subj", "pred", "obj", "context"])?;
    let snapshot = transaction.snapshot()?;
    let holder = Holder::for_reading(&*snapshot);
    remove(transaction, &*snapshot, &scans(call, &holder, Want::Explicit)?)
}

/// Removes the statements of the body. One without a graph goes from every graph.
pub(super) fn remove_listed(
    call: &Call,
    repository: &Repository,
    transaction: &mut Transaction,
) -> Outcome {
    let snapshot = transaction.snapshot()?;
    let mut all = Vec::new();
    let holder = Holder::for_reading(&*snapshot);
    let dictionary = holder.dictionary();
    let chosen = scans(call, &holder, Want::Explicit)?;
    for (_, source) in documents(call)? {
        for quad in quads(call, repository, source.keep_blank_nodes())? {
            let terms: [TermRef<'_>; 3] = [
                quad.subject.as_ref().into(),
                quad.predicate.as_ref().into(),
                quad.object.as_ref(),
            ];
            let [s, p, o] = terms.map(|term| {
                Some(term)
                    .filter(
                        |term| !matches!(term, TermRef::NamedNode(iri) if iri.as_str() == WILDCARD),
                    )
                    .map(|term| dictionary.intern(term))
                    .transpose()
            });
            let pattern = Pattern::from([s?, p?, o?]);
            let contexts = match &quad.graph_name {
                GraphName::DefaultGraph => chosen.iter().map(|scan| scan.context.clone()).collect(),
                GraphName::NamedNode(name) if NIL.contains(&name.as_ref()) => {
                    vec![Context::DEFAULT]
                }
                graph => vec![Context::Graph(dictionary.intern_graph(graph.as_ref())?)],
            };
            all.extend(
                contexts
                    .into_iter()
                    .map(|context| Scan::new(context).matching(pattern).wanting(Want::Explicit)),
            );
        }
    }
    remove(transaction, &*snapshot, &all)
}

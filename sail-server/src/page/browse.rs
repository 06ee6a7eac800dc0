//! `/browse`: the statements of a `graph`, or those of all graphs that have a `term`, with their status.

use super::describe;
use crate::call::{Call, term};
use crate::inspect::graph;
use crate::reply::{Outcome, Reply};
use sail_api::{Context, Holder, Pattern, Result, Scan, Snapshot, Statement, Want};
use sail_sparql::internal::Names;
use serde_json::json;
use std::collections::HashSet;

/// How many statements are listed at a time.
const PAGE: usize = 200;

/// The matches of each pattern in turn, each of them once, with its truth. After
/// `offset` of them it gives a page, and one more if there is one.
fn matches(
    snapshot: &dyn Snapshot,
    holder: &Holder,
    (contexts, patterns): (&[Context], &[Pattern]),
    mut offset: usize,
) -> Result<Vec<(Statement, Want)>> {
    let mut found = Vec::new();
    for (place, pattern) in patterns.iter().enumerate() {
        let is_new = |own: &Statement| !patterns[..place].iter().any(|other| other.matches(own));
        let scans = [Want::Undefined, Want::True].into_iter().flat_map(|want| {
            contexts.iter().map(move |own| Scan::new(own.clone()).matching(*pattern).wanting(want))
        });
        for scan in scans {
            for batch in holder.scan(|| snapshot.scan(&scan))? {
                let mut batch = batch?;
                batch.retain(is_new);
                found.extend(batch.iter().skip(offset).map(|statement| (*statement, scan.want)));
                offset = offset.saturating_sub(batch.len());
                if found.len() > PAGE {
                    found.truncate(PAGE + 1);
                    return Ok(found);
                }
            }
        }
    }
    Ok(found)
}

pub(crate) fn browse(call: &Call, reply: &mut Reply) -> Outcome {
    let _place = call.reading()?;
    let snapshot = call.stack().repository().sail().snapshot()?;
    let holder = Holder::for_reading(&*snapshot);
    let dictionary = holder.dictionary();
    let (contexts, patterns) = if let Some(text) = call.param("term")? {
        let id = Some(dictionary.intern(term(text)?.as_ref())?);
        let places = [[id, None, None], [None, None, id], [None, id, None]];
        (vec![Context::DEFAULT, Context::EachNamed], Vec::from(places.map(Pattern::from)))
    } else {
        (vec![Context::Graph(dictionary.intern_graph(graph(call)?.as_ref())?)], vec![Pattern::ANY])
    };
    let offset = call.number("offset")?.unwrap_or(0);
    let found = matches(&*snapshot, &holder, (&contexts, &patterns), offset)?;
    let page = &found[..found.len().min(PAGE)];
    let mut triples = Vec::from_iter(page.iter().map(|(statement, _)| statement.triple()));
    triples.sort_unstable();
    triples.dedup();
    let triples = Vec::from_iter(triples.into_iter().map(Pattern::from));
    let mut stored = HashSet::new();
    for context in contexts {
        let scan = Scan::new(context).wanting(Want::Explicit);
        stored.extend(snapshot.scan_each(&scan, &triples)?.into_vec()?);
    }
    let names = Names::new(&snapshot.namespaces()?);
    let mut rows = Vec::new();
    for (statement, want) in page {
        let status = match want {
            Want::Undefined => "undefined",
            _ if stored.contains(statement) => "stored",
            _ => "derived",
        };
        let terms = dictionary.resolve_all(&statement.triple())?;
        rows.push(json!({
            "triple": Vec::from_iter(terms.iter().map(ToString::to_string)),
            "graph": describe(&dictionary.resolve_graph(statement.graph)?, &names),
            "status": status,
        }));
    }
    let all = json!({ "statements": rows, "more": found.len() > PAGE });
    reply.text("application/json", &all.to_string())
}

//! Gets past an endpoint's limit on rows, with sorted pages that are checked against its own counts.

use crate::Client;
use crate::address::Address;
use crate::results::{Results, blank_nodes};
use hashbrown::HashSet;
use sail_api::rdf::Term;
use sail_api::{ErrorKind, Result};
use sparesults::QuerySolution;

pub(crate) fn cut_off(rows: usize) -> String {
    format!("the endpoint cut its answer off at its limit of {rows} rows (X-SPARQL-MaxRows)")
}

/// All solutions of a `SELECT`, in no particular order.
pub(crate) fn all(client: &Client, address: &Address, query: &str) -> Result<Vec<QuerySolution>> {
    let first = client.results(address, query)?;
    if !first.is_cut {
        return Ok(first.solutions);
    }
    let cut_off = cut_off(first.solutions.len());
    let (prologue, select) = split_prologue(query);
    Pages { client, address, prologue, select }.all(first).map_err(|error| match error.kind() {
        ErrorKind::Cancelled => error,
        _ => address.failed(format!("{cut_off}, and paging failed")).with_source(error),
    })
}

/// The declarations `BASE` and `PREFIX`, and the rest.
fn split_prologue(query: &str) -> (&str, &str) {
    let mut rest = query.trim_start();
    while let Some((declaration, after)) = rest.split_once('>')
        && ["BASE", "PREFIX"].iter().any(|word| declaration.to_ascii_uppercase().starts_with(word))
    {
        rest = after.trim_start();
    }
    query.split_at(query.len() - rest.len())
}

struct Pages<'a> {
    client: &'a Client,
    address: &'a Address,
    prologue: &'a str,
    select: &'a str,
}

fn refuse<T>(why: impl Into<String>) -> Result<T> {
    Err(sail_api::Error::new(ErrorKind::Storage, why))
}

impl Pages<'_> {
    fn ask(&self, query: &str) -> Result<Results> {
        self.client.results(self.address, &format!("{}{query}", self.prologue))
    }

    fn count(&self, select: &str) -> Result<usize> {
        let mut name = "rows".to_owned();
        while select.contains(&name) {
            name.push('_');
        }
        let reply =
            self.ask(&format!("SELECT (COUNT(*) AS ?{name}) WHERE {{ {{ {select}\n}} }}"))?;
        match reply.solutions.first().and_then(|solution| solution.get(&*name)) {
            Some(Term::Literal(count)) if let Ok(count) = count.value().parse() => Ok(count),
            _ => refuse("it does not count the rows"),
        }
    }

    fn all(&self, first: Results) -> Result<Vec<QuerySolution>> {
        let total = self.count(self.select)?;
        let size = first.solutions.len();
        if total == size {
            return Ok(first.solutions);
        }
        let keys = String::from_iter(first.variables.iter().map(|variable| format!(" {variable}")));
        // Virtuoso sorts only so many rows for a query that has a LIMIT itself.
        let sorted = format!("SELECT * WHERE {{ {{ {}\n}} }} ORDER BY{keys}", self.select);
        let mut solutions = Vec::new();
        let mut bytes = 0;
        let mut pages_with_labels = 0;
        while solutions.len() < total {
            let offset = solutions.len();
            let page = self.ask(&format!(
                "SELECT * WHERE {{ {{ {sorted} }} }} OFFSET {offset} LIMIT {size}"
            ))?;
            bytes += page.bytes;
            let terms =
                page.solutions.iter().flat_map(|solution| solution.values().iter().flatten());
            let has_labels =
                terms.flat_map(blank_nodes).any(|node| !Client::is_label_stable(&node));
            pages_with_labels += usize::from(has_labels);
            if page.solutions.is_empty() || offset + page.solutions.len() > total {
                return refuse(format!("its pages do not have the {total} rows that it counts"));
            } else if pages_with_labels > 1 {
                return refuse("the blank nodes of one page cannot be told from those of another");
            } else if bytes > self.client.options.max_reply {
                let limit = self.client.options.max_reply;
                return refuse(format!(
                    "the pages are over the limit (max-reply) of {limit} bytes"
                ));
            }
            solutions.extend(page.solutions);
        }
        // Where the order is not the same for each page, one row comes twice and another is left out.
        let distinct = solutions.iter().map(QuerySolution::values).collect::<HashSet<_>>().len();
        if distinct < total
            && distinct
                < self
                    .count(&format!("SELECT DISTINCT{keys} WHERE {{ {{ {}\n}} }}", self.select))?
        {
            return refuse("its pages overlap");
        }
        Ok(solutions)
    }
}

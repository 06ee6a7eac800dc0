//! The part of `sail check` that sums up inconsistencies by cause, and then lists them.

use crate::check::graph;
use sail_api::rdf::Term;
use sail_api::rdf::vocab::{rdf, rdfs};
use sail_rdfs::Inconsistency;
use sail_sparql::internal::Names;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

const OWL: &str = "http://www.w3.org/2002/07/owl#";

pub(crate) fn report(all: &[Inconsistency], names: &Names, out: &mut dyn Write) -> io::Result<()> {
    let mut counts = BTreeMap::<_, usize>::new();
    for found in all {
        *counts.entry((found.rule, cause(found, names))).or_default() += 1;
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|(_, count)| Reverse(*count));
    if let Some((_, greatest)) = counts.first() {
        let width = greatest.to_string().len();
        writeln!(out, "inconsistencies by cause:")?;
        for ((rule, cause), count) in &counts {
            writeln!(out, "  {count:>width$}  {rule}: {cause}")?;
        }
    }
    for found in all {
        writeln!(out, "inconsistent in {} ({}):", graph(&found.graph, names), found.rule)?;
        for terms in &found.statements {
            writeln!(out, "  {}", terms.each_ref().map(|it| names.term(it.as_ref())).join(" "))?;
        }
    }
    Ok(())
}

/// The statements of the schema that it breaks, or if it has none, what its statements have in common
/// with others of their kind. Blank nodes are left nameless, so that equal restrictions count together.
fn cause(found: &Inconsistency, names: &Names) -> String {
    let show = |term: &Term| match term {
        Term::BlankNode(_) => "[]".to_owned(),
        _ => names.term(term.as_ref()),
    };
    let schema = found.statements.iter().filter(|statement| is_schema(statement));
    let mut parts = BTreeSet::from_iter(schema.map(|it| it.each_ref().map(show).join(" ")));
    if parts.is_empty() {
        parts.extend(found.statements.iter().map(|[_, predicate, object]| match object {
            Term::Literal(value) => {
                format!("? {} ?^^{}", show(predicate), names.term(value.datatype().into()))
            }
            _ if *predicate == rdf::TYPE.into() => {
                format!("? {} {}", show(predicate), show(object))
            }
            _ => format!("? {} ?", show(predicate)),
        }));
    }
    Vec::from_iter(parts).join(", ")
}

/// Whether a statement is about classes or properties, and not about things.
fn is_schema([_, predicate, object]: &[Term; 3]) -> bool {
    let is_owl_but = |term: &Term, others: &[&str]| match term {
        Term::NamedNode(iri) => {
            iri.as_str().strip_prefix(OWL).is_some_and(|it| !others.contains(&it))
        }
        _ => false,
    };
    let of_things =
        ["sameAs", "differentFrom", "sourceIndividual", "targetIndividual", "targetValue"];
    match predicate {
        Term::NamedNode(iri) if *iri == rdf::TYPE => is_owl_but(object, &["Thing", "Nothing"]),
        Term::NamedNode(iri) if *iri == rdf::FIRST => !object.is_literal(),
        Term::NamedNode(iri) if *iri == rdfs::RANGE || *iri == rdfs::SUB_CLASS_OF => true,
        _ => is_owl_but(predicate, &of_things),
    }
}

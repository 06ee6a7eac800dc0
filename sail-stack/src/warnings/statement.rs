//! Statements that look like definitions, and are plain data.

use super::survey::Survey;
use super::{Finding, WarningKind, text_of};
use sail_api::rdf::{GraphName, NamedNode, NamedNodeRef, Quad};
use sail_sparql::vocab::{CONTAINS, DEFINED_BY, NAMESPACE};

/// The predicate of definitions that is at most a few slips from an IRI.
fn meant(predicate: &NamedNode) -> Option<NamedNodeRef<'static>> {
    let written = predicate.as_str().to_lowercase();
    let is_near = |right: &NamedNodeRef<'_>| {
        strsim::damerau_levenshtein(&written, &right.as_str().to_lowercase()) <= 4
    };
    [DEFINED_BY, CONTAINS].into_iter().find(is_near)
}

/// Whether a predicate may have been written for one of those of definitions.
pub(crate) fn is_lookalike(predicate: &NamedNode) -> bool {
    let iri = predicate.as_str();
    ![DEFINED_BY, CONTAINS].contains(&predicate.as_ref())
        && (iri.starts_with(NAMESPACE)
            || iri.to_lowercase().ends_with("definedby")
            || meant(predicate).is_some())
}

/// Why a statement with such a predicate, or with the right one, defines nothing.
pub(super) fn finding(quad: &Quad, survey: &Survey<'_>) -> Option<Finding> {
    let has_query = text_of(quad).is_some_and(|text| text.to_uppercase().contains("CONSTRUCT"));
    let why = if is_lookalike(&quad.predicate) {
        let is_ours = quad.predicate.as_str().starts_with(NAMESPACE);
        let right = meant(&quad.predicate)
            .or(has_query.then_some(DEFINED_BY))
            .or(is_ours.then_some(CONTAINS))?;
        let local = &right.as_str()[NAMESPACE.len()..];
        match is_ours {
            true => format!("did you mean ng:{local}?"),
            false => format!("did you mean ng:{local}, where ng: is <{NAMESPACE}>?"),
        }
    } else if GraphName::from(quad.subject.clone()) != quad.graph_name {
        "it is not in the graph that it is about".to_owned()
    } else if quad.predicate == DEFINED_BY {
        "its object is of the wrong kind, which must be a plain string or an ng:query".to_owned()
    } else {
        "its object is of the wrong kind, which must be the name of a graph".to_owned()
    };
    let [subject, predicate, _] = survey.names.triple(&quad.clone().into());
    let graph = survey.graph_label(&quad.graph_name);
    let message = format!("{subject} {predicate} in {graph} defines nothing: {why}");
    Some(Finding { kind: WarningKind::NotADefinition, offset: 0, message })
}

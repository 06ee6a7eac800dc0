//! The name that was most likely meant.

use sail_api::rdf::NamedNode;

/// An IRI's namespace and its local name.
fn parts(iri: &str) -> (&str, &str) {
    iri.split_at(iri.trim_end_matches(['/', '#']).rfind(['/', '#', ':']).map_or(0, |at| at + 1))
}

/// How many slips of the hand lie between two words, if one could be taken for the other. A change
/// of case is none. Words that are numbered differently are not alike.
pub(super) fn slips(written: &str, meant: &str) -> Option<usize> {
    if written != meant
        && written.trim_end_matches(char::is_numeric) == meant.trim_end_matches(char::is_numeric)
    {
        return None;
    }
    let distance = strsim::damerau_levenshtein(&written.to_lowercase(), &meant.to_lowercase());
    (distance <= (written.chars().count() / 3).clamp(1, 3)).then_some(distance)
}

/// The candidate whose local name is nearest to that of an IRI. One of another namespace counts as a
/// slip more.
pub(super) fn nearest<'a>(
    iri: &NamedNode,
    candidates: impl IntoIterator<Item = &'a NamedNode>,
) -> Option<&'a NamedNode> {
    let (namespace, local) = parts(iri.as_str());
    let distance = |candidate: &'a NamedNode| {
        let (other_namespace, other) = parts(candidate.as_str());
        let distance = slips(local, other)? + usize::from(namespace != other_namespace);
        Some((distance, candidate))
    };
    let others = candidates.into_iter().filter(|candidate| *candidate != iri);
    others.filter_map(distance).min().map(|(_, candidate)| candidate)
}

//! Proptest strategies over a few terms, so that writes and scans collide.

use crate::Write;
use crate::fixture::iri;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use sail_api::rdf::{
    BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, Triple,
};

/// One of three IRIs.
pub fn named_node() -> impl Strategy<Value = NamedNode> {
    select(&["a", "b", "c"][..]).prop_map(iri)
}

/// An IRI, or now and then a blank node.
pub fn resource() -> impl Strategy<Value = NamedOrBlankNode> {
    prop_oneof![5 => named_node().prop_map(Into::into), 1 => Just(BlankNode::new_unchecked("n").into())]
}

/// A term of any kind, in a spelling that every store keeps.
pub fn term() -> impl Strategy<Value = Term> {
    let literals = [
        Literal::from(1),
        Literal::from("1"),
        Literal::new_language_tagged_literal_unchecked("1", "en"),
    ];
    let triple =
        (resource(), named_node()).prop_map(|(s, p)| Triple::new(s, p, Literal::from(1)).into());
    prop_oneof![5 => resource().prop_map(Into::into), 3 => select(literals.to_vec()).prop_map(Into::into), 1 => triple]
}

/// The default graph or a named one.
pub fn graph_name() -> impl Strategy<Value = GraphName> {
    prop_oneof![1 => Just(GraphName::DefaultGraph), 2 => resource().prop_map(Into::into)]
}

/// A quad.
pub fn quad() -> impl Strategy<Value = Quad> {
    (resource(), named_node(), term(), graph_name()).prop_map(|(s, p, o, g)| Quad::new(s, p, o, g))
}

/// A write of any kind.
pub fn write() -> impl Strategy<Value = Write> {
    let terms = [(); 3].map(|()| option::weighted(0.35, term()).boxed());
    let namespace = (select(&["", "x"][..]), option::of(named_node()));
    prop_oneof![
        6 => vec(quad(), 0..12).prop_map(Write::Insert),
        3 => vec(quad(), 0..40).prop_map(Write::Remove),
        2 => (graph_name(), terms).prop_map(|(graph, terms)| Write::RemoveMatching(graph, terms)),
        1 => resource().prop_map(Write::Create),
        1 => resource().prop_map(Write::Drop),
        1 => namespace.prop_map(|(prefix, iri)| Write::Namespace(prefix.to_owned(), iri.map(NamedNode::into_string))),
    ]
}

/// The same value of a strategy each time.
pub(crate) fn sample<S: Strategy>(strategy: &S) -> S::Value {
    strategy.new_tree(&mut TestRunner::deterministic()).unwrap().current()
}

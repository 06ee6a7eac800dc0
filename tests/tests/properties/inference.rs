//! The regimes, against [closures by brute force](crate::closure).

use crate::closure::{self, Triple, Triples};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sail_api::rdf::{BlankNode, Literal, NamedNode, Term};
use sail_api::{Context, GraphId, Layer, Reason, Sail, SailExt, Scan, Snapshot, Statement, TermId};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{InferenceLayer, Profile};
use sail_tests::{PREFIXES, seeded};
use std::collections::BTreeSet;
use std::sync::Arc;

const THINGS: [&str; 6] = [":a", ":b", ":c", ":p", ":q", "_:n"];
const SCHEMA: [&str; 5] =
    ["rdf:type", "rdfs:subClassOf", "rdfs:subPropertyOf", "rdfs:domain", "rdfs:range"];
const RDFS: [&str; 9] = [
    "rdfs:Class",
    "rdf:Property",
    "rdfs:Resource",
    "rdfs:Datatype",
    "rdfs:Literal",
    "rdfs:member",
    "rdf:_2",
    "rdfs:ContainerMembershipProperty",
    "rdfs:label",
];

pub(crate) fn rdfs_graph() -> impl Strategy<Value = Vec<Triple>> {
    let node =
        || prop_oneof![20 => select(&THINGS[..]), 1 => select(&SCHEMA[..]), 3 => select(&RDFS[..])];
    let predicate =
        prop_oneof![12 => select(&SCHEMA[..]), 6 => select(&THINGS[2..5]), 1 => select(&RDFS[..])];
    vec(
        [node().boxed(), predicate.boxed(), prop_oneof![9 => node(), 1 => Just("1")].boxed()],
        0..12,
    )
}

pub(crate) fn owl_graph() -> impl Strategy<Value = Vec<Triple>> {
    let thing = || select(&[":x", ":y", ":z", "_:n"][..]);
    let value = || prop_oneof![6 => thing(), 1 => Just("1")];
    let class = || select(&[":a", ":b", ":c"][..]);
    let property = || prop_oneof![30 => select(&[":p", ":q", ":r"][..]), 1 => select(&["rdfs:subClassOf", "owl:sameAs"][..])];
    let one = |s: BoxedStrategy<_>, p: &'static [&'static str], o: BoxedStrategy<_>| {
        (s, select(p), o).prop_map(|(s, p, o)| vec![[s, p, o]])
    };
    let kinds = select(
        &[
            "owl:FunctionalProperty",
            "owl:InverseFunctionalProperty",
            "owl:SymmetricProperty",
            "owl:TransitiveProperty",
        ][..],
    );
    let bound = prop_oneof![
        (select(&["owl:someValuesFrom", "owl:allValuesFrom"][..]), class()),
        (Just("owl:hasValue"), value()),
        (Just("owl:maxCardinality"), Just("1")),
    ];
    let list = |[head, tail]: [&'static str; 2], (s, p, a, b)| {
        vec![
            [s, p, head],
            [head, "rdf:first", a],
            [head, "rdf:rest", tail],
            [tail, "rdf:first", b],
            [tail, "rdf:rest", "rdf:nil"],
        ]
    };
    let piece = prop_oneof![
        8 => (thing(), property(), value()).prop_map(|(s, p, o)| vec![[s, p, o]]),
        4 => one(thing().boxed(), &["rdf:type"], class().boxed()),
        1 => one(thing().boxed(), &["owl:sameAs"], thing().boxed()),
        1 => one(class().boxed(), &["rdf:type"], Just("owl:Class").boxed()),
        3 => one(property().boxed(), &["rdf:type"], kinds.boxed()),
        2 => one(class().boxed(), &["rdfs:subClassOf", "rdfs:subClassOf", "owl:equivalentClass", "owl:sameAs"], class().boxed()),
        3 => one(property().boxed(), &["rdfs:subPropertyOf", "owl:inverseOf", "owl:equivalentProperty"], property().boxed()),
        2 => one(property().boxed(), &["rdfs:domain", "rdfs:range"], class().boxed()),
        3 => (class(), property(), bound).prop_map(|(class, p, (how, what))| vec![[class, "owl:onProperty", p], [class, how, what]]),
    ];
    let of_classes = (
        class(),
        select(&["owl:intersectionOf", "owl:unionOf", "owl:oneOf"][..]),
        class(),
        class(),
    );
    let of_properties = prop_oneof![
        (property(), Just("owl:propertyChainAxiom"), property(), property()),
        (class(), Just("owl:hasKey"), property(), property())
    ];
    let lists = (
        of_classes.prop_map(move |parts| list(["_:c1", "_:c2"], parts)),
        of_properties.prop_map(move |parts| list(["_:p1", "_:p2"], parts)),
    );
    (vec(piece, 0..12), lists, 0..4).prop_map(|(mut pieces, (first, second), dice)| {
        pieces.extend(
            [first, second]
                .into_iter()
                .zip([1, 2])
                .filter(|(_, bit)| dice & bit != 0)
                .map(|(list, _)| list),
        );
        pieces.concat()
    })
}

pub(crate) fn term(text: &str) -> Term {
    match text.split_once(':') {
        None => Literal::from(1).into(),
        Some(("_", label)) => BlankNode::new_unchecked(label).into(),
        Some((prefix, local)) => NamedNode::new_unchecked(
            [PREFIXES.iter().find(|(p, _)| *p == prefix).unwrap().1, local].concat(),
        )
        .into(),
    }
}

pub(crate) fn id(snapshot: &dyn Snapshot, text: &str) -> TermId {
    snapshot.dictionary().intern(term(text).as_ref()).unwrap()
}

pub(crate) fn write(sail: &dyn Sail, graph: &str, triples: &[Triple], present: bool) {
    let snapshot = sail.snapshot().unwrap();
    let mut transaction = sail.begin().unwrap();
    let graph = id(&*snapshot, graph);
    let statements = Vec::from_iter(
        triples.iter().map(|triple| Statement::new(triple.map(|text| id(&*snapshot, text)), graph)),
    );
    transaction.create_graph(graph).unwrap();
    if present { transaction.insert(&statements) } else { transaction.remove(&statements) }
        .unwrap();
    transaction.commit().unwrap();
}

fn stack(layer: impl Layer, graph: &[Triple]) -> Arc<dyn Sail> {
    let sail = MemoryStore::new().with(layer);
    write(&sail, ":g", graph, true);
    sail
}

pub(crate) type Texts = BTreeSet<[String; 3]>;

/// The answer to a scan, which must have no duplicates, each triple with its graph.
pub(crate) fn read_context(
    snapshot: &dyn Snapshot,
    context: Context,
    pattern: [Option<&str>; 3],
) -> BTreeSet<(GraphId, [String; 3])> {
    let scan = Scan::new(context).matching(pattern.map(|text| text.map(|text| id(snapshot, text))));
    let found = snapshot.scan(&scan).unwrap().into_vec().unwrap();
    let texts =
        found.iter().map(|found| (found.graph, found.triple().map(|id| text(snapshot, id))));
    let texts = BTreeSet::from_iter(texts);
    assert_eq!(texts.len(), found.len(), "duplicates");
    texts
}

pub(crate) fn text(snapshot: &dyn Snapshot, id: TermId) -> String {
    match snapshot.dictionary().resolve(id).unwrap() {
        Term::BlankNode(node) => node.to_string(),
        other => sail_tests::short(other.as_ref()),
    }
}

/// The answer to a scan of the merge of some graphs.
pub(crate) fn read_in(sail: &dyn Sail, graphs: &[&str], pattern: [Option<&str>; 3]) -> Texts {
    let snapshot = sail.snapshot().unwrap();
    let context = Context::merge(graphs.iter().map(|name| GraphId::from(id(&*snapshot, name))));
    read_context(&*snapshot, context, pattern).into_iter().map(|(_, triple)| triple).collect()
}

fn read(sail: &dyn Sail) -> Texts {
    read_in(sail, &[":g"], [None; 3])
}

pub(crate) fn texts(triples: &Triples) -> Texts {
    triples.iter().map(|triple| triple.map(String::from)).collect()
}

pub(crate) fn naive(profile: Profile, graph: &[Triple]) -> Triples {
    let close = match profile {
        Profile::RhoDf => closure::rhodf,
        Profile::Rdfs => closure::rdfs,
        _ => closure::owl,
    };
    close(&graph.iter().copied().collect())
}

#[track_caller]
pub(crate) fn same(
    mut found: Texts,
    expected: &Texts,
    profile: Profile,
) -> Result<(), TestCaseError> {
    found.retain(|[.., o]| {
        profile != Profile::OwlRl || o != "rdfs:Datatype" && o != "owl:AnnotationProperty"
    });
    prop_assert!(
        found == *expected,
        "{profile:?}: unsound: {:?}, missing: {:?}",
        &found - expected,
        expected - &found
    );
    Ok(())
}

pub(crate) fn case() -> impl Strategy<Value = (Profile, Vec<Triple>)> {
    prop_oneof![
        (select(&[Profile::RhoDf, Profile::Rdfs][..]), rdfs_graph()),
        (Just(Profile::OwlRl), owl_graph())
    ]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_closure_is_sound_and_complete_by_rewriting_and_on_the_engine((profile, graph) in case()) {
        let expected = texts(&naive(profile, &graph));
        same(read(&stack(InferenceLayer::new(profile), &graph)), &expected, profile)?;
        // A list of regimes is never rewritten, and one of two has no rules that are redundant.
        same(read(&stack(InferenceLayer::new(vec![profile]), &graph)), &expected, profile)?;
        same(read(&stack(InferenceLayer::new(vec![profile, Profile::RhoDf]), &graph)), &expected, profile)?;
        same(read(&stack(NetworkedLayer::new().alongside(profile, []), &graph)), &expected, profile)?;
    }

    #[test]
    fn a_closure_is_idempotent_and_monotonic((profile, graph) in case(), kept in 0..12_usize) {
        let once = stack(InferenceLayer::new(profile), &graph);
        let all = read(&once);
        let part = read(&stack(InferenceLayer::new(profile), &graph[..kept.min(graph.len())]));
        prop_assert!(part.is_subset(&all));
        prop_assert_eq!(read(&once.with(InferenceLayer::new(profile))), all);
    }

    #[test]
    fn more_rules_entail_no_less(graph in rdfs_graph()) {
        let under = |profiles: &[Profile]| read(&stack(InferenceLayer::new(profiles.to_vec()), &graph));
        let rhodf = under(&[Profile::RhoDf]);
        prop_assert!(rhodf.is_subset(&under(&[Profile::Rdfs])) && rhodf.is_subset(&under(&[Profile::RhoDf, Profile::Rdf])));
        prop_assert!(rhodf.is_subset(&read(&stack(InferenceLayer::new(Profile::OwlRl), &graph))));
    }

    #[test]
    fn a_bound_scan_is_the_closure_filtered((profile, graph) in case(), picks in vec(any::<([prop::sample::Index; 3], [bool; 3])>(), 30)) {
        let all = Vec::from_iter(read(&stack(InferenceLayer::new(profile), &graph)));
        let sail = stack(InferenceLayer::new(profile), &graph);
        for (number, (picks, bound)) in picks.into_iter().enumerate().filter(|_| !all.is_empty()) {
            // Terms of one triple, of the data, or of any three.
            let from = |place: usize| match number % 3 {
                0 => &*picks[0].get(&all)[place],
                1 if !graph.is_empty() => picks[place].get(&graph)[place],
                _ => &*picks[place].get(&all)[place],
            };
            let pattern = [0, 1, 2].map(|place| bound[place].then(|| from(place)));
            let expected = all.iter().filter(|triple| pattern.iter().zip(*triple).all(|(want, term)| want.is_none_or(|want| want == term)));
            prop_assert_eq!(read_in(&sail, &[":g"], pattern), expected.cloned().collect::<Texts>(), "{:?}", pattern);
        }
    }

    #[test]
    fn after_any_writes_the_answer_is_a_fresh_closure((profile, pool) in case(), steps in vec(any::<prop::sample::Index>(), 1..8)) {
        let sail = stack(InferenceLayer::new(profile), &pool);
        let mut graph = Triples::from_iter(pool.clone());
        read(&sail);
        // The model knows only whole lists.
        let pool = Vec::from_iter(pool.into_iter().filter(|[_, p, _]| !["rdf:first", "rdf:rest"].contains(p)));
        for triple in steps.iter().filter(|_| !pool.is_empty()).map(|step| *step.get(&pool)) {
            let present = !graph.remove(&triple) && graph.insert(triple);
            write(&sail, ":g", &[triple], present);
            same(read(&sail), &texts(&naive(profile, &Vec::from_iter(graph.clone()))), profile)?;
        }
    }

    #[test]
    fn a_graph_that_grows_by_single_statements_reads_as_a_fresh_one((profile, graph) in case()) {
        let sail = stack(InferenceLayer::new(profile), &[]);
        for (place, triple) in graph.iter().enumerate() {
            write(&sail, ":g", &[*triple], true);
            prop_assert_eq!(read(&sail), read(&stack(InferenceLayer::new(profile), &graph[..=place])));
        }
    }

    #[test]
    fn each_step_of_a_proof_follows_from_its_premises((profile, graph) in case(), picks in vec(any::<prop::sample::Index>(), 3)) {
        let sail = stack(InferenceLayer::new(profile), &graph);
        let snapshot = sail.snapshot()?;
        let axioms = read(&stack(InferenceLayer::new(profile), &[]));
        let all = Vec::from_iter(&read(&sail) - &axioms);
        for triple in picks.iter().filter(|_| !all.is_empty()).map(|pick| pick.get(&all)) {
            let triple = triple.each_ref().map(|text| id(&*snapshot, text));
            let steps = snapshot.explain(&Context::named(id(&*snapshot, ":g")), triple)?.unwrap().steps;
            prop_assert_eq!(steps[0].triple, triple);
            let triples = Vec::from_iter(steps.iter().map(|step| step.triple.map(|id| &*text(&*snapshot, id).leak())));
            for (step, own) in steps.iter().zip(&triples) {
                let premises = Vec::from_iter(step.premises.iter().map(|premise| triples[*premise]));
                // The model gives only RDF, and knows only whole lists.
                let is_modelled = Statement::new(step.triple, GraphId::Default).is_rdf()
                    && !axioms.contains(&own.map(String::from))
                    && premises.iter().all(|[_, p, _]| *p != "rdf:first");
                match step.reason {
                    Reason::Stored => prop_assert!(graph.contains(own), "{own:?}"),
                    Reason::Rule { .. } => prop_assert!(
                        !premises.contains(own) && (!is_modelled || naive(profile, &premises).contains(own)),
                        "{own:?} from {premises:?}"
                    ),
                    _ => prop_assert!(false, "{own:?} has no reason"),
                }
            }
        }
    }

    #[test]
    fn schema_graphs_apply_everywhere_and_show_only_in_themselves(graph in rdfs_graph(), schema in rdfs_graph(), alongside: bool) {
        let profile = Profile::RhoDf;
        let name = [NamedNode::try_from(term(":s"))?];
        let sail = match alongside {
            true => stack(NetworkedLayer::new().alongside(profile, name), &graph),
            false => stack(InferenceLayer::new(profile).schema(name), &graph),
        };
        write(&sail, ":s", &schema, true);
        let whole = naive(profile, &[&graph[..], &schema].concat());
        let own = naive(profile, &schema);
        same(read(&sail), &texts(&(&(&whole - &own) | &graph.into_iter().collect())), profile)?;
        same(read_in(&sail, &[":s"], [None; 3]), &texts(&own), profile)?;
        same(read_in(&sail, &[":g", ":s"], [None; 3]), &texts(&whole), profile)?;
    }
}

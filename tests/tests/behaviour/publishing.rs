//! What a layer hides stays hidden.

use oxrdf::{GraphName, NamedNode, Triple};
use sail_api::{
    Batches, Context, ErrorKind, Overlay, Sail, Scan, Snapshot, TermKind, Want, Watch, intercept,
};
use sail_memory::MemoryStore;
use sail_networked::{NetworkedLayer, PublishLayer};
use sail_rdfs::{InferenceLayer, Profile};
use sail_sparql::{Dump, RdfFormat, Repository, Result, SailExt};
use sail_tests::{fails, id, loaded, rows, trig};
use std::sync::Arc;
use std::time::Duration;

const STAFF: &str = r#"
    PREFIX secret: <urn:secret:>
    :ada :secretInDefault 1 .
    :secretStaff { :ada :name "Ada" ; :secretSalary 90 . :secretBen :name "secret" ; :secretSalary 9 }
    :secretRich { :secretRich ng:definedBy
        "CONSTRUCT { ?x :name ?n } FROM :secretStaff { ?x :name ?n ; :secretSalary ?s FILTER (?s > 50) }" }
    :names { :names ng:contains :secretRich . :ada :knows :cy }
    :rooms { :rooms ng:definedBy
        "CONSTRUCT { ?x :room :r1 } FROM :secretStaff { ?x :secretSalary 90 MINUS { ?x :secretLeft ?y } }" }"#;

fn iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}

fn published(own: &Repository) -> Repository {
    let graphs = ["names", "rooms", "unwritten"].map(iri);
    own.on(Arc::clone(own.sail()).with(PublishLayer::new(graphs)))
}

/// All that can be asked about the published graphs, and about some that are not.
fn all_answers(public: &Repository) -> Vec<String> {
    let mut answers = Vec::new();
    for query in [
        "SELECT * { GRAPH ?g { ?s ?p ?o } }",
        "SELECT * { ?s ?p ?o }",
        "SELECT * { GRAPH ?g {} }",
        "SELECT * FROM :names FROM :rooms FROM :secretStaff { ?s ?p ?o }",
        "SELECT * FROM :names FROM :secretStaff { ?s :name ?n . ?s ?p 90 }",
        "SELECT * FROM :rooms { ?s :room :r1 ; :room ?r }",
        "SELECT * { GRAPH :secretStaff { ?s ?p 90 } }",
        "SELECT * { GRAPH :names { :ada :name ?n } GRAPH ?g { ?g ?p ?definition } }",
    ] {
        answers.extend(rows(public, query));
        answers.push(public.prepare(query).unwrap().plan().unwrap().to_json());
    }
    let room = Triple::new(iri("ada"), iri("room"), iri("r1"));
    let why = public.explain(&room, &GraphName::from(iri("rooms"))).unwrap().unwrap();
    answers.push(why.to_json().unwrap());
    for want in [Want::Explicit, Want::True, Want::Undefined] {
        let dump = public.dump(&Dump::new(RdfFormat::NQuads).want(want), Vec::new()).unwrap();
        let mut words = Vec::from_iter(String::from_utf8(dump).unwrap().lines().map(String::from));
        words.sort();
        answers.extend(words);
    }
    answers
}

#[test]
fn only_the_published_graphs_show_and_without_their_definitions() {
    let public = published(&loaded(STAFF));
    let all = [":names :ada :knows :cy", ":names :ada :name \"Ada\"", ":rooms :ada :room :r1"];
    assert_eq!(rows(&public, "SELECT ?g ?s ?p ?o { GRAPH ?g { ?s ?p ?o } }"), all);
    assert_eq!(rows(&public, "SELECT ?g { GRAPH ?g {} }"), [":names", ":rooms"]);
    let merged = public.clone().with_union_default_graph();
    assert_eq!(rows(&merged, "SELECT ?p { ?s ?p ?o }"), [":knows", ":name", ":room"]);
    assert_eq!(
        Vec::from_iter(public.sail().snapshot().unwrap().namespaces().unwrap().keys()),
        [""]
    );
    fails(public.update("CLEAR ALL"), ErrorKind::Unsupported, &["only be read"]);
    fails(public.sail().backup("unused".as_ref()), ErrorKind::Unsupported, &[]);
}

#[test]
fn no_answer_plan_or_proof_depends_on_what_is_hidden() {
    let same_but_stored = r#":names { :ada :knows :cy . :names ng:contains :other }
        :other { :ada :name "Ada" }
        :rooms { :rooms ng:definedBy "CONSTRUCT { :ada :room :r1 } {}" }"#;
    let expected = all_answers(&published(&loaded(same_but_stored)));
    let own = loaded(STAFF);
    assert_eq!(all_answers(&published(&own)), expected);
    let more =
        String::from_iter((0..3000).map(|n| format!(":p{n} :name {n} ; :secretSalary 1 . ")));
    own.load(trig(&format!(":secretStaff {{ {more} }}"))).unwrap();
    assert_eq!(all_answers(&published(&own)), expected);
}

#[test]
fn a_merge_with_a_hidden_graph_entails_nothing_from_it() {
    let own = Repository::new(MemoryStore::new().with(InferenceLayer::new(Profile::RhoDf)));
    own.load(trig(":names { :ada a :A } :secret { :A rdfs:subClassOf :Secret }")).unwrap();
    let query = "SELECT ?c FROM :names FROM :secret { :ada a ?c }";
    assert_eq!(rows(&own, query), [":A", ":Secret"]);
    assert_eq!(rows(&published(&own), query), [":A"]);
}

#[test]
fn an_error_tells_nothing_and_a_hidden_view_causes_none() {
    let store = Arc::new(MemoryStore::new());
    let data = r#":names { :names ng:contains :secret } :rooms { :ada :room :r1 }
        :secret { :secret ng:definedBy "CONSTRUCT secret" }"#;
    Repository::new(Arc::clone(&store)).load(trig(data)).unwrap();
    let own = Repository::new(store.with(NetworkedLayer::new()));
    let query = "ASK { GRAPH :names { ?s :name ?o } }";
    fails(own.ask(query), ErrorKind::Refused, &["secret"]);
    let error = published(&own).ask(query).unwrap_err();
    assert!(error.kind() == ErrorKind::Refused && !error.to_string().contains("secret"), "{error}");
    let rooms = own.on(Arc::clone(own.sail()).with(PublishLayer::new([iri("rooms")])));
    assert_eq!(rows(&rooms, "SELECT ?g { GRAPH ?g { ?s ?p ?o } }"), [":rooms"]);
}

#[test]
fn subscribers_and_watchers_hear_only_of_what_is_published() {
    let own = loaded(STAFF);
    let public = published(&own);
    let commits = public.sail().subscribe().unwrap();
    let mut watch = Watch::new(&**public.sail(), Scan::new(Context::EachNamed)).unwrap();
    own.load(trig("PREFIX other: <urn:other:> :new { :a :b :c } :names { :names ng:contains :x }"))
        .unwrap();
    own.update("DELETE DATA { GRAPH :secretStaff { :secretBen :secretSalary 9 } }").unwrap();
    assert!(commits.try_next().is_none() && watch.next_within(Duration::ZERO).is_none());

    own.update("DROP GRAPH :new ; DELETE WHERE { GRAPH ?g { :ada ?p ?o } }").unwrap();
    let changes = commits.try_next().unwrap().changes.clone();
    let predicates = Vec::from_iter(changes.removed.iter().map(|it| it.predicate));
    assert_eq!((changes.size(), predicates), (1, vec![id(&**own.sail(), "knows")]));
    assert_eq!(watch.next().unwrap().unwrap().changes.removed.len(), 3);
    assert!(commits.failure().is_none());
}

struct NoLiterals(Arc<dyn Snapshot>);

impl Overlay for NoLiterals {
    const HIDES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.0
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        Ok(self.0.scan(scan)?.retain(|found| found.object.kind() != TermKind::Literal))
    }
}

#[test]
fn a_hiding_layer_of_ones_own_hides_from_subscribers_and_estimates() {
    let sail =
        intercept(Arc::new(MemoryStore::new()), |below| Ok(Arc::new(NoLiterals(below)) as _));
    let commits = sail.subscribe().unwrap();
    Repository::new(Arc::clone(&sail)).load(trig(":ada :knows :ben ; :salary 1, 2, 3 .")).unwrap();
    assert_eq!(commits.try_next().unwrap().changes.added.len(), 1);
    let of_ada = Scan::new(Context::DEFAULT).matching([Some(id(&*sail, "ada")), None, None]);
    assert_eq!(sail.snapshot().unwrap().estimate(&of_ada).unwrap(), 1);
}

#[test]
fn a_subscription_that_cannot_ask_its_layers_ends_and_says_why() {
    let failing = sail_tests::watching(|_| Err(sail_api::Error::new(ErrorKind::Storage, "gone")));
    let own = Repository::new(MemoryStore::new().with(failing));
    let commits = own.sail().subscribe().unwrap();
    own.update("INSERT DATA { <urn:a> <urn:b> 1 }").unwrap();
    assert!(commits.try_next().is_none());
    assert_eq!(commits.failure().unwrap().message(), "gone");
}

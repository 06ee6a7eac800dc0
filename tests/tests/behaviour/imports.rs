//! `owl:imports`

use sail_api::{Context, SailExt, Scan};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::ImportsLayer;
use sail_sparql::Repository;
use sail_tests::{rows, trig, watching};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

#[test]
fn a_scan_of_all_graphs_or_of_a_merge_is_one_scan_below() {
    let scans = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&scans);
    let counting = watching(move |_| {
        counter.fetch_add(1, Ordering::Relaxed);
        Ok(())
    });
    let repository = Repository::new(MemoryStore::new().with(counting).with(ImportsLayer::new()));
    let graphs =
        String::from_iter((0..100).map(|n| format!(":g{n} {{ :g{n} owl:imports :terms }}")));
    repository.load(trig(&(graphs + ":terms { :Cat a owl:Class }"))).unwrap();
    let snapshot = repository.sail().snapshot().unwrap();
    let all = Context::merge(snapshot.graphs().unwrap().into_iter().map(Into::into));
    for (context, size) in [(Context::EachNamed, 201), (all, 101)] {
        scans.store(0, Ordering::Relaxed);
        assert_eq!(snapshot.scan(&Scan::new(context)).unwrap().into_vec().unwrap().len(), size);
        assert_eq!(scans.load(Ordering::Relaxed), 1);
    }
}

#[test]
fn a_transaction_reads_what_it_has_just_imported_and_deletes_only_what_is_stored() {
    let repository = Repository::new(MemoryStore::new().with(ImportsLayer::new()));
    repository.load(trig(":terms { :Cat a owl:Class }")).unwrap();
    let update = "INSERT DATA { GRAPH :g { :g owl:imports :terms } } ;
        INSERT { :found :class ?c } WHERE { GRAPH :g { ?c a owl:Class } } ;
        DELETE WHERE { GRAPH :g { ?c a owl:Class } }";
    repository.update(update).unwrap();
    assert_eq!(rows(&repository, "SELECT ?c { :found :class ?c }"), [":Cat"]);
    assert_eq!(rows(&repository, "SELECT ?g { GRAPH ?g { :Cat a owl:Class } }"), [":g", ":terms"]);
}

#[test]
fn above_views_what_is_true_in_an_import_is_not_undefined() {
    let stack = MemoryStore::new().with(NetworkedLayer::new()).with(ImportsLayer::new());
    let repository = Repository::new(stack);
    let data = ":v { :v ng:definedBy 'CONSTRUCT { :a :p :b } { FILTER NOT EXISTS { :a :p :b } }' }
        :unsure { :unsure owl:imports :v } :sure { :sure owl:imports :v . :a :p :b }";
    repository.load(trig(data)).unwrap();
    let snapshot = repository.sail().snapshot().unwrap();
    let undefined =
        snapshot.scan(&Scan::new(Context::EachNamed).wanting(sail_api::Want::Undefined));
    let quads =
        snapshot.dictionary().resolve_quads(&undefined.unwrap().into_vec().unwrap()).unwrap();
    let mut graphs = Vec::from_iter(quads.iter().map(|quad| quad.graph_name.to_string()));
    graphs.sort();
    assert_eq!(graphs, ["<http://example.org/unsure>", "<http://example.org/v>"]);
}

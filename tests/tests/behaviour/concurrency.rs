//! Who waits for whom. A custom function holds a view's computation for as long as a test says.

use sail_api::rdf::NamedNode;
use sail_api::{Cancel, ErrorKind, SailExt};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_sparql::{Functions, Repository};
use sail_tests::{fails, rows, trig, try_rows};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{scope, sleep};
use std::time::Duration;

const SLOW: &str = "SELECT ?y { GRAPH :slow { :a :r ?y } }";
const WHOLE: &str = "SELECT ?y { GRAPH :slow { ?x :r ?y } }";

/// Tells of each call of the function, and lets one return. Dropping it lets all return.
struct Gate {
    entered: Receiver<()>,
    open: Sender<()>,
}

impl Gate {
    fn await_call(&self) {
        self.entered.recv_timeout(Duration::from_secs(60)).unwrap();
    }
}

/// `template` is that of the slow view, which has `?x`, `?p` and `?y`.
fn gated(template: &str) -> (Repository, Gate) {
    let (enter, entered) = channel();
    let (open, opened) = channel();
    let opened = Mutex::new(opened);
    let functions = Functions::new().with(NamedNode::new_unchecked("urn:gate"), move |args| {
        let _ = enter.send(());
        let _ = opened.lock().unwrap().recv_timeout(Duration::from_secs(60));
        args.first().cloned()
    });
    let repository =
        Repository::new(MemoryStore::new().with(NetworkedLayer::new().functions(functions)));
    let data = format!(
        ":in {{ :a :r 1 }}
        :slow {{ :slow ng:definedBy 'CONSTRUCT {{ {template} }} FROM :in {{ ?x ?p ?v BIND (<urn:gate>(?v) AS ?y) }}' }}
        :tiny {{ :tiny ng:definedBy 'CONSTRUCT {{ ?x :s ?y }} FROM :in {{ ?x :r ?y }}' }}"
    );
    repository.load(trig(&data)).unwrap();
    (repository, Gate { entered, open })
}

/// Long enough for a reader to start waiting. No test fails if it is not.
fn let_it_wait() {
    sleep(Duration::from_millis(50));
}

#[test]
fn a_view_is_read_while_another_is_computed() {
    // The second may derive definitions, and so is computed to find those.
    for template in ["?x :r ?y", "?x :r ?y . :slow ng:definedBy ?y"] {
        let (repository, gate) = gated(template);
        scope(|threads| {
            let slow = threads.spawn(|| rows(&repository, WHOLE));
            gate.await_call();
            let tiny = || rows(&repository, "SELECT ?y { GRAPH :tiny { ?x :s ?y } }");
            let limit = Cancel::new().after(Duration::from_secs(30));
            assert_eq!(limit.scope(tiny), ["1"]);
            repository.update("INSERT DATA { GRAPH :in { :b :r 2 } }").unwrap();
            assert_eq!(limit.scope(tiny), ["1", "2"]);
            assert!(!slow.is_finished());
            drop(gate);
            assert_eq!(slow.join().unwrap(), ["1"]);
        });
    }
}

#[test]
fn readers_of_one_result_compute_it_once_though_commits_come_between() {
    let (repository, gate) = gated("?x :r ?y");
    scope(|threads| {
        let first = threads.spawn(|| rows(&repository, WHOLE));
        gate.await_call();
        let second = threads.spawn(|| rows(&repository, WHOLE));
        repository.update("INSERT DATA { GRAPH :other { :a :p 1 } }").unwrap();
        let third = threads.spawn(|| rows(&repository, WHOLE));
        let_it_wait();
        drop(gate.open);
        assert_eq!([first, second, third].map(|reader| reader.join().unwrap()), [["1"]; 3]);
        assert_eq!(rows(&repository, SLOW), ["1"]);
        assert_eq!(gate.entered.try_iter().count(), 0);
    });
}

#[test]
fn a_reader_takes_over_from_one_who_is_cancelled_and_can_itself_be_cancelled() {
    let (repository, gate) = gated("?x :r ?y");
    let [computing, waiting] = [(); 2].map(|()| Cancel::new());
    scope(|threads| {
        let first = threads.spawn(|| computing.scope(|| try_rows(&repository, WHOLE)));
        gate.await_call();
        let impatient = threads.spawn(|| waiting.scope(|| try_rows(&repository, WHOLE)));
        let patient = threads.spawn(|| rows(&repository, WHOLE));
        let_it_wait();
        waiting.cancel();
        fails(impatient.join().unwrap(), ErrorKind::Cancelled, &[]);
        computing.cancel();
        gate.open.send(()).unwrap();
        fails(first.join().unwrap(), ErrorKind::Cancelled, &[]);
        drop(gate);
        assert_eq!(patient.join().unwrap(), ["1"]);
    });
}

//! Mounts, `SERVICE` and `LOAD`, against Oxigraph's server and against servers that misbehave.

use sail_api::ErrorKind;
use sail_sparql::Repository;
use sail_stack::{Access, Registry};
use sail_tests::servers::{Oxigraph, Scripted};
use sail_tests::{fails, rows, trig, try_rows};

const LAB: &str = "PREFIX : <http://example.org/> :lab { :ada :left [ :in 2021 ] }";
const STAYING: &str = "SELECT ?x { GRAPH :v { ?x a :Staying } }";

fn open(toml: &str) -> Repository {
    let repository =
        Registry::new().open(&toml.parse().unwrap(), Access::Write).unwrap().repository().clone();
    let view = "CONSTRUCT { ?x a :Staying } { ?x a :Person FILTER NOT EXISTS { GRAPH :lab { ?x :left [ :in ?year ] } } }";
    repository
        .load(trig(&format!(":v {{ :ada a :Person . :ben a :Person . :v ng:definedBy '{view}' }}")))
        .unwrap();
    repository
}

fn mounting(host: &str, remote: &str) -> Repository {
    open(&format!(
        "remote = {{ {remote} }}\nmount = [{{ graph = 'http://example.org/lab', endpoint = 'http://{host}/query' }}]"
    ))
}

fn reply(status: &str, headers: &str, body: &str) -> String {
    format!("HTTP/1.1 {status}\r\nConnection: close\r\n{headers}\r\n\r\n{body}")
}

fn results(total: usize, end: &str) -> String {
    let total = format!(r#"{{"total":{{"type":"literal","value":"{total}"}}}}"#);
    reply(
        "200 OK",
        "Content-Type: application/sparql-results+json",
        &format!(r#"{{"head":{{"vars":["total"]}},"results":{{"bindings":[{total}{end}"#),
    )
}

#[test]
fn a_view_reads_a_mounted_graph_as_fresh_as_is_set() {
    let server = Oxigraph::with(LAB);
    let kept = mounting(&server.host, "freshness = 1000");
    let fresh = mounting(&server.host, "freshness = 0");
    let earlier = fresh.sail().snapshot().unwrap();
    let on_earlier = || {
        fresh
            .prepare(STAYING)
            .unwrap()
            .run_on(earlier.clone())
            .unwrap()
            .into_solutions()
            .unwrap()
            .count()
    };
    assert_eq!((rows(&kept, STAYING), on_earlier()), (vec![":ben".to_owned()], 1));

    server.post("update", "application/sparql-update", "CLEAR ALL");
    assert_eq!(rows(&fresh, STAYING), [":ada", ":ben"]);
    assert_eq!((rows(&kept, STAYING), on_earlier()), (vec![":ben".to_owned()], 1));
    fails(
        kept.update("INSERT DATA { GRAPH :lab { :a :p 1 } }"),
        ErrorKind::Unsupported,
        &["lab> is mounted"],
    );
}

#[test]
fn a_failed_or_cut_off_reply_is_an_error_and_never_an_empty_graph() {
    let json = "Content-Type: application/sparql-results+json";
    for (text, cause, requests) in [
        (reply("500 Oops", json, "it broke"), "it broke", 1),
        (reply("503 Busy", json, ""), "503", 3),
        (reply("200 OK", "Content-Type: text/html", "<html>"), "text/html", 3),
        (reply("200 OK", &format!("{json}\r\nContent-Length: 99"), "{}"), "cut off", 3),
        (reply("200 OK", json, ""), "cut off", 3),
        (results(0, ""), "cut off", 3),
        (results(0, "]}"), "cut off", 3),
        (results(10_001, "]}}"), "cut its answer off", 1),
        (String::new(), "cannot fetch", 3),
    ] {
        let server = Scripted::new(move |_| text.clone());
        fails(try_rows(&mounting(&server.host, ""), STAYING), ErrorKind::Storage, &[cause]);
        assert_eq!(server.requests(), requests, "{cause}");
    }
    let slow = Scripted::new(|_| {
        std::thread::sleep(std::time::Duration::from_secs(1));
        results(0, "]}}")
    });
    fails(
        try_rows(&mounting(&slow.host, "timeout = 0.05, retries = 0"), STAYING),
        ErrorKind::Storage,
        &["timeout"],
    );
    let recovering =
        Scripted::new(
            move |number| if number == 0 { reply("503 Busy", json, "") } else { results(0, "]}}") },
        );
    assert_eq!(rows(&mounting(&recovering.host, ""), STAYING), [":ada", ":ben"]);
}

#[test]
fn only_named_hosts_are_contacted_redirects_included() {
    let target = Scripted::new(|_| results(0, "]}}"));
    let location = format!("Location: http://{}/query", target.host);
    let redirecting = Scripted::new(move |_| reply("307 Elsewhere", &location, ""));
    let repository = open(&format!("remote.hosts = ['{}', '127.0.0.1']", redirecting.host));
    fails(
        try_rows(&mounting(&redirecting.host, ""), STAYING),
        ErrorKind::Unsupported,
        &[&target.host, "not allowed"],
    );
    for host in [&target.host, &redirecting.host, &format!("{}@{}", redirecting.host, target.host)]
    {
        fails(
            try_rows(&repository, &format!("SELECT * {{ SERVICE <http://{host}/> {{}} }}")),
            ErrorKind::Unsupported,
            &["not allowed"],
        );
        fails(
            repository.update(format!("LOAD <http://{host}/a.ttl>")),
            ErrorKind::Unsupported,
            &["not allowed"],
        );
    }
    fails(
        open("").update(format!("LOAD <http://{}/a.ttl>", target.host)),
        ErrorKind::Unsupported,
        &["option remote.hosts"],
    );
    fails(repository.update("LOAD <file:///a.ttl>"), ErrorKind::Unsupported, &["not an http"]);
    assert_eq!(target.requests(), 0);
    assert_eq!(
        rows(&mounting(&redirecting.host, &format!("hosts = ['{}']", target.host)), STAYING),
        [":ada", ":ben"]
    );
}

#[test]
fn service_and_load_reach_an_allowed_host() {
    let server = Oxigraph::with(LAB);
    let broken =
        Scripted::new(|_| reply("200 OK", "Content-Type: text/turtle", "<urn:a> <urn:p> 1 . oops"));
    let repository = open(&format!(
        "remote = {{ hosts = ['{}', '{}'], retries = 0 }}",
        server.host, broken.host
    ));
    let good = format!("<{}>", server.endpoint());
    let bad = format!("<http://{}/>", broken.host);
    let people = |part: String| {
        try_rows(&repository, &format!("SELECT ?x ?y {{ GRAPH :v {{ ?x a :Person }} {part} }}"))
    };
    let left = "{ GRAPH :lab { ?x :left [ :in ?y ] } }";
    assert_eq!(people(format!("SERVICE {good} {left}")).unwrap(), [":ada 2021"]);
    assert_eq!(
        people(format!("VALUES ?at {{ {good} }} SERVICE ?at {left}")).unwrap(),
        [":ada 2021"]
    );
    assert_eq!(
        people(format!("OPTIONAL {{ SERVICE {good} {left} }}")).unwrap(),
        [":ada 2021", ":ben -"]
    );
    assert_eq!(people(format!("SERVICE SILENT {bad} {left}")).unwrap(), [":ada -", ":ben -"]);
    fails(
        people(format!("FILTER NOT EXISTS {{ SERVICE {bad} {left} }}")),
        ErrorKind::Storage,
        &["text/turtle"],
    );

    fails(repository.update(format!("LOAD {bad}")), ErrorKind::Syntax, &[":1:21"]);
    repository.update(format!("LOAD SILENT {bad}; LOAD <http://{}/store?graph=http://example.org/lab> INTO GRAPH :lab", server.host)).unwrap();
    assert_eq!(
        (rows(&repository, STAYING), repository.ask("ASK { ?s ?p ?o }").unwrap()),
        (vec![":ben".to_owned()], false)
    );
}

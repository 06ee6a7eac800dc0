"""Virtuoso and Oxigraph as stores and in SERVICE, and what is said to a server that is scripted."""

import base64
import json
import time
from email.utils import formatdate
from urllib.request import Request, urlopen

import pytest
from servers import SAIL, fails, ok, oxigraph, query, rows, run, scripted, virtuoso

JSON = {"Content-Type": "application/sparql-results+json"}
EMPTY = (200, JSON, '{"head": {"vars": []}, "results": {"bindings": [{}]}}')
DATA = """@prefix : <http://e/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a :flag true ; :typed "y"^^xsd:string ; :plain "x" ; :list (1 2 3) ; :part [ :flag true ; :next [ :v 2 ] ] .
:b :flag false ; :twin [ :v 5 ], [ :v 5 ] . :c :flag 1 ; :price 1.50 .
:d :shares _:shared . :e :alsoShares _:shared . [] :owns _:shared .
""" + "".join(f":s{n} :p {n} .\n" for n in range(12_000))
DATA += "".join(f":s{n} :has [ :w {n} ] .\n" for n in range(1000))
# Each with its answer.
QUERIES = {
    "SELECT ?s { ?s :flag true FILTER isIRI(?s) }": [":a"],
    "SELECT (1 AS ?yes) { :a :flag true ; :typed 'y' ; :plain 'x' . :c :price 1.50 }": ["1"],
    "SELECT ?v { :a :part [ :flag true ; :next [ :v ?v ] ] }": ["2"],
    "SELECT (COUNT(*) AS ?n) { ?s :flag true }": ["2"],
    "SELECT ?x { :a :list/<http://www.w3.org/1999/02/22-rdf-syntax-ns#rest>*/!:no ?x FILTER isLiteral(?x) }": list(
        "123"
    ),
    "SELECT (COUNT(DISTINCT ?x) AS ?n) { { :b :twin ?x } UNION { ?x :v 5 } }": ["2"],
    "SELECT (COUNT(DISTINCT ?x) AS ?n) { { :d :shares ?x } UNION { :e :alsoShares ?x } UNION { ?y :owns ?x } }": ["1"],
    "SELECT ?w { :s7 :has [ :w ?w ] }": ["7"],
}


@pytest.fixture(scope="module")
def endpoints(tmp_path_factory):
    folders = [tmp_path_factory.mktemp(name) for name in ["virtuoso", "oxigraph"]]
    with virtuoso(folders[0], DATA, max_rows=10_000) as host, oxigraph(folders[1], DATA) as url:
        yield {"virtuoso": f"http://{host}/sparql", "oxigraph": url}


def proxy(url, accept=JSON["Content-Type"]):
    def forward(request):
        with urlopen(Request(url, request.body, {"Accept": accept})) as reply:
            kept = {
                name: value for name, value in reply.headers.items() if name.lower().startswith(("x-", "content-t"))
            }
            return reply.status, kept, reply.read().decode()

    return scripted(forward)


def fetched(server):
    return sum(len(json.loads(request.answer)["results"]["bindings"]) for request in server.requests)


def service(server, text, *options, **more):
    return query(text.replace("<>", f"<http://{server.host}/>"), "--allow-host", server.host, *options, **more)


def answers(server, text):
    return sorted(ok(service(server, text)).replace("http://e/", ":").splitlines()[1:])


@pytest.mark.parametrize("text", QUERIES)
@pytest.mark.parametrize("kind", ["virtuoso", "oxigraph"])
def test_a_store_finds_other_spellings_and_fetches_only_the_blank_nodes_that_it_reaches(endpoints, kind, text):
    with proxy(endpoints[kind]) as server:
        assert rows(text, "--layers", "none", "--store", f"http://{server.host}/") == QUERIES[text]
        assert fetched(server) < 200


@pytest.mark.parametrize("accept", [JSON["Content-Type"], "application/sparql-results+xml"])
def test_an_answer_past_the_row_limit_is_paged(endpoints, accept):
    count = "SELECT (COUNT(*) AS ?n) (COUNT(DISTINCT ?s) AS ?different)"
    with proxy(endpoints["virtuoso"], accept) as server:
        assert answers(server, f"{count} {{ SERVICE <> {{ ?s :p|:has ?o }} FILTER BOUND(?o) }}") == ["13000,12000"]
        assert answers(server, f"{count} {{ SERVICE <> {{ :b :twin ?s }} }}") == ["2,2"]


def test_a_store_and_a_mount_are_paged_too(endpoints, tmp_path):
    stack = tmp_path / "stack.toml"
    stack.write_text(f"mount = [{{ graph = 'http://e/g', endpoint = '{endpoints['virtuoso']}' }}]")
    for options in [("--store", endpoints["virtuoso"]), ("--stack", stack)]:
        assert rows("SELECT (COUNT(*) AS ?n) { GRAPH :g { ?s :p ?o } }", *options) == ["12000"]
    every = "SELECT ?p (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?p"
    assert {":p,12000", ":has,1000", ":w,1000"} < set(rows(every, "--store", endpoints["virtuoso"]))


def test_what_cannot_be_paged_or_was_interrupted_fails(endpoints):
    with proxy(endpoints["virtuoso"] + "?timeout=1000") as server:
        slow = "SELECT (COUNT(*) AS ?n) { ?a :p ?x . ?b :p ?y FILTER (STRLEN(CONCAT(STR(?x), STR(?y))) > 3) }"
        fails(service(server, f"SELECT * {{ SERVICE <> {{ {slow} }} }}"), "incomplete", "S1TAT")
    with scripted(lambda _: (200, {**JSON, "X-SPARQL-MaxRows": 1}, EMPTY[2])) as server:
        fails(service(server, "SELECT * { SERVICE <> { ?s ?p ?o } }"), "X-SPARQL-MaxRows")


@pytest.mark.parametrize("kind", ["virtuoso", "oxigraph"])
def test_a_join_sends_its_bindings_in_batches(endpoints, kind):
    many = " ".join(f":s{n}" for n in range(450))
    for text, expected, requests, size in [
        ("?o { VALUES ?s { :s1 :s2 :s2 :no } SERVICE <> { ?s :p ?o } }", ["1", "2", "2"], 1, 2),
        ("?o { SERVICE <> { ?s :p ?o } VALUES ?s { :s3 } }", ["3"], 1, 1),
        ("* { VALUES ?s { :s1 :no } OPTIONAL { SERVICE <> { ?s :p ?o } } }", [":no,", ":s1,1"], 1, 1),
        ("?s { VALUES ?s { :s1 :no } FILTER NOT EXISTS { SERVICE <> { ?s :p ?o } } }", [":no"], 1, 1),
        ("?p { VALUES ?o { 'x' 'y' '\" } #' } SERVICE <> { :a ?p ?o } }", [":plain", ":typed"], 1, 2),
        ("?s { VALUES ?o { false } SERVICE <> { ?s :flag ?o } }", [":b"], 1, 1),
        (f"(SUM(?o) AS ?n) {{ VALUES ?s {{ {many} }} SERVICE <> {{ ?s :p ?o }} }}", [str(sum(range(450)))], 8, 450),
    ]:
        with proxy(endpoints[kind]) as server:
            assert (answers(server, f"SELECT {text}"), fetched(server)) == (expected, size)
            assert len(server.requests) <= requests
    with proxy(endpoints[kind]) as server:
        shared = f"VALUES ?s {{ :d {many} :e }} SERVICE <> {{ ?s :shares|:alsoShares ?x }}"
        assert answers(server, f"SELECT (COUNT(?x) AS ?n) (COUNT(DISTINCT ?x) AS ?m) {{ {shared} }}") == ["2,1"]


ASK = "SELECT * { SERVICE <> {} }"


@pytest.mark.parametrize("as_date", [False, True])
def test_it_waits_as_retry_after_says(as_date):
    def reply(_):
        if len(server.requests) == 1:
            server.opens = time.time() + 1
            return 429, {"Retry-After": formatdate(server.opens + 1, usegmt=True) if as_date else 1}, ""
        return EMPTY if time.time() >= server.opens else (403, {}, "too early")

    with scripted(reply) as server:
        ok(service(server, ASK))
    with scripted(lambda _: (503, {"Retry-After": 3600}, "")) as server:
        fails(service(server, ASK), "3600 s (Retry-After)")
    with scripted(lambda _: (503, {"Retry-After": 20}, "")) as server:
        fails(service(server, ASK, "--timeout", "0.3"), "time limit")


def test_headers_and_passwords_go_only_to_their_host_and_into_no_error(tmp_path):
    def echo(request):
        return 401, {}, f"{request.headers['X-Key']} {request.headers['Authorization']} p@ss/wörd"

    with scripted(echo) as other, scripted(lambda _: (307, {"Location": f"http://{other.host}/"}, "")) as first:
        stack = tmp_path / "stack.toml"

        def ask(host, **env):
            stack.write_text(
                f"store = 'http://me:p%40ss%2Fw%C3%B6rd@{host}/'\n"
                f"[remote]\nhosts = ['{other.host}']\nuser-agent = 'tester/1'\n"
                f"[remote.headers.'{host}']\nX-Key = {{ env = 'KEY', prefix = 'Bearer ' }}\nFrom = 'me@example.org'"
            )
            return query("ASK { ?s ?p ?o }", "--stack", stack, env=env)

        def sent(server):
            return [server.requests[-1].headers[name] for name in ["User-Agent", "X-Key", "From", "Authorization"]]

        basic = base64.b64encode("me:p@ss/wörd".encode()).decode()
        fails(ask(first.host, KEY="hush-hush"), "401")
        assert sent(first) == ["tester/1", "Bearer hush-hush", "me@example.org", f"Basic {basic}"]
        assert sent(other) == ["tester/1", None, None, None]
        errors = fails(ask(other.host, KEY="hush-hush"), "401") + fails(ask(other.host, KEY="hush\nA: b"), "line break")
        errors += fails(run(SAIL, "update", f"LOAD <http://me:hush@{other.host}/>"), "--allow-host")
        assert not any(secret in errors for secret in ["hush", "p@ss", basic])
        fails(ask(other.host), "variable KEY")

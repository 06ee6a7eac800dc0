"""Safety, limits, streams and operation."""

import gzip
import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import httpx
import pytest
from conftest import eventually, free_port

NUMBERS = "".join(f":n{n} :p {n} . " for n in range(1500))
ENDLESS = "SELECT (COUNT(*) AS ?n) { ?a :p [] . ?b :p [] . ?c :p [] . ?d :p [] }"
INSERT = "INSERT DATA { <urn:a> <urn:p> 1 }"
GAME = """:v { :a :move :b . :b :move :a . :c :move :d .
    :v ng:definedBy "CONSTRUCT { ?x a :Win } { ?x :move ?y FILTER NOT EXISTS { ?y a :Win } }" }"""


def test_statements_formats_and_compression(serve):
    server, wins = serve(data=GAME + NUMBERS), "SELECT ?x FROM :v { ?x a :Win }"
    assert (server.rows(wins), server.rows(wins, infer="false"), server.rows(wins, undefined="true")) == (
        [":c"],
        [],
        [":a", ":b"],
    )
    for accept, given in [
        ("*/*", "json"),
        ("text/*, text/csv;q=0", "tab-separated"),
        ("application/sparql-results+json;q=0.1, */*", "xml"),
    ]:
        assert (
            given
            in server.http.get("/query", params={"query": wins}, headers={"accept": accept}).headers["content-type"]
        )
    assert server.http.get("/query", params={"query": wins}, headers={"accept": "image/png"}).status_code == 406
    assert server.query("SELECT * { ?s ?p ?o }").headers["content-encoding"] == "gzip"
    assert "SPARQL11Update" in server.http.get("/query").text
    assert server.http.get("/query?query=ASK%7B%3Fs%3Fp'%E9'%7D").status_code == 400
    latin = {"content-type": "text/turtle; charset=ISO-8859-1"}
    server.http.post(
        "/store?default", content="<urn:a> <urn:q> 'é' .".encode("latin1"), headers=latin
    ).raise_for_status()
    assert server.rows("SELECT ?o { ?s <urn:q> ?o }") == ["é"]
    assert server.http.put("/store?default", content="<urn:a> oops", headers=latin).status_code == 400
    assert len(server.rows("SELECT * { ?s ?p ?o }")) == 1501


def test_who_may_write(serve, tmp_path):
    server = serve()
    for headers in [
        {"origin": "http://evil.example"},
        {"origin": "null"},
        {"origin": "http://evil.example", "host": "evil.example"},
    ]:
        assert server.update(INSERT, **headers).status_code == 403
    assert server.rows("SELECT * { ?s ?p ?o }") == []
    assert server.update(INSERT, origin=server.url).status_code == 204

    (tmp_path / "token").write_text("secret\n")
    guarded, read_only = serve("--token-file", tmp_path / "token"), serve("--read-only")
    assert [guarded.update(INSERT, authorization=f"Bearer {token}").status_code for token in ["secre", "secret"]] == [
        401,
        204,
    ]
    one = "/repositories/default"
    writes = [
        ("POST", "/update"),
        ("PUT", "/store?default"),
        ("DELETE", "/store"),
        ("PUT", "/repositories/new"),
        ("DELETE", one),
    ]
    writes += [
        ("DELETE", f"{one}/{part}")
        for part in ["statements", "namespaces", "namespaces/a", "rdf-graphs/a", "transactions/a"]
    ]
    for method, path in [*writes, ("POST", f"{one}/transactions")]:
        assert [server.http.request(method, path).status_code for server in [guarded, read_only]] == [401, 403], path


def test_nothing_is_fetched_unless_it_is_allowed(serve, tmp_path):
    server, other = serve(), serve(data=NUMBERS)
    (tmp_path / "a.nt").write_text("<urn:a> <urn:p> <urn:o> .")
    assert server.update(f"LOAD <file://{tmp_path}/a.nt>").status_code == 400
    assert server.update(f"LOAD <{other.url}/store?default>").status_code == 400
    assert server.query(f"SELECT * {{ SERVICE <{other.url}/query> {{ ?s ?p ?o }} }}").status_code == 400
    document = {"@context": f"{other.url}/health"}
    assert (
        server.http.post("/store?default", json=document, headers={"content-type": "application/ld+json"}).status_code
        == 400
    )
    assert "status=" not in other.logged()


def test_a_body_is_limited_once_it_is_decompressed(serve):
    server, turtle = serve("--max-body", "1M"), {"content-type": "text/turtle"}
    packed = gzip.compress(b" " * 2**26)
    for content, headers in [
        (b" " * (2**20 + 1), turtle),
        (packed, {**turtle, "content-encoding": "gzip"}),
        (packed, turtle),
    ]:
        response = server.http.post("/store?default", content=content, headers=headers)
        assert response.status_code in (413, 422) and "max-body" in response.text
    server.http.post(
        "/store?default", content=gzip.compress(b"<urn:a> <urn:p> 1 ."), headers={**turtle, "content-encoding": "gzip"}
    )
    assert "max-nesting" in server.http.post("/query", data={"query": "ASK " + "{" * 20000}).text
    assert server.rows("SELECT ?o { ?s ?p ?o }") == ["1"]


def test_a_query_stops_when_its_time_is_up_or_its_client_leaves(serve):
    definition = "CONSTRUCT { ?a :q 1 } { ?a :p ?w . ?b :p ?x . ?c :p ?y FILTER(?w + ?x + ?y < 0) }"
    view = f":v {{ {NUMBERS} :v ng:definedBy '{definition}' }}"
    server = serve("--max-queries", "1", "--timeout", "600", data=NUMBERS + view)
    for query in [
        ENDLESS,
        "SELECT * FROM :v { ?a :q ?b }",
        "SELECT * { ?a :p ?x . ?b :p ?y } ORDER BY (SHA512(STR(?a))) ?y",
    ]:
        response = server.query(query, timeout="0.3")
        assert response.status_code == 503 and "timeout" in response.text
        with socket.create_connection(("127.0.0.1", server.port)) as client:
            client.sendall(f"GET /query?query={quote(query)} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            eventually(lambda: server.query("ASK {}", timeout="0.1").status_code == 503)
        eventually(lambda: server.metric("sail_requests_running") == 0)
    assert server.query("ASK {}").text == "true"


@pytest.mark.parametrize("encoding", ["identity", "gzip"])
def test_a_late_error_breaks_the_response(serve, encoding):
    params = {"query": "SELECT * { ?a :p ?x . ?b :p ?y . ?c :p ?z }", "timeout": 1}
    with serve(data=NUMBERS).http.stream(
        "GET", "/query", params=params, headers={"accept-encoding": encoding}
    ) as response:
        assert response.status_code == 200
        with pytest.raises(httpx.RemoteProtocolError):
            response.read()


def test_changes_are_events(serve):
    server = serve(data=GAME)
    with server.http.stream("GET", "/events", params={"graph": "http://example.org/v"}) as response:
        events = (json.loads(line[5:]) for line in response.iter_lines() if line.startswith("data:"))
        next(events)
        server.update(INSERT)
        server.update("DELETE DATA { GRAPH :v { :c :move :d } }")
        change = next(events)
        assert change["added"] == [] and sorted(line.split()[2] for line in change["removed"]) == [
            "<http://example.org/Win>",
            "<http://example.org/d>",
        ]
        server.process.terminate()
        assert list(events) == [] and server.process.wait() == 0


def test_shutting_down_finishes_what_has_begun(serve):
    server = serve(data=NUMBERS)
    assert server.http.get("/health").text == "ok\n"
    eventually(lambda: 'path="/health" status=200' in server.logged())
    assert server.metric('sail_requests_total{route="/health",status="200"}') == 1
    with ThreadPoolExecutor() as pool:
        response = pool.submit(server.query, ENDLESS, timeout="2")
        eventually(lambda: server.metric("sail_requests_running") == 1)
        server.process.send_signal(signal.SIGINT)
        assert "timeout" in response.result().text
    assert server.process.wait() == 0


def test_mounts_in_a_cycle_are_an_error(serve, tmp_path):
    ports, servers = {"a": free_port(), "b": free_port()}, []
    for own, other in ["ab", "ba"]:
        stack = tmp_path / f"{own}.toml"
        stack.write_text(
            f"[[mount]]\ngraph = 'http://example.org/{other}'\nendpoint = 'http://127.0.0.1:{ports[other]}/query'"
        )
        view = f":{own} {{ :{own} ng:definedBy 'CONSTRUCT {{ ?s :p ?o }} FROM :{other} {{ ?s :p ?o }}' }}"
        servers.append(serve("--stack", stack, data=view, bind=f"127.0.0.1:{ports[own]}"))
    response = servers[0].query("SELECT * FROM :a { ?s :p ?o }")
    assert response.status_code == 500 and "cycle" in response.text


def test_a_mistyped_parameter_deletes_nothing(serve):
    server = serve(data=":a :p 1 . :g { :a :p 2 }")
    for method, url in [
        ("DELETE", "/store?grph=http://example.org/g"),
        ("PUT", "/store?grph=http://example.org/g"),
        ("DELETE", "/repositories/default/statements?subject=<urn:x>"),
    ]:
        response = server.http.request(method, url, headers={"content-type": "text/turtle"})
        assert (response.status_code, "the choices are" in response.text) == (400, True)
    assert server.http.get("/repositories/default/size").text == "2"
    assert server.http.put("/repositories/default/namespaces/1 x", content="urn:x:").status_code == 400


REACH = """
    :in { :a :to :b . :b :to :c }
    :v { :v ng:definedBy 'CONSTRUCT { ?x :reaches ?y } FROM :in { ?x :to+ ?y }' }"""


def test_metrics_and_traces_tell_what_the_cache_does(serve):
    server = serve("--trace", data=REACH)
    read = "SELECT ?y { GRAPH :v { ?x :reaches ?y } }"
    assert server.metric('sail_memory_bytes{kind="results"}') == 0
    assert len(server.rows(read)) == 3
    computed = server.metric("sail_cache_misses_total")
    assert computed > 0 and server.metric('sail_memory_bytes{kind="results"}') > 0

    server.update("INSERT DATA { GRAPH :in { :c :to :d } }").raise_for_status()
    assert server.metric("sail_cache_updates_total") == 0
    assert len(server.rows(read)) == 6
    assert server.metric("sail_cache_updates_total") > 0 and server.metric("sail_cache_hits_total") > 0
    assert server.metric("sail_cache_misses_total") == computed
    assert server.metric("sail_cache_evictions_total") == 0
    for span in ["compute", "update"]:
        assert f'{span}{{rules="a definition of <http://example.org/v>"' in server.logged()

    small = serve("--cache-memory", "0", data=REACH)
    assert len(small.rows(read)) == 3 and small.metric("sail_cache_evictions_total") > 0


def test_a_query_that_needs_too_much_memory_fails_alone(serve):
    server = serve("--max-memory", "4M", data=" ".join(f":s{n} :p {n} ." for n in range(2000)))
    response = server.query("SELECT * { ?a :p ?x . ?b :p ?y } ORDER BY ?x ?y")
    assert response.status_code == 422 and "max-memory" in response.text
    assert server.rows("SELECT ?x { :s7 :p ?x }") == ["7"]


def test_one_route_takes_queries_and_updates(serve):
    server = serve()
    direct = {"content-type": "application/sparql-update"}
    server.http.post("/sparql", content="INSERT DATA { <urn:a> <urn:p> 1 }", headers=direct).raise_for_status()
    server.http.post("/sparql", data={"update": "INSERT DATA { <urn:a> <urn:p> 2 }"}).raise_for_status()
    assert server.http.get("/sparql", params={"update": "CLEAR ALL"}).status_code == 400
    assert server.http.post("/sparql", data={"update": "CLEAR ALL", "query": "ASK {}"}).status_code == 400
    assert server.rows("SELECT ?o { ?s ?p ?o }", "/sparql") == ["1", "2"]
    assert f"<{server.url}/sparql>" in server.http.get("/sparql").text
    read_only = serve("--read-only")
    both = [{"query": "ASK {}"}, {"update": "CLEAR ALL"}]
    assert [read_only.http.post("/sparql", data=data).status_code for data in both] == [200, 403]


def test_the_default_graph_is_the_union_on_request(serve):
    data, query = ":a :p 1 . :g { :a :p 1, 2 }", "SELECT ?o { ?s ?p ?o }"
    plain, union = serve(data=data), serve("--union-default-graph", data=data)
    assert [server.rows(query) for server in [plain, union]] == [["1"], ["1", "2"]]
    assert ["UnionDefaultGraph" in server.http.get("/query").text for server in [plain, union]] == [False, True]
    for server in [plain, union]:
        found = [server.rows(query, **{"union-default-graph": value}) for value in ["", "true", "false"]]
        assert found == [["1", "2"], ["1", "2"], ["1"]]
    for params in [{"union-default-graph": "maybe"}, {"union-default-graph": "", "default-graph-uri": "urn:g"}]:
        assert plain.query(query, **params).status_code == 400
    union.update("DELETE WHERE { ?s ?p 2 }").raise_for_status()
    assert union.rows(query) == ["1"]

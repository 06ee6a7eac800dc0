"""RDF4J's routes, request by request. `tests/rdf4j` has its Java client."""

from concurrent.futures import ThreadPoolExecutor

from conftest import PREFIXES

ONE = "/repositories/default"
BINARY = "application/x-binary-rdf"
CONFIG = """PREFIX sail: <http://www.openrdf.org/config/sail#>
    [] <http://www.w3.org/2000/01/rdf-schema#label> "{}" ; sail:sailType "openrdf:{}" ."""


class Transaction:
    def __init__(self, server, path=ONE):
        self.http = server.http
        self.url = server.http.post(f"{path}/transactions").headers["location"]

    def act(self, action, **params):
        return self.http.put(self.url, params={"action": action, **params}, headers={"accept": "text/csv"})

    def rows(self, query):
        return sorted(self.act("QUERY", query=query).raise_for_status().text.splitlines()[1:])

    def update(self, text):
        return self.act("UPDATE", update=text)


def configure(server, method, path, title, store):
    return server.http.request(
        method, path, content=CONFIG.format(title, store), headers={"content-type": "text/turtle"}
    )


def test_no_increment_is_lost(serve):
    server = serve(data=":counter :is 0 .")

    def increment(_):
        for _ in range(200):
            transaction = Transaction(server)
            [old] = transaction.rows("SELECT ?n { :counter :is ?n }")
            reply = transaction.update(
                f"DELETE WHERE {{ :counter :is ?n }} ; INSERT DATA {{ :counter :is {int(old) + 1} }}"
            )
            assert transaction.act("COMMIT").status_code == reply.status_code
            if reply.is_success:
                return
            assert reply.status_code == 409
            server.http.delete(transaction.url).raise_for_status()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(increment, range(20)))
    assert server.rows("SELECT ?n { :counter :is ?n }") == ["20"]


def test_a_change_that_reaches_a_view_which_was_read_is_a_conflict(serve):
    server = serve(data=':v { :v ng:definedBy "CONSTRUCT { ?s :q ?o } FROM :g { ?s :p ?o }" }')
    for graph, status in [(":h", 200), (":g", 409)]:
        transaction = Transaction(server)
        assert transaction.rows("SELECT * { ?s :q ?o }") == []
        server.update(f"INSERT DATA {{ GRAPH {graph} {{ :a :p 1 }} }}").raise_for_status()
        assert transaction.rows("SELECT * { ?s :q ?o }") == []
        assert transaction.update(f"INSERT DATA {{ :a :saw {graph} }}").status_code == status
        assert transaction.act("COMMIT").status_code == status
    assert server.rows("SELECT ?o { :a :saw ?o }") == [":h"]


def test_what_transactions_keep_is_bounded(serve):
    server = serve("--transaction-timeout", "600")
    transaction = Transaction(server)
    query, headers = "ASK {} #" + "x" * (1 << 20), {"content-type": "application/sparql-query"}
    server.http.put(f"{transaction.url}?action=QUERY&query", content=query, headers=headers).raise_for_status()
    server.update("INSERT DATA { <urn:a> <urn:p> 1 }").raise_for_status()
    assert transaction.update("CLEAR ALL").status_code == 409
    assert [server.http.post(f"{ONE}/transactions").status_code for _ in range(1024)] == [201] * 1023 + [429]


def test_writes_outlast_a_change_of_namespaces(serve):
    server = serve(data=":a :p 1, 2 . :old { :a :p 3 }")
    transaction = Transaction(server)
    for text in [
        "DROP GRAPH :old ; DELETE DATA { :a :p 1, 'never stored' }",
        "INSERT { GRAPH :g { [] :p ?made } } WHERE { BIND(STRUUID() AS ?made) }",
        'INSERT DATA { GRAPH :v { :v ng:definedBy "CONSTRUCT { ?s :q ?o } FROM :g { ?s :p ?o }" } }',
        'INSERT DATA { GRAPH :w { :w ng:definedBy "CONSTRUCT { :a :b :c } {}" } }',
        "DELETE WHERE { GRAPH :w { :w ng:definedBy ?query } }",
    ]:
        transaction.update(text).raise_for_status()
        before = transaction.rows("SELECT * { ?s ?p ?o }")
        server.http.put(f"{ONE}/namespaces/new", content="urn:new:").raise_for_status()
        assert transaction.rows("SELECT * { ?s ?p ?o }") == before
    assert server.rows("SELECT ?o { ?s :p ?o }", ONE) == ["1", "2", "3"]
    transaction.act("COMMIT").raise_for_status()
    assert sorted(server.query("SELECT * { ?s ?p ?o }", ONE).text.splitlines()[1:]) == before
    assert len(server.rows("SELECT * { ?s :q ?o }", ONE)) == 1


def test_a_native_store_outlasts_a_change_of_namespaces_and_of_its_title(serve, tmp_path):
    server, path = serve("--repositories", tmp_path), "/repositories/kept"
    configure(server, "PUT", path, "Old", "NativeStore").raise_for_status()
    transaction = Transaction(server, path)
    transaction.update("INSERT DATA { <urn:a> <urn:p> 'new' }").raise_for_status()
    server.http.put(f"{path}/namespaces/new", content="urn:").raise_for_status()
    transaction.act("COMMIT").raise_for_status()
    configure(server, "POST", f"{path}/config", "New", "NativeStore").raise_for_status()
    server.process.terminate()
    server.process.wait()
    server = serve("--repositories", tmp_path)
    assert server.rows("SELECT ?o { new:a new:p ?o }", path) == ["new"]
    assert all(text in server.http.get(f"{path}/config").text for text in ['"New"', "openrdf:NativeStore"])


def test_a_transaction_ends_with_its_repository(serve):
    server, path = serve(), "/repositories/brief"
    configure(server, "PUT", path, "", "MemoryStore").raise_for_status()
    transaction = Transaction(server, path)
    assert server.http.delete(path, params={"query": "ASK {}"}).status_code == 400
    server.http.delete(path).raise_for_status()
    configure(server, "PUT", path, "", "MemoryStore").raise_for_status()
    assert transaction.update("INSERT DATA { <urn:a> <urn:p> 1 }").status_code == 404


def test_what_is_rdf4js_own_holds_only_on_its_routes(serve):
    server = serve(data=":a :p 1, 2 .")
    for params in [
        {"update": "DROP GRAPH :absent"},
        {"update": "INSERT DATA {}", "insert-graph-uri": "urn:g"},
        {"update": "INSERT {} WHERE {}", "using-graph-uri": "null"},
        {"update": "CLEAR SILENT GRAPH sesame:absent"},
    ]:
        assert [server.http.post(path, data=params).status_code for path in ["/update", f"{ONE}/statements"]] == [
            400,
            204,
        ]
    assert [server.query("ASK {}", path, **{"$x": "<urn:a>"}).status_code for path in ["/query", ONE]] == [400, 200]
    assert [server.query("ASK {", path).text.startswith("MALFORMED QUERY: ") for path in ["/query", ONE]] == [
        False,
        True,
    ]
    absent = ["/store?graph=urn:g", f"{ONE}/rdf-graphs/service?graph=urn:g"]
    assert [server.http.request(method, path).status_code for method in ["GET", "DELETE"] for path in absent] == [
        404,
        200,
        404,
        204,
    ]
    assert server.http.get(f"{ONE}/size", params={"context": "<http://rdf4j.org/schema/rdf4j#nil>"}).text == "2"
    assert server.rows("SELECT ?s { ?s ?p ?o } ORDER BY ?o LIMIT 2", ONE, distinct="true") == [":a"]


def test_a_client_is_asked_for_its_password(serve):
    server = serve("--token", "secret")
    asked = server.http.delete(f"{ONE}/statements").headers.get_list("www-authenticate")
    assert asked == ["Bearer", 'Basic realm="sail"']
    pairs = [("", "secret"), ("anyone", "secret"), ("secret", ""), ("anyone", "secret:")]
    assert [server.http.delete(f"{ONE}/statements", auth=pair).status_code for pair in pairs] == [204, 204, 401, 401]


def test_binary_rdf_is_taken_whole_or_not_at_all(serve):
    source, server = serve(data=":a :p 1 . :g { :a :p 2 }"), serve()
    whole = source.http.get(f"{ONE}/statements", headers={"accept": BINARY}).content

    def add(body, media_type=BINARY):
        return server.http.post(f"{ONE}/statements", content=body, headers={"content-type": media_type})

    for reply in [add(whole[:-1]), add(b""), add(PREFIXES), add(whole, "text/turtle")]:
        assert reply.status_code == 400 and reply.text.startswith("MALFORMED DATA: body: ")
    assert server.http.get(f"{ONE}/size").text == "0"
    add(whole).raise_for_status()
    assert server.rows("SELECT ?g ?o { { :a :p ?o } UNION { GRAPH ?g { :a :p ?o } } }") == [",1", ":g,2"]

"""`sail serve --publish`: a reader without the token learns nothing but the published graphs."""

import json

import pytest

DATA = """
PREFIX hush: <urn:secret:>
:ada :secretInDefault 1 .
:secretStaff { :ada :name "Ada" ; :secretSalary 90 . :secretBen :name "secret" ; :secretSalary 9 }
:names { :names ng:definedBy
  "CONSTRUCT { ?x :name ?n } FROM :secretStaff { ?x :name ?n ; :secretSalary ?s FILTER (?s > 50) }" }
"""
OWNER = {"authorization": "Bearer key"}
NAMES = "http://example.org/names"
STAFF = "http://example.org/secretStaff"
ALL = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
ADA = {"s": "<http://example.org/ada>", "p": "<http://example.org/name>"}
CONFIG = """PREFIX rep: <http://www.openrdf.org/config/repository#>
[] a rep:Repository ; rep:repositoryID "secretRepository" ; rep:repositoryImpl [
  rep:repositoryType "openrdf:SailRepository" ; <http://www.openrdf.org/config/repository/sail#sailImpl> [
    <http://www.openrdf.org/config/sail#sailType> "openrdf:MemoryStore" ] ] ."""


@pytest.fixture
def server(serve):
    server = serve("--publish", ":names", "--token", "key", data=DATA)
    headers = {**OWNER, "content-type": "text/turtle"}
    server.http.put("/repositories/secretRepository", content=CONFIG, headers=headers).raise_for_status()
    return server


@pytest.mark.parametrize(
    "path, params",
    [
        ("/query", {"query": ALL}),
        ("/query", {"query": ALL, "infer": "false"}),
        ("/sparql", {"query": "SELECT * { ?s ?p ?o }", "union-default-graph": "true"}),
        ("/query", {"query": "SELECT * { ?s ?p ?o }", "default-graph-uri": [STAFF, NAMES]}),
        ("/query", {"query": "DESCRIBE :ada"}),
        ("/store", {}),
        ("/store", {"default": ""}),
        ("/store", {"graph": NAMES}),
        ("/explain", {**ADA, "o": '"Ada"', "graph": NAMES}),
        ("/views", {}),
        ("/browse", {"graph": NAMES}),
        ("/browse", {"graph": STAFF}),
        ("/repositories", {}),
        ("/repositories/default", {"query": ALL}),
        ("/repositories/default/statements", {}),
        ("/repositories/default/statements", {"infer": "false"}),
        ("/repositories/default/contexts", {}),
        ("/repositories/default/namespaces", {}),
        ("/repositories/default/namespaces/hush", {}),
        ("/repositories/default/rdf-graphs/service", {"graph": NAMES}),
    ],
)
def test_what_the_owner_sees_at_a_route_a_reader_does_not(server, path, params):
    own = server.http.get(path, params=params, headers=OWNER)
    assert own.status_code == 200 and "secret" in own.text
    public = server.http.get(path, params=params)
    assert "secret" not in public.text and "CONSTRUCT" not in public.text
    assert "authorization" in public.headers["vary"]


def test_a_reader_gets_the_published_graph_everywhere(server):
    assert server.rows("SELECT ?g ?o { GRAPH ?g { ?s ?p ?o } }") == [":names,Ada"]
    assert server.rows("SELECT ?o { ?s ?p ?o }", "/repositories/default") == ["Ada"]
    assert '"Ada"' in server.http.get("/store", params={"graph": NAMES}).text
    assert NAMES in server.http.get("/repositories/default/contexts").text
    assert server.http.get("/repositories/default/size").text == "0"
    assert server.http.get("/health").status_code == 200


def test_a_hidden_graph_answers_as_an_absent_one(server):
    def answers(graph):
        plan = f"SELECT * FROM <{graph}> {{ ?s :name ?n ; ?p 90 }}"
        asked = [
            ("/store", {"graph": graph}),
            ("/explain", {**ADA, "o": '"Ada"', "graph": graph}),
            ("/explain", {"query": plan}),
            ("/repositories/default/size", {"context": f"<{graph}>"}),
        ]
        replies = [server.http.get(path, params=params) for path, params in asked]
        return [(reply.status_code, reply.text.replace(graph.split("/")[-1], "G")) for reply in replies]

    assert answers(STAFF) == answers("http://example.org/absentStaff")


def test_all_else_needs_the_token(server):
    for path in ["/metrics", "/repositories/secretRepository/size", "/repositories/secretRepository/config"]:
        assert server.http.get(path).status_code == 401
        assert server.http.get(path, headers=OWNER).status_code == 200
    assert server.http.get("/repositories/absent/size").status_code == 401
    assert server.update("CLEAR ALL").status_code == 401
    assert server.http.post("/repositories/default/transactions").status_code == 401
    wrong = server.http.get("/query", params={"query": ALL}, headers={"authorization": "Bearer typo"})
    assert wrong.status_code == 401 and "wrong" in wrong.text


def test_events_are_those_of_the_published_graph(server):
    def follow(graph):
        return server.http.stream("GET", "/events", params={"graph": graph})

    with follow(NAMES) as names, follow(STAFF) as staff:
        streams = [(line[5:] for line in it.iter_lines() if line.startswith("data:")) for it in (names, staff)]
        assert [json.loads(next(stream)) for stream in streams] == [{}, {}]
        for update in ['GRAPH :names { :names ng:contains :secret } GRAPH :secretStaff { :cy :name "Cy" }',
                       "GRAPH :secretStaff { :cy :secretSalary 60 }"]:  # fmt: skip
            server.update(f"INSERT DATA {{ {update} }}", **OWNER).raise_for_status()
        added = ['<http://example.org/cy> <http://example.org/name> "Cy" .']
        assert json.loads(next(streams[0])) == {"added": added, "removed": []}
        server.process.terminate()
        assert [list(stream) for stream in streams] == [[], []]


def test_an_error_names_no_hidden_graph(serve):
    endless = ':secret { :a :n 1 . :secret ng:definedBy "CONSTRUCT { :a :n ?m } { :a :n ?n BIND (?n + 1 AS ?m) }" }'
    data = endless + ":names { :names ng:contains :secret }"
    server = serve("--publish", NAMES, "--token", "key", "--max-depth", "5", data=data)
    assert "secret" in server.http.get("/query", params={"query": ALL}, headers=OWNER).text
    public = server.query(ALL)
    assert public.status_code == 422 and "secret" not in public.text


def test_a_reader_cannot_reach_the_hosts_of_the_owner(serve):
    source = serve(data=":a :b :secret .")
    server = serve("--publish", ":names", "--token", "key", "--allow-host", f"127.0.0.1:{source.port}", data=DATA)
    query = f"SELECT ?o {{ SERVICE <{source.url}/query> {{ ?s ?p ?o }} }}"
    assert "secret" in server.http.get("/query", params={"query": query}, headers=OWNER).text
    assert server.query(query).status_code == 400


def test_without_a_token_nobody_writes(serve):
    server = serve("--publish", ":names", "--publish", ":typo", data=DATA)
    assert server.update("INSERT DATA { GRAPH :names { :names ng:contains :secretStaff } }").status_code == 403
    assert "no graph <http://example.org/typo>" in server.logged()

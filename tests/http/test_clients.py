"""Real clients, reading and writing."""

import asyncio

import pytest
import rdflib
from pyoxigraph import DefaultGraph, Literal, NamedNode, Quad
from rdf4j_python import AsyncRdf4j
from rdf4j_python.model import repository_config as config
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore
from SPARQLWrapper import JSON, POST, TURTLE, SPARQLWrapper

A, P, G = (NamedNode(f"http://example.org/{name}") for name in "apg")
TYPE, BELOW = NamedNode(str(rdflib.RDF.type)), NamedNode(str(rdflib.RDFS.subClassOf))


def test_sparqlwrapper(serve):
    server = serve("--data", "examples/institute.trig")
    client = SPARQLWrapper(f"{server.url}/query", f"{server.url}/update", returnFormat=JSON)
    client.setMethod(POST)
    client.setQuery("INSERT DATA { GRAPH :optics { :eve :name 'Éve' ; :worksAt :optics } }")
    client.query()
    client.setQuery("SELECT ?name FROM :institute { :eve :name ?name }")
    assert client.queryAndConvert()["results"]["bindings"] == [{"name": {"type": "literal", "value": "Éve"}}]
    client.setQuery("CONSTRUCT FROM :institute WHERE { ?s :employs ?o }")
    client.setReturnFormat(TURTLE)
    assert len(rdflib.Graph().parse(data=client.queryAndConvert())) == 4


def test_rdflib_store(serve):
    server, ex = serve("--data", "examples/institute.trig"), rdflib.Namespace("http://example.org/")
    store = SPARQLUpdateStore(f"{server.url}/query", f"{server.url}/update")
    optics, institute = rdflib.Graph(store, ex.optics), rdflib.Graph(store, ex.institute)
    optics.remove((ex.ben, ex.leftIn, None))
    optics.add((ex.ada, ex.leftIn, rdflib.Literal(2030)))
    assert set(institute.objects(ex.institute, ex.employs)) == {ex.ben, ex.cleo, ex.dev}
    assert len(optics) == 5


def repository(name, sail):
    return config.RepositoryConfig(repo_id=name, title="A title", impl=config.SailRepositoryConfig(sail_impl=sail))


def test_rdf4j_python(serve):
    async def run(url):
        async with AsyncRdf4j(url) as db:
            assert await db.get_protocol_version() == "12"
            repo = await db.create_repository(
                repository("one", config.SchemaCachingRDFSInferencerConfig(delegate=config.MemoryStoreConfig()))
            )
            assert {(r.id, r.title) for r in await db.list_repositories()} >= {("one", "A title")}
            await repo.add_statements(
                [Quad(A, TYPE, P, G), Quad(P, BELOW, G, DefaultGraph()), Quad(A, P, Literal("é"), G)]
            )
            assert await repo.size() == 3
            assert await repo.query(f"ASK {{ {A} a {G} }}") and not await repo.query(
                f"ASK {{ {A} a {G} }}", infer=False
            )
            assert list(await repo.get_statements(A, P, contexts=[G])) == [Quad(A, P, Literal("é"), G)]
            await repo.set_namespace("ex", NamedNode("http://example.org/"))
            assert [n.prefix for n in await repo.get_namespaces()] == ["ex"]
            with pytest.raises(ZeroDivisionError):
                async with repo.transaction() as transaction:
                    await transaction.add_statements([Quad(G, P, G, G)])
                    raise ZeroDivisionError
            async with repo.transaction() as transaction:
                await transaction.delete_statements([Quad(A, P, Literal("é"), G)])
                await transaction.update("DELETE WHERE { ex:a a ?c }")
                assert await repo.size() == 3
            assert await repo.size() == 1
            await repo.replace_statements([Quad(A, P, A, G)])
            graph = await repo.get_named_graph("mine")
            await graph.add([Quad(G, P, G, DefaultGraph())])
            assert G in {quad.object for quad in await graph.get()}
            await repo.delete_statements(subject=A)
            assert await repo.size() == 1
            await db.delete_repository("one")
            assert [r.id for r in await db.list_repositories()] == ["default"]

    asyncio.run(run(serve().url))


def test_a_native_repository_is_kept_within_its_folder(serve, tmp_path):
    def create(server, name, sail):
        return server.http.put(
            f"/repositories/{name}", content=repository("x", sail).to_turtle(), headers={"content-type": "text/turtle"}
        )

    native = config.NativeStoreConfig()
    assert "--repositories" in create(serve(), "kept", native).text
    server = serve("--repositories", tmp_path / "data")
    for name in ["..%2Fout", "%2E%2E", "a%2Fb", ".hidden", "a%00", "a%5Cb", "x" * 300]:
        assert create(server, name, native).status_code == 400
        assert server.http.delete(f"/repositories/{name}").status_code == 404
    assert "rdf4j:ElasticsearchStore" in create(server, "other", config.ElasticsearchStoreConfig(hostname="h")).text
    assert [create(server, name, native).status_code for name in ["kept", "kept", "default"]] == [204, 409, 409]
    server.http.post(
        "/repositories/kept/statements", data={"update": "INSERT { ?s <urn:p> 1 } WHERE {}", "$s": "<urn:a>"}
    ).raise_for_status()
    server.process.terminate()
    assert server.process.wait() == 0
    assert [path.name for path in tmp_path.iterdir()] == ["data"]
    server = serve("--repositories", tmp_path / "data")
    assert server.rows(
        "SELECT ?s { ?s ?p ?o }", "/repositories/kept", **{"$o": '"1"^^<http://www.w3.org/2001/XMLSchema#integer>'}
    ) == ["urn:a"]
    server.http.delete("/repositories/kept").raise_for_status()
    assert not list((tmp_path / "data").iterdir())


def test_an_abandoned_transaction_frees_the_writer(serve):
    server = serve("--transaction-timeout", "1")
    location = server.http.post("/repositories/default/transactions").headers["location"]
    server.http.put(
        location, params={"action": "UPDATE", "update": "INSERT DATA { <urn:a> <urn:p> 1 }"}
    ).raise_for_status()
    server.update("INSERT DATA { <urn:a> <urn:p> 2 }").raise_for_status()
    assert server.http.put(location, params={"action": "COMMIT"}).status_code == 404
    assert server.rows("SELECT ?o { ?s ?p ?o }") == ["2"]

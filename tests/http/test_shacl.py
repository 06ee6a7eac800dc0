"""The SHACL layer over HTTP. `tests/rdf4j` has RDF4J's client read the same."""

import pytest
from conftest import PREFIXES
from rdflib import RDF, SH, Graph, URIRef
from test_rdf4j import Transaction

SHAPES = f"""{PREFIXES} PREFIX sh: <{SH}> INSERT DATA {{ GRAPH <http://rdf4j.org/schema/rdf4j#SHACLShapeGraph> {{
    :S sh:targetClass :Person ; sh:path :name ; sh:minCount 1 }} }}"""
NAMELESS = f"{PREFIXES} INSERT DATA {{ :zoë a :Person }}"
TURTLE = {"content-type": "text/turtle"}
CONFIG = """PREFIX config: <tag:rdf4j.org,2023:config/> PREFIX old: <http://rdf4j.org/config/sail/shacl#>
    [] config:sail.type "rdf4j:ShaclSail" ; config:delegate [ config:sail.type "openrdf:MemoryStore" ] ; {} ."""


def focus_nodes(response):
    assert response.status_code == 409
    assert response.headers["content-type"].startswith("application/shacl-validation-report+n-quads")
    report = Graph().parse(data=response.text, format="nt")
    assert list(report.subjects(RDF.type, SH.ValidationReport))
    return list(report.objects(None, SH.focusNode))


def create(server, name, settings):
    return server.http.put(f"/repositories/{name}", content=CONFIG.format(settings), headers=TURTLE)


def test_a_refused_commit_is_answered_with_its_report(serve):
    server = serve("--layers", "networked,shacl")
    server.update(SHAPES).raise_for_status()
    responses = [
        server.update(NAMELESS),
        server.http.put("/store?default", content=f"{PREFIXES} :zoë a :Person .", headers=TURTLE),
    ]
    for action in ["PREPARE", "COMMIT"]:
        transaction = Transaction(server)
        transaction.update(NAMELESS).raise_for_status()
        responses.append(transaction.act(action))
        server.http.delete(transaction.url).raise_for_status()
    assert [focus_nodes(response) for response in responses] == [[URIRef("http://example.org/zoë")]] * 4
    assert server.rows("SELECT * { ?s ?p ?o }") == []


def test_a_shacl_sail_is_created_and_kept(serve, tmp_path):
    server = serve("--repositories", tmp_path)
    create(server, "on", "config:shacl.parallelValidation true").raise_for_status()
    create(server, "off", "old:validationEnabled false").raise_for_status()
    server.process.kill()
    server.process.wait()
    server = serve("--repositories", tmp_path)
    for name, status in [("on", 409), ("off", 204)]:
        path = f"/repositories/{name}"
        server.http.post(f"{path}/statements", data={"update": SHAPES}).raise_for_status()
        assert server.http.post(f"{path}/statements", data={"update": NAMELESS}).status_code == status
        config = server.http.get(f"{path}/config", headers={"accept": "text/turtle"}).text
        assert ("rdf4j:ShaclSail" in config) == (name == "on")


@pytest.mark.parametrize("setting", ["config:shacl.rdfsSubClassReasoning false", "old:shapesGraph <urn:g>"])
def test_a_setting_that_would_change_what_conforms_is_refused(serve, setting):
    response = create(serve(), "one", setting)
    assert response.status_code == 400 and "is not supported with" in response.text

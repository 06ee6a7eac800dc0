"""The W3C tests of the protocols and of federation, from their manifests."""

import os
import re
from io import BytesIO
from pathlib import Path
from urllib.parse import quote

import pytest
from conftest import ROOT, free_port
from rdflib import RDF, RDFS, Graph, Namespace
from rdflib.compare import isomorphic
from rdflib.query import Result

SUITES = (ROOT / os.environ.get("SAIL_SHARED", "../shared") / "w3c/sparql/sparql11").resolve()
MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
HT, CNT = Namespace("http://www.w3.org/2011/http#"), Namespace("http://www.w3.org/2011/content#")
STATUS = {"OK": "200", "Created": "201", "NoContent": "204", "NotFound": "404"}
FORMATS = {"boolean": "sparql-results", "tabular": "sparql-results", "RDF": "turtle"}


def entries(*manifests):
    for graph in (Graph().parse(SUITES / name) for name in manifests if SUITES.exists()):
        for head in graph.objects(None, MF.entries):
            yield from (pytest.param(graph.resource(test), id=test.split("#")[1]) for test in graph.items(head))


def file(node):
    return Path(node.identifier.removeprefix("file://"))


def headers(message):
    listed = message.value(HT.headers)
    return {str(h.value(HT.fieldName)).lower(): str(h.value(HT.fieldValue)) for h in (listed.items() if listed else [])}


def body(message):
    text = message.value(HT.body)
    return text.value(CNT.chars).encode(str(text.value(CNT.characterEncoding))) if text else b""


def route(path, request):
    if path.startswith("/gsp"):
        return path.replace("gsp", "store")
    is_update = "update=" in path or "update" in headers(request).get("content-type", "") or b"update=" in body(request)
    return path.replace("/sparql/", "/update" if is_update else "/query", 1)


MANIFESTS = [
    "protocol/manifest.ttl",
    "graph-store-protocol/manifest-direct.ttl",
    "graph-store-protocol/manifest-indirect.ttl",
]


@pytest.mark.parametrize("test", list(entries(*MANIFESTS)))
def test_protocol(serve, test):
    server, location = serve(), ""
    for data in test.objects(UT.graphData):
        params, content = {"graph": data.value(RDFS.label)}, file(data.value(UT.graph)).read_bytes()
        server.http.put(
            "/store", params=params, content=content, headers={"content-type": "text/turtle"}
        ).raise_for_status()
    for request in test.value(MF.action).value(HT.requests).items():
        path = str(request.value(HT.absolutePath)).replace("$LOCATION$", quote(location, safe=""))
        sent = {"host": "www.example", **headers(request)}
        response = server.http.request(
            str(request.value(HT.methodName)), route(path, request), headers=sent, content=body(request)
        )
        expected, location = request.value(HT.resp), response.headers.get("location", location)
        names = [status.identifier.split("#")[1] for status in expected.objects(MF.expectedStatus)]
        assert any(
            re.fullmatch(STATUS.get(name, name[-3:].replace("x", ".")), str(response.status_code)) for name in names
        ), response.text
        assert headers(expected).items() <= response.headers.items()
        if kind := expected.value(MF.expectedFormat):
            assert FORMATS[str(kind)] in response.headers["content-type"]
        if (answer := expected.value(MF.expectedBoolean)) is not None:
            assert response.json()["boolean"] == answer.toPython()
        if expected.value(MF.expectedLocation):
            assert location
        if body(expected):
            assert isomorphic(Graph().parse(data=response.text), Graph().parse(data=body(expected)))


@pytest.mark.parametrize("test", list(entries("service/manifest.ttl")))
def test_federation(serve, test):
    assert test.value(RDF.type).identifier == MF.QueryEvaluationTest
    action = test.value(MF.action)
    hosts = {
        str(one.value(QT.endpoint).identifier): (f"127.0.0.1:{free_port()}", one.value(QT.data))
        for one in action.objects(QT.serviceData)
    }
    allowed = [word for host, _ in hosts.values() for word in ("--allow-host", host)]

    def local(node):
        text = file(node).read_text() if node else ""
        for endpoint, (host, _) in hosts.items():
            text = text.replace(endpoint, f"http://{host}/query")
        return text

    for host, data in hosts.values():
        serve(*allowed, data=local(data), bind=host)
    response = serve(*allowed, data=local(action.value(QT.data))).http.post(
        "/query", data={"query": local(action.value(QT.query))}
    )
    assert response.is_success, response.text

    def rows(text, syntax):
        return sorted(sorted(row.items()) for row in Result.parse(BytesIO(text.encode()), format=syntax).bindings)

    assert rows(response.text, "json") == rows(local(test.value(MF.result)), "xml")

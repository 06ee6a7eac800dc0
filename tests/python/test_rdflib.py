"""The store for rdflib, held against rdflib's own store in memory."""

import random
import subprocess
import sys
from collections import Counter

import pytest
from rdflib import RDF, RDFS, XSD, BNode, Dataset, Graph, Literal, Namespace
from rdflib.compare import isomorphic
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.sparql import prepareQuery
from rdflib.store import NO_STORE
from sail_rdf.rdflib import SailStore

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

EX = Namespace("http://example.org/")
NODES = [EX.a, EX.b, BNode("c")]
OBJECTS = [*NODES, Literal("x"), Literal("x", "en"), Literal(1), Literal("01", datatype=XSD.integer, normalize=False)]
GRAPHS = [DATASET_DEFAULT_GRAPH_ID, EX.g, BNode("h")]


def observed(dataset, pattern, name):
    graph = dataset.get_context(name)
    query = "SELECT ?s ?o { ?s ex:p ?o }"
    return {
        "triples": Counter(graph.triples(pattern)),
        "of the dataset": Counter(dataset.triples(pattern)),
        "quads": Counter(dataset.quads(pattern)),
        "graphs": Counter(it.identifier for it in dataset.graphs()),
        "sizes": (len(graph), len(dataset)),
        "contains": pattern in graph,
        "path": Counter(set(graph.objects(EX.a, EX.p * "+"))),
        "query": Counter(map(tuple, graph.query(query, initNs={"ex": EX}))),
        "bound": Counter(map(tuple, dataset.query(query, initNs={"ex": EX}, initBindings={"s": EX.a, "z": EX.b}))),
    }


@pytest.mark.parametrize("seed", range(12))
def test_any_history_leaves_what_it_does_in_rdflibs_store(seed):
    pick = random.Random(seed).choice
    both = [Dataset(store, default_union=seed % 2 == 0) for store in ("Memory", SailStore())]
    for _ in range(40):
        triple, name = (pick(NODES), pick([EX.p, EX.q]), pick(OBJECTS)), pick(GRAPHS)
        pattern = tuple(pick([term, None]) for term in triple)
        step = pick(["add"] * 6 + ["remove", "remove everywhere", "create", "drop", "update"])
        for dataset in both:
            if step == "add":
                dataset.add((*triple, name))
            elif step == "remove":
                dataset.get_context(name).remove(pattern)
            elif step == "remove everywhere":
                dataset.remove(pattern)
            elif step == "create":
                dataset.graph(name)
            elif step == "drop":
                dataset.remove_graph(name)
            else:
                dataset.get_context(name).update("INSERT { ?s ex:p ?o } WHERE { ?s ex:q ?o }", initNs={"ex": EX})
        theirs, ours = (observed(dataset, pattern, name) for dataset in both)
        for aspect in theirs:
            assert ours[aspect] == theirs[aspect], (step, aspect, pattern, name)


@pytest.mark.parametrize("format", ["turtle", "xml", "nt", "json-ld"])
def test_a_graph_survives_parsing_and_serialising(format):
    theirs = Graph().parse(data="PREFIX : <http://example.org/> :a :p (1 'é'@fr), [ :q 2.50 ] .")
    ours = Graph(SailStore()).parse(data=theirs.serialize(format=format), format=format)
    assert isomorphic(Graph().parse(data=ours.serialize(format=format), format=format), theirs)
    assert isomorphic(ours.query("CONSTRUCT WHERE { ?s ?p ?o }").graph, theirs)
    assert (Literal(1), None, None) not in ours


def test_one_line_gives_inference_and_views():
    graph = Graph(SailStore(layers="rdfs"))
    graph.add((EX.Cat, RDFS.subClassOf, EX.Pet)).add((EX.tom, RDF.type, EX.Cat))
    ask = f"ASK {{ <{EX.tom}> a <{EX.Pet}> }}"
    assert EX.Pet in graph.objects(EX.tom, RDF.type) and graph.query(ask) and graph.query(prepareQuery(ask))
    graph.remove((None, RDF.type, EX.Cat))
    assert not graph.query(ask)

    dataset = Dataset(SailStore())
    view = """PREFIX ex: <http://example.org/> PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#>
        ex:g { ex:a ex:p ex:b } ex:v { ex:v ng:definedBy "CONSTRUCT { ?o ex:q ?s } FROM ex:g { ?s ex:p ?o }" }"""
    dataset.parse(data=view, format="trig")
    assert dataset.graph(EX.v).value(EX.b, EX.q) == EX.a


def test_additions_reach_the_folder_even_without_close(tmp_path):
    folder = str(tmp_path / "db")
    assert Graph(SailStore()).open(folder) == NO_STORE
    program = """import sys, rdflib, sail_rdf.rdflib
graph = rdflib.Graph(sail_rdf.rdflib.SailStore(sys.argv[1]), "urn:g").parse(data="<urn:a> <urn:p> 1 .")"""
    subprocess.run([sys.executable, "-c", program, folder], check=True)
    graph = Graph(SailStore(), "urn:g")
    graph.open(folder)
    assert list(graph.objects()) == [Literal(1)]

"""`Repository`, as a user of Python meets it."""

import io
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pyoxigraph
import pytest
import sail_rdf
from sail_rdf import BlankNode, DefaultGraph, Literal, NamedNode, Quad, RdfFormat, Repository, Triple, Variable

ROOT = Path(__file__).parents[2]
PREFIXES = """PREFIX : <http://example.org/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> """
ENDLESS = "SELECT * { ?s ?p ?a, ?b, ?c, ?d, ?e FILTER (?a + ?b + ?c + ?d + ?e < 0) }"


def ex(name):
    return NamedNode(f"http://example.org/{name}")


def loaded(data, *store, **options):
    repository = Repository(*store, **options)
    repository.load(PREFIXES + data, RdfFormat.TRIG)
    return repository


def values(solutions):
    return sorted(row[0].value for row in solutions)


def numbers():
    return loaded(":a :n " + ", ".join(map(str, range(3000))) + " .")


def test_the_same_program_gives_the_same_as_on_pyoxigraph():
    def program(module, store):
        a, p, g = (module.NamedNode(f"urn:{name}") for name in "apg")
        terms = [module.Literal(it) for it in ('é"\n', 7, True, 2.5)] + [module.Literal("x", language="en-GB"), a]
        terms += [module.BlankNode("b"), module.Triple(a, p, module.Literal(1))]
        store.extend(module.Quad(a, p, term, g) for term in terms)
        store.load("<a> <urn:q> 1, 2 .", module.RdfFormat.TURTLE, base_iri="http://example.org/")
        store.load(io.BytesIO(b"<urn:b> <urn:q> <urn:c> ."), module.RdfFormat.N_TRIPLES, to_graph=p)
        store.remove(module.Quad(a, p, a, g))
        store.update("INSERT { ?s x:r ?n } WHERE { ?s x:q ?n }", prefixes={"x": "urn:"})
        store.add_graph(a)
        yield sorted(map(str, store)), len(store), module.Quad(a, p, terms[1], g) in store
        yield sorted(map(str, store.named_graphs()))
        yield sorted(str(list(map(str, quad))) for quad in store.quads_for_pattern(a, None, None, None))
        query = "SELECT ?n ?none ?s { ?s <urn:r> ?n OPTIONAL { ?s <urn:z> ?none } } ORDER BY ?n"
        rows = store.query(query)
        yield list(map(str, rows.variables))
        yield [(str(row["n"]), row[1], str(row[module.Variable("s")]), len(row)) for row in rows]
        yield store.query(query).serialize(format=module.QueryResultsFormat.TSV)
        yield len(list(store.query(query, substitutions={module.Variable("n"): module.Literal(2)})))
        yield [bool(store.query("ASK { <urn:b> ?p ?o }", use_default_graph_as_union=it)) for it in (False, True)]
        yield list(map(str, store.query("CONSTRUCT WHERE { ?s ?p ?o }", default_graph=p)))
        yield store.dump(format=module.RdfFormat.N_TRIPLES, from_graph=p)
        store.clear_graph(p)
        store.remove_graph(g)
        yield sorted(map(str, store.named_graphs())), len(store)

    assert list(program(sail_rdf, Repository())) == list(program(pyoxigraph, pyoxigraph.Store()))


def test_terms_are_values_that_refuse_what_is_not_rdf():
    literals = [Literal("x", language="ar", direction="rtl"), Literal(2**70), Literal("x", language="en"), Literal("x")]
    triple = Triple(BlankNode(), ex("p"), literals[0])
    for term in [*literals, Variable("v"), DefaultGraph(), triple, Quad(ex("a"), ex("p"), triple, ex("g"))]:
        assert {pickle.loads(pickle.dumps(term))} == {term}
    assert ex("a") != "http://example.org/a" and literals[1].to_python() == 2**70
    for make, error in [
        (lambda: NamedNode("a> <b"), ValueError),
        (lambda: BlankNode("a b"), ValueError),
        (lambda: Literal("x", language="not a tag"), ValueError),
        (lambda: Literal("x", language="en", datatype=ex("t")), ValueError),
        (lambda: Literal(None), TypeError),
        (lambda: Quad(Literal(1), ex("p"), ex("o")), TypeError),
    ]:
        pytest.raises(error, make)


def test_a_substitution_stays_a_value():
    repository = loaded(":a :name 'Ada' .")
    hostile = "' } ; DROP ALL #"
    repository.update("INSERT { :b :name ?name } WHERE {}", substitutions={"name": hostile})
    assert values(repository.query("SELECT ?name { ?s :name ?name }")) == [hostile, "Ada"]
    assert values(repository.query("SELECT ?s { ?s :name ?n }", substitutions={"n": hostile})) == [ex("b").value]
    with pytest.raises(sail_rdf.RefusedError, match=r"\?nmae"):
        repository.query("SELECT * { ?s :name ?name }", substitutions={"nmae": 1})


def test_views_and_inference_follow_writes_and_are_explained():
    repository = loaded(":zoo { :Cat rdfs:subClassOf :Pet . :tom a :Cat }", layers="rhodf, networked")
    repository.set_view(":menu", "CONSTRUCT { ?x :gets 'dinner' } FROM :zoo { ?x a :Pet }")
    fed = Quad(ex("kit"), ex("gets"), Literal("dinner"), ex("menu"))
    why_not = repository.explain(fed)
    assert not why_not.has_proof and ":Pet" in str(why_not)
    with repository.watch(":menu") as watch:
        assert watch.next(timeout=0) is None
        repository.update("INSERT DATA { GRAPH :zoo { :kit a :Cat } }")
        assert watch.next(timeout=30) == sail_rdf.Changes(added=[fed], removed=[])
    assert list(watch) == []
    assert fed in repository and fed not in list(repository.quads_for_pattern(want="explicit"))
    assert ":kit rdf:type :Cat in :zoo  [stored]" in str(repository.explain(fed))
    assert list(repository.views()) == [ex("menu")]
    with pytest.warns(sail_rdf.SailWarning, match=":Pett") as caught:
        repository.set_view(":menu", "CONSTRUCT { ?x :gets 'dinner' } FROM :zoo { ?x a :Pett }")
    assert caught[0].filename == __file__
    assert repository.drop_view(":menu") == 1 and repository.views() == {}


def test_a_transaction_commits_whole_or_not_at_all():
    repository = Repository()
    with repository.transaction() as transaction:
        transaction.load(PREFIXES + ":a :n 1 .", "turtle")
        transaction.update("INSERT { :a :n ?m } WHERE { :a :n ?n }", substitutions={"m": 2})
        assert (values(transaction.query("SELECT ?n { :a :n ?n }")), len(repository)) == (["1", "2"], 0)
        with pytest.raises(sail_rdf.RefusedError, match="open transaction"):
            repository.update("CLEAR ALL")
    with pytest.raises(sail_rdf.RefusedError, match="has ended"):
        transaction.update("CLEAR ALL")
    with pytest.raises(ZeroDivisionError), repository.transaction() as transaction:
        transaction.update("CLEAR ALL")
        raise ZeroDivisionError
    assert len(repository) == 2


def test_shapes_give_a_report_and_refuse_a_commit():
    shapes = ":S sh:targetClass :Product ; sh:property [ sh:path :price ; sh:maxExclusive 100 ] ."
    data = ":urn a :Product ; :price 250 ."
    report = loaded(data).validate(PREFIXES + shapes)
    assert not report and [(it.focus_node, it.value) for it in report.results] == [(ex("urn"), Literal(250))]
    assert b"MaxExclusiveConstraintComponent" in report.serialize(format="nt")
    guarded = loaded(f"<http://rdf4j.org/schema/rdf4j#SHACLShapeGraph> {{ {shapes} }}", layers=["shacl"])
    with pytest.raises(sail_rdf.ViolationError) as refusal:
        guarded.load(PREFIXES + data)
    assert refusal.value.report.results[0].constraint == "sh:maxExclusive 100"
    assert loaded(f":s {{ {shapes} }}").validate(shapes_graph=":s").conforms
    with pytest.raises(sail_rdf.RefusedError, match="no graph"):
        guarded.validate(PREFIXES + shapes, graph=":misspelt")


def test_a_folder_keeps_what_is_stored(tmp_path):
    with loaded(":Cat rdfs:subClassOf :Pet . :tom a :Cat .", tmp_path / "db"):
        pass
    with Repository(tmp_path / "db", layers="rdfs") as repository:
        assert repository.query("ASK { :tom a :Pet }") is True
    with pytest.raises(sail_rdf.RefusedError, match="closed"):
        len(repository)
    (tmp_path / "stack.toml").write_text('store = "db"')
    assert len(Repository.from_toml(tmp_path / "stack.toml", read_only=True)) == 2
    command = [sys.executable, "-m", "sail_rdf", "query", "--store", tmp_path / "db", "ASK { :tom a :Cat }"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip() == "true"


def test_each_fault_has_its_exception_and_loses_nothing(tmp_path):
    repository = loaded(":g { :a :n 1 }")
    (kept := tmp_path / "kept.ttl").write_text("kept")
    count = "CONSTRUCT { ?s :n ?m } { ?s :n ?n BIND (?n + 1 AS ?m) }"
    for fault, kind, words in [
        (lambda: repository.query("SELECT"), SyntaxError, "line 1"),
        (lambda: repository.load("<urn:a> <urn:b> 1 . <urn:a>", "ttl"), sail_rdf.ParseError, "input:1:28"),
        (lambda: repository.load(path=tmp_path / "absent.ttl"), OSError, "absent.ttl"),
        (lambda: repository.load(str(kept)), ValueError, "path="),
        (lambda: repository.set_view(":g", count), sail_rdf.RefusedError, r"\(max_depth=\)"),
        (lambda: repository.dump(kept), sail_rdf.SailError, "named graphs"),
        (lambda: repository.dump(format="yaml"), ValueError, "turtle"),
        (lambda: Repository(layers="rfds"), sail_rdf.RefusedError, "rdfs"),
        (lambda: Repository(max_memory="much"), sail_rdf.RefusedError, "512M"),
        (lambda: list(numbers().query(ENDLESS, timeout=0.05)), sail_rdf.TimeLimitError, "time limit"),
    ]:
        with pytest.raises(kind, match=words):
            fault()
    assert (len(repository), os.listdir(tmp_path), kept.read_text()) == (1, ["kept.ttl"], "kept")


def test_ctrl_c_stops_a_query_while_other_threads_run():
    # A process that is started in the background ignores the signal at first.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    rows = numbers().query(ENDLESS, timeout=300)
    # The timer's thread can only send the signal if the query has let go of the GIL.
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        next(rows)
    pytest.raises(KeyboardInterrupt, list, rows)


def test_threads_share_a_repository():
    repository = loaded(":a :n 0 .")

    def count():
        for _ in range(25):
            repository.update("DELETE { :a :n ?n } INSERT { :a :n ?m } WHERE { :a :n ?n BIND (?n + 1 AS ?m) }")

    threads = [threading.Thread(target=count) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert values(repository.query("SELECT ?n { :a :n ?n }")) == ["100"]


def test_solutions_as_a_frame_and_in_a_notebook():
    query = """SELECT * { VALUES (?n ?x ?when ?text ?iri) {
        (9007199254740993 1.5 '2020-01-02T03:04:05Z'^^xsd:dateTime '<script>' :a)
        (UNDEF 2.0 UNDEF '1_0'^^xsd:int :b) } }"""
    repository = loaded("")
    rows = repository.query(query)
    page = rows._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page and "2 rows" in page
    frame = rows.to_pandas()
    first = [9007199254740993, 1.5, datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC), "<script>", ex("a").value]
    assert list(frame.columns) == ["n", "x", "when", "text", "iri"] and list(frame.iloc[0]) == first
    assert (list(frame["n"].isna()), frame["text"][1]) == ([False, True], "1_0")
    assert repository.query(query).to_pandas(terms=True)["x"][0].to_python() == Decimal("1.5")
    many = numbers().query("SELECT * { ?s ?p ?o }")
    assert "the first 50 rows" in many._repr_html_() and len(list(many)) == 3000


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual_runs(page, tmp_path):
    """A comment that starts with `# ->` is a line that the code before it prints."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S))
    ran = subprocess.run([sys.executable, "-W", "error", "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert code and ran.stdout.splitlines() == re.findall(r"# -> ?(.*)", code)

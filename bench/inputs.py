"""Fills a folder with the inputs of the benchmark: inputs.py FOLDER SCALE [LUBM]."""

import gzip
import random
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyoxigraph

EX = "http://example.org/"
PREFIXES = f"""PREFIX : <{EX}> PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX owl: <http://www.w3.org/2002/07/owl#>
"""
SCHEMA = """
:Pupil rdfs:subClassOf :Student . :Student rdfs:subClassOf :Person . :Teacher rdfs:subClassOf :Person .
:Student owl:equivalentClass [ owl:onProperty :attends ; owl:someValuesFrom :Course ] .
:attends rdfs:range :Course . :teaches rdfs:domain :Teacher ; owl:inverseOf :taughtBy .
:enrolledAt rdfs:subPropertyOf :belongsTo . :partOf a owl:TransitiveProperty .
"""
QUERIES = [
    "?x a :Student",
    "?x a :Person ; :belongsTo [ :partOf :region3 ]",
    "?x :attends [ :taughtBy ?t ] ; :tutor ?t",
    "?x a :Student ; :attends :course7 ; :name ?name",
]
VIEWS = """
:alone { :alone ng:definedBy '''CONSTRUCT { ?x :seeksAt ?place } FROM :data
  { ?x :enrolledAt/:partOf+ ?place FILTER NOT EXISTS { ?x :tutor ?t } }''' }
:totals { :totals ng:definedBy '''CONSTRUCT { ?place :seeking ?n } FROM :alone
  { SELECT ?place (COUNT(*) AS ?n) { ?x :seeksAt ?place } GROUP BY ?place }''' }
"""
REACH = """:v { :v ng:definedBy "CONSTRUCT { ?x :reaches ?y } FROM :in { ?x :edge ?y }",
  "CONSTRUCT { ?x :reaches ?z } { ?x :reaches ?y GRAPH :in { ?y :edge ?z } }" }"""
WIN = """:v { :v ng:definedBy
  "CONSTRUCT { ?x a :Win } { GRAPH :in { ?x :move ?y } FILTER NOT EXISTS { ?y a :Win } }" }"""
PROLOG = """:- table win/1.
win(X) :- move(X, Y), tnot(win(Y)).
main :- aggregate_all(count, distinct(X, (move(X, _), call_delays(win(X), true))), N), writeln(N).
"""


def lines(triples: Iterable[tuple[str, str, str]]) -> Iterator[bytes]:
    def term(name: str) -> str:
        if name == "a":
            return "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
        return name if name.startswith('"') else f"<{EX}{name}>"

    return (f"{term(s)} {term(p)} {term(o)} .\n".encode() for s, p, o in triples)


def schools(count: int, dice: random.Random) -> Iterator[tuple[str, str, str]]:
    """About 3,000 triples for each school."""
    for school in range(count):
        courses = range(40 * school, 40 * school + 40)
        yield f"school{school}", "partOf", f"town{school // 4}"
        yield f"town{school // 4}", "partOf", f"region{school // 20}"
        yield from ((f"teacher{course // 2}", "teaches", f"course{course}") for course in courses)
        for number in range(450 * school, 450 * school + 450):
            pupil = f"pupil{number}"
            yield pupil, "name", f'"Pupil {number}"'
            yield pupil, "enrolledAt", f"school{school}"
            yield from ((pupil, "attends", f"course{course}") for course in dice.sample(courses, 3))
            if dice.random() < 0.8:
                yield pupil, "a", "Pupil"
            if dice.random() < 0.6:
                yield pupil, "tutor", f"teacher{dice.choice(courses) // 2}"


def data(folder: Path, scale: int, lubm: Path | None) -> None:
    with (folder / "data.nt").open("wb") as out:
        if lubm is None:
            schema = pyoxigraph.parse(PREFIXES + SCHEMA, pyoxigraph.RdfFormat.TURTLE)
            pyoxigraph.serialize(schema, out, pyoxigraph.RdfFormat.N_TRIPLES)
            out.writelines(lines(schools(400 * scale, random.Random(7))))
            (folder / "queries").mkdir()
            for number, pattern in enumerate(QUERIES):
                (folder / "queries" / f"{number}.rq").write_text(f"{PREFIXES} SELECT * {{ {pattern} }}")
            (folder / "views.trig").write_text(PREFIXES + VIEWS)
            (folder / "student").write_text(EX + "Student")
            return
        schema = pyoxigraph.parse(path=lubm / "univ-bench.owl", format=pyoxigraph.RdfFormat.RDF_XML)
        pyoxigraph.serialize(schema, out, pyoxigraph.RdfFormat.N_TRIPLES)
        universities = gzip.decompress((lubm / "lubm10.nt.gz").read_bytes())
        out.write(universities)
        out.writelines(universities.replace(b"www.", b"www%d." % copy) for copy in range(1, scale))
    shutil.copytree(lubm / "queries", folder / "queries", copy_function=shutil.copyfile)
    (folder / "queries").chmod(0o755)
    shutil.copyfile(lubm / "views.trig", folder / "views.trig")
    (folder / "student").write_text("http://swat.cse.lehigh.edu/onto/univ-bench.owl#Student")


def graphs(folder: Path, scale: int) -> None:
    dice = random.Random(7)
    # Blocks of 4,000 nodes, each with three edges that lead a little further on.
    steps = ((node, node + dice.randint(1, 200)) for node in range(4000 * scale) for _ in range(3))
    edges = sorted({(a, b) for a, b in steps if a // 4000 == b // 4000})
    # Random moves, and one long line on which each position is decided by the next.
    positions = 100_000 * scale
    moves = {(dice.randrange(positions), dice.randrange(positions)) for _ in range(2 * positions)}
    moves.update((n, n + 1) for n in range(positions, positions * 6 // 5))
    for name, predicate, pairs, view in [("reach", "edge", edges, REACH), ("win", "move", sorted(moves), WIN)]:
        (folder / f"{name}.nt").write_bytes(b"".join(lines((f"n{a}", predicate, f"n{b}") for a, b in pairs)))
        (folder / f"{name}.trig").write_text(PREFIXES + view)
    (folder / "win.pl").write_text(PROLOG + "".join(f"move({a}, {b}).\n" for a, b in sorted(moves)))


if __name__ == "__main__":
    data(Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]) if len(sys.argv) > 3 else None)
    graphs(Path(sys.argv[1]), int(sys.argv[2]))

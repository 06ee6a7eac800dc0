"""The Python package beside pyoxigraph, and its store for rdflib beside owlrl."""

import gzip
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import owlrl
import pyoxigraph
import rdflib
import sail_rdf
from sail_rdf.rdflib import SailStore

ROWS = 100_000
POINT = rdflib.URIRef("https://brickschema.org/schema/1.1/Brick#Point")


def compare(name: str, systems: dict[str, Callable[[], int]], runs: int, clock: Callable[[], float]) -> None:
    """The systems take turns, and must give the same count."""
    times: dict[str, list[float]] = {system: [] for system in systems}
    counts = set()
    for _ in range(runs):
        for system, work in systems.items():
            start = clock()
            counts.add(work())
            times[system].append(clock() - start)
    medians = (f"{system} {1000 * statistics.median(all):.0f} ms" for system, all in times.items())
    print(f"{name}: {', '.join(medians)}; counts {counts}", flush=True)
    if len(counts) > 1:
        sys.exit("the systems disagree")


def count_rows(store: sail_rdf.Repository | pyoxigraph.Store) -> int:
    return sum(1 for _ in store.query("SELECT * { ?s ?p ?o }"))


def read_values(store: sail_rdf.Repository | pyoxigraph.Store) -> int:
    return sum(len(row["s"].value) + len(row["o"].value) for row in store.query("SELECT * { ?s ?p ?o }"))


def points(graph: rdflib.Graph, files: list[Path], close: Callable[[rdflib.Graph], None] | None = None) -> int:
    for file in files:
        graph.parse(data=gzip.decompress(file.read_bytes()), format="turtle")
    if close:
        close(graph)
    return len(set(graph.subjects(rdflib.RDF.type, POINT)))


def main(real: Path, runs: int) -> None:
    data = "".join(f'<http://example.org/item{n}> <http://example.org/name> "item {n}" .\n' for n in range(ROWS))
    ours, theirs = sail_rdf.Repository(), pyoxigraph.Store()
    ours.load(data, sail_rdf.RdfFormat.N_TRIPLES)
    theirs.load(data, pyoxigraph.RdfFormat.N_TRIPLES)
    for work in (count_rows, read_values):
        compare(work.__name__, {"sail": partial(work, ours), "pyoxigraph": partial(work, theirs)}, 9, time.perf_counter)

    files = [real / "brick-1.1.ttl.gz", real / "soda-hall-1.1.ttl.gz"]
    systems = {
        "sail": lambda: points(rdflib.Graph(SailStore(layers="owl-rl")), files),
        "owlrl": lambda: points(rdflib.Graph(), files, owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand),
    }
    compare("the points of a building, in CPU time", systems, runs, time.process_time)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))

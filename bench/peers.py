"""Runs a peer in the folder of inputs, and prints its answer last.

peers.py sparq FILE REGIME QUERY  |  peers.py oxigraph FILE FOLDER QUERY  |  peers.py reasonable FILE
peers.py warm

Each imports only its own library, which counts towards its time and memory.
"""

import statistics
import sys
import time
from pathlib import Path


def sparq(file: str, regime: str, query: str) -> None:
    from sparq import Graph

    graph = Graph.load(Path(file))
    if regime:
        graph.reason(regime)
    print(graph.query(query).rows[0]["n"].value)


def oxigraph(file: str, folder: str, query: str) -> None:
    from pyoxigraph import QuerySolutions, RdfFormat, Store

    store = Store(folder or None)
    store.bulk_load(path=file, format=RdfFormat.N_TRIPLES)
    solutions = store.query(query)
    assert isinstance(solutions, QuerySolutions)
    print(next(solutions)["n"].value)


def reasonable(file: str) -> None:
    from reasonable import PyReasoner

    reasoner = PyReasoner()
    reasoner.load_file(file)
    print(len(reasoner.reason()))


def warm() -> None:
    """As JSON, which spares sparq making Python's objects."""
    from sparq import Graph

    graph = Graph.load(Path("data.nt"))
    graph.reason("owl")
    queries = [path.read_text() for path in Path("queries").iterdir()]
    for name, run in [("rows", graph.query), ("JSON", graph.query_json)]:
        times = []
        for _ in range(7):
            start = time.perf_counter()
            for query in queries:
                run(query)
            times.append(1000 * (time.perf_counter() - start))
        print(f"sparq on its materialised graph, as {name}: warm {statistics.median(times):.0f} ms")
    print(f"sparq: {sum(len(graph.query(query).rows) for query in queries)} rows")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["sparq", file, regime, query]:
            sparq(file, regime, query)
        case ["oxigraph", file, folder, query]:
            oxigraph(file, folder, query)
        case ["reasonable", file]:
            reasonable(file)
        case _:
            warm()

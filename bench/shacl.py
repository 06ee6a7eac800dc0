"""SHACL on the shop and on Brick. The shared folder has `peers/shop.py`, its shapes, and `real/`."""

import gzip
import os
import statistics
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pyshacl
from rdflib import SH, BNode, Graph


def measure(name: str, command: list[str | Path], runs: int) -> None:
    """Prints the medians of a whole process, and leaves its output in `report.ttl`."""
    figures = []
    for _ in range(runs):
        with open("report.ttl", "w") as out:
            start = time.perf_counter()
            child = subprocess.Popen(command, stdout=out, stderr=subprocess.PIPE, text=True)
            _, status, usage = os.wait4(child.pid, 0)
        figures.append((time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
        verdict = child.stderr.read().strip() if child.stderr else ""
        if status and "does not conform" not in verdict:
            sys.exit(f"{command} failed: {verdict}")
    seconds, cpu, megabytes = map(statistics.median, zip(*figures, strict=True))
    print(f"{name:16}{seconds:6.2f} s{cpu:6.2f} s of CPU{megabytes:6.0f} MiB  {verdict}", flush=True)


def results(report: Graph) -> Counter[tuple[object, ...]]:
    """All blank nodes count as the same."""
    names = [SH.focusNode, SH.resultPath, SH.value, SH.sourceShape, SH.sourceConstraintComponent, SH.resultSeverity]
    rows = ([report.value(result, name) for name in names] for result in report.objects(None, SH.result))
    return Counter(tuple("_" if isinstance(term, BNode) else term for term in row) for row in rows)


def main(binaries: Path, shared: Path, runs: int) -> None:
    sail, shapes = binaries / "sail", shared / "peers/shop-shapes.ttl"
    subprocess.run([sys.executable, "-B", shared / "peers/shop.py", "shop.nt"], check=True)
    measure("shop, load", [sail, "query", "--data", "shop.nt", "ASK {}"], runs)
    measure("shop, validate", [sail, "validate", "--data", "shop.nt", "--shapes", shapes], runs)
    subprocess.run([binaries / "shapes", "shop.nt", shapes], check=True)

    brick, building = (shared / "real" / name for name in ("brick-1.4.ttl.gz", "soda-hall-1.4.ttl.gz"))
    measure("Brick, validate", [sail, "validate", "--data", brick, "--data", building, "--shapes", brick], runs)
    start = time.process_time()
    theirs = Graph().parse(data=gzip.decompress(brick.read_bytes()))
    data = theirs + Graph().parse(data=gzip.decompress(building.read_bytes()))
    # Only its advanced mode has SPARQL targets, and that would run the rules too.
    theirs.remove((None, SH.rule, None))
    _, report, _ = pyshacl.validate(data, shacl_graph=theirs, advanced=True, inplace=True)
    print(f"Brick, pySHACL: {time.process_time() - start:.1f} s of CPU, {results(report).total()} results")
    ours = results(Graph().parse("report.ttl"))
    if ours != results(report):
        sys.exit(f"only sail has {ours - results(report)}, and only pySHACL {results(report) - ours}")
    print("Brick: the two reports have the same results")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))

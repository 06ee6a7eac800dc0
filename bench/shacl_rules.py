"""Runs Brick's SHACL rules on a building, with sail and with each peer, and compares what they derive."""

import gzip
import importlib
import sys
import time
from pathlib import Path

from rdflib import Graph
from rdflib.compare import isomorphic
from shacl import measure


def derive(peer: str, brick: Path, building: Path) -> Graph:
    """A peer iterates the rules of each shape by themselves, so it is called until it adds nothing."""
    run = importlib.import_module(peer).shacl_rules
    start = time.process_time()
    shapes = Graph().parse(data=gzip.decompress(brick.read_bytes()))
    data = shapes + Graph().parse(data=gzip.decompress(building.read_bytes()))
    stored, size = data + Graph(), 0
    while len(data) > size:
        size = len(data)
        run(data, shacl_graph=shapes, advanced=True, iterate_rules=True, inplace=True)
        print(f"{peer}: {len(data) - len(stored)} triples after {time.process_time() - start:.0f} s of CPU", flush=True)
    return data - stored


def main(sail: Path, real: Path, runs: int) -> None:
    brick, building = real / "brick-1.4.ttl.gz", real / "soda-hall-1.4.ttl.gz"
    data: list[str | Path] = ["--data", brick, "--data", building]
    measure("Brick, rules", [sail, "run", "--lenient", "--format", "ntriples", *data, brick], runs)
    ours = Graph().parse("report.ttl")
    print(f"sail: {len(ours)} triples")
    for peer in ("pyshacl_turbo", "pyshacl"):
        if not isomorphic(ours, derive(peer, brick, building)):
            sys.exit(f"{peer} derives other triples than sail")


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "sail", Path(sys.argv[2]) / "real", int(sys.argv[3]))

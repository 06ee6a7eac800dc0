"""Measures sail and its peers as whole processes, from file to answer, and then sail from within."""

import argparse
import contextlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import serving

HERE = Path(__file__).resolve().parent
PEERS = [sys.executable, "-B", str(HERE / "peers.py")]

ONTOLOGIES = {
    "brick-1.1": ["brick-1.1.ttl.gz", "soda-hall-1.1.ttl.gz"],
    "brick-1.4": ["brick-1.4.ttl.gz", "soda-hall-1.4.ttl.gz", "rice-hall-1.4.ttl.gz"],
    "wine": ["wine.rdf.gz", "food.rdf.gz"],
    "relations": ["ro.owl.gz"],
    "uberon": ["uberon-stages.owl.gz", "uberon-fbbt.owl.gz"],
}

Commands = list[list[str]]


@dataclass
class Run:
    seconds: float = 0
    megabytes: float = 0
    answer: str = ""
    disk: int = 0


def run(commands: Commands) -> Run:
    shutil.rmtree("db", ignore_errors=True)
    result = Run()
    for command in commands:
        with tempfile.TemporaryFile("w+") as out:
            start = time.perf_counter()
            child = subprocess.Popen(command, stdout=out)
            _, status, usage = os.wait4(child.pid, 0)
            result.seconds += time.perf_counter() - start
            if status:
                sys.exit(f"{command} failed")
            result.megabytes = max(result.megabytes, usage.ru_maxrss / 1024)
            out.seek(0)
            result.answer = "".join(out.read().split()[-1:])
    result.disk = sum(path.stat().st_size for path in Path("db").rglob("*") if path.is_file())
    return result


def count(pattern: str) -> str:
    return f"SELECT (COUNT(*) AS ?n) {{ {pattern} }}"


def workloads(sail: str) -> dict[str, dict[str, Commands]]:
    def ours(query: str, *options: str) -> list[str]:
        return [sail, "query", "--format", "csv", *options, query]

    def of_view(name: str, pattern: str) -> Commands:
        files = ["--named", "http://example.org/in", f"{name}.nt", "--data", f"{name}.trig"]
        return [ours(count(f"GRAPH :v {{ {pattern} }}"), *files)]

    def inferring(layers: str, regime: str, query: str) -> dict[str, Commands]:
        mine = ours(query, "--data", "data.nt", "--layers", layers)
        return {"sail": [mine], "sparq": [[*PEERS, "sparq", "data.nt", regime, query]]}

    every, students = count("?s ?p ?o"), count(f"?x a <{Path('student').read_text()}>")
    paths = count("?x <http://example.org/edge>+ ?y")
    prolog = ["swipl", "--stack-limit=16g", "--table-space=16g", "-g", "main", "-t", "halt", "win.pl"]
    return {
        "load": inferring("networked", "", every) | {"Oxigraph": [[*PEERS, "oxigraph", "data.nt", "", every]]},
        "rhodf": inferring("rhodf", "rdfs", every),
        "students": inferring("rhodf", "rdfs", students),
        "owl": inferring("owl-rl", "owl", students),
        "view": {"sail": of_view("reach", "?x :reaches ?y")},
        "reach": {
            "sail": [ours(paths, "--data", "reach.nt")],
            "sparq": [[*PEERS, "sparq", "reach.nt", "", paths]],
            "Oxigraph": [[*PEERS, "oxigraph", "reach.nt", "", paths]],
        },
        "win": {"sail": of_view("win", "?x a :Win"), "SWI-Prolog": [prolog]},
        "disk": {
            "sail": [[sail, "load", "--store", "db", "data.nt"], ours(every, "--store", "db")],
            "Oxigraph": [[*PEERS, "oxigraph", "data.nt", "db", every]],
        },
    }


def generate(folder: str, scale: int, lubm: list[str]) -> None:
    Path(folder).mkdir(exist_ok=True)
    # Not in this process, whose peak memory its children would inherit.
    subprocess.run([sys.executable, "-B", str(HERE / "inputs.py"), folder, str(scale), *lubm], check=True)


def growth(sail: str, larger: str, runs: int) -> None:
    """The two sizes take turns, so that a machine whose speed drifts treats them alike."""
    for name, systems in workloads(sail).items():
        pairs = []
        for _ in range(runs):
            small = run(systems["sail"])
            with contextlib.chdir(larger):
                pairs.append((small, run(systems["sail"])))
        seconds = sorted(large.seconds / small.seconds for small, large in pairs)
        memory = statistics.median(large.megabytes / small.megabytes for small, large in pairs)
        spread = f"{seconds[0]:.1f} to {seconds[-1]:.1f}"
        print(f"{name:9}time {statistics.median(seconds):.1f}x ({spread}), memory {memory:.1f}x", flush=True)


def everyday(script: Path, sail: str, scale: int) -> None:
    """The script starts each system itself, and checks the answers."""
    for arguments in (["query"], ["query", "--store", "shop"], ["view"]):
        print(f"everyday {' '.join(arguments)}", flush=True)
        subprocess.run([sys.executable, script, *arguments, "--sail", sail, "--scale", str(scale)], check=True)


def ontologies(binaries: Path, folder: Path, runs: int) -> None:
    """Each system reads the same N-Triples, and counts their closure under its rules for OWL 2 RL."""
    sail, every = str(binaries / "sail"), count("?s ?p ?o")
    for name, files in ONTOLOGIES.items():
        data = [word for file in files for word in ("--data", str(folder / file))]
        with open("data.nt", "w") as out:
            subprocess.run([sail, "dump", "--layers", "none", "--format", "nt", *data], stdout=out, check=True)
        # reasonable reads only Turtle, of which N-Triples are a part.
        shutil.copy("data.nt", "data.ttl")
        query = [sail, "query", "--format", "csv", "--data", "data.nt", every, "--layers"]
        systems = {
            "load only": [[*query, "none"]],
            "sail": [[*query, "owl-rl"]],
            "sparq": [[*PEERS, "sparq", "data.nt", "owl", every]],
            "reasonable": [[*PEERS, "reasonable", "data.ttl"]],
        }
        compare(name, systems, runs)
        if name.startswith("brick"):
            subprocess.run([binaries / "schema", "data.nt"], check=True)


def compare(name: str, systems: dict[str, Commands], repeats: int) -> None:
    rounds = [[run(commands) for commands in systems.values()] for _ in range(repeats)]
    for system, runs in zip(systems, zip(*rounds, strict=True), strict=True):
        seconds, last = statistics.median(one.seconds for one in runs), runs[-1]
        disk = f", {last.disk / 2**20:.0f} MiB on disk" if last.disk else ""
        print(f"{name:10}{system:11}{seconds:7.2f} s{last.megabytes:6.0f} MiB  {last.answer}{disk}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("binaries", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--lubm", type=Path, help="a folder with univ-bench.owl, lubm10.nt.gz, queries/ and views.trig")
    parser.add_argument("--everyday", type=lambda text: Path(text).resolve(), help="only run this script of queries")
    parser.add_argument("--ontologies", type=lambda text: Path(text).resolve(), help="only close those in this folder")
    parser.add_argument("--shacl", type=lambda text: Path(text).resolve(), help="only SHACL, on this shared folder")
    parser.add_argument("--python", type=lambda text: Path(text).resolve(), help="only the wheel, on these ontologies")
    parser.add_argument("--soak", type=float, metavar="MINUTES", help="only keep a server busy for so long")
    parser.add_argument("--scale", type=int, default=1, help="how many times as much work")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--growth", action="store_true", help="only sail, at that scale against scale 1")
    args = parser.parse_args()
    binaries, lubm = args.binaries.resolve(), [str(args.lubm.resolve())] if args.lubm else []
    sail = str(binaries / "sail")

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if args.soak:
            serving.soak(binaries, args.soak)
            return
        if args.everyday:
            everyday(args.everyday, sail, args.scale)
            return
        if args.ontologies:
            ontologies(binaries, args.ontologies, args.runs)
            return
        if args.shacl:
            for script in (HERE / "shacl.py", HERE / "shacl_rules.py"):
                subprocess.run([sys.executable, "-B", script, binaries, args.shacl, str(args.runs)], check=True)
            return
        if args.python:
            subprocess.run([HERE.parent / "scripts/build-wheel"], check=True)
            wheel = max((HERE.parent / "target/wheels").glob("*.whl"), key=os.path.getmtime)
            subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--force-reinstall", wheel], check=True)
            subprocess.run([sys.executable, "-B", HERE / "python_package.py", args.python, str(args.runs)], check=True)
            return
        if args.growth:
            generate(".", 1, lubm)
            generate("larger", args.scale, lubm)
            growth(sail, "larger", args.runs)
            return
        generate(".", args.scale, lubm)
        for name, systems in workloads(sail).items():
            compare(name, systems, args.runs)

        run([[sail, "load", "--store", "db", "data.nt"]])
        os.rename("db", "kept")
        first = [sail, "query", "--store", "kept", "--layers", "rhodf", "--file", str(min(Path("queries").iterdir()))]
        seconds = statistics.median(run([first]).seconds for _ in range(9))
        print(f"the first query under rhodf, on disk, from starting the process: {1000 * seconds:.0f} ms", flush=True)
        subprocess.run([*PEERS, "warm"], check=True)
        subprocess.run([binaries / "sail-bench", "."], check=True)
        if lubm:
            serving.measure(binaries)


if __name__ == "__main__":
    main()

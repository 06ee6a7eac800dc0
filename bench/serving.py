"""Starts sail's server and then Oxigraph's on loopback, and has `load` measure each."""

import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FILES = ["--named", "http://example.org/data", "data.nt", "--data", "views.trig"]


@contextmanager
def serving(command: list[str]) -> Iterator[tuple[str, str]]:
    """The URL and the process id of a server that takes `--bind`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    with subprocess.Popen([*command, "--bind", f"127.0.0.1:{address[1]}"], stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(address) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{address[1]}", str(server.pid)
        finally:
            server.kill()


def measure(binaries: Path) -> None:
    """In the folder of inputs. Oxigraph gets the views as copies."""
    sail, load = str(binaries / "sail"), str(binaries / "load")
    with serving([sail, "serve", "--quiet", *FILES]) as server:
        subprocess.run([load, "sail", *server], check=True)
    quads = subprocess.run([sail, "dump", "--format", "nquads", *FILES], check=True, stdout=subprocess.PIPE).stdout
    with serving([str(Path(sys.executable).with_name("oxigraph")), "serve"]) as server:
        request = urllib.request.Request(f"{server[0]}/store", quads, {"Content-Type": "application/n-quads"})
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
        subprocess.run([load, "Oxigraph", *server], check=True)


def soak(binaries: Path, minutes: float) -> None:
    """In an empty folder."""
    stack = ["--store", "db", "--layers", "rdfs,networked", "--cache-memory", "64M"]
    with serving([str(binaries / "sail"), "serve", "--quiet", *stack]) as server:
        subprocess.run([binaries / "soak", *server, str(minutes)], check=True)

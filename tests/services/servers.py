"""Real servers on loopback, and a scripted one. Each is a context manager, and stops at its end."""

import os
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs

SAIL = str(Path(os.environ.get("SAIL", "target/debug/sail")).resolve())
# PostgreSQL and PgBouncer refuse to run as root.
OWNER = "postgres" if os.getuid() == 0 else None


def run(*command, env=None, **options):
    """Runs a program without the tester's own settings for PostgreSQL."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
    env = {**own, "HOME": "/nonexistent", **(env or {})}
    return subprocess.run(list(map(str, command)), env=env, text=True, capture_output=True, timeout=60, **options)


def ok(outcome):
    assert outcome.returncode == 0, outcome.stderr
    return outcome.stdout


def fails(outcome, *parts):
    assert outcome.returncode == 1 and all(part in outcome.stderr for part in parts), outcome
    return outcome.stderr


def query(text, *options, **more):
    return run(SAIL, "query", "--format", "csv", *options, f"PREFIX : <http://e/> {text}", **more)


def rows(text, *options, **more):
    return sorted(ok(query(text, *options, **more)).replace("http://e/", ":").splitlines()[1:])


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(test):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        if test():
            return
        time.sleep(0.05)
    raise TimeoutError(test)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(port, *command, stop=9, **options):
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, **options) as process:
        try:
            eventually(lambda: process.poll() is not None or listens(port))
            assert process.poll() is None, command
            yield
        finally:
            process.send_signal(stop)


def program(name):
    """Debian keeps these off the path, or behind a slow wrapper."""
    places = [*sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), reverse=True), Path("/usr/sbin", name)]
    return next((place for place in places if place.exists()), name)


@contextmanager
def virtuoso(folder, turtle, max_rows):
    """Gives the host of an endpoint that has some Turtle in the graph `http://e/g`."""
    sql, http = free_port(), free_port()
    (folder / "data.ttl").write_text(turtle)
    (folder / "virtuoso.ini").write_text(
        f"[Database]\nDatabaseFile=data.db\n[Parameters]\nServerPort=127.0.0.1:{sql}\nDisableUnixSocket=1\n"
        f"NumberOfBuffers=4000\nDirsAllowed=.\n[HTTPServer]\nServerPort=127.0.0.1:{http}\nServerThreads=8\n"
        f"[SPARQL]\nResultSetMaxRows={max_rows}\n"
    )
    with serving(http, "virtuoso-t", "+foreground", cwd=folder, stderr=subprocess.DEVNULL):
        load = "EXEC=DB.DBA.TTLP(file_to_string_output('./data.ttl'), '', 'http://e/g')"
        assert not run("isql-vt", f"127.0.0.1:{sql}", "dba", "dba", load).stderr
        yield f"127.0.0.1:{http}"


@contextmanager
def oxigraph(folder, trig):
    """Gives the URL of an endpoint that has some TriG."""
    port = free_port()
    ok(run("oxigraph", "load", "--location", folder, "--format", "trig", input=trig))
    with serving(port, "oxigraph", "serve", "--location", folder, "--bind", f"127.0.0.1:{port}"):
        yield f"http://127.0.0.1:{port}/query"


@contextmanager
def scripted(reply):
    """Answers with the status, headers and body that `reply` makes of a request, and keeps the requests."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.query = parse_qs(self.body.decode()).get("query", [""])[0]
            server.requests.append(self)
            status, headers, self.answer = reply(self)
            self.send_response(status)
            for name, value in {**headers, "Content-Length": len(self.answer.encode())}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(self.answer.encode())

        do_GET = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.host = [], f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()

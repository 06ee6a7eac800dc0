"""Starts `sail serve` on loopback. `$SAIL` is the binary."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import httpx
import pytest
from pages import Page
from selenium import webdriver

ROOT = Path(__file__).resolve().parents[2]
SAIL = os.path.abspath(os.environ.get("SAIL", ROOT / "target/debug/sail"))
PREFIXES = "PREFIX : <http://example.org/> PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#>\n"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(test):
    for _ in range(600):
        if found := test():
            return found
        time.sleep(0.05)
    raise AssertionError("it never happened")


class Server:
    def __init__(self, *args, data="", bind="127.0.0.1:0"):
        self.log = tempfile.NamedTemporaryFile("r")
        with open(self.log.name, "a") as log:
            command = [SAIL, "serve", "--bind", bind, *(["--data", "-"] if data else []), *args]
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log, text=True, cwd=ROOT)
        self.process.stdin.write(PREFIXES + data if data else "")
        self.process.stdin.close()
        eventually(lambda: "/\n" in self.logged() or self.process.poll() is not None)
        assert self.process.poll() is None, self.logged()
        self.port = int(re.search(r"listening on .*:(\d+)/", self.logged())[1])
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=60)

    def logged(self):
        return Path(self.log.name).read_text()

    def query(self, text, path="/query", **params):
        return self.http.get(path, params={"query": text, **params}, headers={"accept": "text/csv"})

    def rows(self, text, path="/query", **params):
        response = self.query(text, path, **params).raise_for_status()
        return sorted(response.text.replace("http://example.org/", ":").splitlines()[1:])

    def update(self, text, **headers):
        return self.http.post("/update", data={"update": text}, headers=headers)

    def metric(self, name):
        return float(re.search(rf"^{re.escape(name)} (\S+)", self.http.get("/metrics").text, re.M)[1])


@pytest.fixture
def serve():
    started = []

    def start(*args, **options):
        started.append(Server(*args, **options))
        return started[-1]

    yield start
    for server in started:
        server.process.kill()
        server.process.wait()


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync no-proxy-server"
    for flag in [*flags.split(), "window-size=1280,1000", *(["no-sandbox"] if os.geteuid() == 0 else [])]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver
        assert [entry for entry in driver.get_log("browser") if entry["source"] != "network"] == []


@pytest.fixture
def page(browser):
    yield Page(browser)
    # A later server may get the same port, and so the same storage.
    browser.execute_script("sessionStorage.clear()")
    browser.get("about:blank")

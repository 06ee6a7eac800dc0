"""The command line and the routes of each release are still there."""

import subprocess

import pytest
from conftest import ROOT, SAIL

RELEASES = ROOT / "tests/tests/releases"
NAMES = [path.name.removesuffix("-routes.txt") for path in RELEASES.glob("*-routes.txt")]


def lines(name):
    found = [line for line in (RELEASES / name).read_text().splitlines() if not line.startswith("#")]
    assert found
    return found


def test_there_is_a_release():
    assert NAMES


@pytest.mark.parametrize("release", NAMES)
def test_every_option_is_accepted(release):
    # The arguments are checked from left to right, and --help ends the command before it does anything.
    def is_refused(line):
        return subprocess.run([SAIL, *line.split(), "--help"], capture_output=True).returncode != 0

    assert list(filter(is_refused, lines(f"{release}-options.txt"))) == []


@pytest.mark.parametrize("release", NAMES)
def test_every_route_succeeds(release, serve):
    server = serve()
    location = ""
    for line in lines(f"{release}-routes.txt"):
        method, path, *rest = line.split(" ", 3)
        headers, body = ({"content-type": rest[0]}, rest[1]) if rest else ({}, None)
        with server.http.stream(method, path.replace("LOCATION", location), headers=headers, content=body) as reply:
            assert reply.is_success, (line, reply.read())
            location = reply.headers.get("location", location)

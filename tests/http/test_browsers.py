"""Pages of other origins, in headless Chromium."""

import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from conftest import SAIL

FETCH = """const [url, options, done] = arguments;
fetch(url, options).then(async reply => done([reply.status, await reply.text(), reply.headers.get("location")]))
    .catch(() => done("blocked"))"""
INSERT = "INSERT DATA { <urn:a> <urn:p> 1 }"
# What Yasgui sends, which needs no preflight request, and what does need one.
FORM = {
    "method": "POST",
    "headers": {"content-type": "application/x-www-form-urlencoded", "accept": "text/csv,*/*;q=0.9"},
    "body": "query=ASK {}",
}
DIRECT = {
    "method": "POST",
    "headers": {"content-type": "application/sparql-query", "accept": "text/csv"},
    "body": "ASK {}",
}


def update(**headers):
    return {"method": "POST", "headers": {"content-type": "application/sparql-update", **headers}, "body": INSERT}


@pytest.fixture
def site(browser, tmp_path):
    """The origin of an empty page, which the browser shows."""
    (tmp_path / "index.html").write_text("<!doctype html><title>Elsewhere</title>")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever).start()
        origin = f"http://localhost:{server.server_port}"
        try:
            browser.get(origin)
            yield origin
        finally:
            server.shutdown()
    # It has logged each request that it blocked.
    browser.get_log("browser")


@pytest.fixture
def fetch(browser, site):
    return lambda server, options, path="/sparql": browser.execute_async_script(FETCH, server.url + path, options)


def test_another_origin_gets_nothing_unless_it_is_named(serve, fetch):
    for server in [serve(), serve("--cors", "http://localhost:1")]:
        form = {**FORM, "body": f"update={INSERT}"}
        assert [fetch(server, options) for options in [FORM, DIRECT, update(), form]] == ["blocked"] * 4
        assert server.rows("SELECT * { ?s ?p ?o }") == []


def test_a_named_origin_reads_and_writes(serve, site, fetch):
    server = serve("--cors", "https://example.org", "--cors", f"{site.upper()}/")
    assert [fetch(server, options)[:2] for options in [FORM, DIRECT, update()]] == [[200, "true"]] * 2 + [[204, ""]]
    assert server.rows("SELECT ?o { ?s ?p ?o }") == ["1"]
    assert fetch(server, {**DIRECT, "body": "ASK { no:a ?p ?o }"})[1].endswith("the prefix no: is not declared\n")
    location = fetch(server, {"method": "POST"}, "/repositories/default/transactions")[2]
    assert fetch(server, {"method": "DELETE"}, location.removeprefix(server.url))[0] == 204
    assert {"accept", "origin"} <= set(server.query("ASK {}").headers.get_list("vary", split_commas=True))

    guarded = serve("--cors", site, "--token", "secret")
    assert [fetch(guarded, options)[0] for options in [update(), update(authorization="Bearer secret")]] == [401, 204]


def test_any_origin_writes_only_with_a_bearer_token(serve, fetch):
    server, guarded = serve("--cors", "*"), serve("--cors", "*", "--token", "secret")
    attempts = [
        DIRECT,
        update(),
        *(update(authorization=it) for it in ["Basic OnNlY3JldA==", "Bearer a", "Bearer secret"]),
    ]
    assert [fetch(server, options)[0] for options in attempts] == [200, 403, 403, 403, 403]
    assert [fetch(guarded, options)[0] for options in attempts] == [200, 403, 403, 401, 204]


@pytest.mark.parametrize("origin", ["example.org", "null", "https://example.org/yasgui", "https://*.example.org", ""])
def test_what_is_no_origin_is_refused(origin):
    command = [SAIL, "serve", "--bind", "127.0.0.1:0", "--cors", origin]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and "is no origin" in result.stderr

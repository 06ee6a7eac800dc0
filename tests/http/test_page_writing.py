"""The page in headless Chromium: definitions, updates, uploads, and the token."""

import gzip

import pytest
from conftest import PREFIXES, eventually
from pages import iri
from selenium.webdriver import Keys
from selenium.webdriver.support.expected_conditions import alert_is_present
from selenium.webdriver.support.wait import WebDriverWait

STAFF = """:staff { :ada :name "Ada" ; :salary 90 . :ben :name "Ben" ; :salary 70 ; :office 12 }
    :public { :public ng:definedBy "CONSTRUCT { ?s ?p ?o } FROM :staff { ?s ?p ?o FILTER (?p != :office) }" }"""
HIDING = "CONSTRUCT { ?s ?p ?o }\nFROM :staff\nWHERE { ?s ?p ?o FILTER (?p != :salary) }"
SALARIES = "SELECT ?pay FROM :public { ?s :salary ?pay }"


def edit(page, server):
    page.open(server, "graphs", graph=iri("public"), panel="definition")
    page.one(".cm-content", "CONSTRUCT")


def confirm(page, is_yes):
    alert = WebDriverWait(page.browser, 30).until(alert_is_present())
    text = alert.text
    alert.accept() if is_yes else alert.dismiss()
    return text


def test_a_definition_is_checked_previewed_and_saved(serve, page):
    server = serve(data=STAFF)
    edit(page, server)
    page.one("#problems", "No warnings")
    page.write('# 🙂\nCONSTRUCT { ?s :called "🙂", ?name } FROM :staff { ?s :name "🙂" ; :nmae ?name }')
    page.one("#problems li", "name")
    assert page.texts(".cm-lintRange-warning") == [":nmae"]
    page.picture("warning")
    page.click("#problems button", "line 2")
    page.press(":name oops")
    page.one("#problems li", "error")
    assert page.texts(".cm-lintRange-error") == ["oops"]
    page.click("#save")
    page.one("#problems .error", "syntax error")

    page.write(HIDING)
    page.press(Keys.ENTER, control=True)
    assert page.rows("#changes .added") == ["added :ben :office 12"]
    assert sorted(page.rows("#changes .removed")) == ["removed :ada :salary 90", "removed :ben :salary 70"]
    assert not page.all(".cm-lintRange") and server.rows(SALARIES) == ["70", "90"]
    page.picture("preview")
    page.press("s", control=True)
    page.one("#state", "Saved")
    assert server.rows(SALARIES) == [] and HIDING in page.written()
    page.click("#statements-tab")
    assert "derived :ben :office 12" in page.rows(".statements")


def test_a_view_is_made_and_dropped(serve, page):
    server = serve(data=STAFF)
    page.open(server, "graphs")
    page.click("#new-view")
    page.press(":names", Keys.ENTER)
    page.one("#problems", "no stored definition")
    page.write("CONSTRUCT { ?s :called ?name } FROM :public { ?s :name ?name }")
    page.click("#save")
    page.one(".node[aria-current]", ":names")
    called = "SELECT ?name FROM :names { ?s :called ?name }"
    assert server.rows(called) == ["Ada", "Ben"]
    page.click("#drop")
    assert ":names" in confirm(page, True)
    eventually(lambda: len(page.all(".node")) == 2)
    assert server.rows(called) == []


def test_a_draft_is_kept_until_it_is_reverted(serve, page):
    edit(page, serve(data=STAFF))
    stored = page.written()
    page.write(HIDING)
    page.click("a.node", ":staff")
    page.one("#problems", "no stored definition")
    page.click("a.node", ":public")
    page.reload()
    page.one("#state", "Not saved")
    assert page.written() == HIDING
    page.click("#revert")
    eventually(lambda: page.written() == stored)


def test_saving_over_the_change_of_another_asks_first(serve, page):
    server = serve(data=STAFF)
    edit(page, server)
    page.write(HIDING)
    theirs = "CONSTRUCT { ?s :salary 0 } FROM :staff { ?s :office ?o }"
    server.http.put("/definitions", params={"graph": iri("public")}, content=theirs).raise_for_status()
    page.click("#save")
    assert "have changed" in confirm(page, False)
    page.one("#state", "Not saved")
    assert server.rows(SALARIES) == ["0"]
    page.click("#save")
    confirm(page, True)
    page.one("#state", "Saved")
    assert server.rows(SALARIES) == []


def test_a_derived_definition_is_shown_and_not_edited(serve, page):
    rule = "CONSTRUCT { :public ng:definedBy ?text } FROM :rules { :one :is ?text }"
    derived = "CONSTRUCT { :a :b :c } {}"
    edit(page, serve(data=f':rules {{ :one :is "{derived}" }} :public {{ :public ng:definedBy "{rule}" }}'))
    assert page.texts("#derived .code") == [derived] and derived not in page.written()


def test_an_update_asks_for_the_token(serve, page):
    server = serve("--token", "secret", data=STAFF)
    page.open(server)
    page.run("PREFIX x: <http://example.org/#> # SELECT\nINSERT DATA { GRAPH :staff { :cleo :salary 80 } }")
    page.click("dialog button", "Cancel")
    page.one("#results .error", "token")
    page.click("#run", "Run update")
    page.give_token("guess")
    page.one("dialog .error", "not the server's token")
    page.picture("token")
    assert server.rows(SALARIES) == ["70", "90"]
    page.give_token("secret")
    page.one("#results", "The update is made")
    assert server.rows(SALARIES) == ["70", "80", "90"] and "secret" not in page.browser.current_url


def test_saving_asks_for_the_token(serve, page):
    server = serve("--token", "secret", data=STAFF)
    edit(page, server)
    page.write(HIDING)
    page.one("#problems", "need the server's token")
    page.click("#save")
    page.give_token("secret")
    page.one("#state", "Saved")
    assert server.rows(SALARIES) == []


def test_a_read_only_server_offers_no_writing(serve, page):
    edit(page, serve("--read-only", data=STAFF))
    page.one("#problems", "read-only")
    stored = page.written()
    page.write(HIDING)
    assert page.written() == stored and not page.all("#save, #new-view") and not page.all("nav a", "Upload")


def test_a_reader_sees_what_is_published_until_the_token_is_given(serve, page):
    server = serve("--token", "secret", "--publish", "http://example.org/public", data=STAFF)
    page.open(server, "graphs")
    assert len(page.rows(".statements")) == 4
    assert not page.all("#drawing, #definition-tab") and ":staff" not in page.browser.page_source
    page.picture("published")
    page.click("#token-button")
    page.give_token("guess")
    page.one("dialog .error", "not the server's token")
    page.give_token("secret")
    page.click("a.node", ":staff")
    page.one(".statements", ":office")
    page.reload()
    page.one(".statements", ":office")
    page.click("#token-button")
    page.click("dialog button", "Forget")
    page.one(".statements", "This graph is empty")
    assert not page.all("#drawing")


def test_the_pages_routes_tell_only_what_is_published(serve):
    http = serve("--token", "secret", "--publish", "http://example.org/public", data=STAFF).http
    question = {"s": iri("ben"), "p": iri("name"), "o": '"Ben"'}
    for path, parameters in [
        ("/views", {}),
        ("/browse", {"term": iri("ben")}),
        ("/browse", {"term": iri("public")}),
        ("/proof", {**question, "graph": iri("public")}),
    ]:
        assert "staff" in http.get(path, params=parameters, headers={"authorization": "Bearer secret"}).text
        assert "staff" not in http.get(path, params=parameters).raise_for_status().text
    assert http.get("/proof", params={**question, "graph": iri("staff")}).status_code == 404


@pytest.fixture
def upload(page, tmp_path):
    def send(files, graph="", replace=False):
        for name, text in files.items():
            (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
        page.one("#files").clear()
        page.one("#files").send_keys("\n".join(str(tmp_path / name) for name in files))
        page.one("#target").clear()
        page.one("#target").send_keys(graph)
        if replace:
            page.click("#replace")
        page.click("#upload")

    return send


def test_uploading(serve, page, upload):
    server = serve("--token", "secret")
    page.open(server, "upload")
    upload({"staff.trig": PREFIXES + STAFF, "more.nt.gz": "<urn:a> <urn:p> <urn:b> ."})
    page.give_token("secret")
    page.one("#uploaded", "Added 2 files")
    page.picture("upload")
    assert server.rows(SALARIES) == ["70", "90"]
    upload({"plain.ttl": "<urn:a> <urn:p> <urn:c> ."})
    page.one("#uploaded", "the default graph")
    assert server.rows("SELECT ?o { ?s ?p ?o }") == ["urn:b", "urn:c"]
    upload({"good.ttl": PREFIXES + ":dev :salary 1 .", "bad.ttl": "oops"}, ":staff")
    page.one("#uploaded .error")
    upload({"notes.docx": "?"})
    page.one("#uploaded .error", "tells no format")
    assert server.rows(SALARIES) == ["70", "90"]
    upload({"new.ttl": PREFIXES + ":cleo :salary 80 ."}, ":staff", replace=True)
    page.click("#uploaded a", ":staff")
    assert page.rows(".statements") == ["stored :cleo :salary 80"] and server.rows(SALARIES) == ["80"]

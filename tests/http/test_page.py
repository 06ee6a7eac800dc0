"""The page in headless Chromium: queries, their results, and what holds of all sections."""

import json

from conftest import eventually
from pages import PHONE, iri
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

INSTITUTE = ["--data", "examples/institute.trig"]
NUMBERS = ":g {" + " ".join(f":n{number} :is {number} ." for number in range(2500)) + "}"
MARKUP = "<img src=x onerror=document.title='broken'>"
HOSTILE = f""":v {{ <javascript:document.title='broken'> :says "{MARKUP}" .
    :v ng:definedBy '''CONSTRUCT {{ ?s :repeats ?o }} {{ ?s :says ?o FILTER(?o != "{MARKUP}!") }}''' }}"""


def test_querying_by_keyboard(serve, page):
    server = serve(*INSTITUTE)
    page.open(server)
    eventually(lambda: "/views" in server.logged())
    page.tab_to(".cm-content")
    page.press("a", control=True)
    page.press("SELECT * FROM :inst")
    page.click(".cm-tooltip-autocomplete li", ":institute")
    page.press(" { ?person :name ?name }")
    page.press(Keys.ENTER, control=True)
    assert ':cleo "Cleo"' in page.rows("#results")
    assert page.texts(".tok-keyword") == ["SELECT", "FROM"]
    page.picture("query")
    page.press(" oops")
    page.tab_to("#run")
    page.press(Keys.ENTER)
    page.one("#results", "syntax error")
    assert page.texts(".cm-lintRange-error") == ["oops"]
    fetched = page.script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert fetched and all(url.startswith(server.url) for url in fetched)


def test_each_form_of_answer(serve, page):
    page.open(serve(*INSTITUTE))
    page.run("ASK { GRAPH :optics { :ada :name ?name } }")
    page.one(".answer", "true")
    page.run('CONSTRUCT { :a :b "x . y\\n"@en, 1.5, "2020"^^xsd:gYear, <<( :c :d 7 )>> } {}')
    objects = ['"2020"^^xsd:gYear', '"x . y\\n"@en', "1.5", "<<( :c :d 7 )>>"]
    assert sorted(page.rows("#results")) == [f":a :b {term}" for term in objects]
    page.run('SELECT ?unbound ?text { BIND ("<http://example.org/a>\\t" AS ?text) }')
    page.one("#summary", "1 row")
    assert page.texts("#results td") == ["", '"<http://example.org/a>\\t"']
    Select(page.one("#want")).select_by_visible_text("stored")
    page.run("SELECT * FROM :institute { ?lab :employs ?person }")
    page.one("#results", "Nothing matches")


def test_results_page_and_download(serve, page, tmp_path):
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    page.open(serve(data=NUMBERS))
    page.run("SELECT ?n FROM :g { ?s :is ?n } ORDER BY ?n")
    seen = page.rows("#results")
    # Pages and downloads are of the query that was run.
    page.write("ASK {}")
    for span in ["1,001–2,000", "2,001–2,500"]:
        page.click("button", "Next")
        page.one(".range", span)
        seen += page.rows("#results")
    assert seen == [str(number) for number in range(2500)]
    assert page.one("button", "Next").get_attribute("aria-disabled") == "true"
    page.one("#summary", "2,500 rows")
    page.click("button", "Previous")
    page.one(".range", "1,001–2,000")

    def downloaded(name, ending):
        Select(page.one("#format")).select_by_visible_text(name)
        page.click("#download")
        file = tmp_path / f"results.{ending}"
        return eventually(lambda: file.exists() and file.read_text())

    assert downloaded("CSV", "csv").split() == ["n", *seen]
    assert len(json.loads(downloaded("JSON", "srj"))["results"]["bindings"]) == 2500
    page.run("CONSTRUCT FROM :g WHERE { ?s ?p ?o }")
    page.one("#summary", "More than 1,000 triples")
    assert len(downloaded("N-Triples", "nt").splitlines()) == 2500


def test_cancelling_stops_the_server(serve, page):
    server = serve("--timeout", "3600", data=NUMBERS)
    page.open(server)
    page.run("SELECT (SUM(?a * ?b + ?c * ?d) AS ?n) FROM :g { ?p :is ?a . ?q :is ?b . ?r :is ?c . ?s :is ?d }")
    page.click("#cancel")
    page.one("#results", "Cancelled")
    eventually(lambda: '"/query" status=503' in server.logged())
    assert not page.all("#cancel")


def test_a_query_survives_a_reload_and_has_a_link(serve, page):
    server = serve(*INSTITUTE)
    page.open(server)
    page.run("ASK {}")
    text = "# a & b? 100% ü\nSELECT * FROM :institute { ?s :hasLab ?o }"
    page.write(text)
    Select(page.one("#want")).select_by_visible_text("stored")
    page.reload()
    assert page.written() == text
    page.click("#link")
    link = page.browser.current_url
    page.script("sessionStorage.clear()")
    page.browser.get("about:blank")
    page.browser.get(link)
    page.one(".cm-content", ":hasLab")
    assert page.written() == text and page.one("#want").get_attribute("value") == "stored"


def test_a_link_runs_nothing(serve, page):
    server = serve(*INSTITUTE)
    page.open(server, text="DROP ALL")
    page.one("#run", "Run update")
    page.one("#results", "Run a query")
    assert server.rows("SELECT ?name FROM :robotics { :dev :name ?name }") == ["Dev"]


def test_an_iri_leads_to_what_is_known_of_it(serve, page):
    page.open(serve(*INSTITUTE, data=":cleo :knows :cleo ."))
    page.run("SELECT * FROM :projects { ?project :ledBy ?person }")
    page.click("#results a", ":cleo")
    assert sorted(page.rows(".statements")) == [
        'derived :cleo :name "Cleo" :institute',
        "derived :institute :employs :cleo :institute",
        "derived :lidar :ledBy :cleo :institute",
        "stored :cleo :knows :cleo default graph",
        'stored :cleo :name "Cleo" :robotics',
        "stored :cleo :worksAt :robotics :robotics",
        "stored :lidar :ledBy :cleo :projects",
    ]
    assert page.one("a", "Open on the web").get_attribute("href") == "http://example.org/cleo"
    page.one("tr", ":employs").find_element("css selector", "button").click()
    page.one(".why .leaf", ":cleo :worksAt :robotics in :robotics")
    page.picture("term")
    page.click(".statements a", ":ledBy")
    page.one("h2", ":ledBy")
    assert len(page.rows(".statements")) == 2
    page.browser.back()
    page.browser.back()
    assert page.rows("#results") == [":lidar :cleo"]


def test_statements_page(serve, page):
    page.open(serve(data=NUMBERS), "term", term=iri("is"))
    first = page.rows(".statements")
    page.click("button", "Next")
    page.one(".range", "201–400")
    assert len({*first, *page.rows(".statements")}) == 400


def test_markup_stays_text(serve, page):
    def is_harmless():
        links = page.script("return [...document.querySelectorAll('main [href]')].map(a => a.getAttribute('href'))")
        assert all(link.startswith("#") for link in links)
        return page.script("return document.querySelector('main img')") is None and page.browser.title == "sail"

    page.open(serve(data=HOSTILE))
    page.click("#run")
    page.one("#results", MARKUP)
    page.click("#results a", "javascript:")
    page.one(".statements", MARKUP)
    assert is_harmless()
    page.click("nav a", "Graphs")
    page.click("#graphs-section button.derived")
    page.one(".why .code", f"{MARKUP}!")
    page.ask(f':a :repeats "{MARKUP}"')
    page.one(".why .attempt", MARKUP)
    assert is_harmless()


def test_each_section_fits_a_phone(serve, page):
    server = serve(*INSTITUTE)
    page.resize(PHONE)
    page.open(server)
    page.click("#run")
    page.one("#results a")
    page.picture("phone-query")
    assert not page.overflows() and all(map(page.is_in_sight, page.all("header a, header button")))
    for section, parameters, last in [
        ("upload", {}, "#upload"),
        ("term", {"term": iri("institute")}, ".statements .code"),
        ("graphs", {"panel": "definition"}, ".cm-content .tok-keyword"),
    ]:
        page.open(server, section, **parameters)
        page.one(last)
        page.picture(f"phone-{section}")
        assert not page.overflows()

"""The page's SHACL report."""

import pytest
from pages import DESKTOP, PHONE, iri

SHAPES = """PREFIX sh: <http://www.w3.org/ns/shacl#>
<http://rdf4j.org/schema/rdf4j#SHACLShapeGraph> {
  :Priced sh:targetClass :Product ; sh:path :price ; sh:maxExclusive 100 ; sh:message "<b>Too dear</b>" }
:good { :tea a :Product ; :price 4 }
"""
DEAR = ":shop { :urn a :Product ; :price 250 }"


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_a_result_is_listed_and_explained(serve, page, size):
    page.resize(size)
    page.open(serve("--layers", "networked,shacl-report", data=SHAPES + DEAR), "report")
    assert page.rows("#report") == [":Priced", ":urn 250 sh:maxExclusive 100 <b>Too dear</b> Why"]
    assert page.is_in_sight(page.one("#report button", "Why")) and not page.overflows()
    page.click("#report button", "Why")
    page.one("#report .proof", ":urn :price 250")
    page.picture(f"report-{size[0]}")


def test_the_graphs_are_chosen_and_a_long_report_has_pages(serve, page):
    many = " ".join(f":p{n} a :Product ; :price {100 + n} ." for n in range(250))
    server = serve(data=f"{SHAPES} :shop {{ {many} }}")
    page.open(server, "report", graph=iri("good"))
    page.one("#report", "The data conforms")
    page.one("#data").send_keys(":shop")
    page.click("#validate")
    page.one("#report", "250 results")
    page.click("#report-section .pager button", "Next")
    page.one("#report-section .range", "201")
    assert len(page.all("#report button")) == 50
    page.open(server, "report", shapes=iri("good"))
    page.one("#report .error", "no shape with a target")


def test_a_reader_cannot_validate_hidden_data(serve):
    shapes = "<http://rdf4j.org/schema/rdf4j#SHACLShapeGraph>"
    server = serve("--token", "key", "--publish", shapes, data=SHAPES + DEAR)
    for headers, count in [({"authorization": "Bearer key"}, 1), ({}, 0)]:
        assert server.http.get("/report", params={"shapes": shapes}, headers=headers).json()["count"] == count

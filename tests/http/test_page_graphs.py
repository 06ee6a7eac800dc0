"""The page in headless Chromium: the drawing, proofs, and why a statement is false."""

import os
import random

import pytest
from conftest import ROOT, eventually
from pages import DESKTOP, PHONE, iri
from selenium.webdriver import Keys

LUBM = (ROOT / os.environ.get("SAIL_SHARED", "../shared") / "lubm").resolve()
INSTITUTE = ["--data", "examples/institute.trig", "--data", "examples/rota.trig"]
# Each item is derived, so the proof of their count has a level below each.
COUNTED = (
    ":g {"
    + " ".join(f":n{number} a :Thing ." for number in range(120))
    + """:g ng:definedBy "CONSTRUCT { ?x a :Item } { ?x a :Thing }" }
    :sum { :sum ng:definedBy "CONSTRUCT { :all :are ?n } FROM :g { SELECT (COUNT(*) AS ?n) { ?x a :Item } }" }"""
)
# Boxes that overlap, and edges that run behind a box or do not end at their own.
FLAWS = """const boxes = [...document.querySelectorAll(".node")].map(node => {
    const { e, f } = node.transform.baseVal[0].matrix, { width, height } = node.querySelector("rect").getBBox();
    const depth = ({ x, y }) => Math.min(width / 2 - Math.abs(x - e), height / 2 - Math.abs(y - f));
    return { name: node.dataset.graph, x: e, y: f, width, height, depth };
});
const flaws = boxes.flatMap(a => boxes
    .filter(b => a !== b && Math.abs(a.x - b.x) < a.width && Math.abs(a.y - b.y) < a.height)
    .map(b => `${a.name} overlaps ${b.name}`));
for (const edge of document.querySelectorAll(".edge")) {
    const { from, to } = edge.dataset, length = edge.getTotalLength();
    for (const [name, at] of [[from, 0], [to, length]]) {
        const depth = boxes.find(box => box.name === name).depth(edge.getPointAtLength(at));
        if (Math.abs(depth) > 1) flaws.push(`${from} to ${to} misses ${name}`);
    }
    for (let at = 0; at < length; at += Math.max(8, length / 100)) {
        const { x, y } = edge.getPointAtLength(at), box = boxes.find(box => box.depth({ x, y }) > 1);
        if (box) flaws.push(`${from} to ${to} is behind ${box.name}`);
    }
}
return flaws"""


def network(count):
    """Views that each read two graphs, most of them a little earlier. Some read a later one, or themselves."""
    chance = random.Random(1)

    def view(own):
        other = min(count - 1, own + chance.randrange(9)) if own % 10 == 0 else chance.randrange(own)
        sources = f"FROM :g{max(0, own - chance.randrange(1, 40))} FROM :g{other}"
        return f':g{own} {{ :g{own} ng:definedBy "CONSTRUCT {{ ?s :p ?o }} {sources} {{ ?s :p ?o }}" }}'

    return ":g0 { :a :p :b }" + "\n".join(map(view, range(1, count)))


def test_graphs_and_proofs_by_keyboard(serve, page):
    page.open(serve(*INSTITUTE), "graphs")
    page.tab_to("a.node", ":institute")
    page.press(Keys.ENTER)
    page.one(".statements .code .tok-keyword", "CONSTRUCT")
    assert "\nWHERE {\n  :institute :hasLab ?lab .\n" in page.texts(".statements .code")[0]
    assert page.all(".edge.negated") and len(page.all(".halo")) == 3 and page.script(FLAWS) == []
    page.ask(":institute :employs :dev")
    page.one(".why .leaf", ":dev :leftIn ?")
    page.one(".why .code .tok-keyword", "FILTER")
    page.picture("graphs")
    page.click(".why a", ":robotics")
    page.one("h2", ":robotics")
    page.browser.back()
    page.one(".why .leaf", ":dev :leftIn ?")
    page.tab_to(".skip")
    page.press(Keys.ENTER)
    assert page.all(".question:focus")
    page.click("a.node", ":dayShift")
    page.tab_to("button.undefined")
    page.press(Keys.ENTER)
    page.tab_to(".why summary", "in :nightShift")
    assert not page.all(".why", "cycle through negation")
    page.press(Keys.ENTER)
    page.one(".why", "cycle through negation")
    page.picture("undefined")


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_a_drawing_of_200_graphs(serve, page, size):
    page.resize(size)
    page.open(serve(data=network(200)), "graphs", graph=iri("g150"))
    assert page.is_in_sight(page.one(".node[aria-current]", ":g150"))
    assert len(page.all(".node")) == 200 and page.all(".halo") and page.script(FLAWS) == []
    page.picture(f"many-{size[0]}")
    page.click("#fit")
    assert page.script("const own = arguments[0]; return own.scrollWidth <= own.clientWidth", page.one("#drawing"))
    page.picture(f"many-fitted-{size[0]}")
    near = len(page.all(".edge.near"))
    page.click("#nearby")
    eventually(lambda: len(page.all(".edge")) == near)
    assert 2 <= len(page.all(".node")) <= near + 1 and not page.overflows()


def test_of_too_many_graphs_only_neighbours_are_drawn(serve, page):
    page.open(serve(data=network(600)), "graphs", graph=iri("g300"))
    page.one(".node[aria-current]", ":g300")
    assert len(page.all(".node")) < 20 and not page.one("#nearby").is_enabled()


def test_a_proof_loads_as_it_opens(serve, page):
    def requests():
        return page.script("return performance.getEntries().filter(own => own.name.includes('/proof?')).length")

    server = serve(data=COUNTED)
    page.open(server, "graphs", graph=iri("sum"))
    page.click("button.derived")
    page.one("button.more", "50 more of 70")
    assert len(page.all(".why summary")) == 51 and not page.all(".why .leaf") and requests() == 1
    page.click("button.more")
    page.click("button.more", "20 more of 20")
    eventually(lambda: len(set(page.texts(".why summary"))) == 121)
    page.all(".why summary .badge")[-1].click()
    page.one(".why .leaf", "rdf:type :Thing in :g")
    assert requests() == 3 and not page.all("button.more")

    page.click("button.derived")
    more = page.one("button.more", "50 more of 70")
    server.update("DELETE DATA { GRAPH :g { :n7 a :Thing } }; INSERT DATA { GRAPH :g { :new a :Thing } }")
    more.click()
    page.one(".why .error", "the proof has changed")


def test_the_parts_of_a_deep_proof_make_the_whole(serve):
    steps = " ".join(f":n{number} :next :n{number + 1} ." for number in range(400))
    rule = "CONSTRUCT { ?y a :Reached } { ?x a :Reached ; :next ?y }"
    server = serve(data=f':g {{ :n0 a :Reached . {steps} :g ng:definedBy "{rule}" }}')
    question = {"s": iri("n400"), "p": "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>", "o": iri("Reached")}
    question["graph"] = iri("g")
    first = server.http.get("/proof", params=question).json()
    known = first["steps"]
    assert len(known) < 400
    while missing := {place for step in known.values() for place in step["premises"] if str(place) not in known}:
        more = server.http.get("/proof", params={**question, "step": list(missing), "digest": first["digest"]})
        known |= more.json()["steps"]
    whole = server.http.get("/explain", params=question).json()["steps"]
    assert [known[str(place)]["label"] for place in range(len(known))] == [step["label"] for step in whole]
    assert server.http.get("/proof", params={**question, "step": len(whole)}).status_code == 400


def test_why_not(serve, page):
    page.open(serve(*INSTITUTE), "graphs", graph=iri("nightShift"))
    page.ask(":ben a :OnDuty .")
    page.one(".why .leaf", "false :ben rdf:type :OnDuty in :nightShift")
    page.one(".why .leaf", "missing :institute :employs :ben in :institute")
    page.click("button.further", "Why not?")
    page.one(".why .leaf", "blocked by :ben :leftIn 2021 in :optics")
    page.one(".why .leaf", "holds :ben :worksAt :optics in :optics")
    page.picture("why-not")
    page.click("button.further", "Why?")
    page.one(".why .leaf", "stored :ben :leftIn 2021 in :optics")
    page.click("button.back")
    page.one(".why .leaf", "blocked by")
    page.ask('<urn:a> :nothing "x y"@en')
    page.one(".why", "no rule could give it")
    page.ask(":ben nope:is 1")
    page.one(".why .error", "no prefix nope:")
    page.ask(":ben a")
    page.one(".why .error", "three terms")


@pytest.mark.skipif(not LUBM.is_dir(), reason="needs LUBM in $SAIL_SHARED")
@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_lubm(serve, page, size):
    server = serve("--named", "http://example.org/data", LUBM / "lubm1.nt.gz", "--data", LUBM / "views.trig")
    page.resize(size)
    page.open(server, "graphs", graph=iri("report"))
    page.one(".node[aria-current]")
    assert [page.is_in_sight(node) for node in page.all(".node")] == [True] * 5 and page.script(FLAWS) == []
    page.picture(f"lubm-{size[0]}")
    why = page.one(".statements tr", "v:unadvised4689").find_element("css selector", "button")
    page.script("arguments[0].scrollIntoView({ block: 'center' })", why)
    assert page.is_in_sight(why) and page.one(".statements").get_property("scrollLeft") == 0
    why.click()
    page.one("button.more", "of 4,639")
    assert len(page.all(".why *")) < 1000 and page.is_in_sight(page.one(".why summary"))
    page.all(".why summary .badge")[1].click()
    page.one(".why .leaf", "ub:advisor ?")
    page.picture(f"lubm-proof-{size[0]}")
    page.click("button.more")
    page.one("button.more", "of 4,589")
    assert not page.overflows()

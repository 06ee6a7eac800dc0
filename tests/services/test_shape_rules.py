"""What random rules of SHACL derive, beside what pySHACL does when it is run until it finds no more.

No rule has a negation that a derived statement could change, since pySHACL never takes one back.
None has `sh:filterShape`, on which pySHACL fails.
"""

import os
import random

import pyshacl
import pytest
from rdflib import Graph
from servers import SAIL, run
from test_shapes import NODES, PREFIXES, TARGETS, path

CONDITIONS = [
    "sh:class :C",
    "sh:nodeKind sh:IRI",
    "sh:property [ sh:path :p ; sh:minCount 2 ]",
    "sh:property [ sh:path :q ; sh:hasValue :a ]",
    "sh:property [ sh:path :fixed ; sh:maxCount 0 ]",
]
QUERIES = [
    "CONSTRUCT { ?o <http://e/q> $this } { $this <http://e/p> ?o }",
    "CONSTRUCT { $this ?q ?o } { $this ?p ?o . ?p <http://e/implies> ?q }",
    "CONSTRUCT { $this a <http://e/D> } { $this <http://e/q> ?o FILTER NOT EXISTS { $this a <http://e/D> } }",
    "CONSTRUCT { $this <http://e/p> ?o } { ?o <http://e/q>+ $this FILTER NOT EXISTS { ?o <http://e/fixed> ?any } }",
]


def expression(dice, depth=2):
    form = dice.choice(["this", "constant", "path", "path", "union", "intersection"])
    if depth == 0 or form in ("this", "constant"):
        return "sh:this" if form != "constant" else dice.choice(NODES)
    if form == "path":
        return f"[ sh:path {path(dice, 1)} ]"
    one, other = expression(dice, depth - 1), expression(dice, depth - 1)
    return f"[ sh:{form} ({one} {other}) ]"


def rule(dice):
    if dice.random() < 0.3:
        text = f'a sh:SPARQLRule ; sh:construct "{dice.choice(QUERIES)}"'
    else:
        predicate = dice.choice([":p", ":q", ":r", "rdf:type"])
        value = dice.choice([":C", ":D"]) if predicate == "rdf:type" else expression(dice)
        text = f"a sh:TripleRule ; sh:subject {expression(dice)} ; sh:predicate {predicate} ; sh:object {value}"
    return text + (f" ; sh:condition [ a sh:NodeShape ; {dice.choice(CONDITIONS)} ]" if dice.random() < 0.4 else "")


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHAPES_CASES", 80))))
def test_rules_derive_what_pyshacl_does(seed, tmp_path):
    dice = random.Random(seed)
    targets = [target.replace(", 2", "") for target in TARGETS]
    shapes = [f":S{n} a sh:NodeShape ; {dice.choice(targets)} ; sh:rule [ {rule(dice)} ] ." for n in range(3)]
    predicates = [":p", ":q", ":p", ":fixed"]
    data = [f"{dice.choice(NODES)} {dice.choice(predicates)} {dice.choice(NODES)} ." for _ in range(7)]
    data += [f"{dice.choice(NODES)} a {dice.choice([':C', ':D'])} ." for _ in range(2)]
    for name, lines in [("shapes.ttl", shapes), ("data.ttl", [*data, ":D rdfs:subClassOf :C . :p :implies :r ."])]:
        (tmp_path / name).write_text(PREFIXES + "\n".join(lines))

    ours = run(SAIL, "dump", "--data", "data.ttl", "--rules", "shapes.ttl", "--format", "ntriples", cwd=tmp_path)
    theirs, size = Graph().parse(tmp_path / "data.ttl"), 0
    while size < (size := len(theirs)):
        pyshacl.shacl_rules(theirs, shacl_graph=Graph().parse(tmp_path / "shapes.ttl"), advanced=True, inplace=True)
    assert ours.returncode == 0, ours.stderr
    assert set(Graph().parse(data=ours.stdout, format="nt")) == set(theirs)

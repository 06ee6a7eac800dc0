"""Reports on random shapes and data, beside those of pySHACL.

The shapes are not recursive, since SHACL leaves that open. Reports are compared as sets, since it
also leaves open how often a result is repeated.
"""

import os
import random

import pyshacl
import pytest
from rdflib import SH, BNode, Graph, URIRef
from servers import SAIL, run

PREFIXES = f"""PREFIX : <http://e/> PREFIX sh: <{SH}> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
NODES = [":a", ":b", ":c", ":d", ":e"]
LITERALS = ["1", "2", "2.5", "7", '"x"', '"éö"', '"abc"@en', '"d"@en', '"e"@de-AT', '"z"^^xsd:integer']
TARGETS = [f"sh:targetClass :{name}" for name in "CD"] + ["sh:targetNode :a, 2"]
TARGETS += ["sh:targetSubjectsOf :p", "sh:targetObjectsOf :q"]
OF_VALUES = """sh:class :C | sh:class :D | sh:datatype xsd:integer | sh:datatype xsd:string | sh:datatype rdf:langString
    | sh:nodeKind sh:IRI | sh:nodeKind sh:Literal | sh:minInclusive 2 | sh:maxExclusive 2.5 | sh:minExclusive 1
    | sh:maxInclusive 2 | sh:minLength 2 | sh:maxLength 2 | sh:pattern "[AB]" ; sh:flags "i" | sh:languageIn ("de")
    | sh:in (:a :b 1 "x") | sh:hasValue :a | sh:hasValue 2 | sh:equals :q | sh:disjoint :p
    | :linkedBy :p | :linkedBy :q | sh:closed true ; sh:ignoredProperties (rdf:type :q)""".split("|")
OF_PATHS = [f"sh:{bound}Count {count}" for bound in ("min", "max") for count in range(4)] + ["sh:uniqueLang true"]
QUERIES = [
    "SELECT $this ?value { $this <http://e/p> ?value FILTER NOT EXISTS { ?value <http://e/q> ?any } }",
    "SELECT $this { $this <http://e/q> ?one, ?other FILTER (isIRI(?one) && isLiteral(?other)) }",
    "SELECT $this ?value { { $this <http://e/p> ?value } UNION { ?value <http://e/q>+ $this } FILTER isIRI(?value) }",
    "SELECT $this ?value { $this <http://e/p>+ ?value FILTER NOT EXISTS { ?value <http://e/q>+ $this } }",
    "SELECT $this ?path { $this ?path ?next OPTIONAL { ?next <http://e/q> ?last } FILTER (!BOUND(?last)) }",
    "SELECT $this (COUNT(?next) AS ?value) { $this <http://e/p> ?next } GROUP BY $this HAVING (COUNT(?next) > 1)",
]
COMPONENT = """:Linked a sh:ConstraintComponent ; sh:parameter [ sh:path :linkedBy ] ;
    sh:validator [ a sh:SPARQLAskValidator ; sh:ask "ASK { ?any $linkedBy $value FILTER (?any != $this) }" ] ."""


def path(dice, depth=2):
    if depth == 0 or dice.random() < 0.5:
        return dice.choice([":p", ":q", ":p", ":q", "[ sh:inversePath :p ]", "[ sh:inversePath :q ]"])
    one, other = path(dice, depth - 1), path(dice, depth - 1)
    repeated = [f"[ sh:{form}Path {one} ]" for form in ("zeroOrMore", "oneOrMore", "zeroOrOne")]
    return dice.choice([f"({one} {other})", f"[ sh:alternativePath ({one} {other}) ]", *repeated])


class Shapes:
    def __init__(self, dice):
        self.dice, self.texts = dice, [COMPONENT]

    def shape(self, depth, has_path, first="rdfs:label 0"):
        """Adds a shape, and returns its name."""
        dice = self.dice
        parts = [first, *([f"sh:path {path(dice)}"] if has_path else [])]
        constraints = [self.constraint(depth, has_path) for _ in range(dice.randint(1, 2))]
        # Most parameters may have only one value.
        parts += {text.split()[0]: text for text in constraints}.values()
        self.texts.append(f":S{len(self.texts)} {' ; '.join(parts)} .")
        return f":S{len(self.texts) - 1}"

    def constraint(self, depth, has_path):
        dice = self.dice
        form = dice.choice(["node", "not", "and", "or", "xone", "property", "property", "qualified", "sparql"])
        if depth == 0 or dice.random() < 0.4 or (form == "qualified" and not has_path):
            return dice.choice(OF_PATHS if has_path and dice.random() < 0.4 else OF_VALUES)
        if form == "sparql":
            return f'sh:sparql [ sh:select "{dice.choice(QUERIES)}" ]'
        inner = self.shape(depth - 1, form == "property" or (form != "node" and dice.random() < 0.5))
        if form == "qualified":
            bound = f"sh:qualified{dice.choice(['Min', 'Max'])}Count {dice.randint(0, 2)}"
            return f"sh:qualifiedValueShape {inner} ; {bound}"
        if form in ("and", "or", "xone"):
            inner = f"({inner} {self.shape(depth - 1, dice.random() < 0.5)})"
        return f"sh:{form} {inner}"


def results(report):
    """A path that is no predicate is that of the shape."""
    # Against the standard, pySHACL gives no sh:value where an ASK fails in a property shape.
    for result in list(report.subjects(SH.sourceConstraintComponent, URIRef("http://e/Linked"))):
        if report.value(result, SH.resultPath):
            report.remove((result, SH.value, None))
    names = [SH.sourceShape, SH.sourceConstraintComponent, SH.focusNode, SH.value, SH.resultPath]
    rows = ([report.value(result, name) for name in names] for result in report.objects(None, SH.result))
    return {tuple("path" if isinstance(term, BNode) else term for term in row) for row in rows}


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHAPES_CASES", 150))))
def test_a_report_is_that_of_pyshacl(seed, tmp_path):
    dice = random.Random(seed)
    shapes = Shapes(dice)
    for _ in range(4):
        shapes.shape(3, dice.random() < 0.4, dice.choice(TARGETS))
    objects = NODES * 2 + LITERALS
    data = [f"{dice.choice(NODES)} {dice.choice([':p', ':q'])} {dice.choice(objects)} ." for _ in range(16)]
    data += [f"{dice.choice(NODES)} a {dice.choice([':C', ':D'])} ." for _ in range(4)] + [":D rdfs:subClassOf :C ."]
    for name, lines in [("shapes.ttl", shapes.texts), ("data.ttl", data)]:
        (tmp_path / name).write_text(PREFIXES + "\n".join(lines))

    ours = run(SAIL, "validate", "--data", "data.ttl", "--shapes", "shapes.ttl", cwd=tmp_path)
    graphs = [Graph().parse(tmp_path / name) for name in ("data.ttl", "shapes.ttl")]
    conforms, theirs, _ = pyshacl.validate(graphs[0], shacl_graph=graphs[1])
    assert results(Graph().parse(data=ours.stdout, format="turtle")) == results(theirs), ours.stderr
    assert ours.returncode == (0 if conforms else 1)

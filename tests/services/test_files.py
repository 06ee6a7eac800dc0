"""JSON-LD beside PyLD, and the clingo of PyPI."""

import json
import sys
from itertools import product

import pytest
from pyld import jsonld
from servers import SAIL, fails, ok, run

E = "http://e/"
NODE = {"@id": E + "n", "v": "x", "c": {"@id": E + "m", "v": "y"}}
VALUES = {
    "node": NODE,
    "typed": {**NODE, "@type": "U"},
    "own context": {"@context": {"w": {"@id": E + "own", "@type": "pre:t"}, "@language": "de"}, **NODE, "w": 1.5},
    "reference": {"@id": "pre:r"},
    "string": "pre:s",
    "value": {"@value": "z", "@type": "pre:t"},
    "array": [NODE, {"v": [True, None, 7]}],
    "list": {"@list": [NODE]},
    "set": {"@set": [NODE]},
    "graph": {"@graph": [NODE]},
}
# The definition of a property, and the key under which its value stands, if any.
PROPERTIES = {
    "plain": ({}, None),
    "coerced": ({"@type": "@id"}, None),
    "json": ({"@type": "@json"}, None),
    "list": ({"@container": "@list"}, None),
    "graph": ({"@container": "@graph"}, None),
    "index": ({"@container": "@index"}, "k"),
    "coerced index": ({"@container": ["@index", "@set"], "@type": "@id"}, "k"),
    "property index": ({"@container": "@index", "@index": "k", "@type": "@id"}, "k"),
    "language": ({"@container": "@language"}, "en"),
    "id": ({"@container": "@id"}, E + "k"),
    "type": ({"@container": "@type"}, "U"),
    "graph index": ({"@container": ["@graph", "@index"]}, "k"),
    "graph id": ({"@container": ["@graph", "@id"]}, E + "k"),
    "nest": ({"@id": "@nest"}, "c"),
    "reverse": ({"@id": "@reverse"}, "c"),
}


def canonical(nquads):
    options = {"algorithm": "URDNA2015", "inputFormat": "application/n-quads", "format": "application/n-quads"}
    return jsonld.normalize(nquads, options)


def dump(document, *options):
    return run(
        SAIL, "dump", "--layers", "none", "--format", "nquads", *options, "--data", "-", input=json.dumps(document)
    )


def document(scope, kind, value):
    definition, key = PROPERTIES[kind]
    term = {"@id": E + "p", **definition, **({"@context": {"c": E + "inner"}} if "property" in scope else {})}
    scoped = {"v": E + "scoped", "pre": E + "scoped/"}
    types = {"T": {"@id": E + "T", "@context": scoped}, "U": {"@id": E + "U", "@context": {"v": E + "u"}}}
    context = {"@version": 1.1, "@vocab": E, "pre": E + "outer/", "k": E + "k", **types}
    (scoped if "defining" in scope else context)["p"] = term
    types = {"@type": "T"} if "type" in scope else {}
    return {"@context": context, "@id": E + "a", **types, "p": {key: value} if key else value}


def is_left_out(scope, kind, name):
    """PyLD keeps a type-scoped context within an id map, against step 13.8.3.1 of the expansion algorithm.
    And where the grammar asks for a node, it takes a list or a value for one."""
    if (scope, kind, name) == ("type and property", "type", "graph"):
        # It also drops the property's own context below the values of a type map, if a type's was in force.
        return True
    needs_node = kind in ("id", "type", "property index") or kind.startswith("graph")
    is_node = name not in ("list", "value") and (scope, kind, name) != ("defining type", "type", "string")
    return kind in ("id", "graph id") and "type" in scope or needs_node and not is_node


@pytest.mark.parametrize("kind", PROPERTIES)
def test_scoped_contexts_are_read_as_pyld_reads_them(kind):
    differences = []
    for scope, name in product(["type", "defining type", "property", "type and property"], VALUES):
        given = document(scope, kind, VALUES[name])
        outcome = dump(given)
        assert outcome.returncode in (0, 1), outcome
        if is_left_out(scope, kind, name):
            continue
        try:
            expected = canonical(jsonld.to_rdf(given, {"base": E, "format": "application/n-quads"}))
        except jsonld.JsonLdError:
            expected = None
        if (canonical(outcome.stdout) if outcome.returncode == 0 else None) != expected:
            differences.append((scope, name))
    assert not differences


def test_the_rest_of_a_document_with_scoped_contexts_is_read_as_pyld_reads_it():
    context = {
        "T": {"@id": "ex:T", "@context": [{"name": "ex:inner"}, {"@language": None}]},
        "@base": "sub/",
        "@vocab": "terms#",
        "@language": "en",
        "ex": E + "ex/",
        "no-prefix": E + "word",
        "id": "@id",
        "type": {"@id": "@type", "@container": "@set"},
        "hidden": None,
        "ex:link": {"@type": "@id"},
        "word": {"@type": "@vocab"},
        "parent": {"@reverse": "ex:child", "@type": "@id"},
        "grid": {"@container": "@list"},
        "german": {"@language": "de"},
        "day": {"@type": "ex:day"},
        "labels": {"@container": "@language"},
    }
    nodes = [
        {"id": "a", "type": ["T", "ex:U"], "name": ["x", 5, 2.5e30, False], "hidden": 1, "@unknown": 1, "_:p": 1},
        {"id": "../b#c", "name": "x", "ex:link": ["d", "_:e", "no-prefix:f"], "word": ["T", "g"], "parent": "_:e"},
        {"grid": [[1, 2], [], [[3]]], "german": "y", "day": "z", "labels": {"fr": ["w", None], "@none": "v"}},
        {"id": "h", "@graph": ["free", {"id": "i"}, {"name": {"@value": "u", "@language": "it", "@index": "t"}}]},
        {"id": "j", "@included": {"id": "k", "name": {"@value": None}, "day": []}, "@reverse": {"parent": "l"}},
        {"@context": {"@propagate": False, "name": "ex:once"}, "id": "m", "name": {"name": "s"}},
        {"@context": None, "@id": "n", "name": 1, E + "p": {"@list": []}},
    ]
    given = {"@context": context, "@graph": nodes}
    expected = jsonld.to_rdf(given, {"base": E, "format": "application/n-quads"})
    assert canonical(ok(dump(given, "--base", E))) == canonical(expected)


def test_a_scoped_context_may_be_in_a_file_and_protected(tmp_path):
    whole = document("type", "index", NODE)
    file = tmp_path / "context.jsonld"
    file.write_text(json.dumps({"@context": {**whole["@context"], "k": {"@id": E + "k", "@protected": True}}}))
    mapping = ("--context", E + "context", file)
    assert canonical(ok(dump([{**whole, "@context": E + "context"}], *mapping))) == canonical(ok(dump(whole)))
    fails(dump({"@context": E + "context", "c": {"@context": {"k": E + "other"}, "k": 1}}, *mapping), "protected")


def test_the_clingo_of_pypi_gives_the_same_answer_sets(tmp_path):
    def solve(text, *options):
        (tmp_path / "program.fas").write_text(text)
        return run(SAIL, "run", *options, tmp_path / "program.fas")

    python = f"{sys.executable} -m clingo"
    for text in ["a v b. c :- a. c :- b.", "a v b. :- a. :- b."]:
        ours, debians = solve(text, "--clingo", python), solve(text)
        assert (ours.returncode, ours.stderr) == (debians.returncode, debians.stderr)
        assert sorted(ours.stdout.split()) == sorted(debians.stdout.split())
    # It also exits with 0 when it has not searched at all.
    fails(solve("a v b.", "--clingo", f"{python} --no-such-option"), "failed")

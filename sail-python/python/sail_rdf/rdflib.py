"""A store for rdflib, so that an rdflib program gets views and inference."""

import contextlib
import functools
import re
import weakref
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import Any

import rdflib
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.memory import SimpleMemory
from rdflib.query import Result
from rdflib.store import NO_STORE, VALID_STORE, Store

from ._errors import StorageError
from ._operations import GraphName, Term
from ._repository import Repository
from ._sail import BlankNode, DefaultGraph, Literal, NamedNode, Quad, QuerySolutions

__all__ = ["SailStore"]

Parts = tuple[Any, Any, Any, GraphName | None]


def to_sail(term: object) -> Any:
    if isinstance(term, rdflib.URIRef):
        return NamedNode(str(term))
    if isinstance(term, rdflib.BNode):
        return BlankNode(str(term))
    if isinstance(term, rdflib.Literal):
        datatype = None if term.datatype is None else NamedNode(str(term.datatype))
        return Literal(str(term), datatype=datatype, language=term.language)
    raise TypeError(f"{term!r} is not a term of RDF")


@functools.lru_cache(maxsize=1 << 16)
def from_sail(term: Term | GraphName) -> Any:
    if isinstance(term, NamedNode):
        return rdflib.URIRef(term.value)
    if isinstance(term, BlankNode):
        return rdflib.BNode(term.value)
    if isinstance(term, DefaultGraph):
        return DATASET_DEFAULT_GRAPH_ID
    if not isinstance(term, Literal) or term.direction:
        raise ValueError(f"rdflib has no such term as {term}")
    is_plain = term.language or term.datatype.value == str(rdflib.XSD.string)
    return rdflib.Literal(term.value, term.language, None if is_plain else term.datatype.value, normalize=False)


def graph_name(graph: object) -> GraphName:
    name = graph.identifier if isinstance(graph, rdflib.Graph) else graph
    return DefaultGraph() if name is None or name == DATASET_DEFAULT_GRAPH_ID else to_sail(name)


def pattern(triple: Iterable[object], context: object) -> Parts | None:
    """None if no statement can match, as for a literal in the place of the subject."""
    try:
        s, p, o = (None if term is None else to_sail(term) for term in triple)
        graph = None if context is None else graph_name(context)
    except (TypeError, ValueError):
        return None
    return None if isinstance(s, Literal) or isinstance(p, Literal | BlankNode) else (s, p, o, graph)


@functools.cache
def usual_prefixes() -> frozenset[tuple[str, rdflib.URIRef]]:
    return frozenset(rdflib.Graph().namespaces())


class Pending:
    """Additions that wait to be committed together, since rdflib's parsers add one triple at a time."""

    def __init__(self, repository: Repository) -> None:
        self.repository = repository
        self.quads: list[Quad] = []
        self.prefixes: dict[str, str] = {}

    def commit(self) -> Repository:
        if quads := self.quads:
            self.quads = []
            with self.repository.transaction() as transaction:
                # A view may use the prefixes of the document that it came in.
                for prefix in self.prefixes.keys() - transaction.prefixes().keys():
                    transaction.set_prefix(prefix, self.prefixes[prefix])
                transaction.extend(quads)
            self.prefixes.clear()
        return self.repository


class SailStore(Store):
    """`configuration` is a `Repository`, or the store of one. `options` are those of `Repository`.

    Additions are committed together at the next read, removal, `commit` or `close`. That is where a
    refusal is raised, and then none of them is stored.
    """

    context_aware = True
    graph_aware = True

    def __init__(
        self, configuration: Repository | str | None = None, identifier: object = None, **options: Any
    ) -> None:
        super().__init__()
        if isinstance(configuration, Repository) and options:
            raise ValueError("a Repository has its options already")
        self._options = options
        self._bindings = SimpleMemory()
        self._owns_repository = not isinstance(configuration, Repository)
        self._use(configuration if isinstance(configuration, Repository) else Repository(configuration, **options))

    def _use(self, repository: Repository) -> None:
        self._pending = Pending(repository)
        weakref.finalize(self, self._pending.commit)
        for prefix, iri in repository.prefixes().items():
            self._bindings.bind(prefix, rdflib.URIRef(iri))

    @property
    def repository(self) -> Repository:
        """The repository, with all that has been added: for views, proofs and validation."""
        return self._pending.commit()

    def open(self, configuration: str | tuple[str, str], create: bool = False) -> int:
        if not isinstance(configuration, str):
            raise TypeError("a store is a folder or a URL")
        if not create:
            try:
                Repository(configuration, layers="none", read_only=True).close()
            except StorageError:
                return NO_STORE
        self.close()
        self._owns_repository = True
        self._use(Repository(configuration, **self._options))
        return VALID_STORE

    def commit(self) -> None:
        self._pending.commit()

    def close(self, commit_pending_transaction: bool = False) -> None:
        self.commit()
        if self._owns_repository:
            self._pending.repository.close()

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        if quoted:
            raise ValueError("sail stores no formulas of N3: give such a file to rules=")
        s, p, o = map(to_sail, triple)
        self._pending.quads.append(Quad(s, p, o, graph_name(context)))
        super().add(triple, context, quoted)

    def remove(self, triple: Any, context: Any = None) -> None:
        if parts := pattern(triple, context):
            self.repository._writer().remove(parts)
        super().remove(triple, context)

    def _context(self, name: GraphName) -> rdflib.Graph:
        return rdflib.Graph(self, from_sail(name))

    def _contexts_of(self, quad: Quad) -> Iterator[rdflib.Graph]:
        for found in self.repository.quads_for_pattern(quad.subject, quad.predicate, quad.object):
            yield self._context(found.graph_name)

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        if not (parts := pattern(triple_pattern, context)):
            return
        seen = set()
        for quad in self.repository.quads_for_pattern(*parts):
            if context is None:
                if quad.triple in seen:
                    continue
                seen.add(quad.triple)
            triple = from_sail(quad.subject), from_sail(quad.predicate), from_sail(quad.object)
            yield triple, self._contexts_of(quad)

    def __len__(self, context: Any = None) -> int:
        if context is None:
            return len({quad.triple for quad in self.repository})
        return self.repository._connection.count((None, None, None, graph_name(context)))

    def contexts(self, triple: Any = None) -> Generator[Any, None, None]:
        names: list[GraphName] = []
        if triple is None or triple == (None, None, None):
            names += self.repository.named_graphs()
            if next(self.repository.quads_for_pattern(graph_name=DefaultGraph()), None):
                names.append(DefaultGraph())
        elif parts := pattern(triple, None):
            names += {quad.graph_name for quad in self.repository.quads_for_pattern(*parts)}
        yield from map(self._context, names)

    def add_graph(self, graph: rdflib.Graph) -> None:
        if not isinstance(name := graph_name(graph), DefaultGraph):
            self.repository.add_graph(name)

    def remove_graph(self, graph: rdflib.Graph) -> None:
        self.repository.remove_graph(graph_name(graph))

    def query(
        self, query: Any, initNs: Mapping[str, Any], initBindings: Mapping[str, Any], queryGraph: Any, **kwargs: Any
    ) -> Result:
        if not isinstance(query, str) or kwargs.keys() - {"base"}:
            # rdflib then evaluates it itself, over `triples`.
            raise NotImplementedError
        is_union = queryGraph == "__UNION__"
        answer = self.repository.query(
            query,
            base_iri=kwargs.get("base"),
            prefixes={prefix: str(iri) for prefix, iri in initNs.items()},
            use_default_graph_as_union=is_union,
            default_graph=None if is_union else graph_name(queryGraph),
            # rdflib passes over a binding that the query has no use for.
            substitutions={
                str(name): to_sail(value)
                for name, value in initBindings.items()
                if re.search(rf"[?$]{re.escape(str(name).lstrip('?'))}\b", query)
            },
        )
        if isinstance(answer, bool):
            result = Result("ASK")
            result.askAnswer = answer
        elif isinstance(answer, QuerySolutions):
            result = Result("SELECT")
            result.vars = names = [rdflib.Variable(variable.value) for variable in answer.variables]
            rows = (zip(names, row, strict=True) for row in answer)
            result.bindings = [{name: from_sail(term) for name, term in row if term is not None} for row in rows]
        else:
            result = Result("CONSTRUCT")
            result.graph = rdflib.Graph()
            for triple in answer:
                result.graph.add((from_sail(triple.subject), from_sail(triple.predicate), from_sail(triple.object)))
        return result

    def update(
        self, update: Any, initNs: Mapping[str, Any], initBindings: Mapping[str, Any], queryGraph: Any, **kwargs: Any
    ) -> None:
        if not isinstance(update, str) or initBindings or kwargs or queryGraph != DATASET_DEFAULT_GRAPH_ID:
            raise NotImplementedError
        self.repository.update(update, prefixes={prefix: str(iri) for prefix, iri in initNs.items()})

    def bind(self, prefix: str, namespace: rdflib.URIRef, override: bool = True) -> None:
        self._bindings.bind(prefix, namespace, override)
        if (prefix, namespace) not in usual_prefixes():
            with contextlib.suppress(ValueError):  # rdflib also takes a namespace that is no IRI.
                self._pending.prefixes[prefix] = NamedNode(str(namespace)).value

    def prefix(self, namespace: rdflib.URIRef) -> str | None:
        return self._bindings.prefix(namespace)

    def namespace(self, prefix: str) -> rdflib.URIRef | None:
        return self._bindings.namespace(prefix)

    def namespaces(self) -> Iterator[tuple[str, rdflib.URIRef]]:
        return self._bindings.namespaces()

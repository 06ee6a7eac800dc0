"""What a repository and a transaction both do."""

import os
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import TypeAlias

from ._io import FilePath, Input, Output, RdfFormat, document, write_rdf
from ._sail import (
    BlankNode,
    Connection,
    DefaultGraph,
    Literal,
    NamedNode,
    Quad,
    QuerySolutions,
    QueryTriples,
    Report,
    Triple,
    Variable,
)

Subject: TypeAlias = NamedNode | BlankNode
Term: TypeAlias = NamedNode | BlankNode | Literal | Triple
GraphName: TypeAlias = NamedNode | BlankNode | DefaultGraph
# A str is an IRI or a prefixed name.
Graph: TypeAlias = GraphName | str
Value: TypeAlias = Term | str | bool | int | float
Substitutions: TypeAlias = Mapping[Variable, Value] | Mapping[str, Value]
Want: TypeAlias = typing.Literal["true", "explicit", "undefined"]


def duration(seconds: float | None) -> timedelta | None:
    return None if seconds is None else timedelta(seconds=seconds)


@dataclass(frozen=True)
class Request:
    text: str
    base_iri: str | None
    prefixes: dict[str, str]
    bindings: dict[str, Term]
    timeout: timedelta | None


def request(
    text: str,
    base_iri: str | None,
    prefixes: Mapping[str, str] | None,
    substitutions: Substitutions | None,
    timeout: float | None,
) -> Request:
    bindings = {
        (name.value if isinstance(name, Variable) else name): Literal(it) if isinstance(it, str | int | float) else it
        for name, it in (substitutions or {}).items()
    }
    return Request(text, base_iri, dict(prefixes or {}), bindings, duration(timeout))


class Operations:
    """Reads see derived statements too. Writes change only what is stored."""

    _connection: Connection

    def _writer(self) -> Connection:
        return self._connection

    def _graph(self, name: Graph) -> GraphName:
        return self._connection.iri(name) if isinstance(name, str) else name

    def _graphs(self, names: Graph | Sequence[Graph]) -> list[GraphName]:
        return [self._graph(name) for name in ([names] if isinstance(names, GraphName | str) else names)]

    def _iri(self, name: NamedNode | str) -> NamedNode:
        return self._connection.iri(name) if isinstance(name, str) else name

    def query(
        self,
        query: str,
        *,
        base_iri: str | None = None,
        prefixes: Mapping[str, str] | None = None,
        use_default_graph_as_union: bool = False,
        default_graph: Graph | Sequence[Graph] | None = None,
        substitutions: Substitutions | None = None,
        want: Want = "true",
        timeout: float | None = None,
    ) -> QuerySolutions | QueryTriples | bool:
        """Runs a query. Its results are computed as they are read, from the state at this call.

        `substitutions` gives values to variables, and these are never read as SPARQL. `default_graph` is for
        a query without FROM. `timeout` is in seconds, and includes the reading of the results.
        """
        graphs = None if default_graph is None else self._graphs(default_graph)
        parts = request(query, base_iri, prefixes, substitutions, timeout)
        return self._connection.query(parts, use_default_graph_as_union, graphs, want)

    def update(
        self,
        update: str,
        *,
        base_iri: str | None = None,
        prefixes: Mapping[str, str] | None = None,
        substitutions: Substitutions | None = None,
        timeout: float | None = None,
    ) -> None:
        """Runs an update, all of it or none."""
        self._writer().update(request(update, base_iri, prefixes, substitutions, timeout))

    def load(
        self,
        input: Input | os.PathLike[str] | None = None,
        format: RdfFormat | str | None = None,
        *,
        path: FilePath | None = None,
        base_iri: str | None = None,
        to_graph: Graph | None = None,
        lenient: bool = False,
        encoding: str | None = None,
    ) -> None:
        """Loads a document, all of it or none. Without a format, its start and its name tell that.

        With `lenient`, a bad line of N-Triples or N-Quads is a warning and not an error.
        """
        graph = None if to_graph is None else self._graph(to_graph)
        source = document(input, path, format, base_iri, encoding)
        self._writer().load(source, None if isinstance(graph, DefaultGraph) else graph, lenient)

    def dump(
        self,
        output: Output = None,
        format: RdfFormat | str | None = None,
        *,
        from_graph: Graph | None = None,
        want: Want = "true",
    ) -> bytes | None:
        """Writes all graphs or one to a binary file or a path, or without one returns the bytes."""
        graph = None if from_graph is None else self._graph(from_graph)
        return write_rdf(lambda file, media_type: self._connection.dump(file, media_type, graph, want), output, format)

    def quads_for_pattern(
        self,
        subject: Subject | None = None,
        predicate: NamedNode | None = None,
        object: Term | None = None,
        graph_name: Graph | None = None,
        *,
        want: Want = "true",
    ) -> Iterator[Quad]:
        """The quads that have the parts which are not None, in no order."""
        graph = None if graph_name is None else self._graph(graph_name)
        return self._connection.quads((subject, predicate, object, graph), want)

    def __iter__(self) -> Iterator[Quad]:
        return self.quads_for_pattern()

    def __len__(self) -> int:
        return self._connection.count((None, None, None, None))

    def __bool__(self) -> bool:
        return next(iter(self), None) is not None

    def __contains__(self, quad: Quad) -> bool:
        return self._connection.count((quad.subject, quad.predicate, quad.object, quad.graph_name)) > 0

    def add(self, quad: Quad) -> None:
        self.extend([quad])

    def extend(self, quads: Iterable[Quad]) -> None:
        """Stores quads, all of them or none."""
        self._writer().insert(list(quads))

    def remove(self, quad: Quad) -> None:
        """Removes a stored quad. It stays true if it is also derived."""
        self._writer().remove((quad.subject, quad.predicate, quad.object, quad.graph_name))

    def named_graphs(self) -> Iterator[Subject]:
        return iter(self._connection.graphs())

    def add_graph(self, graph_name: Graph) -> None:
        self._writer().set_graph(self._graph(graph_name), True)

    def clear_graph(self, graph_name: Graph) -> None:
        self._writer().remove((None, None, None, self._graph(graph_name)))

    def remove_graph(self, graph_name: Graph) -> None:
        self._writer().set_graph(self._graph(graph_name), False)

    def prefixes(self) -> dict[str, str]:
        """Those that queries need not declare. Loading a document adds its own."""
        return self._connection.namespaces()

    def set_prefix(self, prefix: str, iri: str | None) -> None:
        """Sets a prefix, or with None removes it."""
        self._writer().set_namespace(prefix, None if iri is None else NamedNode(iri).value)

    def set_view(self, graph_name: NamedNode | str, query: str) -> None:
        """Defines a graph by one or more CONSTRUCT queries, in the place of any definitions that it has."""
        self._writer().set_view(self._iri(graph_name), query)

    def drop_view(self, graph_name: NamedNode | str) -> int:
        """Deletes the definitions of a graph, and tells how many they were."""
        return self._writer().drop_view(self._iri(graph_name))

    def validate(
        self,
        shapes: Input | os.PathLike[str] | None = None,
        format: RdfFormat | str | None = None,
        *,
        path: FilePath | Sequence[FilePath] = (),
        shapes_graph: Graph | Sequence[Graph] = (),
        graph: Graph | Sequence[Graph] = (),
    ) -> Report:
        """Checks the default graph, or each `graph`, against SHACL shapes.

        The shapes are a document, the files of `path`, or the graphs of `shapes_graph`.
        """
        paths = [path] if isinstance(path, str | os.PathLike) else path
        documents = [document(None, file, format) for file in paths]
        documents += [] if shapes is None else [document(shapes, None, format)]
        if bool(documents) == bool(graphs := self._graphs(shapes_graph)):
            raise ValueError("give the shapes either as documents or as shapes_graph=")
        return self._connection.validate(documents, graphs, self._graphs(graph))


class Transaction(Operations):
    """Writes that take effect together. It reads its own writes. See `Repository.transaction`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

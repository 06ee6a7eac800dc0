"""A store under its layers."""

import json
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ._errors import RefusedError
from ._io import FilePath
from ._operations import Graph, Operations, Transaction, duration
from ._sail import Connection, DefaultGraph, NamedNode, Quad, Triple
from ._sail import Watch as NativeWatch


@dataclass(frozen=True)
class Explanation:
    """Why a statement holds, or why not. `str` gives it as the command line prints it."""

    has_proof: bool
    """Whether the statement is true or undefined. The text says which."""
    text: str
    tree: Any = field(repr=False)
    """The same, as the JSON of `sail explain`."""

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Changes:
    """What one commit has done to a graph, derived statements included."""

    added: list[Quad]
    removed: list[Quad]


class Watch:
    """As an iterator, it waits for each commit that changes its graph. Commits queue up until it is closed."""

    def __init__(self, native: NativeWatch) -> None:
        self._native = native

    def next(self, timeout: float | None = None) -> Changes | None:
        """The next changes, or None if none come within so many seconds, or if it is closed."""
        changes = self._native.next(duration(timeout))
        return None if changes is None else Changes(*changes)

    def __iter__(self) -> Iterator[Changes]:
        return iter(self.next, None)

    def close(self) -> None:
        self._native.close()

    def __enter__(self) -> "Watch":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def several(items: object) -> list[object]:
    return list(items) if isinstance(items, Sequence) and not isinstance(items, str) else [items]


def without_none(**keys: object) -> dict[str, object]:
    return {key.replace("_", "-"): value for key, value in keys.items() if value is not None}


class Repository(Operations):
    """A stack: a store, and layers that compute views and inference on it. Threads may share it.

    `store` is a folder or a URL of PostgreSQL, and without it the store is in memory. The other arguments
    are the command line's options. `layers` goes from bottom to top, and is by default what the store has
    saved, or else `networked`. A size is a number of bytes, or a text such as "512M".
    """

    def __init__(
        self,
        store: FilePath | None = None,
        *,
        layers: str | Sequence[str | Mapping[str, object]] | None = None,
        schema: NamedNode | str | Sequence[NamedNode | str] = (),
        imports: bool = False,
        rules: FilePath | Sequence[FilePath] = (),
        lenient: bool = False,
        semantics: str | None = None,
        clingo: FilePath | None = None,
        max_depth: int | None = None,
        allow_host: str | Sequence[str] = (),
        contexts: Mapping[str, FilePath] | None = None,
        read_only: bool = False,
        timeout: float | None = None,
        cache_memory: int | str | None = None,
        max_memory: int | str | None = None,
        max_derived: int | None = None,
        max_nesting: int | None = None,
        max_token: int | str | None = None,
        max_expansion: int | str | None = None,
        search_timeout: float | None = None,
    ) -> None:
        limits = without_none(
            cache_memory=cache_memory,
            max_memory=max_memory,
            max_derived=max_derived,
            max_nesting=max_nesting,
            max_token=max_token,
            max_expansion=max_expansion,
            search_timeout=search_timeout,
        )
        config = without_none(
            store=store,
            layers=[name.strip() for name in layers.split(",")] if isinstance(layers, str) else layers,
            schema=[str(name) for name in several(schema)],
            imports=imports,
            rules=several(rules),
            lenient=lenient,
            semantics=semantics,
            clingo=clingo,
            max_depth=max_depth,
            remote={"hosts": several(allow_host)},
            contexts=contexts,
            limits=limits,
        )
        self._open(Connection(json.dumps(config, default=os.fspath), True, read_only, duration(timeout)))

    @classmethod
    def from_toml(cls, path: FilePath, *, read_only: bool = False, timeout: float | None = None) -> "Repository":
        """The stack that a file describes, as for `--stack`."""
        repository = cls.__new__(cls)
        repository._open(Connection(path, False, read_only, duration(timeout)))
        return repository

    def _open(self, connection: Connection) -> None:
        self._connection = connection
        self._writing_threads: set[int] = set()

    def _writer(self) -> Connection:
        if threading.get_ident() in self._writing_threads:
            raise RefusedError("this thread has an open transaction, for which a write would wait: write through that")
        return self._connection

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Commits at the end of the `with` block, or rolls back if that raises. Writers take turns."""
        connection = self._writer().begin()
        self._writing_threads.add(thread := threading.get_ident())
        try:
            yield Transaction(connection)
            connection.commit()
        finally:
            self._writing_threads.discard(thread)
            connection.close()

    def views(self) -> dict[NamedNode, str]:
        """Each graph that has definitions, with them as a text for `set_view`."""
        return dict(self._connection.views())

    def explain(self, statement: Quad | Triple) -> Explanation:
        """The proof of a statement, or for a false one how far each rule got. A triple is of the default graph."""
        if isinstance(statement, Triple):
            statement = Quad(statement.subject, statement.predicate, statement.object)
        has_proof, text, tree = self._connection.explain(statement)
        return Explanation(has_proof, text, json.loads(tree))

    def watch(self, graph_name: Graph | None = None) -> Watch:
        """Follows a graph from now on, by default the default graph."""
        return Watch(self._connection.watch(DefaultGraph() if graph_name is None else self._graph(graph_name)))

    def close(self) -> None:
        """Lets go of the store. Results that are still being read keep it open."""
        self._connection.close()

    def __enter__(self) -> "Repository":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

"""Formats, and where documents come from and go to."""

import enum
import io
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias, TypeVar

FilePath: TypeAlias = str | os.PathLike[str]
Input: TypeAlias = bytes | str | IO[bytes] | IO[str]
Output: TypeAlias = IO[bytes] | FilePath | None
Write: TypeAlias = Callable[[IO[bytes], str], None]


class Format(enum.Enum):
    """An argument that takes a format also takes its name, its file extension or its media type."""

    def __init__(self, media_type: str, file_extension: str) -> None:
        self.media_type, self.file_extension = media_type, file_extension


class RdfFormat(Format):
    TURTLE = "text/turtle", "ttl"
    TRIG = "application/trig", "trig"
    N_TRIPLES = "application/n-triples", "nt"
    N_QUADS = "application/n-quads", "nq"
    RDF_XML = "application/rdf+xml", "rdf"
    JSON_LD = "application/ld+json", "jsonld"


class QueryResultsFormat(Format):
    JSON = "application/sparql-results+json", "srj"
    XML = "application/sparql-results+xml", "srx"
    CSV = "text/csv", "csv"
    TSV = "text/tab-separated-values", "tsv"


F = TypeVar("F", bound=Format)


def find(kind: type[F], given: F | str) -> F:
    def letters(name: str) -> str:
        return "".join(filter(str.isalnum, name.lower()))

    for known in kind:
        names = (known.name, known.media_type, known.file_extension)
        if given is known or (isinstance(given, str) and letters(given) in map(letters, names)):
            return known
    raise ValueError(f"there is no format {given!r}; the choices are: {', '.join(it.name.lower() for it in kind)}")


@dataclass(frozen=True)
class Document:
    path: FilePath | None
    data: bytes = b""
    format: str | None = None
    base_iri: str | None = None
    encoding: str | None = None


def document(
    input: Input | os.PathLike[str] | None,
    path: FilePath | None,
    format: RdfFormat | str | None,
    base_iri: str | None = None,
    encoding: str | None = None,
) -> Document:
    if (input is None) == (path is None):
        raise ValueError("give either the document or its path=")
    media_type = None if format is None else find(RdfFormat, format).media_type
    if input is None or isinstance(input, os.PathLike):
        return Document(path or input, b"", media_type, base_iri, encoding)
    content = input if isinstance(input, str | bytes) else input.read()
    if isinstance(content, bytes):
        return Document(None, content, media_type, base_iri, encoding)
    if len(content) < 4096 and os.path.isfile(content):
        raise ValueError(f"a str is the document itself: to read the file, give path={content!r}")
    return Document(None, content.encode(), media_type, base_iri, "utf-8")


def write(kind: type[F], native: Write, output: Output, format: F | str | None) -> bytes | None:
    if format is None and isinstance(output, str | os.PathLike):
        format = Path(output).suffix
    if not format:
        raise ValueError("give format=")
    media_type = find(kind, format).media_type
    if output is None:
        native(buffer := io.BytesIO(), media_type)
        return buffer.getvalue()
    if not isinstance(output, str | os.PathLike):
        native(output, media_type)
    elif (target := Path(output)).exists() and not target.is_file():
        with target.open("wb") as device:
            native(device, media_type)
    else:
        # A failure must leave neither half a file nor less than there was.
        target = target.resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".sail-") as folder:
            with open(unfinished := Path(folder, target.name), "wb") as file:
                native(file, media_type)
            if target.exists():
                unfinished.chmod(target.stat().st_mode)
            unfinished.replace(target)
    return None


def write_rdf(native: Write, output: Output, format: RdfFormat | str | None) -> bytes | None:
    return write(RdfFormat, native, output, format)


def write_solutions(native: Write, output: Output, format: QueryResultsFormat | str | None) -> bytes | None:
    return write(QueryResultsFormat, native, output, format)

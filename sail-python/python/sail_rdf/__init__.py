"""An RDF store with SPARQL views, inference and SHACL, computed on demand. Start with `Repository`."""

from ._errors import (
    LimitError,
    ParseError,
    RefusedError,
    SailError,
    SailWarning,
    StorageError,
    TimeLimitError,
    ViolationError,
)
from ._io import QueryResultsFormat, RdfFormat
from ._operations import Transaction
from ._repository import Changes, Explanation, Repository, Watch
from ._sail import (
    VERSION,
    BlankNode,
    DefaultGraph,
    Literal,
    NamedNode,
    Quad,
    QuerySolution,
    QuerySolutions,
    QueryTriples,
    Report,
    Triple,
    ValidationResult,
    Variable,
)

__version__ = VERSION

__all__ = [
    "BlankNode",
    "Changes",
    "DefaultGraph",
    "Explanation",
    "LimitError",
    "Literal",
    "NamedNode",
    "ParseError",
    "Quad",
    "QueryResultsFormat",
    "QuerySolution",
    "QuerySolutions",
    "QueryTriples",
    "RdfFormat",
    "RefusedError",
    "Report",
    "Repository",
    "SailError",
    "SailWarning",
    "StorageError",
    "TimeLimitError",
    "Transaction",
    "Triple",
    "ValidationResult",
    "Variable",
    "ViolationError",
    "Watch",
]

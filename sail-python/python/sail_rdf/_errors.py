"""The exceptions. Each is also the built-in one that pyoxigraph raises in its place, if there is one."""

import sys
import warnings
from types import FrameType

from ._sail import Report


class SailError(Exception):
    """Any error of sail."""


class ParseError(SailError, SyntaxError):
    """A document, a query or an update does not parse."""


class RefusedError(SailError, ValueError):
    """A request, a view or a rule is not allowed, or this stack cannot carry it out."""


class LimitError(SailError):
    """A limit was passed, such as `max_memory`."""


class TimeLimitError(LimitError):
    """The time of `timeout` has passed."""


class StorageError(SailError, OSError):
    """A file, the store or an endpoint has failed."""


class ViolationError(SailError):
    """The layer `shacl` has refused a commit."""

    report: Report


class SailWarning(UserWarning):
    """A view is likely wrong, or something was left out under `lenient`."""


KINDS: dict[str, type[SailError]] = {
    "Syntax": ParseError,
    "Refused": RefusedError,
    "Invalid": RefusedError,
    "Unsupported": RefusedError,
    "Limit": LimitError,
    "Cancelled": TimeLimitError,
    "Io": StorageError,
    "Storage": StorageError,
    "Violation": ViolationError,
}

# The arguments for the settings that sail's errors name.
ARGUMENTS = {"contexts": "contexts", "encoding": "encoding", "max-depth": "max_depth", "remote.hosts": "allow_host"}


def with_arguments(message: str) -> str:
    for setting, argument in ARGUMENTS.items():
        message = message.replace(f"(option {setting})", f"({argument}=)")
    return message


def exception(kind: str, message: str, report: Report | None) -> SailError:
    error = KINDS.get(kind, SailError)(with_arguments(message))
    if isinstance(error, ViolationError) and report is not None:
        error.report = report
    return error


def warn(message: str) -> None:
    """Warns at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("sail_rdf", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(with_arguments(message), SailWarning, stacklevel=level)

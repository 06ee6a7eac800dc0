"""Solutions as Python's values, as a pandas frame, and as a table in a notebook."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from html import escape
from typing import TYPE_CHECKING, Any

from ._sail import Literal, NamedNode, QuerySolutions

if TYPE_CHECKING:
    import pandas

# So many rows are shown in a notebook.
SHOWN = 50

XSD = "http://www.w3.org/2001/XMLSchema#"
INTEGERS = """integer long int short byte nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger
    unsignedLong unsignedInt unsignedShort unsignedByte""".split()
DECIMAL = r"[+-]?(\d+\.?\d*|\.\d+)"
FLOATING = rf"{DECIMAL}([eE][+-]?\d+)?|[+-]?INF|NaN"
DAY = r"\d{4}-\d\d-\d\d"
TIME = r"\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?"

# Python reads more spellings than XML Schema has, so each type has a pattern too.
READERS: dict[str, tuple[str, Callable[[str], object]]] = {
    **{name: (r"[+-]?\d+", int) for name in INTEGERS},
    "decimal": (DECIMAL, Decimal),
    "double": (FLOATING, float),
    "float": (FLOATING, float),
    "boolean": ("true|false|1|0", lambda text: text in ("true", "1")),
    "date": (DAY, date.fromisoformat),
    "dateTime": (f"{DAY}T{TIME}", lambda it: datetime.fromisoformat(it.replace("Z", "+00:00"))),
}

DTYPES: dict[type, str] = {bool: "boolean", float: "Float64", str: "string"}


def value_of(literal: Literal) -> object:
    reader = READERS.get(literal.datatype.value.removeprefix(XSD))
    if reader and re.fullmatch(reader[0], literal.value, re.ASCII):
        try:
            return reader[1](literal.value)
        except ValueError:
            pass
    return literal.value


def cell(term: object) -> object:
    if isinstance(term, Literal):
        value = value_of(term)
        return float(value) if isinstance(value, Decimal) else value
    return term.value if isinstance(term, NamedNode) else None if term is None else str(term)


def frame(solutions: QuerySolutions, terms: bool) -> "pandas.DataFrame":
    import pandas

    def column(cells: list[object]) -> "pandas.Series[Any]":
        """It has a type only if all its values have that, since pandas would round integers to fit them in."""
        kinds = {type(it) for it in cells if it is not None}
        kind = kinds.pop() if len(kinds) == 1 else object
        if kind is int and all(abs(it) < 2**63 for it in cells if isinstance(it, int)):
            return pandas.Series(cells, dtype="Int64")
        series = pandas.Series(cells, dtype=DTYPES.get(kind, "object"))
        return series.infer_objects() if kind is datetime else series

    rows = [list(row if terms else map(cell, row)) for row in solutions]
    places = enumerate(solutions.variables)
    return pandas.DataFrame({variable.value: column([row[place] for row in rows]) for place, variable in places})


def html(solutions: QuerySolutions) -> str:
    """Showing them does not use them up. Notebooks leave the class `tex2jax_ignore` free of formulas."""
    rows = solutions._peek(SHOWN + 1)
    head = "".join(f"<th>{escape(str(variable))}</th>" for variable in solutions.variables)
    cells = ("".join(f"<td>{escape('' if term is None else str(term))}</td>" for term in row) for row in rows[:SHOWN])
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    count = f"the first {SHOWN} rows" if len(rows) > SHOWN else "1 row" if len(rows) == 1 else f"{len(rows)} rows"
    table = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<table class="tex2jax_ignore mathjax_ignore">{table}</table><p>{count}</p>'
